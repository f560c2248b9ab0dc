"""The search over topologies. Every figure is worked out again from the saved model."""

from itertools import combinations

import numpy as np
import pytest
from commands import document
from mechanisms import four_bar, z
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.arithmetic import as_pairs
from mechgraph.fitting.search import searching
from mechgraph.fitting.search.batches import Form, drive
from mechgraph.fitting.search.breeding import Breeder, Scope
from mechgraph.fitting.search.chains import model_of
from mechgraph.fitting.search.tables import tables_of
from mechgraph.model.curves.drawings import outline_points
from mechgraph.synthesis.regions import Regions

HALF_ELLIPSE = """<svg xmlns="http://www.w3.org/2000/svg" width="12cm" height="5cm" viewBox="-120 -80 240 100">
<path d="M 80 0 L -80 0 A 80 40 0 0 1 80 0 Z"/></svg>"""
CURVE = mg.sweep(four_bar(4, 1.3, 3.1, 3.4, tip=(2, -1.5)), 60).points["P"]


def material(model):
    at = {name: z(path)[0] for name, path in mg.pose(model).points.items()}
    moving = [points for link, points in model.links.items() if link != "ground"]
    return sum(abs(at[a] - at[b]) for points in moving for a, b in combinations(points, 2))


def test_a_drawing_is_a_goal_in_its_own_units_and_the_right_way_up(tmp_path):
    (path := tmp_path / "foot.svg").write_text(HALF_ELLIPSE)
    table = outline_points(path, None)
    x, y = table.points.T
    assert table.units == "mm" and len(np.unique(table.points, axis=0)) == len(x)
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((-40, 40, 0, 20), abs=0.05)
    assert_allclose(np.hypot(x / 40, y / 20)[y > 1e-9], 1, atol=3e-3)
    assert outline_points(path, "m").points.max() == pytest.approx(0.04)

    arc = "0\nSECTION\n2\nENTITIES\n0\nARC\n10\n1\n20\n2\n40\n5\n50\n0\n51\n270\n0\nENDSEC\n0\nEOF\n"
    (path := tmp_path / "arc.dxf").write_text(arc.replace("\n", " \n"))
    points = z(outline_points(path, None).points)
    assert_allclose(abs(points - 1 - 2j), 5, rtol=1e-6)
    assert sorted(np.round(points[[0, -1]], 9).tolist(), key=abs) == [1 - 3j, 6 + 2j]


def test_the_command_gives_a_front_of_sound_designs(tmp_path):
    (path := tmp_path / "foot.svg").write_text(HALF_ELLIPSE)
    found = document("fit", path, "--search", "--pins-only", "--front", "--starts", 640, "--out", tmp_path / "out")
    goal, figures = z(outline_points(path, None).points), []
    for design in found["designs"]:
        model = mg.load(design["file"])
        motion = mg.sweep(model, 3600)
        assert model.units == "mm" and len(model.links) <= 6 and not {"sliders", "gears"} & model.to_dict().keys()
        assert not design["defects"] and motion.closed
        assert min(map(np.min, mg.transmission_angles(motion).values()), default=1) > np.radians(10)
        assert design["material"] == pytest.approx(material(model))
        misses = abs(z(motion.points["P"]) - goal[:, None]).min(axis=1)
        assert misses.max() <= design["miss"] + 0.1 and (misses**2).sum() <= design["error"] + 0.5
        figures.append((design["error"], -design["material"]))
    assert len(figures) > 5 and (np.diff(figures, axis=0) > 0).all()
    assert found["designs"][0]["miss"] < 0.03 * 80


def test_an_interrupted_search_goes_on_to_the_same_designs_on_any_workers(tmp_path, monkeypatch):
    options = {"links": 4, "starts": 384, "keep": 1}
    whole, calls, run_round = mg.fit(CURVE, **options), [], searching.run_round
    assert whole[0].miss < 1e-3 * np.ptp(CURVE)

    def counted(setting, job):
        calls.append(job.number)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run_round(setting, job)

    monkeypatch.setattr(searching, "run_round", counted)
    assert mg.fit(CURVE, **options, checkpoint=tmp_path, workers=1).interrupted
    calls[:] = [None] * 3
    resumed = mg.fit(CURVE, **options, checkpoint=tmp_path, workers=1)
    assert calls[3] == 2 and not list(tmp_path.iterdir())
    assert [design.model for design in resumed] == [design.model for design in whole]


def test_a_motion_that_rocks_keeps_to_its_regions():
    poses = mg.solve(four_bar(4, 1.3, 3.1, 3.4, tip=(2, -1.5)), np.linspace(0.3, 2.5, 7))
    goal, box = mg.Goal.motion(poses.points["P"], poses.angles["coupler"]), ((-1, -1), (5, 1))
    designs = mg.fit(goal, links=4, full_rotation=False, regions={"pivots": box}, starts=256, keep=1)
    design = designs[0]
    assert not design.defects and design.miss < 1e-3
    assert_allclose(np.exp(1j * design.poses.angles["coupler"]), np.exp(1j * poses.angles["coupler"]), atol=1e-3)
    pivots = np.array([design.poses.points[name][0] for name in design.model.links["ground"] if name[0] == "O"])
    assert ((pivots >= box[0]) & (pivots <= box[1])).all()


def test_a_function_is_searched_for_too():
    inputs = np.linspace(0, 5, 12)
    outputs = mg.solve(four_bar(4, 1.3, 3.1, 3.4), inputs).angles["rocker"]
    design = mg.fit(mg.Goal.function(inputs, outputs), links=4, starts=256, keep=1)[0]
    driven = mg.solve(design.model, mg.pose(design.model).inputs[0] + inputs).angles["rocker"]
    assert np.ptp(driven - outputs) < 1e-6 and not design.defects


def test_one_kernel_drives_chains_of_every_kind_as_their_models_move():
    """Among them are triads, sliders, gears, shared pins, and chains that were grown past the atlas."""
    import jax

    random, scope, broods = np.random.default_rng(3), Scope(8, False, True, False), []
    while len(broods) < 24:
        brood = Breeder(scope, random, 40).fresh()
        if brood and len(broods) % 3 == 0:
            brood = Breeder(scope._replace(links=10), random, 40).grown(brood.chain, brood.places[0])
        broods += [brood] if brood and tables_of(brood.chain, 4, True, Regions()) else []
    tables = jax.tree.map(
        lambda *own: np.repeat(own, 40, axis=0), *(tables_of(b.chain, 4, True, Regions()) for b in broods)
    )
    drawn = np.vstack([np.pad(brood.places, ((0, 0), (0, 15 - brood.places.shape[1]))) for brood in broods])
    _, values, reach = drive(Form(36, False, True, False, False), tables, as_pairs(drawn))
    names = ""
    for number, (chain, places) in enumerate(broods):
        k = reach.reshape(-1, 40)[number].argmax()
        model, steps = model_of(chain, places[k], True), reach[40 * number + k] + 1
        motion = mg.solve(model, mg.pose(model).inputs[0] + np.radians(10) * np.arange(steps))
        assert_allclose(motion.points["P"], values[40 * number + k, :2, :steps].T, atol=2e-3)
        names += f"{model.name} {[group.kind for group in mg.check(model).groups]}" * bool(steps > 5)
    assert all(word in names.lower() for word in ("geared", "slider", "shared pins", "triad"))
