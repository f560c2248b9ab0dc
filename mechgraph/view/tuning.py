"""A model that a program tunes through the route /change, and the moving of one of its points."""

from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.solving import pose
from mechgraph.errors import InputError, MechgraphError
from mechgraph.model.files import as_toml
from mechgraph.model.model import Model, dimensions_of, load, numbers_of, require_planar, topology_of
from mechgraph.model.tables import split_pair
from mechgraph.report.documents import Document
from mechgraph.report.report import page_data, report_on
from mechgraph.synthesis.variables import started
from mechgraph.view.storing import stamp

_STEPS = 120


class Tuning:
    """`version` counts the times that the file was read. A change that fails leaves everything as it was."""

    def __init__(self, source: str, model: Model) -> None:
        self.source, self._stamp, self.version = source, stamp(source), 0
        self.model, self.scene = model, dict[str, Any]()

    def answer(self, change: Any) -> Document:
        """`change` may `set` a parameter or `move` a point. The answer has the picture only if that is new."""
        try:
            if not self.scene:
                self._take(self.model)
            if (found := stamp(self.source)) not in (None, self._stamp):
                self._stamp = found
                self._take(load(self.source))
                self.version += 1
            elif "set" in change:
                name, value = change["set"]
                self._take(self.model.with_parameters(**{name: finite(value)}))
            elif "move" in change:
                point, x, y = change["move"]
                self._take(moved(self.model, point, complex(finite(x), finite(y))))
            elif change.get("version") == self.version:
                return {"version": self.version}
        except MechgraphError as error:
            return {"error": str(error), "version": change.get("version")}
        return self.scene | {"version": self.version}

    def _take(self, model: Model) -> None:
        report = report_on(model, None, _STEPS, None, 0, None, with_others=False)
        size, sliders = float(mechanism_of(model).system.size), []
        for name, value in model.parameters.items():
            reach = abs(value) or size / 2
            sliders.append({"name": name, "value": value, "low": value - reach, "high": value + reach})
        filename = f"{Path(self.source).stem}_tuned.toml"
        self.scene = page_data(report) | {"parameters": sliders, "file": as_toml(model.to_dict()), "filename": filename}
        self.model = model


def finite(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not abs(value) < 1e300:
        raise InputError(f"{value!r} is not a number. Give a finite one.")
    return float(f"{value:.8g}")


def moved(model: Model, point: str, place: complex) -> Model:
    """With one point of the start pose moved. Each length, frame and plain parameter that places it follows."""
    require_planar(model, "moving a point to [x, y] is", "Set a parameter instead")
    point = topology_of(model).point_named(point)
    mechanism, start = mechanism_of(model), pose(model)
    if not mechanism.is_as_drawn or any(numbers_of(model).starts):
        model = started(model, mechanism.start * np.where(mechanism.plan.angles, 1.0, mechanism.system.size))
    document, at = model.to_dict(), {name: complex(*path[0]) for name, path in start.points.items()}
    was, at[point] = at[point], place

    def assign(table: MutableMapping[str, Any] | list[Any], key: Any, value: float) -> None:
        parameters = document.get("parameters", {})
        if isinstance(name := table[key], str) and name.strip() in parameters:
            table, key = parameters, name.strip()
        table[key] = float(f"{value:.10g}")

    def assign_pair(pair: list[Any], z: complex) -> None:
        for axis, value in enumerate((z.real, z.imag)):
            assign(pair, axis, value)

    if point in document.get("points", {}):
        assign_pair(document["points"][point], place)
    for key in document.get("lengths", {}):
        if point in (ends := split_pair(key, at, "[lengths]")):
            assign(document["lengths"], key, abs(at[ends[0]] - at[ends[1]]))
    for link in topology_of(model).links_at(point):
        if isinstance(frame := document["links"][link], dict):
            step = (place - was) * np.exp(-1j * start.angles[link][0])
            assign_pair(frame[point], dimensions_of(model).frames[link][point] + step)
    if not numbers_of(model).sizes.frames and not mechanism.plan.geared:
        for row in document.get("inputs", []):
            row.pop("start", None)  # the drawing now says where it starts
    return Model.from_dict({"name": model.name} | document)
