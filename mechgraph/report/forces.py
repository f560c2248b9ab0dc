"""Forces as JSON documents, as a table, and in words."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mechgraph.analysis.course import Course, Peaks
from mechgraph.analysis.motion import Motion, plan_of, state_of
from mechgraph.arithmetic import Array
from mechgraph.dynamics.forces import Forces, forces
from mechgraph.errors import listed
from mechgraph.model.loading import metres_in
from mechgraph.model.model import Model
from mechgraph.report.documents import Document, poses_document, shown_inputs
from mechgraph.report.tables import Row, input_cells
from mechgraph.report.text import columns, noted, phase_title, setting_text

_PLAIN = {"shaking_force": "N", "shaking_moment": "N·m", "power": "W", "kinetic_energy": "J", "potential_energy": "J"}
_TABLES = ("holding", "reactions", "moments", "teeth", *_PLAIN, "inertia")


class Loaded(NamedTuple):
    """A table of poses, with the motion that it is taken from unless it is one pose."""

    motion: Motion
    course: Course | None
    forces_on: Callable[[Motion], Forces] = forces


def forces_document(parts: Mapping[str | None, Loaded]) -> Document:
    """The parts are by phase, or else under None."""
    poses, peaks, notes, indeterminate = [], [], list[str](), list[str]()
    for phase, part in parts.items():
        found, label = part.forces_on(part.motion), {} if phase is None else {"phase": phase}
        for k, pose in enumerate(poses_document(part.motion)):
            efforts = [_finite(effort) for effort in found.efforts[k]]
            poses.append(label | pose | {"efforts": efforts} | {key: _at(getattr(found, key), k) for key in _TABLES})
        rows, remarks = _peaks(part, found)
        peaks += [label | row for row in rows]
        notes += [*part.motion.notes, *found.notes, *remarks]
        indeterminate += found.indeterminate
    return {
        "poses": poses,
        "peaks": peaks,
        "indeterminate": list(dict.fromkeys(indeterminate)),
        "notes": list(dict.fromkeys(notes)),
    }


def _peaks(part: Loaded, found: Forces) -> tuple[list[Document], list[str]]:
    """A row for each quantity, and notes on those that have no bound."""
    motion, course, forces_on = part
    sizes = _sizes(motion, found)

    def measure(poses: Motion) -> Array:
        table = _sizes(poses, forces_on(poses))
        return np.array([table.get(key, np.full(len(poses), np.nan)) for key in sizes])

    def negligible(typical: Array) -> Array:
        """A hundred thousandth of the largest typical force, or of its moment."""
        length = metres_in(motion.model.units) * state_of(motion).system.size
        arms = np.array([1.0 if unit == "N" else length for _, unit in sizes])
        return 1e-5 * (typical / arms).max() * arms

    if course is None:
        values = np.array([row[0] for row in sizes.values()])
        peaks = Peaks(values, motion[np.zeros(len(sizes), int)], abs(values))
    else:
        peaks = course.peaks(measure, negligible)
    rows, unbounded = [], defaultdict(list)
    for (name, unit), peak, inputs, rms in zip(sizes, peaks.values, shown_inputs(peaks.poses).tolist(), peaks.rms):
        if peak or name.replace(" ", "_") not in _PLAIN:
            rows.append({"name": name, "unit": unit, "peak": _finite(peak), "inputs": inputs, "rms": _finite(rms)})
        if course and not np.isfinite(peak):
            unbounded[setting_text(motion.model, {"inputs": np.round(inputs, 6) + 0.0})].append(f"the {name}")
    notes = [
        f"There is no bound on {listed(names)} near {where}, so there is no peak and no RMS value."
        for where, names in unbounded.items()
    ]
    return rows, notes + (course.notes if course else [])


def _finite(value: Any) -> Any:
    return (value + 0.0).tolist() if np.isfinite(value).all() else None


def _at(table: Any, k: int) -> Any:
    if isinstance(table, dict):
        return {name: _at(value, k) for name, value in table.items()}
    return None if table is None else _finite(table[k])


def _sizes(motion: Motion, found: Forces) -> dict[tuple[str, str], Array]:
    """Each quantity's values, by its name and unit. A joint has the greatest of its forces."""
    locks, sizes = {lock.name: lock for lock in plan_of(motion).layout.topology.locks}, {}
    for drive, values in zip(plan_of(motion).inputs, found.efforts.T):
        sizes[f"effort at {drive.name}", "N·m" if drive.is_angle else "N"] = values
    for name, values in found.holding.items():
        sizes[f"holding {name}", "N·m" if locks[name].is_angle else "N"] = values
    for joint, links in found.reactions.items():
        sizes[f"force at {joint}", "N"] = np.max([np.hypot(*force.T) for force in links.values()], axis=0)
    for joint, links in found.moments.items():
        sizes[f"moment at {joint}", "N·m"] = next(iter(links.values()))
    for name, force in found.teeth.items():
        sizes[f"teeth {name}", "N"] = np.hypot(*force.T)
    for name, unit in _PLAIN.items():
        values = getattr(found, name)
        sizes[name.replace("_", " "), unit] = np.hypot(*values.T) if values.ndim > 1 else values
    return sizes


def forces_text(model: Model, document: Document, is_one_pose: bool = False) -> list[str]:
    lines, is_cycle = [], not is_one_pose and bool(model.inputs)
    for phase in dict.fromkeys(row.get("phase") for row in document["peaks"]):
        rows = [row for row in document["peaks"] if row.get("phase") == phase]
        cells = [(row["name"], row["unit"], row["peak"], *row["inputs"], row["rms"]) for row in rows]
        lines += [] if phase is None else [phase_title(phase)]
        if is_cycle:
            lines += columns([("", "", "peak", *(f"at {name}" for name in model.inputs), "RMS"), *cells])
        else:
            lines += columns([row[:3] for row in cells])
    for pose in [] if is_cycle else document["poses"]:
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
