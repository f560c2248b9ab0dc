"""Which of a robot's joints to drive, so that each of its freedoms has one input."""

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.model.foreign.robots import simplifying
from mechgraph.model.foreign.robots.closing import REDUNDANT, Loops, Pose, Rates
from mechgraph.numerics.ranks import null_space

NUDGE = 0.1
"""In radians: to a pose that is near another, and is not singular."""

_WELL_PLACED = 0.1  # a passive joint is driven only if it moves by this share of the one that moves most
_TRIES = 6


def choose_inputs(loops: Loops, pose: Pose) -> tuple[list[str], list[str], float]:
    """Independent joints and cords, with the actuated ones first; and the ball and free joints that still move."""
    robot, joints = loops.robot, loops.robot.joints
    motions, near, slack = _motions(loops, pose)
    chosen: list[str] = []

    def hold(rate: Array) -> Array:
        """The motions that are left."""
        return motions - np.outer(motions @ rate, rate) / (rate @ rate)

    rates = Rates(loops, near)
    for name in robot.actuated:
        if name in robot.cords:
            (start, own), (end, other) = (rates.of(robot.sites[site]) for site in robot.cords[name].ends)
            rate = (end - start) @ (other - own) @ motions / (loops.size * (np.linalg.norm(end - start) or 1.0))
        elif name in joints:
            rate = motions[loops.columns[name][0]]
        else:
            continue
        if np.linalg.norm(rate) > REDUNDANT:
            motions = hold(rate)
            chosen.append(name)

    passive, added = _by_preference(loops), []
    columns = [loops.columns[name][0] for name in passive]
    while (speeds := np.linalg.norm(motions[columns], axis=1)).max(initial=0.0) > REDUNDANT:
        best = int(np.argmax(speeds > _WELL_PLACED * speeds.max()))
        motions = hold(motions[columns[best]])
        added.append(passive[best])
    balls = []
    while (speeds := np.linalg.norm(motions, axis=1)).max(initial=0.0) > _WELL_PLACED / len(loops.screws or [0]):
        motions = hold(motions[speeds.argmax()])
        balls.append(loops.screws[speeds.argmax()].joint.name)
    return chosen + [name for name in joints if name in added], list(dict.fromkeys(balls)), slack


def _motions(loops: Loops, pose: Pose) -> tuple[Array, Pose, float]:
    """A basis of the motions that are not idle, at a pose nearby; that pose; and the constraints' disagreement."""
    spins = list(simplifying.idle_spins(loops.robot))

    def at(pose: Pose) -> tuple[Array, float]:
        rates = Rates(loops, pose)
        rows = np.vstack([loops.equations(pose)[1], *(rates.spin(*spin) for spin in spins)])
        basis = null_space(rows, REDUNDANT)
        return basis, float(np.linalg.norm(rows @ basis, axis=0).max(initial=0.0))

    (basis, slack), random = at(pose), np.random.default_rng(0)
    if not (basis.size and (loops.robot.closures or loops.robot.couplings)):
        return basis, pose, slack
    for _ in range(_TRIES):
        step = basis @ random.normal(size=basis.shape[1])
        near, miss = loops.closed(loops.stepped(pose, NUDGE * step / abs(step).max()))
        if miss < REDUNDANT + 2 * abs(loops.equations(pose)[0]).max():
            basis, other = at(near)
            return basis, near, max(slack, other)
    return basis, pose, slack


def _by_preference(loops: Loops) -> list[str]:
    """The passive hinges and slides. One that rests on its stop or has a stiff spring is the likeliest to be still."""
    robot = loops.robot
    followers = {coupling.follower for coupling in robot.couplings}
    leaders = {coupling.leader for coupling in robot.couplings}
    passive = [joint for joint in robot.joints.values() if joint.is_scalar and joint.name not in robot.actuated]
    if robot.actuated:
        passive.sort(key=lambda joint: (0.0 not in (joint.limits or ()), -joint.spring.stiffness))
    return [
        joint.name for joint in sorted(passive, key=lambda joint: (joint.name in followers, joint.name not in leaders))
    ]
