"""A few of the random mechanisms. `benchmarks/run.py robustness` takes ten thousand."""

import pytest
from random_mechanisms import NEARLY_SPECIAL, check, check_any_driver, drawn, model_of

import mechgraph as mg


@pytest.mark.parametrize(
    ("kind", "special"),
    [
        ("crank_rocker", [7, 71]),
        ("quick_return", [15, 31, 247]),
        ("geared_five_bar", [23, 71]),
        ("stephenson_triad", [7, 15, 63]),
    ],
)
def test_results_do_not_depend_on_place_size_names_or_order(kind, special):
    outcomes = {check(kind, seed) for seed in [*range(8), *special]}
    assert {"regular", "singular"} <= outcomes


@pytest.mark.parametrize("shape", NEARLY_SPECIAL)
def test_the_circuits_do_not_depend_on_which_link_drives(shape):
    assert max(check_any_driver(shape, seed) for seed in range(4)) > 1


def test_a_narrow_circuit_is_found():
    """The crank's pin passes 0.01 from the rocker's pivot, and the rocker then swings half a turn within a degree."""
    links = {"ground": "OQS", "crank": "OA", "coupler": "AB", "rocker": "QB", "rod": "BC", "out": "SC"}
    at = {"O": 0j, "Q": 1 + 0j, "S": 1 + 3j, "A": 0.127265 + 1.00195j, "B": 1.986103 + 1.74j, "C": 1.039375 + 3.030816j}
    for driver in ("crank", "rocker"):
        tables = {"links": {name: list(points) for name, points in links.items()}, "inputs": [{"link": driver}]}
        found = mg.circuits(model_of(tables, at))
        assert (len(found), found.complete) == (4, True)


def test_a_tight_turn_is_no_change_point():
    found = mg.events(model_of(*drawn("6.1.1", 162)), "link6", circuit=0)
    assert found.poses.ok.all() and "change-point" not in found.kinds
