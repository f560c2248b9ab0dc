"""A few of the random mechanisms. `benchmarks/run.py robustness` takes ten thousand."""

import pytest
from random_mechanisms import check, drawn, model_of

import mechgraph as mg


@pytest.mark.parametrize(
    ("kind", "special"),
    [
        ("crank_rocker", [7, 71]),
        ("quick_return", [15, 31, 247]),
        ("geared_five_bar", [23, 71]),
        pytest.param("stephenson_triad", [7, 15, 63], marks=pytest.mark.slow),
    ],
)
def test_results_do_not_depend_on_place_size_names_or_order(kind, special):
    outcomes = {check(kind, seed) for seed in [*range(12), *special]}
    assert {"regular", "singular"} <= outcomes


def test_a_tight_turn_is_no_change_point():
    found = mg.events(model_of(*drawn("6.1.1", 162)), "link6", circuit=0)
    assert found.poses.ok.all() and "change-point" not in found.kinds
