"""Size the crank of a triad-driven six-bar for a given swing, by Newton's method on exact gradients."""

import jax
import jax.numpy as jnp

import mechgraph as mg

jax.config.update("jax_enable_x64", True)

model = mg.load("stephenson_triad")
inputs = jnp.linspace(0, 2 * jnp.pi, 360)


@jax.jit
@jax.value_and_grad
def swing(crank):
    return jnp.degrees(jnp.ptp(mg.solve(model, inputs, {"crank": crank}).angles["right"]))


crank = 0.5
for _ in range(4):
    value, slope = swing(jnp.float64(crank))
    print(f"crank {crank:.9f} swings the output by {value:.9f}°")
    crank -= (value - 25) / slope
