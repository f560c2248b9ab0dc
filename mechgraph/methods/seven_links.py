"""Gadad's seven-link of variable topology: each of its two cranks drives in turn, while the other is held."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mechgraph.analysis.names import quantities
from mechgraph.arithmetic import DEGREE, Array, as_pairs, wrapped
from mechgraph.errors import InputError, NoSolutionError, listed, unknown
from mechgraph.model.model import Model, dimensions_of, load, topology_of
from mechgraph.model.tables import split_pair
from mechgraph.numerics.tolerances import DISTINCT, HALF_PRECISION, NEGLIGIBLE
from mechgraph.progress import stage
from mechgraph.structure.atlas import atlas
from mechgraph.structure.plan import plan_for
from mechgraph.synthesis.candidates import Candidate
from mechgraph.synthesis.descent import descend, distinct, first_guesses, fitted
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.problem import Problem
from mechgraph.synthesis.reading import plane_points, real_number
from mechgraph.synthesis.search import search
from mechgraph.synthesis.solving import seeded
from mechgraph.synthesis.task import Task, conditions_of

_STARTS = 160


class _Drive(NamedTuple):
    """What one crank does while the other is held."""

    crank: str
    rod: str
    rocks: str
    """The first link that it rocks. That stops where the crank and its rod are in line, which is a dead centre."""
    at_rest: list[str]


def seven_link(
    start: Mapping[str, Any],
    first: Mapping[str, Any],
    second: Mapping[str, Any],
    *,
    held: str = "second_crank",
    kind: Model | str = "seven_link",
    dead_centres: Sequence[int] = (),
    seed: int = 0,
) -> Designs:
    """Seven-links like the bundled `seven_link`, through three positions. `held` is the crank that is held first.

    `kind` gives another type: an entry of `atlas(7)` by name, whose two inputs are called first_crank and second_crank,
    or any drawn model with two cranks.

    `start` gives points, or vectors such as O1-A, in the first position. `first` and `second` give each phase's motion:
    how far a link turns, or a point's displacement. What is given makes it motion, path or function generation, and
    what is left free is searched. At `dead_centres`, positions from 1 to 3, each driving crank is in line with its rod.
    """
    bundled = _type_named(kind)
    cranks = [drive.link or "" for drive in topology_of(bundled).inputs]
    if (held := cranks[1] if held == "second_crank" and held not in cranks else held) not in cranks:
        raise InputError(unknown("crank", held, cranks))
    if not {*dead_centres} <= {1, 2, 3}:
        raise InputError(f"dead_centres is {dead_centres!r}. List some of the positions 1, 2 and 3.")
    random, drives = seeded(seed), [_drive(bundled, crank) for crank in sorted(cranks, key=lambda own: own == held)]
    positions = [{name: plane_points([xy], name, 1)[0] for name, xy in start.items()}]
    positions += [dict(_phase(bundled, given, drive)) for given, drive in zip((first, second), drives)]
    model = _template(bundled, positions)
    for number in dead_centres:
        for drive in drives[max(number - 2, 0) : number]:
            positions[number - 1] |= {f"{drive.crank}'": 1.0, f"{drive.rocks}'": 0.0}
    pivots = model.links[topology_of(model).ground]
    fixed = [] if any(name in topology_of(model).points for name in start) else [pivots[0]]
    if sum(isinstance(v, complex) for row in positions for v in row.values()) == (0 if fixed else 1):
        fixed.append(pivots[1])
    entries = [{name: as_pairs(v) if isinstance(v, complex) else v for name, v in row.items()} for row in positions]
    problem = Problem(Task(model, entries, [point for point in topology_of(model).points if point not in fixed]))

    def in_phases(candidate: Candidate) -> list[Candidate]:
        moves, document = candidate.moves.copy(), candidate.model.to_dict()  # type: ignore[union-attr]
        document |= {"parameters": {}, "phases": []}
        for k, (name, (drive, _, rocks, _)) in enumerate(zip(("I", "II"), drives), 1):
            row, turn = problem.plan.layout.angle_of[drive], ("phi", "theta")[cranks.index(drive)]
            moves[row] = moves[row] if drive in (first, second)[k - 1] else wrapped(moves[row])
            document["parameters"][turn] = round(moves[row, k] / DEGREE, 12)
            document["phases"].append({"name": name, "drive": drive, "by": turn, "output": rocks})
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
    is_linear = all(
        f"{link}.step" in row for row in positions[1:] for link in model.links if link != topology_of(model).ground
    )
    notes = () if is_linear else ("These came from seeded starts. There may be others.",)
    return Designs(found, "equations that are linear in the links" if is_linear else "many starts", is_linear, notes)


def _type_named(source: Model | str) -> Model:
    if isinstance(source, str) and source.startswith("7.") and source in atlas(7):
        document = atlas(7)[source].model().to_dict()
        names = dict(zip((row["link"] for row in document["inputs"]), ("first_crank", "second_crank")))
        links = {names.get(link, link): points for link, points in document["links"].items()}
        source = Model.from_dict(document | {"links": links, "inputs": [{"link": link} for link in names.values()]})
    model = source if isinstance(source, Model) else load(source)
    topology = topology_of(model)
    pivots = {*model.links[topology.ground]}
    is_pivoted = [bool(drive.link and pivots & {*model.links[drive.link]}) for drive in topology.inputs]
    if is_pivoted != [True, True] or topology.joints or len(dimensions_of(model).drawn) < len(topology.points):
        raise InputError(
            f"{model.name} is no drawn linkage of pins with two cranks on the ground. Choose another type."
        )
    return model


def _drive(model: Model, crank: str) -> _Drive:
    plan, ground = plan_for(topology_of(model)), topology_of(model).ground
    moving = {plan.layout.angle_of[crank]}
    for group in plan.groups:
        moving.update(group.unknowns if moving.intersection(group.givens) else ())
    solved = [plan.layout.coordinates[k].name for group in plan.groups for k in group.unknowns]
    at_rest = [link for link in solved if plan.layout.angle_of[link] not in moving]
    driven = [link for link in solved if link not in (crank, *at_rest)]
    still = {point for link in (ground, *at_rest) for point in model.links[link]}
    rod = next(link for link in driven if {*model.links[link]} & {*model.links[crank]} - still)
    return _Drive(crank, rod, next(link for link in driven if still & {*model.links[link]}), at_rest)


def _phase(model: Model, given: Mapping[str, Any], drive: _Drive) -> Iterator[tuple[str, Any]]:
    if not given:
        raise InputError(
            f"nothing is given for the phase that {drive.crank} drives. Give a link's turning or a displacement."
        )
    yield from ((f"{link}.step", 0.0) for link in drive.at_rest)
    for name, value in given.items():
        is_angle = quantities(model, name)[0].is_angle
        value = real_number(value, name) / DEGREE if is_angle else plane_points([value], name, 1)[0]
        links = [name] if is_angle else topology_of(model).links_at(name)
        if value and not {*links}.isdisjoint([topology_of(model).ground, *drive.at_rest]):
            raise InputError(
                f"{name} stands still while {drive.crank} drives. Move it to the other phase, or hold the other "
                "crank first."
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
    pivot, pin, *_ = (drawn[point] for point in bundled.links[topology_of(bundled).inputs[0].link or ""])
    steps = [step for row in positions[1:] for step in row.values() if isinstance(step, complex)]
    vectors += [(-((pin - pivot).real or abs(pin - pivot)) / 2, step) for step in steps]
    scale = next((new / old for old, new in vectors if new), 1.0)
    old, new = places[0] if places else (0.0, 0.0)
    inputs = [{"link": drive.link} for drive in topology_of(bundled).inputs]
    document = {"links": bundled.links, "ground": bundled.to_dict().get("ground"), "inputs": inputs}
    return Model(
        name="Seven-link", **document, points={name: as_pairs(new + scale * (z - old)) for name, z in drawn.items()}
    )


def _full_strokes(
    problem: Problem, drives: Sequence[_Drive], stroking: list[_Drive], random: np.random.Generator
) -> Array:
    """Guesses in which some cranks go about half a turn, from stretched out with their rods to folded, or back."""
    row, (positions, orders) = problem.plan.layout.angle_of, np.transpose(problem.slots)
    terms = 0.3 * random.normal(size=(_STARTS, len(orders), problem.plan.width))
    terms += problem.tables(np.zeros(problem.count)).drawing * (orders == 0)[:, None]
    for drive in stroking:
        has_turned = positions > drives.index(drive)
        rate = random.uniform(0.15, 0.5, (_STARTS, 1)) * random.choice([-1, 1], (_STARTS, 1))
        terms[..., row[drive.crank]] += np.pi * has_turned * (orders == 0)
        terms[:, orders == 1, row[drive.rod]] = rate * np.where(has_turned, 1, -1)[orders == 1]
    return np.hstack([0.1 * random.normal(size=(_STARTS, problem.count)), terms.reshape(_STARTS, -1)])


def _conflict(problem: Problem, guesses: Array, drives: Sequence[_Drive]) -> str:
    """Which of the given values the others rule out, found by leaving each out in turn."""
    names = [(condition.position, condition.name) for condition in conditions_of(problem.task)]
    for position, name in sorted({*names}, key=lambda key: (key[1] != "D.step", -names.index(key))):
        stem = name.removesuffix(".step")
        if position and stem in drives[position - 1].at_rest:
            continue
        rows = np.append(np.ones(problem.closures, bool), [key != (position, name) for key in names])
        if not (found := [c for c in map(problem.candidate, descend(problem, guesses, rows)) if c]):
            continue
        if stem == "D" and position and drives[position - 1].rocks == "middle_rod":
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
