"""Where a mechanism rests and how it moves when left to its forces, as JSON documents, tables and words."""

import numpy as np

from mechgraph.analysis.motion import opened
from mechgraph.dynamics.equilibria import Equilibria
from mechgraph.dynamics.simulation import Simulation
from mechgraph.errors import counted
from mechgraph.model.model import Model, is_an_angle
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.report.documents import Document, poses_document, shown_unit
from mechgraph.report.tables import Row, pose_cells
from mechgraph.report.text import columns, heading, noted
from mechgraph.solver.stops import stops_near


def equilibria_document(found: Equilibria) -> Document:
    (plan, (system, q, *_)), model = opened(found.poses), found.poses.model
    on_stops = [stops_near(plan, system, pose).clearance(pose[:, None])[0] < DISTINCT for pose in q.T]
    poses = [
        pose | {"stable": bool(is_stable), "on_stop": bool(is_on)}
        for pose, is_stable, is_on in zip(poses_document(found.poses), found.stable, on_stops)
    ]
    return {"poses": poses, "spans": (found.spans / shown_unit(model, model.inputs[0])).tolist(), "notes": found.notes}


def equilibria_text(model: Model, document: Document) -> list[str]:
    rows = [
        (("stable" if pose["stable"] else "unstable") + (", on a stop" if pose["on_stop"] else ""), *pose["inputs"])
        for pose in document["poses"]
    ]
    lines = [counted(len(rows), "equilibrium", "equilibria")]
    lines += columns([("", *(heading(model, name) for name in model.inputs)), *rows]) if rows else []
    drive, unit = model.inputs[0], "°" if is_an_angle(model, model.inputs[0]) else ""
    for low, high in np.reshape(document["spans"], (-1, 2)).round(9) + 0.0:
        lines.append(f"It stays put anywhere from {drive} = {low:.6g}{unit} to {high:.6g}{unit}.")
    return lines + noted(document["notes"])


def simulation_document(found: Simulation) -> Document:
    """If it meets a stop, its last pose is at that moment."""
    model, count = found.motion.model, np.count_nonzero(found.times < found.stop_time) + 1
    speeds = found.speeds.reshape(len(found.times), -1) / [shown_unit(model, name) for name in model.inputs]
    rows = zip(np.minimum(found.times, found.stop_time)[:count], poses_document(found.motion), speeds, *found[3:])
    return {
        "poses": [
            {"time": t, **pose, "speeds": rate.tolist(), "kinetic_energy": kinetic, "potential_energy": potential}
            for t, pose, rate, kinetic, potential in rows
        ],
        "energy_drift": float(abs(found.energy_drift).max()),
        "stop_time": float(found.stop_time) if found.stop_time < np.inf else None,
        "notes": found.motion.notes,
    }


def simulation_rows(model: Model, document: Document) -> list[Row]:
    return [
        {"time": float(pose["time"])}
        | {f"speed {name}": rate for name, rate in zip(model.inputs, pose["speeds"])}
        | pose_cells(model, pose)
        for pose in document["poses"]
    ]
