"""The motion that given efforts cause. It passes dead centres and change points, and ends at a stop."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.coefficients import coefficient_series
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, as_columns, checked, motion_of, state_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parameters import resized, scalars
from mechgraph.analysis.solving import solve
from mechgraph.arithmetic import Array, Number
from mechgraph.compiled.callbacks import Callback, closure_converted
from mechgraph.compiled.kernels import is_traced, kernel, require_float64
from mechgraph.dynamics.equations_of_motion import EquationsOfMotion
from mechgraph.errors import InputError, NoSolutionError, blaming
from mechgraph.model.model import Model, SpelledOut, loading_of, source_of
from mechgraph.numerics.integration import integrate, reversible
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.solver.stops import stops_near
from mechgraph.solver.system import System, input_units

_LARGEST_GAP = 1e-7
_LARGE_DRIFT = 1e-6
"""As a share of the energy that changes hands."""
_NO_ENERGY = 1e-20  # joules: the scale for a machine that has none


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class _MotionInTime(Motion):
    _energy_drift: Number = None
    _stop_time: Number = None
    """The same number for each pose."""


class Simulation(NamedTuple):
    times: Array
    motion: Motion
    """A pose is `ok` while the loops stay closed to 1e-7 of the size, and until a stop is met."""
    speeds: Array
    """Of the inputs, shaped as `motion.inputs` is."""
    kinetic_energy: Array
    potential_energy: Array

    @property
    def energy_drift(self) -> Array:
        """In joules: the energy gained so far, less the work of efforts, loads, dampers and friction.

        Exactly, it is zero.
        """
        assert isinstance(self.motion, _MotionInTime)
        return self.motion._energy_drift

    @property
    def stop_time(self) -> Number:
        """When it meets a stop, or else `inf`. The later poses are not `ok`, and repeat the state at that moment."""
        assert isinstance(self.motion, _MotionInTime)
        return self.motion._stop_time[..., 0]


class _Given(NamedTuple):
    """All that a motion can be differentiated by."""

    times: Array
    changes: dict[str, Number]
    speeds: Array
    effort: Any
    """The steady efforts, or else the arrays that the user's function reads."""


class _Followed(NamedTuple):
    """The times are on the last axis."""

    q: Array
    rates: Array
    kinetic: Array
    potential: Array
    work: Array
    gaps: Array
    stop_time: Array


class _Driven(NamedTuple):
    spelled_out: SpelledOut
    effort: Callback | None


def simulate(
    model: Model, times: Any, effort: Any = None, speed: Any = None, parameters: Mapping[str, Number] | None = None
) -> Simulation:
    """The motion from the start pose, at these rising `times`, in seconds. The inputs begin at `speed`, or at rest.

    `effort` is each input's torque or force: numbers, or a function of the time, the inputs and their speeds that is
    written with jax.numpy. This works under jit, vmap, and grad in either mode.
    """
    mechanism = mechanism_of(model)
    plan = mechanism.plan
    with blaming(source_of(model)):
        drive_number(model, plan, None)
        driven, given = _read(model, times, effort, speed, parameters)
        traced = is_traced(given)
        if traced:
            require_float64()
        xp, follow = (jnp, reversible(partial(_follow, driven))) if traced else (np, partial(_follow, driven))
        found = follow(given)
        ok = xp.cumsum(~(found.gaps < _LARGEST_GAP)) == 0
        if not traced and not ok[1]:
            raise NoSolutionError("the motion cannot be followed. Give mass to what moves, or ask for closer times.")
    q, rates, kinetic, potential, work = (xp.where(ok, table, table[..., :1]) for table in found[:-2])
    drift = kinetic + potential - work - (kinetic[0] + potential[0])
    notes = []
    if not traced and not ok.all():
        notes.append(f"The motion could not be followed past {given.times[ok][-1]:g} s.")
    if not traced and found.stop_time < np.inf:
        stop = stops_near(plan, resized(mechanism, given.changes).system, q[:, 0]).nearest(q[:, -1])
        notes.append(f"It meets {stop} after {found.stop_time:.6g} s, and the motion ends there.")
    if not traced and abs(drift).max() > _LARGE_DRIFT * (exchanged := _exchanged(kinetic, potential, work)):
        notes.append(
            f"The energy drifts by {abs(drift).max():.3g} J, of {exchanged:.3g} J, so this motion is not accurate."
        )

    system = resized(mechanism, given.changes).system
    poses = checked(plan, system, q, rates if len(plan.inputs) == 1 else None)
    poses = poses._replace(residual=xp.where(ok, poses.residual, 1.0), ok=ok & (given.times <= found.stop_time))
    motion = motion_of(mechanism, plan, system, poses, parameters=given.changes, notes=notes)
    speeds = (system.drives @ rates * input_units(plan, system)[:, None]).T
    return Simulation(
        given.times,
        _MotionInTime(**vars(motion), _energy_drift=drift, _stop_time=found.stop_time + 0 * drift),
        speeds.reshape(motion.inputs.shape),
        kinetic,
        potential,
    )


def _exchanged(kinetic: Array, potential: Array, work: Array) -> float:
    """The size of the energies. Of a machine that stays at rest, it is no more than their rounding."""
    return float(max(kinetic.max(), np.ptp(potential), np.ptp(work), DISTINCT * abs(potential).max(), _NO_ENERGY))


def _read(model: Model, times: Any, effort: Any, speed: Any, parameters: Any) -> tuple[_Driven, _Given]:
    plan, count = mechanism_of(model).plan, len(model.inputs)
    steady, speeds = (
        as_columns(plan, np.zeros(count) if value is None or callable(value) else value, name).reshape(-1)
        for name, value in (("effort", effort), ("speed", speed))
    )
    if len(steady) != count or len(speeds) != count:
        raise InputError("one effort and one speed are needed for each input. For one that varies, give a function.")
    times = (jnp if is_traced(times) else np).asarray(times, float)
    is_rising = times.ndim == 1 and (is_traced(times) or (np.isfinite(times).all() and (np.diff(times) > 0).all()))
    if not is_rising or len(times) < 2:
        raise InputError("the times must be two or more numbers that rise. Give them so.")
    if not (loading_of(model).masses or loading_of(model).bars):
        raise InputError("the model has no mass, so forces do not set its pace. Add [masses], or a density.")
    given = _Given(times, scalars(parameters), speeds, steady)
    if not callable(effort):
        return _Driven(SpelledOut(model), None), given

    def efforts(*arguments: Array) -> Array:
        values = effort(*arguments)
        if values is None or (values := jnp.asarray(values, float)).size not in (1, count):
            raise InputError(f"the effort must give a number for each input. Return {count}.")
        return values.reshape(-1)

    example = np.zeros(count).squeeze()
    program, constants = closure_converted(efforts, "the effort", np.zeros(()), example, example)
    return _Driven(SpelledOut(model), program), given._replace(effort=constants)


def _follow(driven: _Driven, given: _Given) -> _Followed:
    model, mechanism = driven.spelled_out.model, mechanism_of(driven.spelled_out.model)
    sized = resized(mechanism, given.changes)
    start = solve(model, (sized.inputs * input_units(mechanism.plan, sized.system))[None], given.changes)
    found = [coefficient_series(start, 1, None, drive.name) for drive in mechanism.plan.inputs]
    xp = jnp if is_traced(given) else np
    slopes = xp.stack([series[1, :, 0] for series, _ in found], axis=1)
    is_regular = xp.stack([defined.all() for _, defined in found])
    can_start = start.ok[0] & (is_regular | (given.speeds == 0)).all()
    if not is_traced(given) and not can_start:
        raise NoSolutionError("it starts at a dead centre, or does not assemble. Start it elsewhere, or at rest.")
    followed = _KERNELS[driven.effort is None](
        driven, sized.system, given, state_of(start).q[:, 0], slopes, is_regular.all()
    )
    return followed._replace(gaps=xp.where(can_start, followed.gaps, 1.0))


def _integrate(driven: _Driven, system: System, given: _Given, q: Array, slopes: Array, is_regular: Array) -> _Followed:
    def efforts(*arguments: Array) -> Array:
        return driven.effort(given.effort, *arguments) if driven.effort else given.effort

    equations = EquationsOfMotion(
        driven.spelled_out.model, system, given.changes, efforts, q, given.times[-1] - given.times[0]
    )
    first = equations.first_state(q, slopes, is_regular, given.speeds)
    states, stop_time = integrate(equations.slope, first, given.times, equations.room)
    q, rates = states.q.T, jnp.einsum("tcf,tf->ct", states.basis, states.speeds)
    actions = equations.actions(q, rates, 0 * q)
    return _Followed(q, rates, actions.kinetic, actions.potential, states.work, equations.largest_gap(q), stop_time)


_KERNELS = {kept: kernel(_integrate, is_kept=kept) for kept in (False, True)}
