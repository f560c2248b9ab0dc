"""Peaks, ranges and paths belong to the motion, and not to the table of its poses."""

import numpy as np
import pytest
from commands import document, run
from mechanisms import changed, four_bar
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.numerics.isolation import Intervals, positive_parts
from mechgraph.report.report import page_data

CLOCK = mg.Model(
    units="mm",
    links={"ground": ["O", "Q"], "second": ["O", "S"], "third": ["Q"], "minute": ["O", "M"]},
    points={"O": [0, 0], "Q": [-30, 0], "S": [0, 90], "M": [0, 80]},
    gears=[{"links": ["second", "third"], "teeth": [8, 60]}, {"links": ["third", "minute"], "teeth": [8, 64]}],
    gravity=[0, -9.81],
    masses={"second": {"mass": 0.002, "centre": [45, 0]}},
    inputs=[{"link": "second"}],
)
SCISSORS = mg.Model(
    units="mm",
    links={"ground": ["O", "T"], "a": ["O", "C", "U"], "b": ["F", "C", "V"]},
    points={"O": [0, 0], "T": [1500, 0], "F": [800, 0], "C": [400, 300], "U": [800, 600], "V": [0, 600]},
    slots=[{"point": "F", "along": ["O", "T"]}],
    loads=[{"point": "V", "force": [0, -1000]}],
    inputs=[{"joint": "F"}],
)


@pytest.fixture
def saved(tmp_path):
    def save(model):
        model.save(path := tmp_path / f"model{len(list(tmp_path.iterdir()))}.toml")
        return path

    return save


def peaks_of(found):
    return {row["name"]: row for row in found["peaks"]}


@pytest.mark.parametrize("steps", [1, 30, 60])
def test_a_gear_train_has_its_peak_whatever_the_steps(saved, steps):
    found, weight = document("forces", saved(CLOCK), "--steps", steps), 0.002 * 9.81 * 0.045
    effort = peaks_of(found)["effort at second"]
    assert [abs(effort["peak"]), effort["rms"], *effort["inputs"]] == pytest.approx([weight, weight / 2**0.5, 180])
    assert any("second turns 60 times" in note and "too coarse" in note for note in found["notes"])


def test_a_gear_train_has_its_paths_whatever_the_steps():
    report = mg.analyse(CLOCK, steps=60)
    assert ["S", "180.000000", "180.000000"] in [line.split() for line in str(report).splitlines()]
    assert "too coarse" in str(report) and not mg.sweep(CLOCK, 1440).notes
    shown = np.array(dict(page_data(report)["tracks"][0]["paths"])["S"])
    assert_allclose(np.ptp(shown, axis=0), 180, rtol=0.01)
    assert_allclose(np.ptp(mg.draw(CLOCK).lines[2].get_xydata(), axis=0), 180, rtol=0.01)


def test_a_gear_train_has_all_of_its_equilibria():
    found = mg.equilibria(CLOCK)
    assert_allclose(np.diff(found.poses.inputs), np.full(119, np.pi), atol=1e-9)
    assert (found.stable == (found.poses.points["S"][:, 1] < 0)).all()


def test_the_flywheel_does_not_depend_on_the_steps():
    """A weight on the fastest wheel stores 2·m·g·r, which the flywheel must take up."""
    needed = 2 * 0.002 * 9.81 * 0.045 / (0.01 * 5**2) - 0.002 * 0.045**2
    assert mg.flywheel(mg.sweep(CLOCK, 60), 5.0, 0.01) == pytest.approx(needed, rel=1e-5)


@pytest.mark.parametrize("steps", [7, 1000])
def test_a_force_with_no_bound_has_no_peak(saved, steps):
    found = document("forces", saved(SCISSORS), "--steps", steps)
    effort = peaks_of(found)["effort at F"]
    assert (effort["peak"], effort["rms"]) == (None, None) and abs(effort["inputs"][0]) == pytest.approx(1000)
    assert any("no bound on the effort at F" in note and "1000" in note for note in found["notes"])


def test_an_effort_that_stays_bounded_at_a_dead_centre_keeps_its_peak(saved):
    rocking = mg.Model.from_dict(four_bar(4, 3, 2, 2.5, 40).to_dict() | {"loads": [{"link": "crank", "torque": 7}]})
    found = peaks_of(document("forces", saved(rocking)))
    assert [found["effort at crank"][key] for key in ("peak", "rms")] == pytest.approx([-7, 7])


def test_a_peak_is_refined_between_the_poses(saved):
    yoke = changed("scotch_yoke", loads=[{"link": "crank", "torque": "-3 - 2 * cos(input - 12.345)"}])
    effort = peaks_of(document("forces", saved(yoke), "--steps", 5))["effort at crank"]
    assert [effort["peak"], effort["inputs"][0] % 360, effort["rms"]] == pytest.approx([5, 12.345, 11**0.5], rel=1e-7)


def test_a_study_finds_the_stroke_between_its_poses(tmp_path):
    mg.study(four_bar(4, 1, 3.5, 3), {"crank": [1.0, 1.3]}, tmp_path / "study.csv", "rocker")
    table = np.genfromtxt(tmp_path / "study.csv", delimiter=",", names=True)
    ends = [np.arccos((4**2 + 3**2 - (3.5 + sense * table["crank"]) ** 2) / (2 * 4 * 3)) for sense in (1, -1)]
    assert_allclose(table["stroke"], np.degrees(ends[0] - ends[1]), rtol=3e-5)


def test_tolerances_have_no_bound_at_a_change_point(saved, tmp_path):
    options = "--limit", 0.001, "--samples", 10, "--out", tmp_path / "out"
    found = document("tolerances", path := saved(four_bar(4, 1, 4, 1, 50, hint=(4.6, 0.8))), *options)
    assert found["peaks"] == {"worst_case": None, "root_sum_square": None} and "change point" in found["notes"][0]
    assert "strays without bound" in run("tolerances", path, *options).stdout


def test_no_positive_stretch_is_too_narrow_to_isolate():
    widths = 10.0 ** -np.arange(1, 7)
    whole = Intervals(np.arange(6), np.zeros(6), np.full(6, 7.0))
    found = positive_parts(lambda k, x: np.cos(x - 2) - np.cos(widths[k]), whole, 1.0)
    assert found.function.tolist() == list(range(6))
    assert_allclose([2 - found.low, found.high - 2], [widths, widths], rtol=1e-3)
