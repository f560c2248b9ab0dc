"""A point that stays on a straight line of another link: a pin in a slot, or a slider, which also cannot turn."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mechgraph.arithmetic import DEGREE, Array, angle, unit
from mechgraph.errors import listed
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Given, Joint, Line, Relation, Toleranced, Values, angle_text, turning
from mechgraph.model.joints.symbols import Corner, Groove, Symbol, outline
from mechgraph.model.joints.wrenches import Wrenches
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table
from mechgraph.wording import figure

_BLOCK = [18 + 10j, -18 + 10j, -18 - 10j, 18 - 10j]
_OVERRUN, _HATCHES = 26, 16


@dataclass(frozen=True)
class OnLine(Joint):
    """A joint with one travel."""

    line: Line

    @property
    def lines(self) -> tuple[Line, ...]:
        return (self.line,)


@dataclass(frozen=True)
class Slot(OnLine):
    TABLE, FEATURE = "slots", "a slot"
    KEYS = ("name", "point", "along", "range")

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        return cls(read_line(row, linkage, None)), {}

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        return _rails(self.line, travels[self.line.name], 6, geometry.linkage.ground)

    def grooves(self, values: Values, geometry: Geometry, travels: Mapping[str, Array], width: float) -> list[Groove]:
        return [groove(self.line, geometry, travels[self.line.name].min(), travels[self.line.name].max())]


@dataclass(frozen=True)
class Slider(OnLine):
    TABLE, AS_DRAWN = "sliders", "angle"
    KEYS = ("name", "link", "point", "along", "angle", "range")

    link: str
    guide: str

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        link = row.name("link", "link", linkage.link_names)
        line = read_line(row, linkage, link)
        return cls(line, link, line.guide or ""), row.numbers("angle")

    def measure(self, given: Given, geometry: Geometry) -> Values:
        """The `angle` of the link's frame against the line, and its `offset` against the guide's frame."""
        start, end = (geometry.frames[self.guide][point] for point in self.line.along)
        offset = direction = angle(end - start)
        if "angle" in given:
            offset = direction + geometry.value(given["angle"]) * DEGREE
        elif {self.link, self.guide} <= geometry.drawn_angles.keys():
            offset = geometry.turned(self.link, self.guide)
        return {"offset": offset, "angle": offset - direction}

    def generic(self, draw: Callable[[], float]) -> Values:
        return {"offset": 0.0}

    def relations(self, values: Values) -> list[Relation]:
        return [Relation(f"slider {self.line.name}", "slider", turning(self.link, self.guide), values["offset"])]

    def equation(self, values: Values, ground: str) -> str:
        return f"{angle_text(self.link, self.guide, ground)} = {figure(values['offset'], True)}"

    def react(self, values: Values, multipliers: Sequence[Array], wrenches: Wrenches) -> None:
        wrenches.add_moment(self.line.name, self.link, self.guide, multipliers[0])

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        block = Symbol(outline(self.line.end, _BLOCK), self.line.along, self.link, width=2, fill=0.3)
        return [*_rails(self.line, travels[self.line.name], 11, geometry.linkage.ground), block]

    def grooves(self, values: Values, geometry: Geometry, travels: Mapping[str, Array], width: float) -> list[Groove]:
        """A block with only one point may as well turn, so it needs no second pin."""
        frame, travel = geometry.frames[self.link], travels[self.line.name]
        second = frame[self.line.end] + width * np.exp(-1j * values["angle"]) if len(frame) > 1 else None
        found = groove(self.line, geometry, travel.min(), travel.max() + width * (second is not None))
        return [found._replace(slider=self.link, second_pin=second)]

    def as_made(self, values: Values, row: dict[str, Any], toleranced: Toleranced) -> dict[str, Any]:
        return row | {"angle": values["angle"] / DEGREE}


def read_line(row: Table, linkage: Linkage, link: str | None) -> Line:
    point = row.name("point", "point", linkage.points)
    if link and point not in linkage.points_of(link):
        row.fail(f"{point} is not a point of {link}. Use {listed(linkage.points_of(link), 'or')}.")
    along = row.two_names("along", "point", linkage.points)
    guides = [name for name in linkage.links_at(*along) if point not in linkage.points_of(name)]
    if not guides:
        row.fail(f"the guide must be a link that holds {listed(along)} but not {point}. Put both on one such link.")
    return Line(row.name("name", "joint", default=link or point), along[0], point, guides[0], along, link)


def groove(line: Line, geometry: Geometry, low: float, high: float) -> Groove:
    """Between two travels."""
    start, end = (geometry.frames[line.guide or ""][point] for point in line.along)
    return Groove(line.guide or "", start + unit(end - start) * np.array([low, high]), line.end)


def _rails(line: Line, travels: Array, half_width: float, ground: str) -> Iterator[Symbol]:
    """As long as the travel. One on the ground is hatched."""
    low, high = float(travels.min()), float(travels.max())

    def corner(share: float, pixels: complex) -> Corner:
        return Corner(line.start, low + share * (high - low), _OVERRUN * (2 * share - 1) + pixels)

    for side in (1j * half_width, -1j * half_width):
        yield Symbol((corner(0, side), corner(1, side)), line.along, line.guide, width=1)
    if line.guide == ground:
        shares = [(k + 1) / _HATCHES for k in range(_HATCHES)]
        strokes = (corner(share, tip - 1j * half_width) for share in shares for tip in (0, -5 - 5j, 0))
        yield Symbol(tuple(strokes), line.along, width=0.8)
