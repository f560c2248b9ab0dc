"""Kinematics in space, against closed forms, references and the plane."""

import numpy as np
import pytest
from commands import document
from scipy.spatial.transform import Rotation
from spatial_models import SUSPENSION, arm, changed, double_wishbone, lifted, macpherson

import mechgraph as mg
from mechgraph.analysis.motion import value_of

TURN = np.linspace(0, 2 * np.pi, 25)


def assert_rigid(motion):
    """Each link's rotation takes its points from where they are drawn to where they are."""
    drawn = mg.pose(motion.model).points
    for link, (first, *others) in motion.model.links.items():
        rotation = motion.rotations[link]
        assert abs(rotation @ rotation.swapaxes(1, 2) - np.eye(3)).max() < 1e-11
        for point in others:
            assert (
                abs(motion.points[point] - motion.points[first] - rotation @ (drawn[point] - drawn[first])[0]).max()
                < 1e-9
            )


@pytest.mark.parametrize(
    "name", ["hookes_joint", "spherical_four_bar", "rssr", "bennett", "double_wishbone", "delta_robot"]
)
def test_every_link_stays_rigid(name):
    assert_rigid(mg.sweep(mg.load(name), 40))


def test_a_hookes_joint_has_its_closed_form_to_any_order():
    motion, cosine = mg.solve(mg.load("hookes_joint"), 2 * TURN), np.cos(np.radians(30))
    turned = motion.inputs
    assert np.allclose(
        motion.angles["output"], np.unwrap(np.arctan2(np.sin(turned), cosine * np.cos(turned))), atol=1e-12
    )
    # The ratio is cos β / (1 − sin²β cos²θ) = 1 + 2·Σ kⁿ cos 2nθ, with k = tan²(β/2).
    n, rates = np.arange(1, 40)[:, None], mg.coefficients(motion, 6).angles["output"]
    for order, found in enumerate(rates):
        terms = 2 * np.tan(np.radians(15)) ** (2 * n) * (2.0 * n) ** order * np.cos(2 * n * turned + order * np.pi / 2)
        assert np.allclose(found, terms.sum(axis=0) + (order == 0), atol=1e-8)


def test_bennetts_linkage_moves_by_rank_and_keeps_the_ratio_of_its_half_angles():
    model = mg.load("bennett")
    found, motion = mg.check(model), mg.sweep(model, 50)
    assert (found.mobility, found.counted_mobility, found.redundant, len(found.loops)) == (1, -2, 3, 1)
    a, b, c, d = (motion.points[point] for point in "ABCD")

    def half_tangent(corner, one, other):
        one, other = ((end - corner) / np.linalg.norm(end - corner, axis=1)[:, None] for end in (one, other))
        return np.linalg.norm(one + other, axis=1) / np.linalg.norm(one - other, axis=1)

    product = half_tangent(a, b, d) * half_tangent(b, a, c)
    assert motion.closed and np.ptp(product) < 1e-9


def test_bennetts_linkage_moves_from_typed_numbers():
    model, turn = mg.load("bennett"), Rotation.from_rotvec([0.3, 0.5, 0.2]).as_matrix()
    axes = {"A": (6, -2, -15), "B": (0, 2, 3), "C": (-6, 2, -15), "D": (0, -2, 3)}
    tables = {
        "links": model.links,
        "points": {name: (10 * turn @ at[0]).round(2) for name, at in mg.pose(model).points.items()},
        "axes": {name: (turn @ axis / np.linalg.norm(axis)).round(4) for name, axis in axes.items()},
        "inputs": [{"link": "crank"}],
    }
    motion = mg.solve(mg.Model(**tables), TURN)
    assert motion.ok.all() and "rounded" in motion.notes[0]
    assert abs(motion.points["P"] - 10 * mg.solve(model, TURN).points["P"] @ turn.T).max() < 0.1
    with pytest.raises(mg.InputError, match="degrees of freedom"):
        mg.pose(mg.Model(**tables, tolerance=0))


@pytest.mark.parametrize(
    "name",
    ["drag_link", "slider_crank", "geared_five_bar", "quick_return", "scotch_yoke", "stephenson_triad", "cylinder_arm",
     "planetary_train", "rack_and_pinion", "five_bar_robot"],
)  # fmt: skip
def test_a_planar_model_with_three_coordinates_moves_as_it_does_in_the_plane(name):
    planar, random = mg.load(name), np.random.default_rng(0)
    spatial = lifted(planar)
    moves = np.cumsum(random.uniform(-0.1, 0.25, (12, len(planar.inputs))), axis=0)
    flat, solid = (mg.solve(model, mg.pose(model).inputs.reshape(1, -1) + moves) for model in (planar, spatial))
    assert flat.ok.any() and (flat.ok == solid.ok).all() and mg.check(spatial).mobility == len(planar.inputs)
    flat, solid, start = flat[flat.ok], solid[flat.ok], mg.pose(planar)
    for point, path in flat.points.items():
        assert np.allclose(solid.points[point], np.c_[path, 0 * path[:, 0]], atol=1e-9)
    for link, angles in flat.angles.items():
        assert np.allclose(solid.angles[link], angles - start.angles[link], atol=1e-10)
        assert np.allclose(solid.rotations[link] @ start.rotations[link], flat.rotations[link], atol=1e-10)


def test_a_change_point_in_space_is_passed_straight():
    points = {"O2": (0, 0), "O4": (3, 0), "A": (0.6, 0.8), "B": (3.6, 0.8)}
    links = {"ground": ["O2", "O4"], "crank": ["O2", "A"], "coupler": ["A", "B"], "rocker": ["O4", "B"]}
    model = lifted(mg.Model(links=links, points=points, inputs=[{"link": "crank"}]))
    assert mg.events(model, circuit=0).kinds == ("change-point",) * 2
    assert np.allclose(mg.solve(model, TURN).angles["rocker"], TURN, atol=1e-9)


def test_a_double_wishbone_meets_its_reference():
    rows = {key: np.array([row[key] for row in SUSPENSION["rows"]]) for key in SUSPENSION["rows"][0]}
    motion = mg.solve(double_wishbone(), np.c_[rows["axle_outboard"][:, 2], rows["trackrod_inboard"][:, 1]])
    axle, kingpin = "axle_inboard-axle_outboard", "lower_wishbone_outboard-upper_wishbone_outboard"
    angles = {
        "camber": (f"{axle}.yz", -1),
        "roadwheel_angle": (f"{axle}.yx", 1),
        "caster": (f"{kingpin}.zx", -1),
        "kpi": (f"{kingpin}.zy", -1),
    }
    assert np.allclose(motion.points["trackrod_outboard"], rows["trackrod_outboard"], rtol=0, atol=1e-5)
    for key, (name, sign) in angles.items():
        assert np.allclose(sign * np.degrees(value_of(motion, name)), rows[key], rtol=0, atol=1e-5)
        if (rate := rows.get(f"deriv_{key}_wrt_hub_z")) is not None:
            assert np.allclose(sign * np.degrees(mg.jacobian(motion, name)[:, 0, 0]), rate, rtol=0, atol=1e-7)


def test_a_struts_idle_spin_is_no_freedom():
    inputs = [[280, 180], [350, 230]]
    slotted, cylindrical = (mg.solve(macpherson(as_slot), inputs) for as_slot in (True, False))
    assert slotted.ok.all() and cylindrical.ok.all() and mg.check(cylindrical.model).mobility == 2
    assert np.allclose(slotted.points["axle_inboard"], cylindrical.points["axle_inboard"], atol=1e-9)


def test_a_leg_of_two_parts_between_balls_moves_as_a_cylinder_does():
    points = mg.load("rssr").to_dict()["points"] | {"G": [100, 30, -90], "H": [70, 70, -20]}
    links = {"ground": ["O4", "G"], "rocker": ["O4", "B"], "barrel": ["G", "H"], "piston": ["B"]}
    tables = {
        "parameters": {"rocker": 70},
        "points": {p: points[p] for p in ("O4", "B", "G", "H")},
        "axes": {"O4": (1, 0, 0)},
    }
    lengths = np.linspace(150, 180, 4)
    ram = mg.Model(
        links={"ground": ["O4", "G"], "rocker": ["O4", "B", "H"]}, inputs=[{"between": ["G", "B"]}], **tables
    )
    for turns in (False, True):
        slider = {"link": "piston", "point": "B", "along": ["G", "H"], "turns": turns}
        motion = mg.solve(mg.Model(links=links, sliders=[slider], inputs=[{"joint": "piston"}], **tables), lengths)
        assert motion.ok.all() and np.allclose(motion.points["B"], mg.solve(ram, lengths).points["B"], atol=1e-9)


def test_a_screw_traces_a_helix():
    model = mg.Model(
        links={"ground": ["A", "B"], "nut": ["N", "P"]},
        points={"A": (1, 1, 0), "B": (1, 1, 5), "N": (1, 1, 2), "P": (4, 1, 2)},
        sliders=[{"link": "nut", "point": "N", "along": ["A", "B"], "lead": 4 * np.pi}],
        inputs=[{"link": "nut"}],
    )
    motion = mg.solve(model, 3 * TURN)
    path, axis = mg.curvature(motion, "P"), mg.screw_axes(motion)["ground", "nut"]
    assert np.allclose(motion.points["P"], np.c_[1 + 3 * np.cos(3 * TURN), 1 + 3 * np.sin(3 * TURN), 2 + 6 * TURN])
    assert np.allclose(path.radius, 13 / 3) and np.allclose(path.torsion, 2 / 13)
    assert np.allclose(axis.pitch, 2) and np.allclose(axis.direction, [0, 0, 1]) and np.allclose(axis.point[:, :2], 1)


def test_a_point_keeps_to_a_plane():
    """A swash plate, tilted by the angle whose tangent is a half, lifts a follower that is 2 from its shaft."""
    model = mg.Model(
        links={"ground": ["O", "G", "H"], "plate": ["O", "U", "V"], "follower": ["F"]},
        points={"O": (0, 0, 0), "U": (2, 0, 1), "V": (1, 3, 0.5), "G": (2, 0, 0), "H": (2, 0, 4), "F": (2, 0, 1)},
        axes={"O": (0, 0, 1)},
        sliders=[{"link": "follower", "point": "F", "along": ["G", "H"]}],
        slots=[{"point": "F", "along": ["O", "U", "V"]}],
        inputs=[{"link": "plate"}],
    )
    assert np.allclose(mg.solve(model, TURN).travels["follower"], np.cos(TURN), atol=1e-12)


def test_a_bevel_differential_turns_its_cage_at_the_mean_speed():
    model = mg.Model(
        links={
            "ground": ["C"],
            "cage": ["C", "L", "R", "S"],
            "left": ["L", "P"],
            "right": ["R", "Q"],
            "spider": ["S", "T"],
        },
        points={
            "C": (0, 0, 0),
            "L": (-1, 0, 0),
            "R": (1, 0, 0),
            "S": (0, 1, 0),
            "P": (-1, 1, 0),
            "Q": (1, 1, 0),
            "T": (1, 1, 0),
        },
        axes={"C": (1, 0, 0), "L": (1, 0, 0), "R": (1, 0, 0), "S": (0, 1, 0)},
        gears=[{"links": ["left", "spider"], "ratio": 2}, {"links": ["spider", "right"], "ratio": -0.5}],
        inputs=[{"link": "left"}, {"link": "right"}],
    )
    motion = mg.solve(model, [[7.0, 1.0], [-2.0, 3.0]])
    assert np.allclose(motion.angles["cage"], [4.0, 0.5]) and np.allclose(motion.angles["spider against cage"], [6, -5])


def test_a_hinge_turns_about_its_points_as_its_link_lists_them():
    def tip(order):
        points = {"A": (0, 0, 0), "B": (0, 0, 1), "P": (1, 0, 0)}
        model = mg.Model(links={"ground": ["A", "B"], "door": [*order, "P"]}, points=points, inputs=[{"link": "door"}])
        return mg.pose(model, np.pi / 2).points["P"][0]

    assert np.allclose(tip("AB"), [0, 1, 0]) and np.allclose(tip("BA"), [0, -1, 0])


@pytest.mark.parametrize("change", [{"off": 20}, {"up": -1}])
def test_parameters_that_would_change_a_joint_give_no_pose(change):
    door = mg.Model(
        parameters={"off": 0, "up": 1},
        links={"ground": ["O", "Z", "W"], "door": ["O", "Z", "W", "A"], "flap": ["A", "B"]},
        points={"O": [0, 0, 0], "Z": [0, 0, 1000], "W": ["off", 0, 500], "A": [100, 0, 0], "B": [200, 0, 0]},
        axes={"A": [0, 0, "up"]},
        inputs=[{"link": "door"}, {"link": "flap"}],
    )
    assert mg.solve(door, [[0.3, 0.5]]).ok.all()
    assert not mg.solve(door, [[0.3, 0.5]], change).ok.any()


def test_a_ball_has_no_gimbal_lock():
    """A link on a ball is turned right over, about a skew axis, by a crank."""
    model = mg.Model(
        links={
            "ground": ["O", "K"],
            "crank": ["K", "A", "B"],
            "rod": ["A", "C"],
            "stay": ["B", "D"],
            "tie": ["A", "D"],
            "top": ["O", "C", "D"],
        },
        points={"O": (0, 0, 0), "K": (1, 1, 1), "A": (3, 0, 1), "B": (0, 3, 2), "C": (1, -2, 0), "D": (-1, 1, 3)},
        axes={"K": (1, 1, 1)},
        inputs=[{"link": "crank"}],
    )
    motion = mg.sweep(model, 24)
    assert motion.closed and np.allclose(motion.rotations["top"], motion.rotations["crank"], atol=1e-10)


def test_links_in_their_own_frames_move_as_drawn_ones_do():
    drawn = mg.load("spherical_four_bar")
    at = {name: path[0] for name, path in mg.pose(drawn).points.items()}
    turns = dict(zip(drawn.links, [np.eye(3), *Rotation.random(3, np.random.default_rng(0)).as_matrix()]))
    frames = {link: {p: turns[link] @ at[p] for p in points} for link, points in drawn.links.items()}
    model = mg.Model(links=frames, points={"B": at["B"], "C": (3, 7, 5)}, inputs=[{"link": "crank"}])
    own, expected = (mg.solve(each, [0.0, 0.4, 0.9]) for each in (model, drawn))
    assert own.ok.all() and np.allclose(own.points["P"], expected.points["P"], atol=1e-9)
    assert np.allclose(own.rotations["coupler"] @ turns["coupler"], expected.rotations["coupler"], atol=1e-9)


def test_lengths_win_over_a_rough_drawing():
    motion = mg.sweep(changed("rssr", lengths={"A-B": 125, "O2-A": 28}), 12)
    assert np.allclose(value_of(motion, "A-B"), 125) and np.allclose(value_of(motion, "O2-A"), 28)


def test_limits_dead_centres_and_paths_of_an_rssr():
    model = mg.load("rssr")
    limits = mg.events(model, "rocker", circuit=0)
    reversed_ = mg.events(changed("rssr", inputs=[{"link": "rocker"}]), "crank", circuit=0)
    assert limits.kinds == ("limit",) * 2 and reversed_.kinds == ("dead-centre",) * 2
    assert np.allclose(np.sort(limits.poses.angles["rocker"]), np.sort(reversed_.poses.inputs), atol=1e-10)
    a, b = limits.poses.points["A"], limits.poses.points["B"]
    assert np.allclose((np.cross([0, 0, 1], a) * (b - a)).sum(axis=1), 0, atol=1e-7)  # the rod is square to A's path
    stopped = mg.curvature(limits.poses, "B")
    assert (
        np.allclose(stopped.radius, 70)
        and np.allclose(stopped.centre, [40, 110, -20])
        and np.allclose(stopped.torsion, 0)
    )

    motion = mg.solve(model, TURN)
    rod, way = motion.points["B"] - motion.points["A"], np.cross([1, 0, 0], motion.points["B"] - [40, 110, -20])
    sines = abs((rod * way).sum(axis=1)) / (70 * np.linalg.norm(rod, axis=1))
    assert np.allclose(np.sin(mg.transmission_angles(motion)["rocker"]), sines)


def test_screw_axes_give_the_velocities_of_points():
    motion = mg.solve(mg.load("bennett"), TURN)
    axis, velocity = mg.screw_axes(motion)["ground", "coupler"], mg.coefficients(motion).points["P"][0]
    expected = np.cross(axis.direction, motion.points["P"] - axis.point) + axis.pitch[:, None] * axis.direction
    spin = np.linalg.norm(mg.jacobian(motion, "coupler.rotation")[..., 0], axis=1)
    assert np.allclose(velocity, spin[:, None] * expected, atol=1e-9)


def test_an_arms_jacobian_is_that_of_its_axes():
    motion = mg.pose(model := arm(0), [0.3, 1, -0.5, 0.7, 2, 1])
    axes = np.array([motion.rotations[f"link_{k}"][0] @ model.to_dict()["axes"][f"J{k}"] for k in range(1, 7)])
    axes /= np.linalg.norm(axes, axis=1)[:, None]
    arms = np.array([motion.points["P"][0] - motion.points[f"J{k}"][0] for k in range(1, 7)])
    assert np.allclose(mg.jacobian(motion, ["P", "link_6.rotation"])[0], np.c_[np.cross(axes, arms), axes].T)


def test_a_workspace_is_a_shell_with_its_singular_poses_on_the_outside_or_the_axis():
    model = mg.Model(
        links={"ground": ["A"], "turret": ["A", "B"], "upper": ["B", "C"], "lower": ["C", "P"]},
        points={"A": (0, 0, 0), "B": (0, 0, 0), "C": (2, 0, 0), "P": (2, 0, 1)},
        axes={"A": (0, 0, 1), "B": (0, 1, 0), "C": (0, 1, 0)},
        inputs=[
            {"link": "turret"},
            {"link": "upper", "relative_to": "turret"},
            {"link": "lower", "relative_to": "upper"},
        ],
    )
    found = mg.workspace(model, "P", 70)
    radii = np.linalg.norm(np.meshgrid(found.z, found.y, found.x, indexing="ij"), axis=0)
    assert (found.solutions > 0).tolist() == ((radii > 1) & (radii < 3)).tolist()
    places = found.serial[0].points["P"]
    misses = [abs(np.linalg.norm(places, axis=1) - reach) for reach in (1, 3)] + [np.hypot(*places[:, :2].T)]
    assert np.min(misses, axis=0).max() < 1e-6 and not found.parallel


def test_the_command_line_gives_rotations_and_screw_axes():
    (pose,) = document("pose", "rssr", "--at", "90", "--order", "2")["poses"]
    assert np.allclose(pose["rotations"]["crank"], [[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    assert np.allclose(pose["points"]["A"], [0, 30, 0]) and "instant_centres" not in pose
    assert pose["screw_axes"][0]["direction"] == pytest.approx([0, 0, 1]) and pose["curvature"]["A"]["torsion"] == 0


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"points": {"O2": [0, 0], "A": [1, 0, 0]}}, "O2: this point has two coordinates, but .*A has three"),
        ({"axes": {"O2": [0, 0, 0], "O4": [1, 0, 0]}}, "O2: the axis has no length"),
        ({"axes": {"O2": [0, 0, 1]}}, "leaves rocker free|has no place|freedom"),
        ({"inputs": [{"link": "coupler"}]}, "coupler has no hinge to ground"),
        ({"points": {"O2": [0, 0, 0], "O4": [1, 1, 1], "A": [1, 0, 0]}}, "B has no place"),
        ({"phases": [{"drive": "crank"}]}, "phases are for planar models only"),
        ({"masses": {"crank": {"mass": 1, "centre": "A", "inertia": [[1, 2, 0], [0, 1, 0], [0, 0, 1]]}}}, "symmetric"),
    ],
)
def test_bad_input_is_explained(tables, words):
    with pytest.raises(mg.InputError, match=words):
        mg.pose(changed("rssr", links=mg.load("rssr").links | {"rocker": ["O4", "B"]}, **tables))


@pytest.mark.parametrize(
    "job",
    [
        lambda model: mg.instant_centres(mg.pose(model)),
        lambda model: mg.centrodes(mg.pose(model), "coupler"),
        lambda model: mg.layers(model),
        lambda model: mg.export(model, "parts.dxf"),
        lambda model: mg.synth.Task(model, [{"crank": 10}]),
        lambda model: mg.synth.cognates(model),
        lambda model: mg.fit(np.eye(3), model, regions={"ground": [(0, 0), (1, 1)]}),
    ],
)
def test_a_planar_job_refuses_a_spatial_model(job):
    with pytest.raises(mg.InputError, match="planar models only"):
        job(mg.load("rssr"))
