"""How far poses are from not closing, as a number that goes on smoothly below zero and can be differentiated."""

from functools import partial, reduce
from operator import mul

import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, root
from mechgraph.compiled.kernels import kernel
from mechgraph.numerics.linear import apply, largest, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import EXACT, NEGLIGIBLE, ROUNDING
from mechgraph.solver.equations import Equations, Rotors, clearances, linearise, replaced, residual, rotors_of
from mechgraph.solver.groups import as_guessed, by_closed_form, by_relations
from mechgraph.solver.space.transmission import transmission_sines
from mechgraph.solver.system import System
from mechgraph.solver.vector import Vector
from mechgraph.structure.plan import Group, Method, Plan, SpatialPlan

_WAY = np.linspace(0.0, 1.0, 65)
_ITERATIONS = 40


@kernel
def margins(plan: Plan, system: System, anchor: tuple[Array, Array], inputs: Array, q: Array, ok: Array) -> Array:
    """A pose that closes but cannot be reached takes the least margin on the way from the anchor."""
    (first, sides), count = anchor, inputs.shape[1]
    origin = lax.stop_gradient(system.drives @ first)[:, None]
    failed = jnp.where(ok, origin, inputs)
    low, high = (
        jnp.minimum(failed.min(axis=1, keepdims=True), origin),
        jnp.maximum(failed.max(axis=1, keepdims=True), origin),
    )
    inputs = jnp.concatenate([inputs, lax.stop_gradient(low + (high - low) * _WAY)], axis=1)
    q, known = jnp.concatenate([q, first[:, None] + 0 * _WAY], axis=1), jnp.pad(ok, (0, len(_WAY)))
    own = _own_margins(plan, system.at(inputs), list(q), sides, known)
    return jnp.where(
        ok,
        jnp.maximum(own[:count], 0.0),
        jnp.where(own[:count] < 0, own[:count], jnp.minimum(own[count:].min(), -ROUNDING)),
    )


def _own_margins(plan: Plan, equations: Equations, q: list[Array], sides: Array, known: Array) -> Array:
    """Poses that are not `known` are solved here, each group as nearly as it can be."""
    found, rotors = [jnp.ones(len(known))], dict[int, Vector]()
    for number, group in enumerate(plan.stages):
        if group.method is Method.LINEAR:
            values = by_relations(plan, group, equations, q, {})
        elif group.method is Method.NEWTON:
            values = _nearest(plan, group, equations, q)
        else:
            pick = partial(lambda number, lean: jnp.where(known, as_guessed(number, lean), sides[number]), number)
            values, _, closure = by_closed_form(plan, group, equations, q, rotors, pick)
            found.append(closure.margin)
        q = replaced(q, group.unknowns, (jnp.where(known, q[k], value) for k, value in zip(group.unknowns, values)))
        rotors |= rotors_of(plan, q, group.unknowns)
        if group.method is Method.NEWTON:
            gap = root(sum(error**2 for error in residual(plan, group, equations, q, rotors)))
            found.append(jnp.where(gap < NEGLIGIBLE, _clearance(plan, group, equations, q, rotors), -gap))
    return reduce(jnp.minimum, found)


def _clearance(plan: Plan, group: Group, equations: Equations, q: list[Array], rotors: Rotors) -> Array:
    if isinstance(plan, SpatialPlan):
        sines = transmission_sines(plan, equations.loops, group, jnp.stack(q), linearise(plan, group, equations, q)[1])
        if sines:
            return reduce(jnp.minimum, sines.values()) ** 2
    return reduce(mul, clearances(plan, group, equations, q, rotors))


def _nearest(plan: Plan, group: Group, equations: Equations, q: list[Array]) -> tuple[Array, ...]:
    """The least gap is stationary in the unknowns, so its gradient needs none of theirs."""
    equations, q = lax.stop_gradient((equations, q))

    def correction(values: Array) -> Correction:
        errors, jacobian = linearise(plan, group, equations, replaced(q, group.unknowns, values))
        step = apply(pseudo_inverse(jacobian, NEGLIGIBLE + jnp.sqrt(jnp.linalg.norm(errors, axis=0))), errors)
        return Correction(step, largest(step))

    first = jnp.stack([q[k] for k in group.unknowns])
    never = np.zeros(first.shape[1], bool)
    return tuple(newton(correction, first, _ITERATIONS, accuracy=EXACT, is_done=never, traced=True).x)
