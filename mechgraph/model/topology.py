"""A model's parts, split in two: the names that say what joins what, and the numbers that size it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.errors import InputError, listed, unknown
from mechgraph.limits import LONGEST_NAME
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Sizes
from mechgraph.model.joints.base import Given, Joint, Line, Terms, Variable, turning
from mechgraph.model.joints.on_curves import OnCurve
from mechgraph.model.joints.particles import Particle
from mechgraph.model.links import Link, Linkage
from mechgraph.model.space.pairs import Pair, Space
from mechgraph.model.tables import fail
from mechgraph.numerics.tolerances import TINY

_AXES_OF_AN_ANGLE = ("x", "y", "z", "xy", "xz", "yx", "yz", "zx", "zy")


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
        if not (self.link and self.relative_to):
            return travels[self.joint or ""]
        if (name := against(self.link, self.relative_to)) in angles:
            return angles[name]
        return angles[self.link] - angles[self.relative_to]


def against(link: str, base: str) -> str:
    """The name of one link's angle against another."""
    return f"{link} against {base}"


class Quantity(NamedTuple):
    """An angle or a travel, in `variable`; or else a coordinate of `point`, or its distance from `origin`.

    With `axes`, it is the angle of the line from `origin` to `point`: from one axis, or from one toward another.
    """

    name: str
    variable: Input | None
    point: str = ""
    axis: int = 0
    origin: str | None = None
    axes: str = ""

    @property
    def is_angle(self) -> bool:
        return bool(self.axes) or (self.variable is not None and self.variable.is_angle)

    def is_input(self, drive: Input) -> bool:
        return self.variable is not None and self.variable[1:] == drive[1:]

    def of_points(self, place: Callable[[str], Sequence[Number]]) -> Number:
        """Where it is no variable. `place` gives a point's coordinates, which may be `Series`."""
        if self.origin is None:
            return place(self.point)[self.axis]
        if not self.axes:
            return (self.squared(place) + TINY) ** 0.5
        span = dict(zip("xyz", self._span(place)))
        along = span.pop(self.axes[0])
        across = span[self.axes[1]] if self.axes[1:] else (sum(part * part for part in span.values()) + TINY) ** 0.5
        return namespace(across, along).arctan2(across, along)

    def squared(self, place: Callable[[str], Sequence[Number]]) -> Number:
        """Of a distance. Unlike the distance, it is smooth where the points meet."""
        return sum(part * part for part in self._span(place))

    def _span(self, place: Callable[[str], Sequence[Number]]) -> list[Number]:
        return [end - start for end, start in zip(place(self.point), place(self.origin or ""))]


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
    space: Space | None = None
    """None in the plane."""

    @property
    def is_spatial(self) -> bool:
        return self.space is not None

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The hinges, welds and sliders of a model in space."""
        return self.space.pairs if self.space else ()

    @property
    def axes(self) -> str:
        return "xyz" if self.space else "xy"

    def has_angle(self, link: str, base: str) -> bool:
        return not self.space or link == base or self.space.turning(link, base) is not None

    def require_angles(self, terms: Terms, where: str) -> None:
        """In space, an angle needs a hinge."""
        links = [variable.name for variable, _ in terms if variable.kind == "angle"]
        for link, base in zip(links[::2], links[1::2]):
            if link == base or not self.has_angle(link, base):
                others = [name for name in self.link_names if name != link and self.has_angle(link, name)]
                remedy = f"Take it against {listed(others, 'or')}, with relative_to" if others else "Give it a hinge"
                fail(where, f"{link} has no hinge to {base}, so it has no angle against it. {remedy}.")

    @cached_property
    def angles(self) -> dict[str, Input]:
        """Each link's. In space, each that has one against the ground; and then each other hinge's and input's."""
        ground, used = self.ground, [*self.inputs, *(stop.variable for stop in self.stops if stop.variable)]
        own = {link: Input(link, link, ground) for link in self.link_names if self.has_angle(link, ground)}
        if not self.space:
            return own
        pairs = [(pair.link, pair.base) for pair in self.pairs if pair.turns and not {pair.link, pair.base} <= {*own}]
        pairs += [(one.link, one.relative_to) for one in used if one.link and one.relative_to not in (None, ground)]
        return own | {against(link, base): Input(against(link, base), link, base) for link, base in pairs if base}

    def own_name(self, name: str) -> str:
        """The part or point that a label stands for, if it is the label of just one and the name of none."""
        owners = [part for part, label in self.labels if label == name]
        return owners[0] if len(owners) == 1 and name not in (*self.points, *self.parts) else name

    def point_named(self, name: str) -> str:
        """By its name or its label."""
        if (point := self.own_name(name)) not in self.points:
            raise InputError(unknown("point", point, self.points))
        return point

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
        hinges = [name for name in self.angles if self.space and name not in self.link_names]
        return [part.name for part in self.links + self.travels + self.inputs] + hinges

    def is_cylinder(self, drive: Input) -> bool:
        return any(cylinder.name == drive.joint for cylinder in self.cylinders)

    def has_variable(self, name: str) -> bool:
        return self.own_name(name).removesuffix(".angle").removesuffix(".travel") in self.parts

    def variable(self, name: str) -> Input:
        """What a name measures, in the form of an input: an input, else a link's angle, else a joint's travel.

        A link that slides on the ground cannot turn, so it stands for its travel. Where a link and a joint share a
        name, the endings `.angle` and `.travel` tell them apart.
        """
        angles = {key: angle for key, angle in self.angles.items() if key != self.ground}
        travels = {line.name: Input(line.name, joint=line.name) for line in self.travels}
        sliding = {link: travels[line.name] for line in self.lines if (link := self._on_ground(line))}
        plain = travels | angles | sliding | {drive.name: drive for drive in self.inputs}
        marked = {f"{key}.angle": v for key, v in angles.items()} | {f"{key}.travel": v for key, v in travels.items()}
        if (name := self.own_name(name)) in (known := marked | plain):
            return known[name]
        if name == self.ground:
            raise InputError(f"{name} is fixed. Name a link or joint that moves.")
        if name in self.link_names:
            raise InputError(
                f"{name} has no hinge to {self.ground}, so it has no one angle. "
                f"Name {listed([*plain, 'a coordinate'], 'or')}."
            )
        raise InputError(unknown("link, joint or input", name, plain))

    def quantities(self, name: str) -> list[Quantity]:
        """What any name measures. A point's name stands for its coordinates, which are also called `P.x` and so on."""
        points, (stem, dot, letter) = self.points, name.rpartition(".")
        if (point := self.own_name(name)) in points:
            return [Quantity(f"{point}.{letter}", None, point, axis) for axis, letter in enumerate(self.axes)]
        if dot and letter in tuple(self.axes) and (point := self.own_name(stem)) in points:
            name = f"{point}.{letter}"
            is_driven = any(line.point and line.name == name for line in self.lines)
            return [Quantity(name, self.variable(name) if is_driven else None, point, "xyz".index(letter))]
        if self.has_variable(name):
            return [Quantity(self.own_name(name), self.variable(name))]
        if ends := self._two_points(name):
            same = [line.name for line in self.cylinders if {line.start, line.end} == {*ends}]
            return [Quantity(name, Input(name, joint=same[0]) if same else None, ends[1], origin=ends[0])]
        if self.space and letter in _AXES_OF_AN_ANGLE and (ends := self._two_points(stem)):
            return [Quantity(name, None, ends[1], origin=ends[0], axes=letter)]
        raise InputError(unknown("point, link, joint or input", name, [*points, *self.parts]))

    def _two_points(self, name: str) -> tuple[str, str] | None:
        for k in (k for k, letter in enumerate(name[: 2 * LONGEST_NAME]) if letter == "-"):
            start, end = self.own_name(name[:k].strip()), self.own_name(name[k + 1 :].strip())
            if start != end and start in self.points and end in self.points:
                return start, end
        return None

    def quantity(self, name: str) -> Quantity:
        """Where one number is wanted. A link or a joint then comes before a point of the same name."""
        if self.has_variable(name):
            return Quantity(name, self.variable(name))
        if "-" not in name and "." not in name and self.own_name(name) not in self.points:
            raise InputError(unknown("link, joint or input", name, self.parts))
        first, *others = self.quantities(name)
        if others:
            count, choices = "three" if self.space else "two", (f"{name}.{axis}" for axis in self.axes)
            raise InputError(f"{name} is a point, which has {count} numbers. Name {listed(choices, 'or')}.")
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
        if self.space:
            return self._likely_output_in_space()
        pivots, driven = set(self.points_of(self.ground)), [drive[1:] for drive in self.inputs]
        sliding = set(map(self._on_ground, self.lines))

        def merit(link: Link) -> tuple[bool, ...]:
            is_grounded = link.name in sliding or not pivots.isdisjoint(link.points)
            return link.name == "output", self.variable(link.name)[1:] not in driven, is_grounded

        link = max((link for link in reversed(self.links) if link.name not in (self.ground, *still)), key=merit)
        return f"{link.points[0]}.y" if Particle(link.name, self.ground) in self.joints else link.name

    def _likely_output_in_space(self) -> str:
        driven = [drive[1:] for drive in self.inputs]
        idle = [joint.link for joint in self.joints if isinstance(joint, Particle)]
        held = [
            pair.link if pair.base == self.ground else pair.base
            for pair in self.pairs
            if self.ground in pair[:2] and pair.kind != "weld"
        ]
        free = [
            link
            for link in self.link_names
            if link in held and link not in idle and self.variable(link)[1:] not in driven
        ]
        if free:
            return "output" if "output" in free else free[-1]
        moving = [point for point in self.points if point not in self.points_of(self.ground)]
        return f"{next((p for p in moving[::-1] if p not in self.pins), (moving or self.points)[-1])}.z"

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
