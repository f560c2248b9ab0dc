"""Four-bars that guide a body through positions, or a point along a path in step with the crank."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, NoSolutionError, counted
from mechgraph.methods.burmester import Body, Found, body_of, guiding
from mechgraph.methods.drafting import four_bar, positions_of
from mechgraph.methods.shortlist import gathered, promise, shortlist, within
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.synthesis.candidates import Candidate
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.dyad_form import Dyad, cranks
from mechgraph.synthesis.reading import plane_points, reversals
from mechgraph.synthesis.regions import Regions
from mechgraph.synthesis.rules import Rules, rules_for

_PINS = ("O1", "A", "O2", "B")
_TIMED_CRANKS = 40

Pairing = tuple[Dyad, Dyad, Body]
"""A dyad that drives, those that might follow, and the motion of the coupler."""


def motion(
    points: Any,
    angles: Any,
    *,
    pivots: Any = None,
    pins: Any = None,
    slider: bool = False,
    regions: Mapping[str, Any] | None = None,
    keep_out: Sequence[Any] = (),
) -> Designs:
    """The four-bars that take the coupler's point P through two to five `points`, with the coupler at `angles`.

    Five positions give every design. With fewer, choose both fixed `pivots` or both moving `pins`, the driver's first,
    or have the choices searched, within any `regions`. `slider` then asks for a slider in the place of the rocker.
    """
    body, first_angle = body_of(points, angles, "angles"), float(np.asarray(angles)[0])
    rules = rules_for(regions, keep_out)
    positions = positions_of(body.places, coupler=body.turns + first_angle)

    def drawn(driver: Dyad, follower: Dyad, body: Body) -> list[Candidate]:
        draft, drives = four_bar(driver, follower, body)
        draft.aim("coupler", "P", first_angle, "X")
        return draft.candidates(drives[:1], positions, _PINS)

    if choices := _choices(pivots, pins):
        first, second = (guiding(body, **choice) for choice in choices)
    else:
        first = second = guiding(body, regions=rules.regions)
    complete, notes = first.complete and second.complete, [*first.notes, *second.notes]
    if complete and not choices and not slider:
        _require_two(first)
        ways = [drawn(a, b, body) + drawn(b, a, body) for a, b in combinations(first.dyads.each(), 2)]
    else:
        drivers = first.dyads if complete else first.dyads.take(first.dyads.kind == "crank")
        pairings = [(driver, _followers(second, slider), body) for driver in drivers.each()]
        ways = [drawn(*pair) for pair in _pairs(pairings, complete, rules.regions)]
    on_curves = len(body.places) == 4 and not choices
    guides = [points[first.dyads.kind == "crank"] for points in (first.dyads.pivot, first.dyads.pin)] * on_curves
    return gathered(ways, complete, notes, "the dyad form", guides, rules)


def timed_path(points: Any, inputs: Any, pivots: Any, rules: Rules) -> Designs:
    """A body that turns as the crank does has dyads too. With their two vectors swapped, each gives a crank."""
    timing = body_of(points, inputs, "inputs")
    choices = _choices(pivots, None) or [{}, {}]
    first, start = guiding(timing, **choices[0], regions=rules.regions), timing.places[0]
    swapped = first.dyads.take(first.dyads.kind == "crank")
    if not first.complete:
        is_in = within(rules.regions, O1=swapped.pivot[:, None], A=(swapped.pivot + start - swapped.pin)[:, None]) == 1
        swapped = swapped.take(is_in) if rules.regions.are_given and is_in.any() else swapped
        lengths = abs(np.array([swapped.pin - swapped.pivot, start - swapped.pin]))
        near = np.sort(np.argsort(lengths.max(axis=0))[: 3 * len(swapped.kind) // 4 + 1])
        swapped = swapped.take(near[:: len(near) // _TIMED_CRANKS + 1])
    pairings, complete, notes = [], first.complete, [*first.notes, *reversals(timing.turns)]
    for _, pivot, pin, _ in swapped.each():
        body = Body(timing.places, np.unwrap(np.angle((timing.carry(pin) - pivot) / (pin - pivot))))
        try:
            second = guiding(body, **choices[1], regions=rules.regions)
        except NoSolutionError:
            continue
        pairings.append((cranks(np.array([pivot]), np.array([pivot + start - pin])).take(0), _followers(second), body))
        complete, notes = complete and second.complete, [*notes, *second.notes]
    if first.complete and not choices[0]:
        _require_two(first)
    positions = positions_of(timing.places, **{"crank.change": timing.turns})
    del positions[0]["crank.change"]

    def drawn(driver: Dyad, follower: Dyad, body: Body) -> list[Candidate]:
        draft, drives = four_bar(driver, follower, body)
        draft.turns["crank"] = timing.turns
        return draft.candidates(drives[:1], positions, _PINS)

    ways = [drawn(*pair) for pair in _pairs(pairings, complete, rules.regions)]
    return gathered(ways, complete, notes, "the dyad form", rules=rules)


def _choices(pivots: Any, pins: Any) -> list[dict[str, Any]]:
    if pivots is not None and pins is not None:
        raise InputError("pivots and pins are both given, but the one pair decides the other. Give only one pair.")
    key, given = ("pin", pins) if pivots is None else ("pivot", pivots)
    if given is None:
        return []
    first, second = plane_points(given, f"{key}s", 2)
    if first == second:
        raise InputError(f"the two {key}s are the same point, so they hold nothing. Move one.")
    return [{key: first}, {key: second}]


def _require_two(found: Found) -> None:
    if (count := len(found.dyads.kind)) < 2:
        raise NoSolutionError(
            f"the task has no real solution: it has {counted(count, 'real dyad')}, and a four-bar needs two. "
            "Move a position, leave one out, or use `mechgraph fit` to come near them all."
        )


def _followers(found: Found, slider: bool = False) -> Dyad:
    if found.complete and not slider:
        return found.dyads
    followers = found.dyads.take(found.dyads.kind == "slider" if slider else found.dyads.kind != "swivel")
    if slider and not len(followers.kind):
        raise NoSolutionError("no point of the body stays on a line, so no slider can guide it. Leave out a position.")
    return followers if len(followers.kind) else found.dyads


def _pairs(pairings: list[Pairing], complete: bool, regions: Regions) -> Iterator[Pairing]:
    """Each pair of different dyads, or else those of most promise."""
    if not pairings:
        return
    places = pairings[0][2].places
    size = abs(places - places[0]).max()
    numbers = np.concatenate(
        [[(k, n) for n in range(len(f.kind))] or np.zeros((0, 2)) for k, (_, f, _) in enumerate(pairings)]
    )
    marks = np.hstack([np.broadcast_arrays(d.pivot, d.pin, f.pivot, f.pin) for d, f, _ in pairings]).T
    marks = (marks - places[0]) / size
    scores = (abs(marks[:, :2] - marks[:, 2:]) > DISTINCT * (1 + abs(marks[:, :2]))).any(axis=1) * 1.0
    if not complete:
        scores *= np.concatenate([_promise(*pairing, regions) for pairing in pairings])
    apart = 0.03 if regions.are_given else 0.15  # regions leave less room for designs to differ
    for k, n in numbers[np.flatnonzero(scores) if complete else shortlist(scores, marks, apart)].astype(int):
        driver, followers, body = pairings[k]
        yield driver, followers.take(n), body


def _promise(driver: Dyad, followers: Dyad, body: Body, regions: Regions) -> Array:
    """A slider counts as a rocker that stands square to its line. It comes after every rocker that seems sound."""
    a, b = body.carry(driver.pin), body.carry(followers.pin)
    square = 1j * followers.direction[:, None] * abs(b - a)
    rocker = np.where(followers.kind[:, None] == "crank", b - followers.pivot[:, None], square)
    reach = np.maximum(abs(driver.pin - body.places[0]), abs(followers.pin - body.places[0]))
    scores = promise(a - driver.pivot, b - a, rocker, reach, abs(body.places - body.places[0]).max() or np.inf)
    scores *= within(regions, O1=np.array([driver.pivot]), A=a, B=b, O2=followers.pivot[:, None])
    return scores * np.where(followers.kind == "crank", 1.0, 0.01)
