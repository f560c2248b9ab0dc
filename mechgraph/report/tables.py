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
        row |= _parts(pose, point, position)
    for link, matrix in pose.get("rotations", {}).items():
        row |= {f"{link} R{j + 1}{k + 1}": matrix[j][k] for j in range(3) for k in range(3)}
    return row | {"residual": pose["residual"]}


def coefficient_cells(pose: Document) -> Row:
    row: Row = {}
    found = pose.get("coefficients", {})
    for table, measure in (("angles", "angle"), ("travels", "travel")):
        for name, values in found.get(table, {}).items():
            row |= {f"{name} {measure} d{n}": value for n, value in enumerate(values, 1)}
    for point, vectors in found.get("points", {}).items():
        for n, vector in enumerate(vectors, 1):
            row |= _parts(pose, point, vector, f" d{n}")
    return row


def curvature_cells(pose: Document) -> Row:
    row: Row = {}
    for point, path in pose.get("curvature", {}).items():
        row |= {f"{point} radius": path["radius"]}
        row |= _parts(pose, f"{point} centre", path["centre"]) | _parts(pose, f"{point} tangent", path["tangent"])
        row |= {f"{point} torsion": path["torsion"]} if "torsion" in path else {}
    return row


def pose_cells(model: Model, pose: Document) -> Row:
    return input_cells(model, pose) | position_cells(pose) | coefficient_cells(pose) | curvature_cells(pose)


def centre_cells(pose: Document) -> Row:
    row: Row = {}
    for centre in pose.get("instant_centres", ()):
        row |= _parts(pose, " / ".join(centre["links"]), centre["point"])
    for axis in pose.get("screw_axes", ()):
        name = " / ".join(axis["links"])
        row |= _parts(pose, name, axis["point"]) | _parts(pose, f"{name} direction", axis["direction"])
        row |= {f"{name} pitch": axis["pitch"]}
    return row


def _parts(pose: Document, name: str, vector: Sequence[float | None] | None, ending: str = "") -> Row:
    axes = "xyz" if "rotations" in pose else "xy"
    return {f"{name} {axis}{ending}": part for axis, part in zip(axes, vector or [None] * 3)}
