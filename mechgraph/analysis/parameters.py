"""A mechanism at other values of its parameters, which may be traced."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.drawing import drawn_pose
from mechgraph.analysis.mechanism import Mechanism
from mechgraph.compiled.kernels import is_traced, without_derivatives
from mechgraph.errors import InputError
from mechgraph.model.arithmetic import Array, Number, namespace, wrapped
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.model import Model
from mechgraph.solver.poses import Anchor
from mechgraph.solver.resizing import carry
from mechgraph.solver.system import System, build_system, input_units


class Resized(NamedTuple):
    dimensions: Dimensions
    system: System
    anchor: Anchor
    inputs: Array
    """At the start, in the solver's units."""
    usable: Array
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
        return Resized(model._dimensions, mechanism.system, mechanism.anchor, mechanism.inputs, True)
    dimensions = Dimensions(model._topology, model._numbers, changes)
    with np.errstate(all="ignore"):
        system, valid = build_system(plan, dimensions), dimensions.valid
    xp = namespace(valid, *system)
    for array in system:
        valid = valid & xp.isfinite(array).all()
    # What no traced value touches stays plain, so that vmap works it out once for all designs.
    system = jax.tree.map(
        lambda new, old: new if _is_same(new, old) else xp.where(valid, new, old), system, mechanism.system
    )

    # The start may itself depend on a parameter, and the anchor keeps its place beside it.
    shifts = [0.0] * len(plan.inputs)
    for k, (new, old) in enumerate(zip(dimensions.starts, model._dimensions.starts)):
        if old is not None and not _is_same(new, old):
            shift = namespace(valid, new).where(valid, new - old, 0.0)
            shifts[k] = wrapped(shift) if plan.inputs[k].is_angle and not model._numbers.starts[k] else shift
    start, beside = (
        (inputs * mechanism.units + namespace(*shifts).asarray(shifts)) / input_units(plan, system)
        for inputs in (mechanism.inputs, mechanism.system.drives @ mechanism.anchor.q)
    )
    drawn = drawn_pose(plan, system, dimensions)[0] if mechanism.is_as_drawn else None
    anchor, assembled = carry(plan, mechanism.system, *without_derivatives((system, mechanism.anchor, beside, drawn)))
    return Resized(dimensions, system, anchor, start, valid & assembled)


def sets_a_ratio(model: Model, name: str) -> bool:
    """Whether this is a parameter that a gear ratio depends on. It may then change the turns that make a cycle."""
    if name not in model.parameters:
        return False
    changed = Dimensions(model._topology, model._numbers, {name: 1.01 * model.parameters[name] + 0.01})
    before, after = (
        [*(ratio for ratio, _ in each.gears), *(variation.count for variation in each.variations.values())]
        for each in (model._dimensions, changed)
    )
    return not np.allclose(before, after, rtol=1e-12, atol=1e-12)


def _is_same(new: Array, old: Array) -> bool:
    return not is_traced(new) and np.array_equal(new, old)
