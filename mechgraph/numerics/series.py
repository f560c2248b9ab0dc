"""Truncated Taylor series. Term n is the nth derivative over n!, and in an array the terms run along the first axis.

An expression that is evaluated on a `Series` gives its own terms, to any order. Each function follows from its
differential equation, as in y′ = y·x′ for y = eˣ. The terms may be traced.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace

_MOST_MULTIPLIED = 64

Terms = Sequence[Any] | Array


class Series:
    __array_ufunc__ = None  # NumPy then leaves `number * series` to this class

    def __init__(self, terms: Terms) -> None:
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
        return Series([product_term(self.terms, other.terms, n) for n in range(len(self.terms))])

    def __truediv__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return self * (1 / other)
        quotient: list[Array] = []
        for n, term in enumerate(self.terms):
            quotient.append((term - product_term(quotient, other.terms, n)) / other.terms[0])
        return Series(quotient)

    def __pow__(self, power: Any) -> "Series":
        if isinstance(power, float) and power == 0.5:
            return _Functions.sqrt(self)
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


class Composition:
    """Grows the terms of f(g(t)) one at a time, from those of f about g(0)."""

    def __init__(self, outer: Terms) -> None:
        self._outer, self._inner = outer, list[Any]()
        self._powers: list[Array] = []
        """Entry n − 1 has term n of each power of g − g(0), from the first to the nth."""

    def next_term(self, inner: Array) -> Array:
        """Take a further term of g. Gives the term of f(g) after that one, without the part that is linear in g's."""
        xp = namespace(inner, *self._outer)
        self._inner.append(inner)
        if self._powers:
            self._powers[-1] = xp.concatenate([inner[None], self._powers[-1]])
        else:
            self._powers.append(inner[None])
        count = len(self._powers)
        higher: Any = sum(
            xp.concatenate([term * powers, xp.zeros((count - len(powers), *inner.shape))])
            for term, powers in zip(self._inner, self._powers[::-1])
        )
        self._powers.append(higher)
        return sum((term * power for term, power in zip(self._outer[2:], higher)), 0 * inner)


def product_term(left: Terms, right: Terms, n: int) -> Number:
    """Term n of a product. `left` may be shorter."""
    return sum(term * right[n - k] for k, term in enumerate(left[: n + 1]))


def next_exponential_term(known: Terms, exponent: Terms) -> Number:
    """The term of eˣ that follows those that are known."""
    n = len(known)
    return sum(k * exponent[k] * known[n - k] for k in range(1, n + 1)) / n


def factorials(count: int) -> Array:
    return np.array([math.factorial(n) for n in range(count)], float)


def jet(derivatives: Sequence[float] | Array, count: int) -> Array:
    """So many terms, from a value and its derivatives. Those that are not given are zero."""
    return np.array([*derivatives, *[0.0] * count][:count]) / factorials(count)


def times(left: Array, right: Array) -> Array:
    return np.array((Series(left) * Series(right)).terms)


def rotor(angle: Array) -> Array:
    """The terms of e^{iθ}."""
    return np.array(_Functions.exp(Series(1j * angle)).terms)


def compose(outer: Array, inner: Array) -> Array:
    """The terms of f(g(t)), where `outer` has those of f about `inner[0]`. Further axes are broadcast together."""
    step = Series([0.0, *inner[1:]])
    terms = evaluate([step.like(term) for term in outer], step).terms
    xp = namespace(*terms)
    return xp.stack(xp.broadcast_arrays(*terms))


def reverted(series: Array) -> Array:
    """The terms of t as a function of the change in the series. Its first derivative must not be zero."""
    unit = np.eye(len(series))[1].reshape(-1, *(1,) * (series.ndim - 1))
    change, inverse = series * (np.arange(len(series)) > 0).reshape(unit.shape), unit / series[1]
    for _ in range(len(series) - 2):  # each pass makes one more term right
        inverse = inverse - (compose(change, inverse) - unit) / series[1]
    return inverse


def evaluate(terms: Any, t: Any) -> Any:
    """By Horner's rule."""
    value = terms[-1]
    for term in terms[-2::-1]:
        value = value * t + term
    return value


def derivative(terms: Array) -> Array:
    return terms[1:] * np.arange(1, len(terms)).reshape(-1, *(1,) * (terms.ndim - 1))


def truncation(terms: Array, t: Array) -> Number:
    """An estimate of the largest error at t. Two terms are needed, since symmetry can remove every other one."""
    last = len(terms) - 1
    return sum(abs(terms[n]).max(axis=0) * abs(t) ** n for n in (last - 1, last))


def _at_start(function: str, *series: Series) -> Array:
    values = [each.terms[0] for each in series]
    return getattr(namespace(*values), function)(*values)


def _cos_sin(x: Series) -> tuple[Series, Series]:
    cosine, sine = [_at_start("cos", x)], [_at_start("sin", x)]
    while len(sine) < len(x.terms):
        cosine, sine = [*cosine, -next_exponential_term(sine, x.terms)], [*sine, next_exponential_term(cosine, x.terms)]
    return Series(cosine), Series(sine)


class _Functions:
    """Those of an expression, under NumPy's names."""

    @staticmethod
    def exp(x: Series) -> Series:
        terms = [_at_start("exp", x)]
        while len(terms) < len(x.terms):
            terms.append(next_exponential_term(terms, x.terms))
        return Series(terms)

    @staticmethod
    def log(x: Series) -> Series:
        return (x.rate / x).integral(_at_start("log", x))

    @staticmethod
    def log10(x: Series) -> Series:
        return _Functions.log(x) / np.log(10)

    @staticmethod
    def sqrt(x: Series) -> Series:
        terms = [_at_start("sqrt", x)]
        for n, term in enumerate(x.terms[1:], 1):
            terms.append((term - sum(terms[k] * terms[n - k] for k in range(1, n))) / (2 * terms[0]))
        return Series(terms)

    @staticmethod
    def hypot(x: Any, y: Any) -> Series:
        return (x * x + y * y) ** 0.5

    @staticmethod
    def cos(x: Series) -> Series:
        return _cos_sin(x)[0]

    @staticmethod
    def sin(x: Series) -> Series:
        return _cos_sin(x)[1]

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
