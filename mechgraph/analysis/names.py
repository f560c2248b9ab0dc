"""From the names that a user gives to the solver's numbers."""

import numpy as np

from mechgraph.errors import InputError, blaming, unknown
from mechgraph.model.arithmetic import Array
from mechgraph.model.elements import Input
from mechgraph.model.model import Model
from mechgraph.structure.plan import Plan


def drive_number(model: Model, plan: Plan, name: str | None) -> int:
    """The input that moves while the others are held: the first, unless another is named."""
    inputs = [drive.name for drive in plan.inputs]
    with blaming(model._source):
        if not inputs:
            raise InputError("[[inputs]]: this is a structure, and nothing in it moves. Ask for its pose instead.")
        if name is not None and name not in inputs:
            raise InputError(unknown("input", name, inputs))
    return 0 if name is None else inputs.index(name)


def named_row(model: Model, plan: Plan, name: str) -> tuple[Array, bool]:
    """An input, a link's angle or a joint's travel as weights on the coordinates, and whether it is an angle."""
    with blaming(model._source):
        variable = model._topology.variable(name)
    return row_of(plan, variable), variable.is_angle


def row_of(plan: Plan, variable: Input) -> Array:
    weights = plan.layout.input_row(variable)
    return np.array([weights.get(k, 0.0) for k in range(plan.width)])
