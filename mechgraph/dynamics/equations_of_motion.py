"""The equations of motion, on the tangent space of the constraints.

The velocity is q̇ = T·u, where the columns of T span the null space of the constraints' Jacobian J. T is carried along
with the pose, by Ṫ = −J⁺·J̇·T, and virtual work gives Tᵀ·(Q − M·(T·u̇ + Ṫ·u)) = 0. A dead centre is an ordinary pose
of these equations. At a change point J loses rank, and a damped J⁺ leaves T as it is in the direction that is lost.
So the motion goes straight on, whatever its speed and its loads.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.arithmetic import Array, Number, root
from mechgraph.dynamics.actions import Actions, Terms
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.loading import metres_in
from mechgraph.model.model import Model, numbers_of, topology_of
from mechgraph.numerics.derivatives import value_and_jacobian
from mechgraph.numerics.linear import largest, pseudo_inverse
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.equations import residual
from mechgraph.solver.system import System, input_units, locate
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import plan_for

_DAMPING = 3e-5
"""The motion coasts within about this distance of a change point, and strays by its square."""
_STABILISATION = 5.0
"""Errors in the constraints die away at this rate for each radian of motion, as in Baumgarte's method."""


class State(NamedTuple):
    q: Array
    basis: Array
    """T, (coordinates, freedoms)."""
    speeds: Array
    """u, (freedoms,)."""
    work: Array
    """In joules: what the efforts, loads and dampers have done so far."""


class EquationsOfMotion:
    """`efforts(time, inputs, speeds)` gives each input's torque or force."""

    def __init__(
        self, model: Model, system: System, changes: Mapping[str, Number], efforts: Callable[..., Array], start: Array
    ) -> None:
        self._model, self._plan, self._system, self._efforts = model, plan_for(topology_of(model)), system, efforts
        self._parameters = Dimensions(topology_of(model), numbers_of(model), changes).parameters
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

        def unbalanced(accelerations: Array) -> Array:
            actions = self.actions(q, rate, basis @ accelerations + turning @ speeds)
            return basis.T @ (actions.generalised() * jnp.where(plan.angles, 1.0, length) + pushed)

        # The unbalanced force is linear in the accelerations, and its Jacobian is minus the mass matrix.
        force, negative_mass = value_and_jacobian(unbalanced, 0 * speeds)
        scale = lax.stop_gradient(abs(negative_mass).max())
        accelerations = -pseudo_inverse(negative_mass / scale, 0.0) @ force / scale
        # Gravity, springs and inertia only move energy about. What is left of the power is put in or taken out.
        power = force @ speeds + jax.jvp(self._energy, (q, rate), (rate, turning @ speeds))[1]
        return State(rate + drift, turning, accelerations, power)

    def largest_gap(self, q: Array) -> Array:
        return largest([0 * q.sum(axis=0), *self._gaps(q)])

    def actions(self, q: Array, rate: Array, acceleration: Array) -> Actions:
        metres, layout, system = metres_in(self._model.units), self._plan.layout, self._system

        def terms(q: Array) -> Terms:
            return Terms(
                {name: metres * (at.x + 1j * at.y) + 0 * q[0] for name, at in locate(self._plan, system, q).items()},
                {link: q[k] * (k != GROUND) for link, k in layout.angle_of.items()},
                {name: metres * system.size * q[k] for name, k in layout.travel_of.items()},
            )

        def with_rates(q: Array, rate: Array) -> Any:
            return jax.jvp(terms, (q,), (rate,))

        (at, first), (_, second) = jax.jvp(with_rates, (q, rate), (rate, acceleration))
        return Actions(self._model, self._plan, self._parameters, at, first, second)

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
