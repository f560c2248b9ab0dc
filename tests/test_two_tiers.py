"""The general tier, the specialised one and the tracker must give the same poses."""

import jax
import numpy as np
import pytest
from mechanisms import four_bar
from numpy.testing import assert_allclose
from random_mechanisms import KINDS, drawn, model_of

import mechgraph as mg
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.compiled.kernels import kernel
from mechgraph.compiled.store import Store
from mechgraph.solver.equations import residual

INPUTS = np.linspace(-7, 7, 141)


@pytest.mark.parametrize("kind", KINDS)
def test_the_residual_as_a_matrix_is_the_residual(kind, float64):
    mechanism = mechanism_of(model_of(*drawn(kind, 0)))
    plan, system, q = mechanism.plan, mechanism.system, np.random.default_rng(0).normal(size=mechanism.plan.width)
    wide = system.constraints(plan).widened()
    gaps = jax.jit(lambda constraints, q: constraints.gaps(q))(wide, np.pad(q, (0, wide.width - len(q))))
    exact = residual(plan, plan.constraints, system.at(), q)
    assert_allclose(gaps, np.pad(exact, (0, len(gaps) - len(exact))), atol=1e-14)


@pytest.mark.parametrize("name", ["jansen", "quick_return", "stephenson_triad", "geneva", "hookes_joint"])
def test_a_sweep_is_the_same_once_it_is_compiled(name):
    model = mg.load(name)
    first, *_, compiled = (mg.sweep(model) for _ in range(4))
    for table in ("points", "angles"):
        assert_allclose([*getattr(compiled, table).values()], [*getattr(first, table).values()], atol=1e-11)


def test_compiled_sweeps_of_one_padded_size_keep_their_own_inputs():
    model = four_bar(4, 1, 3.5, 3)
    for steps in (360, 300) * 4:
        pin = mg.sweep(model, steps).points["A"]
        assert_allclose(pin @ [1, 1j], np.exp(2j * np.pi * np.arange(steps) / steps), atol=1e-14)


def test_a_kernel_that_cannot_be_one_function_still_runs():
    """XLA sorts in a step of its own."""
    call = kernel(lambda _, shift, values: jax.numpy.sort(values) + shift).bound(None, np.array(0.5))
    assert call(np.array([3.0, 1.0, 2.0])).tolist() == [1.5, 2.5, 3.5]


def test_a_batch_that_jams_agrees_with_the_tracker(float64):
    """Plain calls that meet a dead centre are tracked. The last designs have change points, or all but have."""
    model, names = four_bar(4, 1, 3.5, 3, start=40), ("crank", "coupler", "rocker")
    designs = np.random.default_rng(0).uniform([0.5, 1, 1], [5, 6, 6], (150, 3))
    designs = np.vstack([designs, [[1, 4, 1], [2, 3, 3], *([2 + step, 3, 3] for step in (1e-3, -1e-3, 1e-6, -1e-6))]])
    batch = jax.jit(jax.vmap(lambda design: mg.solve(model, INPUTS, dict(zip(names, design)))))(designs)
    assert 0.2 < batch.ok.all(axis=1).mean() < 0.8
    for design, ok, angles in zip(designs, batch.ok, np.stack([batch.angles[link] for link in names], axis=1)):
        alone = mg.solve(model, INPUTS, dict(zip(names, design)))
        assert ok.tolist() == alone.ok.tolist()
        assert_allclose(angles[:, ok], np.array([alone.angles[link] for link in names])[:, ok], atol=1e-8)


def test_triads_that_jam_are_gathered_and_agree_with_plain_calls(float64):
    """In one row a few jam, and in the other most do."""
    model, cranks = mg.load("stephenson_triad"), np.array([[0.5, 3.2, 1.0, 2.0, 0.8], [3.6, 3.0, 0.4, 3.3, 3.1]])
    solved = jax.jit(jax.vmap(lambda crank: mg.solve(model, INPUTS, {"crank": crank})))
    for row in cranks:
        batch = solved(row)
        assert batch.ok.all(axis=1).tolist() == (row < 2.5).tolist()
        for crank, ok, places in zip(row, batch.ok, batch.points["B"]):
            alone = mg.solve(model, INPUTS, {"crank": crank})
            assert ok.tolist() == alone.ok.tolist()
            assert_allclose(places[ok], alone.points["B"][ok], atol=1e-9)


def test_a_kept_result_is_worked_out_again_only_if_it_is_damaged(tmp_path):
    calls = []

    def result():
        return Store.open(tmp_path / "cache").result("key", lambda: calls.append(1) or [1.5])

    assert (result(), result(), len(calls)) == ([1.5], [1.5], 1)
    (kept,) = (tmp_path / "cache").iterdir()
    kept.write_bytes(kept.read_bytes()[:-1])
    assert (result(), len(calls)) == ([1.5], 2)


@pytest.mark.parametrize("name", ["quick_return", "stephenson_triad"])
def test_rates_are_the_same_once_they_are_compiled(name):
    motion = mg.sweep(mg.load(name), 500)
    first, *_, compiled = (mg.rates(motion, 2.0, -3.0, 5.0) for _ in range(3))
    for ours, theirs in zip(jax.tree.leaves(compiled), jax.tree.leaves(first), strict=True):
        assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
