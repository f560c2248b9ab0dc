"""A pin in a slot that follows a curve. Its travel is the length of arc from the curve's start."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from mechgraph.arithmetic import TURN, Array, Number, namespace
from mechgraph.model.curves.shapes import UNUSED, Pieces, Shape, piece_at, sampled, span_of, variable
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Given, Joint, Line, Relation, Values, Variable
from mechgraph.model.joints.on_curves import OnCurve
from mechgraph.model.joints.symbols import Groove
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table
from mechgraph.numerics.series import evaluate

_FEWEST_PIECES = 128
_SHARES = (1 + chebyshev.chebpts1(8)) / 2
_INTEGRAL = np.linalg.inv(polynomial.polyvander(_SHARES, len(_SHARES) - 1)) / np.arange(1, len(_SHARES) + 1)[:, None]
"""From the speeds at those shares of a piece to the coefficients of the distance along it."""
_COLUMNS = 3 + len(_SHARES)


@dataclass(frozen=True)
class _ArcLength:
    """Its numbers are the whole length, and a table: each piece's first u, its span, and a polynomial in its share."""

    rows: int
    is_closed: bool
    joins = None

    def terms(self, u: Number, numbers: Array, count: int) -> list[Any]:
        laps = namespace(u).floor(u / TURN) * self.is_closed
        row, delta = piece_at(numbers[1 : 1 + self.rows * _COLUMNS].reshape(self.rows, _COLUMNS), u - TURN * laps)
        share = variable(delta, count) / row[1]
        return (evaluate([*row[2:-1], share.like(row[-1])], share) + laps * numbers[0]).terms


@dataclass(frozen=True)
class CurvedSlot(OnCurve):
    TABLE, MARK, FEATURE, KIND = "slots", "curve", "a curved slot", "curved slot"
    KEYS = ("name", "point", "curve", "range")

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        row.one_of("along", "curve")
        if "open" in row:
            row.fail("only a straight slot can be open. Remove 'open'.")
        curve, base = cls.read_curve(row, linkage, earlier)
        point = cls.read_point(row, linkage, curve)
        return cls(row.name("name", "joint", default=point), curve, base, point), {}

    @property
    def lines(self) -> tuple[Line, ...]:
        """The last leads nowhere, and only carries the travel."""
        return *super().lines, Line(self.name, self.base, f"({self.name}, 0)", self.curve.link)

    @property
    def _arc_length(self) -> _ArcLength:
        shape = self.curve.shape
        return _ArcLength(max(shape.rows if isinstance(shape, Pieces) else 1, _FEWEST_PIECES), shape.is_closed)

    def measure(self, given: Given, geometry: Geometry) -> Values:
        u, _, place = self.nearest(geometry, 0.0)
        values = self.drawn_at(geometry, u, place, 1.0)
        lengths = _table_of_lengths(self.curve.shape, values["numbers"], self._arc_length.rows)
        geometry.drawn_travels[self.name] = self._arc_length.terms(u, lengths, 1)[0]
        return {**values, "lengths": lengths}

    def generic(self, draw: Callable[[], float]) -> Values:
        return {**super().generic(draw), "lengths": np.zeros(0)}

    def relations(self, values: Values) -> list[Relation]:
        travel = Relation(
            f"the travel of {self.name}",
            "travel along a curve",
            [(Variable("travel", self.name), 1.0)],
            is_angle=False,
            function=self._arc_length,
            argument=[(self.wheel, 1.0)],
            numbers=values["lengths"],
        )
        return [*super().relations(values), travel]

    def grooves(self, values: Values, geometry: Geometry, travels: Mapping[str, Array], width: float) -> list[Groove]:
        (shape,) = self.curve.profiles(geometry.curves[self.curve.name], geometry)
        return [Groove(shape.link, shape.places, self.end, curve=shape.name)]

    def equation(self, values: Values, ground: str) -> str:
        return f"{self.end} stays on the curve {self.curve.name}"


def _table_of_lengths(shape: Shape, numbers: Array, rows: int) -> Array:
    """The numbers of `_ArcLength`. Each of the curve's own pieces is cut into equal parts."""
    xp, span = namespace(numbers), span_of(shape)
    ends = xp.append(xp.clip(shape.starts(numbers), 0.0, span), span)
    parts = rows // (len(ends) - 1)
    widths = xp.repeat(xp.diff(ends) / parts, parts)
    starts = xp.repeat(ends[:-1], parts) + widths * np.tile(np.arange(parts), len(ends) - 1)
    speeds = abs(sampled(shape, starts[:, None] + widths[:, None] * _SHARES, numbers, 2)[1])
    terms = widths[:, None] * speeds @ _INTEGRAL.T
    lengths, is_used = terms.sum(axis=1), widths > 0
    table = xp.column_stack([starts, xp.where(is_used, widths, 1.0), xp.cumsum(lengths) - lengths, terms])
    table = xp.where(is_used[:, None], table, UNUSED)[xp.argsort(~is_used, stable=True)]
    return xp.append(lengths.sum(), table)
