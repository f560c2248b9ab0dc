"""Taylor series that grow one term at a time, for when each term of the arguments rests on the results so far.

Arithmetic on them is recorded on a tape. Playing the tape then gives one more term of every result.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.numerics.series import product_term


class Tape:
    """For so many terms, each an array like `zero`."""

    def __init__(self, count: int, zero: Array, is_traced: bool) -> None:
        self._count, self._zero, self._is_traced = count, zero, is_traced
        self._recorded: list[tuple[Any, Callable[[int], Number]]] = []

    def series(self, rule: Callable[[int], Number]) -> "Growing":
        """`rule(n)` gives term n. It may read that of any earlier series, and the terms before it of any."""
        terms = [self._zero] * self._count if self._is_traced else np.zeros((self._count, *self._zero.shape))
        self._recorded.append((terms, rule))
        return Growing(self, terms)

    def play(self, n: int) -> None:
        """Work out term n of every series, or work it out again."""
        for terms, rule in self._recorded:
            terms[n] = rule(n)


class Growing:
    __array_ufunc__ = None  # NumPy then leaves `number * series` to this class

    def __init__(self, tape: Tape, terms: Any) -> None:
        self._tape, self.terms = tape, terms

    def __add__(self, other: Any) -> "Growing":
        if isinstance(other, Growing):
            return self._tape.series(lambda n: self.terms[n] + other.terms[n])
        return self._tape.series(lambda n: self.terms[n] if n else self.terms[0] + other)

    def __sub__(self, other: Any) -> "Growing":
        if isinstance(other, Growing):
            return self._tape.series(lambda n: self.terms[n] - other.terms[n])
        return self + -other

    def __rsub__(self, other: Any) -> "Growing":
        return self * -1.0 + other

    def __mul__(self, other: Any) -> "Growing":
        if isinstance(other, Growing):
            return self._tape.series(lambda n: _product(self.terms[: n + 1], other.terms, n))
        return self._tape.series(lambda n: self.terms[n] * other)

    def __rtruediv__(self, other: Number) -> "Growing":
        def term(n: int) -> Number:
            return (-_product(quotient.terms[:n], self.terms, n) if n else other) / self.terms[0]

        quotient = self._tape.series(term)
        return quotient

    __radd__, __rmul__ = __add__, __mul__

    def cos_sin(self) -> tuple["Growing", "Growing"]:
        """From cos′ = −sin·x′ and sin′ = cos·x′."""
        weighted = self._tape.series(lambda n: n * self.terms[n])

        def rule(function: str, sign: int, other: Callable[[], Growing]) -> Callable[[int], Number]:
            def term(n: int) -> Number:
                if n:
                    return _product(other().terms[:n], weighted.terms, n) * (sign / n)
                return getattr(namespace(self.terms[0]), function)(self.terms[0])

            return term

        cosine: Growing = self._tape.series(rule("cos", -1, lambda: sine))
        sine: Growing = self._tape.series(rule("sin", 1, lambda: cosine))
        return cosine, sine


def _product(left: Any, right: Any, n: int) -> Number:
    if isinstance(left, list):
        return product_term(left, right, n)
    return np.einsum("kp,kp->p", left, right[n::-1][: len(left)])
