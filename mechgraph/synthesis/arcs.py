"""A curve of designs, followed by the tracker with each knot solved exactly."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number
from mechgraph.numerics.continuation import advance, arc_length, correct, tracker_at
from mechgraph.numerics.tolerances import NO_SIZE

_LONGEST_STEP = 0.12
_SETTLED = 1e-7
_MOST_STEPS = 3000


class Knot(NamedTuple):
    x: Array
    tangent: Array


class LostError(Exception):
    """Newton's method does not come back to the curve."""


class Arc(NamedTuple):
    """The solutions of equations that leave one freedom."""

    evaluate: Callable[[Array], tuple[Array, Array]]
    """The gaps and their Jacobian."""
    equation_count: int
    tolerance: Callable[[Array], Array]
    grows: Array
    """Which unknowns are measured in proportion once they are large, so that they run away in few steps."""
    may_disagree: bool = False
    has_corners: bool = False

    def gaps(self, x: Array) -> Array:
        return self.evaluate(x)[0]

    def linearised(self, x: Array) -> tuple[Array, Array]:
        return self.evaluate(x)

    def weights(self, x: Array) -> Array:
        return 1 / np.where(self.grows, np.maximum(1.0, abs(x)), 1.0)

    def longest_step(self, x: Array, tangent: Array) -> float:
        return _LONGEST_STEP

    @np.errstate(all="ignore")
    def correct(self, x: Array, border: Array) -> Knot:
        """Onto the curve, leaving `border @ x` as it is. That value grows along the tangent."""
        x, _, inverse, converged = correct(self, x, border[None] / np.linalg.norm(border), _SETTLED)
        if not (converged and abs(self.gaps(x)).max() <= self.tolerance(x)):
            raise LostError
        return Knot(x, inverse[:, -1] / arc_length(self, x, inverse[:, -1]))

    def across(self, x: Array, heading: Array) -> Knot:
        """The same, moving square to a heading."""
        return self.correct(x, self.weights(x) ** 2 * heading)

    def walk(self, knot: Knot) -> Iterator[Knot]:
        """The knots after this one. They end where the curve cannot be followed."""
        jacobian, nothing = self.evaluate(knot.x)[1], 0 * knot.x
        tracker = tracker_at(self, *knot)._replace(jacobian=jacobian, step=np.array(_LONGEST_STEP / 4))
        for _ in range(_MOST_STEPS):
            with np.errstate(all="ignore"):
                tracker, moved = advance(self, nothing[None][:0], tracker, nothing)
            if moved:
                yield self.across(tracker.x, tracker.tangent)
            if tracker.stuck:
                return

    def between(self, before: Knot, after: Knot, measure: Callable[[Knot], Number]) -> Knot:
        """Where a measure is zero, given that it changes sign from one knot to the next."""
        from scipy.optimize import brentq  # slow to import

        def at(share: float) -> Knot:
            chord = after.x - before.x
            return before if share == 0 else after if share == 1 else self.across(before.x + share * chord, chord)

        return at(brentq(lambda share: measure(at(share)), 0.0, 1.0, xtol=NO_SIZE))


def spare_directions(jacobian: Array, count: int) -> Array:
    """The rows that hold an under-determined solution still in all the ways that it could drift."""
    return np.linalg.svd(jacobian)[2][jacobian.shape[1] - count :]
