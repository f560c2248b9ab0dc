"""The ends of the ranges, and how far poses are from them."""

from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import TURN, Array, namespace, turns_into
from mechgraph.compiled.kernels import without_derivatives
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.system import System
from mechgraph.solver.turns import freedom
from mechgraph.structure.plan import Plan

SLACK = NEGLIGIBLE
"""A pose that is this far past a stop is taken to be on it."""


class Stops(NamedTuple):
    """Stop 2k is the lower end of range k, and stop 2k + 1 the upper."""

    gauges: list[Gauge]
    ranges: Annotated[Array, "ranges 2"]

    def values(self, q: Array) -> Annotated[Array, "ranges poses"]:
        values = [gauge.at(q) for gauge in self.gauges]
        return namespace(q, *values).asarray(values).reshape(len(values), q.shape[1])

    def clearances(self, q: Array) -> Annotated[Array, "stops poses"]:
        """Negative past a stop."""
        values = self.values(q)
        both = namespace(values, self.ranges).stack([values - self.ranges[:, :1], self.ranges[:, 1:] - values], axis=1)
        return both.reshape(2 * len(values), q.shape[1])

    def clearance(self, q: Array) -> Annotated[Array, "poses"]:
        """From the nearest stop."""
        return self.clearances(q).min(axis=0, initial=np.inf)

    def allows(self, q: Array) -> Annotated[Array, "poses"]:
        return self.clearance(q) >= -SLACK

    def describe(self, stop: int) -> str:
        """Such as 'the stop at rocker = 20°'."""
        gauge = self.gauges[stop // 2]
        if gauge.quantity.variable and gauge.quantity.variable.wheel:
            return f"the {('start', 'end')[stop % 2]} of the curve {gauge.quantity.name}"
        return f"the stop at {gauge.quantity.name} = {gauge.say(self.ranges[stop // 2, stop % 2])}"

    def nearest(self, q: Annotated[Array, "coordinates"]) -> str:
        """The stop that a pose is on, or furthest past."""
        return self.describe(int(self.clearances(q[:, None]).argmin()))


def repeats(gauge: Gauge) -> bool:
    """Whether a range is met again in each turn. That of an angle is, and the ends of an open curve are not."""
    return bool(gauge.quantity.variable and gauge.quantity.variable.link)


def stops_near(plan: Plan, system: System, q: Annotated[Array, "coordinates"]) -> Stops:
    """A range of angles is taken in the turn that is nearest to the pose."""
    stops = Stops([Gauge(plan, system, quantity) for quantity in plan.stops], system.ranges)
    return stops._replace(ranges=stops.ranges - TURN * _turns_off(stops, q[:, None]))


def turned_into_ranges(plan: Plan, system: System, q: Annotated[Array, "coordinates poses"]) -> Array:
    """The same poses, with each angle that has a range in the turn nearest to it, as far as the gears allow."""
    stops = Stops([Gauge(plan, system, quantity) for quantity in plan.stops], system.ranges)
    rows = np.reshape(
        [gauge.row if repeats(gauge) else np.zeros(plan.width) for gauge in stops.gauges], (-1, plan.width)
    )
    chosen: list[Array] = []
    for cycle in (
        freedom(plan, system, range(plan.width), plan.constraints.relations).cycles.values() if rows.any() else ()
    ):
        if np.linalg.matrix_rank(np.array([*chosen, cycle]) @ rows.T) > len(chosen):
            chosen.append(cycle)
    if not chosen:
        return q
    cycles = np.transpose(chosen)
    return q + TURN * cycles @ np.linalg.lstsq(rows @ cycles, _turns_off(stops, q))[0].round()


def within_ranges(plan: Plan, system: System, q: Annotated[Array, "coordinates poses"]) -> Annotated[Array, "poses"]:
    """Which poses lie within every range, whole turns aside."""
    return np.array([stops_near(plan, system, pose).allows(pose[:, None])[0] for pose in q.T], bool)


def _turns_off(stops: Stops, q: Array) -> Annotated[Array, "ranges poses"]:
    values, ranges = without_derivatives((stops.values(q), stops.ranges))
    are_angles = np.array([repeats(gauge) for gauge in stops.gauges], bool)
    return turns_into(values, ranges[:, :1], ranges[:, 1:]) * are_angles[:, None]
