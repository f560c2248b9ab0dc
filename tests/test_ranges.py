"""Ranges and stops, and quantities other than links and joints, in every kind of analysis."""

import csv

import jax
import mujoco
import numpy as np
import pytest
from commands import document, run
from mechanisms import changed, elbow, four_bar, lever, two_link_arm, with_tables, z
from numpy.testing import assert_allclose

import mechgraph as mg


def rocking(low=20, high=110):
    return with_tables(four_bar(4, 1, 4, 3, start=40), inputs=[{"link": "crank", "start": 40, "range": [low, high]}])


def rocker_at(crank):
    return np.angle(elbow(np.exp(1j * np.radians(crank)), 4, 4, 3) - 4)


def crank_at(travel):
    """Of the bundled slider-crank, by the cosine rule."""
    return np.arccos((travel**2 + 1 - 9) / (2 * travel))


def stopped_piston(ends=(2.5, 3.8), **tables):
    sliders = [{"link": "piston", "point": "B", "along": ["S", "T"], "range": list(ends)}]
    points = mg.load("slider_crank").to_dict()["points"] | {"A": [0, 1], "B": [2.8, 0]}
    return changed("slider_crank", sliders=sliders, points=points, **tables)


def test_an_input_runs_from_one_stop_to_the_other():
    motion, found = mg.sweep(rocking(), 10), mg.events(rocking(), "rocker", circuit=0)
    assert not motion.closed and motion.ok.all()
    assert_allclose(np.degrees(motion.inputs), np.linspace(20, 110, 10))
    assert_allclose(motion.angles["rocker"], rocker_at(np.linspace(20, 110, 10)))
    assert found.kinds == ("stop", "limit", "stop")
    stroke = rocker_at(110) - (
        np.pi - np.arccos((16 + 9 - 25) / 24)
    )  # the limit is where crank and coupler are in line
    assert found.cycles[0].stroke == pytest.approx(stroke) and not found.cycles[0].turns_fully
    assert mg.extremes(rocking(), "rocker").stroke == pytest.approx(stroke)


def test_nothing_passes_a_stop():
    inputs = np.radians([19, 20, 110, 111, 400])
    assert mg.solve(rocking(), inputs).ok.tolist() == [False, True, True, False, False]
    assert_allclose(mg.margin(rocking(), inputs)[[0, 3]], np.radians([-1, -1]))
    with pytest.raises(mg.NoSolutionError, match="past the stop at crank = 110°"):
        mg.pose(rocking(), np.radians(120))


def test_a_slider_that_has_ends_stops_its_crank():
    model, ends = stopped_piston(), crank_at(np.array([3.8, 2.5]))
    assert_allclose(mg.sweep(model, 5).inputs, np.linspace(*ends, 5))
    assert mg.events(model, circuit=0).cycles[0].stroke == pytest.approx(1.3)
    assert mg.extremes(model).stroke == pytest.approx(1.3)
    assert mg.solve(model, [1.5, ends[1] + 0.01, -1.5, 2 * np.pi - 1.5]).ok.tolist() == [True, False, False, False]
    assert len(mg.circuits(model)) == 2  # the mirror image about the guide; the rod cannot point backward


@pytest.mark.parametrize(
    ("stop", "measure"),
    [
        ({"on": "rocker", "range": [95, 120]}, lambda m: np.degrees(m.angles["rocker"])),
        ({"on": "B.x", "range": [2.5, 3.7]}, lambda m: m.points["B"][:, 0]),
        ({"on": "A-Q", "range": [3.5, 4.5]}, lambda m: abs(z(m.points["A"]) - 4)),
        (
            {"on": "rocker", "relative_to": "coupler", "range": [60, 80]},
            lambda m: np.degrees(m.angles["rocker"] - m.angles["coupler"]),
        ),
    ],
)
def test_any_quantity_may_have_a_range(stop, measure):
    motion = mg.sweep(with_tables(four_bar(4, 1, 4, 3, start=90), stops=[stop]), 30)
    assert_allclose(np.sort(measure(motion))[[0, -1]], stop["range"])
    assert_allclose(np.diff(motion.inputs, 2), 0, atol=1e-12)


def test_a_drawing_outside_its_range_is_driven_in():
    start = mg.pose(lever(inputs=[{"link": "arm", "range": [30, 60]}]))
    assert start.inputs[0] == pytest.approx(np.radians(30)) and "driven into its range" in start.notes[0]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"range": [60, 30]}, "lower end first"),
        ({"range": [30, 60], "start": 70}, "70° lies outside the range"),
        ({"min": 0}, r"range = \[low, high\]"),
        ({"limits": [0, 1]}, r"range = \[low, high\]"),
    ],
)
def test_a_wrong_range_is_refused(keys, reason):
    with pytest.raises(mg.InputError, match=reason):
        lever(inputs=[{"link": "arm"} | keys])


def test_a_range_for_one_command():
    poses = document("sweep", "crank_rocker", "--range", "10,50", "--steps", 3)["poses"]
    assert [pose["inputs"][0] for pose in poses] == [10, 30, 50]
    assert "lower end first" in run("sweep", "crank_rocker", "--range", "50,10", status=2).output


def test_the_stroke_between_stops_has_a_gradient(float64):
    model = stopped_piston(("near", 3.8), parameters={"crank": 1, "rod": 3, "offset": 0, "near": 2.5})
    slope = jax.grad(lambda near: mg.extremes(model, "crank", {"near": near}).stroke)(2.5)
    assert slope == pytest.approx((crank_at(2.5 + 1e-6) - crank_at(2.5 - 1e-6)) / 2e-6, rel=1e-7)


def test_a_coordinate_or_a_distance_drives_and_is_differentiated_by():
    motion = mg.solve(four_bar(4, 1, 4, 3, start=40), np.radians([70.0]))
    height, reach = motion.points["B"][0, 1], abs(z(motion.points["A"][0]) - 4)
    assert mg.velocity_ratio(motion, "A-Q") == pytest.approx(4 * np.sin(np.radians(70)) / reach)
    assert mg.coefficients(motion, wrt="A.y").angles["crank"][0] == pytest.approx(1 / np.cos(np.radians(70)))
    driven = with_tables(
        four_bar(4, 1, 4, 3), inputs=[{"coordinate": "B.y"}], points={"A": [0.3, 0.9], "B": [3.7, 2.9]}
    )
    assert mg.pose(driven, height).angles["crank"] == pytest.approx(np.radians(70))


def test_a_pen_hangs_on_two_cords():
    plotter = mg.Model(
        links={"ground": ["L", "R"], "pen": ["P"]},
        points={"L": [0, 0], "R": [6, 0], "P": [3, -1]},
        inputs=[{"between": ["L", "P"]}, {"between": ["R", "P"]}],
        gravity=[0, -10],
        masses={"pen": {"mass": 2}},
    )
    pose = mg.pose(plotter, [5, 5])
    assert_allclose(pose.points["P"], [[3, -4]])
    assert_allclose(mg.forces(pose).efforts, [[-12.5, -12.5]])


def test_a_strut_pushes_its_ends_apart():
    pose = mg.pose(lever(loads=[{"between": ["F", "P"], "force": "100 - 20 * length"}]))
    assert mg.forces(pose).efforts[0, 0] == pytest.approx(60 - 2 * 50 * 1.5 / 2.5)


def test_a_lid_rests_on_the_stops_that_it_is_pressed_against():
    found = mg.equilibria(lever(inputs=[{"link": "arm", "range": [-20, 120]}]))
    assert_allclose(np.degrees(found.poses.inputs), [-20, 90, 120])
    assert found.stable.tolist() == [True, False, True]


def test_an_arm_hangs_from_its_stop():
    model = two_link_arm({"range": [-30, 40]}, gravity=[0, -10], density=1)
    found = mg.equilibria(model)
    ((upper, lower),) = np.degrees(found.poses.inputs[found.stable])
    assert (upper, lower % 360) == pytest.approx((-30, 300))


def test_motion_in_time_ends_at_a_stop(tmp_path, float64):
    model = lever(gravity=[0, 0], inputs=[{"link": "arm", "range": [-10, "end"]}], parameters={"end": 90})
    model.save(tmp_path / "arm.toml")
    found, when = (
        document("simulate", tmp_path / "arm.toml", "--time", 4, "--effort", 6, "--steps", 4),
        np.sqrt(2 * np.pi),
    )
    assert [pose["time"] for pose in found["poses"]] == pytest.approx([0, 1, 2, when], rel=1e-10)
    assert found["stop_time"] == pytest.approx(when) and "arm = 90° after 2.50663 s" in found["notes"][0]
    assert found["poses"][-1]["speeds"][0] == pytest.approx(np.degrees(when / 2))
    slope = jax.jit(jax.jacfwd(lambda effort: mg.simulate(model, np.arange(5.0), effort).stop_time))(6.0)
    assert slope == pytest.approx(-when / 12)


def test_inverse_keeps_within_the_ranges():
    found = mg.inverse(two_link_arm(lower={"range": [0, 150]}), {"P": (2, 1)})
    assert_allclose(found.inputs, [[0, np.pi / 2]], atol=1e-12)


def test_the_envelope_of_an_arm_has_the_area_of_its_sector():
    found = mg.workspace(two_link_arm({"range": [-30, 60]}, {"range": [20, 130]}), "P", 200)
    area = np.pi / 2 * 2 * (np.cos(np.radians(20)) - np.cos(np.radians(130)))
    outline = z(max(found.outline, key=len))
    assert found.area == pytest.approx(area, rel=5e-3)
    assert abs((outline[:-1].conj() * outline[1:]).imag.sum()) / 2 == pytest.approx(area, rel=5e-3)


def test_an_envelope_ends_at_a_stop_on_the_point_itself():
    model = two_link_arm(lower={"range": [0, 180]}, stops=[{"on": "P.y", "range": [0, 9]}])
    assert mg.workspace(model, "P", 150).area == pytest.approx(np.pi * (9 - 1) / 2, rel=0.01)


def test_the_excavators_envelope_holds_every_place_that_it_is_driven_to(tmp_path):
    found = document("workspace", "excavator", "--point", "Tooth", "--resolution", 60, "--out", tmp_path)
    model, cell = mg.load("excavator"), found["x"][1] - found["x"][0]
    low, high = np.transpose([row["range"] for row in model.to_dict()["inputs"]])
    places = z(mg.solve(model, np.random.default_rng(0).uniform(low, high, (300, 3))).points["Tooth"])
    covered = (np.array(found["x"]) + 1j * np.array(found["y"])[:, None])[np.array(found["solutions"]) > 0]
    assert abs(places[:, None] - covered).min(axis=1).max() < 1.5 * cell
    assert (tmp_path / "workspace.png").exists()


def test_tolerances_and_studies_take_the_range(tmp_path):
    found = mg.tolerances(rocking(), 0.01, "B.y", samples=10)
    assert_allclose(np.degrees(found.inputs[[0, -1]]), [20, 110])
    assert found.jammed == 0
    assert mg.study(rocking(35, 110), {"rocker": [3.0]}, tmp_path / "study.csv", "rocker") == 1
    (row,) = csv.DictReader((tmp_path / "study.csv").read_text().splitlines())
    stroke = float(row["stroke"])
    assert stroke == pytest.approx(np.degrees(rocker_at(110) - np.pi / 2), abs=1e-4)


def test_a_loss_is_taken_over_the_range():
    """The best steady torque is the mean of that of the weight."""
    model = lever(
        inputs=[{"link": "arm", "range": [-20, 50]}], parameters={"help": 0}, loads=[{"link": "arm", "torque": "help"}]
    )
    design = mg.fit(None, model, free=["help"], loss=lambda motion: mg.forces(motion).efforts, starts=1, keep=1)[0]
    assert design.values["help"] == pytest.approx(60 * np.cos(np.radians(np.linspace(-20, 50, 73))).mean(), rel=1e-6)
    assert not design.defects


def test_mujoco_is_given_the_ranges(tmp_path):
    mg.export(with_tables(rocking(), stops=[{"on": "A-Q", "range": [3, 4.2]}]), tmp_path / "a.xml")
    loaded = mujoco.MjModel.from_xml_path(str(tmp_path / "a.xml"))
    assert_allclose(loaded.tendon_range[loaded.tendon_limited > 0], [np.radians([-20, 70]), [3, 4.2]])


def test_the_bicycles_report_begins_with_its_stroke_and_leverage():
    model = mg.load("bicycle")
    heights = mg.sweep(model, 2001).points["Axle"][:, 1]
    first, last = np.gradient(heights, 55 / 2000, edge_order=2)[[0, -1]]
    summary = str(mg.analyse(model))
    assert f"stroke {np.ptp(heights):.6g}" in summary and f"goes from {first:.4g} to {last:.4g}" in summary


def test_a_fit_says_when_absolute_inputs_run_past_the_stops():
    model = changed("crank_rocker", inputs=[{"link": "crank", "start": 30, "range": [20, 60]}])
    goal = mg.Goal.function(np.radians([40, 50, 60]), np.radians([100, 102, 105]), "rocker", absolute=True)
    with pytest.raises(mg.NoSolutionError, match=r"from 70° to 90°\. The stops are at 20° and 60°"):
        mg.fit(goal, model, free=["crank"], starts=64, workers=1)
