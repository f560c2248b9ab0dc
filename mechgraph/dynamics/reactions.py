"""From the multipliers of the loops and relations to the force on each link at each joint.

A loop's multiplier is a force that runs round it. Each leg carries those of its loops, and the loads beyond it. A
gear's multiplier is three pure torques, so its tooth force is then put in, and taken out again at the axles.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mechgraph.dynamics.actions import Actions, cross
from mechgraph.model.arithmetic import Array, Number, namespace, root, square, unit
from mechgraph.model.elements import Gear, Rack
from mechgraph.structure.layout import Part

Table = dict[tuple[str, str], Array]
"""By joint and link."""


class Meshes(NamedTuple):
    ratios: Sequence[Number]
    radii: Sequence[Number]
    """Of the racks' pinions."""
    slope: Number
    """The tangent of the pressure angle."""


class Reactions:
    """`loops` has each loop's force, and `relations` the torque or force of each relation on its first term."""

    def __init__(
        self, actions: Actions, loops: Array, relations: Array, meshes: Meshes, is_loaded: bool = True
    ) -> None:
        self._actions, self._slope, self._topology = actions, meshes.slope, actions.model._topology
        self._zero = zero = 0 * actions.shaking_force
        self.forces: Table = defaultdict(lambda: zero)
        self.moments: Table = defaultdict(lambda: zero.real)
        self.teeth: dict[str, Array] = {}
        self._pins(loops, is_loaded)

        rows = iter(relations)
        for slider, moment in zip(actions.plan.layout.sliders, rows):
            self._pair(self.moments, slider.name, slider.link or "", slider.guide, moment)
        for gear, ratio, is_belt, torque in zip(
            self._topology.gears, meshes.ratios, actions.model._loading.belts, rows
        ):
            if not is_belt:
                self._gear(gear, ratio, torque)
        for rack, radius, push in zip(self._topology.racks, meshes.radii, rows):
            self._rack(rack, radius, push)

    def _pair(self, table: Table, joint: str, first: str | None, second: str | None, value: Array) -> None:
        for link, sign in ((first, 1), (second, -1)):
            if link:
                table[joint, link] = table[joint, link] + sign * value

    def _pins(self, loops: Array, is_loaded: bool) -> None:
        actions, topology, plan = self._actions, self._topology, self._actions.plan
        net: dict[tuple[Part, str], Array] = defaultdict(lambda: self._zero)
        legs = [(leg, force) for loop, force in zip(plan.loops, loops) for leg in loop]
        for (part, start, end), force in legs + (actions.carried() if is_loaded else []):
            net[part, end], net[part, start] = net[part, end] + force, net[part, start] - force

        on: Table = {
            (point, part.name): net[part, point] - (actions.applied.get((part.name, point), 0.0) if is_loaded else 0.0)
            for part in plan.layout.parts
            if not part.slides and part.name != topology.ground
            for point in part.points
        }
        slides = {part.name: net[part, part.points[1]] for part in plan.layout.parts if part.slides}
        pushes: dict[str, Array] = defaultdict(lambda: self._zero)  # on each pin, from what is not a link
        for name, (start, end) in topology.cylinders:
            pushes[start], pushes[end] = pushes[start] + slides[name], pushes[end] - slides[name]
        for name, point, (first, _), guide, link in topology.joints:
            # The solver passes a joint's force to its guide at the guide's first point. It belongs at the joint.
            if guide != topology.ground:
                on[first, guide] = on[first, guide] - slides[name]
            if link and link != topology.ground:
                on[point, link] = on[point, link] + slides[name]
            pushes[point] = pushes[point] - slides[name] * (not link)
            self._pair(self.forces, name, guide, link, slides[name])
        for point in topology.points_of(topology.ground):
            others = [on[point, link] for link in topology.links_at(point) if link != topology.ground]
            on[point, topology.ground] = pushes[point] - sum(others)
        slots = {joint.point for joint in topology.joints if not joint.link}
        for (point, link), force in on.items():
            if len(topology.links_at(point)) > 1 or point in slots or any(point in c.ends for c in topology.cylinders):
                self._pair(self.forces, point, link, None, force)

    def _axle(self, wheel: str, carrier: str) -> str | None:
        return next((p for p in self._topology.points_of(wheel) if p in self._topology.points_of(carrier)), None)

    def _gear(self, gear: Gear, ratio: Number, torque: Array) -> None:
        """With equal speeds the pitch point is at infinity, and the force is nothing."""
        first, second = self._axle(gear.driver, gear.carrier), self._axle(gear.follower, gear.carrier)
        if not first or not second or first == second:
            return
        span = self._actions.at.points[second] - self._actions.at.points[first]
        xp, length = namespace(span, torque, ratio), root(square(span))
        along = (
            torque * (ratio - 1) / xp.where(length > 0, length, 1.0)
        )  # the arm to the pitch point is span/(ratio − 1)
        apart = xp.where(ratio < 0, 1.0, -1.0)  # the teeth push an inner wheel toward the centre of its ring
        tooth = unit(span) * (1j * along + apart * self._slope * abs(along))
        self.teeth[f"{gear.driver}-{gear.follower}"] = tooth
        self._pair(self.forces, second, gear.carrier, gear.follower, tooth)
        self._pair(self.forces, first, gear.driver, gear.carrier, tooth)

    def _rack(self, rack: Rack, radius: Number, push: Array) -> None:
        """The pinion turns on the guide and drives the slider, or else it rolls along the guide."""
        joint, at, line = self._topology.joint(rack.joint), self._actions.at.points, self._actions.line(rack.joint)
        rolls = not (fixed := self._axle(rack.pinion, joint.guide))
        on_pin = joint.point if joint.point in self._topology.points_of(rack.pinion) else None
        if not (axle := fixed or (self._axle(rack.pinion, joint.link) if joint.link else on_pin)):
            return
        arm = 1j * radius * line * (1 if rolls else -1)  # from the axle to the pitch point
        tooth = push * line * (1 if rolls else -1) - unit(arm) * self._slope * abs(push) * (
            bool(joint.link) or not rolls
        )
        self.teeth[f"{rack.joint}-{rack.pinion}"] = tooth
        self._pair(self.forces, axle, joint.link if rolls else joint.guide, rack.pinion, tooth)
        self._pair(self.forces, joint.name, joint.link, joint.guide, -tooth if rolls else tooth)
        if joint.link:
            lever = at[axle] - at[joint.point] + arm * (not rolls)
            self._pair(self.moments, joint.name, joint.link, joint.guide, cross(lever, -tooth if rolls else tooth))
        elif not rolls:
            self._pair(self.forces, joint.point, self._topology.links_at(joint.point)[0], None, tooth)
