"""The numbers that callers give, checked, and the frame in which a task is solved."""

from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, as_complex, wrapped
from mechgraph.errors import InputError, counted
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.synthesis.task import repeated

APART = 1e-3
"""Two points that are this share of the whole apart give a steady direction."""


def real_numbers(values: Any, name: str, count: int | None = None) -> Array:
    array = _finite(values, name)
    if array.ndim != 1 or (count is not None and len(array) != count):
        wanted = "a list of numbers" if count is None else counted(count, "number")
        raise InputError(f"{name} has the shape {array.shape}. Give {wanted}.")
    return array


def real_number(value: Any, name: str) -> float:
    return float(real_numbers([value], name, 1)[0])


def plane_points(values: Any, name: str, count: int | None = None) -> Array:
    """As complex numbers."""
    array = _finite(values, name)
    if array.ndim != 2 or array.shape[1] != 2 or (count is not None and len(array) != count):
        wanted = "a list of points" if count is None else counted(count, "point")
        raise InputError(f"{name} has the shape {array.shape}. Give {wanted}, each as (x, y).")
    return as_complex(array)


def places_of(values: Any, name: str) -> Array:
    """As complex numbers, or in space as (n, 3)."""
    array = _finite(values, name)
    return array if array.ndim == 2 and array.shape[1] == 3 else plane_points(array, name)


def _finite(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
        array = array.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be real numbers, in an array or a list.") from None
    if not (abs(array) < 1e100).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array


def require_count(count: int, most: int, what: str, remedy: str = "") -> None:
    if count < 2:
        raise InputError(f"there is {'only one' if count else 'no'} position. Give from 2 to {most}.")
    if count > most:
        raise InputError(
            f"{count} positions are too many: {what} can meet {most} exactly, so the task is over-determined by "
            f"{count - most}. Remove some{remedy}, or use `mechgraph fit` to come near them all."
        )


def require_distinct(points: Array, *angles: Array) -> None:
    size = abs(points - points[0]).max()
    for later in range(len(points)):
        same = abs(points[:later] - points[later]) <= NEGLIGIBLE * size
        for row in angles:
            same &= abs(wrapped(row[:later] - row[later])) <= NEGLIGIBLE
        if same.any():
            raise repeated(int(same.argmax()), later)


def reversals(inputs: Array) -> list[str]:
    """A note on an input that turns back, as it seems to where its angles were cut to one turn."""
    turning = np.flatnonzero(np.diff(inputs)[1:] * np.diff(inputs)[:-1] < 0)
    return [f"The input turns back at position {k + 2}. If it should go on, add whole turns." for k in turning[:1]]


class Frame(NamedTuple):
    """A task is solved with its first point at the origin, and at a size of 1. So every copy of it is solved alike."""

    origin: complex
    unit: complex

    @classmethod
    def of(cls, points: Array, size: float = 0.0) -> "Frame":
        offsets = points - points[0]
        reach = abs(offsets).max()
        first = offsets[(abs(offsets) > APART * reach).argmax()]
        return cls(points[0], max(reach, size) * first / abs(first) if reach else size or 1.0)

    def into(self, points: Number) -> Number:
        return (points - self.origin) / self.unit

    def out_of(self, points: Array) -> Array:
        return self.origin + self.unit * points
