"""The topologies that are searched: which points each link holds. A pin may join more than two links."""

from functools import lru_cache
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mechgraph.arithmetic import Array, as_pairs, unit
from mechgraph.model.links import Link
from mechgraph.model.model import Model
from mechgraph.model.topology import Input, Topology
from mechgraph.structure.atlas import recognise
from mechgraph.structure.chain import NUMBER_WORDS
from mechgraph.structure.plan import LooseError, Plan, plan_for

GROUND, CRANK, GEARED = 0, 1, 2
"""The numbers of the first links. The last is a crank only where there are gears."""
TRACER, PIVOT = 0, 1
"""The numbers of the point that the goal is about, and of the crank's pivot. The next is on the ground too."""
MOST_LINKS = 14
"""With simple pins, these have 19 joints and the tracing point."""
_LETTERS = "ABCDEFGHJKLMNQRUVWYZ"
_COUNTS = NUMBER_WORDS | dict(enumerate(("eleven", "twelve", "thirteen", "fourteen"), 11))


class Chain(NamedTuple):
    links: tuple[tuple[int, ...], ...]
    body: int
    """The link whose angle the goal gives, if it gives one."""
    ratio: int = 0
    """Of the speed of a second crank on the ground, which is geared to the first."""
    guides: tuple[int, ...] = ()
    """Points of the ground at which a link of two points slides along its own line, and does not turn."""

    @property
    def cranks(self) -> int:
        return 2 if self.ratio else 1

    @property
    def loops(self) -> int:
        return (len(self.links) - 1 - self.cranks) // 2

    @property
    def point_count(self) -> int:
        return 1 + max(map(max, self.links))

    @property
    def sliders(self) -> list[int]:
        return [k for k, points in enumerate(self.links) if k != GROUND and not {*points}.isdisjoint(self.guides)]


@lru_cache(maxsize=4096)
def plan_of_links(links: tuple[tuple[int, ...], ...], cranks: int) -> Plan | None:
    """With every joint a pin, and each link and point named by its number. None if a part is rigid or loose."""
    holds = np.array([np.isin(np.arange(1 + max(map(max, links))), points) for points in links], float)
    subsets = (np.arange(1, 1 << len(links))[:, None] >> np.arange(len(links))) & 1
    sizes = subsets.sum(axis=1)
    freedoms = 3 * (sizes - 1) - 2 * np.maximum(subsets @ holds - 1, 0).sum(axis=1)
    if freedoms[-1] != cranks or (freedoms[sizes > 1] < 1).any():
        return None
    named = tuple(Link(str(k), tuple(map(str, points))) for k, points in enumerate(links))
    inputs = tuple(Input(str(k), str(k), str(GROUND)) for k in range(CRANK, CRANK + cranks))
    try:
        return plan_for(Topology(named, str(GROUND), inputs=inputs))
    except LooseError:
        return None


def point_names(chain: Chain, traces: bool) -> list[str]:
    """By number. Pivots are O1, O2 and so on, and the pins have letters."""
    pivots = [point for point in chain.links[GROUND] if point not in chain.guides]
    names = {point: f"O{k}" for k, point in enumerate(pivots, 1)}
    names |= {point: f"S{k}" for k, point in enumerate(chain.guides, 1)} | ({TRACER: "P"} if traces else {})
    moving = dict.fromkeys(point for points in chain.links for point in points if point not in names)
    names |= dict(zip(moving, _LETTERS))
    return [names[point] for point in range(chain.point_count)]


def model_of(chain: Chain, places: Array, traces: bool) -> Model:
    """Drawn with its points at these places."""
    names, link_names = point_names(chain, traces), _link_names(chain, traces)
    at = dict(zip(names, places))
    links = {link: [names[point] for point in points] for link, points in zip(link_names, chain.links)}
    tables: dict[str, Any] = {} if traces else {"output": link_names[chain.body]}
    for k in chain.sliders:
        guide, pin = sorted(chain.links[k], key=lambda point: point not in chain.guides)
        start, end = names[guide], names[guide].replace("S", "T")
        along = unit(places[pin] - places[guide]) * abs(places[PIVOT] - places[chain.links[CRANK][1]])
        at[start], at[end], links[link_names[k]] = places[pin] - along, places[pin] + along, [names[pin]]
        links["ground"].append(end)
        tables.setdefault("sliders", []).append({"link": link_names[k], "point": names[pin], "along": [start, end]})
    if chain.ratio:
        tables["parameters"] = {"ratio": chain.ratio}
        tables["gears"] = [{"links": link_names[CRANK : GEARED + 1], "carrier": "ground", "ratio": "ratio"}]
    points = {name: as_pairs(z) for name, z in at.items()}
    return Model(name=title(chain), links=links, points=points, inputs=[{"link": "crank"}], **tables)


def _link_names(chain: Chain, traces: bool) -> list[str]:
    names = {k: f"link{k + 1}" for k in range(len(chain.links))}
    names |= {CRANK + 1: "coupler"} if len(chain.links) == 4 and not traces else {}
    rockers = [k for k in names if k > chain.cranks and not {*chain.links[k]}.isdisjoint(chain.links[GROUND])]
    names |= {rockers[0]: "rocker"} if traces and len(rockers) == 1 else {}
    names |= {k: f"slider{n if n > 1 else ''}" for n, k in enumerate(chain.sliders, 1)}
    names |= {} if chain.body in chain.sliders else {chain.body: "coupler" if traces else "rocker"}
    names |= {GROUND: "ground", CRANK: "crank"} | ({GEARED: "second_crank"} if chain.ratio else {})
    if len({*names.values()}) < len(names):
        names[CRANK + 1 + (chain.body == CRANK + 1)] = "rod"
    return list(names.values())


def title(chain: Chain) -> str:
    count, sliders = len(chain.links), len(chain.guides)
    if count == 2 or (count, sliders) == (4, 1):
        return "Crank" if count == 2 else "Slider-crank"
    holders = [[k for k, own in enumerate(chain.links) if point in own] for point in range(chain.point_count)]
    has_shared_pin = any(len(links) > 2 for links in holders)
    entry = None if has_shared_pin else recognise(nx.Graph([tuple(own) for own in holders if len(own) == 2]), GROUND)
    name = entry.title if entry else f"{_COUNTS[count]}-{'bar' if count < 7 else 'link'}"
    name = f"geared {name} at {chain.ratio}" if chain.ratio else name
    extras = []
    if sliders:
        extras.append("a slider" if sliders == 1 else f"{sliders} sliders")
    if has_shared_pin:
        extras.append("shared pins")
    return name[0].upper() + name[1:] + (f" with {' and '.join(extras)}" if extras else "")
