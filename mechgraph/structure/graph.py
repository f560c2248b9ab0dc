"""Loops and routes in the graph whose nodes are points and parts."""

import networkx as nx

from mechgraph.structure.layout import Layout, Leg, Part

Loop = tuple[Leg, ...]


class GrowingGraph:
    """Takes the parts in solving order, so that each loop and each route uses only parts solved by then."""

    def __init__(self, layout: Layout) -> None:
        self._graph = nx.Graph()
        self._graph.add_nodes_from(layout.points)
        self._placed = {layout.origin}
        self._floating: list[Part] = []
        self.placements: list[Leg] = []
        """A tree that reaches every point from the ground: each leg starts at a point already placed."""
        self.add([part for part in layout.parts if not part.needs])

    def add(self, parts: list[Part]) -> list[Loop]:
        """Add parts, and return the shortest loop that each new connection closes."""
        loops = []
        for part in parts:
            self._graph.add_node(part)
            for point in part.points:
                if nx.has_path(self._graph, part, point):
                    loops.append(_loop(nx.shortest_path(self._graph, part, point)))
                self._graph.add_edge(part, point)
        self._floating += parts
        self._place()
        return loops

    def _place(self) -> None:
        while held := next((part for part in self._floating if not self._placed.isdisjoint(part.points)), None):
            self._floating.remove(held)
            start = next(point for point in held.points if point in self._placed)
            self.placements += [Leg(held, start, end) for end in held.points if end not in self._placed]
            self._placed.update(held.points)


def _loop(cycle: list) -> Loop:
    """From alternating parts and points to legs, written as by hand: out along the earliest link, back by the last."""
    legs = [Leg(cycle[k], cycle[k - 1], cycle[k + 1]) for k in range(0, len(cycle), 2)]
    first = min((leg for leg in legs if leg.part.needs), key=lambda leg: leg.part.coordinate)
    if first.part.points.index(first.start) > first.part.points.index(first.end):
        legs = [Leg(leg.part, leg.end, leg.start) for leg in reversed(legs)]
    start = [leg.part for leg in legs].index(first.part)
    return (*legs[start:], *legs[:start])
