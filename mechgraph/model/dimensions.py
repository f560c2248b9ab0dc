"""All of a model's numbers at given parameter values, with every 'as drawn' filled in."""

from collections.abc import Mapping

import numpy as np

from mechgraph.arithmetic import DEGREE, Number, root, square, unit, wrapped
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Line, Relation
from mechgraph.model.topology import Input, Numbers, Topology


class Dimensions(Geometry):
    """Lists run parallel to the topology's."""

    @np.errstate(all="ignore")
    def __init__(self, topology: Topology, numbers: Numbers, changes: Mapping[str, Number] | None = None) -> None:
        super().__init__(topology, numbers.sizes, changes or {})
        self.topology = topology
        self.directions = {line.name: self._direction(line) for line in topology.lines}
        """Of each line, in the frame of its guide."""
        for line in topology.lines:
            self._measure_travel(line)
        self.starts = [self._start(drive, start) for drive, start in zip(topology.inputs, numbers.starts)]
        self.joints = [joint.measure(given, self) for joint, given in zip(topology.joints, numbers.joints)]
        self.phase_amounts = [phase.amount and self.value(phase.amount) for phase in numbers.phases]

    @property
    def relations(self) -> list[Relation]:
        """Those of all the joints."""
        pairs = zip(self.topology.joints, self.joints)
        return [relation for joint, values in pairs for relation in joint.relations(values)]

    def drawn_input(self, drive: Input) -> Number | None:
        """An input's value in the drawing, if the drawing shows it."""
        if drive.link and drive.relative_to:
            known = drive.link in self.drawn_angles and drive.relative_to in self.drawn_angles
            return self.turned(drive.link, drive.relative_to) if known else None
        return self.drawn_travels.get(drive.joint or "")

    def _direction(self, line: Line) -> Number:
        if not (line.along and line.guide):
            return line.direction
        start, end = (self.frames[line.guide][point] for point in line.along)
        self.require(
            square(end - start) > 0,
            lambda: f"joint {line.name}: {' and '.join(line.along)} coincide, so they give no line. Move them apart.",
        )
        return unit(end - start)

    def _measure_travel(self, line: Line) -> None:
        drawn = self.drawn
        if line.along:
            if all(point in drawn for point in (line.end, *line.along)):
                start, end = (drawn[point] for point in line.along)
                self.drawn_travels[line.name] = ((drawn[line.end] - start) * unit(end - start).conjugate()).real
        elif line.is_cylinder:
            if line.start in drawn and line.end in drawn:
                self.drawn_travels[line.name] = root(square(drawn[line.end] - drawn[line.start]))
        elif line.point in drawn:
            self.drawn_travels[line.name] = (drawn[line.point] * line.direction.conjugate()).real

    def _start(self, drive: Input, given: Expression | None) -> Number | None:
        drawn = self.drawn_input(drive)
        if given is None:
            return drawn
        start = self.value(given)
        if drive.link is None:
            if self.topology.is_cylinder(drive):
                self.require(start > 0, lambda: f"{given.where}: a cylinder's length is positive. Make it so.")
            return start
        start = start * DEGREE
        if drawn is not None and drive.link != self.topology.ground:
            # A drawing does not show whole turns, which matter to gears: count them as the start does.
            self.drawn_angles[drive.link] += start + wrapped(drawn - start) - drawn
        return start
