"""Every assembly in space, with the roots accounted for."""

import numpy as np
import pytest
from spatial_models import PLATFORM, arm, changed, dietmaiers_platform

import mechgraph as mg


def test_dietmaiers_platform_has_forty_real_assemblies():
    found = mg.assemblies(dietmaiers_platform())
    rotations = found.rotations["platform"]
    poses = np.hstack([found.points["T0"], rotations[..., 0], rotations[..., 1]])
    assert found.complete and len(found) == 40 and found.roots[0].paths[:2] == (40, 40)
    assert abs(poses[:, None] - PLATFORM["poses"]).max(axis=2).min(axis=0).max() < 1e-4


def test_a_platforms_pose_gives_its_legs():
    model = mg.load("stewart_platform")
    pose = mg.pose(model, [420, 440, 430, 425, 415, 445])
    found = mg.inverse(model, {"P": pose.points["P"][0], "platform": pose.rotations["platform"][0]})
    assert found.complete and np.allclose(found.inputs, pose.inputs) and found.reachable.all()


def test_a_six_axis_arm_has_sixteen_roots():
    pose = mg.pose(model := arm(0), [0.3, 1, -0.5, 0.7, 2, 1])
    found = mg.inverse(model, {point: pose.points[point][0] for point in "PQR"})
    assert found.complete and found.roots[0].paths[:2] == (16, 16) and len(found) % 2 == 0
    assert abs(found.inputs - pose.inputs).max(axis=1).min() < 1e-9
    assert np.allclose(mg.solve(model, found.inputs).points["R"], pose.points["R"], atol=1e-9)


def test_an_rssr_has_the_circuits_that_its_closed_form_shows():
    """Driven from the rocker, the rod reaches the crank's circle over two separate ranges."""
    found = mg.circuits(changed("rssr", inputs=[{"link": "rocker"}]))
    angles = np.linspace(-np.pi, np.pi, 20_001)
    x, y, z = 40, 110 - 70 * np.sin(angles), -20 + 70 * np.cos(angles)
    reaches = abs(x * x + y * y + z * z + 30**2 - (10**2 + 110**2 + 50**2)) <= 60 * np.hypot(x, y)
    ends = np.sort(np.angle(np.exp(1j * np.ravel([circuit.input_range for circuit in found]))))
    assert found.complete and np.allclose(ends, angles[np.flatnonzero(np.diff(reaches))], atol=1e-3)


def test_a_screw_in_a_loop_slips_no_turns():
    heights = {"O": 0, "Z": 100, "U": 10, "V": 90, "N": 40}
    jack = mg.Model(
        links={"ground": ["O", "Z"], "screw": ["O", "Z", "U", "V"], "nut": ["N"]},
        points={name: [0, 0, z] for name, z in heights.items()},
        sliders=[
            {"name": "thread", "link": "nut", "point": "N", "along": ["U", "V"], "lead": 4},
            {"name": "guide", "link": "nut", "point": "N", "along": ["O", "Z"]},
        ],
        inputs=[{"link": "screw"}],
    )
    assert mg.assemblies(jack, 4 * np.pi).points["N"][:, 2] == pytest.approx([40 - 2 * 4])
