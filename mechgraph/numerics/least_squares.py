"""Levenberg and Marquardt's method: Gauss–Newton steps, with a damping that falls as long as they lower the cost."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from mechgraph.arithmetic import Array, Number
from mechgraph.compiled.control import where
from mechgraph.numerics.tolerances import EXACT
from mechgraph.progress import report_share

_FARTHEST = 1e4
_STALLED = 1e7
_FEW = 32


class Schedule(NamedTuple):
    """The factors on the damping after a step that lowers the cost, and after one that does not."""

    success: float
    failure: float
    uphill: float = 1.0
    """A step is kept if it raises the cost by less than this factor."""


class Point(NamedTuple):
    """Any starts run along the first axis."""

    cost: Array
    """It is infinite where the point cannot be used."""
    model: Any
    """The unknowns, and all that a step from them is worked out from."""


def judge_step(best: Point, trial: Point, damping: Number, schedule: Schedule) -> tuple[Point, Array]:
    """The point to go on from, and the damping to do it with."""
    is_kept = trial.cost < schedule.uphill * best.cost

    def choose(new: Array, old: Array) -> Array:
        return where(is_kept.reshape(is_kept.shape + (1,) * (new.ndim - is_kept.ndim)), new, old)

    factor = where(trial.cost < best.cost, schedule.success, schedule.failure)
    return jax.tree.map(choose, trial, best), damping * factor


def find_roots(
    evaluate: Callable[[Array], tuple[Array, Array]],
    x: Array,
    tolerance: Callable[[Array], Array],
    iterations: int = 100,
) -> Array:
    """The rows of x, moved onto roots of the gaps that `evaluate` gives with their Jacobians, for any rows.

    Those that find none are left out. The damping is in proportion to the squared gaps, so where roots are not
    isolated, each start ends near where it began.
    """
    schedule = Schedule(0.3, 6.0, uphill=1.2)  # a little uphill saves many short steps along a curved valley

    def measured(x: Array) -> Point:
        gaps, jacobian = evaluate(x)
        is_finite = np.isfinite(jacobian).all(axis=(1, 2)) & np.isfinite(gaps).all(axis=1)
        return Point(np.where(is_finite, np.linalg.norm(np.nan_to_num(gaps), axis=1), np.inf), (x, gaps, jacobian))

    points, damping = measured(x.copy()), np.ones(len(x))
    misses, (x, gaps, jacobian) = points
    for _ in range(iterations):
        hopeful = np.isfinite(misses) & (damping < _STALLED) & (abs(x).max(axis=1, initial=0.0) < _FARTHEST)
        if not (going := np.flatnonzero(hopeful & (misses > 0.02 * tolerance(x)))).size:
            break
        if len(x) > _FEW:
            report_share(len(x) - len(going), len(x), "starts")
        best = Point(misses[going], (x[going], gaps[going], jacobian[going]))
        trial = measured(x[going] - damped_step(gaps[going], jacobian[going], damping[going] * best.cost**2))
        best, damping[going] = judge_step(best, trial, damping[going], schedule)
        for table, new in zip(jax.tree.leaves(points), jax.tree.leaves(best)):
            table[going] = new
    return x[misses <= tolerance(x)]


def damped_step(gaps: Array, jacobian: Array, damping: Number) -> Array:
    """The normal equations are quick, but square the condition. So the last steps are taken by the pseudo-inverse."""
    step, far = np.empty((len(gaps), jacobian.shape[2], 1)), damping > EXACT * abs(jacobian).max(initial=1.0) ** 2
    across = jacobian[far].swapaxes(1, 2)
    normal = across @ jacobian[far] + damping[far, None, None] * np.eye(jacobian.shape[2])
    step[far] = np.linalg.solve(normal, across @ gaps[far, :, None])
    step[~far] = np.linalg.pinv(jacobian[~far], rtol=EXACT) @ gaps[~far, :, None]
    return step[..., 0]
