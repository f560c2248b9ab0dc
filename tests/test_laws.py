"""Motions that are prescribed in time."""

import jax
import numpy as np
import pytest
from commands import document, run
from mechanisms import lever, two_link_arm
from numpy.testing import assert_allclose

import mechgraph as mg


def following(law, **tables):
    return lever(inputs=[{"link": "arm", "law": law} | tables.pop("keys", {})], **tables)


@pytest.mark.parametrize(
    ("kind", "speed", "acceleration"),
    [
        ("harmonic", np.pi / 2, np.pi**2 / 2),
        ("cycloidal", 2, 2 * np.pi),
        ("modified-sine", 4 * np.pi / (4 + np.pi), 4 * np.pi**2 / (4 + np.pi)),
        ("modified-trapezoid", 2, 8 * np.pi / (2 + np.pi)),
        ("polynomial-345", 15 / 8, 10 / 3**0.5),
        ("polynomial-4567", 35 / 16, 84 / 5**1.5),
    ],
)
def test_each_kind_of_segment_has_its_textbook_peaks(kind, speed, acceleration):
    times = np.linspace(0, 4, 4001)
    motion = mg.prescribe(following(f"dwell:1,{kind}:2:90"), times)
    assert_allclose(motion.inputs[[0, 1000, 2000, 3000, 4000]], np.radians([0, 0, 45, 90, 90]), atol=1e-14)
    assert motion.speeds.max() == pytest.approx(speed * np.pi / 4)
    assert abs(motion.accelerations).max() == pytest.approx(acceleration * np.pi / 8, rel=1e-5)
    assert_allclose(np.gradient(motion.inputs, times), motion.speeds, atol=1e-3)


def test_a_motor_is_sized_over_time_whatever_the_steps(tmp_path):
    following("cycloidal:2:90,dwell:1", gravity=[0, 0]).save(tmp_path / "a.toml")
    found = document("forces", tmp_path / "a.toml", "--steps", 3)
    rows, torque = {row["name"]: row for row in found["peaks"]}, 12 * np.pi**2 / 4
    assert [pose["time"] for pose in found["poses"]] == pytest.approx([0, 1, 2, 3])
    effort = rows["effort at arm"]
    assert (effort["peak"], effort["time"], effort["rms"]) == pytest.approx((torque, 0.5, torque / 3**0.5))
    assert rows["power"]["peak"] == pytest.approx(torque * np.pi / 4 * 3 * 3**0.5 / 4)


def test_an_expression_and_a_table_may_drive_together():
    table = {"time": [0, 1, 2, 3, 4], "value": [90 + t**3 for t in range(5)]}
    motion = mg.prescribe(two_link_arm({"law": "20 * sin(90 * time)"}, {"law": table}), [0.5, 2.5])
    phases = np.pi / 2 * np.array([0.5, 2.5])
    assert_allclose(np.degrees(motion.speeds), np.c_[10 * np.pi * np.cos(phases), [0.75, 18.75]])
    assert_allclose(np.degrees(motion.accelerations), np.c_[-5 * np.pi**2 * np.sin(phases), [3, 15]])


def test_a_law_has_gradients(float64):
    model = following("cycloidal:span:90", gravity=[0, 0], parameters={"span": 2})
    ours = jax.jit(jax.grad(lambda span: mg.forces(mg.prescribe(model, [0.3], {"span": span})).efforts.sum()))
    assert ours(2.0) == pytest.approx(jax.grad(lambda s: 12 * np.pi**2 / s**2 * jax.numpy.sin(0.6 * np.pi / s))(2.0))


def test_a_law_that_passes_a_stop_says_when(tmp_path):
    following("30 * time", keys={"range": [0, 45]}).save(tmp_path / "a.toml")
    assert "--time" in run("forces", tmp_path / "a.toml", status=2).output
    assert (
        "at 2 s the laws ask for arm = 60°"
        in run("forces", tmp_path / "a.toml", "--time", 2, "--steps", 2, status=1).output
    )


@pytest.mark.parametrize(
    ("law", "reason"),
    [
        ("cycloid:1:90", "Did you mean 'cycloidal'"),
        ("cycloidal:1", "cycloidal:SPAN:TO"),
        ("dwell:0", "Give it some time"),
        ("min(time, 1)", "corner"),
        ({"time": [0, 0], "value": [1, 2]}, "must rise"),
    ],
)
def test_a_wrong_law_is_refused(law, reason):
    with pytest.raises(mg.InputError, match=reason):
        following(law)
