"""The editor's changes, its saving and its guards, without a browser."""

import base64
import tomllib

import numpy as np
import pytest
from mechanisms import z

import mechgraph as mg
from mechgraph.view import storing
from mechgraph.view.answers import answer, chart
from mechgraph.view.drafts import typed_value
from mechgraph.view.edits import edited
from mechgraph.view.examining import examined
from mechgraph.view.server import application
from mechgraph.view.tuning import Tuning

OWN = {"Host": "localhost:8123", "Origin": "http://localhost:8123"}
COMMENTED = """# A wiper.
format = 1

[parameters]
arm = 1.0  # as measured

[links]
ground = ["O", "Q"]
arm = ["O", "A"]  # the motor's
rod = ["A", "B"]
# The blade is clamped to this.
rocker = ["Q", "B"]

[points]
O = [0, 0]
Q = [4, 0]  # on the sill
A = [1, 0]
B = [3, 3]

[lengths]
O-A = "arm"
Q-B = "3 * arm"  # for a 40° sweep

[[inputs]]
link = "arm"  # 30 rpm
"""


def drawn(*changes, document=None):
    for change in changes:
        document = edited(document or {}, change)
    return document


def pivot(*at):
    return {"do": "pivot", "spot": {"at": at}}


def bar(*places):
    return {"do": "link", "spots": [{"at": at} for at in places]}


FOUR_BAR = (pivot(0, 0), pivot(4, 0), bar((0, 0), (0, 1)), bar((0, 1), (3, 3)), bar((3, 3), (4, 0)))


@pytest.mark.parametrize(
    ("changes", "mobility", "loose", "locked", "words"),
    [
        ((), 0, [], [], "Place a pivot"),
        (FOUR_BAR[:4], 2, ["link2", "link3"], [], "can still move"),
        (FOUR_BAR, 1, [], [], "link2 drives it for now"),
        ((*FOUR_BAR, bar((7, 7), (8, 8))), 4, ["link5"], [], "Nothing joins link5"),
        ((*FOUR_BAR, bar((0, 0), (3, 3))), 0, [], ["link2", "link3", "link4", "link5"], "It is locked"),
        (
            (*FOUR_BAR, bar((0, 0), (3, 3)), bar((0, 1), (4, 0))),
            0,
            [],
            [f"link{k}" for k in range(2, 7)],
            "more joints",
        ),
    ],
)
def test_an_unfinished_drawing_says_what_it_lacks(changes, mobility, loose, locked, words):
    found = answer(examined(drawn(*changes) or {}))
    assert (found["mobility"], found["loose"], found["locked"]) == (mobility, loose, locked)
    assert words in " ".join(found["lacks"])


def test_a_slider_crank_with_a_load_reads_as_its_closed_forms_say():
    slider = {"do": "guide", "spot": {"at": (4, 0)}, "toward": {"at": (5, 0)}, "has_block": True}
    load = {"do": "load", "spot": {"at": (4, 0)}, "toward": {"at": (0, 0)}}
    state = examined(drawn(pivot(0, 0), bar((0, 0), (1, 0)), bar((1, 0), (4, 0)), slider, load))
    readings, turn = dict(answer(state)["readings"]), np.linspace(0, 2 * np.pi, 180, endpoint=False)
    rate = -np.sin(turn) * (1 + np.cos(turn) / np.sqrt(9 - np.sin(turn) ** 2))
    assert (readings["Stroke"], readings["Time ratio"]) == ("2 of slider", "1")
    assert readings["Least transmission"] == f"{np.degrees(np.arccos(1 / 3)):.1f}°"
    assert readings["Peak effort"] == f"{10 * abs(rate).max():.3g} N·m"
    for name in ("slider", "B.x", "O1-B"):
        assert chart(state, name)["charts"][1]["values"] == pytest.approx(rate, abs=1e-4)


def test_a_cam_lifts_its_roller_by_twice_its_offset():
    slider = {"do": "guide", "spot": {"at": (5, 0)}, "toward": {"at": (6, 0)}, "has_block": True}
    document = drawn(pivot(0, 0), bar((0, 0), (1, 0)), slider, {"do": "cam", "link": "link2", "spot": {"at": (5, 0)}})
    assert np.ptp(examined(document).motion.points["B"][:, 0]) == pytest.approx(2)


def test_the_other_assembly_keeps_the_lengths_and_comes_round_again():
    document = drawn(*FOUR_BAR, {"do": "length", "ends": ["A", "B"], "text": "3.5"})
    first, other, again = (examined(document := edited(document, {"do": "assembly"})).places for _ in range(3))
    assert abs(first["B"] - first["A"]) == pytest.approx(3.5) and first["B"] == pytest.approx(again["B"], abs=1e-4)
    assert (other["B"] - 4) / (1j - 4) == pytest.approx(np.conj((first["B"] - 4) / (1j - 4)), abs=1e-4)
    with pytest.raises(mg.InputError, match="leaves a gap"):
        edited(document, {"do": "length", "ends": ["A", "B"], "text": "30"})


@pytest.mark.parametrize("name", ["quick_return", "planetary_train", "balanced_lid", "seven_link"])
def test_renaming_and_removing_follow_every_reference(name):
    document = original = storing.opened(name)["model"]
    names = {*original["links"], *examined(original).places}
    for old in sorted(names):
        state = examined(edited(original, {"do": "remove", "name": old}))
        assert old not in state.draft.names() and "unknown" not in (state.fault or "").lower()
    for old in sorted(names):
        document = edited(document, {"do": "rename", "name": old, "text": f"<{old}-2>"})
    for point, path in examined(original).motion.points.items():
        assert z(examined(document).motion.points[f"<{point}-2>"]) == pytest.approx(z(path))


def test_saving_keeps_comments_and_expressions_and_asks_before_it_replaces(tmp_path):
    (path := tmp_path / "wiper.toml").write_text(COMMENTED, "utf-8")
    start = storing.opened(str(path))
    assert storing.as_text(start["model"], start["file"]["text"]) == COMMENTED
    changes = (
        {"do": "move", "point": "Q", "to": (4.5, 0)},
        {"do": "rename", "name": "arm", "text": "crank"},
        {"do": "set", "path": ["inputs", 0, "range"], "text": "-20, 90"},
        {"do": "point", "spot": {"at": (2, 3), "link": "rod"}},
    )
    document = drawn(*changes[1:], document=start["model"])
    file = storing.saved(document, str(path), start["file"])["file"]
    text = path.read_text("utf-8")
    assert tomllib.loads(text) == document and list(mg.load(path).links) == ["ground", "crank", "rod", "rocker"]
    assert all(line[line.index("#") :] in text for line in COMMENTED.splitlines() if "#" in line)
    assert 'crank = ["O", "A"]  # the motor' in text and 'Q-B = "3 * arm"  # for' in text and 'O-A = "arm"' in text

    path.write_text(text := text + "# Changed elsewhere.\n", "utf-8")
    moved = drawn(changes[0], document=document)
    asked = storing.saved(moved, str(path), file)
    assert "changed on disk" in asked["question"] and path.read_text("utf-8") == text
    assert "exists already" in storing.saved(moved, str(path), {})["question"]
    storing.saved(moved, str(path), file | {"stamp": asked["stamp"]})
    text = path.read_text("utf-8")
    assert "Q = [4.5, 0]  # on the sill" in text and '"3 * arm"' in text and "clamped to this.\nrocker" in text
    with pytest.raises(mg.InputError, match="End it in"):
        storing.saved(moved, str(tmp_path / "notes.txt"), {})


def test_any_file_opens_and_everything_exports():
    client = application(None, 8123).test_client()

    def ask(job, **body):
        return client.post(f"/editor/{job}", json=body, headers=OWN).json

    arm = b"mechanism: M[J[R, P[0, 0], L[ground, arm]], J[R, P[1, 0], L[arm]]]"
    found = ask("upload", name="../arm.pyslvs", data=base64.b64encode(arm).decode())
    assert found["file"]["path"] is None and ask("edit", model=found["model"])["moves"]
    assert "notes.txt" in ask("upload", name="notes.txt", data=base64.b64encode(b"Dear all,").decode())["error"]
    for kind, start in (("report", b"<!doctype"), ("parts as SVG", b"<svg"), ("animation as SVG", b"<svg")):
        assert base64.b64decode(ask("export", model=drawn(*FOUR_BAR), kind=kind)["data"]).startswith(start)
    assert "nothing moves yet" in ask("export", model={}, kind="report")["error"]
    assert client.post("/editor/edit", json={"model": 3}, headers=OWN).status_code == 400
    assert client.post("/editor/edit", json={"model": {"name": "x" * 5_000_000}}, headers=OWN).status_code == 413


def test_a_program_tunes_the_model_through_the_route_change():
    client = application(Tuning("crank_rocker", mg.load("crank_rocker")), 8123).test_client()
    assert "crank = 1.5" in client.post("/change", json={"set": ["crank", 1.5]}, headers=OWN).json["file"]
    assert "reach 6.5" in client.post("/change", json={"set": ["crank", 20]}, headers=OWN).json["error"]
    assert "ground = 3.5" in client.post("/change", json={"move": ["O4", 3.5, 0]}, headers=OWN).json["file"]
    assert client.post("/change", json={"set": ["x" * 20_000, 1]}, headers=OWN).status_code == 413


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("POST", "/change", {"Origin": "http://localhost:8123"}, 200),
        ("GET", "/", {"Host": "example.org:8123"}, 403),
        ("GET", "/", {"Origin": "http://example.org"}, 403),
        ("POST", "/change", {}, 403),
        ("POST", "/change", {"Origin": "http://localhost:8124"}, 403),
        ("POST", "/editor/save", {}, 403),
        ("POST", "/editor/save", {"Origin": "http://example.org"}, 403),
        ("GET", "/static/../pyproject.toml", {}, 404),
    ],
)
def test_the_server_answers_only_its_own_page(method, path, headers, status):
    client = application(Tuning("crank_rocker", mg.load("crank_rocker")), 8123).test_client()
    assert client.open(path, method=method, json={}, headers={"Host": "localhost:8123"} | headers).status_code == status


def test_a_chain_of_bars_off_the_grid_goes_on_from_its_rounded_pin():
    first, pin, last = ({"at": place} for place in ([0, 0], [1 / 3, 2 / 3], [np.pi, 1]))
    document = drawn({"do": "link", "spots": [first, pin]}, {"do": "link", "spots": [pin, last]})
    assert list(document["links"].values()) == [["A", "B"], ["B", "C"]]


def test_a_drag_link_has_readings_although_it_has_no_events():
    bars = bar((0, 0), (0, 3)), bar((0, 3), (4, 3)), bar((4, 3), (1, 0))
    state = examined(drawn(pivot(0, 0), pivot(1, 0), *bars))
    least = np.arccos((4**2 + 18 - 2**2) / (2 * 4 * 18**0.5))
    assert (
        not len(state.events) and dict(answer(state)["readings"])["Least transmission"] == f"{np.degrees(least):.1f}°"
    )


def test_typed_names_may_hold_the_letters_of_infinity():
    assert typed_value('["infeed", "resonant"]') == ["infeed", "resonant"]
    assert [typed_value(text) for text in ("inf", "1, nan")] == ["inf", "1, nan"]
