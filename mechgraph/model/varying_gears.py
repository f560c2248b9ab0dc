"""Gears whose ratio varies: θb − θc = f(θa − θc) + phase, for an expression f in `angle`.

f is split into a mean ratio, which the solver treats as it does any gear's, and a remainder that repeats after some
whole turns of a. A further wheel, which turns once in so many, counts them, so that a cycle is a cycle of f too.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mechgraph.model.arithmetic import DEGREE, Array, Number, namespace
from mechgraph.model.expression import Expression
from mechgraph.model.power_series import Series
from mechgraph.model.tables import Table, fail, read_number

_LONGEST_PERIOD = 24
_PROBES = np.array([7.0, 61.0, 139.0, 227.0, 313.0])
_NEVER_REPEATS = np.sqrt(0.5)
"""The counting wheel's ratio where the remainder has no period."""


class Variation(NamedTuple):
    """A function's numbers at given parameter values."""

    ratio: Number
    """The mean."""
    count: Number
    """The turns of the counting wheel for one of the driver."""
    parameters: tuple[Number, ...]


class VaryingGear(NamedTuple):
    gear: int
    """Its number among the gears."""
    function: Expression

    @property
    def parameter_names(self) -> list[str]:
        return sorted(self.function.names - {"angle", "pi"})

    def value(self, angle: Any, parameters: Sequence[Number]) -> Any:
        """f, in radians, of angles in radians or of a `Series` of them."""
        values = map(angle.like, parameters) if isinstance(angle, Series) else parameters
        return self.function.evaluate(dict(zip(self.parameter_names, values), angle=angle / DEGREE)) * DEGREE

    def ratio_at(self, angle: Array, parameters: Sequence[Number]) -> Array:
        return self.value(Series([angle, 1.0]), parameters).terms[1] + 0 * angle

    def measure(self, known: Mapping[str, Number], require: Callable[[Number, Callable[[], str]], None]) -> Variation:
        """The least period is that over which f gains the same from every probe."""
        parameters, turns = tuple(known[name] for name in self.parameter_names), np.arange(_LONGEST_PERIOD + 1)
        values = self.value((_PROBES + 360.0 * turns[:, None]) * DEGREE, parameters)
        xp, gains = namespace(values), (values[1:] - values[0]) / (2 * np.pi)
        repeats = xp.ptp(gains, axis=1) < 1e-11 * (1 + abs(gains).max(axis=1))
        first = repeats.argmax()
        require(
            xp.isfinite(values[0]).any(),
            lambda: f"{self.function.where}: '{self.function.text}' has no finite value. Check the numbers in it.",
        )
        ratio = xp.where(repeats.any(), gains[first, 0] / (first + 1), 0.0)
        return Variation(ratio, xp.where(repeats.any(), 1 / (first + 1), _NEVER_REPEATS), parameters)


def read_function(row: Table) -> Expression:
    where = row.at("function")
    function = read_number(row["function"], where, {*row.parameters, "angle"})
    if "angle" not in function.names:
        fail(where, f"'{function.text}' does not depend on the driver. Write it in terms of `angle`, in degrees.")
    if corner := _corner(function.tree):
        fail(where, f"{corner} gives the motion a corner, where it has no rates. Use smooth functions of the angle.")
    return function


def _corner(tree: Any) -> str | None:
    if not isinstance(tree, tuple):
        return None
    if tree[0] in ("abs", "min", "max"):
        return tree[0]
    return next(filter(None, map(_corner, tree[1:])), None)
