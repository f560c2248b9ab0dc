"""Limits, dwells, dead centres, change points, stops and undercuts, with the stroke and time ratio.

Along a circuit, a limit is a zero of the output's rate and a dead centre a zero of the input's. Nothing else tells
input from output, so swapping them swaps the two.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from mechgraph.analysis.branches import input_span, inputs_at
from mechgraph.analysis.circuits import coverage
from mechgraph.analysis.course import Course
from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, checked, motion_of
from mechgraph.analysis.names import drive_number, named_gauge
from mechgraph.analysis.rests import Rest, rests_on
from mechgraph.analysis.solving import circuit_notes
from mechgraph.arithmetic import TURN
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.model import Model, dimensions_at, topology_of
from mechgraph.model.topology import Input, Quantity
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import NEGLIGIBLE, NO_SIZE
from mechgraph.solver.circuit import Circuit, Ending
from mechgraph.solver.gauges import Gauge

Kind = Literal["limit", "dwell", "dead-centre", "change-point", "stop", "undercut"]
_NEAR = 1e-4
"""A contact that comes this near to an undercut, and can go no further, has met it."""
_ACCURACY = 1e-10
"""Of a place or a value on a circuit's curve."""


class Event(NamedTuple):
    kind: Kind
    circuit: int
    order: int
    """Of the first derivative that is not zero: 2 at a plain limit or dead centre, 3 at a dwell, and else 0."""
    pose: Motion


class Cycle(NamedTuple):
    """What the input and the output do on one circuit. Angles are in radians."""

    circuit: int
    closed: bool
    turns_fully: bool
    """Whether the input goes round and round, with no dead centre."""
    input_range: tuple[float, float]
    output_range: tuple[float, float]
    stroke: float | None
    """None where the output neither comes back nor is stopped, as when it turns fully."""
    time_ratio: float | None
    """The slow stroke's share of the input's turning over the quick one's, if it turns fully with no long dwell."""


@dataclass(frozen=True, eq=False)
class Events:
    """The events in their order round each circuit, the start pose's circuit first. Iterate for each `Event`."""

    output: str
    drive: str
    kinds: tuple[Kind, ...]
    circuit: tuple[int, ...]
    order: tuple[int, ...]
    poses: Motion
    cycles: tuple[Cycle, ...]
    complete: bool
    """Whether these are all the circuits. If not, `notes` says why."""
    notes: tuple[str, ...]
    _course: Course | None = field(default=None, repr=False)
    """Of a phase: the motion along which they lie."""
    spans: tuple[tuple[float, float] | None, ...] = ()
    """For each dwell that lasts: the input where it begins, which is its pose, and where it ends. Otherwise None."""

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, number: int) -> Event:
        return Event(self.kinds[number], self.circuit[number], self.order[number], self.poses[number])

    def __iter__(self) -> Iterator[Event]:
        return map(self.__getitem__, range(len(self)))


def events(model: Model, output: str | None = None, *, drive: str | None = None, circuit: int | None = None) -> Events:
    """The events of an output, which is any quantity, on every circuit or on the one named.

    The default output is the one that the model names, or else the last link that moves on the ground.
    """
    mechanism = mechanism_of(model)
    number = drive_number(model, mechanism.plan, drive)
    output = topology_of(model).likely_output() if output is None else output
    named_gauge(model, mechanism.plan, mechanism.system, output)
    if circuit is not None:
        chosen = mechanism.numbered(circuit, number)
        return events_on(mechanism, {circuit: chosen}, output, complete=False, notes=circuit_notes(chosen))
    found = mechanism.circuits(number)
    return events_on(mechanism, dict(enumerate(found.circuits)), output, *coverage(found))


def events_on(
    mechanism: Mechanism,
    circuits: Mapping[int, Circuit],
    output: str,
    complete: bool,
    notes: Sequence[str],
    **extras: Any,
) -> Events:
    """The circuits, by number, share a plan and a system."""
    first = next(iter(circuits.values()))
    plan, system, drive = first.plan, first.system, first.plan.inputs[first.drive].name
    gauge = named_gauge(mechanism.model, plan, system, output)
    labels, poses, tangents, cycles, notes = [], [], [], [], [*mechanism.notes, *notes]
    dimensions = dimensions_at(mechanism.model, extras.get("parameters"))
    rounding, spans = max((curve["rounding"] for curve in dimensions.curves.values()), default=0.0), []
    for k, circuit in circuits.items():
        if gauge.row is None and circuit.laps > 1 and _rides_on_idle_gears(circuit, gauge):
            circuit = circuit.repeated(circuit.laps)
        rests, dead_centres = rests_on(circuit, gauge, rounding / system.size), circuit.stationary(circuit.input)
        ends = {rest.first: rest.last for rest in rests if rest.last > rest.first}
        found: list[tuple[float, Kind, int]] = [(place, "change-point", 0) for place in circuit.curve.change_points()]
        found += [(rest.first, rest.kind, rest.order) for rest in rests]
        found += [(place, "undercut", 0) for place in _undercuts(circuit, dimensions)]
        found += [(place, "dead-centre", count + 1) for place, count in dead_centres]
        found += [(place, "stop", 0) for place, is_on in zip((0.0, circuit.curve.length), circuit.on_stops) if is_on]
        found.sort(key=lambda event: round(event[0], 6))
        places = np.array([place for place, _, _ in found])
        q, tangent = circuit.at(places) if (places < -NEGLIGIBLE).any() else circuit.curve.at(places)
        spans += [
            _span(circuit, place, ends[place]) if kind == "dwell" and place in ends else None
            for place, kind, _ in found
        ]
        labels += [(kind, k, order) for _, kind, order in found]
        poses.append(q)
        tangents.append(tangent)
        cycles.append(_cycle(k, circuit, gauge, rests))
        if circuit.curve.error > _ACCURACY:
            notes.append(f"Circuit {k} is so near singular that its poses hold only to {circuit.curve.error:.0e}.")

    kinds, numbers, orders = zip(*labels) if labels else ((), (), ())
    motion = motion_of(
        mechanism, plan, system, checked(plan, system, np.hstack(poses), np.hstack(tangents)), drive=drive, **extras
    )
    if not motion.ok.all():
        notes.append("Some of these poses do not close, and are not `ok`.")
    return Events(
        output, drive, kinds, numbers, orders, motion, tuple(cycles), complete, tuple(notes), spans=tuple(spans)
    )


def _span(circuit: Circuit, first: float, last: float) -> tuple[float, float]:
    begins, ends = inputs_at(circuit, np.array([first, last])).tolist()
    return begins, ends


def _undercuts(circuit: Circuit, dimensions: Dimensions) -> list[float]:
    """The places at which a contact comes to a part of its curve that the follower cannot follow, or leaves one."""
    places = []
    for joint, values in zip(dimensions.topology.joints, dimensions.joints):
        for wheel, value in joint.undercuts(values):
            gauge = Gauge(circuit.plan, circuit.system, Quantity(wheel, Input(wheel, wheel=wheel)))
            for first, last in pairwise(circuit.curve.monotone_between(gauge)):
                low, high = np.sort(gauge.at(circuit.curve.at(np.array([first, last]))[0]))
                turns = np.arange(np.ceil((low - _NEAR - value) / TURN), np.floor((high + _NEAR - value) / TURN) + 1)
                places += circuit.curve.reach(gauge, value + TURN * turns, first, last).tolist()
    return places


def _rides_on_idle_gears(circuit: Circuit, gauge: Gauge) -> bool:
    """Whether a point's coordinate or distance takes more than one lap to repeat."""
    return bool(largest(gauge.at(circuit.q + circuit.advance[:, None]) - gauge.at(circuit.q)) > NEGLIGIBLE)


def _cycle(number: int, circuit: Circuit, gauge: Gauge, rests: list[Rest]) -> Cycle:
    unit, turns_fully = float(gauge.unit), circuit.turns_fully
    q, _ = circuit.curve.at(np.array([*(rest.last for rest in rests), 0.0, circuit.curve.length]))
    values = gauge.at(q)
    comes_back = circuit.ending is Ending.CLOSED and abs(values[-1] - values[-2]) < NEGLIGIBLE
    stroke = float(np.ptp(values)) if comes_back or circuit.ending is Ending.STOPPED else None

    time_ratio = None
    if turns_fully and stroke and len(rests) > 1 and all(rest.first == rest.last for rest in rests):
        # An output may make several equal strokes in a lap, so go from one end to the other, and to the first again.
        turned, lap = circuit.system.drives[circuit.drive] @ q[:, :-2], TURN * circuit.input_turns
        lows, highs = (
            turned[abs(values[:-2] - end) <= _ACCURACY * stroke + NO_SIZE] for end in (values.min(), values.max())
        )
        out = np.mod(highs - lows[0], lap).min()
        back = np.mod(lows - lows[0] - out, lap).min()
        time_ratio = float(max(out, back) / min(out, back))
    output_range = float(values.min() * unit), float(values.max() * unit)
    return Cycle(
        number, circuit.laps > 0, turns_fully, input_span(circuit), output_range, stroke and stroke * unit, time_ratio
    )
