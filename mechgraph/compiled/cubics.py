"""Interpolation between two known points."""

import numpy as np

from mechgraph.model.arithmetic import Array, namespace


def hermite(fraction: Array, start: Array, start_rate: Array, end: Array, end_rate: Array) -> tuple[Array, Array]:
    """The cubic with these ends, and its derivative. The rates are per whole interval."""
    rise = end - start
    square, cube = 3 * rise - 2 * start_rate - end_rate, start_rate + end_rate - 2 * rise
    value = start + fraction * (start_rate + fraction * (square + fraction * cube))
    return value, start_rate + fraction * (2 * square + 3 * fraction * cube)


def summit(values: Array, is_cycle: bool = True) -> Array:
    """The greatest value of a smooth function, from even samples and the parabola through each peak's three."""
    xp = namespace(values)
    before, after = xp.roll(values, 1), xp.roll(values, -1)
    bend, index = 2 * values - before - after, np.arange(len(values))
    is_peak = (values >= before) & (values >= after) & (bend > 0) & (is_cycle | ((index > 0) & (index < index[-1])))
    return (values + xp.where(is_peak, (after - before) ** 2 / (8 * xp.where(is_peak, bend, 1.0)), 0.0)).max()
