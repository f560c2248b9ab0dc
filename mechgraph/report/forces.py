"""Forces as JSON documents, as a table, and in words."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mechgraph.analysis.motion import Motion, plan_of, state_of
from mechgraph.analysis.peaks import Peaks, Span
from mechgraph.analysis.timing import TimedMotion
from mechgraph.arithmetic import Array
from mechgraph.dynamics.followers import lift_off_speeds
from mechgraph.dynamics.forces import Forces, forces
from mechgraph.dynamics.pushing import available_force
from mechgraph.errors import listed
from mechgraph.model.loading import metres_in
from mechgraph.model.model import Model, is_an_angle, loading_of, topology_of
from mechgraph.model.topology import Input
from mechgraph.report.documents import Document, poses_document, shown_inputs, shown_unit
from mechgraph.report.tables import Row, input_cells
from mechgraph.report.text import columns, noted, phase_title, setting_text

_PLAIN = {"shaking_force": "N", "shaking_moment": "N·m", "power": "W", "kinetic_energy": "J", "potential_energy": "J"}
_MOST_NAMED = 5
_TABLES = ("holding", "reactions", "moments", "teeth", "contacts", *_PLAIN, "inertia")
_MERE_ROUNDING = 1e-5  # of the largest typical force, or of its moment, beside a singular pose


class Loaded(NamedTuple):
    """A table of poses, with the motion that it is taken from unless it is one pose."""

    motion: Motion
    course: Span | None
    forces_on: Callable[[Motion], Forces] = forces
    push: tuple[str, Any] | None = None
    """A point and a direction, for which the force available is wanted."""


def forces_document(parts: Mapping[str | None, Loaded]) -> Document:
    """The parts are by phase, or else under None."""
    poses, peaks, summaries, notes, indeterminate = [], [], [], list[str](), list[str]()
    lift_off = []
    for phase, part in parts.items():
        found, label = part.forces_on(part.motion), {} if phase is None else {"phase": phase}
        poses += [label | pose for pose in _poses(part, found)]
        rows, remarks = _peaks(part, found)
        peaks += [label | row for row in rows]
        summaries += [label | row for row in _ranges(part, found)]
        lift_off += [label | row for row in _lift_off(part)]
        notes += [*part.motion.notes, *found.notes, *remarks]
        indeterminate += found.indeterminate
    return {
        "poses": poses,
        "peaks": peaks,
        "ranges": summaries,
        "lift_off": lift_off,
        "indeterminate": list(dict.fromkeys(indeterminate)),
        "notes": list(dict.fromkeys(notes)),
    }


def _poses(part: Loaded, found: Forces) -> Iterator[Document]:
    motion, pushes = part.motion, part.push and available_force(part.motion, *part.push)
    for k, pose in enumerate(poses_document(motion)):
        if isinstance(motion, TimedMotion):
            units = [shown_unit(motion.model, name) for name in motion.model.inputs]
            rates = {key: (getattr(motion, key)[k] / units).tolist() for key in ("speeds", "accelerations")}
            pose = {"time": float(motion.times[k]), **pose, **rates}
        pose |= {"efforts": [_finite(effort) for effort in found.efforts[k]]}
        pose |= {key: _at(getattr(found, key), k) for key in (*_TABLES, "efficiency")}
        pose["self_locking"] = bool(found.self_locking[k])
        pose["effort_band"] = [[_finite(end) for end in band] for band in found.effort_band[k]]
        if pushes is not None:
            pose["available_force"] = _finite(pushes[k].min())
            pose["limited_by"] = motion.model.inputs[pushes[k].argmin()] if np.isfinite(pushes[k].min()) else None
        yield pose


def _ranges(part: Loaded, found: Forces) -> Iterator[Document]:
    """The least and the greatest efficiency, efforts that hold it, and force available."""
    motion, course, forces_on, push = part
    has_friction, inputs = loading_of(motion.model).has_friction, plan_of(motion).inputs

    def rows(poses: Motion, found: Forces | None) -> dict[tuple[str, str], Array]:
        table = {}
        if has_friction and inputs:
            found = found or forces_on(poses)
            table["efficiency", ""] = found.efficiency
            for drive, band in zip(inputs, np.moveaxis(found.effort_band, 0, -1)):
                for way, efforts in zip(("back", "on"), band):
                    table[f"effort to move {drive.name} {way}", _unit(drive)] = efforts
        if topology_of(motion.model).has_curves:
            found = found or forces_on(poses)
            table |= {(f"contact force at {name}", "N"): force for name, force in found.contacts.items()}
        if push:
            table[f"force available at {push[0]}", "N"] = available_force(poses, *push).min(axis=1)
        return table

    if not (table := rows(motion, found)):
        return
    low, high = (extreme([*table.values()], axis=1) for extreme in (np.min, np.max))
    if course:
        between = course.ranges(lambda poses: np.array([*rows(poses, None).values()]))
        low, high = (np.where(np.isfinite(own), finer, own) for own, finer in zip((low, high), between))
    for (name, unit), least, greatest in zip(table, low.round(7), high.round(7)):
        yield {"name": name, "unit": unit, "least": _finite(least), "greatest": _finite(greatest)}


def _lift_off(part: Loaded) -> Iterator[Document]:
    """For each cam that a follower leaves at some speed: the least, in degrees or units a second."""
    motion, course = part.motion, part.course
    if not (plan_of(motion).inputs and topology_of(motion.model).has_curves and (speeds := lift_off_speeds(motion))):
        return
    drive = motion.drive or plan_of(motion).inputs[0].name
    least = np.min([*speeds.values()], axis=1)
    if course and not isinstance(motion, TimedMotion):
        finer = course.ranges(lambda poses: np.array([*lift_off_speeds(poses).values()]).clip(max=1e100))[0]
        least = np.minimum(least, finer)
    for name, speed in zip(speeds, least):
        if speed < 1e99:
            yield {"cam": name, "drive": drive, "speed": float(speed / shown_unit(motion.model, drive))}


def _unit(variable: Input) -> str:
    return "N·m" if variable.is_angle else "N"


def _peaks(part: Loaded, found: Forces) -> tuple[list[Document], list[str]]:
    """A row for each quantity, and notes on those that have no bound."""
    motion, course, forces_on, _ = part
    sizes = _sizes(motion, found)

    def measure(poses: Motion) -> Array:
        table = _sizes(poses, forces_on(poses))
        return np.array([table.get(key, np.full(len(poses), np.nan)) for key in sizes])

    def negligible(typical: Array) -> Array:
        length = metres_in(motion.model.units) * state_of(motion).system.size
        arms = np.array([1.0 if unit == "N" else length for _, unit in sizes])
        return _MERE_ROUNDING * (typical / arms).max() * arms

    if course is None:
        values = np.array([row[0] for row in sizes.values()])
        peaks = Peaks(values, motion[np.zeros(len(sizes), int)], abs(values))
    else:
        peaks = course.peaks(measure, negligible)
    rows, unbounded = [], defaultdict(list)
    for k, ((name, unit), inputs) in enumerate(zip(sizes, shown_inputs(peaks.poses).tolist())):
        if (peak := peaks.values[k]) or name.replace(" ", "_") not in _PLAIN:
            row = {"name": name, "unit": unit, "peak": _finite(peak), "inputs": inputs, "rms": _finite(peaks.rms[k])}
            rows.append(row | ({"time": float(peaks.poses.times[k])} if isinstance(peaks.poses, TimedMotion) else {}))
        if course and not np.isfinite(peak):
            unbounded[setting_text(motion.model, {"inputs": np.round(inputs, 6) + 0.0})].append(name)
    notes = [
        f"There is no bound on {_some(names)} near {where}, so there is no peak and no RMS value."
        for where, names in unbounded.items()
    ]
    return rows, notes + (course.notes if course else [])


def _some(names: list[str]) -> str:
    others = [f"{len(names) - _MOST_NAMED + 1} more of these"] if len(names) > _MOST_NAMED else []
    return listed([*(f"the {name}" for name in names[: _MOST_NAMED - len(others)]), *others])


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
        sizes[f"effort at {drive.name}", _unit(drive)] = values
    if isinstance(motion, TimedMotion):
        for drive, efforts, speeds in zip(plan_of(motion).inputs, found.efforts.T, np.atleast_2d(motion.speeds.T)):
            in_si = speeds * (1.0 if drive.is_angle else metres_in(motion.model.units))
            sizes[f"speed of {drive.name}", "rad/s" if drive.is_angle else "m/s"] = in_si
            if len(motion.model.inputs) > 1:
                sizes[f"power at {drive.name}", "W"] = np.where(np.isfinite(efforts), efforts, 0.0) * in_si
    for name, values in found.holding.items():
        sizes[f"holding {name}", _unit(locks[name])] = values
    for joint, links in found.reactions.items():
        sizes[f"force at {joint}", "N"] = np.max([np.hypot.reduce(force.T) for force in links.values()], axis=0)
    for joint, links in found.moments.items():
        sizes[f"moment at {joint}", "N·m"] = _signed(next(iter(links.values())))
    for name, force in found.teeth.items():
        sizes[f"teeth {name}", "N"] = np.hypot(*force.T)
    for name, unit in _PLAIN.items():
        sizes[name.replace("_", " "), unit] = _signed(getattr(found, name))
    return sizes


def _signed(values: Array) -> Array:
    """Numbers as they are, and the lengths of vectors."""
    return np.hypot.reduce(values.T) if values.ndim > 1 else values


def forces_text(model: Model, document: Document, is_one_pose: bool = False) -> list[str]:
    lines, is_cycle = [], not is_one_pose and bool(model.inputs)
    for phase in dict.fromkeys(row.get("phase") for row in document["peaks"]):
        rows = [row for row in document["peaks"] if row.get("phase") == phase]
        is_timed = "time" in rows[0]
        places = ["at (s)"] if is_timed else [f"at {name}" for name in model.inputs]
        cells = [
            (r["name"], r["unit"], r["peak"], *([r["time"]] if is_timed else np.round(r["inputs"], 6)), r["rms"])
            for r in rows
        ]
        ranges = [
            (r["name"], r["unit"], r["least"], r["greatest"]) for r in document["ranges"] if r.get("phase") == phase
        ]
        lines += [] if phase is None else [phase_title(phase)]
        if is_cycle:
            lines += columns([("", "", "peak", *places, "RMS"), *cells])
            lines += ["", *columns([("", "", "least", "greatest"), *ranges])] if ranges else []
        else:
            lines += columns([row[:3] for row in (*cells, *ranges)])
    if locked := sum(pose["self_locking"] for pose in document["poses"]):
        count = len(document["poses"])
        lines.append(f"It is self-locking{'' if count == 1 else f' in {locked} of the {count} poses'}.")
    for row in document["lift_off"]:
        speed = f"{row['speed'] / 6:.5g} rpm" if is_an_angle(model, row["drive"]) else f"{row['speed']:.5g} a second"
        lines.append(f"The follower leaves {row['cam']} {f'above {speed}' if row['speed'] else 'even at rest'}.")
    if limiting := dict.fromkeys(filter(None, (pose.get("limited_by") for pose in document["poses"]))):
        lines.append(f"The force available is limited by {listed(limiting, 'or')}.")
    axes = topology_of(model).axes
    for pose in [] if is_cycle else document["poses"]:
        for key, unit in (("reactions", "N"), ("moments", "N·m"))[: len(axes) - 1]:
            on = [
                (joint, link, *(vector or [None] * len(axes)))
                for joint, links in pose[key].items()
                for link, vector in links.items()
            ]
            lines += ["", *columns([("joint", "on", *(f"{axis} ({unit})" for axis in axes)), *on])] if on else []
    if "flywheel" in document:
        lines.append(f"The flywheel needs an inertia of {document['flywheel']:.6g} kg·m².")
    return lines + noted(document["notes"])


def force_rows(model: Model, document: Document) -> list[Row]:
    def cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for key, item in value.items():
                yield from cells(f"{name} {key}", item)
        elif isinstance(value, list):
            yield from zip((f"{name} {axis}" for axis in "xyz"), value)
        elif value is not None:
            yield name, value

    def of_friction(pose: Document) -> Row:
        bands = {
            f"{way} effort {k}": end
            for k, band in enumerate(pose["effort_band"], 1)
            for way, end in zip(("least", "greatest"), band)
        }
        return bands | {"efficiency": pose["efficiency"], "self locking": int(pose["self_locking"])}

    return [
        {key: pose[key] for key in ("phase", "time") if key in pose}
        | input_cells(model, pose)
        | {f"{key} {k}": value for key in ("speed", "effort") for k, value in enumerate(pose.get(f"{key}s", ()), 1)}
        | dict(cell for key in _TABLES for cell in cells(key.replace("_", " "), pose[key]))
        | (of_friction(pose) if loading_of(model).has_friction else {})
        | {key.replace("_", " "): pose[key] for key in ("available_force", "limited_by") if key in pose}
        for pose in document["poses"]
    ]
