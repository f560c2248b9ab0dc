"""A table of results over a grid or a random sample of parameters, written as it is worked out."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, as_columns, value_of
from mechgraph.analysis.parameters import sets_a_ratio
from mechgraph.analysis.transmission import transmission_angles
from mechgraph.arithmetic import DEGREE, TURN, Array
from mechgraph.errors import InputError, blaming, unknown
from mechgraph.formats.writing import as_csv
from mechgraph.limits import whole_number
from mechgraph.model.model import Model, is_an_angle, source_of, topology_of
from mechgraph.numerics.interpolation import summit
from mechgraph.parallel import Workers, each
from mechgraph.progress import report_share, stage
from mechgraph.saving import replacing, require_new
from mechgraph.studies.batches import Measure
from mechgraph.studies.inputs import working_inputs
from mechgraph.synthesis.reading import real_numbers
from mechgraph.synthesis.solving import seeded

MOST_DESIGNS = 10**9
_CHUNK = 2000


def study(
    model: Model,
    parameters: Mapping[str, Any],
    path: str | os.PathLike[str],
    measure: Callable[[Motion], Mapping[str, Any]] | str | None = None,
    *,
    inputs: Any = None,
    samples: int | None = None,
    seed: int = 0,
    workers: Workers = None,
) -> int:
    """Write a new CSV file with a row for each design, and give the number that assemble at all `inputs`.

    `parameters` has each one's values, and every combination is tried. With `samples` it has each one's two ends, and
    so many are drawn at random. `measure(motion)` gives numbers by name, and is written with jax.numpy. By default they
    are the least transmission angle and the stroke of an output, which `measure` may name.
    """
    plan = mechanism_of(model).plan
    with blaming(source_of(model)):
        if not isinstance(parameters, Mapping) or not parameters:
            raise InputError('a study needs parameters to vary. Give them as {"crank": [1, 1.5, 2]}.')
        for name in parameters.keys() - model.parameters.keys():
            raise InputError(unknown("parameter", name, model.parameters))
        values = [real_numbers(row, name, None if samples is None else 2) for name, row in parameters.items()]
        count = math.prod(map(len, values)) if samples is None else whole_number(samples, "samples", MOST_DESIGNS)
        if not 0 < count <= MOST_DESIGNS:
            raise InputError(f"the study has {count:,} designs. Give from 1 to {MOST_DESIGNS:,}.")
        is_cycle = None
        if inputs is None:
            geared = {name: row for name, row in zip(parameters, values) if sets_a_ratio(model, name)}
            inputs, is_cycle = working_inputs(model, 72, _ratios(geared, samples is not None) if geared else ())
        inputs = as_columns(plan, inputs, "inputs").T
        if not callable(measure):
            output = measure or topology_of(model).likely_output()
            measure = _Summary(output, DEGREE if is_an_angle(model, output) else 1.0, is_cycle)
    seeded(seed)
    require_new(Path(path))
    if isinstance(measure, _Summary):
        measured = Measure(model, tuple(parameters), measure)
    else:
        measured = Measure.of_user(model, tuple(parameters), measure, len(inputs))
    work, assembled = partial(_rows, measured, inputs, values, count, None if samples is None else seed), 0
    with (
        stage("studying"),
        replacing(Path(path)) as write,
        closing(each(work, range(0, count, _CHUNK), workers)) as chunks,
    ):
        for first, (text, found) in chunks:
            write(text.encode())
            assembled += found
            report_share(min(first + _CHUNK, count), count, "designs")
    return assembled


@dataclass(frozen=True)
class _Summary:
    output: str
    unit: float
    is_cycle: bool | None
    """None where the user gave the inputs. The extremes are then those among the poses, and not between them."""

    def __call__(self, motion: Motion) -> dict[str, Array]:
        least = jnp.array([TURN / 4, *(-self._greatest(-row) for row in transmission_angles(motion).values())]).min()
        output = value_of(motion, self.output)
        stroke = self._greatest(output) + self._greatest(-output)
        return {"transmission": jnp.maximum(least, 0.0) / DEGREE, "stroke": stroke / self.unit}

    def _greatest(self, values: Array) -> Array:
        if self.is_cycle is None:
            return values.max()
        comes_back = abs(values[-1] - values[0]) <= 2 * abs(jnp.diff(values)).max()
        return summit(values, self.is_cycle & comes_back)


def _ratios(values: Mapping[str, Array], are_ends: bool) -> Iterator[dict[str, float]]:
    """Every combination of the values. Of a range that is drawn from at random, one value stands for all."""
    rows = [[low + (high - low) / math.pi] for low, high in values.values()] if are_ends else values.values()
    return (dict(zip(values, combination)) for combination in product(*rows))


def _rows(
    measure: Measure, inputs: Array, values: list[Array], count: int, seed: int | None, first: int
) -> tuple[str, int]:
    """A chunk of the table, and how many of its designs assemble. The results of the others are left empty."""
    numbers = np.arange(first, min(first + _CHUNK, count))
    if seed is None:
        designs = np.transpose([row[k] for row, k in zip(values, np.unravel_index(numbers, tuple(map(len, values))))])
    else:
        low, high = np.transpose(values)
        designs = low + (high - low) * np.random.default_rng([seed, first]).random((len(numbers), len(values)))
    results, ok = measure.of_batch(inputs, designs)
    if not isinstance(results, dict) or any(np.shape(column) != ok.shape for column in results.values()):
        raise InputError('the measure must give single numbers by name. Return them as {"height": …}.')
    table = np.column_stack([designs, *results.values()]).tolist()
    lines = [] if first else [as_csv([], [*measure.names, "ok", *results]).rstrip("\n")]
    for row, is_ok in zip(table, ok):
        cells = (repr(value) if is_ok and math.isfinite(value) else "" for value in row[len(values) :])
        lines.append(",".join([*map(repr, row[: len(values)]), str(int(is_ok)), *cells]))
    return "\n".join(lines) + "\n", int(ok.sum())
