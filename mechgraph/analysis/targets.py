"""The rotations among the targets of `inverse`: given as matrices, or by three points of a link."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, listed
from mechgraph.model.model import Model, dimensions_of, topology_of
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.numerics.triples import Triple, laid_over, lie_in_line

_ROUNDED = 2e-3
"""As a share: a matrix or a triangle that is so near the true one was meant for it."""


def with_rotations(model: Model, targets: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The other targets, and the rotation of each link that has one."""
    topology, others, rotations = topology_of(model), dict(targets), dict[str, Array]()
    if not topology.space:
        return others, rotations
    for name, value in targets.items():
        if (link := topology.own_name(name)) in model.links and np.ndim(value) == 2:
            rotations[link] = _nearest_rotation(link, others.pop(name))
    for link, points in model.links.items():
        given = [name for name in others if topology.own_name(name) in points and _is_a_place(others[name])]
        if len(given) >= 3 and link not in rotations:
            rotations[link] = _rotation_through(model, link, {topology.own_name(name): others[name] for name in given})
            others = {name: value for name, value in others.items() if name not in given[1:]}
    for link in {topology.ground, *topology.space.particles, *(rod.link for rod in topology.space.rods)} & {*rotations}:
        raise InputError(f"{link} has no rotation of its own to set. Give targets for points, or for another link.")
    return others, rotations


def _is_a_place(value: Any) -> bool:
    return np.shape(value) == (3,) and np.asarray(value).dtype.kind in "if" and bool(np.isfinite(value).all())


def _nearest_rotation(link: str, value: Any) -> Array:
    matrix = np.asarray(value)
    if matrix.shape == (3, 3) and matrix.dtype.kind in "if" and np.isfinite(matrix).all():
        left, _, right = np.linalg.svd(matrix)
        if abs(left @ right - matrix).max() <= _ROUNDED and np.linalg.det(matrix) > 0:
            return left @ right
    raise InputError(f"the target for {link} is no rotation. Give an orthonormal 3 × 3 matrix, of determinant 1.")


def _rotation_through(model: Model, link: str, places: Mapping[str, Any]) -> Array:
    solids = dimensions_of(model).solids
    own, wanted = [solids.shapes[link][point] for point in places], [Triple(*map(float, at)) for at in places.values()]
    if lie_in_line(own, [], DISTINCT):
        raise InputError(f"{listed(places)} lie in a line, so they do not give the rotation of {link}. Name others.")
    turn = laid_over(own, wanted)
    miss = max((turn.of(point - own[0]) - (place - wanted[0])).length for point, place in zip(own, wanted))
    if miss > _ROUNDED * max((point - own[0]).length for point in own):
        raise InputError(
            f"the targets for {listed(places)} miss the shape of {link} by {miss:.3g}. Keep their distances."
        )
    return turn.after(solids.rotations[link]).stacked()
