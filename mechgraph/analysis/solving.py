"""Poses on request: at given inputs, round a whole circuit, or in every assembly."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from mechgraph.analysis.branches import branch_ends
from mechgraph.analysis.diagnosis import where_input_can_go
from mechgraph.analysis.mechanism import ELSEWHERE, Mechanism, mechanism_of, require_model
from mechgraph.analysis.motion import Motion, as_columns, motion_at, motion_of, state_of
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parameters import resized, scalars
from mechgraph.analysis.ranges import has_other_stops, input_ranges, passes_stops
from mechgraph.arithmetic import TURN, Array, Number, namespace
from mechgraph.compiled.control import where
from mechgraph.compiled.kernels import is_traced, require_float64
from mechgraph.errors import InputError, NoSolutionError, blaming, counted
from mechgraph.limits import MOST_NUMBERS, MOST_STEPS, at_most, whole_number
from mechgraph.model.model import Model, derived_from, source_of, topology_of
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING
from mechgraph.solver.circuit import LONGEST_REPEAT, POSES_PER_TURN, Circuit, Ending
from mechgraph.solver.gearing import fastest_gearing, turns_in_cycle
from mechgraph.solver.poses import solve_poses
from mechgraph.solver.stops import SLACK, stops_near
from mechgraph.solver.system import input_units
from mechgraph.wording import setting

FARTHEST_TURNS = 10_000
_FEWEST_POSES_PER_TURN = 8


def solve(model: Model, inputs: Any, parameters: Mapping[str, Number] | None = None, *, circuit: int = 0) -> Motion:
    """The poses at these input values, followed in order from the start pose.

    `inputs` is (n,) for one input and (n, inputs) for several, in radians or the model's units of length.
    `parameters` replaces some of the model's, in the file's units. A pose that cannot be reached, for a dead centre
    or a stop, is not `ok`.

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
        plan, columns = mechanism.plan, as_columns(mechanism.plan, inputs, "inputs")
        changes = scalars(parameters)
        _, system, anchor, start, usable = resized(mechanism, changes)
    targets = columns / input_units(plan, system)[:, None]
    is_within = ~_beyond_reach(mechanism, targets).any(axis=0)
    if plan.stops:
        low, high = input_ranges(plan, system)
        is_within &= ((low[:, None] - SLACK <= targets) & (targets <= high[:, None] + SLACK)).all(axis=0)
    targets = where(is_within, targets, mechanism.inputs[:, None])
    route = None if traced or changes else mechanism.route_through(targets)
    anchor = anchor._replace(winds=winds and not plan.stops)
    poses = (route and route.poses(targets[:1], may_recur=winds)) or solve_poses(plan, system, anchor, targets, usable)
    if has_other_stops(plan):
        q = namespace(poses.q[0]).asarray(poses.q)
        is_within &= passes_stops(plan, system, anchor, start, targets, q, _fastest_turns(mechanism))
    return motion_of(mechanism, plan, system, poses._replace(ok=poses.ok & is_within), columns, parameters=changes)


def _beyond_reach(mechanism: Mechanism, targets: Array) -> Annotated[Array, "inputs poses"]:
    """Values that are not finite, a cylinder's that are not positive, and angles too far to follow."""
    plan = mechanism.plan
    low = np.array([0.0 if plan.layout.topology.is_cylinder(drive) else -np.inf for drive in plan.inputs])[:, None]
    farthest = np.where([drive.is_angle and not plan.is_linear for drive in plan.inputs], FARTHEST_TURNS * TURN, np.inf)
    return ~((targets > low) & (abs(targets - mechanism.inputs[:, None]) < farthest[:, None]))


def _fastest_turns(mechanism: Mechanism) -> float:
    """The most that any link turns in a cycle of the first input."""
    plan, system = mechanism.plan, mechanism.system
    return max(turns_in_cycle(plan, system), 1) * max(fastest_gearing(plan, system, np.ones(plan.width)), 1.0)


def sweep(model: Model, steps: int = 360, *, drive: str | None = None, circuit: int = 0) -> Motion:
    """`steps` poses round a whole circuit, by default the start pose's, over as many turns as the gears need.

    They are evenly spaced in the input where it turns fully. Otherwise they are evenly spaced along the motion, out
    to each dead centre and back. Between two stops they run from the one with the lower input to the other, evenly in
    the input unless a dead centre lies between. Of several inputs, `drive` or else the first moves, and the others are
    held.
    """
    steps = checked_steps(model, steps)
    mechanism = mechanism_of(model, circuit, drive)
    if not mechanism.plan.inputs and drive is None:
        return motion_at(mechanism, mechanism.start[:, None])
    plan, number = mechanism.plan, 0 if drive is None else drive_number(model, mechanism.plan, drive)
    if mechanism.surveyed_route:
        first, span = _both_included(*mechanism.input_range, steps) if plan.stops else (mechanism.inputs.item(), TURN)
        poses, inputs = mechanism.surveyed_route.evenly(first, span, steps)
        if poses:
            inputs = inputs if plan.inputs[0].is_angle else inputs * mechanism.system.size
            extras = {"closed": not plan.stops, "drive": plan.inputs[0].name}
            return motion_of(mechanism, plan, mechanism.system, poses, inputs, **extras)
    return _sweep(mechanism, mechanism.circuit(number), steps)


def _both_included(low: float, high: float, steps: int) -> tuple[float, float]:
    """The start and the span of so many even steps, of which the last begins at `high`."""
    return low, (high - low) * steps / max(steps - 1, 1)


def checked_steps(model: Model, steps: Any) -> int:
    steps, links = whole_number(steps, "steps", MOST_STEPS), topology_of(require_model(model)).links
    at_most(steps * 5 * len(links), MOST_NUMBERS, "numbers in such a motion", "Ask for fewer steps.")
    return steps


def _sweep(mechanism: Mechanism, circuit: Circuit, steps: int) -> Motion:
    plan, system, number = mechanism.plan, mechanism.system, circuit.drive
    notes = circuit_notes(circuit) + (coarseness(circuit, steps) if plan.geared else [])
    extras: dict[str, Any] = {"closed": circuit.laps > 0, "drive": plan.inputs[number].name, "notes": notes}
    if not (spacing := _even_spacing(mechanism, circuit, steps)):
        return motion_at(mechanism, *_along(circuit, mechanism.start, steps), **extras)
    first, span = spacing
    inputs = np.repeat(mechanism.inputs[:, None], steps, axis=1)
    inputs[number] = first + np.arange(steps) * (span / steps)
    route = None if number else mechanism.traced_route
    poses = route and route.evenly(first, span, steps)[0]
    poses = poses or solve_poses(plan, system, mechanism.anchor._replace(winds=not plan.stops), inputs)
    if poses.ok.all():
        return motion_of(mechanism, plan, system, poses, inputs * mechanism.units[:, None], **extras)
    if circuit.ending is Ending.STOPPED:  # a stop is at a dead centre
        places = circuit.curve.reach(circuit.input, inputs[number], 0.0, circuit.curve.length)
        return motion_at(mechanism, *circuit.at(places), **extras)
    return motion_at(mechanism, *_along(circuit, mechanism.start, steps), **extras)  # dead centres lie between knots


def _even_spacing(mechanism: Mechanism, circuit: Circuit, steps: int) -> tuple[float, float] | None:
    """The first value and the span of the input, if it only grows along the circuit."""
    if circuit.input_turns:
        return float(mechanism.inputs[circuit.drive]), TURN * circuit.input_turns * max(circuit.laps, 1)
    if (key := ("ends", circuit)) not in (kept := derived_from(mechanism.model)):
        kept[key] = _inputs_at_stops(circuit)
    return _both_included(kept[key][0], kept[key][1], steps) if kept[key] else None


def _inputs_at_stops(circuit: Circuit) -> tuple[float, float] | None:
    """None unless the input runs one way from stop to stop."""
    if circuit.ending is not Ending.STOPPED or len(branch_ends(circuit)) > 2:
        return None
    low, high = input_ranges(circuit.plan, circuit.system)
    ends, own = circuit.input.at(circuit.q[:, [0, -1]]), np.array([low[circuit.drive], high[circuit.drive]])
    first, last = np.where(abs(ends - own) < ROUNDING, own, ends).tolist()
    return first, last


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
    if turns < 1.5 or steps >= _FEWEST_POSES_PER_TURN * turns - DISTINCT:
        return []
    return [
        f"{link} turns {turns:,.0f} times in this cycle, so a table of {counted(steps, 'pose')} is too coarse to show "
        f"it. Ask for about {round(turns) * POSES_PER_TURN:,} steps."
    ]


def circuit_notes(circuit: Circuit) -> list[str]:
    inputs, notes = circuit.plan.inputs, []
    if len(inputs) > 1:
        notes.append(f"Only {inputs[circuit.drive].name} moves. The other inputs are held at their starts.")
    if not circuit.ending.is_whole:
        notes.append(f"This is part of the motion only, because {circuit.ending.value}.")
    elif circuit.ending is Ending.CLOSED and not circuit.laps:
        notes.append(f"This is one cycle of the input. {_repetition(circuit)}")
    return notes


def _repetition(circuit: Circuit) -> str:
    if circuit.period and circuit.input_turns:
        turns, drive = circuit.period * circuit.input_turns, circuit.plan.inputs[circuit.drive].name
        return f"All the gears are back where they began only after {turns:,} turns of {drive}."
    if circuit.period:
        return f"All the gears are back where they began only after {circuit.period:,} such cycles."
    if abs(circuit.advance[circuit.plan.shifts_parts]).max(initial=0.0) > NEGLIGIBLE:
        return "A rack has then moved on, and it goes further with each cycle."
    return f"A gear is then not back where it began, nor is it within {LONGEST_REPEAT:,} cycles."


def pose(model: Model, inputs: Any = None, *, circuit: int = 0) -> Motion:
    """The start pose, or the one pose reached from it at these inputs. It is an error if that cannot be reached."""
    mechanism = mechanism_of(model, circuit)
    at = one_setting(mechanism, inputs)
    motion = _solved(model, (at * mechanism.units)[None], None, circuit, winds=inputs is not None)
    strays = NEGLIGIBLE < abs(state_of(motion).q[:, 0] - mechanism.start).max() < ELSEWHERE
    if inputs is None and (strays or not motion.ok[0]):  # so singular that it cannot be reached from beside it
        return motion_at(mechanism, mechanism.start[:, None], state_of(motion).heading)
    if motion.ok[0]:
        return motion
    with blaming(source_of(model)):
        if stop := _stop_on_the_way(mechanism, at):
            ranges = f" {where_input_can_go([mechanism.circuit(0)])}" if len(at) == 1 else ""
            where_to = setting(mechanism.plan.inputs, at * mechanism.units)
            raise NoSolutionError(f"{where_to} lies past {stop}.{ranges} Choose a value within the ranges.")
        if (result := mechanism.search(at)).failed is not None:
            raise mechanism.cannot_close(at, result)
        ranges = f" {where_input_can_go([mechanism.circuit(0)])}" if len(at) == 1 else ""
        raise NoSolutionError(
            f"the links close at {setting(mechanism.plan.inputs, at * mechanism.units)}, but a dead centre lies "
            f"between there and the start.{ranges} Choose a value there, or another circuit."
        )


def _stop_on_the_way(mechanism: Mechanism, inputs: Array) -> str | None:
    """The first that is met as the inputs go straight from the start to these values."""
    plan, system, anchor = mechanism.plan, mechanism.system, mechanism.anchor._replace(winds=False)
    if not plan.stops:
        return None
    poses = solve_poses(plan, system, anchor, np.linspace(mechanism.inputs, inputs, 384).T)
    stops, q = stops_near(plan, system, anchor.q), poses.q[:, poses.ok]
    return None if (is_allowed := stops.allows(q)).all() else stops.nearest(q[:, is_allowed.argmin()])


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
