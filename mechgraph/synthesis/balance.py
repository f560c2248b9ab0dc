"""Whether a task's conditions match its unknowns. This is a rank at a random design, since counting misses symmetry."""

from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, NoSolutionError, counted, listed
from mechgraph.numerics.ranks import null_space
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING, TINY
from mechgraph.synthesis.descent import descend, random_guesses
from mechgraph.synthesis.problem import Problem

_RANK_TOLERANCE = 1e-8
_NO_EFFECT = 1e-11  # a part of the Jacobian that is shorter than this is only rounding


class Balance(NamedTuple):
    free: int
    """How many numbers are left to choose. The task is under-determined by so many."""
    surplus: int
    """How many conditions cannot in general be met. The task is over-determined by so many."""
    unknown: tuple[str, ...]
    """The unknowns that the choices would move."""
    positions: tuple[int, ...]
    """The positions, counted from 1, in which the mechanism could still move with its dimensions fixed."""


class Generic(NamedTuple):
    """Designs with poses that close, and meet no particular task."""

    x: Array
    """A row for each. The first is the farthest from special."""
    rows: list[int]
    """The equations that are independent of those before them."""
    balance: Balance


def weigh(problem: Problem) -> Generic:
    guesses = random_guesses(problem, np.random.default_rng(0), 16)
    guesses[:, : problem.count] *= 0.3
    if not len(found := descend(problem, guesses, slice(problem.closures))):
        raise NoSolutionError("the links do not close for any values near the model's. Start from a model that does.")
    gaps, jacobians = problem.evaluate(found)
    lengths = np.linalg.norm(jacobians, axis=2, keepdims=True)
    jacobians = np.where(lengths > _NO_EFFECT, jacobians / (lengths + TINY), 0.0)
    values = np.hstack(
        [np.linalg.svd(part, compute_uv=False) for part in (jacobians, jacobians[:, : problem.closures])]
    )
    best = np.log(values + ROUNDING).sum(axis=1).argmax()

    is_fixed = (lengths < _NO_EFFECT).all(axis=(0, 2))
    for condition, fixed, gap in zip(
        problem.task._conditions, is_fixed[problem.closures :], gaps[0, problem.closures :]
    ):
        if fixed and abs(gap) > NEGLIGIBLE:
            raise InputError(
                f"[[positions]] {condition.position + 1}, {condition.name}: the model fixes this at another value. "
                "Change the drawing, or make it unknown."
            )
    rows = _independent(jacobians[best])
    surplus = np.count_nonzero(~is_fixed[problem.closures :]) - sum(row >= problem.closures for row in rows)
    choices = abs(null_space(jacobians[best][rows], _RANK_TOLERANCE)[: problem.count]).sum(axis=1)
    slack = abs(null_space(jacobians[best][rows, problem.count :], _RANK_TOLERANCE)).sum(axis=1)
    loose = (
        position + 1
        for (position, _), row in zip(problem.slots, slack.reshape(-1, problem.plan.width))
        if row.max() > DISTINCT
    )
    moved = abs(problem.given.basis) @ (choices > DISTINCT) > 0
    names = tuple(name for name in problem.task.unknown if moved[problem.form.dials.index(name)])
    return Generic(
        np.roll(found, -best, axis=0),
        rows,
        Balance(problem.width - len(rows), int(surplus), names, tuple(dict.fromkeys(loose))),
    )


def _independent(matrix: Array) -> list[int]:
    rows, basis = [], matrix[:0]
    for number, row in enumerate(matrix):
        for _ in range(2):
            row = row - basis.T @ (basis @ row)
        if (length := np.linalg.norm(row)) > _RANK_TOLERANCE:
            rows.append(number)
            basis = np.vstack([basis, row / length])
    return rows


def require(balance: Balance, may_choose: bool) -> None:
    """A task that is not determined gets the reason."""
    faults, remedies = [], []
    if balance.surplus:
        faults.append(f"over-determined by {balance.surplus}")
        remedies.append(
            f"Remove {counted(balance.surplus, 'condition')} or mark more as unknown, "
            "or use `mechgraph fit` to come near them all."
        )
    if balance.positions:
        faults.append(f"under-determined by {balance.free}")
        remedies.append(
            f"Nothing fixes the pose at position {listed(map(str, balance.positions))}: give an angle there."
        )
    elif balance.free and not may_choose:
        faults.append(f"under-determined by {balance.free}")
        remedies.append(
            f"Fix {balance.free} of {listed(balance.unknown)}, add {counted(balance.free, 'condition')}, "
            "or use the method 'search' to have the choices made."
        )
    if faults:
        raise InputError(f"the task is {', and also '.join(faults)}. {' '.join(remedies)}")
