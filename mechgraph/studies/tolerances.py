"""What errors in the parts do to a result: its sensitivities, three kinds of band, and how many parts jam."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np

from mechgraph.analysis.branches import inputs_at
from mechgraph.analysis.course import PROBES
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, as_columns, state_of, value_of
from mechgraph.analysis.names import quantities
from mechgraph.analysis.solving import reach
from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import padded
from mechgraph.errors import InputError, NoSolutionError, blaming, listed, unknown
from mechgraph.limits import whole_number
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.numerics.bisection import zoomed
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.parallel import Workers, each
from mechgraph.progress import report_share, stage
from mechgraph.studies.batches import BATCH, Measure
from mechgraph.studies.dimensioning import Dimension, dimensioned
from mechgraph.studies.inputs import working_inputs
from mechgraph.synthesis.reading import real_number
from mechgraph.synthesis.solving import seeded
from mechgraph.wording import figure, setting

_TAIL = 0.00135  # what lies beyond three standard deviations, on each side


class Tolerances(NamedTuple):
    """The arrays have the result's shape: (n, 2) for a point, and (n,) for an angle or a travel."""

    inputs: Array
    nominal: Array
    dimensions: dict[str, float]
    """Each one's nominal value, in a file's units."""
    limits: dict[str, float]
    sensitivity: dict[str, Array]
    """The result's derivative by each dimension."""
    worst_case: Array
    root_sum_square: Array
    """These two are half widths about the nominal, to first order."""
    low: Array
    high: Array
    """The band that holds 99.73% of the random parts that do not jam. It is the nominal if all do."""
    shares: dict[str, float]
    """Each dimension's share of the variance, over the whole result. The one that matters most is first."""
    jammed: float
    """The share of the random parts that do not reach all of the inputs."""


def tolerances(
    model: Model,
    limits: float | Mapping[str, float],
    output: str | Callable[[Motion], Array] | None = None,
    inputs: Any = None,
    *,
    samples: int = 2000,
    seed: int = 0,
    workers: Workers = None,
) -> Tolerances:
    """`limits` is one ± for every length, or one each for some parameters or some dimensions such as A-B.

    `output` names a point, link or joint, or is a function of the motion that is written with jax.numpy. By default it
    is P, or else the likely output. Random parts are normal, with each limit at three standard deviations.
    """
    plan, random = mechanism_of(model).plan, seeded(seed)
    with blaming(source_of(model)), stage("tolerances"):
        samples = whole_number(samples, "samples")
        inputs = as_columns(plan, working_inputs(model, 120).inputs if inputs is None else inputs, "inputs").T
        varied, dimensions, sizes = _varied(model, limits)
        exact, again = reach(model, inputs), reach(varied, inputs)
        if not exact.ok.all():
            raise NoSolutionError("the nominal design does not reach all of the inputs. Give inputs within its range.")
        if (
            not again.ok.all()
            or abs(np.subtract([*again.points.values()], [*exact.points.values()])).max()
            > DISTINCT * state_of(exact).system.size
        ):
            raise NoSolutionError("its start pose is singular, so no one assembly is meant. Start it elsewhere.")
        names = tuple(dimension.parameter for dimension in dimensions.values())
        if callable(output):
            measure = Measure.of_user(varied, names, output, len(inputs))
        else:
            quantities(model, output := output or ("P" if "P" in plan.points else topology_of(model).likely_output()))
            measure = Measure(varied, names, _Named(output))
        centre = np.array([varied.parameters[name] for name in names])
        slopes, nominal = measure.slopes(inputs, centre)

        parts = centre + sizes / 3 * random.normal(size=(samples, len(names)))
        found = []
        for _, (values, ok) in each(
            partial(measure.of_batch, inputs), np.array_split(parts, range(BATCH, samples, BATCH)), workers
        ):
            found.append(values[ok])
            report_share(min(len(found) * BATCH, samples), samples, "parts")
    working, effects = np.concatenate(found), abs(slopes) * sizes
    low, high = np.quantile(working, [_TAIL, 1 - _TAIL], axis=0) if len(working) else (nominal, nominal)
    variances = (effects**2).reshape(-1, len(names)).sum(axis=0)
    shares = sorted(zip(dimensions, (variances / (variances.sum() or 1.0)).tolist()), key=lambda pair: -pair[1])
    return Tolerances(
        exact.inputs,
        nominal,
        {name: dimension.nominal for name, dimension in dimensions.items()},
        dict(zip(dimensions, sizes.tolist())),
        dict(zip(dimensions, np.moveaxis(slopes, -1, 0))),
        effects.sum(axis=-1),
        np.linalg.norm(effects, axis=-1),
        low,
        high,
        dict(shares),
        1 - len(working) / samples,
    )


class Widest(NamedTuple):
    """The greatest half widths, to first order, between the inputs as well as at them. None if there is no bound."""

    worst_case: float | None
    root_sum_square: float | None
    notes: list[str]


def widest(model: Model, limits: float | Mapping[str, float], output: str, found: Tolerances) -> Widest:
    """`found` is the result of `tolerances` for the same arguments, at its default inputs."""
    varied, dimensions, sizes = _varied(model, limits)
    names = tuple(dimension.parameter for dimension in dimensions.values())
    measure, centre = Measure(varied, names, _Named(output)), np.array([varied.parameters[name] for name in names])
    rows = found.inputs.reshape(len(found.inputs), -1)

    def widths(first: Array) -> Annotated[Array, "2 inputs"]:
        """(2, inputs), at some values of the first input. They are padded to the number already compiled for."""
        inputs = np.column_stack([padded(first, len(rows)), rows[:, 1:]])
        effects = abs(measure.slopes(inputs, centre)[0]).reshape(len(rows), -1, len(names))[: len(first)] * sizes
        return np.linalg.norm([effects.sum(axis=-1), np.linalg.norm(effects, axis=-1)], axis=-1)

    def is_growing(band: Array) -> bool:
        return not band[-1] <= 3 * band[-2]

    def refined(band: int) -> float:
        def width(inputs: Array) -> Array:
            return widths(inputs[0].clip(low, high))[band, None]

        inputs, sampled = rows[:, 0], width(rows[None, :, 0])
        scale, step = sampled.max() or 1.0, np.diff(inputs).max()
        best = zoomed(lambda trials: width(trials) / scale, inputs[sampled.argmax(axis=1)], step, len(rows), rounds=3)
        return width(best[None]).item()

    if not model.inputs:
        return Widest(float(np.linalg.norm(found.worst_case)), float(np.linalg.norm(found.root_sum_square)), [])
    circuit, drive = mechanism_of(model).circuit(0), topology_of(model).inputs[0]
    margin = (rows[1, 0] - rows[0, 0]) * circuit.turns_fully
    low, high = rows[0, 0] - margin, rows[-1, 0] + margin
    notes = []
    if not circuit.turns_fully:
        ends = [figure(end, drive.is_angle) for end in (low, high)]
        cause = " Nearer to a dead centre, errors grow without bound." if circuit.dead_centres.size else ""
        notes.append(f"{drive.name} is taken from {ends[0]} to {ends[1]}.{cause}")
    for value in inputs_at(circuit, circuit.curve.change_points()):
        beside = value + mechanism_of(model).units[0] * PROBES
        if (circuit.turns_fully or low <= value <= high) and is_growing(widths(beside)[0]):
            notes.append(
                f"At {setting([drive], [value])} there is a change point, where parts with errors jam or take the "
                "other way. There is no bound on how far they stray."
            )
            return Widest(None, None, notes)
    return Widest(refined(0), refined(1), notes)


def _varied(model: Model, limits: float | Mapping[str, float]) -> tuple[Model, dict[str, Dimension], Array]:
    """The model to vary, its dimensions, and the limit of each."""
    given = {name: _limit(v, name) for name, v in limits.items()} if isinstance(limits, Mapping) else None
    if given and given.keys() <= model.parameters.keys():
        varied, dimensions = (
            model,
            {name: Dimension(name, value, False) for name, value in model.parameters.items() if name in given},
        )
    else:
        varied, dimensions = dimensioned(model)
    if given is None:
        return varied, dimensions, _limit(limits, "the limit") * np.array([not d.is_angle for d in dimensions.values()])
    given = {name if name in dimensions else "-".join(name.split("-")[::-1]): limit for name, limit in given.items()}
    for name in given.keys() - dimensions.keys():
        if name in model.parameters:
            raise InputError(f"{name} is a parameter. Name only parameters, or only some of {listed(dimensions)}.")
        raise InputError(unknown("dimension", name, [*dimensions, *model.parameters]))
    return varied, dimensions, np.array([given.get(name, 0.0) for name in dimensions])


def _limit(value: Any, name: str) -> float:
    if (limit := real_number(value, name)) < 0:
        raise InputError(f"{name} has the tolerance {limit:g}. Give its size, which is 0 or more.")
    return limit


@dataclass(frozen=True)
class _Named:
    name: str

    def __call__(self, motion: Motion) -> Array:
        quantity, *others = quantities(motion.model, self.name)
        return motion.points[quantity.point] if others else value_of(motion, self.name)
