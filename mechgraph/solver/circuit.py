"""Walking round a whole circuit, and telling when it has closed."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from functools import cached_property

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.compiled.kernels import kernel
from mechgraph.numerics.continuation import Knots, Tracker, tracker_at, walk
from mechgraph.numerics.interpolation import hermite
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.curve import SAME_PLACE, Curve, Zero
from mechgraph.solver.expansion import arc_path
from mechgraph.solver.general import Constraints, widen
from mechgraph.solver.jacobians import settle, tangents
from mechgraph.solver.system import System
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import Plan

MOST_TURNS = 1000
LONGEST_REPEAT = 100_000
"""Idle gears that take more laps than this to repeat cannot be told from ones that never do."""
ENDLESS_TRAVEL = 1e3
"""A travel of so many times the mechanism's size is taken to have no end."""
POSES_PER_TURN = 24
"""So many poses to each turn of the fastest link are enough to show a motion."""

_SHOWN_TRAVEL = 5.0
_MOST_KNOTS = 100_000


@kernel
def _walk(_: None, constraints: Constraints, held: Array, tracker: Tracker) -> tuple[Tracker, Knots]:
    return walk(constraints, held, tracker, 0 * tracker.x, np.inf)


class Ending(Enum):
    CLOSED = "the loops come back to where they began"
    UNREPEATED = f"the motion does not repeat within {MOST_TURNS} turns"
    UNBOUNDED = "a travel grows without end"
    STUCK = "the motion ends at a singular position that no smooth branch leads through"
    COLLAPSED = "a cylinder closes to no length"
    CUT = "the phase ends"


@dataclass(frozen=True, eq=False)
class Circuit:
    """Knots along one lap, as one input moves and the others are held. Idle gears may need several laps to repeat."""

    plan: Plan
    system: System
    drive: int
    q: Array
    tangent: Array
    leapt: Array
    """Whether a change point lies just before each knot."""
    ending: Ending
    extent: float = np.inf
    """The place at which the curve is cut short."""

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.plan, self.system, self.drive, self.q, self.tangent, self.leapt, self.extent)

    def stationary(self, row: Array) -> list[Zero]:
        """Where `row @ q` stops, each place once."""
        zeros = self.curve.zeros(row) or []
        around = len(zeros) > 1 and zeros[-1].place - zeros[0].place > self.curve.length - SAME_PLACE
        return zeros[:-1] if around and self.ending is Ending.CLOSED else zeros  # the end is the start again

    @cached_property
    def dead_centres(self) -> Array:
        """Their places."""
        return np.array([zero.place for zero in self.stationary(self.system.drives[self.drive])])

    @cached_property
    def turns_fully(self) -> bool:
        return self.input_turns > 0 and self.ending is not Ending.CUT and not self.dead_centres.size

    @cached_property
    def advance(self) -> Array:
        """The change in each coordinate from the first knot to the last."""
        return self.q[:, -1] - self.q[:, 0]

    @cached_property
    def period(self) -> int:
        """The laps after which every part is back where it began, or 0 if that never happens."""
        if self.ending is not Ending.CLOSED or largest(self.advance[~self.plan.angles]) > NEGLIGIBLE:
            return 0
        turns = self.advance[self.plan.angles] / TURN
        fractions = [_nearest_fraction(float(value)) for value in turns]
        return 0 if None in fractions else math.lcm(*(fraction.denominator for fraction in filter(None, fractions)))

    @property
    def laps(self) -> int:
        """The period, if it is short enough to go through, and otherwise 0."""
        return self.period if self.period <= MOST_TURNS else 0

    @cached_property
    def fastest_link(self) -> tuple[str, float]:
        """The link that turns furthest over all the laps, there and back counted, and its turns."""
        travel, places = abs(np.diff(self.q)).sum(axis=1) * max(self.laps, 1) / TURN, self.plan.layout.angle_of
        turns = {link: float(travel[k]) if k != GROUND else 0.0 for link, k in places.items()}
        return max(turns.items(), key=lambda item: item[1])

    def at(self, places: Array) -> tuple[Array, Array]:
        """The poses and tangents. On a closed circuit the places may go on into other laps."""
        laps = np.floor(places / self.curve.length) * (self.ending is Ending.CLOSED)
        q, tangent = self.curve.at(places - laps * self.curve.length)
        return q + laps * self.advance[:, None], tangent

    @cached_property
    def input_turns(self) -> int:
        """The whole turns of the input in a lap, if it is an angle that grows at every knot."""
        row = self.system.drives[self.drive]
        if not self.plan.inputs[self.drive].is_angle or (row @ self.tangent <= 0).any():
            return 0
        return int(row @ self.advance / TURN + 1e-9)

    def part(self, knots: slice) -> "Circuit":
        leapt = np.append(False, self.leapt[knots][1:])
        return replace(self, q=self.q[:, knots], tangent=self.tangent[:, knots], leapt=leapt)

    def repeated(self, laps: int) -> "Circuit":
        """A closed circuit, gone round several times."""
        q = np.hstack([self.q[:, :1], *(self.q[:, 1:] + lap * self.advance[:, None] for lap in range(laps))])
        knots = np.concatenate([[0], np.tile(np.arange(1, len(self.leapt)), laps)])
        return replace(self, q=q, tangent=self.tangent[:, knots], leapt=self.leapt[knots])

    def near(self, pose: Array) -> "Circuit":
        """The stretch over which no travel is more than a few times the mechanism's size from that of a pose."""
        near = np.flatnonzero(largest((self.q - pose[:, None])[self.plan.looped & ~self.plan.angles]) <= _SHOWN_TRAVEL)
        return self.part(slice(max(near[0] - 1, 0), near[-1] + 2))


def _nearest_fraction(turns: float) -> Fraction | None:
    """The fraction that this is, within rounding, if it has no more than a few digits."""
    fraction = Fraction(turns).limit_denominator(LONGEST_REPEAT)
    miss = abs(turns * fraction.denominator - fraction.numerator)
    return fraction if miss < NEGLIGIBLE * (1 + abs(fraction.numerator) / 1e3) else None


def trace(plan: Plan, system: System, drive: int, start: Array, turns: float | None = None) -> Circuit:
    """The circuit through a pose that is no change point, setting off as the input grows.

    Of a motion that never repeats it has one turn of the input, or else so many `turns` each way.
    """
    heading = tangents(plan, system, start[:, None], drive)[:, 0]

    def way(sense: int) -> Circuit:
        walked = one_way(plan, system, drive, start, sense * heading, turns or MOST_TURNS)
        return walked if turns else _trimmed(walked)

    ahead = way(1)
    if ahead.ending is Ending.CLOSED or (ahead.ending is Ending.UNREPEATED and not turns):
        return ahead
    behind = way(-1)
    return replace(
        ahead,
        q=np.hstack([behind.q[:, :0:-1], ahead.q]),
        tangent=np.hstack([-behind.tangent[:, :0:-1], ahead.tangent]),
        leapt=np.concatenate([[False], behind.leapt[:0:-1], ahead.leapt[1:]]),
        ending=behind.ending if behind.ending is Ending.STUCK else ahead.ending,
    )


def one_way(plan: Plan, system: System, drive: int, start: Array, heading: Array, turns: float = MOST_TURNS) -> Circuit:
    """Walk from a pose in one direction, until the motion closes or one of the limits is met."""
    held, row = np.delete(system.drives, drive, axis=0), system.drives[drive]
    constraints = system.constraints(plan).widened()
    held, first_pose, first_heading = (widen(array, constraints.width) for array in (held, start, heading))
    tracker = tracker_at(constraints, first_pose, first_heading)
    stretches = [(start[:, None], heading[:, None], np.zeros(1, bool))]
    ending, count = None, 0
    while ending is None:
        tracker, knots = _walk(None, constraints, held, tracker)
        q, tangent = (table[: knots.filled, : plan.width].T for table in (knots.x, knots.tangent))
        leapt, moved = knots.leapt[: knots.filled], tracker.x[: plan.width] - start
        count += len(leapt)
        if (q[plan.layout.cylinder_lengths] < 0).any():
            q, tangent, leapt = _until_collapse(plan, q, tangent, leapt)
            ending = Ending.COLLAPSED
        elif back := _return(plan, system, drive, q, tangent, start, heading, first=len(stretches) == 1):
            last, home = back
            q, tangent, leapt = np.c_[q[:, :last], home], np.c_[tangent[:, :last], heading], leapt[: last + 1]
            ending = Ending.CLOSED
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
        if largest((exact - home)[plan.looped]) < 1e-8:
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
    end, rate = hermite(share * (1 - 1e-6), q[:, k - 1], step * tangent[:, k - 1], q[:, k], step * tangent[:, k])
    return np.c_[q[:, :k], end], np.c_[tangent[:, :k], rate / step], np.append(leapt[:k], False)


def _trimmed(circuit: Circuit) -> Circuit:
    """Of a motion that never ends, keep one turn of the input, or as far as a travel can usefully be followed."""
    plan, moved = circuit.plan, circuit.q - circuit.q[:, :1]
    travelled = largest(moved[plan.looped & ~plan.angles])
    if circuit.ending is Ending.UNBOUNDED:
        beyond = (travelled > ENDLESS_TRAVEL) | (np.cumsum(travelled > _SHOWN_TRAVEL) > 200)
    elif circuit.ending is Ending.UNREPEATED:
        beyond = abs(circuit.system.drives[circuit.drive] @ moved) > TURN
        beyond[-1] = True
    else:
        return circuit
    return circuit.part(slice(beyond.argmax() + 1))
