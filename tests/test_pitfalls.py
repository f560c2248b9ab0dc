"""Kinds of fault that users have met in other linkage programs."""

import numpy as np
import pytest
from mechanisms import changed, four_bar, z
from numpy.testing import assert_allclose

import mechgraph as mg


def test_branch_does_not_depend_on_the_step():
    model = four_bar(4, 3.9, 5, 5, start=90, hint=(5, 5))
    coarse, fine = (mg.solve(model, np.radians(np.arange(90, 811, step))) for step in (20, 1))
    assert coarse.ok.all()
    assert_allclose(coarse.points["B"], fine.points["B"][::20], atol=1e-12)
    assert_allclose(coarse.angles["rocker"], fine.angles["rocker"][::20], atol=1e-12)
    assert_allclose(coarse.points["B"][18], coarse.points["B"][0], atol=1e-12)


def test_far_pose_is_not_mirrored():
    assert_allclose(mg.pose(four_bar(4, 2, 5, 3.01), np.radians(120)).points["B"][0], [3.8351, 3.0055], atol=5e-5)


def test_changed_length_keeps_the_assembly():
    model = mg.Model(
        parameters={"bar": 2.5},
        links={"ground": ["O", "Q"], "left": ["O", "P"], "right": ["Q", "P"]},
        points={"O": [0, 0], "Q": [4, 0], "P": [2, 1.5]},
        lengths={"O-P": "bar", "Q-P": "bar"},
    )
    for motion in (mg.pose(model.with_parameters(bar=25)), mg.solve(model, [], {"bar": 25})):
        assert_allclose(motion.points["P"], [[2, np.sqrt(25**2 - 4)]])


def test_end_of_travel_and_back():
    model = four_bar(4, 3, 2, 2.5)
    motion = mg.solve(model, np.radians([0, 90, 0]))
    assert motion.ok.tolist() == [True, False, True]
    assert_allclose(motion.points["B"][2], motion.points["B"][0], atol=1e-13)
    ends = [np.degrees(event.pose.inputs[0]) for event in mg.events(model) if event.kind == "dead-centre"]
    assert_allclose(sorted(ends), [-78.5848, 78.5848], atol=5e-5)


def test_close_to_a_change_point():
    events = mg.events(four_bar(4.6, 4.5, 4.3, 4.38, start=90))
    ends = [np.degrees(event.pose.inputs[0]) for event in events if event.kind == "dead-centre"]
    assert_allclose(sorted(ends), [-145.047, 145.047], atol=5e-4)
    assert "change-point" not in events.kinds


def test_triad_does_not_stretch():
    model = mg.Model(
        links={
            "ground": ["E", "F", "O"],
            "crank": ["O", "A"],
            "plate": ["P", "Q", "R"],
            "first": ["E", "P"],
            "second": ["F", "Q"],
            "third": ["A", "R"],
        },
        points={"P": [2, 3], "Q": [5, 3], "R": [3, 5], "E": [1, 0], "F": [6, 0], "A": [0, 6], "O": [0, 5]},
        inputs=[{"link": "crank"}],
    )
    assert_allclose(mg.assemblies(model).points["P"], [[2, 3], [0.7102, 3.1490]], atol=5e-5)


def test_no_loop_is_left_out():
    model = mg.Model(
        links={"ground": list("AG"), **{name: list(name) for name in ("AB", "BCD", "CFG", "DE", "EF")}},
        points={"A": [0, 0], "B": [0, 1], "C": [4, 3], "D": [2, 4], "E": [5, 7], "F": [7, 4], "G": [5, 0]},
        inputs=[{"link": "AB"}],
    )
    assert_allclose(mg.coefficients(mg.pose(model)).points["E"][0, 0], [-19 / 14, 3 / 7])


@pytest.mark.parametrize("offset", [0, 1e-9])
def test_aligned_slider_crank(offset):
    model = mg.load("slider_crank").with_parameters(offset=offset)
    assert_allclose(mg.events(model, "piston").cycles[0].output_range, [2, 4])
    assert_allclose(mg.coefficients(mg.pose(model, np.pi / 2), 2).travels["piston"][:, 0], [-1, 8**-0.5])


def test_three_pins_in_a_line():
    model = mg.Model(
        links={"ground": ["O", "Q"], "crank": ["O", "A"], "coupler": ["A", "M", "B"], "rocker": ["Q", "B"]},
        points={"O": [0, 0], "Q": [4, 0], "A": [0, 1], "M": [2, 2], "B": [4, 3]},
        inputs=[{"link": "crank"}],
    )
    points = mg.sweep(model).points
    assert_allclose(points["M"], (points["A"] + points["B"]) / 2, atol=1e-13)


def test_pinion_turns_past_half_a_turn():
    model = changed("rack_and_pinion", inputs=[{"joint": "rack"}]).with_parameters(radius=0.13)
    start = mg.pose(model)
    moved = mg.pose(model, start.inputs + 0.42)
    assert_allclose(moved.angles["pinion"] - start.angles["pinion"], 0.42 / 0.13)


def test_gear_of_zero_radius_is_refused():
    with pytest.raises(mg.InputError, match=r"left and right.*size 0"):
        changed("geared_five_bar_grounded", gears=[{"links": ["left", "right"], "radii": [0, 2]}])


@pytest.mark.parametrize("name", ["model.toml", "model.json"])
def test_slider_survives_saving(tmp_path, name):
    model = mg.load("slider_crank").with_parameters(offset=0.5)
    model.save(tmp_path / name)
    for version in (model, mg.load(tmp_path / name)):
        assert_allclose(mg.pose(version, np.pi / 2).points["B"], [[np.sqrt(8.75), 0.5]])


@pytest.mark.parametrize("foot", ["CEP", "ECP"])
def test_lengths_alone_assemble(foot):
    model = changed(
        "jansen", links=mg.load("jansen").links | {"foot": list(foot)}, points={"O": [0, 0], "Q": [-38, -7.8]}
    )
    found = mg.assemblies(model)
    misses = {part: abs(z(part.points["P"]) - (-43.1601 - 91.7569j)) for part in (found, *found.mirrored) if len(part)}
    part = min(misses, key=lambda part: misses[part].min())
    assert misses[part].min() < 1e-4
    (circuit,), _ = mg.circuits(part.model).locate(part[misses[part].argmin()])
    assert_allclose(
        np.ptp(mg.sweep(part.model, 3600, circuit=circuit).points["P"], axis=0), [67.908, 22.457], atol=5e-4
    )
