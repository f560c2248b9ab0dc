"""Whole journeys through the editor, with the mouse and the keys of a real browser."""

import os
import threading

import numpy as np
import pytest
from commands import document
from mechanisms import elbow, four_bar, z
from playwright.sync_api import expect

import mechgraph as mg
from mechgraph.view.server import server_for
from mechgraph.view.storing import opened


class User:
    """Each method is one action. A blank board has (3, 2) in its middle, at 60 pixels to a unit."""

    def __init__(self, page):
        self.page, self.actions = page, 0
        self.wait()

    def wait(self):
        expect(self.page.locator("body")).to_have_attribute("aria-busy", "false")

    def act(self, action, *arguments):
        action(*arguments)
        self.actions += 1
        self.wait()

    def pixel(self, x, y):
        box = self.page.locator(".board .stage").bounding_box()
        return box["x"] + box["width"] / 2 + 60 * (x - 3), box["y"] + box["height"] / 2 - 60 * (y - 2)

    def press(self, name):
        self.act(self.page.get_by_role("button", name=name, exact=True).click)

    def key(self, keys):
        self.act(self.page.keyboard.press, keys)

    def use(self, tool, *places):
        self.press(tool)
        for place in places:
            self.act(self.page.mouse.click, *self.pixel(*place))

    def drag(self, *pixels):
        self.page.mouse.move(*pixels[0])
        self.page.mouse.down()
        for pixel in pixels[1:]:
            self.page.mouse.move(*pixel)
        self.act(self.page.mouse.up)

    def type(self, label, text):
        self.page.get_by_label(label, exact=True).fill(text)
        self.key("Enter")

    def save(self):
        self.page.keyboard.press("Control+s")
        expect(self.page.locator("dialog")).to_be_visible()
        self.page.keyboard.press("Enter")
        self.actions += 2
        expect(self.page.locator("#saved")).to_have_text("saved")
        return mg.load("mechanism.toml")

    def reading(self, name):
        return self.page.locator(f'dd[aria-label="{name}"]')

    def place(self, point):
        """On the screen."""
        text = self.page.locator(f'.board [data-point="{point}"]').get_attribute("transform")
        box = self.page.locator(".board .stage").bounding_box()
        return np.array(text.removeprefix("translate(")[:-1].split(","), float) + np.array([box["x"], box["y"]])

    def draw_four_bar(self):
        self.use("Pivot", (0, 0), (4, 0))
        self.use("Bar", (0, 0), (0, 1), (3, 3), (4, 0))

    def look(self, name):
        """With SCREENSHOTS set to a folder, keep the page at two sizes, light and dark."""
        sizes = {"laptop": (1366, 768), "tablet": (820, 1180)} if os.environ.get("SCREENSHOTS") else {}
        for (device, (width, height)), scheme in zip([*sizes.items()] * 2, ("light", "dark", "dark", "light")):
            self.page.set_viewport_size({"width": width, "height": height})
            self.page.emulate_media(color_scheme=scheme)
            self.page.wait_for_timeout(400)
            self.page.screenshot(path=f"{os.environ['SCREENSHOTS']}/{name}_{device}_{scheme}.png")
        if sizes:
            self.page.set_viewport_size({"width": 1280, "height": 720})


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    servers = []

    def started(source=None, port=0):
        servers.append(server := server_for(None, port, source and opened(source)))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        return server

    yield started
    for server in servers:
        server.shutdown()


@pytest.fixture
def visit(serve, show):
    def visited(source=None, **options):
        server = serve(source)
        assert server.socket.getsockname()[0] == "127.0.0.1"
        page = show(f"http://127.0.0.1:{server.port}/", **{"reduced_motion": "reduce"} | options)
        return User(page), server

    return visited


def test_a_four_bar_from_nothing_in_twelve_actions(visit):
    user, _ = visit(reduced_motion="no-preference")
    expect(user.page.locator("#welcome")).to_be_visible()
    user.look("blank")
    user.draw_four_bar()
    expect(user.reading("Mobility")).to_have_text("1")
    model = user.save()
    assert user.actions <= 12
    assert model.to_dict()["points"] == {"O1": [0, 0], "O2": [4, 0], "A": [0, 1], "B": [3, 3]}
    cycle = document("events", "mechanism.toml")["circuits"][0]
    expect(user.reading("Stroke")).to_have_text(f"{cycle['stroke']:.5g}° of link4")
    expect(user.reading("Time ratio")).to_have_text(f"{cycle['time_ratio']:.4g}")
    user.key("Escape")
    user.page.mouse.move(0, 0)
    expect(user.page.locator("#scrub")).not_to_have_value("0")
    expect(user.page.locator(".chart")).to_have_count(3)
    user.look("four_bar")


def test_dragging_typing_driving_and_the_other_assembly(visit):
    user, _ = visit()
    user.draw_four_bar()
    user.use("Select", (1.5, 2))
    user.type("Length A-B", "3.5")
    expect(user.page.locator(".board text", has_text="3.5")).to_be_visible()
    user.drag(user.pixel(4, 0), user.pixel(4.2, 0.1), user.pixel(4.55, 0.05))
    user.type("Name", "<b>")
    model = user.save()
    at = {name: z(path)[0] for name, path in mg.pose(model).points.items()}
    assert at["<b>"] == 4.5 and abs(at["B"] - at["A"]) == pytest.approx(3.5) and not user.page.locator("b").count()

    user.drag(user.pixel(0, 0.5), user.pixel(-0.5, 0.4), user.pixel(-0.7, 0))
    assert user.place("A") == pytest.approx(user.pixel(-1, 0), abs=3)
    user.press("Other assembly")
    other = elbow(4.5, 1j, abs(at["B"] - 4.5), 3.5)
    assert user.place("B") == pytest.approx(user.pixel(other.real, other.imag), abs=1)


def test_a_geared_five_bar(visit):
    user, _ = visit()
    user.use("Pivot", (0, 0), (4, 0))
    user.use("Bar", (0, 0), (0, 1), (2, 4), (4, 1), (4, 0))
    expect(user.reading("Mobility")).to_have_text("2")
    expect(user.page.locator(".halo.loose")).to_have_count(4)
    user.look("loose")
    user.use("Gears", (0, 0.5), (4, 0.5))
    user.type("ratio of gears link2, link5", "-2")
    user.use("Input", (0, 0.5))
    expect(user.reading("Mobility")).to_have_text("1")
    angles = mg.sweep(user.save()).angles
    assert np.diff(angles["link5"]) == pytest.approx(-2 * np.diff(angles["link2"]))
    user.look("geared")


def test_a_triad_survives_a_reload_and_a_stopped_server_and_is_undone(visit, serve):
    user, server = visit()
    user.use("Pivot", (-2, 0), (3, -1), (7, 1))
    user.use("Plate", (1, 3), (3, 2), (4, 4), (1, 3))
    user.use("Bar", (-2, 0), (-2, 0.5), (1, 3), (3, -1))
    user.page.reload()
    user.wait()
    user.use("Bar", (3, -1), (3, 2), (7, 1), (4, 4))
    expect(user.reading("Mobility")).to_have_text("1")
    assert mg.check(user.save()).groups[-1].kind == "triad"
    user.look("triad")

    address = user.page.url
    user.page.goto("about:blank")
    server.shutdown()
    server.server_close()
    serve(port=server.port)
    user.page.goto(address)
    expect(user.reading("Mobility")).to_have_text("1")
    while user.page.get_by_role("button", name="Undo").is_enabled():
        user.key("Control+z")
    expect(user.page.locator(".board [data-point]")).to_have_count(0)
    user.key("Control+Shift+z")
    expect(user.page.locator(".board [data-point]")).to_have_count(1)


def test_a_sketched_path_becomes_a_saved_design(visit):
    user, _ = visit()
    path = mg.sweep(four_bar(4, 1.3, 3.1, 3.4, tip=(2, 1.5)), 50).points["P"]
    user.press("Path")
    user.drag(*(user.pixel(*place) for place in path))
    user.page.get_by_label("Most links").select_option("4")
    user.press("Find designs")
    expect(user.page.locator(".candidate").first).to_be_visible()
    user.press("Stop")
    expect(user.page.get_by_role("button", name="Find designs")).to_be_visible()
    user.act(user.page.locator(".candidate").first.click)
    traced = z(mg.sweep(user.save()).points["P"])
    assert abs(traced - z(path)[:, None]).min(axis=1).max() < 0.1
    user.look("design")


def test_an_opened_file_is_tuned_and_read_again_when_it_changes(visit, tmp_path):
    mg.load("crank_rocker").save(path := tmp_path / "model.toml")
    user, _ = visit(str(path))
    path.write_text(path.read_text().replace("Crank-rocker", "Edited"))
    expect(user.page.locator("h1")).to_have_text("Edited")
    crank = user.page.locator('input[type=number][aria-label="crank"]')
    user.page.locator('input[type=range][aria-label="crank"]').fill("1.5")
    expect(crank).to_have_value("1.5")
    crank.fill("20")
    expect(user.page.locator("#problem")).to_contain_text("reach 6.5 together")

    path.write_text(text := path.read_text() + "# Changed meanwhile.\n")
    user.page.keyboard.press("Control+s")
    expect(user.page.locator("dialog")).to_contain_text("has changed on disk")
    user.press("Cancel")
    assert path.read_text() == text
    user.look("opened")
