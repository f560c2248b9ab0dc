"""The ways to put a mechanism together at given inputs, found one group after another."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from mechgraph.compiled.kernels import kernel_by_pose
from mechgraph.compiled.linear import largest
from mechgraph.compiled.twins import is_first
from mechgraph.errors import TooLargeError, listed
from mechgraph.homotopy import Count
from mechgraph.model.arithmetic import TURN, Array
from mechgraph.progress import stage
from mechgraph.solver.equations import tolerance
from mechgraph.solver.groups import as_guessed, solve_groups
from mechgraph.solver.jacobians import settle
from mechgraph.solver.loops import MOST_ROOTS, Polynomial, bezout_bound
from mechgraph.solver.system import System
from mechgraph.solver.turns import SAMPLED_TURNS, group_freedom, windings
from mechgraph.structure.layout import names
from mechgraph.structure.plan import Group, Method, Plan

MOST_ASSEMBLIES = 10_000

_BEAM = 64
_CLOSES = 1e-7  # a singular group is solved to only half the digits, and passes its error on
_SAME_POSE = 1e-6


class Candidates(NamedTuple):
    """Attempts at assembly. `q` is (coordinates, poses), and the others are (groups, poses)."""

    q: Array
    gaps: Array
    margins: Array
    sides: Array

    def take(self, poses: Array) -> "Candidates":
        return Candidates(*(table[:, poses] for table in self))


@kernel_by_pose
def attempt(plan: Plan, system: System, inputs: Array, guess: Array, sides: Array) -> Candidates:
    """Solve each column from its own guess. A side of 0 means that of the guess."""

    def side(group: int, lean: Array) -> Array:
        return jnp.where(sides[group] == 0, as_guessed(group, lean), sides[group])

    return Candidates(*map(jnp.stack, solve_groups(plan, plan.groups, system.at(inputs), list(guess), side)))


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


def search(
    plan: Plan, system: System, inputs: Array, guess: Array, ranking: Ranking | None = None, thorough: bool = True
) -> Search:
    """Every assembly at each column of `inputs`: both sides of each dyad, and all roots of each larger group.

    Angles take the turn nearest `guess`, and each other turn that gears tell apart. A search that is not `thorough`
    is for the best assembly only. It tries many starts for a larger group, and follows only the best candidates.
    """
    turns, repeats = windings(plan, system) if thorough else ([np.zeros((plan.width, 1))] * len(plan.groups), True)
    doubts = [] if repeats else [f"some gears never repeat, and only {SAMPLED_TURNS} turns each way were searched"]
    polynomials = {
        group: Polynomial(plan, system, [group]) for group in plan.groups if thorough and group.method is Method.NEWTON
    }
    if thorough:
        check_size(plan)

    columns, roots = np.arange(inputs.shape[1]), list[GroupRoots]()
    q, sides = np.repeat(guess[:, None], len(columns), axis=1), np.zeros((len(plan.groups), len(columns)))
    for number, group in enumerate(plan.groups):
        links = tuple(names(plan.layout, group.unknowns))
        with stage(f"assembling {listed(links)}" if len(links) < 5 else f"assembling a group of {len(links)} links"):
            starts = _starts(plan, system, group, polynomials.get(group), inputs[:, columns], q)
        parents, sides = starts.parents, sides[:, starts.parents]
        sides[number] = starts.sides
        found = attempt(plan, system, inputs[:, columns[parents]], starts.q, sides)
        kept = _distinct(plan, system, group, found, parents, guess, np.flatnonzero(found.gaps[number] <= _CLOSES))

        if group.loops:
            roots.append(GroupRoots(links, starts.method, len(kept), _tally(group, starts, found.margins[number])))
            doubts += _doubts(roots[-1]) if thorough else []
        if not kept.size:
            nearest = np.argsort(found.gaps[number], kind="stable")[:1]
            return Search(found.take(nearest), columns[:0], number, tuple(roots), tuple(doubts))

        if (count := np.bincount(columns[parents[kept]]).max() * turns[number].shape[1]) > MOST_ASSEMBLIES and thorough:
            raise TooLargeError(
                f"the first {number + 1} of {len(plan.groups)} groups have", count, "assemblies", MOST_ASSEMBLIES
            )
        shifts, kept = np.tile(turns[number], len(kept)), np.repeat(kept, turns[number].shape[1])
        found, columns = found.take(kept), columns[parents[kept]]
        found.q[:] += shifts
        if ranking and (not thorough or number + 1 == len(plan.groups)):
            best = ranking(found, number + 1)[: None if thorough else _BEAM]
            found, columns = found.take(best), columns[best]
        later = [k for other in plan.groups[number + 1 :] for k in other.unknowns]
        q, sides = found.q, found.sides
        q[later] = guess[later, None]

    # Hold each pose to the full tolerance, with all of its equations solved together.
    q, closed = settle(plan, system, found.q, system.drives[..., None], damping=1e-7)
    closed &= largest(system.drives @ q - inputs[:, columns]) <= tolerance(q)
    if not closed.any():
        return Search(
            found.take(np.array([0])), columns[:0], int(found.gaps[:, 0].argmax()), tuple(roots), tuple(doubts)
        )
    return Search(found._replace(q=q).take(closed), columns[closed], None, tuple(roots), tuple(doubts))


def check_size(plan: Plan) -> None:
    """Refuse a group with more roots than can be followed. The topology alone says so."""
    for group in plan.groups:
        if (size := bezout_bound(group)) > MOST_ROOTS:
            links = len(names(plan.layout, group.unknowns))
            raise TooLargeError(f"the group of {links} links has up to", size, "roots", MOST_ROOTS)


class _Starts(NamedTuple):
    q: Array
    parents: Array
    """The assembly of the earlier groups that each goes on from."""
    sides: Array
    method: str
    paths: Count = Count()


def _starts(
    plan: Plan, system: System, group: Group, polynomial: Polynomial | None, inputs: Array, q: Array
) -> _Starts:
    poses, unknowns = np.arange(q.shape[1]), list(group.unknowns)
    if group.method is not Method.NEWTON:
        sides = (1.0, -1.0) if group.method.has_two_sides else (0.0,)
        return _Starts(
            np.repeat(q, len(sides), axis=1), np.repeat(poses, len(sides)), np.tile(sides, len(poses)), "closed form"
        )
    if polynomial and polynomial.is_solvable and polynomial.size <= MOST_ROOTS:
        found, counts = zip(*polynomial.solve(inputs, q))
        if not any(real.size for real in found):
            found = np.split(q, len(poses), axis=1)  # type: ignore[assignment]  # to measure how far it is from closing
        parents = np.repeat(poses, [real.shape[1] for real in found])
        return _Starts(np.hstack(found), parents, 0.0, "homotopy", reduce(Count.plus, counts))

    geared = np.isin(unknowns, list(plan.geared)) & bool(polynomial)
    spread = np.where(plan.angles[unknowns], np.where(geared, SAMPLED_TURNS * TURN, np.pi), 3.0)
    count = min(32 << len(group.loops) + 4 * bool(polynomial), 4096)
    offsets = np.zeros((plan.width, count))
    offsets[unknowns, 1:] = spread[:, None] * np.random.default_rng(0).uniform(-1, 1, (len(unknowns), count - 1))
    return _Starts(
        np.repeat(q, count, axis=1) + np.tile(offsets, len(poses)), np.repeat(poses, count), 0.0, "many starts"
    )


def _distinct(
    plan: Plan, system: System, group: Group, found: Candidates, parents: Array, guess: Array, kept: Array
) -> Array:
    """Of the poses `kept`, one for each assembly. Whole turns that they strayed by are taken off, in place."""
    own = np.isin(np.arange(plan.width), group.unknowns)
    if group.method is Method.NEWTON:
        free = group_freedom(plan, system, group)
        found.q[:] = free.unwound(found.q, guess)
        endless = [k for k in free.pivots if plan.angles[k] and k not in free.cycles]
        kept = kept[largest((found.q[:, kept] - guess[:, None])[endless]) <= SAMPLED_TURNS * TURN]
    lengths = [k for k in plan.layout.cylinder_lengths if own[k]]
    kept = kept[(found.q[np.ix_(lengths, kept)] >= 0).all(axis=0)]
    values = found.q[np.ix_(own & plan.looped, kept)]
    marks = np.where(plan.angles[own & plan.looped, None], np.exp(1j * values), np.arcsinh(values))
    return kept[is_first(np.vstack([marks, parents[kept]]), _SAME_POSE)]


def _tally(group: Group, starts: _Starts, margins: Array) -> Count:
    """A closed form has a root for each side. They are complex where the margin is negative, and meet where it is 0."""
    if group.method is Method.NEWTON:
        return starts.paths
    singular = int(np.count_nonzero(abs(margins) < 1e-13))
    worst = abs(margins[abs(margins) >= 1e-13]).min(initial=1.0)
    return Count(len(margins), len(margins) - singular, singular, condition=float(worst**-0.5))


def _doubts(roots: GroupRoots) -> list[str]:
    if roots.method == "many starts":
        return [
            f"{listed(roots.links)} hold a rack, a surplus constraint, or a gear ratio that is no small fraction, "
            f"so they were searched from many starts, with geared links up to {SAMPLED_TURNS} turns each way"
        ]
    return [f"{roots.paths.lost} of {roots.paths.expected} paths were lost for {listed(roots.links)}"] * bool(
        roots.paths.lost
    )
