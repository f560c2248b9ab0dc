"""What it takes to move a mechanism. With J the residual's Jacobian and Q what acts on the links, Jᵀλ = −Q."""

from dataclasses import dataclass, field
from typing import Annotated, Any

import jax
import numpy as np

from mechgraph.analysis.coefficients import Derivatives, coefficient_series, coefficients, rates
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, as_columns, motion_at, opened, state_of
from mechgraph.arithmetic import DEGREE, Array, as_pairs, namespace
from mechgraph.compiled.kernels import is_traced
from mechgraph.dynamics.actions import Actions, Terms
from mechgraph.dynamics.reactions import Reactions
from mechgraph.errors import InputError, blaming, counted, listed
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.wrenches import ByJoint
from mechgraph.model.loading import metres_in
from mechgraph.model.model import loading_of, numbers_of, source_of, topology_of
from mechgraph.numerics.tolerances import HALF_PRECISION
from mechgraph.solver.jacobians import SINGULAR, bordered, invert, tangents
from mechgraph.structure.generic import null_space
from mechgraph.wording import setting


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Forces:
    """In SI units, for n poses. What a dead centre leaves unbounded or undetermined is `inf`."""

    efforts: Annotated[Array, "n inputs"]
    """(n, inputs): the torque or force that each input must apply."""
    holding: dict[str, Annotated[Array, "n"]]
    """(n,): the same for each joint that a phase locks."""
    reactions: dict[str, dict[str, Array]]
    """(n, 2): by joint and link, the force on that link."""
    moments: dict[str, dict[str, Array]]
    """(n,): the same for a slider's moment about its point."""
    teeth: dict[str, Annotated[Array, "n 2"]]
    """(n, 2): by names such as sun-planet, the tooth force on the second."""
    shaking_force: Array
    shaking_moment: Array
    """What the links' inertia does to the frame, about the origin."""
    power: Array
    kinetic_energy: Array
    potential_energy: Array
    inertia: Array | None
    """The equivalent inertia or mass at the input, if there is just one."""
    ok: Annotated[Array, "n"]
    """(n,): which poses assembled, and are clear of dead centres and change points."""
    indeterminate: tuple[str, ...] = field(metadata={"static": True})
    """The joints whose forces redundant constraints leave open. They are left out above."""
    notes: tuple[str, ...] = field(metadata={"static": True})

    def __repr__(self) -> str:
        return f"<Forces at {counted(self.ok.shape[-1], 'pose')}>"


def forces(
    motion: Motion, speed: Any = None, acceleration: Any = None, *, pressure_angle: float = 20 * DEGREE
) -> Forces:
    """The efforts and reactions at each pose. They are static unless the inputs have a `speed` or an `acceleration`.

    Those are in radians or the model's units, per second and per second²: one for each input, or a row for each pose.
    """
    plan, (system, q, *_) = opened(motion)
    with blaming(source_of(motion.model)), np.errstate(all="ignore"):
        if not is_traced(pressure_angle) and not 0 <= pressure_angle < 60 * DEGREE:
            raise InputError(f"the pressure angle is {pressure_angle / DEGREE:g}°. Give one from 0° to under 60°.")
        balance = _Balance(motion, speed, acceleration, pressure_angle)
        inverse, growth = invert(plan, plan.stages, bordered(plan, system, q, system.drives[..., None]))
        is_regular = growth.max(axis=0) < SINGULAR
        efforts, holding, found = balance.resolved(-(inverse * balance.work[:, None]).sum(axis=0))
        xp, actions = namespace(efforts), balance.actions
        efforts, notes = xp.where(is_regular, efforts, np.inf), [*loading_of(motion.model).notes]
        if xp is np and not (is_regular | ~motion.ok).all():
            notes += balance.mend(efforts, np.flatnonzero(~is_regular & motion.ok))
        open_joints = balance.indeterminate(is_regular)
        is_given = xp.isfinite(efforts).all(axis=0)
        power = (xp.where(is_given, efforts, 0.0) * balance.speeds).sum(axis=0)

    def bounded(value: Array, is_known: Array = is_regular) -> Array:
        is_vector = xp.iscomplexobj(value)
        return xp.where(is_known[:, None] if is_vector else is_known, as_pairs(value) if is_vector else value, np.inf)

    def nested(table: ByJoint) -> dict[str, dict[str, Array]]:
        joints = dict.fromkeys(joint for joint, _ in table if joint not in open_joints)
        return {joint: {link: bounded(v) for (name, link), v in table.items() if name == joint} for joint in joints}

    notes += ["The model has no masses, loads or springs, so nothing acts on it."] * loading_of(motion.model).is_empty
    if open_joints:
        notes.append(
            f"Constraints are redundant, so rigid links leave the forces at {listed(open_joints)} indeterminate."
        )
    notes += found.notes
    return Forces(
        efforts.T,
        {name: bounded(value) for name, value in holding.items() if name not in open_joints},
        nested(found.forces),
        nested(found.moments),
        {name: bounded(tooth) for name, tooth in found.teeth.items() if name not in open_joints},
        bounded(actions.shaking_force, balance.is_finite),
        bounded(actions.shaking_moment, balance.is_finite),
        bounded(power, is_given),
        bounded(actions.kinetic, balance.is_finite),
        actions.potential,
        balance.inertia(),
        motion.ok & is_regular & balance.is_real,
        open_joints,
        tuple(notes),
    )


def static_work(motion: Motion) -> tuple[Array, float]:
    """(coordinates, poses): the work of all that acts at rest, for a unit of each coordinate. Also its rough size."""
    balance = _Balance(motion, None, None, 0.0, needs_rates=False)
    return balance.work, balance.work_size()


class _Balance:
    def __init__(
        self, motion: Motion, speed: Any, acceleration: Any, pressure_angle: float, needs_rates: bool = True
    ) -> None:
        plan, state = opened(motion)
        model, self._motion, self._plan, self._system = motion.model, motion, plan, state.system
        self._metres, dimensions = (
            metres_in(model.units),
            Dimensions(topology_of(model), numbers_of(model), state.parameters),
        )
        values, self._length = dimensions.parameters, self._metres * state.system.size
        if not is_traced(values):
            loading_of(model).validate(values)
        self._xp = xp = jax.numpy if is_traced(state, speed, acceleration, pressure_angle) else np
        self.is_real = xp.array([0.0, *(size.evaluate(values) for size in loading_of(model).sizes)]).min() >= 0
        self._dimensions, self._slope = dimensions, xp.tan(pressure_angle)
        self._relations = plan.layout.with_inputs(dimensions.relations, [0.0] * len(plan.layout.topology.locks))

        at = self._terms(motion.points, motion.angles, motion.travels)
        rate = change = jax.tree.map(lambda value: 0 * value, at)
        self.is_finite, self._first, self.speeds = xp.ones(len(motion), bool), None, 0.0
        moves = speed is not None or acceleration is not None
        if moves:
            given = [np.zeros(len(plan.inputs)) if value is None else value for value in (speed, acceleration)]
            speeds, spin_ups = (as_columns(plan, value, name) for value, name in zip(given, ("speed", "acceleration")))
            if {speeds.shape[1], spin_ups.shape[1]} - {1, len(motion)}:
                raise InputError(
                    f"there are {len(motion)} poses. Give one speed and acceleration, or one for each pose."
                )
            self.speeds = speeds * np.array([1.0 if drive.is_angle else self._metres for drive in plan.inputs])[:, None]
        if len(plan.inputs) == 1 and needs_rates:
            found, self._is_defined = self._finite(coefficients(motion, 1 + moves), 1 + moves)
            self._first = found[0]
            if moves:
                rate, self.is_finite = jax.tree.map(lambda first: first * speeds[0], found[0]), self._is_defined
                change = jax.tree.map(lambda first, second: first * spin_ups[0] + second * speeds[0] ** 2, *found)
        elif moves:
            (rate, change), self.is_finite = self._finite(rates(motion, *given), 2)
        self.actions = Actions(model, plan, values, at, rate, change)
        self.work = self.actions.generalised() * xp.where(plan.angles, 1.0, self._length)[:, None]

    def _terms(self, points: dict[str, Array], angles: dict[str, Array], travels: dict[str, Array]) -> Terms:
        places = {name: self._metres * (xy[:, 0] + 1j * xy[:, 1]) for name, xy in points.items()}
        return Terms(places, dict(angles), {name: self._metres * travel for name, travel in travels.items()})

    def _finite(self, found: Derivatives, count: int) -> tuple[list[Terms], Array]:
        """The first orders, with zeros for what is infinite; and the poses at which nothing is."""
        xp = self._xp
        is_defined = xp.isfinite(sum(row[:count] for row in [*found.angles.values(), *found.travels.values()])).all(
            axis=0
        )
        tables = jax.tree.map(
            lambda table: xp.where(xp.isfinite(table), table, 0.0), (found.points, found.angles, found.travels)
        )
        return [
            self._terms(*({name: row[k] for name, row in table.items()} for table in tables)) for k in range(count)
        ], is_defined

    def work_size(self) -> float:
        """Of the terms of the work, which may cancel."""
        forces = [abs(force).max() for force in self.actions.applied.values()]
        return float(abs(self.work).max() + self._length * max(forces, default=0.0))

    def inertia(self) -> Array | None:
        if self._first is None:
            return None
        unit = 1.0 if self._plan.inputs[0].is_angle else self._metres
        return self._xp.where(self._is_defined, 2 * self.actions.kinetic_at(self._first) / unit**2, np.inf)

    def resolved(self, multipliers: Array, is_loaded: bool = True) -> tuple[Array, dict[str, Array], Reactions]:
        """The efforts, those that hold the locks, and the reactions."""
        plan, topology, gaps = self._plan, self._plan.layout.topology, 2 * len(self._plan.loops)
        loops = (multipliers[0:gaps:2] + 1j * multipliers[1:gaps:2]) / self._length
        # As the system scales each relation.
        scales = [own.scale * (1.0 if own.is_angle else self._length) for own in self._relations]
        relations = multipliers[gaps:] / self._xp.array(scales)[:, None]
        first = len(relations) - len(plan.inputs)
        holding = dict(zip((lock.name for lock in topology.locks), relations[first - len(topology.locks) :]))
        reactions = Reactions(self.actions, self._dimensions, self._slope)
        return relations[first:], holding, reactions.add_multipliers(loops, relations, float(is_loaded))

    def mend(self, efforts: Array, poses: Array) -> list[str]:
        """At a change point the branch still gives the efforts, by virtual work. Says what is lost at these poses."""
        plan, motion, work = self._plan, self._motion[poses], self.work[:, poses]
        for row, drive in zip(efforts, plan.inputs):
            series, defined = coefficient_series(motion, 1, None, drive.name)
            unit = 1.0 if drive.is_angle else self._metres
            row[poses] = np.where(
                defined.all(axis=0) & self.is_finite[poses], -(work * series[1]).sum(axis=0) / unit, np.inf
            )
        along = (work * tangents(plan, self._system, state_of(motion).q, 0)).sum(axis=0) if plan.inputs else 0 * poses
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

    def indeterminate(self, is_regular: Array) -> tuple[str, ...]:
        """The joints that a stress with no load can run through."""
        plan, motion = self._plan, self._motion
        if not plan.is_overconstrained:
            return ()
        if self._xp is np:
            sample = motion[np.flatnonzero(is_regular & motion.ok)[:: len(motion) // 3 + 1]]
        elif plan is (mechanism := mechanism_of(motion.model)).plan:
            sample = motion_at(mechanism, mechanism.anchor.q[:, None])
        else:
            raise InputError("under jit or grad, a phase with redundant locks has no forces. Lock fewer joints.")
        if not len(sample):
            return ()
        system, q = state_of(sample).system, state_of(sample).q
        matrices = np.moveaxis(bordered(plan, system, q, system.drives[..., None]), -1, 0)
        mixed = np.random.default_rng(0).normal(size=matrices.shape[1])
        stresses = np.transpose([(basis := null_space(matrix.T, 1e-8)) @ basis.T @ mixed for matrix in matrices])
        balance = _Balance(sample, None, None, 0.0, needs_rates=False)
        _, holding, found = balance.resolved(stresses * balance._length, is_loaded=False)
        sizes = [
            *holding.items(),
            *found.teeth.items(),
            *((joint, value) for (joint, _), value in found.forces.items()),
        ]
        sizes += [(joint, value / balance._length) for (joint, _), value in found.moments.items()]
        return tuple(
            dict.fromkeys(
                name for name, value in sizes if abs(value).max() > HALF_PRECISION * min(balance._length, 1.0)
            )
        )
