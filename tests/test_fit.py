"""Fitting by optimisation. An error is judged by driving the design's own model."""

import json

import numpy as np
import pytest
from commands import document
from mechanisms import four_bar, reference, z

import mechgraph as mg
from mechgraph.fitting import multistart

CASES = reference("path_fitting")
TURNS = np.radians(20 * np.arange(18))
LOOP = mg.Goal.path(CASES["loop_18"]["points"], TURNS)


def driven(model, turns):
    return mg.solve(model, mg.pose(model).inputs[0] + turns)


def test_the_command_reaches_the_best_known_error_on_eighteen_points(tmp_path):
    rows = "".join(f"{x},{y},{20 * k}\n" for k, (x, y) in enumerate(CASES["loop_18"]["points"]))
    (tmp_path / "points.csv").write_text("x,y,input\n" + rows)
    designs = document("fit", tmp_path / "points.csv", "--out", tmp_path / "out")["designs"]
    assert min(design["error"] for design in designs) < 0.00903
    assert len(designs) > 2
    for design in designs:
        path = driven(mg.load(design["file"]), TURNS).points["P"]
        assert np.hypot(*(path - CASES["loop_18"]["points"]).T).max() == pytest.approx(design["miss"], rel=1e-7)
        assert ((path - CASES["loop_18"]["points"]) ** 2).sum() == pytest.approx(design["error"], rel=1e-9)
    assert not list((tmp_path / "out").glob("*.partial"))


def test_a_standard_path_without_timing():
    case = CASES["ellipse_10"]
    designs = mg.fit(case["points"], longest=case["bound"], keep=2)
    design = min(designs, key=lambda design: design.error)
    assert float(f"{design.error:.3g}") <= case["best_seen"]  # which has three digits
    assert not designs[0].defects and {*design.defects} <= {"jam", "proportion"} and design.turns_fully
    assert abs(z(design.poses.points["O1"] - design.poses.points["O2"])[0]) <= case["bound"]
    assert (np.diff(design.poses.inputs) > 0).all() or (np.diff(design.poses.inputs) < 0).all()


def test_the_rules_are_kept():
    regions, barred = {"O1": ((-1, -1), (0, 0)), "sweep": ((-1.5, -2), (2, 2))}, ((0.75, -1.0), (1.5, 0.0))
    options = {"transmission": np.radians(45), "link_ratio": 4, "buildable": (0.1, 0.04)}
    design = mg.fit(LOOP, **options, regions=regions, keep_out=[barred], starts=256, keep=1)[0]
    motion = mg.sweep(design.model, 3600)
    at = {name: z(path) for name, path in motion.points.items()}
    assert not design.defects
    assert abs(np.sin(np.angle((at["B"] - at["A"]) / (at["B"] - at["O2"])))).min() >= np.sin(np.radians(45))
    lengths = [abs(at[a] - at[b])[0] for a, b in (("O1", "A"), ("A", "B"), ("B", "O2"), ("O1", "O2"))]
    assert max(lengths) / min(lengths) <= 4
    assert ((motion.points["O1"][0] >= -1) & (motion.points["O1"][0] <= 0)).all()
    assert all(((path >= (-1.5, -2)) & (path <= 2)).all() for path in motion.points.values())
    for a, b in (("O1", "A"), ("A", "B"), ("B", "O2"), ("A", "P"), ("B", "P")):
        bar = np.linspace(motion.points[a], motion.points[b], 50)
        assert not ((bar > barred[0]) & (bar < barred[1])).all(axis=-1).any()
    assert mg.layers(design.model, 0.1, 0.04).layers


def test_sound_designs_come_first_and_the_least_error_is_still_listed():
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    designs = mg.fit(np.c_[50 * np.sin(turn), 25 * np.sin(2 * turn)], starts=256, keep=2)
    first, least = designs
    assert not first.defects and min(map(np.min, mg.transmission_angles(mg.sweep(first.model)).values())) > np.radians(
        10
    )
    assert "jam" in least.defects and least.error < first.error
    assert "Design 2 has the least error" in designs.notes[-1]


def test_a_front_of_one_model_trades_error_for_material():
    designs = mg.fit(LOOP, front=True, starts=128)
    assert len(designs) > 3 and not any(design.defects for design in designs)
    assert (np.diff([(design.error, -design.material) for design in designs], axis=0) > 0).all()


def test_a_loss_is_taken_over_its_working_range():
    inputs = np.linspace(0.5, 2, 73)
    wanted = mg.solve(four_bar(4, 1, 3.6, 2.4), inputs).angles["rocker"]

    def loss(motion):
        return motion.angles["rocker"] - wanted

    options = {"free": ["coupler", "rocker"], "working_range": (0.5, 2), "starts": 128, "keep": 1}
    design = mg.fit(None, four_bar(4, 1, 3, 3), loss=loss, **options)[0]
    assert design.values == pytest.approx({"coupler": 3.6, "rocker": 2.4}) and design.turns_fully


def test_named_parameters_are_found_for_a_function_that_only_rocks():
    inputs = np.linspace(-1, 1, 9)
    outputs = mg.solve(four_bar(4, 3, 2.1, 2.4), inputs).angles["rocker"]
    goal, free = mg.Goal.function(inputs, outputs, "rocker", absolute=True), ["coupler", "rocker"]
    design = mg.fit(goal, four_bar(4, 3, 3, 3), free=free, bounds={"rocker": (1, 5)}, full_rotation=False, starts=128)[
        0
    ]
    assert design.values == pytest.approx({"coupler": 2.1, "rocker": 2.4})
    assert not design.defects and not design.turns_fully


def test_an_interrupted_fit_keeps_what_it_has_and_goes_on(tmp_path, monkeypatch):
    whole, calls, run_round = mg.fit(LOOP, starts=384, keep=2), [], multistart.run_round

    def counted(problems, seed, job):
        calls.append(job)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return run_round(problems, seed, job)

    monkeypatch.setattr(multistart, "run_round", counted)
    part = mg.fit(LOOP, starts=384, keep=2, checkpoint=tmp_path, workers=1)
    assert part.interrupted and len(part)
    (kept,) = tmp_path.iterdir()
    kept.write_text(kept.read_text() + "\n" + json.dumps([[0, 1], [[1.0]]])[:-3])
    resumed = mg.fit(LOOP, starts=384, keep=2, checkpoint=tmp_path)
    assert calls.count((0, 0)) == 1
    assert [design.model for design in resumed] == [design.model for design in whole]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"goal": [(1, 1)] * 3}, "all the points are the same"),
        ({"goal": None}, "nothing to fit"),
        ({"model": "crank_rocker", "free": ["crnk"]}, "Did you mean 'crank'"),
        ({"model": "slider_crank", "free": ["crank"]}, "no tracing point"),
        ({"bounds": {"O1.x": (2, 1)}}, "lower and then the upper"),
        ({"bounds": {"A.x": (1, 2)}}, "A moves"),
        ({"model": "geared_five_bar_grounded", "free": ["ratio"]}, "no one cycle"),
        ({"regions": {"Z": ((0, 0), (1, 1))}}, "unknown pivot"),
        ({"regions": {"O1": ((0, 0), (1, 1)), "pivots": ((2, 2), (3, 3))}}, "do not overlap"),
        ({"keep_out": [((0, 0), (0, 1))]}, "no area"),
        ({"working_range": (0, 1)}, "no loss"),
        ({"buildable": (1, 2)}, "does not fit"),
        ({"links": 3}, "smallest linkage"),
        ({"links": 6, "free": ["A"]}, "belong to one model"),
        ({"seconds": 0}, "more than 0"),
        ({"transmission": 2}, "under 90°"),
        ({"workers": 0}, "number of threads"),
    ],
)
def test_a_wrong_fit_names_its_fault(options, reason):
    with pytest.raises(mg.InputError, match=reason):
        mg.fit(**{"goal": LOOP} | options)
