"""A design followed along one parameter: through folds, and up to and past the places where its links are infinite."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np

from mechgraph.analysis.motion import state_of
from mechgraph.analysis.parameters import sets_a_ratio
from mechgraph.arithmetic import DEGREE, Array, Number, as_pairs
from mechgraph.errors import InputError, NoSolutionError, blaming, counted, listed
from mechgraph.model.model import topology_of
from mechgraph.numerics.continuation import arc_length
from mechgraph.numerics.tolerances import REPEATS
from mechgraph.progress import report, stage
from mechgraph.solver.gauges import row_of
from mechgraph.solver.system import locate
from mechgraph.synthesis.arcs import Arc, Knot, LostError, spare_directions
from mechgraph.synthesis.balance import require, weigh
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.descent import distinct
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.holding import Hold, holding
from mechgraph.synthesis.problem import Problem
from mechgraph.synthesis.reading import real_number
from mechgraph.synthesis.solving import continued, design_of, task_of
from mechgraph.synthesis.task import Task, altered
from mechgraph.synthesis.variables import dials_of

UNBOUNDED = 300.0
"""A design that has grown to so many times its size is taken to grow without bound."""
_MOST_POLES = 4


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """n designs along a curve. Each meets the whole task."""

    parameter: str
    values: Annotated[Array, "n"]
    """(n,): the parameter, which turns back at each fold."""
    pieces: Annotated[Array, "n"]
    """(n,): counts up wherever the links pass through infinity."""
    unknown: dict[str, Annotated[Array, "n"]]
    """(n,) for each unknown, in a file's units."""
    points: dict[str, Annotated[Array, "n 2"]]
    """(n, 2) for each point, in the first position."""
    vectors: dict[str, Array]
    """(n, 2) from each moving link's first point to each of its others, by names such as A-B."""
    folds: tuple[float, ...]
    notes: tuple[str, ...]
    """What was held, and how the curve ends."""
    _follower: "_Follower"
    _knots: list[list[Knot]]

    def __len__(self) -> int:
        return len(self.values)

    def at(self, *values: float) -> Designs:
        """The designs at these values of the parameter, checked. Past a fold there is more than one at each."""
        follower, found = self._follower, []
        for value in (real_number(value, self.parameter) for value in values):
            if not len(x := distinct(follower.problem, np.array([*follower.crossings(self._knots, value)]))):
                gap = ", with a gap where its links are infinite" if self.pieces.any() else ""
                raise NoSolutionError(
                    f"the family has no design at {self.parameter} = {value:g}. It runs from {self.values.min():g} "
                    f"to {self.values.max():g}{gap}."
                )
            found += [follower.problem.candidate(row, {self.parameter: value}) for row in x]
        if not any(found):
            raise NoSolutionError(f"the dimensions make no real parts there. Choose another {self.parameter}.")
        return Designs([[candidate] for candidate in found if candidate], "continuation", False, self.notes)

    def __repr__(self) -> str:
        return f"<Family along {self.parameter}: {len(self)} designs, {self.values.min():g} to {self.values.max():g}>"


def follow(design: Design | Task, parameter: str, low: float, high: float, *, hold: Hold = ()) -> Family:
    """The designs that this one leads to as a parameter, or a coordinate such as `O1.x`, goes from low to high.

    Where the task leaves choices, `hold` names what is kept. For the rest, the input keeps its turning at the second
    position, the third, and so on.
    """
    task = task_of(design)
    with blaming(task._source), stage(f"following {parameter}"):
        low, high = sorted(real_number(end, "the range") for end in (low, high))
        if len(dials_of(task.model, parameter, "parameter")) != 1:
            raise InputError(f"{parameter} is a point, which has two numbers. Follow {parameter}.x or {parameter}.y.")
        follower = _Follower(design_of(design), parameter, hold)
        start = follower.value(follower.first.x)
        low, high = min(low, start), max(high, start)
        ahead, is_closed = follower.go(1, low, high)
        behind = [[follower.first]] if is_closed else follower.go(-1, low, high)[0]
    pieces = [piece[::-1] for piece in behind[::-1]]
    return follower.family([*pieces[:-1], pieces[-1] + ahead[0][1:], *ahead[1:]])


class _Follower:
    def __init__(self, design: Design, parameter: str, hold: Hold) -> None:
        task = holding(design, hold)
        assert design.poses is not None
        q = state_of(design.poses).q
        self.parameter, self.notes, self.folds = parameter, list[str](), list[float]()
        task = self._with_turns_held(altered(task, unknown=list(dict.fromkeys([*task.unknown, parameter]))), q)
        self.problem = problem = Problem(task)
        balance = weigh(problem).balance
        require(balance._replace(surplus=balance.surplus or int(not balance.free)), may_choose=True)
        if parameter not in balance.unknown:
            raise InputError(f"the task itself fixes {parameter}, so it cannot move. Remove a condition.")
        dial = problem.form.dials.index(parameter)
        self._origin, self._row = problem.given.dials[dial], np.zeros(problem.width)
        self._row[: problem.count] = problem.given.basis[dial]

        x = continued(problem, problem.pack({}, q), balance.free)
        held = spare_directions(np.vstack([problem.evaluate(x[None])[1][0], self._row]), balance.free - 1)
        if len(held):
            self.notes.append(f"{counted(len(held), 'free choice')} kept it near the first design.")

        def evaluate(y: Array) -> tuple[Array, Array]:
            (gaps,), (jacobian,) = problem.evaluate(y[None])
            return np.concatenate([gaps, held @ (y - x)]), np.vstack([jacobian, held])

        gaps, jacobian = evaluate(x)
        self._arc = Arc(evaluate, len(gaps), problem.tolerance, np.arange(problem.width) < problem.count)
        heading = np.linalg.svd(jacobian)[2][-1]
        try:
            self.first = self._arc.across(x, heading if self._row @ heading >= 0 else -heading)
        except LostError:
            raise NoSolutionError("the design is singular, so no one curve leads from it. Take another.") from None

    def value(self, x: Array) -> Number:
        return self._origin + x @ self._row

    def go(self, sense: int, low: float, high: float) -> tuple[list[list[Knot]], bool]:
        """The pieces that lie one way from the first design, and whether they come back to it."""
        pieces = [[Knot(self.first.x, sense * self.first.tangent)]]
        while (ending := self._extend(pieces[-1], low, high)) == "unbounded" and len(pieces) <= _MOST_POLES:
            if not (beyond := self._past_infinity(pieces[-1][-1], low, high)):
                break
            pieces.append([beyond])
        where = f"{self.parameter} = {self.value(pieces[-1][-1].x):.6g}"
        if ending == "stuck":
            self.notes.append(f"The family cannot be followed past {where}.")
        if ending == "closed":
            self.notes.append("The family is a closed loop.")
        return pieces, ending == "closed"

    def crossings(self, pieces: list[list[Knot]], value: float) -> Iterator[Array]:
        near = REPEATS * (abs(value) + abs(self._row).max())
        for piece in pieces:
            yield from (knot.x for knot in piece if abs(self.value(knot.x) - value) <= near)
            for before, after in pairwise(piece):
                if (self.value(before.x) - value) * (self.value(after.x) - value) < 0:
                    yield self._reach(before, after, value).x

    def family(self, pieces: list[list[Knot]]) -> Family:
        problem, x = self.problem, np.array([knot.x for piece in pieces for knot in piece])
        topology, size = topology_of(problem.task.model), problem.given.size
        located = [
            locate(problem.plan, problem.tables(row[: problem.count]).system, problem.poses(row)[:, 0]) for row in x
        ]
        points = {
            name: size * np.array([complex(at[name].x, at[name].y) for at in located]) for name in topology.points
        }
        ends = [(names[0], name) for link, names in topology.links if link != topology.ground for name in names[1:]]
        return Family(
            self.parameter,
            self.value(x),
            np.repeat(np.arange(len(pieces)), list(map(len, pieces))),
            problem.dials(x),
            {name: as_pairs(z) for name, z in points.items()},
            {f"{start}-{end}": as_pairs(points[end] - points[start]) for start, end in ends},
            tuple(sorted(self.folds)),
            tuple(self.notes),
            self,
            pieces,
        )

    def _with_turns_held(self, task: Task, q: Array) -> Task:
        problem, positions, held = Problem(task), task.positions, list[str]()
        spare, drive = weigh(problem).balance.free - 1, problem.plan.inputs[0]
        turns = row_of(problem.plan, drive) @ (q - q[:, :1]) * (1 / DEGREE if drive.is_angle else problem.given.size)
        for number, position in list(enumerate(task._positions))[1:]:
            if len(held) < spare and not any(condition.sets(drive, 0) for condition in position.conditions):
                positions[number][f"{drive.name}.change"] = turns[number]
                held.append(str(number + 1))
        if held:
            self.notes.append(f"The turning of {drive.name} is held at position {listed(held)}.")
        return altered(task, positions=positions)

    def _reach(self, before: Knot, after: Knot, value: float) -> Knot:
        return self._arc.between(before, after, lambda knot: self.value(knot.x) - value)

    def _extend(self, piece: list[Knot], low: float, high: float) -> str:
        """Add knots, with one on each fold, and say why they end."""
        arc, start = self._arc, piece[0]
        try:
            for after in arc.walk(start):
                report(f"at {self.value(after.x):.4g}")
                before, knots = piece[-1], [after]
                if (self._row @ before.tangent) * (self._row @ after.tangent) < 0:
                    knots.insert(0, arc.between(before, after, lambda knot: self._row @ knot.tangent))
                for knot in knots:
                    if not low <= (value := self.value(knot.x)) <= high:
                        end = float(np.clip(value, low, high))
                        if (self.value(piece[-1].x) - end) * (value - end) < 0:
                            piece.append(self._reach(piece[-1], knot, end))
                        return "range"
                    if knot is not after:
                        self.folds.append(float(value))
                    piece.append(knot)
                if self._extent(after) > max(UNBOUNDED, self._extent(before)):
                    return "unbounded"
                if before is not start and self._passes(before, after):
                    piece[-1] = Knot(self.first.x, after.tangent)
                    return "closed"
        except LostError:
            pass
        return "stuck"

    def _extent(self, knot: Knot) -> float:
        return float(np.linalg.norm(knot.x[: self.problem.count]))

    def _passes(self, before: Knot, after: Knot) -> bool:
        out, back = (arc_length(self._arc, self.first.x, knot.x - self.first.x) for knot in (before, after))
        return out + back < 1.02 * arc_length(self._arc, self.first.x, after.x - before.x)

    def _past_infinity(self, knot: Knot, low: float, high: float) -> Knot | None:
        """The links grow as 1/(p − pole), so they are as long again at the same distance on its other side."""
        u, rate = (vector[: self.problem.count] for vector in knot)
        reach = (u @ u) / (u @ rate)
        step = reach * self._row @ knot.tangent
        here = self.value(knot.x)
        if sets_a_ratio(self.problem.task.model, self.parameter) and abs(here + step) < 0.2 * abs(step):
            cause = f"As {self.parameter} nears 0, links grow without bound. This is the rack limit"
        else:
            cause = f"Links grow without bound near {self.parameter} = {here + step:.3g}, where a pin becomes a slider"
        self.notes.append(f"{cause}, and the family stops at {here:.4g}.")
        if not low <= here + 2 * step <= high:
            return None
        grows = reach * knot.tangent * self._arc.grows
        grows -= self._row * (self._row @ grows) / (self._row @ self._row)
        guess = knot.x + 2 * reach * knot.tangent - 4 * grows
        try:
            beyond = self._arc.correct(guess, np.sign(step) * self._row)
        except LostError:
            return None
        self.notes.append(f"It goes on from {self.value(beyond.x):.4g}, on the other side.")
        return beyond
