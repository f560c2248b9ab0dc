"""Shirkhodaie's geared five-bars, whose coupler carries a line that envelops y = f(x) in step with the crank.

The line is x·cos θ + y·sin θ = r. A pin of the coupler stays at a distance f from it, so the chain that leads to that
pin is linear in its five unknowns. That is loop I. The coupler's motion is then known, and loop II is a dyad for it.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, TURN, Array, wrapped
from mechgraph.errors import InputError, NoSolutionError, counted
from mechgraph.methods.drafting import Draft
from mechgraph.methods.envelopes import Envelope
from mechgraph.methods.shortlist import POOR, UNSOUND, gathered, shortlist
from mechgraph.numerics.series import jet, rotor, times
from mechgraph.numerics.tolerances import TINY
from mechgraph.synthesis.candidates import Candidate, Design, merit, rank
from mechgraph.synthesis.curves import Graph, tangent_motion
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.dyad_form import Dyad, DyadForm
from mechgraph.synthesis.reading import plane_points, real_number, real_numbers, require_distinct

GEARS = {1: ("crank", "output", "ground"), 2: ("ground", "link", "crank"), 3: ("crank", "coupler", "link")}
"""For each type of five-bar: the two wheels, and their carrier."""
_RATIOS = tuple(sign * size for size in (1, 2, 1 / 2, 3, 1 / 3, 3 / 2, 2 / 3, 4, 5, 6) for sign in (-1, 1))
_PHASES = np.arange(0, 180, 6) * DEGREE  # half a turn more only reverses a length
_CRANKS = np.outer(np.geomspace(0.05, 4, 15), (1, -1)).ravel()
_PIVOTS = np.outer((1, 1.5, 2, 3, 5), np.exp(1j * np.arange(12) * TURN / 12)).ravel()
"""From the middle of the curve, in its sizes. `_APART` is the least gap between the sliders that is clear enough."""
_APART = 0.25
_ORIGIN = tuple(0.0 for _ in "xy")
"""The default pivot. It is told apart from an origin that the caller gives, which is never moved."""
_FINEST = 1e-6
"""A structural error that no part could be made to, as a share of the size."""


def tangent_line(
    curve: str | Callable[[Any], Any],
    x: Any,
    inputs: Any,
    *,
    pattern: str = "P-P-P-P-P",
    kind: int = 2,
    ratio: float | None = None,
    phase: float | None = None,
    crank: float | None = None,
    line_rates: Any = (1.0,),
    input_rates: Any = (1.0,),
    pivot: Any = _ORIGIN,
) -> Designs:
    """The five-bars whose line touches the curve at each of `x`, with the crank at `inputs`.

    In `pattern`, PP is a position with its first derivative, PPP with its second too, and so on. There the line and
    the crank turn at the given rates: one list for all positions, or a list for each. `kind` is the type. Its gears
    join: 1, both cranks; 2, the ground and the second link; 3, the crank and the coupler.

    The free choices are `ratio` and `phase`, the second link's first angle from the crank. Type 1 has the `crank`'s
    length in the place of the phase. Those left out are searched, and the designs are ranked by their structural error
    as well as their merit. The line slides on an arm about `pivot`. That is the origin by default, but a search moves
    it where the line's two sliders would collide.
    """
    if kind not in GEARS:
        raise InputError(f"there is no type {kind!r} of geared five-bar. Choose 1, 2 or 3.")
    (name, choice), (other, spare) = [("phase", phase), ("crank", crank)][:: -1 if kind == 1 else 1]
    if spare is not None:
        raise InputError(f"in type {kind}, the {other} follows from the rest. Choose the {name} instead.")
    if ratio is not None and real_number(ratio, "ratio") in (0, 1 if kind == 3 else 0):
        raise InputError(f"at a ratio of {ratio:g}, two links of type {kind} turn as one. Choose another.")
    may_move = (pivot is _ORIGIN or pivot is None) and (ratio is None or choice is None)
    pivot = None if may_move else plane_points([_ORIGIN if pivot is None else pivot], "pivot", 1)[0]
    task = _Tangents(curve, x, inputs, pattern, line_rates, input_rates, pivot)
    choices = [real_number(choice, name)] if choice is not None else _CRANKS * task.size if kind == 1 else _PHASES
    if ratio is not None and choice is not None:
        loop = task.first_loop(kind, float(ratio), choices[0])
        found, complete = loop.closures()
        if not found:
            raise NoSolutionError(
                f"loop II has no real solution. Loop I has {loop}. Choose another ratio or {name}, or leave them out."
            )
        ways, notes = [task.drawn(loop, dyad) for dyad in found], [*loop.half_turns()]
        if not complete:
            notes.append("Loop II has other solutions: sliders, or endlessly many.")
    else:
        ratios = [each for each in _RATIOS if (kind, each) != (3, 1)] if ratio is None else [float(ratio)]
        tried = list(product(ratios, choices))
        pairs = list(task.solutions(kind, tried))
        ways, complete = [task.drawn(*pairs[k]) for k in task.most_promising(pairs)], False
        notes = [f"These are the best of {len(pairs)} solutions, from {len(tried)} choices of ratio and {name}."]
    designs = gathered(ways, complete, [*task.graph.notes, *notes], "the dyad form", [task.envelope.curve])
    return (
        replace(designs, _most=None) if choice is not None and ratio is not None else replace(designs, _rank=task.rank)
    )


class _Position(NamedTuple):
    """Jets in time."""

    angle: Array
    offset: Array
    crank: Array


class _Loop(NamedTuple):
    """Loop I: from `pivot` to the coupler's pin, which lies `depth` below the line."""

    kind: int
    ratio: float
    pivot: complex
    depth: float
    lengths: tuple[float, float]
    """With their signs: the crank's, and that of the geared link, which is the output in type 1."""
    positions: list[_Position]
    geared: list[Array]
    """The jets of the geared link's angle."""

    def arms(self) -> Iterator[tuple[Array, Array]]:
        for position, angle in zip(self.positions, self.geared):
            yield self.lengths[0] * rotor(position.crank), self.lengths[1] * rotor(angle)

    def pins(self) -> list[Array]:
        return [self.pivot * jet([1.0], len(a)) + b + a * (self.kind > 1) for a, b in self.arms()]

    def closures(self) -> tuple[list[Dyad], bool]:
        """In type 1 the dyad starts from the crank's pin, so it guides the coupler as that pin sees it."""
        places = [pin - a * (self.kind == 1) for pin, (a, _) in zip(self.pins(), self.arms())]
        form = DyadForm(places, [position.angle for position in self.positions])
        if form.rank < 5:
            raise NoSolutionError(
                "the task is singular: loop II has no unique solution. Change the ratio or a position."
            )
        found, isolated = form.all_dyads()
        return found.take(found.kind == "crank").each(), isolated and bool((found.kind == "crank").all())

    def joints(self, dyad: Dyad) -> dict[str, Array]:
        """Each in every position."""
        crank, geared = np.transpose([(a[0], b[0]) for a, b in self.arms()])
        pin, angles = np.array([pin[0] for pin in self.pins()]), np.array([p.angle[0] for p in self.positions])
        other = pin + (dyad.pin + crank[0] * (self.kind == 1) - pin[0]) * np.exp(1j * (angles - angles[0]))
        m, q, b, c = (dyad.pivot, self.pivot, other, pin) if self.kind == 1 else (self.pivot, dyad.pivot, pin, other)
        joints = {"M": m + 0 * pin, "A": m + crank, "B": b, "C": c, "Q": q + 0 * geared}
        return joints | {"P": pin + self.depth * np.exp(1j * angles)}

    def half_turns(self) -> Iterator[str]:
        for link, length in zip(("crank", "link"), self.lengths):
            if length < 0:
                yield f"The {link}'s length came out negative, so it is built half a turn from its given angle."

    def __str__(self) -> str:
        x, y, (a, b) = self.pivot.real, self.pivot.imag, self.lengths
        return f"its pivot at ({x:.9g}, {y:.9g}), lengths of {a:.9g} and {b:.9g}, and f = {self.depth:.9g}"


class _Tangents:
    def __init__(self, curve: Any, x: Any, inputs: Any, pattern: str, line: Any, crank: Any, pivot: Any) -> None:
        self.graph, self.pivot, x = Graph(curve), pivot, real_numbers(x, "x")
        counts = _counts(pattern, len(x))
        inputs = real_numbers(inputs, "inputs", len(x))
        require_distinct(x)
        derivatives = self.graph.derivatives(x, max(*counts, 2))
        self.positions, self.entries = list[_Position](), list[dict[str, Any]]()
        rates = (_rates(values, name, len(x)) for values, name in ((line, "line_rates"), (crank, "input_rates")))
        for place, angle, count, values, turning, driving in zip(x, inputs, counts, derivatives, *rates):
            if count > 1 and not turning[0]:
                raise InputError("a line that does not turn has no envelope. Give it a first rate.")
            self.positions.append(
                _Position(*tangent_motion(place, values, turning, count), jet([angle, *driving], count))
            )
            touch = {"curve": curve if isinstance(curve, str) else values, "x": place}
            touch |= {"order": count - 1, "rates": turning} if count > 1 else {}
            driven = {"crank" + "'" * n: rate for n, rate in enumerate([angle / DEGREE, *driving, 0, 0, 0][:count])}
            self.entries.append({"E-F": touch} | driven)
        self.contacts = x + 1j * derivatives[:, 0]
        radius = (1 + derivatives[0, 1] ** 2) ** 1.5 / abs(derivatives[0, 2]) if len(x) == 1 else 0.0
        self.size = float(abs(self.contacts - self.contacts[0]).max() or radius)
        self.envelope = Envelope(self.graph, x, inputs, self.size)

    def first_loop(self, kind: int, ratio: float, choice: float) -> _Loop:
        rows, geared, first = [], [], self.positions[0]
        for angle, offset, crank in self.positions:
            one, back = jet([1.0], len(angle)), rotor(-angle)
            turn, swing = crank - first.crank[0] * one, angle - first.angle[0] * one
            turn = (
                ratio * turn if kind == 1 else (1 - ratio) * turn if kind == 2 else (swing - ratio * turn) / (1 - ratio)
            )
            geared.append(turn + (first.crank[0] + choice) * one * (kind > 1))
            along = times(back, rotor(geared[-1]))
            arms = (along.real, -along.imag) if kind == 1 else (times(back, rotor(crank)).real, along.real)
            rows.append(np.transpose([back.real, -back.imag, *arms, one, offset]))
        table = np.vstack(rows)
        table /= np.linalg.norm(table[:, :5], axis=1, keepdims=True)
        if not np.linalg.cond(table[:, :5]) < 1e11:
            raise NoSolutionError(
                "the task is singular: loop I has no unique solution. This happens where a link stands still, or turns "
                "just as the line or another link does. Change the ratio, the crank's angles or the rates."
            )
        x, y, a, b, depth = np.linalg.solve(table[:, :5], table[:, 5])
        if kind == 1:
            geared, (a, b) = [turn + jet([np.arctan2(b, a)], len(turn)) for turn in geared], (choice, np.hypot(a, b))
        return _Loop(kind, ratio, complex(x, y), depth, (a, b), self.positions, geared)

    def solutions(self, kind: int, choices: list[tuple[float, float]]) -> Iterator[tuple[_Loop, Dyad]]:
        """Singular choices are passed over, unless all are."""
        failures = []
        for ratio, choice in choices:
            try:
                loop = self.first_loop(kind, ratio, choice)
                yield from product([loop], loop.closures()[0])
            except NoSolutionError as failure:
                failures.append(failure)
        if len(failures) == len(choices):
            raise failures[0]

    def most_promising(self, pairs: list[tuple[_Loop, Dyad]]) -> list[int]:
        """By the transmission angle and the sliders' gap at the positions, which should each keep their sign."""
        if not pairs:
            return []
        m, a, b, c, q, p = np.array([list(loop.joints(dyad).values()) for loop, dyad in pairs]).swapaxes(0, 1)
        lengths = abs(np.array([a - m, b - a, c - b, q - c, m - q])[..., 0]) + TINY
        bend = np.angle((c - b) * (b - a if pairs[0][0].kind == 1 else c - q).conj())
        gaps = self._gaps(p, np.array([self._pivot_for(path) for path in p]))
        longest = np.maximum(lengths.max(axis=0), abs(p - b)[:, 0])
        scores = merit(
            np.arcsin(abs(np.sin(bend)).min(axis=1)), longest / lengths.min(axis=0), False, longest / self.size
        )
        for values, penalty in ((bend, UNSOUND), (gaps, POOR)):
            scores *= np.where(np.ptp(np.sign(values), axis=1), penalty, 1.0)
        marks = (np.transpose([m, a, b, c, q])[0] - self.contacts[0]) / self.size
        return shortlist(scores, marks)

    def _gaps(self, path: Array, pivots: Array) -> Array:
        """(pivots, positions): along the line, from the arm's slider to that at P."""
        return ((path - pivots[:, None]) * np.exp([-1j * position.angle[0] for position in self.positions])).imag

    def _pivot_for(self, path: Array) -> complex:
        """The given one; or the origin, or else the nearest place at which the sliders keep well apart."""
        if self.pivot is not None:
            return self.pivot
        places = np.append(0j, self.contacts.mean() + self.size * _PIVOTS)
        gaps = self._gaps(path, places)
        clearances = np.maximum(gaps.min(axis=1), -gaps.max(axis=1))
        return complex(places[np.minimum(clearances, _APART * self.size).argmax()])

    def rank(self, design: Design) -> tuple[float, ...]:
        """A tenth of the structural error is worth as much as three times the merit."""
        worst, demerit = rank(design)
        error = 1.0 if design.structural_error is None else design.structural_error / self.size
        return worst, round(demerit + np.log(error + _FINEST) / 2, 6)

    def drawn(self, loop: _Loop, dyad: Dyad) -> list[Candidate]:
        at, angles = loop.joints(dyad), np.array([position.angle[0] for position in self.positions])
        inputs, geared = np.transpose([(p.crank[0], angle[0]) for p, angle in zip(self.positions, loop.geared)])
        draft = Draft(
            f"Tangent-line five-bar of type {loop.kind}", ["crank", "link", "coupler", "output", "arm", "line"]
        )
        ends = ["ground", "crank", "link", "coupler", "output", "ground"]
        for k, point in enumerate("MABCQ"):
            draft.put(point, at[point][0], *ends[k : k + 2])
        draft.links["output"].reverse()
        draft.bar("link", at["A"], at["B"])
        draft.bar("output", at["Q"], at["C"])
        draft.turns |= {"crank": inputs - inputs[0], "output" if loop.kind == 1 else "link": geared - geared[0]}
        draft.turns |= dict.fromkeys(("coupler", "arm", "line"), angles - angles[0])
        draft.aim("crank", "M", inputs[0], "X")
        draft.gear(*GEARS[loop.kind], loop.ratio)

        normal, size = np.exp(1j * angles[0]), self.size
        pivot = self._pivot_for(at["P"])
        foot = pivot + normal * ((self.contacts[0] - pivot) / normal).real
        draft.put("O", pivot, "ground", "arm")
        draft.put("N", pivot + size * normal, "arm")
        draft.put("E", foot, "line")
        draft.put("F", foot - 1j * size * normal, "line")
        draft.put("P", at["P"][0], "coupler")
        draft.slide("line", "E", "O", "N", "reach")
        draft.slide("coupler", "P", "E", "F", "block")

        m, a, b, c, q = (at[point][0] for point in "MABCQ")
        phase = np.angle((c - q if loop.kind == 1 else b - a) / (a - m))
        values = {"ratio": loop.ratio, "phase": phase % TURN / DEGREE, "M.x": m.real, "M.y": m.imag, "Q.x": q.real}
        values |= {"Q.y": q.imag, "a": abs(a - m), "b": abs(b - a), "c": abs(c - b), "d": abs(q - c), "f": loop.depth}
        values |= {} if self.pivot is not None else {"O.x": pivot.real, "O.y": pivot.imag}
        values["alpha"] = wrapped(angles[0] - np.angle(c - b)) / DEGREE
        return draft.candidates([{"link": "crank"}], self.entries, [*"MABCQ"], values, self.envelope.inspect)


def _counts(pattern: str, positions: int) -> list[int]:
    if not isinstance(pattern, str) or not re.fullmatch(r"P+(-P+)*", pattern := pattern.strip().upper()):
        raise InputError(f"{pattern!r} is no pattern. Write five Ps, with a hyphen between positions, as in PP-P-PP.")
    counts = [len(group) for group in pattern.split("-")]
    if positions > 5 or sum(counts) > 5:
        raise InputError(
            f"the five-bar can meet 5 conditions, so the task is over-determined by {max(positions, sum(counts)) - 5}. "
            "Remove some, or use `mechgraph fit` to come near them all."
        )
    if sum(counts) < 5:
        raise InputError(f"the pattern {pattern} is under-determined by {5 - sum(counts)}. Give it five Ps.")
    if len(counts) != positions:
        raise InputError(
            f"the pattern {pattern} has {counted(len(counts), 'position')}, but x has {positions}. Make them agree."
        )
    return counts


def _rates(values: Any, name: str, positions: int) -> list[Array]:
    is_nested = isinstance(values, (list, tuple, np.ndarray)) and len(values) > 0 and np.ndim(values[0]) > 0
    rows = [real_numbers(row, name) for row in (values if is_nested else [values] * positions)]
    if len(rows) != positions or not all(1 <= len(row) <= 4 for row in rows):
        raise InputError(f"{name} needs from one to four rates: one list for all positions, or a list for each.")
    return rows
