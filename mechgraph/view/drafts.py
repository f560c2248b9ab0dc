"""A model's document while it is being drawn. It need not be a mechanism yet, or even be in one piece."""

import copy
import math
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, count
from typing import Any

import networkx as nx

from mechgraph.errors import InputError
from mechgraph.limits import LONGEST_NAME
from mechgraph.model.model import Model, dimensions_of
from mechgraph.model.reader import FORMAT

_BY_NAME = ("links", "points", "masses", "labels", "axes")
"""The tables whose keys are names."""
_REFERENCES = {"point", "along", "between", "coordinate", "centre", "link", "links", "carrier", "pinion", "curve"}
_REFERENCES |= {"relative_to", "joint", "on", "output", "drive", "lock", "engage", "ground", "mirrored"}
"""The keys whose values name parts. Other text, such as an expression, may hold the same word with another meaning."""
_ENDINGS = (".x", ".y", ".z", ".angle", ".travel")
_LETTERS = "ABCDEFGHJKLMNQRUVWXYZ"


class Draft:
    def __init__(self, document: Mapping[str, Any]) -> None:
        self.document: dict[str, Any] = {"format": FORMAT} | copy.deepcopy(dict(document))
        self.ground: str = self.document.get("ground", "ground")
        self.links: dict[str, Any] = self.document.setdefault("links", {})
        self.points: dict[str, Any] = self.document.setdefault("points", {})

    @property
    def is_spatial(self) -> bool:
        """Whether any point has three coordinates."""
        frames = (frame for frame in self.links.values() if isinstance(frame, dict))
        return any(len(place) == 3 for table in (self.points, *frames) for place in table.values())

    def tidied(self) -> dict[str, Any]:
        """Without empty tables. An empty `mirrored` has a meaning."""
        return {key: value for key, value in self.document.items() if value not in ({}, []) or key == "mirrored"}

    def rows(self, table: str) -> list[dict[str, Any]]:
        return self.document.setdefault(table, [])

    def holders(self, point: str) -> list[str]:
        return [link for link, points in self.links.items() if point in points]

    def attach(self, point: str, link: str, place: complex | None = None) -> None:
        """`place` is in the link's frame, and is needed only if it has its own."""
        points = self.links.setdefault(link, [])
        if isinstance(points, dict) and place is not None:
            points.setdefault(point, [place.real, place.imag])
        elif point not in points:
            points.append(point)

    def new_name(self, stem: str | None = None, first: int = 1) -> str:
        """A letter, or else the stem with a number. From 0, the stem alone comes first."""
        taken = self.names()
        numbered = (f"{stem or 'A'}{k}" if k else f"{stem}" for k in count(first))
        return next(name for name in chain(() if stem else _LETTERS, numbered) if name not in taken)

    def names(self) -> set[str]:
        rows = (row["name"] for _, row in self._every_row() if "name" in row)
        return {*self.links, *self.points, *chain(*self.links.values()), *rows}

    def drawn(self) -> dict[str, complex]:
        """Where the document itself puts its points, with no solving. One that it does not draw is at the origin."""
        frame = self.links.get(self.ground)
        pairs = self.points | (frame if isinstance(frame, dict) else {})
        places = dict.fromkeys(chain(*self.links.values()), 0j)
        return places | {name: complex(*map(self.number, pair)) for name, pair in pairs.items()}

    def number(self, value: Any) -> float:
        if not isinstance(value, str):
            return float(value)
        parameters = self.document.get("parameters", {})
        model = Model(
            parameters=parameters, links={"ground": ["O"], "a": ["O", "A"]}, points={"O": [value, 0], "A": [0, 1e9]}
        )
        return float(dimensions_of(model).drawn["O"].real)

    def set_key(self, path: list[Any], text: str) -> None:
        """Any key of the file, as it would be typed there. With no text, it is removed."""
        table: Any = self.document
        for key in path[:-1]:
            table = table[key] if isinstance(key, int) else table.setdefault(key, {})
        if path[-1] in ("links", "points", "format", "ground") and len(path) == 1:
            raise InputError(f"{path[-1]} is changed by drawing.")
        if text.strip():
            table[path[-1]] = text.strip() if path[-1] in ("name", "units", "output") else typed_value(text)
        elif isinstance(table, list):
            raise InputError("a coordinate cannot be left out. Give a number, or an expression in the parameters.")
        else:
            table.pop(path[-1], None)

    def rename(self, old: str, new: str) -> None:
        if not new or len(new) > LONGEST_NAME or not new.isprintable():
            raise InputError(f"a name is from 1 to {LONGEST_NAME} characters that can be printed. Choose another.")
        if new != old and new in self.names():
            raise InputError(f"the name {new} is taken. Choose another.")
        known = self.names()

        def renamed(value: Any) -> Any:
            if isinstance(value, list):
                return list(map(renamed, value))
            if not isinstance(value, str) or old not in (parts := _parts(value, known)):
                return value
            return "-".join(new if part == old else part for part in parts) + value[len("-".join(parts)) :]

        for name, points in self.links.items():
            self.links[name] = (
                {renamed(p): xy for p, xy in points.items()} if isinstance(points, dict) else renamed(points)
            )
        for table in (self.document[key] for key in (*_BY_NAME, "lengths") if key in self.document):
            entries = {renamed(name): value for name, value in table.items()}
            table.clear()
            table.update(entries)
        for row in (self.document, *(row for _, row in self._every_row()), *self._masses()):
            row.update(
                {key: renamed(value) for key, value in row.items() if key in _REFERENCES and value is not self.links}
            )
        if old == self.ground:
            self.ground = self.document["ground"] = new

    def remove(self, *names: str) -> None:
        """Some links or points, with all that rests on them."""
        before, gone = self.names(), {*names}
        while gone:
            held = {point for link in gone & self.links.keys() for point in self.links[link]}
            for name in gone:
                for table in _BY_NAME:
                    self.document.get(table, {}).pop(name, None)
            shrunk = [link for link, points in self.links.items() if not gone.isdisjoint(points)]
            for link in shrunk:
                kept = [point for point in self.links[link] if point not in gone]
                self.links[link] = (
                    kept if isinstance(self.links[link], list) else {p: self.links[link][p] for p in kept}
                )
            orphans = self._drop_references(gone, before)
            gone = {point for point in held if not self.holders(point)} | orphans
            gone |= {link for link in shrunk if len(self.links[link]) < (1 if link == self.ground else 2)}
        lengths = self.document.get("lengths", {})
        for key in [key for key in lengths if not any({*_parts(key, before)} <= {*own} for own in self.links.values())]:
            del lengths[key]

    def remove_row(self, table: str, number: int) -> None:
        self.remove(*self._made_by(table, self.rows(table).pop(number)))

    def _made_by(self, table: str, row: Mapping[str, Any]) -> set[str]:
        """The names that go with a row: its own, and a slider's block."""
        is_block = table == "sliders" and len(self.links.get(row.get("link", ""), ())) == 1
        return ({row["name"]} if "name" in row and row["name"] not in self.links else set()) | (
            {row["link"]} if is_block else set()
        )

    def _drop_references(self, gone: set[str], known: set[str]) -> set[str]:
        def refers(value: Any) -> bool:
            return (
                any(map(refers, value))
                if isinstance(value, list)
                else isinstance(value, str) and not gone.isdisjoint(_parts(value, known))
            )

        orphans: set[str] = set()
        for table, row in list(self._every_row()):
            if any(refers(value) for key, value in row.items() if key in _REFERENCES):
                self.document[table] = [other for other in self.document[table] if other is not row]
                orphans |= self._made_by(table, row)
        for row, key in (
            *((mass, "centre") for mass in self._masses()),
            (self.document, "output"),
            (self.document, "mirrored"),
        ):
            if refers(row.get(key)):
                del row[key]
        return orphans

    def adrift(self) -> list[str]:
        """The links that nothing joins to the ground."""
        graph = nx.Graph((("link", link), point) for link, points in self.links.items() for point in points)
        graph.add_node(("link", self.ground))
        curves = {row.get("name"): ("link", row.get("link")) for row in self.document.get("curves", [])}
        for table, row in self._every_row():
            if table in ("sliders", "slots", "cams", "inputs"):
                ends = [row.get("point"), *row.get("along", ()), *row.get("between", ()), curves.get(row.get("curve"))]
                nx.add_path(graph, [end for end in ends if end])
                if "coordinate" in row:
                    graph.add_edge(("link", self.ground), row["coordinate"][:-2])
        joined = nx.node_connected_component(graph, ("link", self.ground))
        return [link for link in self.links if ("link", link) not in joined]

    def joined_part(self) -> dict[str, Any]:
        """The document without what is adrift, and without the points that are on no link."""
        part = Draft(self.document)
        part.remove(*self.adrift(), *(point for point in self.points if not self.holders(point)))
        return part.tidied()

    def _every_row(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for table, rows in self.document.items():
            yield from ((table, row) for row in rows if isinstance(row, dict)) if isinstance(rows, list) else ()

    def _masses(self) -> list[dict[str, Any]]:
        return [
            own
            for entry in self.document.get("masses", {}).values()
            for own in (entry if isinstance(entry, list) else [entry])
        ]


def typed_value(text: str) -> Any:
    """A number, a list or true or false; and otherwise the text, which may be an expression."""
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        value = tomllib.loads(f"value = {f'[{text}]' if ',' in text and text.lstrip()[0] not in '[{' else text}")[
            "value"
        ]
        if isinstance(value, (int, float, str, list)) and _is_finite(value):
            return value
    return text.strip()


def _is_finite(value: Any) -> bool:
    if isinstance(value, (list, dict)):
        return all(map(_is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)


def _parts(text: str, known: set[str]) -> list[str]:
    """The names in a reference such as A, P.y or A-B."""
    if text in known:
        return [text]
    for ending in _ENDINGS:
        if text.endswith(ending) and text.removesuffix(ending) in known:
            return [text.removesuffix(ending)]
    pairs = ([text[:k], text[k + 1 :]] for k, letter in enumerate(text) if letter == "-")
    return next(([a.strip(), b.strip()] for a, b in pairs if {a.strip(), b.strip()} <= known), [text])


def length_key(draft: Draft, first: str, second: str) -> str | None:
    return next((key for key, ends in length_ends(draft).items() if {*ends} == {first, second}), None)


def length_ends(draft: Draft) -> dict[str, list[str]]:
    known = draft.names()
    return {key: _parts(key, known) for key in draft.document.get("lengths", {})}
