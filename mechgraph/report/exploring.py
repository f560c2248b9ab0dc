"""Circuits, ranges of a parameter, inverse kinematics and workspaces, in words and files."""

from pathlib import Path

import numpy as np

from mechgraph.analysis.circuits import Assemblies, Circuits
from mechgraph.analysis.rotation import Rotation, is_angle_parameter
from mechgraph.analysis.volume import Volume
from mechgraph.analysis.workspace import Workspace, is_envelope
from mechgraph.errors import counted, listed
from mechgraph.formats.writing import as_csv
from mechgraph.model.model import Model, is_an_angle
from mechgraph.report import tables
from mechgraph.report.documents import Document, poses_document, shown_inputs
from mechgraph.report.text import circuit_title, columns, evidence, heading, noted, paths_text, setting_text
from mechgraph.saving import write_folder
from mechgraph.wording import figure, length


def circuit_lines(model: Model, circuits: Circuits, number: int, poses: list[Document]) -> list[str]:
    def between(ends: tuple[float, float]) -> str:
        return "from {} to {}".format(*(figure(end, is_an_angle(model, circuits.drive)) for end in ends))

    circuit = circuits[number]
    moves = "turns fully" if circuit.turns_fully else f"moves {between(circuit.input_range)}"
    lines = ["", f"{circuit_title(number)}: {circuits.drive} {moves}"]
    for branch, ends in enumerate(circuit.branches):
        held = [str(k) for k, pose in enumerate(poses, 1) if (pose["circuit"], pose["branch"]) == (number, branch)]
        holding = f", with {'assembly' if len(held) == 1 else 'assemblies'} {listed(held)}" if held else ""
        lines.append(f"  Branch {branch}: {between(ends)}{holding}")
    return lines


def circuits_text(model: Model, circuits: Circuits, poses: list[Document]) -> list[str]:
    lines = [model.name]
    lines += [
        f"Assemblies are numbered as `pose --all` gives them at {setting_text(model, pose)}." for pose in poses[:1]
    ]
    for number in range(len(circuits)):
        lines += circuit_lines(model, circuits, number, poses)
    lines += ["", ("That is every circuit. " if circuits.complete else "") + circuits.method]
    return lines + ([f"  {paths_text(circuits.roots)}"] if circuits.roots else []) + noted(circuits.notes)


def rotation_text(model: Model, drive: str, parameter: str, rotation: Rotation) -> list[str]:
    (low, high), unit = rotation.searched, "°" if is_angle_parameter(model, parameter) else ""
    verdict = "turns fully for" if rotation.ranges else "never turns fully."
    lines = [f"With {parameter} between {low:g}{unit} and {high:g}{unit}, {drive} {verdict}"]
    for first, last in rotation.ranges:
        line = f"  {first:.8g}{unit} < {parameter} < {last:.8g}{unit}"
        is_open = (first == low or last == high) and high - low < 360 if unit else last == high or first == low != 0
        lines.append(f"{line}  (and perhaps beyond)" if is_open else line)
    return lines + noted(rotation.notes)


def jacobian_text(document: Document) -> list[str]:
    rows = [[name, *row] for name, row in zip(document["outputs"], document["jacobian"])]
    return ["Per radian, or per unit of length:", *columns([["", *document["wrt"]], *rows])]


def inverse_text(found: Assemblies) -> list[str]:
    model = found.model
    assert found.reachable is not None
    rows = [
        [str(number), *values, "yes" if reachable else "no"]
        for number, (values, reachable) in enumerate(zip(shown_inputs(found), found.reachable), 1)
    ]
    lines = columns([["Solution", *(heading(model, name) for name in model.inputs), "reachable"], *rows])
    if not found.reachable.all():
        lines.append(
            "Driven from its start to a setting that is not reachable, the mechanism jams or comes to another pose."
        )
    return [*lines, "", *evidence(found, "solution")]


def workspace_text(model: Model, found: Workspace | Volume) -> list[str]:
    if isinstance(found, Volume):
        return _volume_text(model, found)
    rows, cells = np.nonzero(found.solutions)
    lines = [f"Workspace of {found.point}: area about {found.area:.4g}"]
    if is_envelope(model):
        places = np.vstack([np.c_[found.x[cells], found.y[rows]], *(edge.points[found.point] for edge in found.serial)])
        (left, bottom), (right, top) = places.min(axis=0, initial=np.inf), places.max(axis=0, initial=-np.inf)
        return [*lines, f"  x from {left:.4g} to {right:.4g}, y from {bottom:.4g} to {top:.4g}", *noted(found.notes)]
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


def _volume_text(model: Model, found: Volume) -> list[str]:
    cell, unit = found.x[1] - found.x[0], f" {model.units}³" if model.units else ""
    size = f": volume about {found.volume:.3g}{unit}" if len(model.inputs) >= 3 else ""
    lines = [f"Workspace of {found.point}{size}"]
    if found.solutions.any():
        centres = (getattr(found, axis)[numbers] for axis, numbers in zip("xyz", np.nonzero(found.solutions.T)))
        spans = (f"{axis} from {own.min():.4g} to {own.max():.4g}" for axis, own in zip("xyz", centres))
        lines.append(f"  {', '.join(spans)}, in cells of {length(cell, model.units, 3)}")
    serial, parallel = (sum(map(len, poses)) for poses in (found.serial, found.parallel))
    if len(model.inputs) == 3:
        lines.append(f"  {counted(serial, 'serial singular pose')} met, where an input can move while it stands")
    lines.append(f"  {counted(parallel, 'parallel singular pose')} met, where it can move while the inputs stand")
    return lines + noted(found.notes)


def save_workspace(model: Model, found: Workspace | Volume, folder: Path) -> list[Path]:
    from mechgraph.report.figure import envelope_map, volume_map, workspace_map  # matplotlib is slow to import

    cells = [
        {axis: getattr(found, axis)[k] for axis, k in zip("xyz", numbers[::-1])} | {"solutions": count}
        for numbers, count in np.ndenumerate(found.solutions)
    ]
    curves = [
        {"kind": kind, "curve": number} | tables.pose_cells(model, pose)
        for kind in ("serial", "parallel")
        for number, curve in enumerate(getattr(found, kind))
        for pose in poses_document(curve)
    ]
    contents = {"workspace.csv": as_csv(cells), "singular_curves.csv": as_csv(curves, ("kind", "curve"))}
    if isinstance(found, Volume):
        picture = volume_map(model, found)
    else:
        picture = (envelope_map if is_envelope(model) else workspace_map)(model, found)
    return write_folder(folder, {"workspace.png": picture} | {k: v.encode() for k, v in contents.items()})
