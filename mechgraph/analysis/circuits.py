"""Finding all of a mechanism's circuits.

Where some input makes the mechanism a chain of dyads, every pose is given in closed form by that input, a side for
each dyad and a winding for each gear. For each such choice, a circuit shows as a stretch of the input over which the
least margin is positive. So each peak of that margin is a seed, and a circuit however small holds one.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mechgraph.compiled.linear import largest
from mechgraph.errors import InputError
from mechgraph.model.arithmetic import TURN, Array
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.elements import Input
from mechgraph.solver.assembly import Candidates, attempt, search
from mechgraph.solver.circuit import ENDLESS_TRAVEL, Circuit, Ending, trace
from mechgraph.solver.gearing import SAMPLED_TURNS, period, responses, windings
from mechgraph.solver.jacobians import SINGULAR, growth_at, settle
from mechgraph.solver.system import System, build_system, coordinate_units
from mechgraph.structure.plan import Plan

MOST_CHOICES = 1024
_SAMPLES_PER_TURN = 360
_ZOOM = np.linspace(-1, 1, 9)


class Seeds(NamedTuple):
    q: Array
    """(coordinates, seeds), those furthest from a singular position first."""
    gap: str | None
    """Why a circuit may hold no seed. None if each holds one."""


def dyad_drivers(plan: Plan, drive: int) -> Iterator[Plan]:
    """The plans that are all closed forms, with one input swapped for a link's angle or a joint's travel."""
    topology = plan.layout.topology
    links = [link.name for link in topology.links if link.name != topology.ground]
    pinned = [
        (b, a)
        for k, a in enumerate(links)
        for b in links[k + 1 :]
        if {*topology.points_of(a)} & {*topology.points_of(b)}
    ]
    links.sort(key=lambda link: set(topology.points_of(link)).isdisjoint(topology.points_of(topology.ground)))
    drivers = [Input(link, link, topology.ground) for link in links]
    drivers += [Input(f"{link} against {base}", link, base) for link, base in pinned]
    drivers += [Input(joint, joint=joint) for joint in plan.layout.travel_of]
    for driver in drivers:
        try:
            other = plan.driven_by(*plan.inputs[:drive], driver, *plan.inputs[drive + 1 :])
        except InputError:  # this coordinate does not determine the others
            continue
        if other.is_closed_form:
            yield other


def find_seeds(plan: Plan, dimensions: Dimensions, inputs: Array, drive: int, guess: Array, sample: bool) -> Seeds:
    """Poses on every circuit, with the other inputs held. Without a closed form, `sample` asks for a search anyway."""
    system = build_system(plan, dimensions)
    closed = plan if plan.is_closed_form else next(dyad_drivers(plan, drive), None)
    if closed is None:
        q = _sampled(plan, system, inputs, drive, guess) if sample else np.zeros((plan.width, 0))
        return Seeds(q, "no input makes this mechanism a chain of dyads")
    other = build_system(closed, dimensions)
    scale = coordinate_units(plan, system) / coordinate_units(closed, other)
    held = inputs * np.where([held.is_angle for held in plan.inputs], 1.0, system.size / other.size)
    seeds = _peaks(closed, other, held, drive, guess * scale)
    q = seeds.q / scale[:, None]
    lengths = [plan.layout.travel_of[cylinder.name] for cylinder in plan.layout.topology.cylinders]
    return seeds._replace(q=q[:, (q[lengths] > 0).all(axis=0) & (largest(q[~plan.angles]) < ENDLESS_TRAVEL / 2)])


def circuits_through(
    plan: Plan, system: System, drive: int, seeds: Array, known: Sequence[Circuit] = ()
) -> list[Circuit]:
    """The known circuits, and then one more for each seed that lies on none so far."""
    circuits = list(known)
    for circuit in circuits:
        seeds = seeds[:, circuit.curve.find(seeds) < 0]
    while seeds.size and not any(circuit.ending is Ending.UNREPEATED for circuit in circuits[len(known) + 1 :]):
        circuits.append(trace(plan, system, drive, seeds[:, 0]))
        seeds = seeds[:, 1:][:, circuits[-1].curve.find(seeds[:, 1:]) < 0]
    return circuits


def _grid(plan: Plan, system: System, drive: int, samples: int) -> tuple[Array, bool]:
    """Values of the input that cover its whole range, and whether they do."""
    response = responses(plan, system)[:, drive]
    if plan.inputs[drive].is_angle:
        turns = int(period(plan, response))
        fastest = min(math.ceil(largest(response[plan.looped & plan.angles]) - 1e-9), 100)
        count = samples * (turns or SAMPLED_TURNS) * fastest
        return np.linspace(0, TURN * (turns or SAMPLED_TURNS), count, endpoint=False), turns > 0
    # Fine within the reach of the links, and ever coarser beyond it, where only other sliders can follow.
    reach = 1 + np.hypot(*system.loops).sum(axis=1).max(initial=0.0)
    stretch = np.linspace(-1, 1, 4 * samples)
    return reach * stretch / (1.001 - abs(stretch)), not response[plan.looped & plan.angles].round(9).any()


def _peaks(plan: Plan, system: System, inputs: Array, drive: int, guess: Array) -> Seeds:
    values, whole_range = _grid(plan, system, drive, _SAMPLES_PER_TURN)
    turns, every_turn = windings(plan, system)
    options = [(1, -1) if group.method.has_two_sides else (0,) for group in plan.groups] + [*map(range, turns.values())]
    if (count := math.prod(map(len, options))) * len(values) > MOST_CHOICES * 4 * _SAMPLES_PER_TURN:
        return Seeds(
            np.zeros((plan.width, 0)), f"its dyads and gears can be put together in {count} ways, too many to try"
        )
    choices = np.array(list(product(*options)), float).T

    def solve(choice: Array, value: Array) -> tuple[Candidates, Array]:
        at, guesses = (np.repeat(column[:, None], len(value), axis=1) for column in (inputs, guess))
        at[drive] = value
        guesses[list(turns)] += TURN * choices[len(plan.groups) :, choice]
        found = attempt(plan, system, at, guesses, choices[: len(plan.groups), choice])
        # A surplus constraint has no margin. It holds or it does not.
        return found, found.margins.min(axis=0) - np.where(found.gaps > 1e-7, found.gaps, 0.0).sum(axis=0)

    peaks = []
    for number in range(count):
        margin = np.round(solve(np.full(len(values), number), values)[1], 12)
        padded = np.pad(margin, 1, constant_values=-np.inf)
        peaks += [(number, k) for k in np.flatnonzero((margin > padded[:-2]) & (margin >= padded[2:]))]
    choice, index = np.array(peaks).T
    best, width = values[index], np.gradient(values)[index]
    for _ in range(12):
        found, margin = solve(np.repeat(choice, len(_ZOOM)), (best[:, None] + width[:, None] * _ZOOM).ravel())
        nearest = (margin.reshape(len(best), -1) - 1e-13 * abs(_ZOOM)).argmax(axis=1)
        best, width = best + width * _ZOOM[nearest], width / 4
    found, margin = solve(choice, best)
    widest_first = np.argsort(-margin.round(9), kind="stable")[: np.count_nonzero(margin > 0)]
    q, closed = settle(plan, system, found.q[:, widest_first], system.drives[..., None])
    gap = (
        None if whole_range and every_turn else f"its gears never repeat, and only {SAMPLED_TURNS} turns were searched"
    )
    return Seeds(q[:, closed & (growth_at(plan, system, q) < SINGULAR)], gap)


def _sampled(plan: Plan, system: System, inputs: Array, drive: int, guess: Array) -> Array:
    poses = [np.zeros((plan.width, 0))]
    values, _ = _grid(plan, system, drive, 24)
    for value in values[:: max(1, len(values) // 96)]:
        at = np.where(np.arange(len(inputs)) == drive, value, inputs)
        result = search(plan, system, at, guess, lambda found, _: np.arange(found.q.shape[1]))
        if result.failed is None:
            poses.append(result.found.q)
    q = np.hstack(poses)
    growth = growth_at(plan, system, q)
    return q[:, np.argsort(growth, kind="stable")[: np.count_nonzero(growth < SINGULAR)]]
