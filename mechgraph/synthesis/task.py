"""A model, what is unknown in it, and the positions that it must take."""

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mechgraph.analysis.mechanism import require_model
from mechgraph.errors import InputError, blaming
from mechgraph.model import files
from mechgraph.model.model import Model, load, numbers_of, plain, require_planar, topology_of
from mechgraph.model.reader import FORMAT, check_format
from mechgraph.model.tables import Table, fail
from mechgraph.synthesis.conditions import MOST_ORDER, Condition, read_position
from mechgraph.synthesis.curves import Graph
from mechgraph.synthesis.variables import dials_of

MOST_POSITIONS = 40


class Task:
    """The arguments are the keys of a task file, with angles in degrees as in the file.

    `unknown` names parameters, drawn points, or one coordinate of a point, as in `A.x`. `drawn` says whether the
    drawing is the first position. By default it is, if a drawn point of a moving link is unknown.
    """

    def __init__(
        self,
        model: Model,
        positions: Sequence[Mapping[str, Any]],
        unknown: Sequence[str] = (),
        drawn: bool | None = None,
    ) -> None:
        self.model = require_model(model)
        require_planar(model, "exact synthesis is", "Use fit instead")
        self._source: str | None = None
        self._entries = plain(positions)
        if not isinstance(self._entries, list) or not self._entries:
            fail("[[positions]]", "a task needs a list of positions. Write each as [[positions]].")
        if len(self._entries) > MOST_POSITIONS:
            fail("[[positions]]", f"there are over {MOST_POSITIONS}. To come near so many, use `mechgraph fit`.")
        for entries in self._entries:
            _tabulate_functions(entries)
        self._positions = [read_position(model, *pair) for pair in enumerate(self._entries)]
        self._conditions = [condition for position in self._positions for condition in position.conditions]
        quantities = (term.quantity for condition in self._conditions for term in condition.terms)
        self._points = {quantity.point for quantity in quantities if not quantity.variable}
        for later, entries in enumerate(self._entries):
            # A step counts from the position before, so two equal ones lead to different poses.
            moves_on = any(".step" in key and value not in (0, [0, 0]) for key, value in entries.items())
            if entries and not moves_on and (earlier := self._entries.index(entries)) < later:
                raise repeated(earlier, later)
        if not isinstance(unknown, (list, tuple)):
            fail("unknown", 'this is a list of names. Write it as unknown = ["crank"].')
        self.unknown = tuple(dict.fromkeys(dial for name in unknown for dial in dials_of(model, name)))
        """Parameters, and coordinates such as `A.x`."""
        self.drawn = self._is_drawn(drawn)

    @property
    def positions(self) -> list[dict[str, Any]]:
        return copy.deepcopy(self._entries)

    def to_dict(self) -> dict[str, Any]:
        """The content of a task file that holds its own model."""
        keys = {"format": FORMAT, "unknown": list(self.unknown), "drawn": self.drawn}
        return keys | {"model": self.model.to_dict(), "positions": self.positions}

    def save(self, path: str | os.PathLike[str]) -> None:
        files.write_document(self.to_dict(), Path(path))

    def _is_drawn(self, drawn: bool | None) -> bool:
        topology, numbers = topology_of(self.model), numbers_of(self.model)
        given = [joint.AS_DRAWN in own or joint.MARK for joint, own in zip(topology.joints, numbers.joints)]
        can_be = len(numbers.sizes.points) == len(topology.points) and not (
            numbers.sizes.lengths or numbers.sizes.frames or any(given)
        )
        if drawn is None:
            moving = [point for point in numbers.sizes.points if point not in topology.points_of(topology.ground)]
            used = {name for p in moving for xy in numbers.sizes.points[p] for name in (*xy.names, f"{p}.x", f"{p}.y")}
            for name, expression in reversed(list(numbers.sizes.parameters.items())):
                used |= expression.names if name in used else set()
            return can_be and not used.isdisjoint(self.unknown)
        if not isinstance(drawn, bool):
            fail("drawn", f"{drawn!r} is neither true nor false. Write drawn = true.")
        if drawn and not can_be:
            fail("drawn", "only a drawing can be the first position. Draw every point, with no length, frame or phase.")
        return drawn

    def __repr__(self) -> str:
        return f"<Task for {self.model.name!r}: {len(self._positions)} positions, unknown {list(self.unknown)}>"


def altered(task: Task, **changes: Any) -> Task:
    """The same task, with some of its arguments replaced."""
    keys = {"model": task.model, "positions": task._entries, "unknown": task.unknown, "drawn": task.drawn}
    other = Task(**keys | changes)
    other._source = task._source
    return other


def conditions_of(task: Task) -> list[Condition]:
    return task._conditions


def file_of(task: Task) -> str | None:
    return task._source


def load_task(path: str | os.PathLike[str]) -> Task:
    """Read a task from a TOML or JSON file. Its model is a table, a file beside it, or a bundled model."""
    with blaming(os.fspath(path)):
        document = files.read_document(Path(path))
        check_format(document)
        if isinstance(document, Mapping) and "links" in document:
            raise InputError('this is a model, not a task. Name it in a task file with model = "…", and add positions.')
        top = Table(document, "", ("format", "model", "parameters", "unknown", "drawn", "positions"))
        if isinstance(source := top["model"], str):
            beside = Path(path).parent / source
            model = load(beside if beside.exists() else source)
            source = {"name": model.name} | model.to_dict()
        if parameters := top.mapping("parameters"):
            source = Model.from_dict(source).to_dict()
            source["parameters"] = source.get("parameters", {}) | dict(parameters)
        task = Task(Model.from_dict(source), top["positions"], document.get("unknown", []), document.get("drawn"))
    task._source = os.fspath(path)
    return task


def repeated(earlier: int, later: int) -> InputError:
    return InputError(
        f"positions {earlier + 1} and {later + 1} are the same, so they count as one. Remove one of them."
    )


def _tabulate_functions(entries: Any) -> None:
    """A file cannot hold a Python function, so the task keeps the derivatives that it needs of one."""
    for line in entries.values() if isinstance(entries, Mapping) else ():
        if isinstance(line, dict) and callable(line.get("curve")) and isinstance(line.get("x"), (int, float)):
            order = line["order"] if line.get("order") in range(1, MOST_ORDER + 1) else 1
            line["curve"] = Graph(line["curve"]).derivatives(np.array([float(line["x"])]), order + 1)[0].tolist()
