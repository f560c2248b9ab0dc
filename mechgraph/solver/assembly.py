"""The ways to put a mechanism together at given inputs, found one group after another."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import TURN, Array, namespace
from mechgraph.compiled.control import select, where
from mechgraph.compiled.kernels import Use, is_traced, kernel, padded
from mechgraph.errors import TooLargeError
from mechgraph.homotopy import Count
from mechgraph.numerics.duplicates import is_first
from mechgraph.numerics.linear import largest
from mechgraph.numerics.rounding import closure_tolerance
from mechgraph.numerics.tolerances import DISTINCT, EXACT, SINGULAR_DAMPING
from mechgraph.solver.equations import replaced
from mechgraph.solver.groups import MOST_ITERATIONS, as_guessed, solve_groups
from mechgraph.solver.jacobians import settle
from mechgraph.solver.poses import Anchor
from mechgraph.solver.starts import check_size, starts_for
from mechgraph.solver.system import System
from mechgraph.solver.turns import NEVER_REPEAT, SAMPLED_TURNS, group_freedom, windings
from mechgraph.structure.layout import names
from mechgraph.structure.plan import Group, Method, Plan

MOST_ASSEMBLIES = 10_000
BEAM = 64
"""A search that is not thorough follows so many of the best candidates."""

_CLOSES = 1e-7  # a singular group is solved to only half the digits, and passes its error on
_WORTH_COMPILING = 10_000
"""Starts for Newton's method. Closed forms are as quick without."""
_PLAIN_CHUNK, _COMPILED_CHUNK = 4096, 128


class Candidates(NamedTuple):
    """Attempts at assembly. `q` is (coordinates, poses), and the others are (groups, poses)."""

    q: Array
    gaps: Array
    margins: Array
    sides: Array

    def take(self, poses: Array | list[int]) -> "Candidates":
        return Candidates(*(table[:, poses] for table in self))


def attempt(
    plan: Plan,
    system: System,
    inputs: Array,
    guess: Array,
    sides: Array,
    numbers: Sequence[int] | None = None,
    iterations: int = MOST_ITERATIONS,
) -> Candidates:
    """Solve each column from its own guess. A side of 0 means that of the guess.

    With `numbers`, only those groups need be solved, and what is given for the others means nothing. Compiled
    code solves every group, and always allows `MOST_ITERATIONS`.
    """
    if is_traced(system, inputs, guess, sides):
        return _compiled_attempt(plan, system, inputs, guess, sides)
    count = guess.shape[1]
    numbers = range(len(plan.groups)) if numbers is None else numbers
    if count < _WORTH_COMPILING or all(plan.groups[k].method is not Method.NEWTON for k in numbers):
        size, solve = _PLAIN_CHUNK, partial(_attempt, plan, system, numbers=numbers, iterations=iterations)
    else:
        size, solve = _COMPILED_CHUNK, partial(_padded_attempt, plan, system)
    with np.errstate(all="ignore"):
        chunks = [solve(*(a[:, k : k + size] for a in (inputs, guess, sides))) for k in range(0, count or 1, size)]
    return Candidates(*(np.hstack(tables)[:, :count] for tables in zip(*chunks)))


def _attempt(
    plan: Plan,
    system: System,
    inputs: Array,
    guess: Array,
    sides: Array,
    numbers: Sequence[int] | None = None,
    iterations: int = MOST_ITERATIONS,
) -> Candidates:
    numbers = range(len(plan.groups)) if numbers is None else numbers

    def side(place: int, lean: Callable[[], Array]) -> Array:
        return where(sides[numbers[place]] == 0, as_guessed(place, lean), sides[numbers[place]])

    found = solve_groups(
        plan, [plan.groups[k] for k in numbers], system.at(inputs), list(guess), side, iterations=iterations
    )
    xp, blank = namespace(inputs, guess, sides, *system), [0 * guess[0]] * len(plan.groups)
    return Candidates(xp.stack(found.q), *(xp.stack(replaced(blank, numbers, rows)) for rows in found[1:4]))


_compiled_attempt = kernel(_attempt, Use.LIGHT)


def _padded_attempt(plan: Plan, system: System, *columns: Array) -> Candidates:
    return _compiled_attempt(plan, system, *(padded(table, _COMPILED_CHUNK) for table in columns))


def anchor_at(plan: Plan, system: System, q: Array) -> Anchor:
    """A regular pose, with the side that each of its dyads is on."""
    inputs, blank = system.drives @ q[:, None], np.zeros((len(plan.groups), 1))
    return Anchor(q, attempt(plan, system, inputs, q[:, None], blank).sides[:, 0])


Ranking = Callable[[Candidates, int], Array]
"""Orders candidates, best first, when so many groups have been solved."""


class GroupRoots(NamedTuple):
    """How one group's assemblies were found, summed over the assemblies of the groups before it."""

    links: tuple[str, ...]
    method: str
    """'closed form', 'homotopy' or 'many starts'."""
    real: int
    paths: Count


class Search(NamedTuple):
    found: Candidates
    """The assemblies, best first. If there is none, the attempt that came nearest."""
    columns: Array
    """The column of inputs that each belongs to."""
    failed: int | None
    """The group that could not close, if there is no assembly."""
    roots: tuple[GroupRoots, ...]
    doubts: tuple[str, ...]
    """Why assemblies may be missing. A thorough search without any has found them all."""

    def take(self, poses: Array | list[int]) -> "Search":
        return self._replace(found=self.found.take(poses), columns=self.columns[poses])

    def failing(self, group: int, nearest: int) -> "Search":
        return self._replace(found=self.found.take([nearest]), columns=self.columns[:0], failed=group)


def search(
    plan: Plan, system: System, inputs: Array, guess: Array, ranking: Ranking | None = None, thorough: bool = True
) -> Search:
    """Every assembly at each column of `inputs`: both sides of each dyad, and all roots of each larger group.

    Angles take the turn nearest `guess`, and each other turn that gears tell apart. A search that is not `thorough`
    is for the best assembly only. It tries many starts for a larger group, and follows only the best candidates.
    """
    turns, repeats = [np.zeros((plan.width, 1))] * len(plan.groups), True
    if thorough:
        check_size(plan)
        turns, repeats = windings(plan, system)
    q, blank = np.repeat(guess[:, None], inputs.shape[1], axis=1), np.zeros((len(plan.groups), inputs.shape[1]))
    result = Search(
        Candidates(q, blank, blank, blank), np.arange(q.shape[1]), None, (), () if repeats else (NEVER_REPEAT,)
    )

    for number, shifts in enumerate(turns):
        result = _with_group(plan, system, number, inputs, guess, result, thorough)
        if result.failed is not None:
            return result
        if thorough and (count := np.bincount(result.columns).max() * shifts.shape[1]) > MOST_ASSEMBLIES:
            raise TooLargeError(f"its first {number + 1} groups alone have", count, "assemblies", MOST_ASSEMBLIES)
        wound = result.take(np.repeat(np.arange(len(result.columns)), shifts.shape[1]))
        result = wound._replace(found=wound.found._replace(q=wound.found.q + np.tile(shifts, len(result.columns))))
        if ranking:
            result = result.take(ranking(result.found, number + 1)[: None if thorough else BEAM])

    # Hold each pose to the full tolerance, with all of its equations solved together.
    q, closed = settle(plan, system, result.found.q, system.drives[..., None], damping=SINGULAR_DAMPING)
    closed &= largest(system.drives @ q - inputs[:, result.columns]) <= closure_tolerance(q)
    if not closed.any():
        return result.failing(int(result.found.gaps[:, 0].argmax()), nearest=0)
    return result._replace(found=result.found._replace(q=q)).take(closed)


def _with_group(
    plan: Plan, system: System, number: int, inputs: Array, guess: Array, before: Search, thorough: bool
) -> Search:
    """Every way to go on from the assemblies of the groups before this one."""
    group, unsolved = plan.groups[number], [k for later in plan.groups[number:] for k in later.unknowns]
    q = np.where(np.isin(np.arange(plan.width), unsolved)[:, None], guess[:, None], before.found.q)
    starts = starts_for(plan, system, group, inputs[:, before.columns], q, thorough)
    columns, sides = before.columns[starts.parents], before.found.sides[:, starts.parents]
    sides[number] = starts.sides
    # A quick search need not wait for the last few starts, which only wander. A small group has settled sooner.
    iterations = MOST_ITERATIONS if thorough else min(16 + 2 * len(group.unknowns), MOST_ITERATIONS)
    found = attempt(plan, system, inputs[:, columns], starts.q, sides, [number], iterations)
    if thorough and starts.method == "many starts" and (near := found.gaps[number] <= _CLOSES).any():
        # Those that arrived late are still too rough to be told from the others.
        polished = attempt(plan, system, inputs[:, columns[near]], found.q[:, near], sides[:, near], [number])
        for table, better in zip(found, polished):
            table[:, near] = better
    is_earlier = np.arange(len(plan.groups))[:, None] < number
    found = Candidates(found.q, *select(is_earlier, before.found.take(starts.parents)[1:], found[1:]))

    closes = found.gaps[number] <= _CLOSES
    closes &= (found.q[[k for k in plan.layout.cylinder_lengths if k in group.unknowns]] >= 0).all(axis=0)
    if group.method is Method.NEWTON:  # it strays by whole turns, which are taken off or else kept within bounds
        free = group_freedom(plan, system, group)
        found = found._replace(q=free.unwound(found.q, guess))
        endless = [k for k in free.pivots if plan.angles[k] and k not in free.cycles]
        if plan.layout.topology.is_spatial:  # a screw makes many turns, and its travel bounds them
            endless = [k for k in endless if not free.motions[free.pivots.index(k), ~plan.angles].any()]
        closes &= largest((found.q - guess[:, None])[endless]) <= SAMPLED_TURNS * TURN
    kept = np.flatnonzero(closes)
    kept = kept[_are_distinct(plan, group, found.q[:, kept], starts.parents[kept])]

    paths = starts.paths if group.method is Method.NEWTON else _tally(found.margins[number])
    roots = (
        [GroupRoots(tuple(names(plan.layout, group.unknowns)), starts.method, len(kept), paths)] if group.loops else []
    )
    after = Search(found, columns, None, (*before.roots, *roots), (*before.doubts, *filter(None, [starts.doubt])))
    return after.take(kept) if kept.size else after.failing(number, nearest=int(found.gaps[number].argmin()))


def _are_distinct(plan: Plan, group: Group, q: Array, parents: Array) -> Array:
    own = [k for k in group.unknowns if plan.looped[k]]
    marks = np.where(plan.angles[own, None], np.exp(1j * q[own]), np.arcsinh(q[own]))
    return is_first(np.vstack([marks, parents]), DISTINCT)


def _tally(margins: Array) -> Count:
    """A closed form has a root for each side. They are complex where the margin is negative, and meet where it is 0."""
    regular = abs(margins[abs(margins) >= EXACT])
    return Count(
        len(margins), len(regular), len(margins) - len(regular), condition=float(regular.min(initial=1) ** -0.5)
    )
