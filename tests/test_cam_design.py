"""Designed cams against the textbook sizes, and against their laws when they drive their followers."""

import ezdxf
import numpy as np
import pytest
from commands import document
from numpy.testing import assert_allclose

import mechgraph as mg

LAW = "dwell:90,cycloidal:90:{},dwell:90,cycloidal:90:0"
ANGLES = np.linspace(0, 2 * np.pi, 251)


def cycloidal(angles):
    """That law, for a rise of 1."""
    up, down = (np.clip(angles / (np.pi / 2) - start, 0, 1) for start in (1, 3))
    return up - down - (np.sin(2 * np.pi * up) - np.sin(2 * np.pi * down)) / (2 * np.pi)


def test_the_smallest_cam_for_a_pressure_angle(tmp_path):
    options = "--law", LAW.format(1), "--roller", 0.5, "--pressure-angle", 30, "--out", tmp_path
    (design,) = document("synth", "cam", *options)["designs"]
    assert design["base_radius"] == pytest.approx(1.25094, abs=5e-6)
    motion = mg.solve(model := mg.load(design["file"]), ANGLES)
    assert_allclose(motion.travels["follower"] - motion.travels["follower"][0], cycloidal(ANGLES), atol=1e-8)
    assert np.degrees(mg.pressure_angles(motion)["profile"].max()) == pytest.approx(30, abs=0.02)
    found = mg.events(model, circuit=0)
    assert found.kinds == ("dwell", "dwell")
    assert_allclose(np.degrees(np.diff(found.spans)), 90, atol=0.05)
    (outline,) = ezdxf.readfile(tmp_path / "cam.dxf").modelspace().query("LWPOLYLINE")
    radii = np.hypot(*np.transpose(outline.get_points("xy")))
    assert (radii.min(), radii.max()) == pytest.approx((1.25094, 2.25094), abs=1e-5)


def test_the_smallest_cam_for_a_flat_face():
    found = mg.synth.cam(LAW.format(1), flat=True, least_radius=0.25)
    assert (found.base_radius, found.face_width) == pytest.approx((1.8926, 8 / np.pi), abs=5e-5)
    assert found.error < 1e-8


def test_an_offset_follower_by_a_table():
    found = mg.synth.cam((ANGLES, 2 - 2 * np.cos(ANGLES)), roller=1, offset=0.5, base_radius=5)
    height = np.sqrt(6**2 - 0.5**2) + 2 - 2 * np.cos(found.angles)
    assert_allclose(found.pressure_angles, abs(np.arctan((2 * np.sin(found.angles) - 0.5) / height)), atol=1e-6)


@pytest.mark.parametrize("follower", [{"roller": 8, "centres": 115}, {"flat": True}])
def test_a_swinging_follower(follower):
    motion = mg.solve(mg.synth.cam(LAW.format(12), arm=80, base_radius=70, **follower).model, ANGLES)
    assert_allclose(
        np.degrees(motion.angles["follower"] - motion.angles["follower"][0]), 12 * cycloidal(ANGLES), atol=1e-7
    )


def test_a_linkages_output_is_given_the_law():
    found = mg.synth.cam(LAW.format(8), model=mg.load("crank_rocker"), output="rocker", touch="P", roller=0.2)
    motion = mg.solve(found.model, ANGLES)
    assert_allclose(np.degrees(motion.angles["rocker"] - motion.angles["rocker"][0]), 8 * cycloidal(ANGLES), atol=1e-6)
    assert_allclose(
        mg.pressure_angles(motion)["profile"], np.interp(ANGLES, found.angles, found.pressure_angles), atol=1e-5
    )


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        ("dwell:90,cycloidal:90:1,cycloidal:90:0", {}, "span 270°"),
        ("dwell:180,cycloidal:180:1", {}, "ends at 1"),
        ("dwell:180,cycloid:180:0", {}, "cycloidal"),
        (LAW.format(1), {"roller": 1, "flat": True}, "roller or a flat face"),
        (LAW.format(1), {"flat": True, "base_radius": 1}, "undercut"),
    ],
)
def test_what_cannot_be_made_is_explained(law, options, message):
    with pytest.raises(mg.MechgraphError, match=message):
        mg.synth.cam(law, **options)
