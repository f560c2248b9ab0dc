"""How whole turns of an input pass through the gears, in a form that compiled code can use."""

from typing import Annotated

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.numerics.linear import pseudo_inverse
from mechgraph.numerics.tolerances import LEAST_DAMPING, NEGLIGIBLE, SINGULAR_DAMPING
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

LONGEST_PERIOD = 200


def leaders(plan: Plan) -> list[int]:
    """One coordinate for each freedom that a closed form solves."""
    return [freedom[0] for group in plan.groups for freedom in group.freedoms]


def responses(plan: Plan, system: System) -> Annotated[Array, "coordinates inputs+leaders"]:
    """(coordinates, inputs + leaders): what the linear relations make of a unit change in each, the others held."""
    matrix = namespace(system.linear).concatenate([system.linear, np.eye(plan.width)[leaders(plan)]])
    return pseudo_inverse(matrix, LEAST_DAMPING if plan.is_closed_form else SINGULAR_DAMPING)[:, len(system.offsets) :]


def period(plan: Plan, response: Array) -> Number:
    """The fewest whole turns, with this response, that leave every loop as it was. Zero if there are none."""
    xp = namespace(response)
    turns = np.arange(1, LONGEST_PERIOD + 1)[:, None] * response
    repeats = ((abs(turns - plan.angles * xp.round(turns)) < NEGLIGIBLE) | ~plan.looped).all(axis=1)
    return xp.where(repeats.any(), xp.argmax(repeats) + 1, 0)


def turns_in_cycle(plan: Plan, system: System) -> Number:
    """Of the first input, after which every loop is as it was. Zero if that never happens."""
    return period(plan, responses(plan, system)[:, 0]) if plan.geared else 1


def fastest_gearing(plan: Plan, system: System, row: Array) -> Number:
    """The most turns that gears give to a link in a loop, for one of the first input. `row` picks an output too."""
    if not plan.geared:
        return 1.0
    response = responses(plan, system)[:, 0]
    return abs(response * (plan.angles & (plan.looped | (row != 0)))).max()
