"""The documents as flat tables. A cell is empty where its value is infinite."""

from collections.abc import Sequence
from typing import Any

from mechgraph.model.model import Model
from mechgraph.report.documents import Document

Row = dict[str, Any]
EVENT_LABELS = ("kind", "circuit", "order")


def input_cells(model: Model, pose: Document) -> Row:
    return {f"input {name}": value for name, value in zip(model.inputs, pose["inputs"])}


def position_cells(pose: Document) -> Row:
    row = {f"{link} angle": angle for link, angle in pose["angles"].items()}
    row |= {f"{joint} travel": travel for joint, travel in pose["travels"].items()}
    for point, position in pose["points"].items():
        row |= _pair(point, position)
    return row | {"residual": pose["residual"]}


def coefficient_cells(pose: Document) -> Row:
    row: Row = {}
    found = pose.get("coefficients", {})
    for table, measure in (("angles", "angle"), ("travels", "travel")):
        for name, values in found.get(table, {}).items():
            row |= {f"{name} {measure} d{n}": value for n, value in enumerate(values, 1)}
    for point, vectors in found.get("points", {}).items():
        for n, vector in enumerate(vectors, 1):
            row |= _pair(point, vector, f" d{n}")
    return row


def curvature_cells(pose: Document) -> Row:
    row: Row = {}
    for point, path in pose.get("curvature", {}).items():
        row |= {f"{point} radius": path["radius"]}
        row |= _pair(f"{point} centre", path["centre"]) | _pair(f"{point} tangent", path["tangent"])
    return row


def pose_cells(model: Model, pose: Document) -> Row:
    return input_cells(model, pose) | position_cells(pose) | coefficient_cells(pose) | curvature_cells(pose)


def centre_cells(pose: Document) -> Row:
    row: Row = {}
    for centre in pose["instant_centres"]:
        row |= _pair(" / ".join(centre["links"]), centre["point"])
    return row


def _pair(name: str, vector: Sequence[float] | None, ending: str = "") -> Row:
    return dict(zip((f"{name} x{ending}", f"{name} y{ending}"), vector or (None, None)))
