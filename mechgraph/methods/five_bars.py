"""Starns's geared five-bars through five to seven points, with both cranks on the ground.

The four-bars through the points each have three cognates that are five-bars geared at 1. Each of those, with its cranks
going round either way, is followed to the wanted ratio r. Five-bars that are drawn at that ratio join them.

The second crank's pin is at B + v·(e^(irθ) − 1)/(ir), where v is its first velocity. That stays finite as r goes to 0,
where the crank itself runs to infinity and the pin to a rack.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np

from mechgraph.arithmetic import TURN, Array, Number, cross, namespace
from mechgraph.compiled.kernels import Use, kernel
from mechgraph.errors import InputError, NoSolutionError
from mechgraph.methods import coupler_curves
from mechgraph.methods.burmester import Body
from mechgraph.methods.cognates import Roberts
from mechgraph.methods.drafting import Draft, positions_of
from mechgraph.methods.paths import TRIED, near_misses, paced_turns, polished
from mechgraph.methods.shortlist import ASTRAY, UNSOUND, gathered, shortlist, side_by_side
from mechgraph.model.links import Link
from mechgraph.model.topology import Topology
from mechgraph.numerics.derivatives import linearised_side_by_side
from mechgraph.numerics.least_squares import find_roots
from mechgraph.numerics.tolerances import EXACT, NEGLIGIBLE, TINY
from mechgraph.progress import stage
from mechgraph.synthesis.candidates import LEAST_ANGLE, Candidate, merit
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.reading import Frame, plane_points, real_number, require_count, require_distinct
from mechgraph.synthesis.rules import Rules, rules_for
from mechgraph.synthesis.solving import seeded

_MOST_POSITIONS = 9
_STARTS, _PARENTS, _CHILDREN = 500, 30, 8
_SPREADS = (0.3, 0.2, 0.1, 0.05)
_RATIO_STEPS = 5
_BETWEEN = 60
"""Poses at which a design is tried before it is checked."""
_POINTS = ("O1", "A", "O2", "B")
_LINKS = {"ground": ("O1", "O2"), "crank": ("O1", "A"), "coupler": ("A", "P"), "rod": ("B", "P"), "output": ("O2", "B")}
_FIVE_BAR = Topology(tuple(Link(*link) for link in _LINKS.items()), "ground")

Solutions = Annotated[Array, "solutions 8+positions-1"]
"""The x of O1, A, B and v; their y; and the crank's turning at each later position."""


def geared_five_bar(
    points: Any,
    ratio: float,
    *,
    pivots: Any = None,
    seed: int = 0,
    regions: Mapping[str, Any] | None = None,
    keep_out: Sequence[Any] = (),
) -> Designs:
    """The five-bars O1, A, P, B, O2 whose joint P passes through `points`, with the second crank geared at `ratio`.

    At a ratio of 0 a rack takes the place of that crank. Both `pivots` may be given, the input's first. The choices
    that are left are searched, within any `regions`.
    """
    places, ratio, random = plane_points(points, "points"), real_number(ratio, "ratio"), seeded(seed)
    require_count(len(places), _MOST_POSITIONS, "a geared five-bar")
    require_distinct(places)
    if pivots is not None and not ratio:
        raise InputError("at a ratio of 0 the second pivot is at infinity. Leave the pivots free, or give O1 a region.")
    given = None if pivots is None else plane_points(pivots, "pivots", 2)
    task = _Task(places, ratio, given, rules_for(regions, keep_out))
    with stage("solving"):
        cognates, count = task.from_cognates(random)
        x = np.vstack([cognates, task.solved(task.near_misses(random), ratio)])
        for spread in _SPREADS if given is None or len(places) < 5 else ():
            parents = np.repeat(x[task.best(x)[:_PARENTS]], _CHILDREN, axis=0)
            x = np.vstack([x, task.solved(parents + spread * random.normal(size=parents.shape), ratio)])
    if not (best := task.best(x)):
        remedy = (
            "Leave the pivots free, since they fix all the rest at five points" if given is not None else "Move a point"
        )
        raise NoSolutionError(f"no five-bar was found through the points at a ratio of {ratio:g}. {remedy}.")
    note = f"{count} four-bars, each with 3 cognates and 2 windings, and {_STARTS} five-bars were tried as starts."
    return gathered([task.drawn(x[k]) for k in best], False, [note], "continuation", rules=task.rules)


class _Task:
    """It is solved in the points' own frame."""

    def __init__(self, places: Array, ratio: float, pivots: Array | None, rules: Rules) -> None:
        self.frame, self.places, self.ratio, self.rules = Frame.of(places), places, ratio, rules
        self.points, self.pivots = self.frame.into(places), None if pivots is None else self.frame.into(pivots)

    def solved(self, x: Solutions, ratio: float, holds_pivots: bool = True) -> Solutions:
        held = self.pivots if holds_pivots else None
        numbers = (
            self.points,
            np.float64(ratio),
            np.zeros(2, complex) if held is None else held,
            np.float64(held is not None),
        )
        evaluate = partial(side_by_side, partial(_linearised, None, *numbers))
        return find_roots(evaluate, x, lambda x: EXACT * (10 + abs(x).max(axis=1)), 60)

    def from_cognates(self, random: np.random.Generator) -> tuple[Solutions, int]:
        """With the number of four-bars. On given pivots those are all that pass five of the points."""
        if self.pivots is not None and len(self.points) == 5:
            roots, turns = polished(self.points, coupler_curves.four_bars(self.points, self.pivots)[0].T, False)
        else:
            aims = {k: pivot + np.zeros(TRIED) for k, pivot in enumerate(() if self.pivots is None else self.pivots)}
            roots, turns = near_misses(self.points, aims, random)
            turns = turns[:, 1] - turns[:, 1, :1]
        rows = []
        for triple in (Roberts(root, Body(self.points, row)) for root, row in zip(roots, turns)):
            for number, turning in enumerate(triple.turns, 1):
                pivots, cranks = triple.pair(number)
                pins = np.array([pivots[0], *(pivots + cranks), 1j * cranks[1]])
                rows += [[*pins.real, *pins.imag, *(sense * (sense * turning[1:] % TURN))] for sense in (1, -1)]
        x = np.reshape(rows, (-1, 7 + len(self.points)))
        for ratio in np.linspace(1, self.ratio, _RATIO_STEPS):
            x = self.solved(x, ratio, holds_pivots=False)
        return self.solved(x, self.ratio), len(roots)

    def near_misses(self, random: np.random.Generator) -> Solutions:
        """Random five-bars at the ratio, each moved, turned and scaled to fit the points and any pivots."""
        turns = paced_turns(self.points, random)
        a, v = (random.uniform(0.1, 1, (TRIED, 1)) * np.exp(1j * random.uniform(0, TURN, (TRIED, 1))) for _ in range(2))
        v = v * max(abs(self.ratio), 0.3)
        b = random.uniform(0, 3, (TRIED, 1)) + (v / (1j * self.ratio) if abs(self.ratio) > 0.3 else 0.0)
        first, second = a * np.exp(1j * turns), b + v * swing(self.ratio, turns)
        rods, span = (
            random.uniform(0.6, 1.5, (2, TRIED, 1)) * abs(second - first).max(axis=1, keepdims=True),
            second - first,
        )
        cosines = (rods[0] ** 2 - rods[1] ** 2 + abs(span) ** 2) / (2 * rods[0] * abs(span) + TINY)
        bends = random.choice([-1, 1], (TRIED, 1)) * np.arccos(cosines.clip(-1, 1))
        path, wanted = first + rods[0] * np.exp(1j * (np.angle(span) + bends)), self.points
        if self.pivots is not None:
            path, wanted = np.hstack([path, 0 * b, b - v / (1j * self.ratio)]), np.append(wanted, self.pivots)
        centred = path - path.mean(axis=1, keepdims=True)
        scale = (centred.conj() @ wanted / (abs(centred) ** 2).sum(axis=1))[:, None]
        origin = wanted.mean() - scale * path.mean(axis=1, keepdims=True)
        misses = np.linalg.norm(origin + scale * path - wanted, axis=1)
        pins = np.hstack([origin, origin + scale * a, origin + scale * b, scale * v])
        best = np.argsort((misses + 0.01) * (1 + abs(scale[:, 0])), kind="stable")[:_STARTS]
        return np.hstack([pins.real, pins.imag, turns[:, 1:]])[best]

    def best(self, x: Solutions) -> list[int]:
        """By a guess at the merit, from the rods' angle between the first position and the last."""
        (pivot, a, b, v), turns = (x[:, :4] + 1j * x[:, 4:8]).T[..., None], np.pad(x[:, 8:], ((0, 0), (1, 0)))

        def pins_at(turns: Array) -> tuple[Array, Array]:
            return pivot + (a - pivot) * np.exp(1j * turns), b + v * swing(self.ratio, turns)

        first, second = pins_at(turns)
        signs = np.sign([np.diff(turns), cross(self.points - first, self.points - second)[:, 1:] * cross(a, b)])
        is_sound = (
            (np.ptp(signs[0], axis=1) == 0) & (signs[1] > 0).all(axis=1) & (abs(turns[:, -1]) < TURN * self._laps)
        )
        on_way, on_turn = (pins_at(end * np.linspace(0, 1, _BETWEEN)) for end in (turns[:, -1:], TURN * self._laps))
        with np.errstate(all="ignore"):
            way, turn = (
                abs((abs(a) ** 2 + abs(b) ** 2 - abs(p - q) ** 2) / (2 * abs(a * b))).max(axis=1)
                for p, q in (on_way, on_turn)
            )
            far = b - v / (1j * self.ratio) if self.ratio else b + v
            lengths = abs(np.hstack([a - pivot, a, b, far - b, far - pivot]))
            longest = lengths.max(axis=1)
            scores = merit(np.arccos(way.clip(0, 1)) + LEAST_ANGLE, longest / lengths.min(axis=1), turn < 1, longest)
        places = {"O1": pivot, "A": on_way[0], "B": on_way[1], "O2": far if self.ratio else on_way[1]}
        strays = self.rules.regions.stray(_FIVE_BAR, {name: self.frame.out_of(z) for name, z in places.items()})
        scores = np.nan_to_num(scores) * np.where(is_sound, 1, UNSOUND) * np.where(strays > 0, ASTRAY / (1 + strays), 1)
        return shortlist(scores, np.hstack([pivot, a, b, v]))

    @property
    def _laps(self) -> int:
        """The crank's turns in a cycle, for the usual ratios."""
        return next((laps for laps in range(1, 5) if abs(laps * self.ratio - round(laps * self.ratio)) < NEGLIGIBLE), 1)

    def drawn(self, x: Array) -> list[Candidate]:
        pivot, a, b = self.frame.out_of(x[:3] + 1j * x[4:7])
        v, turns = self.frame.unit * complex(x[3], x[7]), np.append(0.0, x[8:])
        last = "output" if self.ratio else "rack"
        draft = Draft("Geared five-bar" if self.ratio else "Five-bar with a rack", ["crank", "coupler", "rod", last])
        draft.put("O1", pivot, "ground", "crank")
        draft.put("A", a, "crank", "coupler")
        if self.ratio:
            draft.put("O2", b - v / (1j * self.ratio), "ground", last)
            draft.gear("crank", last, "ground", self.ratio)
        draft.put("B", b, last, "rod")
        draft.put("P", self.places[0], "coupler", "rod")
        if not self.ratio:
            draft.rack("B", "ground", "crank", v)
        draft.turns |= {"crank": turns, last: self.ratio * turns}
        draft.bar("coupler", pivot + (a - pivot) * np.exp(1j * turns), self.places)
        draft.bar("rod", b + v * swing(self.ratio, turns), self.places)
        unknown = [point for point in _POINTS if point in draft.points]
        return draft.candidates([{"link": "crank"}], positions_of(self.places), unknown)


def swing(ratio: Number, turns: Number) -> Array:
    """(e^(irθ) − 1)/(ir), which is θ where r is 0."""
    xp = namespace(ratio, turns)
    return turns * xp.sinc(ratio * turns / TURN) * xp.exp(0.5j * ratio * turns)


@partial(kernel, use=Use.LIGHT)
def _linearised(_: None, points: Array, ratio: Number, pivots: Array, holds: Number, x: Array) -> tuple[Array, Array]:
    def gaps(x: Array) -> Array:
        """The stretch of each rod at each later position, and then the misses of the pivots if they are held."""
        xp, (pivot, a, b, v), later = namespace(x), x[:4] + 1j * x[4:8], points[1:, None]
        first = abs(later - pivot - (a - pivot) * xp.exp(1j * x[8:])) - abs(a)
        second = abs(later - b - v * swing(ratio, x[8:])) - abs(b)
        misses = holds * xp.stack([pivot - pivots[0], 1j * ratio * (b - pivots[1]) - v])
        return xp.vstack([first, second, misses.real, misses.imag])

    return linearised_side_by_side(gaps, x)
