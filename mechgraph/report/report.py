"""The main job: every analysis of a model, as a summary, tables and figures."""

import os
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mechgraph.analysis.course import course_of
from mechgraph.analysis.description import Description, check
from mechgraph.analysis.events import Events, events
from mechgraph.analysis.mechanism import search_size
from mechgraph.analysis.motion import Motion
from mechgraph.analysis.phases import Phase, course_of_phase, phases
from mechgraph.analysis.solving import checked_steps, sweep
from mechgraph.errors import InputError
from mechgraph.formats.writing import as_csv
from mechgraph.model.model import Model, loading_of, require_planar, topology_of
from mechgraph.report import tables, text, tracks
from mechgraph.report.documents import Document, description_document, events_document, phases_document
from mechgraph.report.forces import Loaded, force_rows, forces_document, forces_text
from mechgraph.report.layers import layers_text, stack_document
from mechgraph.report.pages import page
from mechgraph.report.section import Section
from mechgraph.saving import write_folder
from mechgraph.showing import Shown
from mechgraph.studies.tolerances import Tolerances, tolerances

if TYPE_CHECKING:
    from mechgraph.building.layers import Stack

_MOST_CIRCUITS = 11


@dataclass(frozen=True)
class Report(Shown):
    """`print` gives the summary. A model with phases has those in the place of one motion and its events."""

    model: Model
    description: Description
    motion: Motion | None
    events: Events | None
    """None for a structure too."""
    phases: dict[str, Phase]
    circuit: int
    tolerances: Tolerances | None = None
    """Of the point P."""
    _stack: "Stack | None" = None

    @cached_property
    def _forces(self) -> Document | None:
        """Static, if anything acts on the model."""
        if loading_of(self.model).is_empty:
            return None
        return forces_document({name: Loaded(part.motion, part.course) for name, part in self._sections.items()})

    @cached_property
    def _sections(self) -> dict[str | None, Section]:
        """By phase, or else under None."""
        if self.motion is None:
            return {name: Section(*phase, course_of_phase(phase)) for name, phase in self.phases.items()}
        course = course_of(self.model, self.motion.drive, self.circuit)
        return {None: Section(self.motion, self.events, course, self.circuit)}

    def __str__(self) -> str:
        return self._summary

    @cached_property
    def _summary(self) -> str:
        groups = "; ".join(dict.fromkeys(f"{step.kind} ({', '.join(step.links)})" for step in self.description.groups))
        lines = [*text.headline(self.model, self.description), f"  Solved as {groups}"]
        if others := self.description.decoupled:
            lines.append(f"  Only dyads when driven from {' or '.join(others)}")
        for chain, (name, phase) in zip(self.description.phases, self.phases.items()):
            lines += ["", *text.phase_heading(chain), *(f"  {line}" for line in self._sections[name].summary())]
            lines += text.phase_events(phase)
        if self.motion is not None:
            lines += ["", *self._sections[None].summary()]
            lines += [] if self.events is None else text.events_text(self.events, self.circuit)
            lines += [line for line in text.noted(self.motion.notes) if line not in lines]
        if self._forces:
            unsaid = [note for note in self._forces["notes"] if text.noted([note])[0] not in lines]
            lines += ["", "Static forces", *forces_text(self.model, self._forces | {"notes": unsaid})]
        if self._stack:
            lines += ["", *layers_text(self._stack.layers), *filter(None, [self._stack.trouble])]
            lines += [line for line in text.noted(self._stack.notes) if line not in lines]
        return "\n".join(lines)

    def save(self, folder: str | os.PathLike[str], order: int = 2) -> list[Path]:
        """Write the page, the summary, the CSV tables with coefficients up to `order`, and the figures."""
        contents = {"report.html": self.to_html().encode(), "summary.txt": f"{self}\n".encode()}
        rows = defaultdict[str, list[tables.Row]](list)
        if self.motion is not None:
            section = self._sections[None]
            contents["mechanism.png"] = section.figure(self.model.name)
            rows.update(section.tables(order))
        else:
            from mechgraph.report.figure import overview  # matplotlib is slow to import

            contents["mechanism.png"] = overview(self.model.name, [part.drawn for part in self._sections.values()])
        for number, name in enumerate(self.phases, 1):
            contents[f"phase_{number}.png"] = self._sections[name].figure(
                f"{self.model.name}: {text.phase_title(name)}"
            )
            for table, part in self._sections[name].tables(order).items():
                rows[table] += [{"phase": name} | row for row in part]
        rows |= {"forces": force_rows(self.model, self._forces)} if self._forces else {}
        contents |= {f"{name}.csv": as_csv(table, tables.EVENT_LABELS).encode() for name, table in rows.items()}
        return write_folder(Path(folder), contents)

    def to_html(self) -> str:
        """The interactive report, as one page that needs no other file."""
        return page(self.model.name, ["charts", "report"], page_data(self), in_space=topology_of(self.model).is_spatial)

    def to_dict(self) -> Document:
        """What `mechgraph analyse --json` prints, in degrees."""
        document = {"name": self.model.name, **description_document(self.description)}
        for entry, result in zip(document["phases"], phases_document(self.phases)["phases"]):
            entry.update({key: value for key, value in result.items() if key != "poses"})
        if self.motion is not None:
            document |= {"closed": self.motion.closed, "residual": float(self.motion.residual.max())}
        if self._forces:
            document["forces"] = {key: value for key, value in self._forces.items() if key != "poses"}
        document |= stack_document(self._stack) if self._stack else {}
        document |= {} if self.events is None else events_document(self.events)
        notes = [*document["notes"], *(() if self.motion is None else self.motion.notes)]
        return document | {"notes": list(dict.fromkeys(notes))}


def page_data(report: Report) -> Document:
    """What the interactive page shows."""
    motions = []
    for name, phase in report.phases.items():
        output = None if phase.events is None else phase.events.output
        motions.append(tracks.track(text.phase_title(name), phase.motion, output, phase.events, 0, stack=report._stack))
    summary, found = [line.strip() for line in text.headline(report.model, report.description)[1:]], report.events
    if report.motion is not None:
        band = report.tolerances and report.tolerances.root_sum_square
        motions.append(tracks.circuit_track(report._sections[None], band, report._stack))
        others = [] if found is None else [cycle.circuit for cycle in found.cycles if cycle.circuit != report.circuit]
        for k in others[:_MOST_CIRCUITS]:
            motion = sweep(report.model, 180, drive=report.motion.drive, circuit=k)
            motions.append(tracks.circuit_track(Section(motion, found, course_of(report.model, motion.drive, k), k)))
        if len(others) > _MOST_CIRCUITS:
            summary.append(f"Of its {len(others) + 1} circuits, {len(motions)} are shown.")
        summary += [] if found is None else [note for note in found.notes if note not in report.motion.notes]
    first = report.motion if report.motion is not None else next(iter(report.phases.values())).motion
    if report._stack and report._stack.trouble:
        summary.append(report._stack.trouble)
    shape = {"parts": tracks.parts(first), "structure": tracks.structure(report.description)}
    return {"name": report.model.name, "summary": summary, **shape, "tracks": motions}


def analyse(
    model: Model,
    output: str | None = None,
    *,
    steps: int = 360,
    drive: str | None = None,
    circuit: int = 0,
    limit: float | None = None,
    width: float | None = None,
    hole: float | None = None,
) -> Report:
    """Check a model, sweep a circuit, and find the events of an output on every circuit.

    Where the search for other circuits would be large, it is left to `events`, and a note says so. A model with phases
    is taken through all of them instead, unless a `drive` is named. `limit` is a ± on every length, for a tolerance
    band on the path of P. A `width` of the links or a `hole` adds their bodies, their layers and any clash.
    """
    return with_layers(report_on(model, output, steps, drive, circuit, limit, with_others=True), width, hole)


def with_layers(report: Report, width: float | None, hole: float | None) -> Report:
    if width is None and hole is None:
        return report
    require_planar(report.model, "the bodies and layers of links are", "Leave out the width and the hole")
    if report.circuit or (report.motion is not None and report.motion.drive not in (None, *report.model.inputs[:1])):
        raise InputError("the layers are found on the start pose's circuit, with the first input. Leave one out.")
    from mechgraph.building.layers import stack_of

    return replace(report, _stack=stack_of(report.model, width, hole))


def report_on(
    model: Model,
    output: str | None,
    steps: int,
    drive: str | None,
    circuit: int,
    limit: float | None,
    with_others: bool,
) -> Report:
    steps, description = checked_steps(model, steps), check(model)
    if limit is not None and (circuit or (model.phases and drive is None)):
        raise InputError("a tolerance band is drawn on the start pose's circuit, and not in phases. Leave one out.")
    if model.phases and drive is None:
        return Report(model, description, None, None, phases(model, steps, output=output, circuit=circuit), circuit)
    motion = sweep(model, steps, drive=drive, circuit=circuit)
    found = _events(model, output, drive, circuit, with_others) if model.inputs or output else None
    if limit is not None and (found is None or not found.cycles[0].turns_fully):
        raise InputError("a tolerance band is drawn where the input turns fully. Use `tolerances` for this model.")
    band = None if limit is None else tolerances(model, limit, "P", motion.inputs)
    return Report(model, description, motion, found, {}, circuit, band)


def _events(model: Model, output: str | None, drive: str | None, circuit: int, with_others: bool) -> Events:
    if not with_others:
        return events(model, output, drive=drive, circuit=circuit)
    if not (size := search_size(model, drive)).is_large:
        return events(model, output, drive=drive)
    found = events(model, output, drive=drive, circuit=circuit)
    note = f"Other circuits are left out, because {size.words}. `events` and `circuits` give them all."
    return replace(found, notes=(*found.notes, note))
