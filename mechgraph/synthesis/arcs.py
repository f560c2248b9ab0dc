"""Following a curve of solutions by arc length, so that a fold is an ordinary point of it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mechgraph.model.arithmetic import Array

_LONGEST_STEP, _SHORTEST_STEP = 0.12, 1e-9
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
    tolerance: Callable[[Array], Array]
    grows: Array
    """Which unknowns are measured in proportion once they are large, so that they run away in few steps."""

    def scales(self, x: Array) -> Array:
        return np.where(self.grows, np.maximum(1.0, abs(x)), 1.0)

    def length(self, x: Array, change: Array) -> float:
        return float(np.linalg.norm(change / self.scales(x)))

    def correct(self, x: Array, heading: Array) -> Knot:
        """Onto the curve, moving across the heading. The tangent has the heading's sense."""
        scales, last = self.scales(x), np.inf
        border = heading / scales / self.length(x, heading)
        for _ in range(10):
            gaps, jacobian = self.evaluate(x)
            if not np.isfinite(jacobian).all() or not np.isfinite(gaps).all():
                break
            right = np.c_[np.append(gaps, 0.0), np.append(0 * gaps, 1.0)]
            step, tangent = np.linalg.lstsq(np.vstack([jacobian * scales, border]), right, rcond=1e-14)[0].T
            x, length = x - step * scales, float(np.linalg.norm(step))
            if abs(gaps).max() <= self.tolerance(x) and length < 1e-5:
                return Knot(x, tangent * scales / np.linalg.norm(tangent))
            if length > min(0.6 * last, 0.5):
                break
            last = length
        raise LostError

    def walk(self, knot: Knot) -> Iterator[Knot]:
        """The knots after this one. They end where the curve cannot be followed."""
        step = _LONGEST_STEP / 4
        for _ in range(_MOST_STEPS):
            predicted = knot.x + step * knot.tangent
            try:
                after = self.correct(predicted, knot.tangent)
                veer = self.length(knot.x, after.tangent - knot.tangent)
                strain = max(veer, 2 * self.length(knot.x, after.x - predicted) / step) / 0.15
            except LostError:
                strain = 3.0
            if strain < 2:
                yield (knot := after)
            step = min(step / np.clip(strain, 0.5, 3.0), _LONGEST_STEP)
            if step < _SHORTEST_STEP:
                return

    def between(self, before: Knot, after: Knot, measure: Callable[[Knot], float]) -> Knot:
        """Where a measure is zero, given that it changes sign from one knot to the next."""

        def at(share: float) -> Knot:
            chord = after.x - before.x
            return before if share == 0 else after if share == 1 else self.correct(before.x + share * chord, chord)

        return at(brentq(lambda share: measure(at(share)), 0.0, 1.0, xtol=1e-14))


def spare_directions(jacobian: Array, count: int) -> Array:
    """The rows that hold an under-determined solution still in all the ways that it could drift."""
    return np.linalg.svd(jacobian)[2][jacobian.shape[1] - count :]
