"""The lower pairs between links in space, and the angles that they define."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx
from networkx.utils import UnionFind

from mechgraph.errors import listed
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Joint, Line
from mechgraph.model.links import Linkage
from mechgraph.model.space.joints import Slide
from mechgraph.model.space.solids import Solids
from mechgraph.model.tables import fail
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.numerics.triples import Triple, lie_in_line

IN_LINE = 2e-3
"""Points that miss a line by this share of its length are meant to be on it, and were rounded."""


class Pair(NamedTuple):
    """A hinge, a weld or a slider, by which `link` moves on `base`. A ball is any other point that links share."""

    base: str
    link: str
    points: tuple[str, ...]
    """Those that the two share, as `link` lists them; or the point that slides."""
    turns: bool
    line: Line | None = None
    """Of a slider."""
    family: int = -1
    """Pairs that turn about parallel axes have the same number."""
    sense: int = 1
    """Of its axis, against that of its family."""
    from_base: int = 1
    """−1 where the base lists a hinge's two points the other way round."""

    @property
    def name(self) -> str:
        return self.line.name if self.line else self.points[0]

    @property
    def kind(self) -> str:
        return ("cylindrical joint" if self.turns else "slider") if self.line else "hinge" if self.turns else "weld"

    def axis(self, solids: Solids, link: str | None = None) -> Triple:
        """As it is drawn on the base, or on the other link."""
        if self.line:
            return solids.span(self.base, *self.line.along).unit
        if len(self.points) == 1:
            return solids.axes[self.points[0]]
        return solids.span(link or self.base, *self.points[:2]).unit


class Spin(NamedTuple):
    """A link that could spin idly about the line between two points, which may lie on links that it slides with."""

    link: str
    ends: tuple[tuple[str, str], tuple[str, str]]
    """Each is a link and its point."""
    off_line: tuple[str, ...] = ()
    """The points of a rod that would go round."""


@dataclass(frozen=True)
class Space:
    """All that the numbers of a spatial model decide about its topology."""

    pairs: tuple[Pair, ...]
    rods: tuple[Spin, ...] = ()
    """Links between two balls, which only keep those apart."""
    spins: tuple[Spin, ...] = ()
    """The other idle spins. Each is held, so that its link swings from the drawn pose without a twist."""
    particles: tuple[str, ...] = ()
    """Links that are one point, and do not turn."""

    def turning(self, link: str, base: str, on_tree: bool = False) -> list[tuple[Pair, int]] | None:
        """The pairs whose angles, with these signs, add up to that of a link against another. None if it has none.

        That is their own hinge, or else a chain of parallel hinges and of sliders. `on_tree` goes round any pair that
        closes a loop of those. The loop fixes its angle only to within whole turns, which gears and screws tell apart.
        """
        ways = [way for graph in self._families.values() if (way := _way(graph, link, base)) is not None]
        if not ways:
            return None
        if not (way := [(pair, sign) for pair, sign in min(ways, key=len) if pair.turns]):
            return []
        first, sign = way[0]
        sense = first.sense * (1 if sign > 0 else first.from_base)
        if on_tree:
            way = _way(self._trees[first.family], link, base) or []
        return [(pair, sign * pair.sense * sense) for pair, sign in way if pair.turns]

    @cached_property
    def _families(self) -> dict[int, nx.Graph]:
        return {
            family: nx.Graph(
                (pair.base, pair.link, {"pair": pair}) for pair in self.pairs[::-1] if pair.family in (-1, family)
            )
            for family in sorted({pair.family for pair in self.pairs})
        }

    @cached_property
    def _trees(self) -> dict[int, nx.Graph]:
        """What does not turn goes in first, and then the hinges before the screws."""
        trees = {}
        for family in self._families:
            trees[family], joined = nx.Graph(), UnionFind()
            for pair in sorted(self.pairs, key=lambda pair: (pair.turns, pair.line is not None)):
                if pair.family in (-1, family) and joined[pair.base] != joined[pair.link]:
                    joined.union(pair.base, pair.link)
                    trees[family].add_edge(pair.base, pair.link, pair=pair)
        return trees


def _way(graph: nx.Graph, link: str, base: str) -> list[tuple[Pair, int]] | None:
    """The pairs from one link to another, each with −1 if it is passed from its base."""
    if link not in graph or base not in graph or not nx.has_path(graph, link, base):
        return None
    edges = pairwise(nx.shortest_path(graph, link, base))
    return [(pair := graph.edges[edge]["pair"], 1 if edge[0] == pair.link else -1) for edge in edges]


def find_pairs(linkage: Linkage, joints: Sequence[Joint], probes: Sequence[Solids]) -> tuple[Pair, ...]:
    """`probes` are the shapes at the model's own parameters and at others. What is special is so in all of them."""
    pairs = [*_by_shared_points(linkage, probes[0])]
    for joint in joints:
        if isinstance(joint, Slide):
            pairs.append(
                Pair(joint.line.guide or "", joint.line.link or "", (joint.line.end,), joint.turns, joint.line)
            )

    leaders: list[Pair] = []
    for k, pair in enumerate(pairs):
        if pair.turns:
            leader = next((other for other in leaders if _are_parallel(pair, other, probes)), pair)
            if leader is pair:
                leaders.append(pair)
            sense = 1 if pair.axis(probes[0]).dot(leader.axis(probes[0])) > 0 else -1
            pairs[k] = pair._replace(family=leaders.index(leader), sense=sense)
    return tuple(pairs)


def require_as_found(pairs: Sequence[Pair], geometry: Geometry) -> None:
    """Other values of the parameters must leave each hinge a hinge, and parallel axes pointing as they did."""
    solids, leaders = geometry.solids, dict[int, Triple]()
    for pair in (pair for pair in pairs if pair.turns):
        axis, where = pair.axis(solids), f"the {pair.kind} {pair.name}"
        message = f"these parameters reverse the axis of {where}. Write it the other way round instead."
        geometry.require(leaders.setdefault(pair.family, axis).dot(axis) * pair.sense > 0, partial(str, message))
        shared = [] if pair.line else [p for p in solids.shapes[pair.link] if p in solids.shapes[pair.base]]
        if len(shared) > len(pair.points[:2]):
            spans = [solids.span(pair.base, pair.points[0], point) for point in shared]
            off, along = (sum(part.dot(part) for part in parts) for parts in ([s.across(axis) for s in spans], spans))
            message = f"{listed(shared)} do not lie on the axis of {where}. Keep them in line."
            geometry.require(off <= (4 * IN_LINE) ** 2 * along, partial(str, message))


def _are_parallel(pair: Pair, other: Pair, probes: Sequence[Solids]) -> bool:
    return all(pair.axis(solids).cross(other.axis(solids)).length < NEGLIGIBLE for solids in probes)


def _by_shared_points(linkage: Linkage, solids: Solids) -> Iterator[Pair]:
    """Where three links share a hinge, each of the later two is paired with the first."""
    axes, joined = solids.axes, UnionFind()
    links = sorted(linkage.links, key=lambda link: link.name != linkage.ground)
    candidates = [
        (a, b, shared) for a, b in combinations(links, 2) if (shared := [p for p in b.points if p in a.points])
    ]
    for base, link, shared in sorted(candidates, key=lambda candidate: -len(candidate[2])):
        if len(shared) == 1 and shared[0] not in axes:
            continue
        if all(joined[point, base.name] == joined[point, link.name] for point in shared):
            continue
        for point in shared:
            joined.union((point, base.name), (point, link.name))
        if len(shared) > 1 and not solids.span(base.name, *shared[:2]).length > 0:
            fail(
                f"[links] {link.name}",
                f"{shared[0]} and {shared[1]} coincide, so its hinge on {base.name} has an axis of no length. "
                "Move them apart, or share one point and give its direction under [axes].",
            )
        with_axis = [point for point in shared if point in axes]
        turns = lie_in_line([solids.shapes[base.name][p] for p in shared], [axes[p] for p in with_axis], IN_LINE)
        points = tuple(with_axis[:1] if turns and with_axis else shared)
        is_reversed = turns and len(points) > 1 and base.points.index(points[0]) > base.points.index(points[1])
        yield Pair(base.name, link.name, points, turns, from_base=-1 if is_reversed else 1)
