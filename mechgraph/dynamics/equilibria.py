"""The poses in which a mechanism rests with no effort at its inputs, and whether it comes back to them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy.optimize import root

from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, motion_at, state_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parameters import scalars
from mechgraph.analysis.solving import solve
from mechgraph.arithmetic import TURN, Array, Number
from mechgraph.compiled.kernels import is_traced, require_float64
from mechgraph.dynamics.forces import forces, static_work
from mechgraph.errors import InputError, blaming
from mechgraph.model.loading import metres_in
from mechgraph.model.model import Model, loading_of, source_of
from mechgraph.numerics.duplicates import is_first
from mechgraph.numerics.isolation import Intervals, positive_parts
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE
from mechgraph.solver.circuit import Ending

_SAMPLES = 1009
"""To tell the size of the work, and whether there is any. It is prime, so that no gear keeps step with them."""
_LONGEST_PIECE = 0.1
_BEFORE_START = 1e-7
_SAME_PLACE = 1e-12
_STARTS = 40
_WOUND = 3


class Equilibria(NamedTuple):
    poses: Motion
    stable: Array
    notes: tuple[str, ...]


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
        work, size = static_work(motion_at(mechanism, q))
        return (work * tangent).sum(axis=0), size

    # The work is smooth along each polynomial of the curve. The start is often an equilibrium, so it is not an end.
    ends = np.append(circuit.curve.joins + length * laps[:, None], length * (laps[-1] + 1))
    if is_closed:
        ends = np.concatenate([ends[:1] - _BEFORE_START, ends[:-1], ends[-1:] - _BEFORE_START])
    values, size = push(np.linspace(ends[0], ends[-1], _SAMPLES))
    notes = [f"A spring winds up as the input turns. {_WOUND} cycles each way were searched."] * winds
    notes += [f"This is part of the motion only, because {circuit.ending.value}."] * (not is_closed)
    if abs(values).max() <= 1e-10 * size:
        nowhere = motion_at(mechanism, *circuit.at(np.zeros(0)))
        return Equilibria(nowhere, np.zeros(0, bool), (*notes, "It is balanced: it rests in every pose."))
    pieces = Intervals(np.zeros(len(ends) - 1, int), ends[:-1], ends[1:])
    _, low, high = positive_parts(lambda _, places: push(places)[0] / size, pieces, _LONGEST_PIECE)
    edges = np.column_stack([low, high]).ravel()
    apart = np.diff([ends[0], *edges, ends[-1]]) > _SAME_PLACE
    crossed = np.flatnonzero(np.where(np.arange(len(edges)) % 2, apart[1:], apart[:-1]))
    return Equilibria(motion_at(mechanism, *circuit.at(edges[crossed])), crossed % 2 == 1, tuple(notes))


def _from_starts(mechanism: Mechanism) -> Equilibria:
    model, units, count = mechanism.model, mechanism.units, len(mechanism.inputs)
    turning = np.array([drive.is_angle for drive in mechanism.plan.inputs])

    def efforts(inputs: Array) -> Array:
        found = forces(solve(model, inputs * units))
        return (
            found.efforts[0] * np.where(turning, 1.0, units * metres_in(model.units))
            if found.ok[0]
            else np.full(count, 1e100)
        )

    spread = np.random.default_rng(0).uniform(-1, 1, (_STARTS, count)) * np.where(turning, TURN / 2, 0.5)
    starts = mechanism.inputs + spread * np.linspace(0, 1, _STARTS)[:, None] ** 0.5
    sizes = np.array([abs(efforts(start)).max() for start in starts])
    scale = np.median(sizes[sizes < 1e100]) if (sizes < 1e100).any() else 0.0
    ends = [root(efforts, start, options={"xtol": 1e-13, "factor": 1.0}) for start in starts[sizes < 1e100]]
    inputs = np.reshape([end.x for end in ends if abs(end.fun).max() <= NEGLIGIBLE * scale], (-1, count))
    q = np.reshape([state_of(solve(model, row * units)).q[:, 0] for row in inputs], (-1, mechanism.plan.width)).T
    kept = is_first(np.where(mechanism.plan.angles[:, None], np.exp(1j * q), q), 1e-6)
    slopes = [[efforts(row + step) - efforts(row - step) for step in 1e-6 * np.eye(count)] for row in inputs[kept]]
    stable = np.array([np.linalg.eigvals(slope).real.min() > 0 for slope in slopes], bool)
    note = f"These came from {_STARTS} seeded starts. There may be others."
    return Equilibria(motion_at(mechanism, q[:, kept]), stable, (note,))


def _followed(model: Model, changes: dict[str, Number], circuit: int) -> Equilibria:
    own = equilibria(model, circuit=circuit)

    def efforts(inputs: Array) -> Array:
        found = forces(solve(model, inputs, changes, circuit=circuit))
        return jnp.where(found.ok[0], found.efforts[0], 1.0)

    def newton(gaps: Callable[[Array], Array], inputs: Array) -> tuple[Array, Array]:
        def improve(_: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            slopes, values = jax.jacfwd(lambda inputs: (gaps(inputs),) * 2, has_aux=True)(state[0])
            step = jnp.nan_to_num(jnp.linalg.solve(slopes, values), nan=1.0, posinf=1.0, neginf=1.0) / units
            least = jnp.linalg.eigvalsh(slopes + slopes.T)[0]
            return state[0] - units * step / jnp.maximum(1.0, abs(step).max() / 0.3), abs(step).max(), least

        inputs, step, least = lax.fori_loop(0, 15, improve, (inputs, 0.0, 0.0))
        return inputs, jnp.stack([step, least])

    def tangent(change: Callable[[Array], Array], right: Array) -> Array:
        return jnp.linalg.pinv(jax.jacfwd(change)(right)) @ right

    units, starts = mechanism_of(model).units, own.poses.inputs.reshape(-1, len(model.inputs))
    inputs, ends = jax.vmap(lambda start: lax.custom_root(efforts, start, newton, tangent, has_aux=True))(starts)
    poses = solve(model, inputs, changes, circuit=circuit)
    return Equilibria(replace(poses, ok=poses.ok & (ends[:, 0] < NEGLIGIBLE)), ends[:, 1] > 0, own.notes)
