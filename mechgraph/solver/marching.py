"""Guesses for a batch of designs from even steps, where the inputs lie along one line and nothing singular is near.

Every design takes the same steps, so they run side by side. Each step is then judged as the tracker judges its own, and
a design that fails anywhere is left to the tracker.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array
from mechgraph.compiled.control import computed_once
from mechgraph.numerics.continuation import traces
from mechgraph.numerics.linear import apply, largest, pseudo_inverse
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING
from mechgraph.solver.equations import linearise
from mechgraph.solver.grids import Grid
from mechgraph.solver.groups import solve_groups
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

_TO_FIRST, _TO_LOWEST, _ALONG = 10, 6, 40
"""Steps: from the anchor to the first inputs, from those to one end of the line, and to its other end."""
_ITERATIONS = 6
_LONGEST_STEP, _STRAIN_LIMIT, _DEFLECTION = 0.4, 0.6, 0.2
_CLEAR = 1e3
"""The most that a Jacobian may magnify an error."""


class March(NamedTuple):
    grid: Grid
    places: Array
    """Of the inputs, on the grid's line."""
    is_clear: Array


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
    q = poses.T
    jacobian = computed_once(linearise(plan, plan.whole, system.at(route), list(q))[1])
    inverse = pseudo_inverse(jacobian)
    slopes, steps = inverse[:, -len(inputs) :], jnp.diff(q)
    strain = abs(traces(inverse[..., 1:], jnp.diff(jacobian))[1])
    moved, strayed = (largest(own[plan.looped]) for own in (steps, steps - apply(slopes[..., 1:], jnp.diff(route))))
    is_sound = (strain < _STRAIN_LIMIT**2) & (moved < _LONGEST_STEP) & (strayed < _DEFLECTION * moved + NEGLIGIBLE)
    is_clear = is_straight & is_sound.all() & (gaps < NEGLIGIBLE).all() & (abs(inverse).max() < _CLEAR)
    is_clear &= largest((q[:, 0] - anchor)[plan.looped]) < _LONGEST_STEP
    kept = slice(-_ALONG - 1, None)
    return March(Grid(low, span, q[:, kept], (slopes[..., kept] * direction[:, None]).sum(axis=1)), places, is_clear)
