"""The flywheel that holds an input's speed within a band, by Wittenbauer's method."""

import numpy as np

from mechgraph.analysis.motion import Motion, opened
from mechgraph.compiled.kernels import is_traced
from mechgraph.dynamics.forces import forces
from mechgraph.errors import InputError, NoSolutionError, blaming
from mechgraph.model.arithmetic import TURN, Array, namespace


def flywheel(cycle: Motion, speed: float, fluctuation: float) -> Array:
    """The inertia, in kg·m², to add at an input that a steady torque drives at this mean `speed`, in rad/s.

    `fluctuation` is the range of the speed over its mean. `cycle` goes evenly round whole turns, as a sweep does.
    """
    plan, _ = opened(cycle)
    with blaming(cycle.model._source):
        if len(plan.inputs) != 1 or not plan.inputs[0].is_angle or cycle.inputs.ndim != 1 or len(cycle) < 3:
            raise InputError("a flywheel needs one input that turns, and poses round its cycle. Give a sweep of that.")
        if not is_traced(speed, fluctuation) and not (speed and 0 < fluctuation < 2):
            raise InputError("a flywheel needs a speed, and a fluctuation over 0 and under 2, such as 0.05. Give both.")
        found, step = forces(cycle, speed), cycle.inputs[1] - cycle.inputs[0]
        if not is_traced(found):
            turns = step * len(cycle) / TURN
            if not found.ok.all() or np.ptp(np.diff(cycle.inputs)) > 1e-9 or abs(turns - round(turns)) > 1e-9:
                raise NoSolutionError(
                    "the poses do not go evenly round whole turns, clear of dead centres. Drive a crank."
                )
    xp, inertia, spare = namespace(found.efforts), found.inertia, found.efforts.mean() - found.efforts[:, 0]
    assert inertia is not None
    energy = step * (xp.cumsum(spare) - spare / 2) + inertia * speed**2 / 2  # kinetic, but for a constant
    fast, slow = (speed**2 * (1 + side * fluctuation / 2) ** 2 / 2 for side in (1, -1))
    return xp.maximum(((energy - inertia * fast).max() - (energy - inertia * slow).min()) / (fast - slow), 0.0)
