"""Plane vectors, which multiply as complex numbers do."""

from dataclasses import dataclass

from mechgraph.model.arithmetic import Array
from mechgraph.solver.trig import arctan2, cos_sin


@dataclass(frozen=True)
class Vector:
    """A complex number as two real arrays, which XLA vectorises where it would not a complex one."""

    x: Array
    y: Array

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.x + other.x, self.y + other.y)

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

    def angle_to(self, other: "Vector") -> Array:
        return arctan2(self.cross(other), self.dot(other))
