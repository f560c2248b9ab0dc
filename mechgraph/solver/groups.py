"""Solving for all coordinates at given inputs, group by group, from a guess that picks the assembly."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from mechgraph.compiled.linear import apply, largest, over_poses, pseudo_inverse
from mechgraph.model.arithmetic import Array, wrapped
from mechgraph.solver import dyads
from mechgraph.solver.dyads import Closure
from mechgraph.solver.equations import Equations, carriers, linearise, loop_terms, replaced, residual
from mechgraph.solver.vector import Vector
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import Group, Method, Plan

_DYADS = {
    Method.TWO_ANGLES: dyads.two_angles,
    Method.FIXED_GUIDE: dyads.fixed_guide,
    Method.TURNING_GUIDE: dyads.turning_guide,
    Method.TWO_TRAVELS: dyads.two_travels,
}
_MOST_ITERATIONS = 40
_LONGEST_STEP = 0.7  # keeps Newton's method from leaping about when its guess is poor


class Solution(NamedTuple):
    """`q` has an array over the poses for each coordinate, and the others have one for each group."""

    q: list[Array]
    gaps: list[Array]
    """The largest residual among the group's equations."""
    margins: list[Array]
    sides: list[Array]


def as_guessed(group: int, lean: Array) -> Array:
    return jnp.where(lean < 0, -1.0, 1.0)


def given(sides: Array) -> Callable[[int, Array], Array]:
    return lambda group, _: sides[group]


def solve_groups(
    plan: Plan,
    groups: Sequence[Group],
    equations: Equations,
    guess: Sequence[Array],
    side: Callable[[int, Array], Array] = as_guessed,
    keep: Array = False,
) -> Solution:
    """Each angle takes the turn nearest its guess, and each dyad the side that `side(group, lean)` picks.

    Poses marked in `keep` stay as guessed. They are singular, so solving them would only add error.
    """
    q, ones = list(guess), jnp.ones_like(guess[0])
    gaps, margins, taken = [], [], []
    for number, group in enumerate(groups):
        if group.method is Method.LINEAR:
            closure = Closure(_by_relations(plan, group, equations, q, {}), ones, ones)
        elif group.method is Method.NEWTON:
            closure = Closure(_by_newton(plan, group, equations, q, keep), ones, ones)
        else:
            closure = _by_closed_form(plan, group, equations, q, partial(side, number))
        for k, value in zip(group.unknowns, closure.values):
            q[k] = jnp.where(keep, q[k], value)
        gaps.append(largest(residual(plan, group, equations, q)))
        margins.append(closure.margin * ones)
        taken.append(closure.side * ones)
    return Solution(q, gaps, margins, taken)


def _by_relations(
    plan: Plan, group: Group, equations: Equations, q: list[Array], chosen: dict[int, Array]
) -> tuple[Array, ...]:
    """A group's unknowns: some as `chosen`, and the others from its linear relations."""
    values = {k: q[k] for k in group.givens} | chosen
    if free := [k for k in group.unknowns if k not in chosen]:
        targets = [
            equations.offsets[r] - sum(equations.linear[r, k] * values[k] for k in plan.relations[r] if k in values)
            for r in group.relations
        ]
        inverse = pseudo_inverse(jnp.array([[equations.linear[r, k] for k in free] for r in group.relations]))
        values |= {k: sum(weight * target for weight, target in zip(row, targets)) for k, row in zip(free, inverse)}
    return tuple(values[k] for k in group.unknowns)


def _by_closed_form(plan: Plan, group: Group, equations: Equations, q: list[Array], pick: dyads.Pick) -> Closure:
    """Lay the loop out with each freedom at zero, and then find how far each must turn or slide to close it."""
    (loop,), leaders = group.loops, [freedom[0] for freedom in group.freedoms]
    owner = {k: number for number, freedom in enumerate(group.freedoms) for k in freedom}
    at_zero = _by_relations(plan, group, equations, q, dict.fromkeys(leaders, 0.0))

    # A unit of each unknown travel makes its term the direction of its line.
    laid_out = replaced(
        replaced(q, group.unknowns, at_zero), leaders, (0.0 if plan.angles[k] else 1.0 for k in leaders)
    )
    carried = carriers(plan, laid_out, (leg.part.coordinate for leg in plan.loops[loop]))
    sums = [Vector(0.0, 0.0)] * (len(leaders) + 1)  # the last holds what is known
    for k, term in loop_terms(plan, loop, equations, carried).items():
        sums[-1 if k == GROUND else owner.get(k, owner.get(plan.layout.guides[k], -1))] += term

    if group.method is Method.ONE_UNKNOWN:
        closure = dyads.one_unknown(sums[0], sums[1], plan.angles[leaders[0]])
    else:
        closure = _DYADS[group.method](sums[0], sums[1], sums[2], tuple(q[k] for k in leaders), pick)
    moves = [q[k] + wrapped(move - q[k]) if plan.angles[k] else move for k, move in zip(leaders, closure.values)]
    return closure._replace(
        values=tuple(v + moves[owner[k]] if k in owner else v for k, v in zip(group.unknowns, at_zero))
    )


def _by_newton(plan: Plan, group: Group, equations: Equations, q: list[Array], keep: Array) -> tuple[Array, ...]:
    """Gauss–Newton, which is Newton's method unless some equations are redundant."""
    looped = over_poses(plan.looped[list(group.unknowns)], 1)
    first = jnp.stack([q[k] for k in group.unknowns])
    rounding = 1e-16 * (4 + largest(first))

    def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        iteration, values, done = state
        errors, jacobian = lax.optimization_barrier(
            linearise(plan, group, equations, replaced(q, group.unknowns, values))
        )
        step = apply(pseudo_inverse(jacobian, 1e-10), errors)
        length = largest(step * looped)
        done |= ~(largest(errors) > rounding)
        values = jnp.where(done, values, values - step / jnp.maximum(1.0, length / _LONGEST_STEP))
        return iteration + 1, values, done | (length < 1e-8)  # the error left is the square of the step

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < _MOST_ITERATIONS) & ~state[2].all()

    return tuple(lax.while_loop(unfinished, improve, (0, first, jnp.broadcast_to(keep, rounding.shape)))[1])
