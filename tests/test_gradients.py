"""Derivatives of every result in the dimensions, and the margin of a design that does not assemble."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from mechanisms import four_bar
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.analysis.solving import reach

pytestmark = pytest.mark.usefixtures("float64")


def differences(function, value, step=1e-4):
    """The first and the second derivative, from plain calls."""
    far, before, here, after, beyond = (np.asarray(function(value + k * step)) for k in range(-2, 3))
    return (8 * (after - before) - beyond + far) / (12 * step), (after - 2 * here + before) / step**2


def three_orders(function, value):
    """In one pass: reverse mode, and forward mode over that."""
    (result, first), (_, second) = jax.jit(lambda x: jax.jvp(jax.value_and_grad(function), (x,), (1.0,)))(value)
    return result, first, second


def test_stroke_and_time_ratio_of_an_offset_slider_crank():
    model = mg.load("slider_crank")

    def ours(offset):
        found = mg.extremes(model, "piston", {"offset": offset})
        return found.stroke + 2 * found.time_ratio + 3 * (found.limits.inputs[1] % (2 * np.pi))

    def exact(offset):
        far, near = jnp.arcsin(offset / 4), jnp.arcsin(offset / 2)
        return 4 * jnp.cos(far) - 2 * jnp.cos(near) + 2 * (np.pi + near - far) / (np.pi - near + far) + 3 * far

    assert_allclose(three_orders(ours, 0.5), three_orders(exact, 0.5), atol=1e-9)


def test_dead_centres_move_as_the_cosine_rule_says():
    model = four_bar(4, 3, 2, 2.5)

    def exact(rocker):
        return np.arccos((4**2 + 3**2 - (2 + rocker) ** 2) / (2 * 4 * 3)) * np.array([-1, 1])

    found = mg.extremes(model, "rocker", {"rocker": 2.4})
    assert found.dead_centres.ok.all() and not found.turns_fully
    assert_allclose(found.dead_centres.inputs, exact(2.4), atol=1e-10)
    slopes = jax.jacfwd(lambda rocker: mg.extremes(model, "rocker", {"rocker": rocker}).dead_centres.inputs)(2.4)
    assert_allclose(slopes, differences(exact, 2.4)[0], rtol=1e-8)


@pytest.mark.parametrize("name", ["crank_rocker", "quick_return", "stephenson_triad"])
def test_extremes_agree_with_the_events(name):
    found, cycle = mg.extremes(mg.load(name)), mg.events(mg.load(name), circuit=0).cycles[0]
    assert found.turns_fully and found.limits.ok.all() and not found.dead_centres.ok.any()
    assert (found.stroke, found.time_ratio) == pytest.approx((cycle.stroke, cycle.time_ratio), rel=1e-9)


def test_the_margin_of_a_dyad_is_the_cosine_rule_on_both_sides_of_zero():
    model, inputs = mg.load("crank_rocker"), np.array([0.0, 1.0, 3.0])
    for crank in (1.0, 3.0):
        cosines = (3.5**2 + 3**2 - abs(4 - crank * np.exp(1j * inputs)) ** 2) / (2 * 3.5 * 3)
        assert_allclose(mg.margin(model, inputs, {"crank": crank}), 1 - cosines**2, atol=1e-12)


def test_the_margin_sees_a_gap_that_the_inputs_step_over():
    model, inputs = mg.load("crank_rocker"), np.radians([0, 120, 240])
    assert mg.solve(model, inputs, {"crank": 2.55}).ok.all()  # 240° stands for −120°
    assert (mg.margin(model, inputs, {"crank": 2.55}) > 0).tolist() == [True, True, False]


def test_the_margin_leads_back_to_a_design_that_turns():
    model, inputs, cranks = mg.load("crank_rocker"), np.linspace(0, 2 * np.pi, 24), np.array([3.0, 12.0, -1.0])
    worst = jax.jit(jax.vmap(jax.value_and_grad(lambda crank: mg.margin(model, inputs, {"crank": crank}).min())))
    assert (worst(cranks)[0] < 0).all()
    for _ in range(120):
        margins, slopes = worst(cranks)
        assert np.isfinite(slopes).all()
        cranks = cranks + 0.11 * np.sign(slopes) * (margins <= 0)
    assert all(mg.solve(model, inputs, {"crank": float(crank)}).ok.all() for crank in cranks)


def test_a_triads_margin_is_positive_just_where_it_is_reached():
    model, inputs = mg.load("stephenson_triad"), np.linspace(0, 2 * np.pi, 25)
    changes = {"crank": 3.2}
    margins, is_reached = mg.margin(model, inputs, changes), reach(model, inputs, changes).ok
    assert 0 < is_reached.mean() < 1 and ((margins > 0) == is_reached).all() and margins.max() <= 1
