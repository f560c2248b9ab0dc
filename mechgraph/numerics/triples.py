"""Vectors and rotations in space, written out by their components.

A component may be a number, an array over poses, a traced array, a dual number or a series. Products are not
conjugated, so all but `length` and what rests on it hold for complex components too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, choose, namespace, root
from mechgraph.numerics.tolerances import ROUNDING

_OPPOSITE = 1e-16
"""Unit vectors whose sum has a smaller square are taken as opposite."""


class Triple(NamedTuple):
    x: Number
    y: Number
    z: Number

    def __add__(self, other: "Triple") -> "Triple":  # type: ignore[override]
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        return Triple(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Triple") -> "Triple":
        return self if other is ZERO else Triple(self.x - other.x, self.y - other.y, self.z - other.z)

    def __neg__(self) -> "Triple":
        return self.scaled(-1.0)

    def scaled(self, factor: Number) -> "Triple":
        return self if self is ZERO else Triple(self.x * factor, self.y * factor, self.z * factor)

    def __mul__(self, factor: Number) -> "Triple":
        return self.scaled(factor)

    def dot(self, other: "Triple") -> Number:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: "Triple") -> "Triple":
        (x, y, z), (u, v, w) = self, other
        return Triple(y * w - z * v, z * u - x * w, x * v - y * u)

    def across(self, axis: "Triple") -> "Triple":
        """Its part at right angles to a unit vector."""
        return self - axis.scaled(self.dot(axis))

    @property
    def length(self) -> Number:
        return root(self.dot(self))

    @property
    def unit(self) -> "Triple":
        """Its direction. The zero vector points along x."""
        vector = either(self.dot(self) > 0, self, X)
        return vector.scaled(1 / vector.length)

    def stacked(self, *like: Number) -> Array:
        """(..., 3), broadcast against any further arrays."""
        xp = namespace(*self, *like)
        return xp.stack(xp.broadcast_arrays(*self, *like)[:3], axis=-1)


ZERO, X, Y, Z = Triple(0.0, 0.0, 0.0), Triple(1.0, 0.0, 0.0), Triple(0.0, 1.0, 0.0), Triple(0.0, 0.0, 1.0)


def triple(array: Array) -> Triple:
    """From (..., 3)."""
    return Triple(array[..., 0], array[..., 1], array[..., 2])


def either(condition: Number, if_true: Triple, if_false: Triple) -> Triple:
    return Triple(*(choose(condition, a, b) for a, b in zip(if_true, if_false)))


def perpendicular(axis: Triple) -> Triple:
    """A unit vector at right angles to another. It lies in the x–y plane, unless the other is near z."""
    return either(axis.z * axis.z < 0.8, Z.cross(axis), X.cross(axis)).unit


class Rotation(NamedTuple):
    """The columns of a matrix: where it takes each axis."""

    x: Triple
    y: Triple
    z: Triple

    def of(self, vector: Triple) -> Triple:
        if self is IDENTITY or vector is ZERO:
            return vector
        return self.x.scaled(vector.x) + self.y.scaled(vector.y) + self.z.scaled(vector.z)

    def after(self, first: "Rotation") -> "Rotation":
        if self is IDENTITY or first is IDENTITY:
            return first if self is IDENTITY else self
        return Rotation(*map(self.of, first))

    @property
    def inverse(self) -> "Rotation":
        return self if self is IDENTITY else Rotation(*(Triple(*row) for row in zip(*self)))

    def stacked(self, *like: Number) -> Array:
        """(..., 3, 3), broadcast against any further arrays."""
        entries = [entry for column in self for entry in column]
        return namespace(*entries, *like).stack([column.stacked(*entries, *like) for column in self], axis=-1)


IDENTITY = Rotation(X, Y, Z)


def rotation(matrix: Array) -> Rotation:
    """From (..., 3, 3)."""
    return Rotation(*(triple(matrix[..., k]) for k in range(3)))


def about(axis: Triple, cosine: Number, sine: Number) -> Rotation:
    """Rodrigues' formula, for a unit axis u: cos θ·I + sin θ·[u]× + (1 − cos θ)·u·uᵀ."""
    (x, y, z), rest = axis, 1.0 - cosine
    xy, yz, zx, (u, v, w) = rest * (x * y), rest * (y * z), rest * (z * x), axis.scaled(sine)
    return Rotation(
        Triple(cosine + rest * (x * x), xy + w, zx - v),
        Triple(xy - w, cosine + rest * (y * y), yz + u),
        Triple(zx + v, yz - u, cosine + rest * (z * z)),
    )


def swing(start: Triple, end: Triple) -> Rotation:
    """The least rotation that takes one unit vector to another, as two reflections."""
    middle = start + end
    middle = either(middle.dot(middle) > _OPPOSITE, middle, perpendicular(start)).unit

    def reflected(vector: Triple, normal: Triple) -> Triple:
        return vector - normal.scaled(2 * vector.dot(normal))

    return Rotation(*(reflected(reflected(axis, start), middle) for axis in IDENTITY))


def laid_over(points: Sequence[Triple], places: Sequence[Triple]) -> Rotation:
    """The rotation that lays points over their places: the longest line from the first, and then the rest about it."""
    pairs = [(point - points[0], place - places[0]) for point, place in zip(points[1:], places[1:])]
    if not pairs:
        return IDENTITY
    own, wanted = pairs[0]
    for other, place in pairs[1:]:
        is_longer = other.dot(other) > own.dot(own)
        own, wanted = either(is_longer, other, own), either(is_longer, place, wanted)
    axis = wanted.unit
    swung = swing(own.unit, axis)
    if len(pairs) == 1:
        return swung
    pairs = [(swung.of(point).across(axis), place) for point, place in pairs]
    cosine, sine = sum(a.dot(b) for a, b in pairs), sum(a.cross(b).dot(axis) for a, b in pairs)
    is_flat = cosine * cosine + sine * sine > (ROUNDING * own.length * wanted.length) ** 2  # and not all in one line
    twist = either(is_flat, Triple(cosine, sine, 0.0), X).unit
    return about(axis, twist.x, twist.y).after(swung)


def cayley(first: Rotation, second: Rotation) -> Triple:
    """2·tan(φ/2) times the axis of the turn φ from one rotation to another. It is zero only where they are equal."""
    crosses = first.x.cross(second.x) + first.y.cross(second.y) + first.z.cross(second.z)
    return crosses.scaled(2.0 / (first.x.dot(second.x) + first.y.dot(second.y) + first.z.dot(second.z) + 1.0))


def lie_in_line(points: Sequence[Triple], directions: Sequence[Triple], share: float) -> bool:
    """Whether plain points lie on one line, within a share of its length, with these unit vectors along it."""
    offsets = np.array(points, float) - np.array(points[0], float)
    rows = np.vstack([offsets / (np.linalg.norm(offsets, axis=1).max() or 1.0), *directions])
    return len(rows) < 2 or bool(np.linalg.svd(rows, compute_uv=False)[1] <= share)
