"""The commands, their JSON and their exit status."""

import csv
import io

import numpy as np
import pytest
from commands import document, run
from mechanisms import changed, four_bar, two_cranks
from numpy.testing import assert_allclose

import mechgraph as mg


def saved(model, tmp_path):
    model.save(tmp_path / "model.toml")
    return tmp_path / "model.toml"


def test_check():
    found = document("check", "geared_five_bar")
    assert (found["mobility"], found["loops"]) == (1, 1)
    assert "Driven from link5, it falls into 3 dyads" in run("check", "eight_link").stdout


def test_pose():
    (pose,) = document("pose", "slider_crank", "--at", 90, "--order", 2, "--set", "rod=2+1")["poses"]
    assert pose["inputs"] == [90]
    assert_allclose([pose["travels"]["piston"], pose["angles"]["rod"]], [8**0.5, -np.degrees(np.arcsin(1 / 3))])
    assert_allclose(pose["coefficients"]["points"]["B"], [[-1, 0], [8**-0.5, 0]], atol=1e-12)
    assert_allclose(pose["curvature"]["A"]["radius"], 1)
    assert pose["curvature"]["B"]["radius"] is pose["curvature"]["B"]["centre"] is None
    assert_allclose(np.abs(pose["curvature"]["B"]["direction"]), [0, 1], atol=1e-12)
    centres = {tuple(centre["links"]): centre for centre in pose["instant_centres"]}
    assert len(centres) == 6
    assert centres["ground", "rod"]["point"] is None
    assert_allclose(centres["crank", "piston"]["point"], [0, 1], atol=1e-12)
    assert "ground / piston" in run("pose", "slider_crank", "--at", -30, "--order", 3).stdout


def test_pose_with_several_inputs_and_every_assembly(tmp_path):
    poses = document("pose", saved(two_cranks(), tmp_path), "--at", "90,90", "--all")["poses"]
    assert_allclose([pose["points"]["P"] for pose in poses], [[1, 1 + 5.25**0.5], [1, 1 - 5.25**0.5]])


def test_sweep():
    found = document("sweep", "crank_rocker", "--steps", 12)
    assert found["closed"] is True
    assert [pose["inputs"] for pose in found["poses"]] == [[30 * k] for k in range(12)]
    rows = list(csv.DictReader(io.StringIO(run("sweep", "crank_rocker", "--steps", 12, "--order", 2).stdout)))
    assert [float(row["P x"]) for row in rows] == [pose["points"]["P"][0] for pose in found["poses"]]


def test_events_hold_no_infinity(tmp_path):
    found = document("events", saved(four_bar(4, 3, 2, 2.5), tmp_path), "--output", "rocker", "--order", 2)
    dead = [event for event in found["events"] if event["kind"] == "dead-centre"]
    assert_allclose([event["inputs"][0] for event in dead], [78.5848, -78.5848], atol=5e-5)
    assert dead[0]["coefficients"]["angles"]["rocker"] == [None, None]
    assert "Output rocker moves" in run("events", tmp_path / "model.toml").stdout


@pytest.mark.parametrize("name", ["geared_five_bar", "quick_return", "cylinder_arm", "planetary_train"])
def test_analyse(tmp_path, name):
    assert "Circuit 0" in run("analyse", name, "--out", tmp_path / "new", "--steps", 40).stdout
    assert (tmp_path / "new" / "mechanism.png").read_bytes().startswith(b"\x89PNG")
    for table in ("poses", "coefficients", "curvature", "instant_centres", "transmission"):
        text = (tmp_path / "new" / f"{table}.csv").read_text()
        assert len(text.splitlines()) == 41
        assert "nan" not in text and "inf" not in text
    found = document("analyse", name, "--out", tmp_path / "new")
    assert len(found["events"]) + 1 == len((tmp_path / "new" / "events.csv").read_text().splitlines())


def test_names_stay_text(tmp_path):
    model = mg.Model(
        name=r"$\broken{$ 曲柄",
        links={"ground": ["O"], "=1+1": ["O", "$_$"]},
        lengths={"O-$_$": 1},
        inputs=[{"link": "=1+1"}],
    )
    run("analyse", saved(model, tmp_path), "--out", tmp_path)
    header = next(csv.reader(io.StringIO((tmp_path / "poses.csv").read_text())))
    assert "'=1+1 angle" in header


def test_a_structure_can_be_analysed(tmp_path):
    model = changed("crank_rocker", inputs=[], links=mg.load("crank_rocker").links | {"brace": ["O2", "B"]})
    assert document("analyse", saved(model, tmp_path), "--out", tmp_path)["mobility"] == 0


def test_models():
    assert [model["name"] for model in document("models")["models"]] == mg.bundled_models()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["check", "crank_rockr"], 2, "Did you mean the bundled model 'crank_rocker'"),
        (["check", "crank_rocker", "--set", "crank"], 2, "--set crank=1.2"),
        (["check", "crank_rocker", "--set", "crnak=1"], 2, "crank_rocker: unknown parameter"),
        (["pose", "crank_rocker", "--at", "1,2"], 2, "1 input (crank)"),
        (["pose", "crank_rocker", "--at", "nan"], 2, "not a list of numbers"),
        (["events", "crank_rocker", "--output", "ground"], 2, "ground is fixed"),
        (["pose", "crank_rocker", "--set", "crank=3", "--at", 180], 1, "crank_rocker: links coupler and rocker reach"),
    ],
)
def test_failures(arguments, status, message):
    result = run(*arguments, status=status)
    assert message in result.stderr
    assert result.stdout == ""
    assert message in document(*arguments, status=status)["error"]


def test_a_broken_file_is_named_with_its_line(tmp_path):
    (tmp_path / "bad.toml").write_text('format = 1\n[links\nground = ["O"]\n')
    assert "bad.toml: this is not valid TOML" in run("check", tmp_path / "bad.toml", status=2).stderr


def test_circuits_and_picking_one():
    found = document("circuits", "crank_rocker")
    assert [(pose["circuit"], pose["branch"]) for pose in found["poses"]] == [(0, 0), (1, 0)]
    assert "Branch 0: from 0° to 360°, with assembly 1" in run("circuits", "crank_rocker").stdout
    for command in (["sweep", "--steps", 1], ["pose"], ["pose", "--all"]):
        (pose,) = document(*command, "crank_rocker", "--circuit", 1)["poses"]
        assert_allclose(pose["points"]["B"], found["poses"][1]["points"]["B"])
    assert {event["circuit"] for event in document("events", "crank_rocker", "--circuit", 1)["events"]} == {1}
    assert "2 assemblies, and these parts have no others" in run("pose", "crank_rocker", "--all").stdout


def test_rotation():
    arguments = "rotation", "crank_rocker", "--parameter", "crank", "--range", "0.5,3", "--samples", 4
    assert_allclose(document(*arguments)["ranges"], [[0.5, 2.5]], atol=1e-8)
    assert "0.5 < crank < 1  (and perhaps beyond)" in run(*arguments, "--range", "0.5,1").stdout


def test_phases(tmp_path):
    found = document("phases", "seven_link", "--steps", 3, "--order", 2)["phases"]
    assert [(phase["name"], len(phase["poses"])) for phase in found] == [("I", 3), ("II", 3)]
    assert_allclose(np.subtract(found[1]["poses"][-1]["inputs"], found[0]["poses"][0]["inputs"]), [32, 83])
    assert "Watt II six-bar" in run("phases", "seven_link").stdout
    assert "Phase II" in run("analyse", "seven_link", "--out", tmp_path, "--steps", 3).stdout
    rows = csv.DictReader(io.StringIO((tmp_path / "instant_centres.csv").read_text()))
    assert [row["phase"] for row in rows] == ["I"] * 3 + ["II"] * 3
    assert document("analyse", "seven_link", "--out", tmp_path)["phases"][1]["chain"] == "four-bar"


def test_several_inputs(tmp_path):
    poses = document("inverse", "five_bar_robot", "--target", "P=0,1.5")["poses"]
    assert_allclose([pose["points"]["P"] for pose in poses], [[0, 1.5]] * 4, atol=1e-12)
    assert "4 solutions" in run("inverse", "five_bar_robot", "--target", "P=0,1.5").stdout
    matrix = document("jacobian", "five_bar_robot", "--output", "A")["jacobian"]
    assert_allclose(matrix, [[-(0.75**0.5), 0], [-0.5, 0]], atol=1e-12)
    found = document("workspace", "five_bar_robot", "--point", "P", "--resolution", 10, "--out", tmp_path)
    assert len(found["serial"]) == 6
    assert (tmp_path / "workspace.png").exists()


def test_atlas(tmp_path):
    assert len(document("atlas", "6")["entries"]) == 5
    run("atlas", "4.1.1", "--out", tmp_path / "new.toml")
    assert document("check", tmp_path / "new.toml")["chain"] == "four-bar"
    assert "exists already" in run("atlas", "4.1.1", "--out", tmp_path / "new.toml", status=2).stderr
    assert "no entry" in run("atlas", "5", status=2).stderr
