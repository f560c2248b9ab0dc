"""Move two pivots of a bicycle's rocker, by gradient, so that its leverage falls evenly from 3.0 to 2.3."""

import jax
import numpy as np
from scipy.optimize import least_squares

import mechgraph as mg

jax.config.update("jax_enable_x64", True)

model, stroke = mg.load("bicycle"), np.linspace(0, 55, 12)
names, drawn = list(model.parameters), np.array(list(model.parameters.values()))
wanted = np.linspace(3.0, 2.3, len(stroke))


def leverage(values):
    """The rise of the axle for each millimetre that the shock is compressed."""
    parameters = dict(zip(names, values))
    full_length = jax.numpy.hypot(parameters["eye_x"] - 72, parameters["eye_y"] - 53)
    return -mg.velocity_ratio(mg.solve(model, full_length - stroke, parameters), "Axle.y")


@jax.jit
def misses_and_slopes(values):
    def misses(values):
        """The second part keeps the pivots near where they are drawn."""
        found = jax.numpy.append(leverage(values) - wanted, 1e-3 * (values - drawn))
        return found, found

    return jax.jacfwd(misses, has_aux=True)(values)[::-1]


best = least_squares(lambda x: misses_and_slopes(x)[0], drawn, lambda x: misses_and_slopes(x)[1], x_scale=10).x
tuned = model.with_parameters(**dict(zip(names, best.round(1).tolist())))
print(tuned.parameters)
for title, each in (("As drawn", model), ("Tuned", tuned)):
    print(title, -mg.velocity_ratio(mg.sweep(each, 5), "Axle.y")[::-1].round(2))
