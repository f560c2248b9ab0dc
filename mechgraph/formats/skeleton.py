"""A mechanism in one pose as a tree of simple joints, and the joints that close its loops. Lengths are in metres.

Anything but a hinge, a slide, a ball or a weld is built from those, with small bodies between them.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import networkx as nx
import numpy as np
from networkx.utils import UnionFind

from mechgraph.analysis.motion import Motion
from mechgraph.arithmetic import Array
from mechgraph.model.joints.base import Line, Terms
from mechgraph.model.model import dimensions_of, loading_of, topology_of
from mechgraph.model.space.pairs import Pair
from mechgraph.wording import unused

_X, _Y, _Z = np.eye(3)


class Tie(NamedTuple):
    """How `link` moves on `base`."""

    name: str
    kind: Literal["hinge", "slide", "ball", "weld", "free"]
    base: str
    link: str
    place: Array
    axis: Array = _Z

    def reversed(self) -> "Tie":
        """With the same value."""
        return self._replace(base=self.link, link=self.base, axis=-self.axis)


class Skeleton:
    def __init__(self, pose: Motion, metres: float) -> None:
        self.pose, self.metres, self.topology = pose, metres, topology_of(pose.model)
        self.at = {name: metres * np.append(path[0], 0.0)[:3] for name, path in pose.points.items()}
        self._bodies, self._names = set(self.topology.link_names), set[str]()
        self._hinges: dict[Pair, tuple[str, int]] = {}
        """Each one's joint, and the sign of that against its own angle."""
        self._slides: dict[str, str] = {}
        """By line."""
        self.tree: dict[str, Tie] = {}
        """By body, the joint that it hangs on. Each comes after its base."""
        self.closures: list[Tie] = []
        self.twins: dict[str, str] = {}
        """A joint whose value is needed cannot be left out of the tree. It gets a twin of its link, welded to that."""
        ties = list(self._in_space() if self.topology.is_spatial else self._in_the_plane())
        self._grow(ties)

    def weights(self, terms: Terms) -> dict[str, float]:
        """A sum of the model's angles and travels, as one of joints. Each angle's weight is as it was given."""
        weights = defaultdict[str, float](float)
        for (kind, part), weight in terms:
            if kind != "angle":
                weights[self._slides[part]] += float(weight)
        angles = [(part, float(weight)) for (kind, part), weight in terms if kind == "angle"]
        if self.topology.space:
            for (link, weight), (base, _) in zip(angles[::2], angles[1::2]):
                for pair, sign in self.topology.space.turning(link, base) or ():
                    joint, sense = self._hinges[pair]
                    weights[joint] += sign * sense * weight
        else:
            for body, weight in angles:
                while tie := self.tree.get(body):
                    if tie.kind == "hinge":
                        weights[tie.name] += weight * tie.axis[2]
                    body = tie.base
        return {joint: weight for joint, weight in weights.items() if weight}

    def turned(self, link: str) -> Array:
        """In space, the rotation of a link from its drawn pose."""
        return self.pose.rotations[link][0] @ dimensions_of(self.pose.model).solids.rotations[link].stacked().T

    def _grow(self, ties: list[Tie]) -> None:
        ground, needed = self.topology.ground, self._needed(ties)
        driven = {drive.name for drive in self.topology.inputs}
        graph = nx.MultiGraph()
        graph.add_nodes_from(self.topology.link_names)
        for tie in ties:
            rank = 0 if tie.name in driven else 1 if tie.name in needed else 3 if tie.kind == "ball" else 2
            graph.add_edge(tie.base, tie.link, tie.name, tie=tie, weight=rank)
        forest = nx.minimum_spanning_tree(graph)
        for root in dict.fromkeys((ground, *self.topology.link_names)):
            if root in self.tree:
                continue
            if root != ground:
                self.tree[root] = Tie(self._joint(f"free {root}"), "free", ground, root, np.zeros(3))
            for base, link in nx.bfs_edges(forest, root):
                ((_, edge),) = forest[base][link].items()
                self.tree[link] = edge["tie"] if edge["tie"].link == link else edge["tie"].reversed()
        used = {tie.name for tie in self.tree.values()}
        for tie in (tie for tie in ties if tie.name not in used):
            if tie.name in needed:
                tie = tie.reversed() if tie.link == ground else tie
                twin = self._body(f"{tie.link} at {tie.name}")
                self.twins[twin], self.tree[twin] = tie.link, tie._replace(link=twin)
                tie = tie._replace(kind="weld", base=twin)
            self.closures.append(tie)

    def _needed(self, ties: list[Tie]) -> set[str]:
        """The joints whose values are used. In the plane, any tree gives all the angles."""
        needed, model = {tie.name for tie in ties if tie.kind == "slide"}, self.pose.model
        if self.topology.is_spatial:
            variables = [*self.topology.inputs, *(stop.variable for stop in self.topology.stops)]
            variables += [spring.variable for spring in loading_of(model).springs]
            sums = [variable.terms for variable in variables if variable]
            for terms in sums + [relation.terms for relation in dimensions_of(model).relations if relation.is_geared]:
                needed.update(self.weights([term for term in terms if term[0].kind == "angle"]))
        return needed

    def _body(self, wanted: str) -> str:
        return _taken(wanted, self._bodies)

    def _joint(self, wanted: str, *driven: str | None) -> str:
        """One that is driven is named as its input. That is found by its link and base, or by its line."""
        for drive in self.topology.inputs:
            if driven in ((drive.link, drive.relative_to), (drive.joint,)) and drive.name not in self._names:
                return _taken(drive.name, self._names)
        while wanted in self.pose.model.inputs:
            wanted = f"at {wanted}"
        return _taken(wanted, self._names)

    def _slide(self, line: Line, base: str, link: str, axis: Array) -> Tie:
        self._slides[line.name] = name = self._joint(f"slide {line.name}", line.name)
        return Tie(name, "slide", base, link, self.at[line.point or line.end], axis / np.linalg.norm(axis))

    def _is_driven(self, link: str, base: str) -> bool:
        return any((drive.link, drive.relative_to) == (link, base) for drive in self.topology.inputs)

    def _in_the_plane(self) -> Iterator[Tie]:
        """A slot is a block with a pin in it, and a cylinder a barrel and a piston."""
        at = self.at
        pinned = {point: self.topology.links_at(point) for point in at}
        for line in self.topology.lines:
            name, (start, end) = line.name, line.along or (line.start, line.end)
            base = line.guide or self._body(f"{name} barrel")
            link = line.link or self._body(f"{name} {'block' if line.guide else 'piston'}")
            if line.is_cylinder:
                pinned[line.start].append(base)
            elif line.start not in at:  # on a stage, one block rides on the other
                base = pinned.pop(line.start, [base])[0]
            if not line.link:
                pinned.setdefault(line.end, []).append(link)
            axis = np.array([line.direction.real, line.direction.imag, 0]) if line.point else at[end] - at[start]
            yield self._slide(line, base, link, axis)
        for point, (first, *others) in pinned.items():
            for other in others:
                base, link = (other, first) if self._is_driven(first, other) else (first, other)
                yield Tie(self._joint(f"pin {point} {other}", link, base), "hinge", base, link, at[point])

    def _in_space(self) -> Iterator[Tie]:
        """A cylinder is no joint here, but only the distance between two points."""
        topology, joined = self.topology, UnionFind()
        for pair in topology.pairs:
            yield from self._pair(pair)
            for point in topology.points_of(pair.link):
                if not pair.line and point in topology.points_of(pair.base):
                    joined.union((point, pair.base), (point, pair.link))
        yield from self._guides()
        for point, place in self.at.items():
            holders = {joined[point, link]: link for link in reversed(topology.links_at(point))}
            first, *others = sorted(holders.values(), key=self._is_rod)
            yield from (Tie(self._joint(point), "ball", first, other, place) for other in others)

    def _is_rod(self, link: str) -> bool:
        return bool(self.topology.space and any(rod.link == link for rod in self.topology.space.rods))

    def _pair(self, pair: Pair) -> Iterator[Tie]:
        base, link, points, place = pair.base, pair.link, pair.points, self.at[pair.points[0]]
        if not (pair.turns or pair.line):
            yield Tie(self._joint(f"weld {pair.name}"), "weld", base, link, place)
            return
        if ends := (pair.line.along if pair.line else points[:2] if points[1:] else ()):
            axis = self.at[ends[1]] - self.at[ends[0]]
        else:
            axis = self.turned(base) @ pair.axis(dimensions_of(self.pose.model).solids).stacked()
        axis = axis / np.linalg.norm(axis)
        if pair.line:
            sleeve = self._body(f"{pair.name} sleeve") if pair.turns else link
            yield self._slide(pair.line, base, sleeve, axis)
        if pair.turns:
            is_backward = self._is_driven(base, link)
            name = self._joint(pair.name, *((base, link) if is_backward else (link, base)))
            sign = -pair.from_base if is_backward else 1  # so that it counts as its input does
            self._hinges[pair] = name, sign
            yield Tie(name, "hinge", sleeve if pair.line else base, link, place, sign * axis)

    def _guides(self) -> Iterator[Tie]:
        """A point on a line or a plane, or one whose coordinates are driven, rides on a stack of slides."""
        stacks = defaultdict[tuple[str, str, str], list[Line]](list)
        for line in self.topology.lines:
            if line.guide and not line.link:
                stacks[line.guide, line.end, "" if line.point else line.inside or line.name].append(line)
        for (guide, point, _), lines in stacks.items():
            if lines[0].point:
                lines = [lines[0]._replace(name=f"{point}.{letter}") for letter in "xyz"]
                axes = [_X, _Y, _Z]
            else:
                axes = [
                    self.turned(guide) @ dimensions_of(self.pose.model).direction_in_space(line).stacked()
                    for line in lines
                ]
            blocks = [guide, *(self._body(f"{line.name} block") for line in lines)]
            yield from (self._slide(line, *ends, axis) for line, ends, axis in zip(lines, pairwise(blocks), axes))
            yield Tie(self._joint(point), "ball", blocks[-1], self.topology.links_at(point)[0], self.at[point])


def _taken(wanted: str, names: set[str]) -> str:
    """A name like this that is not yet among the names, to which it is added."""
    names.add(name := unused(wanted, names))
    return name
