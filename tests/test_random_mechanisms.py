"""A few of the random mechanisms. `benchmarks/run.py robustness` takes ten thousand."""

import pytest
from random_mechanisms import check


@pytest.mark.parametrize(
    ("kind", "special"),
    [
        ("crank_rocker", [7, 71]),
        ("quick_return", [15, 31]),
        ("geared_five_bar", [23, 71]),
        ("stephenson_triad", [7, 15, 63]),
    ],
)
def test_results_do_not_depend_on_place_size_names_or_order(kind, special):
    outcomes = {check(kind, seed) for seed in [*range(12), *special]}
    assert {"regular", "singular"} <= outcomes
