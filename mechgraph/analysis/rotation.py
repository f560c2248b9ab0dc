"""The values of one parameter at which the input turns fully: Grashof's criterion, for any mechanism."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.drawing import Drawing
from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parameters import sets_a_ratio
from mechgraph.arithmetic import TURN, Array
from mechgraph.errors import InputError, blaming, unknown
from mechgraph.limits import whole_number
from mechgraph.model.model import Model, dimensions_at, source_of
from mechgraph.numerics.bisection import bisected
from mechgraph.numerics.tolerances import LAST_DIGIT, NEGLIGIBLE, ROUNDING
from mechgraph.progress import report, stage
from mechgraph.solver.assembly import search
from mechgraph.solver.circuit import Circuit
from mechgraph.solver.jacobians import SINGULAR, growth_at
from mechgraph.solver.stops import within_ranges
from mechgraph.solver.system import build_system, input_units
from mechgraph.solver.tracing import trace

_PROBE = 0.7  # any value of the input will do. This one is no axis of symmetry.
_PRECISION = 1e-10
_NARROWEST = 1e-5  # of two steps of the grid: the least range or gap that is looked for between samples


class Rotation(NamedTuple):
    ranges: tuple[tuple[float, float], ...]
    """Of the parameter, in the file's units. One that reaches an end of `searched` may go on beyond it."""
    searched: tuple[float, float]
    notes: tuple[str, ...]


def full_rotation(
    model: Model,
    parameter: str,
    low: float | None = None,
    high: float | None = None,
    *,
    samples: int = 48,
    drive: str | None = None,
) -> Rotation:
    """The ranges of a parameter over which the input turns fully on some circuit.

    The search runs from `low` to `high`. By default that is from 0 to 360° for an angle. For a length it is up to three
    times the mechanism's size, or three times the parameter's value if that is more.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    mechanism = mechanism_of(model)
    model, plan, number = mechanism.model, mechanism.plan, drive_number(model, mechanism.plan, drive)
    with blaming(source_of(model)):
        if parameter not in model.parameters:
            raise InputError(unknown("parameter", parameter, model.parameters))
        if not plan.inputs[number].is_angle:
            raise InputError(f"the input {plan.inputs[number].name} is a travel, and cannot turn. Drive a link.")
        usual = _usual_range(mechanism, parameter)
        low, high = usual[0] if low is None else low, usual[1] if high is None else high
        if not -np.inf < low < high < np.inf:
            raise InputError(f"the range from {low} to {high} is empty or not finite. Give the lower end first.")
    doubts: dict[str, None] = {}

    def clearances(value: float) -> Iterator[float]:
        """One for each circuit. It is positive if the input turns fully, and nears zero where that is to change."""
        report(f"{parameter} = {value:.6g}")
        dimensions = dimensions_at(model, {parameter: np.float64(value)})
        if not dimensions.valid:
            return iter([-10.0])
        system = build_system(plan, dimensions)
        inputs = mechanism.inputs * mechanism.units / input_units(plan, system)
        inputs[number] = _PROBE
        with blaming(source_of(model)):
            result = search(plan, system, inputs[:, None], Drawing(plan, system, dimensions).guess)
        doubts.update(dict.fromkeys(result.doubts))
        if result.failed is not None:
            return iter([-1 - float(result.found.gaps[result.failed, 0])])
        seeds = result.found.q[:, growth_at(plan, system, result.found.q) < SINGULAR]
        seeds = seeds[:, within_ranges(plan, system, seeds)]
        return (_clearance(trace(plan, system, number, seed)) for seed in seeds.T)

    @cache
    def clearance(value: float) -> float:
        return max(clearances(value), default=-1.0)

    def turns_fully(value: Array) -> bool:
        return any(own > 0 for own in clearances(float(value)))

    with stage("finding where the input turns fully"):
        # Off the round values, where a change point or a link of no length would mislead.
        grid = np.linspace(low, high, whole_number(samples, "samples") + 1)
        values = list(grid + NEGLIGIBLE * (high - low) * np.append(np.ones(samples), -1))
        # A range or a gap narrower than the grid shows as a clearance that comes toward zero and goes back.
        for a, b, c in zip(values[:-2], values[1:-1], values[2:]):
            sense = np.sign(clearance(b))
            if 0 < sense * clearance(b) < min(sense * clearance(a), sense * clearance(c)) - NEGLIGIBLE:
                options = {"xatol": _NARROWEST * (c - a)}
                values.append(minimize_scalar(lambda x, s=sense: s * clearance(x), bounds=(a, c), options=options).x)
        values.sort()
        edges = [low] if clearance(values[0]) > 0 else []
        for a, b in pairwise(values):
            if (turns := clearance(a) > 0) != (clearance(b) > 0):
                halvings = math.ceil(math.log2((b - a) / (_PRECISION * (high - low))))
                edges.append(float(bisected(turns_fully, *((a, b) if turns else (b, a)), halvings + 1)))
        if clearance(values[-1]) > 0:
            edges.append(high)

    notes = [f"The range was sampled in {samples} steps, and refined wherever a change came near."]
    notes += [f"A circuit may have been missed, because {doubt}." for doubt in doubts]
    return Rotation(tuple(zip(edges[::2], edges[1::2])), (low, high), tuple(notes))


def is_angle_parameter(model: Model, parameter: str) -> bool:
    """Whether the parameter changes the mechanism, and 360 more of it does not."""
    first, other, turned = (_numbers_at(model, parameter, step) for step in (0.0, 1.0, 360.0))
    return not np.allclose(first, other, rtol=ROUNDING, atol=0) and np.allclose(
        first, turned, atol=NEGLIGIBLE * abs(first).max()
    )


def _numbers_at(model: Model, parameter: str, step: float) -> Array:
    """Every number that the geometry rests on, with each angle as a rotor."""
    found = dimensions_at(model, {parameter: np.float64(model.parameters[parameter] + step)})
    offsets = [np.exp(1j * own.offset) if own.is_angle else own.offset for own in found.relations]
    places = [place for frame in found.frames.values() for place in frame.values()]
    if found.topology.is_spatial:
        places = [
            part for table in (*found.solids.shapes.values(), found.solids.axes) for at in table.values() for part in at
        ]
    return np.array([*places, *offsets, *(weight for own in found.relations for _, weight in own.terms)])


def _usual_range(mechanism: Mechanism, parameter: str) -> tuple[float, float]:
    model, value = mechanism.model, mechanism.model.parameters[parameter]
    if is_angle_parameter(model, parameter):
        return 0.0, 360.0
    reach = 3 * max(1.0 if sets_a_ratio(model, parameter) else float(mechanism.system.size), abs(value))
    return -reach if value < 0 else 0.0, reach


def _clearance(circuit: Circuit) -> float:
    """For a circuit that turns fully, how far it stays from a dead centre. For another, how much of a turn it lacks."""
    if circuit.turns_fully:
        return float(1 / growth_at(circuit.plan, circuit.system, circuit.q).max())
    row = circuit.system.drives[circuit.drive]
    lacking = 1 - np.ptp(row @ circuit.q) / TURN
    return -float(lacking) if lacking > 0 else min(float((row @ circuit.tangent).min()), -LAST_DIGIT)
