"""The shapes of a drawing, told in terms of the points that carry them, so that one description serves every pose."""

from collections.abc import Mapping
from typing import NamedTuple

from mechgraph.arithmetic import Array


class Corner(NamedTuple):
    """A place beside a point. Its offsets are along the axes of its symbol."""

    point: str
    offset: complex = 0
    """In the model's units."""
    pixels: complex = 0
    """The same size however far the picture is zoomed."""
    share: float = 0
    """Of the way from the first of the axis's two points to the second."""


class Symbol(NamedTuple):
    """A line through some corners, or a circle about one."""

    corners: tuple[Corner, ...]
    axis: tuple[str, ...] = ()
    """Its x axis: from one point toward another, or that of one link's frame, or else the page's."""
    link: str | None = None
    """The link whose colour it takes."""
    width: float = 1.4
    """In pixels."""
    fill: float = 0
    """The opacity inside. One that has any is closed."""
    radius: float = 0
    title: str | None = None

    @property
    def reach(self) -> float:
        """How far it goes from its first point, if it turns about that."""
        return self.radius or (max(abs(corner.offset) for corner in self.corners) if len(self.axis) == 1 else 0.0)


class Profile(NamedTuple):
    """An outline that is fixed in a link, as complex numbers in its frame."""

    name: str
    link: str
    places: Array
    is_closed: bool


class Groove(NamedTuple):
    """The line along which a pin runs in a link, as complex numbers in that link's frame."""

    link: str
    places: Array
    pin: str
    slider: str | None = None
    """The link that the pin guides, if it must not turn."""
    second_pin: complex | None = None
    """In the slider's frame: where a second pin in the same groove keeps it from turning."""
    is_open: bool = False
    """Whether it runs on past its last place, out through the edge of the link."""
    curve: str | None = None
    """The curve that it follows, which is then not cut as well."""


class Toothing(NamedTuple):
    """One gear wheel, in the frame of its link."""

    name: str
    link: str
    axle: str
    centre: complex
    teeth: int
    module: float
    angle: float
    """Of the middle of a tooth, or for a ring of a gap."""
    is_ring: bool

    @property
    def reach(self) -> float:
        """Its outer radius. A ring has a rim."""
        return self.module * (self.teeth / 2 + (4 if self.is_ring else 1))


def profile(shape: Profile, frame: Mapping[str, complex]) -> Symbol:
    (point, origin), *_ = frame.items()
    corners = tuple(Corner(point, complex(place - origin)) for place in shape.places)
    return Symbol(corners, (shape.link,), shape.link, width=2, fill=0.1 * shape.is_closed)


def outline(point: str, pixels: list[complex]) -> tuple[Corner, ...]:
    return tuple(Corner(point, pixels=corner) for corner in pixels)


def wheel(link: str, axle: str, radius: float) -> list[Symbol]:
    """A pitch circle, with a spoke to show it turn."""
    spoke = Symbol((Corner(axle), Corner(axle, radius)), (link,), link, width=0.8)
    return [Symbol((Corner(axle),), link=link, radius=radius), spoke]


def telescope(base: str, tip: str, shortest: float, width: float) -> list[Symbol]:
    """A rod in a barrel, between points that come no nearer than `shortest`."""
    barrel = Symbol((Corner(base), Corner(base, 0.7 * shortest)), (base, tip), width=width)
    return [Symbol((Corner(base), Corner(tip)), width=width / 4), barrel]
