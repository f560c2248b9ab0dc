"""Arithmetic on the first Taylor terms of a motion in time. Term n, on the first axis, is derivative n over n!."""

import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.model.arithmetic import Array


def factorials(count: int) -> Array:
    return np.array([math.factorial(n) for n in range(count)], float)


def jet(derivatives: Sequence[float], count: int) -> Array:
    """From a value and its rates. Those that are not given are zero."""
    return np.array([*derivatives, *[0.0] * count][:count]) / factorials(count)


def times(left: Array, right: Array) -> Array:
    return np.array([sum(left[k] * right[n - k] for k in range(n + 1)) for n in range(len(left))])


def compose(outer: Array, inner: Array) -> Array:
    """`outer` holds a function's terms about `inner[0]`."""
    step, power = np.append(0.0, inner[1:]), jet([1.0], len(inner))
    total = np.multiply.outer(power, outer[0])
    for term in outer[1:]:
        power = times(power, step)
        total = total + np.multiply.outer(power, term)
    return total


def rotor(angle: Array) -> Array:
    return compose(np.exp(1j * angle[0]) * 1j ** np.arange(len(angle)) / factorials(len(angle)), angle)


def taylor(function: Callable[[Array], Array], count: int) -> Array:
    """The terms of any function of time about zero, by JAX."""

    def terms(time: Array, count: int) -> list[Array]:
        if count == 1:
            return [function(time)]
        values, rates = jax.jvp(lambda time: terms(time, count - 1), (time,), (jnp.ones_like(time),))
        return [*values, rates[-1] / (count - 1)]

    return jnp.stack(terms(jnp.zeros(()), count))
