"""Solutions from many first guesses at once, by Levenberg and Marquardt's method."""

import numpy as np

from mechgraph.compiled.twins import is_first
from mechgraph.model.arithmetic import TURN, Array
from mechgraph.progress import report_share
from mechgraph.synthesis.problem import Problem

_FARTHEST = 1e4
_FEW = 32


def random_guesses(problem: Problem, random: np.random.Generator, count: int) -> Array:
    """Dimensions near the model's and far from them, with each link turning at a steady rate of its own."""
    width, (positions, orders) = problem.plan.width, np.reshape(problem.slots, (-1, 2)).T[..., None]
    u = random.normal(size=(count, problem.count)) * np.exp(random.uniform(-2, 0.5, (count, 1)))
    first = random.uniform(-TURN / 2, TURN / 2, (count, 1, width)) * np.where(problem.plan.angles, 1.0, 0.3)
    if problem.task.drawn:
        first = problem.tables(np.zeros(problem.count)).drawing
    sweeps = random.normal(size=(count, 1, width)) * random.uniform(0.3, 2.5, (count, 1, 1))
    poses = first + sweeps * positions / max(positions.max(initial=0), 1)
    noise = random.normal(size=poses.shape) * random.uniform(0.05, 0.7, (count, 1, 1))
    return np.hstack([u, (noise + poses * (orders == 0)).reshape(count, -1)])


def scattered_guesses(problem: Problem, random: np.random.Generator, count: int) -> Array:
    """Dimensions of many sizes, and poses that owe nothing to each other."""
    x = random_guesses(problem, random, count)
    x[:, : problem.count] *= np.exp(random.uniform(0, 2, (count, 1)))
    x[:, problem.count :] += 2 * random.normal(size=x[:, problem.count :].shape)
    return x


def first_guesses(problem: Problem, random: np.random.Generator, count: int) -> Array:
    """A quarter are scattered widely, a quarter are smooth motions, and the rest are those with fitted dimensions."""
    x = random_guesses(problem, random, count)
    x[: count // 4] = scattered_guesses(problem, random, count // 4) if count > 3 else x[:0]
    return np.vstack([x[: count // 2], fitted(problem, x[count // 2 :])])


def fitted(problem: Problem, x: Array) -> Array:
    """Guesses with their given angles set, and then with dimensions that fit their poses.

    The fit is damped, since a loop with only angles given is fitted best by links of no length.
    """
    x = x.copy()
    linear = np.arange(problem.closures) >= 2 * len(problem.plan.loops) * len(problem.form.slots)
    linear = np.append(linear, [c.variable is not None for c in problem.task._conditions]).astype(bool)
    for rows, columns, damping in (
        (linear, slice(problem.count, None), 1e-9),
        (slice(None), slice(problem.count), 0.1),
    ):
        gaps, jacobian = (np.nan_to_num(table[:, rows], posinf=0.0, neginf=0.0) for table in problem.evaluate(x))
        x[:, columns] -= _step(gaps, jacobian[..., columns], np.full(len(x), damping))
    return x


def descend(problem: Problem, x: Array, rows: Array = slice(None), iterations: int = 100) -> Array:
    """The rows of x, moved onto solutions of some of the equations. Those that find none are left out.

    Where solutions are not isolated, each ends near where it began.
    """

    def measured(x: Array) -> tuple[Array, Array, Array]:
        gaps, jacobian = (table[:, rows] for table in problem.evaluate(x))
        is_finite = np.isfinite(jacobian).all(axis=(1, 2)) & np.isfinite(gaps).all(axis=1)
        return np.where(is_finite, np.linalg.norm(np.nan_to_num(gaps), axis=1), np.inf), gaps, jacobian

    x, damping = x.copy(), np.ones(len(x))
    misses, gaps, jacobian = measured(x)
    for _ in range(iterations):
        hopeful = np.isfinite(misses) & (damping < 1e7) & (abs(x).max(axis=1, initial=0.0) < _FARTHEST)
        if not (going := np.flatnonzero(hopeful & (misses > 0.02 * problem.tolerance(x)))).size:
            break
        if len(x) > _FEW:
            report_share(len(x) - len(going), len(x), "starts")
        trial = x[going] - _step(gaps[going], jacobian[going], damping[going] * misses[going] ** 2)
        results = measured(trial)
        better = results[0] < 1.2 * misses[going]  # a little uphill saves many short steps along a curved valley
        damping[going] *= np.where(results[0] < misses[going], 0.3, 6.0)
        for table, new in zip((x, misses, gaps, jacobian), (trial, *results)):
            table[going[better]] = new[better]
    return x[misses <= problem.tolerance(x)]


def _step(gaps: Array, jacobian: Array, damping: Array) -> Array:
    """The normal equations are quick, but square the condition. So the last steps are taken by the pseudo-inverse."""
    step, far = np.empty((len(gaps), jacobian.shape[2], 1)), damping > 1e-13 * abs(jacobian).max(initial=1.0) ** 2
    across = jacobian[far].swapaxes(1, 2)
    normal = across @ jacobian[far] + damping[far, None, None] * np.eye(jacobian.shape[2])
    step[far] = np.linalg.solve(normal, across @ gaps[far, :, None])
    step[~far] = np.linalg.pinv(jacobian[~far], rtol=1e-13) @ gaps[~far, :, None]
    return step[..., 0]


def distinct(problem: Problem, x: Array, tolerance: float = 1e-5) -> Array:
    """Of those that are one mechanism, the nearest to the model is kept."""
    x = x[np.argsort(np.linalg.norm(x[:, : problem.count], axis=1).round(6), kind="stable")] if len(x) else x
    return x[is_first(np.transpose([problem.fingerprint(row) for row in x]), tolerance)] if len(x) else x


def isolated(problem: Problem, x: Array) -> Array:
    """Without those that lie on a curve of solutions, as links of no length do."""
    jacobian = problem.evaluate(x)[1]
    values = np.linalg.svd(jacobian * np.maximum(1.0, abs(x))[:, None], compute_uv=False)
    return x[values[:, -1] > 1e-10 * values[:, 0]]
