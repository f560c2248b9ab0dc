"""How far a chain of dyads can be driven, without walking along it.

Dyads can be solved at any input without their neighbours, so they are solved on a grid. A cell of it is clear if every
margin stays above what its curvature could take away. It holds a dead centre if a margin passes through zero there
and cannot do so again. Any other, such as one with a change point, is left to the tracker.
"""

from functools import cache, reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import TURN, Array, namespace, wrapped
from mechgraph.compiled.control import batch_max, if_any, where
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.grids import SAMPLES, Grid
from mechgraph.solver.groups import given, solve_groups
from mechgraph.solver.system import System
from mechgraph.structure.plan import Method, Plan

_CELLS = SAMPLES - 1
_LARGEST_STEP = 0.3
"""Of an input or a gear, across a cell."""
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
        span = xp.maximum(targets.max(), batch_max(origin)) - first + NEGLIGIBLE
    shares, step = np.linspace(0.0, 1.0, SAMPLES), span / _CELLS
    found = solve_groups(plan, plan.groups, system.at([first + span * shares]), [0 * shares] * plan.width, given(sides))
    cell = xp.floor((origin - first) / step)

    rows = list(found.q)
    is_smooth = xp.ones(_CELLS, bool) & (step * plan.inputs[0].is_angle < _LARGEST_STEP)
    for group in plan.groups:
        for k in (k for k in group.unknowns if plan.angles[k] and plan.looped[k] and k in plan.geared):
            is_smooth &= abs(xp.diff(rows[k])) < _LARGEST_STEP
        for k in (freedom[0] for freedom in group.freedoms if plan.angles[freedom[0]]):
            rows[k] = rows[k][0] + xp.cumsum(wrapped(xp.diff(rows[k], prepend=rows[k][:1])))
            laps, place = xp.divmod(cell, _CELLS)
            beside = rows[k][place.astype(int)] + laps * (rows[k][-1] - rows[k][0])
            rows[k] = rows[k] + TURN * xp.round((anchor[k] - beside) / TURN)

    # Most designs are far from any obstacle, and a quick test spares them the search for one.
    margins = [margin for group, margin in zip(plan.groups, found.margins) if group.loops]
    spare = reduce(xp.minimum, map(_spare, margins), xp.ones(_CELLS - 1))
    down, up = if_any(
        ~(is_smooth[1:] & is_smooth[:-1] & (spare > _CLEAR)).all(),
        lambda: _obstacles(margins, found.spans, is_smooth, cell, is_cyclic),
        lambda: (xp.asarray(np.inf) + 0 * cell,) * 2,
    )
    low, high = first + step * (cell - xp.floor(down)), first + step * (cell + 1 + xp.floor(up))
    is_clear = (low + step < xp.minimum(targets.min(), origin)) & (xp.maximum(targets.max(), origin) < high - step)
    is_low_wall, is_high_wall = ((ahead > xp.floor(ahead)) | (ahead == np.inf) for ahead in (down, up))
    is_walled = is_low_wall & is_high_wall & (is_cyclic or not plan.inputs[0].is_angle)
    return Survey(Grid(first, span, xp.stack(rows), None), low, high, is_clear, is_walled)


def _spare(margin: Array) -> Array:
    """At each inner sample, the least that the margin can be between its neighbours, by a wide allowance."""
    xp, before, here, after = namespace(margin), margin[:-2], margin[1:-1], margin[2:]
    return xp.minimum(here - abs(before - 2 * here + after), xp.minimum(before, after))


def _obstacles(
    margins: list[Array], spans: list[Array], is_smooth: Array, cell: Array, is_cyclic: bool
) -> tuple[Array, Array]:
    """How many cells down and up from `cell` the first lies that is not clear, plus a half if it is a dead centre."""
    xp, cells = namespace(cell, is_smooth, *margins), list(map(_Cells.of, margins))
    for squares in spans:  # pivots that all but meet swing their links too fast for the grid
        bends = abs(xp.diff(squares, 2))
        is_smooth = is_smooth & (xp.minimum(squares[:-1], squares[1:]) > xp.concatenate([bends[:1], bends]))
    is_plain = reduce(and_, (own.is_clear | own.rises | own.falls for own in cells), is_smooth)

    def first_obstacle(sense: int) -> Array:
        # The anchor's own cell may hold a dead centre behind it.
        passes = reduce(and_, (own.is_clear | (own.rises if sense > 0 else own.falls) for own in cells), is_smooth)
        ahead = sense * (np.arange(_CELLS) - cell)
        ahead = ahead - _CELLS * xp.floor(ahead / _CELLS) if is_cyclic else ahead
        return where(passes | (ahead < 0), np.inf, ahead + 0.5 * is_plain).min()

    return first_obstacle(-1), first_obstacle(1)


class _Cells(NamedTuple):
    """What one margin does across each cell."""

    is_clear: Array
    rises: Array
    falls: Array
    """Through zero, just once."""

    @classmethod
    def of(cls, margin: Array) -> "_Cells":
        """The margin is taken as a parabola, within an error that the third differences bound."""
        xp, before, after = namespace(margin), margin[:-1], margin[1:]
        second = xp.diff(margin, 2)
        second = xp.concatenate([second[2:0:-1], second, second[-2:-4:-1]])  # mirrored at the ends
        third = abs(xp.diff(second))
        error = xp.maximum(xp.maximum(third[:-2], third[2:]), third[1:-1]) + _CLEAR
        bend, rise = (second[1:-2] + second[2:-1]) / 2, after - before

        least, is_monotone = xp.minimum(before, after), abs(rise) > abs(bend) / 2 + 2 * error
        is_clear = (least > xp.maximum(bend, 0.0) / 8 + error) | (is_monotone & (least > 0))
        crosses_once = is_monotone | ((abs(bend) > 2 * error) & (least < -_CLEAR))
        return cls(is_clear, crosses_once & (before <= 0) & (after > 0), crosses_once & (before > 0) & (after <= 0))
