"""The numbers of a model that a design may change: its plain parameters, and the coordinates of its drawing."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mechgraph.analysis.motion import checked, state_of
from mechgraph.analysis.solving import pose
from mechgraph.arithmetic import DEGREE, Array, Number
from mechgraph.errors import MechgraphError, NoSolutionError, unknown
from mechgraph.model.expression import Expression
from mechgraph.model.model import Model, dimensions_of, numbers_of, topology_of
from mechgraph.model.reader import FORMAT
from mechgraph.model.tables import fail, read_name
from mechgraph.model.topology import Numbers
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import HALF_PRECISION
from mechgraph.solver.system import build_system, input_units
from mechgraph.structure.plan import plan_for


def dials_of(model: Model, name: Any, where: str = "unknown") -> list[str]:
    """The numbers that a name stands for: a parameter, or the coordinates of a drawn point."""
    numbers = numbers_of(model)
    if read_name(name, where, "parameter or point") in numbers.sizes.parameters:
        return [name]
    every = topology_of(model).axes
    point, axes = (name[:-2], name[-1]) if name[-2:] in [f".{axis}" for axis in every] else (name, every)
    if point not in numbers.sizes.points:
        fail(where, unknown("parameter or drawn point", name, [*numbers.sizes.parameters, *numbers.sizes.points]))
    for axis in axes:
        if (given := numbers.sizes.points[point]["xyz".index(axis)]).names - {"pi"}:
            fail(where, f"{point}.{axis} is drawn at '{given.text}'. Name the parameters in that instead.")
    return [f"{point}.{axis}" for axis in axes]


def coordinates_of(places: Mapping[str, Number]) -> dict[str, float]:
    """The dials, such as A.x and A.y, for points at these complex places."""
    return {f"{name}.{axis}": float(part) for name, z in places.items() for axis, part in zip("xy", (z.real, z.imag))}


def with_dials(model: Model, values: Mapping[str, float]) -> Model:
    document = model.to_dict()
    for name, value in values.items():
        if name in numbers_of(model).sizes.parameters:
            document["parameters"][name] = float(value)
        else:
            document["points"][name[:-2]]["xyz".index(name[-1])] = float(value)
    return Model.from_dict({"format": FORMAT, "name": model.name} | document)


def open_dials(model: Model, unknown: Collection[str]) -> tuple[Numbers, dict[str, float], str]:
    """The model's numbers, with a name in the place of each plain parameter and drawn coordinate.

    Also those dials' values, and a text that is the same for all models that differ only in them.
    """
    numbers, dials = numbers_of(model), {}

    def dial(name: str, given: Expression, value: float) -> Expression:
        if given.names - {"pi"} and name not in unknown:
            return given
        dials[name] = value
        return Expression(name, name, "")

    known = dimensions_of(model)
    parameters = {name: dial(name, given, known.parameters[name]) for name, given in numbers.sizes.parameters.items()}
    points = {
        name: tuple(map(dial, (f"{name}.{axis}" for axis in "xyz"), given, known.drawn_at(name)))
        for name, given in numbers.sizes.points.items()
    }
    parameters |= {name: Expression(name, name, "") for name in dials}
    numbers = numbers._replace(sizes=numbers.sizes._replace(parameters=parameters, points=points))
    lengths = sorted((sorted(pair), length) for pair, length in numbers.sizes.lengths.items())
    return numbers, dials, repr((numbers._replace(sizes=numbers.sizes._replace(lengths={}), phases=()), lengths))


def started(model: Model, first: Array) -> Model:
    """The same mechanism, starting in a pose whose travels are in the model's units.

    It is drawn afresh, unless that loses a parameter needlessly.
    """
    plan, document = plan_for(topology_of(model)), model.to_dict()
    system = build_system(plan, dimensions_of(model))
    q = first / np.where(plan.angles, 1.0, system.size)
    starts = system.drives @ q * input_units(plan, system)
    for row, drive, start in zip(document.get("inputs", []), plan.inputs, starts):
        row["start"] = float(start / DEGREE if drive.is_angle else start)
    moving = set(plan.needs) - set(model.links[topology_of(model).ground])
    is_spatial = topology_of(model).is_spatial
    if is_spatial or any(xy.names for point in moving for xy in numbers_of(model).sizes.points.get(point, ())):
        with suppress(MechgraphError):
            reached = state_of(pose(driven := Model.from_dict(document))).q[:, 0] - q
            if largest(plan.without_turns(reached)) < HALF_PRECISION:
                return driven
    if is_spatial:  # a new drawing would move the zero of every angle
        raise NoSolutionError("the design does not reach its first position from the pose in which it is drawn.")
    points = zip(plan.points, checked(plan, system, q[:, None]).points)
    drawing = {name: xy[0].tolist() for name, xy in points if name in moving}
    return Model.from_dict(document | {"points": document.get("points", {}) | drawing})
