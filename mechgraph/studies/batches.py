"""Any result of a motion, for a batch of designs at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.analysis.solving import reach, sweep
from mechgraph.compiled.kernels import kernel, padded
from mechgraph.model.arithmetic import TURN, Array
from mechgraph.model.model import Model

BATCH = 100
"""More would not stay in the processor's cache."""


@dataclass(frozen=True)
class Measure:
    """A function of a model's motion, for values of the named parameters."""

    model: Model = field(repr=False)
    names: tuple[str, ...]
    function: Callable[[Motion], Any]
    is_ours: bool
    """Whether the function's `repr` says all about it, so that its compiled code can be kept."""

    def __repr__(self) -> str:
        return f"Measure({self.model.to_dict()!r}, {self.names!r}, {self.function!r})"

    def of_batch(self, inputs: Array, values: Array) -> tuple[Any, Array]:
        """For each row of values: the result, and whether every pose assembled."""
        parts = [
            _BATCHES[self.is_ours](self, inputs, padded(values[first : first + BATCH].T, BATCH).T)
            for first in range(0, len(values), BATCH)
        ]
        return jax.tree.map(lambda *tables: np.concatenate(tables)[: len(values)], *parts)

    def slopes(self, inputs: Array, values: Array) -> tuple[Array, Array]:
        """The derivatives by each value, on a last axis, and the result."""
        return _SLOPES[self.is_ours](self, inputs, values)


def _one(measure: Measure, inputs: Array, values: Array) -> tuple[Any, Array]:
    motion = reach(measure.model, inputs, dict(zip(measure.names, values)))
    return measure.function(motion), motion.ok.all()


def _batch(measure: Measure, inputs: Array, values: Array) -> tuple[Any, Array]:
    return jax.vmap(partial(_one, measure, inputs))(values)


def _slopes(measure: Measure, inputs: Array, values: Array) -> tuple[Array, Array]:
    return jax.jacfwd(lambda values: (jnp.asarray(_one(measure, inputs, values)[0], float),) * 2, has_aux=True)(values)


_BATCHES, _SLOPES = ({kept: kernel(f, is_kept=kept) for kept in (False, True)} for f in (_batch, _slopes))


def working_inputs(model: Model, steps: int) -> Array:
    """A whole cycle of the first input. If that rocks or slides, the middle nine tenths of its range."""
    inputs = sweep(model, max(steps, 360)).inputs
    rows = inputs.reshape(len(inputs), -1)
    if not model.inputs or (
        (np.diff(rows[:, 0]) > 0).all() and np.ptp(rows[:, 0]) > 0.9 * TURN and model._is_angle(model.inputs[0])
    ):
        return sweep(model, steps).inputs
    rows = rows[:1] + np.linspace(rows[:, 0].min() - rows[0, 0], rows[:, 0].max() - rows[0, 0], 721)[:, None] * np.eye(
        1, rows.shape[1]
    )
    reached = rows[reach(model, rows).ok]
    return reached[0] + np.linspace(0.05, 0.95, steps)[:, None] * (reached[-1] - reached[0])
