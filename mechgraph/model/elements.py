"""A model's parts, split in two: the names that say what joins what, and the numbers that size it."""

from collections.abc import Mapping
from typing import NamedTuple

from mechgraph.model.expression import Expression


class Link(NamedTuple):
    name: str
    points: tuple[str, ...]


class Joint(NamedTuple):
    """`point` stays on the line `along`, fixed in `guide`. A slider keeps `link` from turning; a slot has none."""

    name: str
    point: str
    along: tuple[str, str]
    guide: str
    link: str | None


class Cylinder(NamedTuple):
    """The line between two points, whose length is an input."""

    name: str
    ends: tuple[str, str]


class Gear(NamedTuple):
    driver: str
    follower: str
    carrier: str


class Rack(NamedTuple):
    pinion: str
    joint: str


class Input(NamedTuple):
    """The angle of `link` against `relative_to`, or else the travel of `joint`, which may be a cylinder."""

    name: str
    link: str | None = None
    relative_to: str | None = None
    joint: str | None = None

    @property
    def is_angle(self) -> bool:
        return self.link is not None


class Topology(NamedTuple):
    """Everything but the numbers. Models with equal topologies share their compiled code."""

    links: tuple[Link, ...]
    ground: str
    joints: tuple[Joint, ...]
    cylinders: tuple[Cylinder, ...]
    gears: tuple[Gear, ...]
    racks: tuple[Rack, ...]
    inputs: tuple[Input, ...]

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(point for link in self.links for point in link.points))

    def points_of(self, link: str) -> tuple[str, ...]:
        return next(candidate.points for candidate in self.links if candidate.name == link)

    def links_at(self, *points: str) -> list[str]:
        """The links that hold all of these points."""
        return [link.name for link in self.links if set(points) <= set(link.points)]

    def joint(self, name: str) -> Joint:
        return next(joint for joint in self.joints if joint.name == name)


Position = tuple[Expression, Expression]


class GearNumbers(NamedTuple):
    """Either `ratio`, or the `sizes` of the two wheels with the sign that their mesh gives."""

    ratio: Expression | None
    sizes: tuple[Expression, Expression] | None
    sign: int
    phase: Expression | None


class RackNumbers(NamedTuple):
    radius: Expression
    phase: Expression | None


class Numbers(NamedTuple):
    """The model's expressions. Tuples run parallel to the topology's, and None means 'as drawn'."""

    parameters: Mapping[str, Expression]  # each after those that it uses
    frames: Mapping[str, Mapping[str, Position]]
    points: Mapping[str, Position]
    lengths: Mapping[frozenset[str], Expression]
    slider_angles: tuple[Expression | None, ...]
    gears: tuple[GearNumbers, ...]
    racks: tuple[RackNumbers, ...]
    starts: tuple[Expression | None, ...]
