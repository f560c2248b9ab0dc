"""Laws of motion: a value as a function of time, from an expression, from standard segments, or from a table."""

from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.errors import unknown
from mechgraph.model.expression import Expression
from mechgraph.model.tables import Table, fail, read_number, read_text
from mechgraph.numerics.series import Series

Parameters = Mapping[str, Number]
_PI = np.pi


def _sin(angle: Series) -> Series:
    return namespace(angle).sin(angle)


def _trapezoid(gain: Callable[[Series], Series]) -> Callable[[Series], Series]:
    """`gain` is the rise under an acceleration that peaks at 1."""
    return lambda u: gain(u) * (8 * _PI / (2 + _PI))


def _under_steady_acceleration(u: Series) -> Series:
    return u / (4 * _PI) - 1 / (4 * _PI) ** 2 + (u - 1 / 8) ** 2.0 / 2


_RISES: dict[str, dict[float, Callable[[Series], Series]]] = {
    "dwell": {0: lambda u: u * 0.0},
    "harmonic": {0: lambda u: _sin(u * _PI / 2) ** 2.0},
    "cycloidal": {0: lambda u: u - _sin(u * 2 * _PI) / (2 * _PI)},
    "modified-sine": {
        0: lambda u: (u * _PI - _sin(u * 4 * _PI) / 4) / (4 + _PI),
        1 / 8: lambda u: (u * _PI + 2 - _sin((u * 4 + 1) * _PI / 3) * 9 / 4) / (4 + _PI),
    },
    "modified-trapezoid": {
        0: _trapezoid(lambda u: u / (4 * _PI) - _sin(u * 4 * _PI) / (4 * _PI) ** 2),
        1 / 8: _trapezoid(_under_steady_acceleration),
        3 / 8: _trapezoid(lambda u: u / (4 * _PI) + (u - 1 / 4) / 4 + _sin(u * 4 * _PI) / (4 * _PI) ** 2),
    },
    "polynomial-345": {0: lambda u: u**3.0 * (10 - u * 15 + u**2.0 * 6)},
    "polynomial-4567": {0: lambda u: u**4.0 * (35 - u * 84 + u**2.0 * 70 - u**3.0 * 20)},
}
"""The first half of each rise from 0 to 1, as u goes from 0 to 1, by where its pieces begin. The rest mirrors it."""


class Formula(NamedTuple):
    expression: Expression

    def joins(self, parameters: Parameters) -> list[Number]:
        """The times at which its pieces meet, and that at which it ends."""
        return []

    def terms(self, times: Array, parameters: Parameters, start: Number) -> Series:
        """Its Taylor terms up to the second. `start` is the value that the input has without it."""
        time = _time(times)
        values = {name: time.like(value) for name, value in parameters.items()}
        return time * 0.0 + self.expression.evaluate(values | {"time": time})


class Segment(NamedTuple):
    kind: str
    span: Expression
    to: Expression | None


class Segments(NamedTuple):
    """They count from the input's start, and it rests after the last."""

    segments: tuple[Segment, ...]

    def joins(self, parameters: Parameters) -> list[Number]:
        return [0.0, *accumulate(segment.span.evaluate(parameters) for segment in self.segments)]

    def terms(self, times: Array, parameters: Parameters, start: Number, count: int = 3) -> Series:
        total, level, joins = _time(times, count) * 0.0 + start, 0.0, self.joins(parameters)
        for (kind, _, to), begins, ends in zip(self.segments, joins, joins[1:]):
            if to is not None:
                rise, level = to.evaluate(parameters) - level, to.evaluate(parameters)
                share = (_time(times, count) - begins) / (ends - begins)
                is_over = times > ends if ends is joins[-1] else times >= ends
                total = total + _where(is_over, 1.0, _where(times < begins, 0.0, _rise(kind, share))) * rise
        return total


class Spline(NamedTuple):
    """A cubic spline through a table, with continuous acceleration."""

    times: tuple[float, ...]
    values: tuple[Expression, ...]

    def joins(self, parameters: Parameters) -> list[Number]:
        return list(self.times)

    def terms(self, times: Array, parameters: Parameters, start: Number) -> Series:
        from scipy.interpolate import CubicSpline  # slow to import

        if times.size and not self.times[0] <= times.min() <= times.max() <= self.times[-1]:
            fail(
                self.values[0].where, f"the table runs from {self.times[0]:g} s to {self.times[-1]:g} s. Stay in that."
            )
        values = [value.evaluate(parameters) for value in self.values]
        if (xp := namespace(*values)) is np:
            spline = CubicSpline(self.times, values)
            return Series([spline(times), spline(times, 1), spline(times, 2) / 2])
        weights, table = CubicSpline(self.times, np.eye(len(values))), xp.asarray(values)
        return Series([weights(times) @ table, weights(times, 1) @ table, weights(times, 2) @ table / 2])


Law = Formula | Segments | Spline


def read_law(row: Table) -> Law:
    given, where = row["law"], row.at("law")
    if isinstance(given, Mapping):
        return _spline(Table(given, where, ("time", "value"), row.parameters))
    if isinstance(given, list) or (isinstance(given, str) and ":" in given):
        texts = given.split(",") if isinstance(given, str) else given
        if not texts:
            fail(where, "this has no segments. Write it as 'cycloidal:2:90,dwell:1'.")
        return Segments(tuple(_segment(read_text(text, where), row) for text in texts))
    expression = read_number(given, where, {*row.parameters, "time"})
    if "time" in expression.names and "time" in row.parameters:
        fail(where, "'time' is both a parameter and the time. Rename the parameter.")
    if expression.corner:
        fail(where, f"{expression.corner} gives the motion a corner, where the force has no bound. Use segments.")
    return Formula(expression)


def _segment(text: str, row: Table) -> Segment:
    (kind, *parts), where = (part.strip() for part in text.split(":")), row.at("law")
    if kind not in _RISES:
        fail(where, unknown("kind of segment", kind, _RISES))
    if len(parts) != (1 if kind == "dwell" else 2):
        fail(where, f"cannot read '{text}'. Write a segment as dwell:SPAN, or as cycloidal:SPAN:TO.")
    span, *to = (read_number(part, where, row.parameters) for part in parts)
    return Segment(kind, span, to[0] if to else None)


def _spline(table: Table) -> Spline:
    times, values = table["time"], table["value"]
    if not (isinstance(times, list) and isinstance(values, list) and len(times) == len(values) > 1):
        table.fail("a table needs two or more times in 'time', and a 'value' for each. Make them agree.")
    times = [float(read_number(time, table.at("time"), ()).evaluate({})) for time in times]
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        table.fail("the times must rise. Put them in order, each once.")
    return Spline(tuple(times), tuple(read_number(value, table.where, table.parameters) for value in values))


def _time(times: Array, count: int = 3) -> Series:
    return Series([times, 1.0 + 0 * times, *[0 * times] * (count - 2)])


def _rise(kind: str, share: Series) -> Series:
    is_late = share.terms[0] > 0.5
    u = _where(is_late, 1.0 - share, share)
    rise = u * 0.0
    for begins, piece in _RISES[kind].items():
        rise = _where(u.terms[0] >= begins, piece(u), rise)
    return _where(is_late, 1.0 - rise, rise)


def _where(condition: Number, if_true: Any, if_false: Series) -> Series:
    pairs = zip(if_false.like(if_true).terms, if_false.terms)
    return Series([namespace(condition, a, b).where(condition, a, b) for a, b in pairs])
