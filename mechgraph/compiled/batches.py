"""Deciding something once for a whole batch."""

import jax

from mechgraph.model.arithmetic import Array


@jax.custom_batching.custom_vmap
def batch_max(value: Array) -> Array:
    """The value itself, or under vmap its greatest in the batch.

    On a batched condition, vmap runs both branches for every member. On this it runs only the one that is needed.
    """
    return value


@batch_max.def_vmap
def _over_batch(size: int, is_batched: list[bool], value: Array) -> tuple[Array, bool]:
    return batch_max(value.max(axis=0) if is_batched[0] else value), False
