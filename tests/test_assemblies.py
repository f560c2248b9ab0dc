"""Every assembly, against an independent search and known counts."""

import logging
from itertools import combinations

import numpy as np
import pytest
from mechanisms import assert_rigid, butterfly, changed, z
from numpy.testing import assert_allclose
from second_opinion import assert_same_assemblies

import mechgraph as mg


def truss(plates):
    """A ring of plates, each held by a bar to the ground. It is one group, and has 2·plates + 1 links."""
    random, links, points = np.random.default_rng(0), {"ground": [f"G{k}" for k in range(plates)]}, {}
    for k in range(plates):
        links |= {f"plate{k}": [f"R{k}", f"R{(k + 1) % plates}", f"T{k}"], f"bar{k}": [f"G{k}", f"T{k}"]}
        for letter, radius, lead in (("R", 1, 0), ("T", 2, 0.5), ("G", 2.6, 0.9)):
            at = radius * np.exp(2j * np.pi * (k + lead) / plates) + 0.3 * z(random.normal(size=2))
            points[f"{letter}{k}"] = [at.real, at.imag]
    return mg.Model(links=links, points=points)


def by_lengths(model):
    at = {name: z(path[0]) for name, path in mg.pose(model).points.items()}
    lengths = {f"{a}-{b}": abs(at[a] - at[b]) for points in model.links.values() for a, b in combinations(points, 2)}
    return mg.Model.from_dict({**model.to_dict(), "points": {}, "lengths": lengths})


def test_a_double_butterfly_has_up_to_18():
    """That is when one ternary link is driven against another."""
    found = assert_same_assemblies(butterfly("link2", seed=3))
    assert found.roots[0].paths[:5] == (18, 18, 0, 0, 0)
    assert found.roots[0].method == "homotopy"


def test_a_structure_of_eleven_links_with_progress(caplog, monkeypatch):
    monkeypatch.setattr("mechgraph.progress._PATIENCE", 0.0)
    with caplog.at_level(logging.INFO, "mechgraph"):
        found = assert_same_assemblies(truss(5), starts=3000)
    assert found.roots[0].paths.regular == found.roots[0].paths.expected
    assert "assembling a group of 10 links" in caplog.text


def test_a_job_too_large_is_refused_with_its_size():
    with pytest.raises(mg.InputError, match="has up to 184,756 roots"):
        mg.assemblies(truss(10))


def test_a_3_rpr_has_six():
    found = mg.assemblies(mg.load("three_rpr"))
    assert (len(found), found.complete) == (6, True)
    assert_rigid(found)
    for leg, length in enumerate((14.98, 15.38, 12), 1):
        assert_allclose(abs(z(found.points[f"B{leg}"] - found.points[f"A{leg}"])), length)


def test_sliders_in_a_group():
    """A triangle with its corners in three slots. Its position is linear in its rotor, which leaves two roots."""
    model = mg.Model(
        links={"ground": ["X", "Y", "Z"], "plate": ["A", "B", "C"]},
        points={"X": [0, 0], "Y": [6, 0], "Z": [3, 27**0.5], "A": [2, 0], "B": [5, 3**0.5], "C": [2, 12**0.5]},
        slots=[{"point": point, "along": list(line)} for point, line in zip("ABC", ("XY", "YZ", "ZX"))],
    )
    found = mg.assemblies(model)
    assert found.complete
    assert_allclose(found.travels["A"], [2, 4])


@pytest.mark.parametrize(("ratio", "turns"), [(-2, 1), (7 / 3, 3), (-17 / 43, 43)])
def test_gears_of_rational_ratio_in_a_group(ratio, turns):
    """One angle, of `left` against the carrier, fixes the three links as a body. Count where that spans the gap."""
    model = mg.load("geared_five_bar_floating").with_parameters(ratio=ratio)
    a, b, c, pivot = (z(mg.pose(model).points[name][0]) for name in ("A", "B", "C", "O2"))
    angle = np.linspace(0.01, 0.01 + 2 * np.pi * turns, 20_000 * turns)
    excess = abs((b - a) * np.exp(1j * angle) + (c - b) + (pivot - c) * np.exp(1j * ratio * angle)) - abs(pivot - a)
    found = mg.assemblies(model)
    assert found.complete
    assert len(found) == np.count_nonzero(np.diff(np.sign(excess)))
    assert found.ok.all()


def test_an_irrational_ratio_is_searched_over_a_stated_range():
    found = mg.assemblies(mg.load("geared_five_bar_floating").with_parameters(ratio="sqrt(2)"))
    assert not found.complete
    assert "2 turns each way" in found.notes[0]


def test_turns_that_a_later_gear_tells_apart():
    """The rocker drives a crank at a third of its speed, so each of its two poses has three windings."""
    document = mg.load("crank_rocker").to_dict()
    model = changed(
        "crank_rocker",
        links=document["links"]
        | {"ground": ["O2", "O4", "O6", "O8"], "wheel": ["O6", "C"], "rod": ["C", "D"], "arm": ["O8", "D"]},
        points=document["points"] | {"O6": [8, 0], "C": [8.5, 0], "D": [10, 3], "O8": [12, 0]},
        gears=[{"links": ["rocker", "wheel"], "teeth": [10, 30]}],
    )
    found = mg.assemblies(model)
    assert (len(found), found.complete) == (2 * 3 * 2, True)
    assert len(set(z(found.points["D"]).round(6))) == 12
    assert len(mg.circuits(model)) == 12


def test_a_triad_at_a_dead_centre_has_a_double_root():
    model = mg.load("eight_link")
    dead = next(event for event in mg.events(model) if event.kind == "dead-centre")
    found = mg.assemblies(model, dead.pose.inputs)
    assert found.complete
    assert abs(z(found.points["J"]) - z(dead.pose.points["J"])).min() < 1e-5


def test_lengths_alone_give_a_plate_either_way_round():
    drawn = mg.load("stephenson_triad")
    lengths = by_lengths(drawn).to_dict() | {"points": {p: mg.pose(drawn).points[p][0] for p in "OEF"}}
    found = mg.assemblies(mg.Model.from_dict(lengths))
    assert len(found.mirrored) == 1
    assert min(abs(z(part.points["B"]) - (4 + 3j)).min() for part in (found, *found.mirrored)) < 1e-9
    assert mg.assemblies(mg.Model.from_dict(lengths | {"mirrored": []})).mirrored == ()


def test_lengths_that_close_only_when_mirrored():
    """Short bars hold a plate that is a copy of the ground, so it must be the same way round as the ground."""
    corners = {"1": [0, 0], "2": [9, 0], "3": [2, 7]}
    drawn = mg.Model(
        links={
            "ground": ["G1", "G2", "G3"],
            "plate": ["P1", "P3", "P2"],
            **{f"bar{k}": [f"G{k}", f"P{k}"] for k in "123"},
        },
        points={f"G{k}": at for k, at in corners.items()} | {"P1": [0.5, 0.2], "P2": [9.1, 0.6], "P3": [1.6, 7.3]},
    )
    pose = mg.pose(by_lengths(drawn))
    assert pose.ok.all()
    assert "mirrored" in pose.notes[0]
