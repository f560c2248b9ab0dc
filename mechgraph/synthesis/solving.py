"""The designs for any task: all of them where it is polynomial, and otherwise those that can be found."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, NoSolutionError, blaming, counted, unknown
from mechgraph.limits import whole_number
from mechgraph.progress import stage
from mechgraph.synthesis.arcs import Arc, Knot, LostError, spare_directions
from mechgraph.synthesis.balance import Balance, Generic, require, weigh
from mechgraph.synthesis.candidates import Candidate, Design, Finish, held_to
from mechgraph.synthesis.descent import descend, distinct, first_guesses, isolated
from mechgraph.synthesis.designs import Designs, shortfall
from mechgraph.synthesis.locating import nearest_poses
from mechgraph.synthesis.one_link import by_one_link
from mechgraph.synthesis.polynomial import NotPolynomialError, all_roots
from mechgraph.synthesis.problem import Problem, in_first_position
from mechgraph.synthesis.review import link_ratio, review
from mechgraph.synthesis.rules import rules_for
from mechgraph.synthesis.search import search
from mechgraph.synthesis.task import Task

METHODS = ("homotopy", "starts", "continuation", "search")
MOST_ROOTS = 300
STARTS = 400
_NO_LENGTH = 1e7
_HEADWAY, _MOST_IDLE = 1e-6, 250
"""A curve that comes no nearer to the task in so many knots goes round in a loop, or away."""


def solve(
    task: Task,
    method: str | None = None,
    *,
    seed: int = 0,
    starts: int = STARTS,
    most_roots: int = MOST_ROOTS,
    regions: Mapping[str, Any] | None = None,
    keep_out: Sequence[Any] = (),
) -> Designs:
    """Every design that meets a task. With no unknowns, this checks the model as it stands.

    By default a homotopy finds all roots if the task is polynomial and has at most `most_roots`, and otherwise
    `starts` seeded guesses are tried. The method 'continuation' bends the model itself to the task, and 'search'
    makes the choices that an under-determined task leaves, within any `regions`.
    """
    return solved(task_of(task), method, seed, starts, most_roots, held_to(rules_for(regions, keep_out)))


def solved(task: Task, method: str | None, seed: int, starts: int, most_roots: int, finish: Finish) -> Designs:
    with blaming(task._source), stage("solving"):
        if method is not None and method not in METHODS:
            raise InputError(unknown("method", method, METHODS))
        if not task.unknown:
            return Designs([finish(as_it_stands(task))], "a check of the model", True)
        starts, most_roots = whole_number(starts, "starts"), whole_number(most_roots, "most_roots")
        if method is None and (found := by_one_link(task, most_roots)) and (ways := _ways(found[0], finish)):
            return Designs(ways, "the dyad form", found[1])
        generic = weigh(problem := Problem(task))
        require(generic.balance, may_choose=method in ("search", "continuation"))
        if method == "continuation":
            return _by_continuation(problem, generic.balance, finish)
        random, notes = seeded(seed), []
        if method == "search" and generic.balance.free:
            return search(problem, first_guesses(problem, random, starts), random, finish)
        if method != "starts":
            try:
                return _by_homotopy(problem, generic, most_roots, finish)
            except NotPolynomialError as reason:
                if method == "homotopy":
                    raise InputError(f"a homotopy cannot solve the task, because {reason}. Use starts.") from None
                notes.append(f"A homotopy cannot find all roots, because {reason}.")
        return by_starts(problem, first_guesses(problem, random, starts), notes, finish)


def balance(task: Task) -> Balance:
    """By how much a task is under-determined or over-determined."""
    task = task_of(task)
    with blaming(task._source):
        return weigh(Problem(task)).balance


def task_of(source: Task | Design) -> Task:
    if not isinstance(source, (Task, Design)):
        raise InputError(f"a Task or a Design is needed here, not a {type(source).__name__}. Use Task or load_task.")
    if (task := source if isinstance(source, Task) else source.task) is None:
        raise InputError("a fitted design has no precision positions. Give its model, or make a Task for that.")
    return task


def seeded(seed: int) -> np.random.Generator:
    if isinstance(seed, bool) or not isinstance(seed, (int, np.integer)) or seed < 0:
        raise InputError(f"the seed is {seed!r}. Give a whole number, 0 or more.")
    return np.random.default_rng(seed)


def as_it_stands(task: Task) -> Candidate:
    mechanism, q = mechanism_of(task.model), nearest_poses(task)
    q = q * np.where(mechanism.plan.angles, 1.0, mechanism.system.size)[:, None]
    return Candidate(task, in_first_position(task, q[:, 0]), q - q[:, :1])


def design_of(source: Task | Design) -> Design:
    task = task_of(source)
    return source if isinstance(source, Design) else review(as_it_stands(task))


def _candidates(problem: Problem, x: Array, finish: Finish) -> list[Sequence[Candidate]]:
    return _ways([candidate for candidate in map(problem.candidate, x) if candidate], finish)


def _ways(found: list[Candidate], finish: Finish) -> list[Sequence[Candidate]]:
    return [
        ways for ways in map(finish, found) if ways and link_ratio(ways[0].model, ways[0].task._points) < _NO_LENGTH
    ]


def _by_homotopy(problem: Problem, generic: Generic, most_roots: int, finish: Finish) -> Designs:
    x, real, paths = all_roots(problem, generic, most_roots)
    roots = distinct(problem, ends := descend(problem, x))
    found, notes = _candidates(problem, roots, finish), shortfall(paths)
    if (unreal := real - (len(ends) - len(roots)) - len(found)) > 0:
        notes.append(f"{counted(unreal, 'real root')} would need a length of 0 or less, or a plate turned over.")
    if not found:
        cause = f"none of its {paths.regular:,} roots is a real mechanism" if paths.regular else "it is singular"
        raise NoSolutionError(" ".join([f"the task has no solution: {cause}.", *notes, "Move a position."]))
    return Designs(found, "homotopy", not (paths.lost or paths.singular), tuple(notes), paths)


def by_starts(problem: Problem, guesses: Array, notes: list[str], finish: Finish) -> Designs:
    ends = isolated(problem, descend(problem, guesses))
    if not (found := _candidates(problem, distinct(problem, ends), finish)):
        cause = f"none of {len(guesses):,} starts led to a design."
        raise NoSolutionError(" ".join([cause, *notes, "Try more starts, or move a position."]))
    note = f"{len(ends):,} of {len(guesses):,} seeded starts led to these designs. There may be others."
    return Designs(found, "many starts", False, (*notes, note))


def _by_continuation(problem: Problem, balance: Balance, finish: Finish) -> Designs:
    x = problem.pack({}, nearest_poses(problem.task))
    found = _candidates(problem, continued(problem, x, balance.free)[None], finish)
    if not found:
        raise NoSolutionError("on the way to the task, the dimensions cease to make real parts. Start nearer to it.")
    notes = ["This is the one design that the model leads to. There may be others."]
    if balance.free:
        notes.append(f"{counted(balance.free, 'free choice')} kept the design near the model.")
    return Designs(found, "continuation", False, tuple(notes))


def continued(problem: Problem, x: Array, free: int) -> Array:
    """The solution that a guess leads to, as the gaps that it leaves are shrunk together to nothing."""
    problem.rewind(x)
    x = problem.with_rates(x)
    (start,), (jacobian,) = problem.evaluate(x[None])
    held, share = spare_directions(jacobian, free), np.eye(len(x) + 1)[-1]

    def evaluate(y: Array) -> tuple[Array, Array]:
        (gaps,), (jacobian,) = problem.evaluate(y[None, :-1])
        gaps = np.concatenate([gaps - (1 - y[-1]) * start, held @ (y[:-1] - x)])
        return gaps, np.block([[jacobian, start[:, None]], [held, np.zeros((free, 1))]])

    arc, farthest = Arc(evaluate, len(start) + free, problem.tolerance, np.arange(len(share)) < problem.count), 0.0
    try:
        first = arc.correct(np.append(x, 0.0), share)
        for sense in (1, -1):
            before, idle = Knot(first.x, sense * first.tangent), 0
            for after in arc.walk(before):
                if after.x[-1] >= 1:
                    return arc.between(before, after, lambda knot: knot.x[-1] - 1).x[:-1]
                idle = 0 if after.x[-1] > farthest + _HEADWAY else idle + 1
                before, farthest = after, max(farthest, after.x[-1])
                if abs(after.x).max() > 1e3 or after.x[-1] < -20 or idle > _MOST_IDLE:
                    break
    except LostError:
        pass
    raise NoSolutionError(
        f"the model leads only {farthest:.0%} of the way to the task, and then turns back or grows without bound. "
        "Hold something else, move the new positions nearer to its path, or start from another design."
    )
