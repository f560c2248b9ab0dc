"""What `check` says, and what it says when a mechanism cannot work."""

import pytest
from mechanisms import changed, four_bar, three_cranks, two_cranks

import mechgraph as mg


@pytest.mark.parametrize(
    ("name", "loops", "groups"),
    [
        ("geared_five_bar", 1, ["input", "gears", "dyad RRR"]),
        ("geared_five_bar_floating", 1, ["input", "geared group of 3 links in 1 loop"]),
        ("jansen", 3, ["input", "dyad RRR", "dyad RRR", "dyad RRR"]),
        ("planetary_train", 0, ["input", "gears"]),
        ("stephenson_triad", 2, ["input", "triad"]),
    ],
)
def test_loops_and_groups(name, loops, groups):
    description = mg.check(mg.load(name))
    assert (description.mobility, description.counted_mobility, description.redundant) == (1, 1, 0)
    assert len(description.loops) == loops
    assert [step.kind for step in description.groups] == groups


def test_a_loop_is_written_as_vectors():
    assert mg.check(mg.load("crank_rocker")).loops == ("crank(O2→A) + coupler(A→B) + rocker(B→O4) + ground(O4→O2) = 0",)


def test_rank_sees_what_counting_misses():
    description = mg.check(three_cranks())
    assert (description.mobility, description.counted_mobility, description.redundant) == (1, 0, 1)
    assert set(description.strained) == {"crank1", "crank2", "crank3", "coupler"}


@pytest.mark.parametrize(
    ("lengths", "kind"),
    [
        ((4, 1, 3.5, 3), "Grashof crank-rocker"),
        ((1, 4, 3.5, 3), "Grashof double crank"),
        ((4, 3.5, 1, 3), "Grashof double rocker"),
        ((4, 3, 2, 2.5), "non-Grashof triple rocker"),
        ((4, 2, 4, 2), "change-point double crank"),
    ],
)
def test_grashof(lengths, kind):
    assert mg.check(four_bar(*lengths, start=50)).grashof == kind


def test_two_bars_in_line_are_rigid_all_the_same():
    model = mg.Model(
        links={"ground": ["O", "Q"], "left": ["O", "P"], "right": ["Q", "P"]},
        points={"O": [0, 0], "Q": [4, 0], "P": [1, 0]},
    )
    assert mg.check(model).mobility == 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: changed("crank_rocker", inputs=[]), "1 degree of freedom and 0 inputs.*Add 1 input"),
        (lambda: three_cranks(inputs=[]), "1 degree of freedom and 0 inputs"),
        (lambda: mg.Model.from_dict(two_cranks().to_dict() | {"inputs": [{"link": "left"}]}), "2 degrees.*Add 1 input"),
        (lambda: changed("crank_rocker", inputs=[{"link": "crank"}, {"link": "rocker"}]), "but 2 inputs.*Remove 1"),
        (lambda: three_cranks(lengths={"C-C2": 1.1}), "0 degrees of freedom, but 1 input"),
    ],
)
def test_inputs_must_match_the_mobility(build, message):
    with pytest.raises(mg.InputError, match=message):
        mg.check(build())


def test_lengths_that_cannot_close_say_how_far_and_where():
    with pytest.raises(mg.NoSolutionError) as error:
        mg.sweep(four_bar(4, 3, 2, 2.5, start=180))
    assert "coupler and rocker reach 4.5 together, but A and Q are 7 apart at crank = 180°" in str(error.value)
    assert "gap of 2.5" in str(error.value)
    assert "crank can move from -78.5848° to 78.5848°" in str(error.value)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: four_bar(10, 1, 2, 3), "No range of the input closes it"),
        (lambda: four_bar(2, 1, 6, 1), "fold to no less than 5, but A and Q are 1 apart"),
        (lambda: four_bar(6, 1, 2, 3), "locked"),
        (lambda: mg.load("slider_crank").with_parameters(offset=3.5), "rod and piston.*gap of 0.5.*from 30° to 150°"),
        (lambda: changed("stephenson_triad", lengths={"A-B": 40}), "rod, plate, left and right"),
    ],
)
def test_other_failures_to_close(build, message):
    with pytest.raises(mg.NoSolutionError, match=message):
        mg.check(build())
