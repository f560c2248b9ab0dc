"""An imported mechanism takes the poses that its own program would give, and says what it has left behind."""

import json

import numpy as np
import pytest
from commands import document, run
from mechanisms import elbow, z
from numpy.testing import assert_allclose
from test_importers import ANCHOR, MOTOR, PLACES, PMKS, PYLINKAGE, linkage, loaded

import mechgraph as mg
from mechgraph.analysis.names import quantities

BARS = [(0, 1), (1, 2), (2, 3)]
JOINTS = [
    "J[R, P[0, 0], L[ground, a]]",
    "J[R, P[1, 0], L[a, b]]",
    "J[R, P[4, 4], L[b, c]]",
    "J[R, P[4, 0], L[ground, c]]",
]


def at(model, point, *inputs):
    return z(mg.pose(model, inputs).points[point][0])


def turned(degrees):
    return np.exp(1j * np.radians(degrees))


def notes(model):
    return " ".join(model.to_dict().get("notes", []))


def project(joints, inputs):
    return f"mechanism: M[{', '.join(joints)}]\ninput: {inputs}\n"


def test_a_pyslvs_input_runs_from_its_base_to_its_driver(tmp_path):
    model = loaded(tmp_path, "a.pyslvs", project([JOINTS[1], JOINTS[0], *JOINTS[2:]], [[1, 0]]))
    assert_allclose(at(model, "P0", np.radians(30)), turned(30))


def test_every_pyslvs_input_is_absolute_whatever_else_is_on_its_link(tmp_path):
    joints = ["J[R, P[0, 0], L[ground, a]]", "J[R, P[3, 7], L[b]]", "J[R, P[0, 10], L[a, b]]", "J[R, P[10, 10], L[b]]"]
    model = loaded(tmp_path, "a.pyslvs", project(joints, [[0, 2], [2, 3]]))
    assert_allclose(at(model, "P3", *np.radians([60, 20])), 10 * turned(60) + 10 * turned(20))


def test_a_pyslvs_slide_counts_from_its_drawing_and_holds_all_its_links(tmp_path):
    joints = ["J[P, A[90], P[1, 2], L[ground, a, b]]", "J[R, P[3, 2], L[a]]", "J[R, P[0, 5], L[b]]"]
    assert_allclose(at(loaded(tmp_path, "a.pyslvs", project(joints, [[0, 0]])), "P2", 4.0), 9j, atol=1e-12)


def test_pyslvs_comments_and_early_projects(tmp_path):
    plain = loaded(tmp_path, "a.pyslvs", project(JOINTS, [[0, 1]])).to_dict()
    text = "# A four-bar\nM[\n{},\n{}, # the crank\n#[\nJ[R, P[5, 25], L[b]],\n#] this too\n{},\n{}]".format(*JOINTS)
    assert loaded(tmp_path, "a.txt", text).to_dict()["points"] == plain["points"]
    links = [["ground", "a"], ["a", "b"], ["b", "c"], ["ground", "c"]]
    joints = [{"links": own, "type": "R", "x": x, "y": y} for own, (x, y) in zip(links, PLACES)]
    early = f"mechanism: {json.dumps(joints)}\ninput: [{{base: 0, drive: 1}}]"
    assert loaded(tmp_path, "a.pyslvs.yml", early).to_dict() == plain


def with_dyads(places, links):
    joints = [{"id": name, "type": "revolute", "position": place} for name, place in places.items()]
    bars = [{"id": name, "type": "link", "joints": own} for name, own in links.items()]
    return json.dumps({"joints": PYLINKAGE["joints"] + joints, "links": PYLINKAGE["links"] + bars})


def test_a_point_in_line_with_its_two_bars(tmp_path):
    text = with_dyads({"P": (5.5, 6)}, {"P_link1": ["j1", "P"], "P_link2": ["j2", "P"]})
    assert_allclose(at(loaded(tmp_path, "a.json", text), "P", np.pi / 2), 1j + 1.5 * (elbow(1j, 4, 5, 4) - 1j))


def test_only_a_flat_truss_becomes_one_link(tmp_path):
    bars = {"p1": ["j1", "P"], "p2": ["j2", "P"]}
    assert "p1" in loaded(tmp_path, "a.json", with_dyads({"P": (0, 4)}, bars)).links
    bars |= {"q1": ["j1", "Q"], "q2": ["j2", "Q"], "m1": ["P", "M"], "m2": ["Q", "M"]}
    model = loaded(tmp_path, "a.json", with_dyads({"P": (0, 4), "Q": (6, 2), "M": (3, 3)}, bars))
    assert (list(model.links), {*model.links["b"]}) == (["ground", "a", "b", "c"], {"j1", "j2", "P", "Q", "M"})


def test_a_pylinkage_driver_runs_from_its_motor_and_starts_at_its_initial_angle(tmp_path):
    driver = {
        "type": "arc_driver",
        "joints": ["j1", "j0"],
        "initial_angle": np.pi / 2,
        "arc_start": 0,
        "arc_end": np.pi,
    }
    links = [link | driver if link["id"] == "a" else link for link in PYLINKAGE["links"]]
    model = loaded(tmp_path, "a.json", json.dumps(PYLINKAGE | {"links": links}))
    assert_allclose(z(mg.pose(model).points["j2"][0]), elbow(1j, 4, 5, 4))
    assert_allclose(mg.sweep(model, 3).inputs, [0, np.pi / 2, np.pi])


def test_a_sliding_dyad_of_pylinkage(tmp_path):
    text = with_dyads({"S": (6, 0)}, {"S_link1": ["j1", "S"], "S_guide": ["j0", "j3", "S"]})
    assert_allclose(at(loaded(tmp_path, "a.json", text), "S", np.pi / 2), 24**0.5, atol=1e-12)


def test_a_tracker_between_two_links_keeps_to_their_line(tmp_path):
    tracker = {"id": "T", "type": "tracker", "ref_joint1_id": "j3", "ref_joint2_id": "j1", "distance": 2, "angle": 0}
    model = loaded(tmp_path, "a.json", json.dumps(PYLINKAGE | {"joints": [*PYLINKAGE["joints"], tracker]}))
    assert_allclose(at(model, "T", np.pi / 2), 4 + 2 * (1j - 4) / abs(1j - 4))


def test_each_way_of_writing_a_pmks_four_bar(tmp_path):
    plain = loaded(tmp_path, "a.txt", PMKS)
    assert loaded(tmp_path, "a.txt", "MECH =\n" + PMKS.replace("gnd", "Ground1").replace("ground", "ground_B")) == plain
    assert loaded(tmp_path, "a.txt", PMKS.replace(",", "\t") + "D = 0") == plain
    links = [["ground", "a"], ["a", "b"], ["b", "c"], ["c", "ground"]]
    joints = [{"X": x, "Y": y, "TypeOfJoint": "R", "Links": own} for own, (x, y) in zip(links, PLACES)]
    model = loaded(tmp_path, "a.pmks", json.dumps({"Joints": joints, "DrivingIndex": 3}))
    assert (model.to_dict()["points"], model.inputs) == (plain.to_dict()["points"], ("c",))


def test_a_pmks_planetary_train_with_its_pivots_on_separate_rows(tmp_path):
    rows = "ground,sun,R,0,0|ground,arm,R,0,0|arm,planet,R,6,0|sun,planet,G,5,0|planet,ground,G,7,0"
    assert_allclose(mg.pose(loaded(tmp_path, "a.txt", rows), 1.0).angles["arm"], 5 / (5 + 7))


@pytest.mark.parametrize(
    ("rows", "point", "shift"),
    [
        ("ground,wheel,R,0,2|ground,rack,P,5,0,0|wheel,rack,G,0,0", "J1", 2),
        ("ground,wheel,R,0,2|rack,ground,P,5,0,180|rack,wheel,G,0,0|rack,R,1,0", "J3", 2),
        ("cart,wheel,R,0,2|ground,cart,P,5,0,0|ground,wheel,G,0,0", "J0", -2),
    ],
)
def test_a_pmks_rack(tmp_path, rows, point, shift):
    model = loaded(tmp_path, "a.txt", rows)
    start = mg.pose(model)
    assert_allclose(at(model, point, start.inputs[0] + 1) - z(start.points[point][0]), shift, atol=1e-12)


@pytest.mark.parametrize("side", [1, -1])
def test_the_sign_of_its_radius_gives_the_side_of_an_arc(tmp_path, side):
    text = linkage([(0, 0), (-1, 0), (4, 0), (4, 0), (10, 0)], {0: MOTOR, 2: "ARC", 3: ANCHOR, 4: ANCHOR}, BARS[:2])
    arc = f'slider="true" slideradius="{side * 480}"><slidelimit id="3"/><slidelimit id="4"/></connector>'
    assert_allclose(
        loaded(tmp_path, "a.linkage2", text.replace("ARC/>", arc)).to_dict()["points"]["C2_centre"], [7, 4 * side]
    )


@pytest.mark.parametrize("name", ["Crank & pulley", "<45°", '2" arm', "a > b"])
def test_linkage_names_are_kept_as_typed(tmp_path, name):
    text = linkage(PLACES, {0: MOTOR, 2: 'name="Foot"', 3: ANCHOR}, BARS)
    (tmp_path / "a.linkage2").write_text(text.replace('<Link id="0"', f'<Link id="0" name="{name}"'), "utf-8")
    model = mg.load(tmp_path / "a.linkage2")
    assert f"C2 is Foot and L0 is {name}." in notes(model)
    assert model.links["L0"] == ("C0", "C1")


def test_typed_names_are_shown_and_both_names_work(tmp_path):
    text = linkage(PLACES, {0: MOTOR, 2: 'name="Foot"', 3: ANCHOR}, BARS)
    model = loaded(tmp_path, "a.linkage2", text.replace('<Link id="2"', '<Link id="2" name="Rocker"'))
    shown = run("pose", tmp_path / "a.linkage2").stdout
    assert "Foot (C2)" in shown and "Rocker (L2)" in shown
    assert_allclose(document("pose", tmp_path / "a.linkage2")["poses"][0]["points"]["C2"], [4, 4])
    assert quantities(model, ["Foot", "Foot.y", "Rocker"]) == quantities(model, ["C2", "C2.y", "L2"])
    model.save(tmp_path / "a.toml")
    assert mg.load(tmp_path / "a.toml") == model


def test_linkage_layers_and_older_tags(tmp_path):
    text = linkage([*PLACES, (2, 5), (9, 9)], {0: MOTOR, 3: ANCHOR, 4: 'fasten="1"', 5: 'layer="2" ' + ANCHOR}, BARS)
    model = loaded(tmp_path, "a.linkage2", text.replace("Link", "element").replace("Inches", "INCHES"))
    assert (model.links["L1"], model.links["ground"], model.units) == (("C1", "C2", "C4"), ("C0", "C3"), "in")


def test_two_actuators_that_meet_at_one_pin(tmp_path):
    text = linkage(
        [(0, 0), (5, 0), (2, 3)], {0: ANCHOR, 1: ANCHOR}, [(0, 2), (1, 2)], kind='actuator="true" throw="48"'
    )
    model = loaded(tmp_path, "a.linkage2", text)
    assert_allclose(at(model, "C2", 4.0, 4.5), elbow(0, 5, 4, 4.5))
    assert_allclose(mg.sweep(model, 2).inputs[:, 0], [13**0.5, 13**0.5 + 0.5])


def test_a_motor_that_turns_an_actuator(tmp_path):
    text = linkage(PLACES, {0: MOTOR, 3: ANCHOR}, [(1, 0), *BARS[1:]])
    model = loaded(tmp_path, "a.linkage2", text.replace('<Link id="0"', '<Link id="0" actuator="true"'))
    assert_allclose(at(model, "C2", np.pi / 2, 1.5), elbow(1.5j, 4, 5, 4))


@pytest.mark.parametrize(("settings", "ends"), [('rpm="15"', [-30, 0]), ('rpm="-15" startoffset="10"', [-10, 20])])
def test_the_limit_of_a_motor_is_its_range(tmp_path, settings, ends):
    text = linkage(PLACES, {0: f'anchor="true" input="true" limitangle="30" {settings}', 3: ANCHOR}, BARS)
    assert_allclose(np.degrees(mg.sweep(loaded(tmp_path, "a.linkage2", text), 2).inputs), ends, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("a.pyslvs", b"SQLite format 3\0\x10\0", "SQLite database, as older versions of Pyslvs"),
        ("a.pyslvs", b"\x89HDF\r\n\x1a\n\0", "HDF5"),
        ("a.pmks", b"0P.TY.K,0.101.MA,A,0,0,0.GB,B,Fe,0,0..YRAB,AB,Fe,Fe,7q,0,c5cae9,A,B,,...N_a", r"PMKS\+"),
        ("a.csv", b"joints\nid,x,y,links,type,ground\na,0,0,ab,R,true\n", r"PMKS\+"),
        ("a.json", b'{"name": "", "nodes": [], "edges": [], "hyperedges": []}', "hypergraph of pylinkage"),
        ("a.json", b'{"joints": [{"type": "Crank"}]}', "pylinkage's older JSON"),
        ("a.txt", b"ground,a,R,0,0|ground,b,P,5,0,45|a,b,G,0,-2", "neither is a rack"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, data, reason):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(mg.InputError, match=reason):
        mg.load(tmp_path / name)
