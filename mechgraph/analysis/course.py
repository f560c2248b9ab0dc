"""The continuous motion of which a sweep or a phase is a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, checked, motion_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.peaks import NODES, TOO_NEAR, Measure, Span, gauss_samples
from mechgraph.arithmetic import TURN, Array
from mechgraph.model.model import Model
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.circuit import MOST_TURNS, POSES_PER_TURN, Circuit, Ending

_PANELS = 180
"""In each of the first few laps. With five samples in each, no feature of a degree or more is passed over."""
_MOST_SAMPLES = 200_000
PROBES = np.array([1e-2, 1e-3, 1e-4])
"""Distances from a singular pose, at which a quantity shows whether it settles or grows."""


@dataclass(frozen=True, eq=False)
class Course(Span):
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
            or largest(circuit.advance[circuit.plan.shifts_parts]) > NEGLIGIBLE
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

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Places in order, and their weights in Gauss's rule for an integral over the input's travel."""
        circuit, curve, laps = self.circuit, self.circuit.curve, self.laps
        wanted = self.poses_needed / (1 + len(NODES))
        panels = math.ceil(max(_PANELS * min(laps, 4), wanted) / laps)
        joins = np.zeros(0) if circuit.plan.is_linear else curve.joins  # they crowd wherever the motion changes quickly
        ends = np.union1d(np.linspace(0, curve.length, panels + 1), [*joins, *self._singular]).clip(0, curve.length)
        places, weights = gauss_samples(ends)
        weights = weights * abs(circuit.system.drives[circuit.drive] @ curve.with_rates(places)[1])
        places = (places + curve.length * np.arange(laps)[:, None]).ravel()
        return np.append(places, self.length), np.append(np.tile(weights, laps), 0.0)

    @cached_property
    def _singular(self) -> Array:
        """The places in the first lap at which a force or a rate may have no bound."""
        circuit = self.circuit
        ends = [] if circuit.ending is Ending.CLOSED else [0.0, circuit.curve.length]
        return np.array([*circuit.dead_centres, *circuit.curve.change_points(), *ends]).clip(0, circuit.curve.length)

    def within(self, places: Array) -> Array:
        return places % self.length if self.circuit.laps else places.clip(0, self.length)

    def from_singular(self, places: Array) -> Array:
        lap = self.circuit.curve.length
        return abs((places[:, None] - self._singular + lap / 2) % lap - lap / 2).min(axis=1, initial=np.inf)

    def poles(self, measure: Measure, rounding: Array) -> Array:
        lap, poles = self.circuit.curve.length, np.full(len(rounding), np.nan)
        singular = np.sort(self._singular)
        for turn in reversed(range(min(self.laps, 4))):
            for place in singular[::-1]:
                apart = abs(singular - place)
                room = min(1.0, lap, 10 * apart[apart > TOO_NEAR].min(initial=1.0))
                for probes in place + lap * turn + room * np.outer([1, -1], PROBES):
                    if not self.circuit.laps and not 0 <= probes[0] <= lap:
                        continue
                    with np.errstate(invalid="ignore"):
                        far, near = abs(np.diff(measure(self.at(self.within(probes))), axis=1)).T
                    poles[~(near <= np.maximum(3 * far, rounding))] = place + lap * turn
        return poles


def course_of(model: Model, drive: str | None = None, circuit: int = 0) -> Course | None:
    """That of `sweep`, with the same arguments. A structure has none."""
    mechanism = mechanism_of(model, circuit, drive)
    if not mechanism.plan.inputs:
        return None
    whole = mechanism.circuit(drive_number(model, mechanism.plan, drive))
    return Course(model, whole if whole.ending is Ending.CLOSED else whole.near(mechanism.start))
