"""Planar loops whose axes a file has rounded, as by writing 1.57 for a right angle. As they stand, they cannot move."""

from dataclasses import replace

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.model.foreign.robots import rigid
from mechgraph.model.foreign.robots.closing import Loops
from mechgraph.model.foreign.robots.robot import Closure, Robot, some
from mechgraph.numerics.tolerances import ROUNDING

_NEARLY_PARALLEL = 5e-3  # radians: three times the error in 3.14


def aligned(robot: Robot) -> Robot:
    """With nearly parallel hinges made parallel, and slides square to them, in each loop that this sets free."""
    loops, leaders, changed = Loops(robot), list[Array](), list[str]()
    for number, inside in enumerate(loops.insides):
        bodies = [screw.body for screw, is_in in zip(loops.screws, inside) if is_in and screw.joint.is_scalar]
        trial, names = _trial(robot, number, bodies, leaders)
        if names and _rank(trial, number) < _rank(robot, number):
            robot = trial
            changed += names
    if changed:
        robot.notes.append(f"The axes of {some(changed)} are turned by under 0.3°, so that their loops are planar.")
    return robot


def _trial(robot: Robot, number: int, bodies: list[str], leaders: list[Array]) -> tuple[Robot, list[str]]:
    """One loop aligned, and the joints that this changes. The `leaders` are the directions that have been met."""
    trial, names = replace(robot, bodies=dict(robot.bodies), closures=list(robot.closures)), []
    normals: list[Array] = []
    for name in sorted(bodies, key=lambda name: robot.bodies[name].joint.kind == "slide"):
        joint = robot.bodies[name].joint
        axis = joint.axis
        if joint.kind == "hinge":
            normals.append(axis := _along(axis, leaders))
        elif normals and abs(lean := axis @ normals[0]) < _NEARLY_PARALLEL:
            axis = (axis - lean * normals[0]) / np.sqrt(1 - lean**2)
        if abs(axis - joint.axis).max() > ROUNDING:
            trial.bodies[name] = robot.bodies[name]._replace(joint=replace(joint, axis=axis))
            names.append(joint.name)
    if (closure := robot.closures[number]).kind == "hinge":
        ends = [
            end._replace(frame=rigid.frame(end.place, rigid.z_onto(_along(end.frame[:3, 2], leaders))))
            for end in closure[2:]
        ]
        trial.closures[number] = Closure(closure.name, "hinge", *ends)
        if any(abs(end.frame[:3, 2] - old.frame[:3, 2]).max() > ROUNDING for end, old in zip(ends, closure[2:])):
            names.append(closure.name)
    return trial, names


def _along(axis: Array, leaders: list[Array]) -> Array:
    for leader in leaders:
        if np.linalg.norm(np.cross(axis, leader)) < _NEARLY_PARALLEL:
            return leader * np.sign(axis @ leader)
    leaders.append(axis)
    return axis


def _rank(robot: Robot, number: int) -> int:
    """Of one loop's equations, in a random pose in which it is cut and joined again. A planar loop stays planar."""
    loops, closure = Loops(robot), robot.closures[number]
    pose = loops.stepped(loops.start, np.random.default_rng(0).normal(size=len(loops.screws)))
    first, second = (loops.placed(pose)[end.body] for end in closure[2:])
    joined = closure._replace(
        second=closure.second._replace(frame=np.linalg.solve(second, first @ closure.first.frame))
    )
    return int(
        np.linalg.matrix_rank(Loops(replace(robot, closures=[joined], couplings=[])).equations(pose)[1], ROUNDING)
    )
