"""A quick proof that a chain of dyads stays clear of every singular position, which saves walking along it.

Dyads can be solved at any input without their neighbours. So solve them on a grid, and if every margin stays well
above what its curvature could take away between samples, no dyad ever changes side.
"""

from typing import NamedTuple

import jax.numpy as jnp

from mechgraph.model.arithmetic import Array, wrapped
from mechgraph.solver.groups import given, solve_groups
from mechgraph.solver.system import System
from mechgraph.structure.plan import Method, Plan

_SAMPLES = 128
_LARGEST_STEP = 0.3
_LARGEST_SWING = 2.6  # about the straight line that stands in for an angle, which must tell its turn


class Survey(NamedTuple):
    clear: Array
    guess: list[Array]
    """Good enough to count each angle's turns, if all is clear."""


def can_survey(plan: Plan) -> bool:
    """Not where a dyad drives a gear: the grid would need that dyad's turns before it has counted them."""
    driven: set[int] = set()
    for group in plan.groups:
        if group.method is not Method.LINEAR or driven.intersection(group.givens):
            driven.update(group.unknowns)
    return len(plan.inputs) == 1 and plan.is_closed_form and not plan.is_overconstrained and not driven & plan.geared


def survey(plan: Plan, system: System, anchor: Array, sides: Array, targets: Array) -> Survey:
    origin = system.drives[0] @ anchor
    low, high = jnp.minimum(targets.min(), origin), jnp.maximum(targets.max(), origin)
    span, shares = high - low + 1e-300, jnp.linspace(0.0, 1.0, _SAMPLES)
    guess = [value + 0 * shares for value in anchor]
    grid = solve_groups(plan, plan.groups, system.at([low + span * shares]), guess, given(sides))

    margins = jnp.stack(grid.margins)
    clear = (margins[:, 1:-1] > abs(jnp.diff(margins, 2)) + 1e-6).all() & (margins > 1e-6).all()

    steps = jnp.diff(jnp.stack(grid.q))
    linear = [k for group in plan.groups if group.method is Method.LINEAR for k in group.unknowns]
    counted = plan.angles & ~jnp.isin(jnp.arange(plan.width), jnp.array([k for k in linear if k in plan.geared]))
    steps = jnp.where(counted[:, None], wrapped(steps), steps)
    rates = steps.sum(axis=1) / span
    swings = jnp.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)
    watched = plan.angles & plan.looped
    clear &= (span * plan.inputs[0].is_angle < _LARGEST_STEP * _SAMPLES) & (
        ((abs(steps).max(axis=1) < _LARGEST_STEP) & (jnp.ptp(swings, axis=1) < _LARGEST_SWING)) | ~watched
    ).all()
    return Survey(clear, [value + rate * (targets - origin) for value, rate in zip(anchor, rates)])
