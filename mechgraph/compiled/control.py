"""Control flow for code that runs both ways: on plain arrays in NumPy, and traced by JAX to be compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.model.arithmetic import Array, namespace

State = TypeVar("State")


def where(condition: Array, if_true: Array, if_false: Array) -> Array:
    return namespace(condition, if_true, if_false).where(condition, if_true, if_false)


def select(condition: Array, if_true: State, if_false: State) -> State:
    """`where`, for whole trees of arrays."""
    return jax.tree.map(lambda a, b: where(condition, a, b), if_true, if_false)


def repeat_while(
    goes_on: Callable[[State], Array], step: Callable[[State], State], state: State, traced: bool
) -> State:
    """`traced` says whether the step reads any traced value."""
    if traced:
        return lax.while_loop(goes_on, step, state)
    while goes_on(state):
        state = step(state)
    return state


def batch_max(value: Array) -> Array:
    """The value itself, or under vmap its greatest in the batch.

    On a batched condition, vmap runs both branches for every member. On this it runs only the one that is needed.
    """
    return _batch_max(value) if isinstance(value, jax.core.Tracer) else value


@jax.custom_batching.custom_vmap
def _batch_max(value: Array) -> Array:
    return value


@_batch_max.def_vmap
def _over_batch(size: int, is_batched: list[bool], value: Array) -> tuple[Array, bool]:
    return batch_max(value.max(axis=0) if is_batched[0] else value), False


def only_where(is_needed: Array, function: Callable[..., State], otherwise: State, *arguments: Any) -> State:
    """`function(*arguments)` if it is needed. Under vmap it runs for those members alone, one after another.

    So a member that needs a slow method costs the rest of its batch nothing. No argument may carry a derivative.
    """
    if not isinstance(is_needed, jax.core.Tracer):
        return function(*arguments) if is_needed else otherwise

    @jax.custom_batching.custom_vmap
    def call(is_needed: Array, otherwise: State, arguments: Any) -> State:
        return lax.cond(is_needed, lambda: function(*arguments), lambda: otherwise)

    @call.def_vmap
    def over_batch(size: int, is_batched: list[Any], *given: Any) -> tuple[State, Any]:
        is_needed, results = jax.tree.map(
            lambda array, has_axis: array if has_axis else jnp.broadcast_to(array, (size, *array.shape)),
            list(given[:2]),
            is_batched[:2],
        )
        (members,) = jnp.nonzero(is_needed, size=size)

        def redo(number: Array, results: State) -> State:
            member = members[number]
            own = jax.tree.map(lambda array, has_axis: array[member] if has_axis else array, given[2], is_batched[2])
            return jax.tree.map(lambda table, row: table.at[member].set(row), results, function(*own))

        return lax.fori_loop(0, is_needed.sum(), redo, results), jax.tree.map(lambda _: True, results)

    return call(is_needed, otherwise, arguments)
