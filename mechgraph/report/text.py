"""Results in words and aligned columns, for a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mechgraph.analysis.circuits import Assemblies
from mechgraph.analysis.description import Description, PhaseChain, Step
from mechgraph.analysis.events import Cycle, Events
from mechgraph.analysis.motion import value_of
from mechgraph.analysis.phases import Phase
from mechgraph.analysis.seeds import Size
from mechgraph.errors import counted, listed
from mechgraph.homotopy import Count
from mechgraph.model.model import Model, is_an_angle, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING
from mechgraph.report.documents import Document, shown_unit
from mechgraph.structure.chain import chain_name
from mechgraph.structure.plan import plan_for
from mechgraph.wording import figure

_SMALL, _LARGE = 1e-3, 1e7  # beyond these, a table gives a number with an exponent


def columns(rows: Iterable[Sequence[Any]], indent: str = "  ") -> list[str]:
    """Text is aligned left, and a column that ends in a number right."""
    rows = list(rows)
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    aligns = [str.ljust if isinstance(value, str) else str.rjust for value in (rows[-1] if rows else ())]
    return [indent + "  ".join(to(c, w) for to, c, w in zip(aligns, row, widths)).rstrip() for row in cells]


def noted(notes: Iterable[str]) -> list[str]:
    return [f"Note: {note}" for note in notes]


def headline(model: Model, description: Description) -> list[str]:
    parts, chain = counted(description.links, "link"), description.chain
    if cylinders := len(topology_of(model).cylinders):
        parts += f" and {counted(cylinders, 'cylinder')}"
        bare = chain_name(plan_for(topology_of(model)), with_cylinders=False)
        if bare != "rigid structure" and not topology_of(model).is_spatial:
            chain = f"{bare} (with each cylinder as two more links: {chain})"
    words = [parts, counted(len(description.loops), "loop"), f"mobility {description.mobility}", chain]
    words += [description.grashof] if description.grashof else []
    return [model.name, "  " + ", ".join(words) + (f"; lengths in {model.units}" if model.units else "")]


def description_text(model: Model, description: Description) -> list[str]:
    lines = [*headline(model, description), "", "Mobility"]
    lines.append(f"  {description.counted_mobility} by count, and {description.mobility} by rank at the start pose")
    if description.redundant:
        lines.append(
            f"  {counted(description.redundant, 'redundant constraint')}, among {listed(description.strained)}"
        )
    for title, equations in (("Loops", description.loops), ("Sliders, gears and racks", description.relations)):
        lines += ["", title, *(f"  {equation}" for equation in equations)] if equations else []
    driven = f", driven from {listed(model.inputs)}" if model.inputs else ""
    lines += ["", f"Groups in solving order{driven}", *_steps(description.groups)]
    for driver, groups in description.decoupled.items():
        dyads = sum(step.kind.startswith("dyad") for step in groups)
        lines += ["", f"Driven from {driver}, it falls into {counted(dyads, 'dyad')}", *_steps(groups)]
    for phase in description.phases:
        lines += ["", *phase_heading(phase), *_steps(phase.groups)]
    return lines + noted(description.notes)


def phase_title(name: str) -> str:
    """A phase that the model does not name is already called 'phase 1', and so on."""
    return name[0].upper() + name[1:] if name.lower().split()[:1] == ["phase"] else f"Phase {name}"


def phase_heading(phase: PhaseChain) -> list[str]:
    held = f", with {listed(phase.held)} held" if phase.held else ""
    lines = [
        f"{phase_title(phase.name)}: {phase.drive} drives{held}",
        f"  What moves: {phase.chain}, {counted(phase.loops, 'loop')}",
    ]
    return lines + [f"  Rigid together: {listed(body)}" for body in phase.rigid]


def phase_events(phase: Phase) -> list[str]:
    motion, events = phase
    assert events is not None
    ends = {
        name: [figure(end, is_an_angle(motion.model, name)) for end in value_of(motion, name)[[0, -1]]]
        for name in (events.drive, events.output)
    }
    lines = [f"  {name} goes from {first} to {last}." for name, (first, last) in ends.items()]
    return lines + _event_table(events, 0) + noted(events.notes)


def phases_text(description: Description, phases: Mapping[str, Phase]) -> list[str]:
    lines = [next(iter(phases.values())).motion.model.name]
    for chain, phase in zip(description.phases, phases.values()):
        lines += ["", *phase_heading(chain), *phase_events(phase)]
    return lines


def assemblies_text(found: Assemblies, poses: list[Document], wrt: str | None) -> list[str]:
    lines = []
    for number, pose in enumerate(poses, 1):
        mirrored = f", with {listed(pose['mirrored'])} mirrored" if "mirrored" in pose else ""
        lines += [f"Assembly {number} of {len(poses)}{mirrored}", *pose_text(found.model, pose, wrt), ""]
    lines += evidence(found, "assembly", "assemblies")
    if found.mirrored:
        lines.append(
            f"Lengths alone do not say which way round a link is. Mirroring gives {len(poses) - len(found)} more."
        )
    return lines


def evidence(found: Assemblies, noun: str, plural: str | None = None) -> list[str]:
    """How it is known that nothing is missing."""
    lines = [f"{counted(len(found), noun, plural)}{', and these parts have no others' if found.complete else ''}."]
    for links, method, real, paths in found.roots:
        lines.append(
            f"  {', '.join(links)}, by {method}: {real} real." + (f" {paths_text(paths)}" if paths.expected else "")
        )
    return lines + noted(found.notes)


def paths_text(paths: Count) -> str:
    others = "".join(
        f", {count} {kind}" for kind in ("singular", "infinite", "lost") if (count := getattr(paths, kind))
    )
    regular = f"{paths.regular} regular (condition up to {paths.condition:.2g})"
    return f"Of {counted(paths.expected, 'root')} expected, {regular}{others}."


def setting_text(model: Model, pose: Document) -> str:
    return ", ".join(
        f"{name} = {v:.8g}{'°' if is_an_angle(model, name) else ''}" for name, v in zip(model.inputs, pose["inputs"])
    )


def heading(model: Model, name: str) -> str:
    return f"{name} (°)" if is_an_angle(model, name) else name


def pose_text(model: Model, pose: Document, wrt: str | None) -> list[str]:
    found, paths = pose.get("coefficients", {}), pose.get("curvature", {})
    order = len(next(iter(found["angles"].values()))) if found else 0
    marks, shown = [f"d{n}" for n in range(1, order + 1)], topology_of(model).shown
    lines = [f"{setting_text(model, pose) or 'Assembled'} (residual {pose['residual']:.0e})"]
    lines += [f"  d1 is the first derivative with respect to {wrt or model.inputs[0]}, and so on."] if order else []
    for table, heading in (("angles", ["Link", "angle (°)"]), ("travels", ["Joint", "travel"])):
        rows = [[shown(name), value, *(found[table][name] if found else ())] for name, value in pose[table].items()]
        lines += ["", *columns([[*heading, *marks], *rows])] if rows else []

    axes = topology_of(model).axes
    bends = [key for key in ("radius", "torsion")[: len(axes) - 1] if paths]
    rows = [["Point", *axes, *(f"{axis} {mark}" for mark in marks for axis in axes), *bends]]
    for name, position in pose["points"].items():
        rates = [part for vector in (found["points"][name] if found else ()) for part in vector or [None] * len(axes)]
        rows.append([shown(name), *position, *rates, *(paths.get(name, {}).get(key, 0.0) for key in bends)])
    lines += ["", *columns(rows)]
    if "rotations" in pose:
        return lines + _turning_text(model, pose)

    centres = [["Instant centre", "x", "y", ""]]
    for centre in pose.get("instant_centres", ()):
        direction = centre.get("direction")
        where = f"along ({_cell(direction[0])}, {_cell(direction[1])})" if direction else "no relative motion"
        centres.append(
            [" / ".join(centre["links"]), *(centre["point"] or (None, None)), "" if centre["point"] else where]
        )
    return lines + (["", *columns(centres)] if centres[1:] else [])


def _turning_text(model: Model, pose: Document) -> list[str]:
    """Each link's rotation as an axis and an angle, and its screw axis against the ground."""
    from scipy.spatial.transform import Rotation  # slow to import

    ground = topology_of(model).ground
    turns: list[list[Any]] = [["Link", "turned (°)", "about x", "y", "z"]]
    for link, matrix in pose["rotations"].items():
        angle = np.linalg.norm(vector := Rotation.from_matrix(matrix).as_rotvec(degrees=True))
        turns += [[link, angle, *(vector / angle)]] if angle > NEGLIGIBLE else []
    screws = [["Screw axis", "through x", "y", "z", "along x", "y", "z", "pitch"]]
    for axis in pose.get("screw_axes", ()):
        if ground in axis["links"] and axis["direction"]:
            screws.append(
                [" / ".join(axis["links"]), *(axis["point"] or [None] * 3), *axis["direction"], axis["pitch"]]
            )
    return [line for table in (turns, screws) if table[1:] for line in ("", *columns(table))]


def events_text(events: Events, only: int | None = None) -> list[str]:
    """`only` names the one circuit whose events are listed. The others are then summed up."""
    lines = [line for cycle in events.cycles for line in circuit_events(events, cycle, only in (None, cycle.circuit))]
    if events.complete:
        lines += ["", "That is every circuit."]
    return lines + noted(events.notes)


def circuit_title(number: int) -> str:
    return f"Circuit {number}" if number else "Circuit 0, through the start pose"


def circuit_events(events: Events, cycle: Cycle, with_table: bool = True) -> list[str]:
    table = _event_table(events, cycle.circuit) if with_table else []
    return ["", circuit_title(cycle.circuit), *_cycle(events, cycle), *table]


def searching(size: Size) -> str:
    return f"The search for the other circuits may take minutes, because {size.words}. Ctrl-C stops it."


def _event_table(events: Events, circuit: int) -> list[str]:
    model, names = events.poses.model, (events.drive, events.output)
    inputs, outputs = (value_of(events.poses, name) / shown_unit(model, name) for name in names)
    lasting = {
        k: f" until {figure(span[1], is_an_angle(model, events.drive))}" for k, span in enumerate(events.spans) if span
    }
    rows = [
        [events.kinds[k] + lasting.get(int(k), ""), inputs[k], outputs[k]]
        for k in np.flatnonzero(np.equal(events.circuit, circuit))
    ]
    return columns([["Event", *(heading(model, name) for name in names)], *rows], indent="    ") if rows else []


def _cycle(events: Events, cycle: Cycle) -> list[str]:
    def between(name: str, ends: tuple[float, float]) -> str:
        return "from {} to {}".format(*(figure(end, is_an_angle(events.poses.model, name)) for end in ends))

    is_angle = is_an_angle(events.poses.model, events.output)
    turns = round(np.ptp(cycle.input_range) / (2 * np.pi))
    if cycle.turns_fully:
        drive = "turns fully" + (f", {turns} times in a cycle" if turns > 1 else "")
    else:
        drive = f"moves {between(events.drive, cycle.input_range)}"
    if cycle.stroke is not None:
        output = f"moves {between(events.output, cycle.output_range)}: stroke {figure(cycle.stroke, is_angle)}"
        output += f", time ratio {cycle.time_ratio:.5g}" if cycle.time_ratio else ""
    elif cycle.closed or cycle.turns_fully:
        output = (
            f"{'turns' if is_angle else 'travels'} on and on, {between(events.output, cycle.output_range)} in a cycle"
        )
    else:
        output = f"moves {between(events.output, cycle.output_range)}"
    return [f"  Input {events.drive} {drive}.", f"  Output {events.output} {output}."]


def _steps(groups: Sequence[Step]) -> list[str]:
    return columns([f"{number}.", step.kind, ", ".join(step.links)] for number, step in enumerate(groups, 1))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or not np.isfinite(value):
        return "∞"
    if abs(value) >= _LARGE or ROUNDING < abs(value) < _SMALL:
        return f"{value:.5e}"
    return f"{round(value, 6) + 0.0:.6f}"
