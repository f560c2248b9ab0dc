"""A model's parts, split in two: the names that say what joins what, and the numbers that size it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mechgraph.arithmetic import Array, Number
from mechgraph.errors import InputError, unknown
from mechgraph.limits import LONGEST_NAME
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Sizes
from mechgraph.model.joints.base import Given, Joint, Line, Terms, Variable, turning
from mechgraph.model.joints.on_curves import OnCurve
from mechgraph.model.joints.particles import Particle
from mechgraph.model.links import Link, Linkage
from mechgraph.numerics.tolerances import TINY


class Input(NamedTuple):
    """The angle of `link` against `relative_to`, or else the travel of `joint`, which may be a cylinder.

    For a stop it may instead be a joint's own `wheel`.
    """

    name: str
    link: str | None = None
    relative_to: str | None = None
    joint: str | None = None
    wheel: str | None = None

    @property
    def is_angle(self) -> bool:
        return self.link is not None or self.wheel is not None

    @property
    def terms(self) -> Terms:
        if self.link and self.relative_to:
            return turning(self.link, self.relative_to)
        return [(Variable("wheel", self.wheel) if self.wheel else Variable("travel", self.joint or ""), 1.0)]

    def value(self, angles: Mapping[str, Array], travels: Mapping[str, Array]) -> Array:
        """From tables by name, which may also be of rates."""
        return (
            angles[self.link] - angles[self.relative_to]
            if self.link and self.relative_to
            else travels[self.joint or ""]
        )


class Quantity(NamedTuple):
    """An angle or a travel, in `variable`; or else a coordinate of `point`, or its distance from `origin`."""

    name: str
    variable: Input | None
    point: str = ""
    axis: int = 0
    origin: str | None = None

    @property
    def is_angle(self) -> bool:
        return self.variable is not None and self.variable.is_angle

    def is_input(self, drive: Input) -> bool:
        return self.variable is not None and self.variable[1:] == drive[1:]

    def of_points(self, place: Callable[[str], Sequence[Number]]) -> Number:
        """Where it is no variable. `place` gives a point's x and y, which may be `Series`."""
        if self.origin is None:
            return place(self.point)[self.axis]
        return (self.squared(place) + TINY) ** 0.5

    def squared(self, place: Callable[[str], Sequence[Number]]) -> Number:
        """Of a distance. Unlike the distance, it is smooth where the points meet."""
        x, y = (end - start for end, start in zip(place(self.point), place(self.origin or "")))
        return x * x + y * y


@dataclass(frozen=True)
class Topology(Linkage):
    """Everything but the numbers. Models with equal topologies share their compiled code."""

    joints: tuple[Joint, ...] = ()
    inputs: tuple[Input, ...] = ()
    locks: tuple[Input, ...] = ()
    """Angles and travels that are held still, as they are in one phase of a variable topology."""
    labels: tuple[tuple[str, str], ...] = ()
    """Parts and points that have a second name, each with that name."""
    stops: tuple[Quantity, ...] = ()
    """Those that have a range."""
    output: str | None = None
    """The one that the model names."""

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

    @cached_property
    def travels(self) -> tuple[Line, ...]:
        """The lines whose travels have names that a user knows."""
        return tuple(line for line in self.lines if not line.inside)

    @cached_property
    def has_curves(self) -> bool:
        return any(isinstance(joint, OnCurve) for joint in self.joints)

    def line(self, name: str) -> Line:
        return next(line for line in self.lines if line.name == name)

    @property
    def guides(self) -> list[Line]:
        """The lines of the sliders and slots."""
        return [line for line in self.travels if line.along]

    @property
    def cylinders(self) -> list[Line]:
        return [line for line in self.lines if line.is_cylinder]

    @property
    def pins(self) -> set[str]:
        """The points at which a link is joined to another, or to a cylinder."""
        shared = {point for point in self.points if len(self.links_at(point)) > 1}
        riding = (line.end for line in self.lines if line.along or line.inside)
        return shared.union(set(self.points).intersection(riding), *((line.start, line.end) for line in self.cylinders))

    @cached_property
    def parts(self) -> list[str]:
        """The names of the links, joints and inputs."""
        return [part.name for part in self.links + self.travels + self.inputs]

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
        travels = {line.name: Input(line.name, joint=line.name) for line in self.travels}
        sliding = {link: travels[line.name] for line in self.lines if (link := self._on_ground(line))}
        plain = travels | angles | sliding | {drive.name: drive for drive in self.inputs}
        marked = {f"{key}.angle": v for key, v in angles.items()} | {f"{key}.travel": v for key, v in travels.items()}
        if (name := self.own_name(name)) in (known := marked | plain):
            return known[name]
        if name == self.ground:
            raise InputError(f"{name} is fixed. Name a link or joint that moves.")
        raise InputError(unknown("link, joint or input", name, plain))

    def quantities(self, name: str) -> list[Quantity]:
        """What any name measures. A point's name stands for its x and its y, which are also called `P.x` and `P.y`."""
        points, (stem, dot, letter) = self.points, name.rpartition(".")
        if (point := self.own_name(name)) in points:
            return [Quantity(f"{point}.{letter}", None, point, axis) for axis, letter in enumerate("xy")]
        if dot and letter in ("x", "y") and (point := self.own_name(stem)) in points:
            name = f"{point}.{letter}"
            is_driven = any(line.point and line.name == name for line in self.lines)
            return [Quantity(name, self.variable(name) if is_driven else None, point, "xy".index(letter))]
        if self.has_variable(name):
            return [Quantity(self.own_name(name), self.variable(name))]
        for k in (k for k, letter in enumerate(name[: 2 * LONGEST_NAME]) if letter == "-"):
            start, end = self.own_name(name[:k].strip()), self.own_name(name[k + 1 :].strip())
            if start != end and start in points and end in points:
                same = [line.name for line in self.cylinders if {line.start, line.end} == {start, end}]
                return [Quantity(name, Input(name, joint=same[0]) if same else None, end, origin=start)]
        raise InputError(unknown("point, link, joint or input", name, [*points, *self.parts]))

    def quantity(self, name: str) -> Quantity:
        """Where one number is wanted. A link or a joint then comes before a point of the same name."""
        if self.has_variable(name):
            return Quantity(name, self.variable(name))
        if "-" not in name and "." not in name and self.own_name(name) not in self.points:
            raise InputError(unknown("link, joint or input", name, self.parts))
        first, *others = self.quantities(name)
        if others:
            raise InputError(f"{name} is a point, which has two numbers. Name {name}.x or {name}.y.")
        return first

    def input_number(self, name: str | None) -> int:
        """That of the input that moves while the others are held: the first, unless another is named."""
        inputs = [drive.name for drive in self.inputs]
        if not inputs:
            raise InputError("[[inputs]]: this is a structure, and nothing in it moves. Ask for its pose instead.")
        if name is not None and self.own_name(name) not in inputs:
            raise InputError(unknown("input", name, inputs))
        return 0 if name is None else inputs.index(self.own_name(name))

    def range_number(self, drive: Input) -> int | None:
        """That of the first stop on an input itself."""
        return next((k for k, stop in enumerate(self.stops) if stop.is_input(drive)), None)

    def likely_output(self, still: Collection[str] = ()) -> str:
        """The model's own, or the link called `output`, or else the last link on the ground that is no input."""
        if self.output and self.output not in still:
            return self.output
        pivots, driven = set(self.points_of(self.ground)), [drive[1:] for drive in self.inputs]
        sliding = set(map(self._on_ground, self.lines))

        def merit(link: Link) -> tuple[bool, ...]:
            is_grounded = link.name in sliding or not pivots.isdisjoint(link.points)
            return link.name == "output", self.variable(link.name)[1:] not in driven, is_grounded

        link = max((link for link in reversed(self.links) if link.name not in (self.ground, *still)), key=merit)
        return f"{link.points[0]}.y" if Particle(link.name, self.ground) in self.joints else link.name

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
    engaged: tuple[str, ...] = ()
    """The open slots that hold their pins. Their travels across are among the locks."""


class Numbers(NamedTuple):
    """The model's expressions. Tuples run parallel to the topology's, and None means 'as drawn'."""

    sizes: Sizes
    joints: tuple[Given, ...]
    starts: tuple[Expression | None, ...]
    phases: tuple[Phase, ...]
    ranges: tuple[tuple[Expression, Expression], ...]
    """Of the stops."""
