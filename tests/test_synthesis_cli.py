"""The commands of synthesis, and the files that they write."""

from pathlib import Path

import numpy as np
import pytest
from commands import document, run
from mechanisms import apart, reference
from numpy.testing import assert_allclose

import mechgraph as mg

TASKS = Path(__file__).parent.parent / "examples" / "tasks"


def test_motion_writes_models_that_start_in_the_first_pose_and_overwrites_nothing(tmp_path):
    poses = tmp_path / "poses.csv"
    poses.write_text((TASKS / "five_poses.csv").read_text().replace("x,y", "X [mm],Y [mm]"))
    designs = document("synth", "motion", poses, "--out", tmp_path)["designs"]
    assert len(designs) == 6
    for design in designs:
        pose = mg.pose(mg.load(design["file"]))
        assert_allclose(pose.points["P"], [[0, 0]], atol=1e-9)
        assert apart(np.degrees(pose.angles["coupler"][0]), 10) < 1e-7
        assert pose.model.units == "mm"
    assert not designs[0]["defects"] and designs[-1]["defects"]
    assert (tmp_path / "designs.png").read_bytes().startswith(b"\x89PNG")

    (tmp_path / "design_1.toml").write_text("edited")
    assert "run_2" in run("synth", "motion", poses, "--out", tmp_path).stdout
    assert (tmp_path / "design_1.toml").read_text() == "edited"
    assert len(document("synth", "dyads", poses)["dyads"]) == 4


def test_the_other_commands_take_degrees(tmp_path):
    (tmp_path / "angles.csv").write_text("input,output\n30,60\n60,95\n90,120\n")
    model = mg.load(document("synth", "function", tmp_path / "angles.csv", "--out", tmp_path)["designs"][0]["file"])
    assert apart(np.degrees(mg.solve(model, np.radians([30, 60, 90])).angles["rocker"]), [60, 95, 120]).max() < 1e-7

    ranges = "--x", "1,2", "--inputs", "30,90", "--outputs", "60,120"
    assert "K1 = " in run("synth", "freudenstein", "--curve", "log10(x)", *ranges, "--out", tmp_path).stdout

    case = reference("tangent_line")["designs"][0]
    task = "--curve", case["curve"], "--x", "-1,-0.5,0,0.5,1", "--inputs", "160,150,140,130,120"
    found = document("synth", "tangent-line", *task, "--ratio", -1, "--phase", 60, "--out", tmp_path)
    assert found["designs"][0]["values"]["a"] == pytest.approx(case["loop_one"]["a"])

    assert document("synth", "task", TASKS / "quick_return.toml", "--balance")["free"] == 0


@pytest.mark.parametrize(
    ("rows", "options", "status", "reason"),
    [
        ("0,0,0\n1,0,5\n0,0,360\n", (), 2, "poses.csv: positions 1 and 3 are the same"),
        ("".join(f"{k},{k * k},{k}\n" for k in range(6)), (), 2, "mechgraph fit"),
        ("0,0,0\n1,0,0\n2,1,0\n3,5,0\n", (), 1, "singular"),
        ("0,0,0\n1,0,5\n", ("--pivots", "1,2,3"), 2, "needs 4 numbers"),
        ("0,0,0\n1,0,5\n", ("--set", "a=1"), 2, "no parameter"),
    ],
)
def test_a_bad_task_writes_nothing(tmp_path, rows, options, status, reason):
    (tmp_path / "poses.csv").write_text("x,y,angle\n" + rows)
    reply = document("synth", "motion", tmp_path / "poses.csv", *options, "--out", tmp_path / "out", status=status)
    assert reason in reply["error"]
    assert not (tmp_path / "out").exists()
