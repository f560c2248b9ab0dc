"""A topology's unknowns, the parts that its loops run through, and its linear relations."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Number, Rows
from mechgraph.model.joints.base import ORIGIN, Nonlinearity, Relation, Terms, Variable
from mechgraph.model.topology import Input, Topology

GROUND = -1
"""In place of a coordinate: the fixed link, whose angle is zero."""

ANGLE = -2
"""In place of a guide: the coordinate is an angle, not a travel."""


class Coordinate(NamedTuple):
    """A link's angle, a cylinder's angle, or a travel along a line that turns with the coordinate `guide`."""

    name: str
    guide: int = ANGLE

    @property
    def is_angle(self) -> bool:
        return self.guide == ANGLE


class Part(NamedTuple):
    """What ties points together: a link, or the stretch from a guide's first point to the point that slides on it."""

    name: str
    points: tuple[str, ...]
    coordinate: int
    slides: bool
    needs: frozenset[int]  # the coordinates that give the vectors between its points


class Leg(NamedTuple):
    """The vector from one point of a part to another."""

    part: Part
    start: str
    end: str


Row = dict[int, Number]
"""A linear relation's coefficient for each coordinate in it."""


class Bend(NamedTuple):
    """The part of a relation that is not linear: a function of one sum of coordinates."""

    function: Nonlinearity
    argument: Row


class Layout:
    """Numbers the coordinates: the angles of the moving links, cylinders and joints' wheels, then the travels."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        moving = [link.name for link in topology.links if link.name != topology.ground]
        self.angle_of = {name: k for k, name in enumerate(moving)} | {topology.ground: GROUND}
        swinging = {line.name: k for k, line in enumerate(topology.cylinders, len(moving))}
        wheels = [wheel for joint in topology.joints for wheel in joint.wheels]
        angles = [Coordinate(name) for name in (*moving, *swinging, *(shown for _, shown in wheels))]
        self.wheel_of = {name: k for k, (name, _) in enumerate(wheels, len(moving) + len(swinging))}
        self.travel_of = {line.name: k for k, line in enumerate(topology.lines, len(angles))}
        guides = [self.angle_of[line.guide] if line.guide else swinging[line.name] for line in topology.lines]
        self.coordinates = (*angles, *map(Coordinate, (line.inside or line.name for line in topology.lines), guides))
        self.shown_travels = {line.name: self.travel_of[line.name] for line in topology.travels}
        self.guides = tuple(coordinate.guide for coordinate in self.coordinates)

        def part(name: str, points: tuple[str, ...], coordinate: int, *guide: int) -> Part:
            return Part(name, points, coordinate, bool(guide), frozenset({coordinate, *guide} - {GROUND}))

        points = dict(topology.links)
        if any(line.start == ORIGIN for line in topology.lines):
            points[topology.ground] += (ORIGIN,)
        self.parts = (
            *(part(link, own, self.angle_of[link]) for link, own in points.items()),
            *(
                part(n.name, (n.start, n.end), self.travel_of[n.name], guide)
                for n, guide in zip(topology.lines, guides)
            ),
        )
        self.points = tuple(dict.fromkeys(point for part in self.parts for point in part.points))
        """The model's, and any that only lines have."""
        self.cylinder_lengths = [self.travel_of[name] for name in swinging]
        self.origin = topology.points_of(topology.ground)[0]
        self._relate()

    def _relate(self) -> None:
        topology = self.topology
        random = np.random.default_rng(0)
        own = [joint.relations(joint.generic(lambda: 1.3 + random.random())) for joint in topology.joints]
        self.relation_counts = list(map(len, own))
        """For each joint."""
        self.relations = self.with_inputs([relation for some in own for relation in some], [0.0] * len(topology.locks))
        """With numbers in general position."""
        self.bends = {r: Bend(n.function, self.row(n.argument)) for r, n in enumerate(self.relations) if n.function}
        """By relation."""
        self.shown_angles = {name: self.input_row(angle) for name, angle in topology.angles.items()}

    def with_inputs(self, relations: Sequence[Relation], locked: Sequence[Number]) -> list[Relation]:
        """The joints' relations, and then those of the locks, at these values, and of the inputs."""
        locks = zip(self.topology.locks, locked, strict=True)
        return [
            *relations,
            *(Relation(f"the lock on {lock.name}", "held", lock.terms, at, lock.is_angle) for lock, at in locks),
            *(Relation(f"input {n.name}", "input", n.terms, is_angle=n.is_angle) for n in self.topology.inputs),
        ]

    def index(self, variable: Variable) -> int:
        return {"angle": self.angle_of, "travel": self.travel_of, "wheel": self.wheel_of}[variable.kind][variable.name]

    def row(self, terms: Terms) -> Row:
        row: Row = {}
        for variable, weight in terms:
            if (k := self.index(variable)) != GROUND:
                row[k] = row[k] + weight if k in row else weight
        return row

    def input_row(self, drive: Input) -> Row:
        return self.row(drive.terms)


def weighted(row: Row, q: Rows, zero: Number) -> Number:
    """The sum of the coordinates with a row's weights, which are plain numbers."""
    total = None
    for k, weight in row.items():
        term = q[k] if weight == 1 else weight * q[k]
        total = term if total is None else total + term
    return zero if total is None else total


def names(layout: Layout, coordinates: Iterable[int]) -> list[str]:
    """The distinct names of some coordinates."""
    return list(dict.fromkeys(layout.coordinates[k].name for k in coordinates))
