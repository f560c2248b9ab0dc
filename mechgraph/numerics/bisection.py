"""Bisection, for the border of a condition that has no useful slope."""

from collections.abc import Callable

import numpy as np

from mechgraph.arithmetic import Number


def bisected(holds: Callable[[Number], Number], inside: Number, outside: Number, halvings: int) -> Number:
    """The last value at which a condition holds, on the way from `inside` to `outside`. Both may be arrays."""
    for _ in range(halvings):
        is_inside = holds(middle := (inside + outside) / 2)
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    return inside
