"""Circuits, ranges of a parameter, inverse kinematics and workspaces, in words and files."""

from pathlib import Path

import numpy as np

from mechgraph.analysis.circuits import Assemblies, Circuits
from mechgraph.analysis.rotation import Rotation
from mechgraph.analysis.wording import figure
from mechgraph.analysis.workspace import Workspace
from mechgraph.errors import counted, listed
from mechgraph.formats.writing import as_csv
from mechgraph.model.model import Model
from mechgraph.model.saving import write_folder
from mechgraph.report import tables
from mechgraph.report.documents import Document, poses_document, shown_inputs
from mechgraph.report.text import columns, evidence, heading, noted, paths_text, setting_text


def circuits_text(model: Model, circuits: Circuits, poses: list[Document]) -> list[str]:
    def between(ends: tuple[float, float]) -> str:
        return "from {} to {}".format(*(figure(end, model._is_angle(circuits.drive)) for end in ends))

    lines = [model.name]
    lines += [
        f"Assemblies are numbered as `pose --all` gives them at {setting_text(model, pose)}." for pose in poses[:1]
    ]
    for number, circuit in enumerate(circuits):
        moves = "turns fully" if circuit.turns_fully else f"moves {between(circuit.input_range)}"
        lines += ["", f"Circuit {number}{', through the start pose' * (number == 0)}: {circuits.drive} {moves}"]
        for branch, ends in enumerate(circuit.branches):
            held = [str(k) for k, pose in enumerate(poses, 1) if (pose["circuit"], pose["branch"]) == (number, branch)]
            holding = f", with {'assembly' if len(held) == 1 else 'assemblies'} {listed(held)}" if held else ""
            lines.append(f"  Branch {branch}: {between(ends)}{holding}")
    lines += ["", ("That is every circuit. " if circuits.complete else "") + circuits.method]
    return lines + ([f"  {paths_text(circuits.roots)}"] if circuits.roots else []) + noted(circuits.notes)


def rotation_text(drive: str, parameter: str, rotation: Rotation) -> list[str]:
    low, high = rotation.searched
    verdict = "turns fully for" if rotation.ranges else "never turns fully."
    lines = [f"With {parameter} between {low:g} and {high:g}, {drive} {verdict}"]
    for first, last in rotation.ranges:
        beyond = "  (and perhaps beyond)" * (last == high or first == low != 0)
        lines.append(f"  {first:.8g} < {parameter} < {last:.8g}{beyond}")
    return lines + noted(rotation.notes)


def jacobian_text(document: Document) -> list[str]:
    rows = [[name, *row] for name, row in zip(document["outputs"], document["jacobian"])]
    return ["Per radian, or per unit of length:", *columns([["", *document["wrt"]], *rows])]


def inverse_text(found: Assemblies) -> list[str]:
    model = found.model
    rows = [[str(number), *values] for number, values in enumerate(shown_inputs(found), 1)]
    return [
        *columns([["Solution", *(heading(model, name) for name in model.inputs)], *rows]),
        "",
        *evidence(found, "solution"),
    ]


def workspace_text(found: Workspace) -> list[str]:
    rows, cells = np.nonzero(found.solutions)
    lines = [f"Workspace of {found.point}: area about {found.area:.4g}"]
    if rows.size:
        x, y = found.x[cells], found.y[rows]
        lines.append(f"  x from {x.min():.4g} to {x.max():.4g}, y from {y.min():.4g} to {y.max():.4g}")
        lines.append(f"  Up to {counted(found.solutions.max(), 'pose')} for each place")
    lines.append(
        f"  {counted(len(found.serial), 'serial singular curve')}, where an input can move while {found.point} stands"
    )
    lines.append(
        f"  {counted(len(found.parallel), 'parallel singular curve')}, where it can move while the inputs stand"
    )
    return lines + noted(found.notes)


def save_workspace(model: Model, found: Workspace, folder: Path) -> list[Path]:
    from mechgraph.report.figure import workspace_map  # matplotlib is slow to import

    cells = [
        {"x": found.x[j], "y": found.y[i], "solutions": count} for (i, j), count in np.ndenumerate(found.solutions)
    ]
    curves = [
        {"kind": kind, "curve": number} | tables.pose_cells(model, pose)
        for kind in ("serial", "parallel")
        for number, curve in enumerate(getattr(found, kind))
        for pose in poses_document(curve)
    ]
    contents = {"workspace.csv": as_csv(cells), "singular_curves.csv": as_csv(curves, ("kind", "curve"))}
    return write_folder(
        folder, {"workspace.png": workspace_map(model, found)} | {k: v.encode() for k, v in contents.items()}
    )
