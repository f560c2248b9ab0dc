"""What a page draws: a model's parts, and tracks of frames. Numbers are rounded to keep the page small."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mechgraph.analysis.centres import centres_on_ground
from mechgraph.analysis.coefficients import coefficients
from mechgraph.analysis.curvature import all_curvatures
from mechgraph.analysis.description import Description
from mechgraph.analysis.events import Events
from mechgraph.analysis.motion import Motion, joined, plan_of, state_of, value_of
from mechgraph.analysis.torsion import SpatialCurvature
from mechgraph.analysis.transmission import transmission_angles, velocity_ratio
from mechgraph.arithmetic import DEGREE, Array, as_pairs
from mechgraph.dynamics.followers import pressure_angles
from mechgraph.dynamics.forces import forces
from mechgraph.model.model import loading_of, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.report.documents import Document, shown_unit
from mechgraph.report.layers import stack_track
from mechgraph.report.scene import Scene, scene_of
from mechgraph.report.section import Section
from mechgraph.report.space.overlays import screw_lines
from mechgraph.report.space.scene import SpatialScene, spatial_scene
from mechgraph.report.text import heading
from mechgraph.solver.circuit import POSES_PER_TURN

if TYPE_CHECKING:
    from mechgraph.building.layers import Stack

_DIGITS = 5
_MOST_FRAMES = 720
_FAR = 5
"""In sizes of the mechanism: a larger radius of curvature is not charted."""


def rounded(values: Array, size: float | None = None) -> Any:
    """Lists, to so many digits of a size or else of the typical value. What is infinite is None."""
    is_finite = np.isfinite(values)
    if size is None:
        size = float(np.median(abs(values[is_finite]))) if is_finite.any() else 1.0
    values = np.round(np.where(is_finite, values, 0.0), _DIGITS - int(np.floor(np.log10(max(size, NEGLIGIBLE))))) + 0.0
    return (values if is_finite.all() else np.where(is_finite, values, np.array(None))).tolist()


def parts(pose: Motion) -> Document:
    """What joins what."""
    topology = topology_of(pose.model)
    holders = [(line, topology.links_at(line.start), topology.links_at(line.end)) for line in topology.lines]
    return {
        "links": [[link.name, link.points] for link in topology.links],
        "ground": topology.ground,
        "units": pose.model.units,
        "pins": sorted(topology.pins),
        "slides": [
            [n.guide or start[0], n.link or end[0], n.inside or n.name]
            for n, start, end in holders
            if end and not n.point
        ],
    }


def scene_document(scene: Scene | SpatialScene) -> Document:
    """A scene in space has its `solids` in the place of symbols. A place that stands still is given once."""

    def pair(z: complex) -> list[float]:
        return [float(f"{part:.6g}") for part in as_pairs(complex(z))]

    marks = [mark._asdict() | {"side": pair(mark.side)} for mark in scene.marks]
    if isinstance(scene, SpatialScene):
        size = np.ptp(scene.box, axis=0).max()
        paths = (path if np.ptp(path, axis=0).max() > NEGLIGIBLE * size else path[:1] for path in scene.places)
        solids = {key: getattr(scene, key) for key in ("tubes", "balls", "faces", "axes", "view")}
        solids |= {"box": scene.box.tolist(), "places": [rounded(path, size / 10) for path in paths][len(marks) :]}
        return {"symbols": [], "marks": marks, "solids": solids}
    return {
        "symbols": [
            symbol._asdict()
            | {
                "reach": float(symbol.reach),
                "corners": [[c.point, pair(c.offset), pair(c.pixels), c.share] for c in symbol.corners],
            }
            for symbol in scene.symbols
        ],
        "marks": marks,
    }


def frames(motion: Motion) -> Document:
    """Tables by name are lists of pairs throughout, since a name may be any text."""
    size = float(state_of(motion).system.size)
    return {
        **scene_document(spatial_scene(motion) if topology_of(motion.model).is_spatial else scene_of(motion)),
        "closed": motion.closed,
        "points": [[name, rounded(path, size)] for name, path in motion.points.items()],
        "angles": [[name, rounded(angles, 1.0)] for name, angles in motion.angles.items()],
    }


def circuit_track(section: Section, band: Array | None = None, stack: "Stack | None" = None) -> Document:
    """A cycle with more turns than the frames can show is played from its beginning, under its whole paths."""
    motion, events, course, circuit = section
    title, output = f"Circuit {circuit}", None if events is None else events.output
    if course is None or min(len(motion), _MOST_FRAMES) >= course.poses_needed / 3:
        return track(title, motion, output, events, circuit, band, stack)
    whole, share = section.drawn, _MOST_FRAMES / course.poses_needed
    if share >= 1:
        return track(title, whole, output, events, circuit, stack=stack)
    part = replace(course.at(np.linspace(0, share * course.length, _MOST_FRAMES)), notes=motion.notes)
    note = f"The paths are those of the whole cycle. The frames and the charts show its first {share:.1%}."
    size = float(state_of(motion).system.size)
    paths = [[name, rounded(_thinned(path), size)] for name, path in whole.points.items()]
    return track(title, part, output, None, circuit, stack=stack) | {"paths": paths, "notes": [*motion.notes, note]}


def _thinned(path: Array) -> Array:
    """Without the steps that are too short to see, or that only go over the same ground again at the end."""
    travelled = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    cell = np.ptp(path, axis=0).max() / 100 or 1.0
    last_new = np.unique(np.round(path / cell), axis=0, return_index=True)[1].max()
    return path[np.unique(travelled[: last_new + POSES_PER_TURN] // cell, return_index=True)[1]]


def track(
    title: str,
    motion: Motion,
    output: str | None,
    events: Events | None,
    circuit: int,
    band: Array | None = None,
    stack: "Stack | None" = None,
) -> Document:
    """A motion with its overlays, charts and events. `band` has the half widths about P."""
    if len(motion) > _MOST_FRAMES:
        kept = np.linspace(0, len(motion) - 1, _MOST_FRAMES).astype(int)
        motion, band = replace(motion[kept], closed=motion.closed), None if band is None else band[kept]
    found: Document = {"title": title, "notes": motion.notes, "charts": [], "events": [], "inputs": [0]}
    if stack:
        found["stack"] = stack_track(stack, motion)
    if not plan_of(motion).inputs:
        return found | frames(motion)
    model, drive = motion.model, motion.drive or plan_of(motion).inputs[0].name
    chosen = np.flatnonzero(np.equal(() if events is None else events.circuit, circuit))
    whole = joined(motion, events.poses[chosen]) if events is not None and len(chosen) else motion
    inputs, outputs = (_shown(whole, name) for name in (drive, output or drive))
    found |= (
        frames(whole)
        | _overlays(whole, output)
        | {"closed": motion.closed, "count": len(motion), "band": None if band is None else ["P", rounded(band)]}
    )
    found |= {"drive": heading(model, drive), "output": heading(model, output or drive)}
    found |= {"inputs": rounded(inputs, np.ptp(inputs)), "outputs": rounded(outputs, np.ptp(outputs))}
    if events is not None:
        places = np.hstack([*whole.points.values(), np.cos(state_of(whole).q.T), np.sin(state_of(whole).q.T)])
        found["events"] = [
            {
                "kind": events.kinds[k],
                "frame": n,
                "near": int(abs(places[: len(motion)] - places[n]).sum(axis=1).argmin()),
            }
            for n, k in enumerate(chosen, len(motion))
        ]
    return found


def _shown(motion: Motion, name: str) -> Array:
    return value_of(motion, name) / shown_unit(motion.model, name)


def _overlays(motion: Motion, output: str | None) -> Document:
    """Events' poses follow the motion's own frames, so that they have their overlays too."""
    model, topology, size = motion.model, topology_of(motion.model), float(state_of(motion).system.size)
    moving = [name for name in motion.points if name not in model.links[topology.ground]]
    turning = [name for name, angles in motion.angles.items() if np.ptp(angles) > NEGLIGIBLE]
    rates, bends = coefficients(motion, 2), all_curvatures(motion, None)
    rich = [
        p
        for p in moving
        if all({*model.links[link]}.isdisjoint(model.links[topology.ground]) for link in topology.links_at(p))
    ]
    loaded = None if loading_of(model).is_empty else forces(motion)

    def rows(table: Mapping[str, Array], names: Any = None, size: float | None = None) -> list[Any]:
        return [[name, rounded(table[name], size)] for name in (table if names is None else names)]

    def charts() -> Iterator[tuple[str, list[Any]]]:
        yield "Angles (°)", rows({link: motion.angles[link] / DEGREE for link in turning})
        yield "Travels", rows(motion.travels)
        if output and (topology.stops or not topology.has_variable(output)):
            yield "Output", rows({heading(model, output): _shown(motion, output)})
            yield "Velocity ratio", rows({output: velocity_ratio(motion, output)})
        for k, title in enumerate(("First coefficients", "Second coefficients")):
            yield (
                title,
                rows(
                    {link: rates.angles[link][k] for link in turning} | {n: t[k] for n, t in rates.travels.items()},
                    size=0.1,
                ),
            )
        with np.errstate(divide="ignore"):
            yield "Curvature", rows({point: 1 / bends[point].radius for point in rich})
        twists = {p: bend.torsion for p, bend in bends.items() if p in rich and isinstance(bend, SpatialCurvature)}
        yield "Torsion", rows(twists, size=1 / size)
        near = {point: abs(bends[point].radius) < _FAR * size for point in rich}
        yield "Radius of curvature", rows({p: np.where(near[p], bends[p].radius, np.inf) for p in rich}, size=size)
        centres = {
            f"{point}.{axis}": np.where(near[point], row, np.inf)
            for point in rich
            for axis, row in zip(topology.axes, bends[point].centre.T)
        }
        yield "Centre of curvature", rows(centres, size=size)
        yield "Transmission angle (°)", rows({name: row / DEGREE for name, row in transmission_angles(motion).items()})
        yield "Pressure angle (°)", rows({name: row / DEGREE for name, row in pressure_angles(motion).items()})
        if loaded:
            yield "Static contact force (N)", rows(loaded.contacts)
            yield (
                "Static effort (N·m or N)",
                rows(dict(zip((d.name for d in plan_of(motion).inputs), loaded.efforts.T))),
            )

    joints = loaded.reactions if loaded else {}
    reactions = {joint: next(iter(on.values())) for joint, on in joints.items() if joint in motion.points}
    if topology.is_spatial:
        lines = {"screws": rows(screw_lines(motion), size=size)}
    else:
        circles = {point: bends[point].centre for point in rich}
        lines = {"circles": rows(circles, size=size), "centres": rows(centres_on_ground(motion), size=size)}
    return lines | {
        "velocities": rows({point: rates.points[point][0] for point in moving}),
        "forces": rows(reactions),
        "charts": [{"title": title, "series": series} for title, series in charts() if series],
    }


def structure(description: Description) -> Document:
    groups = [{"kind": step.kind, "links": step.links} for step in description.groups]
    return {"groups": groups, "loops": [*description.loops, *description.relations]}
