"""What the page shows of a draft: its frames, what it lacks, its readings, and the chart of a quantity."""

from collections.abc import Iterable

import numpy as np

from mechgraph.analysis.coefficients import coefficients
from mechgraph.analysis.motion import Motion, value_of
from mechgraph.analysis.transmission import transmission_angles
from mechgraph.arithmetic import DEGREE, Array
from mechgraph.dynamics.forces import forces
from mechgraph.errors import MechgraphError
from mechgraph.model.model import Model, is_an_angle, loading_of, topology_of
from mechgraph.numerics.interpolation import summit
from mechgraph.numerics.series import Series
from mechgraph.report import tracks
from mechgraph.report.documents import Document, shown_unit
from mechgraph.report.scene import drawn_scene
from mechgraph.report.text import heading
from mechgraph.view.drafts import length_ends
from mechgraph.view.examining import State
from mechgraph.view.space import spatial_parts
from mechgraph.wording import figure, length


def answer(state: State) -> Document:
    """The start pose is the track's last frame, after those of the motion and its events."""
    track, parameters = _moving(state) if state.motion else _still(), state.draft.document.get("parameters", {})
    return (spatial_parts if state.draft.is_spatial else _planar_parts)(state, track) | {
        "model": state.draft.tidied(),
        "parameters": [[name, state.model.parameters[name] if state.model else None] for name in parameters],
        "mobility": state.mobility,
        "moves": state.motion is not None,
        "lacks": state.lacks,
        "loose": state.loose,
        "locked": state.locked,
        "readings": _readings(state),
    }


def _planar_parts(state: State, track: Document) -> Document:
    """What is not solved is added to the track as it is drawn."""
    draft, places = state.draft, state.places
    links = {link: tuple(points) for link, points in draft.links.items()}
    solved = {name for name, _ in track["points"]}
    still = {name: place for name, place in places.items() if name not in solved}
    scene = tracks.scene_document(
        drawn_scene(
            {link: own for link, own in links.items() if not {*own} <= solved},
            draft.ground,
            still,
            places,
            None if state.motion else state.model,
        )
    )
    frames = track["home"] + 1
    track["points"] += [[name, [[z.real, z.imag]] * frames] for name, z in still.items()]
    if not state.motion:
        track["angles"] = [
            [link, [float(np.angle(places[own[1 % len(own)]] - places[own[0]]))]] for link, own in links.items()
        ]
    track |= {key: track[key] + scene[key] for key in ("symbols", "marks")}
    pins = [point for point in places if len(draft.holders(point)) > 1]
    return {
        "parts": {"links": list(links.items()), "ground": draft.ground, "pins": pins},
        "track": track,
        "places": [[name, [z.real, z.imag]] for name, z in places.items()],
        "lengths": [[*ends, draft.document["lengths"][key]] for key, ends in length_ends(draft).items()],
    }


def _still() -> Document:
    return {
        "symbols": [],
        "marks": [],
        "points": [],
        "angles": [],
        "count": 1,
        "home": 0,
        "events": [],
        "closed": False,
    }


def _moving(state: State) -> Document:
    assert state.model and state.motion and state.shown
    model, motion, found, whole = state.model, state.motion, state.events, state.shown
    drive = motion.drive or model.inputs[0]
    table = np.hstack([*whole.points.values()])
    nearest = abs(table[len(motion) :, None] - table[: len(motion)]).sum(axis=2).argmin(axis=1).tolist()
    kinds = found.kinds if found else ()
    inputs = value_of(whole, drive) / shown_unit(model, drive)
    return tracks.frames(whole) | {
        "closed": motion.closed,
        "count": len(motion),
        "home": len(whole) - 1,
        "near_home": nearest[-1],
        "drive": heading(model, drive),
        "inputs": tracks.rounded(inputs, np.ptp(inputs)),
        "events": [{"kind": kind, "frame": len(motion) + k, "near": nearest[k]} for k, kind in enumerate(kinds)],
        "output": topology_of(model).likely_output() if found is None else found.output,
    }


def _readings(state: State) -> list[list[str]]:
    """Each with its name."""
    values = dict.fromkeys(("Stroke", "Time ratio", "Least transmission", "Peak effort"), "–")
    model, motion, found = state.model, state.motion, state.events
    if model and motion and found is not None:
        cycle, is_angle = found.cycles[0], is_an_angle(model, found.output)
        if cycle.stroke is not None:
            stroke = figure(cycle.stroke, True, 5) if is_angle else length(cycle.stroke, model.units, 5)
            values["Stroke"] = f"{stroke} of {found.output}"
        if cycle.time_ratio is not None:
            values["Time ratio"] = f"{cycle.time_ratio:.4g}"
        is_jammed = "dead-centre" in found.kinds
        if angles := transmission_angles(motion).values():
            least = 0.0 if is_jammed else max(-_greatest((-row for row in angles), motion), 0.0)
            values["Least transmission"] = f"{least / DEGREE:.1f}°"
        if not loading_of(model).is_empty:
            values["Peak effort"] = "no bound" if is_jammed else _peak_effort(model, motion, found.drive)
    return [list(pair) for pair in values.items()]


def _greatest(rows: Iterable[Array], motion: Motion) -> float:
    """The frames are fine enough for a parabola through each peak to give three digits."""
    return max(float(summit(row, motion.closed)) for row in rows)


def _peak_effort(model: Model, motion: Motion, drive: str) -> str:
    try:
        peak = _greatest([abs(forces(motion).efforts[:, model.inputs.index(drive)])], motion)
    except MechgraphError as error:
        return str(error)
    return f"{peak:.3g} {'N·m' if is_an_angle(model, drive) else 'N'}"


def chart(state: State, name: str) -> Document:
    """Any quantity against the input, with its first two coefficients. Angles are in degrees, but rates per radian."""
    model, motion = state.moving_model(), state.motion
    assert motion
    quantity = topology_of(model).quantity(name)
    rows: list[Array] = [value_of(motion, name) / shown_unit(model, name)]
    if not model.phases:
        rates = coefficients(motion, 2)
        with np.errstate(all="ignore"):
            if quantity.variable:
                rows += list(quantity.variable.value(rates.angles, rates.travels))
            else:
                terms = {
                    p: np.array([path, rates.points[p][0], rates.points[p][1] / 2]) for p, path in motion.points.items()
                }
                _, first, half = quantity.of_points(
                    lambda point: [Series(list(axis)) for axis in np.moveaxis(terms[point], -1, 0)]
                ).terms
                rows += [first, 2 * half]
    titles = (heading(model, name), f"First coefficient of {name}", f"Second coefficient of {name}")
    return {"charts": [{"title": title, "values": tracks.rounded(row)} for title, row in zip(titles, rows)]}
