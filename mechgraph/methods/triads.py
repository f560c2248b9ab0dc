"""Five-bars with their gears away from the ground: a chosen dyad, and a triad that meets it at the tracing point."""

from typing import Any

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, NoSolutionError, unknown
from mechgraph.methods.drafting import Draft, positions_of
from mechgraph.model.model import dimensions_of
from mechgraph.numerics.tolerances import NEGLIGIBLE, TINY
from mechgraph.synthesis.candidates import Candidate
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.reading import Frame, plane_points, real_number, require_count, require_distinct
from mechgraph.synthesis.solving import MOST_ROOTS, STARTS, solved
from mechgraph.synthesis.task import Task

PLACES = {"output": ("output", "link", "coupler"), "crank": ("crank", "coupler", "link")}
"""For each place of the gears: the two wheels, and their carrier."""
_TRIAD = ("O1", "A", "C")


def geared_triad(
    points: Any,
    pivot: Any,
    pin: Any,
    ratio: float,
    *,
    gears: str = "output",
    seed: int = 0,
    starts: int = STARTS,
    most_roots: int | None = None,
) -> Designs:
    """The five-bars O1, A, C, B, O2 whose coupler takes P through up to seven `points`.

    The output runs from `pivot` to `pin`. With `gears` at the 'output', the coupler carries a pair from the output to
    the link A-C. At the 'crank', that link carries a pair from the crank to the coupler.

    The first has 17 roots, and all are found. The second has hundreds, or for most ratios endlessly many, so it is
    solved from seeded `starts` unless `most_roots` allows a homotopy.
    """
    if gears not in PLACES:
        raise InputError(unknown("place for the gears", gears, PLACES))
    places, ratio = plane_points(points, "points"), real_number(ratio, "ratio")
    require_count(len(places), 7, "a triad")
    require_distinct(places)
    if not ratio or (gears == "crank" and ratio == 1):
        raise InputError(f"at a ratio of {ratio:g}, the triad has only two vectors that turn apart. Choose another.")
    pivot, pin = plane_points([pivot, pin], "the pivot and the pin", 2)
    output, coupler = _reaching(places, pivot, pin)

    chain = _draft(places, *Frame.of(places).out_of(np.array([-1.2 - 1.1j, -1.1 - 0.3j, -0.4 - 0.5j])))
    turns = {"coupler.change": coupler}
    if gears == "output":
        turns["link.change"] = coupler + ratio * (output - coupler)
    else:
        chain.gear(*PLACES[gears], ratio)
    positions = [{"P": (places[0].real, places[0].imag)}, *positions_of(places, **turns)[1:]]
    task = Task(
        chain.model(*({"link": link} for link in ("crank", "link", "coupler")[: 2 + (gears == "output")])),
        positions,
        _TRIAD,
    )

    def closed(triad: Candidate) -> list[Candidate]:
        draft = _draft(places, *(dimensions_of(triad.model).drawn[name] for name in _TRIAD))
        draft.links["output"] = []
        draft.put("O2", pivot, "ground", "output")
        draft.put("B", pin, "output", "coupler")
        draft.gear(*PLACES[gears], ratio)
        draft.turns = dict(zip(("crank", "link", "coupler", "output"), (*np.asarray(triad.moves), output)))
        return draft.candidates([{"link": "crank"}, {"link": "output"}], positions_of(places), _TRIAD)

    method = "search" if len(places) < 7 else "starts" if gears == "crank" and most_roots is None else None
    return solved(task, method, seed, starts, MOST_ROOTS if most_roots is None else most_roots, closed)


def _draft(places: Array, pivot: complex, a: complex, c: complex) -> Draft:
    draft = Draft("Geared five-bar", ["crank", "link", "coupler"])
    draft.put("O1", pivot, "ground", "crank")
    draft.put("A", a, "crank", "link")
    draft.put("C", c, "link", "coupler")
    draft.put("P", places[0], "coupler")
    return draft


def _reaching(places: Array, pivot: complex, pin: complex) -> Array:
    """How far the dyad's two links turn to reach each place, while it bends the same way."""
    spans, lengths = places - pivot, abs(np.array([pin - pivot, places[0] - pin]))
    if lengths.min() < NEGLIGIBLE * abs(spans).max():
        raise InputError("the pin lies on the pivot or on the first point, which leaves a link of no length. Move it.")
    cosines = (lengths[0] ** 2 - lengths[1] ** 2 + abs(spans) ** 2) / (2 * lengths[0] * abs(spans) + TINY)
    if (beyond := abs(cosines) > 1 + 1e-12).any():
        raise NoSolutionError(
            f"the dyad cannot reach point {beyond.argmax() + 1}. That is {abs(spans[beyond][0]):.6g} from the pivot, "
            f"and its links reach from {np.ptp(lengths):.6g} to {lengths.sum():.6g}. Move the pivot or the pin."
        )
    bend = np.copysign(np.arccos(cosines.clip(-1, 1)), np.angle((pin - pivot) / spans[0]))
    arms = lengths[0] * np.exp(1j * (np.angle(spans) + bend))
    angles = np.unwrap(np.angle([arms, spans - arms]))
    return angles - angles[:, :1]
