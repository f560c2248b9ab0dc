"""Limits, dead centres and change points, with stroke and time ratio."""

import numpy as np
import pytest
from mechanisms import apart, changed, four_bar
from numpy.testing import assert_allclose

import mechgraph as mg


def angle_opposite(side, a, b):
    return np.arccos((a * a + b * b - side * side) / (2 * a * b))


def inputs_at(events, kind):
    return np.degrees(events.poses.inputs[np.equal(events.kinds, kind)])


def test_crank_rocker():
    events = mg.events(four_bar(4, 1, 3.5, 3), "rocker")
    stretched, folded = angle_opposite(3, 4, 4.5), np.pi + angle_opposite(3, 4, 2.5)
    assert (events.kinds, events.circuit, events.complete) == (("limit",) * 4, (0, 0, 1, 1), True)
    assert_allclose(events.poses.inputs[:2], [stretched, folded], rtol=0, atol=1e-12)
    for cycle in events.cycles:
        assert cycle.turns_fully
        assert_allclose(cycle.stroke, angle_opposite(4.5, 4, 3) - angle_opposite(2.5, 4, 3))
        assert_allclose(cycle.time_ratio, (folded - stretched) / (2 * np.pi - folded + stretched))


def test_quick_return_and_drag_link():
    assert_allclose(mg.events(mg.load("quick_return"), "ram").cycles[0][-2:], [4, 2])
    cycle = mg.events(mg.load("drag_link")).cycles[0]
    assert (cycle.turns_fully, cycle.stroke, cycle.time_ratio) == (True, None, None)


@pytest.mark.parametrize(("name", "output"), [("geared_five_bar", "output"), ("stephenson_triad", "right")])
def test_swapping_input_and_output_swaps_the_events(name, output):
    model = mg.load(name)
    swapped = changed(name, inputs=[{"link": output}], points={p: at[0] for p, at in mg.pose(model).points.items()})
    forward, backward = mg.events(model, output), mg.events(swapped, model.inputs[0])
    assert len(forward) == len(backward) > 0
    for event in forward:
        gaps = [
            apart(np.degrees(event.pose.angles[link]), np.degrees(backward.poses.angles[link])) for link in model.links
        ]
        match = np.max(gaps, axis=0).argmin()
        assert np.max(gaps, axis=0)[match] < 1e-8
        assert {event.kind, backward.kinds[match]} == {"limit", "dead-centre"}


@pytest.mark.parametrize(("lengths", "expected"), [((4, 2, 4, 2), [0, 0, 180, 180]), ((4, 1, 3, 2), [180, 180])])
def test_change_points(lengths, expected):
    events = mg.events(four_bar(*lengths, start=60, hint=(5, 2)), "rocker")
    assert "dead-centre" not in events.kinds
    assert_allclose(np.sort(apart(inputs_at(events, "change-point"), 0)), expected, rtol=0, atol=1e-8)
    assert events.poses.ok.all()


@pytest.mark.parametrize("slack", [1e-2, 1e-5, 1e-8])
def test_a_tiny_circuit_is_found(slack):
    """The links are only just long enough to close, so the crank rocks through a sliver about 0°."""
    events = mg.events(four_bar(6, 1, 2, 3 + slack))
    assert len(events.cycles) == 1
    end = 2 * np.arcsin(np.sqrt((10 * slack + slack**2) / 24))
    assert_allclose(np.sort(inputs_at(events, "dead-centre")), np.degrees([-end, end]), rtol=0, atol=1e-8)
    assert events.kinds.count("limit") == 2


@pytest.mark.parametrize("slack", [1e-3, 1e-7])
def test_two_dead_centres_close_together(slack):
    events = mg.events(four_bar(4, 1, 3, 2 - slack))
    assert not events.cycles[0].turns_fully
    assert_allclose(
        apart(inputs_at(events, "dead-centre"), 180),
        np.degrees(2 * np.arcsin(np.sqrt((10 * slack - slack**2) / 16))),
        rtol=0,
        atol=1e-8,
    )


def test_a_limit_of_higher_order():
    """A second yoke that is at its own limit when the first is: x = cos(θ) − cos(2θ)/4 is flat to third order at 0."""
    model = mg.Model(
        links={
            "ground": {"O": [0, 0], "T": [1, 0]},
            "arm": {"O": [0, 0], "A": [1, 0]},
            "planet": {"A": [0, 0], "P": [-0.25, 0]},
            "yoke": {"Y": [0, 0], "U": [0, 1]},
        },
        gears=[{"links": ["ground", "planet"], "ratio": -1}],
        sliders=[{"link": "yoke", "point": "Y", "along": ["O", "T"]}],
        slots=[{"point": "P", "along": ["Y", "U"]}],
        inputs=[{"link": "arm", "start": 10}],
    )
    events = mg.events(model, "yoke")
    assert (events.kinds, events.order) == (("limit", "limit"), (2, 4))
    assert_allclose(inputs_at(events, "limit"), [180, 360], rtol=0, atol=1e-8)


def test_an_output_that_never_moves_has_no_events():
    events = mg.events(four_bar(4, 2, 4, 2, start=60, hint=(5, 2)), "coupler")
    assert {event.kind for event in events if event.circuit == 0} == {"change-point"}
    assert events.cycles[0].stroke == pytest.approx(0, abs=1e-12)
