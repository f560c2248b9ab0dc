"""The chains and their inversions."""

import networkx as nx
import pytest
from mechanisms import changed

import mechgraph as mg
from mechgraph.structure.atlas import recognise


@pytest.mark.parametrize(("links", "chains", "inversions"), [(4, 1, 1), (6, 2, 5), (8, 16, 71), (10, 230, 1834)])
def test_counts(links, chains, inversions):
    entries = mg.atlas(links).values()
    assert (len({entry.chain for entry in entries}), len(entries)) == (chains, inversions)


def test_every_eight_link_is_recognised_however_it_is_numbered():
    for entry in mg.atlas(8).values():
        graph = nx.Graph((3 * a % 8 + 10, 3 * b % 8 + 10) for a, b in reversed(entry.joints))
        assert recognise(graph, 10) == entry


@pytest.mark.parametrize(
    ("model", "chain"),
    [
        (mg.load("watt_six_bar"), "Watt II six-bar"),
        (changed("watt_six_bar", ground="coupler", inputs=[{"link": "crank"}]), "Watt I six-bar"),
        (mg.load("stephenson_triad"), "Stephenson III six-bar"),
        (mg.load("cylinder_arm"), "four-bar"),
        (mg.load("geared_five_bar"), "five-link chain with gears"),
    ],
)
def test_check_names_the_chain(model, chain):
    assert mg.check(model).chain == chain


def test_an_entry_starts_a_model_that_moves():
    entry = mg.atlas(6)["6.1.3"]
    assert mg.check(entry.model()).chain == entry.title == "Stephenson II six-bar"
    assert mg.sweep(entry.model()).closed
