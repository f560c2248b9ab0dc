"""The compiled path from inputs to poses, and the one rule that differentiates it."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.compiled.kernels import is_traced, kernel, padded, without_derivatives
from mechgraph.compiled.linear import apply, largest, pseudo_inverse, total
from mechgraph.model.arithmetic import Array
from mechgraph.solver.equations import Equations, linearise, residual, tolerance
from mechgraph.solver.following import follow
from mechgraph.solver.groups import given, solve_groups
from mechgraph.solver.survey import can_survey, survey
from mechgraph.solver.system import System, locate
from mechgraph.structure.plan import Plan

_STRAY = 0.1  # the walker's guesses are far closer, so a pose that ends further from one has left the branch


class Anchor(NamedTuple):
    """A regular pose, which picks the branch. `sides` has the side of each group that is a dyad."""

    q: Array
    sides: Array
    winds: Array = True
    """Whether an angle that cannot be reached is tried whole turns nearer."""


class Poses(NamedTuple):
    q: Any
    """(coordinates, poses), or inside a kernel a list of its rows."""
    residual: Array
    ok: Array
    crossing: Array | None
    """(coordinates, poses): at a change point, the slope of the branch that the pose is on, and elsewhere zero."""
    points: Any = None
    """(2, poses) for each point, in the model's units."""


def solve_poses(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Poses:
    """The poses at `inputs`, (inputs, poses), on the anchor's branch."""
    if not is_traced(system, anchor, inputs):
        return _plain_poses(plan, system, anchor, inputs)
    fixed = without_derivatives((system, anchor, inputs))
    found = (_traced_poses if is_traced(fixed) else _plain_poses)(plan, *fixed)
    q, points = _with_derivatives(plan, system, inputs, jnp.asarray(found.q), found.crossing, found.ok)
    return found._replace(q=q, points=points)


def _plain_poses(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Poses:
    count = inputs.shape[1]
    inputs = padded(inputs, 384 if count <= 384 else 1 << (count - 1).bit_length())  # few sizes, few compilations
    # Deciding here saves compiling the walker for mechanisms that never need it.
    table = _surveyed_table(plan, system, anchor, inputs).reshape(-1, inputs.shape[1]) if _can_survey(plan) else None
    if table is None or not table[1].all():
        table = _walked_table(plan, system, anchor, inputs).reshape(-1, inputs.shape[1])
    first, last = 2 + plan.width, 4 + plan.width + 2 * len(plan.placements)
    table = table[:, :count]
    q, points, crossing = table[2:first], table[first:last], table[last:]
    return Poses(
        q, table[0], table[1] > 0, crossing if len(crossing) else None, points.reshape(len(points) // 2, 2, count)
    )


_can_survey = cache(can_survey)


def _surveyed(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Poses:
    """No pose is `ok` unless the survey found the way clear."""
    clear, guess = survey(plan, system, anchor.q, anchor.sides, inputs[0])
    solution = solve_groups(plan, plan.groups, system.at(inputs), guess, given(anchor.sides))
    error = largest(solution.gaps)
    return Poses(solution.q, error, clear & (error <= tolerance(solution.q)), None)


def _walked(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Poses:
    guess = follow(plan, system, anchor.q, inputs, anchor.winds)
    solution = solve_groups(plan, plan.stages, system.at(inputs), list(guess.q), keep=guess.bridged | ~guess.reached)
    error = largest(solution.gaps)
    ok = guess.reached & (error <= tolerance(solution.q))
    for k in range(plan.width):
        if plan.loops and plan.looped[k]:
            ok &= abs(solution.q[k] - guess.q[k]) < _STRAY * (1 if plan.angles[k] else 1 + abs(guess.q[k]))
    return Poses(solution.q, error, ok, jnp.where(guess.bridged, guess.heading, 0.0))


def _table(plan: Plan, system: System, poses: Poses) -> Array:
    """One array for everything, since each array that leaves a kernel costs as much as a hundred poses."""
    points = [part for point in locate(plan, system, poses.q).values() for part in (point.x, point.y)]
    rows = jnp.broadcast_arrays(poses.residual, 1.0 * poses.ok, *poses.q, *points)
    # End to end: XLA would fuse a stack with the arithmetic before it, and then vectorise none of it.
    return jnp.concatenate([*rows, *(() if poses.crossing is None else poses.crossing)])


@partial(kernel, is_hot=True)
def _surveyed_table(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Array:
    return _table(plan, system, _surveyed(plan, system, anchor, inputs))


@kernel
def _walked_table(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Array:
    return _table(plan, system, _walked(plan, system, anchor, inputs))


@kernel
def _traced_poses(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Poses:
    if not _can_survey(plan):
        return _walked(plan, system, anchor, inputs)
    surveyed = _surveyed(plan, system, anchor, inputs)._replace(crossing=jnp.zeros((plan.width, inputs.shape[1])))
    clear = surveyed.ok.all()
    to_walk = jnp.where(clear, jnp.nan, inputs)  # vmap runs both branches: give the walker nothing to do
    return lax.cond(clear, lambda: surveyed, lambda: _walked(plan, system, anchor, to_walk))


@kernel
def _with_derivatives(
    plan: Plan, system: System, inputs: Array, q: Array, crossing: Array | None, ok: Array
) -> tuple[Array, list[Array]]:
    """The coordinates and the points, as functions of the system and the inputs."""
    rows = _implicit(plan, system.at(inputs), list(q), jnp.zeros_like(q) if crossing is None else crossing, ok)
    points = [jnp.stack(jnp.broadcast_arrays(at.x, at.y, q[0])[:2]) for at in locate(plan, system, rows).values()]
    return jnp.stack(rows), points


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(plan: Plan, equations: Equations, q: list[Array], crossing: Array, ok: Array) -> list[Array]:
    """A solution `q`, with the derivatives that the implicit function theorem gives it."""
    return q


@_implicit.defjvp
def _implicit_jvp(plan: Plan, primals: Sequence, tangents: Sequence) -> tuple[list[Array], list[Array]]:
    """J·dq = −∂F, group by group. The rule calls itself, so it holds to any order. Failed poses stand still."""
    equations, _, crossing, ok = primals
    q, change = _implicit(plan, *primals), tangents[0]

    # At a change point the equations leave dq open. Start from the branch's own slope, and damp the correction.
    first_input = len(plan.constraints.relations)
    rates = apply(equations.linear[first_input:], crossing)
    speed2 = total(rates * rates)
    along = sum(rate / jnp.where(speed2 > 0, speed2, 1.0) * du for rate, du in zip(rates, change.offsets[first_input:]))
    dq = [slope * along for slope in crossing]
    damping = jnp.where(ok, jnp.where(speed2 > 0, 1e-6, 1e-15), 1.0)

    for group in plan.stages:
        _, errors = jax.jvp(partial(residual, plan, group), (equations, q), (change, dq))
        inverse = pseudo_inverse(linearise(plan, group, equations, q)[1], damping)
        for k, row in zip(group.unknowns, inverse):
            dq[k] = dq[k] - sum(weight * error for weight, error in zip(row, errors))
    return q, [jnp.where(ok, value, 0.0) for value in dq]
