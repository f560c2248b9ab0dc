"""The dyads that guide a body through two to five positions: free choices, Burmester's curves, or his points."""

from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import TURN, Array, as_pairs, wrapped
from mechgraph.errors import InputError, NoSolutionError
from mechgraph.methods.shortlist import samples_in
from mechgraph.numerics.bisection import zoomed
from mechgraph.numerics.tolerances import DISTINCT, EXACT, LAST_DIGIT, NEGLIGIBLE, NO_SIZE, SOLVED
from mechgraph.synthesis.dyad_form import Dyad, DyadForm, cranks, joined
from mechgraph.synthesis.reading import plane_points, real_numbers, require_count, require_distinct
from mechgraph.synthesis.regions import Regions

_CURVE_STEPS = 240
_SAMPLED = "The positions leave free choices, which were sampled."
_SPIRAL = np.geomspace(0.2, 6, 90) * np.exp(2.399963j * np.arange(90))  # at the golden angle, so no two line up


class Dyads(NamedTuple):
    """n dyads, in the first position."""

    kinds: tuple[str, ...]
    """A 'crank'; a 'slider', whose pin runs on a fixed line; or a 'swivel', a line of the body through a pivot."""
    pivots: Annotated[Array, "n 2"]
    """(n, 2): the centre points. For four positions they are in order along their curve."""
    pins: Annotated[Array, "n 2"]
    """(n, 2): the circle points. A slider's or a swivel's is on its pivot."""
    directions: Annotated[Array, "n 2"]
    """(n, 2): along the crank or the line."""
    complete: bool
    notes: tuple[str, ...]


class Body(NamedTuple):
    """A point's places, and the body's turning from the first of them."""

    places: Array
    turns: Array

    def carry(self, points: Array) -> Array:
        """(..., positions), for points given in the first position."""
        return self.places + np.exp(1j * self.turns) * (np.asarray(points)[..., None] - self.places[0])


class Found(NamedTuple):
    dyads: Dyad
    complete: bool
    notes: tuple[str, ...] = ()


def dyads(points: Any, angles: Any, *, pivot: Any = None, pin: Any = None) -> Dyads:
    """The dyads that take a body's point through `points`, with the body at `angles`.

    Give a fixed `pivot`, or a moving `pin` in the first position, to make the free choice.
    """
    if pivot is not None and pin is not None:
        raise InputError("a pivot and a pin are both given, but one decides the other. Give only one.")
    choice = {key: plane_points([xy], key, 1)[0] for key, xy in (("pivot", pivot), ("pin", pin)) if xy is not None}
    (kinds, *vectors), complete, notes = guiding(body_of(points, angles, "angles"), **choice)
    pivots, pins, directions = map(as_pairs, vectors)
    return Dyads(tuple(map(str, kinds)), pivots, pins, directions, complete, notes)


def body_of(points: Any, angles: Any, name: str) -> Body:
    places = plane_points(points, "points")
    require_count(len(places), 5, "a four-bar")
    turns = real_numbers(angles, name, len(places))
    require_distinct(places, turns)
    return Body(places, turns - turns[0])


def guiding(body: Body, pivot: Any = None, pin: Any = None, size: float = 0.0, regions: Regions | None = None) -> Found:
    """Free choices are sampled about the positions, and more closely in any `regions`."""
    regions = regions or Regions()
    form = DyadForm(body.places[:, None], body.turns[:, None], size)
    _require_general(body, form)
    if form.rank <= 3:
        if pivot is not None or pin is not None:
            chosen = form.with_pin(pin) if pivot is None else form.with_pivot(pivot)
            return Found(chosen, True) if len(chosen.kind) < 2 else Found(chosen, False, (_SAMPLED,))
        each = [through(z) for through in (form.with_pin, form.with_pivot) for z in form.frame.out_of(_SPIRAL)]
        each += map(form.with_pin, samples_in(regions, "A", "B"))
        each += map(form.with_pivot, samples_in(regions, "O1", "O2"))
        some = [found.take([k % len(found.kind)]) for k, found in enumerate(each) if len(found.kind)]
        return Found(joined([*some, form.sliders()]), False, (_SAMPLED,))
    if form.rank == 5:
        found, isolated = form.all_dyads()
        notes = [] if isolated else ["The positions are special, and allow endless dyads. These are some of them."]
        radii = abs(found.pin - found.pivot) / abs(form.frame.unit)
        if any(radii > 1e3):
            notes.append("A crank is over 1,000 times the task's size. A slider would nearly serve.")
    else:
        steps = _CURVE_STEPS * (2 if regions.are_given else 1)
        found, isolated = joined([_curves(body, abs(form.frame.unit), pivot, pin, steps), form.sliders()]), False
        notes = ["Four positions allow a curve of dyads, which was sampled."]
    if (pivot is None and pin is None) or not len(found.kind):
        return Found(found, isolated, tuple(notes))
    gaps = abs(found.pin - pin) if pivot is None else abs(found.pivot - pivot)
    moved = f"A chosen {'pin' if pivot is None else 'pivot'} was moved by {gaps.min():.4g}, to the nearest that serves."
    return Found(found.take([gaps.argmin()]), True, (moved,) if gaps.min() > DISTINCT * abs(form.frame.unit) else ())


def _require_general(body: Body, form: DyadForm) -> None:
    if abs(wrapped(body.turns)).max() < SOLVED:
        if form.rank > 3:
            raise NoSolutionError(
                "the positions are singular: the body does not turn, so each of its points has the same path, and "
                "that lies on no circle or line. Turn a position, or move the points onto one circle."
            )
    elif len(body.places) > 2:
        offsets, spins = form.frame.into(body.places), 1 - np.exp(1j * body.turns)
        pole = np.vdot(spins, offsets) / np.vdot(spins, spins)
        if abs(offsets - spins * pole).max() < SOLVED:
            raise NoSolutionError(
                "the positions are singular: the body only turns about one point, so a single pivot does the work "
                "and every dyad ends on it. Move a position."
            )


def _curves(body: Body, size: float, pivot: Any, pin: Any, count: int) -> Dyad:
    """All along the curves; or, with a chosen point, the place on each that is nearest to it."""
    body = Body(body.places[:4], body.turns[:4]) if len(body.places) == 4 else _most_general(body, size)

    def nearness(side: int, steps: Array) -> Array:
        found = _on_curve(body, size, steps[0], side)
        gaps = abs(found.pin - pin) if pivot is None else abs(found.pivot - pivot)
        return -np.nan_to_num(gaps / size, nan=np.inf)[None]

    pieces = []
    for side in (1, -1):
        steps, reach = np.linspace(0.01, TURN + 0.01, count, endpoint=False, retstep=True)
        if pivot is not None or pin is not None:
            steps = zoomed(partial(nearness, side), steps[nearness(side, steps[None]).argmax(axis=1)], reach, 41, 9)
        pieces.append(_on_curve(body, size, steps, side))
    found = joined(pieces)
    return found.take((abs(found.pin - found.pivot) < 1e3 * size) & (abs(found.pin - body.places[0]) < 1e3 * size))


def _most_general(body: Body, size: float) -> Body:
    """Four of five positions that have the rank of four."""
    choices = [Body(np.delete(body.places, k), np.delete(body.turns, k)) for k in range(4, 0, -1)]
    return max(choices, key=lambda four: DyadForm(four.places[:, None], four.turns[:, None], size).rank)


def _on_curve(body: Body, size: float, steps: Array, side: int) -> Dyad:
    """The place is O + W·e^(iβ) + Z·e^(iγ), so the rotors e^(iβ) close a four-bar whose sides are the cofactors.

    Its shortest side turns fully on two circuits, or else rocks on one. Then the second `side` gives NaN.
    """
    turned = np.exp(1j * body.turns)
    sides = np.linalg.svd(np.array([np.ones(4), turned, (body.places - body.places[0]) / size]))[2][-1].conj()
    order = np.argsort(abs(sides).round(12), kind="stable")
    a, b, c, d = np.maximum(abs(sides[order]), NO_SIZE)
    low, high = ((np.array([c - d, c + d]) ** 2 - a * a - b * b) / (2 * a * b)).clip(-1, 1)
    if a + d <= b + c + EXACT:
        crank, bend = steps, np.full(len(steps), float(side))
    else:
        crank = np.arccos(low) * np.sin(steps) if high == 1 else np.pi + np.arccos(-high) * np.sin(steps)
        bend = np.sign(np.cos(steps)) * (1.0 if side > 0 else np.nan)
    with np.errstate(all="ignore"):
        gap = -(b + a * np.exp(1j * crank))
        along = (c * c - d * d + abs(gap) ** 2) / (2 * abs(gap))
        third = gap / abs(gap) * (along + 1j * bend * np.sqrt(np.maximum(c * c - along**2, 0.0)))
        rotors = np.empty((len(steps), 4), complex)
        rotors[:, order] = np.exp(1j * (np.angle([a * np.exp(1j * crank), b + 0 * gap, third, gap - third]).T))
        rotors = rotors * np.exp(-1j * np.angle(sides))
        is_real = np.isfinite(rotors).all(axis=1)
        basis = np.stack(np.broadcast_arrays(1.0, np.nan_to_num(rotors / rotors[:, :1]), turned), axis=-1)
    offsets = body.places - body.places[0]
    pivots, arms, _ = (parts := np.linalg.pinv(basis, rtol=LAST_DIGIT) @ offsets).T
    is_real &= abs((basis @ parts[..., None])[..., 0] - offsets).max(axis=1) < SOLVED * size
    pivots = np.where(is_real & (abs(arms) > NEGLIGIBLE * size), pivots + body.places[0], np.nan)
    return cranks(pivots, pivots + arms)
