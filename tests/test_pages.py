"""The report and the gallery, in a real browser."""

import numpy as np
import pytest
from mechanisms import changed, elbow
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import mechgraph as mg

MARKUP = '</script><img src=x onerror="window.ran=1">'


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
