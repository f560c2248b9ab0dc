"""A circuit: all the poses that a mechanism can be moved through without being taken apart."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from functools import cached_property

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.curve import SAME_PLACE, Curve, Zero
from mechgraph.solver.gauges import Gauge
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

SHOWN_TRAVEL = 5.0


class Ending(Enum):
    CLOSED = "the loops come back to where they began"
    UNREPEATED = f"the motion does not repeat within {MOST_TURNS} turns"
    UNBOUNDED = "a travel grows without end"
    STUCK = "the motion ends at a singular position that no smooth branch leads through"
    COLLAPSED = "a cylinder closes to no length"
    CUT = "the phase ends"
    STOPPED = "it runs from one stop to another"

    @property
    def is_whole(self) -> bool:
        """Whether a circuit that ends so has been followed all the way."""
        return self in (Ending.CLOSED, Ending.STOPPED)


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
    on_stops: tuple[bool, bool] = (False, False)
    """Whether its first pose is on a stop, and whether its last is."""

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.plan, self.system, self.drive, self.q, self.tangent, self.leapt, self.extent)

    @property
    def input(self) -> Gauge:
        return Gauge.of_input(self.plan, self.system, self.drive)

    def stationary(self, gauge: Gauge) -> list[Zero]:
        """Where a quantity is at rest, each place once."""
        zeros = self.curve.zeros(gauge) or []
        around = len(zeros) > 1 and zeros[-1].place - zeros[0].place > self.curve.length - SAME_PLACE
        return zeros[:-1] if around and self.ending is Ending.CLOSED else zeros  # the end is the start again

    @cached_property
    def dead_centres(self) -> Array:
        """Their places."""
        return np.array([zero.place for zero in self.stationary(self.input)])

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
        if self.ending is not Ending.CLOSED or largest(self.advance[self.plan.shifts_parts]) > NEGLIGIBLE:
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
        if any(self.on_stops) or not self.plan.inputs[self.drive].is_angle or (row @ self.tangent <= 0).any():
            return 0
        return int(row @ self.advance / TURN + NEGLIGIBLE)

    def part(self, knots: slice) -> "Circuit":
        leapt = np.append(False, self.leapt[knots][1:])
        first, last, _ = knots.indices(len(self.leapt))
        on_stops = self.on_stops[0] and first == 0, self.on_stops[1] and last == len(self.leapt)
        return replace(self, q=self.q[:, knots], tangent=self.tangent[:, knots], leapt=leapt, on_stops=on_stops)

    def between(self, first: float, last: float) -> "Circuit":
        """The arc from one place to a later one. On a closed circuit, the first may lie in the lap before."""
        places, q, tangent, leapt = self.curve.knots
        if first < 0:
            places = np.append(places[:-1] - self.curve.length, places)
            q, tangent = np.c_[q[:, :-1] - self.advance[:, None], q], np.c_[tangent[:, :-1], tangent]
            leapt = np.append(leapt, leapt[1:])
        inner = np.flatnonzero((places > first + SAME_PLACE) & (places < last - SAME_PLACE))
        ends, headings = self.at(np.array([first, last]))
        after = min(int(np.searchsorted(places, last - SAME_PLACE)), len(places) - 1)
        return replace(
            self,
            q=np.c_[ends[:, 0], q[:, inner], ends[:, 1]],
            tangent=np.c_[headings[:, 0], tangent[:, inner], headings[:, 1]],
            leapt=np.r_[False, leapt[inner], leapt[after]],
        )

    def reversed(self) -> "Circuit":
        leapt, on_stops = np.append(False, self.leapt[:0:-1]), (self.on_stops[1], self.on_stops[0])
        return replace(self, q=self.q[:, ::-1], tangent=-self.tangent[:, ::-1], leapt=leapt, on_stops=on_stops)

    def repeated(self, laps: int) -> "Circuit":
        """A closed circuit, gone round several times."""
        q = np.hstack([self.q[:, :1], *(self.q[:, 1:] + lap * self.advance[:, None] for lap in range(laps))])
        knots = np.concatenate([[0], np.tile(np.arange(1, len(self.leapt)), laps)])
        return replace(self, q=q, tangent=self.tangent[:, knots], leapt=self.leapt[knots])

    def near(self, pose: Array) -> "Circuit":
        """The stretch over which no travel is more than a few times the mechanism's size from that of a pose."""
        if self.ending is Ending.STOPPED:
            return self
        near = np.flatnonzero(largest((self.q - pose[:, None])[self.plan.looped & ~self.plan.angles]) <= SHOWN_TRAVEL)
        return self.part(slice(max(near[0] - 1, 0), near[-1] + 2))


def _nearest_fraction(turns: float) -> Fraction | None:
    """The fraction that this is, within rounding, if it has no more than a few digits."""
    fraction = Fraction(turns).limit_denominator(LONGEST_REPEAT)
    miss = abs(turns * fraction.denominator - fraction.numerator)
    return fraction if miss < NEGLIGIBLE * (1 + abs(fraction.numerator) / 1e3) else None
