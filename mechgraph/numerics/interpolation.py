"""Interpolation: lines and cubics between two samples, and parabolas through three."""

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.kernels import without_derivatives
from mechgraph.numerics.tolerances import SMALL_DIVISOR


def hermite(fraction: Number, start: Array, start_rate: Array, end: Array, end_rate: Array) -> tuple[Array, Array]:
    """The cubic with these ends, and its derivative. The rates are per whole interval."""
    rise = end - start
    square, cube = 3 * rise - 2 * start_rate - end_rate, start_rate + end_rate - 2 * rise
    value = start + fraction * (start_rate + fraction * (square + fraction * cube))
    return value, start_rate + fraction * (2 * square + 3 * fraction * cube)


def read_off(table: Array, shares: Array) -> Array:
    """Linearly between each row's even samples, at shares of its length. Rows go on beyond their ends as before.

    `shares` has one row for all, or one for each.
    """
    xp, last = namespace(table, shares), table.shape[1] - 1
    laps = xp.floor(shares)
    places = (shares - laps) * last
    before = xp.clip(places.astype(np.int32), 0, last - 1)
    rows = slice(None) if shares.ndim == 1 else np.arange(len(table)).reshape(-1, *(1,) * (shares.ndim - 1))
    first, rise = table[rows, before], (table[:, -1] - table[:, 0]).reshape(-1, *(1,) * max(shares.ndim - 1, 1))
    return first + (places - before) * (table[rows, before + 1] - first) + laps * rise


def vertex(before: Array, here: Array, after: Array, reach: float = 1.0) -> tuple[Array, Array]:
    """The top of the parabola through three even samples, no more than `reach` steps from the middle one.

    Gives its place, in steps, and its value. Where the parabola has no top, that is its higher end.
    """
    slope, bend = (after - before) / 2, 2 * here - before - after
    place = without_derivatives(slope) / namespace(bend).maximum(without_derivatives(bend), SMALL_DIVISOR)
    place = namespace(place).clip(place, -reach, reach)
    return place, here + place * (slope - place * bend / 2)


def summit(values: Array, is_cycle: Number = True) -> Array:
    """The greatest value of a smooth function, from even samples and the parabola through each peak's three."""
    xp, index = namespace(values), np.arange(len(values))
    before, after = xp.roll(values, 1), xp.roll(values, -1)
    is_peak = (values >= before) & (values >= after) & (is_cycle | ((index > 0) & (index < index[-1])))
    return xp.where(is_peak, vertex(before, values, after)[1], values).max()
