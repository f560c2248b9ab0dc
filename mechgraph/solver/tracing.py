"""Walking along a circuit, until it closes or meets its ends."""

from dataclasses import replace

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.compiled.kernels import kernel
from mechgraph.numerics.continuation import Knots, Tracker, tracker_at, walk
from mechgraph.numerics.interpolation import hermite
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.solver.arcs import between_stops
from mechgraph.solver.circuit import ENDLESS_TRAVEL, MOST_TURNS, SHOWN_TRAVEL, Circuit, Ending
from mechgraph.solver.expansion import arc_path
from mechgraph.solver.general import Constraints, widen
from mechgraph.solver.jacobians import settle, tangents
from mechgraph.solver.stops import SLACK, stops_near
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

_MOST_KNOTS = 100_000
_HOME = 1e-8  # two solutions for one regular pose agree to this, even after many turns


@kernel
def _walk(_: None, constraints: Constraints, held: Array, tracker: Tracker) -> tuple[Tracker, Knots]:
    return walk(constraints, held, tracker, 0 * tracker.x, np.inf)


def trace(plan: Plan, system: System, drive: int, start: Array, turns: float | None = None) -> Circuit:
    """The circuit through a pose that is no change point, setting off as the input grows.

    If it meets stops, it is the arc between them that is nearest to the pose, from the stop with the lower input.
    Of a motion that never repeats it has one turn of the input, or else so many `turns` each way.
    """
    heading = tangents(plan, system, start[:, None], drive)[:, 0]

    def way(sense: int) -> Circuit:
        walked = one_way(plan, system, drive, start, sense * heading, turns or MOST_TURNS)
        return walked if turns else _trimmed(walked)

    ahead = way(1)
    if ahead.ending is Ending.CLOSED or (ahead.ending is Ending.UNREPEATED and not turns and not plan.stops):
        return between_stops(ahead, start)
    behind = way(-1).reversed()
    is_worse = behind.ending is Ending.STUCK or ahead.ending is Ending.STOPPED
    both = replace(
        ahead,
        q=np.hstack([behind.q[:, :-1], ahead.q]),
        tangent=np.hstack([behind.tangent[:, :-1], ahead.tangent]),
        leapt=np.concatenate([behind.leapt, ahead.leapt[1:]]),
        ending=behind.ending if is_worse else ahead.ending,
    )
    return between_stops(both, start)


def one_way(plan: Plan, system: System, drive: int, start: Array, heading: Array, turns: float = MOST_TURNS) -> Circuit:
    """Walk from a pose in one direction, until the motion closes or ends. At a stop it goes one knot too far."""
    held, row = np.delete(system.drives, drive, axis=0), system.drives[drive]
    constraints = system.constraints(plan).widened()
    held, first_pose, first_heading = (widen(array, constraints.width) for array in (held, start, heading))
    tracker = tracker_at(constraints, first_pose, first_heading)
    stretches = [(start[:, None], heading[:, None], np.zeros(1, bool))]
    stops, ending, count = stops_near(plan, system, start), None, 0
    while ending is None:
        tracker, knots = _walk(None, constraints, held, tracker)
        q, tangent = (table[: knots.filled, : plan.width].T for table in (knots.x, knots.tangent))
        leapt, moved = knots.leapt[: knots.filled], tracker.x[: plan.width] - start
        count += len(leapt)
        clearance = stops.clearance(q)
        if (past := np.flatnonzero(clearance[1:] < np.minimum(clearance[:-1], -SLACK))).size:
            q, tangent, leapt = (table[..., : past[0] + 2] for table in (q, tangent, leapt))
        if (q[plan.layout.cylinder_lengths] < 0).any():
            q, tangent, leapt = _until_collapse(plan, q, tangent, leapt)
            ending = Ending.COLLAPSED
        elif back := _return(plan, system, drive, q, tangent, start, heading, first=len(stretches) == 1):
            last, home = back
            q, tangent, leapt = np.c_[q[:, :last], home], np.c_[tangent[:, :last], heading], leapt[: last + 1]
            ending = Ending.CLOSED
        elif past.size:
            ending = Ending.STOPPED
        elif largest(moved[plan.looped & ~plan.angles]) > ENDLESS_TRAVEL:
            ending = Ending.UNBOUNDED
        elif tracker.stuck:
            ending = Ending.STUCK
        elif count > _MOST_KNOTS or (plan.inputs[drive].is_angle and abs(row @ moved) > turns * TURN):
            ending = Ending.UNREPEATED
        stretches.append((q[:, 1:], tangent[:, 1:], leapt[1:]))
    q, tangent, leapt = map(np.hstack, zip(*stretches))
    return Circuit(plan, system, drive, q, tangent, leapt, ending)


def _return(
    plan: Plan, system: System, drive: int, q: Array, tangent: Array, start: Array, heading: Array, first: bool
) -> tuple[int, Array] | None:
    """The first knot that lies past the start pose, whole turns aside, and that pose as it is then reached."""
    turns = TURN * plan.angles[:, None] * np.round((q[:, :-1] - start[:, None]) / TURN)
    before, after = ((plan.looped * heading) @ (ends - turns - start[:, None]) for ends in (q[:, :-1], q[:, 1:]))
    for k in np.flatnonzero((before < 0) & (after >= 0)):
        step = np.linalg.norm((q[:, k + 1] - q[:, k])[plan.looped])
        share = before[k] / (before[k] - after[k])
        near = hermite(share, q[:, k], step * tangent[:, k], q[:, k + 1], step * tangent[:, k + 1])[0]
        home = np.where(plan.looped, start + turns[:, k], near)
        if (first and k == 0) or largest(near - home) > 0.1 * step:
            continue
        near = near - heading * ((plan.looped * heading) @ (near - home))
        exact = settle(plan, system, near[:, None], arc_path(plan, system, drive, heading[:, None]).border)[0][:, 0]
        ranged = stops_near(plan, system, start).values(np.c_[start, exact])  # a further turn may bring a stop nearer
        if largest((exact - home)[plan.looped]) < _HOME and largest(ranged[:, 1] - ranged[:, 0]) < DISTINCT:
            return int(k + 1), np.where(plan.looped, home, exact)
    return None


def _until_collapse(plan: Plan, q: Array, tangent: Array, leapt: Array) -> tuple[Array, Array, Array]:
    """The equations let a cylinder pass through zero length, as a change point. Stop there instead."""
    shortest = q[plan.layout.cylinder_lengths].min(axis=0)
    k = int((shortest < 0).argmax())
    step, share = (
        np.linalg.norm((q[:, k] - q[:, k - 1])[plan.looped]),
        shortest[k - 1] / (shortest[k - 1] - shortest[k]),
    )
    end, rate = hermite(share * (1 - DISTINCT), q[:, k - 1], step * tangent[:, k - 1], q[:, k], step * tangent[:, k])
    return np.c_[q[:, :k], end], np.c_[tangent[:, :k], rate / step], np.append(leapt[:k], False)


def _trimmed(circuit: Circuit) -> Circuit:
    """Of a motion that never ends, keep one turn of the input, or as far as a travel can usefully be followed."""
    plan, moved = circuit.plan, circuit.q - circuit.q[:, :1]
    travelled = largest(moved[plan.looped & ~plan.angles])
    if circuit.ending is Ending.UNBOUNDED:
        beyond = (travelled > ENDLESS_TRAVEL) | (np.cumsum(travelled > SHOWN_TRAVEL) > 200)
    elif circuit.ending is Ending.UNREPEATED:
        beyond = abs(circuit.system.drives[circuit.drive] @ moved) > TURN
        beyond[-1] = True
    else:
        return circuit
    return circuit.part(slice(beyond.argmax() + 1))
