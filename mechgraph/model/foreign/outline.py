"""A drawn mechanism, gathered joint by joint as other programs list it."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import turns_into
from mechgraph.errors import InputError, listed
from mechgraph.limits import LONGEST_NAME, require_small
from mechgraph.model.foreign.trusses import flat_trusses

GROUND = "ground"
_LINK_KEYS = ("link", "relative_to", "carrier", "pinion", "on")


def number(text: Any, what: str) -> float:
    try:
        value = float(text)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not abs(value) < 1e150:  # anything less can be squared
        raise InputError(f"{what} is {str(text)[:40]!r}, which is not a number. Correct it there.")
    return value


def heading(degrees: float) -> complex:
    return cmath.rect(1.0, math.radians(degrees))


class Slide(NamedTuple):
    """A straight line of `guide`, on which `point` runs. `link` does not turn against it; a slot has none."""

    name: str
    point: str
    guide: str
    link: str | None
    through: complex
    direction: complex


class Outline:
    def __init__(self) -> None:
        self.links: dict[str, list[str]] = defaultdict(list, {GROUND: []})
        self.points: dict[str, complex] = {}
        self.lengths: dict[str, float] = {}
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.notes: list[str] = []
        self.slides: dict[str, Slide] = {}
        """By their points."""
        self._labels: dict[str, str] = {}
        self._counted_as_drawn: set[str] = set()

    def put(self, point: str, place: complex, links: Iterable[str]) -> None:
        self.points[point] = place
        for link in links:
            if point not in self.links[link]:
                self.links[link].append(point)
            require_small(len(self.links), len(self.points))

    def label(self, part: str, name: object) -> None:
        """Keep what the user called a point or a link in the other program."""
        text = " ".join("".join(c if c.isprintable() else " " for c in str(name or "")[:LONGEST_NAME]).split())
        if text and text != part:
            self._labels.setdefault(part, text)

    def slide(
        self, point: str, guide: str, direction: complex, link: str | None, through: complex | None = None
    ) -> Slide:
        """The line passes through the point as drawn, unless another place is given."""
        name = f"{point}_slide" if link else point
        self.slides[point] = Slide(
            name, point, guide, link, self.points[point] if through is None else through, direction
        )
        row = {"name": name, "link": link, "point": point, "along": [f"{point}_from", f"{point}_to"]}
        self.rows["sliders" if link else "slots"].append(row)
        return self.slides[point]

    def push(self, point: str, from_drawing: bool = False) -> None:
        """Drive a point's slide. With `from_drawing`, its travel is 0 where it is drawn."""
        self.rows["inputs"].append({"joint": self.slides[point].name})
        if from_drawing:
            self._counted_as_drawn.add(point)

    def holders(self, *points: str) -> list[str]:
        return [link for link, own in self.links.items() if {*points} <= {*own}]

    def turn(self, link: str, base: str, start: float | None = None) -> None:
        link, base = (base, link) if link == GROUND else (link, base)
        if not any(row.get("link") == link for row in self.rows["inputs"]):
            self.rows["inputs"].append({"link": link, "relative_to": None if base == GROUND else base, "start": start})

    def limit(self, link: str, first: float, last: float) -> None:
        """Give the input that turns a link a range, in degrees, with its start inside."""
        for row in (row for row in self.rows["inputs"] if row.get("link") == link and first != last):
            low, high = row["range"] = sorted((first, last))
            if (start := row.get("start")) is not None:
                row["start"] = min(max(start + 360 * float(turns_into(*np.radians([start, low, high]))), low), high)

    def aim(self, link: str, first: str, second: str) -> None:
        """Make a link's angle that of the line from one of its points to another."""
        self.links[link] = [first, second, *(point for point in self.links[link] if point not in (first, second))]

    def angle(self, link: str) -> float:
        """As drawn, in degrees."""
        first, second, *_ = *self.links[link], *self.links[link]
        return math.degrees(cmath.phase(self.points[second] - self.points[first]))

    def weld(self, links: Sequence[str]) -> str:
        """Make one link of several. It is the ground, or else the one that is driven, or else the first."""
        driven = [row.get("link") for row in self.rows["inputs"]]
        kept = max(links, key=lambda link: (link == GROUND, link in driven))
        renamed = {link: kept for link in links if link != kept}
        for link in renamed:
            self.links[kept] = list(dict.fromkeys(self.links[kept] + self.links.pop(link)))
        for row in (row for rows in self.rows.values() for row in rows):
            row |= {key: kept for key in _LINK_KEYS if row.get(key) in renamed}
            if "links" in row:
                row["links"] = [renamed.get(link, link) for link in row["links"]]
        for point, slide in self.slides.items():
            self.slides[point] = slide._replace(guide=renamed.get(slide.guide, slide.guide))
        self.notes.append(f"{listed(links)} move as one, and have become the link {kept}.")
        return kept

    def cranks(self) -> list[tuple[str, str]]:
        """Each link that is pinned to the ground, with its pivot."""
        return [(link, point) for point in self.links[GROUND] for link in self.holders(point) if link != GROUND]

    def document(self, **keys: Any) -> dict[str, Any]:
        if not self.points:
            raise InputError("the file holds no joint. Draw a mechanism in it first.")
        for truss in flat_trusses(self.links, self.points):
            self.weld(truss)
        self._draw_slides()
        if not self.rows["inputs"] and (cranks := self.cranks()):
            self.turn(cranks[0][0], GROUND)
            self.notes.append(f"The file names no input, so {cranks[0][0]} is driven.")
        links = {link: own for link, own in self.links.items() if own}
        used = {point for own in links.values() for point in own}
        if loose := [point for point in self.points if point not in used]:
            self.notes.append(f"Points on no link are left out: {', '.join(loose)}.")
        parts = {*used, *links, *(row.get("name") or "-".join(row.get("between", ())) for row in self.rows["inputs"])}
        labels = {part: name for part, name in self._labels.items() if part in parts}
        if labels:
            self.notes.insert(0, f"In the file's own names, {listed(map(' is '.join, labels.items()))}.")
        tables = {
            "notes": list(dict.fromkeys(self.notes)),
            "links": links,
            "points": {point: [z.real, z.imag] for point, z in self.points.items() if point in used},
            "lengths": self.lengths,
            "labels": labels,
        }
        return {key: table for key, table in (keys | tables | self.rows).items() if table}

    def _draw_slides(self) -> None:
        """A model gives a line by two points of the guide."""
        first = next(iter(self.points.values()))
        reach = max(abs(z - first) for z in self.points.values()) / 4 or 1.0
        for point, slide in self.slides.items():
            behind = 0.0 if point in self._counted_as_drawn else reach
            self.put(f"{point}_from", slide.through - behind * slide.direction, [slide.guide])
            self.put(f"{point}_to", slide.through + reach * slide.direction, [slide.guide])
