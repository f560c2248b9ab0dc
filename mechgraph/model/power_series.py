"""Truncated power series, on which an expression can be evaluated to give its Taylor terms to any order.

Each function follows from its differential equation, as in y′ = y·x′ for y = eˣ. The terms may be traced.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mechgraph.model.arithmetic import Array, namespace

_MOST_MULTIPLIED = 64


class Series:
    """Term n is the nth derivative over n!."""

    __array_ufunc__ = None  # NumPy then leaves `number * series` to this class

    def __init__(self, terms: Sequence[Array]) -> None:
        self.terms = list(terms)

    def __array_namespace__(self) -> Any:
        return _Functions

    def like(self, other: Any) -> "Series":
        """A number as a constant series of this length."""
        return other if isinstance(other, Series) else Series([other, *[0.0] * (len(self.terms) - 1)])

    def __add__(self, other: Any) -> "Series":
        return Series([a + b for a, b in zip(self.terms, self.like(other).terms)])

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series([term * other for term in self.terms])
        return Series([_convolved(self.terms, other.terms, n) for n in range(len(self.terms))])

    def __truediv__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return self * (1 / other)
        quotient: list[Array] = []
        for n, term in enumerate(self.terms):
            quotient.append((term - _convolved(quotient, other.terms, n)) / other.terms[0])
        return Series(quotient)

    def __pow__(self, power: Any) -> "Series":
        if not isinstance(power, float) or not power.is_integer() or abs(power) > _MOST_MULTIPLIED:
            return _Functions.exp(_Functions.log(self) * power)
        product = self.like(1.0)
        for _ in range(int(abs(power))):
            product = product * self
        return product if power >= 0 else 1.0 / product

    def __sub__(self, other: Any) -> "Series":
        return self + other * -1.0

    def __rsub__(self, other: Any) -> "Series":
        return self * -1.0 + other

    def __rtruediv__(self, other: Any) -> "Series":
        return self.like(other) / self

    def __rpow__(self, base: Any) -> "Series":
        return self.like(base) ** self

    __radd__, __rmul__ = __add__, __mul__

    @property
    def rate(self) -> "Series":
        """The derivative. Its last term is not known, and stands as zero."""
        return Series([*(n * term for n, term in enumerate(self.terms) if n), 0.0])

    def integral(self, start: Array) -> "Series":
        return Series([start, *(term / n for n, term in enumerate(self.terms[:-1], 1))])


def _convolved(left: Sequence[Array], right: Sequence[Array], n: int) -> Array:
    return sum(term * right[n - k] for k, term in enumerate(left[: n + 1]))


def _at_start(function: str, *series: Series) -> Array:
    values = [each.terms[0] for each in series]
    return getattr(namespace(*values), function)(*values)


class _Functions:
    """Those of an expression, under NumPy's names."""

    @staticmethod
    def exp(x: Series) -> Series:
        terms, rate = [_at_start("exp", x)], x.rate.terms
        for n in range(1, len(x.terms)):
            terms.append(_convolved(terms, rate, n - 1) / n)
        return Series(terms)

    @staticmethod
    def log(x: Series) -> Series:
        return (x.rate / x).integral(_at_start("log", x))

    @staticmethod
    def log10(x: Series) -> Series:
        return _Functions.log(x) / np.log(10)

    @staticmethod
    def sqrt(x: Series) -> Series:
        return x**0.5

    @staticmethod
    def hypot(x: Any, y: Any) -> Series:
        return (x * x + y * y) ** 0.5

    @staticmethod
    def cos(x: Series) -> Series:
        return Series([term.real for term in _Functions.exp(x * 1j).terms])

    @staticmethod
    def sin(x: Series) -> Series:
        return Series([term.imag for term in _Functions.exp(x * 1j).terms])

    @staticmethod
    def tan(x: Series) -> Series:
        return _Functions.sin(x) / _Functions.cos(x)

    @staticmethod
    def arcsin(x: Series) -> Series:
        return (x.rate / (1.0 - x * x) ** 0.5).integral(_at_start("arcsin", x))

    @staticmethod
    def arccos(x: Series) -> Series:
        return np.pi / 2 - _Functions.arcsin(x)

    @staticmethod
    def arctan(x: Series) -> Series:
        return (x.rate / (1.0 + x * x)).integral(_at_start("arctan", x))

    @staticmethod
    def arctan2(y: Any, x: Any) -> Series:
        y, x = map((y if isinstance(y, Series) else x).like, (y, x))
        return ((x * y.rate - y * x.rate) / (x * x + y * y)).integral(_at_start("arctan2", y, x))
