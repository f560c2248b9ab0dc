"""What cams and curved slots share: a place that moves along a curve.

The place is reached by two lines on the curve's link, one along each of its axes. A further coordinate u is the curve's
parameter, and two relations make the lines' travels the curve's x(u) and y(u).
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mechgraph.arithmetic import Array, Number, cross, namespace, square, unit
from mechgraph.model.curves.shapes import OPEN, Shape, sampled, span_of, with_tangent
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Joint, Line, Relation, Touch, Values, Variable
from mechgraph.model.joints.curves import Curve
from mechgraph.model.joints.wrenches import Wrenches
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table

_SAMPLES = 720


@dataclass(frozen=True)
class Coordinate:
    """x or y of a curve, or of one parallel to it. Its numbers are how far that lies to the left, and the curve's."""

    shape: Shape
    axis: int
    is_offset: bool

    def terms(self, u: Number, numbers: Array, count: int) -> list[Any]:
        if not self.is_offset:
            return self.shape.at(u, numbers[1:], count)[self.axis].terms
        places, (x, y) = with_tangent(self.shape, u, numbers[1:], count)
        return (places[self.axis] + (x if self.axis else y * -1.0) / (x * x + y * y) ** 0.5 * numbers[0]).terms

    def joins(self, numbers: Array) -> Array:
        return self.shape.joins(numbers[1:])


@dataclass(frozen=True)
class OnCurve(Joint):
    KIND: ClassVar[str] = "cam"

    name: str
    curve: Curve
    base: str
    """The first point of the curve's link."""
    end: str
    """The point that keeps to the curve. For a flat face, no link names it."""

    @staticmethod
    def read_curve(row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Curve, str]:
        """With the first point of its link."""
        curves = {joint.name: joint for joint in earlier if isinstance(joint, Curve)}
        curve = curves[row.name("curve", "curve", curves)]
        return curve, linkage.points_of(curve.link)[0]

    @staticmethod
    def read_point(row: Table, linkage: Linkage, curve: Curve) -> str:
        if (point := row.name("point", "point", linkage.points)) in linkage.points_of(curve.link):
            row.fail(f"{point} is a point of {curve.link}, so it cannot move along {curve.name}. Name another.")
        return point

    @property
    def lines(self) -> tuple[Line, ...]:
        foot, link = f"({self.name}.x, 0)", self.curve.link
        return (
            Line(f"({self.name}.x)", self.base, foot, link, inside=self.name),
            Line(f"({self.name}.y)", foot, self.end, link, direction=1j, inside=self.name),
        )

    @property
    def wheels(self) -> tuple[tuple[str, str], ...]:
        return ((self.wheel.name, self.name),)

    @property
    def wheel(self) -> Variable:
        return Variable("wheel", f"({self.name}.u)")

    @property
    def ends(self) -> Iterable[tuple[str, str, float]]:
        return [] if self.curve.shape.is_closed else [(self.wheel.name, self.curve.name, OPEN)]

    def samples(self, geometry: Geometry) -> tuple[Array, Array, Array]:
        """u, and the curve's places and unit tangents there, in its link's frame."""
        u = np.linspace(0, span_of(self.curve.shape), _SAMPLES, endpoint=not self.curve.shape.is_closed)
        places, rates = sampled(self.curve.shape, u, geometry.curves[self.curve.name]["numbers"], 2)
        return namespace(places).asarray(u), places, unit(rates)

    def outside(self, places: Array, tangents: Array) -> Number:
        """+1 if that is the left of the curve, and −1 if it is the right."""
        return namespace(places).where(cross(places - places.mean(), tangents).sum() > 0, -1.0, 1.0)

    def nearest(self, geometry: Geometry, radius: Number) -> tuple[Number, Number, Number]:
        """Where the point is drawn: u; the side, which is +1 for the left; and the centre of a roller that touches."""
        u, places, tangents = self.samples(geometry)
        if (drawn := geometry.drawn_in_frame(self.end, self.curve.link)) is None:
            k, side = 0, self.outside(places, tangents)
        else:
            xp, k = namespace(places, drawn), square(places - drawn).argmin()
            u, places, tangents = map(xp.asarray, (u, places, tangents))
            height = cross(tangents[k], drawn - places[k])
            side = xp.where(abs(height) > radius / 20, xp.sign(height), self.outside(places, tangents))
        return u[k], side, places[k] + 1j * side * radius * tangents[k]

    def drawn_at(self, geometry: Geometry, u: Number, place: Number, side: Number, offset: Number = 0.0) -> Values:
        """The joint's values. It tells the drawing where the contact is."""
        base, curve = geometry.frames[self.curve.link][self.base], geometry.curves[self.curve.name]
        geometry.drawn_wheels[self.wheel.name] = u
        geometry.drawn_travels |= {self.lines[0].name: (place - base).real, self.lines[1].name: (place - base).imag}
        return {**curve, "base": base, "side": side, "offset": offset}

    def generic(self, draw: Callable[[], float]) -> Values:
        return {"numbers": np.zeros(0), "base": 0j, "offset": 0.0}

    @property
    def is_offset(self) -> bool:
        return False

    def relations(self, values: Values) -> list[Relation]:
        numbers, base = before(values["numbers"], values["offset"]), values["base"]
        return [
            Relation(
                f"the contact {self.name}",
                self.KIND,
                [(Variable("travel", line.name), 1.0)],
                -origin,
                is_angle=False,
                function=Coordinate(self.curve.shape, axis, self.is_offset),
                argument=[(self.wheel, 1.0)],
                numbers=numbers,
            )
            for axis, (line, origin) in enumerate(zip(self.lines, (base.real, base.imag)))
        ]

    def touch(self, values: Values, angles: Mapping[str, Array]) -> Touch:
        tangent = unit(sampled(self.curve.shape, angles[self.wheel.name], values["numbers"], 2)[1])
        x, y = (Variable("travel", line.name) for line in self.lines[:2])
        return Touch(
            self.name, [(x, tangent.real), (y, tangent.imag)], 1j * values["side"] * tangent, self.KIND == "cam"
        )

    def react(self, values: Values, multipliers: Sequence[Array], wrenches: Wrenches) -> None:
        wrenches.add_force(self.name, self.curve.link, None, wrenches.lines[self.lines[1].name])


def before(numbers: Array, *others: Number) -> Array:
    """An array, with some more numbers at its start."""
    xp = namespace(numbers, *others)
    return xp.concatenate([xp.asarray(others, float), numbers])
