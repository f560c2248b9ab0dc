"""`solve` under jit, vmap and grad."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from mechanisms import four_bar, three_cranks, two_cranks
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.numerics.trig import arctan2, cos_sin

pytestmark = pytest.mark.usefixtures("float64")
CASES = [
    ("stephenson_triad", "crank", "D"),
]


@pytest.mark.parametrize(("name", "parameter", "point"), CASES)
def test_jit_vmap_and_grad_agree_with_plain_calls(name, parameter, point):
    model = mg.load(name)
    inputs, value = mg.pose(model).inputs[0] + np.array([0.3, 1.1, -0.4]), model.parameters[parameter]

    def total(value, inputs):
        return (mg.solve(model, inputs, {parameter: value}).points[point] ** 2).sum()

    values, step = value * np.array([0.97, 1.0, 1.03]), 1e-6
    batch = jax.jit(jax.vmap(jax.value_and_grad(total, (0, 1)), (0, None)))
    totals, (by_value, by_inputs) = batch(values, inputs)
    for k, v in enumerate(values):
        reloaded = mg.solve(model.with_parameters(**{parameter: v}), inputs)
        assert_allclose(totals[k], (reloaded.points[point] ** 2).sum(), rtol=1e-12)
        assert_allclose(by_value[k], (total(v + step, inputs) - total(v - step, inputs)) / (2 * step), rtol=1e-6)
        slopes = mg.coefficients(reloaded).points[point][0]
        assert_allclose(by_inputs[k], 2 * (reloaded.points[point] * slopes).sum(axis=1), rtol=1e-9)


def test_failed_poses_put_no_nan_in_a_batch_or_a_gradient():
    model = mg.load("crank_rocker")

    def run(crank):
        motion = mg.solve(model, jnp.array([0.0, 3.0, jnp.nan]) + 0 * lax.stop_gradient(crank), {"crank": crank})
        return jnp.where(motion.ok, motion.points["B"][:, 0], 0.0).sum(), motion

    gradient, motion = jax.jit(jax.vmap(jax.grad(run, has_aux=True)))(jnp.array([1.0, 3.0, 50.0, -1.0, jnp.nan]))
    assert motion.ok.sum(axis=1).tolist() == [2, 1, 0, 0, 0]
    assert np.isfinite(gradient).all()
    assert all(np.isfinite(path).all() for path in motion.points.values())


def test_gradient_at_a_change_point_follows_the_branch():
    model = four_bar(4, 2, 4, 2, start=60, hint=(5, 2))
    slopes = jax.grad(lambda inputs: mg.solve(model, inputs).angles["rocker"].sum())(jnp.array([0.0, 2.0, np.pi, 4.0]))
    assert_allclose(slopes, 1, atol=1e-6)


def test_redundant_constraints_and_several_inputs_under_grad():
    assert_allclose(jax.grad(lambda x: mg.solve(three_cranks(), x).angles["crank3"][0])(2.0), 1)
    model, at = two_cranks(), jnp.array([2.0, 1.0])
    jacobian = jax.jacfwd(lambda inputs: mg.solve(model, inputs).points["P"][0])(at)
    for column, name in zip(jacobian.T, model.inputs):
        assert_allclose(column, mg.coefficients(mg.solve(model, at), wrt=name).points["P"][0, 0])


def test_a_triad_keeps_its_assembly_as_a_length_grows():
    model = mg.load("stephenson_triad")
    far = mg.solve(model, 0.0, {"crank": 1.6})
    assert far.ok[0]
    assert_allclose(far.points["B"], mg.pose(model.with_parameters(crank=1.6)).points["B"], atol=1e-11)


def test_a_new_dimension_never_recompiles(caplog):
    def work(model):
        return mg.sweep(model), mg.events(model), mg.solve(model, [0.1], {"crank": 0.4})

    for name in ("crank_rocker", "stephenson_triad"):
        work(mg.load(name))
        with jax.log_compiles():
            work(mg.load(name).with_parameters(crank=0.45))
            assert not caplog.records
    with jax.log_compiles():
        jax.jit(lambda x: x + 1)(1.0)
    assert caplog.records


def test_no_setting_is_changed_and_float32_is_refused():
    program = """
import jax, mechgraph as mg
model = mg.load("scotch_yoke")
assert mg.solve(model, [1.0]).points["A"].dtype == "float64" and not jax.config.jax_enable_x64
jax.jit(lambda x: mg.solve(model, x).ok)(1.0)
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'jax.config.update("jax_enable_x64", True)' in result.stderr.split("InputError")[-1]


def test_polynomial_trigonometry_is_exact_to_rounding():
    angles = np.random.default_rng(0).uniform(-1, 1, 20_000) * np.geomspace(1e-3, 1e5, 20_000)
    assert_allclose(cos_sin(jnp.asarray(angles)), [np.cos(angles), np.sin(angles)], rtol=0, atol=4e-16)
    y, x = np.sin(angles), np.cos(angles)
    assert_allclose(arctan2(y, x), np.arctan2(y, x), rtol=0, atol=1e-15)
