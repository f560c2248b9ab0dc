"""Where a motion passes from one piece of a cam or a slot to the next. No Taylor polynomial holds across that."""

from itertools import pairwise

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.numerics.interpolation import hermite
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING
from mechgraph.solver.jacobians import border_with, settle, tangents
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

Knots = tuple[Array, Array, Array]
"""Poses, their tangents, and whether a change point lies just before each."""

_BESIDE = 1e-11


def with_knots_at_joins(plan: Plan, system: System, drive: int, knots: Knots) -> Knots:
    """With a knot just before each join, and one just after it."""
    found = {}
    for bend, numbers in zip(plan.layout.bends.values(), system.bends):
        if bend.function.joins:
            found[next(iter(bend.argument))] = bend.function.joins(numbers[1:])
    for wheel, joins in found.items():
        low, high = knots[0][wheel].min(), knots[0][wheel].max()
        turns = np.arange(low // TURN, high // TURN + 2)
        knots = _split(plan, system, drive, knots, wheel, np.sort((joins + TURN * turns[:, None]).ravel()))
    return knots


def _split(plan: Plan, system: System, drive: int, knots: Knots, wheel: int, joins: Array) -> Knots:
    q, tangent, leapt = knots
    if not joins.size:
        return knots

    def moved_to(q: Array, heading: Array, values: Array) -> tuple[Array, Array]:
        row = np.eye(plan.width)[:, [wheel]]
        q = settle(plan, system, q + row * (values - q[wheel]), border_with(system, drive, row))[0]
        own = tangents(plan, system, q, drive)
        return q, own * np.where(own[wheel] * heading < 0, -1, 1)

    # A knot that is on a join belongs to neither piece. One at an end moves inward, and any other is dropped.
    nearest = joins[np.searchsorted((joins[:-1] + joins[1:]) / 2, q[wheel])]
    is_on, ends = (
        (abs(q[wheel] - nearest) < NEGLIGIBLE) & (abs(tangent[wheel]) > NEGLIGIBLE),
        np.array([0, len(leapt) - 1]),
    )
    if (on := ends[is_on[ends]]).size:
        q, tangent, inward = q.copy(), tangent.copy(), np.sign(tangent[wheel, on]) * np.where(on, -1, 1)
        q[:, on], tangent[:, on] = moved_to(q[:, on], tangent[wheel, on], nearest[on] + _BESIDE * inward)
    is_kept = ~is_on | leapt | np.isin(np.arange(len(leapt)), ends)
    q, tangent, leapt = q[:, is_kept], tangent[:, is_kept], leapt[is_kept]

    passed = np.searchsorted(joins, q[wheel])
    steps = np.repeat(np.arange(len(leapt) - 1), abs(np.diff(passed)))
    if not steps.size:
        return q, tangent, leapt
    crossed = np.concatenate([np.arange(min(a, b), max(a, b))[:: 1 if a < b else -1] for a, b in pairwise(passed)])
    before, after = q[:, steps], q[:, steps + 1]
    rise, length = after[wheel] - before[wheel], np.linalg.norm((after - before)[plan.looped], axis=0)
    share = (joins[crossed] - before[wheel]) / (rise + ROUNDING * (rise == 0))
    guess = hermite(share, before, length * tangent[:, steps], after, length * tangent[:, steps + 1])[0]
    values = (joins[crossed][:, None] + _BESIDE * np.outer(np.sign(rise), [-1, 1])).ravel()
    new, headings = moved_to(np.repeat(guess, 2, axis=1), np.repeat(rise, 2), values)
    places = np.repeat(steps + 1, 2)
    return (
        np.insert(q, places, new, axis=1),
        np.insert(tangent, places, headings, axis=1),
        np.insert(leapt, places, False),
    )
