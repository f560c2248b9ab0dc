"""What a kind of joint tells the rest of the program.

The solver knows only loops and relations. A joint may add lines to the loops, each with a travel along it, and
relations between angles and travels. Every analysis then serves it unchanged.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from mechgraph.arithmetic import Array, Number
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.symbols import Groove, Profile, Symbol, Toothing
from mechgraph.model.joints.wrenches import Wrenches
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.wording import figure

Given = Mapping[str, Any]
"""The expressions in a joint's table, or what has been read from them."""
Values = Mapping[str, Any]
"""A joint's numbers, in radians and the model's units. They may be traced."""

ORIGIN = "(0, 0)"
"""A point of the ground that a line may start from, though no link names it."""


class Line(NamedTuple):
    """The stretch from `start` to `end`, whose length along its direction is a travel."""

    name: str
    start: str
    end: str
    guide: str | None
    """The link that its direction turns with. With none it has an angle of its own, as a cylinder has."""
    along: tuple[str, ...] = ()
    """Two points of the guide that give the direction."""
    link: str | None = None
    """The link that slides on it. With none, the pin at its end does."""
    direction: complex = 1 + 0j
    """Against the points that it runs along, or else in the guide's frame."""
    point: str | None = None
    """Where no points give the direction: the point whose coordinate along it the travel is."""
    inside: str | None = None
    """The joint that it is only a working part of. Its travel is then not shown."""

    @property
    def is_cylinder(self) -> bool:
        return self.guide is None


class Variable(NamedTuple):
    """The 'angle' of a link, the 'travel' of a line, or the angle of a joint's own 'wheel'."""

    kind: str
    name: str


Toleranced = Callable[[str, float, bool], str]
"""Gives the text of a dimension from its name, its nominal value, and whether it is an angle."""

Terms = Sequence[tuple[Variable, Number]]
"""A weighted sum."""


def turning(link: str, base: str, weight: Number = 1.0) -> list[tuple[Variable, Number]]:
    """The angle of one link against another, times a weight. In space, only the two terms together have a meaning."""
    return [(Variable("angle", link), weight), (Variable("angle", base), -weight)]


class Nonlinearity(Protocol):
    """A hashable function, whose `repr` says all about it."""

    @property
    def joins(self) -> Callable[[Array], Array] | None:
        """If it is made of pieces: from its numbers, the arguments at which they meet, whole turns aside."""

    def terms(self, argument: Number, numbers: Array, count: int) -> list[Any]:
        """Its value and further Taylor terms, so many in all. The arrays may be traced, and `numbers` may go on."""


class Relation(NamedTuple):
    """The sum of the `terms` is `offset`, plus any `function` of the sum of the terms in `argument`."""

    name: str
    kind: str
    """What a group that this alone solves is called."""
    terms: Terms
    offset: Number = 0.0
    is_angle: bool = True
    is_geared: bool = False
    """Whether a whole turn of one of its angles may change the others by something else."""
    scale: Number = 1.0
    """The equation is divided by this, so that a large weight does not magnify its residual."""
    function: Nonlinearity | None = None
    argument: Terms = ()
    numbers: Sequence[Number] | Array = ()
    """What the function takes beside its argument."""


class Touch(NamedTuple):
    """A contact on a curve, at some poses. Its first two relations are the x and y of a place in the curve's frame."""

    name: str
    sliding: Terms
    """Of the follower over the curve."""
    normal: Array
    """In that frame, from the curve toward the follower."""
    only_pushes: bool


@dataclass(frozen=True)
class Joint:
    """Its fields are names only, so that models with other numbers share its compiled code."""

    TABLE: ClassVar[str] = ""
    KEYS: ClassVar[tuple[str, ...]] = ()
    KEYS_IN_SPACE: ClassVar[tuple[str, ...]] = ()
    """Further ones."""
    MARK: ClassVar[str | None] = None
    """Where kinds share a table, the key that picks this one."""
    FEATURE: ClassVar[str | None] = None
    """What a chain's name says of it, if it takes the chain out of the atlas."""
    AS_DRAWN: ClassVar[str | None] = None
    """The key that is read from the drawing where it is left out."""

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence["Joint"]) -> tuple["Joint", Given]:
        raise NotImplementedError

    @property
    def lines(self) -> tuple[Line, ...]:
        return ()

    @property
    def wheels(self) -> tuple[tuple[str, str], ...]:
        """Angles of its own: each one's name as a variable, and the link that it is shown as."""
        return ()

    @property
    def ends(self) -> Iterable[tuple[str, str, float]]:
        """For each wheel that runs only from 0 to some value: its name, what it runs along, and that value."""
        return ()

    def measure(self, given: Given, geometry: Geometry) -> Values:
        """It may not branch on a value."""
        return {}

    def generic(self, draw: Callable[[], float]) -> Values:
        """Numbers in general position, from which the groups are found."""
        return {}

    def relations(self, values: Values) -> list[Relation]:
        return []

    def equation(self, values: Values, ground: str) -> str | None:
        """Its relation, as a person would write it."""
        return None

    def remarks(self, given: Given, geometry: Geometry, units: str | None) -> Iterable[str]:
        """On numbers that are probably slips."""
        return ()

    def react(self, values: Values, multipliers: Sequence[Array], wrenches: Wrenches) -> None:
        """Add the forces that its relations stand for. A multiplier is the load on a relation's first term."""

    def rolling(self, values: Values, angles: Mapping[str, Array], metres: float) -> Terms:
        """Of a mesh that has an efficiency: the sum of its two sides' motions, each measured as the first term is."""
        raise NotImplementedError

    def touch(self, values: Values, angles: Mapping[str, Array]) -> Touch | None:
        """`angles` has those of the links and the wheels."""
        return None

    def undercuts(self, values: Values) -> Iterable[tuple[str, float]]:
        """Each wheel and its value, whole turns aside, where a curve begins or ceases to be too tight to follow."""
        return ()

    def profiles(self, values: Values, geometry: Geometry) -> Iterable[Profile]:
        """The outlines to cut."""
        return ()

    def grooves(self, values: Values, geometry: Geometry, travels: Mapping[str, Array], width: float) -> list[Groove]:
        """The slots to cut, for a motion with these travels, in links of this width."""
        return []

    def teeth(
        self, given: Given, geometry: Geometry, places: Mapping[str, complex], angles: Mapping[str, float]
    ) -> tuple[Toothing, Toothing] | None:
        """The wheels to cut, so that they mesh in a pose with the points and the links so."""
        return None

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        """For a motion with these travels."""
        return ()

    def as_made(self, values: Values, row: dict[str, Any], toleranced: Toleranced) -> dict[str, Any]:
        """Its table with nothing left to the drawing."""
        return row


def angle_text(link: str, base: str, ground: str) -> str:
    if base == ground:
        return f"θ({link})"
    return f"[{'0' if link == ground else f'θ({link})'} − θ({base})]"


def offset_text(offset: float, is_angle: bool) -> str:
    """Such as ' + 30°'."""
    return f" {'+' if offset > 0 else '−'} {figure(abs(offset), is_angle)}" if abs(offset) > ROUNDING else ""
