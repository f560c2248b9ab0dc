"""Dry friction, against friction circles, the incline, and each link's own balance."""

import jax
import numpy as np
import pytest
from commands import document
from mechanisms import changed, lever, two_link_arm, with_tables
from numpy.testing import assert_allclose
from test_forces import imbalances, loaded_at_random

import mechgraph as mg


def engine(**tables):
    pins = [{"joint": pin, "coefficient": "mu", "radius": 0.25} for pin in "OAB"]
    return changed(
        "slider_crank",
        parameters={"crank": 1, "rod": 3, "offset": 0, "mu": 0.2},
        friction=[*pins, {"joint": "piston", "coefficient": "mu"}],
        **{"loads": [{"point": "B", "force": [100, 0]}]} | tables,
    )


def by_friction_circles(angles, mu, xp=np):
    """The rod's force runs along a tangent to the circles at its two ends."""
    circle = 0.25 * mu
    slope = xp.arcsin(xp.sin(angles) / 3) + xp.arcsin(2 * circle / 3)
    force = 100 / (xp.cos(slope) - mu * xp.sin(slope))
    return force * (xp.sin(angles + slope) + 2 * circle), force


def incline(degrees, mu=0.3):
    slope = np.exp(1j * np.radians(degrees))
    return mg.Model(
        links={"ground": ["S", "T"], "block": ["B"]},
        points={"S": [0, 0], "T": [slope.real, slope.imag], "B": [0, 0]},
        sliders=[{"link": "block", "point": "B", "along": ["S", "T"]}],
        inputs=[{"joint": "block"}],
        gravity=[0, -10],
        masses={"block": {"mass": 2}},
        friction=[{"joint": "block", "coefficient": mu}],
    )


def test_a_slider_crank_against_its_friction_circles():
    angles = np.radians([10, 35, 60, 85])
    motion = mg.solve(engine(), angles)
    found, (torque, force) = mg.forces(motion, 1.0), by_friction_circles(angles, 0.2)
    assert_allclose(found.efforts[:, 0], torque, rtol=1e-12)
    assert_allclose(found.effort_band[:, 0, 1], torque, rtol=1e-12)
    assert_allclose(np.hypot(*found.reactions["A"]["rod"].T), force, rtol=1e-12)
    assert_allclose(found.efficiency, mg.forces(motion).efforts[:, 0] / torque, rtol=1e-12)
    assert mg.forces(mg.solve(engine(), [0.02, 1.0])).self_locking.tolist() == [True, False]


def test_friction_has_gradients(float64):
    model, angles = engine(), np.radians([35.0, 60.0])
    ours = jax.jit(jax.grad(lambda mu: mg.forces(mg.solve(model, angles, {"mu": mu}), 1.0).efforts.sum()))
    assert ours(0.2) == pytest.approx(jax.grad(lambda mu: by_friction_circles(angles, mu, jax.numpy)[0].sum())(0.2))


def test_a_piston_jams_near_its_dead_centre(tmp_path):
    points = {"O": [0, 0], "S": [0, 0], "T": [4, 0], "A": [0, 1], "B": [2.8, 0]}
    model = engine(inputs=[{"joint": "piston"}], points=points, loads=[{"link": "crank", "torque": -5}])
    found = mg.forces(mg.solve(model, [3.0, 3.999]), -1.0)
    assert found.ok.tolist() == [True, False] and found.self_locking[1] and np.isinf(found.efforts[1, 0])
    assert "friction jams it" in found.notes[-1]
    model.save(tmp_path / "a.toml")
    assert document("forces", tmp_path / "a.toml", "--speed", -1, "--range", "3,3.999")["peaks"][0]["peak"] is None


@pytest.mark.parametrize("degrees", [10, 40])
def test_an_incline(degrees):
    slope, angle, pose = np.radians(degrees), np.arctan(0.3), mg.pose(incline(degrees))
    up, down = (20 * (np.sin(slope) + way * 0.3 * np.cos(slope)) for way in (1, -1))
    raised, lowered, held = mg.forces(pose, 1.0), mg.forces(pose, -1.0), mg.forces(pose)
    assert (raised.efforts.item(), lowered.efforts.item()) == pytest.approx((up, down))
    assert_allclose(held.effort_band, [[[down, up]]])
    assert raised.efficiency[0] == pytest.approx(np.sin(slope) * np.cos(angle) / np.sin(slope + angle))
    assert lowered.efficiency[0] == pytest.approx(max(1 - 0.3 / np.tan(slope), 0), abs=1e-12)
    assert held.self_locking[0] == (slope < angle)


@pytest.mark.parametrize("degrees", [10, 40])
def test_a_block_that_is_thrown_up_an_incline_sticks_or_slides_back(degrees):
    slowing, falling = (10 * (np.sin(np.radians(degrees)) + way * 0.3 * np.cos(np.radians(degrees))) for way in (1, -1))
    times = np.linspace(0, 1.5, 16)
    found, rising = mg.simulate(incline(degrees), times, speed=3.0), np.minimum(times, 3 / slowing)
    exact = 3 * rising - slowing * rising**2 / 2 - max(falling, 0) * (times - rising) ** 2 / 2
    assert_allclose(found.motion.inputs, exact, atol=1e-7)
    assert abs(found.energy_drift).max() < 1e-8


def test_motion_in_time_agrees_with_the_forces():
    """Under the effort that a steady speed needs, the speed does not begin to change."""
    model = engine(density=1, inputs=[{"link": "crank", "start": 50}])
    effort = mg.forces(mg.pose(model), 2.0).efforts[0, 0]
    speeds = mg.simulate(model, [0, 1e-4, 2e-4], effort, 2.0).speeds
    assert abs(speeds @ [-3, 4, -1] / 2e-4) < 1e-5


def test_a_lid_stays_put_where_its_hinge_holds_its_weight():
    model = lever(friction=[{"joint": "O", "coefficient": 0.5, "radius": 0.4}])
    edge = np.arcsin(0.2 / 2)
    assert_allclose(mg.equilibria(model).spans, np.pi * np.array([[0.5], [1.5]]) + [-edge, edge], rtol=1e-9)


def test_gears_lose_the_same_share_whichever_drives():
    model = mg.Model(
        links={"ground": ["O", "Q"], "a": ["O", "A"], "b": ["Q", "B"]},
        points={"O": [0, 0], "Q": [3, 0], "A": [1, 0], "B": [5, 0]},
        gears=[{"links": ["a", "b"], "teeth": [20, 40], "efficiency": 0.9}],
        inputs=[{"link": "a"}],
        loads=[{"link": "b", "torque": 10}],
    )
    forward, back = (mg.forces(mg.pose(model), speed) for speed in (1.0, -1.0))
    assert (forward.efforts.item(), back.efforts.item()) == pytest.approx((5 / 0.9, 5 * 0.9))
    assert (forward.efficiency[0], back.efficiency[0]) == pytest.approx((0.9, 0.9))
    bearing = with_tables(
        model,
        gears=[{"links": ["a", "b"], "teeth": [20, 40]}],
        friction=[{"joint": "O", "coefficient": 0.1, "radius": 0.3}],
    )
    assert mg.forces(mg.pose(bearing), 1.0).efforts.item() == pytest.approx(5 + 0.03 * 5 / np.cos(np.radians(20)))


@pytest.mark.parametrize("name", ["quick_return", "stephenson_triad", "geared_five_bar", "jansen", "rack_and_pinion"])
def test_each_link_balances_with_the_friction_that_its_reactions_cause(name):
    model = loaded_at_random(name, np.random.default_rng(1))
    topology = model._topology
    pins = [point for point in topology.points if len(topology.links_at(point)) > 1]
    rows = [{"joint": pin, "coefficient": 0.1, "radius": 0.05} for pin in pins]
    model = with_tables(model, friction=rows + [{"joint": line.name, "coefficient": 0.1} for line in topology.guides])
    motion = mg.sweep(model, 7)
    found, rates = mg.forces(motion, 1.3), mg.rates(motion, 1.3)
    assert found.ok.all()
    assert abs(np.array(imbalances(motion, found, rates))).max() < 1e-9 * abs(found.efforts).max()
    for pin in pins:
        holder, *others = sorted(topology.links_at(pin), key=lambda link: link != "ground")
        for link in others:
            turning = np.sign((rates.angles[link][0] - rates.angles[holder][0]).round(9))
            assert_allclose(
                found.moments[pin][link], -0.005 * turning * np.hypot(*found.reactions[pin][link].T), atol=1e-9
            )


def test_the_force_available_is_that_of_the_weakest_input():
    pose = mg.pose(two_link_arm({"max_effort": [30, 50]}, {"max_effort": 8}))
    assert_allclose(mg.available_force(pose, "P", 0.0), [[30, 8]])
    assert_allclose(mg.available_force(pose, "P", np.pi / 2), [[25, np.inf]])
    lifting = lever(
        inputs=[{"link": "arm", "max_effort": 100}], friction=[{"joint": "O", "coefficient": 0.5, "radius": 1}]
    )
    assert mg.available_force(mg.pose(lifting), "P", np.pi / 2).item() == pytest.approx(100 / 2.5 - 30)
    with pytest.raises(mg.InputError, match="Add max_effort"):
        mg.available_force(mg.pose(lever()), "P", 0.0)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"joint": "O", "coefficient": 0.1}, "'radius' is missing"),
        ({"joint": "P", "coefficient": 0.1}, "joins no two links"),
        ({"joint": "O", "coefficient": -0.1, "radius": 1}, "zero or more"),
        ({"joint": "o", "coefficient": 0.1}, "Did you mean 'O'"),
    ],
)
def test_wrong_friction_is_refused(row, reason):
    with pytest.raises(mg.InputError, match=reason):
        lever(friction=[row])
