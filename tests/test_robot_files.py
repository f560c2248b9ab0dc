"""MJCF and URDF are read as MuJoCo reads them."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from robots import BALL, ROBOTS, Theirs, agree, mjcf, notes, urdf

import mechgraph as mg
from mechgraph.model.expression import parse


@pytest.fixture
def written(tmp_path):
    def write(text, name="robot.xml"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


# Reading MJCF


def test_an_arm_moves_and_weighs_as_it_does_in_mujoco():
    model = mg.load(ROBOTS / "arm.xml")
    assert model.inputs == ("lift", "pan", "reach", "bend", "twist")
    assert {"turret", "upper", "fore"} <= model.links.keys()
    ours, theirs = agree(model, ROBOTS / "arm.xml", [0.7, -1.1, 0.12, 2.5, -0.4])
    assert_allclose(ours.points["hand"][0], theirs.data.body("hand").xpos, atol=1e-12)
    speed, acceleration = np.array([1, -2, 0.3, 0.5, 3]), np.array([4, 1, -2, 3, -5.0])
    assert_allclose(mg.forces(ours, speed, acceleration).efforts[0], theirs.efforts(speed, acceleration), rtol=1e-8)


def test_limits_count_from_the_files_pose_and_efforts_are_geared():
    rows = {row["name"]: row for row in mg.load(ROBOTS / "arm.xml").to_dict()["inputs"]}
    ranges = {"lift": [-70, 100], "pan": [-135, 145], "reach": [-0.15, 0.25], "bend": None, "twist": [-70, 100]}
    assert {name: row.get("range") for name, row in rows.items()} == ranges
    efforts = {"lift": [20, 40], "pan": 60, "reach": [4, 2], "bend": None, "twist": [20, 40]}
    assert {name: row.get("max_effort") for name, row in rows.items()} == efforts


@pytest.mark.parametrize("shell", ["false", "true"])
@pytest.mark.parametrize("kind", ["sphere", "capsule", "cylinder", "ellipsoid", "box"])
def test_a_geom_weighs_what_it_does_in_mujoco(written, kind, shell):
    geom = f'<geom type="{kind}" size=".02 .05 .07" pos="0.1 0.2 0" euler="10 20 30" shellinertia="{shell}"/>'
    assert_same_masses(written(mjcf(f'<body name="a"><joint/>{geom}{BALL}</body>')))


@pytest.mark.parametrize(
    "setting",
    ['inertiafromgeom="true" inertiagrouprange="0 1"', 'boundmass="3" boundinertia="0.25"'],
)
def test_the_compiler_changes_the_masses(written, setting):
    parts = f'<inertial pos="0 0 1" mass="2" diaginertia=".2 .3 .4"/>{BALL}<geom size="1" group="2"/>'
    assert_same_masses(written(mjcf(f'<body name="a"><joint/>{parts}</body>', f"<compiler {setting}/>")))


def test_a_total_mass_scales_every_body(written):
    masses = mg.load(written(mjcf(f"<body><joint/>{BALL}</body>" * 2, '<compiler settotalmass="7"/>'))).to_dict()[
        "masses"
    ]
    assert_allclose(
        [[row["mass"], *row["inertia"]] for row in masses.values()], [[3.5, *[0.4 * 3.5 * 0.05**2] * 3]] * 2
    )


def assert_same_masses(path):
    ours, theirs = mg.load(path).to_dict()["masses"]["a"], Theirs(path).move([], [])
    axes, body = theirs.data.body("a").ximat.reshape(3, 3), theirs.model.body("a")
    inertia = np.diag(ours["inertia"]) if np.ndim(ours["inertia"]) == 1 else ours["inertia"]
    assert_allclose([ours["mass"], *ours["centre"]], [*body.mass, *theirs.data.body("a").xipos], atol=1e-12)
    assert_allclose(inertia, axes * body.inertia @ axes.T, atol=1e-4 * body.inertia.max())


def test_a_grippers_spare_freedoms_are_held_on_their_stops():
    model = mg.load(ROBOTS / "gripper.xml")
    tables = model.to_dict()
    assert model.inputs == ("drive_0", "yield_0", "yield_1")
    assert "inputs too" in notes(model) and "drive_1" in notes(model)
    assert tables["gears"] == [{"links": ["driver_0", "driver_1"], "relative_to": ["world", "world"], "ratio": 1}]
    assert_allclose(np.radians([stop["range"] for stop in tables["stops"]]), [[-0.3, 0.9], [0, 0.7], [-0.3, 0.9]])
    for name, place in Theirs(ROBOTS / "gripper.xml").move([], []).sites().items():
        assert_allclose(tables["points"][name], place, atol=1e-12)


def test_a_floating_leg_is_held_by_its_pelvis_and_starts_at_its_keyframe():
    model = mg.load(ROBOTS / "leg.xml")
    assert model.inputs == ("roll", "hip", "knee", "ankle motor", "leaf")
    assert "pelvis floats freely" in notes(model)
    assert_allclose(mg.pose(model).inputs[0], [0, -0.2, 0.4, 0, 0], atol=1e-12)
    agree(model, ROBOTS / "leg.xml", [0.2, 0.3, 0.8, 0.5, 0.05], held=range(6))
    assert not mg.solve(model, [[0, 0, 0.4, 1.4, 0]]).ok[0]  # the ankle has met its stop


def test_a_delta_is_assembled_and_has_three_inputs():
    model = mg.load(ROBOTS / "delta.xml")
    assert model.inputs == ("motor0", "motor1", "motor2")
    assert_allclose(mg.pose(model).points["tool"][0], [0, 0, -math.sqrt(0.5**2 - 0.25**2)], atol=1e-12)
    ours, _ = agree(model, ROBOTS / "delta.xml", [0.3, -0.2, 0.6])
    assert_allclose(ours.points["left seat0"][0] - ours.points["tool"][0], [0.05, 0.04, 0], atol=1e-9)


def four_bar(closure, rocker='pos="0.4 0 0"', tip="0 0 0.3"):
    return mjcf(
        f"""<body name="crank"><joint name="crank" axis="0 1 0"/>{BALL}
              <body name="coupler" pos="0 0 0.1"><joint axis="0 1 0"/>{BALL}<site name="end" pos="0.4 0 0.2"/>
                <body name="eye" pos="0.4 0 0.2"><joint axis="0 1 0"/>{BALL}<site name="eye" euler="0 20 0"/></body>
              </body></body>
            <body name="rocker" {rocker}><joint axis="0 1 0"/>{BALL}<site name="tip" pos="{tip}"/></body>""",
        f'<equality>{closure}</equality><actuator><motor joint="crank"/></actuator>',
    )


@pytest.mark.parametrize(
    "closure",
    [
        '<weld body1="eye" body2="rocker"/>',
        '<weld site1="eye" site2="tip"/>',
        '<weld body1="eye" body2="rocker" anchor="0 0 0.25" relpose="0.02 0 0 1 0 0.1 0"/>',
        '<connect site1="end" site2="tip"/><connect site1="tip" site2="end"/><joint joint1="twist" polycoef="0.3"/>',
    ],
)
def test_each_way_to_close_a_loop(written, closure):
    path = written(four_bar(closure).replace('0.2"><joint', '0.2"><joint name="twist"'))
    model = mg.load(path)
    assert model.inputs == ("crank",)
    ours, theirs = agree(model, path, [0.8])
    assert_allclose(mg.forces(ours, 0, 2).efforts[0], theirs.efforts([0], [2]), rtol=1e-6)


def test_a_planar_loop_with_rounded_axes_still_moves(written):
    closure = '<weld site1="eye" site2="tip"/>'
    exact = mg.pose(mg.load(written(four_bar(closure))), 2.0)
    rounded = mg.load(written(four_bar(closure, 'pos="0.4 0 0" euler="0.05 0 0.03"')))
    assert "loops are planar" in notes(rounded)
    assert_allclose(mg.pose(rounded, 2.0).points["tip"], exact.points["tip"], atol=1e-3)


def test_a_keyframe_on_another_circuit_is_drawn_in_place_of_the_files_pose(written):
    """The rocker is drawn above the ground line, and is kept below it."""
    text = four_bar('<connect site1="end" site2="tip"/>').replace('joint="crank"', 'joint="rocker"')
    text = text.replace('0.4 0 0"><joint', '0.4 0 0"><joint name="rocker" range="90 270"')
    key = f'<keyframe><key qpos="{math.pi} {2 * math.atan(0.5) - math.pi} 0 {math.pi}"/></keyframe></mujoco>'
    model = mg.load(written(text.replace("</mujoco>", key)))
    assert "rocker cannot be driven to its value in the file's pose, so it counts from 180°" in notes(model)
    assert_allclose(model.to_dict()["inputs"][0]["range"], [-90, 90])
    assert_allclose(model.to_dict()["points"]["end"], [0.4, 0, -0.3], atol=1e-12)


def test_a_gap_that_no_joint_can_close_is_noted_if_small_and_refused_if_large(written):
    closure = '<weld site1="eye" site2="tip" name="pin"/>'
    model = mg.load(written(four_bar(closure, tip="0 0.001 0.3")))
    assert "gap at pin" in notes(model) and model.inputs == ("crank",)
    with pytest.raises(mg.InputError, match="no pose was found that meets the constraint 'pin'"):
        mg.load(written(four_bar(closure, tip="0 0 2")))


WHEELS = "".join(
    f'<body pos="{k} 0 0"><joint name="{name}" type="{kind}" axis="0 1 {k}" ref="0.1"/>{BALL}'
    f'<site name="on {name}" pos="0.2 0 0"/></body>'
    for k, (name, kind) in enumerate(zip("abcd", ["hinge", "hinge", "slide", "slide"]))
)


@pytest.mark.parametrize(
    "ties",
    [
        '<joint joint1="b" joint2="a" polycoef="0.2 -2"/><joint joint1="c" joint2="b" polycoef="0.1 0.3"/>'
        '<joint joint1="d" joint2="c" polycoef="0 -0.5"/>',
        '<joint joint1="b" joint2="a" polycoef="0.1 1"/><joint joint1="a" joint2="c" polycoef="0 4"/>'
        '<joint joint1="d" polycoef="0.2"/>',
        '<tendon tendon1="ab" tendon2="c" polycoef="0.1 3"/><tendon tendon1="bd"/><joint joint1="d" joint2="a"/>',
    ],
)
def test_joints_are_tied_as_mujoco_ties_them(written, ties):
    tendons = """<fixed name="ab"><joint joint="a" coef="1"/><joint joint="b" coef="0.7"/></fixed>
        <fixed name="c"><joint joint="c" coef="2"/></fixed>
        <fixed name="bd"><joint joint="b" coef="1"/><joint joint="d" coef="2"/></fixed>"""
    rest = f'<tendon>{tendons}</tendon><equality>{ties}</equality><actuator><motor joint="a"/></actuator>'
    path = written(mjcf(WHEELS, rest))
    assert mg.load(path).inputs == ("a",)
    agree(mg.load(path), path, [0.6])


def test_a_polynomial_between_hinges_becomes_a_function_in_degrees(written):
    ties = '<equality><joint joint1="b" joint2="a" polycoef="0.1 1 0.5 -0.2 0.1"/></equality>'
    (gear,) = mg.load(written(mjcf(WHEELS, ties))).to_dict()["gears"]
    assert_allclose(parse(gear["function"], "").evaluate({"angle": math.degrees(2)}), math.degrees(2 + 2 - 1.6 + 1.6))


def test_a_straight_tendon_is_a_cylinder_a_stop_or_a_rod(written):
    bodies = '<site name="P" pos="0 0 0.3"/><body><joint axis="0 1 0"/><site name="Q" pos="0.4 0 0"/></body>'
    tendon = '<tendon><spatial name="ram" range="0.3 0.6"><site site="P"/><site site="Q"/></spatial></tendon>'
    driven = mg.load(written(mjcf(bodies, f'{tendon}<actuator><motor tendon="ram"/></actuator>')))
    assert_allclose(mg.pose(driven, 0.4).points["Q"][0, 2], 0.15)
    assert mg.solve(mg.load(written(mjcf(bodies, tendon))), [0.4, 0.6]).ok.tolist() == [True, False]
    rod = mg.load(written(mjcf(bodies, f'{tendon}<equality><tendon tendon1="ram" polycoef="-0.1"/></equality>')))
    assert rod.inputs == ()
    assert_allclose(mg.pose(rod).points["Q"][0, 2], 0.15)


def test_a_ball_or_a_lone_free_body_gets_joints_to_drive(written):
    site = '<site name="P" pos="1 0 0"/>'
    ball = mg.load(written(mjcf(f'<body><joint name="j" type="ball"/>{BALL}{site}</body>')))
    assert ball.inputs == ("j rx", "j ry", "j rz")
    free = mg.load(written(mjcf(f'<body name="b"><freejoint/>{BALL}{site}</body>')))
    assert_allclose(mg.pose(free, [1, 2, 3, 0, 0, math.pi / 2]).points["P"][0], [1, 3, 3], atol=1e-12)


def test_an_attached_model_keeps_its_own_units_and_defaults(written):
    finger = f'<body name="f" euler="0 1 0"><joint name="j"/>{BALL}<site name="tip" pos="0.1 0 0"/></body>'
    rest = '<compiler angle="radian"/><default><joint axis="1 1 0"/></default><actuator><motor joint="j"/></actuator>'
    written(mjcf(finger, rest), "finger.xml")
    mounts = [f'<frame pos="0 {k} 0" euler="30 0 0"><attach model="m" body="f" prefix="{k}/"/></frame>' for k in (1, 2)]
    assets = '<asset><model name="m" file="finger.xml"/></asset>'
    path = written(f"<mujoco>{assets}<worldbody>{''.join(mounts)}</worldbody></mujoco>")
    assert mg.load(path).inputs == ("1/j", "2/j")
    agree(mg.load(path), path, [0.3, -0.5])


def test_what_is_left_out_is_named(written):
    bodies = """<body name="a" gravcomp="1"><joint name="j" armature="1" frictionloss="1"/><geom type="mesh" mesh="m"/>
        <site name="s"/><composite/></body>"""
    rest = '<actuator><motor name="jet" site="s"/></actuator><equality><weld name="w" active="false"/></equality>'
    text = notes(mg.load(written(mjcf(bodies, rest))))
    for part in ("armature (j)", "dry friction (j)", "compensation (a)", "meshes (a)", "(jet)", "(w)", "(composite)"):
        assert part in text


# Reading URDF


def test_a_urdf_arm_moves_and_weighs_as_it_does_in_mujoco():
    model, values = mg.load(ROBOTS / "arm.urdf"), [4.0, 0.6, 0.2]
    assert model.inputs == ("pan", "lift", "reach")
    rows = model.to_dict()["inputs"]
    assert [row["max_effort"] for row in rows] == [40, 25, 100] and "range" not in rows[0]
    assert_allclose([np.radians(rows[1]["range"]), rows[2]["range"]], [[-0.5, 1.5], [0, 0.3]])
    ours, theirs = mg.pose(model, values), Theirs(ROBOTS / "arm.urdf").move(model.inputs, values)
    for link in ("turret", "boom", "ram"):
        assert_allclose(ours.points[link][0], theirs.data.body(link).xpos, atol=1e-12)
    speed, acceleration = np.array([1, -2, 0.3]), np.array([4, 1, -2.0])
    assert_allclose(mg.forces(ours, speed, acceleration).efforts[0], theirs.efforts(speed, acceleration), rtol=1e-6)


def test_mimic_joints_follow_and_transmissions_choose_the_inputs(written):
    joints = [
        ("right", "prismatic", "palm", "b", '<mimic joint="left" multiplier="-1" offset="0.02"/>'),
        ("left", "prismatic", "palm", "a", ""),
    ]
    model = mg.load(written(urdf(*joints), "hand.urdf"))
    assert model.inputs == ("left",)
    assert_allclose(mg.pose(model, 0.05).points["b"][0], [-0.03, 0, 0], atol=1e-12)
    joints[0] = ("right", "prismatic", "palm", "b", '<mimic joint="left" multiplier="-1"/>')
    assert mg.load(written(urdf(*joints, rest='<transmission><joint name="right"/></transmission>'))).inputs == (
        "right",
    )


def test_limits_that_cannot_be_kept_are_left_out_and_others_set_the_start(written):
    limit = '<limit lower="{}" upper="{}" effort="1" velocity="1"/>'.format
    joints = [("a", "revolute", "o", "a", limit(0, 1)), ("b", "revolute", "o", "b", limit(0, 0))]
    joints += [("c", "revolute", "o", "c", limit(0, 1) + '<mimic joint="a" multiplier="-1"/>')]
    joints += [("d", "revolute", "o", "d", limit(0.4, 1) + '<mimic joint="a" multiplier="2"/>')]
    tables = mg.load(written(urdf(*joints))).to_dict()
    assert [stop["on"] for stop in tables["stops"]] == ["d"] and "range" not in tables["inputs"][1]
    assert_allclose(tables["inputs"][0]["start"], math.degrees(0.2))


def test_planar_and_floating_joints(written):
    joints = [("f", "floating", "world", "table", '<origin xyz="0 0 1"/>')]
    joints += [
        ("p", "planar", "table", "puck", '<axis xyz="0 0 1"/>'),
        ("m", "fixed", "puck", "P", '<origin xyz="1 0 0"/>'),
    ]
    model = mg.load(written(urdf(*joints)))
    assert model.inputs == ("p x", "p y", "p rz")
    assert_allclose(mg.pose(model, [2, 3, math.pi / 2]).points["P"][0], [2, 4, 1], atol=1e-12)


@pytest.mark.parametrize(
    "loop",
    [
        '<loop_joint name="j" type="spherical"><link1 link="b" xyz="0 2 0"/><link2 link="c" xyz="0 0 1"/></loop_joint>',
        '<loop_joint name="j" type="revolute"><link1 link="b" xyz="0 2 0"/><link2 link="c" xyz="0 0 1"/></loop_joint>',
        '<{0} name="j"><{0}_body_A name="b"/><{0}_p_AP value="0 2 0"/><{0}_body_B name="c"/><{0}_p_BQ value="0 0 1"/>'
        "</{0}>".format("drake:ball_constraint"),
        '<gazebo><joint name="j" type="revolute"><parent>b</parent><child>c</child><pose>0 0 1 0 0 0</pose>'
        "<axis><xyz>1 0 0</xyz></axis></joint></gazebo>",
    ],
)
def test_each_extension_closes_a_parallelogram(written, loop):
    joints = [("crank", "continuous", "o", "a", ""), ("knee", "continuous", "a", "b", '<origin xyz="0 0 1"/>')]
    model = mg.load(written(urdf(*joints, ("rocker", "continuous", "o", "c", '<origin xyz="0 2 0"/>'), rest=loop)))
    assert model.inputs == ("crank",)
    assert_allclose(mg.pose(model, 0.5).points["j"][0], [0, 2 - math.sin(0.5), math.cos(0.5)], atol=1e-9)


# Files that are refused

HINGED = f'<body name="a"><joint name="j"/>{BALL}</body>'
JOINT = ("j", "revolute", "a", "b", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE mujoco [<!ENTITY a "aa">]><mujoco model="&a;"/>', "declares entities"),
        ('<mujoco><include file="robot.xml"/></mujoco>', "includes itself"),
        ('<mujoco><include file="none.xml"/></mujoco>', "no file 'none.xml'"),
        (
            mjcf('<attach model="m" prefix="a"/>', '<asset><model name="m" file="robot.xml"/></asset>'),
            "attaches itself",
        ),
        (mjcf(f'<replicate count="1000000000"><frame name="{"a" * 100_000}"/></replicate>'), "the limit is"),
        (mjcf("<body>" * 3000 + "</body>" * 3000), "nested too deeply"),
        ("<mujoco><worldbody></mujoco>", "not valid XML: mismatched tag: line 1"),
        ("<mujocoinclude/>", "Name the file that includes it"),
        ("<sdf/>", "SDFormat"),
        ("<svg/>", "only MJCF, URDF and Linkage's"),
        (mjcf("<body/>"), "no joint that moves"),
        (mjcf(HINGED, '<equality><weld body1="a"/></equality>'), "nothing moves"),
        (mjcf(HINGED + HINGED), "body 'a': the name is used twice"),
        (mjcf('\n<body name="a" pos="0,1 0 0"/>'), "line 2, body 'a': its pos is '0,1 0 0'"),
        (mjcf('<body pos="1 2"/>'), "its pos has 2 numbers. Give 3"),
        (mjcf('<body pos="1 2 nan"/>'), "not made of numbers"),
        (mjcf('<body quat="1 0 0 0" euler="0 0 0"/>'), "both quat and euler"),
        (mjcf('<body><joint name="j" axis="0 0 0"/></body>'), "joint 'j': its axis has no length"),
        (mjcf('<body childclass="none"/>'), "no class 'none'"),
        (mjcf(HINGED, '<actuator><motor joint="jj"/></actuator>'), "no joint 'jj'. Did you mean 'j'?"),
        ('<robot><xacro:include filename="a"/></robot>', "xacro FILE > robot.urdf"),
        (urdf((*JOINT[:4], '<origin xyz="${a} 0 0"/>')), "this is xacro"),
        (urdf(JOINT, ("k", "fixed", "c", "b", "")), "'b' is already the child of 'j'"),
        (urdf(JOINT, ("k", "fixed", "b", "a", "")), "ring of joints"),
        (urdf(("j", "hinge", "a", "b", "")), "its type is 'hinge'"),
        (urdf((*JOINT[:4], '<mimic joint="k"/>')), "no joint 'k'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_faulty_file_gets_a_clear_error(written, text, message):
    with pytest.raises(mg.InputError, match=re.escape(message)):
        mg.load(written(text))
