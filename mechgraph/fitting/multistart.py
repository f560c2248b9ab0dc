"""The fit of given models: rounds of random starts for each, and then a long polish of the best."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import jax
import numpy as np

from mechgraph.errors import listed
from mechgraph.fitting.checking import distinct_designs
from mechgraph.fitting.checkpoints import Checkpoint, Job
from mechgraph.fitting.objective import Start
from mechgraph.fitting.outcomes import Clock, Outcome, are_alike, by_error
from mechgraph.fitting.polishing import Scored
from mechgraph.fitting.problem import SEARCHED, Aim, Brief, Problem
from mechgraph.fitting.rounds import BATCH, STARTS, are_agreed, finals, on_more_samples, run_round
from mechgraph.model.model import Model
from mechgraph.parallel import Workers, each
from mechgraph.progress import report_share, stage
from mechgraph.synthesis.candidates import Design, material_of

_STARTS, _STARTS_ON_FRONT = 1024, 256
_DENSE = (96, 384)
_MATERIALS = np.geomspace(0.15, 1.0, 9)
"""The limits that give a front, as shares of the most."""
_FOR_POLISH = 0.4
"""The share of a given time that is kept for the last polish and the checks."""


def problems_for(models: Sequence[Model], brief: Brief, is_front: bool) -> list[list[Problem]]:
    """For each model: the search for sound designs, and that for the least error; or one for each limit on material."""
    found = []
    for model in models:
        sound = Problem(model, brief, Aim())
        if is_front:
            most = 10 * sound.scale if sound.is_whole and sound.traces else 1.5 * material_of(sound.model)
            aims = [Aim(material=share * most) for share in _MATERIALS]
        else:
            aims = [Aim(is_sound=False)] if brief.rules.transmission is None or brief.rules.link_ratio is None else []
        found.append([sound, *(Problem(model, brief, aim) for aim in aims)])
    return found


def fitted(
    groups: list[list[Problem]],
    is_front: bool,
    starts: int | None,
    keep: int,
    seed: int,
    clock: Clock,
    workers: Workers,
    folder: Path | None,
) -> Outcome:
    problems = [problem for group in groups for problem in group]
    rounds = -(-(starts or (_STARTS_ON_FRONT if is_front else _STARTS)) // STARTS)
    done = Checkpoint(folder, problems, seed)
    search = _Search(problems, rounds, starts is None, done, clock)
    search.run(partial(run_round, problems, seed), workers)
    designs, failed, bests = [], [], iter(search.found)
    with stage("polishing"):
        for number, group in enumerate(groups):
            report_share(number, len(groups), "models")
            own: list[Design] = []
            for problem in group:
                found = next(bests)
                if clock.left > 0 or not own:
                    own += _finish(problem, found, 1 if is_front else keep)
            designs += own if is_front else _best_few(own, keep, group[0].scale)
            if not own:
                failed.append(group[0].model.name)
    if not search.interrupted:
        done.remove()
    notes = search.notes + ([f"No design was found for {listed(failed)}."] if failed else [])
    if any(len(p.model.inputs) > 1 for p in problems):
        notes.append("Only the first input moves. The others are held.")
    return Outcome(designs, notes, search.interrupted)


class _Search:
    """The rounds of every problem, taken in a fixed order, so that where they run makes no difference."""

    def __init__(self, problems: list[Problem], rounds: int, may_stop: bool, done: Checkpoint, clock: Clock) -> None:
        self._jobs = [(number, k) for k in range(rounds) for number in range(len(problems))]
        self._may_stop, self._done, self._clock, self._counted = may_stop, done, clock, 0
        self.found: list[list[Scored]] = [[] for _ in problems]
        self.notes = list(done.notes)
        self.interrupted = False

    def run(self, work: Callable[[Job], Any], workers: Workers) -> None:
        try:
            wanted = (job for job in self._jobs if job not in self._done.rounds and not self._is_settled(job[0]))
            self._take_finished()
            with closing(each(work, wanted, workers)) as results:
                for job, found in results:
                    self._done.add(job, [table.tolist() for table in jax.tree.leaves(found)])
                    if self._take_finished():
                        break
                    if any(self.found) and self._clock.left < _FOR_POLISH * self._clock.seconds < np.inf:
                        self.notes.append(f"The time ran out after {self._counted} of {len(self._jobs)} rounds.")
                        break
        except KeyboardInterrupt:
            if not any(self.found):
                raise
            self.interrupted = True
            self.notes.append(
                f"It was interrupted after {self._counted} of {len(self._jobs)} rounds.{self._done.advice}"
            )

    def _is_settled(self, number: int) -> bool:
        return self._may_stop and are_agreed(self.found[number])

    def _take_finished(self) -> bool:
        """As far as they follow on without a gap. Says whether that is all."""
        for job in self._jobs[self._counted :]:
            if not self._is_settled(job[0]):
                if job not in self._done.rounds:
                    return False
                if tables := list(map(np.array, self._done.rounds[job])):
                    self.found[job[0]].append(Scored(Start(*tables[:-2]), *tables[-2:]))
            self._counted += 1
            report_share(self._counted * STARTS, len(self._jobs) * STARTS, "starts")
        return True


def _finish(problem: Problem, rounds: list[Scored], keep: int) -> list[Design]:
    """Designs are checked until so many are sound. The search for the least error needs only its first that moves."""
    found = finals(problem, rounds) if rounds else None
    if found and problem.goal and len(problem.goal) > SEARCHED:
        denser = problem.with_samples(_DENSE[len(problem.goal) > _DENSE[0]])
        problem, found = (denser, more) if (more := on_more_samples(problem, denser, found)) else (problem, found)
    designs: list[Design] = []
    for design in islice(distinct_designs(problem, found), 2 * keep + BATCH) if found else ():
        designs.append(design)
        if sum(not other.defects for other in designs) >= keep or (not problem.aim.is_sound and _moves_well(design)):
            break
    return designs


def _moves_well(design: Design) -> bool:
    return {*design.defects} <= {"jam", "proportion"}


def _best_few(designs: list[Design], keep: int, scale: float) -> list[Design]:
    """The last gives way to the design of least error, if that is not among them."""
    ranked: list[Design] = []
    for design in sorted(designs, key=partial(by_error, scale)):
        if not any(are_alike(design, other) for other in ranked):
            ranked.append(design)
    least = min(filter(_moves_well, ranked), key=lambda design: by_error(scale, design)[1], default=None)
    return ranked[:keep] if least is None or least in ranked[:keep] or keep == 1 else [*ranked[: keep - 1], least]
