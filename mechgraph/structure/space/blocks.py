"""The smallest sets of equations that can be solved one after another, after Dulmage and Mendelsohn."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx


class Equations(NamedTuple):
    """Some rows that stay together."""

    rows: int
    needs: frozenset[int]


class Block(NamedTuple):
    unknowns: tuple[int, ...]
    equations: tuple[int, ...]


def unmatched(equations: Sequence[Equations], width: int) -> tuple[int, list[int]]:
    """How many unknowns no equation is left for, and all that may be among them."""
    matched = _matching(equations, range(len(equations)), set(range(width)))
    graph = nx.DiGraph((k, own) for own, number in matched.items() for k in equations[number].needs)
    spare = [k for k in range(width) if k not in matched]
    return len(spare), sorted({*spare}.union(*(nx.descendants(graph, k) for k in spare if k in graph)))


def blocks_of(equations: Sequence[Equations], width: int, first_linear: int) -> list[Block]:
    """In the order of solving. The equations from `first_linear` on are single relations.

    Where there are more rows than unknowns, only the geometry says which repeat others, so all that the relations do
    not give one by one is a single block.
    """
    unknowns, left, blocks = set(range(width)), list(range(len(equations))), list[Block]()
    while single := [n for n in left if n >= first_linear and len(equations[n].needs & unknowns) == 1]:
        blocks.append(Block(tuple(equations[single[0]].needs & unknowns), (single[0],)))
        unknowns -= equations[single[0]].needs
        left.remove(single[0])
    if left and not unknowns:
        return [Block(tuple(range(width)), tuple(range(len(equations))))]
    if sum(equations[n].rows for n in left) > len(unknowns):
        return [*blocks, Block(tuple(sorted(unknowns)), tuple(left))]

    matched = _matching(equations, left, unknowns)
    graph = nx.DiGraph((k, own) for own, number in matched.items() for k in equations[number].needs & unknowns)
    order = nx.condensation(graph)
    for node in nx.lexicographical_topological_sort(order, lambda node: min(order.nodes[node]["members"])):
        members = sorted(order.nodes[node]["members"])
        blocks.append(Block(tuple(members), tuple(sorted({matched[k] for k in members}))))
    return blocks


def _matching(equations: Sequence[Equations], numbers: Sequence[int], unknowns: set[int]) -> dict[int, int]:
    """The equations that give each unknown a row of its own, for as many as can have one."""
    rows = [number for number in numbers for _ in range(equations[number].rows)]
    graph = nx.Graph((k, ~row) for row, number in enumerate(rows) for k in sorted(equations[number].needs & unknowns))
    matching = nx.bipartite.maximum_matching(graph, top_nodes=[node for node in graph if node >= 0])
    return {k: rows[~row] for k, row in sorted(matching.items()) if k >= 0}
