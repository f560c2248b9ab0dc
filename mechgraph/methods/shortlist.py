"""Choosing which of very many four-bars to check, from their precision positions alone."""

from collections.abc import Sequence

import numpy as np

from mechgraph.arithmetic import TURN, Array, Number
from mechgraph.errors import NoSolutionError, counted
from mechgraph.numerics.tolerances import ROUNDING, TINY
from mechgraph.synthesis.candidates import Candidate, merit
from mechgraph.synthesis.designs import Designs

CHECKED, KEPT = 30, 10
_COMPARED = 40_000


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
    return np.nan_to_num(scores) * np.where(is_sound, 1, 1e-4)


def _keeps_sign(values: Array) -> Array:
    return np.logical_or(np.all(values > 0, axis=-1), np.all(values < 0, axis=-1))


def shortlist(scores: Array, marks: Array) -> list[int]:
    """The best few that differ visibly. `marks` has a row of points for each, in units of the task's size."""
    chosen: list[int] = []
    left = np.argsort(-np.log(scores + TINY).round(7), kind="stable")
    left = left[scores[left] > ROUNDING][:_COMPARED]
    while left.size and len(chosen) < CHECKED:
        chosen.append(int(left[0]))
        left = left[(abs(marks[left] - marks[left[0]]) > 0.15 * (1 + abs(marks[left[0]]))).any(axis=1)]
    return chosen


def gathered(
    choices: Sequence[Sequence[Candidate]],
    complete: bool,
    notes: Sequence[str],
    method: str,
    guides: Sequence[Array] = (),
) -> Designs:
    """All of the designs, or else the best of those that were sampled."""
    real, notes = [ways for ways in choices if ways], list(dict.fromkeys(notes))
    if lost := len(choices) - len(real):
        notes.append(f"{counted(lost, 'solution')} would have a link of no length.")
    if not real:
        cause = "the task has no real solution." if complete else "no design was found, and the task may be singular."
        raise NoSolutionError(" ".join([cause, *notes * complete, "Move a position."]))
    return Designs(real, method, complete, tuple(notes), _most=None if complete else KEPT, _guides=tuple(guides))
