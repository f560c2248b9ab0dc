"""What a picture of a mechanism in space shows. The page, the figure and the moving SVG each paint this one scene."""

from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.arithmetic import DEGREE, Array
from mechgraph.model.joints.base import Line
from mechgraph.model.model import Model, dimensions_of, loading_of, topology_of
from mechgraph.model.space.pairs import Pair
from mechgraph.numerics.tolerances import TINY
from mechgraph.numerics.triples import Triple, perpendicular
from mechgraph.report.scene import Mark, link_colours

STEEL, GROUND = "#59626f", "#a9b2bf"
_BAR = 0.0095
"""A bar's radius, as a share of the diagonal of the box round the motion. All else is sized in these radii."""
_FLAT = 0.02
"""Points that are thinner than this share of their length are drawn as a plate, or as a bar."""
_ELEVATIONS, _AZIMUTHS = (30, 40), (-55, -35, 35, 55, 125, 145, -125, -145)
_MOST_POSES_COMPARED = 8

Path = Annotated[Array, "poses 3"]


class Tube(NamedTuple):
    """A solid between two of a scene's places. With no link it is of steel."""

    start: int
    end: int
    radius: float
    link: str | None
    sides: int = 14


class Ball(NamedTuple):
    place: int
    radius: float
    link: str | None


class Face(NamedTuple):
    """A triangle that can be seen through."""

    corners: tuple[int, ...]
    link: str


class SpatialScene(NamedTuple):
    places: Annotated[Array, "places poses 3"]
    """The model's points in their order, and then the places that only the shapes need."""
    tubes: list[Tube]
    balls: list[Ball]
    faces: list[Face]
    axes: list[tuple[int, int]]
    """The two ends of each hinge's axis."""
    marks: list[Mark]
    """One for each of the model's points."""
    colours: dict[str, str]
    view: tuple[float, float]
    """The azimuth and the elevation, in degrees, from which the points stand well apart."""

    def colour_of(self, link: str | None) -> str:
        return STEEL if link is None else self.colours.get(link, GROUND)

    @property
    def box(self) -> Annotated[Array, "2 3"]:
        """The lowest and the highest corner of a box round all of it."""
        margin = max(shape.radius for shape in self.balls)
        return np.array([self.places.min(axis=(0, 1)) - margin, self.places.max(axis=(0, 1)) + margin])


def spatial_scene(motion: Motion) -> SpatialScene:
    solids = dimensions_of(motion.model).solids
    turns = {link: own @ solids.rotations[link].stacked().T for link, own in motion.rotations.items()}
    return _Builder(motion.model, motion.points, turns).scene()


def unassembled_scene(model: Model) -> SpatialScene:
    """One pose, with every point where the file draws it."""
    solids = dimensions_of(model).solids
    places = {point: place for shape in solids.shapes.values() for point, place in shape.items()} | solids.drawn
    points = {point: np.array([places[point]], float) for point in topology_of(model).points}
    return _Builder(model, points, dict.fromkeys(model.links, np.eye(3)[None])).scene()


def screen_axes(azimuth: float, elevation: float) -> Annotated[Array, "3 3"]:
    """By rows: the directions to the right, upward, and toward the viewer."""
    a, e = azimuth * DEGREE, elevation * DEGREE
    right, toward = [-np.sin(a), np.cos(a), 0], [np.cos(e) * np.cos(a), np.cos(e) * np.sin(a), np.sin(e)]
    return np.array([right, np.cross(toward, right), toward])


class _Builder:
    """`turns` take each link from its shape as drawn to each pose."""

    def __init__(self, model: Model, points: Mapping[str, Path], turns: Mapping[str, Array]) -> None:
        self._model, self._topology, self._solids = model, topology_of(model), dimensions_of(model).solids
        self._points, self._turns, self._places = points, turns, list(points.values())
        self._numbers = {point: k for k, point in enumerate(points)}
        self._size = float(np.linalg.norm(np.ptp(self._places, axis=(0, 1)))) or 1.0
        self._bar = _BAR * self._size * min(8 / len(points), 1.0) ** 0.4  # many points need finer parts
        self._tubes, self._balls, self._faces = list[Tube](), list[Ball](), list[Face]()
        self._axes = list[tuple[int, int]]()
        fixed_guides = (line for line in self._topology.guides if line.guide == self._topology.ground)
        self._hidden = {point for line in fixed_guides for point in line.along} - self._topology.pins

    def scene(self) -> SpatialScene:
        topology, loading = self._topology, loading_of(self._model)
        for link, points in topology.links:
            self._body(link, points)
        for pair in topology.pairs:
            if pair.line:
                self._sleeve(pair)
            elif pair.turns:
                self._hinge(pair)
        for line in topology.guides:
            self._rail(line)
        ends = [(line.start, line.end) for line in topology.cylinders]
        for base, tip in ends + [(own.ends[0][1], own.ends[1][1]) for own in loading.loads if len(own.ends) == 2]:
            self._telescope(base, tip)
        for spring in (spring for spring in loading.springs if spring.ends):
            self._coils(spring.ends[0][1], spring.ends[1][1])
        samples = np.array([*self._points.values()])[:, :: len(self._places[0]) // _MOST_POSES_COMPARED + 1]
        marks = list(self._marks(_clear_sides(samples, view := _clearest_view(samples))))
        places = np.array(np.broadcast_arrays(*self._places))
        shapes = self._tubes, self._balls, self._faces, self._axes
        return SpatialScene(places, *shapes, marks, link_colours(topology), view)

    def _place(self, path: Path) -> int:
        self._places.append(path)
        return len(self._places) - 1

    def _about(self, middle: Path, way: Path, reach: float) -> tuple[int, int]:
        """Two new places, so many radii to each side."""
        return self._place(middle - reach * self._bar * way), self._place(middle + reach * self._bar * way)

    def _carried(self, link: str, vector: Triple) -> Path:
        return self._turns[link] @ np.array(vector, float)

    def _body(self, link: str, points: tuple[str, ...]) -> None:
        """Bars between neighbouring points, under a skin. The ground's are thin, and it has a skin only if flat."""
        is_ground = link == self._topology.ground
        points = tuple(point for point in points if point not in self._hidden) or points
        shape, numbers = np.array([self._points[p][0] for p in points]), [self._numbers[p] for p in points]
        radius = self._bar * (0.45 if is_ground else 1.0)
        self._tubes += [Tube(numbers[a], numbers[b], radius, link) for a, b in _neighbours(shape)]
        self._faces += [Face(tuple(numbers[k] for k in own), link) for own in _skin(shape, 2 if is_ground else 3)]

    def _hinge(self, pair: Pair) -> None:
        """A barrel at each of its points, on a pin. A link that lies along the axis gets a wheel, to show it turn."""
        axis = pair.axis(self._solids)
        way, paths = self._carried(pair.base, axis), [self._points[point] for point in pair.points]
        for path in paths:
            self._tubes.append(Tube(*self._about(path, way, 2.2), 2.1 * self._bar, pair.link))
            self._tubes.append(Tube(*self._about(path, way, 3.2), 1.2 * self._bar, pair.base))
        first, *_, last = sorted(paths * 2, key=lambda path: path[0] @ way[0])
        self._axes.append((self._place(first - 10 * self._bar * way), self._place(last + 10 * self._bar * way)))
        arms = np.array([self._points[p][0] for p in self._topology.points_of(pair.link)]) - first[0]
        if np.linalg.norm(np.cross(arms, way[0]), axis=1).max() < self._bar:
            self._tubes.append(Tube(*self._about(first, way, 0.5), 7 * self._bar, pair.link, 28))
            spoke = self._carried(pair.link, perpendicular(pair.axis(self._solids, pair.link)))
            self._tubes.append(Tube(self._place(first), self._place(first + 7.5 * self._bar * spoke), self._bar, None))

    def _sleeve(self, pair: Pair) -> None:
        """It is round if it may turn, and square if not."""
        ends = self._about(self._points[pair.points[0]], self._carried(pair.base, pair.axis(self._solids)), 4)
        self._tubes.append(Tube(*ends, (1.9 if pair.turns else 2.2) * self._bar, pair.link, 14 if pair.turns else 4))

    def _rail(self, line: Line) -> None:
        """Through its two points, and as far as the motion needs."""
        start, end = (self._points[point] for point in line.along)
        way = _unit(end - start)
        travels = np.append(((self._points[line.end] - start) * way).sum(axis=1), 0.0)
        low, high = travels.min() - 6 * self._bar, max(travels.max() + 6 * self._bar, (end - start)[0] @ way[0])
        self._tubes.append(Tube(self._place(start + low * way), self._place(start + high * way), 0.7 * self._bar, None))

    def _telescope(self, base: str, tip: str) -> None:
        start, span = self._points[base], self._points[tip] - self._points[base]
        mouth = self._place(start + 0.65 * np.linalg.norm(span, axis=1).min() * _unit(span))
        self._tubes.append(Tube(self._numbers[base], mouth, 1.5 * self._bar, None))
        self._tubes.append(Tube(mouth, self._numbers[tip], 0.7 * self._bar, self._topology.ground))

    def _coils(self, first: str, last: str) -> None:
        start, span = self._points[first], self._points[last] - self._points[first]
        side = 2.5 * self._bar * _unit(np.cross(span, np.array(perpendicular(Triple(*_unit(span)[0])))))
        sides = enumerate([0, 1, -1, 1, -1, 1, -1, 1, -1, 0])
        zigzag = [self._place(start + (0.23 + 0.06 * k) * span + sign * side) for k, sign in sides]
        corners = [self._numbers[first], *zigzag, self._numbers[last]]
        self._tubes += [Tube(*ends, 0.35 * self._bar, None, 6) for ends in pairwise(corners)]

    def _marks(self, sides: Array) -> Iterator[Mark]:
        """With a ball at each point: a large one where it is a ball joint."""
        topology, pins = self._topology, self._topology.pins
        for point, number in self._numbers.items():
            links, pairs = topology.links_at(point), [pair for pair in topology.pairs if point in pair.points]
            is_ball = point in pins and len(pairs) < max(len(links) - 1 + any(pair.line for pair in pairs), 1)
            radius = 2.3 if is_ball else 0.7 if links[0] == topology.ground else 1.0 if pairs else 1.4
            self._balls.append(Ball(number, radius * self._bar, None if is_ball else links[0]))
            yield Mark(point, topology.shown(point), point in pins, point in self._hidden, sides[number])


def _unit(vectors: Path) -> Path:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + TINY)


def _neighbours(shape: Annotated[Array, "points 3"]) -> list[tuple[int, int]]:
    """A triangle's sides; or else the pairs to which no third point is nearer than they are to each other."""
    gaps = np.linalg.norm(shape[:, None] - shape, axis=2)
    return [
        (a, b)
        for a, b in combinations(range(len(shape)), 2)
        if len(shape) == 3 or np.maximum(gaps[a], gaps[b]).min() > 0.98 * gaps[a, b]
    ]


def _skin(shape: Annotated[Array, "points 3"], most_dimensions: int) -> list[list[int]]:
    """The triangles of the convex hull, unless it is a line or has more dimensions than that."""
    from scipy.spatial import ConvexHull  # slow to import

    spread, extents, _ = np.linalg.svd(shape - shape.mean(axis=0), full_matrices=False)
    dimension = int((extents > _FLAT * extents[0]).sum())
    if not 2 <= dimension <= most_dimensions:
        return []
    hull = ConvexHull(spread[:, :dimension])
    first, *others = hull.vertices.tolist()
    return hull.simplices.tolist() if dimension == 3 else [[first, *side] for side in pairwise(others)]


def _clear_sides(points: Annotated[Array, "points poses 3"], view: tuple[float, float]) -> Annotated[Array, "points"]:
    """On the screen, as complex numbers: the side of each point that faces away from those near it."""
    right, up, _ = screen_axes(*view)
    gaps = (points[:, None] - points) @ (right + 1j * up)
    return np.exp(1j * np.angle((gaps / np.where(gaps == 0, 1.0, abs(gaps)) ** 3).sum(axis=(1, 2))))


def _clearest_view(points: Annotated[Array, "points poses 3"]) -> tuple[float, float]:
    """The one in which the lines between points, and the chords of their paths, are least foreshortened.

    An earlier view is kept unless it is much worse.
    """
    spans, chords = _unit(points[:, None] - points), _unit(points[:, :, None] - points[:, None])
    views = [(azimuth, elevation) for elevation in _ELEVATIONS for azimuth in _AZIMUTHS]
    losses = [sum(np.mean((ways @ screen_axes(*view)[2]) ** 16) for ways in (spans, chords)) for view in views]
    return next(view for view, loss in zip(views, losses) if loss <= 1.25 * min(losses))
