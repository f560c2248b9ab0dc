"""Forces in space, against Newton's and Euler's equations on each link, and against the plane."""

import numpy as np
import pytest
from spatial_models import changed, lifted, macpherson

import mechgraph as mg

GRAVITY = np.array([1.0, -2.0, -9.0])
TENSOR = np.array([[4.0, 1.0, -0.5], [1.0, 3.0, 0.2], [-0.5, 0.2, 5.0]]) * 1e-2


def test_each_link_obeys_newton_and_euler():
    """Its rates come from differences of its poses in time, which the forces know nothing of."""
    links, centre, push = ("lower", "upright", "rack"), np.array([20.0, 700.0, 260.0]), np.array([30.0, -20.0, 500.0])
    masses = {link: {"mass": 3, "centre": centre, "inertia": TENSOR} for link in links}
    model = macpherson(as_slot=True).to_dict() | {"units": "mm", "gravity": GRAVITY, "masses": masses}
    model = mg.Model(
        **model, loads=[{"point": "axle_outboard", "force": push}, {"link": "upright", "torque": [5, 7, -3]}]
    )
    speed, gain, step = np.array([400.0, -150.0]), np.array([-3000.0, 2000.0]), 1e-4
    times = step * np.array([-1, 0, 1])[:, None]
    motion, drawn = mg.solve(model, [330, 190] + speed * times + gain * times**2 / 2), mg.pose(model).points
    found, at = mg.forces(motion[1], speed, gain), {name: path[1] / 1e3 for name, path in motion.points.items()}
    places = at | {"rack": at["trackrod_inboard"], "strut": at["strut_top"]}
    outside = {
        "upright": [(at["axle_outboard"], push + np.eye(3)[2] * found.efforts[0, 0], np.array([5, 7, -3]))],
    }
    assert found.reactions["rack"]["rack"][0, 1] == pytest.approx(found.efforts[0, 1])
    for link in links:
        first, turns = model.links[link][0], motion.rotations[link]
        path = (motion.points[first] + turns @ (centre - drawn[first][0])) / 1e3
        spins = [np.cross(a.T, b.T).sum(axis=0) / (2 * step) for a, b in (turns[:2], turns[1:])]
        middles = (turns[:2] + turns[1:]) / 2
        momenta = [turn @ TENSOR @ turn.T @ spin for turn, spin in zip(middles, spins)]
        acting = outside.get(link, []) + [
            (places[joint], on[link][0], found.moments[joint][link][0] if link in found.moments.get(joint, ()) else 0)
            for joint, on in found.reactions.items()
            if link in on
        ]
        force = sum(own for _, own, _ in acting) + 3 * GRAVITY
        moment = sum(np.cross(place - path[1], own) + couple for place, own, couple in acting)
        assert np.allclose(force, 3 * np.diff(path, 2, axis=0)[0] / step**2, atol=1e-4)
        assert np.allclose(moment, (momenta[1] - momenta[0]) / step, atol=1e-4)


def test_a_platforms_legs_carry_its_weight():
    pose = mg.pose(mg.load("stewart_platform"), [420, 440, 430, 425, 415, 445])
    tops, feet = (np.array([pose.points[f"{end}{k}"][0] for k in range(1, 7)]) for end in "TB")
    legs = (tops - feet) / pose.inputs.T
    wrenches = np.c_[legs, np.cross(tops - pose.points["P"], legs)].T
    assert np.allclose(mg.forces(pose).efforts[0], np.linalg.solve(wrenches, [0, 0, 12 * 9.81, 0, 0, 0]))


@pytest.mark.parametrize(
    "friction",
    [[], [{"joint": "O2", "coefficient": 0.2, "radius": 0.3}, {"joint": "O4", "coefficient": 0.1, "radius": 0.2}]],
)
def test_a_planar_linkage_with_a_rod_between_balls_takes_the_efforts_of_the_plane(friction):
    planar = mg.load("crank_rocker").to_dict() | {"friction": friction, "density": 0.4}
    planar["links"]["coupler"].remove("P")
    planar["points"].pop("P")
    springs = [{"between": ["A", "O4"], "stiffness": 3, "rest": 2, "damping": 0.5}]
    shared = {"springs": springs, "loads": [{"link": "rocker", "torque": -4}]}
    planar = mg.Model(**planar, **shared, gravity=[1, -9])
    spatial = lifted(planar).to_dict() | shared | {"friction": friction, "density": 0.4, "gravity": [1, -9, 0]}
    spatial = mg.Model(**spatial | {"axes": {"O2": (0, 0, 1), "O4": (0, 0, 1)}})
    flat, solid = (mg.forces(mg.solve(model, np.linspace(0, 6, 9)), 3.0, -2.0) for model in (planar, spatial))
    assert np.allclose(solid.efforts, flat.efforts) and np.allclose(solid.inertia, flat.inertia)
    assert np.allclose(solid.shaking_moment[:, 2], flat.shaking_moment) and np.allclose(
        solid.efficiency, flat.efficiency
    )
    for joint, links in flat.reactions.items():
        assert all(np.allclose(solid.reactions[joint][link][:, :2], force) for link, force in links.items())


def test_redundant_hinges_leave_the_reactions_open_but_not_the_effort():
    found = mg.forces(mg.solve(changed("hookes_joint", loads=[{"link": "output", "torque": -10}]), [0.0, np.pi / 2]))
    assert np.allclose(found.efforts[:, 0], 10 * np.cos(np.radians(30)) ** np.array([-1.0, 1.0]))
    assert found.indeterminate and not found.reactions.keys() & found.indeterminate


def test_a_gate_on_a_leaning_hinge_hangs_and_swings_as_a_pendulum():
    model = mg.Model(
        links={"ground": ["O"], "gate": ["O", "P"]},
        points={"O": (0, 0, 0), "P": (0, 1, 0)},
        axes={"O": (3, 0, 4)},
        gravity=[0, 0, -10],
        masses={"gate": {"mass": 2, "centre": "P", "inertia": TENSOR}},
        inputs=[{"link": "gate"}],
    )
    rests = mg.equilibria(model)
    assert np.allclose(rests.poses.points["P"][rests.stable], [0.8, 0, -0.6])
    swung = mg.simulate(model, np.linspace(0, 1, 4))
    inertia = 2 + np.array([0.6, 0, 0.8]) @ TENSOR @ [0.6, 0, 0.8]
    assert np.allclose(inertia * swung.speeds**2 / 2, -20 * swung.motion.points["P"][:, 2], atol=1e-8)
    assert swung.motion.points["P"][1, 2] < -0.05


@pytest.mark.parametrize(("centre", "is_noted"), [("A", False), ([60, 55, 25], True)])
def test_a_mass_that_is_moved_onto_its_rod_is_noted(centre, is_noted):
    model = changed("rssr", gravity=[0, 0, -9.81], masses={"coupler": {"mass": 1, "centre": centre}})
    assert any("centre of mass" in note for note in mg.forces(mg.pose(model)).notes) == is_noted


@pytest.mark.parametrize("load", [{"torque": [5, 7, -3]}, {"point": "axle_outboard", "force": [0, 0, 1]}])
def test_a_vector_has_no_link_to_be_relative_to(load):
    with pytest.raises(mg.InputError, match="'relative_to' is for a torque about a hinge"):
        mg.Model(**macpherson(as_slot=True).to_dict(), loads=[{"link": "upright", "relative_to": "lower", **load}])
