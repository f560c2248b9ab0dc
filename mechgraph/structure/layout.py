"""A topology's unknowns, the parts that its loops run through, and its linear relations."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mechgraph.model.arithmetic import Number
from mechgraph.model.elements import Gear, Input, Topology
from mechgraph.model.varying_gears import VaryingGear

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

    source: VaryingGear
    argument: Row


class Layout:
    """Numbers the coordinates: the angles of the moving links, cylinders and counting wheels, and then the travels."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        moving = [link.name for link in topology.links if link.name != topology.ground]
        self.angle_of = {name: k for k, name in enumerate(moving)} | {topology.ground: GROUND}
        lines = [(j.name, (j.along[0], j.point), self.angle_of[j.guide]) for j in topology.joints]
        lines += [(c.name, c.ends, len(moving) + k) for k, c in enumerate(topology.cylinders)]

        angles = [Coordinate(name) for name in (*moving, *(cylinder.name for cylinder in topology.cylinders))]
        self.counters = [len(angles) + k for k in range(len(topology.varying))]
        """The angle of the wheel that counts each varying gear's turns."""
        angles += [Coordinate(topology.gears[each.gear].driver) for each in topology.varying]
        self.coordinates = (*angles, *(Coordinate(name, guide) for name, _, guide in lines))
        self.guides = tuple(coordinate.guide for coordinate in self.coordinates)
        self.travel_of = {name: len(angles) + k for k, (name, _, _) in enumerate(lines)}

        def part(name: str, points: tuple[str, ...], coordinate: int, *guide: int) -> Part:
            return Part(name, points, coordinate, bool(guide), frozenset({coordinate, *guide} - {GROUND}))

        self.parts = (
            *(part(link.name, link.points, self.angle_of[link.name]) for link in topology.links),
            *(part(name, ends, self.travel_of[name], guide) for name, ends, guide in lines),
        )
        self.cylinder_lengths = [self.travel_of[cylinder.name] for cylinder in topology.cylinders]
        self.origin = topology.points_of(topology.ground)[0]
        self.sliders = tuple(joint for joint in topology.joints if joint.link)
        self.bends = {
            len(self.sliders) + each.gear: Bend(each, self.turned(topology.gears[each.gear]))
            for each in topology.varying
        }
        """By relation."""

    def turned(self, gear: Gear) -> Row:
        """The driver's angle against the carrier."""
        return _row((self.angle_of[gear.driver], 1.0), (self.angle_of[gear.carrier], -1.0))

    def relations(self, ratios: Sequence[Number], radii: Sequence[Number], counts: Sequence[Number]) -> list[Row]:
        """The linear parts of the relations: sliders, then gears, racks, counting wheels, locks and inputs."""
        topology, angle = self.topology, self.angle_of
        rows = [_row((angle[slider.link or ""], 1.0), (angle[slider.guide], -1.0)) for slider in self.sliders]
        rows += [
            _row((angle[gear.follower], 1.0), (angle[gear.driver], -ratio), (angle[gear.carrier], ratio - 1.0))
            for gear, ratio in zip(topology.gears, ratios)
        ]
        for rack, radius in zip(topology.racks, radii):
            guide = angle[topology.joint(rack.joint).guide]
            rows.append(_row((self.travel_of[rack.joint], 1.0), (angle[rack.pinion], -radius), (guide, radius)))
        for counter, bend, count in zip(self.counters, self.bends.values(), counts):
            rows.append({counter: 1.0} | {k: -count * weight for k, weight in bend.argument.items()})
        return rows + [self.input_row(drive) for drive in topology.locks + topology.inputs]

    def relation_names(self) -> list[str]:
        return [
            *(f"slider {slider.name}" for slider in self.sliders),
            *(f"gears {gear.driver} and {gear.follower}" for gear in self.topology.gears),
            *(f"rack {rack.joint}" for rack in self.topology.racks),
            *(f"the turns of {self.coordinates[k].name}" for k in self.counters),
            *(f"the lock on {lock.name}" for lock in self.topology.locks),
            *(f"input {drive.name}" for drive in self.topology.inputs),
        ]

    def input_row(self, drive: Input) -> Row:
        if drive.link and drive.relative_to:
            return _row((self.angle_of[drive.link], 1.0), (self.angle_of[drive.relative_to], -1.0))
        return {self.travel_of[drive.joint or ""]: 1.0}


def _row(*terms: tuple[int, Number]) -> Row:
    return {coordinate: weight for coordinate, weight in terms if coordinate != GROUND}


def names(layout: Layout, coordinates: Iterable[int]) -> list[str]:
    """The distinct names of some coordinates."""
    return list(dict.fromkeys(layout.coordinates[k].name for k in coordinates))
