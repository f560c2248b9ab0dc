"""A search is made of rounds. Each has a seed of its own and needs no other, so they can run anywhere, in any order."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, Array
from mechgraph.compiled.batches import in_batches, joined, taken
from mechgraph.compiled.kernels import kernel
from mechgraph.fitting.objective import Data, Start
from mechgraph.fitting.penalties import Limits
from mechgraph.fitting.polishing import Scored, polish
from mechgraph.fitting.problem import Problem
from mechgraph.fitting.trials import starts_for
from mechgraph.numerics.tolerances import NEGLIGIBLE, SMALL_DIVISOR
from mechgraph.synthesis.rules import LOPSIDED

STARTS = 128
BATCH = 16
_TRIED = 2048
EXACT_COST = 1e-20
"""A cost that only rounding leaves."""
_MOST_TIGHTENINGS = 12
_SAME_BEST, _SAME_MINIMUM = 1e-5, 3e-3
"""The shares by which the costs of one design may differ: after all the heats, and between them."""
LEAST_ERROR = 1e-10
"""Penalties are weighted in proportion to the error, down to this, so that an exact design still keeps the rules."""
_LEAST_LOSS = 1e-3  # the same for a loss, which has no unit, as a share of the greatest


class Heat(NamedTuple):
    starts: int
    iterations: int
    strictness: float
    """The weight of a rule's relative excess, against the root of the error."""
    floor: float
    """The least transmission angle, in degrees, if the user asks for no more. Searching is quicker clear of jams."""

    def limits(self, limits: Limits) -> Limits:
        floor, inside = np.maximum(limits.floor, self.floor * DEGREE), 1 + min(10 / self.strictness**2, 0.01)
        return limits._replace(floor=floor, inside=np.float64(inside) + 0 * limits.inside)

    def weights(self, errors: Array, least: float) -> Array:
        return self.strictness * np.sqrt(np.maximum(abs(errors), least))


_HEATS = (Heat(STARTS, 15, 3.0, 2.0), Heat(2 * BATCH, 30, 10.0, 2.0), Heat(BATCH, 80, 30.0, 2.0))
_FINAL = (
    Heat(2 * BATCH, 1000, 30.0, 2.0),
    *(Heat(BATCH, 150, 30.0, floor) for floor in (0.5, 0.1)),
    Heat(BATCH, 1000, 30.0, 0.02),  # beside a jam, the error falls slowly along a narrow valley
    Heat(BATCH, 150, 1000.0, 0.004),
)
_polish, _polish_with_loss = kernel(polish), kernel(polish, is_kept=False)


def run_round(problems: list[Problem], seed: int, job: tuple[int, int]) -> Scored | None:
    """`job` is the number of a problem and of a round. The result has the best few designs, if any was feasible."""
    problem, random = problems[job[0]], np.random.default_rng([seed, *job])
    starts = starts_for(problem, random, _TRIED, STARTS, is_first=not job[1])
    return starts and _run_heats(problem, starts, _HEATS)


def are_agreed(rounds: list[Scored]) -> bool:
    """Whether three rounds have found the same best design, or exact ones. More would hardly find a better."""
    costs = sorted(found.cost[0] for found in rounds)
    return len(costs) >= 3 and costs[2] - costs[0] <= _SAME_BEST * abs(costs[0]) + EXACT_COST


def finals(problem: Problem, rounds: list[Scored]) -> Scored | None:
    """The best of all rounds, polished to the end. Behind them come the same, clear of jams, in case those fail."""
    clear = _run_heats(problem, _best(joined(rounds), _FINAL[0].starts).start, _FINAL[:2])
    if clear and problem.aim.is_sound:
        exact = _bettered(problem, clear) if problem.goal and not problem.shape.loss else []
        return joined([*exact, *filter(None, [_run_heats(problem, clear.start, _FINAL[-1:])]), clear])
    return clear and joined([*filter(None, [_run_heats(problem, clear.start, _FINAL[2:])]), clear])


def _bettered(problem: Problem, found: Scored) -> list[Scored]:
    """Where the goal is met exactly, what freedom is left goes to the proportions and the transmission. Best first."""
    limits, steps = problem.data.limits, list[Scored]()
    tightenings = [
        lambda own: own._replace(pin_ratio=0.7 * np.minimum(own.pin_ratio, LOPSIDED)),
        lambda own: own._replace(floor=own.floor + 10 * DEGREE),
    ]
    while tightenings and found.cost[0] < EXACT_COST and len(steps) < _MOST_TIGHTENINGS:
        tighter = (tighten := tightenings.pop(0))(limits)
        better = _run_heats(problem, found.start, (Heat(BATCH, 60, 1000.0, 2.0),), tighter)
        if better and (is_exact := better.cost < EXACT_COST).any():
            limits, found = tighter, better
            steps.insert(0, taken(better, is_exact))
            tightenings.append(tighten)
    return steps


def on_more_samples(problem: Problem, denser: Problem, found: Scored) -> Scored | None:
    inputs = np.array([timing(problem, row, denser.samples) for row in found.start.inputs])
    starts = found.start._replace(inputs=np.pad(inputs, ((0, 0), (0, denser.most - denser.count)), "edge"))
    return _run_heats(denser, starts, (Heat(BATCH, 60, 1000.0, 0.1),))


def timing(problem: Problem, inputs: Array, samples: Array) -> Array:
    """A design's inputs at some of the goal's samples, from those at the problem's own."""
    assert problem.goal
    marks = problem.goal._shares + NEGLIGIBLE * np.arange(len(problem.goal))
    if problem.is_untimed or problem.count == len(problem.goal):
        return np.interp(marks[samples], marks[problem.samples], inputs[: problem.count])
    given = problem.goal._inputs[samples] - problem.goal._inputs[0]
    return inputs[0] + given / (1.0 if problem.shape.plan.inputs[0].is_angle else problem.data.size)


def _run_heats(problem: Problem, starts: Start, heats: tuple[Heat, ...], limits: Limits | None = None) -> Scored | None:
    limits = limits or problem.data.limits
    data = problem.data._replace(limits=heats[0].limits(limits))
    found = _polished(problem, data, starts, np.zeros(len(starts.x)), 0)
    for heat in heats:
        if not len((found := _best(found, heat.starts)).cost):
            return None
        data = problem.data._replace(limits=heat.limits(limits))
        least = LEAST_ERROR if problem.goal else _LEAST_LOSS * abs(found.error).max() + SMALL_DIVISOR
        weights = heat.weights(found.error, least)
        found = _polished(problem, data, found.start, weights, heat.iterations)
    return found if len((found := _best(found, BATCH)).cost) else None


def _polished(problem: Problem, data: Data, starts: Start, weights: Array, iterations: int) -> Scored:
    compiled = partial(_polish_with_loss if problem.shape.loss else _polish, problem.shape, data)
    return in_batches(lambda *rows: compiled(*rows, np.int64(iterations)), BATCH, starts, weights)


def _best(found: Scored, count: int) -> Scored:
    """Of designs that have come to one minimum, only three are kept: they may be its cognates."""
    order = np.argsort(found.cost, kind="stable")
    order = order[np.isfinite(found.cost[order])]
    kept: list[int] = []
    for k in order:
        if len(kept) < 3 or found.cost[k] - found.cost[kept[-3]] > _SAME_MINIMUM * abs(found.cost[k]):
            kept.append(k)
    return taken(found, kept[:count])
