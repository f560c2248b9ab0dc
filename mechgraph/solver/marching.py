"""Guesses for a batch of designs from even steps, where the inputs lie along one line and nothing singular is near.

Every design takes the same steps, so they run side by side. Beside a singular pose, the Jacobian's determinant at least
doubles over one of the steps on either side. A design in which it changes much, or whose path has a kink, is left to
the tracker.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array
from mechgraph.compiled.control import computed_once
from mechgraph.numerics.linear import apply, largest
from mechgraph.numerics.sparse import SMALL, determinant
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING
from mechgraph.solver.equations import jacobian_rows, rotors_of
from mechgraph.solver.grids import Grid
from mechgraph.solver.groups import solve_groups
from mechgraph.solver.system import System
from mechgraph.structure.plan import Method, Plan, SpatialPlan

_TO_FIRST, _TO_LOWEST, _ALONG = 8, 4, 32
"""Steps: from the anchor to the first inputs, from those to one end of the line, and to its other end."""
_ITERATIONS = 6
_LONGEST_STEP, _STRAIN_LIMIT, _DEFLECTION = 0.4, 0.4, 0.5


class March(NamedTuple):
    grid: Grid
    places: Array
    """Of the inputs, on the grid's line."""
    is_clear: Array


def can_march(plan: Plan) -> bool:
    return (
        isinstance(plan, SpatialPlan) and not plan.is_linear and all(len(own.unknowns) <= SMALL for own in plan.stages)
    )


def march(plan: Plan, system: System, anchor: Array, inputs: Array) -> March:
    origin, first = system.drives @ anchor, inputs[:, 0]
    moves = inputs - first[:, None]
    lengths = jnp.sqrt((moves * moves).sum(axis=0))
    direction = jnp.where(lengths.max() > 0, moves[:, lengths.argmax()], 1.0)
    direction = direction / jnp.sqrt(direction @ direction)
    places = apply(moves.T, direction)
    is_straight = abs(moves - direction[:, None] * places).max() < ROUNDING
    low, span = places.min(), jnp.ptp(places) + ROUNDING
    along = jnp.concatenate([low * np.arange(_TO_LOWEST) / _TO_LOWEST, low + span * np.linspace(0, 1, _ALONG + 1)])
    leading = origin[:, None] + (first - origin)[:, None] * np.arange(_TO_FIRST) / _TO_FIRST
    route = jnp.concatenate([leading, first[:, None] + direction[:, None] * along], axis=1)

    def advance(before: list[Array], values: Array) -> tuple[list[Array], tuple[Array, Array]]:
        found = solve_groups(plan, plan.stages, system.at(list(values)), before, iterations=_ITERATIONS)
        return found.q, (jnp.stack(found.q), largest(found.gaps))

    poses, gaps = lax.scan(advance, list(anchor), route.T)[1]
    q, equations = poses.T, system.at(route)
    steps = jnp.diff(q)[plan.looped]
    is_even = np.isin(np.arange(1, steps.shape[1]), [_TO_FIRST, _TO_FIRST + _TO_LOWEST], invert=True)
    is_smooth = largest(jnp.diff(steps)) <= _DEFLECTION * largest(steps)[1:] + NEGLIGIBLE
    is_clear = is_straight & (gaps < NEGLIGIBLE).all() & (is_smooth | ~is_even).all()
    is_clear &= (largest(steps).max() < _LONGEST_STEP) & (largest((q[:, 0] - anchor)[plan.looped]) < _LONGEST_STEP)
    for group in (group for group in plan.stages if group.method is Method.NEWTON):
        rows = jacobian_rows(plan, group, equations, list(q), rotors_of(plan, list(q)))
        sizes = jnp.log(determinant(rows, len(group.unknowns))) + 0 * q[0]
        is_clear &= (abs(jnp.diff(sizes)) < _STRAIN_LIMIT).all() & (sizes.min() > np.log(DISTINCT))
    along_line = q[:, -_ALONG - 1 :]
    return March(
        Grid(low, span, along_line, along_line @ _spline_slopes() * (_ALONG / span)), places, computed_once(is_clear)
    )


def _spline_slopes() -> Array:
    """The matrix from even samples to the slopes of the cubic spline through them."""
    from scipy.interpolate import CubicSpline  # slow to import

    places = np.arange(_ALONG + 1)
    return CubicSpline(places, np.eye(len(places)))(places, 1).T
