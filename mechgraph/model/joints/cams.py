"""Followers on a cam: a roller or a knife edge, whose centre keeps a fixed distance from the curve; or a flat face."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mechgraph.arithmetic import TURN, Array, Number, angle, cross, dot, namespace, unit
from mechgraph.errors import listed
from mechgraph.model.curves.shapes import Shape, curvatures, sampled, span_of, variable, with_tangent
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Given, Joint, Line, Relation, Toleranced, Touch, Values, Variable, turning
from mechgraph.model.joints.curves import Curve
from mechgraph.model.joints.on_curves import OnCurve, before
from mechgraph.model.joints.symbols import Corner, Symbol
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table
from mechgraph.numerics.bisection import bisected
from mechgraph.wording import length

_SAMPLES, _HALVINGS = 4000, 42


@dataclass(frozen=True)
class Follower(OnCurve):
    TABLE, FEATURE = "cams", "a cam"
    KEYS = ("name", "curve", "point", "radius", "along")

    @staticmethod
    def read_name(row: Table, curve: Curve, part: str, earlier: Sequence[Joint]) -> str:
        is_taken = any(isinstance(joint, OnCurve) and joint.name == curve.name for joint in earlier)
        return row.name("name", "joint", default=f"{curve.name}-{part}" if is_taken else curve.name)

    def room(self, values: Values, u: Array) -> Array:
        """Negative where the curve bends too tightly for the follower."""
        raise NotImplementedError

    def undercuts(self, values: Values) -> Iterable[tuple[str, float]]:
        u = np.linspace(0, span_of(self.curve.shape), _SAMPLES + 1)
        fits = self.room(values, u) > 0
        changes = np.flatnonzero(fits[:-1] != fits[1:])
        if not changes.size:
            return []
        borders = bisected(
            lambda at: (self.room(values, at) > 0) == fits[changes], u[changes], u[changes + 1], _HALVINGS
        )
        return [(self.wheel.name, float(value)) for value in borders]

    def tightest(self, values: Values) -> tuple[str, float] | None:
        """Where the follower does not fit: the worst place in words, and the curve's curvature there."""
        u = np.linspace(0, span_of(self.curve.shape), _SAMPLES + 1)
        if (room := self.room(values, u)).min() > 0:
            return None
        worst = u[[room.argmin()]]
        (place,) = np.round(sampled(self.curve.shape, worst, values["numbers"])[0], 9) + 0j
        return f"({place.real:.4g}, {place.imag:.4g})", float(
            abs(curvatures(self.curve.shape, worst, values["numbers"])[0])
        )


@dataclass(frozen=True)
class Roller(Follower):
    has_radius: bool

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        curve, base = cls.read_curve(row, linkage, earlier)
        row.one_of("point", "along")
        point = cls.read_point(row, linkage, curve)
        return cls(cls.read_name(row, curve, point, earlier), curve, base, point, "radius" in row), row.numbers(
            "radius"
        )

    @property
    def is_offset(self) -> bool:
        return self.has_radius

    def measure(self, given: Given, geometry: Geometry) -> Values:
        radius = geometry.length(given["radius"]) if self.has_radius else 0.0
        u, side, centre = self.nearest(geometry, radius)
        if not self.has_radius and self.curve.shape.is_closed:  # it is drawn on the curve, which shows no side
            side = self.outside(*self.samples(geometry)[1:])
        return self.drawn_at(geometry, u, centre, side, side * radius)

    def touch(self, values: Values, angles: Mapping[str, Array]) -> Touch:
        return super().touch(values, angles)._replace(only_pushes=self.has_radius or self.curve.shape.is_closed)

    def room(self, values: Values, u: Array) -> Array:
        return 1 - values["offset"] * curvatures(self.curve.shape, u, values["numbers"])

    def equation(self, values: Values, ground: str) -> str:
        where = f"{abs(values['offset']):.6g} from" if self.has_radius else "on"
        return f"{self.end} stays {where} the curve {self.curve.name}"

    def remarks(self, given: Given, geometry: Geometry, units: str | None) -> Iterator[str]:
        if found := self.tightest(values := self.measure(given, geometry)):
            yield (
                f"The roller at {self.end}, of radius {length(abs(values['offset']), units, 4)}, is too large for a "
                f"hollow of {self.curve.name}, whose radius is {length(1 / found[1], units, 4)} at {found[0]}. "
                "It cannot follow the curve there."
            )

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        link, radius = geometry.linkage.links_at(self.end)[-1], float(abs(values["offset"]))
        return [Symbol((Corner(self.end),), link=link, radius=radius)] if radius else []

    def as_made(self, values: Values, row: dict[str, Any], toleranced: Toleranced) -> dict[str, Any]:
        return (
            row | {"radius": toleranced(f"{self.end}.radius", abs(values["offset"]), False)} if self.has_radius else row
        )


@dataclass(frozen=True)
class _Direction:
    """How far a curve's tangent strays from a steady turning. Its numbers are that rate, its start, and the curve's."""

    shape: Shape

    def terms(self, u: Number, numbers: Array, count: int) -> list[Any]:
        (x, y), steady = (
            with_tangent(self.shape, u, numbers[2:], count)[1],
            variable(u, count) * numbers[0] + numbers[1],
        )
        functions = namespace(steady)
        cosine, sine = functions.cos(steady), functions.sin(steady)
        return functions.arctan2(y * cosine - x * sine, x * cosine + y * sine).terms

    def joins(self, numbers: Array) -> Array:
        return self.shape.joins(numbers[2:])


@dataclass(frozen=True)
class FlatFace(Follower):
    """The contact slides along the face, which is parallel to the curve there. Its travel has the joint's name."""

    MARK = "along"

    face: Line

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        (curve, base), along = cls.read_curve(row, linkage, earlier), row.two_names("along", "point", linkage.points)
        row.one_of("point", "along")
        if "radius" in row:
            row.fail("a flat face has no radius. Remove it, or give a roller's 'point'.")
        if not (links := [link for link in linkage.links_at(*along) if link != curve.link]):
            row.fail(
                f"the face must be on a link that holds {listed(along)}, and not on {curve.link}. Put both on one."
            )
        name = cls.read_name(row, curve, links[0], earlier)
        contact = f"({name})"
        return cls(name, curve, base, contact, Line(name, along[0], contact, links[0], along)), {}

    @property
    def lines(self) -> tuple[Line, ...]:
        return *super().lines, self.face

    def measure(self, given: Given, geometry: Geometry) -> Values:
        """The face runs with the curve if `way` is 1, and against it if that is −1."""
        u, places, tangents = self.samples(geometry)
        link, guide = self.curve.link, self.face.guide or ""
        start, end = (geometry.drawn_in_frame(point, link) for point in self.face.along)
        in_guide = geometry.frames[guide][self.face.along[1]] - geometry.frames[guide][self.face.along[0]]
        if start is None or end is None:
            start = places[0]
            end = start + in_guide * namespace(places, in_guide).exp(1j * geometry.turned(guide, link))
        xp, along = namespace(places, start, end), unit(end - start)
        u, places, tangents = map(xp.asarray, (u, places, tangents))
        heights = cross(along, places - start)
        k = (heights * xp.sign(heights.mean())).argmin()
        way, toward = xp.where(dot(tangents[k], along) < 0, -1.0, 1.0), xp.where(heights.mean() > 0, -1.0, 1.0)

        directions = xp.unwrap(angle(tangents))
        rate = (
            -self.outside(places, tangents) if self.curve.shape.is_closed else (directions[-1] - directions[0]) / u[-1]
        )
        first = (directions - rate * u).mean()
        phase = first + (way < 0) * np.pi - angle(in_guide)
        phase += TURN * xp.round((geometry.turned(guide, link) - rate * u[k] - phase) / TURN)
        geometry.drawn_travels[self.name] = dot(places[k] - start, along)
        values = self.drawn_at(geometry, u[k], places[k], way * toward)
        return {**values, "way": way, "rate": rate, "first": first, "phase": phase}

    def generic(self, draw: Callable[[], float]) -> Values:
        return {**super().generic(draw), "rate": draw(), "first": 0.0, "phase": 0.0}

    def relations(self, values: Values) -> list[Relation]:
        parallel = Relation(
            f"the face of {self.name}",
            self.KIND,
            [*turning(self.face.guide or "", self.curve.link), (self.wheel, -values["rate"])],
            values["phase"],
            function=_Direction(self.curve.shape),
            argument=[(self.wheel, 1.0)],
            numbers=before(values["numbers"], values["rate"], values["first"]),
        )
        return [*super().relations(values), parallel]

    def touch(self, values: Values, angles: Mapping[str, Array]) -> Touch:
        found = super().touch(values, angles)
        return found._replace(sliding=[*found.sliding, (Variable("travel", self.name), -values["way"])])

    def room(self, values: Values, u: Array) -> Array:
        return -values["side"] * curvatures(self.curve.shape, u, values["numbers"])

    def equation(self, values: Values, ground: str) -> str:
        return f"{'-'.join(self.face.along)} stays tangent to the curve {self.curve.name}"

    def remarks(self, given: Given, geometry: Geometry, units: str | None) -> Iterator[str]:
        if found := self.tightest(self.measure(given, geometry)):
            yield f"{self.curve.name} is flat or hollow at {found[0]}, so a flat face cannot follow it there."

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        ends = (
            Corner(self.face.start, float(end), 8 * way)
            for end, way in ((travels[self.name].min(), -1), (travels[self.name].max(), 1))
        )
        return [Symbol(tuple(ends), self.face.along, self.face.guide, width=4)]
