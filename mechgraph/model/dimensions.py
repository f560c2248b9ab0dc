"""A model's numbers at given parameter values, in radians, with every 'as drawn' filled in.

The parameters may be traced by JAX, so no branch here depends on a value, and a value that makes no sense is recorded
rather than raised.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import and_

import numpy as np

from mechgraph.errors import InputError, unknown
from mechgraph.model.arithmetic import DEGREE, Number, angle, choose, namespace, root, square, unit, wrapped
from mechgraph.model.elements import (
    Gear,
    GearNumbers,
    Input,
    Joint,
    Link,
    Numbers,
    Position,
    Rack,
    RackNumbers,
    Topology,
)
from mechgraph.model.expression import Expression
from mechgraph.model.shapes import Shape, in_own_frame, require_lengths, shape_in_drawing

_HUGE = 1e150  # anything less can be squared


class Dimensions:
    """Attributes are dictionaries by name, or lists parallel to the topology's. Positions are complex numbers."""

    def __init__(self, topology: Topology, numbers: Numbers, changes: Mapping[str, Number] | None = None) -> None:
        self._topology, self._mirrored = topology, numbers.mirrored
        self.reversible: list[str] = []
        """The links that only their lengths shape, and that the model does not say which way round they are."""
        self._conditions: list[tuple[Number, Callable[[], str]]] = []
        self.shortfall: Number = 0.0
        """The length by which the values fail to make real parts, where that can be measured."""
        self.parameters: dict[str, Number] = {}
        for name, value in (changes or {}).items():
            if name not in numbers.parameters:
                raise InputError(unknown("parameter", name, numbers.parameters))
            self._require(abs(value) < _HUGE, lambda: "a parameter is not finite. Give a finite one.")
            self.parameters[name] = choose(abs(value) < _HUGE, value, 1.0)  # a NaN would reach the gradient
        with np.errstate(all="ignore"):
            self._measure(topology, numbers)

    @property
    def valid(self) -> Number:
        """Whether these values make real parts: a bool, or a traced one."""
        return reduce(and_, (condition for condition, _ in self._conditions), True)

    def validate(self) -> None:
        for condition, explain in self._conditions:
            if not condition:
                raise InputError(explain())

    def _measure(self, topology: Topology, numbers: Numbers) -> None:
        for name, expression in numbers.parameters.items():
            if name not in self.parameters:
                self.parameters[name] = self._value(expression)
        own = {link: self._positions(frame) for link, frame in numbers.frames.items()}
        self.drawn: Shape = own.get(topology.ground, {}) | self._positions(numbers.points)
        lengths = {pair: self._length(expression) for pair, expression in numbers.lengths.items()}

        self.frames: dict[str, Shape] = {}
        self.drawn_angles: dict[str, Number] = {topology.ground: 0.0}
        for link in topology.links:
            shape = own.get(link.name) or shape_in_drawing(link, self.drawn, lengths, self._require, self._hand)
            require_lengths(link, shape, lengths, self._require)
            keeps_frame = link.name in own or link.name == topology.ground
            self.frames[link.name] = shape if keeps_frame else in_own_frame(shape, self.drawn)
            if link.name != topology.ground:
                self._orient(link, link.name in own)

        self.directions = {joint.name: self._direction(joint) for joint in topology.joints}
        self.drawn_travels: dict[str, Number] = {}
        self._measure_travels(topology)
        self.starts = [self._start(drive, start) for drive, start in zip(topology.inputs, numbers.starts)]
        self.slider_angles = {
            joint.name: self._slider_angle(joint, joint.link, given)
            for joint, given in zip(topology.joints, numbers.slider_angles)
            if joint.link
        }
        self.variations = {each.gear: each.measure(self.parameters, self._require) for each in topology.varying}
        self.gears = [self._gear(k, *pair) for k, pair in enumerate(zip(topology.gears, numbers.gears))]
        self.racks = [self._rack(*pair) for pair in zip(topology.racks, numbers.racks)]
        self.phase_amounts = [phase.amount and self._value(phase.amount) for phase in numbers.phases]

    def drawn_input(self, drive: Input) -> Number | None:
        """An input's value in the drawing, if the drawing shows it."""
        if drive.link and drive.relative_to:
            known = drive.link in self.drawn_angles and drive.relative_to in self.drawn_angles
            return self._turned(drive.link, drive.relative_to) if known else None
        return self.drawn_travels.get(drive.joint or "")

    def _require(self, condition: Number, explain: Callable[[], str], shortfall: Number = None) -> None:
        self._conditions.append((condition, explain))
        if shortfall is not None:
            self.shortfall = self.shortfall + choose(condition, 0.0, shortfall)

    def _hand(self, link: Link, height: Number) -> int:
        if self._mirrored is None and namespace(height) is np and height > 0 and link.name not in self.reversible:
            self.reversible.append(link.name)
        return -1 if link.name in (self._mirrored or ()) else 1

    def _value(self, expression: Expression) -> Number:
        value = expression.evaluate(self.parameters)
        if not isinstance(expression.tree, float) or not np.isfinite(value):
            self._require(
                abs(value) < _HUGE,
                lambda: f"{expression.where}: '{expression.text}' has no finite value. Check the numbers in it.",
            )
        return value

    def _length(self, expression: Expression) -> Number:
        length = self._value(expression)
        self._require(
            length >= 0, lambda: f"{expression.where}: the length is {length:g}. Make it zero or more.", -length
        )
        return length

    def _positions(self, positions: Mapping[str, Position]) -> Shape:
        return {point: self._value(x) + 1j * self._value(y) for point, (x, y) in positions.items()}

    def _orient(self, link: Link, has_own_frame: bool) -> None:
        shown, frame = [point for point in link.points if point in self.drawn], self.frames[link.name]
        if len(shown) < 2:
            return
        if not has_own_frame and shown[:2] == list(link.points[:2]):
            turn = self.drawn[shown[1]] - self.drawn[shown[0]]
        else:  # the rotation that best lays the frame over the drawing
            first = shown[0]
            turn = sum((self.drawn[p] - self.drawn[first]) * (frame[p] - frame[first]).conjugate() for p in shown[1:])
        self.drawn_angles[link.name] = angle(turn)

    def _turned(self, link: str, base: str) -> Number:
        """The drawn angle between two links. A link that the drawing does not orient counts as drawn at zero."""
        return self.drawn_angles.get(link, 0.0) - self.drawn_angles.get(base, 0.0)

    def _direction(self, joint: Joint) -> Number:
        start, end = (self.frames[joint.guide][point] for point in joint.along)
        self._require(
            square(end - start) > 0,
            lambda: f"joint {joint.name}: {' and '.join(joint.along)} coincide, so they give no line. Move them apart.",
        )
        return unit(end - start)

    def _measure_travels(self, topology: Topology) -> None:
        for joint in topology.joints:
            if all(point in self.drawn for point in (joint.point, *joint.along)):
                start, end = (self.drawn[point] for point in joint.along)
                self.drawn_travels[joint.name] = (
                    (self.drawn[joint.point] - start) * unit(end - start).conjugate()
                ).real
        for cylinder in topology.cylinders:
            if all(point in self.drawn for point in cylinder.ends):
                start, end = (self.drawn[point] for point in cylinder.ends)
                self.drawn_travels[cylinder.name] = root(square(end - start))

    def _start(self, drive: Input, given: Expression | None) -> Number | None:
        drawn = self.drawn_input(drive)
        if given is None:
            return drawn
        start = self._value(given)
        if drive.link is None:
            if self._topology.is_cylinder(drive):
                self._require(start > 0, lambda: f"{given.where}: a cylinder's length is positive. Make it so.")
            return start
        start = start * DEGREE
        if drawn is not None and drive.link != self._topology.ground:
            # A drawing does not show whole turns, which matter to gears: count them as the start does.
            self.drawn_angles[drive.link] += start + wrapped(drawn - start) - drawn
        return start

    def _slider_angle(self, joint: Joint, link: str, given: Expression | None) -> Number:
        """The angle of the sliding link's frame against the guide's frame."""
        line = angle(self.directions[joint.name])
        if given is not None:
            return line + self._value(given) * DEGREE
        return self._turned(link, joint.guide) if {link, joint.guide} <= self.drawn_angles.keys() else line

    def _gear(self, number: int, gear: Gear, numbers: GearNumbers) -> tuple[Number, Number]:
        """The ratio, or the mean of one that varies, and the phase."""
        if numbers.function:
            ratio = self.variations[number].ratio
        elif numbers.sizes:
            where, (driver, follower) = numbers.sizes[0].where, map(self._value, numbers.sizes)
            self._require(
                (driver > 0) & (follower > 0),
                lambda: f"{where}: a gear of size {min(driver, follower):g} cannot mesh. Make both sizes positive.",
            )
            ratio = numbers.sign * driver / (follower + (follower == 0))
        else:
            assert numbers.ratio
            where, ratio = numbers.ratio.where, self._value(numbers.ratio)
            self._require(ratio != 0, lambda: f"{where}: a ratio of 0 needs a gear of no size. Give another ratio.")
        if numbers.phase:
            return ratio, self._value(numbers.phase) * DEGREE
        return ratio, self._turned(gear.follower, gear.carrier) - ratio * self._turned(gear.driver, gear.carrier)

    def _rack(self, rack: Rack, numbers: RackNumbers) -> tuple[Number, Number]:
        """The radius, and the travel at which the pinion's angle against the guide is zero."""
        radius = self._value(numbers.radius)
        self._require(radius != 0, lambda: f"{numbers.radius.where}: {rack.pinion} has no size. Give it a radius.")
        if numbers.phase:
            return radius, self._value(numbers.phase)
        if rack.joint not in self.drawn_travels:
            return radius, 0.0
        turned = self._turned(rack.pinion, self._topology.joint(rack.joint).guide)
        return radius, self.drawn_travels[rack.joint] - radius * turned
