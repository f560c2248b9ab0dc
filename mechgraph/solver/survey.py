"""How far a chain of dyads can be driven, without walking along it.

Dyads can be solved at any input without their neighbours, so they are solved on a grid. A cell of it is clear if every
margin stays above what its curvature could take away. It holds a dead centre if a margin falls through zero more
steeply than its curvature could undo. Any other, such as one with a change point, is left to the tracker.
"""

from functools import cache, reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from mechgraph.compiled.control import batch_max, where
from mechgraph.model.arithmetic import TURN, Array, namespace, wrapped
from mechgraph.solver.grids import SAMPLES, Grid
from mechgraph.solver.groups import given, solve_groups
from mechgraph.solver.system import System
from mechgraph.structure.plan import Method, Plan

_CELLS = SAMPLES - 1
_LARGEST_STEP = 0.3
"""Of an input or a gear, across a cell."""
_LARGEST_SWING = 0.8
"""Of a dyad's link, which moves as a square root beside a dead centre."""
_CLEAR = 1e-6


class Survey(NamedTuple):
    grid: Grid
    low: Array
    high: Array
    """The far edges of the first cells that are not clear, down and up from the anchor. Infinite if there are none."""
    is_clear: Array
    """Whether every target lies short of those cells."""
    is_walled: Array
    """Whether each of them holds a plain dead centre. A target between is then reached if, and only if, it closes."""


@cache
def can_survey(plan: Plan) -> bool:
    """Not where a dyad drives a gear: the grid would need that dyad's turns before it has counted them."""
    driven: set[int] = set()
    for group in plan.groups:
        if group.method is not Method.LINEAR or driven.intersection(group.givens):
            driven.update(group.unknowns)
    return len(plan.inputs) == 1 and plan.is_closed_form and not plan.is_overconstrained and not driven & plan.geared


def repeats_each_turn(plan: Plan) -> bool:
    return plan.inputs[0].is_angle and not plan.geared


def survey(plan: Plan, system: System, anchor: Array, sides: Array, targets: Array) -> Survey:
    """Over one turn if the chain repeats after that, and otherwise from the anchor to every target."""
    xp, origin = namespace(anchor, sides, targets, *system), (system.drives[0] * anchor).sum()
    is_cyclic = repeats_each_turn(plan)
    if is_cyclic:
        first, span = 0.0, TURN
    else:
        first = xp.minimum(targets.min(), -batch_max(-origin))
        span = xp.maximum(targets.max(), batch_max(origin)) - first + 1e-9
    shares, step = np.linspace(0.0, 1.0, SAMPLES), span / _CELLS
    found = solve_groups(plan, plan.groups, system.at([first + span * shares]), [0 * shares] * plan.width, given(sides))
    cell = xp.floor((origin - first) / step)

    rows = list(found.q)
    is_smooth = xp.ones(_CELLS, bool) & (step * plan.inputs[0].is_angle < _LARGEST_STEP)
    for group in plan.groups:
        for k in (k for k in group.unknowns if plan.angles[k] and plan.looped[k] and k in plan.geared):
            is_smooth &= abs(xp.diff(rows[k])) < _LARGEST_STEP
        for k in (freedom[0] for freedom in group.freedoms if plan.angles[freedom[0]]):
            swings = wrapped(xp.diff(rows[k], prepend=rows[k][:1]))
            is_smooth &= abs(swings[1:]) < _LARGEST_SWING
            rows[k] = rows[k][0] + xp.cumsum(swings)
            laps, place = xp.divmod(cell, _CELLS)
            beside = rows[k][place.astype(int)] + laps * (rows[k][-1] - rows[k][0])
            rows[k] = rows[k] + TURN * xp.round((anchor[k] - beside) / TURN)

    cells = [_Cells.of(margin) for group, margin in zip(plan.groups, found.margins) if group.loops]
    is_plain = reduce(and_, (own.is_clear | own.rises | own.falls for own in cells), is_smooth)

    def first_obstacle(sense: int) -> tuple[Array, Array]:
        """Its far edge, and whether it is a plain dead centre. The anchor's own cell may hold one behind it."""
        passes = reduce(and_, (own.is_clear | (own.rises if sense > 0 else own.falls) for own in cells), is_smooth)
        ahead = sense * (np.arange(_CELLS) - cell)
        ahead = ahead - _CELLS * xp.floor(ahead / _CELLS) if is_cyclic else ahead
        distances = where(passes | (ahead < 0), np.inf, ahead)
        nearest = distances.min()
        is_wall = (is_plain | (distances > nearest)).all() | (nearest == np.inf)
        return first + step * (cell + (sense > 0) + sense * nearest), is_wall

    (low, is_low_wall), (high, is_high_wall) = first_obstacle(-1), first_obstacle(1)
    is_clear = (low + step < xp.minimum(targets.min(), origin)) & (xp.maximum(targets.max(), origin) < high - step)
    is_walled = is_low_wall & is_high_wall & (is_cyclic or not plan.inputs[0].is_angle)
    return Survey(Grid(first, span, xp.stack(rows), None), low, high, is_clear, is_walled)


class _Cells(NamedTuple):
    """What one margin does across each cell."""

    is_clear: Array
    rises: Array
    falls: Array
    """Through zero, just once."""

    @classmethod
    def of(cls, margin: Array) -> "_Cells":
        xp, before, after = namespace(margin), margin[:-1], margin[1:]
        bends = abs(xp.diff(margin, 2))
        bend = xp.maximum(xp.concatenate([bends[:1], bends]), xp.concatenate([bends, bends[-1:]]))
        is_monotone, least = abs(after - before) > 2 * bend + _CLEAR, xp.minimum(before, after)
        is_clear = (least > bend + _CLEAR) | (is_monotone & (least > 0))
        return cls(is_clear, is_monotone & (before <= 0) & (after > 0), is_monotone & (before > 0) & (after <= 0))
