"""Tables with a row for each design, and calling a kernel on them in batches of one size, so that it compiles once."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import numpy as np

Tables = TypeVar("Tables")
"""A tree of arrays that share their first axis."""


def taken(tables: Tables, rows: Any) -> Tables:
    return jax.tree.map(lambda table: table[rows], tables)


def joined(parts: Sequence[Tables]) -> Tables:
    return jax.tree.map(lambda *tables: np.concatenate(tables), *parts)


def in_batches(call: Callable[..., Tables], size: int, *arguments: Any) -> Tables:
    """`call(*arguments)`, for so many of their rows at a time. The last batch is filled up with its last row."""
    if not (count := len(jax.tree.leaves(arguments)[0])):  # the results still need their shapes
        arguments = jax.tree.map(lambda table: np.zeros((1, *table.shape[1:]), table.dtype), arguments)
    last = max(count - 1, 0)
    batches = (np.minimum(first + np.arange(size), last) for first in range(0, last + 1, size))
    return taken(joined([call(*taken(arguments, rows)) for rows in batches]), slice(count))
