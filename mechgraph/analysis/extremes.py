"""The ends of an output's stroke and of the input's range, as pure functions of the parameters.

`events` lists everything on every circuit, so its results have no fixed shape. These do, and can be differentiated.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, checked, motion_of
from mechgraph.analysis.names import drive_number, named_gauge
from mechgraph.analysis.parameters import resized, scalars, sets_a_ratio
from mechgraph.analysis.ranges import has_other_stops, input_ranges, passes_stops
from mechgraph.arithmetic import TURN, Array, Number, namespace
from mechgraph.compiled.kernels import is_traced, require_float64, without_derivatives
from mechgraph.errors import InputError, blaming
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.solver.circuit import POSES_PER_TURN
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.gearing import fastest_gearing, turns_in_cycle
from mechgraph.solver.landmarks import AT_INPUT, DEAD_CENTRE, LIMIT, ON_STOP, landmarks
from mechgraph.solver.poses import solve_poses
from mechgraph.solver.stops import stops_near
from mechgraph.solver.system import input_units

_STEPS, _MOST_STEPS = 360, 200_000
"""Each way from the middle of the range."""
_SPARE = 8
_COARSEST = 4
"""With this many times too few steps, there are still twelve to each turn of the fastest link."""
_NEAR = 0.3
"""A limit that is further than this from its sample may be on another branch."""
_TRAVEL = 5.0  # in sizes, each way


class Extremes(NamedTuple):
    limits: Motion
    """Two poses: where the output is least, and where it is greatest."""
    dead_centres: Motion
    """Two poses: where the input is least, and where it is greatest. One that does not exist is not `ok`."""
    stroke: Array
    time_ratio: Array
    """The slow stroke's share of a cycle over the quick one's. It is 1 unless the input turns fully."""
    turns_fully: Number


def extremes(
    model: Model, output: str | None = None, parameters: Mapping[str, Number] | None = None, *, between: Any = None
) -> Extremes:
    """On the start pose's branch, as far as the first input can drive it, or only `between` two of its values.

    It works under jit, vmap and grad. The output's extremes are its limits, or else ends of that range, such as stops.
    Under jit or vmap, the limits are not `ok` if a gear ratio makes the cycle many times longer than the model's own.
    """
    mechanism = mechanism_of(model)
    plan, drive = mechanism.plan, mechanism.plan.inputs[drive_number(model, mechanism.plan, None)]
    if is_traced(parameters, between):
        require_float64()
    with blaming(source_of(model)):
        if between is not None and np.shape(between) != (2,):
            raise InputError("between is a range of the input. Give its two ends.")
        changes = scalars(parameters)
        sized = resized(mechanism, changes)
        system, xp = sized.system, jnp if is_traced(parameters, between) else np
        fixed = without_derivatives(system)
        gauge = named_gauge(model, plan, system, topology_of(model).likely_output() if output is None else output)
        period = TURN * xp.maximum(turns_in_cycle(plan, fixed), 1) if drive.is_angle else _TRAVEL
        low, high = (end[0] for end in input_ranges(plan, system))
        is_ranged = topology_of(model).range_number(drive) is not None
        if between is not None:
            ends = xp.clip(xp.sort(xp.asarray(between, float)) / input_units(plan, system)[0], low, high)
        else:
            ends = xp.stack([low, high]) if is_ranged else sized.inputs[0] + period * np.array([-1, 1])
        middle, is_fine = _steps(mechanism, gauge._replace(system=fixed), ends, changes)

    shares, is_first = np.linspace(0, 1, 2 * middle + 1), np.arange(len(plan.inputs))[:, None] == 0
    inputs = xp.where(is_first, ends[0] + shares * (ends[1] - ends[0]), sized.inputs[:, None])
    anchor, samples, usable = without_derivatives((sized.anchor, inputs, sized.usable & is_fine))
    poses = solve_poses(plan, fixed, anchor._replace(winds=False, stands=True), samples, usable)
    q, ok = xp.asarray(poses.q), poses.ok  # a pose that is not reached stands at the dead centre before it
    is_stopped = np.zeros(len(shares), bool)
    if has_other_stops(plan):
        is_stopped = ~passes_stops(plan, fixed, anchor, sized.inputs, samples, q, middle / _STEPS)
    turns_fully = (ok & ~is_stopped).all() & drive.is_angle & (between is None and not is_ranged)

    # The two ends of the motion, and the samples between them at which the output is least and greatest.
    is_used = ~is_stopped & (~turns_fully | (shares >= 0.5))
    values, first, last = gauge._replace(system=fixed).at(q), is_used.argmax(), len(shares) - 1 - is_used[::-1].argmax()
    picks = [xp.where(is_used, values, np.inf).argmin(), xp.where(is_used, values, -np.inf).argmax(), first, last]
    marks = xp.where(ok[xp.stack(picks[2:])], AT_INPUT, DEAD_CENTRE)
    if plan.stops:
        beyond = xp.stack([xp.maximum(first - 1, 0), xp.minimum(last + 1, len(shares) - 1)])
        nearest = stops_near(plan, fixed, anchor.q).clearances(q[:, beyond]).argmin(axis=0)
        marks = xp.where(is_stopped[beyond], ON_STOP + nearest, marks)
    picked, marks = xp.stack(picks), xp.concatenate([np.full(2, LIMIT), marks])
    refined, found = landmarks((plan, gauge.quantity), system, q[:, picked], marks, inputs[:, picked])

    # A limit counts if it lies between the ends, or anywhere if the output comes back.
    returns = turns_fully & (abs(values[-1] - values[middle]) < DISTINCT)
    at, heights = without_derivatives((system.drives[0] @ refined, gauge.at(refined)))
    is_near = largest((without_derivatives(refined) - q[:, picked])[plan.looped]) < _NEAR
    counts = found & xp.where(np.arange(4) < 2, returns | (is_near & (at[2] <= at) & (at <= at[3])), ~returns)
    least, greatest = xp.where(counts, heights, np.inf).argmin(), xp.where(counts, heights, -np.inf).argmax()
    order = xp.concatenate([xp.stack([least, greatest]), np.array([2, 3])])
    is_sound = xp.stack([counts.any() & (returns | found[2:].all())] * 2 + list(found[2:] & (marks[2:] == DEAD_CENTRE)))
    q = refined[:, order]
    poses = checked(plan, system, q)._replace(ok=is_sound & (ok & is_used).any())
    motion = motion_of(mechanism, plan, system, poses, parameters=changes)

    out = namespace(q).mod(system.drives[0] @ (q[:, 1] - q[:, 0]), period)
    out, (lowest, highest) = xp.where(returns & (out > 0), out, period / 2), gauge.at(q[:, :2])
    ratio = xp.maximum(out, period - out) / xp.minimum(out, period - out)
    return Extremes(motion[:2], motion[2:], (highest - lowest) * gauge.unit, ratio, turns_fully)


def _steps(mechanism: Mechanism, gauge: Gauge, ends: Array, changes: Mapping[str, Number]) -> tuple[int, Number]:
    """The number of samples each way from the middle, and whether that is enough for the fastest link.

    Traced values cannot set it. The model's own then do, with room to spare if a ratio is among the changes.
    """
    plan, own = mechanism.plan, mechanism.system
    row = np.ones(plan.width) if gauge.row is None else gauge.row
    span = without_derivatives(ends[1] - ends[0])
    needed = POSES_PER_TURN * fastest_gearing(plan, gauge.system, row) * span / TURN * plan.inputs[0].is_angle
    if is_traced(needed):
        spare = _SPARE if any(sets_a_ratio(mechanism.model, name) for name in changes) else 1
        turns = 2 * max(turns_in_cycle(plan, own), 1) * fastest_gearing(plan, own, row)
        steps = min(max(_STEPS, math.ceil(POSES_PER_TURN * turns / 2)) * spare, _MOST_STEPS)
    elif needed > _COARSEST * (steps := min(max(_STEPS, math.ceil(needed / 2)), _MOST_STEPS)):
        raise InputError("its gears turn too often in this range to find the extremes. Give a shorter `between`.")
    return steps, needed <= _COARSEST * steps
