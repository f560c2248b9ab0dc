"""The loops of a robot's tree: how far they are from closing, the motions that they allow, and how to close them.

A joint's displacement is a product of screws that are fixed in the file's pose, and a body's is the product of the
joints' above it. A model's own residual cannot serve here, since a model must be closed, and its inputs known,
before it has one.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from mechgraph.arithmetic import Array
from mechgraph.model.foreign.robots import rigid
from mechgraph.model.foreign.robots.robot import WORLD, Closure, Joint, Robot, Site
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import EXACT, LAST_DIGIT, NO_SIZE

REDUNDANT = 3e-4
"""A constraint whose singular value is less than this repeats the others, but for the rounding of a file's numbers."""

_LONGEST_STEP = 0.25  # radians, or shares of the size: short enough to stay on one assembly
_MOST_STEPS = 80


class Pose(NamedTuple):
    displacements: dict[str, Array]
    """Of each joint."""
    values: Array
    """Of each freedom of the tree, in radians or shares of the size. Only those of hinges and slides have a meaning."""


class Screw(NamedTuple):
    body: str
    joint: Joint
    axis: Array
    turns: bool


class Loops:
    def __init__(self, robot: Robot) -> None:
        self.robot, self.size = robot, robot.size
        self.screws = [screw for name, body in robot.bodies.items() for screw in _screws(name, body.joint)]
        self.columns: dict[str, list[int]] = {}
        """By joint."""
        for column, screw in enumerate(self.screws):
            self.columns.setdefault(screw.joint.name, []).append(column)
        self.turns = np.array([screw.turns for screw in self.screws], bool)
        self.units = np.where(self.turns, 1.0, self.size)
        self.above = {WORLD: np.zeros(len(self.screws), bool)}
        """By body, the freedoms that move it."""
        for name, body in robot.bodies.items():
            self.above[name] = self.above[body.parent].copy()
            self.above[name][self.columns[body.joint.name] if body.joint.kind != "fixed" else []] = True
        self.insides = [self.above[each.first.body] ^ self.above[each.second.body] for each in robot.closures]
        """For each closure, the freedoms in its loop. Any others move both its ends as one."""
        self.reaches = [self._reach(*each) for each in zip(robot.closures, self.insides)]
        self.start = Pose({name: np.eye(4) for name in self.columns}, np.zeros(len(self.screws)))

    def _reach(self, closure: Closure, inside: Array) -> float:
        """The size of its own loop, so that a finger's counts as much as a leg's."""
        spans = (self.screws[k].joint.place - closure.first.place for k in np.flatnonzero(inside & self.turns))
        reach = max((float(np.linalg.norm(span)) for span in spans), default=0.0)
        return reach if reach > REDUNDANT * self.size else self.size

    def value(self, pose: Pose, joint: str) -> float:
        (column,) = self.columns[joint]
        return float(pose.values[column] * self.units[column])

    def stepped(self, pose: Pose, step: Array) -> Pose:
        displacements = dict(pose.displacements)
        for column in np.flatnonzero(step):
            _, joint, axis, turns = self.screws[column]
            if turns:
                move = rigid.turned_at(joint.place, rigid.about(axis, step[column]))
            else:
                move = rigid.frame(axis * step[column] * self.size)
            displacements[joint.name] = displacements[joint.name] @ move
        return Pose(displacements, pose.values + step)

    def keyed(self) -> Pose:
        """The robot's keyframe."""
        step, others = np.zeros(len(self.screws)), {}
        for name, value in self.robot.keyframe.items():
            if name in self.columns and isinstance(value, float):
                step[self.columns[name]] = value / self.units[self.columns[name]]
            elif name in self.columns:
                others[name] = np.asarray(value)
        return self.stepped(Pose(self.start.displacements | others, self.start.values), step)

    def placed(self, pose: Pose) -> dict[str, Array]:
        """Each body's displacement."""
        bodies = {WORLD: np.eye(4)}
        for name, (parent, joint, _) in self.robot.bodies.items():
            bodies[name] = bodies[parent] if joint.kind == "fixed" else bodies[parent] @ pose.displacements[joint.name]
        return bodies

    def equations(self, pose: Pose) -> tuple[Array, Array, list[str]]:
        """The residuals, their Jacobian, and the constraint that each belongs to."""
        rates, residuals, rows, names = Rates(self, pose), list[float](), list[Array](), list[str]()
        for closure, inside, reach in zip(self.robot.closures, self.insides, self.reaches):
            for offset in {"ball": [], "hinge": [rigid.Z], "fixed": [rigid.X, rigid.Z]}[closure.kind] + [np.zeros(3)]:
                (start, own), (end, other) = (rates.of(site, reach * offset) for site in closure[2:])
                residuals.extend((end - start) / reach)
                rows.extend((other - own) * inside / reach)
                names += [closure.name] * 3
        for follower, leader, coefficients in self.robot.couplings:
            polynomial, row = Polynomial(coefficients), np.zeros(len(self.screws))
            led = self.value(pose, leader) if leader else 0.0
            row[self.columns[follower]] = 1.0
            if leader:
                row[self.columns[leader]] = -polynomial.deriv()(led)
            scale = np.linalg.norm(row * self.units)
            residuals.append((self.value(pose, follower) - polynomial(led)) / scale)
            rows.append(row * self.units / scale)
            names.append(follower)
        return np.array(residuals), np.reshape(rows, (len(rows), len(self.screws))), names

    def beyond(self, pose: Pose) -> dict[str, float]:
        """By how much each joint is past its limits, if it is, in radians or shares of the size."""
        excess = {}
        for column, (_, joint, _, _) in enumerate(self.screws):
            if joint.is_scalar and joint.limits:
                value = pose.values[column]
                excess[joint.name] = value - np.clip(value, *(np.array(joint.limits) / self.units[column]))
        return {name: float(value) for name, value in excess.items() if abs(value) > EXACT}

    def closed(self, pose: Pose, held: Collection[str] = (), is_limited: bool = False) -> tuple[Pose, float]:
        """The nearest pose that closes, by Gauss and Newton's method, and the largest residual that is left."""
        free = np.array([screw.joint.name not in held for screw in self.screws], bool)

        def correction(values: Array) -> Correction:
            nonlocal pose
            pose = self.stepped(pose, values - pose.values)  # a ball's turns compose, and do not add
            residuals, jacobian, _ = self.equations(pose)
            if is_limited and (excess := self.beyond(pose)):
                rows = np.eye(len(free))[[self.columns[name][0] for name in excess]]
                residuals, jacobian = np.append(residuals, list(excess.values())), np.vstack([jacobian, rows])
            miss, step = abs(residuals).max(initial=0.0), np.zeros(len(free))
            if miss >= LAST_DIGIT and free.any():
                left, singular, right = np.linalg.svd(jacobian[:, free], full_matrices=False)
                kept = singular > REDUNDANT
                step[free] = right[kept].T @ (left[:, kept].T @ residuals / singular[kept])
            return Correction(step, abs(step).max(initial=0.0), extras=miss)

        miss = newton(correction, pose.values, _MOST_STEPS, accuracy=NO_SIZE, longest=_LONGEST_STEP).extras
        return pose, float(miss)


class Rates:
    """Where points are in one pose, and their velocities for each freedom of the tree."""

    def __init__(self, loops: Loops, pose: Pose) -> None:
        self.loops, self.bodies = loops, loops.placed(pose)
        moved = [(self.bodies[screw.body], screw) for screw in loops.screws]
        self.axes = np.reshape([move[:3, :3] @ screw.axis for move, screw in moved], (-1, 3))
        self.places = np.reshape([rigid.carried(move, screw.joint.place) for move, screw in moved], (-1, 3))

    def of(self, site: Site, offset: Array | None = None) -> tuple[Array, Array]:
        """The offset is in the site's own axes."""
        loops = self.loops
        place = rigid.carried(
            self.bodies[site.body], site.place if offset is None else rigid.carried(site.frame, offset)
        )
        swung = np.cross(self.axes, place - self.places)
        return place, np.where(loops.turns, swung.T, loops.size * self.axes.T) * loops.above[site.body]

    def spin(self, body: str, axis: Array) -> Array:
        """About an axis that is given in the file's pose."""
        return self.axes @ self.bodies[body][:3, :3] @ axis * self.loops.turns * self.loops.above[body]


def _screws(body: str, joint: Joint) -> Iterator[Screw]:
    if joint.is_scalar:
        yield Screw(body, joint, joint.axis, joint.kind == "hinge")
    if joint.kind == "free":
        yield from (Screw(body, joint, axis, False) for axis in np.eye(3))
    if joint.kind in ("ball", "free"):
        yield from (Screw(body, joint, axis, True) for axis in np.eye(3))
