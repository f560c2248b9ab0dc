"""Where smooth functions are positive, however narrow the stretch.

Each function is split until a Chebyshev series matches it on every piece. The roots of that series' derivative are then
all of its turning points, and between two of those it has at most one root, which is then bracketed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from mechgraph.arithmetic import Array
from mechgraph.numerics.tolerances import LAST_DIGIT

_NODES = chebyshev.chebpts1(16)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_ACCURACY = 1e-12
"""Of a series, for functions that are of order one near their roots. It doubles with each halving of a piece."""
_CLEAR = 1e-5
"""A series that stays away from zero need only be accurate to this share of its distance."""
_MOST_HALVINGS = 30
_TOUCHES = 1e-11
_SECTIONS, _NARROWINGS = 16, 13
_NEARLY_REAL = 1e-3  # rounding moves a multiple root off the real line


class Intervals(NamedTuple):
    """One entry for each interval. `function` is the number of the function that it belongs to."""

    function: Array
    low: Array
    high: Array


def positive_parts(evaluate: Callable[[Array, Array], Array], intervals: Intervals, longest: float) -> Intervals:
    """The parts of the intervals on which `evaluate(function, x)` is positive, cut too wherever it touches zero.

    A function may behave as a square root at the ends of its interval. Pieces begin no longer than about `longest`.
    """

    def place(interval: Array, share: Array) -> Array:
        low, high = intervals.low[interval], intervals.high[interval]
        return low + (high - low) * np.sin(np.pi / 2 * share) ** 2  # a square root at either end is smooth in the share

    def value(interval: Array, share: Array) -> Array:
        return np.nan_to_num(evaluate(intervals.function[interval], place(interval, share)), nan=-1.0).clip(
            -1e100, 1e100
        )

    counts = np.ceil((intervals.high - intervals.low) / longest).astype(int).clip(min=1)
    interval, share = _monotone_between(value, counts)
    values = value(interval, share)
    is_positive, is_first = values > 0, np.append(True, np.diff(interval) != 0)
    is_last = np.roll(is_first, -1)

    crossings = np.flatnonzero(~is_last & (is_positive != np.roll(is_positive, -1)))
    before, after = share[crossings], share[crossings + 1]
    for _ in range(_NARROWINGS if crossings.size else 0):
        step = (after - before) / _SECTIONS
        inner = before + step * np.arange(1, _SECTIONS)[:, None]
        signs = value(np.tile(interval[crossings], _SECTIONS - 1), inner.ravel()).reshape(inner.shape) > 0
        before = before + step * np.cumprod(signs == is_positive[crossings], axis=0).sum(axis=0)
        after = np.minimum(before + step, after)

    is_least = (values <= np.roll(values, 1)) & (values <= np.roll(values, -1)) & ~is_first & ~is_last
    marks = np.flatnonzero(is_first | is_last | (is_least & is_positive & (values < _TOUCHES)))
    owner, cuts = np.append(interval[marks], interval[crossings]), np.append(share[marks], after)
    opens = np.append(is_positive[marks] & ~is_last[marks], ~is_positive[crossings])
    order = np.lexsort([cuts, owner])
    owner, cuts, starts = owner[order], cuts[order], np.flatnonzero(opens[order][:-1])
    low, high = place(owner[starts], cuts[starts]), place(owner[starts], cuts[starts + 1])
    return Intervals(*(column[high > low] for column in (intervals.function[owner[starts]], low, high)))


def _monotone_between(value: Callable[[Array, Array], Array], counts: Array) -> tuple[Array, Array]:
    """Shares of each interval, in order, between which its function has at most one root."""
    interval = np.repeat(np.arange(len(counts)), counts)
    radius = 0.5 / counts[interval]
    centre = radius * (1 + 2 * np.concatenate([np.arange(count) for count in counts]))
    owners, shares = [np.tile(np.arange(len(counts)), 2)], [np.repeat([0.0, 1.0], len(counts))]
    for halvings in range(_MOST_HALVINGS + 1):
        nodes = centre[:, None] + radius[:, None] * _NODES
        series = value(np.repeat(interval, len(_NODES)), nodes.ravel()).reshape(nodes.shape) @ _TO_SERIES.T
        error, clearance = abs(series[:, -3:]).max(axis=1), abs(series[:, 0]) - abs(series[:, 1:]).sum(axis=1)
        is_clear = error + _TOUCHES * _CLEAR < _CLEAR * clearance
        is_done = is_clear | (error <= _ACCURACY * 2**halvings) | (halvings == _MOST_HALVINGS)
        owners.append(interval[is_done])
        shares.append(centre[is_done])
        for k in np.flatnonzero(is_done & ~is_clear):
            turning = chebyshev.chebroots(chebyshev.chebtrim(chebyshev.chebder(series[k]), LAST_DIGIT))
            inside = np.append(turning.real[(abs(turning.imag) < _NEARLY_REAL) & (abs(turning.real) < 1)], [-1.0, 1.0])
            owners.append(np.full(len(inside), interval[k]))
            shares.append((centre[k] + radius[k] * inside).clip(0, 1))
        if is_done.all():
            break
        interval, radius = np.repeat(interval[~is_done], 2), np.repeat(radius[~is_done], 2) / 2
        centre = np.repeat(centre[~is_done], 2) + radius * np.resize([-1, 1], len(radius))
    interval, share = np.unique([np.concatenate(owners), np.concatenate(shares)], axis=1)
    return interval.astype(int), share
