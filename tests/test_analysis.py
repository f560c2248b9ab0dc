"""Coefficients, rates, curvature, instant centres and transmission, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from mechanisms import changed, cross, elbow, four_bar, two_cranks, z
from numpy.testing import assert_allclose

import mechgraph as mg


def derivatives(function, at, order):
    found = []
    for _ in range(order):
        function = jax.jacfwd(function)
        found.append(jax.jit(jax.vmap(function))(jnp.asarray(at)))
    return np.array(found)


def test_four_bar_to_fourth_order(float64):
    def pin(angle):
        b = elbow(jnp.exp(1j * angle), 4, 3.5, 3)
        return jnp.array([b.real, b.imag, jnp.angle(b - 4)])

    motion = mg.sweep(four_bar(4, 1, 3.5, 3), 9)
    found, exact = mg.coefficients(motion, 4), derivatives(pin, motion.inputs, 4)
    assert_allclose(found.points["B"], exact[..., :2], atol=1e-11)
    assert_allclose(found.angles["rocker"], exact[..., 2], atol=1e-11)


def test_a_slider_on_a_moving_guide_to_fourth_order(float64):
    def lever(angle):
        a = 2j + jnp.exp(1j * angle)
        return jnp.array([abs(a), jnp.angle(a)])

    motion = mg.sweep(mg.load("quick_return"), 9)
    found, exact = mg.coefficients(motion, 4), derivatives(lever, motion.inputs, 4)
    assert_allclose(found.travels["block"], exact[..., 0], atol=1e-10)
    assert_allclose(found.angles["lever"], exact[..., 1], atol=1e-10)


@pytest.mark.parametrize("name", ["eight_link", "geared_five_bar_floating", "cylinder_arm", "rack_and_pinion"])
def test_each_order_is_the_slope_of_the_one_before(name):
    model, step = mg.load(name), 1e-5
    motion = mg.solve(model, mg.pose(model).inputs[0] + 0.1 + np.array([-step, 0, step]))
    for point, found in mg.coefficients(motion, 5).points.items():
        lower = np.concatenate([motion.points[point][None], found[:-1]])
        assert_allclose((lower[:, 2] - lower[:, 0]) / (2 * step), found[:, 1], rtol=1e-6, atol=1e-7)


def test_with_respect_to_another_coordinate():
    """The crank's angle as a function of the piston's travel x is arccos((x² − 8) / 2x)."""
    motion = mg.solve(mg.load("slider_crank"), [0.7, 2.0])
    x = motion.travels["piston"]
    cosine, slope, bend = (x**2 - 8) / (2 * x), 0.5 + 4 / x**2, -8 / x**3
    sine = np.sqrt(1 - cosine**2)
    found = mg.coefficients(motion, 2, wrt="piston")
    assert_allclose(found.angles["crank"], [-slope / sine, -bend / sine - slope**2 * cosine / sine**3])
    assert_allclose(found.travels["piston"], [[1, 1], [0, 0]], atol=1e-12)


@pytest.mark.parametrize("offset", [0.0, 1e-9, 1e-5, -3e-4, 2e-3, 0.03])
def test_coefficients_hold_through_a_change_point(float64, offset):
    """In an antiparallelogram, tan(rocker / 2) = −(ground + crank) / (ground − crank) · tan(crank / 2)."""
    motion = mg.solve(four_bar(4, 1, 4, 1, start=90, hint=(3.5, -0.9)), [offset])
    exact = derivatives(lambda angle: 2 * jnp.arctan(-5 / 3 * jnp.tan(angle / 2)), [offset], 4)
    found = mg.coefficients(motion, 4).angles["rocker"]
    assert_allclose(found, exact, atol=1e-8)


def test_at_a_dead_centre_only_what_is_unbounded_is_infinite():
    pose = next(event.pose for event in mg.events(four_bar(4, 3, 2, 2.5)) if event.kind == "dead-centre")
    found = mg.coefficients(pose, 2)
    assert np.isinf(found.angles["rocker"]).all()
    assert np.isinf(found.points["B"]).all()
    assert_allclose(z(found.points["A"])[:, 0], z(pose.points["A"]) * [1j, -1])
    assert_allclose(mg.coefficients(pose, wrt="rocker").angles["crank"], 0, atol=1e-10)
    assert_allclose(mg.instant_centres(pose)["ground", "coupler"].point, pose.points["A"], atol=1e-10)
    assert np.isinf(mg.velocity_ratio(pose, "rocker")[0])
    assert mg.mechanical_advantage(pose, "rocker")[0] == 0
    assert_allclose(mg.transmission_angles(pose)["rocker"], 0, atol=1e-9)


def test_rates_with_several_inputs(float64):
    start, speed, acceleration, jerk = np.array([[2.0, 1.0], [3.0, -1.0], [0.5, 2.0], [-4.0, 1.0]])

    def tip(t):
        left, right = start + speed * t + acceleration * t**2 / 2 + jerk * t**3 / 6
        p = elbow(jnp.exp(1j * left), 2 + jnp.exp(1j * right), 2.5, 2.5)
        return jnp.array([p.real, p.imag])

    found = mg.rates(mg.solve(two_cranks(), start), speed, acceleration, jerk)
    assert_allclose(found.points["P"], derivatives(tip, [0.0], 3))


def test_rates_of_a_scotch_yoke():
    motion = mg.sweep(mg.load("scotch_yoke"), 5)
    cosine, sine = np.cos(motion.inputs), np.sin(motion.inputs)
    expected = [-10 * sine, -100 * cosine - 3 * sine, 1000 * sine - 90 * cosine]
    assert_allclose(mg.rates(motion, 10, 3).travels["yoke"], expected, atol=1e-10)


def trammel():
    """P runs on an ellipse with half-axes 3 and 1."""
    return mg.Model(
        links={"ground": ["O", "X", "Y"], "bar": ["B", "A", "P"]},
        points={"O": [0, 0], "X": [1, 0], "Y": [0, 1], "B": [0, -1.2], "A": [1.6, 0], "P": [2.4, 0.6]},
        slots=[{"point": "A", "along": ["O", "X"]}, {"point": "B", "along": ["O", "Y"]}],
        inputs=[{"link": "bar", "start": 0}],
    )


def test_curvature_of_an_ellipse_and_of_a_line():
    motion = mg.sweep(trammel(), 12)
    cosine, sine = np.cos(motion.inputs), np.sin(motion.inputs)
    path, line = mg.curvature(motion, "P"), mg.curvature(motion, "A")
    assert_allclose(path.radius, (9 * sine**2 + cosine**2) ** 1.5 / 3)
    assert_allclose(path.centre, np.c_[8 / 3 * cosine**3, -8 * sine**3], atol=1e-11)
    assert_allclose(z(path.normal), 1j * z(path.tangent))
    assert np.isinf(line.radius).all()
    assert_allclose(abs(line.normal), [[0, 1]] * 12, atol=1e-12)


def test_centrodes_of_a_trammel_are_cardan_circles():
    fixed, moving = mg.centrodes(mg.sweep(trammel(), 12), "bar")
    assert_allclose(abs(z(fixed)), 2)
    assert_allclose(abs(z(moving) - 1), 1)


def test_an_inflection_and_the_sign_of_the_radius():
    """e^{it} + e^{2it}/2.5 has no curvature where 1 + 8/2.5² + (6/2.5)·cos t = 0."""
    model = mg.load("geared_five_bar").with_parameters(r3=0.4, alpha=0, r4=4)
    turn = np.arccos(-(1 + 8 * 0.16) / 2.4)
    radius = mg.curvature(mg.solve(model, turn + np.array([-0.01, 0, 0.01])), "B").radius
    assert radius[0] > 0 > radius[2]
    assert np.isinf(radius[1])


def test_a_point_that_stops_and_retraces_keeps_its_curvature():
    """At the crank's limit the whole eight-link beyond it stands still. Driven from link5 it does not."""
    model = mg.load("eight_link")
    limit = mg.events(model, "link5")[0].pose
    other = mg.pose(changed("eight_link", inputs=[{"link": "link5"}]), limit.angles["link5"])
    assert_allclose(mg.curvature(limit, "J").centre, mg.curvature(other, "J").centre, atol=1e-6)
    assert_allclose(mg.curvature(limit, "D").centre, limit.points["E"], atol=1e-12)


def test_instant_centres_of_a_four_bar():
    motion = mg.solve(four_bar(4, 1, 3.5, 3), [0.5, 2.0, 4.0])
    a, b = z(motion.points["A"]), z(motion.points["B"])
    centres = mg.instant_centres(motion)
    assert_allclose(z(centres["ground", "coupler"].point), a * cross(4, b - 4) / cross(a, b - 4))
    assert_allclose(z(centres["crank", "rocker"].point), a - (b - a) * a.imag / (b - a).imag, atol=1e-12)


def test_centres_at_infinity():
    parallelogram = mg.solve(four_bar(4, 2, 4, 2, start=60, hint=(5, 2)), [1.0, np.pi])
    centre = mg.instant_centres(parallelogram)["ground", "coupler"]
    assert np.isinf(centre.point).all()
    assert_allclose(cross(z(centre.direction), np.exp(1j * parallelogram.inputs)), 0, atol=1e-9)
    at_rest = mg.instant_centres(mg.pose(mg.load("slider_crank"), 0.0))["ground", "piston"]
    assert_allclose(abs(at_rest.direction), [[0, 1]], atol=1e-12)


def test_transmission_of_dyads():
    motion = mg.sweep(four_bar(4, 1, 3.5, 3), 10)
    a, b = z(motion.points["A"]), z(motion.points["B"])
    ratio = cross(a, b - a) / cross(b - 4, b - a)
    assert_allclose(np.sin(mg.transmission_angles(motion)["rocker"]), abs(cross(b - a, b - 4)) / (3.5 * 3))
    assert_allclose(mg.velocity_ratio(motion, "rocker"), ratio)
    assert_allclose(mg.mechanical_advantage(motion, "rocker"), 1 / ratio)
    slider = mg.sweep(mg.load("slider_crank"), 10)
    assert_allclose(mg.transmission_angles(slider)["piston"], np.pi / 2 - abs(slider.angles["rod"]))


def test_transmission_in_a_triad():
    """With only `left` loaded, the force at C passes through the crossing of the two other bars."""
    motion = mg.sweep(mg.load("stephenson_triad"), 6)
    a, b, c, d, e, f = (z(motion.points[name]) for name in "ABCDEF")
    force = a + (b - a) * cross(f - a, d - f) / cross(b - a, d - f) - c
    assert_allclose(np.sin(mg.transmission_angles(motion)["left"]), abs(cross(force, c - e)) / abs(force * (c - e)))
