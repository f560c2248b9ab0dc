"""A sheet of parts, to scale, as DXF and as SVG. What is cut, what is engraved and the paths are kept apart."""

import io
import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from mechgraph.arithmetic import Array, as_pairs, unit
from mechgraph.building.parts import Part, Sheet
from mechgraph.model.units import DXF_UNITS, METRES
from mechgraph.wording import length

_CONTOUR_LAYERS = {"curve": "CURVES", "slot": "SLOTS", "teeth": "TEETH"}
_COLOURS = dict.fromkeys(("OUTLINES", "HOLES", "SPACERS", *_CONTOUR_LAYERS.values()), 1)
_COLOURS |= {"NAMES": 5, "MARKS": 5, "NOTES": 8, "PATHS": 8}
"""AutoCAD's numbers for red, which is cut; blue, which is engraved; and grey, which is neither."""
_IN_SVG = {1: "red", 5: "blue", 8: "grey"}
_LETTER = 0.62
"""The width of one, over its height."""

Edge = list[tuple[complex, float]]
"""Each vertex, with the angle of the arc that leads on from it. Straight sides have none."""


class _Text(NamedTuple):
    layer: str
    text: str
    place: complex
    height: float


def parts_list(sheet: Sheet) -> list[str]:
    lines = [f"{part.name}: {part.kind}, layer {part.layer}" for part in sheet.parts if part.layer is not None]
    across = length(sheet.hole, sheet.unit, 4)
    return lines + [f"pin {name}: {across} across, layers {low} to {high}" for name, low, high in sheet.pins]


def _edges(part: Part, hole: float) -> list[Edge]:
    """A spacer's hole is one of them."""
    rings = [part.radius, hole / 2] if part.kind == "spacer" else [part.radius]
    if len(corners := part.corners) < 2:
        return [[(z + radius, math.pi), (z - radius, math.pi)] for z in corners for radius in rings]
    normals = [-1j * unit(end - start) for start, end in zip(corners, np.roll(corners, -1))]
    edge = []
    for corner, before, after in zip(corners, np.roll(normals, 1), normals):
        edge += [(corner + part.radius * before, float(abs(np.angle(after / before))))]
        edge += [(corner + part.radius * after, 0.0)]
    return [edge]


def _drilled(part: Part) -> Array:
    return part.holes[:0] if part.kind == "spacer" else part.holes


def _crosses(part: Part, width: float) -> Iterator[Array]:
    for _, place in part.marks:
        yield from (place + width / 8 * np.array([arm, -arm]) for arm in (1, 1j))


def _labels(part: Part, sheet: Sheet) -> Iterator[_Text]:
    """On the part, between its first two holes, if they fit there. Otherwise they stand under it."""
    if part.layer is None:
        return
    height, (low, high), layer = sheet.width / 4, part.bounds, f"layer {part.layer}"
    middle = part.corners.mean() if len(part.corners) > 1 else (low + high) / 2 + 1j * (sheet.hole / 2 + 1.5 * height)
    half = _LETTER * height * max(len(part.name), len(layer)) / 2
    box = middle + np.add.outer([-half, 0, half], [-1j * height, 1j * height]).ravel()
    is_clear = abs(box[:, None] - part.holes).min(initial=math.inf) > sheet.hole / 2
    is_within = (box.real.min() > low.real) and (box.real.max() < high.real) and (box.imag.max() < high.imag)
    is_whole = part.kind == "base plate" or not any(contour.is_opening for contour in part.contours)
    fits = is_clear and is_within and is_whole and part.kind != "spacer"
    start = middle - half + 0.15j * height if fits else low - 1.5j * height
    yield _Text("NAMES", part.name, start, height)
    yield _Text("MARKS", layer, start - 1.2j * height, height)
    yield from (_Text("MARKS", name, place + height * (0.3 + 0.3j), 0.8 * height) for name, place in part.marks)


def _listing(sheet: Sheet) -> list[_Text]:
    lows = np.array([part.bounds[0] for part in sheet.parts])
    height = sheet.width / 3
    start = complex(lows.real.min(), lows.imag.min() - 2 * sheet.width)
    return [_Text("NOTES", line, start - 1.5j * height * k, height) for k, line in enumerate(parts_list(sheet))]


def as_dxf(sheet: Sheet) -> bytes:
    import ezdxf.filemanagement

    drawing, text = ezdxf.filemanagement.new(units=DXF_UNITS.get(sheet.unit or "", 0)), io.StringIO()
    space = drawing.modelspace()
    for name, colour in _COLOURS.items():
        drawing.layers.add(name, color=colour, plot=name not in ("PATHS", "NOTES"))
    for part in sheet.parts:
        for edge in _edges(part, sheet.hole):
            vertices = [(z.real, z.imag, math.tan(arc / 4)) for z, arc in edge]
            layer = "SPACERS" if part.kind == "spacer" else "OUTLINES"
            space.add_lwpolyline(vertices, "xyb", close=True, dxfattribs={"layer": layer})
        for contour in part.contours:
            corners = as_pairs(contour.places[: -1 if contour.is_closed and contour.kind != "teeth" else None])
            space.add_lwpolyline(corners, close=contour.is_closed, dxfattribs={"layer": _CONTOUR_LAYERS[contour.kind]})
        for z in _drilled(part):
            space.add_circle((z.real, z.imag), sheet.hole / 2, dxfattribs={"layer": "HOLES"})
        for start, end in map(as_pairs, _crosses(part, sheet.width)):
            space.add_line(start, end, dxfattribs={"layer": "MARKS"})
    for layer, words, z, height in [*(own for part in sheet.parts for own in _labels(part, sheet)), *_listing(sheet)]:
        space.add_text(words, height=0.72 * height, dxfattribs={"layer": layer, "insert": (z.real, z.imag)})
    for path in sheet.paths.values():
        space.add_lwpolyline(as_pairs(path), close=sheet.closed, dxfattribs={"layer": "PATHS"})
    drawing.write(text)
    return text.getvalue().encode()


def as_svg(sheet: Sheet) -> bytes:
    """With no known unit, a unit is drawn as a millimetre."""
    root = _canvas(sheet)
    parts = SubElement(root, "g", id="parts")
    for part in sheet.parts:
        group = SubElement(parts, "g", stroke=_IN_SVG[_COLOURS["OUTLINES"]])
        SubElement(group, "title").text = part.name
        for edge in _edges(part, sheet.hole):
            SubElement(group, "path", d=_path_of(edge))
        for contour in part.contours:
            _add_line(group, contour.places, contour.is_closed, contour.name)
        for z in _drilled(part):
            SubElement(group, "circle", cx=f"{z.real:.9g}", cy=f"{-z.imag:.9g}", r=f"{sheet.hole / 2:.9g}")
        for start, end in _crosses(part, sheet.width):
            ends = dict(zip(("x1", "y1", "x2", "y2"), f"{_xy(start)} {_xy(end)}".split()))
            SubElement(group, "line", ends, stroke=_IN_SVG[_COLOURS["MARKS"]])
        _add_texts(group, list(_labels(part, sheet)))
    _add_texts(SubElement(root, "g", id="list"), _listing(sheet))
    paths = SubElement(root, "g", id="paths", stroke=_IN_SVG[_COLOURS["PATHS"]])
    for name, path in sheet.paths.items():
        _add_line(paths, path, sheet.closed, name)
    return tostring(root, "utf-8")


def _canvas(sheet: Sheet) -> Element:
    texts = [*(own for part in sheet.parts for own in _labels(part, sheet)), *_listing(sheet)]
    ends = [text.place + _LETTER * text.height * len(text.text) for text in texts]
    everywhere = np.concatenate([*sheet.paths.values(), *(part.bounds for part in sheet.parts), ends])
    left, top = everywhere.real.min() - sheet.width, -everywhere.imag.max() - sheet.width
    width, height = (np.ptp(part) + 2 * sheet.width for part in (everywhere.real, everywhere.imag))
    scale = 1e3 * METRES[sheet.unit or "mm"]
    size = {"width": f"{width * scale:.9g}mm", "height": f"{height * scale:.9g}mm"}
    style = {"fill": "none", "stroke-width": f"{sheet.width / 40:g}", "font-family": "sans-serif"}
    return Element(
        "svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"{left} {top} {width} {height}", attrib=size | style
    )


def _xy(z: complex) -> str:
    return f"{z.real:.9g} {-z.imag:.9g}"


def _path_of(edge: Edge) -> str:
    moves = [f"M {_xy(edge[0][0])}"]
    for (start, arc), (end, _) in zip(edge, edge[1:] + edge[:1]):
        radius = abs(end - start) / (2 * math.sin(arc / 2)) if arc else 0.0
        moves.append(f"A {radius:.9g} {radius:.9g} 0 0 0 {_xy(end)}" if arc else f"L {_xy(end)}")
    return " ".join([*moves, "Z"])


def _add_line(group: Element, places: Array, is_closed: bool, title: str) -> None:
    line = SubElement(group, "polygon" if is_closed else "polyline", points=" ".join(map(_xy, places)))
    SubElement(line, "title").text = title


def _add_texts(group: Element, texts: list[_Text]) -> None:
    """They are set at a size of 10 and then scaled, since programs round small sizes."""
    for layer, words, place, height in texts:
        style = {"font-size": "10", "fill": _IN_SVG[_COLOURS[layer]], "stroke": "none"}
        SubElement(group, "text", style, transform=f"translate({_xy(place)}) scale({height / 10:.6g})").text = words
