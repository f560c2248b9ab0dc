"""Kinematic coefficients to any order, and the velocities, accelerations and jerks that they give."""

import math
from collections import Counter
from collections.abc import Set
from typing import Annotated, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mechgraph.analysis.motion import Motion, as_columns, opened
from mechgraph.analysis.names import drive_number, named_gauge
from mechgraph.arithmetic import Array, namespace
from mechgraph.compiled.control import where
from mechgraph.compiled.kernels import is_traced, is_worth_compiling, without_derivatives
from mechgraph.errors import InputError
from mechgraph.limits import MOST_NUMBERS, MOST_ORDER, at_most, whole_number
from mechgraph.numerics.series import compose, reverted
from mechgraph.solver.expansion import Expansion, Path, arc_path, coordinate_series, driven_path, expand
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.jacobians import SINGULAR, normalised, tangents
from mechgraph.solver.rates import rates_of_poses
from mechgraph.solver.system import input_units
from mechgraph.structure.layout import GROUND, weighted
from mechgraph.structure.plan import Plan

_LONG = 500
_COST = 20
"""Of a pose's coefficients in NumPy, against that of the pose."""
_CALLS = Counter[tuple[Plan, int, int]]()
_ARCS = WeakKeyDictionary[Motion, dict[int, Array]]()
"""Curvature, centres and ratios all start from one series, so that of a short motion is kept, for each input."""
_MOST_KEPT = 1000


class Derivatives(NamedTuple):
    """Index 0 is the first derivative. At a dead centre, whatever has no finite derivative is `inf`."""

    angles: dict[str, Annotated[Array, "order n"]]
    """(order, n) for each link."""
    travels: dict[str, Annotated[Array, "order n"]]
    """(order, n) for each slider, slot and cylinder."""
    points: dict[str, Annotated[Array, "order n axes"]]
    """(order, n, 2) for each point, or (order, n, 3) in space."""


def coefficients(motion: Motion, order: int = 1, *, wrt: str | None = None, drive: str | None = None) -> Derivatives:
    """The derivatives of every angle, travel and point, per radian or per unit length of `wrt`.

    `wrt` names any quantity, and is by default the input that moves. Of several inputs, that is `drive`,
    or else `wrt` itself, the motion's own drive or the first. The others are held.
    """
    plan, order = opened(motion)[0], whole_number(order, "order", MOST_ORDER)
    at_most(len(motion) * order * 5 * plan.width, MOST_NUMBERS, "such numbers", "Ask for fewer poses or orders.")
    is_plain = wrt is None and drive is None and len(plan.inputs) == 1 and order <= 3
    compiled = _compiled(motion, *np.eye(order, 1)[..., None]) if is_plain else None
    return compiled or _derivatives(motion, coefficient_series(motion, order, wrt, drive))


def coefficient_series(motion: Motion, order: int, wrt: str | None, drive: str | None) -> Expansion:
    plan, (system, q, heading, _) = opened(motion)
    is_input = any(wrt == other.name for other in plan.inputs)
    number = drive_number(motion.model, plan, drive or (wrt if is_input else motion.drive))
    if wrt is None or wrt == plan.inputs[number].name:
        path = _input_path(motion, np.eye(len(plan.inputs))[:, number, None])
    elif (row := (gauge := named_gauge(motion.model, plan, system, wrt)).row) is not None:
        path = driven_path(plan, system, number, row[:, None] * gauge.unit)
    else:
        return _by_gauge(arc_series(motion, order, plan.inputs[number].name), gauge)
    return expand(plan, system, q, path, order, heading)


def _by_gauge(along_arc: Array, gauge: Gauge) -> Expansion:
    """The same motion, as a series in a quantity that is not linear in the coordinates."""
    values, is_first = gauge.series(along_arc), (np.arange(len(along_arc)) == 1)[:, None]
    moves = abs(values[1]) > 1 / SINGULAR
    distance = reverted(where(moves, values, is_first) * gauge.unit)
    return Expansion(compose(along_arc, distance * moves), moves & np.ones(along_arc.shape[1:], bool))


def rates(motion: Motion, speed: Any, acceleration: Any = None, jerk: Any = None) -> Derivatives:
    """Velocity, acceleration and jerk, in that order, when the inputs have this speed, acceleration and jerk.

    Each is in radians or units of length, per second to its power: one value for each input, or a row for each pose.
    """
    plan, (system, q, heading, _) = opened(motion)
    given = {"speed": speed, "acceleration": acceleration, "jerk": jerk}
    zero = np.zeros(len(plan.inputs))
    speed, acceleration, jerk = (as_columns(plan, zero if v is None else v, name) for name, v in given.items())
    for name, values in zip(given, (speed, acceleration, jerk)):
        if values.shape[1] not in (1, len(motion)):
            raise InputError(f"{name} has {values.shape[1]} values for {len(motion)} poses. Give one, or one for each.")

    if compiled := _compiled(motion, speed, acceleration, jerk):
        return compiled

    def along(direction: Array, order: int) -> Expansion:
        return expand(plan, system, q, _input_path(motion, direction), order, heading)

    # The chain rule in Taylor terms. The mixed one, D²q(speed, acceleration), is a difference of two squares.
    steady, plus, minus = along(speed, 3), along(speed + acceleration, 2).series, along(speed - acceleration, 2).series
    second = steady.series[2] + along(acceleration, 1).series[1] / 2
    third = steady.series[3] + (plus[2] - minus[2]) / 4 + along(jerk, 1).series[1] / 6
    series = namespace(third).stack([*steady.series[:2], second, third])
    return _derivatives(motion, Expansion(series, steady.defined | along(np.eye(len(zero), 1), 1).defined))


def coordinate_rates(motion: Motion, speeds: Array, accelerations: Array) -> tuple[Array, Array, Any]:
    """The velocities and accelerations of the solver's coordinates, and the poses that have any."""
    plan, (system, q, heading, _) = opened(motion)
    steady, gaining = (
        expand(plan, system, q, _input_path(motion, direction), order, heading)
        for direction, order in ((speeds, 2), (accelerations, 1))
    )
    return steady.series[1], 2 * steady.series[2] + gaining.series[1], steady.defined.all(axis=0)


def arc_series(motion: Motion, order: int, drive: str | None) -> Array:
    """The series in distance along the motion, in the sense in which the input grows. Dead centres have one too."""
    plan, state = opened(motion)
    number = drive_number(motion.model, plan, drive or motion.drive)
    if is_traced(state) or namespace(state.q) is not np or len(motion) > _MOST_KEPT:
        return _arc_series(motion, order, number)
    if len((kept := _ARCS.setdefault(motion, {})).get(number, ())) <= order:
        kept[number] = _arc_series(motion, order, number)
    return kept[number][: order + 1].copy()


def _arc_series(motion: Motion, order: int, number: int) -> Array:
    plan, (system, q, heading, _) = opened(motion)
    xp = namespace(q)
    # What is built on this series does not depend on its pace, so the tangent needs no derivative.
    fixed, at, heading = without_derivatives((system, q, heading))
    tangent = tangents(plan, fixed, at, number)
    if heading is not None and motion.drive in (None, plan.inputs[number].name):
        known = normalised(plan, xp.where(fixed.drives[number] @ heading < 0, -heading, heading))
        tangent = xp.where(heading.any(axis=0), known, tangent)
    return expand(plan, system, q, arc_path(plan, system, number, tangent), order, tangent).series


def _compiled(motion: Motion, *rates: Array) -> Derivatives | None:
    """For a motion that is long enough to be worth compiling for, and has no pose near a singular one."""
    plan, (system, q, *_) = opened(motion)
    if len(motion) < _LONG or is_traced(system, q, rates) or plan.layout.topology.is_spatial:
        return None
    _CALLS[key := (plan, len(motion), len(rates))] += 1
    if not is_worth_compiling(len(motion), _CALLS[key], _COST):
        return None
    scaled = np.array(np.broadcast_arrays(*rates)) / input_units(plan, system)[:, None]
    if (table := rates_of_poses(plan, system, q, scaled)) is None:
        return None
    moving, layout = iter(table[plan.width :].reshape(-1, 2, *table.shape[1:]).transpose(0, 2, 3, 1)), plan.layout
    still = np.broadcast_to(0.0, (*table.shape[1:], 2))
    return Derivatives(
        {link: still[..., 0] if (k := layout.angle_of[link]) == GROUND else table[k] for link in motion.model.links},
        {name: table[k] * system.size for name, k in layout.shown_travels.items()},
        {name: next(moving) if plan.needs[name] else still for name in plan.points},
    )


def _input_path(motion: Motion, direction: Array) -> Path:
    plan, (system, *_) = opened(motion)
    return Path(system.drives[..., None], direction / input_units(plan, system)[:, None], plan.stages)


def _derivatives(motion: Motion, expansion: Expansion) -> Derivatives:
    plan, (system, *_) = opened(motion)
    series, defined = expansion
    xp, layout = namespace(series), plan.layout
    factorials = np.array([math.factorial(n) for n in range(1, len(series))], float)[:, None]

    def finished(terms: Array, needs: Set[int]) -> Array:
        is_defined = defined[np.array(sorted(needs), int)].all(axis=0) | ~motion.ok
        return xp.where(is_defined & xp.isfinite(terms[1:]), terms[1:] * factorials, xp.inf)

    with np.errstate(over="ignore", invalid="ignore"):
        rows, zero = series.swapaxes(0, 1), xp.zeros_like(series[:, 0])
        return Derivatives(
            {name: finished(weighted(row, rows, zero), row.keys()) for name, row in layout.shown_angles.items()},
            {name: finished(series[:, k] * system.size, {k}) for name, k in layout.shown_travels.items()},
            {
                name: xp.stack([finished(part, plan.needs[name]) for part in point], axis=-1)
                for name, point in coordinate_series(plan, system, series).items()
            },
        )
