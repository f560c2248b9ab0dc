"""A robot from URDF, with the loops that Isaac Sim, Drake and Gazebo add to it."""

from collections import defaultdict
from xml.etree.ElementTree import Element

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError
from mechgraph.model.foreign.markup import (
    PLACE,
    all_numbers,
    amount,
    by_name,
    child,
    direction,
    fail,
    keyword,
    numbers,
    reference,
    required,
    scalar,
    title,
)
from mechgraph.model.foreign.robots import rigid
from mechgraph.model.foreign.robots.robot import (
    NO_LIMIT,
    WORLD,
    Closure,
    Coupling,
    Joint,
    Lump,
    Robot,
    Site,
    Spring,
    fresh,
    some,
)

_TYPES = ("revolute", "continuous", "prismatic", "fixed", "planar", "floating", "spherical", "ball")
_READ = ("link", "joint", "drake:joint", "transmission", "ros2_control", "material", "gazebo", "mujoco")


def read_urdf(root: Element) -> Robot:
    _refuse_xacro(root)
    return _Reader(root).robot


def _refuse_xacro(root: Element) -> None:
    """A mesh's path or a plugin's settings may hold what they like, since they are not read."""
    unread = {inner for tag in ("visual", "collision", "gazebo") for each in root.iter(tag) for inner in each.iter()}
    for element in root.iter():
        is_macro = element.tag.startswith("xacro:") or any("${" in value for value in element.attrib.values())
        if is_macro and element not in unread:
            fail(element, "this is xacro, whose macros are not run. Expand it first: xacro FILE > robot.urdf")


class _Reader:
    def __init__(self, root: Element) -> None:
        self.robot = robot = Robot(root.get("name"), np.array([0, 0, -9.81]))
        self.links = by_name(root.findall("link"))
        self.elements = by_name([each for each in root if each.tag in ("joint", "drake:joint")])
        if not self.links:
            raise InputError("the robot has no <link>. Check that it is the right file.")
        self.known = {WORLD, *self.links}
        self._grow()
        robot.require_small()
        self.joints = robot.joints
        for name, element in self.elements.items():
            if (mimic := element.find("mimic")) is not None and name in self.joints:
                self._mimic(name, mimic)
        for element in root:
            self._extension(element)
        driven = {joint.get("name") for each in root.findall("transmission") for joint in each.findall("joint")}
        for joint in root.findall("ros2_control/joint"):
            if joint.find("command_interface") is not None:
                driven.add(joint.get("name"))
        robot.actuated = [name for name, joint in self.joints.items() if name in driven and joint.is_scalar]
        if root.find("transmission") is not None:
            robot.left_out["the ratios of transmissions, since the inputs are the joints themselves"] = []
        if root.find("link/visual") is not None or root.find("link/collision") is not None:
            robot.left_out["shapes and contacts"] = []

    def _grow(self) -> None:
        """From each root, depth first. A root is fixed to the world."""
        robot, hung, parents = self.robot, defaultdict[str, list[tuple[str, Element]]](list), dict[str, str]()
        for name, joint in self.elements.items():
            parent, link = (reference(child(joint, tag), "link", "link", self.known) for tag in ("parent", "child"))
            if link == WORLD:
                fail(joint, "its child is the world, which cannot move. Swap its parent and its child.")
            if link in parents:
                fail(
                    joint,
                    f"'{link}' is already the child of '{parents[link]}', and URDF is a tree. "
                    "Close the loop with a <loop_joint>.",
                )
            parents[link] = name
            hung[parent].append((link, joint))
        roots = [link for link in self.links if link not in parents and link != WORLD]
        if len(roots) + bool(hung[WORLD]) > 1:
            robot.notes.append(f"The robot is in several pieces, so {some(roots)} are fixed where they are.")
        waiting: list[tuple[str, str, Element | None]] = [(WORLD, link, None) for link in reversed(roots)]
        waiting += [(WORLD, *each) for each in reversed(hung[WORLD])]
        while waiting:
            parent, link, element = waiting.pop()
            own = np.eye(4) if element is None else robot.frame_of(parent) @ _origin(element.find("origin"))
            robot.add(link, parent, own, [] if element is None else self._joints(element, own), self.links)
            robot.sites[link] = Site(link, own)
            if (inertial := self.links[link].find("inertial")) is not None:
                robot.lumps[link] = [_lump(inertial).moved(own @ _origin(inertial.find("origin")))]
            waiting += [(link, *each) for each in reversed(hung[link])]
        for link in parents.keys() - robot.bodies.keys():
            fail(self.elements[parents[link]], "it hangs on a ring of joints. Close the loop with a <loop_joint>.")

    def _joints(self, element: Element, own: Array) -> list[Joint]:
        required(element, "type")
        name, kind, place = element.attrib["name"], keyword(element, "type", *_TYPES), own[:3, 3]
        if kind == "fixed":
            return []
        if kind in ("floating", "spherical", "ball"):
            return [Joint(name, "free" if kind == "floating" else "ball", place)]
        axis = _axis(element.find("axis"), "0 0 1" if element.tag == "drake:joint" else "1 0 0")
        if kind == "planar":
            x, y, normal = (own[:3, :3] @ rigid.z_onto(axis)).T
            names = [fresh(f"{name} {end}", self.elements) for end in ("x", "y", "rz")]
            slides = [Joint(names[0], "slide", place, x), Joint(names[1], "slide", place, y)]
            return [*slides, Joint(names[2], "hinge", place, normal)]
        joint = Joint(name, "slide" if kind == "prismatic" else "hinge", place, own[:3, :3] @ axis)
        if (limit := element.find("limit")) is not None:
            low, high, effort = (_unbounded(limit, key) for key in ("lower", "upper", "effort"))
            joint.effort = (effort, effort) if 0 < effort < NO_LIMIT else None
            if kind != "continuous" and low >= high:
                self.robot.left_out["limits with no room between them"].append(name)
            elif kind != "continuous" and min(-low, high) < NO_LIMIT:
                joint.limits = low, high
        if (dynamics := element.find("dynamics")) is not None:
            joint.spring = Spring(damping=amount(dynamics, "damping", 0))
            if scalar(dynamics, "friction", 0):
                self.robot.left_out["dry friction"].append(name)
        if limit is not None and _unbounded(limit, "velocity"):
            self.robot.left_out["limits of speed"] = []
        if element.find("safety_controller") is not None:
            self.robot.left_out["soft limits"].append(name)
        return [joint]

    def _mimic(self, name: str, mimic: Element) -> None:
        leader = reference(mimic, "joint", "joint", self.elements)
        is_fixed = self.elements[leader].get("type") == "fixed"
        if leader == name:
            fail(mimic, f"'{name}' mimics itself. Name another joint.")
        if not (
            self.joints[name].is_scalar and (is_fixed or (leader in self.joints and self.joints[leader].is_scalar))
        ):
            fail(mimic, f"'{name}' or '{leader}' has more than one freedom. Tie revolute or prismatic joints.")
        polynomial = [scalar(mimic, "offset", 0), scalar(mimic, "multiplier", 1)]
        self.robot.couplings.append(Coupling(name, None if is_fixed else leader, polynomial))

    def _site(self, element: Element, key: str, own: Array) -> Site:
        link = reference(element, key, "link", self.known)
        return Site(link, self.robot.frame_of(link) @ own)

    def _extension(self, element: Element) -> None:
        robot = self.robot
        if element.tag == "loop_joint":
            self._loop_joint(element)
        elif element.tag == "drake:ball_constraint":
            ends = []
            for body, point in (("body_A", "p_AP"), ("body_B", "p_BQ")):
                own = rigid.frame(numbers(child(element, f"{element.tag}_{point}"), "value", 3))
                ends.append(self._site(child(element, f"{element.tag}_{body}"), "name", own))
            robot.closures.append(Closure(element.get("name") or f"{ends[0].body} to {ends[1].body}", "ball", *ends))
        elif element.tag == "fixed_frame":
            site = self._site(child(element, "parent"), "link", _origin(element.find("origin")))
            robot.sites[fresh(required(element, "name"), robot.sites)] = site
        elif element.tag == "frame":
            robot.sites[fresh(required(element, "name"), robot.sites)] = self._site(element, "link", _origin(element))
        elif element.tag == "gazebo":
            robot.left_out["Gazebo's settings"] = []
            for joint in element.findall("joint"):
                self._gazebo_joint(joint)
        elif element.tag == "mujoco" and element.find("equality") is not None:
            robot.left_out["MuJoCo's equalities, which it does not read from URDF either"] = []
        elif element.tag not in _READ:
            robot.left_out["elements that are not read"].append(element.tag)

    def _loop_joint(self, element: Element) -> None:
        """Isaac Sim's: a frame on each of two links. A hinge's axis is the same in both frames."""
        kind = keyword(element, "type", "spherical", "ball", "revolute", "continuous", "fixed")
        ends = [each for each in element if each.tag in ("link1", "link2")]
        if len(ends) != 2:
            fail(element, 'it needs its two ends. Give <link1 link="…" xyz="…"/> and <link2 link="…" xyz="…"/>.')
        aim = rigid.frame(np.zeros(3), rigid.z_onto(_axis(element.find("axis"), "1 0 0")))
        first, second = (self._site(end, "link", _origin(end) @ aim) for end in ends)
        self._close(element, kind, first, second)

    def _gazebo_joint(self, element: Element) -> None:
        """SDFormat's: its pose is in the child's frame, and its values are text."""
        keys = {"parent": "parent", "child": "child", "pose": "pose", "xyz": "axis/xyz"}
        values = {key: element.findtext(path, "").strip() for key, path in keys.items()}
        flat, pose, xyz = Element(element.tag, element.attrib | values), element.find("pose"), element.find("axis/xyz")
        is_plain = all(each is None or set(each.attrib) == {PLACE} for each in (pose, xyz))
        kind = element.get("type", "")
        is_ours = {values["parent"], values["child"]} <= self.known
        if kind not in ("revolute", "continuous", "ball", "fixed") or not is_plain or not is_ours:
            self.robot.left_out["joints for Gazebo that are not read"].append(title(element))
            return
        place, angles = numbers(flat, "pose", "0 0 0 0 0 0").reshape(2, 3)
        second = self._site(flat, "child", rigid.frame(place, rigid.from_euler(angles, "XYZ")))
        axis = _axis(flat, "0 0 1")
        if element.findtext("axis/use_parent_model_frame", "").strip() not in ("1", "true"):
            axis = second.frame[:3, :3] @ axis
        own = rigid.frame(second.place, rigid.z_onto(axis))
        self._close(element, kind, Site(values["parent"], own), Site(second.body, own))

    def _close(self, element: Element, kind: str, first: Site, second: Site) -> None:
        name = element.get("name") or f"{first.body} to {second.body}"
        if kind in ("revolute", "continuous"):
            self.robot.closures.append(Closure(name, "hinge", first, second))
        else:
            self.robot.closures.append(Closure(name, "fixed" if kind == "fixed" else "ball", first, second))
        if element.find(".//limit") is not None:
            self.robot.left_out["the limits of joints that close loops"].append(name)


def _origin(element: Element | None) -> Array:
    """Roll, pitch and yaw are about the fixed x, y and z, in that order."""
    if element is None:
        return np.eye(4)
    rotation = rigid.from_euler(numbers(element, "rpy", "0 0 0"), "XYZ")
    if element.get("quat_xyzw"):
        rotation = rigid.from_quaternion(direction(element, "quat_xyzw", np.roll(numbers(element, "quat_xyzw", 4), 1)))
    return rigid.frame(numbers(element, "xyz", "0 0 0"), rotation)


def _axis(element: Element | None, default: str) -> Array:
    if element is None:
        return np.array(default.split(), float)
    return direction(element, "xyz", numbers(element, "xyz", default))


def _unbounded(limit: Element, key: str) -> float:
    """A number that may be infinite."""
    if len(values := all_numbers(limit, key, "0")) != 1:
        fail(limit, f"its {key} has {len(values)} numbers. Give 1.")
    return float(np.clip(values[0], -NO_LIMIT, NO_LIMIT))


def _lump(inertial: Element) -> Lump:
    mass, inertia = inertial.find("mass"), inertial.find("inertia")
    keys = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
    moments = np.zeros((3, 3)) if inertia is None else rigid.symmetric(*(scalar(inertia, key, 0) for key in keys))
    return Lump(0.0 if mass is None else amount(mass, "value"), np.zeros(3), moments)
