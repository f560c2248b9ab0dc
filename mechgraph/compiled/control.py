"""Control flow for code that runs both ways: on plain arrays in NumPy, and traced by JAX to be compiled."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.batches import taken
from mechgraph.compiled.kernels import is_traced

State = TypeVar("State")
_FEW = 0.4  # of a batch: a step for a smaller share costs nearly as much


def where(condition: Number, if_true: Number, if_false: Number) -> Array:
    return namespace(condition, if_true, if_false).where(condition, if_true, if_false)


def select(condition: Number, if_true: State, if_false: State) -> State:
    """`where`, for whole trees of arrays."""
    return jax.tree.map(lambda a, b: where(condition, a, b), if_true, if_false)


def repeat_while(
    goes_on: Callable[[State], Number], step: Callable[[State], State], state: State, traced: bool
) -> State:
    """`traced` says whether the step reads any traced value."""
    if traced:
        return lax.while_loop(goes_on, step, state)
    while goes_on(state):
        state = step(state)
    return state


def computed_once(values: State) -> State:
    """The same real numbers or masks. XLA works most values out afresh for each use, but it keeps a quotient."""

    def kept(value: Any) -> Any:
        if not isinstance(value, jax.core.Tracer):
            return value
        if value.dtype == bool:
            return 1 / lax.select(value, jnp.ones(value.shape), jnp.full(value.shape, jnp.inf)) > 0
        return value / lax.select(value == value, jnp.ones_like(value), jnp.zeros_like(value))

    return jax.tree.map(kept, values)


def batch_max(value: Number) -> Number:
    """The value itself, or under vmap its greatest in the batch.

    On a batched condition, vmap runs both branches for every member. On this it runs only the one that is needed.
    """
    return _batch_max(value) if isinstance(value, jax.core.Tracer) else value


@jax.custom_batching.custom_vmap
def _batch_max(value: Number) -> Array:
    return value


@_batch_max.def_vmap
def _over_batch(size: int, is_batched: list[bool], value: Number) -> tuple[Array, bool]:
    return batch_max(value.max(axis=0) if is_batched[0] else value), False


def if_any(condition: Number, if_true: Callable[[], State], if_false: Callable[[], State]) -> State:
    """Under vmap, the whole batch takes the first way if any member needs it."""
    if is_traced(condition):
        return lax.cond(batch_max(condition), if_true, if_false)
    return if_true() if condition else if_false()


def only_where(is_needed: Number, slow: Callable[..., State], quick: Callable[..., State], *arguments: Any) -> State:
    """`slow(*arguments)` if it is needed, and otherwise `quick(*arguments)`. No argument may carry a derivative.

    Under vmap, `slow` runs for the members that need it, one after another, so they cost the others nothing.
    """
    if not isinstance(is_needed, jax.core.Tracer):
        return (slow if is_needed else quick)(*arguments)

    @jax.custom_batching.custom_vmap
    def call(is_needed: Number, arguments: Any) -> State:
        return lax.cond(is_needed, slow, quick, *arguments)

    @call.def_vmap
    def over_batch(size: int, is_batched: list[Any], is_needed: Number, arguments: Any) -> tuple[State, Any]:
        is_needed = jnp.broadcast_to(is_needed, size)
        axes = _axes(is_batched[1])
        members, results = jnp.arange(size), jax.vmap(quick, axes, axis_size=size)(*arguments)

        def next_from(first: Number) -> Array:
            return jnp.where(is_needed & (members >= first), members, size).min()

        def redo(state: tuple[Array, State]) -> tuple[Array, State]:
            number, results = state
            own = slow(*_members(arguments, is_batched[1], number))
            put = partial(lax.dynamic_update_index_in_dim, index=number, axis=0)
            return next_from(number + 1), jax.tree.map(put, results, own)

        results = lax.while_loop(lambda state: state[0] < size, redo, (next_from(0), results))[1]
        return results, jax.tree.map(lambda _: True, results)

    return call(is_needed, arguments)


def repeat_gathering(
    goes_on: Callable[[State], Number], step: Callable[[Any, State], State], constants: Any, state: State
) -> State:
    """Repeat `step(constants, state)`, which must not harm a state that is finished.

    Under vmap, once few members are unfinished, they are gathered and go on without the others.
    """

    @jax.custom_batching.custom_vmap
    def call(constants: Any, state: State) -> State:
        return lax.while_loop(goes_on, partial(step, constants), state)

    @call.def_vmap
    def over_batch(size: int, is_batched: list[Any], constants: Any, state: State) -> tuple[State, Any]:
        (constant_axes, state_axes), few = _axes(is_batched), math.ceil(_FEW * size)
        unfinished, step_each = jax.vmap(goes_on), jax.vmap(step, (constant_axes, 0))

        def step_few(states: State) -> State:
            numbers = jnp.argsort(~unfinished(states))[:few]
            own = step_each(_members(constants, is_batched[0], numbers), taken(states, numbers))
            return jax.tree.map(lambda old, new: old.at[numbers].set(new), states, own)

        states = jax.vmap(lambda state: state, (state_axes,), axis_size=size)(state)
        states = lax.while_loop(lambda states: unfinished(states).sum() > few, partial(step_each, constants), states)
        states = lax.while_loop(lambda states: unfinished(states).any(), step_few, states)
        return states, jax.tree.map(lambda _: True, states)

    return call(constants, state)


def _axes(is_batched: Any) -> Any:
    return jax.tree.map(lambda has_axis: 0 if has_axis else None, tuple(is_batched))


def _members(batch: Any, is_batched: Any, numbers: Array) -> Any:
    return jax.tree.map(lambda table, has_axis: table[numbers] if has_axis else table, batch, is_batched)
