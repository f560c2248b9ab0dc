"""Drawing a design in its first position, as an ordinary model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mechgraph.arithmetic import DEGREE, Array, as_pairs, wrapped
from mechgraph.errors import InputError
from mechgraph.methods.burmester import Body
from mechgraph.model.model import Model
from mechgraph.numerics.tolerances import REPEATS
from mechgraph.synthesis.candidates import Candidate, Design
from mechgraph.synthesis.dyad_form import Dyad
from mechgraph.synthesis.task import Task
from mechgraph.synthesis.variables import coordinates_of


class Draft:
    """Points are complex. `turns` holds how far each link has turned in each position."""

    def __init__(self, name: str, links: Sequence[str]) -> None:
        self.links: dict[str, list[str]] = {link: [] for link in ("ground", *links)}
        self.points: dict[str, complex] = {}
        self.tables: dict[str, Any] = {"name": name}
        self.turns: dict[str, Array] = {}

    def put(self, point: str, place: complex, *links: str) -> None:
        self.points[point] = place
        for link in links:
            self.links[link].append(point)

    def bar(self, link: str, start: Array, end: Array) -> None:
        """Note a link's turning, from the places of two of its points."""
        self.turns[link] = np.unwrap(np.angle((end - start) / (end - start)[0]))

    def attach(self, dyad: Dyad, link: str, ends: Mapping[str, str], body: Body, size: float) -> dict[str, str]:
        """Join two links by a dyad. `ends` gives its pivot's link and then its pin's, by the points' names.

        `body` is the motion of the second link against the first. The result is the input that would drive the dyad.
        """
        (pivot, base), (pin, moving) = ends.items()
        self.turns[link] = body.turns * (dyad.kind == "swivel")
        if dyad.kind == "crank":
            self.put(pivot, dyad.pivot, base, link)
            self.put(pin, dyad.pin, link, moving)
            self.bar(link, dyad.pivot, body.carry(dyad.pin))
        else:
            joint, line, holder, guide = (
                (pin, pivot, moving, base) if dyad.kind == "slider" else (pivot, pin, base, moving)
            )
            self.put(joint, dyad.pin, link, holder)
            self.put(line, dyad.pin - size * dyad.direction, guide)
            self.put(f"{line}_end", dyad.pin + size * dyad.direction, guide)
            self.slide(link, joint, line, f"{line}_end")
        self.turns[link] = self.turns[link] + self.turns.get(base, 0.0)
        return {"joint" if dyad.kind == "slider" else "link": link}

    def slide(self, link: str, point: str, start: str, end: str, name: str | None = None) -> None:
        self.tables.setdefault("sliders", []).append(
            {"name": name, "link": link, "point": point, "along": [start, end]}
        )

    def gear(self, first: str, second: str, carrier: str, ratio: float) -> None:
        self.tables["parameters"] = {"ratio": ratio}
        self.tables["gears"] = [{"links": [first, second], "carrier": carrier, "ratio": "ratio"}]

    def rack(self, point: str, guide: str, pinion: str, velocity: complex) -> None:
        """The link 'rack' holds a point, which moves over the guide by `velocity` for each radian of the pinion."""
        self.put("S", self.points[point] - velocity, guide)
        self.put("T", self.points[point] + velocity, guide)
        self.slide("rack", point, "S", "T")
        self.tables["racks"] = [{"pinion": pinion, "joint": "rack", "radius": abs(velocity)}]

    def aim(self, link: str, origin: str, angle: float, pointer: str) -> None:
        """Make a link's angle read as given. It runs from its first point to its second, so it may need a pointer."""
        first, second, *_ = (self.points[point] for point in self.links[link])
        if abs(wrapped(np.angle(second - first) - angle)) > REPEATS:
            reach = max(abs(self.points[point] - self.points[origin]) for point in self.links[link])
            self.points[pointer] = self.points[origin] + reach / 3 * np.exp(1j * angle)
            self.links[link] = list(dict.fromkeys([origin, pointer, *self.links[link]]))

    def model(self, *inputs: Mapping[str, str]) -> Model:
        points = {name: as_pairs(z) + 0.0 for name, z in self.points.items()}
        return Model(**self.tables, links=self.links, points=points, inputs=inputs)

    def candidates(
        self,
        drives: Sequence[Mapping[str, str]],
        positions: Sequence[Mapping[str, Any]],
        unknown: Sequence[str],
        values: Mapping[str, float] | None = None,
        inspect: Callable[[Design], Design] | None = None,
    ) -> list[Candidate]:
        """One for each way to drive it. There are none if the drawing makes no real parts."""
        try:
            models = [self.model(drive) for drive in drives]
        except InputError:
            return []
        if values is None:
            values = coordinates_of({name: self.points[name] for name in unknown})
        return [Candidate(Task(m, positions, unknown, True), m, self.turns, values, inspect) for m in models]


def positions_of(places: Array | None = None, **angles: Array) -> list[dict[str, Any]]:
    """A task's positions, from the places of P and the angles of some links."""
    columns = {} if places is None else {"P": as_pairs(places)}
    columns |= {link: (values / DEGREE).round(12) for link, values in angles.items()}
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def four_bar(first: Dyad, second: Dyad, body: Body) -> tuple[Draft, list[dict[str, str]]]:
    """Two dyads on the ground that carry a coupler with the point P, and the input that would drive each."""
    links = [{"crank": usual}.get(dyad.kind, dyad.kind) for dyad, usual in ((first, "crank"), (second, "rocker"))]
    links[1] = f"second_{links[1]}" if links[0] == links[1] else links[1]
    name = (
        "Four-bar"
        if first.kind == second.kind == "crank"
        else f"Four-bar with a {' and a '.join(sorted({first.kind, second.kind} - {'crank'}))}"
    )
    draft, size = Draft(name, [links[0], "coupler", links[1]]), abs(body.places - body.places[0]).max()
    drives = [
        draft.attach(dyad, link, {pivot: "ground", pin: "coupler"}, body, size)
        for dyad, link, pivot, pin in zip((first, second), links, ("O1", "O2"), "AB")
    ]
    draft.put("P", body.places[0], "coupler")
    draft.turns["coupler"] = body.turns
    return draft, drives
