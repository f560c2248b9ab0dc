"""Checking a design with the analysis code, which knows nothing of how it was found."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, motion_at
from mechgraph.analysis.solving import solve
from mechgraph.analysis.transmission import transmission_angles
from mechgraph.analysis.wording import setting
from mechgraph.compiled.linear import largest
from mechgraph.errors import MechgraphError, listed
from mechgraph.model.arithmetic import TURN, Array, wrapped
from mechgraph.model.model import Model
from mechgraph.solver import jacobians
from mechgraph.synthesis import measuring
from mechgraph.synthesis.candidates import SEVERITY, Candidate, Design
from mechgraph.synthesis.task import Task
from mechgraph.synthesis.travel import best_travel, circuit_of, faults

EXACT = 1e-6
"""A larger error at a position is a defect."""
_STEPS = 120


def review(candidate: Candidate) -> Design:
    task, model = candidate.task, candidate.model
    design = Design(model, task, dict(candidate.values), link_ratio(model, task), {})
    try:
        mechanism = mechanism_of(model)
        design = _driven(design, task, mechanism, _poses(mechanism, candidate.moves))
        design = candidate.inspect(design) if candidate.inspect else design
    except MechgraphError as error:
        message = str(error)
        return replace(design, reasons={"assembly": f"It cannot be driven: {message}"})
    return replace(design, reasons=dict(sorted(design.reasons.items(), key=lambda item: -SEVERITY.index(item[0]))))


def link_ratio(model: Model, task: Task) -> float:
    shortest, longest = link_lengths(model, task._points)
    return longest / max(shortest, 1e-15 * longest) if longest else 1.0


def link_lengths(model: Model, points: set[str]) -> tuple[float, float]:
    """Within any link: the least distance between two pins, and the greatest among the pins and these points."""
    pins = model._topology.pins

    def distances(among: set[str]) -> list[float]:
        frames = model._dimensions.frames.values()
        return [abs(frame[a] - frame[b]) for frame in frames for a, b in combinations(among & frame.keys(), 2)]

    longest = float(max(distances(pins | points), default=0.0))
    return float(min(distances(pins), default=longest)), longest


def _bulk(poses: Motion, task: Task) -> float:
    paths = [poses.points[point] for point in task._points]
    size = max((np.linalg.norm(path - path[0], axis=1).max() for path in paths), default=0.0)
    longest = link_lengths(poses.model, task._points)[1]
    return float(longest / size) if size > 1e-9 * longest else 0.0


def _poses(mechanism: Mechanism, moves: Array | Mapping[str, Array]) -> Array:
    """The poses that the synthesis claims, closed again by the solver's own Newton's method."""
    plan, system = mechanism.plan, mechanism.system
    if isinstance(moves, Mapping):
        q = np.repeat(mechanism.start[:, None], max(map(np.size, moves.values())), axis=1)
        for link, turns in moves.items():
            q[plan.layout.angle_of[link]] += turns
        if (travels := ~plan.angles).any():  # the loops are linear in them
            slopes = np.moveaxis(jacobians.constraint_jacobian(plan, system, q)[:, travels], -1, 0)
            q[travels] -= (np.linalg.pinv(slopes) @ jacobians.errors(plan, system, q).T[..., None])[..., 0].T
    else:
        q = mechanism.start[:, None] + moves / np.where(plan.angles, 1.0, system.size)[:, None]
    return jacobians.settle(plan, system, q, np.zeros((len(plan.inputs), plan.width, 1)), 1e-9)[0]


def _driven(design: Design, task: Task, mechanism: Mechanism, q: Array) -> Design:
    reasons: dict[str, str] = {}
    motion, count = None, len(mechanism.plan.inputs)
    if count:
        q, motion, reasons = (_along_circuit if count == 1 else _along_inputs)(mechanism, task, q)
    poses = motion_at(mechanism, q)
    errors = np.maximum(measuring.errors(mechanism, task, q), poses.residual)
    if errors.max() > EXACT:
        reasons["error"] = f"It misses position {errors.argmax() + 1} by {errors.max():.2g} of the task's size."
    angles = [row.min() for part in (poses, motion) if part is not None for row in transmission_angles(part).values()]
    return replace(
        design,
        reasons=reasons,
        errors=errors,
        turns_fully=bool(count) and mechanism.circuit(0).turns_fully,
        transmission_angle=0.0 if "branch" in reasons else float(min(angles, default=TURN / 4)),
        poses=poses,
        motion=motion,
        notes=tuple(mechanism.notes),
        _bulk=_bulk(poses, task),
    )


def _along_circuit(mechanism: Mechanism, task: Task, q: Array) -> tuple[Array, Motion | None, dict[str, str]]:
    inputs = mechanism.system.drives[0] @ q
    circuit = circuit_of(mechanism, abs(inputs - inputs[0]).max() / TURN)
    places = circuit.curve.find(q)
    if (places < 0).any():
        astray = listed(map(str, np.flatnonzero(places < 0) + 1))
        return q, None, {"circuit": f"It must be taken apart to reach position {astray} from the first."}
    turns = _given_turns(mechanism, task)
    travel = best_travel(circuit, places, turns)
    start, end = (travel.places.min(), travel.places.max())[:: 1 if travel.places[-1] >= travel.places[0] else -1]
    steps = _STEPS * int(np.clip(np.ptp(travel.places) / TURN, 1, 20))
    motion = motion_at(mechanism, *travel.at(np.linspace(start, end, steps)), drive=mechanism.plan.inputs[0].name)
    return travel.at(travel.places)[0], motion, faults(travel, turns, mechanism.units[0])


def _given_turns(mechanism: Mechanism, task: Task) -> Array | None:
    """How far the input has moved from the first position, in the solver's units, if the task says so for each."""
    given = [[c for c in position.conditions if c.sets(mechanism.plan.inputs[0], 0)] for position in task._positions]
    if not all(given[1:]):
        return None
    values = [measuring.target(task, given[0][0]) if given[0] else 0.0]
    for condition, *_ in given[1:]:
        if condition.base is None and not given[0]:
            return None
        values.append(measuring.target(task, condition) + (0.0 if condition.base is None else values[condition.base]))
    return np.subtract(values, values[0]) / mechanism.units[0]


def _along_inputs(mechanism: Mechanism, task: Task, q: Array) -> tuple[Array, Motion | None, dict[str, str]]:
    """Several inputs go straight from their values in one position to those in the next."""
    plan, inputs, steps = mechanism.plan, mechanism.system.drives @ q * mechanism.units[:, None], _STEPS // 2
    shares = np.linspace(0, q.shape[1] - 1, steps * (q.shape[1] - 1) + 1)
    motion = solve(mechanism.model, np.transpose([np.interp(shares, np.arange(len(row)), row) for row in inputs]))
    if not motion.ok.all():
        where = setting(plan.inputs, motion.inputs[motion.ok.argmin()])
        return q, None, {"branch": f"It jams at a dead centre between the positions, near {where}."}
    misses = motion._state.q[:, ::steps] - q
    if (astray := largest(np.where(plan.angles[:, None], wrapped(misses), misses)) > 1e-5).any():
        return q, None, {"branch": f"Position {astray.argmax() + 1} has the links bent another way than the first."}
    return motion._state.q[:, ::steps], motion, {}
