"""The ways to put a mechanism together at given inputs, found one group after another."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from mechgraph.compiled.kernels import kernel_by_pose
from mechgraph.compiled.linear import largest
from mechgraph.model.arithmetic import TURN, Array, wrapped
from mechgraph.solver.equations import tolerance
from mechgraph.solver.gearing import windings
from mechgraph.solver.groups import as_guessed, solve_groups
from mechgraph.solver.jacobians import settle
from mechgraph.solver.system import System
from mechgraph.structure.plan import Group, Method, Plan

MOST_ASSEMBLIES = 4096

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


class Search(NamedTuple):
    found: Candidates
    """The assemblies, best first. If there is none, the attempt that came nearest."""
    failed: int | None
    """The group that could not close, if there is no assembly."""
    complete: bool


def search(
    plan: Plan, system: System, inputs: Array, guess: Array, ranking: Ranking, every_winding: bool = False
) -> Search:
    """Both sides of each dyad, which misses nothing, and many starts for each larger group, which may.

    Angles take the turn nearest `guess`. With `every_winding` they also take each other turn that gears tell apart.
    """
    turns, complete = windings(plan, system) if every_winding else ({}, True)
    complete &= plan.is_closed_form
    most = MOST_ASSEMBLIES if every_winding else 64
    q, sides = guess[:, None], np.zeros((len(plan.groups), 1))
    solved = np.zeros(plan.width, bool)

    def solve(q: Array, sides: Array) -> Candidates:
        return attempt(plan, system, np.repeat(inputs[:, None], q.shape[1], axis=1), q, sides)

    for number, group in enumerate(plan.groups):
        starts, group_sides = _starts(plan, group, guess, turns)
        q = np.where(solved[:, None, None], q[:, :, None], starts[:, None]).reshape(plan.width, -1)
        sides = np.repeat(sides, starts.shape[1], axis=1)
        sides[number] = np.resize(group_sides, q.shape[1])
        found = solve(q, sides)
        solved[list(group.unknowns)] = True

        closes = found.gaps[number] <= _CLOSES
        if not closes.any():
            return Search(found.take(np.argsort(found.gaps[number], kind="stable")[:1]), number, complete)
        found = found.take(closes)
        if group.method is Method.NEWTON:
            found = found._replace(q=_unwound(plan, system, group, found.q, guess))
        found = found.take(_distinct(plan, found.q, guess, solved))
        complete &= found.q.shape[1] <= most
        found = found.take(ranking(found, number + 1)[:most])
        q, sides = found.q, found.sides
    return _checked(plan, system, found, complete)


def _starts(plan: Plan, group: Group, guess: Array, turns: dict[int, int]) -> tuple[Array, Array]:
    """Guesses for one group, (coordinates, starts), and the side for each."""
    unknowns = list(group.unknowns)
    if group.method is Method.NEWTON:
        count = min(32 << len(group.loops), 4096)
        spread = np.where(plan.angles, np.pi, 3.0) * (1 + 2 * np.isin(np.arange(plan.width), list(turns)))
        starts = np.repeat(guess[:, None], count, axis=1)
        starts[unknowns, 1:] += spread[unknowns, None] * np.random.default_rng(0).uniform(
            -1, 1, (len(unknowns), count - 1)
        )
        return starts, np.zeros(count)
    leaders = [freedom[0] for freedom in group.freedoms]
    sides = (1.0, -1.0) if group.method.has_two_sides else (0.0,)
    choices = np.array(list(product(sides, *(range(turns.get(k, 1)) for k in leaders)))).T
    starts = np.repeat(guess[:, None], choices.shape[1], axis=1)
    starts[leaders] += TURN * choices[1:]
    return starts, choices[0]


def _unwound(plan: Plan, system: System, group: Group, q: Array, guess: Array) -> Array:
    """Take off the whole turns that Newton's method strayed by, as far as the linear relations allow."""
    own = plan.angles & np.isin(np.arange(plan.width), group.unknowns)
    turns = TURN * own[:, None] * np.round((q - guess[:, None]) / TURN)
    related = system.linear.any(axis=0)
    return q - np.where(~related[:, None] | (largest(system.linear @ turns) < 1e-9), turns, 0.0)


def _distinct(plan: Plan, q: Array, guess: Array, solved: Array) -> list[int]:
    """One column for each pose, whole turns aside: the one that is fewest turns from the guess."""
    # Turns that a gear will pass on to a later group still tell two poses apart.
    waiting = [
        k for relation in plan.relations if not solved[list(relation)].all() for k in relation if k in plan.geared
    ]
    periodic = (plan.angles & ~np.isin(np.arange(plan.width), waiting))[:, None]
    left, kept = np.argsort(np.round(largest((q - guess[:, None])[solved]), 6), kind="stable"), []
    while left.size:
        kept.append(int(left[0]))
        apart = q[:, left] - q[:, left[:1]]
        left = left[largest(np.where(periodic, wrapped(apart), apart)[solved & plan.looped]) > _SAME_POSE]
    return sorted(kept)


def _checked(plan: Plan, system: System, found: Candidates, complete: bool) -> Search:
    """Hold each pose to the full tolerance, after solving all of its equations together."""
    q, closed = settle(plan, system, found.q, system.drives[..., None], damping=1e-7)
    closed &= largest(system.drives @ (q - found.q)) <= tolerance(q)
    if not closed.any():
        return Search(found.take(np.array([0])), int(found.gaps[:, 0].argmax()), complete)
    return Search(found._replace(q=q).take(closed), None, complete)
