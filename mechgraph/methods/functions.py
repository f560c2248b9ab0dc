"""Four-bars whose output angle is a function of the input's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mechgraph.analysis.solving import solve
from mechgraph.arithmetic import DEGREE, Array, wrapped
from mechgraph.errors import InputError, NoSolutionError, unknown
from mechgraph.limits import whole_number
from mechgraph.methods.burmester import Body, guiding
from mechgraph.methods.drafting import Draft, positions_of
from mechgraph.methods.shortlist import gathered, promise, shortlist, within
from mechgraph.methods.six_bar_roots import KINDS, POSITIONS
from mechgraph.methods.six_bars import six_bars
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING, SOLVED
from mechgraph.synthesis.candidates import Candidate, Design, severity
from mechgraph.synthesis.curves import Graph
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.dyad_form import Dyad, cranks
from mechgraph.synthesis.reading import plane_points, real_numbers, require_count, require_distinct, reversals
from mechgraph.synthesis.rules import Rules, rules_for

_GROUND = ((0.0, 0.0), (1.0, 0.0))
_SAMPLES = 201


def function(
    inputs: Any,
    outputs: Any,
    *,
    pivots: Any = _GROUND,
    pin: Any = None,
    linkage: str = "four-bar",
    chosen: Any = None,
    regions: Mapping[str, Any] | None = None,
    keep_out: Sequence[Any] = (),
) -> Designs:
    """The linkages whose rocker is at `outputs` when the crank is at `inputs`. Pins may lie anywhere on those links.

    A four-bar meets up to five positions. With fewer, choose the rocker's `pin` or have it searched, within any
    `regions`. The `linkage` 'watt-2', 'stephenson-2' or 'stephenson-3' meets up to seven. Its two `chosen` points are
    the crank's pin, and the third pivot or for 'stephenson-2' the rocker's first pin. By default they are searched.
    """
    if linkage not in ("four-bar", *KINDS):
        raise InputError(unknown("linkage", linkage, ["four-bar", *KINDS]))
    if (chosen if linkage == "four-bar" else pin) is not None:
        raise InputError("a four-bar's free choice is its pin, and a six-bar's are its chosen points. Give the other.")
    inputs, rules = real_numbers(inputs, "inputs"), rules_for(regions, keep_out)
    if linkage == "four-bar":
        require_count(len(inputs), 5, "a four-bar", ", ask for a six-bar linkage")
    else:
        require_count(len(inputs), POSITIONS, "a six-bar with two chosen points")
    task = _Function(inputs, real_numbers(outputs, "outputs", len(inputs)), pivots)
    if linkage == "four-bar":
        return task.by_inversion(None if pin is None else plane_points([pin], "pin", 1)[0], rules)
    chosen = None if chosen is None else plane_points(chosen, "the chosen points", 2)
    return six_bars(KINDS[linkage], inputs, task.outputs, np.array([task.first, task.second]), chosen, rules)


def freudenstein(
    curve: str | Callable[[Any], Any], x: Any, inputs: Any, outputs: Any, *, count: int = 3, pivots: Any = _GROUND
) -> Designs:
    """A four-bar that computes y = f(x), exactly at `count` points with Chebyshev's spacing.

    `x` is the range. The crank goes from the first of `inputs` to the second in proportion to x, and the rocker through
    `outputs` in proportion to y. Each design's `deviation` is its structural error in y, and they are ranked by it.
    """
    graph, ends = Graph(curve), real_numbers(x, "x", 2)
    inputs, outputs, heights = real_numbers(inputs, "inputs", 2), real_numbers(outputs, "outputs", 2), graph(ends)
    for name, (start, end) in {"x": ends, "the curve": heights, "inputs": inputs, "outputs": outputs}.items():
        if abs(end - start) <= ROUNDING * abs(start):
            raise InputError(f"{name} ends where it starts, so it sets no scale. Give a range in which it changes.")
    require_count(whole_number(count, "count"), 5, "a four-bar")
    gain = (outputs[1] - outputs[0]) / (heights[1] - heights[0])

    def table(shares: Array) -> tuple[Array, Array, Array]:
        x = ends[0] + shares * (ends[1] - ends[0])
        return x, inputs[0] + shares * (inputs[1] - inputs[0]), outputs[0] + gain * (graph(x) - heights[0])

    places, driven, wanted = table(np.linspace(0, 1, _SAMPLES))

    def inspect(design: Design) -> Design:
        motion = solve(design.model, driven)
        if not motion.ok.all():
            where = f"It meets a dead centre within the range, and cannot reach x = {places[~motion.ok][0]:g}."
            return replace(design, reasons={"branch": where} | design.reasons, transmission_angle=0.0)
        return replace(design, deviation=np.c_[places, wrapped(motion.angles["rocker"] - wanted) / gain])

    exact, *angles = table((1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2)
    task = _Function(angles[0], angles[1], pivots, inspect)
    designs = task.by_equation() if count == 3 else task.by_inversion(None, Rules())
    spacing = f"The precision points are at x = {', '.join(f'{value:.6g}' for value in exact)}."
    return replace(designs, notes=(spacing, *graph.notes, *designs.notes), _rank=_by_error)


def _by_error(design: Design) -> tuple[float, float]:
    return severity(design), np.inf if design.structural_error is None else float(f"{design.structural_error:.8g}")


class _Function:
    def __init__(self, inputs: Array, outputs: Array, pivots: Any, inspect: Any = None) -> None:
        require_distinct(np.zeros(len(inputs)), inputs, outputs)
        self.inputs, self.outputs, self.inspect = inputs, outputs, inspect
        self.first, self.second = plane_points(pivots, "pivots", 2)
        if not (size := abs(self.second - self.first)):
            raise InputError("the two pivots are the same point, so they hold nothing. Move one.")
        self.size, self.crank, self.rocker = size, inputs - inputs[0], outputs - outputs[0]
        for name, turns in (("input", self.crank), ("output", self.rocker)):
            if abs(wrapped(turns)).max() < SOLVED:
                raise NoSolutionError(f"the positions are singular: the {name} does not move. Change one of them.")
        self.body = Body(self.first + (self.second - self.first) * np.exp(-1j * self.crank), self.rocker - self.crank)
        """The rocker, as the crank sees it."""

    def by_inversion(self, pin: Any, rules: Rules) -> Designs:
        """The coupler is a dyad that guides the rocker against the crank. So is the ground, which is left out."""
        found, complete, notes = guiding(self.body, pin=pin, size=self.size, regions=rules.regions)
        found = found.take(
            np.minimum(abs(found.pivot - self.first), abs(found.pin - self.second)) > DISTINCT * self.size
        )
        notes = (*notes, *reversals(self.inputs))
        if not complete and (found.kind == "crank").any():
            found = found.take(found.kind == "crank")
            crank = np.outer(found.pivot - self.first, np.exp(1j * self.crank))
            rocker = np.outer(found.pin - self.second, np.exp(1j * self.rocker))
            scores = promise(crank, self.second - self.first + rocker - crank, rocker)
            scores *= within(rules.regions, A=self.first + crank, B=self.second + rocker)
            found = found.take(shortlist(scores, np.c_[crank[:, 0], rocker[:, 0]] / self.size))
        return gathered([self._drawn(dyad) for dyad in found.each()], complete, notes, "the dyad form", rules=rules)

    def by_equation(self) -> Designs:
        """K1·cos ψ − K2·cos φ + K3 = cos(φ − ψ), from the ground line. K1 = ground/crank, and K2 = ground/rocker."""
        phi, psi = (angles - np.angle(self.second - self.first) for angles in (self.inputs, self.outputs))
        matrix = np.transpose([np.cos(psi), -np.cos(phi), np.ones(3)])
        if (
            np.linalg.cond(matrix) > 1e11
            or min(abs((k := np.linalg.solve(matrix, np.cos(phi - psi)))[:2])) < NEGLIGIBLE
        ):
            raise NoSolutionError(
                "Freudenstein's equations are singular for these angles, or need a link of infinite length. "
                "Start the input or the output at another angle."
            )
        pins = np.array([self.first, self.second]) + self.size / k[:2] * np.exp(
            1j * np.array([self.inputs, self.outputs])[:, 0]
        )
        constants = {f"K{n}": float(value) for n, value in enumerate(k, 1)}
        notes = [
            f"The {link}'s length came out negative, so its pin is half a turn from its angle."
            for link, value in zip(("crank", "rocker"), k)
            if value < 0
        ]
        return gathered(
            [self._drawn(cranks(pins[:1], pins[1:]).take(0), constants)], True, notes, "Freudenstein's equation"
        )

    def _drawn(self, dyad: Dyad, constants: dict[str, float] | None = None) -> list[Candidate]:
        draft = Draft("Function generator", ["crank", "coupler", "rocker"])
        draft.put("O1", self.first, "ground", "crank")
        draft.put("O2", self.second, "ground", "rocker")
        draft.turns |= {"crank": self.crank, "rocker": self.rocker}
        draft.attach(dyad, "coupler", {"A": "crank", "B": "rocker"}, self.body, self.size)
        draft.aim("crank", "O1", self.inputs[0], "X1")
        draft.aim("rocker", "O2", self.outputs[0], "X2")
        arms = np.array([dyad.pivot - self.first, dyad.pin - self.second])
        offsets = wrapped(np.angle(arms) - [self.inputs[0], self.outputs[0]]) / DEGREE
        values = {"crank": abs(arms[0]), "coupler": abs(dyad.pin - dyad.pivot), "rocker": abs(arms[1])}
        values |= constants or {"crank_offset": offsets[0], "rocker_offset": offsets[1]}
        positions = positions_of(crank=self.inputs, rocker=self.outputs)
        return draft.candidates([{"link": "crank"}], positions, ["A", "B"], values, self.inspect)
