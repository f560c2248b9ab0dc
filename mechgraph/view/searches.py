"""The editor's search for designs. It runs beside the server, which reads off what it has found so far."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from mechgraph.arithmetic import DEGREE, Array, as_pairs
from mechgraph.errors import InputError, MechgraphError
from mechgraph.fitting.goals import Goal
from mechgraph.fitting.outcomes import Clock, by_error
from mechgraph.fitting.problem import Brief
from mechgraph.fitting.search.searching import searched, setting_for
from mechgraph.limits import whole_number
from mechgraph.report import tracks
from mechgraph.report.designs import design_document, miss_text
from mechgraph.report.documents import Document
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.reading import plane_points, real_number, real_numbers
from mechgraph.synthesis.regions import read_regions
from mechgraph.synthesis.rules import Rules

_POINTS = 48
_CLOSES = 0.15
"""A sketch that ends so near its start, as a share of its size, is meant to be closed."""
_KEPT, _FRAMES = 2, 36
_LONGEST = 600.0


class Search:
    def __init__(self, task: Mapping[str, Any]) -> None:
        boxes = task.get("regions", [])
        inside = {kind: box for kind, box in boxes if kind != "keep out"}
        regions = read_regions(inside, [box for kind, box in boxes if kind == "keep out"])
        brief = Brief(_goal(task), Rules(full_rotation=bool(task.get("turns_fully", True)), regions=regions))
        links = max(whole_number(task.get("links", 6), "links"), 4)
        self._setting = setting_for(brief, links, bool(task.get("pins_only")), False, 0)
        self._clock, self._units = (
            Clock(min(real_number(task.get("seconds", 60), "seconds"), _LONGEST)),
            task.get("units"),
        )
        self._designs, self._version, self._problem = list[Document](), 0, ""
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._clock.stop()

    def news(self, version: Any) -> Document:
        """The designs come only if they differ from those of this version."""
        state = {"is_running": self._thread.is_alive(), "version": self._version, "problem": self._problem}
        return state if version == state["version"] else state | {"designs": self._designs}

    def _run(self) -> None:
        try:
            searched(self._setting, None, _KEPT, self._clock, None, None, self._show)
            self._problem = "" if self._designs else "No sound design was found. Allow more links, time or room."
        except MechgraphError as error:
            self._problem = str(error)

    def _show(self, designs: list[Design]) -> None:
        ranked = sorted(designs, key=lambda design: by_error(self._setting.problem.scale, design))
        self._designs = [self._document(design) for design in ranked if design.motion is not None]
        self._version += 1

    def _document(self, design: Design) -> Document:
        assert design.motion is not None
        entry, shown = design_document(design), design.motion[:: len(design.motion) // _FRAMES]
        model = design.model.to_dict() | ({"units": self._units} if self._units else {})
        decimals = 6 - int(np.ceil(np.log10(self._setting.problem.scale)))
        model["points"] = {name: np.round(pair, decimals).tolist() for name, pair in model["points"].items()}
        drawn = {"parts": tracks.parts(shown), "track": tracks.frames(shown)}
        return entry | drawn | {"model": model, "misses": miss_text(entry, self._units)}


def _goal(task: Mapping[str, Any]) -> Goal:
    if len(poses := task.get("poses", [])) > 1:
        angles = real_numbers([pose[2] for pose in poses], "the poses' angles")
        return Goal.motion([pose[:2] for pose in poses], np.unwrap(angles * DEGREE))
    if len(task.get("path", [])) < 3:
        raise InputError("there is no goal yet. Sketch a path, or place two poses or more.")
    points = plane_points(task["path"], "the path")
    return Goal.path(as_pairs(_smoothed(points) if len(points) > _POINTS / 2 else points))


def _smoothed(points: Array) -> Array:
    """Even steps along a line that a hand has drawn, each the mean of its stretch."""
    is_closed = abs(points[-1] - points[0]) < _CLOSES * abs(points - points[0]).max()
    points = np.append(points, points[: int(is_closed)])
    along = np.append(0.0, np.cumsum(abs(np.diff(points))))
    fine = np.interp(np.linspace(0, along[-1], 8 * _POINTS, endpoint=not is_closed), along, points)
    return fine.reshape(_POINTS, 8).mean(axis=1)
