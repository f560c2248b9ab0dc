"""Ordinary differential equations, by Dormand and Prince's method of order 8, with derivatives in both modes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree

from mechgraph.arithmetic import Array, Number
from mechgraph.numerics.derivatives import value_and_jacobian
from mechgraph.numerics.tolerances import TINY

_TOLERANCE = 1e-12
_MOST_STEPS = 200_000
_SHORTEST_STEP = 1e-15
"""As a share of the time between two results."""


class _Progress(NamedTuple):
    time: Array
    state: Array
    step: Array
    """The next one to try."""
    attempts: Number
    slope: Array
    is_blocked: Number
    """Whether the last step that was refused ran out of room."""


def integrate(
    slope: Callable[[Array, Any], Any], start: Any, times: Array, room: Callable[[Any], Array]
) -> tuple[Any, Array]:
    """The states at rising `times`, on a new first axis, where the state changes at the rate `slope(time, state)`.

    The motion ends where `room(state)` falls to zero. That time is given too, and is otherwise infinite. The later
    states are the one at that time. They are NaN from where the motion cannot be followed. For derivatives in reverse
    mode, see `reversible`.
    """
    from scipy.integrate import DOP853  # slow to import

    first, unravel = ravel_pytree(start)
    weights, nodes = np.vstack([DOP853.A, DOP853.B]), np.append(DOP853.C, 1.0)
    weights = np.pad(weights, ((0, 0), (0, 1)))

    def room_at(state: Array) -> Array:
        return room(unravel(state))

    floor = jnp.minimum(lax.stop_gradient(room_at(first)), 0.0) - _TOLERANCE

    def attempt(now: _Progress, end: Array) -> _Progress:
        arrives = now.step >= end - now.time
        step = jnp.where(arrives, end - now.time, now.step)

        def with_stage(k: Array, slopes: Array) -> Array:
            state = unravel(now.state + step * jnp.asarray(weights)[k] @ slopes)
            return jnp.asarray(slopes).at[k].set(ravel_pytree(slope(now.time + step * jnp.asarray(nodes)[k], state))[0])

        slopes = lax.fori_loop(0, len(nodes), with_stage, jnp.zeros((len(nodes), len(first))))
        state = now.state + step * weights[-1] @ slopes
        fine, coarse = ((((row @ slopes) / (1 + abs(state))) ** 2).mean() for row in (DOP853.E5, DOP853.E3))
        error = step * fine / jnp.sqrt(fine + 0.01 * coarse + TINY) / _TOLERANCE
        error = jnp.nan_to_num(lax.stop_gradient(error), nan=np.inf)
        is_blocked = (error <= 1) & (jax.vmap(room_at)(now.state + step * weights @ slopes).min() < floor)
        proposed = lax.stop_gradient(step) * jnp.where(is_blocked, 0.3, jnp.clip(0.9 * error ** (-1 / 8), 0.2, 5.0))
        taken = _Progress(
            jnp.where(arrives, end, now.time + step),
            state,
            jnp.where(arrives, jnp.maximum(proposed, now.step), proposed),
            now.attempts + 1,
            slopes[-1],
            now.is_blocked,
        )
        refused = now._replace(step=proposed, attempts=now.attempts + 1, is_blocked=is_blocked)
        return jax.tree.map(lambda a, b: jnp.where((error <= 1) & ~is_blocked, a, b), taken, refused)

    def has_stopped(now: _Progress) -> Array:
        return now.is_blocked & (room_at(now.state) < floor + _TOLERANCE)

    def until(before: _Progress, end: Array) -> tuple[_Progress, tuple[Array, Array]]:
        def is_under_way(now: _Progress) -> Array:
            can_go_on = (now.attempts < _MOST_STEPS) & (now.step > _SHORTEST_STEP * (end - before.time))
            return (now.time < end) & can_go_on & ~has_stopped(now)

        after = lax.while_loop(is_under_way, lambda now: attempt(now, end), before._replace(attempts=0))
        arrived = after.time >= end
        return after._replace(step=after.step * arrived), (after.state, arrived)

    begun = _Progress(times[0], first, lax.stop_gradient(times[1] - times[0]) / 100, 0, 0 * first, False)
    last, (states, arrived) = lax.scan(until, begun, times[1:])

    # The end moves with the parameters as one step of Newton's method in time says.
    is_stopped, (left, closing) = has_stopped(last), jax.jvp(room_at, (last.state,), (last.slope,))
    is_met = is_stopped & (closing < 0)
    left, closing = jnp.where(is_met, left, 0.0), lax.stop_gradient(jnp.where(is_met, closing, 1.0))
    later = (lax.stop_gradient(left) - left) / closing
    states = jnp.where(arrived[:, None], states, jnp.where(is_stopped, last.state + later * last.slope, np.nan))
    return jax.vmap(unravel)(jnp.concatenate([first[None], states])), jnp.where(is_stopped, last.time + later, np.inf)


def reversible(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A function that has derivatives in forward mode only, given them in reverse mode too.

    Its Jacobian is worked out whole, so a gradient costs as much as there are numbers to differentiate by. Unlike the
    adjoint method, this never integrates backwards in time, which damping would make unstable.
    """

    def rule(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        (leaves, tree), changes = jax.tree.flatten(primals[0]), jax.tree.leaves(tangents[0])
        moved = [k for k, change in enumerate(changes) if not isinstance(change, SymbolicZero)]

        def with_jacobian(argument: Any) -> tuple[Any, Any]:
            fixed = dict(enumerate(jax.tree.leaves(argument)))
            values, unravel = ravel_pytree([fixed[k] for k in moved])

            def of_values(values: Array) -> Any:
                return function(jax.tree.unflatten(tree, (fixed | dict(zip(moved, unravel(values)))).values()))

            return value_and_jacobian(of_values, values)

        result, jacobian = reversible(with_jacobian)(jax.tree.unflatten(tree, leaves))
        change = jnp.concatenate([jnp.ravel(changes[k]) for k in moved])
        return result, jax.tree.map(lambda table: jnp.nan_to_num(table) @ change, jacobian)

    wrapped = jax.custom_jvp(function)
    wrapped.defjvp(rule, symbolic_zeros=True)
    return wrapped
