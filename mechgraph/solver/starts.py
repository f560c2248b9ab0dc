"""Where to start solving one group, so as to reach each of its assemblies."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import TURN, Array, Number
from mechgraph.errors import TooLargeError, counted, listed
from mechgraph.homotopy import Count
from mechgraph.numerics.trig import cos_sin
from mechgraph.numerics.triples import Triple, about
from mechgraph.progress import stage
from mechgraph.solver.loops import MOST_ROOTS, Polynomial, bezout_bound
from mechgraph.solver.space.frames import ball_coordinates
from mechgraph.solver.space.polynomial import SpatialPolynomial
from mechgraph.solver.system import System
from mechgraph.solver.turns import SAMPLED_TURNS
from mechgraph.structure.layout import names
from mechgraph.structure.plan import Group, Method, Plan, SpatialPlan
from mechgraph.structure.space.chains import Move

_ON_CURVES = 24


class Starts(NamedTuple):
    q: Array
    parents: Array
    """The assembly of the earlier groups that each goes on from."""
    sides: Number
    method: str
    paths: Count = Count()
    doubt: str | None = None
    """Why they may not reach every assembly."""


def polynomial_of(plan: Plan, system: System, groups: Sequence[Group], drive: int | None = None) -> Polynomial:
    if isinstance(plan, SpatialPlan):
        return SpatialPolynomial(plan, system, groups, drive)
    return Polynomial(plan, system, groups, drive)


def check_size(plan: Plan) -> None:
    """Refuse a group with more roots than can be followed. The topology alone says so."""
    for group in () if isinstance(plan, SpatialPlan) else plan.groups:
        if (size := bezout_bound(group)) > MOST_ROOTS:
            links = len(names(plan.layout, group.unknowns))
            raise TooLargeError(f"the group of {links} links has up to", size, "roots", MOST_ROOTS)


def starts_for(plan: Plan, system: System, group: Group, inputs: Array, q: Array, thorough: bool) -> Starts:
    """Each column of `q` has the earlier groups solved at that column of `inputs`, and a guess at this one."""
    if group.method is not Method.NEWTON:
        sides = (1.0, -1.0) if group.method.has_two_sides else (0.0,)
        parents = np.repeat(np.arange(q.shape[1]), len(sides))
        return Starts(q[:, parents], parents, np.tile(sides, q.shape[1]), "closed form")
    if not thorough:
        return _scattered(plan, group, q, min(32 << len(group.loops), 1024), np.pi)

    links, polynomial = names(plan.layout, group.unknowns), polynomial_of(plan, system, [group])
    if any(plan.layout.bends[r].function.joins for r in group.relations if r in plan.layout.bends):
        count = min(_ON_CURVES << len(group.loops), 4096)
        doubt = f"{listed(links)} follow a curve, whose assemblies cannot be counted, so {count} starts were searched"
        return _scattered(plan, group, q, count, np.pi)._replace(doubt=doubt)
    if not polynomial.is_solvable or polynomial.size > MOST_ROOTS:
        doubt = (
            f"{listed(links)} hold a rack, a surplus constraint, or a gear ratio that varies or is no small fraction, "
            f"so they were searched from many starts, with geared links up to {SAMPLED_TURNS} turns each way"
        )
        if isinstance(plan, SpatialPlan) and not plan.is_geared(group.relations):
            doubt = f"{listed(links)} have too many unknowns to count their roots, and were searched from many starts"
        elif isinstance(plan, SpatialPlan):
            doubt = f"{listed(links)} hold a screw, a rack or gears, and were searched from many starts"
        return _scattered(plan, group, q, min(512 << len(group.loops), 4096), SAMPLED_TURNS * TURN)._replace(
            doubt=doubt
        )

    with stage(f"assembling a group of {counted(len(links), 'link')}"):
        solved = polynomial.solve(inputs, q)
    # Where no root is real, the guess is solved all the same, to measure how far it is from closing.
    poses = [roots.x if roots.x.size else q[:, [k]] for k, roots in enumerate(solved)]
    parents = np.repeat(np.arange(q.shape[1]), [real.shape[1] for real in poses])
    paths = reduce(Count.plus, (roots.paths for roots in solved))
    lost = f"{paths.lost} of {paths.expected} paths were lost for {listed(links)}" if paths.lost else None
    curves = f"{listed(links)} have a whole curve of roots" if any(roots.on_curves for roots in solved) else None
    return Starts(np.hstack(poses), parents, 0.0, "homotopy", paths, lost or curves)


def _scattered(plan: Plan, group: Group, q: Array, count: int, geared_spread: float) -> Starts:
    """The guess itself, and seeded random starts about it."""
    unknowns = list(group.unknowns)
    spread = np.where(plan.angles[unknowns], np.where(np.isin(unknowns, list(plan.geared)), geared_spread, np.pi), 3.0)
    offsets = np.zeros((plan.width, count))
    offsets[unknowns, 1:] = spread[:, None] * np.random.default_rng(0).uniform(-1, 1, (len(unknowns), count - 1))
    for step in plan.layout.chain.steps if isinstance(plan, SpatialPlan) else ():
        if step.move is Move.BALL and step.coordinate in unknowns:  # it starts as a rotation, and not as six numbers
            turns = Triple(*offsets[step.coordinates[:3], 1:])
            offsets[step.coordinates, 1:] = ball_coordinates(about(turns.unit, *cos_sin(turns.length)))
    parents = np.repeat(np.arange(q.shape[1]), count)
    return Starts(q[:, parents] + np.tile(offsets, q.shape[1]), parents, 0.0, "many starts")
