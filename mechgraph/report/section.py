"""One motion of a report, with its events: a circuit, or a phase."""

from typing import NamedTuple

import numpy as np

from mechgraph.analysis.events import Events
from mechgraph.analysis.motion import Motion
from mechgraph.analysis.transmission import mechanical_advantage, transmission_angles, velocity_ratio
from mechgraph.analysis.wording import figure
from mechgraph.errors import counted
from mechgraph.model.arithmetic import DEGREE
from mechgraph.report import tables, text
from mechgraph.report.documents import events_document, poses_document


class Section(NamedTuple):
    motion: Motion
    events: Events | None
    circuit: int = 0
    """The one that the motion is on."""

    def summary(self) -> list[str]:
        motion, found = self.motion, self.events
        lines = [f"Motion: {counted(len(motion), 'pose')}, largest residual {motion.residual.max():.0e}"]
        if found is None:
            return lines
        rows = [[name, *np.ptp(path, axis=0)] for name, path in motion.points.items()]
        rows = [row for row in rows if max(row[1:]) > 1e-11 * motion._state.system.size]
        lines += text.columns([["Point", "path width", "path height"], *rows]) if rows else []
        if angles := transmission_angles(motion):
            name = found.output if found.output in angles else min(angles, key=lambda link: angles[link].min())
            at_events = transmission_angles(found.poses[np.equal(found.circuit, self.circuit)])[name]
            values = np.concatenate([angles[name], at_events])
            low, high = (figure(round(end / DEGREE, 1) * DEGREE, True) for end in (values.min(), values.max()))
            lines.append(f"  The transmission angle at {name} runs from {low} to {high}.")
        return lines

    def figure(self, title: str) -> bytes:
        from mechgraph.report.figure import overview  # matplotlib is slow to import

        return overview(title, [self.motion], self.events, self.circuit)

    def tables(self, order: int) -> dict[str, list[tables.Row]]:
        motion, model = self.motion, self.motion.model
        poses = poses_document(motion, max(order, 2) if model.inputs else 0, centres=True)
        inputs = [tables.input_cells(model, pose) for pose in poses]
        found = {"poses": list(map(tables.position_cells, poses))}
        if self.events is None:
            return found
        found["coefficients"] = list(map(tables.coefficient_cells, poses))
        found["curvature"] = list(map(tables.curvature_cells, poses))
        found["instant_centres"] = list(map(tables.centre_cells, poses))

        output = self.events.output
        columns = {f"{output} velocity ratio": velocity_ratio(motion, output)}
        columns[f"{output} mechanical advantage"] = mechanical_advantage(motion, output)
        columns |= {f"{name} transmission angle": a / DEGREE for name, a in transmission_angles(motion).items()}
        cells = np.where(np.isfinite(list(columns.values())), list(columns.values()), np.array(None))
        found["transmission"] = [dict(zip(columns, row)) for row in cells.T.tolist()]

        found = {name: [first | row for first, row in zip(inputs, rows)] for name, rows in found.items()}
        found["events"] = [
            {label: event[label] for label in tables.EVENT_LABELS}
            | tables.input_cells(model, event)
            | tables.position_cells(event)
            for event in events_document(self.events)["events"]
        ]
        return found
