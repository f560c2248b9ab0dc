"""Tasks whose only unknowns are the two pins of one link. They need no homotopy.

Without that link the mechanism has one more freedom, and each position fixes its pose, up to its assemblies. For each
choice of those, the link is a dyad that guides one of its neighbours against the other.
"""

import math
from functools import reduce
from itertools import product

import numpy as np

from mechgraph.analysis.circuits import assemblies
from mechgraph.analysis.motion import Motion, joined
from mechgraph.analysis.solving import pose
from mechgraph.arithmetic import Array, as_complex
from mechgraph.errors import MechgraphError
from mechgraph.model.model import Model, dimensions_of, topology_of
from mechgraph.synthesis import measuring
from mechgraph.synthesis.candidates import Candidate
from mechgraph.synthesis.dyad_form import DyadForm
from mechgraph.synthesis.problem import in_first_position
from mechgraph.synthesis.task import Task, altered
from mechgraph.synthesis.variables import coordinates_of, with_dials

_POSITIONS, _DYADS = 5, 4


def by_one_link(task: Task, most_roots: int) -> tuple[list[Candidate], bool] | None:
    """The designs, and whether they are all. None if the task is not of this kind."""
    topology = topology_of(task.model)
    unknown = {*task.unknown}
    link = next((name for name, own in topology.links if {f"{p}.{k}" for p in own for k in "xy"} == unknown), None)
    if link is None or len(unknown) != 2 * 2 or not task.drawn or topology.joints or topology.stops:
        return None
    pins = topology.points_of(link)
    neighbours = [other for pin in pins for other in topology.links_at(pin) if other != link]
    if len(neighbours) != 2 or link == topology.ground or not (found := _poses_without(task, link)):
        return None
    choices, complete = found
    if _DYADS * math.prod(map(len, choices)) > most_roots:
        return None
    candidates = []
    for chosen in product(*choices):
        poses = reduce(joined, chosen)
        (base, turns), (other, other_turns) = (_carried(poses, own, pin) for own, pin in zip(neighbours, pins))
        places = base[0] + (other - base) * np.exp(-1j * turns)
        form = DyadForm(places[:, None], (other_turns - turns)[:, None], abs(other[0] - base[0]))
        if form.rank < _POSITIONS:
            return None
        dyads, isolated = form.all_dyads()
        complete &= isolated
        for _, pivot, pin, _ in dyads.take(dyads.kind == "crank").each():
            span = other + (pin - other[0]) * np.exp(1j * other_turns) - base - (pivot - base[0]) * np.exp(1j * turns)
            moves = {own: row - row[0] for own, row in poses.angles.items() if own != topology.ground}
            candidates += _candidate(task, dict(zip(pins, (pivot, pin))), moves | {link: np.angle(span / span[0])})
    return candidates, complete


def _poses_without(task: Task, link: str) -> tuple[list[list[Motion]], bool] | None:
    """For each position, the assemblies of the other links. Each later one must give how far the same two turn."""
    first, *later = task._positions
    if first.conditions or len(later) != _POSITIONS - 1:
        return None
    if any(c.order or c.base != 0 or not c.is_angle or c.value.names for own in later for c in own.conditions):
        return None
    turns = [{c.variable[1:3]: measuring.target(task, c) for c in own.conditions if c.variable} for own in later]
    if len(given := list(turns[0])) != 2 or any(row.keys() != {*given} for row in turns):
        return None
    inputs = [{"link": own, "relative_to": base} for own, base in given]
    links = {name: points for name, points in task.model.links.items() if name != link}
    points = {name: (z.real, z.imag) for name, z in dimensions_of(task.model).drawn.items()}
    try:
        start = pose(rest := Model(links=links, points=points, ground=topology_of(task.model).ground, inputs=inputs))
        found = [assemblies(rest, start.inputs[0] + [row[key] for key in given]) for row in turns]
    except MechgraphError:
        return None
    choices: list[list[Motion]] = [[own[k] for k in range(len(own))] for own in (start, *found)]
    return choices, all(own.complete for own in found)


def _carried(poses: Motion, link: str, point: str) -> tuple[Array, Array]:
    """The places of a link's point, and how far the link has turned."""
    return as_complex(poses.points[point]), poses.angles[link] - poses.angles[link][0]


def _candidate(task: Task, pins: dict[str, complex], moves: dict[str, Array]) -> list[Candidate]:
    values = coordinates_of(pins)
    try:
        solved = altered(task, model=with_dials(task.model, values))
        return [Candidate(solved, in_first_position(solved, np.zeros(0)), moves, values)]
    except MechgraphError:
        return []
