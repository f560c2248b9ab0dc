"""The tangent, normal and curvature of a point's path."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.coefficients import arc_series
from mechgraph.analysis.motion import Motion, opened
from mechgraph.analysis.torsion import SpatialCurvature, frenet
from mechgraph.arithmetic import Array, Number, as_pairs, namespace, root, square, unit
from mechgraph.compiled.kernels import is_traced
from mechgraph.errors import blaming
from mechgraph.model.model import source_of, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING, TINY
from mechgraph.solver.expansion import coordinate_series, point_series

_ORDER = 6  # enough for a point that stops to third order
_ABOUT_TO_STOP = 1e-3  # the arc to where a point stops, within which rounding hides the bend of its path


class Curvature(NamedTuple):
    """A point that never moves has a zero tangent, normal and radius."""

    tangent: Annotated[Array, "n 2"]
    """(n, 2): the unit vector along which the point moves, or moves off, as the input grows."""
    normal: Annotated[Array, "n 2"]
    """(n, 2): the tangent turned a quarter turn to the left."""
    radius: Annotated[Array, "n"]
    """(n,): positive where the path turns left, 0 at a cusp, and `inf` at an inflection or on a straight line."""
    centre: Annotated[Array, "n 2"]
    """(n, 2): `inf` where the radius is. It then lies along the normal."""


def curvature(motion: Motion, point: str, *, drive: str | None = None) -> Curvature | SpatialCurvature:
    """The curvature of a point's path. It is defined at dead centres, and where the point stops.

    In space the radius is never negative, the normal points to the centre, and there are a `binormal` and a `torsion`.
    """
    curvatures = all_curvatures(motion, drive)
    with blaming(source_of(motion.model)):
        return curvatures[topology_of(motion.model).point_named(point)]


def all_curvatures(motion: Motion, drive: str | None) -> Mapping[str, Curvature | SpatialCurvature]:
    plan, state = opened(motion)
    if plan.layout.topology.is_spatial:
        series = coordinate_series(plan, state.system, arc_series(motion, 3 if is_traced(state) else _ORDER, drive))
        return {name: frenet(path, state.system.size) for name, path in series.items()}
    paths = point_series(plan, state.system, arc_series(motion, 2 if is_traced(state) else _ORDER, drive))
    measure = _ordinary if is_traced(state) else _curvature
    topology = plan.layout.topology
    fixed = topology.points_of(topology.ground)
    pivots = {
        point: pivot for pivot in fixed for link in topology.links if pivot in link.points for point in link.points
    }
    return {
        name: measure(terms, state.system.size, paths[pivots[name]][0] if name in pivots else None)
        for name, terms in paths.items()
    }


def _curvature(path: Array, size: float, pivot: Array | None) -> Curvature:
    """Let aₘtᵐ be the path's first term, and aₙtⁿ the first that leaves its line. The radius is |aₘ|³ / 2(aₘ × aₙ)
    if n = 2m, as it is at an ordinary point. It is zero if n is less, and infinite if n is more.
    """
    terms, poses = path[1:] / size, np.arange(path.shape[1])
    speed, orders = abs(terms[0]), np.arange(1, len(path))[:, None]
    bends = abs((terms[0].conj() * terms[1]).imag) > ROUNDING * (speed + abs(terms[1]))
    stopped = (speed < NEGLIGIBLE) | (~bends & (speed < _ABOUT_TO_STOP * abs(terms[1])))
    doubt = np.where(stopped, NEGLIGIBLE + 30 * speed, 0.0)
    moves = (abs(terms) > doubt) & (orders > stopped)
    first = moves.argmax(axis=0)
    lead = terms[first, poses]
    tangent = np.where(moves.any(axis=0), lead / (abs(lead) + TINY), 0.0)

    across = (tangent.conj() * terms).imag
    leaves = np.where(stopped, abs(across) > doubt, bends) & (orders > first + 1) & (orders <= 2 * first + 2)
    second = leaves.argmax(axis=0)
    radius = abs(lead) ** 2 / (2 * np.where(leaves.any(axis=0), across[second, poses], 1.0)) * size
    radius = np.select([tangent == 0, ~leaves.any(axis=0), second < 2 * first + 1], [0.0, np.inf, 0.0], radius)
    if pivot is not None:  # a circle, however slowly it is run
        radius = (tangent.conj() * (pivot - path[0])).imag
    return _completed(path[0], tangent, radius)


def _ordinary(path: Array, size: Number, pivot: Array | None) -> Curvature:
    """Under jit and grad. A point that stops is taken to be at a cusp."""
    xp, speed, turning = namespace(path), root(square(path[1])), (path[1].conj() * path[2]).imag
    moves, bends = speed > NEGLIGIBLE * size, abs(turning) > ROUNDING * size * speed
    radius = xp.where(bends, speed**3 / xp.where(bends, 2 * turning, 1.0), np.inf)
    return _completed(path[0], unit(path[1]) * moves, xp.where(moves, radius, 0.0))


def _completed(point: Array, tangent: Array, radius: Array) -> Curvature:
    xp = namespace(radius)
    finite = xp.isfinite(radius)
    centre = xp.where(finite[:, None], as_pairs(point + 1j * tangent * xp.where(finite, radius, 0.0)), np.inf)
    return Curvature(as_pairs(tangent), as_pairs(1j * tangent), radius, centre)
