"""The inputs over which a study or a tolerance band is taken, where the user gives none."""

import math
from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.parameters import resized
from mechgraph.analysis.solving import reach, sweep
from mechgraph.arithmetic import TURN, Array
from mechgraph.errors import InputError, listed
from mechgraph.model.model import Model, is_an_angle
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE
from mechgraph.solver.circuit import POSES_PER_TURN
from mechgraph.solver.gearing import LONGEST_PERIOD, fastest_gearing, turns_in_cycle

_MOST_POSES = 2400


class Working(NamedTuple):
    inputs: Array
    """Evenly spaced."""
    is_cycle: bool


def working_inputs(model: Model, steps: int, ratios: Iterable[Mapping[str, float]] = ()) -> Working:
    """A whole cycle of the first input. If that rocks or slides, the middle nine tenths of its range.

    An end of the input's own range is the same for every design, and is gone right up to.
    There are more than `steps` if the fastest link needs them. `ratios` has other values of the parameters that set
    gear ratios, and the cycle is then one that all of those share.
    """
    if not model.inputs:
        return Working(sweep(model, steps).inputs, True)
    mechanism = mechanism_of(model)
    fastest = mechanism.circuit(0).fastest_link[1] if mechanism.plan.geared else 1.0
    inputs = sweep(model, 360).inputs
    rows, along = inputs.reshape(len(inputs), -1), np.eye(1, len(model.inputs))
    is_stopped = mechanism.plan.stops and not mechanism.turns_fully
    if (
        not is_stopped
        and (np.diff(rows[:, 0]) > 0).all()
        and np.ptp(rows[:, 0]) > 0.9 * TURN
        and is_an_angle(model, model.inputs[0])
    ):
        turns = (rows[1, 0] - rows[0, 0]) * len(rows) / TURN
        if ratios:
            shared, gearing = _shared_cycle(model, ratios)
            turns, fastest = shared, shared * gearing
        steps = _enough(steps, fastest)
        return Working(rows[0] + TURN * turns / steps * np.arange(steps)[:, None] * along, True)
    rows = rows[:1] + np.linspace(rows[:, 0].min() - rows[0, 0], rows[:, 0].max() - rows[0, 0], 721)[:, None] * along
    first, last = rows[reach(model, rows).ok][[0, -1]]
    ends = np.array([first[0], last[0]]) / mechanism.units[0]
    below, above = np.where(abs(ends - mechanism.input_range) < NEGLIGIBLE, 0.0, 0.05)
    return Working(first + np.linspace(below, 1 - above, _enough(steps, fastest))[:, None] * (last - first), False)


def _enough(steps: int, turns: float) -> int:
    """Where that would be too many, a prime number of poses, which no gear keeps step with."""
    if (needed := math.ceil(turns * POSES_PER_TURN - DISTINCT)) <= _MOST_POSES:
        return max(steps, needed)
    return next(n for n in count(_MOST_POSES) if round(turns) % n and all(n % k for k in range(2, math.isqrt(n) + 1)))


def _shared_cycle(model: Model, ratios: Iterable[Mapping[str, float]]) -> tuple[int, float]:
    """The turns of the input after which the loops of every design repeat, and the greatest gearing among them."""
    mechanism, turns, gearing = mechanism_of(model), 1, 1.0
    for values in ratios:
        system = resized(mechanism, {name: np.float64(value) for name, value in values.items()}).system
        turns = math.lcm(turns, int(turns_in_cycle(mechanism.plan, system)))
        gearing = max(gearing, fastest_gearing(mechanism.plan, system, np.zeros(mechanism.plan.width)))
        if not 0 < turns <= LONGEST_PERIOD:
            raise InputError(
                f"{listed(values)} sets a gear ratio, and the designs share no cycle of up to {LONGEST_PERIOD} turns. "
                "Vary it over simple fractions, or in Python give the inputs."
            )
    return turns, gearing
