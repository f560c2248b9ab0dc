"""Idle spins: the turning of a link about a line through all of its joints, which moves nothing else."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import networkx as nx
from networkx.utils import UnionFind

from mechgraph.model.joints.base import Joint
from mechgraph.model.joints.particles import Particle
from mechgraph.model.links import Linkage
from mechgraph.model.space.pairs import IN_LINE, Space, Spin
from mechgraph.model.space.solids import Solids
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.numerics.triples import Triple, lie_in_line

End = tuple[str, str]
"""A link and its point."""


def without_idle_spins(
    space: Space, linkage: Linkage, joints: Sequence[Joint], driven: Collection[str], probes: Sequence[Solids]
) -> tuple[Space, list[Joint]]:
    """With the rods, spins and particles filled in; and the joints that hold any hinge which turns idly.

    The spin of a link that is `driven` is never idle.
    """
    solids, turning = probes[0], [pair for pair in space.pairs if pair.turns]
    rigid = nx.Graph((pair.base, pair.link) for pair in space.pairs if not pair.turns)
    rigid.add_nodes_from(linkage.link_names)
    rods, particles, idle = list[Spin](), list[str](), dict[str, list[End]]()
    sets = UnionFind()  # of the links that turn as one. Those that are not idle are with the ground.

    for group in ([name for name in linkage.link_names if name in part] for part in nx.connected_components(rigid)):
        axes = [pair.axis(solids) for pair in turning if (pair.base in group) != (pair.link in group)]
        every = [(link, point) for link in group for point in linkage.points_of(link)]
        joined = _joined(group, linkage, joints)
        ends = every if axes or not _spread(joined, solids) else joined
        sets.union(*group)
        is_needed = linkage.ground in group or (axes and not {*driven}.isdisjoint(group))
        if is_needed or not lie_in_line(_places(ends, solids), axes, IN_LINE):
            sets.union(group[0], linkage.ground)
        elif not axes and not _spread(ends, solids):
            if len(every) == 1:
                particles.append(group[0])
        elif not axes and len(group) == 1 and len(ends) == 2 and not _is_guide(group[0], joints):
            rods.append(Spin(group[0], (ends[0], ends[1]), _off_line(ends, every, probes)))
        else:
            idle[group[0]] = ends

    holds: list[Joint] = []
    for pair in turning:
        if sets[pair.base] != sets[pair.link]:
            sets.union(pair.base, pair.link)
            holds.append(Particle(pair.link, pair.base))
    lines: dict[str, list[End]] = {}
    for link, ends in idle.items():
        if sets[link] != sets[linkage.ground]:
            lines.setdefault(sets[link], []).extend(ends)
    spins = [Spin(ends[0][0], (ends[0], far)) for ends in lines.values() if (far := _spread(ends, solids))]
    return replace(space, rods=tuple(rods), spins=tuple(spins), particles=tuple(particles)), holds


def _joined(group: list[str], linkage: Linkage, joints: Sequence[Joint]) -> list[End]:
    """The points at which anything but its own links acts on a group."""
    lines = [line for joint in joints for line in joint.lines if not (line.link in group and line.guide in group)]
    used = {point for line in lines for point in (line.start, line.end, *line.along)}
    return [
        (link, point)
        for link in group
        for point in linkage.points_of(link)
        if point in used or not {*linkage.links_at(point)} <= {*group}
    ]


def _is_guide(link: str, joints: Sequence[Joint]) -> bool:
    return any(line.guide == link for joint in joints for line in joint.lines)


def _places(ends: Sequence[End], solids: Solids) -> list[Triple]:
    return [solids.shapes[link][point] for link, point in ends]


def _spread(ends: Sequence[End], solids: Solids) -> End | None:
    """The end that is furthest from the first, unless they all coincide."""
    places = _places(ends, solids)
    distances = [(place - places[0]).length for place in places]
    return ends[distances.index(max(distances))] if max(distances, default=0.0) > 0 else None


def _off_line(ends: list[End], every: list[End], probes: Sequence[Solids]) -> tuple[str, ...]:
    def is_in_line(end: End) -> bool:
        return all(lie_in_line(_places([*ends, end], solids), [], NEGLIGIBLE) for solids in probes)

    return tuple(end[1] for end in every if not is_in_line(end))
