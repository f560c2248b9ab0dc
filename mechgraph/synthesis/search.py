"""Making the free choices of an under-determined task: many are tried, and the best are varied and tried again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import NoSolutionError
from mechgraph.model.model import dimensions_of, topology_of
from mechgraph.progress import report
from mechgraph.synthesis.candidates import Candidate, Finish, rank
from mechgraph.synthesis.descent import descend, distinct
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.problem import Problem
from mechgraph.synthesis.review import link_ratio, review

KEPT = 8
_CHECKED = 24
_SPREADS = (0.3, 0.2, 0.15, 0.1, 0.05)
_DEGENERATE = 1e5


class _Entry(NamedTuple):
    rank: tuple[float, ...]
    x: Array
    ways: Sequence[Candidate]


def search(problem: Problem, guesses: Array, random: np.random.Generator, finish: Finish) -> Designs:
    pool: list[_Entry] = []
    tried = 0
    for spread in _SPREADS:
        solutions = ((x, problem.candidate(x)) for x in distinct(problem, descend(problem, guesses)))
        found = [(x, ways) for x, candidate in solutions if candidate and (ways := finish(candidate))]
        ratios = np.array([link_ratio(ways[0].model, ways[0].task._points) for _, ways in found])
        strays = np.array([_stray(ways[0]) for _, ways in found])
        for k in np.lexsort((ratios.round(6), strays))[: _CHECKED * (1 + (not pool))]:
            if ratios[k] < _DEGENERATE:
                report(f"{(tried := tried + 1)} choices checked")
                x, ways = found[k]
                pool.append(_Entry((strays[k], *min(rank(review(way)) for way in ways)), x, ways))
        if not (pool := _unlike(problem, sorted(pool, key=lambda entry: entry.rank))):
            raise NoSolutionError(f"none of {len(guesses)} starts led to a design. Give fewer values, or others.")
        parents = np.repeat([entry.x for entry in pool[:4]], _CHECKED // 4, axis=0)
        guesses = parents + spread * random.normal(size=parents.shape)
    note = f"The task leaves free choices. These are the best of {tried} that were tried."
    return Designs([entry.ways for entry in pool], "search", False, (note,))


def _stray(candidate: Candidate) -> float:
    """How far its drawing lies outside its regions. Unlike the defect, this shows which design is nearer to them."""
    drawn = {name: np.array([z]) for name, z in dimensions_of(candidate.model).drawn.items()}
    return float(candidate.rules.regions.stray(topology_of(candidate.model), drawn))


def _unlike(problem: Problem, pool: list[_Entry]) -> list[_Entry]:
    """The first few that differ visibly from each other."""
    kept: list[_Entry] = []
    for entry in pool:
        if len(kept) < KEPT and all(abs(entry.x - other.x)[: problem.count].max() > 0.1 for other in kept):
            kept.append(entry)
    return kept
