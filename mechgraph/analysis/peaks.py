"""The extremes and means of quantities along a continuous motion. They do not depend on any table of its poses."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.arithmetic import Array
from mechgraph.numerics.interpolation import vertex
from mechgraph.numerics.tolerances import LAST_DIGIT, NEGLIGIBLE, REPEATS, ROUNDING
from mechgraph.progress import report_share, stage

Measure = Callable[[Motion], Array]
"""Gives a table, (quantities, poses)."""

NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_CHUNK = 384
"""Poses at a time. So few are not worth compiling for."""
_ZOOM, _ZOOMS = np.linspace(-1, 1, 9), 10
_STENCIL = 1e-4
_CLEAR = 1e-2
"""Of every singular pose."""
TOO_NEAR = 1e-5
"""To a singular pose. Rounding there is magnified by the inverse square of the distance."""
_ALIKE = 1e-3  # samples that agree to this share may be of one peak that repeats


class Peaks(NamedTuple):
    """One entry for each quantity."""

    values: Array
    """Of the greatest magnitude, with its sign. It is infinite where there is no bound."""
    poses: Motion
    rms: Array
    """The root of the mean square over the input's travel, or over time. It is infinite where there is no bound."""


class Span(ABC):
    """A motion with a pose at every place from 0 to its length."""

    @property
    @abstractmethod
    def length(self) -> float: ...

    @abstractmethod
    def at(self, places: Array) -> Motion: ...

    @property
    @abstractmethod
    def samples(self) -> tuple[Array, Array]:
        """Places in order, and their weights in a mean."""

    @property
    def notes(self) -> list[str]:
        return []

    def within(self, places: Array) -> Array:
        return places.clip(0, self.length)

    def from_singular(self, places: Array) -> Array:
        """The distance to the nearest place that is known to be singular."""
        return np.full(len(places), np.inf)

    def poles(self, measure: Measure, rounding: Array) -> Array:
        """For each quantity, the first singular place toward which it grows without bound, or else NaN."""
        return np.full(len(rounding), np.nan)

    def evenly(self, count: int) -> Motion:
        """So many poses from one end to the other, both included."""
        return self.at(np.linspace(0, self.length, count))

    def ranges(self, measure: Measure) -> tuple[Array, Array]:
        """The least and the greatest value of each quantity, for quantities that are bounded."""

        def both_ways(motion: Motion) -> Array:
            table = measure(motion)
            return np.vstack([-table, table])

        with stage("finding the ranges"):
            table = self._trusted(self._table(both_ways, self.samples[0]), self.samples[0])
            lowest, highest = np.split(self._greatest(both_ways, table)[1], 2)
        return -lowest, highest

    def peaks(self, measure: Measure, negligible: Callable[[Array], Array]) -> Peaks:
        """From each quantity's typical size, `negligible` gives the changes in each that may be mere rounding."""

        def sizes(motion: Motion) -> Array:
            return abs(measure(motion))

        places, weights = self.samples
        with stage("finding the peaks"):
            table = self._table(sizes, places)
            is_infinite = np.isinf(table) & (self.from_singular(places) > _CLEAR)  # as where friction jams
            table, jams = self._trusted(table, places), places[is_infinite.argmax(axis=1)]
            places, greatest, growth = self._greatest(sizes, table)
            table = np.where(np.isfinite(table), table, 0.0)
            rounding = negligible(np.median(table, axis=1))
            poles = np.where(is_infinite.any(axis=1), jams, self.poles(measure, rounding))
        is_unbounded = ~np.isnan(poles) | (growth > np.maximum(0.9 * greatest, rounding))
        poses = self.at(np.where(np.isnan(poles), self._centred(sizes, places, greatest), poles))
        rms = np.sqrt(table**2 @ weights / weights.sum())
        return Peaks(
            np.where(is_unbounded, np.inf, np.diagonal(measure(poses))), poses, np.where(is_unbounded, np.inf, rms)
        )

    def _table(self, measure: Measure, places: Array) -> Array:
        parts = []
        for first in range(0, len(places), _CHUNK):
            parts.append(measure(self.at(places[first : first + _CHUNK])))
            report_share(first, len(places), "poses")
        return np.hstack(parts)

    def _trusted(self, table: Array, places: Array) -> Array:
        """With −∞ for what is not known."""
        apart = self.from_singular(places)
        return np.where(np.isfinite(table) & ((apart > TOO_NEAR) | (apart < ROUNDING)), table, -np.inf)

    def _greatest(self, measure: Measure, table: Array) -> tuple[Array, Array, Array]:
        """For each quantity, from its samples: where it is greatest, that value, and its gain in the last zooms."""
        places = self.samples[0]
        heights = _summits(places, table)
        highest = np.nan_to_num(heights.max(axis=1, keepdims=True))
        earliest = (heights >= highest - _ALIKE * abs(highest)).argmax(axis=1)
        summits = np.column_stack([earliest, np.argsort(-heights, axis=1, kind="stable")[:, :2]])
        best, values = places[summits], np.take_along_axis(table, summits, axis=1)
        gaps = np.pad(np.diff(places), 1, mode="edge")
        width, history = np.maximum(gaps[:-1], gaps[1:])[summits], []
        for _ in range(_ZOOMS):
            tried = self.within(best[..., None] + width[..., None] * _ZOOM)
            found = self._own_values(measure, tried)
            pick = found.argmax(axis=2)[..., None]
            is_better = found.max(axis=2) > values + LAST_DIGIT * abs(np.nan_to_num(values))
            best = np.where(is_better, np.take_along_axis(tried, pick, axis=2)[..., 0], best)
            values, width = np.where(is_better, found.max(axis=2), values), width / 4
            history.append(np.nan_to_num(values.max(axis=1), neginf=0.0))
        ties = values >= values.max(axis=1, keepdims=True) - REPEATS * abs(np.nan_to_num(values))
        return np.where(ties, best, np.inf).min(axis=1), history[-1], history[-1] - history[_ZOOMS // 2 - 1]

    def _own_values(self, measure: Measure, places: Array) -> Array:
        """Each quantity at places of its own, which are along the first axis."""
        distinct, index = np.unique(places, return_inverse=True)
        table = self._trusted(self._table(measure, distinct), distinct)
        return np.take_along_axis(table, index.reshape(len(table), -1), axis=1).reshape(places.shape)

    def _centred(self, measure: Measure, places: Array, values: Array) -> Array:
        """Values alone place a smooth peak to only half their digits. The parabola through three does better."""
        before, after = self._own_values(measure, self.within(places[:, None] + _STENCIL * np.array([-1, 1]))).T
        with np.errstate(all="ignore"):
            shift = _STENCIL * vertex(before, values, after)[0]
        centred = self.within(places + np.where(abs(shift) < _STENCIL / 100, shift, 0.0))
        return np.where(self._own_values(measure, centred) >= values - ROUNDING * abs(values), centred, places)


def gauss_samples(ends: Array) -> tuple[Array, Array]:
    """The start and the nodes of each panel between these ends, with their weights in Gauss's rule."""
    radii = np.diff(ends)[:, None] / 2
    places = np.column_stack([ends[:-1], ends[:-1, None] + radii * (1 + NODES)])
    return places.ravel(), np.column_stack([0 * radii, radii * _WEIGHTS]).ravel()


def _summits(places: Array, table: Array) -> Array:
    """At each sample that is a local maximum, the top of the parabola through it and its neighbours; elsewhere −∞."""
    padded = np.pad(table, ((0, 0), (1, 1)), constant_values=-np.inf)
    before, after = np.pad(np.diff(places), 1, mode="edge")[:-1], np.pad(np.diff(places), 1, mode="edge")[1:]
    with np.errstate(all="ignore"):
        rise, fall = (table - padded[:, :-2]) / before, (table - padded[:, 2:]) / after
        slope, bend = (rise * after - fall * before) / (before + after), (rise + fall) / (before + after)
        lift = np.nan_to_num(slope**2 / (4 * bend), nan=0.0, posinf=0.0) * (np.minimum(before, after) > NEGLIGIBLE)
    return np.where((table >= padded[:, :-2]) & (table >= padded[:, 2:]), table + lift, -np.inf)
