"""Motion in time: change points, the balance of energy, and efforts that are functions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from commands import document, run
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import mechgraph as mg

ARM = mg.Model(
    links={"ground": ["O"], "arm": ["O", "P"]},
    points={"O": [0, 0], "P": [1, 0]},
    inputs=[{"link": "arm"}],
    masses={"arm": {"mass": 1, "centre": "P"}},
)


def double_four_bar(**tables):
    """The IFToMM benchmark: five uniform bars of 1 m and 1 kg."""
    links = {"ground": "ABC", "a": "AD", "b": "BE", "c": "CF", "d": "DE", "e": "EF"}
    return mg.Model(
        links={name: list(points) for name, points in links.items()},
        points={"A": [0, 0], "B": [1, 0], "C": [2, 0], "D": [0, 1], "E": [1, 1], "F": [2, 1]},
        gravity=[0, -9.81],
        density=1,
        **{"inputs": [{"link": "a"}]} | tables,
    )


def as_a_pendulum(angle, speed, times):
    """While its cranks stay parallel it has an inertia of 3 kg·m², and a first moment of 3.5 kg·m."""

    def slope(_, state):
        return state[1], -3.5 * 9.81 / 3 * np.cos(state[0])

    return solve_ivp(slope, times[[0, -1]], [angle, speed], "DOP853", times, rtol=1e-13, atol=1e-13).y[0]


@pytest.mark.parametrize("speed", [-1.0, 30.0, -0.01])
def test_it_goes_straight_through_change_points(speed):
    times = np.linspace(0, 10, 11)
    found = mg.simulate(double_four_bar(), times, speed=speed)
    assert found.motion.ok.all() and not found.motion.notes
    assert_allclose(
        [found.motion.angles[link] for link in "abc"], [as_a_pendulum(np.pi / 2, speed, times)] * 3, atol=1e-5
    )
    assert abs(found.energy_drift).max() < 1e-8 * found.kinetic_energy.max()
    if speed == -1:
        assert_allclose(found.motion.points["D"][-1], [0.328458, 0.944519], atol=1e-6)


def test_it_keeps_its_branch_where_it_comes_to_rest_on_a_change_point():
    times = np.linspace(0, 5, 11)
    found = mg.simulate(double_four_bar(inputs=[{"link": "a", "start": 0}]), times)
    assert_allclose([found.motion.angles[link] for link in "abc"], [as_a_pendulum(0, 0, times)] * 3, atol=1e-5)


def test_the_work_of_efforts_and_dampers_is_no_drift(tmp_path):
    damped = mg.Model.from_dict(ARM.to_dict() | {"dampers": [{"link": "arm", "damping": 2}]})
    damped.save(path := tmp_path / "arm.toml")
    found = document("simulate", path, "--time", 3, "--effort", 4, "--steps", 3)
    assert np.radians(found["poses"][-1]["speeds"]) == pytest.approx([2 * (1 - np.exp(-6))], rel=1e-9)
    assert found["energy_drift"] < 1e-9 and not found["notes"]
    assert "drift in energy" in run("simulate", path, "--time", 3, "--effort", 4, "--steps", 3).stderr


def test_a_large_drift_gets_a_note(monkeypatch):
    monkeypatch.setattr("mechgraph.numerics.integration._TOLERANCE", 1e-2)
    swinging = mg.Model.from_dict(ARM.to_dict() | {"gravity": [0, -9.81]})
    found = mg.simulate(swinging, [0, 50], lambda *_: 0.0)
    assert found.energy_drift[-1] == pytest.approx(found.kinetic_energy[-1] + found.potential_energy[-1])
    assert "not accurate" in found.motion.notes[0]


def test_an_effort_is_taken_as_it_is_at_each_call():
    settings = {"gain": 1.0, "table": np.array([0.0, 0.0])}

    def effort(time, angle, speed):
        return settings["gain"] + jnp.interp(time, np.array([0.0, 1.0]), settings["table"])

    for gain, rise in ((1.0, 0.0), (5.0, 0.0), (5.0, 6.0)):
        settings["gain"], settings["table"][1] = gain, rise
        assert mg.simulate(ARM, [0, 1.0], effort).motion.inputs[-1] == pytest.approx(gain / 2 + rise / 6)


def test_it_has_derivatives_in_both_modes_by_what_the_effort_reads(float64):
    def angle(stiffness):
        return mg.simulate(ARM, np.array([0, 2.0]), lambda _, x, v: stiffness * (1 - x)).motion.inputs[-1]

    exact = np.sin(2 * 3**0.5) / 3**0.5  # of 1 − cos(2√k)
    assert jax.jit(jax.grad(angle))(3.0) == pytest.approx(exact, rel=1e-8)
    assert jax.jit(jax.jacfwd(angle))(3.0) == pytest.approx(exact, rel=1e-8)
