"""The flywheel that holds an input's speed within a band, by Wittenbauer's method."""

import math

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, motion_of, opened
from mechgraph.arithmetic import TURN, Array, namespace
from mechgraph.compiled.kernels import is_traced, without_derivatives
from mechgraph.dynamics.forces import forces
from mechgraph.errors import InputError, NoSolutionError, blaming
from mechgraph.model.model import source_of
from mechgraph.numerics.interpolation import summit
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.assembly import anchor_at
from mechgraph.solver.circuit import POSES_PER_TURN
from mechgraph.solver.jacobians import growth_at
from mechgraph.solver.poses import solve_poses

_FEWEST_POSES = 360
_UNEVEN = "the poses do not go evenly round whole turns, clear of dead centres. Drive a crank."


def flywheel(cycle: Motion, speed: float, fluctuation: float) -> Array:
    """The inertia, in kg·m², to add at an input that a steady torque drives at this mean `speed`, in rad/s.

    `fluctuation` is the range of the speed over its mean. `cycle` goes evenly round whole turns, as a sweep does.
    More poses are put between its own where the motion needs them.
    """
    plan, _ = opened(cycle)
    with blaming(source_of(cycle.model)):
        if len(plan.inputs) != 1 or not plan.inputs[0].is_angle or cycle.inputs.ndim != 1 or len(cycle) < 3:
            raise InputError("a flywheel needs one input that turns, and poses round its cycle. Give a sweep of that.")
        if not is_traced(speed, fluctuation) and not (speed and 0 < fluctuation < 2):
            raise InputError("a flywheel needs a speed, and a fluctuation over 0 and under 2, such as 0.05. Give both.")
        if not is_traced(cycle.inputs):
            turns = (cycle.inputs[1] - cycle.inputs[0]) * len(cycle) / TURN
            if np.ptp(np.diff(cycle.inputs)) > NEGLIGIBLE or abs(turns - round(turns)) > NEGLIGIBLE:
                raise NoSolutionError(_UNEVEN)
        poses = _finer(cycle)
        found, step = forces(poses, speed), poses.inputs[1] - poses.inputs[0]
        if not is_traced(found) and not (cycle.ok.all() and poses.ok.all() and np.isfinite(found.efforts).all()):
            raise NoSolutionError(_UNEVEN)
    xp, inertia, spare = namespace(found.efforts), found.inertia, found.efforts.mean() - found.efforts[:, 0]
    assert inertia is not None
    # The trapezium rule with its end correction. This is the kinetic energy, but for a constant.
    work = step * (xp.cumsum(spare) - spare / 2 - (xp.roll(spare, -1) - xp.roll(spare, 1)) / 24)
    energy = work + inertia * speed**2 / 2
    fast, slow = (speed**2 * (1 + side * fluctuation / 2) ** 2 / 2 for side in (1, -1))
    return xp.maximum((summit(energy - inertia * fast) + summit(inertia * slow - energy)) / (fast - slow), 0.0)


def _finer(cycle: Motion) -> Motion:
    """The same cycle, with enough poses for the model's fastest link."""
    plan, (system, q, _, parameters) = opened(cycle)
    mechanism = mechanism_of(cycle.model)
    fastest = mechanism.circuit(0).fastest_link[1] if plan.geared else 1.0
    count = max(_FEWEST_POSES, math.ceil(fastest) * 2 * POSES_PER_TURN)
    if len(cycle) >= count:
        return cycle
    inputs = cycle.inputs[0] + (cycle.inputs[1] - cycle.inputs[0]) * len(cycle) / count * np.arange(count)
    fixed, q = without_derivatives((system, q))
    first = q[:, growth_at(plan, fixed, q).argmin()]  # the pose that is furthest from singular
    poses = solve_poses(plan, system, anchor_at(plan, fixed, first)._replace(winds=False), inputs[None])
    return motion_of(mechanism, plan, system, poses, inputs[None], parameters=parameters)
