"""From the names that a user gives to the solver's numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, blaming, unknown
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.model.topology import Input
from mechgraph.structure.plan import Plan


class Quantity(NamedTuple):
    """A link's angle, a joint's travel or an input; or else one coordinate of a point."""

    name: str
    variable: Input | None
    point: str = ""
    axis: int = 0

    @property
    def is_angle(self) -> bool:
        return self.variable is not None and self.variable.is_angle


def quantities(model: Model, names: str | Sequence[str]) -> list[Quantity]:
    """A point's name stands for its x and its y, which are also called `P.x` and `P.y`."""
    topology, found = topology_of(model), []
    for name in [names] if isinstance(names, str) else names:
        name = topology.own_name(name[:-2]) + name[-2:] if name[-2:] in (".x", ".y") else topology.own_name(name)
        if name in topology.points:
            found += [Quantity(f"{name}.{letter}", None, name, axis) for axis, letter in enumerate("xy")]
        elif name[:-2] in topology.points and name[-2:] in (".x", ".y"):
            found.append(Quantity(name, None, name[:-2], "xy".index(name[-1])))
        elif topology.has_variable(name):
            found.append(Quantity(name, topology.variable(name)))
        else:
            raise InputError(unknown("point, link, joint or input", name, [*topology.points, *topology.parts]))
    return found


def drive_number(model: Model, plan: Plan, name: str | None) -> int:
    """The input that moves while the others are held: the first, unless another is named."""
    inputs = [drive.name for drive in plan.inputs]
    name = name and topology_of(model).own_name(name)
    with blaming(source_of(model)):
        if not inputs:
            raise InputError("[[inputs]]: this is a structure, and nothing in it moves. Ask for its pose instead.")
        if name is not None and name not in inputs:
            raise InputError(unknown("input", name, inputs))
    return 0 if name is None else inputs.index(name)


def named_row(model: Model, plan: Plan, name: str) -> tuple[Array, bool]:
    """An input, a link's angle or a joint's travel as weights on the coordinates, and whether it is an angle."""
    with blaming(source_of(model)):
        variable = topology_of(model).variable(name)
    return row_of(plan, variable), variable.is_angle


def row_of(plan: Plan, variable: Input) -> Array:
    weights = plan.layout.input_row(variable)
    return np.array([weights.get(k, 0.0) for k in range(plan.width)])
