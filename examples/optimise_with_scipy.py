"""Make a coupler point run straight for half a turn with SciPy, keeping the transmission angle over 35°."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import mechgraph as mg

jax.config.update("jax_enable_x64", True)
model, names = mg.load("crank_rocker"), ("ground", "coupler", "rocker")
stroke, turn = np.linspace(np.pi / 2, 3 * np.pi / 2, 30), np.linspace(0, 2 * np.pi, 36, endpoint=False)


def crookedness(lengths):
    path = mg.solve(model, stroke, dict(zip(names, lengths))).points["P"]
    return jnp.log(jnp.linalg.eigvalsh(jnp.cov(path.T))[0])  # the variance across the best line


def room(lengths):
    return mg.margin(model, turn, dict(zip(names, lengths))) - np.sin(np.radians(35)) ** 2


found = minimize(
    jax.jit(jax.value_and_grad(crookedness)),
    [model.parameters[name] for name in names],
    jac=True,
    method="SLSQP",
    bounds=[(1.5, 6)] * 3,
    constraints={"type": "ineq", "fun": room, "jac": jax.jit(jax.jacfwd(room))},
)
print(dict(zip(names, found.x.round(4).tolist())), f"off the line by {np.exp(found.fun / 2):.4f} (rms)")
