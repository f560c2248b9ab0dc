"""Carrying an assembly over to new dimensions, inside compiled code and without a search.

A dyad keeps its side, however far its lengths change. A larger group has no sides, so it follows the dimensions as
they blend from the old to the new, in steps too short to change branch.
"""

from functools import partial, reduce
from typing import NamedTuple

import jax
import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.control import if_any, repeat_while, select, where
from mechgraph.compiled.kernels import Use, is_traced, kernel
from mechgraph.numerics.continuation import traces
from mechgraph.numerics.linear import largest, pseudo_inverse
from mechgraph.numerics.tolerances import EXACT, HALF_PRECISION, NEGLIGIBLE
from mechgraph.solver.equations import linearise
from mechgraph.solver.groups import Solution, given, solve_groups
from mechgraph.solver.poses import Anchor
from mechgraph.solver.system import System
from mechgraph.structure.plan import Method, Plan

# Where new dimensions are singular at the start, or cannot reach it, the first input tries these offsets in turn.
_OFFSETS = np.array([0.0, *(sense * step for step in (0.01, *np.linspace(0.2, np.pi, 15)) for sense in (1, -1))])
_LEAST_MARGIN = 1e-10  # of a regular pose


def carry(
    plan: Plan, old: System, new: System, anchor: Anchor, inputs: Array, drawn: Array | None
) -> tuple[Anchor, Number]:
    """The anchor for the new dimensions near these inputs, and whether they assemble.

    A parameter may move the drawing itself. If the new one, `drawn`, is an exact and regular pose, it is the anchor.
    The arguments must carry no derivatives.
    """
    return _carry.once_earned(plan, old, new, anchor, inputs, drawn)


@partial(kernel, use=Use.LIGHT)
def _carry(
    plan: Plan, old: System, new: System, anchor: Anchor, inputs: Array, drawn: Array | None
) -> tuple[Anchor, Number]:
    carried = _carried(plan, old, new, anchor, inputs)
    if drawn is None:
        return carried
    equations = new.at(new.drives @ drawn[:, None])
    solution = solve_groups(plan, plan.groups, equations, list(drawn[:, None]), keep=True)
    exact = (largest(solution.gaps) < EXACT) & (_least_margins(solution) > _LEAST_MARGIN)
    as_drawn = Anchor(drawn, namespace(*solution.sides).concatenate(solution.sides)), True
    return select(exact[0], as_drawn, carried)


def _carried(plan: Plan, old: System, new: System, anchor: Anchor, inputs: Array) -> tuple[Anchor, Number]:
    if plan.is_closed_form:

        def solved(offsets: Array) -> Solution:
            tried, guess = inputs[:, None] + np.eye(len(inputs), 1) * offsets, [v + 0 * offsets for v in anchor.q]
            return solve_groups(plan, plan.groups, new.at(tried), guess, given(anchor.sides))

        def best_offset() -> Array:
            merits = _merits(plan, solved(_OFFSETS))
            return namespace(merits).asarray(_OFFSETS)[merits.argmax()]

        is_regular = _merits(plan, solution := solved(_OFFSETS[:1]))[0] == 2
        if is_traced(is_regular) or not is_regular:
            solution = solved(if_any(~is_regular, best_offset, lambda: 0.0 * is_regular)[None])
        q, closes = _only_pose(solution)
        return Anchor(q, anchor.sides), closes
    q, closes, share, _ = _blend(plan, old, new, anchor, inputs)
    return Anchor(q, anchor.sides), (share >= 1) & closes


def _least_margins(solution: Solution) -> Array:
    return reduce(namespace(*solution.margins).minimum, solution.margins)


def _merits(plan: Plan, solution: Solution) -> Array:
    """2 for a regular pose, 1 for one that only closes, or else 0. Margins tell, unless an equation is surplus."""
    margins = _least_margins(solution)
    closes = largest(solution.gaps) <= NEGLIGIBLE if plan.is_overconstrained else margins > -NEGLIGIBLE
    return closes * (1 + (margins > _LEAST_MARGIN))


def _only_pose(solution: Solution) -> tuple[Array, Array]:
    """With whether it closes."""
    return namespace(*solution.q).concatenate(solution.q), largest(solution.gaps)[0] <= NEGLIGIBLE


class _Blend(NamedTuple):
    q: Array
    closes: Number
    share: Number
    """Of the way from the old dimensions to the new."""
    jacobians: list[Array]
    """Of the groups that have no closed form."""


def _blend(plan: Plan, old: System, new: System, anchor: Anchor, inputs: Array) -> _Blend:
    first, last = old.at(old.drives @ anchor.q[:, None]), new.at(inputs[:, None])
    larger = [(number, group) for number, group in enumerate(plan.groups) if group.method is Method.NEWTON]

    def advance(state: tuple[Number, _Blend]) -> tuple[Number, _Blend]:
        step, before = state
        goal = where(before.share + step < 1, before.share + step, 1.0)
        equations = jax.tree.map(lambda a, b: a * (1 - goal) + b * goal, first, last)
        after = solve_groups(plan, plan.groups, equations, list(before.q[:, None]), given(anchor.sides))
        jacobians = [linearise(plan, group, equations, after.q, after.rotors)[1] for _, group in larger]
        smooth: Number = np.True_
        for (number, group), was, now in zip(larger, before.jacobians, jacobians):
            moved = largest([after.q[k] - before.q[k] for k in group.unknowns if plan.looped[k]])
            strain = abs(traces(pseudo_inverse(was), now - was)[1])
            closes = plan.is_overconstrained | (after.gaps[number] <= NEGLIGIBLE)  # a blend can spoil special geometry
            smooth = smooth & (closes & (moved < 0.25) & (strain < 0.25)).all()
        following = step / where(smooth, 0.5, 4.0)  # XLA keeps a quotient, where it would repeat the test for each use
        return following, select(following > step, _Blend(*_only_pose(after), goal, jacobians), before)

    def goes_on(state: tuple[Number, _Blend]) -> Number:
        return (state[1].share < 1) & (state[0] > HALF_PRECISION)

    jacobians = [linearise(plan, group, first, list(anchor.q[:, None]))[1] for _, group in larger]
    return repeat_while(goes_on, advance, (1.0, _Blend(anchor.q, np.False_, 0.0, jacobians)), is_traced(first, last))[1]
