"""A model's parts, split in two: the names that say what joins what, and the numbers that size it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from mechgraph.errors import InputError, unknown
from mechgraph.model.expression import Expression
from mechgraph.model.varying_gears import VaryingGear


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
    locks: tuple[Input, ...] = ()
    """Angles and travels that are held still, as they are in one phase of a variable topology."""
    labels: tuple[tuple[str, str], ...] = ()
    """Parts and points that have a second name, each with that name."""
    varying: tuple[VaryingGear, ...] = ()
    """The gears that have a function in the place of a ratio."""

    def own_name(self, name: str) -> str:
        """The part or point that a label stands for, if it is the label of just one and the name of none."""
        owners = [part for part, label in self.labels if label == name]
        return owners[0] if len(owners) == 1 and name not in (*self.points, *self.parts) else name

    def shown(self, name: str) -> str:
        """A name with its label, such as 'Foot (C2)'."""
        return next((f"{label} ({name})" for part, label in self.labels if part == name), name)

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(point for link in self.links for point in link.points))

    def points_of(self, link: str) -> tuple[str, ...]:
        return next(candidate.points for candidate in self.links if candidate.name == link)

    @property
    def pins(self) -> set[str]:
        """The points at which a link is joined to another, or to a cylinder."""
        shared = {point for point in self.points if len(self.links_at(point)) > 1}
        return shared.union((joint.point for joint in self.joints), *(cylinder.ends for cylinder in self.cylinders))

    def links_at(self, *points: str) -> list[str]:
        """The links that hold all of these points."""
        return [link.name for link in self.links if set(points) <= set(link.points)]

    def joint(self, name: str) -> Joint:
        return next(joint for joint in self.joints if joint.name == name)

    @property
    def parts(self) -> list[str]:
        """The names of the links, joints and inputs."""
        return [part.name for part in self.links + self.joints + self.cylinders + self.inputs]

    def is_cylinder(self, drive: Input) -> bool:
        return any(cylinder.name == drive.joint for cylinder in self.cylinders)

    def has_variable(self, name: str) -> bool:
        return self.own_name(name).removesuffix(".angle").removesuffix(".travel") in self.parts

    def variable(self, name: str) -> Input:
        """What a name measures, in the form of an input: an input, else a link's angle, else a joint's travel.

        A link that slides on the ground cannot turn, so it stands for its travel. Where a link and a joint share a
        name, the endings `.angle` and `.travel` tell them apart.
        """
        angles = {link: Input(link, link, self.ground) for link, _ in self.links if link != self.ground}
        travels = {joint.name: Input(joint.name, joint=joint.name) for joint in self.joints + self.cylinders}
        sliding = {link: travels[joint.name] for joint in self.joints if (link := self._on_ground(joint))}
        plain = travels | angles | sliding | {drive.name: drive for drive in self.inputs}
        marked = {f"{key}.angle": v for key, v in angles.items()} | {f"{key}.travel": v for key, v in travels.items()}
        if (name := self.own_name(name)) in (known := marked | plain):
            return known[name]
        if name == self.ground:
            raise InputError(f"{name} is fixed. Name a link or joint that moves.")
        raise InputError(unknown("link, joint or input", name, plain))

    def likely_output(self, still: Collection[str] = ()) -> str:
        """The link called `output`, or else the last that is pinned to the ground or slides on it, and is no input."""
        pivots, driven = set(self.points_of(self.ground)), [drive[1:] for drive in self.inputs]
        sliding = set(map(self._on_ground, self.joints))

        def merit(link: Link) -> tuple[bool, ...]:
            is_grounded = link.name in sliding or not pivots.isdisjoint(link.points)
            return link.name == "output", self.variable(link.name)[1:] not in driven, is_grounded

        return max((link for link in reversed(self.links) if link.name not in (self.ground, *still)), key=merit).name

    def _on_ground(self, joint: Joint) -> str | None:
        """The link that a slider guides along the ground, whichever of the two holds the line."""
        return joint.link if joint.guide == self.ground else joint.guide if joint.link == self.ground else None


Position = tuple[Expression, Expression]


class GearNumbers(NamedTuple):
    """Either `ratio`, or the `sizes` of the two wheels with the sign that their mesh gives, or else a function."""

    ratio: Expression | None
    sizes: tuple[Expression, Expression] | None
    sign: int
    phase: Expression | None
    function: Expression | None = None


class RackNumbers(NamedTuple):
    radius: Expression
    phase: Expression | None


class Phase(NamedTuple):
    """One stage of a variable topology: `drive` moves while `locks` are held, until it ends."""

    name: str
    drive: Input
    locks: tuple[Input, ...]
    end: str
    """'by', 'to', 'stop', or a kind of event."""
    amount: Expression | None
    """Of the drive for 'by' and 'to', and of the output for 'stop'."""
    output: str | None
    direction: int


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
    phases: tuple[Phase, ...]
    mirrored: tuple[str, ...] | None
