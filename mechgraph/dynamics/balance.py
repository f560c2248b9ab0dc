"""The balance of a mechanism's links. With J the residual's Jacobian and Q what acts on them, Jᵀλ = −Q."""

from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Any

import jax
import numpy as np

from mechgraph.analysis.coefficients import Derivatives, coefficient_series, coefficients, coordinate_rates, rates
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, as_columns, motion_at, opened, state_of
from mechgraph.arithmetic import DEGREE, Array, Number
from mechgraph.compiled.kernels import is_traced
from mechgraph.dynamics.actions import Actions, Terms, terms_at
from mechgraph.dynamics.either import AnyActions, AnyReactions, actions_at, reactions_to
from mechgraph.errors import InputError
from mechgraph.model.model import dimensions_at, loading_of, topology_of
from mechgraph.model.units import metres_in
from mechgraph.numerics.linear import apply, total
from mechgraph.numerics.ranks import null_space
from mechgraph.numerics.tolerances import HALF_PRECISION
from mechgraph.solver.jacobians import SINGULAR, Inverse, bordered, invert, tangents
from mechgraph.structure.plan import SpatialPlan
from mechgraph.wording import setting

PRESSURE_ANGLE = 20 * DEGREE
_REDUNDANT = 1e-8  # a singular value that is less belongs to a constraint which repeats the others


class Balance:
    """Speeds and accelerations are given as `forces` takes them. Everything that it gives is in SI units."""

    def __init__(
        self, motion: Motion, speed: Any = None, acceleration: Any = None, pressure_angle: float = PRESSURE_ANGLE
    ) -> None:
        plan, state = opened(motion)
        model, self._motion, self._plan, self._state = motion.model, motion, plan, state
        self._metres = metres_in(model.units)
        self.dimensions = dimensions_at(model, state.parameters)
        values, self._length = self.dimensions.parameters, self._metres * state.system.size
        if not is_traced(values):
            loading_of(model).validate(values)
        self.xp = xp = jax.numpy if is_traced(state, speed, acceleration, pressure_angle) else np
        self.is_real = xp.array([0.0, *(size.evaluate(values) for size in loading_of(model).sizes)]).min() >= 0
        self.slope = xp.tan(pressure_angle)
        self.units = xp.where(plan.angles, 1.0, self._length)
        """One of the solver's units of each coordinate, in radians or metres."""

        self._place = model, plan, self.dimensions, state.system, xp.asarray(state.q)
        self.moves = speed is not None or acceleration is not None
        self.is_finite = xp.ones(len(motion), bool)
        self.speeds = self.accelerations = np.zeros((len(plan.inputs), 1))
        self.actions = self._in_motion(speed, acceleration) if self.moves else self.at_rest()
        self.work = self.actions.generalised() * self.units[:, None]

    def at_rest(self) -> AnyActions:
        return actions_at(*self._place)

    def _in_motion(self, speed: Any, acceleration: Any) -> AnyActions:
        plan, motion = self._plan, self._motion
        given = [np.zeros(len(plan.inputs)) if value is None else value for value in (speed, acceleration)]
        speeds, spin_ups = (as_columns(plan, value, name) for value, name in zip(given, ("speed", "acceleration")))
        if {speeds.shape[1], spin_ups.shape[1]} - {1, len(motion)}:
            raise InputError(f"there are {len(motion)} poses. Give one speed and acceleration, or one for each pose.")
        units = np.array([1.0 if drive.is_angle else self._metres for drive in plan.inputs])[:, None]
        self.speeds, self.accelerations = speeds * units, spin_ups * units
        if isinstance(plan, SpatialPlan):
            velocities, accelerations, self.is_finite = coordinate_rates(motion, speeds, spin_ups)
            return actions_at(*self._place, velocities, accelerations)
        if len(plan.inputs) == 1:
            found, self.is_finite = self._coefficients
            rate = jax.tree.map(lambda first: first * speeds[0], found[0])
            change = jax.tree.map(lambda first, second: first * spin_ups[0] + second * speeds[0] ** 2, *found)
        else:
            (rate, change), self.is_finite = self._finite(rates(motion, *given), 2)
        at = terms_at(plan, self._state.system, self._metres, self._place[-1])
        return Actions(motion.model, plan, self.dimensions.parameters, at, rate, change)

    @cached_property
    def _coefficients(self) -> tuple[list[Terms], Array]:
        return self._finite(coefficients(self._motion, 1 + self.moves), 1 + self.moves)

    @cached_property
    def _inverse(self) -> Inverse:
        plan, (system, q, *_) = self._plan, self._state
        return invert(plan, plan.stages, bordered(plan, system, q, system.drives[..., None]))

    @property
    def inverse(self) -> Annotated[Array, "coordinates equations poses"]:
        return self._inverse.matrix

    @property
    def is_regular(self) -> Annotated[Array, "poses"]:
        return self._inverse.growth.max(axis=0) < SINGULAR

    def velocities(self, speeds: Annotated[Array, "inputs poses"]) -> Annotated[Array, "coordinates poses"]:
        """In the solver's units."""
        units = self.xp.array([1.0 if drive.is_angle else self._length for drive in self._plan.inputs])
        return apply(self.inverse[:, -len(speeds) :], speeds / units[:, None])

    def multipliers(self, actions: AnyActions) -> Annotated[Array, "equations poses"]:
        work = self.work if actions is self.actions else actions.generalised() * self.units[:, None]
        return -total(self.inverse * work[:, None])

    def reactions(
        self,
        multipliers: Array,
        loading: Number = 1.0,
        separations: Iterable[Number] | None = None,
        actions: AnyActions | None = None,
    ) -> AnyReactions:
        size = self._state.system.size
        return reactions_to(
            actions or self.actions, self.dimensions, size, self.slope, multipliers, loading, separations
        )

    @cached_property
    def frictionless(self) -> AnyReactions:
        return self.reactions(self.multipliers(self.actions))

    def _terms(self, points: dict[str, Array], angles: dict[str, Array], travels: dict[str, Array]) -> Terms:
        places = {name: self._metres * (xy[:, 0] + 1j * xy[:, 1]) for name, xy in points.items()}
        return Terms(places, dict(angles), {name: self._metres * travel for name, travel in travels.items()})

    def _finite(self, found: Derivatives, count: int) -> tuple[list[Terms], Array]:
        """The first orders, with zeros for what is infinite; and the poses at which nothing is."""
        xp, rows = self.xp, [*found.angles.values(), *found.travels.values()]
        is_defined = xp.isfinite(sum(row[:count] for row in rows)).all(axis=0)
        tables = jax.tree.map(
            lambda table: xp.where(xp.isfinite(table), table, 0.0), (found.points, found.angles, found.travels)
        )
        orders = [self._terms(*({name: row[k] for name, row in of.items()} for of in tables)) for k in range(count)]
        return orders, is_defined

    def work_size(self) -> float:
        """Of the terms of the work, which may cancel."""
        return float(abs(self.work).max() + self._length * self.actions.largest_force())

    def inertia(self) -> Array | None:
        if len(self._plan.inputs) != 1:
            return None
        if not ((loading := loading_of(self._motion.model)).masses or loading.bars):
            return self.xp.zeros(len(self._motion))
        if isinstance(self.actions, Actions):
            (first, *_), is_defined = self._coefficients
            kinetic = self.actions.kinetic_at(first)
        else:
            rate, change, is_defined = coordinate_rates(self._motion, np.ones((1, 1)), np.zeros((1, 1)))
            kinetic = actions_at(*self._place, rate, change).kinetic
        unit = 1.0 if self._plan.inputs[0].is_angle else self._metres
        return self.xp.where(is_defined, 2 * kinetic / unit**2, np.inf)

    def mend(self, efforts: Array, poses: Array) -> list[str]:
        """At a change point the branch still gives the efforts, by virtual work. Says what is lost at these poses."""
        plan, motion, work = self._plan, self._motion[poses], self.work[:, poses]
        for row, drive in zip(efforts, plan.inputs):
            series, defined = coefficient_series(motion, 1, None, drive.name)
            unit = 1.0 if drive.is_angle else self._metres
            row[poses] = np.where(
                defined.all(axis=0) & self.is_finite[poses], -(work * series[1]).sum(axis=0) / unit, np.inf
            )
        along = (
            (work * tangents(plan, self._state.system, state_of(motion).q, 0)).sum(axis=0) if plan.inputs else 0 * poses
        )
        is_unbounded = (abs(along) > HALF_PRECISION * self.work_size()) | ~self.is_finite[poses]
        causes = {
            "a dead centre, where the effort is unbounded": is_unbounded,
            "a dead centre at which the loads do no work, so the effort is undetermined": ~is_unbounded,
        }
        is_given = np.isfinite(efforts[:, poses]).all(axis=0)
        causes = {cause: where & ~is_given for cause, where in causes.items()}
        causes["a singular pose, where the reactions are unbounded or undetermined"] = is_given
        inputs = motion.inputs.reshape(len(poses), -1)
        return [
            f"At {setting(topology_of(motion.model).inputs, inputs[where.argmax()])} there is {cause}."
            for cause, where in causes.items()
            if where.any()
        ]

    def indeterminate(self) -> tuple[str, ...]:
        """The joints that a stress with no load can run through."""
        plan, motion = self._plan, self._motion
        if not plan.is_overconstrained:
            return ()
        if self.xp is np:
            sample = motion[np.flatnonzero(self.is_regular & motion.ok)[:: len(motion) // 3 + 1]]
        elif plan is (mechanism := mechanism_of(motion.model)).plan:
            sample = motion_at(mechanism, mechanism.anchor.q[:, None])
        else:
            raise InputError("under jit or grad, a phase with redundant locks has no forces. Lock fewer joints.")
        if not len(sample):
            return ()
        system, q = state_of(sample).system, state_of(sample).q
        matrices = np.moveaxis(bordered(plan, system, q, system.drives[..., None]), -1, 0)
        mixed = np.random.default_rng(0).normal(size=matrices.shape[1])
        stresses = np.transpose([(basis := null_space(matrix.T, _REDUNDANT)) @ basis.T @ mixed for matrix in matrices])
        balance = Balance(sample, pressure_angle=0.0)
        found = balance.reactions(stresses * balance._length, loading=0.0)
        sizes = [
            *found.holding.items(),
            *found.teeth.items(),
            *((joint, value) for (joint, _), value in found.forces.items()),
        ]
        sizes += [(joint, np.divide(value, balance._length)) for (joint, _), value in found.moments.items()]
        return tuple(
            dict.fromkeys(
                name for name, value in sizes if np.abs(value).max() > HALF_PRECISION * min(balance._length, 1.0)
            )
        )
