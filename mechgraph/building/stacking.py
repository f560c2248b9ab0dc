"""The stacking with the fewest layers, as an integer programme that HiGHS solves.

Each body has a whole number for its layer. Each rule is a choice between two sets of inequalities, which one binary
unknown makes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

_LONGEST = 60.0
"""Seconds for one solve. Only machines of some dozens of links come near it."""


class Beside(NamedTuple):
    """A body lies above all of some others, or below them all."""

    body: str
    others: tuple[str, ...]


class Stacking(NamedTuple):
    layers: dict[str, int]
    is_fewest: bool


def stacking(
    names: Sequence[str], ground: str, rules: Sequence[Beside], level: Sequence[tuple[str, str]], fewest: bool = True
) -> Stacking | None:
    """The ground is alone in layer 0, and each `level` pair shares a layer. None if the rules cannot all be kept."""
    count, number = len(names), {name: k for k, name in enumerate(names)}
    top = count + len(rules)
    rows: list[tuple[dict[int, int], float, float]] = [({top: 1, k: -1}, 0, np.inf) for k in range(count)]
    rows += [({number[a]: 1, number[b]: -1}, 0, 0) for a, b in level]
    for is_above, (body, others) in enumerate(rules, count):
        for other in others:  # the difference is from 1 to count − 1 if the body is above, and the negative if not
            rows.append(({number[body]: 1, number[other]: -1, is_above: -count}, 1 - count, -1))
    matrix = dok_array((len(rows), top + 1))
    for row, (weights, _, _) in enumerate(rows):
        for column, weight in weights.items():
            matrix[row, column] = weight

    apart = nx.Graph((rule.body, other) for rule in rules for other in rule.others if other != ground)
    low, high = np.zeros(top + 1), np.ones(top + 1)
    low[:count], high[:count] = 1, count - 1
    low[number[ground]] = high[number[ground]] = 0
    low[top], high[top] = max(map(len, nx.find_cliques(apart)), default=0), count
    found = milp(
        np.eye(1, top + 1, top)[0] * fewest,
        constraints=LinearConstraint(matrix.tocsr(), [row[1] for row in rows], [row[2] for row in rows]),
        integrality=np.ones(top + 1),
        bounds=Bounds(low, high),
        options={"time_limit": _LONGEST},
    )
    if found.x is None:
        return None
    layers = np.unique(found.x[:count].round(), return_inverse=True)[1]
    return Stacking(dict(zip(names, layers.tolist())), found.status == 0)


def conflict(
    names: Sequence[str],
    ground: str,
    fixed: Sequence[Beside],
    rules: Sequence[Beside],
    level: Sequence[tuple[str, str]],
) -> list[Beside]:
    """Some of the `rules` that cannot be kept together with the `fixed` ones, of which none is needless."""
    needed = list(rules)
    for rule in reversed(rules):
        others = [other for other in needed if other is not rule]
        if stacking(names, ground, [*fixed, *others], level, fewest=False) is None:
            needed = others
    return needed
