"""Forces as JSON documents, as a table, and in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.dynamics.forces import Forces
from mechgraph.model.model import Model
from mechgraph.report.documents import Document, poses_document
from mechgraph.report.tables import Row, input_cells
from mechgraph.report.text import columns, noted

_PLAIN = {"shaking_force": "N", "shaking_moment": "N·m", "power": "W", "kinetic_energy": "J", "potential_energy": "J"}
_TABLES = ("holding", "reactions", "moments", "teeth", *_PLAIN, "inertia")

Loaded = Mapping[str | None, tuple[Motion, Forces]]
"""By phase, or else under None."""


def forces_document(parts: Loaded) -> Document:
    poses, peaks = [], []
    for phase, (motion, found) in parts.items():
        own, label = poses_document(motion), {} if phase is None else {"phase": phase}
        for k, pose in enumerate(own):
            efforts = [_finite(effort) for effort in found.efforts[k]]
            poses.append(label | pose | {"efforts": efforts} | {key: _at(getattr(found, key), k) for key in _TABLES})
        for name, unit, values in _sizes(motion, found):
            usable = np.flatnonzero(np.isfinite(values))
            k = int(abs(values).argmax())
            rms = float(np.sqrt(np.mean(values**2))) if len(usable) == len(values) else None
            peaks.append(
                label | {"name": name, "unit": unit, "peak": _finite(values[k]), "inputs": own[k]["inputs"], "rms": rms}
            )
    notes = dict.fromkeys(note for motion, found in parts.values() for note in (*motion.notes, *found.notes))
    indeterminate = dict.fromkeys(joint for _, found in parts.values() for joint in found.indeterminate)
    return {"poses": poses, "peaks": peaks, "indeterminate": list(indeterminate), "notes": list(notes)}


def _finite(value: Any) -> Any:
    return (value + 0.0).tolist() if np.isfinite(value).all() else None


def _at(table: Any, k: int) -> Any:
    if isinstance(table, dict):
        return {name: _at(value, k) for name, value in table.items()}
    return None if table is None else _finite(table[k])


def _sizes(motion: Motion, found: Forces) -> Iterator[tuple[str, str, Any]]:
    """Each quantity's name, unit and values. A joint has the greatest of its forces."""
    locks = {lock.name: lock for lock in motion._plan.layout.topology.locks}
    for drive, values in zip(motion._plan.inputs, found.efforts.T):
        yield f"effort at {drive.name}", "N·m" if drive.is_angle else "N", values
    for name, values in found.holding.items():
        yield f"holding {name}", "N·m" if locks[name].is_angle else "N", values
    for joint, links in found.reactions.items():
        yield f"force at {joint}", "N", np.max([np.hypot(*force.T) for force in links.values()], axis=0)
    for joint, links in found.moments.items():
        yield f"moment at {joint}", "N·m", next(iter(links.values()))
    for name, force in found.teeth.items():
        yield f"teeth {name}", "N", np.hypot(*force.T)
    for name, unit in _PLAIN.items():
        if (values := getattr(found, name)).any():
            yield name.replace("_", " "), unit, np.hypot(*values.T) if values.ndim > 1 else values


def forces_text(model: Model, document: Document) -> list[str]:
    lines = []
    for phase in dict.fromkeys(row.get("phase") for row in document["peaks"]):
        rows = [row for row in document["peaks"] if row.get("phase") == phase]
        cells = [(row["name"], row["unit"], row["peak"], *row["inputs"], row["rms"]) for row in rows]
        lines += [f"Phase {phase}"] * (phase is not None)
        if len(document["poses"]) > 1:
            lines += columns([("", "", "peak", *(f"at {name}" for name in model.inputs), "RMS"), *cells])
        else:
            lines += columns([row[:3] for row in cells])
    for pose in document["poses"][: len(document["poses"]) == 1]:
        on = [
            (joint, link, *(force or (None, None)))
            for joint, links in pose["reactions"].items()
            for link, force in links.items()
        ]
        lines += ["", *columns([("joint", "on", "x (N)", "y (N)"), *on])]
    if "flywheel" in document:
        lines.append(f"The flywheel needs an inertia of {document['flywheel']:.6g} kg·m².")
    return lines + noted(document["notes"])


def force_rows(model: Model, document: Document) -> list[Row]:
    def cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for key, item in value.items():
                yield from cells(f"{name} {key}", item)
        elif isinstance(value, list):
            yield from zip((f"{name} x", f"{name} y"), value)
        elif value is not None:
            yield name, value

    return [
        {key: pose[key] for key in ("phase",) if key in pose}
        | input_cells(model, pose)
        | {f"effort {k}": effort for k, effort in enumerate(pose["efforts"], 1)}
        | dict(cell for key in _TABLES for cell in cells(key.replace("_", " "), pose[key]))
        for pose in document["poses"]
    ]
