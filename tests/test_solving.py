"""Positions: along a branch, round a circuit, and through the places where other solvers stop or flip."""

import numpy as np
import pytest
from mechanisms import assert_rigid, changed, cross, elbow, five_bar, four_bar, three_cranks, two_cranks, z
from numpy.testing import assert_allclose

import mechgraph as mg

TURN = 2 * np.pi


@pytest.mark.parametrize("name", [name for name in mg.bundled_models() if not mg.load(name)._topology.is_spatial])
def test_bundled_model_goes_round(name):
    model = mg.load(name)
    motion = mg.sweep(model, 720)
    assert motion.ok.all()
    assert motion.residual.max() < 1e-12
    assert motion.closed == (name != "rack_and_pinion" and not model._topology.stops)
    assert_rigid(motion)
    for point, path in () if model._topology.stops else motion.points.items():
        assert_allclose(path[0], mg.pose(model).points[point][0], atol=1e-9)
    for angles in motion.angles.values():
        assert abs(np.diff(angles)).max() < 0.2


def test_four_bar_agrees_with_its_closed_form():
    motion = mg.sweep(four_bar(4, 1, 3.5, 3, start=30), 3600)
    assert_allclose(motion.inputs, np.radians(30 + np.arange(3600) / 10))
    assert_allclose(z(motion.points["B"]), elbow(np.exp(1j * motion.inputs), 4, 3.5, 3), atol=1e-13)


def test_sweep_goes_through_dead_centres_and_back():
    motion = mg.sweep(four_bar(4, 3, 2, 2.5), 2000)
    a, b = z(motion.points["A"]), z(motion.points["B"])
    assert motion.closed
    assert_allclose(abs(motion.inputs).max(), np.arccos((25 - 4.5**2) / 24), atol=1e-5)
    assert np.count_nonzero(np.diff(np.sign(cross(b - a, b - 4)))) == 2
    assert abs(b - np.roll(b, 1)).max() < 0.02


@pytest.mark.parametrize("steps", [4, 7, 360])
@pytest.mark.parametrize("start", [60, 0, 180, 179.99])
def test_parallelogram_stays_one(start, steps):
    hint = 4 + 2 * np.exp(1j * np.radians(start))
    motion = mg.sweep(four_bar(4, 2, 4, 2, start=start, hint=(hint.real, hint.imag)), steps)
    assert motion.closed
    assert motion.ok.all()
    assert_allclose(motion.angles["coupler"], 0, atol=1e-9)


def test_antiparallelogram_stays_one():
    motion = mg.sweep(four_bar(4, 2, 4, 2, start=90, hint=(2.4, -1.2)), 360)
    a, b = z(motion.points["A"]), z(motion.points["B"])
    assert_allclose(cross(b, a - 4), 0, atol=1e-9)  # its diagonals are parallel
    assert abs(b - a - 4).max() > 1


def test_change_point_four_bar_takes_two_turns():
    motion = mg.sweep(four_bar(4, 1, 3, 2, start=90), 720)
    assert_allclose(np.diff(motion.inputs), np.radians(1))
    assert_allclose(z(motion.points["B"][[0, 360]]), [elbow(1j, 4, 3, 2, side) for side in (1, -1)], atol=1e-12)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_a_near_miss_of_a_change_point_keeps_its_side(gap):
    motion = mg.sweep(four_bar(4, 1, 3, 2 + gap, start=90), 360)
    assert_allclose(z(motion.points["B"]), elbow(np.exp(1j * motion.inputs), 4, 3, 2 + gap), atol=1e-9)


def test_start_at_a_dead_centre():
    limit = np.degrees(np.arccos((25 - 4.5**2) / 24))
    motion = mg.sweep(four_bar(4, 3, 2, 2.5, start=limit), 50)
    assert motion.closed
    assert motion.ok.all()
    assert_allclose(np.degrees(motion.inputs[0]), limit)


@pytest.mark.parametrize(("ratio", "turns"), [(2, 1), (2.5, 2), (-1 / 3, 3), (1.01, 100)])
def test_gears_take_the_turns_that_they_need(ratio, turns):
    motion = mg.sweep(five_bar([5, 0.5, 0.5, 3.5, 3.25], ratio, 40), 100)
    assert motion.closed
    assert_allclose(np.diff(motion.inputs), turns * TURN / 100)
    assert_allclose(motion.angles["planet"], ratio * motion.inputs + np.radians(40), atol=1e-11)


def test_an_irrational_ratio_never_closes_and_says_so():
    model = five_bar([5, 0.5, 0.5, 3.5, 3.25], np.sqrt(2), 40)
    motion, events = mg.sweep(model), mg.events(model)
    assert not motion.closed
    assert motion.ok.all()
    assert "does not repeat" in motion.notes[0]
    assert not events.complete


def test_planetary_train():
    motion = mg.sweep(mg.load("planetary_train"))
    assert_allclose(motion.angles["carrier"], motion.inputs / (1 + 80 / 20))
    assert_allclose(motion.angles["planet"], -motion.inputs / 3)


@pytest.mark.parametrize(("mesh", "ratio"), [("external", -0.25), ("internal", 0.25), ("belt", 0.25)])
def test_meshes_in_a_train(mesh, ratio):
    model = mg.Model(
        links={"ground": ["O", "Q", "R"], "a": ["O"], "b": ["Q"], "c": ["R"]},
        points={"O": [0, 0], "Q": [3, 0], "R": [6, 0]},
        gears=[{"links": ["a", "b"], "teeth": [10, 40], "mesh": mesh}, {"links": ["b", "c"], "ratio": np.pi}],
        inputs=[{"link": "a"}],
    )
    assert_allclose(mg.solve(model, [1.0, -50.0]).angles["c"], np.pi * ratio * np.array([1, -50]))


def test_a_wheel_rolls_a_cycloid():
    model = mg.Model(
        links={"ground": ["S", "T"], "wheel": ["C", "P"]},
        points={"S": [0, 1], "T": [1, 1], "C": [0, 1], "P": [0, 0]},
        slots=[{"name": "axle", "point": "C", "along": ["S", "T"]}],
        racks=[{"pinion": "wheel", "joint": "axle", "radius": -1}],
        inputs=[{"joint": "axle"}],
    )
    t = np.linspace(-3, 20, 40)
    assert_allclose(mg.solve(model, t).points["P"], np.c_[t - np.sin(t), 1 - np.cos(t)], atol=1e-12)
    assert not mg.sweep(model).closed


def test_a_travel_without_end():
    """The tangent mechanism: its pin runs off to infinity as the arm nears the guide's direction."""
    model = mg.Model(
        links={"ground": ["O", "S", "T"], "arm": ["O", "E"], "block": ["P"]},
        points={"O": [0, 0], "S": [1, 0], "T": [1, 1], "E": [2, 0], "P": [1, 0]},
        sliders=[{"link": "block", "point": "P", "along": ["S", "T"]}],
        slots=[{"point": "P", "along": ["O", "E"]}],
        inputs=[{"link": "arm"}],
    )
    motion, events = mg.sweep(model), mg.events(model)
    assert not motion.closed
    assert_allclose(motion.travels["block"], np.tan(motion.inputs), atol=1e-10)
    assert (len(events), len(events.cycles)) == (0, 2)
    assert mg.solve(model, [1.5, 1.6]).ok.tolist() == [True, False]


def test_cylinder_sets_the_distance():
    motion = mg.solve(mg.load("cylinder_arm"), [0.8, 1.5, 2.5])
    assert motion.ok.tolist() == [True, True, False]
    assert_allclose(abs(z(motion.points["A"] - motion.points["C"]))[:2], [0.8, 1.5])


def test_peaucellier_draws_a_straight_line():
    assert_allclose(mg.sweep(mg.load("peaucellier")).points["P"][:, 0], (5**2 - 2.5**2) / 3, atol=1e-9)


def test_redundant_constraints_do_not_stop_it():
    motion = mg.sweep(three_cranks())
    assert motion.closed
    assert_allclose(motion.angles["crank3"], motion.inputs, atol=1e-11)
    assert_allclose(motion.angles["coupler"], 0, atol=1e-11)


def test_an_inversion_is_the_same_relative_motion():
    fixed = mg.sweep(mg.load("crank_rocker"), 12)
    inverted = changed("crank_rocker", ground="coupler", inputs=[{"link": "crank", "relative_to": "ground"}])
    other = mg.solve(inverted, fixed.inputs)
    assert_allclose(other.angles["rocker"] - other.angles["ground"], fixed.angles["rocker"], atol=1e-12)
    assert np.ptp(other.points["P"], axis=0).max() < 1e-12


def test_several_inputs():
    inputs = np.radians([[90, 90], [130, 40], [400, -200]])
    motion = mg.solve(two_cranks(), inputs)
    a, b = np.exp(1j * inputs[:, 0]), 2 + np.exp(1j * inputs[:, 1])
    assert motion.ok.all()
    assert_allclose(z(motion.points["P"]), elbow(a, b, 2.5, 2.5), atol=1e-12)
    held = mg.sweep(two_cranks(), 10, drive="right")
    assert_allclose(held.inputs, np.c_[np.full(10, TURN / 4), TURN / 4 + np.arange(10) * TURN / 10])


def test_the_drawing_is_driven_to_the_start():
    """The rocker at 200° is nearer the drawing in the mirrored assembly."""
    model = changed("drag_link", inputs=[{"link": mg.load("drag_link").inputs[0], "start": 270}])
    expected = mg.pose(mg.load("drag_link"), np.radians(270))
    for point, position in mg.pose(model).points.items():
        assert_allclose(position, expected.points[point], atol=1e-12)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_size_does_not_matter(scale):
    document = mg.load("quick_return").to_dict()
    document["points"] = {name: [f"({x}) * {scale}", f"({y}) * {scale}"] for name, (x, y) in document["points"].items()}
    document["lengths"] = {name: f"({length}) * {scale}" for name, length in document["lengths"].items()}
    scaled, plain = mg.sweep(mg.Model.from_dict(document)), mg.sweep(mg.load("quick_return"))
    assert_allclose(scaled.travels["ram"] / scale, plain.travels["ram"], rtol=1e-12)


def test_a_pose_past_a_dead_centre_is_refused():
    model = four_bar(3, 2.5, 1, 3.2, start=70)
    with pytest.raises(mg.NoSolutionError, match="a dead centre lies between"):
        mg.pose(model, np.radians(-70))
    assert len(mg.assemblies(model, np.radians(-70))) == 2


def test_a_motion_can_be_sliced():
    motion = mg.sweep(mg.load("crank_rocker"), 8)
    assert_allclose(motion[2:4].points["P"], motion.points["P"][2:4])
    assert_allclose(mg.coefficients(motion[-1]).angles["rocker"], mg.coefficients(motion).angles["rocker"][:, -1:])
    assert len(mg.solve(motion.model, [])) == 0


def test_a_long_sweep_is_solved_in_pieces_that_join():
    motion = mg.sweep(mg.load("slider_crank"), 30_001)
    angles = 2 * np.pi * np.arange(30_001) / 30_001 + motion.inputs[0]
    assert motion.ok.all()
    assert_allclose(motion.points["B"][:, 0], np.cos(angles) + np.sqrt(9 - np.sin(angles) ** 2), atol=1e-12)
    slopes, speeds = -np.sin(angles) * (1 + np.cos(angles) / np.sqrt(9 - np.sin(angles) ** 2)), 1 + angles
    assert_allclose(mg.rates(motion, speeds).points["B"][0, :, 0], slopes * speeds, atol=1e-11)
