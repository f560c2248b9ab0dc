"""A model's parts, split in two: the names that say what joins what, and the numbers that size it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, unknown
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Sizes
from mechgraph.model.joints.base import Given, Joint, Line, Terms, Variable, turning
from mechgraph.model.links import Link, Linkage


class Input(NamedTuple):
    """The angle of `link` against `relative_to`, or else the travel of `joint`, which may be a cylinder."""

    name: str
    link: str | None = None
    relative_to: str | None = None
    joint: str | None = None

    @property
    def is_angle(self) -> bool:
        return self.link is not None

    @property
    def terms(self) -> Terms:
        if self.link and self.relative_to:
            return turning(self.link, self.relative_to)
        return [(Variable("travel", self.joint or ""), 1.0)]

    def value(self, angles: Mapping[str, Array], travels: Mapping[str, Array]) -> Array:
        """From tables by name, which may also be of rates."""
        return (
            angles[self.link] - angles[self.relative_to]
            if self.link and self.relative_to
            else travels[self.joint or ""]
        )


@dataclass(frozen=True)
class Topology(Linkage):
    """Everything but the numbers. Models with equal topologies share their compiled code."""

    joints: tuple[Joint, ...] = ()
    inputs: tuple[Input, ...] = ()
    locks: tuple[Input, ...] = ()
    """Angles and travels that are held still, as they are in one phase of a variable topology."""
    labels: tuple[tuple[str, str], ...] = ()
    """Parts and points that have a second name, each with that name."""

    def own_name(self, name: str) -> str:
        """The part or point that a label stands for, if it is the label of just one and the name of none."""
        owners = [part for part, label in self.labels if label == name]
        return owners[0] if len(owners) == 1 and name not in (*self.points, *self.parts) else name

    def shown(self, name: str) -> str:
        """A name with its label, such as 'Foot (C2)'."""
        return next((f"{label} ({name})" for part, label in self.labels if part == name), name)

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """Each has a travel."""
        return tuple(line for joint in self.joints for line in joint.lines)

    def line(self, name: str) -> Line:
        return next(line for line in self.lines if line.name == name)

    @property
    def guides(self) -> list[Line]:
        """The lines of the sliders and slots."""
        return [line for line in self.lines if line.along]

    @property
    def cylinders(self) -> list[Line]:
        return [line for line in self.lines if line.is_cylinder]

    @property
    def pins(self) -> set[str]:
        """The points at which a link is joined to another, or to a cylinder."""
        shared = {point for point in self.points if len(self.links_at(point)) > 1}
        return shared.union((line.end for line in self.guides), *((line.start, line.end) for line in self.cylinders))

    @cached_property
    def parts(self) -> list[str]:
        """The names of the links, joints and inputs."""
        return [part.name for part in self.links + self.lines + self.inputs]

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
        travels = {line.name: Input(line.name, joint=line.name) for line in self.lines}
        sliding = {link: travels[line.name] for line in self.lines if (link := self._on_ground(line))}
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
        sliding = set(map(self._on_ground, self.lines))

        def merit(link: Link) -> tuple[bool, ...]:
            is_grounded = link.name in sliding or not pivots.isdisjoint(link.points)
            return link.name == "output", self.variable(link.name)[1:] not in driven, is_grounded

        return max((link for link in reversed(self.links) if link.name not in (self.ground, *still)), key=merit).name

    def _on_ground(self, line: Line) -> str | None:
        """The link that a slider guides along the ground, whichever of the two holds the line."""
        return line.link if line.guide == self.ground else line.guide if line.link == self.ground else None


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

    sizes: Sizes
    joints: tuple[Given, ...]
    starts: tuple[Expression | None, ...]
    phases: tuple[Phase, ...]
