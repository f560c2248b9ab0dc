"""Solutions from many first guesses at once, by Levenberg and Marquardt's method."""

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.numerics.duplicates import is_first
from mechgraph.numerics.least_squares import damped_step, find_roots
from mechgraph.numerics.tolerances import NEGLIGIBLE, SAME_ASSEMBLY, SOLVED
from mechgraph.synthesis.problem import Problem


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
        (linear, slice(problem.count, None), NEGLIGIBLE),
        (slice(None), slice(problem.count), 0.1),
    ):
        gaps, jacobian = (np.nan_to_num(table[:, rows], posinf=0.0, neginf=0.0) for table in problem.evaluate(x))
        x[:, columns] -= damped_step(gaps, jacobian[..., columns], np.full(len(x), damping))
    return x


def descend(problem: Problem, x: Array, rows: Array | slice = slice(None), iterations: int = 100) -> Array:
    """The rows of x, moved onto solutions of some of the equations. Those that find none are left out."""

    def evaluate(x: Array) -> tuple[Array, Array]:
        gaps, jacobian = problem.evaluate(x)
        return gaps[:, rows], jacobian[:, rows]

    return find_roots(evaluate, x, problem.tolerance, iterations)


def distinct(problem: Problem, x: Array) -> Array:
    """Of those that are one mechanism, the nearest to the model is kept."""
    x = x[np.argsort(np.linalg.norm(x[:, : problem.count], axis=1).round(6), kind="stable")] if len(x) else x
    return x[is_first(np.transpose([problem.fingerprint(row) for row in x]), SAME_ASSEMBLY)] if len(x) else x


def isolated(problem: Problem, x: Array) -> Array:
    """Without those that lie on a curve of solutions, as links of no length do."""
    jacobian = problem.evaluate(x)[1]
    values = np.linalg.svd(jacobian * np.maximum(1.0, abs(x))[:, None], compute_uv=False)
    return x[values[:, -1] > SOLVED * values[:, 0]]
