"""From a robot as its file has it to one that is closed, with an input for each of its freedoms."""

from typing import NamedTuple

from mechgraph.limits import MOST_LINKS, at_most
from mechgraph.model.foreign.robots import simplifying
from mechgraph.model.foreign.robots.aligning import aligned
from mechgraph.model.foreign.robots.assembling import assembled
from mechgraph.model.foreign.robots.closing import Loops
from mechgraph.model.foreign.robots.driving import choose_inputs
from mechgraph.model.foreign.robots.robot import Robot, some
from mechgraph.numerics.tolerances import ROUNDING


class Settled(NamedTuple):
    robot: Robot
    """Closed, with each joint counting from that pose."""
    inputs: list[str]
    """Joints and cords."""
    starts: dict[str, float]
    """Of any joints that do not start at 0."""
    is_rounded: bool
    """Whether redundant constraints disagree a little."""


def settled(robot: Robot) -> Settled:
    simplifying.drop_curved_racks(robot)
    simplifying.drop_jamming_limits(robot)
    simplifying.hold_loose_bodies(robot)
    simplifying.join_gimbals(robot)
    freedoms = sum({"free": 6, "ball": 3}.get(joint.kind, 1) for joint in robot.joints.values())
    at_most(freedoms, MOST_LINKS, "freedoms in its tree", "Take the mechanism in parts.")
    robot, starts = assembled(aligned(robot))
    robot = simplifying.lock_joints(robot)
    inputs, balls, slack = choose_inputs(loops := Loops(robot), loops.start)
    if balls:
        robot = robot.with_gimbals(balls)
        robot.notes.append(f"So that it can be driven, each of these has become a chain of joints: {some(balls)}.")
        inputs, _, slack = choose_inputs(loops := Loops(robot), loops.start)
    added, spare = [name for name in inputs if name not in robot.actuated], [*robot.actuated]
    if added and not robot.actuated:
        robot.notes.append(f"The file drives no joint, so the inputs are taken to be {some(added)}.")
    elif added:
        robot.notes.append(
            f"The actuators leave it free to move, so these are inputs too, and stay still unless they are driven: "
            f"{some(added)}."
        )
    if spare := [name for name in spare if name not in inputs]:
        robot.notes.append(f"These are actuated, but are no inputs, since the rest fix their motion: {some(spare)}.")
    return Settled(
        robot, inputs, {name: value for name, value in starts.items() if abs(value) > ROUNDING}, slack > ROUNDING
    )
