"""Written MJCF moves in MuJoCo as the model does."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose
from robots import ROBOTS, Theirs, agree

import mechgraph as mg


@pytest.mark.parametrize(
    ("name", "step"),
    [("arm.xml", [0.3, -0.2, 0.05, 0.6, 0.2]), ("delta.xml", [0.2, -0.1, 0.3])],
)
def test_a_robot_is_written_and_read_back(tmp_path, name, step):
    model = mg.load(ROBOTS / name)
    mg.export(model, path := tmp_path / "again.xml")
    ours, theirs = agree(model, path, step)
    still, efforts = np.zeros(len(step)), mg.forces(ours, 0 * np.array(step), step).efforts[0]
    assert_allclose(theirs.efforts(still, step), efforts, rtol=1e-3)
    again = mg.load(path)
    assert again.inputs == model.inputs
    for before, after in zip(model.to_dict()["inputs"], again.to_dict()["inputs"]):
        assert_allclose(after.get("range", 0), before.get("range", 0), atol=1e-9)
    for point, place in mg.pose(again, step).points.items():
        assert_allclose(place, ours.points.get(point, place), atol=1e-9)


SCREW = {
    "units": "mm",
    "links": {"ground": ["O", "T"], "screw": ["O", "U", "V"], "nut": ["N"], "world": ["N", "Q"]},
    "points": {"O": [0, 0, 0], "T": [90, 30, 0], "U": [3, 1, 0], "V": [6, 2, 0], "N": [45, 15, 0], "Q": [45, 15, 60]},
    "axes": {"O": [3, 1, 0], "N": [0, 1, 0]},
    "sliders": [
        {"name": "thread", "link": "nut", "point": "N", "along": ["U", "V"], "lead": 40},
        {"name": "way", "link": "nut", "point": "N", "along": ["O", "T"]},
    ],
    "inputs": [{"link": "screw"}, {"name": "tilt", "link": "nut", "relative_to": "world", "start": 20}],
}
ON_A_PLANE = {
    "links": {"ground": ["O", "S", "T", "U", "V"], "arm": ["O", "A"], "rod": ["A", "P"], "stay": ["P", "V"]},
    "points": {"O": [0, 0, 1], "A": [0.3, 0, 1], "P": [0.8, 0.5, 0], "V": [0, 1, 0.3]}
    | {"S": [0, 0, 0], "T": [1, 0, 0], "U": [0.3, 1, 0]},
    "axes": {"O": [0, 1, 0.2]},
    "slots": [{"point": "P", "along": ["S", "T", "U"]}],
    "inputs": [{"link": "arm", "start": 10}],
}


@pytest.mark.parametrize("tables", [SCREW, ON_A_PLANE, ON_A_PLANE | {"density": 2}], ids=["screw", "plane", "heavy"])
def test_mujocos_servos_drive_a_spatial_model_to_the_same_pose(tmp_path, tables):
    model = mg.Model.from_dict(tables)
    mg.export(model, tmp_path / "a.xml")
    theirs = mujoco.MjModel.from_xml_path(str(tmp_path / "a.xml"))
    state = mujoco.MjData(theirs)
    for step in range(4000):
        state.ctrl[:] = 0.3 * min(step / 1000, 1)
        mujoco.mj_step(theirs, state)
    metres = 1e-3 if model.units else 1.0
    for point, path in mg.pose(model, mg.pose(model).inputs[0] + 0.3).points.items():
        assert_allclose(state.site(point).xpos, metres * path[0], atol=1e-5)


def test_a_planar_model_is_written_with_its_masses_gravity_and_springs(tmp_path):
    tables = mg.load("slider_crank").to_dict() | {"units": "dm", "gravity": [1, -9.81], "density": 2}
    tables["masses"] = {"crank": [{"density": 1}, {"mass": 0.5, "centre": [-0.3, 0.1], "inertia": 0.01}]}
    tables["masses"]["piston"] = {"mass": 0.4}
    tables["springs"] = [{"joint": "piston", "stiffness": 20, "rest": 1}, {"link": "crank", "stiffness": 1, "rest": 9}]
    model = mg.Model.from_dict(tables)
    assert mg.export(model, tmp_path / "a.xml") == ()
    efforts = mg.forces(mg.pose(model, mg.pose(model).inputs + 0.7), 0, 3).efforts[0]
    assert_allclose(Theirs(tmp_path / "a.xml").move(["crank"], [0.7]).efforts([0], [3]), efforts, rtol=1e-6)
