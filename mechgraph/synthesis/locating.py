"""The poses in which a model, as it stands, comes nearest to a task's positions."""

from typing import Annotated

import numpy as np

from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.arithmetic import Array
from mechgraph.numerics.bisection import zoomed
from mechgraph.numerics.tolerances import HALF_PRECISION
from mechgraph.solver.circuit import Circuit
from mechgraph.solver.poses import solve_poses
from mechgraph.synthesis.measuring import misses, target, task_size
from mechgraph.synthesis.task import Task
from mechgraph.synthesis.travel import best_travel, circuit_of

_TURNS_SEARCHED = 2


def nearest_poses(task: Task) -> Annotated[Array, "coordinates positions"]:
    """(coordinates, positions), on the start's circuit. A position that another circuit meets exactly is put there."""
    mechanism = mechanism_of(task.model)
    if len(mechanism.plan.inputs) != 1:
        return _at_given_inputs(mechanism, task)
    circuit, gaps = circuit_of(mechanism, _TURNS_SEARCHED), []
    places = np.full(len(task._positions), circuit.curve.find(mechanism.start[:, None]).max(initial=0.0))
    for number, position in enumerate(task._positions):
        if any(not condition.order for condition in position.conditions) and (number or not task.drawn):
            places[number], gap = _nearest(mechanism, task, circuit, number, circuit.curve.at(places)[0])
            if gap > HALF_PRECISION:
                gaps.append(number)
    travel = best_travel(circuit, places)
    q = travel.circuit.at(travel.places)[0]
    for other in mechanism.circuits(0).circuits[1:] if gaps and mechanism.plan.is_closed_form else ():
        for number in gaps:
            place, gap = _nearest(mechanism, task, other, number, q)
            q[:, number] = other.curve.at(np.array([place]))[0][:, 0] if gap <= HALF_PRECISION else q[:, number]
    return q


def _nearest(mechanism: Mechanism, task: Task, circuit: Circuit, number: int, q: Array) -> tuple[float, float]:
    """The best place, and the miss there. Several are narrowed down, since a path may pass close to itself."""
    conditions = [condition for condition in task._positions[number].conditions if not condition.order]
    size, length = task_size(task, float(mechanism.system.size)), circuit.curve.length

    def gaps(places: Array) -> Array:
        series = {k: q[None, :, k, None] for k in (0, max(number - 1, 0))}
        series[number] = circuit.curve.at(places.ravel())[0][None]
        squares = (misses(mechanism, task, conditions, series, size) ** 2).sum(axis=0)
        return np.broadcast_to(squares**0.5, places.size).reshape(places.shape)

    places, reach = np.linspace(0, length, int(100 * length) + 2, retstep=True)
    values = np.pad(gaps(places), 1, constant_values=np.inf)
    dips = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] <= values[2:]))
    places = places[dips[np.argsort(values[1:-1][dips])[:12]]]
    places = zoomed(lambda trials: -gaps(trials.clip(0, length)), places, reach, 61, 7).clip(0, length)
    values = gaps(places)
    return float(places[values.argmin()]), float(values.min())


def _at_given_inputs(mechanism: Mechanism, task: Task) -> Array:
    """With several inputs, each goes where the task says, or else stays where it was."""
    plan, inputs = mechanism.plan, np.repeat(mechanism.inputs[:, None], len(task._positions), axis=1)
    for condition in task._conditions:
        for k, drive in enumerate(plan.inputs):
            if condition.sets(drive, 0):
                base = 0.0 if condition.base is None else inputs[k, condition.base]
                inputs[k, condition.position :] = base + target(task, condition) / mechanism.units[k]
    return solve_poses(plan, mechanism.system, mechanism.anchor, inputs).q
