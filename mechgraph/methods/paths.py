"""Four-bars whose coupler point passes through given points."""

from typing import Any

import numpy as np

from mechgraph.errors import InputError, NoSolutionError
from mechgraph.methods import coupler_curves
from mechgraph.methods.burmester import Body
from mechgraph.methods.cognates import Roberts
from mechgraph.methods.drafting import four_bar, positions_of
from mechgraph.methods.dyad_form import cranks
from mechgraph.methods.guidance import timed_path
from mechgraph.model.arithmetic import TURN, Array, as_pairs
from mechgraph.progress import stage
from mechgraph.synthesis.descent import first_guesses
from mechgraph.synthesis.designs import Candidate, Designs, shortfall
from mechgraph.synthesis.problem import Problem
from mechgraph.synthesis.reading import Frame, plane_points, require_count, require_distinct
from mechgraph.synthesis.search import search
from mechgraph.synthesis.solving import seeded

_TRIED, _STARTS = 6000, 100


def path(points: Any, *, pivots: Any = None, inputs: Any = None, seed: int = 0) -> Designs:
    """The four-bars whose point P passes through `points`.

    Five points with both fixed `pivots`, the crank's first, give every design, and so do nine points alone. `inputs`
    are the crank's angles at up to five points, counted from any start. Fewer points leave choices, which are searched.
    """
    random = seeded(seed)
    if inputs is not None:
        return timed_path(points, inputs, pivots)
    places = plane_points(points, "points")
    if pivots is None:
        require_count(len(places), 9, "a four-bar's path")
    else:
        require_count(len(places), 5, "the path of a four-bar with given pivots", ", leave the pivots free")
        pivots = plane_points(pivots, "pivots", 2)
        if abs(pivots[1] - pivots[0]) <= 1e-9 * abs(places - places[0]).max():
            raise InputError("the two pivots are the same point, so they hold nothing. Move one.")
    require_distinct(places)
    with stage("solving"):
        if len(places) == (9 if pivots is None else 5):
            return _every_design(places, pivots)
        return _searched(places, pivots, random)


def _every_design(places: Array, pivots: Array | None) -> Designs:
    roots, paths = coupler_curves.four_bars(places, pivots)
    roots = roots[:, np.argsort(abs(roots - places[0]).sum(axis=0))]
    if pivots is None:
        triples = [Roberts(root, _coupler(places, *root)) for root in roots.T]
        ways = [triple.four_bar(n, f"Triple {k},") for k, triple in enumerate(triples, 1) for n in (1, 2, 3)]
        notes = [f"{len(triples)} of the {paths.regular:,} triples of cognates are real."]
    else:
        ways = [_drawn(places, np.array([*pivots, *root[2:]]), ["A", "B"]) for root in roots.T]
        notes = [f"{len(ways)} of the {paths.regular} roots are real."]
    notes += shortfall(paths)
    if not any(ways):
        raise NoSolutionError(" ".join(["no real four-bar passes through the points.", *notes, "Move one."]))
    complete = not (paths.lost or paths.singular)
    return Designs([way for way in ways if way], "homotopy", complete, tuple(notes), paths)


def _coupler(places: Array, first: complex, second: complex, a: complex, b: complex) -> Body:
    """Each dyad gives one equation that is linear in the coupler's rotor."""
    spans, arms = places[:, None] - np.array([first, second]), np.array([a, b]) - places[0]
    right = (abs(spans[0] + arms) ** 2 - abs(spans) ** 2 - abs(arms) ** 2) / 2
    rotors = np.linalg.pinv(as_pairs(spans * arms.conj())) @ right[..., None]
    return Body(places, np.unwrap(np.append(0.0, np.angle(rotors[1:, :, 0] @ np.array([1, 1j])))))


def _drawn(places: Array, root: Array, unknown: list[str]) -> list[Candidate]:
    first, second = cranks(root[:2], root[2:]).each()
    draft, drives = four_bar(first, second, _coupler(places, *root))
    return draft.candidates(drives[:1], positions_of(places), unknown)


def _searched(places: Array, pivots: Array | None, random: np.random.Generator) -> Designs:
    frame = Frame.of(places)
    roots, turns = _near_misses(frame.into(places), None if pivots is None else frame.into(pivots), random)
    unknown = ["O1", "O2", "A", "B"][2 * (pivots is not None) :]
    usual = frame.out_of(np.array([-0.5 - 1.5j, 1.5 - 1.5j, -0.5 - 0.7j, 1 - 0.2j]))
    usual[:2] = usual[:2] if pivots is None else pivots
    (template,) = _drawn(places, usual, unknown)
    problem = Problem(template.task)
    guesses = [
        problem.pack(
            {f"{name}.{k}": v for name, z in zip(unknown[::-1], root[::-1]) for k, v in zip("xy", as_pairs(z))}, q
        )
        for root, q in zip(frame.out_of(roots), turns)
    ]
    return search(problem, np.vstack([guesses, first_guesses(problem, random, _STARTS)]), random)


def _near_misses(places: Array, pivots: Array | None, random: np.random.Generator) -> tuple[Array, Array]:
    """Random crank-rockers, each placed to fit the points. The best are first guesses: their joints and their turning.

    P = O1 + crank·e^(iφ) + arm·e^(iγ) is linear in where the linkage lies, and in where P is on its coupler.
    """
    b, c = random.uniform(0.5, 1.6, (2, _TRIED, 1))
    a = np.minimum(b + c - 1, 1 - abs(b - c)).clip(0.01) * random.uniform(0.2, 0.85, (_TRIED, 1))
    pace = np.cumsum(np.append(0.0, abs(np.diff(places))) ** random.uniform(0.3, 1, (_TRIED, 1)), axis=1)
    sweep = random.uniform(0.1, 0.95, (_TRIED, 1)) * random.choice([-TURN, TURN], (_TRIED, 1))
    crank = a * np.exp(1j * (random.uniform(0, TURN, (_TRIED, 1)) + sweep * pace / pace[:, -1:]))
    gap = 1 - crank
    bend = np.arccos(((b * b - c * c + abs(gap) ** 2) / (2 * b * abs(gap))).clip(-1, 1))
    coupler = b * np.exp(1j * (np.angle(gap) + random.choice([-1, 1], (_TRIED, 1)) * bend))
    basis, wanted = np.stack(np.broadcast_arrays(1.0, crank, coupler), axis=-1), places
    if pivots is not None:
        basis = np.concatenate([basis, np.broadcast_to([[1, 0, 0], [1, 1, 0]], (_TRIED, 2, 3))], axis=1)
        wanted = np.concatenate([places, pivots])
    origin, scale, arm = (parts := np.linalg.pinv(basis) @ wanted).T
    misses = np.linalg.norm((basis @ parts[..., None])[..., 0] - wanted, axis=1)
    best = np.argsort((misses + 0.01) * (1 + abs(scale) + abs(arm)))[:_STARTS]
    joints = np.transpose(np.broadcast_arrays(0.0, 1.0, crank[:, 0], (crank + coupler)[:, 0]))
    turns = np.unwrap(np.angle([crank, coupler, coupler - gap])).swapaxes(0, 1)
    return (origin[:, None] + scale[:, None] * joints)[best], turns[best]
