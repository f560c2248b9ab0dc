"""Where the points of a design may lie, and where its links may not go."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.arithmetic import Array, Number, as_complex, namespace
from mechgraph.errors import InputError, listed, unknown
from mechgraph.model.model import topology_of
from mechgraph.model.topology import Topology
from mechgraph.synthesis.reading import plane_points

GROUPS = ("pivots", "pins", "sweep")
"""Every fixed pivot; every pin that moves; and every point of every moving link."""


class Box(NamedTuple):
    """Its lower left and its upper right corner."""

    low: complex
    high: complex

    def beyond(self, points: Number) -> list[Array]:
        """How far points lie beyond each side."""
        below, above = self.low - points, points - self.high
        return [below.real, below.imag, above.real, above.imag]

    def distance(self, points: Number) -> Array:
        """To the farthest side that the points lie beyond. It is negative inside."""
        return namespace(points).max(namespace(points).array(self.beyond(points)), axis=0)

    def scattered(self, shares: Array) -> Array:
        """Points inside, from complex shares of the width and the height."""
        size = self.high - self.low
        return self.low + size.real * shares.real + 1j * size.imag * shares.imag


class Regions(NamedTuple):
    inside: tuple[tuple[str, Box], ...] = ()
    """A point or one of the `GROUPS`, with the box that it stays in."""
    barred: tuple[Box, ...] = ()

    @property
    def are_given(self) -> bool:
        return bool(self.inside or self.barred)

    def of_points(self, topology: Topology) -> list[tuple[str, Box]]:
        """Each point that has a region, with its box."""
        return [(point, box) for name, box in self.inside for point in members(name, topology)]

    def stray(self, topology: Topology, places: Mapping[str, Array]) -> Array:
        """The most by which any of these points breaks its regions. Their positions are on the last axis."""
        excesses = [box.distance(places[point]) for point, box in self.of_points(topology) if point in places]
        moving = [places[point] for point in members("sweep", topology) if point in places]
        excesses += [-box.distance(path) for box in self.barred for path in moving]
        return np.max(np.broadcast_arrays(0.0, *(excess.max(axis=-1) for excess in excesses)), axis=0)

    def faults(self, ways: Sequence[Motion], slack: float) -> Iterator[str]:
        """What is wrong with a design along these ways, in words."""
        topology = topology_of(ways[0].model)
        paths = {point: np.vstack([way.points[point][way.ok] for way in ways]) for point in topology.points}
        excesses = ((p, box.distance(as_complex(paths[p]))) for p, box in self.of_points(topology))
        for point in dict.fromkeys(point for point, excess in excesses if (excess > slack).any()):
            yield f"{point} {'lies outside' if point in topology.points_of(topology.ground) else 'leaves'} its region."
        if self.barred:
            import shapely

            moving = {link: points for link, points in topology.links if link != topology.ground}
            bodies = {
                link: shapely.convex_hull(shapely.multipoints(np.stack([paths[point] for point in points], axis=1)))
                for link, points in moving.items()
            }
            corners = [(low + slack * (1 + 1j), high - slack * (1 + 1j)) for low, high in self.barred]
            boxes = np.array([shapely.box(low.real, low.imag, high.real, high.imag) for low, high in corners])
            if entering := [link for link, body in bodies.items() if shapely.intersects(body[:, None], boxes).any()]:
                yield f"A region to keep out of is entered by {listed(entering)}."


def members(name: str, topology: Topology) -> list[str]:
    """The points that a region's name stands for. A point's own name comes before that of a group."""
    if (point := topology.own_name(name)) in topology.points:
        return [point]
    if name not in GROUPS:
        raise InputError(unknown("pivot, moving point or group", name, [*topology.points, *GROUPS]))
    fixed, pins = topology.points_of(topology.ground), topology.pins
    if name == "sweep":
        return [point for point in topology.points if point in pins or point not in fixed]
    return [point for point in topology.points if point in pins and (point in fixed) == (name == "pivots")]


def read_regions(regions: Any, keep_out: Any) -> Regions:
    if regions is not None and not isinstance(regions, Mapping):
        raise InputError("regions are given by name, in a dictionary.")
    if isinstance(keep_out, (str, Mapping)) or not hasattr(keep_out, "__iter__"):
        raise InputError("keep_out is a list of boxes. Give two corners for each.")
    inside = tuple((name, _box(corners, f"the region of {name}")) for name, corners in (regions or {}).items())
    barred = tuple(_box(corners, "a region to keep out of") for corners in keep_out)
    if any(low.real == high.real or low.imag == high.imag for low, high in barred):
        raise InputError("a region to keep out of has no area. Give two opposite corners.")
    return Regions(inside, barred)


def _box(corners: Any, name: str) -> Box:
    z = plane_points(corners, name, 2)
    return Box(complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max()))
