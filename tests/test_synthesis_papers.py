"""The worked examples of Starns, Shirkhodaie and Gadad, and what the papers leave open."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from mechanisms import apart, assert_meets, cross, first_points, reference, z
from numpy.testing import assert_allclose

import mechgraph as mg

TASKS = Path(__file__).parent.parent / "examples" / "tasks"
FIVE, STARNS, GADAD = map(reference, ("five_point_path", "continuation", "seven_link"))


def vectors(design, *pairs):
    at = first_points(design)
    return [at[head] - at[tail] for tail, head in (pair.split("-") for pair in pairs)]


def test_five_points_give_every_real_four_bar():
    designs = mg.synth.path(FIVE["points"], pivots=FIVE["pivots"])
    assert (len(designs), designs.roots.regular, designs.complete) == (20, 36, True)
    for solution in FIVE["solutions"]:
        (design,) = (d for d in designs if abs(first_points(d)["A"] - z(solution["A"])) < 1e-7)
        assert abs(first_points(design)["B"] - z(solution["B"])) < 1e-7
        assert ("circuit" not in design.defects) == solution["one_circuit"]
        assert_meets(design, FIVE["points"])
    defective = [bool(design.defects) for design in designs]
    assert defective == sorted(defective)


def seven_point_four_bar(example):
    points, known = np.vstack([[0, 0], example["delta"]]), example["seven_point_four_bar"]
    pivots = -np.add([known["Z1"], known["Z4"]], [known["Z2"], known["Z3"]]).round(2)
    start = min(mg.synth.path(points[:5], pivots=pivots), key=lambda d: abs(first_points(d)["B"] + z(known["Z3"])))
    (design,) = mg.synth.extend(start, points[5:], hold={"B-P": known["Z3"]})
    assert_allclose(vectors(design, "O1-A", "A-P", "B-P", "O2-B"), z([known[f"Z{k}"] for k in "1234"]), atol=1e-8)
    turns = np.degrees(design.poses.angles["coupler"] - design.poses.angles["coupler"][0])
    assert apart(turns[1:], known["coupler_turns"]).max() < 1e-7
    return design


def test_continuation_to_seven_points_where_the_first_five_are_in_line():
    seven_point_four_bar(STARNS["example_2"])


def test_the_geared_cognate_is_followed_through_the_ratios_to_the_rack_limit():
    example = STARNS["example_1"]
    (five_bar,) = mg.synth.cognates(seven_point_four_bar(example), geared=True, number=1)
    family = mg.synth.follow(five_bar, "ratio", -0.5, 2)
    for member in example["five_bar_family"]:
        (design,) = family.at(member["GR"])
        assert_allclose(vectors(design, "O1-A", "A-P", "B-P", "O2-B"), z([member[f"Z{k}"] for k in "1234"]), atol=1e-8)
        crank = np.degrees(design.poses.angles["crank"])
        assert_allclose(crank[1:] - crank[0], member["phi"], atol=1e-7)
    assert "rack limit" in " ".join(family.notes)
    assert abs(z(family.vectors["O2-B"])).max() > 100
    assert_meets(family.at(-0.37)[0], np.vstack([[0, 0], example["delta"]]))
    with pytest.raises(mg.NoSolutionError, match="links are infinite"):
        family.at(0)


def test_the_triad_has_seventeen_roots():
    designs = mg.synth.solve(mg.synth.load_task(TASKS / "triad.toml"))
    assert (designs.roots.regular, len(designs), designs.complete) == (17, 7, True)
    found = np.array([vectors(design, "O1-A", "A-C", "C-P") for design in designs])
    for triad in STARNS["example_3"]["triads"]:
        assert abs(found - z([triad["Z1"], triad["Z2"], triad["A"]])).max(axis=1).min() < 1e-4
    assert max(design.errors.max() for design in designs) < 1e-10


def test_moving_gears_on_the_crank():
    example = STARNS["example_3"]
    points, pin = np.vstack([[0, 0], example["delta"]]), -np.array(example["B"])
    designs = mg.synth.geared_triad(points, pin - example["Z4"], pin, -example["GR"], gears="crank", starts=200)
    assert designs.method == "many starts"
    for design in designs:
        assert_meets(design, points)
        turns = {link: angles - angles[0] for link, angles in design.poses.angles.items()}
        assert_allclose(turns["coupler"] - turns["link"], -example["GR"] * (turns["crank"] - turns["link"]), atol=1e-9)


def test_nine_points_give_all_the_triples_and_the_four_bar_that_they_came_from():
    poses = mg.solve(mg.load("crank_rocker"), np.array([0, 0.7, 1.3, 2.1, 2.9, 3.6, 4.3, 5.1, 5.7]))
    designs = mg.synth.path(poses.points["P"])
    assert (designs.roots.regular, designs.complete, len(designs) % 3) == (1442, True, 0)
    pins = [[ways[0].model.to_dict()["points"][pin] for pin in "AB"] for ways in designs._choices]  # checking is slow
    wanted = np.sort_complex(z([poses.points[pin][0] for pin in "AB"]))
    assert abs(np.sort_complex(z(pins)) - wanted).max(axis=1).min() < 1e-6


def tangent(case):
    choices = {"pattern": case["pattern"], "ratio": -case["GR"], "phase": np.radians(case["psi"])}
    return mg.synth.tangent_line(case["curve"], case["x"], np.radians(case["theta2"]), **choices)


@pytest.mark.parametrize("case", reference("tangent_line")["designs"], ids=lambda case: case["pattern"])
def test_tangent_line_tables(case):
    if not case.get("loop_two"):
        reason = f"no real solution.*{case['loop_one']['Xm']:.9g}" if "loop_one" in case else "singular"
        with pytest.raises(mg.NoSolutionError, match=reason):
            tangent(case)
        return
    designs, one = tangent(case), case["loop_one"]
    assert len(designs) == len(case["loop_two"])
    for two in case["loop_two"]:
        design = min(designs, key=lambda design: abs(design.values["c"] - two["c"]))
        found = [design.values[name] for name in ("M.x", "M.y", "a", "b", "f", "Q.x", "Q.y", "c", "d", "alpha")]
        known = [one["Xm"], one["Ym"], abs(one["a"]), abs(one["b"]), one["f"], *two.values()]
        assert_allclose(found, known, atol=1e-7)
        assert design.errors.max() < 1e-10


PATTERNS = ["P" + "P".join(cuts) + "P" for cuts in product(("", "-"), repeat=4)]


@pytest.mark.parametrize(("kind", "patterns"), [(1, ["PP-P-PP"]), (2, PATTERNS[::3]), (3, ["PPP-P-P"])])
def test_every_pattern_touches_the_curve_to_its_order(kind, patterns):
    """The tangent to eˣ with the slope m meets the y axis at m − m·ln m. A miss shrinks as a power of the step."""
    for pattern in patterns:
        counts = [len(group) for group in pattern.split("-")]
        x, inputs = np.linspace(-1, 0.6, len(counts)), np.radians(np.linspace(40, 100, len(counts)))
        for ratio in (-2, 3, -0.5, 2, -3, 0.5):
            choice = {"ratio": ratio, "crank": 0.7} if kind == 1 else {"ratio": ratio, "phase": 0.9}
            try:
                designs = mg.synth.tangent_line(
                    "exp(x)", x, inputs, pattern=pattern, kind=kind, input_rates=(1.7, 0.3, -0.2, 0.1), **choice
                )
                break
            except mg.NoSolutionError:
                designs = None
        design = designs[0]
        assert design.errors.max() < 1e-7, pattern
        line = z(design.poses.points["F"] - design.poses.points["E"])
        assert_allclose(line.imag / line.real, np.exp(x), rtol=1e-9)
        assert abs(cross(line, x + 1j * np.exp(x) - z(design.poses.points["E"]))).max() < 1e-9

        near = mg.solve(design.model, inputs[0] + np.array([0.004, 0.002]))
        start, line = z(near.points["E"]), z(near.points["F"] - near.points["E"])
        slope = line.imag / line.real
        misses = abs(start.imag - slope * start.real - slope * (1 - np.log(slope)))
        assert misses[1] < 1e-12 or misses[0] / misses[1] > 0.7 * 2 ** counts[0], pattern


def turns(**degrees):
    return {link: np.radians(angle) for link, angle in degrees.items()}


START = {"O1-A": GADAD["given"]["Z2"], "O2-C": GADAD["given"]["Z6"], "E-D": GADAD["given"]["Z8"]}
FIRST = turns(first_crank=32, first_rod=-18, plate=9, middle_rod=-32, second_rod=8)
SECOND = turns(second_crank=83, second_rod=-37, middle_rod=-33)
NAMES = {
    "Z1": "O1-O2",
    "Z3": "A-B",
    "Z4": "O2-B",
    "Z5": "C-B",
    "Z7": "D-C",
    "Z9": "O3-E",
    "Z10": "O2-O3",
    "Z11": "O2-E",
}


@pytest.mark.parametrize("case", ["function_generation", "motion_generation_phase_one"])
def test_the_seven_link_examples(case):
    known, is_function = GADAD[case], case == "function_generation"
    start, first = (START | {"O2-B": known["Z4"]}, FIRST) if is_function else (START, FIRST | {"B": known["delta1"]})
    (design,) = mg.synth.seven_link(start, first, SECOND)
    for name in known.keys() & NAMES:
        assert abs(vectors(design, NAMES[name])[0] - z(known[name])) < 1e-8
    one, two = (phase.motion for phase in mg.phases(design.model).values())
    assert_allclose(one.points["B"][-1] - one.points["B"][0], known["delta1"], atol=1e-8)
    assert np.degrees(two.angles["middle_rod"][-1] - two.angles["middle_rod"][0]) == pytest.approx(-33)


def test_the_printed_displacement_is_refused_with_both_lengths():
    second = turns(second_crank=83, second_rod=-37) | {"D": GADAD["motion_generation_phase_two"]["delta2"]}
    with pytest.raises(mg.NoSolutionError, match=r"C stands still.*23\.1058.*21\.8793"):
        mg.synth.seven_link(START, FIRST | {"B": (-7.31, -1.081)}, second)
