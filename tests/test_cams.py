"""Cams and curved slots against the linkages and closed forms that they equal."""

import jax
import numpy as np
import pytest
from cam_models import ELLIPSE, cam, circle, slider_crank, tangent_cam, tangent_lift
from commands import document, run
from mechanisms import apart, elbow, z
from numpy.testing import assert_allclose

import mechgraph as mg

SPRUNG = {
    "units": "mm",
    "masses": {"follower": {"mass": 0.5, "centre": "R"}},
    "loads": [{"between": ["X", "R"], "force": 100}],
}


def lifts(motion):
    assert motion.ok.all()
    return motion.points["R"][:, 0]


def test_an_eccentric_with_a_roller_is_a_slider_crank():
    motion = mg.sweep(cam(), 24)
    angle = motion.inputs
    assert motion.closed
    assert_allclose(lifts(motion), slider_crank(angle), atol=1e-11)
    assert_allclose(mg.pressure_angles(motion)["lobe"], abs(np.arcsin(6 * np.sin(angle) / 35)), atol=1e-10)
    waves = np.fft.rfft(slider_crank(np.arange(48) * np.pi / 24))
    for order, found in enumerate(mg.coefficients(motion, 4).points["R"], 1):
        assert_allclose(found[:, 0], np.fft.irfft(waves * (1j * np.arange(25)) ** order)[::2], atol=1e-8)
    found = mg.events(cam(), "lift", circuit=0)
    assert found.kinds == ("limit", "limit") and found.cycles[0].stroke == pytest.approx(12)


def test_a_flat_face_on_an_ellipse_follows_its_support_function():
    motion = mg.sweep(cam(ELLIPSE, None, 32), 24)
    assert_allclose(lifts(motion), np.hypot(30 * np.cos(motion.inputs), 20 * np.sin(motion.inputs)), atol=1e-10)
    assert_allclose(mg.pressure_angles(motion)["lobe"], 0, atol=1e-10)


def test_a_knife_edge_follows_the_radius():
    motion = mg.sweep(cam(ELLIPSE, 0, 31), 24)
    assert_allclose(lifts(motion), 600 / np.hypot(20 * np.cos(motion.inputs), 30 * np.sin(motion.inputs)), atol=1e-10)


def slotted(t):
    return mg.Model(
        links={"ground": ["O", "Q"], "crank": ["O", "A"], "coupler": ["A", "B"]},
        points={"O": [0, 0], "Q": [4, 0], "A": [1, 0], "B": [4, 3]},
        curves=[{"name": "track", "link": "ground", "x": "4 + 3 * cos(t)", "y": "3 * sin(t)", "t": t}],
        slots=[{"point": "B", "curve": "track"}],
        inputs=[{"link": "crank"}],
    )


def test_a_pin_in_a_circular_slot_is_a_four_bar():
    motion = mg.sweep(slotted([20, 170]), 24)
    pin = elbow(np.exp(1j * motion.inputs), 4, np.sqrt(18), 3)
    assert motion.closed
    assert_allclose(z(motion.points["B"]), pin, atol=1e-11)
    assert_allclose(motion.travels["B"], 3 * (np.angle(pin - 4) - np.radians(20)), atol=1e-10)


def test_a_contact_stops_at_the_end_of_an_open_curve():
    found = mg.events(slotted([20, 110]), "B")
    stops = z(found.poses.points["B"])[np.array(found.kinds) == "stop"]
    assert_allclose(stops, 2 * [4 + 3 * np.exp(1j * np.radians(110))], atol=1e-9)


@pytest.mark.parametrize(("count", "digits", "within"), [(72, 12, 1e-7), (100, 2, 4e-3)])
def test_points_give_a_curve_that_is_as_smooth_as_their_rounding_allows(count, digits, within):
    model = cam({"points": circle(count, digits)})
    motion = mg.sweep(model, 90)
    assert_allclose(lifts(motion), slider_crank(motion.inputs), atol=within)
    exact = mg.coefficients(mg.solve(cam(), motion.inputs), 2).points["R"][1]
    assert_allclose(mg.coefficients(motion, 2).points["R"][1], exact, atol=100 * within)
    assert mg.events(model, "lift", circuit=0).kinds == ("limit", "limit")


def test_lines_and_arcs_give_a_tangent_cam_whose_dwell_is_one_event():
    model = cam(tangent_cam(), reach=35)
    motion = mg.sweep(model, 100)
    assert_allclose(lifts(motion), tangent_lift(motion.inputs), atol=1e-10)
    beside = mg.solve(model, np.pi / 3 + np.array([-1e-7, 1e-7]))
    assert_allclose(mg.coefficients(beside, 2).points["R"][1][:, 0], [25, 0], atol=1e-6)
    found = mg.events(model, "lift", circuit=0)
    assert sorted(found.kinds) == ["dwell", "limit"] and found.cycles[0].stroke == pytest.approx(10)
    assert apart(np.degrees(found.spans[found.kinds.index("dwell")]), np.array([60, 300])).max() < 1e-6


def test_a_roller_too_large_for_a_hollow_is_an_undercut(tmp_path):
    lobes = {"x": "(30 + 6 * cos(4 * t)) * cos(t)", "y": "(30 + 6 * cos(4 * t)) * sin(t)", "t": [0, 360]}
    assert "undercut" not in mg.events(cam(lobes, 7.5, 44), "lift").kinds  # the hollows have a radius of 8
    cam(lobes, 12, 48).save(path := tmp_path / "cam.toml")
    assert "undercut" in [event["kind"] for event in document("events", path)["events"]]
    assert "too large for a hollow of lobe, whose radius is 8" in run("check", path).stdout


def test_the_contact_force_and_the_speed_of_lift_off():
    motion = mg.sweep(cam(radius=None, reach=36, **SPRUNG), 24)  # the follower is at 30 + 6 cos θ
    found, push = mg.forces(motion, 50.0), 100 - 0.5 * 0.006 * 50**2 * np.cos(motion.inputs)
    assert_allclose(found.contacts["lobe"], push, rtol=1e-10)
    assert_allclose(found.efforts[:, 0], -push * 0.006 * np.sin(motion.inputs), atol=1e-11)
    assert mg.lift_off_speeds(motion)["lobe"].min() == pytest.approx(np.sqrt(100 / (0.5 * 0.006)))


def test_friction_on_a_face_takes_its_share_of_the_torque():
    motion = mg.sweep(cam(radius=None, reach=36, **SPRUNG, friction=[{"joint": "lobe", "coefficient": 0.1}]), 24)
    arm = 0.1 * (0.030 + 0.006 * np.cos(motion.inputs)) - 0.006 * np.sin(motion.inputs)
    assert_allclose(mg.forces(motion, 1e-4).efforts[:, 0], 100 * arm, atol=1e-8)


def test_it_has_gradients_by_the_curves_parameters(float64):
    model, angle = cam(reach="e + 35"), 1.1
    slope = jax.jit(jax.grad(lambda e: mg.solve(model, [angle], {"e": e}).points["R"][0, 0]))(7.0)
    assert slope == pytest.approx(np.cos(angle) - 7 * np.sin(angle) ** 2 / np.sqrt(35**2 - (7 * np.sin(angle)) ** 2))


def test_a_geneva_drive_indexes_its_wheel_through_whole_cycles():
    phases = list(mg.phases(mg.load("geneva")).values())
    for number, phase in enumerate(phases):
        crank, wheel = (phase.motion.angles[link] for link in ("crank", "wheel"))
        assert np.degrees(crank[-1] - crank[0]) == pytest.approx(270 if number % 2 else 90)
        pin = np.angle(1 - np.exp(1j * crank) / np.sqrt(2))
        assert_allclose(wheel - wheel[0], 0 if number % 2 else pin - pin[0], atol=1e-10)
    assert phases[-1].motion.angles["wheel"][-1] - phases[0].motion.angles["wheel"][0] == pytest.approx(-2 * np.pi)


def test_a_cam_may_be_an_open_curve_on_a_slider():
    """A wedge of slope 1 in 4 on a slider-crank lifts a knife edge."""
    model = mg.Model(
        links={
            "ground": ["O", "E", "G", "H"],
            "crank": ["O", "A"],
            "rod": ["A", "B"],
            "wedge": ["B", "C"],
            "pin": ["R"],
        },
        points={
            "O": [0, 0],
            "E": [200, 0],
            "G": [110, 0],
            "H": [110, 50],
            "A": [20, 0],
            "B": [100, 0],
            "C": [120, 0],
            "R": [110, 12],
        },
        sliders=[
            {"link": "wedge", "point": "B", "along": ["O", "E"]},
            {"link": "pin", "point": "R", "along": ["G", "H"]},
        ],
        curves=[{"name": "ramp", "link": "wedge", "pieces": [{"line": [[0, 10], [60, 25]]}]}],
        cams=[{"curve": "ramp", "point": "R"}],
        inputs=[{"link": "crank"}],
    )
    motion = mg.sweep(model, 24)
    assert_allclose(motion.points["R"][:, 1], 10 + (110 - slider_crank(motion.inputs, 20, 80)) / 4, atol=1e-11)
    assert [cycle.stroke for cycle in mg.events(model, "pin").cycles] == pytest.approx([10])


@pytest.mark.parametrize("scale", [1e-5, 1e4])
def test_both_sides_of_a_cam_are_found_at_any_size(scale):
    model = cam(radius=5 * scale, reach=41 * scale).with_parameters(e=6 * scale, r=30 * scale)
    assert_allclose(lifts(mg.assemblies(model)) / scale, [41, -29])
    motion = mg.sweep(model, 24)
    assert_allclose(lifts(motion) / scale, slider_crank(motion.inputs), atol=1e-11)
