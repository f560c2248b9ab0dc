"""Gradients, batches, fits and tolerances in space."""

import jax
import numpy as np
import pytest
from spatial_models import changed

import mechgraph as mg
from mechgraph.report.tolerances import tolerances_document
from mechgraph.studies.dimensioning import dimensioned
from mechgraph.studies.tolerances import Widest

INPUTS = np.linspace(0.2, 6, 12)


def rocker_angle(xp, crank, rocker, turned):
    """The bundled RSSR's, from |B − A|² = L², which is linear in the angle's sine and cosine."""
    x, y = 40 - crank * xp.cos(turned), 110 - crank * xp.sin(turned)
    squared = (40 - crank) ** 2 + 110**2 + (rocker - 20) ** 2
    sine = (x * x + y * y + 400 + rocker**2 - squared) / (2 * rocker * xp.hypot(y, 20))
    return xp.arcsin(sine) - xp.arctan2(20, y)


def test_a_batch_has_the_poses_and_gradients_of_the_closed_form(float64):
    """The last design jams, and is left to the tracker."""
    model, cranks = mg.load("rssr"), np.array([20.0, 30.0, 38.0, 95.0])

    def solved(crank, inputs):
        motion = mg.solve(model, inputs, {"crank": crank})
        return motion.angles["rocker"].sum(), (motion.angles["rocker"], motion.ok)

    batch = jax.jit(jax.vmap(jax.grad(solved, (0, 1), has_aux=True), (0, None)))
    slopes, (angles, ok) = batch(cranks, INPUTS)
    formula = jax.vmap(
        jax.grad(lambda crank, turned: rocker_angle(jax.numpy, crank, 70, turned).sum(), (0, 1)), (0, None)
    )
    with np.errstate(invalid="ignore"):
        expected = rocker_angle(np, cranks[:, None], 70, INPUTS)
    closes = np.isfinite(expected)
    is_reached = np.cumprod(closes, axis=1) | np.cumprod(closes[:, ::-1], axis=1)[:, ::-1]  # from 0, either way round
    assert (ok == is_reached).all() and not ok[-1].all() and np.allclose(angles[ok], expected[ok], atol=1e-11)
    for found, wanted in zip(slopes, formula(cranks[:-1], INPUTS)):
        assert np.allclose(found[:-1], wanted, atol=1e-10) and np.isfinite(found).all()


def test_a_fit_finds_the_rssr_that_made_a_function():
    outputs = rocker_angle(np, 24, 55, INPUTS)
    goal = mg.Goal.function(INPUTS, outputs, "rocker", absolute=True)
    design = mg.fit(goal, "rssr", free=["crank", "rocker"], transmission=0.1, link_ratio=20, starts=8, keep=1)[0]
    assert not design.defects and design.values == pytest.approx({"crank": 24, "rocker": 55}, abs=1e-5)


def test_a_goal_and_its_model_have_as_many_coordinates():
    with pytest.raises(mg.InputError, match="have 3 coordinates"):
        mg.fit(np.eye(3))
    with pytest.raises(mg.InputError, match="have 2 coordinates"):
        mg.fit(np.eye(2), "rssr")


def test_each_dimension_of_a_drawing_is_a_part_of_its_link():
    """A longer rod changes the rocker's angle by one over the rate at which that angle moves B away from A."""
    varied, dimensions = dimensioned(model := changed("rssr"))
    assert dimensions.keys() == {f"{point}.{axis}" for point in ("O2", "O4") for axis in "xyz"} | {
        "O2-A",
        "A-B",
        "O4-B",
    }
    motion = mg.solve(model, INPUTS)
    longer = mg.solve(varied, INPUTS, {dimensions["A-B"].parameter: 1e-6})
    rod, way = motion.points["B"] - motion.points["A"], np.cross([1, 0, 0], motion.points["B"] - [40, 110, -20])
    expected = np.linalg.norm(rod, axis=1) / (rod * way).sum(axis=1)
    assert np.allclose((longer.angles["rocker"] - motion.angles["rocker"]) / 1e-6, expected, rtol=1e-5)


def test_the_tolerance_of_a_lines_angle_is_shown_in_degrees():
    band, none = np.radians([2.0]), np.zeros(1)
    found = mg.Tolerances(none, none, {}, {}, {}, band, band, -band, band, {}, 0.0)
    document = tolerances_document(mg.load("rssr"), found, "A-B.z", Widest(band[0], band[0], []))
    assert document["worst_case"] == pytest.approx([2.0])
