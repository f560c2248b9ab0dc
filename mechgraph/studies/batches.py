"""Any result of a motion, for a batch of designs at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, placeholder
from mechgraph.analysis.solving import reach
from mechgraph.arithmetic import Array, Number
from mechgraph.compiled.batches import in_batches
from mechgraph.compiled.callbacks import Callback, callback
from mechgraph.compiled.kernels import kernel
from mechgraph.model.model import Model
from mechgraph.numerics.derivatives import value_and_jacobian

BATCH = 100
"""More would not stay in the processor's cache."""


@dataclass(frozen=True)
class Measure:
    """A function of a model's motion, for values of the named parameters."""

    model: Model = field(repr=False)
    names: tuple[str, ...]
    function: Callable[[Motion], Any]
    """A user's, as a `Callback`, or else one of ours whose `repr` says all about it."""

    @classmethod
    def of_user(cls, model: Model, names: tuple[str, ...], function: Callable[[Motion], Any], poses: int) -> "Measure":
        return cls(model, names, callback(function, "the function", placeholder(mechanism_of(model), poses, names)))

    @property
    def is_ours(self) -> bool:
        return not isinstance(self.function, Callback)

    def __repr__(self) -> str:
        return f"Measure({self.model.to_dict()!r}, {self.names!r}, {self.function!r})"

    def of_batch(self, inputs: Array, values: Array) -> tuple[Any, Array]:
        """For each row of values: the result, and whether every pose assembled."""
        return in_batches(partial(_BATCHES[self.is_ours], self, inputs), BATCH, np.asarray(values, float))

    def slopes(self, inputs: Array, values: Array) -> tuple[Array, Array]:
        """The derivatives by each value, on a last axis, and the result."""
        return _SLOPES[self.is_ours](self, inputs, values)


def _one(measure: Measure, inputs: Array, values: Array) -> tuple[Any, Number]:
    motion = reach(measure.model, inputs, dict(zip(measure.names, values)))
    return measure.function(motion), motion.ok.all()


def _batch(measure: Measure, inputs: Array, values: Array) -> tuple[Any, Array]:
    return jax.vmap(partial(_one, measure, inputs))(values)


def _slopes(measure: Measure, inputs: Array, values: Array) -> tuple[Array, Array]:
    return value_and_jacobian(lambda values: jnp.asarray(_one(measure, inputs, values)[0], float), values)[::-1]


_BATCHES, _SLOPES = ({kept: kernel(f, is_kept=kept) for kept in (False, True)} for f in (_batch, _slopes))
