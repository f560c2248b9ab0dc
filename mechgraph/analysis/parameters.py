"""A mechanism at other values of its parameters, which may be traced."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.drawing import drawn_pose
from mechgraph.analysis.mechanism import Mechanism
from mechgraph.analysis.ranges import input_ranges
from mechgraph.arithmetic import Array, Number, namespace, wrapped
from mechgraph.compiled.control import computed_once, where
from mechgraph.compiled.kernels import is_traced, without_derivatives
from mechgraph.errors import InputError
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.model import Model, dimensions_at, dimensions_of, numbers_of, topology_of
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.solver.poses import Anchor
from mechgraph.solver.resizing import carry
from mechgraph.solver.stops import SLACK
from mechgraph.solver.system import System, build_system, input_units


class Resized(NamedTuple):
    dimensions: Dimensions
    system: System
    anchor: Anchor
    inputs: Array
    """At the start, in the solver's units."""
    usable: Number
    """Whether the values make parts that assemble."""


def scalars(parameters: Mapping[str, Number] | None) -> dict[str, Number]:
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError('parameters are given by name. Write them as {"crank": 1.2}.')
    for name, value in parameters.items():
        if np.ndim(value) or isinstance(value, (str, bool, complex)) or value is None:
            raise InputError(f"parameter {name} must be one real number. To try many values at once, use jax.vmap.")
    return {name: jnp.asarray(v, float) if is_traced(v) else np.float64(v) for name, v in parameters.items()}


def resized(mechanism: Mechanism, changes: Mapping[str, Number]) -> Resized:
    model, plan = mechanism.model, mechanism.plan
    if not changes:
        return Resized(dimensions_of(model), mechanism.system, mechanism.anchor, mechanism.inputs, True)
    dimensions = dimensions_at(model, changes)
    with np.errstate(all="ignore"):
        size = mechanism.system.size if topology_of(model).is_spatial else None  # it is only a scale, and slow to find
        system, valid = build_system(plan, dimensions, size), dimensions.valid
    xp = namespace(valid, *system)
    for array in system:
        valid = valid & xp.isfinite(array).all()
    valid = computed_once(valid)
    # What no traced value touches stays plain, so that vmap works it out once for all designs.
    system = jax.tree.map(
        lambda new, old: new if _is_same(new, old) else xp.where(valid, new, old), system, mechanism.system
    )

    # The start may itself depend on a parameter, and the anchor keeps its place beside it.
    shifts = [0.0] * len(plan.inputs)
    for k, (new, old) in enumerate(zip(dimensions.starts, dimensions_of(model).starts)):
        if old is not None and not _is_same(new, old):
            shift = namespace(valid, new).where(valid, new - old, 0.0)
            shifts[k] = wrapped(shift) if plan.inputs[k].is_angle and not numbers_of(model).starts[k] else shift
    start, beside = (
        (inputs * mechanism.units + namespace(*shifts).asarray(shifts)) / input_units(plan, system)
        for inputs in (mechanism.inputs, mechanism.system.drives @ mechanism.anchor.q)
    )
    if plan.stops:
        low, high = input_ranges(plan, system)
        start = where(start < low - SLACK, low, where(start > high + SLACK, high, start))
    drawn = drawn_pose(plan, system, dimensions)[0] if mechanism.is_as_drawn else None
    if drawn is not None and topology_of(model).is_spatial and dimensions.solids.is_drawn:
        # Its balls and hinges fit at any values, and the tracker closes what gap a guide or a gear may have.
        return Resized(dimensions, system, Anchor(without_derivatives(drawn), mechanism.anchor.sides), start, valid)
    anchor, assembled = carry(plan, mechanism.system, *without_derivatives((system, mechanism.anchor, beside, drawn)))
    return Resized(dimensions, system, anchor, start, valid & assembled)


def sets_a_ratio(model: Model, name: str) -> bool:
    """Whether this is a parameter that a gear ratio depends on. It may then change the turns that make a cycle."""
    if name not in model.parameters:
        return False
    changed = dimensions_at(model, {name: 1.01 * model.parameters[name] + 0.01})
    before, after = (
        [weight for relation in each.relations if relation.is_angle for _, weight in relation.terms]
        for each in (dimensions_of(model), changed)
    )
    return not np.allclose(before, after, rtol=ROUNDING, atol=ROUNDING)


def _is_same(new: Number, old: Number) -> bool:
    return not is_traced(new) and np.array_equal(new, old)
