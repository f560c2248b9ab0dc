"""Four-bars whose coupler point passes through given points."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np

from mechgraph.arithmetic import TURN, Array, as_complex, namespace
from mechgraph.compiled.kernels import Use, kernel, padded, padded_size
from mechgraph.errors import InputError, NoSolutionError
from mechgraph.methods import coupler_curves
from mechgraph.methods.burmester import Body
from mechgraph.methods.cognates import Roberts
from mechgraph.methods.drafting import four_bar, positions_of
from mechgraph.methods.guidance import timed_path
from mechgraph.methods.shortlist import FOUR_BAR
from mechgraph.numerics.derivatives import linearised_side_by_side
from mechgraph.numerics.linear import largest
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING, TINY
from mechgraph.progress import stage
from mechgraph.synthesis.candidates import Candidate, held_to
from mechgraph.synthesis.descent import first_guesses
from mechgraph.synthesis.designs import Designs, shortfall
from mechgraph.synthesis.dyad_form import cranks
from mechgraph.synthesis.problem import Problem
from mechgraph.synthesis.reading import Frame, plane_points, require_count, require_distinct
from mechgraph.synthesis.rules import Rules, rules_for
from mechgraph.synthesis.search import search
from mechgraph.synthesis.solving import seeded
from mechgraph.synthesis.variables import coordinates_of

TRIED, _STARTS = 6000, 100
_SINGULAR = "the task is singular, as it is when the points lie on a circle about a pivot, and no design was found."
_FALSE_ROOT = 1e-2  # a root needs no longer step to polish it
_ROUGH_ROOT = 1e-5  # the error that polishing may leave at a root that is nearly double


def path(
    points: Any,
    *,
    pivots: Any = None,
    inputs: Any = None,
    seed: int = 0,
    regions: Mapping[str, Any] | None = None,
    keep_out: Sequence[Any] = (),
) -> Designs:
    """The four-bars whose point P passes through `points`.

    Five points with both fixed `pivots`, the crank's first, give every design, and so do nine points alone. `inputs`
    are the crank's angles at up to five points, counted from any start. Fewer points leave choices, which are
    searched within any `regions`.
    """
    random, rules = seeded(seed), rules_for(regions, keep_out)
    if inputs is not None:
        return timed_path(points, inputs, pivots, rules)
    places = plane_points(points, "points")
    if pivots is None:
        require_count(len(places), 9, "a four-bar's path")
    else:
        require_count(len(places), 5, "the path of a four-bar with given pivots", ", leave the pivots free")
        pivots = plane_points(pivots, "pivots", 2)
        if abs(pivots[1] - pivots[0]) <= NEGLIGIBLE * abs(places - places[0]).max():
            raise InputError("the two pivots are the same point, so they hold nothing. Move one.")
    require_distinct(places)
    with stage("solving"):
        if len(places) == (9 if pivots is None else 5):
            return _every_design(places, pivots, rules)
        return _searched(places, pivots, random, rules)


def _every_design(places: Array, pivots: Array | None, rules: Rules) -> Designs:
    roots, paths = coupler_curves.four_bars(places, pivots)
    roots, turns = polished(places, roots.T[np.argsort(abs(roots - places[0]).sum(axis=0))], pivots is None)
    if pivots is None:
        triples = [Roberts(root, Body(places, row)) for root, row in zip(roots, turns)]
        ways = [triple.four_bar(n, f"Triple {k},") for k, triple in enumerate(triples, 1) for n in (1, 2, 3)]
        notes = [f"{len(triples)} of the {paths.regular:,} triples of cognates are real."]
    else:
        ways = [_drawn(np.append(pivots, root[2:]), Body(places, row), ["A", "B"]) for root, row in zip(roots, turns)]
        notes = [f"{len(ways)} of the {paths.regular} roots are real."]
    notes += shortfall(paths)
    complete = not (paths.lost or paths.singular)
    if not any(ways):
        cause = "no real four-bar passes through the points." if complete else _SINGULAR
        raise NoSolutionError(" ".join([cause, *notes, "Move a point."]))
    return Designs(
        [[way._replace(rules=rules) for way in own] for own in ways if own], "homotopy", complete, tuple(notes), paths
    )


def polished(places: Array, roots: Array, moves_pivots: bool) -> tuple[Array, Array]:
    """The roots, a row for each, and the coupler's turning, by Newton's method on the two dyads themselves.

    Eliminating that turning cost accuracy. It also let in false roots, where the dyads' two equations are one.
    """
    frame, count = Frame.of(places), len(places) - 1
    points, roots = frame.into(places[1:]), frame.into(roots)

    spans, (crank, arm) = roots[:, :1] - points, abs(np.array([roots[:, 2:3] - roots[:, :1], roots[:, 2:3]]))
    bend = np.arccos(((arm**2 + abs(spans) ** 2 - crank**2) / (2 * arm * abs(spans) + TINY)).clip(-1, 1))
    both = np.angle(spans) - np.angle(roots[:, 2:3]) + np.array([bend, -bend])
    misses = [abs(_crank_errors(points, roots.T, turns.T)).sum(axis=0).T for turns in both]
    turns = np.choose(np.argmin(misses, axis=0), both)

    def correction(x: Array) -> Correction:
        errors, jacobian = (
            table[..., : x.shape[1]] for table in _linearised(None, points, padded(x, padded_size(x.shape[1])))
        )
        jacobian = jacobian * np.append(np.tile([moves_pivots] * 2 + [True] * 2, 2), np.ones(count))[:, None]
        step = (np.linalg.pinv(np.moveaxis(jacobian, -1, 0), rtol=ROUNDING) @ errors.T[..., None])[..., 0].T
        length = largest(step) / (1 + largest(x[:8]))
        return Correction(step, length, ~(length < _FALSE_ROOT))

    x = np.vstack([roots.real.T, roots.imag.T, turns.T])
    x = newton(correction, x, 4, accuracy=0.0).x if x.size else x
    roots, turns = x[:4] + 1j * x[4:8], x[8:]
    kept = abs(_crank_errors(points, roots, turns)).max(axis=(0, 1)) < _ROUGH_ROOT
    return frame.out_of(roots.T[kept]), np.unwrap(np.pad(turns.T[kept], ((0, 0), (1, 0))))


def _crank_errors(points: Array, roots: Array, turns: Array) -> Annotated[Array, "dyads points roots"]:
    """(dyads, points, roots): by how much each crank would have to stretch."""
    pivots, pins = roots[:2, None], roots[2:, None]
    return abs(points[:, None] + pins * namespace(turns).exp(1j * turns) - pivots) - abs(pins - pivots)


@partial(kernel, use=Use.LIGHT)
def _linearised(_: None, points: Array, x: Array) -> tuple[Array, Array]:
    def errors(x: Array) -> Array:
        return _crank_errors(points, x[:4] + 1j * x[4:8], x[8:]).reshape(-1, x.shape[1])

    return linearised_side_by_side(errors, x)


def _drawn(root: Array, body: Body, unknown: list[str]) -> list[Candidate]:
    first, second = cranks(root[:2], root[2:]).each()
    draft, drives = four_bar(first, second, body)
    return draft.candidates(drives[:1], positions_of(body.places), unknown)


def _searched(places: Array, pivots: Array | None, random: np.random.Generator, rules: Rules) -> Designs:
    frame, boxes = Frame.of(places), dict(rules.regions.of_points(FOUR_BAR))
    aims = {k: pivot + np.zeros(TRIED) for k, pivot in enumerate(() if pivots is None else pivots)}
    for k, name in enumerate(("O1", "O2")):
        if name in boxes and k not in aims:
            aims[k] = boxes[name].scattered(as_complex(random.uniform(0.1, 0.9, (TRIED, 2))))
    roots, turns = near_misses(frame.into(places), {k: frame.into(aim) for k, aim in aims.items()}, random)
    unknown = ["O1", "O2", "A", "B"][2 * (pivots is not None) :]
    usual = frame.out_of(np.array([-0.5 - 1.5j, 1.5 - 1.5j, -0.5 - 0.7j, 1 - 0.2j]))
    usual[:2] = usual[:2] if pivots is None else pivots
    (template,) = _drawn(usual, Body(places, np.zeros(len(places))), unknown)
    problem = Problem(template.task)
    guesses = [
        problem.pack(coordinates_of(dict(zip(unknown[::-1], root[::-1]))), q)
        for root, q in zip(frame.out_of(roots), turns)
    ]
    return search(problem, np.vstack([guesses, first_guesses(problem, random, _STARTS)]), random, held_to(rules))


def near_misses(places: Array, pivots: Mapping[int, Array], random: np.random.Generator) -> tuple[Array, Array]:
    """Random crank-rockers, each placed to fit the points. The best are first guesses: their joints and their turning.

    P = O1 + crank·e^(iφ) + arm·e^(iγ) is linear in where the linkage lies, and in where P is on its coupler. `pivots`
    has, for the first or the second, the place that each try aims at.
    """
    b, c = random.uniform(0.5, 1.6, (2, TRIED, 1))
    a = np.minimum(b + c - 1, 1 - abs(b - c)).clip(0.01) * random.uniform(0.2, 0.85, (TRIED, 1))
    crank = a * np.exp(1j * (random.uniform(0, TURN, (TRIED, 1)) + paced_turns(places, random)))
    gap = 1 - crank
    bend = np.arccos(((b * b - c * c + abs(gap) ** 2) / (2 * b * abs(gap))).clip(-1, 1))
    coupler = b * np.exp(1j * (np.angle(gap) + random.choice([-1, 1], (TRIED, 1)) * bend))
    basis, wanted = np.stack(np.broadcast_arrays(1.0, crank, coupler), axis=-1), np.tile(places, (TRIED, 1))
    for k, aims in pivots.items():
        basis, wanted = np.hstack([basis, np.tile([[1, k, 0]], (TRIED, 1, 1))]), np.c_[wanted, aims]
    origin, scale, arm = (parts := (np.linalg.pinv(basis) @ wanted[..., None])[..., 0]).T
    misses = np.linalg.norm((basis @ parts[..., None])[..., 0] - wanted, axis=1)
    best = np.argsort((misses + 0.01) * (1 + abs(scale) + abs(arm)))[:_STARTS]
    joints = np.transpose(np.broadcast_arrays(0.0, 1.0, crank[:, 0], (crank + coupler)[:, 0]))
    turns = np.unwrap(np.angle([crank, coupler, coupler - gap])).swapaxes(0, 1)
    return (origin[:, None] + scale[:, None] * joints)[best], turns[best]


def paced_turns(places: Array, random: np.random.Generator) -> Annotated[Array, "tries positions"]:
    """Guesses at how far a crank has turned at each place: either way, and further where the places are far apart."""
    pace = np.cumsum(np.append(0.0, abs(np.diff(places))) ** random.uniform(0.3, 1, (TRIED, 1)), axis=1)
    return random.uniform(0.1, 0.95, (TRIED, 1)) * random.choice([-TURN, TURN], (TRIED, 1)) * pace / pace[:, -1:]
