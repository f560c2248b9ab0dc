"""Gadad's seven-link of variable topology: each of its two cranks drives in turn, while the other is held."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mechgraph.analysis.names import quantities
from mechgraph.arithmetic import DEGREE, Array, as_pairs, wrapped
from mechgraph.errors import InputError, NoSolutionError, listed, unknown
from mechgraph.model.model import Model, dimensions_of, load, topology_of
from mechgraph.model.tables import split_pair
from mechgraph.numerics.tolerances import DISTINCT, HALF_PRECISION, NEGLIGIBLE
from mechgraph.progress import stage
from mechgraph.synthesis.candidates import Candidate
from mechgraph.synthesis.descent import descend, distinct, first_guesses, fitted
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.problem import Problem
from mechgraph.synthesis.reading import plane_points, real_number
from mechgraph.synthesis.search import search
from mechgraph.synthesis.solving import seeded
from mechgraph.synthesis.task import Task, conditions_of

CRANKS = ("first_crank", "second_crank")
_AT_REST = {"first_crank": ["second_crank"], "second_crank": ["first_crank", "first_rod", "plate"]}
_ROCKS = {"first_crank": "plate", "second_crank": "middle_rod"}
"""What each crank rocks. It stops where the crank and its rod are in line, which is a dead centre."""
_STARTS = 160


def seven_link(
    start: Mapping[str, Any],
    first: Mapping[str, Any],
    second: Mapping[str, Any],
    *,
    held: str = "second_crank",
    dead_centres: Sequence[int] = (),
    seed: int = 0,
) -> Designs:
    """Seven-links like the bundled `seven_link`, through three positions. `held` is the crank that is held first.

    `start` gives points, or vectors such as O1-A, in the first position. `first` and `second` give each phase's motion:
    how far a link turns, or a point's displacement. What is given makes it motion, path or function generation, and
    what is left free is searched. At `dead_centres`, positions from 1 to 3, each driving crank is in line with its rod.
    """
    if held not in CRANKS:
        raise InputError(unknown("crank", held, CRANKS))
    if not {*dead_centres} <= {1, 2, 3}:
        raise InputError(f"dead_centres is {dead_centres!r}. List some of the positions 1, 2 and 3.")
    bundled, random, drives = load("seven_link"), seeded(seed), CRANKS[:: 1 if held == CRANKS[1] else -1]
    positions = [{name: plane_points([xy], name, 1)[0] for name, xy in start.items()}]
    positions += [dict(_phase(bundled, given, drive)) for given, drive in zip((first, second), drives)]
    model = _template(bundled, positions)
    for number in dead_centres:
        for drive in drives[max(number - 2, 0) : number]:
            positions[number - 1] |= {f"{drive}'": 1.0, f"{_ROCKS[drive]}'": 0.0}
    fixed = [] if any(name in topology_of(model).points for name in start) else ["O1"]
    fixed += ["O2"] * (sum(isinstance(v, complex) for row in positions for v in row.values()) == (not fixed))
    entries = [{name: as_pairs(v) if isinstance(v, complex) else v for name, v in row.items()} for row in positions]
    problem = Problem(Task(model, entries, [point for point in topology_of(model).points if point not in fixed]))

    def in_phases(candidate: Candidate) -> list[Candidate]:
        moves, document = candidate.moves.copy(), candidate.model.to_dict()  # type: ignore[union-attr]
        document |= {"parameters": {}, "phases": []}
        for k, (name, drive) in enumerate(zip(("I", "II"), drives), 1):
            row, turn = problem.plan.layout.angle_of[drive], ("phi", "theta")[CRANKS.index(drive)]
            moves[row] = moves[row] if drive in (first, second)[k - 1] else wrapped(moves[row])
            document["parameters"][turn] = round(moves[row, k] / DEGREE, 12)
            document["phases"].append({"name": name, "drive": drive, "by": turn})
        if min(map(abs, document["parameters"].values())) < DISTINCT:
            return []
        return [
            candidate._replace(
                model=Model.from_dict(document), moves=moves, values=document["parameters"] | {**candidate.values}
            )
        ]

    with stage("solving"):
        guesses = first_guesses(problem, random, _STARTS)
        if stroking := [drive for k, drive in enumerate(drives, 1) if {k, k + 1} <= {*dead_centres}]:
            guesses = fitted(problem, _full_strokes(problem, drives, stroking, random))
        if not len(x := distinct(problem, descend(problem, guesses))):
            raise NoSolutionError(_conflict(problem, guesses[-24:], drives))
        values = np.linalg.svd(problem.evaluate(x)[1], compute_uv=False)
        if (free := problem.width - np.count_nonzero(values > NEGLIGIBLE * values[:, :1], axis=1)).min():
            return search(problem, x, random, in_phases)
    found = [ways for candidate in map(problem.candidate, x[free == 0]) if candidate and (ways := in_phases(candidate))]
    if not found:
        raise NoSolutionError("the values leave a link of no length, or a crank that does not turn. Change one.")
    is_linear = all(f"{link}.step" in row for row in positions[1:] for link in model.links if link != "ground")
    notes = () if is_linear else ("These came from seeded starts. There may be others.",)
    return Designs(found, "equations that are linear in the links" if is_linear else "many starts", is_linear, notes)


def _phase(model: Model, given: Mapping[str, Any], drive: str) -> Iterator[tuple[str, Any]]:
    if not given:
        raise InputError(
            f"nothing is given for the phase that {drive} drives. Give a link's turning or a displacement."
        )
    yield from ((f"{link}.step", 0.0) for link in _AT_REST[drive])
    for name, value in given.items():
        is_angle = quantities(model, name)[0].is_angle
        value = real_number(value, name) / DEGREE if is_angle else plane_points([value], name, 1)[0]
        links = [name] if is_angle else topology_of(model).links_at(name)
        if value and not {*links}.isdisjoint(["ground", *_AT_REST[drive]]):
            raise InputError(
                f"{name} stands still while {drive} drives. Move it to the other phase, or hold the other crank first."
            )
        yield f"{name}.step", value


def _template(bundled: Model, positions: list[dict[str, Any]]) -> Model:
    """The bundled mechanism, moved, turned and scaled to the task."""
    drawn, start = dimensions_of(bundled).drawn, positions[0]
    places = [(drawn[name], place) for name, place in start.items() if name in drawn]
    vectors = [
        (drawn[head] - drawn[tail], start[name])
        for name in start
        if name not in drawn
        for tail, head in [split_pair(name, drawn, "start")]
    ]
    vectors += [(old - places[0][0], new - places[0][1]) for old, new in places[1:]]
    vectors += [
        (-drawn["A"].real / 2, step) for row in positions[1:] for step in row.values() if isinstance(step, complex)
    ]
    scale = next((new / old for old, new in vectors if new), 1.0)
    old, new = places[0] if places else (0.0, 0.0)
    document = {key: bundled.to_dict()[key] for key in ("links", "inputs")}
    return Model(
        name="Seven-link", **document, points={name: as_pairs(new + scale * (z - old)) for name, z in drawn.items()}
    )


def _full_strokes(problem: Problem, drives: Sequence[str], stroking: list[str], random: np.random.Generator) -> Array:
    """Guesses in which some cranks go about half a turn, from stretched out with their rods to folded, or back."""
    row, (positions, orders) = problem.plan.layout.angle_of, np.transpose(problem.slots)
    terms = 0.3 * random.normal(size=(_STARTS, len(orders), problem.plan.width))
    terms += problem.tables(np.zeros(problem.count)).drawing * (orders == 0)[:, None]
    for drive in stroking:
        has_turned = positions > drives.index(drive)
        rate = random.uniform(0.15, 0.5, (_STARTS, 1)) * random.choice([-1, 1], (_STARTS, 1))
        terms[..., row[drive]] += np.pi * has_turned * (orders == 0)
        terms[:, orders == 1, row[drive.replace("crank", "rod")]] = rate * np.where(has_turned, 1, -1)[orders == 1]
    return np.hstack([0.1 * random.normal(size=(_STARTS, problem.count)), terms.reshape(_STARTS, -1)])


def _conflict(problem: Problem, guesses: Array, drives: Sequence[str]) -> str:
    """Which of the given values the others rule out, found by leaving each out in turn."""
    names = [(condition.position, condition.name) for condition in conditions_of(problem.task)]
    for position, name in sorted({*names}, key=lambda key: (key[1] != "D.step", -names.index(key))):
        stem = name.removesuffix(".step")
        if position and stem in _AT_REST[drives[position - 1]]:
            continue
        rows = np.append(np.ones(problem.closures, bool), [key != (position, name) for key in names])
        if not (found := [c for c in map(problem.candidate, descend(problem, guesses, rows)) if c]):
            continue
        if stem == "D" and position and drives[position - 1] == "second_crank":
            step = complex(*problem.task.positions[position][name])
            rods = np.array([_middle_rod(problem, candidate, position - 1) for candidate in found])
            if abs(rods - rods[0]).max() < HALF_PRECISION * abs(rods[0]):
                return (
                    f"D cannot make its displacement. C stands still in that phase, so D stays {abs(rods[0]):.6g} from "
                    f"it, and the displacement would put it {abs(rods[0] + step):.6g} away. "
                    "Give middle_rod's turning instead."
                )
        return (
            f"the task is over-determined: the other values rule out {stem} at position {position + 1}. Leave it free."
        )
    given = dict.fromkeys(name.removesuffix(".step") for _, name in names)
    return f"no design has all of {listed(given)} as given. Leave some free."


def _middle_rod(problem: Problem, candidate: Candidate, position: int) -> complex:
    drawn, row = dimensions_of(candidate.model).drawn, problem.plan.layout.angle_of["middle_rod"]
    return (drawn["D"] - drawn["C"]) * np.exp(1j * np.asarray(candidate.moves)[row, position])
