"""Poses at which a coordinate stops, such as limits and dead centres, as differentiable functions of the dimensions."""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.compiled.kernels import kernel
from mechgraph.compiled.linear import apply, largest, pseudo_inverse
from mechgraph.model.arithmetic import Array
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

    def improve(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        gaps, jacobian = _linearised(plan, (fixed, lax.stop_gradient(inputs)), rows, headings, state[0])
        step = apply(pseudo_inverse(jacobian, 1e-12), gaps)
        return state[0] - step / jnp.maximum(1.0, largest(step[plan.looped]) / _LONGEST_STEP), largest(gaps)

    q, gaps = lax.fori_loop(0, _ITERATIONS, improve, (guesses, 0 * guesses[0]))
    found = gaps < 1e-10
    return _implicit(plan, (system, inputs), rows, headings, jnp.where(found, q, guesses), found), found


def _linear(plan: Plan, system: System, q: Array) -> tuple[Array, Array]:
    errors, jacobian = linearise(plan, plan.constraints, system.at(), list(q))
    return errors, jnp.concatenate([jacobian, system.drives[1:, :, None] + 0 * q])


def _gaps(plan: Plan, given: tuple[System, Array], rows: Array, headings: Array, q: Array) -> Array:
    (errors, jacobian), moves = _linear(plan, given[0], q), given[0].drives @ q - given[1]
    rates = (rows * pseudo_inverse(jnp.concatenate([jacobian, headings[None]]))[:, -1]).sum(axis=0)
    return jnp.concatenate([errors, moves[1:], jnp.where(rows.any(axis=0), rates, moves[0])[None]])


def _linearised(plan: Plan, given: tuple[System, Array], rows: Array, headings: Array, q: Array) -> tuple[Array, Array]:
    def along(direction: Array) -> tuple[Array, Array]:
        return jax.jvp(partial(_gaps, plan, given, rows, headings), (q,), (direction[:, None] + 0 * q,))

    return jax.vmap(along, out_axes=(None, 1))(jnp.eye(plan.width))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(plan: Plan, given: tuple[System, Array], rows: Array, headings: Array, q: Array, found: Array) -> Array:
    return q


@_implicit.defjvp
def _implicit_jvp(plan: Plan, primals: Sequence, tangents: Sequence) -> tuple[Array, Array]:
    """As for any pose, but with the condition of stopping in the place of the input."""
    (given, rows, headings, _, found), q = primals, _implicit(plan, *primals)
    change = jax.jvp(lambda given: _gaps(plan, given, rows, headings, q), (given,), (tangents[0],))[1]
    inverse = pseudo_inverse(_linearised(plan, given, rows, headings, q)[1], jnp.where(found, 1e-12, 1.0))
    return q, -apply(inverse, change) * found
