"""The ends of an output's stroke and of the input's range, as pure functions of the parameters.

`events` lists everything on every circuit, so its results have no fixed shape. These do, and can be differentiated.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, checked, motion_of
from mechgraph.analysis.names import drive_number, named_row
from mechgraph.analysis.parameters import resized, scalars, sets_a_ratio
from mechgraph.arithmetic import TURN, Array, Number, namespace
from mechgraph.compiled.kernels import is_traced, require_float64, without_derivatives
from mechgraph.errors import InputError, blaming
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.solver.circuit import POSES_PER_TURN
from mechgraph.solver.gearing import fastest_gearing, turns_in_cycle
from mechgraph.solver.landmarks import stops
from mechgraph.solver.poses import solve_poses
from mechgraph.solver.system import input_units

_STEPS, _MOST_STEPS = 360, 200_000
"""Each way from the middle of the range."""
_SPARE = 8
_COARSEST = 4
"""With this many times too few steps, there are still twelve to each turn of the fastest link."""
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

    It works under jit, vmap and grad. The output's extremes are its limits, or else ends of that range.
    Under jit or vmap, the limits are not `ok` if a gear ratio makes the cycle many times longer than the model's own.
    """
    mechanism = mechanism_of(model)
    plan, drive = mechanism.plan, mechanism.plan.inputs[drive_number(model, mechanism.plan, None)]
    row, is_angle = named_row(model, plan, topology_of(model).likely_output() if output is None else output)
    if is_traced(parameters, between):
        require_float64()
    with blaming(source_of(model)):
        if between is not None and np.shape(between) != (2,):
            raise InputError("between is a range of the input. Give its two ends.")
        changes = scalars(parameters)
        sized = resized(mechanism, changes)
    system, xp = sized.system, jnp if is_traced(parameters, between) else np
    fixed = without_derivatives(system)
    period = TURN * xp.maximum(turns_in_cycle(plan, fixed), 1) if drive.is_angle else _TRAVEL
    ends = (
        sized.inputs[0] + period * np.array([-1, 1])
        if between is None
        else xp.sort(xp.asarray(between, float)) / input_units(plan, system)[0]
    )

    # Traced values cannot set the number of samples. The model's own do, with room to spare if a ratio is among them.
    span = without_derivatives(ends[1] - ends[0])
    needed = POSES_PER_TURN * fastest_gearing(plan, fixed, row) * span / TURN * drive.is_angle
    if is_traced(needed):
        spare = _SPARE if any(sets_a_ratio(model, name) for name in changes) else 1
        turns = 2 * max(turns_in_cycle(plan, mechanism.system), 1) * fastest_gearing(plan, mechanism.system, row)
        middle = max(_STEPS, math.ceil(POSES_PER_TURN * turns / 2)) * spare
    else:
        middle = max(_STEPS, math.ceil(needed / 2))
    middle = min(middle, _MOST_STEPS)
    if not is_traced(needed) and needed > _COARSEST * middle:
        with blaming(source_of(model)):
            raise InputError("its gears turn too often in this range to find the extremes. Give a shorter `between`.")
    shares = np.linspace(0, 1, 2 * middle + 1)
    inputs = xp.where(
        np.arange(len(plan.inputs))[:, None] == 0, ends[0] + shares * (ends[1] - ends[0]), sized.inputs[:, None]
    )
    usable = sized.usable & (needed <= _COARSEST * middle)
    poses = solve_poses(
        plan, fixed, *without_derivatives((sized.anchor._replace(winds=False, stands=True), inputs, usable))
    )
    q, ok = xp.asarray(poses.q), poses.ok  # a pose that is not reached stands at the dead centre before it
    turns_fully = ok.all() & drive.is_angle & (between is None)

    values, is_used = row @ q, ~turns_fully | (shares >= 0.5)
    picks = xp.stack([xp.where(is_used, values, np.inf).argmin(), xp.where(is_used, values, -np.inf).argmax()])
    returns = turns_fully & (abs(values[-1] - values[middle]) < DISTINCT)
    is_end = ((picks == 0) | (picks == len(shares) - 1) | (turns_fully & (picks == middle))) & ~returns
    picks = xp.concatenate([picks, np.array([0, len(shares) - 1])])
    stopping = xp.where(
        ok[picks], row[:, None] * ~xp.concatenate([is_end, np.ones(2, bool)]), mechanism.system.drives[0][:, None]
    )
    q, found = stops(plan, system, q[:, picks], stopping, inputs[:, picks])
    found = found & ok.any() & xp.concatenate([np.ones(2, bool), ~ok[picks[2:]]])

    motion = motion_of(mechanism, plan, system, checked(plan, system, q)._replace(ok=found), parameters=changes)
    out = namespace(q).mod(system.drives[0] @ (q[:, 1] - q[:, 0]), period)
    out = xp.where(returns & (out > 0), out, period / 2)
    stroke = row @ (q[:, 1] - q[:, 0]) * (1.0 if is_angle else system.size)
    ratio = xp.maximum(out, period - out) / xp.minimum(out, period - out)
    return Extremes(motion[:2], motion[2:], stroke, ratio, turns_fully)
