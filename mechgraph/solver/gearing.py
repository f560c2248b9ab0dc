"""How whole turns pass through the gears, which decides after how many turns a mechanism repeats."""

import numpy as np

from mechgraph.compiled.linear import pseudo_inverse
from mechgraph.model.arithmetic import Array, namespace
from mechgraph.solver.system import System
from mechgraph.structure.plan import Method, Plan

LONGEST_PERIOD = 200
SAMPLED_TURNS = 4
"""How many turns are searched of a gear that never repeats."""


def leaders(plan: Plan) -> list[int]:
    """One coordinate for each freedom that a closed form solves."""
    return [freedom[0] for group in plan.groups for freedom in group.freedoms]


def responses(plan: Plan, system: System) -> Array:
    """(coordinates, inputs + leaders): what the linear relations make of a unit change in each, the others held."""
    matrix = namespace(system.linear).concatenate([system.linear, np.eye(plan.width)[leaders(plan)]])
    return pseudo_inverse(matrix, 1e-15 if plan.is_closed_form else 1e-7)[:, len(system.offsets) :]


def period(plan: Plan, response: Array) -> Array:
    """The fewest whole turns, with this response, that leave every loop as it was. Zero if there are none."""
    xp = namespace(response)
    turns = np.arange(1, LONGEST_PERIOD + 1)[:, None] * response
    repeats = ((abs(turns - plan.angles * xp.round(turns)) < 1e-9) | ~plan.looped).all(axis=1)
    return xp.where(repeats.any(), xp.argmax(repeats) + 1, 0)


def windings(plan: Plan, system: System) -> tuple[dict[int, int], bool]:
    """The geared angles whose turns must be told apart, with how many each has, and whether that is all of them."""
    columns = responses(plan, system)[:, len(plan.inputs) :].T
    periods = {k: int(period(plan, column)) for k, column in zip(leaders(plan), columns) if plan.angles[k]}
    periods |= {k: 0 for group in plan.groups if group.method is Method.NEWTON for k in plan.geared & {*group.unknowns}}
    return {k: count or SAMPLED_TURNS for k, count in periods.items() if count != 1}, all(periods.values())
