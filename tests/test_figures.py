"""Pictures, and the files that other programs read."""

from xml.etree import ElementTree

import ezdxf
import mujoco
import numpy as np
import pytest
from commands import document
from matplotlib.figure import Figure
from mechanisms import changed, z
from numpy.testing import assert_allclose
from PIL import Image

import mechgraph as mg
from mechgraph.report.construction import construction

SVG = "{http://www.w3.org/2000/svg}"


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_still_is_written_once(tmp_path, suffix, start):
    arguments = "draw", "quick_return", "--at", 40, "--out", tmp_path / f"figure.{suffix}"
    document(*arguments)
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)
    assert "--force" in document(*arguments, status=2)["error"]


def test_moving_pictures(tmp_path):
    motion = mg.sweep(mg.load("geared_five_bar"), 6)
    mg.save_figure(motion, tmp_path / "figure.gif")
    with Image.open(tmp_path / "figure.gif") as image:
        assert image.n_frames == 6
    root = ElementTree.fromstring(motion._repr_mimebundle_()["image/svg+xml"])
    assert {len(part.get("values").split(";")) for part in root.iter(f"{SVG}animate")} == {7}


def test_drawing_on_given_axes():
    motion, axes = mg.sweep(mg.load("crank_rocker"), 8), Figure().subplots()
    assert mg.draw(motion, axes, pose=2) is axes
    (crank,) = (line for line in axes.lines if line.get_label() == "crank")
    assert_allclose(sorted(abs(z(crank.get_xydata()[:2]) - 1j)), [0, 1], atol=1e-12)


@pytest.mark.parametrize(("name", "point"), [("geared_five_bar", "B"), ("stephenson_six_bar", "C")])
def test_the_crossings_of_vadaszs_construction_are_the_events(name, point):
    found = construction(mg.load(name), point)

    def crossings(curve, radius):
        misses = abs(curve - found.pivot) - radius
        return curve[misses * np.roll(misses, 1, axis=-1) < 0]

    in_line = np.concatenate([crossings(found.path, radius) for radius in found.radii[1:]])
    assert found.limits.size
    for drawn, events in ((crossings(found.offsets, found.radii[0]), found.limits), (in_line, found.dead_centres)):
        assert len(drawn) == len(events)
        assert all(abs(drawn - event).min() < 0.1 for event in events)


@pytest.mark.parametrize("kind", ["still", "moving", "outlines"])
def test_markup_in_a_name_stays_text_in_svg(tmp_path, kind):
    name, path = "<script>&$^$", tmp_path / "figure.svg"
    model = mg.Model(name=name, links={"ground": ["O"], name: {"O": [0, 0], "P": [1, 0]}}, inputs=[{"link": name}])
    mg.export(model, path) if kind == "outlines" else mg.save_figure(model, path, animate=kind == "moving")
    root = ElementTree.parse(path).getroot()
    assert name in list(root.itertext())
    assert not list(root.iter(f"{SVG}script"))


def test_outlines_are_to_scale(tmp_path):
    model = changed("crank_rocker", units="cm")
    for suffix in ("dxf", "svg"):
        mg.export(model, tmp_path / f"links.{suffix}", width=0.6, hole=0.2)
    drawing, root = ezdxf.readfile(tmp_path / "links.dxf"), ElementTree.parse(tmp_path / "links.svg").getroot()
    assert drawing.units == ezdxf.units.CM
    assert float(root.get("width").removesuffix("mm")) == pytest.approx(10 * float(root.get("viewBox").split()[2]))
    in_dxf = [(*hole.dxf.center.vec2, hole.dxf.radius) for hole in drawing.modelspace().query("CIRCLE")]
    in_svg = [[float(hole.get(key)) for key in ("cx", "cy", "r")] for hole in root.iter(f"{SVG}circle")]
    for holes in map(np.array, (in_dxf, in_svg)):
        assert_allclose(abs(np.diff(z(holes[:, :2]))[::2]), [4, 1, 3.5, 3], atol=1e-7)
        assert_allclose(holes[:, 2], 0.1)


def test_tables_for_pandas_and_spreadsheets(tmp_path):
    table = mg.to_pandas(mg.sweep(mg.load("slider_crank"), 4), order=1)
    assert_allclose(table[["input crank", "piston travel d1"]], [[0, 0], [90, -1], [180, 0], [270, 1]], atol=1e-12)
    document("convert", "slider_crank", tmp_path / "poses.csv", "--steps", 4)
    assert len((tmp_path / "poses.csv").read_text().splitlines()) == 5


@pytest.mark.parametrize(
    "name",
    ["eight_link", "geared_five_bar", "quick_return", "scotch_yoke", "rack_and_pinion", "cylinder_arm"],
)
def test_mujoco_drives_it_to_the_same_pose(tmp_path, name):
    model = mg.load(name)
    mg.export(model, tmp_path / "model.xml")
    theirs = mujoco.MjModel.from_xml_path(str(tmp_path / "model.xml"))
    state, metres = mujoco.MjData(theirs), 1e-3 if model.units == "mm" else 1.0
    for step in range(20_000):
        state.ctrl[:] = 0.4 * min(step / 2000, 1)
        mujoco.mj_step(theirs, state)
    for point, path in mg.pose(model, mg.pose(model).inputs + 0.4).points.items():
        assert_allclose(state.site(point).xpos[:2] / metres, path[0], atol=1e-6)
