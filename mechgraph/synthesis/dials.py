"""The numbers of a model that a design may change: its plain parameters, and the coordinates of its drawing."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mechgraph.analysis.motion import checked
from mechgraph.analysis.solving import pose
from mechgraph.compiled.linear import largest
from mechgraph.errors import MechgraphError, unknown
from mechgraph.model.arithmetic import DEGREE, Array, wrapped
from mechgraph.model.elements import Numbers
from mechgraph.model.expression import Expression
from mechgraph.model.model import Model
from mechgraph.model.reader import FORMAT
from mechgraph.model.tables import fail, read_name
from mechgraph.solver.system import build_system, input_units
from mechgraph.structure.plan import plan_for


def dials_of(model: Model, name: Any, where: str = "unknown") -> list[str]:
    """The numbers that a name stands for: a parameter, or the coordinates of a drawn point."""
    numbers = model._numbers
    if read_name(name, where, "parameter or point") in numbers.parameters:
        return [name]
    point, axes = (name[:-2], name[-1]) if name[-2:] in (".x", ".y") else (name, "xy")
    if point not in numbers.points:
        fail(where, unknown("parameter or drawn point", name, [*numbers.parameters, *numbers.points]))
    for axis in axes:
        if (given := numbers.points[point]["xy".index(axis)]).names - {"pi"}:
            fail(where, f"{point}.{axis} is drawn at '{given.text}'. Name the parameters in that instead.")
    return [f"{point}.{axis}" for axis in axes]


def with_dials(model: Model, values: Mapping[str, float]) -> Model:
    document = model.to_dict()
    for name, value in values.items():
        if name in model._numbers.parameters:
            document["parameters"][name] = float(value)
        else:
            document["points"][name[:-2]]["xy".index(name[-1])] = float(value)
    return Model.from_dict({"format": FORMAT, "name": model.name} | document)


def open_dials(model: Model, unknown: Collection[str]) -> tuple[Numbers, dict[str, float], str]:
    """The model's numbers, with a name in the place of each plain parameter and drawn coordinate.

    Also those dials' values, and a text that is the same for all models that differ only in them.
    """
    numbers, dials = model._numbers, {}

    def dial(name: str, given: Expression, value: float) -> Expression:
        if given.names - {"pi"} and name not in unknown:
            return given
        dials[name] = value
        return Expression(name, name, "")

    known = model._dimensions
    parameters = {name: dial(name, given, known.parameters[name]) for name, given in numbers.parameters.items()}
    points = {
        name: (dial(f"{name}.x", x, known.drawn[name].real), dial(f"{name}.y", y, known.drawn[name].imag))
        for name, (x, y) in numbers.points.items()
    }
    parameters |= {name: Expression(name, name, "") for name in dials}
    numbers = numbers._replace(parameters=parameters, points=points)
    lengths = sorted((sorted(pair), length) for pair, length in numbers.lengths.items())
    return numbers, dials, repr(numbers._replace(lengths=lengths, phases=()))  # type: ignore[arg-type]


def started(model: Model, first: Array) -> Model:
    """The same mechanism, starting in a pose whose travels are in the model's units.

    It is drawn afresh, unless that loses a parameter needlessly.
    """
    plan, document = plan_for(model._topology), model.to_dict()
    system = build_system(plan, model._dimensions)
    q = first / np.where(plan.angles, 1.0, system.size)
    starts = system.drives @ q * input_units(plan, system)
    for row, drive, start in zip(document.get("inputs", []), plan.inputs, starts):
        row["start"] = float(start / DEGREE if drive.is_angle else start)
    moving = set(plan.needs) - set(model.links[model._topology.ground])
    if any(xy.names for point in moving for xy in model._numbers.points.get(point, ())):
        with suppress(MechgraphError):
            reached = pose(driven := Model.from_dict(document))._state.q[:, 0] - q
            if largest(np.where(plan.angles, wrapped(reached), reached)) < 1e-7:
                return driven
    points = zip(plan.points, checked(plan, system, q[:, None]).points)
    drawing = {name: xy[0].tolist() for name, xy in points if name in moving}
    return Model.from_dict(document | {"points": document.get("points", {}) | drawing})
