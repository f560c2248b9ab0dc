"""A robot as the tables of a model, drawn in the world's coordinates."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError
from mechgraph.model.foreign.robots.robot import (
    WORLD,
    Cord,
    Coupling,
    Ends,
    Joint,
    Lump,
    Robot,
    Spring,
    combined,
    fresh,
    some,
)
from mechgraph.model.foreign.robots.settling import Settled, settled
from mechgraph.model.foreign.robots.simplifying import links_of
from mechgraph.numerics.tolerances import LAST_DIGIT, NEGLIGIBLE, ROUNDING

_GUIDE = 0.2  # the length of a slide's guide, as a share of the robot's size
_TOLERANCE = 0.005  # as a share of the same: how far rounded numbers may be changed, to make redundant loops agree


def as_tables(robot: Robot) -> dict[str, Any]:
    if not robot.joints:
        raise InputError("the robot has no joint that moves. Give one of its bodies a joint.")
    return _Tables(settled(robot)).tables()


class _Tables:
    def __init__(self, settled: Settled) -> None:
        self.robot, self.inputs, self.starts, self.is_rounded = settled
        robot = self.robot
        self.link_of, self.joints, self.size = links_of(robot), robot.joints, robot.size
        if not self.joints:
            raise InputError("the constraints hold every joint, so nothing moves. Remove one of them.")
        self.links: dict[str, list[str]] = {link: [] for link in self.link_of.values()}
        self.points: dict[str, Array] = {}
        self.axes: dict[str, Array] = {}
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.places: dict[str, dict[str, Any]] = {}
        """By joint or cord, the keys that name it in an input or a spring."""

        for name, (parent, joint, _) in robot.bodies.items():
            if joint.kind != "fixed":
                self._joint(joint, self.link_of[name], self.link_of[parent])
        for name, kind, first, second in robot.closures:
            if kind != "fixed":
                point = self._point(name, first.place, self.link_of[first.body], self.link_of[second.body])
                if kind == "hinge":
                    self.axes[point] = first.frame[:3, 2]
        for name, site in robot.sites.items():
            if name not in self.points:
                self.points[name] = site.place
                self.links[self.link_of[site.body]].append(name)
        for cord in robot.cords.values():
            self._cord(cord)
        for coupling in robot.couplings:
            self._coupling(coupling)
        self._inputs()

    def _point(self, wanted: str, place: Array, *links: str) -> str:
        """A site keeps its name. It serves for a joint of that name too, if it is at the same place."""
        site = self.robot.sites.get(wanted)
        is_same = site and self.link_of[site.body] in links and abs(site.place - place).max() <= ROUNDING * self.size
        name = wanted if is_same and wanted not in self.points else fresh(wanted, self.points, self.robot.sites)
        self.points[name] = place
        for link in links:
            self.links[link].append(name)
        return name

    def _joint(self, joint: Joint, link: str, base: str) -> None:
        name, axis = joint.name, joint.axis
        if link == WORLD:  # a weld has fixed the far end of a chain
            link, base, axis = base, link, -axis
        if joint.kind == "slide":
            point = self._point(name, joint.place, link)
            start = self._point(f"{name} from", joint.place, base)
            end = self._point(f"{name} to", joint.place + _GUIDE * self.size * axis, base)
            row = {"name": name, "link": link, "point": point, "along": [start, end]}
            self.rows["sliders"].append(row | ({} if name in self.inputs else {"range": _ends(joint)}))
            self.places[name] = {"joint": name}
        elif joint.kind == "hinge":
            self.axes[self._point(name, joint.place, base, link)] = axis
            self.places[name] = {"link": link, "relative_to": base}
            if joint.limits and name not in self.inputs:
                self.rows["stops"].append({"on": link, "relative_to": base, "range": _ends(joint)})
        elif joint.kind == "ball":
            self._point(name, joint.place, base, link)
        if joint.is_scalar:
            self._spring(name, joint.spring, _unit(joint))

    def _cord(self, cord: Cord) -> None:
        start, end = (self.robot.sites[name] for name in cord.ends)
        if self.link_of[start.body] != self.link_of[end.body]:
            self.places[cord.name] = {"between": list(cord.ends)}
            self._spring(cord.name, cord.spring, 1.0)
            if cord.limits and cord.name not in self.inputs:
                self.rows["stops"].append({"on": "-".join(cord.ends), "range": _ends(cord)})

    def _spring(self, name: str, spring: Spring, unit: float) -> None:
        row = self.places[name] | {"damping": spring.damping or None}
        if spring.stiffness:
            self.rows["springs"].append(row | {"stiffness": spring.stiffness, "rest": _tidy(spring.rest * unit)})
        elif spring.damping:
            self.rows["dampers"].append(row)

    def _coupling(self, coupling: Coupling) -> None:
        pair, ratio = (coupling.leader or "", coupling.follower), float(coupling.polynomial[1])
        leader, follower = (self.places[name] for name in pair)
        if "joint" in leader and "joint" in follower:
            self.rows["gears"].append({"joints": list(pair), "ratio": ratio})
        elif "joint" in leader or "joint" in follower:
            hinge, slide, radius = (follower, leader, 1 / ratio) if "joint" in leader else (leader, follower, ratio)
            self.rows["racks"].append(
                {"pinion": hinge["link"], "relative_to": hinge["relative_to"], **slide, "radius": radius}
            )
        else:
            row = {"links": [leader["link"], follower["link"]]}
            row["relative_to"] = [leader["relative_to"], follower["relative_to"]]
            if any(coupling.polynomial[2:]):  # with both angles in degrees
                terms = [(power, float(each)) for power, each in enumerate(coupling.polynomial) if each]
                text = " + ".join(
                    f"{each * math.radians(1) ** (power - 1)!r} * angle ** {power}" for power, each in terms
                )
                self.rows["gears"].append(row | {"function": text.replace(" ** 1", "")})
            else:
                self.rows["gears"].append(row | {"ratio": ratio})

    def _inputs(self) -> None:
        for name in self.inputs:
            part = self.joints.get(name) or self.robot.cords[name]
            row = {"name": name, **self.places[name], "range": _ends(part)}
            if name in self.starts:
                row["start"] = _tidy(np.clip(self.starts[name], *(part.limits or (None, None))) * _unit(part))
            if part.effort:
                backward, forward = _tidy(np.array(part.effort))
                row["max_effort"] = forward if backward == forward else [backward, forward]
            self.rows["inputs"].append(row)

    def _masses(self) -> dict[str, Any]:
        """A link that has only one point gets another at its centre, so that it can be seen."""
        masses, lumps = {}, defaultdict[str, list[Lump]](list)
        for body, own in self.robot.lumps.items():
            lumps[self.link_of[body]] += [lump for lump in own if lump.mass or lump.inertia.any()]
        for link in (link for link in self.links if link != WORLD and lumps[link]):
            mass, centre, inertia = combined(lumps[link])
            moments, axes = np.linalg.eigh(inertia)
            if moments[0] < 0:
                inertia = axes * np.maximum(moments, 0) @ axes.T
                if moments[0] < -NEGLIGIBLE * abs(moments).max():
                    self.robot.left_out["moments of inertia that are negative"].append(link)
            inertia = np.array(_tidy((inertia + inertia.T) / 2, abs(inertia).max()))
            is_diagonal = np.array_equal(inertia, np.diag(inertia.diagonal()))
            masses[link] = {
                "mass": _tidy(mass),
                "centre": _tidy(centre, self.size),
                "inertia": (inertia.diagonal() if is_diagonal else inertia).tolist(),
            }
            first, *others = self.links[link] or [""]
            if first and not others and abs(self.points[first] - centre).max() > NEGLIGIBLE * self.size:
                self._point(f"{link} centre", centre, link)
        return masses

    def tables(self) -> dict[str, Any]:
        robot, masses = self.robot, self._masses()
        for link, points in self.links.items():
            if not points:
                self._point(link, robot.frame_of(link)[:3, 3], link)
        merged = defaultdict(list)
        for body, link in self.link_of.items():
            if body != link and (body in robot.lumps or body in robot.sites):
                merged[link].append(body)
        if merged:
            parts = some([f"{link} (with {some(bodies)})" for link, bodies in merged.items()])
            robot.notes.append(f"Bodies that are fixed together are one link: {parts}.")
        lost = [f"Left out: {what}{f' ({some(names)})' if names else ''}." for what, names in robot.left_out.items()]
        tables = {
            "name": robot.name,
            "notes": robot.notes + lost,
            "units": "m",
            "ground": WORLD,
            "tolerance": float(f"{_TOLERANCE * self.size:.1g}") if self.is_rounded else None,
            "gravity": _tidy(robot.gravity) if masses and robot.gravity.any() else None,
            "links": self.links,
            "points": {name: _tidy(place, self.size) for name, place in self.points.items()},
            "axes": {name: _tidy(axis, 1.0) for name, axis in self.axes.items()},
            "masses": masses,
        }
        return {key: table for key, table in (tables | self.rows).items() if table}


def _unit(part: Joint | Cord) -> float:
    """From radians or metres to the units of a model file."""
    return math.degrees(1) if isinstance(part, Joint) and part.kind == "hinge" else 1.0


def _ends(part: Joint | Cord) -> Ends | None:
    return part.limits and _tidy(np.array(part.limits) * _unit(part))


def _tidy(values: Array | float, scale: float | None = None) -> Any:
    """Without the noise in the last digit, so that 0.3 is saved as it was typed. What is noise beside `scale` is 0."""
    if np.ndim(values):
        return [_tidy(value, scale) for value in np.asarray(values)]
    return 0.0 if abs(float(values)) <= LAST_DIGIT * (scale or 0.0) else float(f"{values:.15g}")
