"""What a model's ranges do to its start, to its circuits, and to the poses that it can reach."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

import numpy as np

from mechgraph.analysis.parts import Parts
from mechgraph.arithmetic import TURN, Array, namespace
from mechgraph.compiled.kernels import without_derivatives
from mechgraph.errors import NoSolutionError
from mechgraph.numerics.interpolation import vertex
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.solver.arcs import allowed_arcs
from mechgraph.solver.circuit import Circuit, Ending
from mechgraph.solver.gearing import turns_in_cycle
from mechgraph.solver.poses import Anchor, solve_poses
from mechgraph.solver.stops import SLACK, stops_near, turned_into_ranges, within_ranges
from mechgraph.solver.system import System
from mechgraph.solver.tracing import trace
from mechgraph.structure.plan import Plan

_SAMPLES, _MOST_SAMPLES = 96, 4096
"""Each way from the start, for each turn of the fastest link."""
_SAMPLES_OF_A_ROUTE = 64


def input_ranges(plan: Plan, system: System) -> tuple[Array, Array]:
    """The lower and the upper end for each input, which are infinite where it has no range of its own."""
    xp = namespace(system.ranges)
    are_own = np.array([[stop.is_input(drive) for stop in plan.stops] for drive in plan.inputs], bool)
    are_own = are_own.reshape(len(plan.inputs), len(plan.stops))
    low, high = xp.where(are_own, system.ranges[:, 0], -np.inf), xp.where(are_own, system.ranges[:, 1], np.inf)
    return low.max(axis=1, initial=-np.inf), high.min(axis=1, initial=np.inf)


def has_other_stops(plan: Plan) -> bool:
    """Whether anything but an input has a range."""
    return not all(any(stop.is_input(drive) for drive in plan.inputs) for stop in plan.stops)


def driven_into_ranges(parts: Parts, anchor: Anchor, movable: Iterable[int]) -> Annotated[Array, "coordinates"]:
    """The nearest pose within the ranges, to which some of the inputs lead from one outside them."""
    plan, system, q = parts.plan, parts.system, anchor.q
    clipped = np.clip(system.drives @ q, *input_ranges(plan, system))
    if (poses := solve_poses(plan, system, anchor._replace(winds=False), clipped[:, None])).ok[0]:
        q = poses.q[:, 0]
        if within_ranges(plan, system, q[:, None])[0]:
            return q
    for drive in movable:
        whole = replace(trace(*parts.unstopped, drive, q), plan=plan, system=system)
        here, lap = max(whole.curve.find(q[:, None])[0], 0.0), whole.curve.length * (whole.ending is Ending.CLOSED)
        if arcs := allowed_arcs(whole, True, q):
            edges = np.ravel([np.array(arcs), np.array(arcs) - lap])
            return turned_into_ranges(plan, system, whole.at(edges[[abs(edges - here).argmin()]])[0])[:, 0]
    raise NoSolutionError(
        f"as it is assembled, it lies past {stops_near(plan, system, q).nearest(q)}, and no pose on its circuit lies "
        "within all the ranges. Widen one, or draw it within them."
    )


def arcs_of(parts: Parts, wholes: Iterable[Circuit], known: Circuit) -> list[Circuit]:
    """The known arc, and then every other that the ranges leave of these circuits."""
    plan, system, found = parts.plan, parts.system, [known]
    for whole in (replace(circuit, plan=plan, system=system) for circuit in wholes):
        if whole.ending is Ending.CLOSED and whole.laps > 1:  # an idle gear may have a range
            whole = whole.repeated(whole.laps)
        for first, last in allowed_arcs(whole, True, whole.q[:, 0]):
            seed = turned_into_ranges(plan, system, whole.at(np.array([0.53 * first + 0.47 * last]))[0])
            if all(circuit.curve.find(seed)[0] < 0 for circuit in found):
                found.append(trace(plan, system, known.drive, seed[:, 0]))
    return found


def passes_stops(
    plan: Plan, system: System, anchor: Anchor, start: Array, targets: Array, q: Array, turns: float = 1.0
) -> Annotated[Array, "poses"]:
    """Which of the poses `q`, at the inputs `targets`, are reached from the inputs `start` without meeting a stop.

    The way there is sampled, more finely if the fastest link makes many `turns` before the motion repeats.
    """
    system, anchor, start, targets, q = without_derivatives((system, anchor._replace(winds=False), start, targets, q))
    xp, stops = namespace(targets, q, start, *system), stops_near(plan, system, anchor.q)
    is_allowed = stops.allows(q)
    if not has_other_stops(plan) or not targets.size:
        return is_allowed

    def clearances(ways: Annotated[Array, "inputs ways samples"]) -> Annotated[Array, "stops ways samples"]:
        poses = solve_poses(plan, system, anchor, ways.reshape(len(ways), -1))
        return xp.where(poses.ok, stops.clearances(xp.asarray(poses.q)), np.nan).reshape(-1, *ways.shape[1:])

    if len(start) > 1:  # each pose is reached straight from the one before
        if (count := _SAMPLES_OF_A_ROUTE // targets.shape[1]) < 2:
            return is_allowed
        before = xp.concatenate([start[:, None], targets[:, :-1]], axis=1)[..., None]
        ways = before + (targets[..., None] - before) * np.linspace(0, 1, count + 1)
        return is_allowed & ~_leaves(clearances(ways)).any(axis=1)

    moves, count = targets[0] - start[0], min(math.ceil(_SAMPLES * turns), _MOST_SAMPLES)
    cycle = turns_in_cycle(plan, system) if plan.inputs[0].is_angle else 0
    reach = xp.clip(xp.stack([-moves.min(), moves.max()]), 0.0, xp.where(cycle > 0, TURN * cycle, np.inf))
    distances = reach[:, None] * np.linspace(0, 1, count + 1)
    leaves = _leaves(clearances((start[0] + np.array([[-1], [1]]) * distances)[None]))
    down, up = xp.where(leaves, distances[:, 1:], np.inf).min(axis=1)
    return is_allowed & (-down < moves) & (moves < up)


def _leaves(clearances: Annotated[Array, "stops ways samples"]) -> Array:
    """For each step of each way: whether it goes out of the ranges. A dip between samples counts, by its parabola."""
    xp = namespace(clearances)
    before, here, after = clearances[..., :-2], clearances[..., 1:-1], clearances[..., 2:]
    with np.errstate(invalid="ignore"):
        dips = (here < before) & (here <= after) & (here >= -SLACK) & (vertex(-before, -here, -after)[1] > DISTINCT)
    is_out = xp.any(clearances < -SLACK, axis=0)
    return (~is_out[:, :-1] & is_out[:, 1:]) | xp.pad(dips.any(axis=0), ((0, 0), (1, 0)))
