"""Following a mechanism's curve of poses by arc length, in steps that cannot change branch.

The step is set by how much the Jacobian changes over it: the eigenvalues of E = J⁺ΔJ are the step over the distance
to each nearby singularity, whatever the scale of the links. So the walker slows as two branches come close, and takes
the tight turn between them. Where they truly cross, at a change point, it leaps straight over, and the leap counts
only if the loops close in the middle of it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.compiled.linear import apply, largest, product, pseudo_inverse
from mechgraph.model.arithmetic import Array
from mechgraph.solver.equations import tolerance
from mechgraph.solver.general import Constraints

KNOTS = 64
LONGEST_STEP = 0.4
_SHORTEST_STEP = 1e-8  # a dead centre is then within 1e-16 in the input
_STRAIN_AIM, _STRAIN_LIMIT = 0.38, 0.7  # a strain of 1 would reach a singularity
_LEAP_FROM = 5e-4  # a cubic spans three times this to 1e-13, and its ends are no less accurate
_MOST_CORRECTIONS = 8


class Correction(NamedTuple):
    q: Array
    jacobian: Array
    inverse: Array
    """Of the Jacobian with the border below it. Its last column is the tangent."""
    converged: Array


def correct(constraints: Constraints, q: Array, border: Array, accuracy: Array) -> Correction:
    """Newton's method, leaving `border @ q` as it is. The border has one row for each degree of freedom."""
    rows = len(constraints.matrix)

    def improve(state: tuple[Array, Correction]) -> tuple[Array, Correction]:
        iteration, (q, _, _, converged) = state
        errors, jacobian = constraints.linearised(q)
        inverse = pseudo_inverse(jnp.concatenate([jacobian, border]))
        exact = converged | (largest(errors) <= 1e-16 * (4 + largest(q)))
        step = jnp.where(exact, 0.0, apply(inverse[:, :rows], errors))
        length = largest(step * constraints.looped)
        converged = exact | (length <= accuracy)
        converged &= ~constraints.may_disagree | (
            largest(errors - apply(jacobian, step)) <= tolerance(q) + 10 * length**2
        )
        return iteration + 1, Correction(q - step, jacobian, inverse, converged)

    def unfinished(state: tuple[Array, Correction]) -> Array:
        return (state[0] < _MOST_CORRECTIONS) & ~state[1].converged

    blank = jnp.zeros((rows, len(q))), jnp.zeros((len(q), rows + len(border)))
    return lax.while_loop(unfinished, improve, (0, Correction(q, *blank, jnp.array(False))))[1]


def traces(inverse: Array, change: Array) -> tuple[Array, Array]:
    """The sum of the eigenvalues of J⁺·change, and of their squares."""
    relative = product(inverse[:, : len(change)], change)
    return relative.trace(), (relative * relative.swapaxes(0, 1)).sum(axis=(0, 1))


class Walker(NamedTuple):
    q: Array
    tangent: Array
    """Of unit length over the coordinates that stand in loops."""
    bend: Array
    jacobian: Array
    step: Array
    """The next step to try. Zero before the first, when the tangent is only a heading."""
    leap: Array
    """The length of a leap to try first, or zero."""
    stuck: Array


def walker_at(constraints: Constraints, q: Array, heading: Array) -> Walker:
    """A walker at a regular pose, to set off in the sense of `heading`."""
    rows = len(constraints.matrix)
    zero = q[0] * 0
    return Walker(q, heading, q * 0, zero + (q * 0)[None].repeat(rows, axis=0), zero, zero, zero > 0)


class Knots(NamedTuple):
    """The first `count` rows are poses along the curve."""

    q: Array
    tangent: Array
    leapt: Array
    """Whether the step to this knot leapt over a change point."""
    count: Array


def walk(constraints: Constraints, held: Array, walker: Walker, watch: Array, goal: Array) -> tuple[Walker, Knots]:
    """Take up to `KNOTS` steps with `held @ q` fixed, until `watch @ q` passes `goal`.

    The walker stops short where the watched value would turn back, which for an input is a dead centre. With a zero
    `watch` it goes on through them.
    """

    def record(walker: Walker, leapt: Array) -> Array:
        return jnp.concatenate([walker.q, walker.tangent, jnp.asarray(leapt, float)[None]])

    def take_step(state: tuple[Walker, Array, Array]) -> tuple[Walker, Array, Array]:
        before, table, count = state
        after, moved = _attempt(constraints, held, before, watch)
        row = jnp.where(before.step == 0, 0, count)  # a failed step is overwritten by the next
        table = lax.dynamic_update_index_in_dim(table, record(after, before.leap > 0), row, 0)
        return after, table, jnp.where(moved, row + 1, count)

    def unfinished(state: tuple[Walker, Array, Array]) -> Array:
        walker, _, count = state
        return (count < KNOTS) & ~walker.stuck & ((count < 2) | ((watch * walker.q).sum() < goal))

    table = jnp.tile(record(walker, False), (KNOTS, 1))
    walker, table, count = lax.while_loop(unfinished, take_step, (walker, table, 1))
    return walker, Knots(table[:, : constraints.width], table[:, constraints.width : -1], table[:, -1] > 0, count)


def _attempt(constraints: Constraints, held: Array, walker: Walker, watch: Array) -> tuple[Walker, Array]:
    """One step or leap: the walker after it, and whether it moved."""

    def norm(vector: Array) -> Array:
        return jnp.sqrt((constraints.looped * vector * vector).sum())

    starting, leaping = walker.step == 0, walker.leap > 0
    h = jnp.where(leaping, walker.leap, walker.step)
    predicted = walker.q + h * walker.tangent + h * h / 2 * walker.bend
    border = jnp.concatenate([held, (constraints.looped * walker.tangent)[None]])
    accuracy = jnp.maximum(1e-3 * jnp.minimum(h, LONGEST_STEP) ** 3, 1e-13)
    q, jacobian, inverse, converged = correct(constraints, predicted, border, accuracy)
    tangent = inverse[:, -1] / norm(inverse[:, -1])

    turn = tangent - walker.tangent
    first, second = traces(inverse, walker.jacobian - jacobian)
    slowing = 1.3 * abs((watch * turn).sum()) / (abs((watch * walker.tangent).sum()) + 1e-300)
    veer = jnp.maximum(jnp.maximum(norm(turn), slowing), 4 * norm(q - predicted) / (h + 1e-300))
    strain = jnp.maximum(veer, jnp.sqrt(abs(second)))

    def bridge_holds() -> Array:
        middle = (walker.q + q) / 2 - norm(q - walker.q) / 8 * turn
        gap = largest(constraints.gaps(middle))
        return (veer < 0.1) & (gap <= 0.5 * tolerance(q))

    moved = converged & (starting | lax.cond(leaping, bridge_holds, lambda: strain <= _STRAIN_LIMIT))
    # A travel that runs far away is followed in proportion, so that it takes few steps.
    longest = LONGEST_STEP / norm(tangent / jnp.where(constraints.angles, 1.0, jnp.maximum(1.0, abs(q))))
    step = jnp.where(moved, jnp.minimum(h * jnp.minimum(2.0, _STRAIN_AIM / strain), longest), 0.4 * h)
    step = jnp.where(starting, 0.15, jnp.where(leaping, walker.step, step))
    ahead = h * first / second  # to the singularity, where one dominates
    near = moved & ~starting & ~leaping & (second > 0.01) & (ahead > 0) & (ahead < _LEAP_FROM)

    bend = jnp.where(starting, 0.0, turn / (h + 1e-300))
    kept = jax.tree.map(lambda new, old: jnp.where(moved, new, old), (q, tangent, bend, jacobian), tuple(walker[:4]))
    stuck = ~(step >= _SHORTEST_STEP) | (starting & ~moved)
    return Walker(*kept, step=step, leap=jnp.where(near, 3 * ahead, 0.0), stuck=stuck), moved  # type: ignore[misc]
