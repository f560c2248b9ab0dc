"""A quick proof that a chain of dyads stays clear of every singular position, which saves walking along it.

Dyads can be solved at any input without their neighbours. So solve them on a grid, and if every margin stays well
above what its curvature could take away between samples, no dyad ever changes side.
"""

from functools import cache, reduce

import jax.numpy as jnp
import numpy as np

from mechgraph.compiled.batches import batch_max
from mechgraph.model.arithmetic import TURN, Array, wrapped
from mechgraph.solver.grids import SAMPLES, Grid
from mechgraph.solver.groups import given, solve_groups
from mechgraph.solver.system import System
from mechgraph.structure.plan import Method, Plan

_LARGEST_STEP = 0.3


@cache
def can_survey(plan: Plan) -> bool:
    """Not where a dyad drives a gear: the grid would need that dyad's turns before it has counted them."""
    driven: set[int] = set()
    for group in plan.groups:
        if group.method is not Method.LINEAR or driven.intersection(group.givens):
            driven.update(group.unknowns)
    return len(plan.inputs) == 1 and plan.is_closed_form and not plan.is_overconstrained and not driven & plan.geared


def survey(plan: Plan, system: System, anchor: Array, sides: Array, targets: Array) -> tuple[Array, Grid]:
    """Whether the way from the anchor to all targets is clear; and if it is, the poses along it."""
    origin = (system.drives[0] * anchor).sum()
    low, high = jnp.minimum(targets.min(), -batch_max(-origin)), jnp.maximum(targets.max(), batch_max(origin))
    span, shares = high - low + 1e-9, np.linspace(0.0, 1.0, SAMPLES)
    found = solve_groups(plan, plan.groups, system.at([low + span * shares]), [0 * shares] * plan.width, given(sides))

    spare, rows = [jnp.ones(SAMPLES - 2)], list(found.q)
    for group, margin in zip(plan.groups, found.margins):
        if group.method is Method.LINEAR:
            geared = [k for k in group.unknowns if plan.angles[k] and plan.looped[k] and k in plan.geared]
            spare += [_LARGEST_STEP - abs(jnp.diff(rows[k])[1:]) for k in geared]
        else:
            before, here, after = margin[:-2], margin[1:-1], margin[2:]
            spare.append(jnp.minimum(here - abs(before - 2 * here + after), jnp.minimum(before, after)) - 1e-6)
        for k in (freedom[0] for freedom in group.freedoms if plan.angles[freedom[0]]):
            rows[k] = rows[k][0] + jnp.cumsum(wrapped(jnp.diff(rows[k], prepend=rows[k][:1])))
            beside = rows[k][jnp.round((origin - low) / span * (SAMPLES - 1)).astype(int)]
            rows[k] += TURN * jnp.round((anchor[k] - beside) / TURN)
    is_fine = span * plan.inputs[0].is_angle < _LARGEST_STEP * SAMPLES
    return is_fine & (reduce(jnp.minimum, spare).min() > 0), Grid(low, span, jnp.stack(rows), None)
