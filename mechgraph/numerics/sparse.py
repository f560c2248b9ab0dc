"""Tiny linear systems written out entry by entry, each an array over the poses. XLA fuses these into few loops."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import add, mul

import jax
import jax.numpy as jnp

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.numerics.linear import pseudo_inverse
from mechgraph.numerics.tolerances import LEAST_DAMPING

Row = Mapping[int, Array]
"""The entries that are not zero, by column."""

SMALL = 9
"""The most unknowns that are worth writing out."""
_LEAST_SHARE, _LEAST_PIVOT = 1e-15, 1e-20
"""A squared pivot is kept above this share of its column's square, and above this number."""


def least_squares(
    rows: Sequence[Row], right: Sequence[Array], count: int, damping: Number = LEAST_DAMPING
) -> list[Array]:
    """(AᵀA + damping²)⁻¹Aᵀ·right for `count` unknowns, as accurate as A's own condition allows.

    A damping of None is for a matrix that is known to be regular, and saves half the work.
    """
    table = [[row.get(k, 0.0) for k in range(count)] for row in rows]
    if damping is None and count == len(rows) == 2:
        ((a, b), (c, d)), (u, v) = table, right
        return [(d * u - b * v) / (a * d - b * c), (a * v - c * u) / (a * d - b * c)]
    damping = LEAST_DAMPING if damping is None else damping
    if count == 1:
        square = _sum(entry * entry for (entry,) in table) + damping**2
        return [_sum(entry / square * value for (entry,), value in zip(table, right))]
    if count == len(rows) == 2:
        ((a, b), (c, d)), (u, v), shift = table, right, damping**2
        det = a * d - b * c
        scale = 1 / (det * det + shift * (a * a + b * b + c * c + d * d + shift))
        return [
            (det * (d * u - b * v) + shift * (a * u + c * v)) * scale,
            (det * (a * v - c * u) + shift * (b * u + d * v)) * scale,
        ]
    entries = [entry for row in table for entry in row]
    xp = namespace(*entries, damping)
    matrix = xp.stack(xp.broadcast_arrays(*entries, damping)[:-1])
    inverse = pseudo_inverse(matrix.reshape(len(rows), count, *matrix.shape[1:]), damping)
    return [_sum(weight * value for weight, value in zip(row, right)) for row in inverse]


def by_normal_equations(rows: Sequence[Row], right: Sequence[Array], count: int) -> list[Array]:
    """The same by Cholesky's method, which is quicker but squares the condition. That does no harm to a Newton step."""
    return _solved_with(_cholesky(rows, count), rows, right)


def refined(rows: Sequence[Row], right: Sequence[Array], count: int, damping: Number) -> list[Array]:
    """The same with damping. A second pass, on what the first leaves over, wins back the digits that were lost."""
    one = damping / damping  # XLA keeps a quotient, where it would work out each entry afresh for every use
    rows, right, damping = jax.tree.map(lambda entry: entry / one, (list(rows), list(right), damping))
    lower = _cholesky([*rows, *({k: damping} for k in range(count))], count)
    x = _solved_with(lower, rows, right)
    left_over = [value - _sum(entry * x[k] for k, entry in row.items()) for row, value in zip(rows, right)]
    return list(map(add, x, _solved_with(lower, rows, left_over)))


def _solved_with(lower: list[dict[int, Array]], rows: Sequence[Row], right: Sequence[Array]) -> list[Array]:
    x, count = list[Array](), len(lower)
    for i, own in enumerate(lower):
        terms = [row[i] * value for row, value in zip(rows, right) if i in row]
        x.append(_sum(terms + [-own[k] * x[k] for k in own if k < i]) / own[i])
    for i in reversed(range(count)):
        x[i] = _sum([x[i], *(-lower[k][i] * x[k] for k in range(i + 1, count) if i in lower[k])]) / lower[i][i]
    return x


def squared_sines(rows: Sequence[Row], count: int) -> list[Array]:
    """Of the angle between each column and all those before it. One is zero where the matrix is singular."""
    return [own[i] ** 2 / _sum(entry * entry for entry in own.values()) for i, own in enumerate(_cholesky(rows, count))]


def determinant(rows: Sequence[Row], count: int) -> Array:
    """Its size, or for a tall matrix the root of that of AᵀA."""
    return reduce(mul, (own[i] for i, own in enumerate(_cholesky(rows, count))))


def _cholesky(rows: Sequence[Row], count: int) -> list[dict[int, Array]]:
    """L, where LLᵀ = AᵀA. Its diagonal is kept above rounding."""
    lower: list[dict[int, Array]] = [{} for _ in range(count)]
    for i, own in enumerate(lower):
        for j in range(i + 1):
            terms = [row[i] * row[j] for row in rows if i in row and j in row]
            known = [-own[k] * lower[j][k] for k in own if k in lower[j]]
            if i == j:
                own[i] = jnp.sqrt(jnp.maximum(_sum(terms + known), _LEAST_SHARE * _sum(terms) + _LEAST_PIVOT))
            elif terms or known:
                own[j] = _sum(terms + known) / lower[j][j]
    return lower


def _sum(terms: Iterable[Number]) -> Number:
    return reduce(add, list(terms) or [0.0])
