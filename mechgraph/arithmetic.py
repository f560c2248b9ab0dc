"""Arithmetic that serves both plain numbers and JAX's traced ones, with finite gradients. Vectors are complex."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Number: TypeAlias = Any
"""A real, complex or boolean scalar, plain or traced; or an array of them, taken one by one."""

Array: TypeAlias = np.ndarray[Any, Any]
"""A NumPy array. Under a JAX transformation a traced one stands in its place, and has the same operations.

Where its shape is fixed, the annotation names its axes, as in `Annotated[Array, "coordinates poses"]`.
"""

Rows: TypeAlias = Sequence[Array] | Array
"""An array, or a list of its rows."""

TURN = 2 * np.pi
DEGREE = np.pi / 180
_ON_THE_END = 1e-9  # turns: an angle that is only this far outside a range is in it


def namespace(*values: Any) -> Any:
    """`jax.numpy` if any value belongs to JAX, and otherwise `numpy`."""
    for value in values:
        if not isinstance(value, (float, complex, int, np.generic, np.ndarray)):
            return value.__array_namespace__()
    return np


def choose(condition: Number, if_true: Number, if_false: Number) -> Number:
    if isinstance(condition, (bool, np.bool_)):
        return if_true if condition else if_false
    return namespace(condition).where(condition, if_true, if_false)


def square(vector: Number) -> Number:
    return vector.real * vector.real + vector.imag * vector.imag


def cross(a: Number, b: Number) -> Number:
    return a.real * b.imag - a.imag * b.real


def dot(a: Number, b: Number) -> Number:
    return a.real * b.real + a.imag * b.imag


def root(value: Number) -> Number:
    """The square root, or zero with a zero gradient where there is none."""
    return choose(value > 0, namespace(value).sqrt(choose(value > 0, value, 1.0)), 0.0)


def unit(vector: Number) -> Number:
    """A vector's direction. The zero vector points along x."""
    vector = choose(square(vector) > 0, vector, 1 + 0j)
    return vector * (1 / namespace(vector).sqrt(square(vector)))


def angle(vector: Number) -> Number:
    direction = unit(vector)
    return namespace(direction).arctan2(direction.imag + 0.0, direction.real)


def as_pairs(vectors: Number) -> Array:
    """(..., 2), from complex numbers."""
    xp = namespace(vectors) if hasattr(vectors, "dtype") else np
    return xp.stack([xp.real(vectors), xp.imag(vectors)], axis=-1)


def as_complex(pairs: Array) -> Array:
    """From (..., 2)."""
    return pairs @ np.array([1, 1j])


def wrapped(angles: Number) -> Number:
    """The same directions, within half a turn of zero."""
    return angles - TURN * namespace(angles).round(angles / TURN)


def turns_into(value: Number, low: Number, high: Number) -> Number:
    """The fewest whole turns that bring an angle into a range, or nearest to it."""
    xp = namespace(value, low, high)
    fewest = xp.clip(0.0, xp.ceil((low - value) / TURN - _ON_THE_END), xp.floor((high - value) / TURN + _ON_THE_END))
    return choose(high - low < TURN, xp.round(((low + high) / 2 - value) / TURN), fewest)
