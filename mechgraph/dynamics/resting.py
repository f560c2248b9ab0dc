"""Newton's method for poses of rest, with any number of inputs and stops.

The unknowns are the coordinates q and the force μ of each stop. The loops close, no input needs an effort, and
min(clearance, μ) = 0 at each stop: it either bears nothing, or is touched and pushes.
"""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, Number
from mechgraph.compiled.kernels import kernel
from mechgraph.dynamics.either import actions_at
from mechgraph.model.model import Model, SpelledOut, dimensions_at, topology_of
from mechgraph.model.units import metres_in
from mechgraph.numerics.implicit import Dense, implicit_root
from mechgraph.numerics.linear import apply, largest, product, pseudo_inverse, total
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING
from mechgraph.solver.jacobians import bordered, errors
from mechgraph.solver.stops import stops_near
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan, plan_for

_ITERATIONS, _LONGEST_STEP = 60, 0.3
_FOUND = 1e-11
_RIGID = 1e7
"""A stop's stiffness, against the mechanism's own."""


class Rests(NamedTuple):
    q: Annotated[Array, "coordinates starts"]
    is_found: Annotated[Array, "starts"]
    is_stable: Annotated[Array, "starts"]


class _Known(NamedTuple):
    start: Array
    """The pose that says in which turn the ranges lie."""
    scale: Number
    """Of the work."""


@kernel
def come_to_rest(
    static: SpelledOut, system: System, changes: Mapping[str, Number], guesses: Array, start: Array, scale: Number
) -> Rests:
    """From each of some poses. `scale` is the rough size of the work, in joules."""
    plan, known = plan_for(topology_of(static.model)), _Known(*lax.stop_gradient((start, scale)))
    equations, (given, guesses) = Dense(partial(_gaps, static.model)), lax.stop_gradient(((system, changes), guesses))
    stops = stops_near(plan, given[0], known.start)

    def correction(x: Array) -> Correction:
        gaps, jacobian = equations.linearised(given, x, known)
        step = apply(pseudo_inverse(jacobian, ROUNDING), gaps)
        return Correction(step, largest(step[: plan.width][plan.looped]), largest(gaps) < ROUNDING, (gaps, jacobian))

    x = jnp.concatenate([guesses, 1.0 * (stops.clearances(guesses) < DISTINCT)])
    rows = plan.constraints.equation_count + len(plan.inputs) + 2 * len(plan.stops)
    blank, never = (jnp.zeros((rows, x.shape[1])), jnp.zeros((rows, *x.shape))), np.zeros(x.shape[1], bool)
    root = newton(
        correction, x, _ITERATIONS, accuracy=0.0, longest=_LONGEST_STEP, is_done=never, extras=blank, traced=True
    )
    (gaps, jacobian), (q, forces) = root.extras, jnp.split(root.x, [plan.width])
    is_found = largest(gaps) < _FOUND

    slopes = _slopes(plan, given[0], q)
    stiffness = product(jacobian[plan.constraints.equation_count :][: len(plan.inputs), : plan.width], slopes)
    normals = jax.vmap(lambda along: jax.jvp(stops.clearances, (q,), (along,))[1], 1, 1)(slopes)
    normals = normals * (forces > NEGLIGIBLE)[:, None]
    stiffness = stiffness + stiffness.swapaxes(0, 1) + _RIGID * jnp.einsum("sip,sjp->ijp", normals, normals)
    is_stable = jnp.linalg.eigvalsh(jnp.moveaxis(stiffness, -1, 0))[:, 0] > 0
    x = implicit_root(equations, (system, changes), jnp.where(is_found, root.x, x), (is_found, known))
    return Rests(x[: plan.width], is_found, is_stable)


def _slopes(plan: Plan, system: System, q: Array) -> Annotated[Array, "coordinates inputs poses"]:
    return pseudo_inverse(bordered(plan, system, q, system.drives[..., None]))[:, -len(plan.inputs) :]


def _gaps(model: Model, given: tuple[System, Mapping[str, Number]], x: Array, known: _Known) -> Array:
    (system, changes), plan, metres = given, plan_for(topology_of(model)), metres_in(model.units)
    dimensions = dimensions_at(model, changes)
    q, forces = jnp.split(x, [plan.width])
    work = actions_at(model, plan, dimensions, system, q).generalised()
    work = work * jnp.where(plan.angles, 1.0, metres * system.size)[:, None] / known.scale
    clearances, pushed_by = jax.vjp(stops_near(plan, system, known.start).clearances, q)
    efforts = -total(_slopes(plan, system, q) * (work + pushed_by(forces)[0])[:, None])
    return jnp.concatenate([errors(plan, system, q), efforts, jnp.where(clearances < forces, clearances, forces)])
