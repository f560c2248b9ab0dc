"""A chain as arrays, padded to one size, so that chains of any topology can stand side by side in a batch.

Each link has a carrier: the rotor of its turning since it was drawn, or for a slider the factor by which its line has
stretched. A loop, and the place of a point, is then a sum of carriers, each times a sum of drawn points.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.transmission import driven_pins
from mechgraph.arithmetic import Array, Number
from mechgraph.fitting.penalties import Spans
from mechgraph.fitting.search.chains import GROUND, TRACER, Chain, plan_of_links, point_names
from mechgraph.model.links import Link
from mechgraph.model.topology import Topology
from mechgraph.structure.layout import Leg
from mechgraph.synthesis.regions import Regions, members

KNOWN = 3
"""The carriers that the input gives: those of the ground, the crank and a second crank."""


class Tables(NamedTuple):
    loops: Annotated[Array, "loops carriers points"]
    places: Annotated[Array, "points carriers points"]
    idle: Annotated[Array, "equations unknowns"]
    """Holds at zero the unknowns that a smaller chain lacks."""
    slides: Annotated[Array, "unknowns"]
    ratio: Number
    body: Annotated[Array, "carriers"]
    senses: Annotated[Array, "unknowns loops"]
    """How each loop runs through a link's moving pin, which gives the force there."""
    pivoted: Annotated[Array, "unknowns loops"]
    """Marks a loop that runs from the link's pivot to that pin. A link with none has no transmission angle."""
    spans: Spans
    confined: Annotated[Array, "regions points"]
    moves: Annotated[Array, "points"]


def point_room(loops: int) -> int:
    return 3 * loops + 3


@lru_cache(maxsize=2048)
def tables_of(chain: Chain, loops: int, traces: bool, regions: Regions) -> Tables | None:
    """For a batch with room for so many loops. None if the chain does not fit it."""
    plan, points, unknowns = plan_of_links(chain.links, chain.cranks), point_room(loops), 2 * loops
    if plan is None or chain.loops > loops or chain.point_count > points or not (spans := _spans(chain, 7 * loops + 2)):
        return None

    def carrier(link: int) -> int:
        return link if link <= chain.cranks else link + KNOWN - 1 - chain.cranks

    def summed(legs: Iterable[Leg]) -> Array:
        table = np.zeros((KNOWN + unknowns, points))
        for part, start, end in legs:
            table[carrier(int(part.name)), [int(start), int(end)]] += -1, 1
        return table

    closures, places = np.zeros((loops, KNOWN + unknowns, points)), np.zeros((points, KNOWN + unknowns, points))
    for number, loop in enumerate(plan.loops):
        closures[number] = summed(loop)
    places[:, GROUND, int(plan.layout.origin)] = 1
    for leg in plan.placements:
        places[int(leg.end)] = places[int(leg.start)] + summed([leg])
    idle, (senses, pivoted) = np.zeros((unknowns, unknowns)), np.zeros((2, unknowns, loops))
    for spare in range(chain.loops, loops):
        idle[spare, 2 * spare] = idle[loops + spare, 2 * spare + 1] = 1
    for _, part, legs in driven_pins(plan):
        row = carrier(int(part.name)) - KNOWN
        senses[row, list(legs)], pivoted[row, next(iter(legs))] = list(legs.values()), 1
    return Tables(
        closures,
        places,
        idle,
        np.isin(np.arange(unknowns) + KNOWN, [carrier(link) for link in chain.sliders]),
        np.float64(chain.ratio),
        np.eye(KNOWN + unknowns)[carrier(chain.body)],
        senses,
        pivoted,
        spans,
        _confined(chain, points, traces, regions),
        ~np.isin(np.arange(points), chain.links[GROUND]),
    )


def _spans(chain: Chain, room: int) -> Spans | None:
    is_pin = sum(TRACER in points for points in chain.links) > 1
    rows = [
        (a, b, is_pin or TRACER not in (a, b), True, link != GROUND)
        for link, points in enumerate(chain.links)
        for a in points
        for b in points
        if a < b and a not in chain.guides and b not in chain.guides
    ]
    if len(rows) > room:
        return None
    table = np.array(rows + [(0, 1, False, False, False)] * (room - len(rows)), int)
    return Spans(table[:, :2], *table[:, 2:].T.astype(bool))


def _confined(chain: Chain, room: int, traces: bool, regions: Regions) -> Array:
    """A point that a chain lacks has no region to keep to."""
    names = point_names(chain, traces)
    links = (Link(str(k), tuple(names[p] for p in own if p not in chain.guides)) for k, own in enumerate(chain.links))
    topology, table = Topology(tuple(links), str(GROUND)), np.zeros((len(regions.inside), room), bool)
    sliding = [names[point] for link in chain.sliders for point in chain.links[link]]
    for row, (name, _) in zip(table, regions.inside):
        if name in topology.points or name.islower():
            row[: len(names)] = np.isin(names, members(name, topology))
    return table & ~np.isin(np.arange(room), chain.guides) if sliding else table


def material_of(tables: Tables, places: Annotated[Array, "drawings points"]) -> Array:
    start, end = tables.spans.ends[tables.spans.moves].T
    return abs(places[:, start] - places[:, end]).sum(axis=1)
