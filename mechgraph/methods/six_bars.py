"""Watt II and Stephenson function generators, from the roots of `six_bar_roots`."""

from dataclasses import replace
from functools import partial, reduce
from typing import Annotated

import numpy as np
from scipy.interpolate import CubicSpline

from mechgraph import homotopy
from mechgraph.arithmetic import Array, as_complex, cross, namespace
from mechgraph.compiled.kernels import Use, kernel
from mechgraph.errors import NoSolutionError
from mechgraph.methods.drafting import Draft, positions_of
from mechgraph.methods.kept_roots import kept_generic
from mechgraph.methods.shortlist import CHECKED, UNSOUND, gathered, side_by_side
from mechgraph.methods.six_bar_roots import POSITIONS, SixBars
from mechgraph.numerics.derivatives import linearised_side_by_side
from mechgraph.numerics.duplicates import is_first
from mechgraph.numerics.least_squares import find_roots
from mechgraph.numerics.tolerances import DISTINCT, EXACT, TINY
from mechgraph.progress import stage
from mechgraph.synthesis.candidates import Candidate, merit
from mechgraph.synthesis.designs import Designs, shortfall
from mechgraph.synthesis.reading import reversals
from mechgraph.synthesis.rules import Rules
from mechgraph.synthesis.variables import coordinates_of

_TRIED, _CHOICES = 1500, 2
_NEARLY_REAL = 1e-4
_SHORTEST = 1e-4
"""Of the ground. A root with a shorter link is a four-bar in disguise."""

Solutions = Annotated[Array, "solutions 10+positions-1"]
"""The x of the base pin, the two far pins and the plate's two other pins; their y; and the plate's turning."""


def six_bars(
    kind: SixBars, inputs: Array, outputs: Array, pivots: Array, chosen: Array | None, rules: Rules
) -> Designs:
    """`chosen` has the crank's pin first."""
    task, notes = _Task(kind, inputs, outputs, pivots), reversals(inputs)
    if len(inputs) < POSITIONS:
        notes.append(
            f"The {POSITIONS - len(inputs)} spare positions were put on a smooth curve through the given ones."
        )
    with stage("solving"):
        if chosen is None:
            choices = task.promising_choices()
            notes.append(f"The chosen points were searched. These are the best designs for {len(choices)} choices.")
        else:
            choices = ((chosen - pivots[0]) / (pivots[1] - pivots[0]))[
                None, :: -1 if kind.holders[0] == "ground" else 1
            ]
        with stage(f"{len(choices) * kind.roots:,} paths, which take some seconds"):
            x, paths = task.every_root(choices)
    notes += [f"{len(x)} of the {paths.regular:,} roots are real six-bars.", *shortfall(paths)]
    complete = chosen is not None and len(inputs) == POSITIONS and not (paths.lost or paths.singular)
    if not len(x):
        raise NoSolutionError(" ".join([f"no {kind.title} six-bar was found.", *notes, "Choose other points."]))
    x = x[np.argsort(-task.promise(x), kind="stable")][: None if chosen is not None else CHECKED]
    found = replace(gathered([task.drawn(row) for row in x], complete, notes, "homotopy", rules=rules), roots=paths)
    return found if chosen is None else replace(found, _most=None)


class _Task:
    """It is solved with the crank's pivot at 0 and the rocker's at 1."""

    def __init__(self, kind: SixBars, inputs: Array, outputs: Array, pivots: Array) -> None:
        self.kind, self.inputs, self.outputs, self.pivots = kind, inputs, outputs, pivots
        marks = np.arange(len(inputs), dtype=float)
        while len(marks) < POSITIONS:
            widest = abs(np.diff(np.interp(marks, np.arange(len(inputs)), inputs))).argmax()
            marks = np.insert(marks, widest + 1, marks[widest : widest + 2].mean())
        self.is_given = marks % 1 == 0
        angles = np.array([inputs - inputs[0], outputs - outputs[0]])
        self.turns = CubicSpline(np.arange(len(inputs)), angles, axis=1)(marks)

    def every_root(self, choices: Annotated[Array, "choices 2"]) -> tuple[Solutions, homotopy.Count]:
        targets = np.vstack([choices.T, choices.T.conj(), np.repeat(self.turns[:, 1:].reshape(-1, 1), len(choices), 1)])
        results, rows = homotopy.solve(kept_generic(self.kind), targets), []
        for found, target in zip(results, targets.T):
            x = found.x[:, (abs(found.x[:3] - found.x[3:].conj()) < _NEARLY_REAL * (1 + abs(found.x[:3]))).all(axis=0)]
            x = (x + np.roll(x, 3, axis=0).conj()) / 2
            rotor, _, divisor = self.kind.plate_rotors(x, np.repeat(target[:, None], x.shape[1], axis=1))
            pins = np.array(np.broadcast_arrays(target[0], target[1], x[2], target[0] + x[0], target[0] + x[1]))
            rows.append(np.vstack([pins.real, pins.imag, np.angle(rotor * divisor.conj())]).T)
        x = self._solved(np.vstack(rows), holds_choices=True, iterations=12)
        return x[is_first(x[:, :10].T, DISTINCT)], reduce(homotopy.Count.plus, (found.paths for found in results))

    def promising_choices(self) -> Annotated[Array, "choices 2"]:
        """Random six-bars are bent to the task with all their points free. The best of them give the choices."""
        random = np.random.default_rng(0)
        pins = 0.5 + as_complex(random.normal(size=(_TRIED, 5, 2))) * np.exp(random.uniform(-1.2, 0.3, (_TRIED, 5)))
        pins += np.array(
            [
                {"crank": -0.5, "rocker": 0.5, "ground": 0.0}[holder]
                for holder in (*self.kind.holders, "ground", "ground")
            ]
        )
        turns = random.normal(size=(_TRIED, 2)) @ self.turns[:, 1:] / 2
        x = self._solved(np.hstack([pins.real, pins.imag, turns]), holds_choices=False, iterations=60)
        best = x[np.argsort(-self.promise(x), kind="stable")[:_CHOICES]]
        return (best[:, :2] + 1j * best[:, 5:7]).round(3) if len(best) else pins[:_CHOICES, :2]

    def _solved(self, x: Solutions, holds_choices: bool, iterations: int) -> Solutions:
        """Without the false roots that elimination lets in, and those with a link of no length."""
        is_free = ~np.isin(np.arange(x.shape[1]), [0, 1, 5, 6] if holds_choices else [])

        def evaluate(x: Array) -> tuple[Array, Array]:
            gaps, jacobian = side_by_side(partial(_linearised, self.kind, self.turns[:, 1:, None]), x)
            return gaps, jacobian * is_free

        x = find_roots(evaluate, x, lambda x: EXACT * (10 + abs(x).max(axis=1)), iterations)
        return x[self._lengths(x).min(axis=0, initial=np.inf) > _SHORTEST]

    def _lengths(self, x: Solutions) -> Annotated[Array, "lengths solutions"]:
        base, first, second, b, c = pins = (x[:, :5] + 1j * x[:, 5:10]).T
        holders = [*zip(pins, self.kind.holders), (0j, "crank"), (0j, "ground"), (1, "rocker"), (1, "ground")]
        spans = [p - q for k, (p, own) in enumerate(holders) for q, other in holders[:k] if own == other]
        return abs(np.array(np.broadcast_arrays(b - base, c - base, b - c, b - first, c - second, *spans)))

    def places(self, x: Solutions) -> Annotated[Array, "pins solutions positions"]:
        pins, rotors = (x[:, :5] + 1j * x[:, 5:10]).T[..., None], np.exp(1j * self.turns)
        plate, reaches = np.exp(1j * np.pad(x[:, 10:], ((0, 0), (1, 0)))), self.kind.reaches(pins[:3], *rotors)
        base = pins[0] * (rotors[0] if self.kind.holders[0] == "crank" else np.ones(POSITIONS))
        return base + np.array([0 * base, *reaches, *((pin - pins[0]) * plate for pin in pins[3:])])

    def promise(self, x: Solutions) -> Array:
        """A guess at the merit. The loops' determinant must keep its sign, and so must each dyad's."""
        base, *far, b, c = self.places(x)
        rods, arms = np.array([b - far[0], c - far[1]]), np.array([b - base, c - base])
        levers = np.array([(pin - 1) * (holder == "rocker") for pin, holder in zip(far, self.kind.holders[1:])])
        if self.kind.holders[1] == "rocker":
            terms = cross(rods, arms) * cross(rods, levers)[::-1]
            sines = [
                (terms[0] - terms[1]) / (abs(rods).prod(axis=0) * (abs(arms) * abs(levers)[::-1]).sum(axis=0) + TINY)
            ]
        else:
            sines = [np.sin(np.angle(rods[0] / arms[0])), np.sin(np.angle(rods[1] / levers[1]))]
        keeps_signs, lengths = (np.ptp(np.sign(sines), axis=2) == 0).all(axis=0), self._lengths(x)
        scores = merit(
            np.arcsin(abs(np.array(sines)).min(axis=(0, 2))), lengths.max(axis=0) / lengths.min(axis=0), False, 0.0
        )
        return scores * np.where(keeps_signs, 1.0, UNSOUND)

    def drawn(self, x: Array) -> list[Candidate]:
        holders, (first, second) = self.kind.holders, self.pivots
        at = first + (second - first) * self.places(x[None])[:, 0, self.is_given]
        names = [{"crank": "A", "ground": "O3", "rocker": "D"}[holder] for holder in holders]
        names = [*names[:2], "E" if names[1] == names[2] else names[2], "B", "C"]
        draft = Draft(f"{self.kind.title} function generator", ["crank", "first_rod", "plate", "second_rod", "rocker"])
        draft.put("O1", first, "ground", "crank")
        draft.put("O2", second, "ground", "rocker")
        ends = [*zip(holders, ("plate", "first_rod", "second_rod")), ("plate", "first_rod"), ("plate", "second_rod")]
        for name, path, links in zip(names, at, ends):
            draft.put(name, path[0], *links)
        for link, start, end in (("plate", 0, 3), ("first_rod", 1, 3), ("second_rod", 2, 4)):
            draft.bar(link, at[start], at[end])
        draft.turns |= {"crank": self.inputs - self.inputs[0], "rocker": self.outputs - self.outputs[0]}
        draft.aim("crank", "O1", self.inputs[0], "X1")
        draft.aim("rocker", "O2", self.outputs[0], "X2")
        draft.tables["output"] = "rocker"
        values = coordinates_of(dict(zip(names, at[:, 0])))
        positions = positions_of(crank=self.inputs, rocker=self.outputs)
        return draft.candidates([{"link": "crank"}], positions, names[2:], values)


@partial(kernel, use=Use.LIGHT)
def _linearised(kind: SixBars, turns: Array, x: Array) -> tuple[Array, Array]:
    def stretches(x: Array) -> Array:
        """Of the two rods, at each later position."""
        xp, pins = namespace(x), x[:5] + 1j * x[5:10]
        reaches, plate = kind.reaches(pins[:3], *xp.exp(1j * turns)), xp.exp(1j * x[10:])
        return xp.vstack(
            [
                abs((own - pins[0]) * plate - reach) - abs(own - far)
                for own, far, reach in zip(pins[3:], pins[1:3], reaches)
            ]
        )

    return linearised_side_by_side(stretches, x)
