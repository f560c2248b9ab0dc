"""The poses in which a mechanism rests with no effort at its inputs, and whether it comes back to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.inverse import is_reachable
from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, checked, motion_at, motion_of, state_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parameters import resized, scalars
from mechgraph.analysis.ranges import input_ranges
from mechgraph.analysis.solving import solve
from mechgraph.arithmetic import TURN, Array, Number
from mechgraph.compiled.kernels import is_traced, require_float64, without_derivatives
from mechgraph.dynamics.balance import Balance
from mechgraph.dynamics.forces import forces
from mechgraph.dynamics.resting import come_to_rest
from mechgraph.errors import InputError, blaming
from mechgraph.model.model import Model, SpelledOut, loading_of, source_of
from mechgraph.numerics.duplicates import is_first
from mechgraph.numerics.isolation import Intervals, positive_parts
from mechgraph.numerics.tolerances import DISTINCT, ROUNDING, TINY
from mechgraph.solver.circuit import Ending
from mechgraph.solver.poses import solve_poses

_SAMPLES = 1009
"""To tell the size of the work, and whether there is any. It is prime, so that no gear keeps step with them."""
_LONGEST_PIECE = 0.1
_BEFORE_START = 1e-7
_BESIDE_STOP = 1e-5
_BALANCED = 1e-10
"""Work that is no more than this share of its terms is none."""
_STARTS = 128
_WOUND = 3


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class _WithSpans(Motion):
    _spans: tuple[tuple[float, float], ...] = field(default=(), metadata={"static": True})


class Equilibria(NamedTuple):
    poses: Motion
    """Where it would rest without friction, on a stop or clear of them."""
    stable: Array
    notes: tuple[str, ...]

    @property
    def spans(self) -> Annotated[Array, "k 2"]:
        """(k, 2): the ranges of a single input within which it stays wherever it is put.

        Friction holds it there, or nothing acts to move it.
        """
        return np.reshape(self.poses._spans if isinstance(self.poses, _WithSpans) else (), (-1, 2))


def equilibria(model: Model, parameters: Mapping[str, Number] | None = None, *, circuit: int = 0) -> Equilibria:
    """Under gravity, springs and loads. With one input, all on a circuit; with several, those that seeded starts find.

    Under jit, vmap or grad, the model's own are followed to the `parameters`. One that is lost is not `ok`.
    """
    with blaming(source_of(model)):
        changes = scalars(parameters)
        drive_number(model, mechanism_of(model).plan, None)
        if loading_of(model).is_empty:
            raise InputError(
                "nothing acts on the model, so it rests anywhere. Add masses and gravity, loads or springs."
            )
        if is_traced(changes):
            require_float64()
            return _followed(model, changes, circuit)
    mechanism = mechanism_of(model.with_parameters(**changes) if changes else model, circuit)
    return (_along_circuit if len(model.inputs) == 1 else _from_starts)(mechanism)


def _along_circuit(mechanism: Mechanism) -> Equilibria:
    """The work along the tangent is zero there. That holds at a dead centre too, where an effort does not."""
    circuit, springs = mechanism.circuit(0), loading_of(mechanism.model).springs
    length, is_closed = circuit.curve.length, circuit.ending is Ending.CLOSED
    rows = (mechanism.plan.layout.input_row(spring.variable) for spring in springs if spring.variable)
    winds = is_closed and any(abs(sum(w * circuit.advance[k] for k, w in row.items())) > DISTINCT for row in rows)
    laps = np.arange(-_WOUND, _WOUND) if winds else np.arange(max(circuit.laps, 1))

    def push(places: Array) -> tuple[Array, float]:
        q, tangent = circuit.at(places)
        balance = Balance(motion_at(mechanism, q))
        return (balance.work * tangent).sum(axis=0), balance.work_size()

    # The work is smooth along each polynomial of the curve. The start is often an equilibrium, so it is not an end.
    ends = np.append(circuit.curve.joins + length * laps[:, None], length * (laps[-1] + 1))
    if is_closed:
        ends = np.concatenate([ends[:1] - _BEFORE_START, ends[:-1], ends[-1:] - _BEFORE_START])
    values, size = push(np.linspace(ends[0], ends[-1], _SAMPLES))
    notes = [f"A spring winds up as the input turns. {_WOUND} cycles each way were searched."] if winds else []
    if not circuit.ending.is_whole:
        notes.append(f"This is part of the motion only, because {circuit.ending.value}.")
    if abs(values).max() <= _BALANCED * size:
        nowhere = motion_at(mechanism, *circuit.at(np.zeros(0)))
        return Equilibria(nowhere, np.zeros(0, bool), (*notes, "It is balanced: it rests in every pose."))
    pieces = Intervals(np.zeros(len(ends) - 1, int), ends[:-1], ends[1:])
    _, low, high = positive_parts(lambda _, places: push(places)[0] / size, pieces, _LONGEST_PIECE)
    edges = np.column_stack([low, high]).ravel()
    apart = np.diff([ends[0], *edges, ends[-1]]) > ROUNDING
    crossed = np.flatnonzero(np.where(np.arange(len(edges)) % 2, apart[1:], apart[:-1]))
    places, stable = edges[crossed], crossed % 2 == 1

    # It rests on a stop that it is pressed against. Where the work is zero on one, the work beside it decides.
    for end, outward, is_on in zip(ends[[0, -1]], (-1, 1), circuit.on_stops):
        at_stop, beside = outward * push(np.array([end, end - outward * _BESIDE_STOP]))[0]
        if is_on and at_stop > -ROUNDING * size:
            others = abs(places - end) > _BESIDE_STOP
            is_stable = at_stop > ROUNDING * size or beside > 0
            places, stable = np.append(places[others], end), np.append(stable[others], is_stable)
    is_idle = abs(values) <= _BALANCED * size
    if has_idle_stretch := (is_idle[:-1] & is_idle[1:]).any():  # its ends are given as a span, and not as poses
        sides = (places + np.array([[-1], [1]]) * 100 * _BESIDE_STOP).clip(ends[0], ends[-1])
        is_isolated = np.all([(abs(push(side)[0]) > _BALANCED * size) | (side == places) for side in sides], axis=0)
        places, stable = places[is_isolated], stable[is_isolated]
    poses = motion_at(mechanism, *circuit.at(np.sort(places)))
    if has_idle_stretch or loading_of(mechanism.model).has_friction:
        poses = _WithSpans(**vars(poses), _spans=_spans(mechanism))
    return Equilibria(poses, stable[np.argsort(places)], tuple(notes))


def _spans(mechanism: Mechanism) -> tuple[tuple[float, float], ...]:
    """It stays put wherever the band of effort that holds it has zero within it."""
    circuit = mechanism.circuit(0)
    length = circuit.curve.length * max(circuit.laps, 1)

    def bands(places: Array) -> Array:
        return forces(motion_at(mechanism, *circuit.at(places))).effort_band[:, 0]

    efforts = abs(bands(np.linspace(0, length, _SAMPLES)))
    size = np.quantile(efforts[np.isfinite(efforts) & (efforts > 0)], 0.75)

    def room(_: Array, places: Array) -> Array:
        low, high = bands(places).T
        return np.where(np.isposinf(low), 0.0, np.arctan(np.minimum(-low, high) / size)) + _BALANCED

    _, low, high = positive_parts(room, Intervals(np.zeros(1, int), np.zeros(1), np.array([length])), _LONGEST_PIECE)
    is_apart = low[1:] - high[:-1] > _BESIDE_STOP
    spans = np.column_stack([low[np.append(True, is_apart)[: len(low)]], high[np.append(is_apart, True)[: len(low)]]])
    if circuit.laps and len(spans) > 1 and spans[0, 0] + length - spans[-1, 1] < _BESIDE_STOP:
        spans = np.vstack([[spans[-1, 0] - length, spans[0, 1]], spans[1:-1]])
    turning = circuit.dead_centres + circuit.curve.length * np.arange(-1, max(circuit.laps, 1))[:, None]
    ranges = []
    for first, last in spans[np.ptp(spans, axis=1) > _BESIDE_STOP]:
        places = np.append([first, last], turning[(first < turning) & (turning < last)])
        inputs = circuit.input.at(circuit.at(places)[0]) * circuit.input.unit
        ranges.append((float(inputs.min()), float(inputs.max())))
    return tuple(ranges)


def _from_starts(mechanism: Mechanism) -> Equilibria:
    plan, system, random = mechanism.plan, mechanism.system, np.random.default_rng(0)
    low, high = input_ranges(plan, system)
    is_ranged, shares = np.isfinite(low), random.uniform(-1, 1, (_STARTS, len(low)))
    shares[:2] = [[-1.0], [1.0]]  # every input at one end of its range, which is where a weight often brings them
    low, high = np.where(is_ranged, low, 0.0), np.where(is_ranged, high, 0.0)
    reach = np.array([TURN / 2 if drive.is_angle else 0.5 for drive in plan.inputs])
    free = mechanism.inputs + reach * shares * np.linspace(0, 1, _STARTS)[:, None] ** 0.5
    starts = np.where(is_ranged, ((low + high) / 2 + 0.75 * (high - low) * shares).clip(low, high), free)
    poses = [solve_poses(plan, system, mechanism.anchor, inputs[:, None]) for inputs in starts]
    guesses = np.transpose([pose.q[:, 0] if pose.ok[0] else mechanism.start for pose in poses])
    scale = _size_of_work(mechanism, guesses)
    q, is_found, stable = come_to_rest(SpelledOut(mechanism.model), system, {}, guesses, mechanism.start, scale)
    q, stable = q[:, is_found], stable[is_found]
    kept = np.flatnonzero(is_first(np.where(plan.angles[:, None], np.exp(1j * q), q), DISTINCT))
    kept = kept[np.array([is_reachable(mechanism, pose) for pose in q[:, kept].T], bool)]
    notes = [f"These came from {_STARTS} seeded starts. There may be others."]
    if loading_of(mechanism.model).has_friction:
        notes.append("Friction holds it near these poses too. `forces` says of any pose whether it is self-locking.")
    return Equilibria(motion_at(mechanism, q[:, kept]), stable[kept], tuple(notes))


def _followed(model: Model, changes: dict[str, Number], circuit: int) -> Equilibria:
    own, mechanism = equilibria(model, circuit=circuit), mechanism_of(model, circuit)
    if not len(own.poses):
        return own
    q, (_, system, *_, usable) = state_of(own.poses).q, resized(mechanism, changes)
    moved = solve(model, own.poses.inputs, without_derivatives(changes), circuit=circuit)
    is_carried = moved.ok & np.array([is_reachable(mechanism, pose) for pose in q.T])
    guesses, scale = jnp.where(is_carried, state_of(moved).q, q), _size_of_work(mechanism, q)
    q, is_found, stable = come_to_rest(SpelledOut(model), system, changes, guesses, mechanism.start, scale)
    poses = checked(mechanism.plan, system, q)._replace(ok=is_found & usable)
    return Equilibria(motion_of(mechanism, mechanism.plan, system, poses, parameters=changes), stable, own.notes)


def _size_of_work(mechanism: Mechanism, q: Array) -> float:
    """It is taken a little way off too, since at rest a torsion spring does none."""
    return Balance(motion_at(mechanism, np.hstack([q, q + 0.1]))).work_size() + TINY
