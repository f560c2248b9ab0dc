"""The main job: every analysis of a model, as a summary, tables and a figure."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mechgraph.analysis.description import Description, check
from mechgraph.analysis.events import Events, events
from mechgraph.analysis.motion import Motion
from mechgraph.analysis.solving import sweep
from mechgraph.analysis.transmission import mechanical_advantage, transmission_angles, velocity_ratio
from mechgraph.analysis.wording import figure
from mechgraph.errors import InputError, counted
from mechgraph.model.arithmetic import DEGREE
from mechgraph.model.files import write_whole
from mechgraph.model.model import Model
from mechgraph.report import tables, text
from mechgraph.report.documents import Document, description_document, events_document, poses_document


@dataclass(frozen=True)
class Report:
    """`print` gives the summary. A structure, which has no input, has no events."""

    description: Description
    motion: Motion
    events: Events | None

    def __str__(self) -> str:
        model, found = self.motion.model, self.events
        groups = "; ".join(f"{step.kind} ({', '.join(step.links)})" for step in self.description.groups)
        lines = [*text.headline(model, self.description), f"  Solved as {groups}"]
        lines += [f"  Only dyads when driven from {' or '.join(self.description.decoupled)}"] * bool(
            self.description.decoupled
        )
        lines += ["", f"Motion: {counted(len(self.motion), 'pose')}, largest residual {self.motion.residual.max():.0e}"]
        if found is None:
            return "\n".join([*lines, *text.noted(self.motion.notes)])

        ground, rows = model.links[model._topology.ground], [["Point", "path width", "path height"]]
        rows += [[name, *np.ptp(path, axis=0)] for name, path in self.motion.points.items() if name not in ground]
        lines += text.columns(rows) if rows[1:] else []
        if angles := transmission_angles(self.motion):
            name = found.output if found.output in angles else min(angles, key=lambda link: angles[link].min())
            at_events = transmission_angles(found.poses[np.equal(found.circuit, 0)])[name]
            values = np.concatenate([angles[name], at_events])
            low, high = (figure(round(end / DEGREE, 1) * DEGREE, True) for end in (values.min(), values.max()))
            lines.append(f"  The transmission angle at {name} runs from {low} to {high}.")
        return "\n".join([*lines, *text.events_text(found, circuits=1)])

    def save(self, folder: str | os.PathLike[str], order: int = 2) -> list[Path]:
        """Write the summary, the CSV tables with coefficients up to `order`, and the figure. Returns their paths."""
        contents = {"summary.txt": f"{self}\n".encode(), "mechanism.png": self._figure()}
        contents |= {f"{name}.csv": table.encode() for name, table in self._tables(order).items()}
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}. Choose another place.") from None
        for name, data in contents.items():
            write_whole(Path(folder, name), data)
        return [Path(folder, name) for name in contents]

    def to_dict(self) -> Document:
        """What `mechgraph analyse --json` prints, in degrees."""
        document = {"name": self.motion.model.name, **description_document(self.description)}
        document |= {"closed": self.motion.closed, "residual": float(self.motion.residual.max())}
        return document | (events_document(self.events) if self.events is not None else {})

    def _figure(self) -> bytes:
        from mechgraph.report.figure import overview  # matplotlib is slow to import

        if self.events is None:
            return overview(self.motion, None, None, None)
        ratio = velocity_ratio(self.motion, self.events.output)
        return overview(self.motion, self.events, ratio, transmission_angles(self.motion).get(self.events.output))

    def _tables(self, order: int) -> dict[str, str]:
        motion, model = self.motion, self.motion.model
        poses = poses_document(motion, max(order, 2) if model.inputs else 0, centres=True)

        def table(rows: list[tables.Row]) -> str:
            return tables.as_csv([tables.input_cells(model, pose) | row for pose, row in zip(poses, rows)])

        written = {"poses": table(list(map(tables.position_cells, poses)))}
        if self.events is None:
            return written
        for name, cells in (
            ("coefficients", tables.coefficient_cells),
            ("curvature", tables.curvature_cells),
            ("instant_centres", tables.centre_cells),
        ):
            written[name] = table(list(map(cells, poses)))

        output = self.events.output
        columns = {f"{output} velocity ratio": velocity_ratio(motion, output)}
        columns[f"{output} mechanical advantage"] = mechanical_advantage(motion, output)
        columns |= {f"{name} transmission angle": a / DEGREE for name, a in transmission_angles(motion).items()}
        rows = [
            {name: v if np.isfinite(v) else None for name, v in zip(columns, row)} for row in zip(*columns.values())
        ]
        written["transmission"] = table(rows)

        labels = ("kind", "circuit", "order")
        rows = [
            {label: event[label] for label in labels} | tables.input_cells(model, event) | tables.position_cells(event)
            for event in events_document(self.events)["events"]
        ]
        return written | {"events": tables.as_csv(rows, labels)}


def analyse(model: Model, output: str | None = None, *, steps: int = 360, drive: str | None = None) -> Report:
    """Check a model, sweep its circuit, and find the events of an output."""
    description, motion = check(model), sweep(model, steps, drive=drive)
    return Report(description, motion, events(model, output, drive=drive) if model.inputs or output else None)
