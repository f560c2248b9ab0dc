"""How far given poses are from a task's conditions, by the analysis code alone."""

from collections.abc import Iterable, Mapping
from typing import Annotated

import numpy as np

from mechgraph.analysis.mechanism import Mechanism
from mechgraph.arithmetic import Array, wrapped
from mechgraph.model.model import dimensions_of
from mechgraph.numerics.series import compose
from mechgraph.solver.expansion import Path, driven_path, expand, point_series
from mechgraph.solver.gauges import row_of
from mechgraph.solver.system import locate
from mechgraph.synthesis.conditions import Condition, Position
from mechgraph.synthesis.task import Task


def task_size(task: Task, fallback: float) -> float:
    """The farthest that the task moves a point along x or y."""
    values: dict[str, list[float]] = {}
    for condition in task._conditions:
        if not (condition.order or condition.is_angle) and len(condition.terms) == 1:
            values.setdefault(condition.terms[0].quantity.name, []).append(target(task, condition))
    return max((float(np.ptp(row)) for row in values.values()), default=0.0) or fallback


def target(task: Task, condition: Condition) -> float:
    return condition.unit * float(condition.value.evaluate(dimensions_of(task.model).parameters))


def misses(
    mechanism: Mechanism, task: Task, conditions: Iterable[Condition], series: Mapping[int, Array], size: float
) -> Annotated[Array, "conditions poses"]:
    """(conditions, poses), in sizes and radians. `series` has (orders, coordinates, poses) for each position."""
    plan, system = mechanism.plan, mechanism.system
    points = {
        position: point_series(plan, system, terms)
        if len(terms) > 1
        else {name: [point.x + 1j * point.y] for name, point in locate(plan, system, terms[0]).items()}
        for position, terms in series.items()
    }
    rows = []
    for condition in conditions:
        miss, clock = -target(task, condition), task._positions[condition.position].clock
        for position, order, (_, variable, point, axis, *_), weight in condition.terms:
            if variable:
                value = row_of(plan, variable) @ series[position][order] * (1.0 if variable.is_angle else system.size)
            else:
                value = (points[position][point][order] / 1j**axis).real
            miss = miss + weight * value
        miss = miss * (size**condition.order if clock and not clock.is_angle else 1.0)
        rows.append(miss / size if not condition.is_angle else miss if condition.order else wrapped(miss))
    return np.array(np.broadcast_arrays(*rows))


def errors(mechanism: Mechanism, task: Task, q: Array) -> Array:
    """The largest miss at each position. A derivative's is measured against its own size, if that is larger."""
    series = {j: _series(mechanism, task, position, q[:, j, None]) for j, position in enumerate(task._positions)}
    size, worst = task_size(task, float(mechanism.system.size)), np.zeros(len(series))
    with np.errstate(all="ignore"):
        for condition, miss in zip(task._conditions, misses(mechanism, task, task._conditions, series, size)):
            pace = abs(series[condition.position][condition.order]).max() if condition.order else 1.0
            worst[condition.position] = np.maximum(worst[condition.position], abs(miss).max() / max(pace, 1.0))
    return np.nan_to_num(worst, nan=1.0, posinf=1.0)


def _series(mechanism: Mechanism, task: Task, position: Position, q: Array) -> Array:
    """The motion about a pose in the position's own time: by its clock first, and then through the clock's rates."""
    plan, system, clock = mechanism.plan, mechanism.system, position.clock
    if clock is None:
        return q[None]

    def given(variable: object, order: int) -> float:
        found = (c for c in position.conditions if c.sets(variable, order))  # type: ignore[arg-type]
        return next((target(task, condition) for condition in found), 0.0)

    if any(clock[1:] == drive[1:] for drive in plan.inputs):
        rates = np.array([given(drive, 1) for drive in plan.inputs]) / mechanism.units / given(clock, 1)
        path = Path(system.drives[..., None], rates[:, None], plan.stages)
    else:
        path = driven_path(plan, system, 0, row_of(plan, clock)[:, None] * (1.0 if clock.is_angle else system.size))
    time = np.array([0.0, *(given(clock, order) for order in range(1, position.order + 1))])
    return compose(expand(plan, system, q, path, position.order).series, time)


def given_places(task: Task) -> dict[tuple[str, int], tuple[float, float]]:
    """The places that the task gives outright, by point and position."""
    found: dict[tuple[str, int], dict[int, float]] = {}
    for condition in task._conditions:
        (position, order, quantity, _), *others = condition.terms
        if not (others or order or quantity.variable):
            found.setdefault((quantity.point, position), {})[quantity.axis] = target(task, condition)
    return {key: (xy[0], xy[1]) for key, xy in found.items() if len(xy) == 2}
