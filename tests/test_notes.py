"""Choices that are made for the user, and likely slips, are put into words that are true."""

import numpy as np
import pytest
from commands import document, run
from mechanisms import changed, four_bar, three_cranks, z
from numpy.testing import assert_allclose

import mechgraph as mg

DIGGER = {
    "links": {
        "ground": {"C": [0.326, 0.389], "D": [0.8, 0.152]},
        "boom": {"C": [0, 0], "E": [1.532, 0.686], "F": [2.165, 0.944], "H": [3.845, 0]},
        "arm": {"H": [0, 0], "G": [-0.551, 0.147], "I": [0.24, 0.378], "K": [1.522, 0.065], "M": [1.996, 0]},
        "hlink": {"K": [0, 0], "J": [0.454, 0]},
        "side": {"L": [0, 0], "J": [0.449, 0]},
        "bucket": {"M": [0, 0], "L": [0.379, 0]},
    },
    "inputs": [
        {"name": "c1", "between": ["D", "E"], "start": 1.65},
        {"name": "c2", "between": ["F", "G"], "start": 1.8},
        {"name": "c3", "between": ["I", "J"], "start": 1.3},
    ],
}
SKETCH = {"H": [3.9, 1.9], "M": [4.3, 0], "J": [4.7, 0.5], "L": [4.7, 0]}


def test_a_point_of_a_partial_drawing_is_judged_against_its_neighbours():
    start = mg.pose(mg.Model(**DIGGER, points=SKETCH))
    assert_allclose(start.points["J"][0], [5.036, 1.162], atol=1e-3)
    assert np.degrees(start.angles["bucket"][0]) % 360 == pytest.approx(39.73, abs=0.01)
    assert "far from the drawing" in start.notes[0]


@pytest.mark.parametrize("degrees", [-25, 25])
def test_a_limb_may_be_drawn_raised_or_lowered(degrees):
    right = {name: z(path[0]) for name, path in mg.pose(mg.Model(**DIGGER, points=SKETCH)).points.items()}
    turned = {name: right["C"] + (right[name] - right["C"]) * np.exp(1j * np.radians(degrees)) for name in "HMJL"}
    start = mg.pose(mg.Model(**DIGGER, points={name: [at.real, at.imag] for name, at in turned.items()}))
    assert_allclose([z(start.points[name][0]) for name in right], list(right.values()), atol=1e-9)


@pytest.mark.parametrize(("drawn", "count"), [("", 16), ("HM", 4)])
def test_an_open_choice_of_assembly_is_named(drawn, count):
    notes = mg.pose(mg.Model(**DIGGER, points={name: SKETCH[name] for name in drawn})).notes
    assert f"one of {count} assemblies" in notes[0]


def test_inverse_says_which_settings_are_reached(tmp_path):
    model = mg.Model(**DIGGER, points=SKETCH)
    wanted = mg.pose(model, [1.7, 1.85, 1.25])
    found = mg.inverse(model, {"M": wanted.points["M"][0], "bucket": wanted.angles["bucket"][0]})
    assert found.reachable.tolist() == [True] + [False] * (len(found) - 1) and len(found) > 1
    assert_allclose(found.inputs[0], [1.7, 1.85, 1.25])
    poses = document("inverse", "five_bar_robot", "--target", "P=0.3,1.5")["poses"]
    for pose in poses:
        driven = mg.solve(mg.load("five_bar_robot"), np.radians(pose["inputs"]))
        assert pose["reachable"] == (driven.ok[0] and np.allclose(driven.points["P"][0], [0.3, 1.5]))


@pytest.mark.parametrize(
    ("gear", "words"),
    [
        ({"radii": [30, 45]}, "fit an internal mesh, not an external one"),
        ({"radii": [5, 10], "mesh": "internal"}, "fit an external mesh"),
        ({"radii": [30, 50], "mesh": "internal"}, "which needs 20"),
        ({"radii": [30, 45], "mesh": "internal"}, None),
        ({"teeth": [30, 45]}, None),
    ],
)
def test_radii_that_contradict_the_axles_get_a_note(gear, words):
    notes = mg.check(
        mg.Model(
            links={"ground": ["O"], "shaft": ["O", "E"], "rotor": ["E", "P"]},
            points={"O": [0, 0], "E": [15, 0], "P": [120, 0]},
            gears=[{"links": ["ground", "rotor"], **gear}],
            inputs=[{"link": "shaft"}],
        )
    ).notes
    assert words in notes[0] if words else not notes


def test_a_near_parallelogram_keeps_its_result_and_its_note_mends_it():
    tables = {
        "units": "mm",
        "links": {"ground": ["O1", "O2"], "w1": ["O1", "A1"], "w2": ["O2", "A2"], "rod": ["A1", "A2"]},
        "points": {"O1": [0, 0], "O2": [1746.3, 0], "A1": [233.5, 195.9], "A2": [1979.7, 195.9]},
        "inputs": [{"link": "w1"}],
    }
    crossed = mg.pose(mg.Model(**tables), -np.pi / 2)
    assert np.degrees(crossed.angles["w2"][0]) == pytest.approx(109.82, abs=0.01)
    assert "miss a parallelogram by 0.1 mm" in crossed.notes[0]
    advice = [words.split(" = ") for words in crossed.notes[0].split("the lengths ")[1][:-1].split(" and ")]
    lengths = {pair: float(length) for *pairs, length in advice for pair in pairs}
    mended = mg.pose(mg.Model(**tables, lengths=lengths), -np.pi / 2)
    assert mended.angles["w2"][0] == pytest.approx(-np.pi / 2) and not mended.notes


def test_an_over_constrained_mechanism_is_no_structure():
    assert mg.check(three_cranks()).chain == "over-constrained five-link chain"


def test_a_train_that_is_slow_to_repeat_says_when_it_does():
    reducer = mg.Model(
        links={"ground": ["O"], "sun": ["O"], "carrier": ["O", "A"], "planet": ["A"], "output": ["O"]},
        points={"O": [0, 0], "A": [38, 0]},
        gears=[
            {"links": ["sun", "planet"], "teeth": [52, 24]},
            {"links": ["planet", "ground"], "teeth": [24, 100], "mesh": "internal"},
            {"links": ["planet", "output"], "teeth": [22, 99], "mesh": "internal"},
        ],
        inputs=[{"link": "sun"}],
    )
    summary = str(mg.analyse(reducer))
    assert "after 2,052 turns of sun" in summary and "never" not in summary
    assert ["A", "76.000000", "76.000000"] in [line.split() for line in summary.splitlines()]


def test_a_four_bar_with_a_cylinder_is_called_one(tmp_path):
    tables = four_bar(4, 1, 3.5, 3, 60, hint=(3, 3)).to_dict()
    tables["links"]["ground"]["S"], tables["links"]["rocker"]["R"] = [6, 0], [2, 0.2]
    mg.Model.from_dict(tables | {"inputs": [{"between": ["S", "R"], "start": 3}]}).save(tmp_path / "bike.toml")
    heading = run("check", tmp_path / "bike.toml").stdout.splitlines()[1]
    assert "4 links and 1 cylinder" in heading and ", four-bar (" in heading


def test_a_phase_with_no_name_is_headed_once(tmp_path):
    phases = [{key: v for key, v in row.items() if key != "name"} for row in changed("seven_link").to_dict()["phases"]]
    changed("seven_link", phases=phases).save(tmp_path / "phases.toml")
    assert "\nPhase 1: " in run("check", tmp_path / "phases.toml").stdout


def test_an_angle_is_searched_round_a_whole_turn():
    model = mg.load("geared_five_bar").with_parameters(r1=4, r2=1.4, r3=0.6, r4=3.7, r5=1.95, N=3, alpha=20)
    found = mg.full_rotation(model, "alpha", samples=6)
    assert found.searched == (0, 360)
    assert_allclose(found.ranges, [(146.408, 213.592)], atol=1e-3)
