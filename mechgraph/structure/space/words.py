"""A spatial chain and its loops, in words."""

from collections import Counter

import networkx as nx

from mechgraph.errors import counted, listed
from mechgraph.structure.space.chains import Tie
from mechgraph.structure.space.layout import SpatialLayout


def spatial_chain_name(layout: SpatialLayout) -> str:
    """Such as 'spatial chain with 2 hinges and 2 balls'."""
    kinds = Counter(kind for _, _, kind, _ in _joints(layout))
    parts = [counted(count, kind) for kind, count in kinds.items() if kind]
    features = sorted({joint.FEATURE for joint in layout.topology.joints if joint.FEATURE})
    return f"spatial chain with {listed([*parts, *features])}"


def spatial_loops(layout: SpatialLayout) -> list[str]:
    """Each of a basis, such as 'ground –(O2)– crank –(A)– coupler –(B)– rocker –(O4)– ground'."""
    graph, order = nx.Graph(), [*layout.topology.link_names]
    for number, (first, second, _, name) in enumerate(_joints(layout)):
        nx.add_path(graph, [first, (number, name), second])
    loops = []
    for cycle in nx.cycle_basis(graph, layout.topology.ground) if layout.topology.ground in graph else ():
        start = cycle.index(min((node for node in cycle if node in order), key=order.index))
        cycle = [*cycle[start:], *cycle[: start + 1]]
        cycle = cycle if cycle[1] < cycle[-2] else cycle[::-1]
        loops.append(" ".join(node if isinstance(node, str) else f"–({node[1]})–" for node in cycle))
    return loops


def _joints(layout: SpatialLayout) -> list[tuple[str, str, str, str]]:
    """Each one's two links, its kind and its name. A point that only rods hold stands as a link."""

    def holder(point: str) -> str:
        return layout.holder[point] or point

    found = [
        (own.by or own.joint, own.on, own.pair.kind if own.pair else "ball", own.joint)
        for own in layout.mounts
        if own.on
    ]
    for closure, loop in zip(layout.chain.closures, layout.loops):
        if closure.tie in (Tie.ROD, Tie.SPAN):
            found += [(holder(point), loop.name, "ball", point) for point in loop.points]
        elif closure.tie is Tie.MEET and loop.points and loop.links[0]:
            found.append((loop.links[0], loop.links[1] or "", "ball", loop.points[0]))
    guides = {line.inside or line.name: line for line in layout.topology.lines if line.along and not line.link}
    for name, line in guides.items():
        found.append((line.guide or "", holder(line.end), "plane guide" if line.inside else "slot", name))
    return found
