"""The course of a search over topologies: generations of rounds, each bred from what the earlier ones found."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from mechgraph.errors import InputError, counted
from mechgraph.fitting.checkpoints import Checkpoint
from mechgraph.fitting.outcomes import Clock, Outcome
from mechgraph.fitting.problem import Aim, Brief, Problem
from mechgraph.fitting.search.archive import Archive, Found
from mechgraph.fitting.search.breeding import Scope
from mechgraph.fitting.search.chains import MOST_LINKS
from mechgraph.fitting.search.choosing import Checker
from mechgraph.fitting.search.generations import STARTS, Round, Setting, Work, run_round
from mechgraph.fitting.templates import models_named
from mechgraph.parallel import Workers, each
from mechgraph.progress import report, stage
from mechgraph.synthesis.candidates import Design

_SAMPLES = 40
_FIRST = (Work.FRESH,) * 4
_LATER = (Work.GROW, Work.FRESH, Work.VARY, Work.GROW, Work.GROW, Work.REFINE)
_PARENTS = {Work.VARY: (32, 1.0), Work.GROW: (32, 1.0), Work.REFINE: (16, 1.5)}
"""How many for each round, and how strongly the best are preferred."""
_GENERATIONS = (7, 16)
"""By default: with up to six links, and with more."""
_WIDE = 8
"""A generation on a cluster has so many times the rounds, to keep its workers busy."""


def setting_for(brief: Brief, links: int, pins_only: bool, is_front: bool, seed: int) -> Setting:
    goal = brief.goal
    if goal is None or brief.loss or brief.free is not None or brief.rules.bounds or goal._absolute:
        raise InputError(
            "a search over topologies takes a goal, with no loss, free names, bounds or absolute inputs, since those "
            "belong to one model. Name the models instead."
        )
    problem = Problem(models_named("four-bar")[0], brief, Aim(is_even=is_front), _SAMPLES)
    scope = Scope(min(links, MOST_LINKS), pins_only, problem.traces, goal._outputs is not None)
    return Setting(problem, scope, is_front, seed)


def searched(
    setting: Setting,
    starts: int | None,
    keep: int,
    clock: Clock,
    workers: Workers,
    folder: Path | None,
    watch: Callable[[list[Design]], None] | None = None,
) -> Outcome:
    """`watch` is given the best designs so far, after each generation."""
    done = Checkpoint(folder, [setting.problem], (setting.seed, setting.scope, setting.is_front))
    search = _Search(setting, starts, clock, done, _WIDE if isinstance(workers, str) and clock.is_set else 1)
    notes = done.notes
    try:
        with stage("searching"):
            search.run(workers, watch and (lambda: watch(search.checker.best(search.archive, keep, Clock(None)))))
    except KeyboardInterrupt:
        if not search.archive.members:
            raise
        search.interrupted = True
        notes.append(f"It was interrupted after {counted(search.finished, 'round')}.{done.advice}")
    with stage("checking"):
        checker = search.checker
        designs = (
            checker.front(search.archive, clock) if setting.is_front else checker.best(search.archive, keep, clock)
        )
    if not search.interrupted:
        done.remove()
    notes.append(
        f"{search.finished * STARTS:,} starts were polished, and {len(search.kinds):,} kinds of chain gave designs."
    )
    return Outcome(designs, notes, search.interrupted)


class _Search:
    def __init__(self, setting: Setting, starts: int | None, clock: Clock, done: Checkpoint, width: int) -> None:
        self.setting, self.clock, self.done, self.width = setting, clock, done, width
        self.archive, self.checker = Archive(setting.is_front), Checker(setting)
        self.finished, self.interrupted, self.kinds = 0, False, set[object]()
        generations = _GENERATIONS[setting.scope.links > 6]
        usual = np.inf if clock.is_set else len(_FIRST) + len(_LATER) * generations
        self.rounds = usual if starts is None else -(-starts // STARTS)

    def run(self, workers: Workers, after_each: Callable[[], None] | None) -> None:
        """A round depends only on the generations before it, so where it runs makes no difference."""
        numbers = takewhile(lambda number: number < self.rounds, count())
        while self._has_time():
            works = (_LATER if self.archive.members else _FIRST) * self.width
            if not (generation := [self._round(number, work) for work, number in zip(works, numbers)]):
                break
            self._run(generation, workers)
            if after_each and self.archive.members:
                after_each()
            elif self.clock.is_set:
                self.checker.warm_up(self.archive)
        if self.archive.members and not self.setting.is_front and self.clock.left > 0:
            best = sorted(self.archive.members, key=lambda found: found.error)[:16]
            last = [Round(k, work, best, self.archive.standing) for k, work in enumerate((Work.REFINE, Work.RELAX))]
            with closing(each(partial(run_round, self.setting), last, workers)) as results:
                for _, found in results:
                    self.archive.add(found)

    def _has_time(self) -> bool:
        """Until there is a design, it has nearly all the time. Then some is kept for checking."""
        return self.clock.left > (self.checker.time_needed(self.clock) if self.archive.members else 0.0)

    def _round(self, number: int, work: Work) -> Round:
        random = np.random.default_rng([self.setting.seed, number, 1])
        if work is Work.REFINE and not self.setting.is_front:
            return Round(number, work, self.archive.promising(_PARENTS[work][0]), self.archive.standing)
        parents = self.archive.parents(random, *_PARENTS[work]) if work in _PARENTS else []
        return Round(number, work, parents, self.archive.standing)

    def _run(self, generation: list[Round], workers: Workers) -> None:
        def wanted() -> Iterator[Round]:
            for job in generation:
                if (0, job.number) in self.done.rounds:
                    self._take([Found.from_list(items) for items in self.done.rounds[0, job.number]])
                elif self._has_time():
                    yield job

        with closing(each(partial(run_round, self.setting), wanted(), workers)) as results:
            for job, found in results:
                self.done.add((0, job.number), [own.to_list() for own in found])
                self._take(found)

    def _take(self, found: list[Found]) -> None:
        self.archive.add(found)
        self.finished += 1
        self.kinds.update(own.kind for own in found)
        if members := self.archive.members:
            problem = self.setting.problem
            miss = problem.scale * (min(own.error for own in members) / problem.count) ** 0.5
            left = f"{max(self.clock.left, 0):.0f} s left" if self.clock.is_set else f"of {self.rounds * STARTS:,}"
            report(
                f"{self.finished * STARTS:,} starts, {left}; {len(self.kinds)} kinds; the least RMS miss is {miss:.3g}"
            )
