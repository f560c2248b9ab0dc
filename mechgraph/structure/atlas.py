"""Every pin-jointed chain of one degree of freedom up to ten links, and each of its inversions.

A chain is a graph of links and joints in which no part is rigid. Such a graph is a loop with further paths added, one
for each further loop, so the chains are grown that way and duplicates dropped.
"""

from collections.abc import Hashable, Iterable, Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np

from mechgraph.errors import InputError, listed
from mechgraph.model.model import Model

SIZES = (4, 6, 8, 10)
_WORDS = {7: "seven", 8: "eight", 10: "ten"}
WITH_TWO_INPUTS = 7
"""The chains of so many links have two freedoms. They are listed only when they are asked for."""


class Entry(NamedTuple):
    """One inversion: a chain with one link fixed."""

    name: str
    """Links, chain and inversion, as in '8.16.2'."""
    title: str
    joints: tuple[tuple[int, int], ...]
    """The two links that each pin joins. Link 0 is the ground."""

    @property
    def chain(self) -> str:
        return self.name.rpartition(".")[0]

    def model(self, seed: int | None = None) -> Model:
        """A drawn model to start from, driven by a link on the ground. A `seed` draws it at random instead."""
        graph, random = nx.Graph(self.joints), np.random.default_rng(seed or 0)
        crank = min(graph[0], key=lambda link: (graph.degree[link], link))
        if seed is None:
            pins = nx.line_graph(graph)
            places = nx.kamada_kawai_layout(pins, scale=5)
            at = {
                joint: places[joint if joint in places else joint[::-1]] + random.normal(0, 0.3, 2)
                for joint in self.joints
            }
            if graph.degree[crank] == 2:  # a short crank is the likeliest to turn fully
                (tip,) = (joint for joint in self.joints if crank in joint and 0 not in joint)
                at[tip] = at[0, crank] + 0.2 * (at[tip] - at[0, crank])
        else:
            at = {joint: random.uniform(-5, 5, 2) for joint in self.joints}
        letters = dict(zip(self.joints, "ABCDEFGHJKLMN"))
        names = ["ground", *(f"link{link + 1}" for link in range(1, len(graph)))]
        return Model(
            name=self.title,
            links={name: [letters[joint] for joint in self.joints if link in joint] for link, name in enumerate(names)},
            points={letters[joint]: at[joint].round(2 if seed is None else 6) for joint in self.joints},
            inputs=[{"link": names[link]} for link in (_two_cranks(graph) if len(graph) % 2 else [crank])],
        )


def atlas(links: int | None = None) -> dict[str, Entry]:
    """The inversions with so many links, or all of them, by name."""
    if links is not None and links not in (*SIZES, WITH_TWO_INPUTS):
        sizes = listed(map(str, SIZES), "or")
        raise InputError(f"the atlas has no chains of {links} links. Choose {sizes}, or 7 for two inputs.")
    return {entry.name: entry for size in ([links] if links else SIZES) for entry in _entries(size).values()}


def recognise(graph: nx.Graph, ground: Hashable) -> Entry | None:
    """The entry with this graph of links and joints, and this link fixed."""
    if len(graph) not in SIZES or 2 * graph.number_of_edges() != 3 * len(graph) - 4 or ground not in graph:
        return None
    entry = _entries(len(graph)).get(_signature(graph, ground))
    return entry if entry and _same(nx.Graph(graph), nx.Graph(entry.joints), ground, 0) else None


@cache
def _entries(size: int) -> dict[Hashable, Entry]:
    entries: dict[Hashable, Entry] = {}
    for number, chain in enumerate(sorted(_chains(size), key=_signature), 1):
        grounds = {_signature(chain, link): link for link in chain}
        for inversion, signature in enumerate(sorted(grounds), 1):
            order = nx.bfs_tree(chain, grounds[signature], sort_neighbors=sorted)
            graph = nx.relabel_nodes(chain, {link: k for k, link in enumerate(order)})
            name = f"{size}.{number}.{inversion}"
            entries[signature] = Entry(name, _title(graph, name), tuple(sorted((min(e), max(e)) for e in graph.edges)))
    return entries


def _chains(size: int) -> list[nx.Graph]:
    graphs = [nx.cycle_graph(length) for length in range(4, size + 1)]
    for left in reversed(range(size // 2 - 2)):
        graphs = _distinct(grown for graph in graphs for grown in _with_path(graph, size, exactly=not left))
    return [graph for graph in graphs if len(graph) == size]


def _with_path(graph: nx.Graph, size: int, exactly: bool) -> Iterator[nx.Graph]:
    """Each way to add a path that makes no part rigid. k links with j joints among them have 3(k − 1) − 2j freedoms."""
    count = len(graph)
    subsets = (np.arange(1 << count)[:, None] >> np.arange(count)) & 1
    freedoms = 3 * (subsets.sum(axis=1) - 1) - ((subsets @ nx.to_numpy_array(graph, range(count))) * subsets).sum(
        axis=1
    )
    for a, b in combinations(range(count), 2):
        least = freedoms[(subsets[:, a] & subsets[:, b]) > 0].min()
        for added in range(size - count if exactly else 0, size - count + 1):
            if least + added - 2 >= 1:
                grown = graph.copy()
                nx.add_path(grown, [a, *range(count, count + added), b])
                yield grown


def _distinct(graphs: Iterable[nx.Graph]) -> list[nx.Graph]:
    """At these sizes the counts of walks tell all chains apart, as the known numbers of chains confirm."""
    firsts: dict[Hashable, nx.Graph] = {}
    for graph in graphs:
        firsts.setdefault(_signature(graph), graph)
    return list(firsts.values())


def _two_cranks(graph: nx.Graph) -> tuple[int, int]:
    """Two links on the ground with the fewest pins, that no four-bar ties to each other."""
    loops = [{*loop} for loop in nx.simple_cycles(graph, 4)]
    pairs = (pair for pair in combinations(sorted(graph[0]), 2) if not any({0, *pair} <= loop for loop in loops))
    return min(pairs, key=lambda pair: sum(graph.degree[link] for link in pair), default=(min(graph[0]), max(graph)))


def _signature(graph: nx.Graph, ground: Hashable | None = None) -> tuple[tuple[int, ...], ...]:
    """Counts of walks, which do not depend on how the links are numbered. They set the order of the atlas."""
    joints = nx.to_numpy_array(graph, dtype=int)
    marks = np.array([link == ground for link in graph], int)
    walks, columns = np.eye(len(graph), dtype=int), [marks]
    for _ in range(8):
        walks = walks @ joints
        columns += [walks.sum(axis=1), walks.diagonal(), walks @ marks]
    return tuple(sorted(map(tuple, np.transpose(columns).tolist())))


def _same(first: nx.Graph, second: nx.Graph, first_ground: Hashable, second_ground: Hashable) -> bool:
    first.nodes[first_ground]["fixed"] = second.nodes[second_ground]["fixed"] = True
    return nx.is_isomorphic(first, second, node_match=dict.__eq__)


def _title(graph: nx.Graph, name: str) -> str:
    if len(graph) == 4:
        return "four-bar"
    if len(graph) == 6:
        ternary = [link for link in graph if graph.degree[link] == 3]
        if graph.has_edge(*ternary):
            return f"Watt {'II' if 0 in ternary else 'I'} six-bar"
        return f"Stephenson {'III' if 0 in ternary else 'I' if {*graph[0]} == {*ternary} else 'II'} six-bar"
    if len(graph) == 8 and nx.girth(graph) > 4:
        return f"double butterfly {name}"
    return f"{_WORDS[len(graph)]}-link {name}"
