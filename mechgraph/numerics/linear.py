"""Small linear algebra over many poses at once, with the poses on the last axis.

LAPACK takes matrices one at a time, and for ours the call costs far more than the arithmetic.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.numerics.tolerances import LEAST_DAMPING

_UNROLLED = 12  # sums up to this long are written out, which XLA fuses and vectorises better than a reduction


def over_poses(array: Array, poses: int) -> Array:
    """Add `poses` trailing axes, so that one array serves every pose."""
    return array.reshape(array.shape + (1,) * poses)


def _is_written_out(terms: Array) -> bool:
    return not isinstance(terms, np.ndarray) and 0 < len(terms) <= _UNROLLED and terms.ndim > 1


def total(terms: Array) -> Array:
    """The sum over the first axis."""
    return reduce(add, list(terms)) if _is_written_out(terms) else terms.sum(axis=0)


def largest(values: Array | Sequence[Array]) -> Array:
    """The largest magnitude in a list, or over an array's first axis."""
    if isinstance(values, (list, tuple)) or _is_written_out(values):  # type: ignore[arg-type]
        return reduce(namespace(*values).maximum, map(abs, values))
    return namespace(values).max(abs(values), axis=0, initial=0.0)  # type: ignore[arg-type]


def apply(matrix: Array, vector: Array) -> Array:
    """Matrix times vector. The matrix is one for each pose, or one for all."""
    matrix = over_poses(matrix, vector.ndim + 1 - matrix.ndim)
    return total((matrix * vector[None]).swapaxes(0, 1))


def product(left: Array, right: Array) -> Array:
    return total(left.swapaxes(0, 1)[:, :, None] * right[:, None])


def pseudo_inverse(matrix: Array, damping: Number = LEAST_DAMPING) -> Array:
    """(AᵀA + damping²)⁻¹Aᵀ for a square or tall A. It is finite even where A is singular.

    Gram–Schmidt needs no pivots, so every pose takes the same steps. The column operations that make A's columns
    orthogonal are recorded on an identity below it: A X = Q, and so A⁺ = X (QᵀQ)⁻¹ Qᵀ.
    """
    xp = namespace(matrix)
    rows, columns, *poses = matrix.shape
    index = over_poses(xp.arange(columns), len(poses))

    def inner(left: Array, right: Array) -> Array:
        return total(left[:rows] * right[:rows]) + damping**2 * total(left[rows:] * right[rows:])

    def orthogonalise(k: int, work: Array) -> Array:
        pivot = work[:, k, None]
        overlaps = inner(pivot, work)
        # XLA keeps a quotient of two arrays, where it would work out the overlaps afresh for every row.
        return work - pivot * (overlaps / xp.where(index > k, overlaps[k], xp.inf))

    identity = xp.broadcast_to(over_poses(xp.eye(columns), len(poses)), (columns, columns, *poses))
    work = xp.concatenate([matrix, identity])
    if xp.__name__ == "numpy" or columns <= 2:
        for k in range(columns - 1):
            work = orthogonalise(k, work)
    else:
        work = lax.fori_loop(0, columns - 1, orthogonalise, work)
    return product(work[rows:] / inner(work, work), work[:rows].swapaxes(0, 1))


def solve_definite(matrix: Array, right: Array) -> Array:
    """For one traced, positive definite system, which needs no pivots, by Gauss and Jordan's elimination.

    JAX spreads a batch of LAPACK's factorisations over its own threads, and two such calls at once wait on each other.
    """
    xp = namespace(matrix, right)
    rows = xp.arange(len(right))[:, None]

    def eliminate(k: int, work: Array) -> Array:
        pivot = work[k] / work[k, k]
        return xp.where(rows == k, pivot, work - work[:, k, None] * pivot)

    return lax.fori_loop(0, len(right), eliminate, xp.column_stack([matrix, right]))[:, -1]
