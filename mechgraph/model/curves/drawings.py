"""The longest outline in an SVG or DXF drawing: as the goal of a fit, or as a curve's `file`, which may be a table.

A curve that is read takes the file's place in the model, so a saved model needs no other file.
"""

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from mechgraph.arithmetic import Array, as_pairs
from mechgraph.errors import InputError, blaming
from mechgraph.limits import MOST_CURVE_POINTS, at_most
from mechgraph.model.decoding import read_bytes
from mechgraph.model.tabular.columns import Columns, read_columns
from mechgraph.model.units import DXF_UNITS, METRES, length_symbol
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING

_ALONG = np.linspace(0, 1, 25)
_GOAL_POINTS, _ARC_POINTS = 96, 2001
_MEETS = 1e-4
"""As a share of the drawing's size."""
_MANY_SIDES = 12
"""So many straight lines in a row are the points of a smooth curve, and not its corners."""
_SVG_METRES = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254, "pt": 0.0254 / 72}
_SUBCLASSES = {b"LWPOLYLINE": b"Polyline", b"SPLINE": b"Spline", b"ELLIPSE": b"Ellipse"}
_UNMARKED = re.compile(rb"(?m)^ *0\r?\n(%s)\r?\n" % b"|".join(_SUBCLASSES))


class _Stroke(NamedTuple):
    kind: str
    points: Array
    """Complex."""


def with_files_read(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    rows = document.get("curves")
    for row in rows if isinstance(rows, list) else ():
        if isinstance(row, dict) and isinstance(row.get("file"), str):
            if {"x", "points", "pieces"} & row.keys():
                raise InputError("[[curves]]: a curve has a file, and another shape too. Give one of them.")
            path, units = folder / row.pop("file"), document.get("units")
            entries, notes = _read(path, units if isinstance(units, str) else None)
            row |= entries
            if notes and isinstance(document.setdefault("notes", []), list):
                document["notes"] += [f"{path.name}: {note}" for note in notes]
    return document


def is_drawing(path: Path) -> bool:
    return path.suffix.lower() in (".svg", ".dxf")


def outline_points(path: Path, units: str | None) -> Columns:
    """Points along a drawing's longest outline, with one at each corner. A closed one does not repeat its first.

    They are in `units` if both those and the drawing's are known, and otherwise in the drawing's.
    """
    strokes, metres, notes = _longest_outline(path)
    lines = [_along_arc(*points) if kind == "arc" else points for kind, points in strokes]
    step = sum(abs(np.diff(line)).sum() for line in lines) / _GOAL_POINTS
    pieces = []
    for line in lines:
        along = np.append(0.0, np.cumsum(abs(np.diff(line))))
        pieces.append(np.interp(np.linspace(0, along[-1], max(round(along[-1] / step), 1) + 1)[:-1], along, line))
    is_closed = abs(lines[-1][-1] - lines[0][0]) < step / 2
    points = as_pairs(np.concatenate([*pieces, [] if is_closed else lines[-1][-1:]]))
    if metres and not length_symbol(units):
        units = next((name for name, size in METRES.items() if np.isclose(size, metres, rtol=NEGLIGIBLE, atol=0)), "mm")
    x, y = np.transpose(_scaled(points, metres, units))
    return Columns({"x": x, "y": y}, units if metres else None, tuple(f"{path.name}: {note}" for note in notes))


def _along_arc(start: complex, middle: complex, end: complex) -> Array:
    """The chords from the start make equal angles with each other, and their lengths go as the sines of those."""
    half = np.angle((end - middle) / (middle - start))
    shares = np.linspace(0, 1, _ARC_POINTS)
    return start + (end - start) * shares * np.sinc(shares * half / np.pi) / np.sinc(half / np.pi) * np.exp(
        1j * half * (shares - 1)
    )


def _longest_outline(path: Path) -> tuple[list[_Stroke], float | None, list[str]]:
    """With the size of its unit in metres, if it has one, and any notes."""
    with blaming(str(path)):
        strokes, metres = (_from_svg if path.suffix.lower() == ".svg" else _from_dxf)(read_bytes(path))
        at_most(len(strokes), MOST_CURVE_POINTS, "lines and curves in it", "Keep only the outline.")
        if not (chains := sorted(_chained(strokes), key=_length)):
            raise InputError("there is no line or curve in it. Draw the outline as a path.")
    return chains[-1], metres, [f"it has {len(chains)} outlines, and the longest is taken."] if len(chains) > 1 else []


def _read(path: Path, units: str | None) -> tuple[Mapping[str, Any], list[str]]:
    if not is_drawing(path):
        table = read_columns(path, ("x", "y"))
        return {"points": _scaled(table.points, METRES.get(length_symbol(table.units) or ""), units)}, list(table.notes)
    longest, metres, notes = _longest_outline(path)
    if len(longest) >= _MANY_SIDES and all(kind == "line" for kind, _ in longest):
        corners = np.array([*(points[0] for _, points in longest), longest[-1].points[-1]])
        return {"points": _scaled(as_pairs(corners), metres, units)}, notes
    return {"pieces": [{kind: _scaled(as_pairs(points), metres, units)} for kind, points in longest]}, notes


def _scaled(pairs: Array, metres: float | None, units: str | None) -> list[list[float]]:
    own = METRES.get(length_symbol(units) or "")
    if not (metres and own) or abs(metres / own - 1) < ROUNDING:
        return (pairs + 0.0).tolist()
    return [[float(f"{value * metres / own:.13g}") for value in pair] for pair in pairs]


def _length(chain: list[_Stroke]) -> float:
    return sum(abs(np.diff(stroke.points)).sum() for stroke in chain)


def _chained(strokes: list[_Stroke]) -> Iterator[list[_Stroke]]:
    """The strokes that meet end to end, each turned to run the same way."""
    everywhere = np.concatenate([[], *(stroke.points for stroke in strokes)])
    near = _MEETS * abs(everywhere - everywhere[:1]).max(initial=0.0)
    strokes = [stroke for stroke in strokes if _length([stroke]) > near / 100]
    ends, is_left = np.reshape([stroke.points[[0, -1]] for stroke in strokes], (-1, 2)), np.ones(len(strokes), bool)
    while is_left.any():
        chain, is_left[is_left.argmax()] = [strokes[is_left.argmax()]], False
        for _ in range(2):
            while (gaps := np.where(is_left[:, None], abs(ends - chain[-1].points[-1]), np.inf)).min() <= near:
                k, is_backward = divmod(int(gaps.argmin()), 2)
                chain.append(strokes[k]._replace(points=strokes[k].points[:: -1 if is_backward else 1]))
                is_left[k] = False
            chain = [stroke._replace(points=stroke.points[::-1]) for stroke in reversed(chain)]
        yield chain


def _from_svg(data: bytes) -> tuple[list[_Stroke], float | None]:
    """In its own units, whose size in metres is given if it has one. y is turned to run up."""
    import svgelements as svg

    try:
        if b"<!ENTITY" in data.replace(b"\0", b""):
            raise ValueError("it declares entities")
        root = ElementTree.fromstring(data)
        width, _, box = (root.attrib.pop(key, "") for key in ("width", "height", "viewBox"))
        elements = svg.SVG.parse(io.BytesIO(ElementTree.tostring(root))).elements()
        segments = [part for shape in elements if isinstance(shape, svg.Shape) for part in svg.Path(shape).reify()]
        size, view = re.fullmatch(r"\s*([\d.]+)\s*(mm|cm|in|pt)\s*", width), box.replace(",", " ").split()
        metres = None
        if size:  # with no view box, its numbers are pixels
            metres = float(size[1]) * _SVG_METRES[size[2]] / float(view[2]) if len(view) == 4 else 0.0254 / 96
    except (ElementTree.ParseError, ValueError, TypeError, IndexError, ZeroDivisionError, RecursionError) as error:
        raise InputError(f"this cannot be read as SVG: {error}. Save it as plain SVG.") from None
    strokes = []
    for part in (part for part in segments if not isinstance(part, svg.Move)):
        if isinstance(part, svg.Linear):
            strokes.append(_Stroke("line", np.array([complex(end.x, -end.y) for end in (part.start, part.end)])))
            continue
        is_circular = (
            isinstance(part, svg.Arc) and np.isclose(part.rx, part.ry, rtol=NEGLIGIBLE) and abs(part.sweep) < 6
        )
        shares = (0.0, 0.5, 1.0) if is_circular else _ALONG
        places = [complex(place.x, -place.y) for place in map(part.point, shares)]
        strokes.append(_Stroke("arc" if is_circular else "points", np.array(places)))
    return strokes, metres


def _from_dxf(data: bytes) -> tuple[list[_Stroke], float | None]:
    from ezdxf import recover
    from ezdxf.disassemble import recursive_decompose
    from ezdxf.lldxf.const import DXFError

    data = b"".join(line.rstrip() + b"\n" for line in data.splitlines())  # ezdxf takes "LINE " for an unknown entity
    try:
        drawing = recover.read(io.BytesIO(_with_markers(data)))[0]
        strokes = [stroke for entity in recursive_decompose(drawing.modelspace()) for stroke in _strokes(entity)]
    except (DXFError, ValueError, IndexError, ZeroDivisionError) as error:
        raise InputError(f"this cannot be read as DXF: {error}. Save it as ASCII DXF.") from None
    return strokes, next((METRES[name] for name, code in DXF_UNITS.items() if code == drawing.units), None)


def _with_markers(data: bytes) -> bytes:
    """Small programs leave out the version and the subclass markers, which ezdxf needs for polylines and splines."""
    if b"AcDbEntity" in data or not _UNMARKED.search(data):
        return data
    data = _UNMARKED.sub(lambda found: found[0] + b"100\nAcDbEntity\n100\nAcDb%s\n" % _SUBCLASSES[found[1]], data)
    if b"$ACADVER" in data:
        return data.replace(b"AC1009", b"AC1015")
    return b"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1015\n0\nENDSEC\n" + data


def _strokes(entity: Any) -> Iterator[_Stroke]:
    def stroke(kind: str, points: Any) -> _Stroke:
        return _Stroke(kind, np.array([complex(point[0], point[1]) for point in points]))

    if (kind := entity.dxftype()) in ("LWPOLYLINE", "POLYLINE"):
        yield from (own for part in entity.virtual_entities() for own in _strokes(part))
    elif kind == "LINE":
        yield stroke("line", [entity.dxf.start, entity.dxf.end])
    elif kind == "CIRCLE":
        yield from (stroke("arc", entity.vertices(angles)) for angles in ((0, 90, 180), (180, 270, 360)))
    elif kind == "ARC":
        yield stroke("arc", entity.vertices(entity.angles(3)))
    elif kind == "ELLIPSE":
        yield stroke("points", entity.vertices(entity.params(181)))
    elif kind == "SPLINE":
        spline = entity.construction_tool()
        yield stroke("points", spline.approximate(int(np.clip(8 * spline.count, 48, 1000))))
