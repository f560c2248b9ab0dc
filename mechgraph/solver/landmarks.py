"""Limits, dead centres and poses on stops, as differentiable functions of the dimensions."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import kernel
from mechgraph.model.topology import Quantity
from mechgraph.numerics.implicit import Dense, implicit_root
from mechgraph.numerics.linear import apply, largest, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import ROUNDING, SOLVED
from mechgraph.solver.equations import linearise
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.stops import stops_near
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

_ITERATIONS = 12
_LONGEST_STEP = 0.1

LIMIT, DEAD_CENTRE, AT_INPUT, ON_STOP = range(4)
"""What can mark a pose out. `ON_STOP + k` is for stop k."""


@kernel
def landmarks(
    static: tuple[Plan, Quantity], system: System, guesses: Array, marks: Array, inputs: Array
) -> tuple[Array, Array]:
    """The poses near some guesses that have these marks as the first input moves, and which were found.

    A limit is one of the quantity in `static`. The other inputs are held at `inputs`.
    """
    plan, guesses = static[0], lax.stop_gradient(guesses)
    slopes = jnp.moveaxis(_linear(plan, lax.stop_gradient(system), guesses)[1], -1, 0)
    known, equations = (marks, jnp.linalg.svd(slopes)[2][:, -1].T, guesses), Dense(partial(_gaps, *static))

    def correction(q: Array) -> Correction:
        gaps, jacobian = equations.linearised(lax.stop_gradient((system, inputs)), q, known)
        step = apply(pseudo_inverse(jacobian, ROUNDING), gaps)
        return Correction(step, largest(step[plan.looped]), extras=largest(gaps))

    blank, never = np.zeros(guesses.shape[1]), np.zeros(guesses.shape[1], bool)
    root = newton(
        correction, guesses, _ITERATIONS, accuracy=0.0, longest=_LONGEST_STEP, is_done=never, extras=blank, traced=True
    )
    found = root.extras < SOLVED
    return implicit_root(equations, (system, inputs), jnp.where(found, root.x, guesses), (found, known)), found


def _linear(plan: Plan, system: System, q: Array) -> tuple[Array, Array]:
    errors, jacobian = linearise(plan, plan.constraints, system.at(), list(q))
    return errors, jnp.concatenate([jacobian, system.drives[1:, :, None] + 0 * q])


def _gaps(plan: Plan, output: Quantity, given: tuple[System, Array], q: Array, known: tuple[Array, ...]) -> Array:
    (system, inputs), (marks, headings, guesses) = given, known
    (errors, jacobian), moves = _linear(plan, system, q), system.drives @ q - inputs
    tangent = pseudo_inverse(jnp.concatenate([jacobian, headings[None]]))[:, -1]
    rate = jax.jvp(Gauge(plan, system, output).at, (q,), (tangent,))[1]
    conditions = [rate, system.drives[0] @ tangent, moves[0], *stops_near(plan, system, guesses[:, 0]).clearances(q)]
    return jnp.concatenate([errors, moves[1:], jnp.take_along_axis(jnp.stack(conditions), marks[None], axis=0)])
