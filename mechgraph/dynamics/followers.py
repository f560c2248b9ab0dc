"""How hard a cam must push its follower sideways, and the speed at which the follower leaves it."""

from typing import Annotated

import numpy as np

from mechgraph.analysis.motion import Motion, opened
from mechgraph.analysis.names import drive_number
from mechgraph.arithmetic import Array, namespace, root
from mechgraph.dynamics.balance import Balance
from mechgraph.dynamics.contacts import pressure, touches_of
from mechgraph.model.model import dimensions_at
from mechgraph.numerics.tolerances import NEGLIGIBLE, TINY
from mechgraph.solver.jacobians import SINGULAR, bordered, invert


def pressure_angles(motion: Motion) -> dict[str, Annotated[Array, "n"]]:
    """(n,) for each cam and curved slot: the angle from the curve's normal to the way in which the follower can move.

    That way is the one that it would take if the curve were raised with the inputs held, so a dwell has one too.
    """
    plan, (system, q, _, parameters) = opened(motion)
    layout, dimensions = plan.layout, dimensions_at(motion.model, parameters)
    if not (touches := touches_of(dimensions, {name: q[k] for name, k in layout.wheel_of.items()})):
        return {}
    inverse, growth = invert(plan, plan.stages, bordered(plan, system, q, system.drives[..., None]))
    xp, found = namespace(inverse), {}
    for number, touch in touches:
        row, weights = 2 * len(plan.loops) + sum(layout.relation_counts[:number]), layout.row(touch.sliding)
        moves = inverse[:, row] * touch.normal.real + inverse[:, row + 1] * touch.normal.imag
        sliding = abs(sum(weight * moves[k] for k, weight in weights.items()))
        found[touch.name] = xp.where(growth[next(iter(weights))] < SINGULAR, xp.arctan(sliding), np.pi / 2)
    return found


def lift_off_speeds(motion: Motion) -> dict[str, Annotated[Array, "n"]]:
    """(n,) for each cam: the least steady speed of the input at which the follower leaves it, friction aside.

    It is 0 where nothing holds the follower on, and `inf` where no speed throws it off. Other inputs are held.
    """
    plan = opened(motion)[0]
    if not plan.layout.topology.has_curves:
        return {}
    direction = np.eye(len(plan.inputs))[drive_number(motion.model, plan, motion.drive)]
    trial = 1.0 if plan.inputs[int(direction.argmax())].is_angle else opened(motion)[1].system.size
    with np.errstate(all="ignore"):
        balances = [Balance(motion, way * trial * direction) for way in (-1.0, 0.0, 1.0)]
        xp, found = balances[0].xp, {}
        for number, touch in touches_of(balances[0].dimensions, balances[0].actions.at.angles):
            if touch.only_pushes:  # dampers add a force in proportion to the speed, and inertia one to its square
                backward, held, forward = (pressure(number, touch, balance.frictionless) for balance in balances)
                first, second = (forward - backward) / 2, (forward + backward) / 2 - held
                divisor = root(discriminant := first**2 - 4 * held * second) - first
                leaves = (discriminant >= 0) & (divisor > NEGLIGIBLE**2 * abs(held) + TINY)
                speed = xp.where(leaves, 2 * held / xp.where(leaves, divisor, 1.0), np.inf)
                found[touch.name] = xp.where(held < 0, 0.0, speed * trial)
    return found
