"""Poses at which a coordinate stops, such as limits and dead centres, as differentiable functions of the dimensions."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import kernel
from mechgraph.numerics.implicit import Dense, implicit_root
from mechgraph.numerics.linear import apply, largest, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.solver.equations import linearise
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

_ITERATIONS = 12
_LONGEST_STEP = 0.1


@kernel
def stops(plan: Plan, system: System, guesses: Array, rows: Array, inputs: Array) -> tuple[Array, Array]:
    """From (coordinates, poses): the poses at which `row @ q` stops as the first input moves, and which were found.

    Where a row is zero, the pose is that at the given value of the first input instead.
    """
    guesses = lax.stop_gradient(guesses)
    fixed = lax.stop_gradient(system)
    slopes = jnp.moveaxis(_linear(plan, fixed, guesses)[1], -1, 0)
    headings = jnp.linalg.svd(slopes)[2][:, -1].T

    equations = Dense(partial(_gaps, plan))

    def correction(q: Array) -> Correction:
        gaps, jacobian = equations.linearised(lax.stop_gradient((system, inputs)), q, (rows, headings))
        step = apply(pseudo_inverse(jacobian, ROUNDING), gaps)
        return Correction(step, largest(step[plan.looped]), extras=largest(gaps))

    blank = np.zeros(guesses.shape[1])
    root = newton(
        correction, guesses, _ITERATIONS, accuracy=0.0, longest=_LONGEST_STEP, is_done=blank > 0, extras=blank
    )
    found = root.extras < 1e-10
    return implicit_root(
        equations, (system, inputs), jnp.where(found, root.x, guesses), (found, (rows, headings))
    ), found


def _linear(plan: Plan, system: System, q: Array) -> tuple[Array, Array]:
    errors, jacobian = linearise(plan, plan.constraints, system.at(), list(q))
    return errors, jnp.concatenate([jacobian, system.drives[1:, :, None] + 0 * q])


def _gaps(plan: Plan, given: tuple[System, Array], q: Array, known: tuple[Array, Array]) -> Array:
    rows, headings = known
    (errors, jacobian), moves = _linear(plan, given[0], q), given[0].drives @ q - given[1]
    rates = (rows * pseudo_inverse(jnp.concatenate([jacobian, headings[None]]))[:, -1]).sum(axis=0)
    return jnp.concatenate([errors, moves[1:], jnp.where(rows.any(axis=0), rates, moves[0])[None]])
