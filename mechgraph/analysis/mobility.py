"""Mobility as a rank at a real pose, which sees the special geometry that counting misses."""

from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, counted, listed
from mechgraph.numerics.ranks import null_space
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, SINGULAR_DAMPING
from mechgraph.solver.jacobians import constraint_jacobian, settle
from mechgraph.solver.system import System
from mechgraph.structure.layout import names
from mechgraph.structure.plan import LooseError, Plan


class Mobility(NamedTuple):
    freedoms: int
    redundant: int
    """The constraints that follow from the others."""
    strained: list[str]
    """The links, gears and joints that those constraints run through."""


def check_mobility(plan: Plan, system: System, q: Array) -> Mobility:
    """The mobility at a pose. It is an error if the inputs do not match it."""
    jacobian, motions, spare = _velocities(plan, system, q)
    freedoms, given = motions.shape[1], len(plan.inputs)
    if freedoms < given:
        remedy = f"Remove {counted(given - freedoms, 'input')}" if freedoms else "Remove a link or a joint"
        special = ", or make exact the geometry that should let it move" if plan.counted_mobility < 1 else ""
        raise InputError(
            f"[[inputs]]: the mechanism has {counted(freedoms, 'degree')} of freedom, but {counted(given, 'input')} "
            f"({listed(drive.name for drive in plan.inputs)}). {remedy}{special}."
        )
    if spare.size and _moves(plan, system, q, spare):
        raise LooseError(plan.layout, freedoms, list(np.flatnonzero(abs(spare).max(axis=1) > DISTINCT)))

    stresses = null_space(jacobian.T, NEGLIGIBLE)
    rows = np.flatnonzero(abs(stresses).max(axis=1, initial=0.0) > DISTINCT)
    gaps = plan.whole.gap_count
    parts = {k for row in rows[rows < gaps] for k in plan.carried_round(plan.loop_of_row[row])}
    relations = [plan.layout.relations[row - gaps].name for row in rows[rows >= gaps]]
    return Mobility(freedoms - spare.shape[1], stresses.shape[1], names(plan.layout, sorted(parts)) + relations)


def is_loose(plan: Plan, system: System, q: Array) -> bool:
    """Whether a pose can move with the inputs at rest."""
    *_, spare = _velocities(plan, system, q)
    return bool(spare.size) and _moves(plan, system, q, spare)


def _velocities(plan: Plan, system: System, q: Array) -> tuple[Array, Array, Array]:
    """The Jacobian with columns of unit length, the velocities that it allows, and those with the inputs at rest."""
    jacobian = constraint_jacobian(plan, system, q[:, None])[..., 0]
    lengths = np.maximum(np.linalg.norm(jacobian, axis=0), DISTINCT)
    motions = np.linalg.qr(null_space(jacobian / lengths, NEGLIGIBLE) / lengths[:, None])[0]
    return jacobian / lengths, motions, motions @ null_space(system.drives @ motions, NEGLIGIBLE)


def _moves(plan: Plan, system: System, q: Array, spare: Array) -> bool:
    """Whether a freedom is real. Two bars pinned in a straight line have one in their Jacobian, and yet are rigid."""
    border = np.concatenate([np.repeat(system.drives[..., None], spare.shape[1], axis=-1), spare[None]])
    return bool(settle(plan, system, q[:, None] + 0.05 * spare, border, SINGULAR_DAMPING)[1].any())
