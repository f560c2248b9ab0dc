"""A gear whose ratio varies is a relation that is not linear, and every analysis must serve it."""

import math

import numpy as np
import pytest
from mechanisms import assert_rigid, elbow, z
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.model.expression import parse
from mechgraph.numerics.series import Series

SWING = np.radians(20)


def pair(function="-angle + swing * sin(angle)", drive="a", **tables):
    return mg.Model(
        parameters={"swing": 20},
        links={"ground": ["O", "Q"], "a": ["O", "A"], "b": ["Q", "B"]},
        points={"O": [0, 0], "Q": [3, 0], "A": [1, 0], "B": [4, 0]},
        gears=[{"links": ["a", "b"], "function": function}],
        inputs=[{"link": drive}],
        **tables,
    )


def five_bar(function="-angle + swing * sin(angle)"):
    tables = pair(function).to_dict()
    tables["links"] |= {"left": ["A", "P"], "right": ["B", "P"]}
    tables["points"]["P"] = [2.5, 4]
    return mg.Model.from_dict(tables)


def pin(angle, swing=SWING, xp=np):
    length = np.hypot(1.5, 4)
    return elbow(xp.exp(1j * angle), 3 + xp.exp(1j * (-angle + swing * xp.sin(angle))), length, length)


def test_its_coefficients_are_right_to_any_order():
    motion = mg.sweep(pair(), 12)
    assert motion.closed and motion.ok.all()
    assert_allclose(motion.angles["b"], -motion.inputs + SWING * np.sin(motion.inputs), atol=1e-13)
    orders = np.arange(1, 10)[:, None]
    exact = SWING * np.sin(motion.inputs + orders * np.pi / 2) - (orders == 1)
    assert_allclose(mg.coefficients(motion, 9).angles["b"], exact, atol=1e-9)


def test_it_can_be_driven_from_the_follower():
    motion = mg.sweep(pair(drive="b"), 12)
    driver = motion.angles["a"]
    assert_allclose(-driver + SWING * np.sin(driver), motion.inputs, atol=1e-12)
    slope = -1 + SWING * np.cos(driver)
    assert_allclose(mg.coefficients(motion, 2).angles["a"], [1 / slope, SWING * np.sin(driver) / slope**3], atol=1e-11)


def test_it_has_limits_and_dead_centres_where_it_turns_back():
    limits, jams = (mg.events(pair("angle + 90 * sin(angle)", drive), "ab"[drive == "a"], circuit=0) for drive in "ab")
    turning = np.arccos(-2 / np.pi)
    assert limits.kinds == ("limit", "limit") and jams.kinds == ("dead-centre", "dead-centre")
    assert_allclose([limits.poses.inputs, jams.poses.angles["a"]], [[turning, 2 * np.pi - turning]] * 2, atol=1e-10)


def test_a_cycle_is_a_cycle_of_the_function():
    found = mg.events(pair("30 * sin(angle / 3)"), "b").cycles[0]
    assert [np.ptp(found.input_range), found.stroke] == pytest.approx([6 * np.pi, np.radians(60)])
    assert not mg.sweep(pair("angle + 9 * sin(angle * sqrt(2))"), 12).closed


def test_it_drives_a_loop():
    model = five_bar()
    assert_rigid(motion := mg.sweep(model, 24))
    assert_allclose(z(motion.points["P"]), pin(motion.inputs), atol=1e-12)
    assert (len(found := mg.circuits(model)), found.complete) == (2, True)
    circle = 0.05 * np.exp(2j * np.pi * np.arange(32) / 32)  # Cauchy's formula, for the square of the span
    span = sum((3 * k + f(-circle + SWING * np.sin(circle)) - f(circle)) ** 2 for k, f in ((1, np.cos), (0, np.sin)))
    apex = np.arccos(1 - span / (2 * (1.5**2 + 4**2)))
    exact = [(apex / circle**n).mean().real * math.factorial(n) for n in range(1, 6)]
    rates = mg.coefficients(motion[0], 5).angles
    assert_allclose((rates["right"] - rates["left"])[:, 0], exact, atol=1e-7)


def test_it_has_forces_and_survives_saving(tmp_path):
    pair(loads=[{"link": "b", "torque": 5}]).save(tmp_path / "pair.toml")
    motion = mg.sweep(mg.load(tmp_path / "pair.toml"), 12)
    found, ratio = mg.forces(motion, pressure_angle=0.0), -1 + SWING * np.cos(motion.inputs)
    assert_allclose(found.efforts[:, 0], -5 * ratio, atol=1e-12)
    assert_allclose(found.teeth["a-b"][:, 1] * 3 / (1 - ratio), 5, atol=1e-12)  # at b's pitch radius


def test_it_is_reported_and_toleranced():
    assert "where angle = θ(a)" in mg.check(five_bar()).relations[0]
    assert "stroke" in str(mg.analyse(five_bar(), "left", steps=12))
    found = mg.tolerances(pair(), 0.01, "b", [0.5], samples=2)
    assert found.nominal == pytest.approx(-0.5 + SWING * np.sin(0.5))


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        ("swing", "does not depend"),
        ("abs(angle)", "corner"),
        ("angel", "Did you mean"),
        ("sqrt(-1 - angle^2)", "finite"),
    ],
)
def test_a_function_that_makes_no_gear_is_refused(function, reason):
    with pytest.raises(mg.InputError, match=reason):
        pair(function)


@pytest.mark.parametrize(
    "identity",
    [
        "asin(sin(x))",
        "acos(cos(x))",
        "atan(tan(x))",
        "atan2(x * sin(x), x * cos(x))",
        "log(exp(x / 40)) * 40",
        "10 ^ log10(x)",
        "sqrt(hypot(x, 3) ^ 2 - 9)",
        "1 / x ^ -1",
    ],
)
def test_series_arithmetic_keeps_identities(identity):
    terms = [np.float64(35), 2.0, -1.0, 0.5, 0.0, 3.0]
    assert_allclose(parse(identity, "").evaluate({"x": Series(terms)}).terms, terms, atol=1e-11)
