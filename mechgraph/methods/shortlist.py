"""Choosing which of very many four-bars to check, from their precision positions alone."""

from collections.abc import Callable, Sequence

import numpy as np

from mechgraph.arithmetic import TURN, Array, Number, as_complex
from mechgraph.compiled.batches import in_batches
from mechgraph.errors import NoSolutionError, counted
from mechgraph.model.links import Link
from mechgraph.model.topology import Topology
from mechgraph.numerics.tolerances import DISTINCT, ROUNDING, TINY
from mechgraph.synthesis.candidates import Candidate, merit
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.regions import Regions
from mechgraph.synthesis.rules import JAMS, LOPSIDED, Rules

CHECKED, KEPT = 30, 10
_SAMPLES = 400
_BATCH = 64
_COMPARED = 40_000
_LINKS = {"ground": ("O1", "O2"), "crank": ("O1", "A"), "coupler": ("A", "B", "P"), "rocker": ("O2", "B")}
FOUR_BAR = Topology(tuple(Link(*link) for link in _LINKS.items()), "ground")
POOR, UNSOUND, ASTRAY = 1e-2, 1e-4, 1e-7
"""Factors on the promise of a design that is awkward, that has a defect, and that leaves a region."""


def promise(crank: Array, coupler: Array, follower: Array, reach: Number = 0.0, size: float = np.inf) -> Array:
    """A guess at the merit. Vectors are (..., positions), `reach` is the tracing point's, and `size` the task's."""
    crank, coupler, follower = np.broadcast_arrays(crank, coupler, follower)
    a, b, c, d = lengths = abs(np.array([crank, coupler, follower, crank + coupler - follower])[..., 0])
    with np.errstate(all="ignore"):
        sines = np.sin(np.angle(follower / coupler))
        steps = np.diff(np.mod(np.angle(crank[..., 1:] / crank[..., :1]), TURN))
        longest = np.maximum(lengths.max(axis=0), reach)
        ratio = longest / lengths.min(axis=0)
    is_sound = _keeps_sign(sines) & _keeps_sign(steps)
    turns_fully = (a + d < b + c) & (abs(a - d) > abs(b - c))
    has_two_ranges = (a + d > b + c) & (abs(a - d) < abs(b - c))  # one on each side of the ground, and never joined
    is_sound &= ~has_two_ranges | _keeps_sign((crank * (crank + coupler - follower).conj()).imag)
    scores = merit(np.arcsin(abs(sines).min(axis=-1)), ratio, turns_fully, longest / size)
    is_fair = (abs(sines).min(axis=-1) > np.sin(JAMS)) & (lengths.max(axis=0) < LOPSIDED * lengths.min(axis=0))
    return np.nan_to_num(scores) * np.where(is_sound, 1, UNSOUND) * np.where(is_fair, 1, POOR)


def within(regions: Regions, **places: Array) -> Array:
    """A factor on the promise of four-bars with their points at these places, which is tiny if they leave a region."""
    return np.where(regions.stray(FOUR_BAR, places) > 0, ASTRAY, 1.0) if regions.are_given else np.ones(())


def samples_in(regions: Regions, *points: str) -> Array:
    """Places spread evenly over the regions of these points, by the plastic number's sequence."""
    shares = (0.5 + np.outer(np.arange(_SAMPLES), (0.7548776662, 0.5698402910))) % 1
    shares = as_complex((1.3 * shares - 0.15).clip(DISTINCT, 1 - DISTINCT))  # the best are often on an edge
    boxes = dict.fromkeys(box for point, box in regions.of_points(FOUR_BAR) if point in points)
    return np.concatenate([np.zeros(0), *(box.scattered(shares) for box in boxes)])


def side_by_side(linearised: Callable[[Array], tuple[Array, Array]], x: Array) -> tuple[Array, Array]:
    """The gaps and the Jacobian for each row of x, from a kernel that takes them as columns, in batches of one size."""
    gaps, jacobian = in_batches(lambda rows: [np.moveaxis(table, -1, 0) for table in linearised(rows.T)], _BATCH, x)
    return gaps, jacobian


def _keeps_sign(values: Array) -> Array:
    return np.logical_or(np.all(values > 0, axis=-1), np.all(values < 0, axis=-1))


def shortlist(scores: Array, marks: Array, apart: float = 0.15) -> list[int]:
    """The best few that differ visibly. `marks` has a row of points for each, in units of the task's size."""
    chosen: list[int] = []
    left = np.argsort(-np.log(scores + TINY).round(7), kind="stable")
    left = left[scores[left] > ROUNDING**2][:_COMPARED]
    while left.size and len(chosen) < CHECKED:
        chosen.append(int(left[0]))
        left = left[(abs(marks[left] - marks[left[0]]) > apart * (1 + abs(marks[left[0]]))).any(axis=1)]
    return chosen


def gathered(
    choices: Sequence[Sequence[Candidate]],
    complete: bool,
    notes: Sequence[str],
    method: str,
    guides: Sequence[Array] = (),
    rules: Rules | None = None,
) -> Designs:
    """All of the designs, or else the best of those that were sampled."""
    real, notes = (
        [[way._replace(rules=rules or way.rules) for way in ways] for ways in choices if ways],
        list(dict.fromkeys(notes)),
    )
    if lost := len(choices) - len(real):
        notes.append(f"{counted(lost, 'solution')} would have a link of no length.")
    if not real:
        cause = "the task has no real solution." if complete else "no design was found, and the task may be singular."
        raise NoSolutionError(" ".join([cause, *notes * complete, "Move a position."]))
    return Designs(real, method, complete, tuple(notes), _most=None if complete else KEPT, _guides=tuple(guides))
