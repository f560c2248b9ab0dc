"""Five-bars with their gears away from the ground: a chosen dyad, and a triad that meets it at the tracing point."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.arithmetic import TURN, Array, namespace
from mechgraph.compiled.kernels import Use, kernel, padded, padded_size
from mechgraph.errors import InputError, NoSolutionError, unknown
from mechgraph.limits import whole_number
from mechgraph.methods.drafting import Draft, positions_of
from mechgraph.methods.five_bars import swing
from mechgraph.methods.shortlist import gathered, shortlist
from mechgraph.model.model import dimensions_of
from mechgraph.numerics.least_squares import find_roots
from mechgraph.numerics.tolerances import EXACT, NEGLIGIBLE, ROUNDING, TINY
from mechgraph.progress import stage
from mechgraph.synthesis.candidates import Candidate
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.reading import Frame, plane_points, real_number, require_count, require_distinct
from mechgraph.synthesis.solving import MOST_ROOTS, STARTS, seeded, solved
from mechgraph.synthesis.task import Task

PLACES = {"output": ("output", "link", "coupler"), "crank": ("crank", "coupler", "link")}
"""For each place of the gears: the two wheels, and their carrier."""
_TRIAD = ("O1", "A", "C")
_ITERATIONS = 200
_FARTHEST = 1e4
"""In sizes of the task. A longer link belongs to a start that was running to infinity."""
_OUT_OF_ORDER = 1e-3  # the factor on the promise of a design whose input turns back
_OTHER_ROOT = 1e-3  # seven positions leave few designs, and any that are this far apart are shown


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

    As the ratio goes to 0, C runs to infinity. At 0 the link A-C is a rack on the coupler, driven by the first wheel.
    """
    if gears not in PLACES:
        raise InputError(unknown("place for the gears", gears, PLACES))
    places, ratio = plane_points(points, "points"), real_number(ratio, "ratio")
    require_count(len(places), 7, "a triad")
    require_distinct(places)
    if gears == "crank" and ratio == 1:
        raise InputError(f"at a ratio of {ratio:g}, the triad has only two vectors that turn apart. Choose another.")
    pivot, pin = plane_points([pivot, pin], "the pivot and the pin", 2)
    output, coupler = _reaching(places, pivot, pin)
    if not ratio or (gears == "crank" and most_roots is None):
        triad = _Triad(places, pivot, pin, output, coupler, ratio, gears)
        return triad.by_starts(whole_number(starts, "starts"), seeded(seed))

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
        _add_output(draft, pivot, pin)
        draft.gear(*PLACES[gears], ratio)
        draft.turns = dict(zip(("crank", "link", "coupler", "output"), (*np.asarray(triad.moves), output)))
        return draft.candidates([{"link": "crank"}, {"link": "output"}], positions_of(places), _TRIAD)

    method = "search" if len(places) < 7 else None
    return solved(task, method, seed, starts, MOST_ROOTS if most_roots is None else most_roots, closed)


def _draft(places: Array, pivot: complex, a: complex, c: complex) -> Draft:
    draft = Draft("Geared five-bar", ["crank", "link", "coupler"])
    draft.put("O1", pivot, "ground", "crank")
    draft.put("A", a, "crank", "link")
    draft.put("C", c, "link", "coupler")
    draft.put("P", places[0], "coupler")
    return draft


def _add_output(draft: Draft, pivot: complex, pin: complex) -> None:
    draft.links["output"] = []
    draft.put("O2", pivot, "ground", "output")
    draft.put("B", pin, "output", "coupler")


class _Triad(NamedTuple):
    """P = O1 + Z·e^(iφ) + (W + V·swing(τ))·e^(iγ), where τ is the first wheel's turning against the carrier.

    That is linear in Z, W and V. So they are eliminated by least squares, and only one angle for each position is left
    to be searched, over which the misses have wide valleys even where the points lie close together.
    """

    places: Array
    pivot: complex
    pin: complex
    output: Array
    coupler: Array
    ratio: float
    gears: Any

    def angles(self, unknown: Annotated[Array, "positions starts"]) -> tuple[Array, Array]:
        """φ and τ. With the gears at the output the unknown is φ, and otherwise −τ."""
        coupler = self.coupler[:, None]
        if self.gears == "output":
            return unknown, self.output[:, None] - coupler + 0 * unknown
        return coupler + (1 - self.ratio) * unknown, -unknown

    def terms(self, x: Array) -> Annotated[Array, "3 positions starts"]:
        """What Z, W and V are multiplied by in the displacements of P."""
        xp = namespace(x)
        coupler = xp.exp(1j * self.coupler[:, None])
        crank, wheel = self.angles(xp.vstack([0 * x[:1], x]))
        return xp.stack([xp.exp(1j * crank) - 1, coupler - 1 + 0 * crank, coupler * swing(self.ratio, wheel)])

    def by_starts(self, starts: int, random: np.random.Generator) -> Designs:
        moves = Frame.of(self.places).into(self.places)[:, None]
        along = np.cumsum(abs(np.diff(self.places))) / abs(np.diff(self.places)).sum()
        sweeps = random.choice([-1, 1], (starts, 1)) * np.exp(random.uniform(np.log(0.2), np.log(TURN), (starts, 1)))
        paces = np.transpose([along, np.arange(1, len(along) + 1) / len(along), along * (1 - along)])
        shares = random.uniform(0, 1, starts)
        guesses = sweeps * (paces @ [shares, 1 - shares, random.normal(0, 0.4, starts)]).T

        def evaluate(x: Array) -> tuple[Array, Array]:
            terms = np.moveaxis(self.terms(x.T), (0, 2), (2, 0))
            inverse = np.linalg.pinv(terms)
            rates = _rates(self.gears, self._replace(gears=None), padded(x.T, padded_size(len(x))))[..., : len(x)]
            rates = np.moveaxis(rates, (0, 2), (2, 0))
            vectors, aside = inverse @ moves, np.eye(len(moves)) - terms @ inverse
            gaps, slopes = (aside @ moves)[..., 0], -(aside * (rates @ vectors).swapaxes(1, 2))[..., 1:]
            return np.hstack([gaps.real, gaps.imag]), np.hstack([slopes.real, slopes.imag])

        with stage("solving"):
            x = find_roots(evaluate, guesses, lambda x: EXACT + 0 * x[:, 0], _ITERATIONS)
        vectors = (np.linalg.pinv(np.moveaxis(self.terms(x.T), (0, 2), (2, 0))) @ moves)[..., 0]
        lengths = abs(vectors) + TINY
        is_ordered = np.ptp(np.sign(np.diff(x, prepend=0)), axis=1) == 0
        scores = np.where(is_ordered, 1, _OUT_OF_ORDER) * lengths.min(axis=1) / (1 + lengths.max(axis=1)) ** 2
        scores *= lengths.max(axis=1) < _FARTHEST
        scores *= lengths[:, [0, 2]].min(axis=1) > 1 / _FARTHEST  # the chosen dyad is itself a root, with no third link
        best = shortlist(scores, vectors, 0.15 if len(self.places) < 7 else _OTHER_ROOT)
        note = f"{len(x):,} of {starts:,} seeded starts led to these designs. There may be others."
        found = gathered(
            [self._drawn(x[k], vectors[k] * Frame.of(self.places).unit) for k in best], False, [note], "many starts"
        )
        return replace(found, _most=None) if len(self.places) == 7 else found

    def _drawn(self, x: Array, vectors: Array) -> list[Candidate]:
        (crank, wheel), (z, w, v) = (row[:, 0] for row in self.angles(np.append(0.0, x)[:, None])), vectors
        a, link = self.places[0] - w, "link" if self.ratio else "rack"
        if self.ratio:
            draft = _draft(self.places, a - z, a, a + v / (1j * self.ratio))
            draft.gear(*PLACES[self.gears], self.ratio)
        else:
            draft = Draft("Five-bar with a rack", ["crank", "rack", "coupler"])
            draft.put("O1", a - z, "ground", "crank")
            draft.put("A", a, "crank", "rack")
            draft.put("P", self.places[0], "coupler")
        _add_output(draft, self.pivot, self.pin)
        if not self.ratio:
            draft.rack("A", "coupler", self.gears, -v if self.gears == "output" else v)
        draft.turns = {
            "crank": crank,
            link: self.coupler + self.ratio * wheel,
            "coupler": self.coupler,
            "output": self.output,
        }
        unknown = [point for point in _TRIAD if point in draft.points]
        return draft.candidates([{"link": "crank"}, {"link": "output"}], positions_of(self.places), unknown)


@partial(kernel, use=Use.LIGHT)
def _rates(gears: str, triad: _Triad, x: Array) -> Array:
    """Each position's terms depend on its own angle alone, so one pass gives all their derivatives."""
    return jax.jvp(triad._replace(gears=gears).terms, (x,), (jnp.ones_like(x),))[1]


def _reaching(places: Array, pivot: complex, pin: complex) -> Array:
    """How far the dyad's two links turn to reach each place, while it bends the same way."""
    spans, lengths = places - pivot, abs(np.array([pin - pivot, places[0] - pin]))
    if lengths.min() < NEGLIGIBLE * abs(spans).max():
        raise InputError("the pin lies on the pivot or on the first point, which leaves a link of no length. Move it.")
    cosines = (lengths[0] ** 2 - lengths[1] ** 2 + abs(spans) ** 2) / (2 * lengths[0] * abs(spans) + TINY)
    if (beyond := abs(cosines) > 1 + ROUNDING).any():
        raise NoSolutionError(
            f"the dyad cannot reach point {beyond.argmax() + 1}. That is {abs(spans[beyond][0]):.6g} from the pivot, "
            f"and its links reach from {np.ptp(lengths):.6g} to {lengths.sum():.6g}. Move the pivot or the pin."
        )
    bend = np.copysign(np.arccos(cosines.clip(-1, 1)), np.angle((pin - pivot) / spans[0]))
    arms = lengths[0] * np.exp(1j * (np.angle(spans) + bend))
    angles = np.unwrap(np.angle([arms, spans - arms]))
    return angles - angles[:, :1]
