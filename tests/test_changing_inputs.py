"""A parameter that changes the cycle, and a user's function that changes between calls."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mechgraph as mg
from mechgraph.fitting import multistart

GEARED = mg.load("geared_five_bar_grounded")
CRANK = mg.Model(  # each change to a user's function compiles the mechanism again, so it is the least that moves
    links={"ground": {"O": [0, 0]}, "crank": {"O": [0, 0], "A": ["crank", 0]}},
    parameters={"crank": 1},
    inputs=[{"link": "crank"}],
)


def stroke_at(ratio):
    return mg.events(GEARED.with_parameters(ratio=ratio), "right_arm", circuit=0).cycles[0].stroke


@pytest.mark.parametrize("ratio", [-0.5, 1.5, -2 / 7, 0.01])
def test_a_ratio_given_as_a_parameter_sets_the_cycle(ratio):
    found = mg.extremes(GEARED, "right_arm", {"ratio": ratio})
    own = mg.extremes(GEARED.with_parameters(ratio=ratio), "right_arm")
    assert [found.stroke, found.time_ratio] == pytest.approx([own.stroke, own.time_ratio], rel=1e-9)
    assert found.stroke == pytest.approx(stroke_at(ratio), rel=1e-6)
    assert found.limits.ok.all() and found.limits.residual.max() < 1e-12


def test_a_traced_ratio_sets_the_cycle_or_is_not_ok(float64):
    found = jax.jit(lambda ratio: mg.extremes(GEARED, "right_arm", {"ratio": ratio}))
    assert found(-0.5).stroke == pytest.approx(stroke_at(-0.5), rel=1e-9)
    assert not found(-401 / 199 * 5).limits.ok.any()


def test_a_measure_is_taken_as_it_is_at_each_call(tmp_path):
    weights = np.ones(2)

    def measure(motion):
        return {"reach": motion.points["A"][0] @ weights}

    for weights[0] in (2.0, 3.0):
        mg.study(CRANK, {"crank": [1.2]}, path := tmp_path / f"{weights[0]}.csv", measure, inputs=[0.0])
        assert np.genfromtxt(path, delimiter=",", names=True)["reach"] == pytest.approx(1.2 * weights[0])


def test_a_loss_is_taken_as_it_is_and_no_checkpoint_of_another_is_resumed(tmp_path, monkeypatch):
    name, wanted, run_round = "crank", [0.7], multistart.run_round

    def loss(motion):
        return jnp.ptp(motion.points["A"][:, 0])[None] - 2 * wanted[0]

    def interrupted(problems, seed, job):
        if job[1]:
            raise KeyboardInterrupt
        return run_round(problems, seed, job)

    def fit():
        options = {"free": [name], "bounds": {name: (0.1, 3)}, "checkpoint": tmp_path, "workers": 1, "keep": 1}
        return mg.fit(None, CRANK, loss=loss, starts=256, **options)

    monkeypatch.setattr(multistart, "run_round", interrupted)
    assert fit()[0].values[name] == pytest.approx(0.7, rel=1e-3)
    assert any("went on from 2" in note for note in fit().notes)
    wanted[0] = 1.3
    (tmp_path / "fit-0123456789abcdef.partial").write_text("\n[[0, 0], []]")
    other = fit()
    assert other[0].values[name] == pytest.approx(1.3, rel=1e-3)
    assert not any("went on" in note for note in other.notes) and "set aside" in other.notes[0]
