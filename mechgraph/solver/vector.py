"""Plane vectors, which multiply as complex numbers do."""

from collections.abc import Iterator
from dataclasses import dataclass

import jax

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.numerics.tolerances import TINY
from mechgraph.numerics.trig import arctan2, cos_sin


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Vector:
    """A complex number as two real arrays, which XLA vectorises where it would not a complex one."""

    x: Number
    y: Number

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.x + other.x, self.y + other.y)

    def __iter__(self) -> Iterator[Number]:
        return iter((self.x, self.y))

    def __neg__(self) -> "Vector":
        return Vector(-self.x, -self.y)

    def __mul__(self, other: "Vector") -> "Vector":
        return Vector(self.x * other.x - self.y * other.y, self.x * other.y + self.y * other.x)

    def scaled(self, factor: Array) -> "Vector":
        return Vector(self.x * factor, self.y * factor)

    def turned(self, angle: Array) -> "Vector":
        return self * Vector(*cos_sin(angle))

    def dot(self, other: "Vector") -> Array:
        return self.x * other.x + self.y * other.y

    def cross(self, other: "Vector") -> Array:
        return self.x * other.y - self.y * other.x

    def turn_to(self, other: "Vector", length: Array | None = None) -> "Vector":
        """The rotor that turns this vector's direction into the other's. It is 1 if either has no length.

        The product of their lengths may be given, to rounding, which saves a square root.
        """
        x, y = self.dot(other), self.cross(other)
        xp = namespace(x)
        has_length = (x * x + y * y if length is None else length) > TINY
        x = xp.where(has_length, x, 1.0)
        length = xp.sqrt(x * x + y * y) if length is None else xp.where(has_length, length, 1.0)
        return Vector(x / length, y / length)

    @property
    def angle(self) -> Array:
        return arctan2(self.y, self.x)
