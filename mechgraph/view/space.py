"""The editor's work on a model in space, which is typed and not drawn."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mechgraph.analysis.motion import plan_of, state_of
from mechgraph.analysis.ranges import input_ranges
from mechgraph.errors import InputError
from mechgraph.model.model import topology_of
from mechgraph.report import tracks
from mechgraph.report.documents import Document, shown_inputs, shown_unit
from mechgraph.report.space.overlays import screw_lines
from mechgraph.report.space.scene import unassembled_scene
from mechgraph.report.text import heading
from mechgraph.solver.system import input_units
from mechgraph.view.drafts import Draft
from mechgraph.view.examining import State, examined

_TUNED = ("parameters", "inputs")


def edited_in_space(document: Any, change: Mapping[str, Any], drive: str | None) -> dict[str, Any]:
    """A change that leaves no model is refused, and so is a parameter or an input at which the links do not close.

    Points and axes are taken even then, because a linkage of special geometry needs several to change together.
    """
    draft = Draft(document)
    match change:
        case {"do": "set", "path": path, "text": text}:
            draft.set_key(path, text)
        case {"do": "remove", "table": table, "number": number}:
            draft.remove_row(table, number)
        case _:
            raise InputError("a mechanism in space is not drawn here. Type its numbers, or add parts in its file.")
    after = examined(result := draft.tidied(), drive)
    is_tuned = change["do"] == "set" and change["path"][0] in _TUNED
    if after.fault and (not after.model or (is_tuned and not examined(document, drive).fault)):
        raise InputError(after.fault)
    return result


def spatial_parts(state: State, track: Document) -> Document:
    """What an answer has in space. `track` has its frames, unless it does not assemble: it is then shown as drawn."""
    if not state.model:
        raise InputError(state.fault)
    model, topology = state.model, topology_of(state.model)
    if state.shown is None:
        scene = unassembled_scene(model)
        points = [[name, path.tolist()] for name, path in zip(topology.points, scene.places)]
        track = track | tracks.scene_document(scene) | {"points": points}
    elif not state.motion:
        track = track | tracks.frames(state.shown)
    else:
        lines = screw_lines(state.shown).items()
        track = track | {"screws": [[link, tracks.rounded(ends)] for link, ends in lines]}
    parts = {"links": list(model.links.items()), "ground": topology.ground, "pins": sorted(topology.pins)}
    places = [[name, path[track["home"]]] for name, path in track["points"]]
    return {
        "parts": parts | {"units": model.units},
        "track": track,
        "places": places,
        "lengths": [],
        "inputs": list(_inputs(state)),
    }


def _inputs(state: State) -> Iterator[Document]:
    """Each with its start and the ends of its slider, in the file's units."""
    if not (state.model and state.start and state.motion):
        return
    plan, system, model = plan_of(state.start), state_of(state.start).system, state.model
    lows, highs = np.array(input_ranges(plan, system)) * input_units(plan, system)
    for drive, start, low, high in zip(plan.inputs, np.ravel(shown_inputs(state.start)), lows, highs):
        unit, reach = shown_unit(model, drive.name), 180.0 if drive.is_angle else float(system.size) / 2
        ends = [low / unit, high / unit] if np.isfinite(low) else [start - reach, start + reach]
        yield {
            "name": drive.name,
            "label": heading(model, drive.name),
            "start": round(float(start), 9),
            "range": [float(f"{end:.10g}") for end in ends],
            "is_played": drive.name == (state.motion.drive or model.inputs[0]),
        }
