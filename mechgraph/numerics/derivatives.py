"""Derivatives of any traced function, from JAX's forward mode."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from mechgraph.arithmetic import Array
from mechgraph.numerics.series import factorials


def time_derivatives(function: Callable[[Array], Any], order: int) -> list[Any]:
    """The value of a function of time at zero, and then its derivatives up to an order."""

    def up_to(order: int, time: Array) -> list[Any]:
        if not order:
            return [function(time)]
        values, rates = jax.jvp(lambda time: up_to(order - 1, time), (time,), (jnp.ones_like(time),))
        return [*values, rates[-1]]

    return up_to(order, jnp.zeros(()))


def taylor(function: Callable[[Array], Array], count: int) -> Array:
    """So many Taylor terms of a function of time about zero."""
    return jnp.stack([rate / n for rate, n in zip(time_derivatives(function, count - 1), factorials(count).tolist())])


def value_and_jacobian(function: Callable[[Array], Any], x: Array) -> tuple[Any, Any]:
    """From one pass in forward mode."""
    jacobian, value = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(x)
    return value, jacobian


def linearised_side_by_side(function: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """For independent systems along the last axis: the values, and the Jacobians, (values, unknowns, systems)."""

    def along(direction: Array) -> tuple[Array, Array]:
        return jax.jvp(function, (x,), (direction,))

    directions = jnp.broadcast_to(jnp.eye(len(x), dtype=x.dtype)[..., None], (len(x), *x.shape))
    return jax.vmap(along, out_axes=(None, 1))(directions)


@jax.custom_jvp
def known_already(value: Any, afresh: Any) -> Any:
    """Of two ways to the same numbers, the first. The second is taken only where their derivatives are wanted."""
    return value


known_already.defjvp(lambda primals, tangents: (primals[1], tangents[1]), symbolic_zeros=True)
