"""Reading, checking and saving models."""

import pickle

import numpy as np
import pytest
from mechanisms import changed
from numpy.testing import assert_allclose

import mechgraph as mg


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("name", mg.bundled_models())
def test_saving_loses_nothing(tmp_path, name, suffix):
    model = mg.load(name)
    model.save(tmp_path / f"saved{suffix}")
    assert mg.load(tmp_path / f"saved{suffix}") == model == pickle.loads(pickle.dumps(model))


def test_awkward_names_survive_saving(tmp_path):
    link, point = 'bielle "é" 曲柄', "A-1.b"
    model = mg.Model(name="a\nb\\", links={"ground": ["O"], link: ["O", point]}, lengths={f"O-{point}": 0.1 + 0.2})
    model.save(tmp_path / "saved.toml")
    assert mg.load(tmp_path / "saved.toml").to_dict() == model.to_dict()


def test_a_model_cannot_be_changed_from_outside():
    document = mg.load("crank_rocker").to_dict()
    model = mg.Model.from_dict(document)
    document["parameters"]["crank"] = 2
    model.to_dict()["parameters"]["crank"] = 2
    assert model.to_dict()["parameters"]["crank"] == 1


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("-2**2", -4),
        ("2**3**2", 512),
        ("2 * sin(30)", 1),
        ("atan2(1, 1)", 45),
        ("sqrt(crank + 3)", 2),
    ],
)
def test_expressions(text, value):
    assert_allclose(mg.load("crank_rocker").with_parameters(coupler=f"abs({text})").parameters["coupler"], abs(value))


def test_lengths_win_over_a_rough_drawing():
    model = mg.Model(
        links={"ground": ["O"], "plate": ["O", "A", "B"]},
        points={"O": [0, 0], "A": [0, 2], "B": [5, 1]},
        lengths={"O-A": 3, "O-B": 4, "A-B": 5},
        inputs=[{"link": "plate"}],
    )
    start = mg.pose(model)
    assert_allclose([start.points["A"][0], start.points["B"][0]], [[0, 3], [4, 0]], atol=1e-12)
    assert_allclose(start.inputs, np.pi / 2)


LINKS = mg.load("crank_rocker").to_dict()["links"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"lenghts": {}}, "unknown key 'lenghts'. Did you mean 'lengths'?"),
        ({"inputs": [{"link": "crnak"}]}, "Did you mean 'crank'?"),
        ({"inputs": [{"link": "crank", "strat": 0}]}, "Did you mean 'start'?"),
        ({"inputs": [{"link": "ground"}]}, "ground is fixed"),
        ({"lengths": {"O2-A": "crankk"}}, "[lengths] O2-A: unknown parameter 'crankk'"),
        ({"lengths": {"O2-B": 1}}, "not two points of one link"),
        ({"lengths": {"O2-A": -1}}, "Make it zero or more"),
        ({"lengths": {"O2-A": "1 / 0"}}, "no finite value"),
        ({"lengths": {"O2-A": "9**9**9**9"}}, "no finite value"),
        ({"lengths": {"O2-A": "__import__('os')"}}, "[lengths] O2-A"),
        ({"lengths": {"A-B": 1, "A-P": 1, "B-P": 5}}, "make no triangle"),
        ({"links": LINKS | {"stray": ["X", "Y"]}}, "[links] stray: the link is joined to nothing"),
        ({"links": LINKS | {"rocker": ["O4", "B", "X"]}}, "nothing says where X lies"),
        ({"parameters": {"crank": "rocker", "rocker": "crank"}}, "circular"),
        ({"gears": [{"links": ["crank", "rocker"], "ratio": 2}]}, "coupler are each pinned to both"),
        ({"format": 2}, "Upgrade mechgraph"),
    ],
)
def test_bad_models_name_the_element_and_the_remedy(tables, message):
    with pytest.raises(mg.InputError) as error:
        changed("crank_rocker", **tables)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: mg.solve(model, [0], {"crnk": 1}), "Did you mean 'crank'"),
        (lambda model: mg.solve(model, [0], {"crank": [1, 2]}), "use jax.vmap"),
        (lambda model: mg.solve(model, [[0, 1]]), "shape"),
        (lambda model: mg.solve(model, [np.nan]), "finite"),
        (lambda model: mg.sweep(model, 0), "steps is 0"),
        (lambda model: mg.sweep("crank_rocker"), "mechgraph.load"),
        (lambda model: mg.events(model, "roker"), "Did you mean 'rocker'"),
        (lambda model: mg.curvature(mg.pose(model), "p"), "Did you mean 'P'"),
        (lambda model: mg.coefficients(model), "a Motion is needed"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mg.InputError, match=message):
        call(mg.load("crank_rocker"))


def test_tables_given_to_load_are_sent_to_from_dict():
    with pytest.raises(mg.InputError, match="from_dict"):
        mg.load(mg.load("crank_rocker").to_dict())
