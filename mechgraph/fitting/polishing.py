"""A fit's steps of Levenberg and Marquardt's method, within its bounds, for a batch of starts in compiled code.

Each sample's own input moves only that sample, so those unknowns are eliminated and cost next to nothing. A loss that
is one number has no Gauss–Newton matrix, and gets one by the BFGS update.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.arithmetic import Array, Number
from mechgraph.compiled.control import batch_max
from mechgraph.fitting.objective import Data, Misses, Shape, Start, linearised
from mechgraph.numerics.least_squares import Point, Schedule, judge_step
from mechgraph.numerics.linear import solve_definite
from mechgraph.numerics.tolerances import EXACT, LAST_DIGIT, LEAST_DAMPING, NO_SIZE, ROUNDING, SMALL_DIVISOR

_STALLED = 1e9
_PATIENCE = 8
_SCHEDULE = Schedule(1 / 4, 3.0)
_LEVEL = 1e-10  # a cost that changes by a lesser share has stopped falling
_CONVEX = 1e-8  # the least cosine between a step and its change in gradient, for BFGS to learn from it


class Scored(NamedTuple):
    start: Start
    cost: Number
    """With the penalties. It is infinite if the design is not feasible."""
    error: Number


class _State(NamedTuple):
    best: Scored
    misses: Misses
    slopes: Misses
    curvature: Array
    damping: Number
    idle: Number
    """The iterations since the cost last fell by more than rounding."""


Linearise = Callable[[Start], tuple[Misses, Misses, Array, Array]]
"""Gives the misses; their derivatives by x, on a last axis; the new grid; and whether the design is feasible."""


def polish(shape: Shape, data: Data, starts: Start, weights: Array, iterations: Array) -> Scored:
    """`weights` has that of the penalties for each start."""
    one = partial(polished, partial(linearised, shape, data), data, iterations, has_loss=bool(shape.loss))
    return jax.vmap(one)(starts, weights)


def polished(
    linearise: Linearise, data: Data, iterations: Array, first: Start, weight: Array, has_loss: bool = False
) -> Scored:
    """One start."""

    def improve(loop: tuple[Array, Start, _State]) -> tuple[Array, Start, _State]:
        count, trial, state = loop
        misses, slopes, grid, feasible = linearise(trial)
        misses, slopes = (part._replace(penalties=weight * part.penalties) for part in (misses, slopes))
        error = (misses.samples**2).sum() + (misses.others**2).sum() + misses.loss
        cost = error + (jnp.maximum(misses.penalties, 0.0) ** 2).sum()
        feasible &= jnp.isfinite(cost + sum(table.sum() for table in slopes))

        curvature = state.curvature
        if has_loss:
            updated = _updated(curvature, trial.x - state.best.start.x, (slopes.loss - state.slopes.loss) / 2)
            curvature = jnp.where(feasible & (count > 0), updated, curvature)
        new = Point(
            jnp.where(feasible, cost, jnp.inf), (Scored(trial._replace(grid=grid), cost, error), misses, slopes)
        )
        (_, kept), damping = judge_step(Point(state.best.cost, tuple(state[:3])), new, state.damping, _SCHEDULE)
        is_level = abs(new.cost - state.best.cost) < _LEVEL * abs(cost) + EXACT**2
        idle = jnp.where(is_level, state.idle + 1, jnp.where(new.cost < state.best.cost, 0, state.idle))
        damping = jnp.where(count > 0, jnp.maximum(damping, LEAST_DAMPING), jnp.clip(0.1 * abs(cost), ROUNDING, 1.0))
        state = _State(
            kept[0], kept[1], kept[2], curvature, jnp.where(jnp.isfinite(kept[0].cost), damping, _STALLED), idle
        )
        return count + 1, _stepped(data, state), state

    def unfinished(loop: tuple[Array, Start, _State]) -> Array:
        return (loop[0] <= iterations) & batch_max((loop[2].damping < _STALLED) & (loop[2].idle < _PATIENCE))

    linearise = jax.jit(linearise)  # so that it is traced only once
    blank = jax.tree.map(lambda t: jnp.zeros(t.shape), jax.eval_shape(linearise, first)[:2])
    state = _State(Scored(first, jnp.inf, jnp.inf), blank[0], blank[1], jnp.zeros((len(first.x),) * 2), 0.0 * weight, 0)
    return lax.while_loop(unfinished, improve, (0, first, state))[2].best


def _stepped(data: Data, state: _State) -> Start:
    (start, *_), misses, slopes, curvature, damping, _ = state
    count = data.basis.shape[1]
    own = slopes.samples[..., count] * data.loose  # (quantities, samples): how each sample moves with its own input
    stiffness = (own * own).sum(axis=0) + damping + NO_SIZE
    coupling, pull = (own[..., None] * slopes.samples).sum(axis=0), (own * misses.samples).sum(axis=0)

    rows = jnp.concatenate([slopes.samples.reshape(-1, len(start.x)), slopes.others])
    matrix = rows.T @ rows - coupling.T @ (coupling / stiffness[:, None]) + curvature
    gradient = jnp.append(misses.samples, misses.others) @ rows - (pull / stiffness) @ coupling + slopes.loss / 2
    x = start.x + _within_limits(data, start.x, matrix + damping * jnp.eye(len(matrix)), gradient, misses, slopes)
    x = jnp.clip(x, data.low, data.high)

    # The samples keep their order, within one period.
    inputs = start.sense * (start.inputs - (pull + coupling @ (x - start.x)) / stiffness)
    inputs = jnp.minimum(lax.cummax(inputs), inputs[:1] + data.period)
    return start._replace(x=x, inputs=jnp.where(data.loose, start.sense * inputs, start.inputs))


def _within_limits(data: Data, x: Array, matrix: Array, gradient: Array, misses: Misses, slopes: Misses) -> Array:
    """The step. Whatever bound or rule it would break is taken in, and it is worked out again."""
    excess, rows = misses.penalties, slopes.penalties

    def solve(_: Array, state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        _, active, held, to_bound = state
        full = matrix + rows.T @ (rows * active[:, None])
        right = jnp.where(held, to_bound, -(gradient + (excess * active) @ rows + full @ to_bound))
        full = jnp.where(held | held[:, None], jnp.eye(len(x)), full + jnp.diag(LAST_DIGIT * jnp.diag(full)))
        step = solve_definite(full, right)
        kept = jnp.clip(step, data.low - x, data.high - x)
        return (
            step,
            active | (excess + rows @ step > 0),
            held | (kept != step),
            jnp.where(held | (kept != step), kept, 0.0),
        )

    pushed = gradient + jnp.maximum(excess, 0.0) @ rows
    held = ((x <= data.low) & (pushed >= 0)) | ((x >= data.high) & (pushed <= 0))
    return lax.fori_loop(0, 3, solve, (0 * x, excess > 0, held, 0 * x))[0]


def _updated(curvature: Array, step: Array, change: Array) -> Array:
    along, bend = curvature @ step, step @ change
    updated = curvature - jnp.outer(along, along) / (step @ along + SMALL_DIVISOR) + jnp.outer(change, change) / bend
    return jnp.where(bend > _CONVEX * jnp.linalg.norm(step) * jnp.linalg.norm(change), updated, curvature)
