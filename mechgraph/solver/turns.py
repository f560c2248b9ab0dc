"""The motions that the linear relations allow, and the whole turns among them that leave every loop as it was.

With gears, one turn of a link need not bring the mechanism back. The turns that do form a lattice. It decides which
poses are the same, and how many windings of each group must be told apart.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.numerics.ranks import null_space
from mechgraph.numerics.tolerances import NEGLIGIBLE, REPEATS, ROUNDING
from mechgraph.solver.gearing import LONGEST_PERIOD
from mechgraph.solver.system import System
from mechgraph.structure.plan import Group, Plan

SAMPLED_TURNS = 2
"""How many turns each way are searched where gears never repeat."""
NEVER_REPEAT = f"some gears never repeat, and only {SAMPLED_TURNS} turns each way were searched"


class Freedom(NamedTuple):
    """What some relations leave free of some coordinates."""

    pivots: list[int]
    motions: Annotated[Array, "pivots coordinates"]
    """(pivots, coordinates): how everything follows a unit change in one pivot, with the other pivots held."""
    cycles: dict[int, Array]
    """By pivot: the least whole turns that change no loop and no earlier pivot. A pivot with none is left out."""
    repeats: bool
    """Whether every angle has a cycle, and no travel is tied to anything. The loops are then polynomials."""

    def unwound(self, q: Array, guess: Array) -> Array:
        """The same poses, the fewest cycles from the guess."""
        for pivot, cycle in self.cycles.items():
            q = q - TURN * cycle[:, None] * np.round((q[pivot] - guess[pivot]) / (TURN * cycle[pivot]))
        return q


def freedom(plan: Plan, system: System, unknowns: Sequence[int], relations: Sequence[int]) -> Freedom:
    """Pivots are taken as early in `unknowns` as they can be."""
    rows = null_space(system.linear[np.ix_(relations, unknowns)]).T
    motions, pivots = np.zeros((len(rows), plan.width)), list[int]()
    motions[:, list(unknowns)] = rows
    for k in sorted(unknowns, key=lambda k: not plan.looped[k]):
        if (rest := abs(motions[len(pivots) :, k])).max(initial=0.0) > NEGLIGIBLE:
            row, best = len(pivots), len(pivots) + int(rest.argmax())
            motions[[row, best]] = motions[[best, row]]
            lead = motions[row] / motions[row, k]
            motions -= motions[:, k, None] * lead
            motions[row] = lead
            pivots.append(k)
    motions = np.where(abs(motions - motions.round()) < ROUNDING, motions.round(), motions)

    travels = plan.looped & ~plan.angles
    turning = [row for row, k in enumerate(pivots) if plan.angles[k]]
    fractions = {row: _fractions(motions[row, plan.looped]) for row in turning if not motions[row, travels].any()}
    rational = {row: values for row, values in fractions.items() if values}
    cycles = {
        pivots[row]: counts @ motions[list(rational)] for row, counts in zip(rational, _lattice([*rational.values()]))
    }
    alone = all(np.count_nonzero(motions[row, plan.looped]) == 1 for row in range(len(pivots)) if row not in turning)
    return Freedom(pivots, motions, cycles, alone and len(rational) == len(turning))


def group_freedom(plan: Plan, system: System, group: Group) -> Freedom:
    return freedom(plan, system, group.unknowns, group.relations)


def windings(plan: Plan, system: System) -> tuple[list[Array], bool]:
    """For each group, the turns, (coordinates, windings), that later gears tell apart; and whether that is all."""
    if not plan.geared:
        return [np.zeros((plan.width, 1))] * len(plan.groups), True
    whole = freedom(plan, system, [k for group in plan.groups for k in group.unknowns], plan.whole.relations)
    shifts, complete = [], True
    for group in plan.groups:
        turns = np.zeros((plan.width, 1))
        for pivot, cycle in group_freedom(plan, system, group).cycles.items():
            if pivot in whole.cycles:
                counts = np.arange(round(whole.cycles[pivot][pivot] / cycle[pivot]))
            else:
                counts, complete = np.roll(np.arange(-SAMPLED_TURNS, SAMPLED_TURNS + 1), -SAMPLED_TURNS), False
            turns = (turns[:, :, None] + TURN * cycle[:, None, None] * counts).reshape(plan.width, -1)
        shifts.append(turns)
    return shifts, complete


def input_cycles(plan: Plan, system: System, drive: int) -> list[Array]:
    """The whole turns that change no loop, with one input released."""
    relations = [relation for relation in plan.whole.relations if relation != plan.input_relation(drive)]
    return list(freedom(plan, system, range(plan.width), relations).cycles.values())


def input_period(plan: Plan, system: System, drive: int) -> int:
    """The turns of an input after which the assemblies repeat, or 0 if they do not within `LONGEST_PERIOD`."""
    turns = math.gcd(*(round(system.drives[drive] @ cycle) for cycle in input_cycles(plan, system, drive)))
    return turns if turns <= LONGEST_PERIOD else 0


def _fractions(values: Array) -> list[Fraction] | None:
    if (values == values.round()).all():
        return [Fraction(int(value)) for value in values]
    fractions = [Fraction(value).limit_denominator(LONGEST_PERIOD) for value in values]
    return fractions if np.allclose(np.array(fractions, float), values, rtol=REPEATS, atol=REPEATS) else None


def _lattice(rows: list[list[Fraction]]) -> Array:
    """A triangular basis of the whole-number combinations of rows that are themselves whole, by Euclid's algorithm."""
    count, width = len(rows), len(rows[0]) if rows else 0
    unit = math.lcm(*(value.denominator for row in rows for value in row))
    if unit == 1:
        return np.eye(count)
    table = [[int(value * unit) for value in row] + [int(j == k) for j in range(count)] for k, row in enumerate(rows)]
    table += [[unit * (j == k) for j in range(width + count)] for k in range(width)]
    basis = []
    for column in range(width + count):
        while len(active := sorted((row for row in table if row[column]), key=lambda row: abs(row[column]))) > 1:
            for row in active[1:]:
                times = row[column] // active[0][column]
                row[:] = [a - times * b for a, b in zip(row, active[0])]
        table = [row for row in table if not row[column]]
        basis.append([value if active[0][column] > 0 else -value for value in active[0][width:]])
    return np.array(basis[width:], float).reshape(count, count)
