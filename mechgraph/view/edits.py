"""The changes that the page can ask for. Each takes a document, and gives a new one."""

import cmath
import math
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from mechgraph.analysis.circuits import assemblies
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import state_of
from mechgraph.arithmetic import DEGREE, unit
from mechgraph.errors import InputError, listed
from mechgraph.model.model import dimensions_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.synthesis.variables import started
from mechgraph.view.drafts import Draft, length_ends, length_key, typed_value
from mechgraph.view.examining import State, examined
from mechgraph.view.space import edited_in_space
from mechgraph.view.tuning import finite, moved

Spot = Mapping[str, Any]
"""A place that was clicked: `at` [x, y], with the `point` or else the `link` that lies there, if any."""
_DIGITS = 6
_SAME_PLACE = 1e-4
"""Of the drawing's size. Rounding moves a point by less, so a chain of bars goes on from its last pin."""
_OF_NUMBERS = ("set", "length", "angle", "move")
"""The changes that are refused if they leave a mechanism that cannot be put together."""
_ON_THE_FILE = ("set", "rename", "move", "length", "assembly", "input", "mass")
"""Those that need no drawing of the start pose."""


def edited(document: Any, change: Mapping[str, Any], drive: str | None = None) -> dict[str, Any]:
    if Draft(document).is_spatial:
        return edited_in_space(document, change, drive)
    state, options = examined(document), dict(change)
    kind = options.pop("do")
    editor = _Editor(state, redraws=kind not in _ON_THE_FILE)
    _CHANGES[kind](editor, **options)
    result = editor.result()
    if kind in _OF_NUMBERS and not state.fault and (fault := examined(result).fault):
        raise InputError(fault)
    return result


class _Editor:
    def __init__(self, state: State, redraws: bool) -> None:
        self.state, self.draft, self.at = state, Draft(state.draft.document), dict(state.places)
        self.size = max((abs(a - b) for a in self.at.values() for b in self.at.values()), default=0.0) or 1.0
        self._is_dragged = False
        if redraws and state.model and state.start and not mechanism_of(state.model).is_as_drawn:
            self._redraw(0, state.start)

    def result(self) -> dict[str, Any]:
        """Numbers that have changed are rounded, as a person would write them."""
        decimals, before = _DIGITS - math.ceil(math.log10(self.size)), self.state.draft.document
        old = [
            *chain(*before["points"].values()),
            *before.get("lengths", {}).values(),
            *before.get("parameters", {}).values(),
        ]
        kept = {value: value for value in old if isinstance(value, (int, float))}

        def tidy(value: Any) -> Any:
            if not isinstance(value, (int, float)) or value in kept:
                return kept.get(value, value) if isinstance(value, (int, float)) else value
            return int(value) if (value := round(value, decimals)) == int(value) and abs(value) < 1e15 else value

        self.draft.points.update({name: list(map(tidy, pair)) for name, pair in self.draft.points.items()})
        for table in (self.draft.document.get(key, {}) for key in ("lengths", "parameters") if self._is_dragged):
            table.update({key: tidy(value) for key, value in table.items()})
        return self.draft.tidied()

    def _redraw(self, number: int, poses: Any) -> None:
        """The drawing becomes one of these poses, so that it still shows the mechanism if that comes loose."""
        assert self.state.model
        mechanism = mechanism_of(self.state.model)
        q = state_of(poses).q[:, number] * np.where(mechanism.plan.angles, 1.0, mechanism.system.size)
        self._take(started(self.state.model, q).to_dict())

    def _take(self, solved: dict[str, Any]) -> None:
        """The numbers of the part that is joined to the ground. A start is kept only where the file had one."""
        document = self.draft.document
        for table in ("points", "lengths", "parameters", "links"):
            document.setdefault(table, {}).update(solved.get(table, {}))
        for row, new in zip(document.get("inputs", []), solved.get("inputs", [])):
            if "start" in row and "start" not in new:
                del row["start"]
            elif "start" in row and not math.isclose(self.draft.number(row["start"]), new["start"], abs_tol=NEGLIGIBLE):
                row["start"] = round(new["start"], _DIGITS)

    def _point_at(self, spot: Spot, stem: str | None = None, first: int = 1) -> str:
        place = complex(*map(finite, spot["at"]))
        near = (name for name, z in self.at.items() if abs(z - place) < _SAME_PLACE * self.size)
        if (name := spot["point"] if spot.get("point") in self.at else next(near, None)) is None:
            name = self.draft.new_name(stem, first)
            self.at[name], self.draft.points[name] = place, [place.real, place.imag]
            if spot.get("link"):
                self._attach(name, spot["link"])
        return name

    def _attach(self, point: str, link: str) -> None:
        frame, place = self.draft.links.get(link), self.at[point]
        if isinstance(frame, dict) and link != self.draft.ground:
            if not (self.state.start and link in self.state.start.angles):
                raise InputError(f"{link} has a frame of its own, so a point can be added only while it is assembled.")
            origin, turn = next(iter(frame)), cmath.exp(-1j * self.state.start.angles[link][0])
            place = complex(*map(self.draft.number, frame[origin])) + (place - self.at[origin]) * turn
        self.draft.attach(point, link, place)

    def _on_a_link(self, spot: Spot) -> str:
        """A point that is on nothing is put on the ground."""
        if not self.draft.holders(point := self._point_at(spot)):
            self._attach(point, self.draft.ground)
        return point

    def point(self, spot: Spot) -> None:
        self._point_at(spot, "P" if spot.get("link") else None, 0 if spot.get("link") else 1)

    def pivot(self, spot: Spot) -> None:
        draft, point = self.draft, self._point_at(spot, "O")
        if point not in (fixed := draft.links.get(draft.ground, ())):
            self._attach(point, draft.ground)
            links = {draft.ground: draft.links.pop(draft.ground)} | draft.links  # the ground is listed first
            draft.links.clear()
            draft.links.update(links)
        elif len(fixed) == 1:
            del draft.links[draft.ground]
        else:
            draft.points.setdefault(point, [self.at[point].real, self.at[point].imag])
            fixed.remove(point) if isinstance(fixed, list) else fixed.pop(point)

    def link(self, spots: list[Spot]) -> None:
        if len(points := list(dict.fromkeys(map(self._point_at, spots)))) < 2:
            raise InputError("a link needs two points that lie apart. Click another place.")
        points.sort(key=lambda point: point not in self.draft.links.get(self.draft.ground, ()))
        self.draft.links[self.draft.new_name("link", 2)] = points

    def guide(self, spot: Spot, toward: Spot, has_block: bool) -> None:
        """The line is that of another link, or else one on the ground."""
        draft, point = self.draft, self._point_at(spot)
        if (guide := toward.get("link")) and point not in draft.links[guide] and len(draft.links[guide]) > 1:
            along = list(draft.links[guide])[:2]
            start, way = self.at[along[0]], unit(self.at[along[1]] - self.at[along[0]])
            self._place(point, start + way * ((self.at[point] - start) / way).real)
        elif reach := complex(*map(finite, toward["at"])) - self.at[point]:
            ends = ((stem, self.at[point] + sense * reach) for stem, sense in (("S", -1), ("T", 1)))
            along = [draft.new_name(stem, 0) for stem in "ST"]
            for name, (_, place) in zip(along, ends):
                self.at[name], draft.points[name] = place, [place.real, place.imag]
                self._attach(name, draft.ground)
        else:
            raise InputError("a guide needs a direction. Click a second place along it.")
        if has_block:
            draft.links[block := draft.new_name("slider", 0)] = [point]
            draft.rows("sliders").append({"link": block, "point": point, "along": along})
        elif draft.holders(point):
            draft.rows("slots").append({"point": point, "along": along})
        else:
            raise InputError("a slot holds a pin of some link. Draw that link first.")

    def gears(self, links: list[str]) -> None:
        draft = self.draft
        pinned = [
            other
            for other in draft.links
            if other not in links and all({*draft.links[other]} & {*draft.links[own]} for own in links)
        ]
        if len({*links}) < 2 or not pinned:
            raise InputError(f"no link carries the axles of both {listed(links)}. Choose two that turn on one link.")
        draft.rows("gears").append({"links": links, "carrier": pinned[0], "ratio": -1})

    def cam(self, link: str, spot: Spot) -> None:
        """An eccentric circle, which a roller at the point just touches."""
        draft, point = self.draft, self._on_a_link(spot)
        if point in draft.links[link] or isinstance(draft.links[link], dict) or len(draft.links[link]) < 2:
            raise InputError("a cam is put on a drawn bar, and moves a point of another link. Choose others.")
        axle, second = (self.at[name] for name in draft.links[link][:2])
        offset = float(f"{abs(self.at[point] - axle) / 5:.2g}")
        roller = float(f"{offset * 0.6:.2g}")
        radius = abs(self.at[point] - axle - offset * unit(second - axle)) - roller
        shape = {"x": f"{offset:g} + {radius:.6g} * cos(t)", "y": f"{radius:.6g} * sin(t)", "t": [0, 360]}
        draft.rows("curves").append({"name": (name := draft.new_name("cam", 0)), "link": link, **shape})
        draft.rows("cams").append({"curve": name, "point": point, "radius": roller})

    def input(self, link: str) -> None:
        """A link that is an input ceases to be one. If no freedom is left, the new one takes the place of the last."""
        draft, rows = self.draft, self.draft.rows("inputs")
        guides = [row.get("name", link) for row in draft.rows("sliders") if row["link"] == link]
        drive = {"joint": guides[0]} if guides else {"link": link}
        if same := [row for row in rows if drive.items() <= row.items()]:
            rows.remove(same[0])
        elif rows and self.state.motion and not self.state.loose:
            rows[-1] = drive
        else:
            rows.append(drive)

    def mass(self, link: str) -> None:
        self.draft.document.setdefault("masses", {}).setdefault(link, {"density": 1})
        self.draft.document.setdefault("gravity", [0, -9.81])

    def load(self, spot: Spot, toward: Spot) -> None:
        point = self._on_a_link(spot)
        force = 10 * unit(complex(*map(finite, toward["at"])) - self.at[point])
        self.draft.rows("loads").append({"point": point, "force": [round(force.real, 2), round(force.imag, 2)]})

    def spring(self, spots: list[Spot]) -> None:
        first, second = map(self._on_a_link, spots)
        rest = float(f"{abs(self.at[first] - self.at[second]):.4g}")
        self.draft.rows("springs").append({"between": [first, second], "stiffness": 100, "rest": rest})

    def move(self, point: str, to: list[float]) -> None:
        place, model = complex(*map(finite, to)), self.state.model
        self._is_dragged = True
        if model and self.state.start and point in self.state.start.points:
            expressions = {
                key: own for key, own in self.draft.document.get("lengths", {}).items() if isinstance(own, str)
            }
            self._take(moved(model, point, place).to_dict())
            self.draft.document["lengths"].update(expressions)  # a length that is worked out from others holds
        else:
            self._place(point, place)

    def _place(self, point: str, place: complex) -> None:
        """In the drawing, with any lengths that end there."""
        frame, self.at[point] = self.draft.links.get(self.draft.ground), place
        (frame if isinstance(frame, dict) and point in frame else self.draft.points)[point] = [place.real, place.imag]
        for key, ends in length_ends(self.draft).items():
            if point in ends and not isinstance(self.draft.document["lengths"][key], str):
                self.draft.document["lengths"][key] = float(f"{abs(self.at[ends[0]] - self.at[ends[1]]):.{_DIGITS}g}")

    def length(self, ends: list[str], text: str) -> None:
        """With no text, the length follows the drawing again."""
        draft, (first, second) = self.draft, ends
        key, lengths = length_key(draft, first, second) or f"{first}-{second}", draft.document.setdefault("lengths", {})
        if not text.strip():
            lengths.pop(key, None)
            return
        value = typed_value(text)
        if isinstance(value, bool) or not isinstance(value, (str, int, float)) or not draft.number(value) > 0:
            raise InputError(f"{text} is no length. Give a number over 0, or an expression in the parameters.")
        place = self.at[first] + draft.number(value) * unit(self.at[second] - self.at[first])
        if any(isinstance(draft.links[link], dict) for link in draft.holders(first) if second in draft.links[link]):
            self.move(second, [place.real, place.imag])
            self._is_dragged = False
            return
        if not self.state.start:
            draft.points[second] = [place.real, place.imag]
        lengths[key] = value

    def angle(self, link: str, text: str) -> None:
        """An input starts there. Any other link is turned about its first point, and its neighbours follow."""
        value = typed_value(text)
        if isinstance(value, bool) or not isinstance(value, (str, int, float)):
            raise InputError(f"{text} is no angle. Give it in degrees.")
        for row in self.draft.document.get("inputs", []) if self.state.start else ():
            if row.get("link") == link and "relative_to" not in row:
                row["start"] = value
                return
        if isinstance(self.draft.links[link], dict):
            raise InputError(f"{link} has a frame of its own, so its angle follows from the rest. Move its points.")
        first, second, *_ = points = self.draft.links[link]
        turn = cmath.exp(1j * DEGREE * self.draft.number(value)) / unit(self.at[second] - self.at[first])
        for point, place in [
            (point, self.at[first] + (self.at[point] - self.at[first]) * turn) for point in points[1:]
        ]:
            self._place(point, place)

    def set(self, path: list[Any], text: str) -> None:
        self.draft.set_key(path, text)

    def rename(self, name: str, text: str) -> None:
        self.draft.rename(name, text.strip())

    def remove(self, name: str | None = None, table: str = "", number: int = 0) -> None:
        if name is None:
            self.draft.remove_row(table, number)
        else:
            self.draft.remove(name)

    def assembly(self) -> None:
        """The next one at the same inputs, in an order that does not depend on the drawing."""
        found = assemblies(self.state.moving_model())
        if len(found) < 2:
            raise InputError("the links can be put together in only one way here.")
        places = np.hstack([*found.points.values()]) / self.size
        order = np.lexsort(places.round(4).T).tolist()
        own = abs(places - np.hstack([[self.at[name].real, self.at[name].imag] for name in found.points]) / self.size)
        self._keep_shapes()
        self._redraw(order[(order.index(own.max(axis=1).argmin()) + 1) % len(order)], found)

    def _keep_shapes(self) -> None:
        """Rounding the new drawing would change the bars a little, so their lengths are written down."""
        assert self.state.model
        frames, lengths = dimensions_of(self.state.model).frames, self.draft.document.setdefault("lengths", {})
        for link, points in self.draft.links.items():
            if link in frames and link != self.draft.ground and isinstance(points, list) and len(points) == 2:
                length = float(f"{abs(frames[link][points[0]] - frames[link][points[1]]):.12g}")
                if not length_key(self.draft, *points) and length == float(f"{length:.4g}"):
                    lengths["-".join(points)] = length


_CHANGES: dict[str, Callable[..., None]] = {
    name: member for name, member in vars(_Editor).items() if callable(member) and name[0] != "_" and name != "result"
}
