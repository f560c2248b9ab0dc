"""Checking a design with the analysis code, which knows nothing of how it was found."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, motion_at, state_of
from mechgraph.analysis.solving import solve
from mechgraph.analysis.transmission import transmission_angles
from mechgraph.arithmetic import DEGREE, TURN, Array
from mechgraph.errors import MechgraphError, listed
from mechgraph.model.model import Model, dimensions_of, topology_of
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import DISTINCT, LAST_DIGIT, NEGLIGIBLE, SAME_ASSEMBLY
from mechgraph.solver import jacobians
from mechgraph.synthesis import measuring
from mechgraph.synthesis.candidates import SEVERITY, Candidate, Design
from mechgraph.synthesis.rules import JAMS, LOPSIDED, Rules
from mechgraph.synthesis.task import Task
from mechgraph.synthesis.travel import best_travel, circuit_of, faults
from mechgraph.wording import setting

EXACT = 1e-6
"""A larger error at a position is a defect."""
_STEPS = 120
_AT_DEAD_CENTRE = 1e-5
"""A position has so small a transmission angle only if the task asks for a dead centre there."""


def review(candidate: Candidate) -> Design:
    task, model = candidate.task, candidate.model
    design = Design(model, task, dict(candidate.values), link_ratio(model, task._points), {})
    try:
        mechanism = mechanism_of(model)
        design = _driven(design, task, mechanism, _poses(mechanism, candidate.moves), candidate.rules)
        return with_defects(candidate.inspect(design), {}) if candidate.inspect else design
    except MechgraphError as error:
        return replace(design, reasons={"assembly": f"It cannot be driven: {error}"})


def assess(design: Design, ways: Sequence[Motion], points: set[str], size: float, rules: Rules) -> Design:
    """What every design is checked for, exact or fitted: how it gets along these ways, its proportions, and the rules.

    `points` are those that its task is about, and `size` is that of the task, or 0 if it has none.
    """
    mechanism, reasons = mechanism_of(design.model), {}
    for way in ways:
        if not way.ok.all():
            where = setting(mechanism.plan.inputs, np.atleast_1d(way.inputs[way.ok.argmin()]))
            cause = "meets a stop or a dead centre" if mechanism.plan.stops else "jams at a dead centre"
            reasons["branch"] = f"It {cause} between the positions, near {where}."
    angles = [row[way.ok].min(initial=TURN / 4) for way in ways for row in transmission_angles(way).values()]
    longest = link_lengths(design.model, points)[1]
    design = replace(
        design,
        link_ratio=link_ratio(design.model, points),
        turns_fully=mechanism.turns_fully,
        transmission_angle=0.0 if "branch" in design.reasons | reasons else float(min(angles, default=TURN / 4)),
        notes=tuple(mechanism.notes),
        _bulk=longest / size if size > NEGLIGIBLE * longest else 0.0,
    )
    design = with_defects(design, reasons)
    broken = [*rules.broken_by(design.turns_fully, design.transmission_angle, design.link_ratio, longest)]
    broken += rules.regions.faults(ways, DISTINCT * (size or float(mechanism.system.size)))
    return with_defects(design, dict(_unsoundness(design, rules)) | ({"rule": " ".join(broken)} if broken else {}))


def _unsoundness(design: Design, rules: Rules) -> Iterator[tuple[str, str]]:
    """What makes a poor machine of a design, unless the user has a rule for it."""
    is_singular = not {"branch", "change-point", "circuit"}.isdisjoint(design.reasons)
    if rules.transmission is None and design.transmission_angle < JAMS and not is_singular:
        yield (
            "jam",
            f"The transmission angle falls to {design.transmission_angle / DEGREE:.3g}°, under {JAMS / DEGREE:g}°.",
        )
    shortest, longest = link_lengths(design.model, set())
    if rules.link_ratio is None and longest > LOPSIDED * shortest:
        yield (
            "proportion",
            f"Two pins are {shortest:.3g} apart, and two others {longest:.3g}: over {LOPSIDED:g} times as far.",
        )


def with_defects(design: Design, reasons: Mapping[str, str]) -> Design:
    """These as well as its own, the worst first."""
    found = design.reasons | dict(reasons)
    return replace(design, reasons={defect: found[defect] for defect in reversed(SEVERITY) if defect in found})


def link_ratio(model: Model, points: set[str]) -> float:
    shortest, longest = link_lengths(model, points)
    return longest / max(shortest, LAST_DIGIT * longest) if longest else 1.0


def link_lengths(model: Model, points: set[str]) -> tuple[float, float]:
    """Within any link: the least distance between two pins, and the greatest among the pins and these points."""
    pins = topology_of(model).pins

    def distances(among: set[str]) -> list[float]:
        pairs = ((link, *pair) for link, own in model.links.items() for pair in combinations(among & {*own}, 2))
        found = [dimensions_of(model).distance(*pair) for pair in pairs]
        return list(filter(None, found)) if topology_of(model).is_spatial else found  # there, two axes may meet

    longest = float(max(distances(pins | points), default=0.0))
    return float(min(distances(pins), default=longest)), longest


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
    return jacobians.settle(plan, system, q, np.zeros((len(plan.inputs), plan.width, 1)), NEGLIGIBLE)[0]


def _driven(design: Design, task: Task, mechanism: Mechanism, q: Array, rules: Rules) -> Design:
    reasons: dict[str, str] = {}
    motion, count = None, len(mechanism.plan.inputs)
    if count:
        q, motion, reasons = (_along_circuit if count == 1 else _along_inputs)(mechanism, task, q)
    poses = motion_at(mechanism, q)
    errors = np.maximum(measuring.errors(mechanism, task, q), poses.residual)
    if errors.max() > EXACT:
        reasons["error"] = f"It misses position {errors.argmax() + 1} by {errors.max():.2g} of the task's size."
    paths = [poses.points[point] for point in task._points]
    size = max((np.linalg.norm(path - path[0], axis=1).max() for path in paths), default=0.0)
    ways = [replace(poses, ok=np.ones(len(poses), bool)), *filter(None, [motion])]  # a miss is an error, and no jam
    design = replace(design, reasons=reasons, errors=errors, poses=poses, motion=motion if ways[-1].ok.all() else None)
    if any((row < _AT_DEAD_CENTRE).any() for row in transmission_angles(ways[0]).values()):
        rules = rules._replace(transmission=0.0)
    return assess(_with_misses(design, task, mechanism), ways, task._points, float(size), rules)


def _with_misses(design: Design, task: Task, mechanism: Mechanism) -> Design:
    assert design.errors is not None
    worst = float(design.errors.max())
    if all(condition.is_angle for condition in task._conditions):
        return replace(design, miss=worst, angle_miss=worst)
    return replace(design, miss=worst * measuring.task_size(task, float(mechanism.system.size)))


def _along_circuit(mechanism: Mechanism, task: Task, q: Array) -> tuple[Array, Motion | None, dict[str, str]]:
    inputs = mechanism.system.drives[0] @ q
    circuit = circuit_of(mechanism, abs(inputs - inputs[0]).max() / TURN)
    places = circuit.curve.find(q)
    if (places < 0).any():
        astray = listed(map(str, np.flatnonzero(places < 0) + 1))
        way = "It must pass a stop, or be taken apart," if mechanism.plan.stops else "It must be taken apart"
        return q, None, {"circuit": f"{way} to reach position {astray} from the first."}
    turns = _given_turns(mechanism, task)
    travel = best_travel(circuit, places, turns)
    start, end = (travel.places.min(), travel.places.max())[:: 1 if travel.places[-1] >= travel.places[0] else -1]
    steps = _STEPS * int(np.clip(np.ptp(travel.places) / TURN, 1, 20))
    motion = motion_at(
        mechanism, *travel.circuit.at(np.linspace(start, end, steps)), drive=mechanism.plan.inputs[0].name
    )
    return travel.circuit.at(travel.places)[0], motion, faults(travel, turns, mechanism.units[0])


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
        return q, motion, {}
    misses = state_of(motion).q[:, ::steps] - q
    if (astray := largest(plan.without_turns(misses)) > SAME_ASSEMBLY).any():
        return q, None, {"branch": f"Position {astray.argmax() + 1} has the links bent another way than the first."}
    return state_of(motion).q[:, ::steps], motion, {}
