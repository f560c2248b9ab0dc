"""One motion of a report, with its events: a circuit, or a phase."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.course import Course
from mechgraph.analysis.events import Events
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, motion_at, plan_of, state_of
from mechgraph.analysis.transmission import mechanical_advantage, transmission_angles, velocity_ratio
from mechgraph.arithmetic import DEGREE
from mechgraph.dynamics.followers import pressure_angles
from mechgraph.errors import counted
from mechgraph.model.model import topology_of
from mechgraph.numerics.tolerances import REPEATS
from mechgraph.report import tables, text
from mechgraph.report.documents import events_document, poses_document
from mechgraph.solver.circuit import Ending
from mechgraph.wording import figure

_FEWEST_DRAWN = 180
_AS_PRINTED = 1e-4  # ratios are given to four digits


class Section(NamedTuple):
    motion: Motion
    events: Events | None
    course: Course | None
    """The motion itself, of which `motion` is a table. A structure has none."""
    circuit: int = 0
    """The one that the motion is on."""

    def summary(self) -> list[str]:
        motion, found, course = self.motion, self.events, self.course
        lines = [f"Motion: {counted(len(motion), 'pose')}, largest residual {motion.residual.max():.0e}"]
        if found is None or course is None:
            return lines
        low, high = course.ranges(lambda poses: np.vstack([path.T for path in poses.points.values()]))
        rows = [[name, *extent] for name, extent in zip(motion.points, (high - low).reshape(len(motion.points), -1))]
        rows = [row for row in rows if max(row[1:]) > REPEATS * state_of(motion).system.size]
        sides = ["path in x", "in y", "in z"] if topology_of(motion.model).is_spatial else ["path width", "path height"]
        lines += text.columns([["Point", *sides], *rows]) if rows else []
        if names := list(transmission_angles(motion[0])):
            low, high = course.ranges(lambda poses: np.array([*transmission_angles(poses).values()]))
            k = names.index(found.output) if found.output in names else low.round(4).argmin()
            least, greatest = (figure(round(end[k] / DEGREE, 1) * DEGREE, True) for end in (low, high))
            lines.append(f"  The transmission angle at {names[k]} runs from {least} to {greatest}.")
        if names := list(pressure_angles(motion[0])):
            worst = course.ranges(lambda poses: np.array([*pressure_angles(poses).values()]))[1]
            lines += [f"  The pressure angle at {name} reaches {a / DEGREE:.1f}°." for name, a in zip(names, worst)]
        return lines + self._ratio() + text.noted(course.notes)

    def _ratio(self) -> list[str]:
        """Between two stops, that of the output's speed to the input's, per radian of an angle."""
        found, course = self.events, self.course
        assert found is not None and course is not None
        if (
            course.circuit.ending is not Ending.STOPPED
            or course.circuit.dead_centres.size
            or found.output == found.drive
        ):
            return []
        first, last = velocity_ratio(course.evenly(2), found.output)
        (low,), (high,) = course.ranges(lambda poses: velocity_ratio(poses, found.output)[None])
        line = f"  The ratio of {found.output} to {found.drive} goes from {first:.4g} to {last:.4g}"
        is_between = np.isclose(high - low, abs(last - first), rtol=_AS_PRINTED)
        return [line + ("." if is_between else f", and lies between {low:.4g} and {high:.4g}.")]

    @property
    def drawn(self) -> Motion:
        """The table, or more poses where it has too few to draw the paths."""
        if self.course is None or len(self.motion) >= self.course.poses_needed:
            return self.motion
        return replace(self.course.evenly(max(self.course.poses_needed, _FEWEST_DRAWN)), notes=self.motion.notes)

    def figure(self, title: str) -> bytes:
        from mechgraph.report.figure import overview  # matplotlib is slow to import

        model, shown = self.motion.model, self.motion[0]
        if self.course and self.course.circuit.ending is Ending.STOPPED:  # the table begins at a stop
            mechanism = mechanism_of(model, self.circuit, self.motion.drive)
            shown = motion_at(mechanism, mechanism.start[:, None]) if mechanism.plan is plan_of(shown) else shown
        return overview(title, [self.drawn], self.events, self.circuit, shown)

    def tables(self, order: int) -> dict[str, list[tables.Row]]:
        motion, model = self.motion, self.motion.model
        poses = poses_document(motion, max(order, 2) if model.inputs else 0, centres=True)
        inputs = [tables.input_cells(model, pose) for pose in poses]
        found = {"poses": list(map(tables.position_cells, poses))}
        if self.events is None:
            return found
        found["coefficients"] = list(map(tables.coefficient_cells, poses))
        found["curvature"] = list(map(tables.curvature_cells, poses))
        centres = "screw_axes" if topology_of(model).is_spatial else "instant_centres"
        found[centres] = list(map(tables.centre_cells, poses))

        output = self.events.output
        columns = {f"{output} velocity ratio": velocity_ratio(motion, output)}
        columns[f"{output} mechanical advantage"] = mechanical_advantage(motion, output)
        columns |= {f"{name} transmission angle": a / DEGREE for name, a in transmission_angles(motion).items()}
        columns |= {f"{name} pressure angle": a / DEGREE for name, a in pressure_angles(motion).items()}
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
