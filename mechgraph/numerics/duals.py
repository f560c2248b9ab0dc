"""Numbers that carry their gradients, in NumPy.

They serve for a model's dimensions, where a Jacobian is wanted a few times and JAX would take seconds to trace it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mechgraph.arithmetic import Array, Number


class Dual:
    """A real or complex `value`. Its derivatives run along the last axis of `slopes`."""

    __array_ufunc__ = None  # NumPy then leaves `number * dual` to this class

    def __init__(self, value: Number, slopes: Number) -> None:
        self.value, self.slopes = value, slopes

    @classmethod
    def of(cls, number: Any) -> "Dual":
        return number if isinstance(number, Dual) else cls(number, 0.0)

    @classmethod
    def placed_in(cls, table: Array, indices: Sequence[tuple[int, ...]], entries: Sequence["Dual"]) -> "Dual":
        slopes = np.zeros((*table.shape, len(entries[0].slopes)))
        for index, entry in zip(indices, entries):
            table[index], slopes[index] = entry.value, entry.slopes
        return cls(table, slopes)

    def __getitem__(self, index: Any) -> "Dual":
        return Dual(self.value[index], self.slopes[index])

    def __array_namespace__(self) -> Any:
        return _Functions

    def __add__(self, other: Any) -> "Dual":
        other = Dual.of(other)
        return Dual(self.value + other.value, self.slopes + other.slopes)

    def __mul__(self, other: Any) -> "Dual":
        if not isinstance(other, Dual):
            return Dual(self.value * other, self.slopes * other)
        return Dual(self.value * other.value, self.slopes * other.value + self.value * other.slopes)

    def __pow__(self, power: float) -> "Dual":
        return Dual(self.value**power, power * self.value ** (power - 1) * self.slopes)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Dual":
        return self * -1.0

    def __sub__(self, other: Any) -> "Dual":
        return self + -other

    def __rsub__(self, other: Any) -> "Dual":
        return -self + other

    def __truediv__(self, other: Any) -> "Dual":
        return self * other**-1.0

    def __rtruediv__(self, other: Any) -> "Dual":
        return self**-1.0 * other

    def __abs__(self) -> "Dual":
        return Dual(abs(self.value), np.real(self.slopes * np.conj(np.sign(self.value))))

    def __lt__(self, other: Any) -> bool:
        return bool(self.value < Dual.of(other).value)

    def __gt__(self, other: Any) -> bool:
        return bool(self.value > Dual.of(other).value)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    @property
    def real(self) -> "Dual":
        return Dual(np.real(self.value), np.real(self.slopes))

    @property
    def imag(self) -> "Dual":
        return Dual(np.imag(self.value), np.imag(self.slopes))

    def conjugate(self) -> "Dual":
        return Dual(np.conj(self.value), np.conj(self.slopes))


class _Functions:
    @staticmethod
    def sqrt(x: Any) -> Any:
        return x**0.5

    @staticmethod
    def arctan2(y: Dual, x: Dual) -> Dual:
        slopes = (x.value * y.slopes - y.value * x.slopes) / (x.value**2 + y.value**2)
        return Dual(np.arctan2(y.value, x.value), slopes)

    @staticmethod
    def round(x: Dual) -> float:
        return float(np.round(x.value))
