"""Interpolation between two known points."""

from mechgraph.model.arithmetic import Array


def hermite(fraction: Array, start: Array, start_rate: Array, end: Array, end_rate: Array) -> tuple[Array, Array]:
    """The cubic with these ends, and its derivative. The rates are per whole interval."""
    rise = end - start
    square, cube = 3 * rise - 2 * start_rate - end_rate, start_rate + end_rate - 2 * rise
    value = start + fraction * (start_rate + fraction * (square + fraction * cube))
    return value, start_rate + fraction * (2 * square + 3 * fraction * cube)
