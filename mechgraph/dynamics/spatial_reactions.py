"""From the multipliers in space to the force and the moment on each link at each joint.

A closure's multipliers are the force or the moment that it passes. With those among the loads, a joint of the tree
bears all that acts beyond it.
"""

from collections import defaultdict

from mechgraph.arithmetic import Array, Number
from mechgraph.dynamics.reactions import Efforts
from mechgraph.dynamics.spatial_actions import SpatialActions, Wrench
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.gears import Gears
from mechgraph.model.joints.racks import Rack
from mechgraph.model.joints.wrenches import add_pair
from mechgraph.numerics.triples import IDENTITY, ZERO, Triple, cayley, perpendicular
from mechgraph.structure.space.chains import Closure, Tie


class SpatialReactions(Efforts):
    """`loading` is 1 if the multipliers balance the actions, and 0 for a stress that needs no load."""

    def __init__(self, actions: SpatialActions, dimensions: Dimensions, multipliers: Array, loading: Number) -> None:
        layout, self._actions, zero = actions.plan.layout, actions, 0 * multipliers.sum(axis=0)
        self._share_out(actions.plan, dimensions, actions.length, multipliers)
        self.forces: dict[tuple[str, str], Triple] = defaultdict(lambda: Triple(zero, zero, zero))
        self.moments: dict[tuple[str, str], Triple] = defaultdict(lambda: Triple(zero, zero, zero))
        """About the joint's point, without the part about an axis that it turns on."""
        self.teeth, self.tangential = dict[str, Triple](), list[Array]()
        is_geared = any(isinstance(joint, (Gears, Rack)) for joint in layout.topology.joints)
        self.notes = ["In space, gears are taken as pure torques. Their bearings carry more."] if is_geared else []
        self._axes: dict[str, Triple] = {}

        wrenches = [Wrench(force * loading, moment * loading) for force, moment in actions.on_frames()]
        for (link, point), force in actions.at_joints().items():
            if link not in layout.frame_of:
                add_pair(self.forces, point, layout.holder[point], link, force * loading)
        rows = iter(multipliers)
        for closure, loop in zip(layout.chain.closures, layout.loops):
            force, moment = self._passed(closure, [next(rows) for _ in range(closure.tie.rows)])
            for sign, place in ((-1.0, closure.first), (1.0, closure.second)):
                wrench = Wrench(force * sign, (moment + actions.position(place).cross(force)) * sign)
                wrenches[place.frame] = wrenches[place.frame].plus(wrench)
            rod = loop.name if closure.tie is Tie.ROD else None
            for sign, holder, point in zip(
                (-1.0, 1.0), loop.links, loop.points if closure.tie is not Tie.HEIGHT else ()
            ):
                add_pair(self.forces, point, holder, rod, force * sign)
        self._at_mounts(actions.beyond(wrenches))
        joints = {*layout.topology.pins, *(mount.joint for mount in layout.mounts)}
        for key in [key for key in self.forces if key[0] not in joints]:  # such as the free end of a rod
            del self.forces[key]

    def across(self, joint: str, link: str) -> Array:
        """The force on a link at right angles to a joint's axis, as a complex number."""
        force, first = self.forces[joint, link], perpendicular(self._axes[joint])
        return force.dot(first) + 1j * force.dot(self._axes[joint].cross(first))

    def add_moment(self, joint: str, on: str | None, by: str, moment: Array) -> None:
        """About a hinge's axis, in the sense of the angle of one link against the other."""
        pair, sign = (self._actions.plan.layout.space.turning(on or "", by) or [])[0]
        add_pair(self.moments, joint, on, by, self._axes[pair.name] * (sign * moment))

    def _passed(self, closure: Closure, multipliers: list[Array]) -> tuple[Triple, Triple]:
        """The force and the moment on its second place."""
        frames, (tie, first, second, row, _) = self._actions.frames, closure
        if tie is Tie.RIGID:
            return ZERO, ZERO
        if tie is Tie.WELD:
            return ZERO, Triple(*multipliers)
        if tie is Tie.TWIST:
            axis, turn = frames.constant(row), cayley(IDENTITY, frames.rotation(second.frame))
            return ZERO, (axis + turn.cross(axis) * 0.5) * multipliers[0]
        if tie is Tie.MEET:
            return Triple(*multipliers) * (1 / self._actions.length), ZERO
        way = frames.constant(row) if tie is Tie.HEIGHT else frames.at(second) - frames.at(first)
        return (way.unit if tie is Tie.ROD else way) * (multipliers[0] / self._actions.length), ZERO

    def _at_mounts(self, beyond: list[Wrench]) -> None:
        actions, layout = self._actions, self._actions.plan.layout
        for joint, parent, child, frame, pair in layout.mounts:
            add_pair(self.forces, joint, parent, child, beyond[frame].force)
            if (pair and pair.kind != "weld") or not child:
                self._axes[joint] = actions.frames.axis(frame) * (-1.0 if pair and parent != pair.base else 1.0)
            if pair:
                moment = beyond[frame].about(actions.position(layout.place_of[pair.points[0]]))
                add_pair(self.moments, joint, parent, child, moment.across(self._axes[joint]) if pair.turns else moment)
