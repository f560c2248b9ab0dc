"""Results as JSON documents. What lies at infinity is null: they never hold NaN or Infinity."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from mechgraph.analysis.centres import instant_centres
from mechgraph.analysis.circuits import Assemblies, Circuits
from mechgraph.analysis.coefficients import coefficients
from mechgraph.analysis.curvature import all_curvatures
from mechgraph.analysis.description import Description, Step
from mechgraph.analysis.events import Cycle, Events
from mechgraph.analysis.inverse import jacobian, rows_of
from mechgraph.analysis.motion import Motion
from mechgraph.analysis.phases import Phase
from mechgraph.analysis.screws import screw_axes
from mechgraph.analysis.torsion import SpatialCurvature
from mechgraph.analysis.volume import Volume
from mechgraph.analysis.workspace import Workspace
from mechgraph.arithmetic import DEGREE, Array
from mechgraph.model.model import Model, is_an_angle, numbers_of, topology_of

Document = dict[str, Any]


def shown_unit(model: Model, name: str) -> float:
    """One of the units in which an input, link or joint is shown: a degree, or the model's unit of length."""
    return DEGREE if is_an_angle(model, name) else 1.0


def shown_inputs(motion: Motion) -> Array:
    """(n, inputs). Rounded, so that 30° is not shown as 29.999999999999996."""
    model = motion.model
    values = motion.inputs.reshape(len(motion), len(model.inputs)) / [shown_unit(model, name) for name in model.inputs]
    return np.where([is_an_angle(model, name) for name in model.inputs], values.round(12), values) + 0.0


def poses_document(motion: Motion, order: int = 0, wrt: str | None = None, centres: bool = False) -> list[Document]:
    columns: Document = {
        "inputs": shown_inputs(motion).tolist(),
        "residual": motion.residual.tolist(),
        "points": _each(motion.points, _vectors),
        "angles": {link: _numbers(angles / DEGREE) for link, angles in motion.angles.items()},
        "travels": _each(motion.travels, _numbers),
    }
    if is_spatial := topology_of(motion.model).is_spatial:
        columns["rotations"] = _each(motion.rotations, _numbers)
    if order:
        found = coefficients(motion, order, wrt=wrt)
        columns["coefficients"] = {
            "angles": {name: _numbers(table.T) for name, table in found.angles.items()},
            "travels": {name: _numbers(table.T) for name, table in found.travels.items()},
            "points": {name: list(map(list, zip(*map(_vectors, table)))) for name, table in found.points.items()},
        }
    if order >= 2:
        columns["curvature"] = _curvatures(motion)
    if centres:
        key, axes = ("screw_axes", _screws) if is_spatial else ("instant_centres", _centres)
        columns[key] = axes(motion) if motion.model.inputs else [[]] * len(motion)
    return [_row(columns, k) for k in range(len(motion))]


def events_document(events: Events, order: int = 0) -> Document:
    model, poses = events.poses.model, poses_document(events.poses, order)
    for pose, span in zip(poses, events.spans):
        pose |= {"span": [round(end / shown_unit(model, events.drive), 9) + 0.0 for end in span]} if span else {}
    labels = zip(events.kinds, events.circuit, events.order, poses)
    units = shown_unit(model, events.drive), shown_unit(model, events.output)
    return {
        "output": events.output,
        "events": [{"kind": kind, "circuit": circuit, "order": n, **pose} for kind, circuit, n, pose in labels],
        "circuits": [_cycle(cycle, *units) for cycle in events.cycles],
        "complete": events.complete,
        "notes": list(events.notes),
    }


def description_document(description: Description) -> Document:
    def steps(groups: tuple[Step, ...]) -> list[Document]:
        return [step._asdict() for step in groups]

    return asdict(description) | {
        "loops": len(description.loops),
        "loop_equations": description.loops,
        "groups": steps(description.groups),
        "decoupled": _each(description.decoupled, steps),
        "phases": [phase._asdict() | {"groups": steps(phase.groups)} for phase in description.phases],
    }


def assemblies_document(found: Assemblies, order: int = 0, wrt: str | None = None, centres: bool = False) -> Document:
    roots = [
        {"links": links, "method": method, "real": real, **paths._asdict()}
        for links, method, real, paths in found.roots
    ]
    poses = poses_document(found, order, wrt, centres)
    if found.reachable is not None:
        poses = [{"reachable": bool(reachable), **pose} for reachable, pose in zip(found.reachable, poses)]
    for image in found.mirrored:
        poses += [
            {"mirrored": numbers_of(image.model).sizes.mirrored or (), **pose}
            for pose in poses_document(image, order, wrt, centres)
        ]
    notes = list(dict.fromkeys(note for part in (found, *found.mirrored) for note in part.notes))
    return {
        "poses": poses,
        "complete": all(part.complete for part in (found, *found.mirrored)),
        "roots": roots,
        "notes": notes,
    }


def circuits_document(circuits: Circuits, assemblies: Assemblies) -> Document:
    unit, places = shown_unit(assemblies.model, circuits.drive), np.transpose(circuits.locate(assemblies)).tolist()
    return {
        "circuits": [
            circuit._asdict()
            | {key: np.divide(getattr(circuit, key), unit).tolist() for key in ("input_range", "branches")}
            for circuit in circuits
        ],
        "poses": [
            {"circuit": None if circuit < 0 else circuit, "branch": None if circuit < 0 else branch, **pose}
            for (circuit, branch), pose in zip(places, poses_document(assemblies))
        ],
        "complete": circuits.complete,
        "method": circuits.method,
        "roots": circuits.roots and circuits.roots._asdict(),
        "notes": circuits.notes,
    }


def phases_document(phases: Mapping[str, Phase], order: int = 0, wrt: str | None = None) -> Document:
    entries = []
    for name, (motion, events) in phases.items():
        assert events is not None
        found = {
            key: value for key, value in events_document(events, order).items() if key in ("output", "events", "notes")
        }
        entries.append({"name": name, "drive": motion.drive, "poses": poses_document(motion, order, wrt), **found})
    return {"phases": entries}


def jacobian_document(pose: Motion, outputs: list[str], wrt: list[str] | None) -> Document:
    matrix = _numbers(jacobian(pose, outputs, wrt)[0])
    rows, columns = ([of.name for of in rows_of(pose.model, names)] for names in (outputs, wrt or pose.model.inputs))
    return {"outputs": rows, "wrt": columns, "jacobian": matrix, "poses": poses_document(pose), "notes": pose.notes}


def workspace_document(found: Workspace | Volume) -> Document:
    def curves(motions: tuple[Motion, ...]) -> list[Document]:
        return [
            {"inputs": shown_inputs(curve).tolist(), "path": curve.points[found.point].tolist()} for curve in motions
        ]

    grid = {key: getattr(found, key).tolist() for key in ("x", "y", "solutions")}
    grid |= (
        {"z": found.z.tolist()} if isinstance(found, Volume) else {"outline": [line.tolist() for line in found.outline]}
    )
    return found._asdict() | grid | {"serial": curves(found.serial), "parallel": curves(found.parallel)}


def _cycle(cycle: Cycle, input_unit: float, output_unit: float) -> Document:
    return cycle._asdict() | {
        "input_range": [end / input_unit for end in cycle.input_range],
        "output_range": [end / output_unit for end in cycle.output_range],
        "stroke": None if cycle.stroke is None else cycle.stroke / output_unit,
    }


def _curvatures(motion: Motion) -> Document:
    model, document = motion.model, {}
    for name, path in all_curvatures(motion, None).items():
        if name not in model.links[topology_of(model).ground]:
            rows = zip(_numbers(path.radius), *map(_vectors, (path.centre, path.tangent, path.normal)))
            document[name] = [
                {"radius": radius, "centre": centre, "tangent": tangent, "normal": normal}
                | ({"direction": normal} if radius is None else {})
                for radius, centre, tangent, normal in rows
            ]
            if isinstance(path, SpatialCurvature):
                for entry, binormal, torsion in zip(document[name], _vectors(path.binormal), _numbers(path.torsion)):
                    entry |= {"binormal": binormal, "torsion": torsion}
    return document


def _centres(motion: Motion) -> list[list[Document]]:
    pairs = [
        [
            {"links": list(links), "point": point} | ({} if point else {"direction": toward if any(toward) else None})
            for point, toward in zip(_vectors(centre.point), centre.direction.tolist())
        ]
        for links, centre in instant_centres(motion).items()
    ]
    return list(map(list, zip(*pairs)))


def _screws(motion: Motion) -> list[list[Document]]:
    pairs = [
        [
            {"links": list(links), "point": point, "direction": direction if any(direction) else None, "pitch": pitch}
            for point, direction, pitch in zip(
                _vectors(axis.point), (axis.direction + 0.0).tolist(), _numbers(axis.pitch)
            )
        ]
        for links, axis in screw_axes(motion).items()
    ]
    return list(map(list, zip(*pairs)))


def _numbers(values: Array) -> list[Any]:
    return np.where(np.isfinite(values), values + 0.0, np.array(None)).tolist()


def _vectors(values: Array) -> list[list[float] | None]:
    return [
        vector if finite else None
        for vector, finite in zip((values + 0.0).tolist(), np.all(np.isfinite(values), axis=1))
    ]


def _each(table: dict[str, Any], convert: Any) -> Document:
    return {name: convert(value) for name, value in table.items()}


def _row(columns: Any, k: int) -> Any:
    """Tables of lists over the poses, at one pose."""
    return {name: _row(column, k) for name, column in columns.items()} if isinstance(columns, dict) else columns[k]
