"""Solving for all coordinates at given inputs, group by group, from a guess that picks the assembly."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, wrapped
from mechgraph.compiled.control import computed_once, where
from mechgraph.compiled.kernels import is_traced
from mechgraph.numerics.linear import apply, largest, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.rounding import rounding_error
from mechgraph.numerics.sparse import SMALL, by_normal_equations, least_squares
from mechgraph.solver import dyads
from mechgraph.solver.dyads import Closure
from mechgraph.solver.equations import (
    NO_ROTORS,
    Equations,
    Rotors,
    carriers,
    jacobian_rows,
    linearise,
    loop_terms,
    replaced,
    residual,
    right_side,
    rotors_of,
)
from mechgraph.solver.vector import Vector
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import Group, Method, Plan

_DYADS = {
    Method.TWO_ANGLES: dyads.two_angles,
    Method.FIXED_GUIDE: dyads.fixed_guide,
    Method.TURNING_GUIDE: dyads.turning_guide,
    Method.TWO_TRAVELS: dyads.two_travels,
}
MOST_ITERATIONS = 40
_LONGEST_STEP = 0.7  # keeps Newton's method from leaping about when its guess is poor
_DAMPING = 1e-10  # a guess may be singular


class Solution(NamedTuple):
    """`q` has an array over the poses for each coordinate, and the others have one for each group."""

    q: list[Array]
    gaps: list[Array]
    """The largest residual among the group's equations."""
    margins: list[Array]
    sides: list[Array]
    rotors: dict[int, Vector]
    spans: list[Array]
    """Of the dyads that have one."""


Side = Callable[[int, Callable[[], Array]], Array]


def as_guessed(group: int, lean: Callable[[], Array]) -> Array:
    return where(lean() < 0, -1.0, 1.0)


def given(sides: Array) -> Side:
    return lambda group, _: sides[group]


def solve_groups(
    plan: Plan,
    groups: Sequence[Group],
    equations: Equations,
    guess: Sequence[Array],
    side: Side = as_guessed,
    keep: Number = False,
    iterations: int = MOST_ITERATIONS,
) -> Solution:
    """Each angle takes the turn nearest its guess, and each dyad the side that `side(group, lean)` picks.

    Poses marked in `keep` stay as guessed. They are singular, so solving them would only add error.
    """
    found, ones = Solution(list(guess), [], [], [], {}, []), np.ones(np.shape(guess[0]))
    q, rotors = found.q, found.rotors
    for number, group in enumerate(groups):
        closure, turned = Closure((), 1.0, 1.0), NO_ROTORS
        if group.method is Method.LINEAR:
            values = by_relations(plan, group, equations, q, {})
        elif group.method is Method.NEWTON:
            values = by_newton(plan, group, equations, q, rotors, keep, iterations)
        else:
            values, turned, closure = by_closed_form(plan, group, equations, q, rotors, partial(side, number))
        for k, value in zip(group.unknowns, values):
            q[k] = value * ones if keep is False else where(keep, q[k], value)
        turned = turned if keep is False else NO_ROTORS
        turned = {**turned, **rotors_of(plan, q, (k for k in group.unknowns if k not in turned))}
        rotors |= {k: rotor.scaled(ones) for k, rotor in turned.items()}
        found.gaps.append(largest(residual(plan, group, equations, q, rotors)))
        found.margins.append(closure.margin * ones)
        found.sides.append(closure.side * ones)
        if closure.span is not None:
            found.spans.append(closure.span * ones)
    return found


def by_relations(
    plan: Plan, group: Group, equations: Equations, q: list[Array], chosen: dict[int, Number]
) -> tuple[Array, ...]:
    """A group's unknowns: some as `chosen`, and the others from its linear relations."""
    values = {k: q[k] for k in group.givens} | chosen
    if free := [k for k in group.unknowns if k not in chosen]:
        targets = [
            right_side(plan, r, equations, q)
            - sum(equations.linear[r, k] * values[k] for k in plan.relations[r] if k in values)
            for r in group.relations
        ]
        rows = [{n: equations.linear[r, k] for n, k in enumerate(free)} for r in group.relations]
        values |= zip(free, least_squares(rows, targets, len(free)))
    return tuple(values[k] for k in group.unknowns)


def by_closed_form(
    plan: Plan, group: Group, equations: Equations, q: list[Array], rotors: Rotors, pick: dyads.Pick
) -> tuple[tuple[Array, ...], Rotors, Closure]:
    """Lay the loop out with each freedom at zero, and then find how far each must turn or slide to close it."""
    (loop,), leaders = group.loops, [freedom[0] for freedom in group.freedoms]
    owner = {k: number for number, freedom in enumerate(group.freedoms) for k in freedom}
    at_zero = by_relations(plan, group, equations, q, dict.fromkeys(leaders, 0.0))

    # A unit of each unknown travel makes its term the direction of its line.
    laid_out = replaced(
        replaced(q, group.unknowns, at_zero), leaders, (0.0 if plan.angles[k] else 1.0 for k in leaders)
    )
    carried = carriers(plan, laid_out, (*group.unknowns, *(leg.part.coordinate for leg in plan.loops[loop])), rotors)
    terms: list[list[Vector]] = [[] for _ in range(len(leaders) + 1)]  # the last holds what is known
    for k, term in loop_terms(plan, loop, equations, carried).items():
        terms[-1 if k == GROUND else owner.get(k, owner.get(plan.layout.guides[k], -1))].append(term)
    sums = [reduce(add, some or [Vector(0.0, 0.0)]) for some in terms]

    if group.method is Method.ONE_UNKNOWN:
        closure = dyads.one_unknown(sums[0], sums[1], plan.angles[leaders[0]])
    else:
        closure = _DYADS[group.method](sums[0], sums[1], sums[2], tuple(q[k] for k in leaders), pick)
    moves = [q[k] + wrapped(move.angle - q[k]) if plan.angles[k] else move for k, move in zip(leaders, closure.values)]
    values = tuple(v + moves[owner[k]] if k in owner else v for k, v in zip(group.unknowns, at_zero))
    return values, {k: closure.values[n] * carried[k] for k, n in owner.items() if plan.angles[k]}, closure


def by_newton(
    plan: Plan, group: Group, equations: Equations, q: list[Array], rotors: Rotors, keep: Number, iterations: int
) -> tuple[Array, ...]:
    """Gauss–Newton, which is Newton's method unless some equations are redundant."""
    first = [q[k] for k in group.unknowns]
    rounding = rounding_error(first)

    def correction(values: list[Array]) -> Correction:
        errors, steps = _newton_step(plan, group, equations, replaced(q, group.unknowns, values), rotors)
        length = largest([0 * rounding, *(step for k, step in zip(group.unknowns, steps) if plan.looped[k])])
        return Correction(steps, length, ~(largest(errors) > rounding))

    is_kept, traced = keep | np.zeros(rounding.shape, bool), is_traced(equations, q, keep)
    return tuple(newton(correction, first, iterations, longest=_LONGEST_STEP, is_done=is_kept, traced=traced).x)


def _newton_step(
    plan: Plan, group: Group, equations: Equations, q: list[Array], rotors: Rotors
) -> tuple[list[Array], list[Array]]:
    """The errors, and the step that removes them."""
    if len(group.unknowns) > SMALL or plan.is_overconstrained or not is_traced(equations, q):
        errors, jacobian = linearise(plan, group, equations, q, rotors)
        return list(errors), list(apply(pseudo_inverse(jacobian, _DAMPING), errors))
    rotors = {**rotors, **rotors_of(plan, q, group.unknowns)}
    gaps = computed_once(residual(plan, group, equations, q, rotors))
    return gaps, by_normal_equations(jacobian_rows(plan, group, equations, q, rotors), gaps, len(group.unknowns))
