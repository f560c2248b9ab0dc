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
