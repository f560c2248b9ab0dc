"""A drawn mechanism, gathered joint by joint as other programs list it."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from mechgraph.errors import InputError
from mechgraph.limits import require_small

GROUND = "ground"


def number(text: Any, what: str) -> float:
    try:
        value = float(text)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what} is {str(text)[:40]!r}, which is not a number. Correct it there.")
    return value


class Outline:
    def __init__(self) -> None:
        self.links: dict[str, list[str]] = defaultdict(list, {GROUND: []})
        self.points: dict[str, complex] = {}
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.notes: list[str] = []
        self._lines: list[tuple[str, str, complex]] = []

    def put(self, point: str, place: complex, links: Iterable[str]) -> None:
        self.points[point] = place
        for link in links:
            self.links[link] += [point] * (point not in self.links[link])
            require_small(len(self.links), len(self.points))

    def slide(self, point: str, guide: str, direction: complex, link: str | None) -> str:
        """The point runs along a line of the guide, and `link` does not turn against it. Gives the joint's name."""
        self._lines.append((point, guide, direction))
        row = {
            "name": point + "_slide" * bool(link),
            "link": link,
            "point": point,
            "along": [f"{point}_from", f"{point}_to"],
        }
        self.rows["sliders" if link else "slots"].append(row)
        return str(row["name"])

    def slide_at(self, point: str, guide: str, degrees: float, link: str | None) -> str:
        return self.slide(point, guide, cmath.rect(1.0, math.radians(degrees)), link)

    def holders(self, *points: str) -> list[str]:
        return [link for link, own in self.links.items() if {*points} <= {*own}]

    def turn(self, link: str, base: str) -> None:
        link, base = (base, link) if link == GROUND else (link, base)
        if not any(row.get("link") == link for row in self.rows["inputs"]):
            self.rows["inputs"].append({"link": link} | ({} if base == GROUND else {"relative_to": base}))

    def document(self, **keys: Any) -> dict[str, Any]:
        if not self.points:
            raise InputError("the file holds no joint. Draw a mechanism in it first.")
        first = next(iter(self.points.values()))
        reach = max(abs(z - first) for z in self.points.values()) / 4 or 1.0
        for point, guide, direction in self._lines:
            for ending, side in (("from", -1), ("to", 1)):
                self.put(f"{point}_{ending}", self.points[point] + side * reach * direction, [guide])
        cranks = [link for point in self.links[GROUND] for link in self.holders(point) if link != GROUND]
        if not self.rows["inputs"] and cranks:
            self.turn(cranks[0], GROUND)
            self.notes.append(f"The file names no input, so {cranks[0]} is driven.")
        used = {point for own in self.links.values() for point in own}
        if loose := [point for point in self.points if point not in used]:
            self.notes.append(f"Points on no link are left out: {', '.join(loose)}.")
        return (
            keys
            | ({"notes": list(dict.fromkeys(self.notes))} if self.notes else {})
            | {"links": {link: own for link, own in self.links.items() if own}}
            | {"points": {point: [z.real, z.imag] for point, z in self.points.items() if point in used}}
            | {key: rows for key, rows in self.rows.items() if rows}
        )
