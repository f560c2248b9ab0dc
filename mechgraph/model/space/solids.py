"""The shapes of links in space, each turned as it is drawn. No branch here depends on a value."""

from collections.abc import Callable, Mapping
from itertools import combinations

from mechgraph.arithmetic import Number, choose, root
from mechgraph.errors import listed
from mechgraph.model.links import Link, Linkage
from mechgraph.model.tables import fail
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.numerics.triples import IDENTITY, ZERO, Rotation, Triple, X, either, laid_over, perpendicular

Solid = dict[str, Triple]
Agree = Callable[[Number, Callable[[], str], Number], None]
"""Takes a condition, what to say if it fails, and by how much."""


class Solids:
    """`frames` are the links' own, `points` is the drawing, and `axes` are of any length."""

    def __init__(
        self,
        linkage: Linkage,
        frames: Mapping[str, Solid],
        points: Solid,
        lengths: Mapping[frozenset[str], Number],
        axes: Solid,
        agree: Agree,
    ) -> None:
        self.drawn = frames.get(linkage.ground, {}) | points
        self.axes = {point: axis.unit for point, axis in axes.items()}
        self.shapes: dict[str, Solid] = {}
        self.rotations: dict[str, Rotation] = {}
        """From each link's own frame to its shape here."""
        self.shifts: dict[str, Triple] = {}
        """Where the origin of that frame then lies."""
        self.misses: list[Number] = []
        self.is_drawn = not lengths and frames.keys() <= {linkage.ground}
        """Whether every shape is read from the drawing, which is then an exact pose of its balls and hinges."""
        self._lengths, self._agree = lengths, agree

        for link in linkage.links:
            rotation, shift = IDENTITY, ZERO
            if link.name not in frames:
                shape = self._from_drawing(link, link.name == linkage.ground)
            elif link.name == linkage.ground or not (shown := [p for p in link.points if p in self.drawn]):
                shape = frames[link.name]
            else:
                own = frames[link.name]
                rotation = laid_over([own[p] for p in shown], [self.drawn[p] for p in shown])
                shift = self.drawn[shown[0]] - rotation.of(own[shown[0]])
                shape = {point: rotation.of(place) + shift for point, place in own.items()}
            self.shapes[link.name], self.rotations[link.name], self.shifts[link.name] = shape, rotation, shift
        if not self.is_drawn:
            self._require_one_distance(linkage)

    def span(self, link: str, start: str, end: str) -> Triple:
        return self.shapes[link][end] - self.shapes[link][start]

    def _from_drawing(self, link: Link, is_ground: bool) -> Solid:
        """Each point in turn goes to the nearest place that has its lengths from those before it."""
        shape: Solid = {}
        is_bar = not is_ground and (len(link.points) == 1 or frozenset(link.points) in self._lengths)
        for point in link.points:
            if point not in self.drawn and not is_bar:
                fail(
                    f"[links] {link.name}",
                    f"{point} has no place. Give it one under [points], or give the link in its own frame.",
                )
            spheres = [
                (at, self._lengths[pair]) for p, at in shape.items() if (pair := frozenset((p, point))) in self._lengths
            ]
            near = self.drawn.get(point, spheres[0][0] + X if spheres else ZERO)
            shape[point] = _on_spheres(near, spheres[:3])
        return shape

    def _require_one_distance(self, linkage: Linkage) -> None:
        """Two points are as far apart in each link that holds them, and in any length that is given."""
        pairs = dict.fromkeys(frozenset(pair) for link in linkage.links for pair in combinations(link.points, 2))
        for pair in pairs:
            start, end = sorted(pair)
            links = linkage.links_at(start, end)
            if len(links) > 1 or pair in self._lengths:
                given = {f"in {link}": self.span(link, start, end).length for link in links}
                self._require_equal(
                    f"{start}-{end}",
                    given | ({"under [lengths]": self._lengths[pair]} if pair in self._lengths else {}),
                )

    def _require_equal(self, name: str, lengths: Mapping[str, Number]) -> None:
        def explain() -> str:
            found = listed(f"{length:.9g} {where}" for where, length in lengths.items())
            return f"[links]: the distance {name} is {found}. Make them agree."

        first, *others = lengths.values()
        for other in others:
            self.misses.append(other - first)
            self._agree(abs(other - first) <= ROUNDING * first, explain, abs(other - first))


def _on_spheres(near: Triple, spheres: list[tuple[Triple, Number]]) -> Triple:
    """The nearest point that lies on up to three spheres, each a centre and a radius. They may fail to meet."""
    if not spheres:
        return near
    (centre, radius), normals = spheres[0], list[Triple]()
    square = radius * radius
    for other, reach in spheres[1:]:  # each cuts what is left in a plane: first to a circle, and then to two points
        apart = other - centre
        toward = apart.across(normals[0]) if normals else apart
        is_cut = toward.dot(toward) > ROUNDING * apart.dot(apart)
        normal = either(is_cut, toward.unit, ZERO)
        height = (square - reach * reach + apart.dot(apart)) / (2 * choose(is_cut, toward.length, 1.0))
        offset = normal.scaled(height)
        centre, square = centre + offset, square - offset.dot(offset)
        normals.append(normal)
    way = near - centre
    spare = X if not normals else perpendicular(normals[0]) if len(normals) == 1 else normals[0].cross(normals[1])
    for normal in normals:
        way = way.across(normal)
    is_flat = square <= ROUNDING * radius * radius
    return centre + either(way.dot(way) > ROUNDING**2 * square, way, spare).unit.scaled(
        choose(is_flat, 0.0, root(square))
    )
