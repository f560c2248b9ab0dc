"""Pseudo-arclength continuation: following the solutions of equations that leave one freedom.

Each step is a parabolic predictor and Newton's corrector. Its length is set by how much the Jacobian changes over it:
the eigenvalues of J⁺ΔJ are the step over the distance to each nearby singularity, whatever the scale of the unknowns.
So the tracker slows as two branches come close, and takes the tight turn between them. Where they truly cross, it
leaps straight over, and the leap counts only if the equations hold in the middle of it. A fold is an ordinary point.
"""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.control import batch_max, if_any, select, where
from mechgraph.compiled.kernels import is_traced
from mechgraph.numerics.linear import apply, largest, product, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.rounding import closure_tolerance, rounding_error
from mechgraph.numerics.tolerances import EXACT, TINY

KNOTS = 64
_FIRST_STEP = 0.15
_SHORTEST_STEP = 1e-8  # a fold is then within 1e-16 in the value that turns back
_STRAIN_AIM, _STRAIN_LIMIT = 0.38, 0.7  # a strain of 1 would reach a singularity
_SHORT_OF_FOLD = 0.01  # the least share of the way to a fold that a step leaves
_NO_GAIN = 1e-16  # in the watched value over a step, as where an unknown runs off to infinity
_LEAP_FROM = 5e-4  # a cubic spans three times this to 1e-13, and its ends are no less accurate
_CORNER, _SHARPEST = 1e-5, 1e3
_MOST_CORRECTIONS = 8
_ACCURACY = 1e-3  # of the corrector, for the cube of the step: a small share of the predictor's own error
_LEAST_PACE = 1e-3  # of the watched value, after a corner that is no fold


class ImplicitCurve(Protocol):
    """The solutions of F(x) = 0."""

    @property
    def equation_count(self) -> int: ...

    @property
    def may_disagree(self) -> Number:
        """Whether there are surplus equations, so that least squares can settle where they do not all hold."""

    @property
    def has_corners(self) -> bool:
        """Whether the Jacobian may jump, as it does where the pieces of a cam meet."""

    def gaps(self, x: Array) -> Array:
        """F."""

    def linearised(self, x: Array) -> tuple[Array, Array]:
        """F and its Jacobian."""

    def weights(self, x: Array) -> Array:
        """Of each unknown in the length of an arc. One with none merely follows the others."""

    def longest_step(self, x: Array, tangent: Array) -> Number: ...


def arc_length(curve: ImplicitCurve, x: Array, change: Array) -> Number:
    """Of a small change at x."""
    return namespace(x, change).sqrt(((curve.weights(x) * change) ** 2).sum())


class Corrected(NamedTuple):
    x: Array
    jacobian: Array
    inverse: Array
    """Of the Jacobian with the border below it. Its last column is the tangent."""
    converged: Array


def correct(curve: ImplicitCurve, x: Array, border: Array, accuracy: Number) -> Corrected:
    """Onto the curve, leaving `border @ x` as it is. The border has one row for each degree of freedom."""
    rows, weights = curve.equation_count, curve.weights(x)

    def correction(x: Array) -> Correction:
        errors, jacobian = curve.linearised(x)
        inverse = pseudo_inverse(namespace(jacobian, border).concatenate([jacobian, border]))
        step = apply(inverse[:, :rows], errors)
        length, left_over = largest(step * weights), largest(errors - apply(jacobian, step))
        disagrees = curve.may_disagree & ~(left_over <= closure_tolerance(x) + 10 * length**2)
        is_exact = largest(errors) <= rounding_error(x)
        return Correction(step, where(disagrees, np.inf, length), is_exact, (jacobian, inverse))

    blank = np.zeros((rows, len(x))), np.zeros((len(x), rows + len(border)))
    root = newton(correction, x, _MOST_CORRECTIONS, accuracy=accuracy, extras=blank, traced=is_traced(x))
    return Corrected(root.x, *root.extras, converged=root.converged)  # type: ignore[misc]


def traces(inverse: Array, change: Array) -> tuple[Array, Array]:
    """The sum of the eigenvalues of J⁺·change, and of their squares."""
    relative = product(inverse[:, : len(change)], change)
    return relative.trace(), (relative * relative.swapaxes(0, 1)).sum(axis=(0, 1))


class Tracker(NamedTuple):
    """A point that is under way along a curve."""

    x: Array
    tangent: Array
    """Of unit length."""
    bend: Array
    jacobian: Array
    step: Array
    """The next step to try. Zero before the first, when the tangent is only a heading."""
    leap: Array
    """The length of a leap to try first, or zero."""
    stuck: Array


def tracker_at(curve: ImplicitCurve, x: Array, heading: Array) -> Tracker:
    """At a regular point, to set off in the sense of `heading`."""
    zero = x[0] * 0
    return Tracker(x, heading, x * 0, (x * 0)[None].repeat(curve.equation_count, axis=0), zero, zero, zero > 0)


class Knots(NamedTuple):
    """The first `filled` rows are points along the curve."""

    x: Array
    tangent: Array
    leapt: Array
    """Whether the step to this knot leapt over a crossing."""
    filled: Number


def walk(curve: ImplicitCurve, held: Array, tracker: Tracker, watch: Array, goal: Number) -> tuple[Tracker, Knots]:
    """In compiled code: take up to `KNOTS` steps with `held @ x` fixed, until `watch @ x` passes `goal`.

    The tracker stops short where the watched value would turn back. With a zero `watch` it goes on through folds.
    """

    def record(tracker: Tracker, leapt: Number) -> Array:
        return jnp.concatenate([tracker.x, tracker.tangent, jnp.asarray(leapt, float)[None]])

    def unfinished(state: tuple[Tracker, Array, Array]) -> Array:
        tracker, _, count = state
        return (count < KNOTS) & ~tracker.stuck & ((count < 2) | ((watch * tracker.x).sum() < goal))

    def take_step(state: tuple[Tracker, Array, Array]) -> tuple[Tracker, Array, Array]:
        """Under vmap, a member that has finished steps on the spot, and writes only past its last knot."""
        (before, table, count), goes_on = state, unfinished(state)
        after, moved = advance(curve, held, before._replace(step=before.step * goes_on), watch)
        row = jnp.where(goes_on & (before.step == 0), 0, count)  # a failed step is overwritten by the next
        table = lax.dynamic_update_index_in_dim(table, record(after, before.leap > 0), row, 0)
        return select(goes_on, after, before), table, jnp.where(goes_on & moved, row + 1, count)

    table, width = jnp.tile(record(tracker, False), (KNOTS + 1, 1)), len(tracker.x)
    tracker, table, count = lax.while_loop(lambda state: batch_max(unfinished(state)), take_step, (tracker, table, 1))
    return tracker, Knots(table[:-1, :width], table[:-1, width:-1], table[:-1, -1] > 0, count)


def _unevenness(first: Array, last: Array, gain: Array, length: Array, rounding: Array) -> Array:
    """How far the watched value's pace is from linear over a step, given its ends and its integral, as a strain.

    A parabola through those that dipped to zero, and so hid a pair of folds, would have twice the limit.
    """
    xp = namespace(first, last)
    bow = xp.maximum(abs((first + last) * length - 2 * gain) - rounding, 0.0)
    return 6 * _STRAIN_LIMIT * bow / (xp.maximum(first, last) * length + TINY)


def advance(curve: ImplicitCurve, held: Array, tracker: Tracker, watch: Array) -> tuple[Tracker, Array]:
    """Try one step or leap. Gives the tracker after it, and whether it moved. The first only finds the tangent."""
    xp = namespace(tracker.x)

    def norm(vector: Array) -> Array:
        return arc_length(curve, tracker.x, vector)

    starting, leaping = tracker.step == 0, tracker.leap > 0
    h = xp.where(leaping, tracker.leap, tracker.step)
    predicted = tracker.x + h * tracker.tangent + h * h / 2 * tracker.bend
    border = xp.concatenate([held, (curve.weights(tracker.x) ** 2 * tracker.tangent)[None]])
    x, jacobian, inverse, converged = correct(
        curve, predicted, border, xp.maximum(_ACCURACY * xp.minimum(h, 0.4) ** 3, EXACT)
    )
    tangent = inverse[:, -1] / arc_length(curve, x, inverse[:, -1])

    turn = tangent - tracker.tangent
    first, second = traces(inverse, tracker.jacobian - jacobian)
    chord, pace_before, pace = norm(x - tracker.x), (watch * tracker.tangent).sum(), (watch * tangent).sum()
    unevenness = _unevenness(pace_before, pace, (watch * (x - tracker.x)).sum(), chord, closure_tolerance(x))
    deflection = xp.maximum(xp.maximum(norm(turn), unevenness), 4 * norm(x - predicted) / (h + TINY))
    strain = xp.maximum(deflection, xp.sqrt(abs(second)))

    is_straight = (deflection < 0.1) & (abs(pace - pace_before) <= 0.08 * pace_before)

    def leap_holds() -> Array:
        middle = (tracker.x + x) / 2 - chord / 8 * turn
        return is_straight & (largest(curve.gaps(middle)) <= 0.5 * closure_tolerance(x))

    is_sound = xp.where(leaping, if_any(leaping, leap_holds, lambda: leaping), strain <= _STRAIN_LIMIT)
    if curve.has_corners:  # unlike a singularity, a jump strains even the shortest step, and turns no sign
        onward = pace >= _LEAST_PACE * largest(watch)
        is_corner = ~leaping & (h < _CORNER) & (strain > _STRAIN_AIM) & (chord < 30 * h) & onward
        is_corner &= (first > -1) & (abs(second) < _SHARPEST**2)
        is_sound, strain = is_sound | is_corner, xp.where(is_corner, 0.0, strain)
        turn, second = xp.where(is_corner, 0.0, turn), xp.where(is_corner, 0.0, second)
        pace_before = xp.where(is_corner, pace, pace_before)
    moved, longest = converged & (starting | (is_sound & (pace >= 0))), curve.longest_step(x, tangent)
    # The pace falls to zero at a fold. Each step stops short of where the secant puts that, by less as it nears.
    slowing = (pace_before - pace + TINY) * (1 + _SHORT_OF_FOLD + strain)
    to_fold = xp.where(pace < pace_before, xp.where(moved, pace, pace_before) / slowing, np.inf)
    longer = xp.minimum(h * xp.minimum(xp.minimum(2.0, _STRAIN_AIM / strain), to_fold), longest)
    step = xp.where(moved, longer, h * xp.where(converged & is_sound, to_fold, 0.4))
    step = xp.where(starting, xp.minimum(_FIRST_STEP, longest), xp.where(leaping, tracker.step, step))
    ahead = h * first / second  # to the singularity, where one dominates
    is_near = moved & ~starting & ~leaping & (second > 0.01) & (ahead > 0) & (ahead < _LEAP_FROM)

    reached = tracker._replace(x=x, tangent=tangent, bend=xp.where(starting, 0.0, turn / (h + TINY)), jacobian=jacobian)
    has_stalled = moved & ~starting & (pace_before * chord < _NO_GAIN * largest(watch))
    stuck = ~(step >= _SHORTEST_STEP) | (starting & ~moved) | has_stalled
    return select(moved, reached, tracker)._replace(
        step=step, leap=xp.where(is_near, 3 * ahead, 0.0), stuck=stuck
    ), moved
