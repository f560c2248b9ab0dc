"""The poses that an over-constrained mechanism would pass through, if its dimensions agreed. They nearly close."""

from typing import Annotated

import numpy as np

from mechgraph.analysis.parts import Parts
from mechgraph.arithmetic import TURN, Array
from mechgraph.model.model import dimensions_of
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import SINGULAR_DAMPING
from mechgraph.solver.jacobians import constraint_jacobian, errors, settle
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

_STEP, _STEPS = 0.3, 7
_WIDEST_GAP = 0.05
_NEARLY_FREE, _NEARLY_SINGULAR = 0.15, 0.01
"""Singular values of the Jacobian, whose columns are of unit length."""
_TRIES = 24
_SHORTEST = 1e-3  # a shorter column is not scaled up, or its rounding would count


def nearest_pose(parts: Parts) -> Annotated[Array, "coordinates"]:
    """The pose beside the drawing that leaves the least gaps. With no drawing, it is the best of some seeded ones."""
    plan, system, guesses = parts.plan, parts.system, parts.drawing.guess[:, None]
    if not parts.drawing.shows_links:
        guesses = np.random.default_rng(0).uniform(-TURN / 2, TURN / 2, (plan.width, _TRIES))
        guesses = np.where(plan.angles[:, None], guesses, abs(guesses) / 2)
    for row, unit, start, drive in zip(system.drives, parts.units, dimensions_of(parts.model).starts, plan.inputs):
        if start is not None and dimensions_of(parts.model).drawn_input(drive) is None:
            guesses = guesses + row[:, None] * (start / unit - row @ guesses) / (row @ row)
    q = settle(plan, system, guesses, system.drives[..., None], SINGULAR_DAMPING)[0]
    return q[:, gaps_at(plan, system, q).argmin()]


def gaps_at(plan: Plan, system: System, q: Array) -> Annotated[Array, "poses"]:
    return np.nan_to_num(largest(errors(plan, system, q)), nan=np.inf)


def near_motion(plan: Plan, system: System, start: Array) -> Annotated[Array, "coordinates poses"] | None:
    """Poses spread along each freedom, both ways from a pose. None if the mechanism is far from having those."""
    count = len(plan.inputs)
    if gaps_at(plan, system, start[:, None])[0] > _WIDEST_GAP:
        return None
    if not count:
        return start[:, None]
    stiffness, motions = softest(plan, system, start)
    if stiffness[count - 1] > _NEARLY_FREE:
        return None
    if _is_singular(stiffness, count):  # of the ways that lead off, take the one that closes best
        spare = motions[stiffness < _NEARLY_SINGULAR + stiffness[count - 1]]
        headings = np.random.default_rng(0).normal(size=(_TRIES, len(spare))) @ spare
        headings = (headings / np.linalg.norm(headings, axis=1, keepdims=True)).T
        q = settle(plan, system, start[:, None] + _STEP * headings, headings[None], SINGULAR_DAMPING)[0]
        start = q[:, gaps_at(plan, system, q).argmin()]
        motions = softest(plan, system, start)[1]
    headings = [*motions[:count], *([motions[:count].sum(axis=0)] if count > 1 else [])]
    poses = [pose for heading in headings for sense in (1, -1) for pose in _march(plan, system, start, sense * heading)]
    return np.transpose([start, *poses]) if poses else None


def softest(plan: Plan, system: System, q: Array) -> tuple[Array, Annotated[Array, "motions coordinates"]]:
    """The motions from a pose, with how much each opens the loops. The freest come first."""
    jacobian = constraint_jacobian(plan, system, q[:, None])[..., 0]
    lengths = np.maximum(np.linalg.norm(jacobian, axis=0), _SHORTEST)
    _, stiffness, motions = np.linalg.svd(np.vstack([jacobian / lengths, np.zeros((plan.width,) * 2)]))
    motions = motions[::-1] / lengths
    return stiffness[::-1], motions / np.linalg.norm(motions, axis=1, keepdims=True)


def _is_singular(stiffness: Array, count: int) -> bool:
    return len(stiffness) > count and stiffness[count] < _NEARLY_SINGULAR + 2 * stiffness[count - 1]


def _march(plan: Plan, system: System, q: Array, heading: Array) -> list[Array]:
    """It ends before a singular pose, beyond which it might take a branch that does not move."""
    poses, count, motions = [], len(plan.inputs), softest(plan, system, q)[1]
    for _ in range(_STEPS):
        heading = np.linalg.lstsq(motions[:count].T, heading)[0] @ motions[:count]
        guess = q + _STEP * heading / largest(heading[plan.looped])
        q = settle(plan, system, guess[:, None], motions[:count, :, None], SINGULAR_DAMPING)[0][:, 0]
        stiffness, motions = softest(plan, system, q)
        is_lost = gaps_at(plan, system, q[:, None])[0] > _WIDEST_GAP or largest((q - guess)[plan.looped]) > _STEP
        if is_lost or _is_singular(stiffness, count):
            break
        poses.append(q)
    return poses
