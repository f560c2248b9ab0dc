"""A spatial model's dimensions as the table of constant vectors that its chain reads, and the places that result."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

from mechgraph.arithmetic import Number, choose, root
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.base import Line
from mechgraph.model.space.pairs import Pair, Spin
from mechgraph.numerics.tolerances import LAST_DIGIT, TINY
from mechgraph.numerics.triples import IDENTITY, Rotation, Triple, laid_over, swing
from mechgraph.solver.space.frames import Frames
from mechgraph.structure.space.layout import SpatialLayout


def size_in_space(dimensions: Dimensions) -> Number:
    """The longest distance from a link's first point, or of a cylinder as it is drawn."""
    spans = [
        point - next(iter(shape.values())) for shape in dimensions.solids.shapes.values() for point in shape.values()
    ]
    squares = [span.dot(span) for span in spans]
    squares += [dimensions.drawn_travels.get(line.name, 0.0) ** 2 for line in dimensions.topology.cylinders]
    longest = reduce(lambda a, b: choose(b > a, b, a), squares)
    return choose(longest > 0, root(longest), 1.0)


class Constants:
    """In sizes. A link is first turned a little from its drawing, if its joint to its parent needs that to fit."""

    def __init__(self, layout: SpatialLayout, dimensions: Dimensions, size: Number) -> None:
        self._layout, self._dimensions, self._solids, self._scale = layout, dimensions, dimensions.solids, 1 / size
        self._origin = self._solids.shapes[layout.topology.ground][layout.origin]
        self._fitted = dict.fromkeys(layout.topology.link_names, IDENTITY)
        for _, parent, child, frame, pair in layout.mounts:
            if pair and parent and child and layout.frame_of[child][0] == frame:
                self._fitted[child] = self._fitted[parent].after(self._misfit(pair, child, parent))

    def of_chain(self) -> list[Triple]:
        """One for each of the layout's entries."""
        return [getattr(self, f"_{kind}_entry")(*arguments) for kind, arguments in self._layout.entries]

    def of_results(self) -> Iterator[Triple]:
        """What only results need, in the order in which `Placed` reads it."""
        solids, topology = self._solids, self._layout.topology
        yield self._origin.scaled(self._scale)
        for link in topology.link_names:
            yield from self._fitted[link].after(solids.rotations[link])
        for rod in self._layout.space.rods:
            span = self._span(rod)
            yield span.unit
            for point in topology.points_of(rod.link):
                offset = solids.span(rod.link, rod.ends[0][1], point)
                yield Triple(offset.dot(span) / (span.dot(span) + TINY), 1 / (span.length * self._scale + TINY), 0.0)
                yield offset.across(span.unit).scaled(self._scale)

    def _misfit(self, pair: Pair, link: str, base: str) -> Rotation:
        """What lays the shared points of one link over those of the other."""
        if self._solids.is_drawn or len(pair.points) == 1:
            return IDENTITY
        points = pair.points[:2] if pair.turns else pair.points
        return laid_over(*([self._solids.shapes[own][point] for point in points] for own in (link, base)))

    def _span(self, spin: Spin) -> Triple:
        start, end = (self._solids.shapes[link][point] for link, point in spin.ends)
        return end - start

    def _offset_entry(self, link: str, origin: str, point: str) -> Triple:
        return self._fitted[link].of(self._solids.span(link, origin, point)).scaled(self._scale)

    def _place_entry(self, link: str, point: str) -> Triple:
        return (self._solids.shapes[link][point] - self._origin).scaled(self._scale)

    def _origin_entry(self) -> Triple:
        return self._origin.scaled(-self._scale)

    def _world_entry(self, axis: str) -> Triple:
        return getattr(IDENTITY, axis)

    def _axis_entry(self, pair: Pair, parent: str) -> Triple:
        axis = self._fitted[parent].of(pair.axis(self._solids, parent))
        return axis if parent == pair.base else -axis

    def _line_entry(self, line: Line) -> Triple:
        return self._fitted[line.guide or ""].of(self._dimensions.direction_in_space(line))

    def _length_entry(self, rod: Spin) -> Triple:
        return Triple(self._span(rod).length * self._scale, 0.0, 0.0)

    def _spin_entry(self, spin: Spin) -> Triple:
        return self._fitted[spin.link].of(self._span(spin).unit)

    def _misfit_entry(self, pair: Pair, column: int) -> Triple:
        carried = self._fitted[pair.base].after(self._misfit(pair, pair.link, pair.base))
        return carried.after(self._fitted[pair.link].inverse)[column]

    def _target_entry(self, joint: int, column: int) -> Triple:
        link = self._dimensions.joints[joint]["link"]
        own = self._fitted[link].after(self._solids.rotations[link])
        return self._dimensions.joints[joint]["rotation"].after(own.inverse)[column]


class Placed:
    """The points and the links of a mechanism whose frames are known. `legs` is the table of `Constants.of_results`."""

    def __init__(self, layout: SpatialLayout, frames: Frames, legs: Any) -> None:
        self._layout, self._frames, self._legs = layout, frames, legs
        self._links = {link: 1 + 3 * k for k, link in enumerate(layout.topology.link_names)}
        self._rods, row = dict[str, tuple[Spin, int]](), 1 + 3 * len(self._links)
        for rod in layout.space.rods:
            self._rods[rod.link] = rod, row
            row += 1 + 2 * len(layout.topology.points_of(rod.link))

    def point(self, name: str) -> Triple:
        """In sizes, from the world's origin."""
        if name in self._layout.place_of:
            return self._frames.at(self._layout.place_of[name]) + self._leg(0)
        (link,) = self._layout.topology.links_at(name)
        rod, first = self._rods[link]
        row, span = first + 1 + 2 * self._layout.topology.points_of(link).index(name), self.span(link)
        share, per_length, _ = self._leg(row)
        on_line = self.point(rod.ends[0][1]) + span.scaled(share)
        if name not in rod.off_line:
            return on_line
        drawn, direction, across = self._leg(first), span.scaled(per_length), self._leg(row + 1)
        swung = (direction + drawn).scaled(direction.dot(across) * (1.0 / (direction.dot(drawn) + (1.0 + LAST_DIGIT))))
        return on_line + across - swung

    def span(self, rod: str) -> Triple:
        start, end = (self._frames.at(self._layout.place_of[point]) for _, point in self._rods[rod][0].ends)
        return end - start

    def rotation(self, link: str) -> Rotation:
        """From its own frame, or its drawn pose, to the world. A rod swings without a twist."""
        own = Rotation(*(self._leg(self._links[link] + k) for k in range(3)))
        if link in self._rods:
            return swing(self._leg(self._rods[link][1]), self.span(link).unit).after(own)
        return self._frames.rotation(self._layout.frame_of.get(link, (0,))[0]).after(own)

    def _leg(self, row: int) -> Triple:
        return Triple(*(self._legs[row, k] for k in range(3)))
