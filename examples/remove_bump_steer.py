"""Move a suspension's hard points until the wheel no longer steers as it rises, by gradient."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import least_squares

import mechgraph as mg

jax.config.update("jax_enable_x64", True)

corner = mg.load("double_wishbone")
inputs = np.column_stack([np.linspace(212, 352, 15), np.zeros(15)])  # the axle's height, with the rack held
free = ["tie_y", "tie_z"]  # the tie rod's inner ball


def toe(values):
    """In degrees: the axle's angle from y toward x, seen from above."""
    motion = mg.solve(corner, inputs, dict(zip(free, values)))
    axle = motion.points["AXLE"] - motion.points["HUB"]
    return jnp.degrees(jnp.arctan2(axle[:, 0], axle[:, 1]))


def change(values):
    angles = toe(values)
    return angles - angles.mean()


start = np.array([corner.parameters[name] for name in free])
best = least_squares(change, start, jax.jacfwd(change))
design = corner.with_parameters(**dict(zip(free, best.x)))

# `events` finds the true extremes of the toe, between the samples as well as at them.
before, after = (np.degrees(mg.events(model, "HUB-AXLE.yx", circuit=0).cycles[0].stroke) for model in (corner, design))
print(f"The inner ball moves from y, z = {start.round(1)} to {best.x.round(1)} mm.")
print(f"Over 140 mm of bump, the toe changes by {after:.3f}°, where it changed by {before:.3f}°.")
assert after < before / 10
