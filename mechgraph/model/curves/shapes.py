"""A curve as a function of a parameter u, with its Taylor terms.

A closed curve repeats after one turn of u. An open one runs from 0 to `OPEN`, and goes on smoothly past its ends. A
shape says only what is compiled in. Its numbers come in an array, so a new curve of the same size compiles nothing.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from mechgraph.arithmetic import TURN, Array, Number, namespace
from mechgraph.model.expression import Expression
from mechgraph.numerics.series import Series, evaluate

OPEN = 2.0
DEGREE_OF_PIECES = 5
ROW = 4 + 2 * (DEGREE_OF_PIECES + 1)
UNUSED = 1e9
"""The start of a row that only fills a table up."""

Plane = tuple[Series, Series]
"""x and y."""


def variable(value: Number, count: int) -> Series:
    """So many terms of a parameter about one of its values."""
    return Series([value, 1.0, *[0.0] * count][:count])


@dataclass(frozen=True)
class Formula:
    """x and y as expressions in t. Its numbers are t at u = 0, its gain for a unit of u, and then the parameters."""

    x: Expression
    y: Expression
    is_closed: bool

    @property
    def parameter_names(self) -> list[str]:
        return sorted((self.x.names | self.y.names) - {"t", "pi"})

    def at(self, u: Number, numbers: Array, count: int) -> Plane:
        t = variable(u % TURN if self.is_closed else u, count) * numbers[1] + numbers[0]
        values = {name: t.like(numbers[k]) for k, name in enumerate(self.parameter_names, 2)} | {"t": t}
        return t * 0.0 + self.x.evaluate(values), t * 0.0 + self.y.evaluate(values)

    def starts(self, numbers: Array) -> Array:
        """The first u of each piece."""
        return np.zeros(1)

    def joins(self, numbers: Array) -> Array:
        """The values of u at which it is less than smooth."""
        return np.zeros(int(self.is_closed))


@dataclass(frozen=True)
class Pieces:
    """A table with a row for each piece: its first u, a rate ω, a vector a, and the coefficients of x and of y.

    At a distance δ from its start, a piece is at that polynomial in δ, plus a·e^{iωδ}.
    """

    rows: int
    has_arcs: bool
    is_closed: bool

    def at(self, u: Number, numbers: Array, count: int) -> Plane:
        u = u % TURN if self.is_closed else u
        row, delta = piece_at(numbers[: self.rows * ROW].reshape(self.rows, ROW), u)
        step = variable(delta, count)
        x, y = (
            evaluate([*row[first:][:DEGREE_OF_PIECES], step.like(row[first + DEGREE_OF_PIECES])], step)
            for first in (4, 10)
        )
        if not self.has_arcs:
            return x, y
        xp, rate = namespace(delta), row[1]
        cosine, sine = xp.cos(rate * delta), xp.sin(rate * delta)
        arm = [(row[2] * cosine - row[3] * sine, row[2] * sine + row[3] * cosine)]
        for n in range(1, count):
            arm.append((-arm[-1][1] * rate / n, arm[-1][0] * rate / n))
        return x + Series([term for term, _ in arm]), y + Series([term for _, term in arm])

    def starts(self, numbers: Array) -> Array:
        return numbers[: self.rows * ROW : ROW]

    def joins(self, numbers: Array) -> Array:
        starts = self.starts(numbers)
        return starts[(starts >= 0) & (starts < UNUSED)]


Shape = Formula | Pieces


def piece_at(table: Annotated[Array, "pieces columns"], u: Number) -> tuple[list[Array], Array]:
    """The row of the piece that holds each u, by its columns, and the distance from that piece's start."""
    xp = namespace(table, u)
    rows = xp.asarray(table)[xp.searchsorted(table[1:, 0], xp.nan_to_num(u), side="right")]
    return [rows[..., k] for k in range(table.shape[1])], u - rows[..., 0]


def with_tangent(shape: Shape, u: Number, numbers: Array, count: int) -> tuple[Plane, Plane]:
    """So many terms of the curve, and of its derivative by u."""
    x, y = shape.at(u, numbers, count + 1)
    first, second, *rates = (Series(part.terms[:count]) for part in (x, y, x.rate, y.rate))
    return (first, second), (rates[0], rates[1])


def sampled(shape: Shape, u: Number, numbers: Array, count: int = 1) -> list[Any]:
    """The curve and its first Taylor terms, as complex numbers."""
    return [x + 1j * y + 0 * u for x, y in zip(*(part.terms for part in shape.at(u, numbers, count)))]


def span_of(shape: Shape) -> float:
    return TURN if shape.is_closed else OPEN


def curvatures(shape: Shape, u: Number, numbers: Array) -> Array:
    """Positive where the curve turns left."""
    _, rate, half = sampled(shape, u, numbers, 3)
    return 2 * (rate.conjugate() * half).imag / abs(rate) ** 3
