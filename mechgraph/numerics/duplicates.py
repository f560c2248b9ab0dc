"""Telling which of many computed points are the same point."""

import numpy as np

from mechgraph.arithmetic import Array


def first_duplicates(points: Array, tolerance: float) -> Array:
    """For each column, real or complex, the number of the first column that it equals within `tolerance`.

    Columns are sorted along one direction, so that each is compared only with its close neighbours.
    """
    count = points.shape[1]
    weights = np.exp(1j * np.arange(1, len(points) + 1) ** 1.5) / max(len(points), 1)
    key = (weights @ points).real
    order = np.argsort(key, kind="stable")
    first, near = np.arange(count), np.arange(count)
    for lag in range(1, count):
        near = near[near + lag < count]
        near = near[key[order[near + lag]] - key[order[near]] <= tolerance]
        if not near.size:
            break
        a, b = order[near], order[near + lag]
        same = abs(points[:, a] - points[:, b]).max(axis=0, initial=0.0) <= tolerance
        np.minimum.at(first, np.maximum(a, b)[same], np.minimum(a, b)[same])
    while (first[first] != first).any():
        first = first[first]
    return first


def is_first(points: Array, tolerance: float) -> Array:
    return first_duplicates(points, tolerance) == np.arange(points.shape[1])
