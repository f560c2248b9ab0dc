"""Size a crank-rocker for a swing of 70° and a time ratio of 1.2 with optax, from a design that does not assemble."""

import jax
import jax.numpy as jnp
import optax

import mechgraph as mg

jax.config.update("jax_enable_x64", True)
model, turn = mg.load("crank_rocker"), jnp.linspace(0, 2 * jnp.pi, 36)


def loss(lengths):
    found = mg.extremes(model, "rocker", lengths)
    miss = (jnp.degrees(found.stroke) / 70 - 1) ** 2 + (found.time_ratio / 1.2 - 1) ** 2
    tight = jnp.minimum(mg.margin(model, turn, lengths).min() - 0.1, 0.0)  # sin² μ under 0.1, or no assembly
    return jnp.where(found.turns_fully, miss, 1.0) + tight**2


@jax.jit
def step(lengths, state):
    value, gradient = jax.value_and_grad(loss)(lengths)
    updates, state = optimiser.update(gradient, state)
    return optax.apply_updates(lengths, updates), state, value


lengths = {"crank": jnp.float64(2.8), "coupler": jnp.float64(3.5), "rocker": jnp.float64(2.5)}
optimiser = optax.adam(0.03)
state = optimiser.init(lengths)
for _ in range(300):
    lengths, state, value = step(lengths, state)
print({name: round(float(length), 4) for name, length in lengths.items()}, f"loss {value:.1e}")
