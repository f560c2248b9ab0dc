"""Pictures of mechanisms in space: the scene, the figures, the report, the gallery and the editor."""

import io
import threading
from xml.etree import ElementTree

import numpy as np
import pytest
from commands import run
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from PIL import Image
from playwright.sync_api import expect
from test_editor import User
from test_pages import MARKUP, place

import mechgraph as mg
from mechgraph.analysis.volume import Volume
from mechgraph.report.exploring import save_workspace, workspace_text
from mechgraph.report.space.overlays import screw_lines
from mechgraph.report.space.scene import spatial_scene
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.designs import already_ranked
from mechgraph.view import storing
from mechgraph.view.answers import answer
from mechgraph.view.edits import edited
from mechgraph.view.examining import examined
from mechgraph.view.server import server_for

PHONE = {"width": 390, "height": 800}


@pytest.fixture
def show(browser):
    """As in the plane, but WebGL may warn that it is slow."""
    faults, page = [], browser.new_page(viewport=PHONE, reduced_motion="reduce")
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "warning" or faults.append(message.text))

    def opened(address):
        page.on("request", lambda request: request.url.startswith((address, "data:")) or faults.append(request.url))
        page.goto(address)
        return page

    yield opened
    page.close()
    assert not faults


def settled(page):
    """The stage is drawn when the screen next is."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


def test_a_hinges_axis_goes_with_a_link_that_has_its_own_frame():
    links = {"ground": ["O"], "arm": {"O": [0, 0, 0], "A": [2, 0, 0]}, "hand": ["A", "P"]}
    points, axes = {"O": [0, 0, 0], "A": [0, 2, 0], "P": [0, 2, 1]}, {"O": [0, 0, 1], "A": [0, 1, 0]}
    inputs = [{"link": "arm"}, {"link": "hand", "relative_to": "arm"}]
    motion = mg.solve(mg.Model(links=links, points=points, axes=axes, inputs=inputs), [[0.3, 0.2], [1.0, 0.7]])
    scene = spatial_scene(motion)
    start, end = scene.places[[*scene.axes[1]]]
    assert_allclose((start + end) / 2, motion.points["A"], atol=1e-9)
    assert_allclose(np.cross(end - start, motion.points["A"]), 0, atol=1e-9)  # it runs along the arm


def test_a_steered_upright_turns_about_its_kingpin():
    motion = mg.sweep(mg.load("double_wishbone"), 5, drive="steer")
    ((link, line),) = screw_lines(motion).items()
    way, kingpin = line[:, 2] - line[:, 1], motion.points["U"] - motion.points["L"]
    cosines = (way * kingpin).sum(axis=1) / np.linalg.norm(way, axis=1) / np.linalg.norm(kingpin, axis=1)
    assert link == "upright" and (abs(cosines) > 0.99).all()


def test_figures_have_one_scale_and_refuse_what_is_planar(tmp_path):
    motion = mg.sweep(mg.load("rssr"), 24)
    axes = mg.draw(motion)
    scales = np.ptp([axes.get_xlim(), axes.get_ylim(), axes.get_zlim()], axis=1) / axes.get_box_aspect()
    assert_allclose(scales, scales[0])
    assert {text.get_text() for text in axes.texts} == {*motion.points}
    with pytest.raises(mg.InputError, match="3D axes"):
        mg.draw(motion, Figure().subplots())
    for option in (["--centres"], ["--construction", "A"], ["--curvature", "A"]):
        assert "planar models only" in run("draw", "rssr", "--out", tmp_path / "a.png", *option, status=2).output
    with pytest.raises(mg.InputError, match="planar models only"):
        mg.analyse(mg.load("double_wishbone"), width=3)

    mg.save_figure(motion[[0, 6]], tmp_path / "a.gif")
    assert Image.open(io.BytesIO((tmp_path / "a.gif").read_bytes())).n_frames == 2
    picture = ElementTree.fromstring(motion._repr_mimebundle_()["image/svg+xml"])
    assert {text.text for text in picture.iterfind(".//{*}text")} == {*motion.points, *"xyz"}
    assert picture.find(".//{*}animate") is not None


def test_a_volume_is_told_and_tabled_along_the_right_axes(tmp_path):
    model, solutions = mg.load("double_wishbone"), np.zeros((4, 3, 2), int)
    solutions[2:, 1, 0] = 1
    found = Volume("AXLE", *(10.0 * np.arange(n) for n in (2, 3, 4)), solutions, 0.0, (), (), ())
    assert "x from 0 to 0, y from 10 to 10, z from 20 to 30" in workspace_text(model, found)[1]
    save_workspace(model, found, tmp_path)
    table = np.loadtxt(tmp_path / "workspace.csv", delimiter=",", skiprows=1)
    assert table[table[:, 3] > 0, :3].tolist() == [[0, 10, 20], [0, 10, 30]]


def test_the_report_is_orbited_while_it_plays_and_keeps_names_as_text(show, tmp_path):
    model = mg.Model.from_dict(mg.load("double_wishbone").to_dict() | {"name": MARKUP, "labels": {"T": "<b>"}})
    names = {path.name for path in mg.analyse(model, steps=40).save(tmp_path)}
    assert {"screw_axes.csv", "mechanism.png"} <= names and "instant_centres.csv" not in names
    page = show((tmp_path / "report.html").as_uri())
    expect(page.locator('[data-point="T"] text')).to_have_text("<b> (T)")
    assert page.locator("img, b").count() == 0 and page.evaluate("document.documentElement.scrollWidth") == 390
    scene = page.evaluate("document.querySelector('.js-plotly-plot').layout.scene")
    scales = [np.ptp(scene[f"{axis}axis"]["range"]) / scene["aspectratio"][axis] for axis in "xyz"]
    assert_allclose(scales, scales[0])

    before, box = place(page, "LF"), page.locator(".stage").bounding_box()
    page.locator("#play").click()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 160, box["y"] + 110)
    page.mouse.up()
    turned = place(settled(page), "LF")
    page.get_by_role("button", name="stop").last.click()
    expect(page.locator("output")).to_have_text("bump 352")
    assert place(settled(page), "LF") == turned != before

    picture = Image.open(io.BytesIO(page.locator(".stage").screenshot())).convert("RGB")
    for point in "LUT":  # plotly has put a dark ball where each name is
        at = place(page, point)
        assert max(picture.getpixel((round(at.real), round(-at.imag)))) < 170
    page.get_by_label("screw axes").check()
    expect(page.locator(".screw")).to_have_count(1)


def test_designs_share_one_stage(show, tmp_path):
    motions = [mg.sweep(mg.load("rssr").with_parameters(crank=crank), 12) for crank in (30, 20)]
    designs = [Design(own.model, None, {}, 3.0, {}, poses=own, motion=own, error=0.1) for own in motions]
    mg.synth.save(already_ranked(designs, "fit", (), (motions[0].points["A"],), False, False), tmp_path)
    page = show((tmp_path / "designs.html").as_uri())
    long = abs(place(settled(page), "A") - place(page, "O2"))
    page.get_by_role("button", name="Show").last.click()
    assert abs(place(settled(page), "A") - place(page, "O2")) < 0.8 * long
    goal = page.evaluate("document.querySelector('.js-plotly-plot').data.find((own) => own.mode === 'markers')")
    assert_allclose(np.transpose([goal[axis] for axis in "xyz"]), motions[0].points["A"], atol=1e-3)


def test_the_editor_opens_sets_types_and_saves(show, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server = server_for(None)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        user = User(page := show(f"http://127.0.0.1:{server.port}/"))
        assert not page.evaluate("'Plotly' in globalThis")
        page.get_by_label("Examples").select_option("double_wishbone")
        expect(page.locator("output")).to_have_text("bump 282")
        user.act(page.get_by_role("spinbutton", name="Input bump").fill, "330")
        user.press("Play steer")
        user.press("Pause")
        expect(page.locator("output")).to_contain_text("steer")
        user.type("z of T", "arm_z + 5")
        user.type("x of T", "arm_z +")
        expect(page.locator("#problem")).to_contain_text("ends too soon")
        page.keyboard.press("Control+s")
        page.locator("dialog").get_by_role("button", name="Save").click()
        expect(page.locator("#saved")).to_have_text("saved")
        user.press("New")
        expect(page.get_by_role("button", name="Pivot", exact=True)).to_be_visible()
    finally:
        server.shutdown()
    saved = mg.load("double_wishbone.toml")
    assert saved.to_dict()["points"]["T"] == [120, 700, "arm_z + 5"]
    assert_allclose(mg.pose(saved).points["AXLE"][0, 2], 330)
    assert "# the tie rod's inner ball" in (tmp_path / "double_wishbone.toml").read_text()


def test_a_typed_axis_is_taken_but_what_makes_no_model_is_refused():
    def typed(document, text, *path):
        return edited(document, {"do": "set", "path": path, "text": text})

    document = storing.opened("rssr")["model"]
    tilted = answer(examined(typed(document, "1", "axes", "O2", 1)))
    assert tilted["moves"] and np.ptp(np.array(dict(tilted["track"]["points"])["A"])[:, 2]) > 30
    for text, path, words in [("0", ("axes", "O2", 2), "no length"), ("", ("points", "A", 0), "left out")]:
        with pytest.raises(mg.InputError, match=words):
            typed(document, text, *path)
    with pytest.raises(mg.InputError, match="not drawn here"):
        edited(document, {"do": "pivot", "spot": {"at": [0, 0]}})
    with pytest.raises(mg.InputError, match="planar models only"):
        storing.exported(document, "parts as DXF")

    loose = answer(examined(typed(document, "", "axes", "O4")))  # the rocker is now on a ball
    assert not loose["moves"] and loose["lacks"] and dict(loose["places"])["B"] == [40, 110, 50]
