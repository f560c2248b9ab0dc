"""Jacobians, inverse kinematics and workspaces."""

import numpy as np
import pytest
from mechanisms import cross, elbow, z
from numpy.testing import assert_allclose

import mechgraph as mg


def test_jacobian_of_a_3_rpr():
    """Each leg's rate is the velocity of its end along it."""
    pose = mg.pose(mg.load("three_rpr"))
    bases, ends = (np.array([z(pose.points[f"{letter}{k}"][0]) for k in "123"]) for letter in "AB")
    legs = (ends - bases) / abs(ends - bases)
    expected = np.c_[legs.real, legs.imag, cross(ends - ends[0], legs)]
    assert_allclose(mg.jacobian(pose, ["leg1", "leg2", "leg3"], wrt=["B1", "platform"])[0], expected, atol=1e-12)
    assert_allclose(mg.jacobian(pose, ["B1.x", "B1.y", "platform"])[0], np.linalg.inv(expected))


def test_inverse_of_a_five_bar_has_four_solutions():
    found, target = mg.inverse(mg.load("five_bar_robot"), {"P": (0.3, 1.5)}), 0.3 + 1.5j
    left, right = ([np.angle(elbow(base, target, 1, 1.4, side) - base) for side in (1, -1)] for base in (-0.6, 0.6))
    expected = np.array([[a, b] for a in left for b in right])
    assert (len(found), found.complete) == (4, True)
    assert_allclose(found.inputs[0], expected[1])
    assert abs(np.exp(1j * found.inputs)[:, None] - np.exp(1j * expected)).max(axis=2).min(axis=0).max() < 1e-12


def test_inverse_of_a_3_rpr_undoes_its_assemblies():
    model = mg.load("three_rpr")
    pose = mg.assemblies(model)[3]
    found = mg.inverse(model, {"B2": pose.points["B2"][0], "platform": pose.angles["platform"][0]})
    assert_allclose(found.inputs, pose.inputs)


def test_inverse_of_one_input():
    assert_allclose(np.sort(mg.inverse(mg.load("slider_crank"), {"B.x": 8**0.5}).inputs), [-np.pi / 2, np.pi / 2])


@pytest.mark.parametrize(
    ("targets", "error", "message"),
    [
        ({"P": (9, 9)}, mg.NoSolutionError, "no pose has P.x = 9 and P.y = 9"),
        ({"P.x": 1}, mg.InputError, "1 number, but the mechanism has 2 inputs"),
        ({"A": (0, 1)}, mg.InputError, "free to move"),
        ({"P": 1}, mg.InputError, "2 finite numbers"),
    ],
)
def test_bad_targets(targets, error, message):
    with pytest.raises(error, match=message):
        mg.inverse(mg.load("five_bar_robot"), targets)


def test_workspace_of_a_five_bar():
    found = mg.workspace(mg.load("five_bar_robot"), "P", 60)
    distances = abs((found.x + 1j * found.y[:, None])[..., None] - [-0.6, 0.6])
    assert np.array_equal(found.solutions, 4 * ((distances > 0.4) & (distances < 2.4)).all(axis=2))
    lens = 2 * 2.4**2 * np.arccos(0.25) - 1.2 * np.sqrt(2.4**2 - 0.36)
    assert_allclose(found.area, lens - 2 * np.pi * 0.4**2, rtol=0.02)

    def bend(curve, *names):
        a, b, c = (z(curve.points[name]) for name in names)
        return abs(cross(b - a, c - b)).max()

    assert all(min(bend(curve, "O1", "A", "P"), bend(curve, "O2", "B", "P")) < 1e-9 for curve in found.serial)
    assert all(bend(curve, "A", "P", "B") < 1e-9 for curve in found.parallel)
    # Each arm is stretched or folded, and a folded one goes right round on either side of the other's elbow.
    assert len(found.serial) == 6
    assert sorted(round(abs(z(c.points["A"] - c.points["B"])).mean(), 6) for c in found.parallel) == [0, 0, 2.8]
    assert np.isinf(mg.jacobian(found.parallel[0][:3], "P")).all()


@pytest.mark.parametrize("name", ["three_rpr", "five_bar_robot"])
def test_held_inputs_do_not_drift_along_a_circuit(name):
    inputs = mg.sweep(mg.load(name)).inputs
    assert np.ptp(inputs[:, 0]) > 0.1 and np.ptp(inputs[:, 1:], axis=0).max() < 1e-12
