"""Poses on request: at given inputs, round a whole circuit, or in every assembly."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from mechgraph.analysis.diagnosis import where_input_can_go
from mechgraph.analysis.mechanism import ELSEWHERE, Mechanism, mechanism_of, require_model
from mechgraph.analysis.motion import Motion, as_columns, motion_at, motion_of, state_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parameters import resized, scalars
from mechgraph.arithmetic import TURN, Array, Number, namespace
from mechgraph.compiled.kernels import is_traced, require_float64
from mechgraph.errors import InputError, NoSolutionError, blaming, counted
from mechgraph.limits import MOST_NUMBERS, MOST_STEPS, at_most, whole_number
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.circuit import LONGEST_REPEAT, POSES_PER_TURN, Circuit, Ending
from mechgraph.solver.poses import solve_poses
from mechgraph.solver.system import input_units
from mechgraph.wording import setting

FARTHEST_TURNS = 10_000
_FEWEST_POSES_PER_TURN = 8


def solve(model: Model, inputs: Any, parameters: Mapping[str, Number] | None = None, *, circuit: int = 0) -> Motion:
    """The poses at these input values, followed in order from the start pose.

    `inputs` is (n,) for one input and (n, inputs) for several, in radians or the model's units of length.
    `parameters` replaces some of the model's, in the file's units. A pose that cannot be reached is not `ok`.
    This is a pure function: it works under `jax.jit`, `jax.vmap` and `jax.grad`, in `inputs` and `parameters`.
    """
    return _solved(model, inputs, parameters, circuit, winds=True)


def reach(model: Model, inputs: Any, parameters: Mapping[str, Number] | None = None) -> Motion:
    """As `solve`, but 300° does not stand for −60°. So all poses are `ok` only if the input goes through them all."""
    return _solved(model, inputs, parameters, 0, winds=False)


def _solved(model: Model, inputs: Any, parameters: Mapping[str, Number] | None, circuit: int, winds: bool) -> Motion:
    mechanism = mechanism_of(model, circuit)
    if traced := is_traced(inputs, parameters):
        require_float64()
    with blaming(source_of(model)):
        columns = as_columns(mechanism.plan, inputs, "inputs")
        changes = scalars(parameters)
        _, system, anchor, _, usable = resized(mechanism, changes)
    targets = columns / input_units(mechanism.plan, system)[:, None]
    within = ~_beyond_reach(mechanism, targets).any(axis=0)
    targets = namespace(targets).where(within, targets, mechanism.inputs[:, None])
    route, anchor = None if traced or changes else mechanism.surveyed_route, anchor._replace(winds=winds)
    poses = (route and route.poses(targets)) or solve_poses(mechanism.plan, system, anchor, targets, usable)
    return motion_of(
        mechanism, mechanism.plan, system, poses._replace(ok=poses.ok & within), columns, parameters=changes
    )


def _beyond_reach(mechanism: Mechanism, targets: Array) -> Annotated[Array, "inputs poses"]:
    """(inputs, poses): values that are not finite, a cylinder's that are not positive, and angles too far to follow."""
    plan = mechanism.plan
    low = np.array([0.0 if plan.layout.topology.is_cylinder(drive) else -np.inf for drive in plan.inputs])[:, None]
    farthest = np.where([drive.is_angle and not plan.is_linear for drive in plan.inputs], FARTHEST_TURNS * TURN, np.inf)
    return ~((targets > low) & (abs(targets - mechanism.inputs[:, None]) < farthest[:, None]))


def sweep(model: Model, steps: int = 360, *, drive: str | None = None, circuit: int = 0) -> Motion:
    """`steps` poses round a whole circuit, by default the start pose's, over as many turns as the gears need.

    They are evenly spaced in the input where it turns fully. Otherwise they are evenly spaced along the motion, out
    to each dead centre and back. Of several inputs, `drive` or else the first moves, and the others are held.
    """
    steps = checked_steps(model, steps)
    mechanism = mechanism_of(model, circuit, drive)
    if not mechanism.plan.inputs and drive is None:
        return motion_at(mechanism, mechanism.start[:, None])
    plan, number = mechanism.plan, 0 if drive is None else drive_number(model, mechanism.plan, drive)
    if mechanism.surveyed_route:
        poses, inputs = mechanism.surveyed_route.evenly(mechanism.inputs.item(), TURN, steps)
        if poses:
            return motion_of(mechanism, plan, mechanism.system, poses, inputs, closed=True, drive=plan.inputs[0].name)
    return _sweep(mechanism, mechanism.circuit(number), steps)


def checked_steps(model: Model, steps: Any) -> int:
    steps, links = whole_number(steps, "steps", MOST_STEPS), topology_of(require_model(model)).links
    at_most(steps * 5 * len(links), MOST_NUMBERS, "numbers in such a motion", "Ask for fewer steps.")
    return steps


def _sweep(mechanism: Mechanism, circuit: Circuit, steps: int) -> Motion:
    plan, system, number = mechanism.plan, mechanism.system, circuit.drive
    notes = circuit_notes(circuit) + (coarseness(circuit, steps) if plan.geared else [])
    extras: dict[str, Any] = {"closed": circuit.laps > 0, "drive": plan.inputs[number].name, "notes": notes}
    if circuit.input_turns:
        span = TURN * circuit.input_turns * max(circuit.laps, 1)
        if mechanism.traced_route:
            poses, inputs = mechanism.traced_route.evenly(mechanism.inputs.item(), span, steps)
            if poses:
                return motion_of(mechanism, plan, system, poses, inputs, **extras)
        inputs = np.repeat(mechanism.inputs[:, None], steps, axis=1)
        inputs[number] += np.arange(steps) * (span / steps)
        poses = solve_poses(plan, system, mechanism.anchor, inputs)
        if poses.ok.all():  # or else two dead centres lie close together between the knots
            return motion_of(mechanism, plan, system, poses, inputs * mechanism.units[:, None], **extras)
    return motion_at(mechanism, *_along(circuit, mechanism.start, steps), **extras)


def _along(circuit: Circuit, start: Array, steps: int) -> tuple[Array, Array]:
    if circuit.ending is not Ending.CLOSED:
        curve = circuit.near(start).curve
        return curve.at(np.linspace(0, curve.length, steps))
    curve = circuit.curve
    first = max(curve.find(start[:, None])[0], 0.0)
    first -= curve.length * (first > curve.length / 2)  # a singular start lies just to one side of the first knot
    return circuit.at(first + np.arange(steps) * (curve.length * max(circuit.laps, 1) / steps))


def coarseness(circuit: Circuit, steps: int) -> list[str]:
    """A note, if some link goes round and round with too few poses to a turn to show that."""
    link, turns = circuit.fastest_link
    if turns < 1.5 or steps >= _FEWEST_POSES_PER_TURN * turns - 1e-6:
        return []
    return [
        f"{link} turns {turns:,.0f} times in this cycle, so a table of {counted(steps, 'pose')} is too coarse to show "
        f"it. Ask for about {round(turns) * POSES_PER_TURN:,} steps."
    ]


def circuit_notes(circuit: Circuit) -> list[str]:
    inputs, notes = circuit.plan.inputs, []
    if len(inputs) > 1:
        notes.append(f"Only {inputs[circuit.drive].name} moves. The other inputs are held at their starts.")
    if circuit.ending is not Ending.CLOSED:
        notes.append(f"This is part of the motion only, because {circuit.ending.value}.")
    elif not circuit.laps:
        notes.append(f"This is one cycle of the input. {_repetition(circuit)}")
    return notes


def _repetition(circuit: Circuit) -> str:
    if circuit.period and circuit.input_turns:
        turns, drive = circuit.period * circuit.input_turns, circuit.plan.inputs[circuit.drive].name
        return f"All the gears are back where they began only after {turns:,} turns of {drive}."
    if circuit.period:
        return f"All the gears are back where they began only after {circuit.period:,} such cycles."
    if abs(circuit.advance[~circuit.plan.angles]).max(initial=0.0) > NEGLIGIBLE:
        return "A rack has then moved on, and it goes further with each cycle."
    return f"A gear is then not back where it began, nor is it within {LONGEST_REPEAT:,} cycles."


def pose(model: Model, inputs: Any = None, *, circuit: int = 0) -> Motion:
    """The start pose, or the one pose reached from it at these inputs. It is an error if that cannot be reached."""
    mechanism = mechanism_of(model, circuit)
    at = one_setting(mechanism, inputs)
    motion = _solved(model, (at * mechanism.units)[None], None, circuit, winds=inputs is not None)
    strays = 1e-9 < abs(state_of(motion).q[:, 0] - mechanism.start).max() < ELSEWHERE
    if inputs is None and (strays or not motion.ok[0]):  # so singular that it cannot be reached from beside it
        return motion_at(mechanism, mechanism.start[:, None], state_of(motion).heading)
    if motion.ok[0]:
        return motion
    with blaming(source_of(model)):
        if (result := mechanism.search(at)).failed is not None:
            raise mechanism.cannot_close(at, result)
        ranges = f" {where_input_can_go([mechanism.circuit(0)])}" if len(at) == 1 else ""
        raise NoSolutionError(
            f"the links close at {setting(mechanism.plan.inputs, at * mechanism.units)}, but a dead centre lies "
            f"between there and the start.{ranges} Choose a value there, or another circuit."
        )


def one_setting(mechanism: Mechanism, inputs: Any) -> Array:
    if inputs is None:
        return mechanism.inputs
    with blaming(source_of(mechanism.model)):
        columns = as_columns(mechanism.plan, inputs, "inputs")
        if columns.shape[1] != 1:
            raise InputError(f"one value is needed for each input, not {columns.shape[1]}. For many poses, use solve.")
        for drive, value, beyond in zip(
            mechanism.plan.inputs, columns, _beyond_reach(mechanism, columns / mechanism.units[:, None])
        ):
            if beyond[0]:
                cause = (
                    f"is over {FARTHEST_TURNS:,} turns from the start" if drive.is_angle else "is no cylinder's length"
                )
                raise InputError(
                    f"{setting([drive], value)} {cause}. Give a {'nearer' if drive.is_angle else 'positive'} value."
                )
    return columns[:, 0] / mechanism.units
