"""Null spaces of plain matrices. Models are read without JAX, and this needs none."""

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.numerics.tolerances import NEGLIGIBLE


def null_space(matrix: Array, tolerance: float = NEGLIGIBLE) -> Array:
    """An orthonormal basis, as columns."""
    if matrix.size == 0:
        return np.eye(matrix.shape[1])
    _, values, right = np.linalg.svd(matrix)
    return right[np.count_nonzero(values > tolerance) :].T
