"""All of a model's numbers at given parameter values, with every 'as drawn' filled in."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from mechgraph.arithmetic import DEGREE, TURN, Number, root, square, turns_into, unit, wrapped
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Line, Relation
from mechgraph.model.joints.symbols import Profile
from mechgraph.model.space.pairs import require_as_found
from mechgraph.model.topology import Input, Numbers, Quantity, Topology
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.numerics.triples import Triple
from mechgraph.wording import figure


class Dimensions(Geometry):
    """Lists run parallel to the topology's."""

    @np.errstate(all="ignore")
    def __init__(self, topology: Topology, numbers: Numbers, changes: Mapping[str, Number] | None = None) -> None:
        super().__init__(topology, numbers.sizes, changes or {})
        self.topology = topology
        if topology.space:
            require_as_found(topology.space.pairs, self)
        self.directions = {line.name: self._direction(line) for line in topology.lines if not topology.is_spatial}
        """Of each line in the plane, in the frame of its guide."""
        for line in topology.lines:
            (self._measure_in_space if topology.is_spatial else self._measure_travel)(line)
        self.ranges = [self._range(*pair) for pair in zip(topology.stops, numbers.ranges)]
        """Of the stops: the lower end and the upper."""
        for stop, ends in 2 * list(zip(topology.stops, self.ranges)):  # twice, since one angle may rest on another
            if stop.variable and stop.is_angle and not topology.is_spatial:
                self._turn_into(stop.variable, *ends)
        self.starts = [self._start(drive, start) for drive, start in zip(topology.inputs, numbers.starts)]
        for drive, given, start in zip(topology.inputs, numbers.starts, self.starts):
            if given:
                self._require_within_range(drive, given, start)
        self.joints = [joint.measure(given, self) for joint, given in zip(topology.joints, numbers.joints)]
        for k, drive in enumerate(topology.inputs):  # a joint may have told the drawing of its travel
            self.starts[k] = self.drawn_input(drive) if self.starts[k] is None else self.starts[k]
        self.phase_amounts = [phase.amount and self.value(phase.amount) for phase in numbers.phases]

    @property
    def relations(self) -> list[Relation]:
        """Those of all the joints."""
        pairs = zip(self.topology.joints, self.joints)
        return [relation for joint, values in pairs for relation in joint.relations(values)]

    @property
    def profiles(self) -> list[Profile]:
        """The outlines of all the cams, curved slots and pitch curves."""
        pairs = zip(self.topology.joints, self.joints)
        return [profile for joint, values in pairs for profile in joint.profiles(values, self)]

    def drawn_input(self, drive: Input) -> Number | None:
        """An input's value in the drawing, if the drawing shows it."""
        if drive.link and drive.relative_to:
            known = self.topology.is_spatial or {drive.link, drive.relative_to} <= self.drawn_angles.keys()
            return self.turned(drive.link, drive.relative_to) if known else None
        return self.drawn_travels.get(drive.joint or "")

    def direction_in_space(self, line: Line) -> Triple:
        """As it is drawn. The two lines of a plane are at right angles."""
        span = self.solids.span(line.guide or "", *line.along)
        first = next(
            other for other in self.topology.lines if other == line or (line.inside and other.inside == line.inside)
        )
        return (span if first == line else span.across(self.direction_in_space(first))).unit

    def _direction(self, line: Line) -> Number:
        if not (line.along and line.guide):
            return line.direction
        start, end = (self.frames[line.guide][point] for point in line.along)
        self._require_a_line(line, square(end - start))
        return unit(end - start) * line.direction

    def _require_a_line(self, line: Line, squared_length: Number) -> None:
        name, points = line.inside or line.name, " and ".join(line.along)
        self.require(
            squared_length > 0, lambda: f"joint {name}: {points} coincide, so they give no line. Move them apart."
        )

    def _measure_in_space(self, line: Line) -> None:
        drawn, travel = self.solids.drawn, None
        if line.along:
            span = self.solids.span(line.guide or "", *line.along)
            self._require_a_line(line, span.dot(span))
            if line.start in drawn and line.end in drawn:
                travel = (drawn[line.end] - drawn[line.start]).dot(self.direction_in_space(line))
        elif line.is_cylinder and line.start in drawn and line.end in drawn:
            travel = (drawn[line.end] - drawn[line.start]).length
        elif line.point in drawn:
            travel = getattr(drawn[line.point], line.name[-1])
        if travel is not None:
            self.drawn_travels[line.name] = travel

    def _measure_travel(self, line: Line) -> None:
        drawn = self.drawn
        if line.along and not line.inside:
            if all(point in drawn for point in (line.end, *line.along)):
                start, end = (drawn[point] for point in line.along)
                self.drawn_travels[line.name] = ((drawn[line.end] - start) * unit(end - start).conjugate()).real
        elif line.is_cylinder:
            if line.start in drawn and line.end in drawn:
                self.drawn_travels[line.name] = root(square(drawn[line.end] - drawn[line.start]))
        elif line.point in drawn:
            self.drawn_travels[line.name] = (drawn[line.point] * line.direction.conjugate()).real

    def _range(self, stop: Quantity, given: tuple[Expression, Expression]) -> tuple[Number, Number]:
        low, high = map(self.value, given)
        self.require(
            low < high,
            lambda: (
                f"{given[0].where}: it runs from {low:g} to {high:g}, which leaves no room. Give the lower end first."
            ),
        )
        return (low * DEGREE, high * DEGREE) if stop.is_angle else (low, high)

    def _turn_into(self, variable: Input, low: Number, high: Number) -> None:
        """A drawing does not show whole turns, so they are counted as the range has them."""
        if (
            variable.link
            and variable.link != self.topology.ground
            and (drawn := self.drawn_input(variable)) is not None
        ):
            self.drawn_angles[variable.link] += TURN * turns_into(drawn, low, high)

    def _require_within_range(self, drive: Input, given: Expression, start: Number) -> None:
        def explain(low: float, high: float) -> str:
            first, last, value = (figure(number, drive.is_angle) for number in (low, high, start))
            return f"{given.where}: {value} lies outside the range, from {first} to {last}. Start within it."

        for stop, (low, high) in zip(self.topology.stops, self.ranges):
            if stop.is_input(drive):
                slack = NEGLIGIBLE * (high - low)
                self.require((low - slack <= start) & (start <= high + slack), partial(explain, low, high))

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
        if drawn is not None and drive.link != self.topology.ground and not self.topology.is_spatial:
            # A drawing does not show whole turns, which matter to gears: count them as the start does.
            self.drawn_angles[drive.link] += start + wrapped(drawn - start) - drawn
        return start
