"""Four-bars for motion, path and function. Positions taken from a mechanism must give that mechanism back."""

import numpy as np
import pytest
from mechanisms import apart, assert_meets, changed, elbow, first_points, four_bar, z
from numpy.testing import assert_allclose

import mechgraph as mg


def pairs(points):
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def random_positions(seed, count=5):
    """A crank-rocker in closed form: its joints in the first position, its path, and three links' angles."""
    random = np.random.default_rng(seed)
    crank, coupler, rocker = random.uniform([0.6, 3, 2.5], [1.4, 4, 3.5])
    turns = random.uniform(0, 6) + np.cumsum(random.uniform(0.5, 1.2, count))
    a = crank * np.exp(1j * turns)
    b = elbow(a, 4, coupler, rocker)
    path = a + (b - a) * complex(*random.uniform(0.2, 1, 2))
    return {"O1": 0, "O2": 4, "A": a[0], "B": b[0]}, pairs(path), turns, np.angle(b - a), np.angle(b - 4)


def find(designs, joints):
    def gap(design):
        at = first_points(design)
        swapped = {"O1": at["O2"], "O2": at["O1"], "A": at["B"], "B": at["A"]}
        return min(max(abs(way[name] - joints[name]) for name in joints) for way in (at, swapped))

    design = min(designs, key=gap)
    assert gap(design) < 1e-6
    return design


@pytest.mark.parametrize("seed", range(3))
def test_round_trips(seed):
    joints, points, crank, coupler, rocker = random_positions(seed)
    for designs in (
        mg.synth.motion(points, coupler),
        mg.synth.path(points, inputs=crank),
        mg.synth.path(points, pivots=[(0, 0), (4, 0)]),
    ):
        design = find(designs, joints)
        assert designs.complete
        assert (design.defects, design.turns_fully) == ((), True)
        for design in designs:
            assert_meets(design, points)
    design = find(mg.synth.function(crank, rocker, pivots=[(0, 0), (4, 0)]), joints)
    assert apart(np.degrees(mg.solve(design.model, crank).angles["rocker"]), np.degrees(rocker)).max() < 1e-7


def test_free_choices_are_made_or_searched():
    joints, points, crank, coupler, rocker = random_positions(7, 4)
    chosen = mg.synth.motion(points, coupler, pins=pairs([joints["A"], joints["B"]]))
    find(chosen, joints)
    for designs in (mg.synth.motion(points, coupler), mg.synth.path(points, inputs=crank)):
        assert not designs.complete and not designs[0].defects
        assert_meets(designs[0], points)
        assert designs[0].link_ratio < 10
    design = mg.synth.function(crank, rocker)[0]
    assert apart(np.degrees(mg.solve(design.model, crank).angles["rocker"]), np.degrees(rocker)).max() < 1e-7


def test_the_burmester_curves_hold_dyads_and_pass_through_the_known_ones():
    joints, points, _, coupler, _ = random_positions(1, 4)
    found = mg.synth.dyads(points, coupler)
    cranks = np.equal(found.kinds, "crank")
    pins = z(points) + np.outer(z(found.pins[cranks]) - z(points[0]), np.exp(1j * (coupler - coupler[0])))
    radii = abs(pins - z(found.pivots[cranks])[:, None])
    assert len(radii) > 100
    assert (np.ptp(radii, axis=1) < 1e-8).all()
    assert abs(z(mg.synth.dyads(points, coupler, pivot=(4, 0)).pins[0]) - joints["B"]) < 1e-7


def test_a_root_at_infinity_is_a_slider_and_in_the_inversion_a_swivel():
    a = np.exp(1j * np.array([1, 1.5, 2.3, 3.4, 4.4]))
    b = a.real + np.sqrt(9 - (a.imag - 0.4) ** 2) + 0.4j
    path, angles = a + (b - a) * (0.4 + 0.5j), np.angle(b - a)
    found = mg.synth.dyads(pairs(path), angles)
    assert_allclose(z(found.pins[found.kinds.index("slider")]), b[0], atol=1e-7)
    assert "swivel" in mg.synth.dyads(pairs(-path * np.exp(-1j * angles)), -angles).kinds
    designs = [design for design in mg.synth.motion(pairs(path), angles) if "slider" in design.model.links]
    assert len(designs) == len(found.kinds) - 1
    for design in designs:
        assert_meets(design, pairs(path))


@pytest.mark.parametrize("turns", [np.array([0.1, 0.4, 0.8, 1.1, 1.5]), np.radians([5, 15, 25, 38, 50])])
def test_cardan_motion_has_endless_sliders(turns):
    points = pairs(np.exp(1j * turns) + np.exp(-1j * turns) * (0.5 + 0.5j))
    designs = mg.synth.motion(points, -turns)
    assert not designs.complete
    assert_meets(designs[0], points)


@pytest.mark.parametrize(
    ("points", "pivots"),
    [
        ([(-2, 0), (-1, 0.7), (0, 1), (1, 0.7), (2, 0)], [(-1, -2), (1, -2)]),
        (
            [
                (-0.94659, -0.29928),
                (-0.96653, -0.25631),
                (-1.00032, -0.17933),
                (-1.01847, -0.13531),
                (-1.03484, -0.09362),
            ],
            [(0, 0), (0.59, 0)],
        ),
    ],
)
def test_symmetric_and_short_paths_give_only_true_designs(points, pivots):
    for design in mg.synth.path(points, pivots=pivots):
        assert_meets(design, np.array(points))


def test_freudenstein_with_chebyshev_spacing():
    (design,) = mg.synth.freudenstein("log10(x)", (1, 2), np.radians([30, 90]), np.radians([60, 120]))

    def errors(x):
        rocker = mg.solve(design.model, np.radians(30 + 60 * (x - 1))).angles["rocker"]
        return (np.degrees(rocker) - 60) / 60 * np.log10(2) - np.log10(x)

    assert abs(errors(1.5 + np.array([-1, 0, 1]) * np.sqrt(3) / 4)).max() < 1e-12
    assert design.structural_error == pytest.approx(abs(errors(np.linspace(1, 2, 300))).max(), rel=1e-3)
    finer = mg.synth.freudenstein(np.log10, (1, 2), np.radians([30, 90]), np.radians([60, 120]), count=5)
    assert finer[0].structural_error < design.structural_error / 10


@pytest.mark.parametrize("geared", [False, True])
def test_cognates_draw_the_same_curve(geared):
    model = four_bar(4, 1, 3.5, 3, tip=(1.2, 2))
    designs = mg.synth.cognates(model, geared=geared)
    assert len(designs) == 3
    pivots = {np.round(first_points(design)[pivot], 9) for design in designs for pivot in ("O1", "O2")}
    assert pivots == {0, 4, np.round(4 * (1.2 + 2j) / 3.5, 9)}
    for design in designs:
        assert_meets(design, mg.sweep(model, 7).points["P"])


def test_each_defect_is_named():
    def check(model, poses):
        return mg.synth.solve(mg.synth.Task(model, [{"P": point} for point in poses]))[0]

    model, rocking = four_bar(4, 1, 3.5, 3), four_bar(4, 3, 2, 2.5)
    points = mg.solve(model, np.array([0.0, 1, 2, 3])).points["P"]
    sound = check(model, points)
    assert (sound.defects, sound.turns_fully, sound.link_ratio) == ((), True, pytest.approx(4))
    assert sound.transmission_angle == pytest.approx(np.arccos((3.5**2 + 3**2 - 3**2) / (2 * 3.5 * 3)), abs=1e-6)
    assert check(model, points[[0, 2, 1, 3]]).defects == ("order",)
    assert check(model, [*points[:2], mg.pose(model, 2, circuit=1).points["P"][0]]).defects == ("circuit",)
    assert check(model, [*points[:2], points[2] + 0.1]).defects == ("error",)
    assert check(rocking, mg.sweep(rocking, 8).points["P"][[0, 1, 4]]).defects == ("branch",)


POINTS, ANGLES = random_positions(0, 10)[1:4:2]


@pytest.mark.parametrize(
    ("call", "error", "reason"),
    [
        (lambda: mg.synth.motion(POINTS[:6], ANGLES[:6]), mg.InputError, "over-determined by 1.*mechgraph fit"),
        (lambda: mg.synth.path(POINTS), mg.InputError, "over-determined by 1.*mechgraph fit"),
        (lambda: mg.synth.path(POINTS[:6], pivots=[(0, 0), (4, 0)]), mg.InputError, "leave the pivots free"),
        (lambda: mg.synth.motion(POINTS[[0, 1, 0]], ANGLES[[0, 1, 0]]), mg.InputError, "1 and 3 are the same"),
        (lambda: mg.synth.motion(POINTS[:1], ANGLES[:1]), mg.InputError, "only one position"),
        (lambda: mg.synth.motion(POINTS[:3], [0, 1, np.nan]), mg.InputError, "NaN"),
        (lambda: mg.synth.motion(POINTS[:5], np.zeros(5)), mg.NoSolutionError, "does not turn"),
        (lambda: mg.synth.motion(pairs(np.exp(1j * ANGLES[:4])), ANGLES[:4]), mg.NoSolutionError, "about one point"),
        (lambda: mg.synth.cognates(changed("slider_crank"), point="A"), mg.InputError, "four pins"),
        (lambda: mg.synth.freudenstein("log(x)", (-1, 1), (0, 1), (0, 1)), mg.InputError, "no finite value"),
        (
            lambda: mg.synth.tangent_line("x**2", [0, 1], [0, 1], pattern="PP-PP"),
            mg.InputError,
            "under-determined by 1",
        ),
    ],
)
def test_a_bad_task_gets_the_reason(call, error, reason):
    with pytest.raises(error, match=reason):
        call()


def test_five_poses_may_have_no_real_dyad():
    random, counts = np.random.default_rng(0), {}
    for _ in range(40):
        task = random.normal(size=(5, 2)), random.uniform(-3, 3, 5)
        counts[len(mg.synth.dyads(*task).kinds)] = task
    assert counts.keys() == {0, 2, 4}
    with pytest.raises(mg.NoSolutionError, match="no real solution"):
        mg.synth.motion(*counts[0])
