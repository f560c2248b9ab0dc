"""Variable topology."""

import jax
import numpy as np
import pytest
from mechanisms import assert_rigid, changed, elbow, four_bar, z
from numpy.testing import assert_allclose

import mechgraph as mg


def with_phases(model, *phases):
    return mg.Model.from_dict(model.to_dict() | {"phases": phases})


def turned(motion, link):
    return np.degrees(motion.angles[link][-1] - motion.angles[link][0])


def test_gadads_seven_link_meets_its_task():
    first, second = (phase.motion for phase in mg.phases(mg.load("seven_link")).values())
    links = ("first_crank", "first_rod", "plate", "middle_rod", "second_rod", "second_crank")
    assert_allclose([turned(first, link) for link in links], [32, -18, 9, -32, 8, 0], atol=1e-8)
    assert_allclose([turned(second, link) for link in links], [0, 0, 0, -33, -37, 83], atol=1e-8)
    assert_allclose(first.points["B"][-1] - first.points["B"][0], [-7.438022378915, -1.090964821262], atol=1e-9)
    assert_allclose(second.points["D"][-1] - second.points["D"][0], [-0.142223898967, -13.124006327367], atol=1e-9)
    assert_allclose(second.points["D"][0], first.points["D"][-1], atol=1e-11)
    assert_allclose(np.diff(second.inputs, axis=0), [[0, np.radians(83) / 89]] * 89, atol=1e-12)
    assert first.ok.all() and second.ok.all()


def test_check_names_each_phases_chain():
    first, second = mg.check(mg.load("seven_link")).phases
    assert (first.chain, first.loops, first.rigid) == ("Watt II six-bar", 2, (("ground", "second_crank"),))
    assert (second.chain, second.loops) == ("four-bar", 1)
    assert second.rigid == (("ground", "first_crank", "first_rod", "plate"),)


def test_every_analysis_works_in_a_phase():
    model = mg.load("seven_link")
    motion = mg.phases(model, 5)["II"].motion
    plain = mg.solve(model, motion.inputs)
    expected = mg.coefficients(plain, 2, wrt="second_crank").points["D"]
    assert_allclose(mg.coefficients(motion, 2).points["D"], expected, atol=1e-9)
    assert_allclose(mg.rates(motion, 2.0).points["D"][0], 2 * expected[0], atol=1e-9)
    assert_allclose(mg.curvature(motion, "D").centre, motion.points["C"], atol=1e-8)
    assert_allclose(mg.instant_centres(motion)["ground", "middle_rod"].point, motion.points["C"], atol=1e-8)
    assert_allclose(mg.transmission_angles(motion)["middle_rod"], mg.transmission_angles(plain)["middle_rod"])
    assert (mg.velocity_ratio(motion, "plate") == 0).all()


def test_a_locked_pin_a_limit_and_a_stop():
    close, trip = mg.phases(mg.load("circuit_breaker")).values()
    assert_allclose(np.ptp(close.motion.angles["lower"] - close.motion.angles["upper"]), 0, atol=1e-12)
    assert_allclose(close.motion.travels["contact"][-1], np.hypot(12, 2) + np.hypot(12, 39) - 20)
    assert close.events.kinds == ("limit",)
    assert_allclose(trip.motion.angles["handle"], -np.pi / 2)
    assert_allclose(trip.motion.travels["contact"][-1], 21)
    assert_rigid(trip.motion)


def test_to_a_dead_centre_and_back():
    model = with_phases(four_bar(4, 3, 2, 2.5), {"drive": "crank", "until": "dead-centre"}, {"drive": "crank", "to": 0})
    out, back = (phase.motion for phase in mg.phases(model).values())
    assert_allclose(out.inputs[-1], np.arccos((25 - 4.5**2) / 24), rtol=0, atol=1e-12)
    assert_allclose(back.points["B"][-1], out.points["B"][0], atol=1e-11)


def test_links_left_at_a_dead_centre_do_not_stop_the_next_phase():
    document = mg.load("seven_link").to_dict()
    document["points"] |= {"O2": [0, 0], "O1": [-4, 0], "A": [-1, 0], "B": [-1.5, 2], "C": [0.2, 0.1]}
    document["points"] |= {"D": [3, 3], "E": [5, 1], "O3": [5, 0]}
    model = with_phases(
        mg.Model.from_dict(document),
        {"drive": "first_crank", "until": "dead-centre"},
        {"drive": "second_crank", "by": 400},
    )
    second = mg.phases(model)["phase 2"].motion
    c, e = z(second.points["C"]), z(second.points["E"])
    assert second.ok.all()
    assert_allclose(z(second.points["D"]), elbow(c, e, abs(2.8 + 2.9j), 8**0.5), atol=1e-10)


def test_through_a_change_point_and_over_many_turns():
    phases = {"drive": "crank", "until": "change-point"}, {"drive": "crank", "by": 1000}
    first, second = mg.phases(with_phases(four_bar(4, 2, 4, 2, start=60, hint=(5, 2)), *phases)).values()
    assert_allclose(np.degrees([first.motion.inputs[-1], second.motion.inputs[-1]]), [180, 1180])
    assert_allclose(second.motion.angles["coupler"], 0, atol=1e-9)


def test_gradients_across_phases(float64):
    document = mg.load("seven_link").to_dict()
    model = changed("seven_link", parameters=document["parameters"] | {"rod": 23.0}, lengths={"C-D": "rod"})

    def height(parameters):
        motion = mg.phases(model, 10, parameters)["II"].motion
        return motion.points["D"][-1, 1], motion.ok

    given, differentiated = model.parameters, jax.value_and_grad(height, has_aux=True)
    (value, ok), gradient = differentiated(given)
    (_, jammed_ok), jammed_gradient = differentiated(given | {"phi": 360.0})
    assert (ok.sum(), jammed_ok.sum()) == (10, 0)
    assert_allclose(value, height(None)[0])
    for name, at in given.items():
        slope = (height({name: at + 1e-5})[0] - height({name: at - 1e-5})[0]) / 2e-5
        assert_allclose(gradient[name], slope, rtol=1e-6)
        assert np.isfinite(jammed_gradient[name])


@pytest.mark.parametrize(
    ("phase", "error", "message"),
    [
        (
            {"drive": "first_crank", "by": 360},
            mg.NoSolutionError,
            "phase 'x': it jams at a dead centre, where first_crank =",
        ),
        ({"drive": "first_crank", "by": 5, "lock": []}, mg.InputError, "phase 'x': it leaves .*second_crank.* loose"),
        ({"drive": "first_crank", "by": 5, "lock": ["O2", "O3"]}, mg.NoSolutionError, "phase 'x': it jams"),
        ({"drive": "first_crank", "by": 5, "lock": ["O1", "O3"]}, mg.NoSolutionError, "phase 'x': it jams"),
        ({"drive": "plate", "by": 5}, mg.InputError, "x: plate is not an input"),
        ({"drive": "first_crank", "until": "dead center"}, mg.InputError, "Did you mean 'dead-centre'"),
        ({"drive": "first_crank", "by": 5, "lock": ["O33"]}, mg.InputError, "Did you mean 'O3'"),
        ({"drive": "first_crank"}, mg.InputError, "by, to and until"),
    ],
)
def test_a_phase_that_cannot_run_is_named_with_the_reason(phase, error, message):
    with pytest.raises(error, match=message):
        mg.phases(with_phases(mg.load("seven_link"), phase | {"name": "x"}))


def test_a_phase_that_never_ends():
    with pytest.raises(mg.NoSolutionError, match="never ends"):
        mg.phases(with_phases(four_bar(4, 1, 3.5, 3), {"drive": "crank", "until": "dead-centre"}))
