"""A mechanism as MuJoCo's MJCF: a tree of joints, with its loops and gears as equality constraints.

Every body's frame is the world's in the start pose, and every joint is zero there.
"""

from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from mechgraph.analysis.motion import Motion, state_of
from mechgraph.arithmetic import DEGREE, TURN, Array, Number, turns_into
from mechgraph.errors import InputError, listed
from mechgraph.formats.inertials import Inertials
from mechgraph.formats.skeleton import Skeleton, Tie
from mechgraph.model.joints.base import Terms
from mechgraph.model.model import dimensions_of, loading_of, topology_of
from mechgraph.model.topology import Input
from mechgraph.model.units import metres_in
from mechgraph.numerics.tolerances import DISTINCT, ROUNDING

_NOMINAL_ARMATURE = 0.05  # kg, where the model has no masses
_NOMINAL_STEP, _STEP = 0.001, 0.0005  # seconds, without masses and with them


def as_mjcf(pose: Motion) -> tuple[bytes, list[str]]:
    """The file, and notes on what it leaves out."""
    model = pose.model
    if not topology_of(model).is_spatial and any(line.inside for line in topology_of(model).lines):
        raise InputError(
            "a cam, or a slot that is curved or open, cannot be written for MuJoCo. Use a pin or a slider."
        )
    if any(relation.function for relation in dimensions_of(model).relations):
        raise InputError("a gear with a function cannot be written for MuJoCo. Give it a constant ratio.")
    writer = _Writer(pose)
    indent(writer.root)
    return tostring(writer.root, "utf-8") + b"\n", writer.notes


class _Writer:
    def __init__(self, pose: Motion) -> None:
        model, loading = pose.model, loading_of(pose.model)
        self.pose, self.topology, self.dimensions = pose, topology_of(model), dimensions_of(model)
        self.metres = metres_in(model.units, "files for MuJoCo")
        self.size = size = self.metres * float(state_of(pose).system.size)
        self.skeleton = Skeleton(pose, self.metres)
        self.inertials = Inertials(self.skeleton, size)
        self.notes = list(self.inertials.notes)

        self.root = root = Element("mujoco", model=model.name)
        SubElement(root, "compiler", angle="radian")
        gravity = [number.evaluate(self.dimensions.parameters) for number in loading.gravity]
        pull = _text(*[*gravity, 0.0][:3]) if self.inertials.are_real else "0 0 0"
        step = _STEP if self.inertials.are_real else _NOMINAL_STEP
        SubElement(root, "option", gravity=pull, timestep=_text(step), integrator="implicitfast")
        defaults, mass = SubElement(root, "default"), "0" if self.inertials.are_real else "0.1"
        SubElement(defaults, "geom", contype="0", conaffinity="0", size=f"{size / 50:g}", mass=mass)
        SubElement(defaults, "site", size=f"{size / 35:g}")
        SubElement(defaults, "equality", solref="0.002 1", solimp="0.9999 0.9999 0.001")
        self.bodies, self.joints = {self.topology.ground: SubElement(root, "worldbody")}, dict[str, Element]()
        self.tendons, self.equalities, self.actuators = (
            SubElement(root, t) for t in ("tendon", "equality", "actuator")
        )

        for tie in self.skeleton.tree.values():
            self._body(tie)
        for point, place in self.skeleton.at.items():
            SubElement(self.bodies[self.topology.links_at(point)[0]], "site", name=point, pos=_text(*place))
        for tie in self.skeleton.closures:
            self._closure(tie)
        self._gears()
        self._servos()
        self._ranges()
        self._springs()
        lost = {"Loads are": loading.loads, "Friction is": loading.has_friction, "Phases are": model.phases}
        self.notes += [f"{what} left out." for what, is_there in lost.items() if is_there]

    def _body(self, tie: Tie) -> None:
        size, links = self.size, self.pose.model.links
        name = tie.link
        while name == "world" or (name != tie.link and name in links):  # MuJoCo keeps that name for itself
            name += " link"
        body = self.bodies[tie.link] = SubElement(self.bodies[tie.base], "body", name=name)
        if tie.kind == "free":
            SubElement(body, "freejoint", name=tie.name)
        elif tie.kind != "weld":
            joint = self.joints[tie.name] = SubElement(
                body, "joint", name=tie.name, type=tie.kind, pos=_text(*tie.place)
            )
            if tie.kind != "ball":
                joint.set("axis", _text(*tie.axis))
            if not self.inertials.are_real:
                joint.set("armature", f"{_NOMINAL_ARMATURE * (1 if tie.kind == 'slide' else size**2):g}")
        if self.inertials.are_real:
            mass, centre, inertia = self.inertials.of[tie.link]
            moments = _text(*inertia.diagonal(), inertia[0, 1], inertia[0, 2], inertia[1, 2])
            SubElement(body, "inertial", pos=_text(*centre), mass=_text(mass), fullinertia=moments)
        places = [self.skeleton.at[point] for point in links.get(tie.link, ())] or [tie.place]
        SubElement(body, "geom", type="sphere", pos=_text(*places[0]), size=f"{size / 15:g}", rgba="0 0 0 0")
        for start, end in pairwise(places + places[:1] * (len(places) > 2)):
            if np.linalg.norm(end - start) > DISTINCT * size:
                SubElement(body, "geom", type="capsule", fromto=_text(*start, *end))

    def _closure(self, tie: Tie) -> None:
        """A hinge in space is two balls on its axis."""
        moving = [self.bodies[link].attrib["name"] for link in (tie.base, tie.link) if link != self.topology.ground]
        names = dict(zip(("body1", "body2"), moving))
        tag = "weld" if tie.kind == "weld" else "connect"
        closure = SubElement(self.equalities, tag, names, name=tie.name, anchor=_text(*tie.place))
        if tie.kind == "weld":
            closure.set("torquescale", f"{self.size:g}")
        elif tie.kind == "hinge" and self.topology.is_spatial:
            SubElement(self.equalities, tag, names, anchor=_text(*(tie.place + self.size / 4 * tie.axis)))

    def _weights(self, terms: Terms, is_angle: bool) -> dict[str, float]:
        """In radians, or in metres."""
        scale = 1.0 if is_angle else self.metres
        return self.skeleton.weights(
            [(each, weight * (scale if each.kind == "angle" else 1)) for each, weight in terms]
        )

    def _sum(self, name: str, weights: dict[str, float]) -> Element:
        tendon = SubElement(self.tendons, "fixed", name=name)
        tendon.extend(Element("joint", joint=joint, coef=repr(float(weight))) for joint, weight in weights.items())
        return tendon

    def _cord(self, name: str, start: str, end: str) -> Element:
        tendon = SubElement(self.tendons, "spatial", name=name)
        tendon.extend([Element("site", site=start), Element("site", site=end)])
        return tendon

    def _gauge(self, name: str, variable: Input, may_be_joint: bool = True) -> tuple[Element, float] | None:
        """A joint or a tendon that measures a variable, and how much less it reads. None if that is constant."""
        if self.topology.is_spatial and self.topology.is_cylinder(variable):
            line = self.topology.line(variable.joint or "")
            return self._cord(name, line.start, line.end), 0.0
        if not (weights := self._weights(variable.terms, variable.is_angle)):
            return None
        here = float(variable.value(self.pose.angles, self.pose.travels)[0]) * (1 if variable.is_angle else self.metres)
        if may_be_joint and list(weights.values()) == [1.0]:
            return self.joints[next(iter(weights))], here
        return self._sum(name, weights), here

    def _gears(self) -> None:
        for number, relation in enumerate(self.dimensions.relations, 1):
            if relation.is_geared and (weights := self._weights(relation.terms, relation.is_angle)):
                self._sum(name := f"{number} {relation.name}", weights)
                SubElement(self.equalities, "tendon", tendon1=name)

    def _servos(self) -> None:
        for drive, actuator in zip(self.topology.inputs, loading_of(self.pose.model).actuators):
            is_cord = self.topology.is_spatial and self.topology.is_cylinder(drive)
            if not (found := self._gauge(drive.name if is_cord else f"input {drive.name}", drive)):
                continue
            gauge = found[0]
            if self.inertials.are_real:
                inertia = self.inertials.felt_by(drive)
                gain, damping = inertia / (2 * _STEP) ** 2, inertia / _STEP  # critically damped, in two steps
            else:
                gain = 200 * self.size**2 if drive.is_angle else 200
                damping = gain / 10
            servo = {"name": drive.name, "joint" if gauge.tag == "joint" else "tendon": gauge.attrib["name"]}
            if actuator.limits and self.inertials.are_real:
                backward, forward = (limit.evaluate(self.dimensions.parameters) for limit in actuator.limits)
                servo |= {"forcerange": _text(-backward, forward)} if backward or forward else {}
            if is_cord:  # its length is not zero at the start, so the servo is biased by that
                length = self.metres * float(self.pose.travels[drive.joint or ""][0])
                bias = _text(gain * length, -gain, -damping)
                SubElement(self.actuators, "general", servo, gainprm=_text(gain), biastype="affine", biasprm=bias)
            else:
                SubElement(self.actuators, "position", servo, kp=f"{gain:g}", kv=f"{damping:g}")
        for joint, armature in self.inertials.armatures.items():
            self.joints[joint].set("armature", f"{armature:g}")
        if joints := self.inertials.armatures:
            self.notes.append(f"A servo needs some inertia to drive, so a small armature is given to {listed(joints)}.")

    def _ranges(self) -> None:
        lost = []
        for number, (stop, ends) in enumerate(zip(self.topology.stops, self.dimensions.ranges), 1):
            name, limits = f"range {number} {stop.name}", np.array(ends, float) * (1 if stop.is_angle else self.metres)
            if stop.variable and (found := self._gauge(name, stop.variable, self.topology.is_spatial)):
                gauge, here = found
                if stop.is_angle:
                    here += TURN * float(turns_into(here, *limits))
                limits -= here
                if before := gauge.get("range"):
                    low, high = map(float, before.split())
                    limits = np.clip(limits, low, high)
                gauge.set("range", _text(*limits))
            elif stop.origin and not stop.is_angle:
                self._cord(name, stop.origin, stop.point).set("range", _text(*limits))
            elif not stop.variable:
                lost.append(stop.name)
        self.notes += [f"The range of {name} is left out." for name in lost]

    def _springs(self) -> None:
        """A joint has room for one spring, so any more go on tendons."""
        for number, (variable, ends, *numbers) in enumerate(loading_of(self.pose.model).springs, 1):
            name = f"spring {number}"
            stiffness, rest, damping = (float(each.evaluate(self.dimensions.parameters)) for each in numbers)
            found = self._gauge(name, variable) if variable else (self._cord(name, ends[0][1], ends[1][1]), 0.0)
            if variable and found and found[0].get("damping"):
                found = self._gauge(name, variable, may_be_joint=False)
            if found:
                gauge, here = found
                rest = rest * (DEGREE if variable and variable.is_angle else self.metres) - here
                gauge.set("damping", _text(damping))
                if stiffness:  # a length of exactly −1 would stand for that of the start
                    gauge.set("stiffness", _text(stiffness))
                    key = "springref" if gauge.tag == "joint" else "springlength"
                    gauge.set(key, _text(rest if rest != -1 else -1 + ROUNDING))


def _text(*values: Number | Array) -> str:
    return " ".join(f"{float(value) + 0.0:.15g}" for value in values)
