"""Gears whose ratio varies: θb − θc = f(θa − θc) + phase, for an expression f in `angle`.

f is split into a mean ratio, which the solver treats as it does any gear's, and a remainder that repeats after some
whole turns of a. A further wheel, which turns once in so many, counts them, so that a cycle is a cycle of f too.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mechgraph.arithmetic import DEGREE, TURN, Array, Number, namespace
from mechgraph.model.curves.shapes import variable
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Given, Joint, Relation, Values, Variable, angle_text, offset_text, turning
from mechgraph.model.joints.gears import Gears
from mechgraph.model.joints.symbols import Profile, Symbol, profile
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table, fail, read_number
from mechgraph.numerics.series import Series
from mechgraph.numerics.tolerances import DISTINCT, REPEATS, TINY

_LONGEST_PERIOD = 24
_POINTS = 720
"""Of a pitch curve, for each turn of the driver."""
_PROBES = np.array([7.0, 61.0, 139.0, 227.0, 313.0])
_NEVER_REPEATS = np.sqrt(0.5)
"""The counting wheel's ratio where the remainder has no period."""


@dataclass(frozen=True)
class _Function:
    expression: Expression
    joins = None

    @property
    def parameter_names(self) -> list[str]:
        return sorted(self.expression.names - {"angle", "pi"})

    def value(self, angle: Any, parameters: Sequence[Number]) -> Any:
        """f, in radians, of angles in radians or of a `Series` of them."""
        values = map(angle.like, parameters) if isinstance(angle, Series) else parameters
        return self.expression.evaluate(dict(zip(self.parameter_names, values), angle=angle / DEGREE)) * DEGREE

    def terms(self, argument: Number, numbers: Array, count: int) -> list[Any]:
        """Of the remainder. The numbers are the mean ratio, and then the parameters."""
        turned = variable(argument, count) if count > 1 else argument
        remainder = self.value(turned, list(numbers[1 : 1 + len(self.parameter_names)])) - turned * numbers[0]
        return remainder.terms if count > 1 else [remainder]


@dataclass(frozen=True)
class VaryingGears(Gears):
    MARK, AS_DRAWN = "function", None

    function: _Function

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        links = cls.read_links(row, linkage)
        row.one_of("ratio", "teeth", "radii", "function")
        if "mesh" in row:
            row.fail("the sign of 'function' already gives the mesh. Remove 'mesh'.")
        where = row.at("function")
        function = read_number(row["function"], where, {*row.parameters, "angle"})
        if "angle" not in function.names:
            fail(where, f"'{function.text}' does not depend on the driver. Write it in terms of `angle`, in degrees.")
        if corner := function.corner:
            fail(
                where, f"{corner} gives the motion a corner, where it has no rates. Use smooth functions of the angle."
            )
        return cls(*links, None, _Function(function)), row.numbers("phase")

    @property
    def wheels(self) -> tuple[tuple[str, str], ...]:
        return ((self.function.expression.where, self.driver),)

    def measure(self, given: Given, geometry: Geometry) -> Values:
        """The mean `ratio`, and the `count` of the wheel's turns for one of the driver.

        The least period is that over which f gains the same from every probe.
        """
        expression, turns = self.function.expression, np.arange(_LONGEST_PERIOD + 1)
        parameters = tuple(geometry.parameters[name] for name in self.function.parameter_names)
        values = self.function.value((_PROBES + 360.0 * turns[:, None]) * DEGREE, parameters)
        xp, gains = namespace(values), (values[1:] - values[0]) / TURN
        repeats = xp.ptp(gains, axis=1) < REPEATS * (1 + abs(gains).max(axis=1))
        first = repeats.argmax()
        geometry.require(
            xp.isfinite(values[0]).any(),
            lambda: f"{expression.where}: '{expression.text}' has no finite value. Check the numbers in it.",
        )
        return {
            "ratio": xp.where(repeats.any(), gains[first, 0] / (first + 1), 0.0),
            "count": xp.where(repeats.any(), 1 / (first + 1), _NEVER_REPEATS),
            "phase": geometry.value(given["phase"]) * DEGREE if "phase" in given else 0.0,
            "parameters": parameters,
        }

    def generic(self, draw: Callable[[], float]) -> Values:
        return {"ratio": draw(), "count": draw(), "phase": 0.0, "parameters": ()}

    def relations(self, values: Values) -> list[Relation]:
        (mean,), numbers = super().relations(values), (values["ratio"], *values["parameters"])
        counted = [(Variable("wheel", self.wheels[0][0]), 1.0), *turning(self.driver, self.carrier, -values["count"])]
        return [
            mean._replace(function=self.function, argument=turning(self.driver, self.carrier), numbers=numbers),
            Relation(f"the turns of {self.driver}", "gears", counted, is_geared=True),
        ]

    def equation(self, values: Values, ground: str) -> str:
        follower, driver = angle_text(self.follower, self.base, ground), angle_text(self.driver, self.carrier, ground)
        phase = offset_text(values["phase"], True)
        return f"{follower} = {self.function.expression.text}{phase}, where angle = {driver}"

    def profiles(self, values: Values, geometry: Geometry) -> Iterator[Profile]:
        """The pitch curves, which roll on each other at the point where the two wheels' speeds are equal."""
        axles = self.axles(geometry.linkage)
        if not (axles[0] and axles[1]):
            return
        span = geometry.frames[self.carrier][axles[1]] - geometry.frames[self.carrier][axles[0]]
        turns = (
            1 / values["count"] * min(max(1 / (abs(values["ratio"]) / values["count"] + TINY), 1.0), _LONGEST_PERIOD)
        )
        turned = np.linspace(0, TURN * turns, round(_POINTS * turns) + 1)
        ratio, followed = self.ratio_at(values, turned), self.function.value(turned, values["parameters"])
        if span and abs(ratio - 1).min() > 0.05:  # at equal speeds, that point is infinitely far
            arms = ratio * np.exp(-1j * turned), np.exp(-1j * (followed + values["phase"]))
            for link, axle, arm in zip((self.driver, self.follower), axles, arms):
                places = geometry.frames[link][axle or ""] + span * arm / (ratio - 1)
                yield Profile(
                    f"pitch curve of {link}", link, places, bool(abs(places[-1] - places[0]) < DISTINCT * abs(span))
                )

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterator[Symbol]:
        for shape in self.profiles(values, geometry):
            yield profile(shape._replace(places=shape.places[::5]), geometry.frames[shape.link])

    def ratio_at(self, values: Values, turned: Array) -> Number:
        return self.function.value(Series([turned, 1.0]), values["parameters"]).terms[1] + 0 * turned
