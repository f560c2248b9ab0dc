"""Numbers that make a mechanism, but probably not the one that was meant. They are used as given, with a note."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import combinations
from typing import NamedTuple

from mechgraph.arithmetic import Number
from mechgraph.errors import listed
from mechgraph.model.geometry import Geometry
from mechgraph.model.model import Model, dimensions_of, numbers_of, topology_of
from mechgraph.model.topology import Topology
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.wording import length

_NEARLY_EQUAL = 0.003
"""As a share of a length: about what rounding to three digits leaves."""
_MOST_NOTES = 3

Side = tuple[str, str, str]
"""A link, and two of its pins."""


def slips(model: Model) -> list[str]:
    if space := topology_of(model).space:
        return [
            f"{rod.link} can spin between its two balls. It is taken not to, in placing {listed(rod.off_line)}."
            for rod in space.rods
            if rod.off_line
        ]
    notes = list(_near_change_points(model))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"So do {len(notes) - _MOST_NOTES} more loops of four links."]
    joints = zip(topology_of(model).joints, numbers_of(model).joints)
    return [
        *(note for joint, given in joints for note in joint.remarks(given, dimensions_of(model), model.units)),
        *notes,
    ]


class NearlyEqual(NamedTuple):
    """A loop of four links that is a parallelogram or a kite, or misses one by a hair."""

    shape: str
    pairs: tuple[tuple[Side, Side], ...]


def nearly_equal_sides(model: Model) -> Iterator[NearlyEqual]:
    size = partial(side_length, dimensions_of(model))
    for a, b, c, d in () if topology_of(model).is_spatial else _quadrilaterals(topology_of(model)):
        shapes = [("parallelogram", ((a, c), (b, d))), ("kite", ((a, b), (c, d))), ("kite", ((a, d), (b, c)))]
        for shape, pairs in shapes:
            if all(abs(size(one) - size(other)) <= _NEARLY_EQUAL * size(one) for one, other in pairs):
                yield NearlyEqual(shape, pairs)
                break


def side_length(geometry: Geometry, side: Side) -> Number:
    return geometry.distance(*side)


def _near_change_points(model: Model) -> Iterator[str]:
    """A parallelogram or a kite goes straight through its flat poses. One that misses by a hair takes the other way."""
    size = partial(side_length, dimensions_of(model))
    for shape, pairs in nearly_equal_sides(model):
        sides, misses = [side for pair in pairs for side in pair], [abs(size(a) - size(b)) for a, b in pairs]
        if unequal := [pair for pair, miss in zip(pairs, misses) if miss > ROUNDING * max(map(size, sides))]:
            remedy = listed([_equal_lengths(model, [(side, size(side)) for side in pair]) for pair in unequal])
            links = [link for link in model.links if link in {side[0] for side in sides}]
            yield (
                f"{listed(links)} miss a {shape} by "
                f"{length(max(misses), model.units, 2)}, so they do not stay one where they come into line. "
                f"To make a {shape}, give them the lengths {remedy}."
            )


def _equal_lengths(model: Model, pair: list[tuple[Side, float]]) -> str:
    """Such as 'A-B = C-D = 2.5'. The ground keeps its length."""
    fixed = [size for side, size in pair if side[0] == topology_of(model).ground]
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
