"""Every circuit and its branches, and the parameters at which an input turns fully."""

import numpy as np
import pytest
from mechanisms import apart, butterfly, changed, cross, five_bar, four_bar, reference, z
from numpy.testing import assert_allclose
from second_opinion import assert_circuits_hold_every_assembly, loop_vectors

import mechgraph as mg


@pytest.mark.parametrize("name", ["8.1.1", "8.13.2"])
def test_eight_link_inversions(name):
    assert_circuits_hold_every_assembly(mg.atlas(8)[name].model(seed=8))


def test_a_tiny_circuit_of_a_double_butterfly():
    """At a dead centre the crank's tip is on the edge of where the other links let it go. A short crank that only
    just reaches over that edge, from outside, rocks through a sliver.
    """

    def drawn_as(pose, **moved):
        return mg.Model.from_dict(model.to_dict() | {"points": {p: at[0] for p, at in pose.points.items()} | moved})

    model = butterfly("link3", seed=8)
    pivot, tip = model.links["link3"]
    dead = next(event.pose for event in mg.events(model) if event.kind == "dead-centre")
    vectors = loop_vectors(drawn_as(dead))
    slopes = 1j * np.delete(vectors, [0, 2], axis=1)
    x, y = np.split(np.linalg.svd(np.vstack([slopes.real, slopes.imag]))[0][:, -1], 2)
    force = (x + 1j * y) @ (vectors[:, 2] / z(dead.points[tip] - dead.points[pivot])).real
    pivots = z(dead.points[tip]) + np.array([0.01, -0.01]) * force / abs(force) * np.exp(1e-4j)
    narrow = min(
        (drawn_as(dead, **{pivot: [p.real, p.imag]}) for p in pivots),
        key=lambda m: np.ptp(mg.circuits(m)[0].input_range),
    )
    width = np.ptp(mg.circuits(narrow)[0].input_range)
    assert width < 1e-3

    # Start on another circuit, so that the small one has to be found.
    circuits = assert_circuits_hold_every_assembly(drawn_as(mg.pose(narrow, circuit=1)), turns=(2.0, 4.0))
    assert circuits.roots.lost == 0
    assert_allclose(min(np.ptp(circuit.input_range) for circuit in circuits), width, rtol=1e-4)


def test_which_assembly_lies_on_which_branch():
    model = four_bar(3, 2.5, 1, 3.2, start=70)  # a Grashof double rocker
    circuits = mg.circuits(model)
    ends = np.arccos((9 + 2.5**2 - np.array([2.2, 4.2]) ** 2) / 15)
    assert [len(circuit.branches) for circuit in circuits] == [2, 2]
    assert_allclose(circuits[0].branches, [ends, ends])
    assert apart(np.degrees(circuits[1].input_range), np.degrees(-ends[::-1])).max() < 1e-9
    assert np.array(circuits.locate(mg.assemblies(model))).tolist() == [[0, 0], [0, 1]]
    assert circuits.locate(mg.assemblies(model, -1.2))[0].tolist() == [1, 1]


def test_picking_a_circuit():
    model = mg.load("eight_link")
    circuits = mg.circuits(model)
    for number, circuit in enumerate(circuits):
        motion = mg.sweep(model, 20, circuit=number)
        assert_allclose(motion.inputs[0], 0, atol=1e-12)
        for poses in (motion, mg.solve(model, [0.1], circuit=number), mg.assemblies(model, circuit=number)):
            assert (circuits.locate(poses)[0] == number).all()
        assert len(mg.assemblies(model, circuit=number)) == len(circuit.branches)
        assert set(mg.events(model, circuit=number).circuit) == {number}
    assert mg.sweep(four_bar(3, 2.5, 1, 3.2, start=70), circuit=1).points["A"][:, 1].max() < 0
    with pytest.raises(mg.InputError, match="from 0 to 7"):
        mg.sweep(model, circuit=8)


def test_too_many_circuits_are_not_searched_for():
    legs = {f"{part}{k}": [end, f"B{k}"] for k in range(13) for part, end in (("rod", "A"), ("rocker", "O4"))}
    points = {"O2": [0, 0], "O4": [4, 0], "A": [1, 0]} | {f"B{k}": [3, 3 + k / 10] for k in range(13)}
    circuits = mg.circuits(
        changed("crank_rocker", links={"ground": ["O2", "O4"], "crank": ["O2", "A"]} | legs, points=points, lengths={})
    )
    assert (len(circuits), circuits.complete) == (1, False)
    assert "8,192 ways" in circuits.notes[0]


def real_roots(function):
    """Of a trigonometric polynomial of degree 8, which is one of degree 16 in tan(θ/2). In degrees."""
    coefficients = np.fft.fft(function(2 * np.pi * np.arange(32) / 32)) / 32
    assert abs(coefficients[9:24]).max() < 1e-12 * abs(coefficients).max()
    coefficients = np.roll(coefficients, 8)[:17]
    roots = np.roots(np.where(abs(coefficients) > 1e-13 * abs(coefficients).max(), coefficients, 0)[::-1])
    return np.degrees(np.angle(roots[abs(abs(roots) - 1) < 1e-6]))


@pytest.mark.parametrize("case", reference("geared_five_bar_events")["table_1"][:6], ids=lambda case: str(case["r"]))
def test_events_are_the_real_roots_of_vadaszs_polynomials(case):
    r1, r2, r3, r4, r5 = case["r"]

    def path(arm):
        """B from the output's pivot, and its velocity."""
        a, planet = r2 * np.exp(1j * arm), r3 * np.exp(1j * (2 * arm + np.radians(case["alpha"])))
        return a + planet - r1, 1j * (a + 2 * planet)

    def limits(arm):
        """With e the output's direction, the loop closes if b·e = first, and the output stands if b′·e = second."""
        b, velocity = path(arm)
        first, second = (abs(b) ** 2 + r5**2 - r4**2) / (2 * r5), (b.conj() * velocity).real / r5
        return abs(first * velocity - second * b) ** 2 - cross(b, velocity) ** 2

    def dead_centres(arm):
        return (abs(path(arm)[0]) ** 2 - (r4 + r5) ** 2) * (abs(path(arm)[0]) ** 2 - (r4 - r5) ** 2)

    events = mg.events(five_bar(case["r"], 2, case["alpha"]), "output")
    for kind, polynomial in (("limit", limits), ("dead-centre", dead_centres)):
        ours, roots = np.degrees(events.poses.inputs[np.equal(events.kinds, kind)]), real_roots(polynomial)
        assert len(ours) == len(roots)
        assert all(apart(ours, root).min() < 1e-4 for root in roots)  # a double root has half the digits


def test_full_rotation_is_grashofs_criterion():
    found = mg.full_rotation(mg.load("crank_rocker"), "ground", 0.1, 8, samples=12)
    assert_allclose(found.ranges, [(0.1, 0.5), (1.5, 5.5)], atol=1e-8)


def test_a_range_far_narrower_than_the_grid():
    """A crank of 1 with a rocker of 1.001 needs a coupler within 0.001 of the ground's length."""
    found = mg.full_rotation(four_bar(4, 1, 4, 1.001, start=60), "coupler", 1, 9.1, samples=12)
    assert_allclose(found.ranges, [(3.999, 4.001)], atol=1e-8)
