"""Numbers that make a mechanism, but probably not the one that was meant. They are used as given, with a note."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

from mechgraph.errors import listed
from mechgraph.model.elements import Topology
from mechgraph.model.model import Model

_MESHES_WITHIN = 0.01
_NEARLY_EQUAL = 0.003
"""As a share of a length: about what rounding to three digits leaves."""
_EQUAL = 1e-12
_MOST_NOTES = 3

Side = tuple[str, str, str]
"""A link, and two of its pins."""


def slips(model: Model) -> list[str]:
    notes = list(_near_change_points(model))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"So do {len(notes) - _MOST_NOTES} more loops of four links."]
    return [*_wrong_centre_distances(model), *notes]


def _wrong_centre_distances(model: Model) -> Iterator[str]:
    topology, dimensions = model._topology, model._dimensions
    for gear, numbers, row in zip(topology.gears, model._numbers.gears, model._document.get("gears", [])):
        mesh, frame = row.get("mesh", "external"), dimensions.frames[gear.carrier]
        axles = [[point for point in topology.points_of(wheel) if point in frame] for wheel in gear[:2]]
        if "radii" not in row or not numbers.sizes or mesh not in ("external", "internal") or not all(axles):
            continue
        first, second = (float(size.evaluate(dimensions.parameters)) for size in numbers.sizes)
        distance = abs(frame[axles[0][0]] - frame[axles[1][0]])
        needed = {"external": first + second, "internal": abs(first - second)}
        fitting = [kind for kind, gap in needed.items() if abs(gap - distance) <= _MESHES_WITHIN * (first + second)]
        if mesh in fitting:
            continue
        facts = f"The radii of {listed(gear[:2])}, {first:g} and {second:g}, on axles {_length(model, distance)} apart"
        if fitting:
            yield f'{facts}, fit an {fitting[0]} mesh, not an {mesh} one. If that is meant, add mesh = "{fitting[0]}".'
        else:
            yield (
                f"{facts}, do not touch as an {mesh} mesh, which needs {_length(model, needed[mesh])}. "
                "Only their ratio is used."
            )


def _near_change_points(model: Model) -> Iterator[str]:
    """A parallelogram or a kite goes straight through its flat poses. One that misses by a hair takes the other way."""
    frames = model._dimensions.frames
    for sides in _quadrilaterals(model._topology):
        lengths = [abs(frames[link][end] - frames[link][start]) for link, start, end in sides]
        shapes = [("parallelogram", ((0, 2), (1, 3))), ("kite", ((0, 1), (2, 3))), ("kite", ((0, 3), (1, 2)))]
        for shape, pairs in shapes:
            misses = [abs(lengths[a] - lengths[b]) for a, b in pairs]
            if any(miss > _NEARLY_EQUAL * lengths[a] for miss, (a, _) in zip(misses, pairs)):
                continue
            if unequal := [pair for pair, miss in zip(pairs, misses) if miss > _EQUAL * max(lengths)]:
                remedy = listed([_equal_lengths(model, [(sides[k], lengths[k]) for k in pair]) for pair in unequal])
                links = [link for link in model.links if link in {side[0] for side in sides}]
                yield (
                    f"{listed(links)} miss a {shape} by "
                    f"{_length(model, max(misses), 2)}, so they do not stay one where they come into line. "
                    f"To make a {shape}, give them the lengths {remedy}."
                )
            break


def _equal_lengths(model: Model, pair: list[tuple[Side, float]]) -> str:
    """Such as 'A-B = C-D = 2.5'. The ground keeps its length."""
    fixed = [length for side, length in pair if side[0] == model._topology.ground]
    names = ["-".join(p for p in model.links[link] if p in ends) for (link, *ends), _ in pair]
    return " = ".join([*names, f"{fixed[0]:.15g}" if fixed else f"{pair[0][1]:.4g}"])


@lru_cache(maxsize=64)
def _quadrilaterals(topology: Topology) -> list[tuple[Side, ...]]:
    """Each loop of four links and four pins, with its sides in order."""
    pins, bars = topology.pins, dict[str, list[Side]]()
    for link in topology.links:
        for a, b in combinations([point for point in link.points if point in pins], 2):
            bars.setdefault(a, []).append((link.name, a, b))
            bars.setdefault(b, []).append((link.name, b, a))
    corners: dict[tuple[str, str], list[tuple[Side, Side]]] = {}
    for first in (side for sides in bars.values() for side in sides):
        for second in bars[first[2]]:
            if second[0] != first[0] and first[1] < second[2]:
                corners.setdefault((first[1], second[2]), []).append((first, second))
    loops: dict[frozenset[str], tuple[Side, ...]] = {}
    for halves in corners.values():
        for one, other in combinations(halves, 2):
            sides = (*one, *reversed(other))
            if len(links := frozenset(side[0] for side in sides)) == 4 and one[0][2] != other[0][2]:
                loops.setdefault(links, sides)
    return list(loops.values())


def _length(model: Model, value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g} {model.units or ''}".strip()
