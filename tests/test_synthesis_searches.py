"""The methods that make free choices: five-bars, racks, six-bars and regions. A design is judged by driving it."""

import numpy as np
import pytest
from commands import document
from mechanisms import four_bar, z
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.methods.six_bar_roots import KINDS

FIVE_BAR = mg.Model(
    links={"ground": ["O1", "O2"], "a": ["O1", "A"], "b": ["O2", "B"], "c": ["A", "P"], "d": ["B", "P"]},
    points={"O1": [0, 0], "O2": [3.2, -0.1], "A": [0.6, 0.7], "B": [3.0, 0.4], "P": [1.7, 3.2]},
    gears=[{"links": ["a", "b"], "ratio": -2}],
    inputs=[{"link": "a"}],
)
POINTS = mg.solve(FIVE_BAR, mg.pose(FIVE_BAR).inputs[0] + 0.7 * np.arange(7)).points["P"]


def passes(design, points):
    """Whether its input, driven straight on from the start, takes P through them."""
    inputs = design.poses.inputs
    return not design.defects and np.allclose(mg.solve(design.model, inputs).points["P"], points, atol=1e-8)


def drawn(design, *names):
    return np.array([design.poses.points[name][0] for name in names])


def test_one_command_gives_sound_five_bars_through_seven_points(tmp_path):
    np.savetxt(tmp_path / "points.csv", POINTS, delimiter=",", header="x,y", comments="")
    designs = document("synth", "geared-five-bar", tmp_path / "points.csv", "--ratio", -2, "--out", tmp_path)["designs"]
    model = mg.load(designs[0]["file"])
    assert not designs[0]["defects"] and model.parameters == {"ratio": -2}
    assert abs(z(mg.sweep(model, 20_000).points["P"]) - z(POINTS)[:, None]).min(axis=1).max() < 1e-3


def test_the_five_bar_that_made_the_points_is_found_on_its_pivots():
    (design, *_) = mg.synth.geared_five_bar(POINTS, -2, pivots=[(0, 0), (3.2, -0.1)])
    assert passes(design, POINTS)
    assert_allclose(drawn(design, "A", "B"), [(0.6, 0.7), (3.0, 0.4)], atol=1e-8)


def test_a_ratio_of_zero_gives_racks():
    design = mg.synth.geared_five_bar(POINTS, 0)[0]
    assert passes(design, POINTS) and design.model.to_dict()["racks"]


def test_a_triad_with_a_rack_is_found_from_points_that_lie_close_together():
    links = {"ground": ["O1", "O2"], "crank": ["O1", "A"], "output": ["O2", "B"]}
    points = {"O1": [0.2, -0.1], "A": [0.8, 0.5], "B": [4.1, 2.8], "O2": [4.5, 0], "P": [2.4, 3.9]}
    tables = {"sliders": [{"link": "rack", "point": "A", "along": ["S", "B"]}]}
    tables["racks"] = [{"pinion": "output", "joint": "rack", "radius": 0.6}]
    links, points = links | {"rack": ["A"], "coupler": ["S", "B", "P"]}, points | {"S": [-2.5, -1.8]}
    model = mg.Model(links=links, points=points, inputs=[{"link": "crank"}], **tables)
    path = mg.solve(model, mg.pose(model).inputs[0] + 0.15 * np.arange(7)).points["P"]
    designs = mg.synth.geared_triad(path, points["O2"], points["B"], ratio=0)
    (own,) = [
        design
        for design in designs
        if design.poses and np.allclose(drawn(design, "O1", "A"), [(0.2, -0.1), (0.8, 0.5)], atol=1e-4)
    ]
    assert passes(own, path)


SIX_BARS = {
    "watt-2": {"O3": ("ground", "plate"), "A": ("crank", "first"), "D": ("rocker", "second")},
    "stephenson-2": {"A": ("crank", "plate"), "D": ("rocker", "first"), "E": ("rocker", "second")},
}


@pytest.mark.parametrize("linkage", SIX_BARS)
def test_a_six_bar_is_among_the_roots_of_its_own_seven_positions(linkage):
    places = {"O1": (0, 0), "O2": (1, 0), "A": (0.1, 0.3), "O3": (0.5, -0.3), "B": (0.6, 0.6), "C": (0.9, 0.9)}
    places |= {"D": (1.3, 0.5), "E": (1.6, 0.2)}
    ends = {"O1": ("ground", "crank"), "O2": ("ground", "rocker"), "B": ("plate", "first"), "C": ("plate", "second")}
    ends, links = ends | SIX_BARS[linkage], {}
    for point, holders in ends.items():
        for link in holders:
            links.setdefault(link, []).append(point)
    model = mg.Model(links=links, points={point: places[point] for point in ends}, inputs=[{"link": "crank"}])
    cycle = mg.sweep(model, 36)
    motion = cycle[: 14 if mg.events(model, circuit=0).cycles[0].turns_fully else 7 : 2 if cycle.closed else 1]
    motion = cycle[:7] if len(motion) < 7 else motion
    chosen = [places["A"], places["D" if linkage == "stephenson-2" else "O3"]]
    designs = mg.synth.function(motion.inputs, motion.angles["rocker"], linkage=linkage, chosen=chosen)
    assert designs.roots.expected == KINDS[linkage].roots and designs.roots.regular > 0.9 * designs.roots.expected
    found = (design[0].model.to_dict()["points"] for design in designs._choices)
    assert any(np.allclose([own[name] for name in "BC"], [places[name] for name in "BC"], atol=1e-6) for own in found)


def test_six_bars_are_searched_for_a_function_that_turns_back():
    x = np.linspace(0, 1, 6)
    inputs, outputs = np.radians(200 * x), np.radians(40 * np.sin(np.pi * x) ** 2 + 10 * x)
    design = mg.synth.function(inputs, outputs, linkage="stephenson-3")[0]
    assert not design.defects
    assert_allclose(np.exp(1j * mg.solve(design.model, inputs).angles["rocker"]), np.exp(1j * outputs), atol=1e-9)


def test_one_unknown_link_is_found_without_a_homotopy():
    model = mg.load("watt_six_bar")
    link = next(
        name
        for name, own in reversed(model.links.items())
        if len(own) == 2 and {*own}.isdisjoint(model.links["ground"])
    )
    output = next(name for name, own in reversed(model.links.items()) if name != link and {*own} & {*model.links[link]})
    motion = mg.solve(model, mg.pose(model).inputs[0] + 0.7 * np.arange(5))
    points = {name: path[0] + 0.1 * (name in model.links[link]) for name, path in motion.points.items()}
    turns = {
        f"{name}.change": np.degrees(motion.angles[name] - motion.angles[name][0]) for name in (*model.inputs, output)
    }
    rough = mg.Model(links=model.links, points=points, inputs=[{"link": model.inputs[0]}])
    positions = [{}, *({name: row[k] for name, row in turns.items()} for k in range(1, 5))]
    designs = mg.synth.solve(mg.synth.Task(rough, positions, model.links[link]))
    assert designs.complete and designs.method == "the dyad form"
    own = [motion.points[name][0] for name in model.links[link]]
    assert any(np.allclose(drawn(design, *model.links[link]), own) and not design.defects for design in designs)


def test_free_choices_keep_to_their_regions():
    poses = mg.solve(four_bar(4, 1.3, 3.1, 3.4, tip=(2, 1.5)), np.linspace(0.3, 2.5, 4))
    box, barred = ((-0.5, -0.5), (4.5, 0.3)), ((5, -1), (9, 9))
    design = mg.synth.motion(poses.points["P"], poses.angles["coupler"], regions={"pivots": box}, keep_out=[barred])[0]
    assert passes(design, poses.points["P"])
    assert ((drawn(design, "O1", "O2") >= box[0]) & (drawn(design, "O1", "O2") <= box[1])).all()
    assert max(design.motion.points[name][:, 0].max() for name in "AB") <= 5


def test_a_jam_and_lopsided_links_are_defects_unless_a_dead_centre_is_asked_for():
    def defects(model, *angles):
        return mg.synth.solve(mg.synth.Task(model, [{"crank": angle} for angle in angles]))[0].defects

    assert defects(four_bar(4, 1, 3, 2.01), 20, 200) == ("jam",)  # by the cosine rule, it falls to 7.4°
    assert defects(four_bar(4, 1, 3, 2.01), 20, 90) == ()
    assert defects(four_bar(4, 0.07, 3, 3), 20, 200) == ("proportion",)
    assert defects(four_bar(4, 3, 2, 3), 40, 90) == ()  # at 90° the coupler and the rocker are in line


def test_another_type_of_seven_link_is_found_from_its_own_turns():
    entries = mg.atlas(7)
    assert len(entries) == 11 and all(len(entry.model().inputs) == 2 for entry in entries.values())
    model = entries["7.3.3"].model()
    motion = mg.solve(model, mg.pose(model).inputs[0] + [(0, 0), (0.2, 0), (0.2, -0.15)])
    start = {name: path[0] for name, path in motion.points.items() if name not in "EG"}
    turns = [
        {link: row[k + 1] - row[k] for link, row in motion.angles.items() if abs(row[k + 1] - row[k]) > 1e-9}
        for k in (0, 1)
    ]
    designs = mg.synth.seven_link(start, *turns, kind=model)
    assert not designs[0].defects
    assert_allclose(drawn(designs[0], "E", "G"), [motion.points[name][0] for name in "EG"], atol=1e-7)
    assert [phase.events.output in model.links for phase in mg.phases(designs[0].model).values()] == [True, True]
