"""The Jacobian at poses already found, and what it tells: their error, their tangent, and how near singular they are.

A `border`, (inputs, coordinates, poses), stands in the place of the inputs' rows. It says what drives the mechanism:
the inputs themselves, another coordinate, or the distance along the tangent.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.kernels import is_traced, kernel
from mechgraph.numerics.linear import apply, largest, product, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.rounding import closure_tolerance, rounding_error
from mechgraph.numerics.tolerances import LEAST_DAMPING, ROUNDING, TINY
from mechgraph.solver.equations import linearise, residual
from mechgraph.solver.general import jacobians
from mechgraph.solver.system import System
from mechgraph.structure.plan import Group, Plan

SINGULAR = 1e6
"""A pose whose Jacobian magnifies errors by more than this is within about 1e-12 of a dead centre."""

_MOST_ITERATIONS = 12
_SETTLED = 1e-10  # shorter than a regular pose needs, since Newton's method is slow beside a singular one
_NO_LENGTH = 1e-16  # added to a column's square, so that one of mere rounding counts as none


def constraint_jacobian(plan: Plan, system: System, q: Array) -> Annotated[Array, "constraints coordinates poses"]:
    """(constraints, coordinates, poses)"""
    if is_traced(system, q):
        return _traced_jacobian(plan, system, q)
    return jacobians(plan, system.loops, system.linear, system.bends, q)


@kernel
def _traced_jacobian(plan: Plan, system: System, q: Array) -> Array:
    return linearise(plan, plan.constraints, system.at(), list(q))[1]


def bordered(plan: Plan, system: System, q: Array, border: Array) -> Array:
    xp = namespace(q, system.loops, border)
    return xp.concatenate([constraint_jacobian(plan, system, q), xp.broadcast_to(border, (len(border), *q.shape))])


def border_with(system: System, drive: int, row: Number) -> Array:
    """The inputs' rows, with `row`, (coordinates, poses), for the one that moves."""
    moves = (np.arange(len(system.drives)) == drive)[:, None, None]
    return namespace(system.drives, row).where(moves, row, system.drives[:, :, None])


def errors(plan: Plan, system: System, q: Array) -> Annotated[Array, "constraints poses"]:
    """(constraints, poses)"""
    rows = residual(plan, plan.constraints, system.at(), q)
    return namespace(q, *rows).asarray(rows).reshape(plan.constraints.equation_count, q.shape[1])


def settle(plan: Plan, system: System, q: Array, border: Array, damping: float = ROUNDING) -> tuple[Array, Array]:
    """Newton's method from near poses, leaving `border @ q` as it is. Returns the poses, and which have closed."""
    border = np.broadcast_to(border, (len(border), *q.shape))

    def correction(q: Array) -> Correction:
        gaps, step = errors(plan, system, q), np.zeros(q.shape)
        if (is_open := largest(gaps) > rounding_error(q)).any():  # only those are worth a Jacobian
            inverse = pseudo_inverse(bordered(plan, system, q[:, is_open], border[..., is_open]), damping)
            step[:, is_open] = apply(inverse[:, : len(gaps)], gaps[:, is_open])
        return Correction(step, largest(step[plan.looped]), ~is_open)

    q = newton(correction, q, _MOST_ITERATIONS, accuracy=_SETTLED, longest=1.0).x
    return q, largest(errors(plan, system, q)) <= closure_tolerance(q)


def tangents(plan: Plan, system: System, q: Array, drive: int) -> Array:
    """The direction of motion as one input grows and the others are held, as a unit vector. Dead centres have one."""
    matrix = bordered(plan, system, q, border_with(system, drive, 0.0))
    xp = namespace(matrix)
    null = xp.linalg.svd(xp.moveaxis(matrix, -1, 0), full_matrices=False)[2][:, -1].T
    return normalised(plan, xp.where(system.drives[drive] @ null < 0, -null, null))


def normalised(plan: Plan, tangent: Array) -> Array:
    """Idle gears do not count towards length, or a fast one would set the pace."""
    return tangent / (namespace(tangent).linalg.norm(tangent[plan.looped], axis=0) + TINY)


class Inverse(NamedTuple):
    matrix: Annotated[Array, "coordinates equations poses"]
    growth: Annotated[Array, "coordinates poses"]
    """(coordinates, poses): the most that errors are magnified in a coordinate's group, or in any that it rests on."""


def invert(plan: Plan, groups: Sequence[Group], jacobian: Array, singular: float = SINGULAR) -> Inverse:
    """Group by group, so that a singular group spoils nothing that is solved before it. Its own rows are zero."""
    xp = namespace(jacobian)
    rows: dict[int, Array] = {}
    growths: dict[int, Array] = {}
    for group in groups:
        block = jacobian[np.array(plan.rows(group))]
        inverse, growth = _invert_block(block[:, np.array(group.unknowns)])
        right = np.eye(len(jacobian))[plan.rows(group)][..., None]
        for k in group.givens:
            right = right - block[:, k, None] * rows[k]
            growth = xp.maximum(growth, growths[k])
        rows.update(zip(group.unknowns, product(xp.where(growth < singular, inverse, 0.0), right)))
        growths.update(dict.fromkeys(group.unknowns, growth))
    return Inverse(*(xp.stack([table[k] for k in range(plan.width)]) for table in (rows, growths)))


def growth_at(plan: Plan, system: System, q: Array) -> Array:
    """How near each pose is to one where the inputs do not determine the motion."""
    return invert(plan, plan.stages, bordered(plan, system, q, system.drives[..., None])).growth.max(axis=0)


def growth_along(plan: Plan, system: System, q: Array, drive: int) -> Array:
    """How near each pose is to one where branches meet. A dead centre is not such a pose."""
    border = border_with(system, drive, plan.looped[:, None] * tangents(plan, system, q, drive))
    return growth_with(plan, system, q, border)


def growth_with(plan: Plan, system: System, q: Array, border: Array) -> Array:
    """The most that errors are magnified at each pose, with this border."""
    return invert(plan, (plan.whole,), bordered(plan, system, q, border)).growth.max(axis=0)


def _invert_block(block: Array) -> tuple[Array, Array]:
    """Columns are scaled to one length first: a short link is no sign of trouble."""
    xp = namespace(block)
    lengths = xp.sqrt((block * block).sum(axis=0) + _NO_LENGTH)
    inverse = pseudo_inverse(block / lengths, LEAST_DAMPING)
    recovered = (inverse * (block / lengths).swapaxes(0, 1)).sum(axis=1).min(axis=0)  # 1, unless damping hid a zero
    return inverse / lengths[:, None], xp.where(recovered > 0.5, abs(inverse).max(axis=(0, 1)), 1e15)
