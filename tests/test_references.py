"""The worked examples of Vadasz and of Gupta, and Vadasz's theorems."""

from itertools import combinations

import numpy as np
import pytest
from mechanisms import apart, changed, cross, five_bar, reference, z
from numpy.testing import assert_allclose

import mechgraph as mg

VADASZ, GUPTA = reference("geared_five_bar_events"), reference("eight_link")
LINKS = [f"link{k}" for k in range(3, 9)]


@pytest.mark.parametrize("case", [*VADASZ["table_1"], VADASZ["two_turn_cycle"]], ids=lambda case: str(case["r"]))
def test_five_bar_events(case):
    events = mg.events(five_bar(case["r"], case["N"], case["alpha"]), "output")
    angles = {link: np.degrees(values) for link, values in events.poses.angles.items()}
    assert events.complete
    assert len(events) == len(case["events"])
    for expected in case["events"]:
        errors = [
            apart(angles["arm"], expected["theta2"], 360 if case["N"] == 2 else 720),
            apart(angles["coupler"], expected["theta4"]),
            apart(angles["output"], expected["theta5"]),
        ]
        nearest = np.max(errors, axis=0).argmin()
        assert np.max(errors, axis=0)[nearest] < 1e-8
        assert events.kinds[nearest] == expected["kind"]


def test_five_bar_dwell():
    case = VADASZ["dwell"]
    events = mg.events(five_bar(case["r"], case["N"], case["alpha"]), "output")
    (dwell,) = (event for event in events if event.kind == "dwell")
    assert dwell.order == 3
    assert apart(np.degrees(dwell.pose.inputs), case["theta2"]) < 1e-8
    assert apart(np.degrees(dwell.pose.angles["output"]), case["theta5"]) < 1e-8
    assert_allclose(mg.coefficients(dwell.pose, 3).angles["output"][:, 0], [0, 0, case["third_coefficient"]], atol=1e-8)
    assert all(
        apart(np.degrees(e.pose.inputs), case["theta2"]) > 0.1
        for e in events
        if e.circuit == dwell.circuit and e.kind != "dwell"
    )


def test_five_bar_cusp():
    """In case 3 the point B stops and turns back at 90°."""
    path = mg.curvature(mg.pose(five_bar([1, 2.5, 1.25, 3, 2.25], 2, 90), np.pi / 2), "B")
    assert path.radius[0] == 0
    assert_allclose(path.centre[0], [0, 1.25], atol=1e-12)
    assert_allclose(path.tangent[0], [0, 1], atol=1e-9)


def test_eight_link_poses():
    poses = {key: np.array([pose[key] for pose in GUPTA["poses"]]) for key in GUPTA["poses"][0]}
    motion = mg.solve(mg.load("eight_link"), np.radians(poses["input"]))
    found, path = mg.coefficients(motion, 2), mg.curvature(motion, "J")
    assert apart(np.degrees([motion.angles[link] for link in LINKS]).T, poses["angles"]).max() < 1e-9
    for order, name in enumerate(("first", "second")):
        assert_allclose(np.transpose([found.angles[link][order] for link in LINKS]), poses[name], atol=1e-10)
        assert_allclose(found.points["J"][order], poses[f"J_{name}"], atol=1e-10)
    assert_allclose(motion.points["J"], poses["J"], atol=1e-10)
    assert_allclose(path.radius, poses["J_radius"], atol=1e-9)
    assert_allclose(path.centre, poses["J_centre"], atol=1e-9)


def test_eight_link_assemblies():
    found = mg.assemblies(mg.load("eight_link"), 0.0)
    angles = np.degrees([found.angles[link] for link in LINKS]).T
    assert (len(found), found.complete) == (12, True)
    assert all(apart(angles, expected).max(axis=1).min() < 1e-8 for expected in GUPTA["assemblies_at_0"])


def test_eight_link_decouples_from_link_5():
    description = mg.check(mg.load("eight_link"))
    assert [step.kind for step in description.groups] == ["input", "triad", "dyad RRR"]
    assert [step.kind for step in description.decoupled["link5"]] == ["input", *["dyad RRR"] * 3]
    assert mg.check(changed("eight_link", inputs=[{"link": "link5"}])).groups == description.decoupled["link5"]


def random_five_bars(count):
    random = np.random.default_rng(1973)
    while count:
        r, ratio = random.uniform(0.5, 4, 5), random.choice([-2, -1, 0.5, 1.5, 2, 3])
        model = five_bar(r, ratio, random.uniform(0, 360))
        try:
            events = mg.events(model, "output")
        except mg.NoSolutionError:
            continue
        count -= 1
        yield model, ratio, events


def test_vadasz_theorems():
    seen = set()
    for model, ratio, events in random_five_bars(25):
        assert events.complete
        for event in events:
            a, b, c, q = (z(event.pose.points[name][0]) for name in "ABCQ")
            pitch_point = a * (1 - 1 / ratio)  # where the planet is at rest
            assert abs(cross(c - b, pitch_point - b if event.kind == "limit" else c - q)) < 1e-9
            seen.add(event.kind)

        for motion in (mg.sweep(model, 7), events.poses):
            centres = mg.instant_centres(motion)
            assert len(centres) == 10
            assert_allclose(z(centres["ground", "planet"].point), z(motion.points["A"]) * (1 - 1 / ratio), atol=1e-9)
            for trio in combinations(model.links, 3):
                rows = np.stack([homogeneous(centres[pair]) for pair in combinations(trio, 2)], axis=1)
                assert abs(np.linalg.det(rows)).max(initial=0) < 1e-9  # Kennedy: the three lie on one line
    assert seen == {"limit", "dead-centre"}


def homogeneous(centre):
    finite = np.isfinite(centre.point[:, :1])
    rows = np.hstack([np.where(finite, centre.point, centre.direction), finite])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
