"""A circuit as a chain of Taylor polynomials, exact to rounding.

Questions about the whole motion then become questions about polynomials, whose roots can all be found: no pair of
limits is too close, and a dwell is seen although nothing changes sign.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from mechgraph.arithmetic import Array, Number
from mechgraph.numerics.bisection import bisected
from mechgraph.numerics.continuation import traces
from mechgraph.numerics.interpolation import hermite
from mechgraph.numerics.linear import largest, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.series import derivative, evaluate, truncation
from mechgraph.numerics.tolerances import NO_SIZE
from mechgraph.solver.expansion import FULL_ORDER, arc_path, expand
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.jacobians import bordered, normalised, settle
from mechgraph.solver.joins import with_knots_at_joins
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

FLAT = 1e-9
"""Roots between which a rate stays below this share of its peak are one multiple root."""

STILL = FULL_ORDER
"""The multiplicity that marks each end of a stretch over which a quantity does not move at all."""

_MOST_HALVINGS = 6
SAME_PLACE = 1e-6
_OVERLAP = 1e-7
_SLIVER = 1e-9
_TRUNCATION = 2e-14  # the most that two neighbouring series may leave out
_NO_MOTION = 1e-11  # a quantity whose greatest rate is under this does not move
_CLOSING_IN = (1.0, 1e-2, 1e-4)  # shares of a leap, on each side of a change point, from which it is placed


class Zero(NamedTuple):
    place: float
    multiplicity: int


class Curve:
    """One polynomial about each knot, used from `low` to `high`. A place is a distance along the chain."""

    def __init__(
        self, plan: Plan, system: System, drive: int, q: Array, tangent: Array, leapt: Array, extent: float
    ) -> None:
        self._plan, self._system, self._drive = plan, system, drive
        q, tangent, leapt = with_knots_at_joins(plan, system, drive, (q, tangent, leapt))
        series = self._expand(q, tangent)
        for _ in range(_MOST_HALVINGS):
            self._join(series, tangent)
            coarse = (
                truncation(series[..., :-1], self._high[:-1]) + truncation(series[..., 1:], self._low[1:]) > _TRUNCATION
            )
            if not (after := np.flatnonzero(coarse & ~leapt[1:]) + 1).size:
                break
            step = self._high[after - 1] - self._low[after]
            ends = series[0][:, after - 1], step * tangent[:, after - 1], series[0][:, after], step * tangent[:, after]
            middle, heading = hermite(0.5, *ends)
            heading = normalised(plan, heading)
            series = np.insert(series, after, self._expand(middle, heading), axis=-1)
            tangent, leapt = np.insert(tangent, after, heading, axis=-1), np.insert(leapt, after, False)
        self._join(series, tangent)
        self._leaps, self._tangent = np.flatnonzero(leapt), tangent
        self._starts = np.concatenate([[0.0], np.cumsum(self._high - self._low)])
        self.length = min(float(self._starts[-1]), extent)
        seams = evaluate(series[..., :-1], self._high[:-1]) - evaluate(series[..., 1:], self._low[1:])
        self.error = float(abs(seams[plan.looped][:, self._high[:-1] != 0]).max(initial=0.0))
        """The largest gap between one polynomial and the next."""

    def at(self, places: Array) -> tuple[Array, Array]:
        """The poses and unit tangents, each (coordinates, places)."""
        q, rate = self.with_rates(places)
        return q, normalised(self._plan, rate)

    def with_rates(self, places: Array) -> tuple[Array, Array]:
        """The poses, and their derivatives by the place."""
        piece = np.clip(np.searchsorted(self._starts, places, side="right") - 1, 0, len(self._low) - 1)
        t = places - self._starts[piece] + self._low[piece]
        q = self._series[-1].take(piece, axis=1)
        rate = np.zeros_like(q)
        for term in self._series[-2::-1]:  # in place, since there may be very many places
            rate *= t
            rate += q
            q *= t
            q += term.take(piece, axis=1)
        return q, rate

    @property
    def joins(self) -> Array:
        """The places at which one polynomial hands over to the next."""
        return self._starts[self._starts < self.length]

    @property
    def knots(self) -> tuple[Array, Array, Array, Array]:
        """Their places, poses and tangents, and whether a change point lies just before each."""
        leapt = np.isin(np.arange(len(self._low)), self._leaps)
        return self._starts[:-1] - self._low, self._series[0], self._tangent, leapt

    def find(self, poses: Array) -> Array:
        """The place of each pose, whole turns and idle gears aside, or −1 if it is not on the curve."""
        plan, places = self._plan, np.full(poses.shape[1], -1.0)
        for number, pose in enumerate(poses.T):
            offset = plan.without_turns(pose[:, None] - self._series[0])
            t = (self._along * offset).sum(axis=0)
            near = np.flatnonzero((t >= self._low - _OVERLAP) & (t <= self._high + _OVERLAP))
            misses = evaluate(self._series[1:, :, near], t[near]) * t[near] - offset[:, near]
            if (hits := near[largest(misses[plan.looped]) < SAME_PLACE]).size:
                places[number] = max(self._place(hits[0], t[hits[0]]), 0.0)
        return places

    def zeros(self, gauge: Gauge) -> list[Zero] | None:
        """Where a quantity is stationary, in order. None if it never moves at all."""
        reach = np.maximum(-self._low, self._high)
        overlap = np.minimum(_OVERLAP, reach / 20)
        rates = derivative(gauge.series(self._series, is_smoothed=True)) * reach ** np.arange(FULL_ORDER)[:, None]
        peak = abs(rates[0]).max()
        if peak < _NO_MOTION:
            return None
        flat, found = max(FLAT * peak, NO_SIZE), [Zero(-np.inf, 0)]
        for piece in np.flatnonzero(abs(rates[0]) - abs(rates[1:]).sum(axis=0) <= flat):
            seen = found[-1].place
            if self._plan.layout.topology.has_curves and abs(rates[:, piece]).sum() <= flat:
                first, last = self._starts[piece : piece + 2].tolist()
                goes_on = (
                    len(found) > 2
                    and found[-2].multiplicity == found[-1].multiplicity == STILL
                    and first <= seen + SAME_PLACE
                )
                if goes_on:
                    found[-1] = Zero(last, STILL)
                else:
                    found += [Zero(first, STILL), Zero(last, STILL)]
                continue
            for x, multiplicity in _real_roots(rates[:, piece], flat):
                t = x * reach[piece]
                inside = self._low[piece] - overlap[piece] <= t <= self._high[piece] + overlap[piece]
                if inside and self._place(piece, t) > seen + SAME_PLACE:
                    found.append(Zero(self._place(piece, t), multiplicity))
        return [zero for zero in found[1:] if zero.place <= self.length + SAME_PLACE]

    def monotone_between(self, gauge: Gauge) -> Array:
        """The curve's ends, with every place between at which a quantity is stationary."""
        return np.array([0.0, *(place for place, _ in self.zeros(gauge) or ()), self.length]).clip(0, self.length)

    def reach(self, gauge: Gauge, values: Array, first: float, last: float) -> Array:
        """The places at which a quantity has these values, on a stretch over which it only rises or only falls."""
        sense = np.sign(np.diff(gauge.at(self.with_rates(np.array([first, last]))[0])))

        def is_reached(places: Array) -> Array:
            return sense * (gauge.at(self.with_rates(places)[0]) - values) >= 0

        return bisected(is_reached, np.full(len(values), last), np.full(len(values), first), 60)

    def change_points(self) -> Array:
        """The places where the Jacobian loses rank, each found from the Jacobians on either side of it."""
        places, plan = self._starts[self._leaps], self._plan
        spans = self._high[self._leaps - 1] - self._low[self._leaps]
        for shrink in _CLOSING_IN:
            (before, tangent), (after, _) = self.at(places - shrink * spans), self.at(places + shrink * spans)
            border = arc_path(plan, self._system, self._drive, tangent).border
            first, last = (bordered(plan, self._system, q, border) for q in (before, after))
            total, squares = traces(pseudo_inverse(first), last - first)
            places = places - shrink * spans * (1 + 2 * total / squares)
        is_within = abs(places - self._starts[self._leaps]) <= 2 * spans  # a leap may pass a mere tight turn
        return places[is_within & (places <= self.length + SAME_PLACE)]

    def _place(self, piece: Number, t: float) -> float:
        return float(self._starts[piece] + t - self._low[piece])

    def _expand(self, q: Array, tangent: Array) -> Array:
        path = arc_path(self._plan, self._system, self._drive, tangent)
        q, _ = settle(self._plan, self._system, q, path.border)
        return expand(self._plan, self._system, q, path, FULL_ORDER, tangent).series

    def _join(self, series: Array, tangent: Array) -> None:
        """Hand over from each polynomial to the next half way between their knots."""
        self._series, self._along = series, self._plan.looped[:, None] * tangent
        high = (self._along[:, :-1] * np.diff(series[0])).sum(axis=0) / 2
        low = (self._along[:, 1:] * (evaluate(series[..., :-1], high) - series[0][:, 1:])).sum(axis=0)
        if self._plan.layout.topology.has_curves:  # between the knots on either side of a join, neither holds
            high = np.where(high < _SLIVER, 0.0, high)
        self._low, self._high = np.append(0.0, np.clip(low, -2 * high, 0.0)), np.append(high, 0.0)


def _real_roots(coefficients: Array, flat: float) -> list[tuple[float, int]]:
    """The roots near [−1, 1], with their multiplicities. Rounding splits a multiple root, but not its centre."""
    coefficients = polynomial.polytrim(coefficients, np.finfo(float).epsneg * abs(coefficients).max())

    def is_flat(x: complex) -> bool:
        return bool(abs(polynomial.polyval(x, coefficients)) <= flat)

    roots = [z for z in polynomial.polyroots(coefficients) if abs(z) < 3]
    clusters: list[list[float]] = []
    for x in sorted(float(z.real) for z in roots if z.imag == 0 or (is_flat(z.real) and is_flat((z + z.real) / 2))):
        if clusters and all(is_flat(x + share * (clusters[-1][-1] - x)) for share in (0.3, 0.5)):
            clusters[-1].append(x)
        else:
            clusters.append([x])
    found: list[tuple[float, int]] = []
    for cluster in clusters:
        simple = polynomial.polyder(coefficients, len(cluster) - 1)  # of which the multiple root is a simple one
        found.append((float(newton(partial(_toward_root, simple), np.mean(cluster), 2).x), len(cluster)))
    return found


def _toward_root(coefficients: Array, x: Number) -> Correction:
    step = polynomial.polyval(x, coefficients) / (polynomial.polyval(x, polynomial.polyder(coefficients)) or np.inf)
    return Correction(step, np.abs(step))
