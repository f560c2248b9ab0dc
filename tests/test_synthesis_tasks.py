"""Tasks on any model: their balance, the ways to solve them, their families and their files."""

from pathlib import Path

import numpy as np
import pytest
from mechanisms import four_bar
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.synth import Task

TASKS = Path(__file__).parent.parent / "examples" / "tasks"
LENGTHS = ["crank", "coupler", "rocker"]


def function_task(count, unknown=LENGTHS):
    """Angles of the four-bar (4, 1.2, 3.8, 2.7), given to another."""
    inputs = np.array([0.3, 1.1, 2.0, 2.8])[:count]
    outputs = mg.solve(four_bar(4, 1.2, 3.8, 2.7), inputs).angles["rocker"]
    positions = [{"crank": crank, "rocker": rocker} for crank, rocker in np.degrees([inputs, outputs]).T]
    return Task(four_bar(4, 1, 3.5, 3), positions, unknown)


def test_the_balance_sees_a_symmetry_that_counting_misses():
    assert mg.synth.balance(function_task(4, [*LENGTHS, "ground"]))[:2] == (1, 1)  # angles do not set the scale


@pytest.mark.parametrize("method", [None, "starts", "continuation"])
def test_each_method_finds_the_mechanism(method):
    designs = mg.synth.solve(function_task(3), method, starts=40)
    assert designs.complete == (method is None)
    assert_allclose([designs[0].model.parameters[name] for name in LENGTHS], [1.2, 3.8, 2.7], rtol=1e-9)
    assert mg.pose(designs[0].model).inputs[0] == pytest.approx(0.3)


def test_derivatives_at_one_position():
    pose = mg.pose(four_bar(4, 1.2, 3.8, 2.7), 1.0)
    first, second = mg.coefficients(pose, 2).angles["rocker"][:, 0]
    position = {"crank": np.degrees(1.0), "rocker": np.degrees(pose.angles["rocker"][0]), "rocker'": first}
    (design,) = mg.synth.solve(Task(four_bar(4, 1, 3.5, 3), [position | {"rocker''": second}], LENGTHS))
    assert_allclose(list(design.values.values()), [1.2, 3.8, 2.7], rtol=1e-9)


def test_a_slider_crank_for_a_stroke_and_a_time_ratio():
    design = mg.synth.solve(mg.synth.load_task(TASKS / "quick_return.toml"))[0]
    cycle = mg.events(design.model, "piston").cycles[0]
    assert (cycle.stroke, cycle.time_ratio) == pytest.approx((2, 200 / 160))


def test_an_unknown_gear_ratio_is_not_polynomial_and_the_result_says_so():
    model, inputs = mg.load("geared_five_bar"), np.array([0.2, 0.9])
    outputs = mg.solve(model.with_parameters(N=1.3, r4=3.4), inputs).angles["output"]
    positions = [{model.inputs[0]: a, "output": b} for a, b in np.degrees([inputs, outputs]).T]
    designs = mg.synth.solve(Task(model, positions, ["N", "r4"]), starts=60)
    assert (designs.method, designs.complete) == ("many starts", False)
    assert "ratio" in designs.notes[0]
    assert any(list(design.values.values()) == pytest.approx([1.3, 3.4]) for design in designs)


def test_a_family_goes_through_its_fold():
    """With both angles given, coupler² = |4 + 3i − crank·i|², which is least at a crank of 3."""
    task = Task(four_bar(4, 1, 20**0.5, 3, start=90), [{"crank": 90, "rocker": 90}], ["crank"])
    family = mg.synth.follow(task, "coupler", 3, 4.8)
    assert family.folds == pytest.approx((4,))
    assert_allclose(family.values, np.hypot(4, 3 - family.unknown["crank"]), rtol=1e-10)
    assert sorted(design.values["crank"] for design in family.at(17**0.5)) == pytest.approx([2, 4])


def test_a_task_is_saved_and_loaded(tmp_path):
    function_task(3).save(tmp_path / "task.toml")
    assert mg.synth.load_task(tmp_path / "task.toml").to_dict() == function_task(3).to_dict()


@pytest.mark.parametrize(
    ("positions", "unknown", "reason"),
    [
        ([], [], "needs a list of positions"),
        ([{"crank": 1}, {"crank": 1}], [], "1 and 2 are the same"),
        ([{"rockr": 1}], [], r"\[\[positions\]\] 1, rockr.*Did you mean 'rocker'"),
        ([{"crank.change": 1}], [], "earlier position"),
        ([{"P": 1}], [], r"\[x, y\]"),
        ([{"crank": 1}], ["cupler"], "Did you mean 'coupler'"),
        ([{"crank": "__import__('os')"}], [], "crank"),
    ],
)
def test_a_wrong_task_names_its_fault(positions, unknown, reason):
    with pytest.raises(mg.InputError, match=reason):
        Task(four_bar(4, 1, 3.5, 3), positions, unknown)


def test_equal_steps_are_different_positions():
    step = {"crank.step": 20, "rocker.step": 6}
    task = Task(four_bar(4, 1, 3.5, 3, start=60), [{"crank": 60}, step, step], ["coupler", "rocker"])
    poses = mg.synth.solve(task)[0].poses
    assert_allclose(np.degrees(np.diff([poses.angles["crank"], poses.angles["rocker"]])), [[20, 20], [6, 6]])
