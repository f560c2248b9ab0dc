"""From the multipliers of the loops and relations to the force on each link at each joint.

A loop's multiplier is a force that runs round it. Each leg carries those of its loops, and the loads beyond it. Each
joint then adds the forces that its relations stand for.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from mechgraph.arithmetic import Array, Number
from mechgraph.dynamics.actions import Actions
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.wrenches import ByJoint, Wrenches
from mechgraph.model.units import metres_in
from mechgraph.structure.layout import Part
from mechgraph.structure.plan import Plan


class Efforts:
    """What the multipliers of the relations stand for."""

    def _share_out(self, plan: Plan, dimensions: Dimensions, length: Number, multipliers: Array) -> None:
        """`length` is the mechanism's size, in metres."""
        locks = plan.layout.topology.locks
        relations = plan.layout.with_inputs(dimensions.relations, [0.0] * len(locks))
        rows = (
            row / (own.scale * (1.0 if own.is_angle else length))
            for own, row in zip(relations, multipliers[plan.whole.gap_count :])
        )
        self.of_joints = [list(islice(rows, count)) for count in plan.layout.relation_counts]
        """The torque or force of each joint's relations on their first terms."""
        self.holding = dict(zip((lock.name for lock in locks), rows))
        self.efforts = list(rows)


class Reactions(Wrenches, Efforts):
    """`multipliers` has a row for each equation. `slope` is the tangent of the gears' pressure angle.

    `loading` is 1 if they balance the actions, and 0 for a stress that needs no load. `separations` stands in for the
    forces that push teeth apart, mesh by mesh. The reactions are then linear in these three.
    """

    def __init__(
        self,
        actions: Actions,
        dimensions: Dimensions,
        size: Number,
        slope: Number,
        multipliers: Array,
        loading: Number = 1.0,
        separations: Iterable[Number] | None = None,
    ) -> None:
        plan, metres = actions.plan, metres_in(actions.model.units)
        super().__init__(dimensions.topology, actions.at.points, actions.at.angles, metres, slope)
        self._actions, self._dimensions = actions, dimensions
        self._separations = None if separations is None else iter(separations)
        self.tangential: list[Array] = []
        """The force along the pitch line, for each mesh whose teeth push apart."""

        gaps, length = 2 * len(plan.loops), metres * size
        self._pins((multipliers[0:gaps:2] + 1j * multipliers[1:gaps:2]) / length, loading)
        self._share_out(plan, dimensions, length, multipliers)
        for joint, values, own in zip(dimensions.topology.joints, dimensions.joints, self.of_joints):
            joint.react(values, own, self)

    def separation(self, tangential: Array) -> Array:
        self.tangential.append(tangential)
        return super().separation(tangential) if self._separations is None else next(self._separations)

    def _pins(self, loops: Array, loading: Number) -> None:
        actions, topology, plan = self._actions, self._dimensions.topology, self._actions.plan
        net: dict[tuple[Part, str], Array] = defaultdict(lambda: self._zero)
        legs = [(leg, force) for loop, force in zip(plan.loops, loops) for leg in loop]
        for (part, start, end), force in legs + [(leg, loading * force) for leg, force in actions.carried()]:
            net[part, end], net[part, start] = net[part, end] + force, net[part, start] - force

        on: ByJoint = {
            (point, part.name): net[part, point] - loading * actions.applied.get((part.name, point), 0.0)
            for part in plan.layout.parts
            if not part.slides and part.name != topology.ground
            for point in part.points
        }
        self.lines = {part.name: net[part, part.points[1]] for part in plan.layout.parts if part.slides}
        pushes: dict[str, Array] = defaultdict(lambda: self._zero)  # on each pin, from what is not a link
        for line, force in zip(topology.lines, self.lines.values()):
            # The solver passes a line's force to its guide at the guide's first point. It belongs at the joint.
            if line.guide is None:
                pushes[line.start] = pushes[line.start] + force
            elif (line.start, line.guide) in on:
                on[line.start, line.guide] = on[line.start, line.guide] - force
            if line.link is None:
                pushes[line.end] = pushes[line.end] - force
            elif line.link != topology.ground:
                on[line.end, line.link] = on[line.end, line.link] + force
            if line.along and not line.inside:
                self.add_force(line.name, line.guide, line.link, force)
        pushed = set(pushes)
        for point in topology.points_of(topology.ground):
            others = [on[point, link] for link in topology.links_at(point) if link != topology.ground]
            on[point, topology.ground] = pushes[point] - sum(others)
        for (point, link), force in on.items():
            if len(topology.links_at(point)) > 1 or point in pushed:
                self.add_force(point, link, None, force)
