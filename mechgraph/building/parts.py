"""The parts to cut, each with its holes and its layer, laid out on one sheet."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from mechgraph.analysis.motion import Motion, complex_paths
from mechgraph.arithmetic import Array, as_complex, as_pairs, unit
from mechgraph.building.bodies import Body, holes_in
from mechgraph.building.layers import Stack, merged_holes, stack_of
from mechgraph.building.teeth import outline
from mechgraph.errors import InputError, listed
from mechgraph.model.joints.symbols import Groove, Toothing
from mechgraph.model.model import Model, dimensions_of, topology_of
from mechgraph.model.units import length_symbol

_NONE = np.zeros(0, complex)
_SEGMENTS = 16
"""In a quarter of a circle, where one is cut as a polygon."""
_THINNEST = 1.1
"""The least outer diameter of a spacer, over that of its hole."""


class Contour(NamedTuple):
    kind: str
    """'curve', 'slot' or 'teeth'."""
    name: str
    places: Array
    is_closed: bool = True
    is_opening: bool = False


class Part(NamedTuple):
    """Places are complex."""

    name: str
    kind: str
    """'base plate', 'link', 'wheel' or 'spacer'."""
    layer: int | None
    corners: Array
    """Counter-clockwise. The edge runs round them at the radius. A part whose contour is its edge has none."""
    radius: float
    holes: Array
    contours: tuple[Contour, ...] = ()
    marks: tuple[tuple[str, complex], ...] = ()
    """Its points that are no pins, such as P."""

    @property
    def bounds(self) -> tuple[complex, complex]:
        """Its lower left and its upper right corner."""
        reach = self.radius * (1 + 1j)
        z = np.concatenate([self.corners - reach, self.corners + reach, *(own.places for own in self.contours)])
        return complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())

    def moved(self, shift: complex) -> "Part":
        return self._replace(
            corners=self.corners + shift,
            holes=self.holes + shift,
            contours=tuple(contour._replace(places=contour.places + shift) for contour in self.contours),
            marks=tuple((name, place + shift) for name, place in self.marks),
        )


class Sheet(NamedTuple):
    parts: list[Part]
    paths: dict[str, Array]
    closed: bool
    width: float
    hole: float
    unit: str | None
    """Its symbol, if the model names a unit that is known."""
    pins: list[tuple[str, int, int]]
    """Each with its lowest and its highest layer."""
    notes: list[str]


def sheet_of(motion: Motion, width: float | None, hole: float | None) -> Sheet:
    """The paths lie where they are traced, and the parts in rows under them."""
    model, stack = motion.model, stack_of(motion.model, width, hole, as_cut=True)
    build = stack.build
    if merged := merged_holes(motion, build):
        raise InputError(f"{merged[0].lower()}{merged[1:]} Give smaller holes, or move the pins apart.")
    parts = [_link(body, stack) for body in build.bodies if body.name in model.links]
    parts += [_wheel(wheel, stack) for pair in build.meshes for wheel in pair]
    spans = {pin.shape.name: [stack.layers[name] for name in pin.joins] for pin in build.pins if len(pin.joins) > 1}
    spacers = list(_spacers(stack, spans))
    notes = [*filter(None, [stack.trouble]), *stack.notes, *_omissions(model, stack, parts)]
    if thin := [spacer for spacer in spacers if 2 * spacer.radius < _THINNEST * build.hole]:
        notes.append(f"There is no room for {listed(f'the {part.name} in layer {part.layer}' for part in thin)}.")
    parts += [spacer for spacer in spacers if 2 * spacer.radius >= _THINNEST * build.hole]

    places = complex_paths(motion)
    everywhere = np.concatenate([*places.values()])
    corner = complex(everywhere.real.min(), everywhere.imag.min() - 2 * build.width)
    paths = {name: path for name, path in places.items() if name not in model.links[build.ground]}
    pins = [(name, min(layers), max(layers)) for name, layers in spans.items()]
    parts = _in_rows(parts, corner, build.width)
    return Sheet(parts, paths, motion.closed, build.width, build.hole, length_symbol(model.units), pins, notes)


def _link(body: Body, stack: Stack) -> Part:
    build, model, link = stack.build, stack.motion.model, body.link
    grooves = [groove for groove in build.grooves if groove.link == link]
    contours = [
        Contour("curve", shape.name, shape.places, shape.is_closed)
        for shape in dimensions_of(model).profiles
        if shape.link == link and all(shape.name != groove.curve for groove in grooves)
    ]
    lines = [shapely.LineString(as_pairs(_run_out(groove, build.width))) for groove in grooves]
    for opening in shapely.get_parts(shapely.union_all(shapely.buffer(lines, build.hole / 2, quad_segs=_SEGMENTS))):
        rings = shapely.get_rings(opening)
        contours += [Contour("slot", "slot", _places(ring), is_opening=k == 0) for k, ring in enumerate(rings)]
    seconds = [groove.second_pin for groove in build.grooves if groove.slider == link and groove.second_pin is not None]
    holes, frame = np.append(holes_in(link, stack.motion), seconds), dimensions_of(model).frames[link]
    if link == build.ground:
        x, y = body.points.real, body.points.imag
        corners = hull(np.add.outer([x.min(), x.max()], [1j * y.min(), 1j * y.max()]).ravel())
        return Part(link, "base plate", 0, corners, build.width, holes, tuple(contours))
    marks = tuple((point, complex(frame[point])) for point in model.links[link] if point not in topology_of(model).pins)
    return Part(link, "link", stack.layers[link], hull(body.points), body.radius, holes, tuple(contours), marks)


def _run_out(groove: Groove, width: float) -> Array:
    if not groove.is_open:
        return groove.places
    return np.append(groove.places, groove.places[-1] + width * unit(np.diff(groove.places)[-1]))


def _wheel(wheel: Toothing, stack: Stack) -> Part:
    """A mark shows where the link's x axis points, so that the wheel can be fixed to it in phase."""
    teeth = Contour("teeth", f"{wheel.teeth} teeth", outline(wheel), is_opening=wheel.is_ring)
    centre, layer = np.array([wheel.centre]), stack.layers[wheel.name]
    mark = (("x", wheel.centre + wheel.module * (wheel.teeth / 2 + (2.5 if wheel.is_ring else -2.5))),)
    if wheel.is_ring:
        return Part(wheel.name, "wheel", layer, centre, wheel.reach, _NONE, (teeth,), mark)
    return Part(wheel.name, "wheel", layer, _NONE, 0.0, centre, (teeth,), mark)


def _spacers(stack: Stack, spans: dict[str, list[int]]) -> Iterator[Part]:
    """One for each layer that a pin only passes through. It is as wide as the parts that go by allow."""
    build, origin = stack.build, np.zeros(1, complex)
    widest = min((build.width + build.hole) / 2, 3 * build.hole)
    for pin, layers in spans.items():
        for layer in sorted({*range(min(layers), max(layers))} - {*layers}):
            passing = [
                gap for (body, own), gap in stack.clearances.items() if own == pin and stack.layers[body] == layer
            ]
            diameter = min(widest, build.hole + 1.8 * min(passing, default=math.inf))
            yield Part(f"spacer at {pin}", "spacer", layer, origin, diameter / 2, origin)


def _omissions(model: Model, stack: Stack, parts: list[Part]) -> Iterator[str]:
    build, topology = stack.build, topology_of(model)
    if sum(joint.TABLE in ("gears", "racks") for joint in topology.joints) > len(build.meshes):
        yield "Teeth are cut only for gears that are given by their teeth."
    if build.meshes:
        yield "Fix each wheel to its link, with the mark x along that link's x axis."
    for part in parts:
        slots = [shapely.Polygon(as_pairs(own.places)) for own in part.contours if own.kind == "slot"]
        if any(not own.is_opening for own in part.contours if own.kind == "slot"):
            yield f"The slot in {part.name} closes on itself, so the piece inside it needs a backing plate."
        elif any(
            (shapely.distance(slot, shapely.points(as_pairs(part.holes))) <= build.hole / 2).any() for slot in slots
        ):
            yield f"A slot in {part.name} runs into one of its holes."


def _in_rows(parts: list[Part], corner: complex, gap: float) -> list[Part]:
    """From a top left corner, in rows that make the sheet wider than it is high. Each part has room for its label."""
    sizes = [high - low + gap * (1.5 + 1.5j) for low, high in (part.bounds for part in parts)]
    sizes = [complex(max(size.real, 0.2 * gap * (len(part.name) + 3)), size.imag) for part, size in zip(parts, sizes)]
    room = max(*(size.real for size in sizes), 1.5 * math.sqrt(sum(size.real * size.imag for size in sizes)))
    placed, cursor, height = [], corner, 0.0
    for part, size in zip(parts, sizes):
        if (cursor - corner + size).real > room * 1.001:
            cursor, height = complex(corner.real, cursor.imag - height), 0.0
        low, high = part.bounds
        placed.append(part.moved(cursor - complex(low.real, high.imag)))
        cursor, height = cursor + size.real, max(height, size.imag)
    return placed


def hull(points: Array) -> Array:
    """The corners, counter-clockwise."""
    shape = shapely.MultiPoint(as_pairs(points)).convex_hull
    if isinstance(shape, shapely.Polygon):
        return _places(shape.exterior if shape.exterior.is_ccw else shape.exterior.reverse())[:-1]
    return _places(shape)


def _places(shape: shapely.Geometry) -> Array:
    return as_complex(shapely.get_coordinates(shape))


def solid_of(part: Part, hole: float) -> shapely.Geometry:
    """What is left of the sheet, as polygons."""
    closed = [(own, shapely.Polygon(as_pairs(own.places)).buffer(0)) for own in part.contours if own.is_closed]
    is_slotted = any(own.kind == "slot" for own in part.contours)
    edge = shapely.MultiPoint(as_pairs(part.corners)).convex_hull.buffer(part.radius, quad_segs=_SEGMENTS)
    whole = [shape for own, shape in closed if not (own.is_opening or is_slotted)]
    islands = [shape for own, shape in closed if own.kind == "slot" and not own.is_opening]
    cut = shapely.union_all([shape for own, shape in closed if own.is_opening]).difference(shapely.union_all(islands))
    holes = shapely.MultiPoint(as_pairs(part.holes)).buffer(hole / 2, quad_segs=_SEGMENTS)
    return shapely.union_all([edge, *whole]).difference(cut).difference(holes)
