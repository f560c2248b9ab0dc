"""Layers and parts. The stackings are judged by trying every one, on bodies that shapely draws at many poses."""

from itertools import combinations, product

import ezdxf
import numpy as np
import pytest
import shapely
import trimesh
from commands import document, run
from mechanisms import changed, four_bar
from shapely import affinity

import mechgraph as mg
from mechgraph.building.parts import sheet_of, solid_of


def rules_of(model, width, hole):
    """The pairs of links that touch, and each link that touches a pin, with the links of that pin."""
    motion, moving = mg.sweep(model, 720), [link for link in model.links if link != "ground"]
    hulls = {
        link: shapely.convex_hull(shapely.multipoints(np.stack([motion.points[p] for p in model.links[link]], axis=1)))
        for link in moving
    }
    touching = [(a, b) for a, b in combinations(moving, 2) if shapely.distance(hulls[a], hulls[b]).min() <= width]
    pins = {point: [link for link, own in model.links.items() if point in own] for point in motion.points}
    blocked = [
        (link, joined)
        for (point, joined), link in product(pins.items(), moving)
        if len(joined) > 1 and link not in joined
        if shapely.distance(hulls[link], shapely.points(motion.points[point])).min() <= (width + hole) / 2
    ]
    return touching, blocked


def is_clear(layers, touching, blocked):
    spans = [(layers[link], [layers[other] for other in joined]) for link, joined in blocked]
    return all(layers[a] != layers[b] for a, b in touching) and not any(min(own) < k < max(own) for k, own in spans)


@pytest.mark.parametrize(
    ("name", "width"), [("crank_rocker", 0.3), ("crank_rocker", 2.0), ("watt_six_bar", 0.4), ("stephenson_triad", 0.5)]
)
def test_the_layers_are_clear_and_the_fewest(name, width):
    model = mg.load(name)
    layers, rules = (
        document("layers", name, "--width", width, "--hole", width / 2)["layers"],
        rules_of(model, width, width / 2),
    )
    assert layers.keys() == model.links.keys() and is_clear(layers, *rules)
    assert [link for link, layer in layers.items() if layer < 1] == ["ground"]
    moving = [link for link in layers if link != "ground"]
    fewer = product(range(1, max(layers.values())), repeat=len(moving))
    assert not any(is_clear(dict(zip(moving, own), ground=0), *rules) for own in fewer)


@pytest.mark.parametrize(("margin", "shared"), [(-1e-7, True), (1e-7, False)])
def test_a_touch_between_samples_is_found(margin, shared):
    """The tips of two geared arms pass 1 apart, at one angle only."""
    start = np.exp(0.1234j)
    model = mg.Model(
        links={"ground": ["O", "Q"], "left": ["O", "A"], "right": ["Q", "B"]},
        points={
            "O": [0, 0],
            "Q": [5, 0],
            "A": [2 * start.real, 2 * start.imag],
            "B": [5 - 2 * start.real, 2 * start.imag],
        },
        gears=[{"links": ["left", "right"], "ratio": -1}],
        inputs=[{"link": "left"}],
    )
    layers = mg.layers(model, 1 + margin, 0.2).layers
    assert (layers["left"] == layers["right"]) == shared


def test_a_drag_link_cannot_be_stacked_on_one_plate():
    result = run("layers", "drag_link", "--width", 0.3, "--hole", 0.1, status=1)
    assert "crank meets the pin O4 at crank = " in result.stderr and "follower meets the pin O2" in result.stderr
    report = mg.analyse(mg.load("drag_link"), width=0.3, hole=0.1, steps=36)
    assert len(report.to_dict()["clashes"]) == 2 and "Layer 1" in str(report) and '"bodies"' in report.to_html()


def test_a_cut_file_has_labels_a_mark_spacers_and_a_list(tmp_path):
    four_bar(40, 10, 35, 30, tip=(20, 15)).save(tmp_path / "model.toml")
    size = ("--width", 12, "--hole", 4)
    parts = document("convert", tmp_path / "model.toml", tmp_path / "parts.dxf", *size)["parts"]
    layers, space = (
        document("layers", tmp_path / "model.toml", *size)["layers"],
        ezdxf.readfile(tmp_path / "parts.dxf").modelspace(),
    )
    assert [text.dxf.text for text in space.query('TEXT[layer=="NOTES"]')] == parts
    assert parts[:4] == [f"{link}: {'link' if k else 'base plate'}, layer {k}" for link, k in layers.items()]
    assert {*layers} <= {text.dxf.text for text in space.query('TEXT[layer=="NAMES"]')}
    pairs = [("ground", "crank"), ("crank", "coupler"), ("coupler", "rocker"), ("rocker", "ground")]
    spacers = sum(abs(layers[a] - layers[b]) - 1 for a, b in pairs)
    assert len(space.query('LWPOLYLINE[layer=="SPACERS"]')) == 2 * spacers
    mark = np.mean([line.dxf.start + line.dxf.end for line in space.query('LINE[layer=="MARKS"]')], axis=0) / 2
    distances = sorted(hole.dxf.center.distance(mark) for hole in space.query("CIRCLE"))
    assert all(np.isclose(distances, wanted).any() for wanted in (25, np.hypot(15, 15)))


@pytest.mark.parametrize("name", ["quick_return", "scotch_yoke", "planetary_train", "valve_train"])
def test_parts_lie_apart_and_each_is_one_piece(name):
    sheet = sheet_of(mg.sweep(mg.load(name), 36), None, None)
    solids = [solid_of(part, sheet.hole) for part in sheet.parts]
    assert all(solid.geom_type == "Polygon" and solid.is_valid for solid in solids)
    paths = [shapely.MultiPoint(np.c_[path.real, path.imag]) for path in sheet.paths.values()]
    assert not any(a.intersects(b) for a, b in [*combinations(solids, 2), *product(solids, paths)])


def test_a_slot_is_as_long_as_the_travel():
    sheet = sheet_of(mg.sweep(mg.load("slider_crank")), 0.6, 0.2)
    (slot,) = sheet.parts[0].contours
    assert (np.ptp(slot.places.real), np.ptp(slot.places.imag)) == pytest.approx((2 + 0.2, 0.2), abs=1e-4)


@pytest.mark.parametrize(("teeth", "mesh"), [((12, 31), "external"), ((9, 9), "external"), ((18, 48), "internal")])
def test_teeth_mesh_closely_without_touching(teeth, mesh):
    distance = sum(teeth) / 2 if mesh == "external" else np.ptp(teeth) / 2
    points = {
        "O": [0, 0],
        "Q": [0.6 * distance, 0.8 * distance],
        "A": [1, 2],
        "B": [0.6 * distance - 2, 0.8 * distance + 1],
    }
    links = {"ground": ["O", "Q"], "a": ["O", "A"], "b": ["Q", "B"]}
    model = mg.Model(
        links=links, points=points, gears=[{"links": ["a", "b"], "teeth": teeth, "mesh": mesh}], inputs=[{"link": "a"}]
    )
    sheet = sheet_of(mg.sweep(model, 720), 2, 0.5)
    wheels = [part for part in sheet.parts if part.kind == "wheel"]
    assert wheels[0].layer == wheels[1].layer
    solids = [solid_of(part.moved(-np.append(part.holes, part.corners)[0]), sheet.hole) for part in wheels]
    motion = mg.solve(model, np.linspace(0, 2 * np.pi / teeth[0], 12))
    for k in range(12):
        first, second = (
            affinity.translate(affinity.rotate(solid, motion.angles[link][k], (0, 0), True), *points[axle])
            for solid, link, axle in zip(solids, "ab", "OQ")
        )
        assert 0 < first.distance(second) < 0.08  # in modules


@pytest.mark.parametrize("suffix", ["stl", "3mf"])
def test_printed_parts_are_closed_solids_in_millimetres(tmp_path, suffix):
    mg.export(
        changed("crank_rocker", units="cm"), path := tmp_path / f"parts.{suffix}", width=0.6, hole=0.2, thickness=0.3
    )
    solids = trimesh.load(path, force="mesh").split()
    crank = 3 * (10 * 6 + np.pi * (3**2 - 2 * 1**2))
    assert all(solid.is_watertight for solid in solids)
    assert any(solid.volume == pytest.approx(crank, rel=2e-3) for solid in solids)
