"""The pose in which a robot is drawn, and that in which it starts. Its file's pose may be open, or past a limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from mechgraph.errors import InputError
from mechgraph.model.foreign.robots import rigid
from mechgraph.model.foreign.robots.closing import REDUNDANT, Loops, Pose
from mechgraph.model.foreign.robots.driving import NUDGE, choose_inputs
from mechgraph.model.foreign.robots.robot import Body, Robot, Site, some
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING

_NEARLY_CLOSED = 0.02
"""A gap of this share of a loop is a slip in the file, which MuJoCo's soft constraints would take up."""
_GUESSES = 6
_STAGE = 0.04  # radians: short enough not to step over the gap between two circuits


def assembled(robot: Robot) -> tuple[Robot, dict[str, float]]:
    """The robot in a closed pose, from which its joints then count; and their values at the start, if that is another.

    The drawing is on the same circuit as the start, with as many inputs as can be at their values in the file.
    """
    loops = Loops(robot)
    residuals, _, names = loops.equations(loops.start)
    gaps = [name for name, residual in zip(names, residuals) if abs(residual) > ROUNDING]
    if not gaps and not loops.beyond(loops.start):
        return robot, {}
    start = _within_limits(loops, closed := _closed(loops, gaps) if gaps else loops.start)
    inputs = [name for name in choose_inputs(loops, start)[0] if name in loops.columns]
    drawn, scalars = _returned(loops, start, inputs), [name for name, joint in robot.joints.items() if joint.is_scalar]
    if not gaps and all(abs(loops.value(drawn, name)) < DISTINCT for name in scalars):
        drawn = loops.start
    elif not gaps:
        robot.notes.append("The file's pose does not lead to that start, so it is drawn in one that does.")
    for name in inputs:
        if abs(value := loops.value(drawn, name)) > NEGLIGIBLE:
            shift = f"{math.degrees(value):.6g}°" if robot.joints[name].kind == "hinge" else f"{value:.6g} m"
            robot.notes.append(f"{name} cannot be driven to its value in the file's pose, so it counts from {shift}.")
    starts = {name: loops.value(start, name) - loops.value(drawn, name) for name in scalars}
    is_moved = start is not closed or loops.beyond(drawn)
    return robot if drawn is loops.start else _redrawn(loops, drawn), starts if is_moved else {}


def _closed(loops: Loops, gaps: list[str]) -> Pose:
    pose, notes = _best_guess(loops), loops.robot.notes
    residuals, _, names = loops.equations(pose)
    if (miss := abs(residuals).max()) > _NEARLY_CLOSED:
        raise InputError(
            f"no pose was found that meets the constraint '{names[abs(residuals).argmax()]}'. "
            "Check its anchors and the lengths in its loop, or give the file a pose that nearly closes."
        )
    notes.append(f"The file's pose does not meet the constraints {some(gaps)}, so the joints are moved to do so.")
    if left := [name for name, residual in zip(names, residuals) if abs(residual) > NEGLIGIBLE]:
        notes.append(
            f"No joint can take up the last of the gap at {some(left)}, {miss:.2g} of the loop's size, "
            "so the two ends are put together."
        )
    return pose


def _best_guess(loops: Loops) -> Pose:
    """The first that closes with its passive joints in their ranges, or else the one that comes nearest."""
    tries: list[tuple[float, int, Pose]] = []
    already = loops.beyond(loops.start).keys()
    for guess, held in _guesses(loops):
        pose, miss = loops.closed(guess, held)
        beyond = len(loops.beyond(pose).keys() - already)
        if miss < NEGLIGIBLE and (not beyond or abs(pose.values).max() < NUDGE):
            return pose
        tries.append((max(miss, NEGLIGIBLE), beyond, pose))
    least = min(miss for miss, _, _ in tries)
    near = [each for each in tries if each[0] <= 2 * least]
    return min(near, key=lambda each: each[1])[2]


def _guesses(loops: Loops) -> Iterator[tuple[Pose, Sequence[str]]]:
    """Each with the joints to hold. A keyframe shows which assembly is meant, if the file's pose is far from any."""
    robot, random = loops.robot, np.random.default_rng(0)
    if robot.keyframe and abs(loops.equations(loops.start)[0]).max() > _NEARLY_CLOSED:
        yield loops.keyed(), robot.actuated
    passive = np.array([screw.joint.name not in robot.actuated for screw in loops.screws], bool)
    for held in (robot.actuated, []) if robot.actuated else ([],):
        yield loops.start, held
        for number in range(1, _GUESSES + 1):  # a stretched limb has no slope to follow
            step = number / _GUESSES * random.normal(size=len(passive)) * passive * np.where(loops.turns, 1, NUDGE)
            yield loops.stepped(loops.start, step), held


def _allowed(loops: Loops, pose: Pose) -> float:
    """The residual that counts as closed, near a pose that is as closed as it can be."""
    return max(3 * abs(loops.equations(pose)[0]).max(initial=0.0), NEGLIGIBLE)


def _within_limits(loops: Loops, pose: Pose) -> Pose:
    """The same pose if it keeps the limits, and otherwise one that does. A limit that none keeps is left out."""
    robot, allowed = loops.robot, max(_allowed(loops, pose), REDUNDANT)
    while beyond := loops.beyond(pose):
        for guess, is_keyed in _guesses_within(loops, pose):
            start, miss = loops.closed(guess, is_limited=True)
            if miss <= allowed:
                place = "at its first keyframe" if is_keyed else "in a pose that is within them"
                robot.notes.append(f"The file's pose is past the limits of {some(beyond)}, so it starts {place}.")
                if is_keyed and (others := robot.left_out.pop("keyframes")[1:]):
                    robot.left_out["the other keyframes"] = others
                return start
        stuck = list(loops.beyond(start) or beyond)
        for name in [name for name in stuck if name not in robot.actuated] or stuck:
            robot.joints[name].limits = None
            robot.left_out["limits that no pose was found to meet"].append(name)
    return pose


def _guesses_within(loops: Loops, pose: Pose) -> Iterator[tuple[Pose, bool]]:
    """The keyframe, the pose itself, and that with its stray joints in mid-range. Each says if it is the keyframe."""
    if loops.robot.keyframe:  # its numbers are rounded, and the joints that will be inputs should keep them
        inputs = choose_inputs(loops, loops.closed(loops.keyed(), loops.robot.actuated)[0])[0]
        yield loops.closed(loops.keyed(), inputs)[0], True
    yield pose, False
    step, joints = np.zeros(len(loops.screws)), loops.robot.joints
    for name, excess in loops.beyond(pose).items():
        (column,), (low, high) = loops.columns[name], joints[name].limits or (0.0, 0.0)
        step[column] = -excess - math.copysign(min((high - low) / loops.units[column], math.pi) / 2, excess)
    yield loops.closed(loops.stepped(pose, step), choose_inputs(loops, pose)[0])[0], False


def _returned(loops: Loops, pose: Pose, inputs: Sequence[str]) -> Pose:
    """With the inputs driven back to their values in the file: all together, or else each that can be."""
    allowed = _allowed(loops, pose)
    is_looped = abs(loops.equations(pose)[1]).max(axis=0, initial=0.0) > NEGLIGIBLE

    def driven(pose: Pose, names: Sequence[str]) -> Pose | None:
        step = -pose.values * [screw.joint.name in names for screw in loops.screws]
        stages = math.ceil(abs(step * is_looped).max() / _STAGE) if loops.robot.closures else 1
        stages = min(max(stages, 1), round(math.tau / _STAGE))
        for _ in range(stages if step.any() else 0):
            pose, miss = loops.closed(loops.stepped(pose, step / stages), inputs)
            if miss > allowed:
                return None
        return pose

    if together := driven(pose, inputs):
        return together
    for name in inputs:
        pose = driven(pose, [name]) or pose
    return pose


def _redrawn(loops: Loops, pose: Pose) -> Robot:
    """The same robot, with this as its file's pose."""
    robot, moves = loops.robot, loops.placed(pose)
    values = {name: loops.value(pose, name) for name, joint in robot.joints.items() if joint.is_scalar}

    def moved(site: Site) -> Site:
        return Site(site.body, moves[site.body] @ site.frame)

    bodies = {}
    for name, (parent, joint, own) in robot.bodies.items():
        value, move = values[joint.name] if joint.is_scalar else 0.0, moves[name]
        joint = replace(
            joint,
            place=rigid.carried(move, joint.place),
            axis=move[:3, :3] @ joint.axis,
            limits=joint.limits and (joint.limits[0] - value, joint.limits[1] - value),
            spring=replace(joint.spring, rest=joint.spring.rest - value),
        )
        bodies[name] = Body(parent, joint, move @ own)
    closures, couplings = [], []
    for closure in robot.closures:
        first, second = moved(closure.first), moved(closure.second)
        closures.append(closure._replace(first=first, second=Site(second.body, first.frame)))
    for coupling in robot.couplings:
        shifted = Polynomial(coupling.polynomial)(Polynomial([values.get(coupling.leader or "", 0.0), 1.0]))
        couplings.append(coupling._replace(polynomial=[0.0, *shifted.coef[1:]]))
    return replace(
        robot,
        bodies=bodies,
        sites={name: moved(site) for name, site in robot.sites.items()},
        lumps={name: [lump.moved(moves[name]) for lump in lumps] for name, lumps in robot.lumps.items()},
        closures=closures,
        couplings=couplings,
        keyframe={},
    )
