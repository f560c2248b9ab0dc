"""A robot from MJCF whose shorthand has been written out."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import cast
from xml.etree.ElementTree import Element

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.model.foreign.markup import (
    all_numbers,
    by_name,
    child,
    direction,
    fail,
    keyword,
    numbers,
    reference,
    scalar,
    title,
)
from mechgraph.model.foreign.robots import rigid
from mechgraph.model.foreign.robots.expanding import READ_SECTIONS, frame_in_parent
from mechgraph.model.foreign.robots.limiting import force_of, range_of
from mechgraph.model.foreign.robots.robot import (
    NO_LIMIT,
    WORLD,
    Closure,
    Cord,
    Coupling,
    Ends,
    Joint,
    Kind,
    Lump,
    Robot,
    Site,
    Spring,
    fresh,
)
from mechgraph.model.foreign.robots.weighing import weigh

_ONLY_SEEN = ("geom", "inertial", "camera", "light", "joint", "freejoint")
_SECTIONS = (*READ_SECTIONS, "size", "visual", "statistic", "custom", "extension", "contact", "sensor")


def read_mjcf(model: Element) -> Robot:
    return _Reader(model).robot


class _Reader:
    def __init__(self, model: Element) -> None:
        option, world = child(model, "option"), child(model, "worldbody")
        self.robot = robot = Robot(model.get("model"), numbers(option, "gravity", "0 0 -9.81"))
        disabled = {key for flag in option.findall("flag") for key, value in flag.items() if value == "disable"}
        if "constraint" in disabled:
            disabled |= {"equality", "limit"}
        if "passive" in disabled:
            disabled |= {"spring", "damper"}
        if "gravity" in disabled:
            robot.gravity = np.zeros(3)
        self.disabled = disabled
        self.names = {tag: _distinct(world, tag) for tag in ("body", "joint", "site")}
        self.references: dict[str, float] = {}
        """By joint, its value in the file's pose."""
        self.caps: dict[str, Ends] = {}
        self.sums: dict[str, dict[str, float]] = {}
        """By fixed tendon, the weights of its joints."""
        self.mocap: set[str] = set()
        self.has_made_bodies = any(each.tag in ("composite", "flexcomp") for each in world.iter())
        self._body(world, WORLD)
        robot.require_small()
        self.joints = robot.joints
        self._key(child(model, "keyframe"))
        self.tendons = _distinct(child(model, "tendon"), "fixed", "spatial")
        self.cord_names: dict[str, str] = {}
        for tendon in child(model, "tendon"):
            self._tendon(tendon)
        self._actuators(child(model, "actuator"))
        for equality in child(model, "equality"):
            self._equality(equality)
            robot.require_small()
        self._scale_masses(scalar(child(model, "compiler"), "settotalmass", -1))
        if any(scalar(option, key, 0) for key in ("density", "viscosity")):
            robot.left_out["the drag of the air or water"] = []
        if world.find(".//geom") is not None:
            robot.left_out["shapes and contacts"] = []
        for section in model:
            if section.tag == "sensor" and len(section):
                robot.left_out["sensors"] = []
            elif section.tag not in _SECTIONS:
                robot.left_out["elements that are not read"].append(section.tag)

    def _body(self, element: Element, parent: str) -> None:
        robot = self.robot
        parts = list(_parts(element, robot.frame_of(parent)))
        if parent != WORLD:
            weigh(robot, parent, element, parts)
            if scalar(element, "gravcomp", 0):
                robot.left_out["gravity compensation"].append(parent)
        for part, own in parts:
            if part.tag == "site":
                if part.get("name"):
                    robot.sites[part.attrib["name"]] = Site(parent, own)
            elif part.tag == "body":
                name = part.get("name") or fresh(f"body {len(robot.bodies) + 1}", self.names["body"], robot.bodies)
                if name == WORLD:
                    fail(part, "that is the name of the world. Give the body another.")
                inner = [(each, at) for each, at in _parts(part, own) if each.tag in ("joint", "freejoint")]
                robot.add(name, parent, own, [self._joint(*each, name, own) for each in inner], self.names["body"])
                is_jointed = robot.bodies[name].joint.kind not in ("fixed", "free")
                if not is_jointed and part.get("name") and name not in self.names["site"]:
                    robot.sites[name] = Site(name, own)
                if part.get("mocap") == "true" or parent in self.mocap:
                    self.mocap.add(name)
                self._body(part, name)
            elif part.tag.endswith("joint") and parent == WORLD:
                fail(part, "the world cannot have a joint. Put it in a body.")
            elif part.tag not in _ONLY_SEEN:
                robot.left_out["elements that are not read"].append(part.tag)

    def _joint(self, element: Element, own: Array, body: str, body_frame: Array) -> Joint:
        robot, name = self.robot, element.get("name") or fresh(body, self.names["joint"], self.references)
        kind = "free" if element.tag == "freejoint" else keyword(element, "type", "hinge", "slide", "ball", "free")
        joint = Joint(name, cast(Kind, kind), (body_frame if kind == "free" else own)[:3, 3])
        self.references[name] = zero = scalar(element, "ref", 0)
        limits, spring = self._limits(element), self._spring(element, name, scalar(element, "springref", 0) - zero)
        if joint.is_scalar:
            joint.axis = own[:3, :3] @ direction(element, "axis", numbers(element, "axis", "0 0 1"))
            joint.limits, joint.spring = limits and (limits[0] - zero, limits[1] - zero), spring
            if cap := range_of(element, "actuatorfrc"):
                self.caps[name] = cap
        else:
            if limits and kind == "ball":
                robot.left_out["the limits of ball joints"].append(name)
            if spring.stiffness or spring.damping:
                robot.left_out["the springs and dampers of ball and free joints"].append(name)
        if numbers(element, "springdamper", "0 0").all():
            joint.spring = Spring()
            robot.left_out["springs that are given by a time constant"].append(name)
        return joint

    def _limits(self, element: Element) -> Ends | None:
        if "limit" in self.disabled or not (ends := range_of(element, "")):
            return None
        return max(ends[0], -NO_LIMIT), min(ends[1], NO_LIMIT)

    def _spring(self, element: Element, name: str, rest: float) -> Spring:
        """Of a joint or a tendon. Its other forces are noted."""
        stiffness, damping = (numbers(element, key, "0 0 0", may_be_short=True) for key in ("stiffness", "damping"))
        lost = {
            "armature": scalar(element, "armature", 0),
            "dry friction": scalar(element, "frictionloss", 0),
            "the terms of springs and dampers that are not linear": stiffness[1:].any() or damping[1:].any(),
            "stiffness or damping that is negative": min(stiffness[0], damping[0]) < 0,
        }
        for what in filter(lost.get, lost):
            self.robot.left_out[what].append(name)
        return Spring(
            0.0 if "spring" in self.disabled else max(float(stiffness[0]), 0.0),
            rest,
            0.0 if "damper" in self.disabled else max(float(damping[0]), 0.0),
        )

    def _key(self, keyframes: Element) -> None:
        """The first keyframe that gives every joint."""
        widths = [{"free": 7, "ball": 4}.get(joint.kind, 1) for joint in self.joints.values()]
        key = next((key for key in keyframes if widths and len(all_numbers(key, "qpos")) == sum(widths)), None)
        if len(keyframes):
            self.robot.left_out["keyframes"] = [each.attrib["name"] for each in keyframes if each.get("name")]
        if key is None:
            return
        moving = [body for body in self.robot.bodies.values() if body.joint.kind != "fixed"]
        for (_, joint, own), values in zip(moving, np.split(numbers(key, "qpos", sum(widths)), np.cumsum(widths))):
            if joint.is_scalar:
                self.robot.keyframe[joint.name] = float(values[0]) - self.references[joint.name]
                continue
            turn = rigid.from_quaternion(direction(key, "qpos", values[-4:])) if values[-4:].any() else np.eye(3)
            if joint.kind == "ball":
                self.robot.keyframe[joint.name] = rigid.turned_at(joint.place, own[:3, :3] @ turn @ own[:3, :3].T)
            else:
                self.robot.keyframe[joint.name] = rigid.frame(values[:3], turn) @ np.linalg.inv(own)

    def _scalar_joint(self, element: Element, key: str) -> str:
        name = reference(element, key, "joint", self.joints)
        if not self.joints[name].is_scalar:
            fail(element, f"'{name}' is a {self.joints[name].kind} joint. Name a hinge or a slide.")
        return name

    def _tendon(self, element: Element) -> None:
        robot, name, limits = self.robot, title(element), self._limits(element)
        rests = all_numbers(element, "springlength", "-1")
        spring = self._spring(element, name, float(rests[0]))
        if spring.stiffness and rests[0] != rests[-1]:
            spring.stiffness = 0.0
            robot.left_out["springs with slack"].append(name)
        if element.tag == "fixed":
            weights = self.sums[name] = defaultdict(float)
            for term in element.findall("joint"):
                weights[self._scalar_joint(term, "joint")] += scalar(term, "coef", 1)
            if len(weights) == 1 and all(weights.values()) and limits:
                ((joint, weight),) = weights.items()
                low, high = sorted(end / weight - self.references[joint] for end in limits)
                before = self.joints[joint].limits or (low, high)
                self.joints[joint].limits, limits = (max(low, before[0]), min(high, before[1])), None
            if limits or spring.stiffness or spring.damping:
                robot.left_out["the limits, springs and dampers of fixed tendons"].append(name)
        elif [each.tag for each in element] == ["site", "site"]:
            start, end = (reference(each, "site", "site", robot.sites) for each in element)
            if spring.rest == -1:
                spring.rest = float(np.linalg.norm(robot.sites[start].place - robot.sites[end].place))
            own = self.cord_names[name] = fresh(name, self.joints, robot.cords)
            robot.cords[own] = Cord(own, (start, end), limits, spring)
        else:
            robot.left_out["tendons that wrap, branch or pass more than two sites"].append(name)

    def _actuators(self, section: Element) -> None:
        robot, efforts = self.robot, defaultdict[str, list[Array | None]](list)
        for element in section:
            weights: dict[str, float] = {}
            if key := next(filter(element.get, ("joint", "jointinparent")), None):
                if self.joints[name := reference(element, key, "joint", self.joints)].is_scalar:
                    weights = {name: 1.0}
            elif element.get("tendon"):
                name = reference(element, "tendon", "tendon", self.tendons)
                weights = {self.cord_names[name]: 1.0} if name in self.cord_names else self.sums.get(name, {})
            weights = {name: weight for name, weight in weights.items() if weight}
            if not weights:
                robot.left_out["actuators that drive no hinge, slide or straight tendon"].append(title(element))
            elif len(weights) > 1:
                robot.left_out["the force of actuators that drive several joints"].append(title(element))
            force, gear = force_of(element), numbers(element, "gear", "1 0 0 0 0 0", may_be_short=True)[0]
            for name, weight in weights.items():
                efforts[name].append(
                    np.sort(force * gear * weight) if force is not None and len(weights) == 1 else None
                )
        robot.actuated = list(efforts)
        for name, parts in efforts.items():
            known = [part for part in parts if part is not None]
            low, high = np.sum(known, axis=0) if len(known) == len(parts) else (-np.inf, np.inf)
            least, most = self.caps.get(name, (-np.inf, np.inf))
            backward, forward = max(-max(low, least), 0.0), max(min(high, most), 0.0)
            if 0 < backward + forward < np.inf:
                (self.joints.get(name) or robot.cords[name]).effort = float(backward), float(forward)

    def _equality(self, element: Element) -> None:
        robot = self.robot
        if keyword(element, "active", "true", "false") == "false" or "equality" in self.disabled:
            robot.left_out["equalities that are not active"].append(title(element))
        elif self.has_made_bodies and not {element.get("body1"), element.get("body2")} <= {None, WORLD, *robot.bodies}:
            robot.left_out["equalities on parts of composites"].append(title(element))
        elif element.tag in ("connect", "weld"):
            self._closure(element)
        elif element.tag == "joint":
            leader = self._scalar_joint(element, "joint2") if element.get("joint2") else None
            if (follower := self._scalar_joint(element, "joint1")) == leader:
                fail(element, f"it ties '{leader}' to itself. Name two joints.")
            robot.couplings.append(Coupling(follower, leader, _polynomial(element)))
        elif element.tag != "tendon" or not self._tie_tendons(element):
            robot.left_out["equalities that a model cannot hold"].append(title(element))

    def _closure(self, element: Element) -> None:
        robot, is_weld = self.robot, element.tag == "weld"
        if element.get("site1") or element.get("site2"):
            first, second = (robot.sites[reference(element, key, "site", robot.sites)] for key in ("site1", "site2"))
        else:
            bodies = {WORLD, *robot.bodies}
            one = reference(element, "body1", "body", bodies)
            other = reference(element, "body2", "body", bodies) if element.get("body2") else WORLD
            anchor = rigid.frame(numbers(element, "anchor", "0 0 0" if is_weld else 3))
            own = robot.frame_of(other if is_weld else one) @ anchor
            first, second = Site(one, own), Site(other, own)
            if is_weld and (pose := numbers(element, "relpose", "0 1 0 0 0 0 0"))[3:].any():
                turn = rigid.from_quaternion(direction(element, "relpose", pose[3:]))
                first = Site(one, robot.frame_of(one) @ rigid.frame(pose[:3], turn))
        if is_weld and not self.mocap.isdisjoint((first.body, second.body)):
            robot.left_out["welds to mocap bodies, which would hold the robot still"].append(title(element))
            return
        name = element.get("name") or f"{first.body} to {second.body}"
        is_rigid = is_weld and scalar(element, "torquescale", 1) != 0
        robot.closures.append(Closure(name, "fixed" if is_rigid else "ball", first, second))

    def _tie_tendons(self, element: Element) -> bool:
        """Whether a model can hold it. Each length counts from the file's pose."""
        first = reference(element, "tendon1", "tendon", self.tendons)
        second = reference(element, "tendon2", "tendon", self.tendons) if element.get("tendon2") else None
        constant, slope, *higher = _polynomial(element)
        if first in self.cord_names and second is None:
            return self._rod(self.robot.cords[self.cord_names[first]], constant)
        if first not in self.sums or (second is not None and (second not in self.sums or any(higher))):
            return False
        weights = defaultdict(float, self.sums[first])
        for joint, weight in self.sums[second].items() if second else ():
            weights[joint] -= slope * weight
        if terms := {joint: weight for joint, weight in weights.items() if weight}:
            self.robot.add_sum(title(element), terms, constant)
        return True

    def _rod(self, cord: Cord, stretch: float) -> bool:
        """A tendon of constant length is a rod between two balls."""
        robot = self.robot
        start, end = (robot.sites[name] for name in cord.ends)
        if not (length := np.linalg.norm(end.place - start.place)):
            return False
        name, tip = (
            fresh(cord.name, robot.bodies, robot.joints),
            end.place + (end.place - start.place) * stretch / length,
        )
        robot.add(name, start.body, start.frame, [Joint(name, "ball", start.place)])
        robot.closures.append(Closure(f"{name} end", "ball", Site(name, rigid.frame(tip)), end))
        return True

    def _scale_masses(self, wanted: float) -> None:
        total = sum(lump.mass for lumps in self.robot.lumps.values() for lump in lumps)
        if wanted > 0 and total > 0:
            for lumps in self.robot.lumps.values():
                lumps[:] = [Lump(mass * wanted / total, at, inertia * wanted / total) for mass, at, inertia in lumps]


def _parts(element: Element, own: Array) -> Iterator[tuple[Element, Array]]:
    """What a body holds, through any frames, each with its frame in the world."""
    for part in element:
        inner = own @ frame_in_parent(part)
        if part.tag == "frame":
            yield from _parts(part, inner)
        else:
            yield part, inner


def _distinct(section: Element, *tags: str) -> Collection[str]:
    return by_name(own for own in section.iter() if own.tag.removeprefix("free") in tags and own.get("name")).keys()


def _polynomial(element: Element) -> list[float]:
    return numbers(element, "polycoef", "0 1 0 0 0", may_be_short=True).tolist()
