"""Narrowing down where there is no useful slope: to the border of a condition, or to the top of a peak."""

from collections.abc import Callable

import numpy as np

from mechgraph.arithmetic import Array, Number
from mechgraph.numerics.tolerances import EXACT


def bisected(holds: Callable[[Number], Number], inside: Number, outside: Number, halvings: int) -> Number:
    """The last value at which a condition holds, on the way from `inside` to `outside`. Both may be arrays."""
    for _ in range(halvings):
        is_inside = holds(middle := (inside + outside) / 2)
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    return inside


def zoomed(measure: Callable[[Array], Array], places: Array, reach: Number, samples: int, rounds: int) -> Array:
    """For each place, the nearby one at which a measure is greatest. Each round searches two steps of the last.

    The measure takes and gives (places, samples). Its values are of order one. The first round goes as far as
    `reach` each way.
    """
    offsets = np.linspace(-1, 1, samples)
    for _ in range(rounds):
        heights = measure(places[:, None] + np.reshape(reach, (-1, 1)) * offsets)
        best = (heights - EXACT * abs(offsets)).argmax(axis=1)  # on a level stretch it stays where it is
        places, reach = places + reach * offsets[best], reach * 2 / (samples - 1)
    return places
