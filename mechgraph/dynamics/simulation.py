"""The motion that given efforts cause. All the coordinates are integrated together, so it goes through dead centres."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.ode import odeint

from mechgraph.analysis.coefficients import coefficient_series
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, as_columns, motion_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parameters import resized, scalars
from mechgraph.analysis.solving import solve
from mechgraph.compiled.kernels import is_traced, kernel
from mechgraph.compiled.linear import largest
from mechgraph.dynamics.actions import Actions, Terms
from mechgraph.errors import InputError, NoSolutionError, blaming
from mechgraph.model.arithmetic import Array, Number
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.loading import metres_in
from mechgraph.model.model import Model
from mechgraph.solver.equations import residual
from mechgraph.solver.poses import Poses
from mechgraph.solver.system import System, input_units, locate
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import Plan, plan_for

Effort = Callable[[Array, Array, Array], Any]
_TOLERANCE = 1e-12
_DRIFT = 1e-7
_MOST_STEPS = 20_000


class Simulation(NamedTuple):
    times: Array
    motion: Motion
    """A pose is `ok` while the loops stay closed to 1e-7 of the size."""
    speeds: Array
    """Of the inputs, shaped as `motion.inputs` is."""
    kinetic_energy: Array
    potential_energy: Array


@dataclass(frozen=True)
class _Driven:
    model: Model = field(repr=False)
    effort: Effort | None

    def __repr__(self) -> str:
        return f"_Driven({self.model.to_dict()!r})"


def simulate(
    model: Model, times: Any, effort: Any = None, speed: Any = None, parameters: Mapping[str, Number] | None = None
) -> Simulation:
    """The motion from the start pose, at these rising `times`, in seconds. The inputs begin at `speed`, or at rest.

    `effort` is each input's torque or force: numbers, or a function of the time, the inputs and their speeds that is
    written with jax.numpy. This works under jit, vmap and reverse-mode grad.
    """
    mechanism, zeros = mechanism_of(model), np.zeros(len(model.inputs))
    plan, traced = mechanism.plan, is_traced(times, effort, speed, parameters)
    with blaming(model._source):
        drive_number(model, plan, None)
        changes, xp = scalars(parameters), jnp if traced else np
        steady, speed = (
            as_columns(plan, zeros if value is None or callable(value) else value, name).reshape(-1)
            for name, value in (("effort", effort), ("speed", speed))
        )
        if len(steady) != len(zeros) or len(speed) != len(zeros):
            raise InputError(
                "one effort and one speed are needed for each input. For one that varies, give a function."
            )
        times = xp.asarray(times, float)
        if (
            times.ndim != 1
            or len(times) < 2
            or not (traced or (np.isfinite(times).all() and (np.diff(times) > 0).all()))
        ):
            raise InputError("the times must be two or more numbers that rise. Give them so.")
        if not (model._loading.masses or model._loading.bars):
            raise InputError("the model has no mass, so forces do not set its pace. Add [masses], or a density.")
        sized = resized(mechanism, changes)
        start = solve(model, (sized.inputs * input_units(plan, sized.system))[None], changes)
        rate = 0 * start._state.q[:, 0]
        for drive, value in zip(plan.inputs, speed):
            series, defined = coefficient_series(start, 1, None, drive.name)
            if not traced and not (start.ok[0] and (defined.all() or not value)):
                raise NoSolutionError(
                    "it starts at a dead centre, or does not assemble. Start it elsewhere, or at rest."
                )
            rate = rate + value * series[1, :, 0]

        driven, system = _Driven(model, effort if callable(effort) else None), start._state.system
        q, rates, gaps, *energies = _KERNELS[not callable(effort)](
            driven, system, changes, steady, (start._state.q[:, 0], rate), times
        )
        ok = start.ok[0] & (xp.cumsum(~(gaps < _DRIFT)) == 0)
        if not traced and not ok[1]:
            raise NoSolutionError("the motion cannot be followed. Give mass to what moves, or ask for closer times.")
    q, rates, *energies = (xp.where(ok, table, table[..., :1]) for table in (q, rates, *energies))
    points = [xp.stack(xp.broadcast_arrays(at.x, at.y, q[0])[:2], axis=-1) for at in locate(plan, system, q).values()]
    notes = [] if traced or ok.all() else [f"The motion could not be followed past {times[ok][-1]:g} s."]
    motion = motion_of(
        mechanism, plan, system, Poses(q, xp.where(ok, gaps, 1.0), ok, None, points), parameters=changes, notes=notes
    )
    speeds = (system.drives @ rates * input_units(plan, system)[:, None]).T
    return Simulation(times, motion, speeds.reshape(motion.inputs.shape), *energies)


def _integrate(
    driven: _Driven, system: System, changes: dict[str, Array], steady: Array, start: Any, times: Array
) -> Any:
    model, plan = driven.model, plan_for(driven.model._topology)

    def gaps(system: System, q: Array) -> Array:
        return jnp.array(residual(plan, plan.constraints, system.at(), list(q)))

    def advance(state: tuple[Array, Array], time: Array, system: System, changes: Any, efforts: Array) -> Any:
        """M·q̈ − Jᵀλ = Q, and J·q̈ = −J̇·q̇. Both sides are linear in q̈, so JAX gives M and J."""
        q, rate = state
        units, length = input_units(plan, system), metres_in(model.units) * system.size
        if driven.effort:
            inputs, speeds = ((system.drives @ part * units).squeeze() for part in state)
            efforts = jnp.reshape(jnp.asarray(driven.effort(time, inputs, speeds), float), -1)
        pushed = efforts * jnp.array([1.0 if drive.is_angle else length for drive in plan.inputs]) @ system.drives

        def unbalanced(change: Array) -> tuple[Array, Array]:
            work = _actions(model, plan, system, changes, q, rate, change).generalised()
            return work * jnp.where(plan.angles, 1.0, length) + pushed, _terms(
                lambda q: gaps(system, q), q, rate, change
            )[2]

        (negative_mass, jacobian), (work, bend) = jax.jacfwd(lambda change: (unbalanced(change),) * 2, has_aux=True)(
            0 * q
        )
        scale, slack = abs(negative_mass).max(), 1e-14 * plan.is_overconstrained * jnp.eye(len(bend))
        matrix = jnp.block([[negative_mass / scale, jacobian.T], [jacobian, slack]])
        return rate, -jnp.linalg.solve(matrix, jnp.concatenate([work / scale, bend]))[: len(q)]

    q, rates = odeint(
        advance, start, times, system, changes, steady, rtol=_TOLERANCE, atol=_TOLERANCE, mxstep=_MOST_STEPS
    )
    actions = _actions(model, plan, system, changes, q.T, rates.T, 0 * q.T)
    errors = largest([0 * q.sum(axis=1), *residual(plan, plan.constraints, system.at(), list(q.T))])
    return q.T, rates.T, errors, actions.kinetic, actions.potential


def _terms(function: Callable[[Array], Any], q: Array, rate: Array, change: Array) -> tuple[Any, Any, Any]:
    """A function of the coordinates, and its first two derivatives in time."""
    (value, first), (_, second) = jax.jvp(lambda q, rate: jax.jvp(function, (q,), (rate,)), (q, rate), (rate, change))
    return value, first, second


def _actions(model: Model, plan: Plan, system: System, changes: Any, q: Array, rate: Array, change: Array) -> Actions:
    metres, layout = metres_in(model.units), plan.layout

    def terms(q: Array) -> Terms:
        return Terms(
            {name: metres * (at.x + 1j * at.y) + 0 * q[0] for name, at in locate(plan, system, q).items()},
            {link: q[k] * (k != GROUND) for link, k in layout.angle_of.items()},
            {name: metres * system.size * q[k] for name, k in layout.travel_of.items()},
        )

    values = Dimensions(model._topology, model._numbers, changes).parameters
    return Actions(model, plan, values, *_terms(terms, q, rate, change))


_KERNELS = {kept: kernel(_integrate, is_kept=kept) for kept in (False, True)}
