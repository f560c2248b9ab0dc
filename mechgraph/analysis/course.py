"""The continuous motion of which a sweep or a phase is a table, and the extremes and means of quantities along it.

These are found on the motion itself, so they do not depend on the number of poses in any table.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, checked, motion_of
from mechgraph.analysis.names import drive_number
from mechgraph.arithmetic import TURN, Array
from mechgraph.model.model import Model
from mechgraph.numerics.interpolation import vertex
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING
from mechgraph.progress import report_share, stage
from mechgraph.solver.circuit import MOST_TURNS, POSES_PER_TURN, Circuit, Ending

Measure = Callable[[Motion], Array]
"""Gives a table, (quantities, poses)."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_PANELS = 180
"""In each of the first few laps. With five samples in each, no feature of a degree or more is passed over."""
_MOST_SAMPLES = 200_000
_CHUNK = 384
"""Poses at a time. So few are not worth compiling for."""
_ZOOM, _ZOOMS = np.linspace(-1, 1, 9), 10
_STENCIL = 1e-4
_PROBES = np.array([1e-2, 1e-3, 1e-4])
"""Distances from a singular pose, at which a quantity shows whether it settles or grows."""
_TOO_NEAR = 1e-5
"""To a singular pose. Rounding there is magnified by the inverse square of the distance."""


class Peaks(NamedTuple):
    """One entry for each quantity."""

    values: Array
    """Of the greatest magnitude, with its sign. It is infinite where there is no bound."""
    poses: Motion
    rms: Array
    """The root of the mean square over the input's travel. It is infinite where there is no bound."""


@dataclass(frozen=True, eq=False)
class Course:
    """A place is a distance along the circuit, which goes on over as many laps as the gears need to repeat."""

    model: Model
    circuit: Circuit
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def laps(self) -> int:
        """Where idle gears take too long to repeat, enough for the slowest to turn twice."""
        circuit = self.circuit
        if (
            circuit.laps
            or circuit.ending is not Ending.CLOSED
            or largest(circuit.advance[~circuit.plan.angles]) > NEGLIGIBLE
        ):
            return max(circuit.laps, 1)
        turns = abs(circuit.advance) / TURN
        return min(math.ceil(2 / turns[turns > NEGLIGIBLE].min()), MOST_TURNS)

    @property
    def length(self) -> float:
        return self.circuit.curve.length * self.laps

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.laps > max(self.circuit.laps, 1):
            notes.append(f"Paths, peaks and RMS values are taken over {self.laps:,} cycles of the input.")
        if self.poses_needed == _MOST_SAMPLES:
            notes.append(f"{self.circuit.fastest_link[0]} turns too often to follow closely. A peak may be missed.")
        return notes

    @property
    def poses_needed(self) -> int:
        """To show the fastest link's motion."""
        turns = self.circuit.fastest_link[1] * self.laps / max(self.circuit.laps, 1)
        return min(math.ceil(turns * POSES_PER_TURN) + 1, _MOST_SAMPLES)

    def at(self, places: Array) -> Motion:
        circuit = self.circuit
        poses = checked(circuit.plan, circuit.system, *circuit.at(places))
        drive, mechanism = circuit.plan.inputs[circuit.drive].name, mechanism_of(self.model)
        return motion_of(mechanism, circuit.plan, circuit.system, poses, drive=drive, parameters=dict(self.parameters))

    def evenly(self, count: int) -> Motion:
        """So many poses from one end to the other, both included."""
        return self.at(np.linspace(0, self.length, count))

    def ranges(self, measure: Measure) -> tuple[Array, Array]:
        """The least and the greatest value of each quantity, for quantities that are bounded."""

        def both_ways(motion: Motion) -> Array:
            table = measure(motion)
            return np.vstack([-table, table])

        with stage("finding the ranges"):
            lowest, highest = np.split(self._greatest(both_ways, self._table(both_ways, self._samples[0]))[1], 2)
        return -lowest, highest

    def peaks(self, measure: Measure, negligible: Callable[[Array], Array]) -> Peaks:
        """From each quantity's typical size, `negligible` gives the changes in each that may be mere rounding."""

        def sizes(motion: Motion) -> Array:
            return abs(measure(motion))

        places, weights = self._samples
        with stage("finding the peaks"):
            table = self._table(sizes, places)
            places, greatest, growth = self._greatest(sizes, table)
            table = np.where(np.isfinite(table), table, 0.0)
            rounding = negligible(np.median(table, axis=1))
            poles = self._poles(measure, rounding)
        is_unbounded = ~np.isnan(poles) | (growth > np.maximum(0.9 * greatest, rounding))
        poses = self.at(np.where(np.isnan(poles), self._centred(sizes, places, greatest), poles))
        rms = np.sqrt(table**2 @ weights / weights.sum())
        return Peaks(
            np.where(is_unbounded, np.inf, np.diagonal(measure(poses))), poses, np.where(is_unbounded, np.inf, rms)
        )

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """Places in order, and their weights in Gauss's rule for an integral over the input's travel."""
        circuit, curve, laps = self.circuit, self.circuit.curve, self.laps
        wanted = self.poses_needed / (1 + len(_NODES))
        panels = math.ceil(max(_PANELS * min(laps, 4), wanted) / laps)
        joins = np.zeros(0) if circuit.plan.is_linear else curve.joins  # they crowd wherever the motion changes quickly
        ends = np.union1d(np.linspace(0, curve.length, panels + 1), [*joins, *self._singular]).clip(0, curve.length)
        radii = np.diff(ends)[:, None] / 2
        places = np.column_stack([ends[:-1], ends[:-1, None] + radii * (1 + _NODES)]).ravel()
        weights = np.column_stack([0 * radii, radii * _WEIGHTS]).ravel()
        weights = weights * abs(circuit.system.drives[circuit.drive] @ curve.with_rates(places)[1])
        places = (places + curve.length * np.arange(laps)[:, None]).ravel()
        return np.append(places, self.length), np.append(np.tile(weights, laps), 0.0)

    @cached_property
    def _singular(self) -> Array:
        """The places in the first lap at which a force or a rate may have no bound."""
        circuit = self.circuit
        ends = [] if circuit.ending is Ending.CLOSED else [0.0, circuit.curve.length]
        return np.array([*circuit.dead_centres, *circuit.curve.change_points(), *ends]).clip(0, circuit.curve.length)

    def _within(self, places: Array) -> Array:
        return places % self.length if self.circuit.laps else places.clip(0, self.length)

    def _table(self, measure: Measure, places: Array) -> Array:
        """With −∞ for what is not known."""
        parts = []
        for first in range(0, len(places), _CHUNK):
            parts.append(measure(self.at(places[first : first + _CHUNK])))
            report_share(first, len(places), "poses")
        table, lap = np.hstack(parts), self.circuit.curve.length
        apart = abs((places[:, None] - self._singular + lap / 2) % lap - lap / 2).min(axis=1, initial=np.inf)
        return np.where(np.isfinite(table) & ((apart > _TOO_NEAR) | (apart < ROUNDING)), table, -np.inf)

    def _greatest(self, measure: Measure, table: Array) -> tuple[Array, Array, Array]:
        """For each quantity, from its samples: where it is greatest, that value, and its gain in the last zooms."""
        places = self._samples[0]
        heights = _summits(places, table)
        highest = np.nan_to_num(heights.max(axis=1, keepdims=True))
        earliest = (heights >= highest - 1e-3 * abs(highest)).argmax(axis=1)  # of peaks that repeat
        summits = np.column_stack([earliest, np.argsort(-heights, axis=1, kind="stable")[:, :2]])
        best, values = places[summits], np.take_along_axis(table, summits, axis=1)
        gaps = np.pad(np.diff(places), 1, mode="edge")
        width, history = np.maximum(gaps[:-1], gaps[1:])[summits], []
        for _ in range(_ZOOMS):
            tried = self._within(best[..., None] + width[..., None] * _ZOOM)
            found = self._own_values(measure, tried)
            pick = found.argmax(axis=2)[..., None]
            is_better = found.max(axis=2) > values + 1e-15 * abs(np.nan_to_num(values))
            best = np.where(is_better, np.take_along_axis(tried, pick, axis=2)[..., 0], best)
            values, width = np.where(is_better, found.max(axis=2), values), width / 4
            history.append(np.nan_to_num(values.max(axis=1), neginf=0.0))
        ties = values >= values.max(axis=1, keepdims=True) - 1e-11 * abs(np.nan_to_num(values))
        return np.where(ties, best, np.inf).min(axis=1), history[-1], history[-1] - history[_ZOOMS // 2 - 1]

    def _own_values(self, measure: Measure, places: Array) -> Array:
        """Each quantity at places of its own, which are along the first axis."""
        distinct, index = np.unique(places, return_inverse=True)
        table = self._table(measure, distinct)
        return np.take_along_axis(table, index.reshape(len(table), -1), axis=1).reshape(places.shape)

    def _centred(self, measure: Measure, places: Array, values: Array) -> Array:
        """Values alone place a smooth peak to only half their digits. The parabola through three does better."""
        before, after = self._own_values(measure, self._within(places[:, None] + _STENCIL * np.array([-1, 1]))).T
        with np.errstate(all="ignore"):
            shift = _STENCIL * vertex(before, values, after)[0]
        centred = self._within(places + np.where(abs(shift) < _STENCIL / 100, shift, 0.0))
        return np.where(self._own_values(measure, centred) >= values - 1e-12 * abs(values), centred, places)

    def _poles(self, measure: Measure, rounding: Array) -> Array:
        """For each quantity, the first singular place toward which it grows without bound, or else NaN."""
        lap, poles = self.circuit.curve.length, np.full(len(rounding), np.nan)
        singular = np.sort(self._singular)
        for turn in reversed(range(min(self.laps, 4))):
            for place in singular[::-1]:
                apart = abs(singular - place)
                room = min(1.0, lap, 10 * apart[apart > _TOO_NEAR].min(initial=1.0))
                for probes in place + lap * turn + room * np.outer([1, -1], _PROBES):
                    if not self.circuit.laps and not 0 <= probes[0] <= lap:
                        continue
                    with np.errstate(invalid="ignore"):
                        far, near = abs(np.diff(measure(self.at(self._within(probes))), axis=1)).T
                    poles[~(near <= np.maximum(3 * far, rounding))] = place + lap * turn
        return poles


def course_of(model: Model, drive: str | None = None, circuit: int = 0) -> Course | None:
    """That of `sweep`, with the same arguments. A structure has none."""
    mechanism = mechanism_of(model, circuit, drive)
    if not mechanism.plan.inputs:
        return None
    whole = mechanism.circuit(drive_number(model, mechanism.plan, drive))
    return Course(model, whole if whole.ending is Ending.CLOSED else whole.near(mechanism.start))


def _summits(places: Array, table: Array) -> Array:
    """At each sample that is a local maximum, the top of the parabola through it and its neighbours; elsewhere −∞."""
    padded = np.pad(table, ((0, 0), (1, 1)), constant_values=-np.inf)
    before, after = np.pad(np.diff(places), 1, mode="edge")[:-1], np.pad(np.diff(places), 1, mode="edge")[1:]
    with np.errstate(all="ignore"):
        rise, fall = (table - padded[:, :-2]) / before, (table - padded[:, 2:]) / after
        slope, bend = (rise * after - fall * before) / (before + after), (rise + fall) / (before + after)
        lift = np.nan_to_num(slope**2 / (4 * bend), nan=0.0, posinf=0.0) * (np.minimum(before, after) > NEGLIGIBLE)
    return np.where((table >= padded[:, :-2]) & (table >= padded[:, 2:]), table + lift, -np.inf)
