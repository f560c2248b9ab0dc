"""What MJCF and URDF have in common: a tree of bodies, and constraints that close its loops.

Everything is in the world's coordinates in the file's pose, in SI units and radians. Each joint counts from that pose.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import listed
from mechgraph.limits import LONGEST_NAME, MOST_LINKS, MOST_POINTS, at_most
from mechgraph.model.foreign.robots.rigid import X, carried, frame
from mechgraph.wording import unused

WORLD = "world"
NO_LIMIT = 1e9
"""Exporters write such numbers, and larger ones, for an end that is not there."""
Kind = Literal["fixed", "hinge", "slide", "ball", "free"]
Ends = tuple[float, float]

_MOST_NAMED = 8


@dataclass
class Spring:
    stiffness: float = 0.0
    rest: float = 0.0
    damping: float = 0.0


@dataclass
class Joint:
    """How a body hangs on its parent."""

    name: str
    kind: Kind
    place: Array
    axis: Array = field(default_factory=X.copy)
    limits: Ends | None = None
    spring: Spring = field(default_factory=Spring)
    effort: Ends | None = None
    """The most that its actuators give, backward and forward."""

    @property
    def is_scalar(self) -> bool:
        return self.kind in ("hinge", "slide")


class Body(NamedTuple):
    parent: str
    joint: Joint
    frame: Array


class Site(NamedTuple):
    body: str
    frame: Array

    @property
    def place(self) -> Array:
        return self.frame[:3, 3]


class Lump(NamedTuple):
    """A mass, with its inertia about its centre."""

    mass: float
    centre: Array
    inertia: Array

    def moved(self, displacement: Array) -> "Lump":
        rotation = displacement[:3, :3]
        return Lump(self.mass, carried(displacement, self.centre), rotation @ self.inertia @ rotation.T)


class Closure(NamedTuple):
    """Two frames that are held together: at their origins, along their z axes too, or wholly."""

    name: str
    kind: Literal["ball", "hinge", "fixed"]
    first: Site
    second: Site


class Coupling(NamedTuple):
    """The follower is a polynomial in the leader, whose constant comes first. With no leader, it is locked."""

    follower: str
    leader: str | None
    polynomial: Sequence[float]


@dataclass
class Cord:
    """The distance between two sites."""

    name: str
    ends: tuple[str, str]
    limits: Ends | None
    spring: Spring
    effort: Ends | None = None


@dataclass
class Robot:
    name: str | None
    gravity: Array
    bodies: dict[str, Body] = field(default_factory=dict)
    """Each comes after its parent. The world is not among them."""
    sites: dict[str, Site] = field(default_factory=dict)
    lumps: dict[str, list[Lump]] = field(default_factory=dict)
    closures: list[Closure] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)
    cords: dict[str, Cord] = field(default_factory=dict)
    actuated: list[str] = field(default_factory=list)
    """Joints and cords."""
    keyframe: dict[str, float | Array] = field(default_factory=dict)
    """A second pose: a value for each hinge or slide, and a displacement for any other joint."""
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By what is left out, the parts that had it."""

    @property
    def joints(self) -> dict[str, Joint]:
        """Those that move."""
        return {body.joint.name: body.joint for body in self.bodies.values() if body.joint.kind != "fixed"}

    @property
    def size(self) -> float:
        places = [body.joint.place for body in self.bodies.values() if body.joint.kind != "fixed"]
        places += [site.place for site in self.sites.values()] + [each.first.place for each in self.closures]
        return (float(np.linalg.norm(np.ptp(places, axis=0))) if places else 0.0) or 1.0

    def frame_of(self, body: str) -> Array:
        return np.eye(4) if body == WORLD else self.bodies[body].frame

    def add(self, name: str, parent: str, own: Array, joints: Sequence[Joint], taken: Collection[str] = ()) -> None:
        """Several joints get small bodies between them, whose names avoid those that are `taken`."""
        at_most(len(self.bodies) + len(joints), MOST_POINTS, "bodies", "Take the mechanism in parts.")
        *earlier, last = joints or [Joint(name, "fixed", own[:3, 3])]
        for joint in earlier:
            between = fresh(f"after {joint.name}", self.bodies, taken, [name])
            self.bodies[between], parent = Body(parent, joint, own), between
        self.bodies[name] = Body(parent, last, own)

    def require_small(self) -> None:
        at_most(len(self.joints), MOST_LINKS, "joints", "Take the mechanism in parts.")
        at_most(len(self.sites), MOST_POINTS, "sites", "Take the mechanism in parts.")
        at_most(len(self.closures) + len(self.couplings), MOST_LINKS, "constraints", "Take the mechanism in parts.")

    def add_sum(self, name: str, weights: dict[str, float], total: float) -> None:
        """Hold a weighted sum of joints. A model ties only two at a time, so more are added up by a stack of slides."""
        if len(weights) <= 2:
            (follower, weight), *others = reversed(weights.items())
            leader, other = others[0] if others else (None, 0.0)
            self.couplings.append(Coupling(follower, leader, [total / weight, -other / weight]))
            return
        joints, parent = self.joints, WORLD
        own = frame(joints[next(iter(weights))].place)
        scale = 0.1 * self.size / max(map(abs, weights.values()))
        for joint, weight in weights.items():
            block = fresh(f"share of {joint}", self.bodies, self.joints)
            self.add(block, parent, own, [Joint(block, "slide", own[:3, 3])])
            self.couplings.append(Coupling(block, joint, [-scale * total / len(weights), scale * weight]))
            parent = block
        self.closures.append(Closure(name, "fixed", Site(parent, own), Site(WORLD, own)))
        self.notes.append(f"A stack of slides with no mass ties {some(weights)} together.")

    def with_gimbals(self, names: Collection[str]) -> "Robot":
        """These ball and free joints as hinges about their bodies' axes, after any slides along the world's."""
        robot, taken = replace(self, bodies={}), self.joints
        for name, (parent, joint, own) in self.bodies.items():
            parts = [joint]
            if joint.kind != "fixed" and joint.name in names:
                moves: list[tuple[str, Kind, Array]] = []
                if joint.kind == "free":
                    moves += [(letter, "slide", axis) for letter, axis in zip("xyz", np.eye(3))]
                moves += [(f"r{letter}", "hinge", axis) for letter, axis in zip("xyz", own[:3, :3].T)]
                parts = [Joint(fresh(f"{joint.name} {end}", taken), kind, joint.place, way) for end, kind, way in moves]
            robot.add(name, parent, own, parts, self.bodies)
        return robot


def combined(lumps: Sequence[Lump]) -> Lump:
    """By the parallel axis theorem."""
    mass = sum(lump.mass for lump in lumps)
    centre = sum(lump.mass * lump.centre for lump in lumps) / mass if mass and len(lumps) > 1 else lumps[0].centre
    inertia = np.zeros((3, 3))
    for lump in lumps:
        arm = lump.centre - centre
        inertia += lump.inertia + lump.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return Lump(mass, np.asarray(centre), inertia)


def fresh(wanted: str, *taken: Collection[str]) -> str:
    """A name that is not yet taken."""
    return unused(wanted[: LONGEST_NAME - 10], *taken)


def some(names: Collection[str]) -> str:
    """A list for a note, cut short if it is long."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_NAMED + 1:
        distinct[_MOST_NAMED:] = [f"{len(distinct) - _MOST_NAMED} more"]
    return listed(distinct)
