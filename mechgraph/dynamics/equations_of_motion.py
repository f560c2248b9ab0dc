"""The equations of motion, on the tangent space of the constraints.

The velocity is q̇ = T·u, where the columns of T span the null space of the constraints' Jacobian J. T is carried along
with the pose, by Ṫ = −J⁺·J̇·T, and virtual work gives Tᵀ·(Q − M·(T·u̇ + Ṫ·u)) = 0. A dead centre is an ordinary pose
of these equations. At a change point J loses rank, and a damped J⁺ leaves T as it is in the direction that is lost.
So the motion goes straight on, whatever its speed and its loads.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, Number, root, square
from mechgraph.dynamics.balance import PRESSURE_ANGLE
from mechgraph.dynamics.contacts import Contact, contacts_of, slidings
from mechgraph.dynamics.either import AnyActions, actions_at, reactions_to
from mechgraph.dynamics.sticking import stick_or_slip
from mechgraph.model.loading import metres_in
from mechgraph.model.model import Model, dimensions_at, loading_of, topology_of
from mechgraph.numerics.derivatives import value_and_jacobian
from mechgraph.numerics.linear import largest, pseudo_inverse
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.equations import residual
from mechgraph.solver.stops import stops_near
from mechgraph.solver.system import System, input_units
from mechgraph.structure.plan import plan_for

_DAMPING = 3e-5
"""The motion coasts within about this distance of a change point, and strays by its square."""
_STABILISATION = 5.0
"""Errors in the constraints die away at this rate for each radian of motion, as in Baumgarte's method."""
_STILL = 1e-8
"""A contact that would slide less than this in the whole motion is at rest, and may stick."""
_SETTLING = 30.0
"""What is left of its speed dies away so many times within the motion."""


class State(NamedTuple):
    q: Array
    basis: Array
    """T, (coordinates, freedoms)."""
    speeds: Array
    """u, (freedoms,)."""
    work: Array
    """In joules: what the efforts, loads, dampers and friction have done so far."""


class EquationsOfMotion:
    """`efforts(time, inputs, speeds)` gives each input's torque or force. `duration` is that of the whole motion."""

    def __init__(
        self,
        model: Model,
        system: System,
        changes: Mapping[str, Number],
        efforts: Callable[..., Array],
        start: Array,
        duration: Number,
    ) -> None:
        self._model, self._plan, self._system, self._efforts = model, plan_for(topology_of(model)), system, efforts
        self._dimensions = dimensions_at(model, changes)
        self._stops, self._duration = stops_near(self._plan, system, lax.stop_gradient(start)), duration
        self._units = jnp.where(self._plan.angles, 1.0, metres_in(model.units) * system.size)
        # Each column of J is scaled to one length, since a short link is no sign of a change point.
        lengths = lax.stop_gradient(jnp.linalg.norm(self._jacobian(start), axis=0))
        self._scales = jnp.where(lengths > NEGLIGIBLE, lengths, 1.0)

    def first_state(self, q: Array, slopes: Array, is_regular: Array, speeds: Array) -> State:
        """`slopes` has the coordinates' derivatives by each input. A dead centre has none, and is left from rest."""
        jacobian, scales = self._jacobian(q), self._scales[:, None]
        padded = jnp.concatenate([lax.stop_gradient(jacobian), jnp.zeros((1, len(q)))])
        null = jnp.linalg.svd(padded)[2][-len(speeds) :].T
        null = null - self._least_change(jacobian, jacobian @ null)
        basis = jnp.linalg.qr(scales * jnp.where(is_regular, slopes, null))[0]
        return State(q, basis / scales, basis.T @ (self._scales * (slopes @ speeds)), jnp.zeros(()))

    def slope(self, time: Array, state: State) -> State:
        q, basis, speeds, _ = state
        plan, system, rate = self._plan, self._system, basis @ speeds
        jacobian, jacobian_rate = jax.jvp(self._jacobian, (q,), (rate,))
        decay = _STABILISATION * root((plan.looped * rate**2).sum())
        errors = jnp.column_stack([decay * self._gaps(q), (jacobian_rate + decay * jacobian) @ basis])
        corrections = -self._least_change(jacobian, errors)
        drift, turning = corrections[:, 0], corrections[:, 1:]

        units, length = input_units(plan, system), metres_in(self._model.units) * system.size
        efforts = self._efforts(time, (system.drives @ q * units).squeeze(), (system.drives @ rate * units).squeeze())
        pushed = efforts * jnp.array([1.0 if drive.is_angle else length for drive in plan.inputs]) @ system.drives

        def acting(accelerations: Array) -> tuple[AnyActions, Array]:
            actions = self.actions(q, rate, basis @ accelerations + turning @ speeds)
            return actions, actions.generalised() * self._units + pushed

        # The unbalanced force is linear in the accelerations, and its Jacobian is minus the mass matrix.
        force, negative_mass = value_and_jacobian(lambda accelerations: basis.T @ acting(accelerations)[1], 0 * speeds)
        scale = lax.stop_gradient(abs(negative_mass).max())
        compliance = -pseudo_inverse(negative_mass / scale, 0.0) / scale
        if loading_of(self._model).has_friction:
            force = force + self._friction(state, turning, jacobian, acting, compliance, force)
        accelerations = compliance @ force
        # Gravity, springs and inertia only move energy about. What is left of the power is put in or taken out.
        power = force @ speeds + jax.jvp(self._energy, (q, rate), (rate, turning @ speeds))[1]
        return State(rate + drift, turning, accelerations, power)

    def _friction(
        self,
        state: State,
        turning: Array,
        jacobian: Array,
        acting: Callable[[Array], tuple[AnyActions, Array]],
        compliance: Array,
        force: Array,
    ) -> Array:
        """Its force on each freedom. `acting` gives the actions at some accelerations, and their work."""
        q, basis, speeds, _ = state

        def contacts_at(q: Array) -> list[Contact]:
            return contacts_of(self.actions(q, 0 * q, 0 * q), self._dimensions)

        contacts = contacts_at(q)
        rows, row_rates = jax.jvp(lambda q: slidings(contacts_at(q), self._units, q[0]), (q,), (basis @ speeds,))
        on_freedoms, inverse = rows @ basis, self._least_change(jacobian, jnp.eye(len(jacobian)))

        def limits(friction: Array) -> Array:
            actions, work = acting(compliance @ (force + friction @ on_freedoms))
            multipliers = -(work + friction @ rows) @ inverse
            reactions = reactions_to(actions, self._dimensions, self._system.size, np.tan(PRESSURE_ANGLE), multipliers)
            return jnp.array([contact.coefficient * root(square(contact.load(reactions))) for contact in contacts])

        sliding, still = on_freedoms @ speeds, _STILL * abs(rows).max(axis=1) / self._duration
        gaining = on_freedoms @ compliance @ force + (rows @ turning + row_rates @ basis) @ speeds
        gaining += _SETTLING * sliding / self._duration
        senses = jnp.where(abs(sliding) > still, -jnp.sign(sliding), 0.0)
        return stick_or_slip(limits, senses, gaining, on_freedoms @ compliance @ on_freedoms.T) @ on_freedoms

    def largest_gap(self, q: Array) -> Array:
        return largest([0 * q.sum(axis=0), *self._gaps(q)])

    def room(self, state: State) -> Array:
        """The clearance from the nearest stop."""
        return self._stops.clearances(state.q[:, None]).min(initial=1.0)

    def actions(self, q: Array, rate: Array, acceleration: Array) -> AnyActions:
        return actions_at(self._model, self._plan, self._dimensions, self._system, q, rate, acceleration)

    def _energy(self, q: Array, rate: Array) -> Array:
        actions = self.actions(q, rate, 0 * q)
        return actions.kinetic + actions.potential

    def _gaps(self, q: Array) -> Array:
        return jnp.array(residual(self._plan, self._plan.constraints, self._system.at(), list(q)))

    def _jacobian(self, q: Array) -> Array:
        return jax.jacfwd(self._gaps)(q)

    def _least_change(self, jacobian: Array, errors: Array) -> Array:
        """J⁺·errors. A second pass takes out the bias that damping leaves at a regular pose."""
        if not len(jacobian):
            return jnp.zeros((jacobian.shape[1], errors.shape[1]))
        inverse = pseudo_inverse((jacobian / self._scales).T, _DAMPING).T / self._scales[:, None]
        change = inverse @ errors
        return change + inverse @ (errors - jacobian @ change)
