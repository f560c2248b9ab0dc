"""Over-constrained machines whose numbers are right only to the digits typed."""

from itertools import combinations

import jax
import numpy as np
import pytest
from mechanisms import assert_rigid, three_cranks, with_tables, z
from numpy.testing import assert_allclose

import mechgraph as mg


def rounded(places, digits):
    return {name: [round(place.real, digits), round(place.imag, digits)] for name, place in places.items()}


def coupled_wheels(seed=0, slip=0.0, crank=None, **tables):
    random = np.random.default_rng(seed)
    axles = np.cumsum(random.uniform(900, 1500, 3)) + 1j * random.uniform(-300, 300, 3) * (seed % 2)
    crank = random.uniform(200, 350) * np.exp(1j * random.uniform(0, 7)) if crank is None else crank
    places = {f"O{k}": axle for k, axle in enumerate(axles)} | {f"A{k}": axle + crank for k, axle in enumerate(axles)}
    places["A2"] += slip
    links = {"ground": ["O0", "O1", "O2"], **{f"w{k}": [f"O{k}", f"A{k}"] for k in range(3)}, "rod": ["A0", "A1", "A2"]}
    return mg.Model(units="mm", links=links, points=rounded(places, 1), inputs=[{"link": "w0"}], **tables)


def ring(pairs):
    """Of angulated scissors, with arms of 50."""
    turn, links, lengths, places = np.exp(2j * np.pi / pairs), {}, {}, {}
    half = np.pi / pairs
    for k in range(pairs):
        after, knee = (k + 1) % pairs, 47 / np.sin(half)
        links |= {f"a{k}": [f"I{k}", f"K{k}", f"O{after}"], f"b{k}": [f"O{k}", f"K{k}", f"I{after}"]}
        places[f"K{k}"] = knee * turn ** (k + 0.5)
        places |= {f"{name}{k}": (knee * np.cos(half) + way * 17) * turn**k for name, way in (("I", -1), ("O", 1))}
    for first, knee, last in links.values():
        lengths |= {f"{first}-{knee}": 50, f"{knee}-{last}": 50, f"{first}-{last}": round(100 * np.cos(half), 3)}
    return mg.Model(ground="a0", links=links, points=rounded(places, 0), lengths=lengths, inputs=[{"link": "b0"}])


def plate(slip=0.0):
    places = {"O": 0j, "Q": 4 + 0j, "A": 1 + 0j, "B": 3.7 + 2.9j, "C": 2.3 + 3.1j, "D": 0.9 + 1.7j}
    lengths = {f"{a}-{b}": round(abs(places[a] - places[b]), 3) for a, b in combinations("ABCD", 2)}
    lengths["C-D"] = round(lengths["C-D"] + slip, 3)
    links = {"ground": ["O", "Q"], "crank": ["O", "A"], "plate": ["A", "B", "C", "D"], "rocker": ["Q", "B"]}
    return mg.Model(links=links, points=rounded(places, 1), lengths=lengths, inputs=[{"link": "crank"}])


@pytest.mark.parametrize(("seed", "crank"), [(0, None), (5, None), (6, None), (7, None), (10, 250.04)])
def test_coupled_wheels_turn_together(seed, crank):
    model = coupled_wheels(seed, crank=crank)
    motion = mg.sweep(model, 36)
    assert motion.ok.all() and motion.closed
    assert_allclose([motion.angles["w1"], motion.angles["w2"]], [motion.angles["w0"]] * 2, atol=1e-6)
    typed, used = (np.array([*each.to_dict()["points"].values()]) for each in (model, motion.model))
    assert abs(typed - used).max() <= 0.05
    assert abs(typed - used).max() < 1e-9 or f"largest change is {abs(typed - used).max():.2g} mm" in motion.notes[0]


def test_a_real_gap_is_named_with_its_size():
    with pytest.raises(mg.InputError, match=r"A2.x by −(1\.9|2|2\.1) mm"):
        mg.check(coupled_wheels(1, slip=2))
    assert mg.check(coupled_wheels(1, slip=2, tolerance=2)).mobility == 1
    with pytest.raises(mg.InputError, match="disagree"):
        mg.check(coupled_wheels(7, tolerance=0))


def test_a_model_that_is_free_only_as_drawn_is_changed_only_on_request():
    """Upright cranks let the rod begin to move, whatever their lengths."""
    assert "give a `tolerance`" in mg.check(coupled_wheels(5, crank=250.04j)).notes[0]
    assert mg.sweep(coupled_wheels(5, crank=250.04j, tolerance=0.1), 12).closed


def test_a_model_that_moves_as_typed_is_not_changed():
    motion = mg.sweep(model := three_cranks(), 4)
    assert motion.model is model and not motion.notes


def test_a_plate_may_have_all_six_distances():
    motion = mg.sweep(model := plate(), 12)
    assert_rigid(motion)
    for pair, length in model.to_dict()["lengths"].items():
        assert abs(abs(z(motion.points[pair[0]]) - z(motion.points[pair[2]])) - length).max() <= 5e-4
    with pytest.raises(mg.InputError, match=r"C-D: .* 0\.0\d+ off"):
        mg.check(plate(slip=0.02))


def test_points_in_line_may_miss_by_their_rounding():
    model = mg.Model(
        links={"ground": ["O"], "bar": ["O", "A", "B"]},
        lengths={"O-A": 3.333, "A-B": 3.333, "O-B": 6.667},
        inputs=[{"link": "bar"}],
    )
    assert_allclose(mg.pose(model).points["B"], [[20 / 3, 0]], atol=5e-4)


@pytest.mark.parametrize("pairs", [6, 12])
def test_a_ring_of_scissors_stays_round(pairs):
    model = ring(pairs)
    motion = mg.solve(model, mg.pose(model).inputs[0] + np.array([-0.3, 0.4]))
    knees = np.array([z(motion.points[f"K{k}"]) for k in range(pairs)])
    assert motion.ok.all() and np.ptp(abs(knees - knees.mean(axis=0)), axis=0).max() < 0.01


def test_a_phase_from_a_rough_drawing_gives_way_first():
    model = mg.Model(
        links={"ground": ["L", "R", "S", "T"], "a": ["L", "A"], "b": ["R", "B"], "u": ["A", "P"], "v": ["B", "P"]},
        points={"L": [-2, 0], "R": [2, 0], "S": [0, 0], "T": [0, 5], "A": [-2.8, 0.6], "B": [2.7, 0.7], "P": [0, 3.4]},
        lengths={"L-A": 1, "R-B": 1, "A-P": 4, "B-P": 4},
        gears=[{"links": ["a", "b"], "ratio": -1}],
        slots=[{"point": "P", "along": ["S", "T"]}],
        inputs=[{"link": "a"}],
    )
    motion = mg.sweep(model, 12)
    assert_allclose(motion.angles["a"] + motion.angles["b"], np.pi)
    assert "taken as 180°" in motion.notes[0] and motion.model.to_dict()["lengths"] == model.to_dict()["lengths"]


def test_a_corrected_model_has_gradients(float64):
    cranks = {f"O{k}-A{k}": "crank" for k in range(3)}
    model = with_tables(coupled_wheels(7), lengths=cranks, parameters={"crank": 300})
    inputs = mg.pose(model).inputs + 0.5
    assert mg.solve(model, inputs, {"crank": 310.0}).ok.all()
    slope = jax.grad(lambda crank: mg.solve(model, inputs, {"crank": crank}).points["A2"][0, 1])(300.0)
    assert slope == pytest.approx(np.sin(inputs[0]))
