"""Link outlines with their holes, and paths, to scale: as DXF and as SVG."""

import io
import math
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from mechgraph.analysis.motion import Motion, state_of
from mechgraph.arithmetic import Array, as_pairs, unit
from mechgraph.errors import InputError, listed
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.symbols import Profile
from mechgraph.model.model import numbers_of, topology_of
from mechgraph.model.units import DXF_UNITS, METRES, length_symbol
from mechgraph.numerics.tolerances import ROUNDING

_ONE_HOLE = 1e-6  # pins that are closer than this share of the mechanism's size are on one axle


class Plate(NamedTuple):
    name: str
    corners: Array
    """Complex and counter-clockwise. The edge runs round them at the radius. A cam alone has none."""
    holes: Array
    profiles: list[Profile]
    """Its cams, slots and pitch curves."""


class Sheet(NamedTuple):
    plates: list[Plate]
    paths: dict[str, Array]
    closed: bool
    radius: float
    hole: float
    unit: str | None
    """Its symbol, if the model names a unit that is known."""
    notes: list[str]


def sheet_of(motion: Motion, width: float | None, hole: float | None) -> Sheet:
    """The paths lie where they are traced. Under them, each link lies in its own frame, clear of the others."""
    model, topology = motion.model, topology_of(motion.model)
    size = float(state_of(motion).system.size)
    width = size / 8 if width is None else width
    if not (0 < width < math.inf and (hole is None or 0 < hole < width)):
        raise InputError(
            f"a hole of {width / 3 if hole is None else hole:g} does not fit a link {width:g} wide. "
            "Give a hole over 0, and a wider link."
        )
    places = {name: path @ np.array([1, 1j]) for name, path in motion.points.items()}
    everywhere, plates = np.concatenate([*places.values()]), []
    cursor = complex(everywhere.real.min(), everywhere.imag.min() - 2 * width)
    dimensions = Dimensions(topology, numbers_of(model), state_of(motion).parameters)
    profiles = dimensions.profiles
    for link, points in model.links.items():
        own = np.array([places[point][0] for point in points]) * np.exp(-1j * motion.angles[link][0])
        own += dimensions.frames[link][points[0]] - own[0]
        shapes = [shape for shape in profiles if shape.link == link]
        extent = np.concatenate([own, *(shape.places for shape in shapes)])
        own += (shift := cursor - complex(extent.real.min(), extent.imag.max()))
        shapes = [shape._replace(places=shape.places + shift) for shape in shapes]
        pins = own[[point in topology.pins for point in points]]
        is_repeat = np.tril(abs(pins[:, None] - pins) < _ONE_HOLE * size, -1).any(axis=1)
        plates.append(Plate(link, hull(own), pins[~is_repeat], shapes))
        cursor += np.ptp(extent.real) + 1.5 * width
    paths = {name: path for name, path in places.items() if name not in model.links[topology.ground]}

    spacings = {plate.name: _least_spacing(plate.holes) for plate in plates}
    if hole is None:
        hole = min(width / 3, min(spacings.values()) / 2)  # this leaves a hole's width between the closest two
    notes = []
    if merged := [link for link, spacing in spacings.items() if spacing <= hole]:
        notes.append(f"The holes in {listed(merged)} run together. A hole under {min(spacings.values()):g} does not.")
    return Sheet(plates, paths, motion.closed, width / 2, hole / 2, length_symbol(model.units), notes)


def _least_spacing(holes: Array) -> float:
    distances = abs(holes[:, None] - holes)[np.triu_indices(len(holes), 1)]
    return float(distances.min(initial=math.inf))


def hull(points: Array) -> Array:
    """Counter-clockwise, by Andrew's monotone chain."""
    ordered, halves = np.unique(points), []
    for way in (ordered, ordered[::-1]):
        kept: list[complex] = []
        for z in way:
            while (
                len(kept) > 1
                and ((kept[-1] - kept[-2]).conjugate() * (z - kept[-1])).imag <= ROUNDING * abs(z - kept[-2]) ** 2
            ):
                kept.pop()
            kept.append(z)
        halves += kept[:-1]
    return np.array(halves or ordered)


def _edge(plate: Plate, radius: float) -> list[tuple[complex, float]]:
    """Each vertex, with the angle of the arc that leads on from it. Straight sides have none."""
    if len(corners := plate.corners) == 1:
        return [(corners[0] + radius, math.pi), (corners[0] - radius, math.pi)]
    normals = [-1j * unit(end - start) for start, end in zip(corners, np.roll(corners, -1))]
    return [
        vertex
        for corner, before, after in zip(corners, np.roll(normals, 1), normals)
        for vertex in ((corner + radius * before, float(abs(np.angle(after / before)))), (corner + radius * after, 0.0))
    ]


def as_dxf(sheet: Sheet) -> bytes:
    import ezdxf.filemanagement

    drawing, text = ezdxf.filemanagement.new(units=DXF_UNITS.get(sheet.unit or "", 0)), io.StringIO()
    space = drawing.modelspace()
    for plate in sheet.plates:
        edge = [(z.real, z.imag, math.tan(arc / 4)) for z, arc in _edge(plate, sheet.radius)]
        if edge:
            space.add_lwpolyline(edge, "xyb", close=True, dxfattribs={"layer": "OUTLINES"})
        for shape in plate.profiles:
            corners = as_pairs(shape.places[: -1 if shape.is_closed else None])
            space.add_lwpolyline(corners, close=shape.is_closed, dxfattribs={"layer": "CURVES"})
        for z in plate.holes:
            space.add_circle((z.real, z.imag), sheet.hole, dxfattribs={"layer": "HOLES"})
        z = (plate.corners if edge else plate.holes).mean()
        space.add_text(plate.name, height=sheet.radius / 2, dxfattribs={"layer": "NAMES", "insert": (z.real, z.imag)})
    for path in sheet.paths.values():
        space.add_lwpolyline(np.c_[path.real, path.imag], close=sheet.closed, dxfattribs={"layer": "PATHS"})
    drawing.write(text)
    return text.getvalue().encode()


def as_svg(sheet: Sheet) -> bytes:
    """With no known unit, a unit is drawn as a millimetre."""
    radius = sheet.radius
    everywhere = np.concatenate(
        [
            *sheet.paths.values(),
            *(plate.corners for plate in sheet.plates),
            *(own.places for plate in sheet.plates for own in plate.profiles),
        ]
    )
    left, top = everywhere.real.min() - 2 * radius, -everywhere.imag.max() - 2 * radius
    width, height = (np.ptp(part) + 4 * radius for part in (everywhere.real, everywhere.imag))
    scale = 1e3 * METRES[sheet.unit or "mm"]
    size = {
        "width": f"{width * scale:.9g}mm",
        "height": f"{height * scale:.9g}mm",
        "viewBox": f"{left} {top} {width} {height}",
    }
    root = Element(
        "svg", {"xmlns": "http://www.w3.org/2000/svg", **size, "fill": "none", "stroke-width": f"{radius / 20:g}"}
    )

    def xy(z: complex) -> str:
        return f"{z.real:.9g} {-z.imag:.9g}"

    for plate in sheet.plates:
        edge, group = _edge(plate, radius), SubElement(root, "g", stroke="black")
        SubElement(group, "title").text = plate.name
        if moves := [
            f"A {radius} {radius} 0 0 0 {xy(z)}" if arc else f"L {xy(z)}"
            for (_, arc), (z, _) in zip(edge, edge[1:] + edge[:1])
        ]:
            SubElement(group, "path", d=f"M {xy(edge[0][0])} {' '.join(moves)} Z")
        for shape in plate.profiles:
            line = SubElement(
                group, "polygon" if shape.is_closed else "polyline", points=" ".join(map(xy, shape.places))
            )
            SubElement(line, "title").text = shape.name
        for z in plate.holes:
            SubElement(group, "circle", cx=f"{z.real:.9g}", cy=f"{-z.imag:.9g}", r=f"{sheet.hole:.9g}")
    for name, path in sheet.paths.items():
        line = SubElement(
            root, "polygon" if sheet.closed else "polyline", points=" ".join(map(xy, path)), stroke="blue"
        )
        SubElement(line, "title").text = name
    return tostring(root, "utf-8")
