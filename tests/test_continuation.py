"""The tracker alone, on the plane curve u = f(s), with u watched."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mechgraph.numerics.continuation import tracker_at, walk
from mechgraph.numerics.derivatives import value_and_jacobian

pytestmark = pytest.mark.usefixtures("float64")


class Cubic(NamedTuple):
    """u = steepness·(s³/3 − gap·s). It has folds at s = ±√gap, and none if the gap is negative."""

    steepness: float
    gap: float
    equation_count = 1
    may_disagree = has_corners = False

    def height(self, s):
        return self.steepness * (s**3 / 3 - self.gap * s)

    def gaps(self, x):
        return (x[1] - self.height(x[0]))[None]

    def linearised(self, x):
        return value_and_jacobian(self.gaps, x)

    def weights(self, x):
        return jnp.ones(2)

    def longest_step(self, x, tangent):
        return 0.4


@jax.jit
@jax.vmap
def walked(curve, start):
    watch = jnp.array([0.0, 1.0])
    tracker = tracker_at(curve, jnp.stack([start, curve.height(start)]), jnp.array([1.0, 0.0]))
    tracker, knots = walk(curve, np.zeros((0, 2)), tracker, watch, curve.height(1.0))
    return tracker.x[0], tracker.stuck, knots.filled


def cubics(sign):
    random = np.random.default_rng(0)
    steepness, gap = 10 ** random.uniform([-2, -8], [0.5, -1], (500, 2)).T
    return Cubic(steepness, sign * gap), random.uniform(-2, -0.5, 500)


def test_it_stops_at_the_first_of_two_folds_however_near_they_are():
    curves, starts = cubics(1)
    ends, is_stuck, steps = walked(curves, starts)
    assert is_stuck.all()
    assert_allclose(curves.height(ends), curves.height(-np.sqrt(curves.gap)), rtol=0, atol=1e-14)
    assert (ends < 0).all()
    assert np.median(steps[curves.gap > 1e-2]) < 25


def test_it_goes_on_where_the_folds_have_only_just_vanished():
    ends, is_stuck, _ = walked(*cubics(-1))
    assert not is_stuck.any()
    assert (ends >= 1).all()
