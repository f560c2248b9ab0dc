"""Forces, against closed forms and against each link's own balance."""

import jax
import numpy as np
import pytest
from commands import document, run
from mechanisms import changed, cross, four_bar, three_cranks, with_tables, z
from numpy.testing import assert_allclose

import mechgraph as mg

GRAVITY = [0, -9.81]


def test_a_slider_crank_in_millimetres_against_its_closed_form(tmp_path):
    loads = [{"point": "B", "force": [-100, 0]}]
    model = changed("slider_crank", units="mm", masses={"piston": {"mass": 2}}, loads=loads)
    model.with_parameters(crank=50, rod=150).save(tmp_path / "engine.toml")
    found = document("forces", tmp_path / "engine.toml", "--rpm", 600, "--steps", 12, "--out", tmp_path)
    angles, speed = np.radians([pose["inputs"][0] for pose in found["poses"]]), 20 * np.pi

    def closed_form(angles):
        sine, cosine = np.sin(angles), np.cos(angles)
        root = np.sqrt(9 - sine**2)
        first = -0.05 * (sine + sine * cosine / root)
        second = -0.05 * (cosine + (cosine**2 - sine**2) / root + (sine * cosine) ** 2 / root**3)
        push = 100 + 2 * second * speed**2
        return push * first, push, sine / root

    effort, push, slope = closed_form(angles)
    assert_allclose([pose["efforts"][0] for pose in found["poses"]], effort, atol=1e-9)
    on_piston = [pose["reactions"]["B"]["piston"] for pose in found["poses"]]
    assert_allclose(on_piston, np.c_[push, -push * slope], atol=1e-9)
    assert_allclose([pose["shaking_force"][0] for pose in found["poses"]], 100 - push, atol=1e-9)
    whole_turn = closed_form(np.radians(np.arange(360)))[0]
    assert found["peaks"][0]["rms"] == pytest.approx(np.sqrt(np.mean(whole_turn**2)), rel=1e-10)
    assert "reactions A crank x" in (tmp_path / "forces.csv").read_text()
    assert "effort at crank" in str(mg.analyse(mg.load(tmp_path / "engine.toml")))


def loaded_at_random(name, random):
    model = mg.load(name)
    moving = [link for link in model.links if link != "ground"]
    masses = {
        link: {"mass": random.uniform(1, 3), "centre": model.links[link][-1], "inertia": random.random()}
        for link in moving
    }
    loads = [{"link": link, "point": model.links[link][0], "force": random.normal(size=2) * 9} for link in moving]
    loads += [{"link": link, "torque": random.normal()} for link in moving]
    return with_tables(model, units="m", gravity=GRAVITY, masses=masses, loads=loads)


def imbalances(motion, found, rates):
    """For each moving link: the sum of the forces on it, and of their moments, with inertia among them."""
    model, topology, tables = motion.model, motion.model._topology, motion.model.to_dict()
    at, sums = {name: z(path) for name, path in motion.points.items()}, dict.fromkeys(model.links, 0j)
    moments = dict.fromkeys(model.links, 0.0)

    def act(link, place=0j, force=0j, torque=0.0):
        sums[link], moments[link] = sums[link] + force, moments[link] + cross(place, force) + torque

    for link, mass in tables["masses"].items():
        force = mass["mass"] * (z(GRAVITY) - z(rates.points[mass["centre"]][1]))
        act(link, at[mass["centre"]], force, -mass["inertia"] * rates.angles[link][1])
    for load in tables["loads"]:
        act(load["link"], at.get(load.get("point"), 0j), z(load.get("force", (0, 0))), load.get("torque", 0.0))
    places = at | {line.name: at[line.end] for line in topology.guides}
    joints = list(zip(topology.joints, model._dimensions.joints))
    for joint, links in found.reactions.items():
        for link, force in links.items():
            act(link, places[joint], z(force), found.moments.get(joint, {}).get(link, 0.0))
    for gears, values in (pair for pair in joints if pair[0].TABLE == "gears"):
        first, second, carrier, ratio = gears.driver, gears.follower, gears.carrier, values["ratio"]
        a, b = (at[min({*model.links[link]} & {*model.links[carrier]})] for link in (first, second))
        for link, sign in ((first, -1), (second, 1)):
            act(link, a + (b - a) * ratio / (ratio - 1), sign * z(found.teeth[f"{first}-{second}"]))
    for rack, values in (pair for pair in joints if pair[0].TABLE == "racks"):
        pinion, joint, name, radius = rack.pinion, rack.line, rack.line.name, values["radius"]
        axle = at[model.links[pinion][0]]
        line, rolls = np.exp(1j * np.angle(at[joint.along[1]] - at[joint.along[0]])), joint.end in model.links[pinion]
        for link, sign in ((joint.guide if rolls else joint.link, -1), (pinion, 1)):
            act(link, axle + 1j * radius * line * (1 if rolls else -1), sign * z(found.teeth[f"{name}-{pinion}"]))
    for drive, effort in zip(topology.inputs, found.efforts.T):
        for link, sign in ((drive.link, 1), (drive.relative_to, -1)) if drive.link else ():
            act(link, torque=sign * effort)
    return [abs(part[link]).max() for part in (sums, moments) for link in tables["masses"]]


NAMES = [
    "crank_rocker",
    "quick_return",
    "scotch_yoke",
    "stephenson_triad",
    "geared_five_bar",
    "geared_five_bar_floating",
]
NAMES += ["planetary_train", "rack_and_pinion", "cylinder_arm", "five_bar_robot", "three_rpr"]


@pytest.mark.parametrize("name", NAMES)
def test_every_link_balances_and_so_does_the_power(name):
    random = np.random.default_rng(len(name))
    model = loaded_at_random(name, random)
    count = len(model.inputs)
    motion = mg.solve(model, mg.pose(model).inputs.reshape(1, -1) + random.uniform(-0.05, 0.05, (5, count)))
    speed, acceleration = random.normal(size=(2, 5, count))
    found, rates = mg.forces(motion, speed, acceleration), mg.rates(motion, speed, acceleration)
    assert found.ok.all()
    assert max(imbalances(motion, found, rates)) < 1e-9 * (1 + abs(found.efforts).max())

    tables, supplied = model.to_dict(), found.power
    for load in tables["loads"]:
        supplied = supplied + (
            rates.points[load["point"]][0] @ load["force"]
            if "force" in load
            else rates.angles[load["link"]][0] * load["torque"]
        )
    for link, mass in tables["masses"].items():
        (velocity, change, _), (spin, spin_up, _) = rates.points[mass["centre"]], rates.angles[link]
        supplied = (
            supplied - mass["mass"] * (velocity * (change - GRAVITY)).sum(axis=1) - mass["inertia"] * spin * spin_up
        )
    assert abs(supplied).max() < 1e-9 * (1 + abs(found.power).max())


def test_a_wheel_that_rolls_in_a_slot_balances():
    wheel = mg.Model(
        links={"ground": ["S", "T"], "wheel": ["C", "P"]},
        points={"S": [0, 0], "T": [4, 1], "C": [2, 0.5], "P": [2, 1]},
        slots=[{"point": "C", "along": ["S", "T"]}],
        racks=[{"pinion": "wheel", "joint": "C", "radius": -0.5}],
        inputs=[{"link": "wheel"}],
        gravity=GRAVITY,
        masses={"wheel": {"mass": 2, "centre": "P", "inertia": 0.3}},
        loads=[],
    )
    motion = mg.solve(wheel, [1.0, 2.0])
    assert max(imbalances(motion, mg.forces(motion, 2.0, 1.0), mg.rates(motion, 2.0, 1.0))) < 1e-10


@pytest.mark.parametrize(("mesh", "radius", "toward"), [("external", 2, 1), ("internal", 6, -1)])
def test_teeth_press_at_the_pressure_angle(mesh, radius, toward):
    model = mg.Model(
        links={"ground": ["O", "Q"], "pinion": ["O"], "wheel": ["Q"]},
        points={"O": [0, 0], "Q": [3, 0]},
        gears=[{"links": ["pinion", "wheel"], "teeth": [20, 40], "mesh": mesh}],
        inputs=[{"link": "pinion"}],
        loads=[{"link": "wheel", "torque": 12}],
    )
    found = mg.forces(mg.pose(model), pressure_angle=np.radians(25))
    assert_allclose(found.teeth["pinion-wheel"], [[toward * np.tan(np.radians(25)) * 12 / radius, 12 / radius]])
    assert_allclose(found.reactions["Q"]["wheel"], -found.teeth["pinion-wheel"])


def arm(**tables):
    return mg.Model(
        links={"ground": {"O": [0, 0], "S": [0, 1]}, "arm": {"O": [0, 0], "P": [2, 0]}},
        inputs=[{"link": "arm"}],
        **tables,
    )


def test_loads_that_vary_and_springs_and_dampers():
    motion, degrees = lambda model: mg.solve(model, np.radians([0, 45, 300, 405])), np.array([0, 45, 300, 405])
    assert_allclose(
        mg.forces(motion(arm(loads=[{"link": "arm", "torque": "3 * sin(input)"}]))).efforts[:, 0],
        -3 * np.sin(np.radians(degrees)),
    )
    table = arm(loads=[{"link": "arm", "at": [0, 90, 240], "torque": [0, 10, 4]}])
    assert_allclose(mg.forces(motion(table)).efforts[:, 0], [0, -5, -2, -5], atol=1e-12)
    sprung = arm(springs=[{"link": "arm", "stiffness": 2, "rest": 30}], dampers=[{"link": "arm", "damping": 0.5}])
    assert_allclose(mg.forces(motion(sprung), 4.0).efforts[:, 0], 2 * np.radians(degrees - 30) + 2)
    assert_allclose(mg.forces(motion(arm(density=3))).inertia, 3 * 2**3 / 3)


def test_a_dead_centre_is_unbounded_or_undetermined():
    for link, word in (("rocker", "unbounded"), ("crank", "undetermined")):
        model = with_tables(four_bar(4, 3, 2, 2.5), loads=[{"link": link, "torque": 1}])
        found = mg.forces(next(event.pose for event in mg.events(model) if event.kind == "dead-centre"))
        assert np.isinf(found.efforts).all() and not found.ok.any()
        assert word in found.notes[0]
        assert found.inertia.tolist() == [0]


def test_redundant_constraints_give_the_effort_and_name_the_rest():
    model = three_cranks(gravity=GRAVITY, masses={"coupler": {"mass": 2, "centre": "A2"}})
    found = mg.forces(mg.solve(model, [1.0, 2.0]))
    assert_allclose(found.efforts[:, 0], 2 * 9.81 * np.cos([1.0, 2.0]))
    assert {*found.indeterminate} == {"A", "B", "C", "A2", "B2", "C2"} and not found.reactions


def test_a_phase_gives_the_effort_that_holds_its_lock():
    model = changed("seven_link", units="mm", gravity=GRAVITY, density=1.5)
    phase = mg.phases(model, 5)["I"].motion
    free = mg.forces(mg.solve(model, phase.inputs)).efforts
    found = mg.forces(phase)
    assert_allclose(np.c_[found.efforts, found.holding["second_crank"]], free, atol=1e-10)


def test_equilibria_of_a_lid_and_of_a_double_pendulum():
    found = mg.equilibria(mg.load("balanced_lid"), {"rest": 0, "stiffness": 500})
    assert dict(zip(np.degrees(found.poses.inputs).round(9) % 360, found.stable)) == {90: False, 270: True}
    balanced = mg.equilibria(mg.load("balanced_lid"), {"rest": 0, "stiffness": 4 * 9.81 * 0.3 / (0.1 * 0.15)})
    assert "every pose" in balanced.notes[0] and not len(balanced.poses)
    double = mg.Model(
        links={"ground": ["O"], "upper": ["O", "A"], "lower": ["A", "B"]},
        points={"O": [0, 0], "A": [1, 0], "B": [2, 0.3]},
        inputs=[{"link": "upper"}, {"link": "lower"}],
        gravity=GRAVITY,
        density=1,
    )
    found = mg.equilibria(double)
    assert len(found.poses) == 4
    assert_allclose(np.sin(found.poses.inputs[found.stable]), [[-1, -1]])


def test_free_motion_keeps_its_energy_through_dead_centres():
    model = with_tables(four_bar(4, 3, 2, 2.5, start=40), gravity=GRAVITY, density=1.0)
    found = mg.simulate(model, np.linspace(0, 6, 200))
    assert found.motion.ok.all()
    assert np.ptp(found.kinetic_energy + found.potential_energy) < 1e-8 * found.kinetic_energy.max()
    at = {name: z(path) for name, path in found.motion.points.items()}
    assert np.ptp(np.sign(cross(at["B"] - at["A"], at["B"] - at["Q"]))) == 2


def test_the_flywheel_holds_the_speed_to_the_fluctuation():
    loads = [{"joint": "piston", "force": "-40 * max(sin(input), 0)"}]
    engine = changed("slider_crank", units="cm", masses={"piston": {"mass": 0.4}}, loads=loads)
    inertia, speed = float(mg.flywheel(mg.sweep(engine, 720), 30.0, 0.1)), 30.0
    torque = mg.forces(mg.sweep(engine, 720), speed).efforts.mean()
    masses = {"piston": {"mass": 0.4}, "crank": {"mass": 0, "centre": "O", "inertia": inertia}}
    running, start = with_tables(engine, masses=masses), speed
    for _ in range(3):
        speeds = mg.simulate(running, np.linspace(0, 0.25, 300), torque, start).speeds
        start += speed - (speeds.max() + speeds.min()) / 2
    assert np.ptp(speeds) / speed == pytest.approx(0.1, rel=5e-3)


def test_forces_equilibria_and_motion_have_gradients(float64):
    model = arm(
        parameters={"k": 5, "m": 2},
        masses={"arm": {"mass": "m", "centre": "P"}},
        springs=[{"link": "arm", "stiffness": "k", "rest": 0}],
        loads=[{"link": "arm", "torque": 3}],
    )
    assert jax.grad(lambda m: mg.forces(mg.solve(model, 1.0, {"m": m}), 0.0, 2.0).efforts[0, 0])(2.0) == pytest.approx(
        8
    )
    assert jax.jit(jax.grad(lambda k: mg.equilibria(model, {"k": k}).poses.inputs[0]))(4.0) == pytest.approx(-3 / 16)
    ours = jax.grad(lambda k: mg.simulate(model, np.array([0, 1.0]), parameters={"k": k}).motion.inputs[1])
    assert_allclose(ours(5.0), jax.grad(lambda k: 3 / k * (1 - jax.numpy.cos((k / 8) ** 0.5)))(5.0), rtol=1e-7)


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"masses": {"arm": {"mass": -1, "centre": "P"}}}, r"\[masses\] arm, mass: it is -1"),
        ({"masses": {"arm": {"mass": 1, "centre": "S"}}}, "S is not a point of arm"),
        ({"masses": {"arn": {"mass": 1}}}, "Did you mean 'arm'"),
        ({"density": 1, "units": "cubits"}, "unknown unit 'cubits'"),
        ({"loads": [{"link": "arm", "force": [1, 0]}]}, "point and joint"),
        ({"loads": [{"link": "arm", "at": [9, 0], "torque": [1, 2]}]}, "must rise"),
        ({"springs": [{"between": ["S", "P"], "stiffness": 1}]}, "'rest' is missing"),
    ],
)
def test_wrong_loading_is_refused(tables, reason):
    with pytest.raises(mg.InputError, match=reason):
        arm(**tables)


def test_the_other_commands():
    assert "unstable" in run("equilibria", "balanced_lid").stdout
    (pose,) = document("forces", "balanced_lid", "--at", 0, "--set", "stiffness=0")["poses"]
    assert pose["efforts"] == pytest.approx([4 * 9.81 * 0.3])
    poses = document("simulate", "balanced_lid", "--time", 1e-3, "--steps", 2, "--set", "stiffness=0")["poses"]
    assert np.radians(poses[-1]["speeds"]) == pytest.approx([-1e-3 * 4 * 9.81 * 0.3 / (0.12 + 4 * 0.09)], rel=1e-6)


def test_a_speed_is_given_to_an_input_by_its_label(tmp_path):
    changed("crank_rocker", units="m", density=1, labels={"crank": "Motor"}).save(path := tmp_path / "labelled.toml")
    by_label, by_name = (document("forces", path, "--rpm", 60, "--drive", name) for name in ("Motor", "crank"))
    assert by_label == by_name
