"""The report, the gallery and the tuning page, in a real browser."""

import os
import shutil
import threading
import tomllib
from urllib.parse import urlsplit

import numpy as np
import pytest
from mechanisms import changed, elbow
from numpy.testing import assert_allclose
from playwright.sync_api import expect, sync_playwright

import mechgraph as mg
from mechgraph.view.server import application, server_for
from mechgraph.view.tuning import Tuning

MARKUP = '</script><img src=x onerror="window.ran=1">'


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page's text or its address. Any error, and any request to elsewhere, fails the test."""
    faults, pages = [], []

    def opened(source, **options):
        if source.startswith("<"):
            (tmp_path / "page.html").write_text(source, "utf-8")
            source = (tmp_path / "page.html").as_uri()
        pages.append(page := browser.new_page(**options))
        own = (source, f"{source}change")
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url in own or faults.append(request.url))
        page.goto(source)
        return page

    yield opened
    for page in pages:
        page.close()
    assert not faults


def place(page, point):
    text = page.locator(f'[data-point="{point}"]').first.get_attribute("transform")
    x, y = map(float, text.removeprefix("translate(").removesuffix(")").split(","))
    return complex(x, -y)


def test_the_report_plays_scrubs_and_jumps_to_events(show):
    page = show(mg.analyse(mg.load("crank_rocker")).to_html())
    expect(page.locator("#scrub")).not_to_have_value("0")
    page.locator("#scrub").fill("90")
    expect(page.locator("#play")).to_have_text("Play")
    unit = (place(page, "O4") - place(page, "O2")) / 4
    assert_allclose((place(page, "B") - place(page, "O2")) / unit, elbow(1j, 4, 3.5, 3), atol=0.01)
    cursor = page.locator(".cursor").first.get_attribute("d")

    page.locator(".event").first.click()  # the crank and the coupler are in line
    expect(page.locator("output")).to_contain_text(f"{np.degrees(np.arccos((4.5**2 + 4**2 - 3**2) / 36)):.3f}")
    assert page.locator(".cursor").first.get_attribute("d") != cursor

    page.locator(".stage").press("+")
    assert_allclose((place(page, "O4") - place(page, "O2")) / 4, 1.25 * unit, atol=0.1)
    before = place(page, "O2")
    page.keyboard.press("Shift+ArrowLeft")
    assert_allclose(place(page, "O2") - before, 40, atol=0.2)
    page.locator("select").select_option(label="Circuit 1")
    assert place(page, "B").imag < place(page, "O4").imag


def test_every_overlay_adds_to_the_picture(show):
    model = changed("crank_rocker", loads=[{"point": "P", "force": [0, -10]}])
    page = show(mg.analyse(model, limit=0.01).to_html(), reduced_motion="reduce", color_scheme="dark")
    boxes = page.locator("input[type=checkbox]").all()
    assert len(boxes) == 7
    for box in boxes[1:]:
        count = page.locator(".stage *").count()
        box.check()
        assert page.locator(".stage *").count() > count
    assert page.get_by_role("heading", name="Static effort").count() == 1


@pytest.mark.parametrize(
    "name",
    [
        "eight_link",
        "seven_link",
        "quick_return",
        "planetary_train",
        "cylinder_arm",
    ],
)
def test_a_page_fits_a_phone_in_each_circuit_and_phase(show, name):
    text = mg.analyse(mg.load(name)).to_html()
    assert len(text.encode()) < 6e6
    page = show(text, viewport={"width": 390, "height": 800})
    for number in range(page.locator("option").count()):
        page.locator("select").select_option(index=number)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator(".stage [data-point]").count() == len(mg.pose(mg.load(name)).points)


def test_markup_in_a_name_stays_text(show):
    links = {"ground": ["O"], MARKUP: ["O", "__proto__", "<b>"]}
    points = {"O": [0, 0], "__proto__": [1, 0], "<b>": [1, 1]}
    model = mg.Model(name=MARKUP, units=MARKUP, links=links, points=points, inputs=[{"link": MARKUP}])
    page = show(mg.analyse(model).to_html())
    assert page.title() == page.locator("h1").text_content() == MARKUP
    assert page.locator("img, b").count() == 0
    assert page.locator('[data-point="<b>"] text').text_content() == "<b>"


def test_the_gallery_moves_and_sorts(show, tmp_path):
    designs = mg.synth.motion([(0, 0), (1, 0.6), (2, 0.8)], np.radians([10, 25, 50]))
    mg.synth.save(designs, tmp_path / "out")
    page = show((tmp_path / "out" / "designs.html").read_text("utf-8"))
    tracer = page.locator('[data-point="P"]').first
    expect(tracer).not_to_have_attribute("transform", tracer.get_attribute("transform"))
    page.locator("select").select_option(label="link ratio")
    ranks = [int(title.partition(".")[0]) - 1 for title in page.locator("h2").all_text_contents()]
    assert len(ranks) == len(designs) > 1
    assert (np.diff([designs[k].link_ratio for k in ranks]) >= 0).all()


def test_tuning_by_slider_by_dragging_and_by_saving(show, tmp_path):
    path = tmp_path / "model.toml"
    mg.load("crank_rocker").save(path)
    server = server_for(Tuning(str(path), mg.load(path)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    assert server.socket.getsockname()[0] == "127.0.0.1"
    page = show(f"http://127.0.0.1:{server.port}/", reduced_motion="reduce")
    expect.set_options(timeout=60_000)

    def downloaded():
        with page.expect_download() as download:
            page.get_by_text("Download the model").click()
        assert urlsplit(download.value.url).scheme == "blob"
        return tomllib.loads(download.value.path().read_text("utf-8"))["parameters"]

    crank = page.locator('input[type=number][aria-label="crank"]')
    page.locator('input[type=range][aria-label="crank"]').fill("1.5")
    expect(crank).to_have_value("1.5")
    unit = (place(page, "O4") - place(page, "O2")) / 4
    assert_allclose((place(page, "A") - place(page, "O2")) / unit, 1.5, atol=0.01)

    crank.fill("20")
    expect(page.locator("#problem")).to_contain_text("reach 6.5 together")
    assert_allclose((place(page, "A") - place(page, "O2")) / unit, 1.5, atol=0.01)
    assert downloaded()["crank"] == 1.5

    box, pivot = page.locator(".stage").bounding_box(), place(page, "O4")
    page.mouse.move(box["x"] + pivot.real, box["y"] - pivot.imag)
    page.mouse.down()
    page.mouse.move(box["x"] + pivot.real - unit.real / 2, box["y"] - pivot.imag)
    page.mouse.up()
    expect(page.locator("#problem")).to_be_empty()
    assert downloaded()["ground"] == pytest.approx(3.5, abs=0.02)

    path.write_text(path.read_text().replace("Crank-rocker", "Edited"))
    expect(page.locator("h1")).to_have_text("Edited")
    page.close()
    server.shutdown()


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("POST", "/change", {"Origin": "http://localhost:8123"}, 200),
        ("GET", "/", {"Host": "example.org:8123"}, 403),
        ("GET", "/", {"Origin": "http://example.org"}, 403),
        ("POST", "/change", {}, 403),
        ("POST", "/change", {"Origin": "http://localhost:8124"}, 403),
        ("GET", "/static/../pyproject.toml", {}, 404),
    ],
)
def test_the_server_answers_only_its_own_page(method, path, headers, status):
    client = application(Tuning("crank_rocker", mg.load("crank_rocker")), 8123).test_client()
    assert client.open(path, method=method, json={}, headers={"Host": "localhost:8123"} | headers).status_code == status
