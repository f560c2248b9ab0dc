"""From the optimiser's numbers to a saved model, and what the analysis code finds when it drives that model."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import jax
import numpy as np

from mechgraph.analysis.coefficients import coefficients
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, state_of, value_of
from mechgraph.analysis.ranges import input_ranges
from mechgraph.analysis.solving import reach
from mechgraph.arithmetic import DEGREE, Array, as_pairs, wrapped
from mechgraph.compiled.batches import taken
from mechgraph.errors import MechgraphError
from mechgraph.fitting.objective import Start, grid_range, own_start, sized
from mechgraph.fitting.polishing import Scored
from mechgraph.fitting.problem import Problem
from mechgraph.fitting.rounds import timing
from mechgraph.model.model import Model, dimensions_of, is_an_angle, topology_of, with_range
from mechgraph.numerics.interpolation import read_off
from mechgraph.numerics.tolerances import DISTINCT, TINY
from mechgraph.solver.jacobians import settle
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.review import assess, with_defects
from mechgraph.synthesis.variables import coordinates_of, started, with_dials

_STEPS = 360
_ALIKE = 0.05
_LONGEST_STEP = 0.1  # of a sample along the path, in radians or sizes


def distinct_designs(problem: Problem, found: Scored) -> Iterator[Design]:
    """Best first, without those that look like a better one. A design whose model fails altogether is left out."""
    seen: list[Array] = []
    for k in range(len(found.cost)):
        start = taken(found.start, k)
        dimensions, system = sized(problem.shape, problem.data, start.x[: len(problem.free)])
        lengths = np.array([z for frame in dimensions.frames.values() for z in np.diff([*frame.values()])])
        marks = (
            np.append(abs(lengths) / system.size, system.legs[:, 0])
            if problem.is_whole
            else start.x[: len(problem.free)]
        )
        if any(
            (abs(marks - other) <= _ALIKE * (0.3 + abs(other) * (np.arange(len(marks)) < len(lengths)))).all()
            for other in seen
        ):
            continue
        with suppress(MechgraphError):
            design = checked(problem, *_model_of(problem, start))
            if {*design.defects} <= {"detour", "clash", "jam", "proportion"}:
                seen.append(marks)
            yield design


def _model_of(problem: Problem, start: Start) -> tuple[Model, dict[str, float], Array, Array]:
    """The model, starting at the first sample; the free values; the inputs from there; and the quantities' zeros."""
    shape, data, count = problem.shape, problem.data, len(problem.free)
    plan, (dimensions, system) = shape.plan, sized(shape, data, start.x[:count])
    inputs = start.inputs + start.x[count] + own_start(shape, data, dimensions) * shape.is_absolute
    low, span = grid_range(shape, data, start.base, inputs)
    lowest, highest = (end[0] for end in input_ranges(plan, system))  # a penalty lets a little through
    shift = max(lowest - inputs.min(), 0.0) + min(highest - inputs.max(), 0.0)
    inputs = inputs.clip(lowest, highest) if problem.is_untimed else inputs + shift * (not shape.is_absolute)
    q = read_off(start.grid, (inputs[:1] - low) / span)
    if plan.stops:
        q += system.drives[0][:, None] * (inputs[0] - system.drives[0] @ q) / (system.drives[0] ** 2).sum()
    q = settle(plan, system, q, system.drives[..., None])[0][:, 0]

    values, zeros = problem.values(start.x[:count]), start.x[count + 1 :].copy()
    model = started(with_dials(problem.model, values), q * np.where(plan.angles, 1.0, data.size))
    if problem.traces and problem.floats[-1]:
        link = shape.quantities[-1].name.removesuffix(".angle")
        model, zeros = aimed(model, link, zeros[-1]), 0 * zeros
    values = coordinates_of(dimensions_of(model).drawn) if problem.is_whole else values
    moves = timing(problem, inputs, np.arange(len(problem.goal))) if problem.goal else inputs
    return model, values, (moves - inputs[0]) * (1.0 if plan.inputs[0].is_angle else data.size), zeros


def aimed(model: Model, link: str, turn: float) -> Model:
    """With a pointer on P's link, so that the link's angle is the goal's."""
    document, drawn = model.to_dict(), dimensions_of(model).drawn
    name = next(name for name in ("X", "X1", "X2", "X3", "pointer") if name not in drawn)
    length = max(abs(drawn[point] - drawn["P"]) for point in model.links[link]) / 3
    document["points"][name] = as_pairs(
        drawn["P"] + length * np.exp(1j * (dimensions_of(model).drawn_angles[link] + turn))
    ).tolist()
    document["links"][link] = list(dict.fromkeys(["P", name, *model.links[link]]))
    for row in document["inputs"]:
        if link in (row.get("link"), row.get("relative_to")):
            del row["start"]
    return Model.from_dict(document)


def checked(problem: Problem, model: Model, values: dict[str, float], moves: Array, zeros: Array) -> Design:
    mechanism, goal, rules = mechanism_of(model), problem.goal, problem.rules
    first = mechanism.inputs * mechanism.units

    def drive(moves: Array) -> Motion:
        return reach(model, first + moves[:, None] * np.eye(1, len(first)))

    poses = drive(moves)
    for _ in range(3 if problem.is_untimed and poses.ok.all() else 0):
        poses, moves = _nearer(problem, poses, moves, zeros, drive)
    misses = _misses(problem, poses, zeros)
    motion = drive(np.linspace(moves.min(), moves.max(), _STEPS))
    cycle = drive(np.linspace(0, problem.scan, 2 * _STEPS + 1)) if problem.shape.is_full else motion
    ways = [poses, cycle]
    if problem.brief.working_range:
        ways.append(drive(np.linspace(*problem.brief.working_range, _STEPS) - first[0]))
    points, size = ({"P"}, problem.scale) if problem.traces else (set(), 0.0)
    design = Design(
        model,
        None,
        values,
        1.0,
        {},
        errors=np.linalg.norm(misses, axis=0) / problem.scale if goal else None,
        poses=poses,
        motion=motion if motion.ok.all() else None,
        deviation=np.c_[goal._inputs, misses[0]][~np.isnan(goal._inputs)] if goal and not problem.traces else None,
        error=float((misses**2).sum()) + (_loss(problem, model, first) if problem.shape.loss else 0.0),
    )
    design = with_defects(_with_misses(problem, design, misses), dict(_defects(problem, design, cycle)))
    design = assess(design, ways, points, size, rules._replace(full_rotation=problem.shape.is_full))
    return _as_built(design, *rules.build) if rules.build and not design.defects else design


def _as_built(design: Design, width: float, hole: float) -> Design:
    """An input that rocks gets the range that the goal needs, since beyond that the links may well collide."""
    from mechgraph.building.layers import merged_holes, stack_of

    model = design.model
    if not (design.turns_fully or topology_of(model).stops) and design.motion is not None:
        inputs = design.motion.inputs.reshape(len(design.motion), -1)[:, 0]
        inputs = inputs / (DEGREE if is_an_angle(model, model.inputs[0]) else 1.0)
        margin = DISTINCT * np.ptp(inputs)
        model = with_range(model, 0, float(inputs.min() - margin), float(inputs.max() + margin))
    stack = stack_of(model, width, hole)
    trouble = merged_holes(stack.motion, stack.build) or stack.trouble
    return with_defects(replace(design, model=model), {"clash": trouble} if trouble else {})


def _with_misses(problem: Problem, design: Design, misses: Array) -> Design:
    if problem.goal is None:
        return design
    last, is_angle = float(abs(misses[-1]).max()), problem.shape.quantities[-1].is_angle
    if not problem.traces:
        return replace(design, miss=last, angle_miss=last if is_angle else None)
    distance = float(np.hypot.reduce(misses[: problem.axes]).max())
    return replace(design, miss=distance, angle_miss=last / problem.scale if is_angle else None)


def _misses(problem: Problem, poses: Motion, zeros: Array) -> Annotated[Array, "quantities samples"]:
    """(quantities, samples), weighted as they are in the error."""
    goal, rows = problem.goal, []
    if goal is None:
        return np.zeros((0, len(poses)))
    if problem.traces:
        rows += list((poses.points["P"] - goal._coordinates).T)
    if goal._outputs is not None:
        quantity = problem.shape.quantities[-1]
        miss = value_of(poses, quantity.name) + zeros[-1] - goal._outputs
        rows.append((wrapped(miss) if quantity.is_angle else miss) * (problem.scale if problem.traces else 1.0))
    return np.array(rows)


def _nearer(
    problem: Problem, poses: Motion, moves: Array, zeros: Array, drive: Callable[[Array], Motion]
) -> tuple[Motion, Array]:
    """One Gauss–Newton step of each sample along the path. It is taken only where it helps, and keeps the order."""
    rates, misses = coefficients(poses), _misses(problem, poses, zeros)
    links = [quantity.variable.link for quantity in problem.shape.quantities[problem.axes :] if quantity.variable]
    slopes = np.nan_to_num(
        [*rates.points["P"][0].T, *(rates.angles[link][0] * problem.scale for link in links if link)], posinf=0
    )
    sense = np.sign(moves[-1] - moves[0]) or 1.0
    longest = _LONGEST_STEP * mechanism_of(poses.model).units[0]
    step = (slopes * misses).sum(axis=0) / ((slopes**2).sum(axis=0) + TINY)
    trial = sense * np.maximum.accumulate(sense * (moves - step.clip(-longest, longest)))
    moved = drive(trial)
    better = moved.ok & ((_misses(problem, moved, zeros) ** 2).sum(axis=0) < (misses**2).sum(axis=0))
    moves = sense * np.maximum.accumulate(sense * np.where(better, trial, moves))
    return drive(moves), moves


def _loss(problem: Problem, model: Model, first: Array) -> float:
    shape = problem.shape
    assert shape.loss
    span = problem.scan * (1.0 if shape.plan.inputs[0].is_angle else problem.data.size)
    low, high = np.subtract(problem.brief.working_range, first[0]) if problem.brief.working_range else (0.0, span)
    moves = np.linspace(low, high, shape.steps + (not shape.is_cycle), endpoint=not shape.is_cycle)
    with jax.enable_x64(True):
        loss = np.asarray(shape.loss(reach(model, first + moves[:, None] * np.eye(1, len(first)))))
    return float((loss**2).sum() if loss.ndim else loss)


def _defects(problem: Problem, design: Design, cycle: Motion) -> Iterator[tuple[str, str]]:
    """Those that only a fit can have."""
    goal = problem.goal
    if design.error is not None and not np.isfinite(design.error):
        yield "error", "Its error is not finite: the loss has no bound or no value somewhere on the way."
    if (heading := state_of(cycle).heading) is not None and heading.any():
        yield "change-point", "On the way, the links may take either of two ways."
    if goal is not None and design.errors is not None and goal._is_closed and problem.is_untimed:
        marks = goal._coordinates[:: len(goal) // 2000 + 1]
        stray = np.linalg.norm(cycle.points["P"][cycle.ok, None] - marks, axis=2).min(axis=1).max(initial=0.0)
        if stray > goal._steps.max() + problem.scale * (0.02 + 2 * np.max(design.errors)):
            yield "detour", f"Between two of the points, the path strays {stray:.3g} from them."
