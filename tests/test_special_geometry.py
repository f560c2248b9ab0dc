"""Equal lengths and coincident points, where a solver's usual assumptions fail."""

import numpy as np
import pytest
from mechanisms import cross, z
from numpy.testing import assert_allclose

import mechgraph as mg


def triad(*points, **tables):
    """Drawn on a grid of whole numbers, which makes kites and parallelograms."""
    links = {"ground": "OQS", "crank": "OA", "rod": "AB", "plate": "BCD", "left": "QC", "right": "SD"}
    links = {name: list(letters) for name, letters in links.items()}
    return mg.Model(links=links, points=dict(zip("OQSABCD", points)), inputs=[{"link": "crank"}], **tables)


def test_a_circuit_on_which_a_kite_rests():
    """QCDS is a kite, so the plate can swing about D's pivot while `left` stands still."""
    model = triad([3, 3], [2, 1], [3, 0], [0, 0], [1, 0], [3, 2], [1, 1])
    circuits = mg.circuits(model)
    assert circuits.complete
    assert (circuits.locate(mg.assemblies(model))[0] >= 0).all()
    assert min(np.ptp(mg.sweep(model, 9, circuit=k).angles["left"]) for k in range(len(circuits))) < 1e-9


def test_picking_a_circuit_that_crosses_the_start():
    model = triad([2, 0], [0, 3], [3, 3], [1, 2], [3, 0], [2, 3], [1, 3])
    circuits = mg.circuits(model)
    assert len(circuits) > 1
    for number in range(len(circuits)):
        assert (circuits.locate(mg.sweep(model, 7, circuit=number)[1:])[0] == number).all()


def test_two_change_points_close_together():
    """QCDS is a parallelogram, which has a change point wherever it lies flat."""
    events = mg.events(triad([2, 3], [2, 0], [1, 0], [0, 1], [3, 1], [1, 2], [0, 2]), "right")
    assert events.poses.ok.all()
    assert not events.notes
    for cycle in events.cycles:
        assert sum(event.kind == "limit" and event.circuit == cycle.circuit for event in events) % 2 == 0
    flat = events.poses[np.equal(events.kinds, "change-point")]
    assert_allclose(cross(z(flat.points["D"] - flat.points["S"]), 1), 0, atol=1e-10)


def test_parameters_that_move_the_drawing_through_a_dead_centre():
    model = triad([0, 0], [4, -2], [6.5, -2], [0.5, 0], [4, "height"], [4, 1.5], [6, 2], parameters={"height": 3})
    for height in (-40, -4, 5):
        assert_allclose(mg.solve(model, 0.0, {"height": height}).points["B"], [[4, height]])


def test_a_cylinder_stops_at_no_length():
    model = mg.Model(
        links={"ground": ["O", "Q"], "arm": ["O", "A"]},
        points={"O": [0, 0], "Q": [2, 0], "A": [0, 2]},
        inputs=[{"between": ["Q", "A"]}],
    )
    motion = mg.sweep(model)
    assert not motion.closed
    assert motion.inputs.min() > 0
    assert_allclose(mg.circuits(model)[0].input_range, [0, 4], atol=1e-6)
    assert mg.solve(model, [1.0, -1.0]).ok.tolist() == [True, False]
    with pytest.raises(mg.InputError, match="no cylinder's length"):
        mg.pose(model, -1.0)


def test_a_platform_that_can_circle_on_equal_legs():
    corners = [[0, 0], [4, 0], [1, 3]]
    model = mg.Model(
        links={"ground": dict(zip("ABC", corners)), "platform": dict(zip("DEF", corners))},
        inputs=[{"between": list(leg), "start": 1.5} for leg in ("AD", "BE", "CF")],
        points={"D": [1, -1], "E": [4, 1.5]},
    )
    found = mg.assemblies(model)
    assert not found.complete
    assert "curve of roots" in found.notes[0]


def test_an_angle_too_far_to_follow():
    assert not mg.solve(mg.load("crank_rocker"), 1e10).ok[0]
    with pytest.raises(mg.InputError, match="10,000 turns"):
        mg.pose(mg.load("crank_rocker"), 1e10)
