"""`fit`: from a goal to checked designs."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from mechgraph.arithmetic import DEGREE
from mechgraph.errors import InputError, NoSolutionError, counted, listed
from mechgraph.fitting.checking import distinct_designs
from mechgraph.fitting.checkpoints import Checkpoint, Job
from mechgraph.fitting.goals import Goal
from mechgraph.fitting.polishing import Scored
from mechgraph.fitting.problem import SEARCHED, Loss, Problem
from mechgraph.fitting.rounds import BATCH, STARTS, are_agreed, finals, on_more_samples, run_round
from mechgraph.fitting.rules import read_rules
from mechgraph.fitting.templates import models_named
from mechgraph.limits import whole_number
from mechgraph.parallel import Workers, each
from mechgraph.progress import report_share, stage
from mechgraph.synthesis.candidates import Design, rank
from mechgraph.synthesis.designs import Designs, already_ranked
from mechgraph.synthesis.solving import seeded

_STARTS = 1024
_DWELL_TRANSMISSION, _POOR = 15 * DEGREE, 5 * DEGREE
_LOPSIDED = 200
_DENSE = (96, 384)


def fit(
    goal: Goal | Any = None,
    model: Any = "four-bar",
    *,
    free: Sequence[str] | None = None,
    loss: Loss | None = None,
    bounds: Mapping[str, Any] | None = None,
    regions: Mapping[str, Any] | None = None,
    full_rotation: bool = True,
    transmission: float | None = None,
    link_ratio: float | None = None,
    longest: float | None = None,
    starts: int | None = None,
    keep: int = 5,
    seed: int = 0,
    workers: Workers = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Designs:
    """The designs that come nearest to a `Goal`, or to a path's points, best first.

    `model` is a Model, a file, a kind such as 'six-bar', or a list of those. `free` names the parameters and drawn
    points that may change; by default the whole geometry may. `loss(motion)` adds to the error, and is written with
    jax.numpy: an array is squared and summed, and a number is added as it is.

    Each model gets `starts` starts: by default up to 1,024, and fewer if they keep finding the same best design. It
    gives up to `keep` designs. An interrupted fit returns what it has, and goes on from there if it is called again
    with the same `checkpoint` folder.
    """
    if goal is None and loss is None:
        raise InputError("there is nothing to fit. Give a goal, a loss, or both.")
    goal = goal if goal is None or isinstance(goal, Goal) else Goal.path(goal)
    free = [free] if isinstance(free, str) else free
    if transmission is None:  # a kite rests exactly, by folding at a change point, and is no machine
        transmission = _DWELL_TRANSMISSION if goal and goal._is_dwell else 0.0
    rules = read_rules(full_rotation, transmission, link_ratio, longest, bounds, regions)
    rounds, keep = (
        -(-whole_number(_STARTS if starts is None else starts, "starts") // STARTS),
        whole_number(keep, "keep"),
    )
    seeded(seed)
    models = [m for source in (model if isinstance(model, (list, tuple)) else [model]) for m in models_named(source)]
    if not models:
        raise InputError("the list of models is empty. Name one, such as 'four-bar'.")

    with stage("fitting"):
        problems = [Problem(each_model, free, goal, loss, rules) for each_model in models]
        done = Checkpoint(None if checkpoint is None else Path(checkpoint), problems, seed)
        search = _Search(problems, rounds, starts is None, done)
        search.run(partial(run_round, problems, seed), workers)
        designs, notes = [], search.notes
        with stage("polishing"):
            for number, (problem, bests) in enumerate(zip(problems, search.found)):
                report_share(number, len(problems), "models")
                designs.append(_finish(problem, bests, keep))
    if not search.interrupted:
        done.remove()
    if not any(designs):
        raise NoSolutionError(
            f"none of the designs that were tried {'turns fully' if problems[0].shape.is_full else 'moves'}. "
            "Widen the bounds, let the input rock, or free fewer numbers if the geometry is special."
        )
    if failed := [problem.model.name for problem, some in zip(problems, designs) if not some]:
        notes.append(f"No design was found for {listed(failed)}.")
    notes += ["Only the first input moves. The others are held."] * any(len(m.inputs) > 1 for m in models)
    ranked = sorted((design for some in designs for design in some), key=partial(_rank, problems[0].scale))
    if (least := ranked[0].transmission_angle) < _POOR:
        notes.append(f"The best design nearly jams, at {least / DEGREE:.2g}°. Ask for a least transmission angle.")
    if (ratio := ranked[0].link_ratio) > _LOPSIDED:
        notes.append(
            f"The best design has a link of next to no length, at a ratio of {ratio:.2g}. Limit the link ratio."
        )
    guides = () if goal is None or goal._points is None else (goal._points,)
    return already_ranked(ranked, "fitting", tuple(notes), guides, search.interrupted)


class _Search:
    """The rounds of every problem, taken in a fixed order, so that where they run makes no difference."""

    def __init__(self, problems: list[Problem], rounds: int, may_stop: bool, done: Checkpoint) -> None:
        self._jobs = [(number, k) for k in range(rounds) for number in range(len(problems))]
        self._may_stop, self._done, self._counted = may_stop, done, 0
        self.found: list[list[Scored]] = [[] for _ in problems]
        self.notes = list(done.notes)
        if done.rounds:
            self.notes.append(f"It went on from {counted(len(done.rounds), 'finished round')}.")
        self.interrupted = False

    def run(self, work: Callable[[Job], Any], workers: Workers) -> None:
        try:
            wanted = (job for job in self._jobs if job not in self._done.rounds and not self._is_settled(job[0]))
            self._take_finished()
            with closing(each(work, wanted, workers)) as results:
                for job, found in results:
                    self._done.add(job, found)
                    if self._take_finished():
                        break
        except KeyboardInterrupt:
            if not any(self.found):
                raise
            self.interrupted, resume = True, " Run it again to go on." * bool(self._done.path)
            self.notes.append(f"It was interrupted after {self._counted} of {len(self._jobs)} rounds.{resume}")

    def _is_settled(self, number: int) -> bool:
        return self._may_stop and are_agreed(self.found[number])

    def _take_finished(self) -> bool:
        """As far as they follow on without a gap. Says whether that is all."""
        for job in self._jobs[self._counted :]:
            if not self._is_settled(job[0]):
                if job not in self._done.rounds:
                    return False
                self.found[job[0]] += filter(None, [self._done.rounds[job]])
            self._counted += 1
            report_share(self._counted * STARTS, len(self._jobs) * STARTS, "starts")
        return True


def _finish(problem: Problem, rounds: list[Scored], keep: int) -> list[Design]:
    found = finals(problem, rounds) if rounds else None
    if found and problem.goal and len(problem.goal) > SEARCHED:
        denser = problem.with_samples(_DENSE[len(problem.goal) > _DENSE[0]])
        problem, found = (denser, more) if (more := on_more_samples(problem, denser, found)) else (problem, found)
    designs: list[Design] = []
    for design in islice(distinct_designs(problem, found), 2 * keep + BATCH) if found else ():
        designs.append(design)
        if sum(not other.defects for other in designs) >= keep:
            break
    return sorted(designs, key=partial(_rank, problem.scale))[:keep]


def _rank(scale: float, design: Design) -> tuple[float, ...]:
    """Errors that differ only by rounding leave the choice to the merit."""
    assert design.error is not None
    worst, merit = rank(design)
    return worst, 0.0 if abs(design.error) < 1e-20 * scale**2 else float(f"{design.error:.6g}"), merit
