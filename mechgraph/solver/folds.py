"""The curves along which a map from a mechanism of two freedoms to two of its quantities is singular.

There the mechanism has a velocity v that changes neither quantity. So the curves solve F(q) = 0, J(q)·v = 0 and
G(q)·v = 0 with |v| = 1, where G is the quantities' Jacobian. That is one equation fewer than unknowns.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.compiled.kernels import kernel
from mechgraph.model.arithmetic import Array
from mechgraph.solver.equations import residual
from mechgraph.solver.system import System, locate
from mechgraph.structure.plan import Plan

STARTS = 512
_STEP = 0.02
_STEPS_A_CALL = 256
_MOST_CALLS = 40
_FARTHEST_TRAVEL = 6.0


class Map(NamedTuple):
    """The two quantities, as weights on the coordinates and on the points' x and y."""

    coordinates: Array
    points: Array


def fold_curves(plan: Plan, system: System, quantities: Map, near: Array) -> list[Array]:
    """Each curve, (coordinates, poses), that one of many seeded starts about the pose `near` falls onto."""
    random = np.random.default_rng(0)
    starts = near + random.uniform(-1, 1, (STARTS, plan.width)) * np.where(plan.angles, np.pi, 1.5)
    seeds, tangents, errors = _project(plan, system, quantities, np.hstack([starts, random.normal(size=starts.shape)]))
    usable = (errors < 1e-13) & _within(plan, seeds)
    seeds, tangents, curves = seeds[usable], tangents[usable], list[Array]()
    while len(seeds):
        ahead, closed = _one_way(plan, system, quantities, seeds[0], tangents[0])
        behind = ahead[:0] if closed else _one_way(plan, system, quantities, seeds[0], -tangents[0])[0][:0:-1]
        curve = np.vstack([behind, ahead])
        apart = np.array([_distances(plan, curve, seed).min() > 2 * _STEP for seed in seeds])
        seeds, tangents = seeds[apart], tangents[apart]
        curves += [curve[:, : plan.width].T] * (len(curve) > 1)
    return curves


def _one_way(plan: Plan, system: System, quantities: Map, seed: Array, tangent: Array) -> tuple[Array, bool]:
    curve = seed[None]
    for _ in range(_MOST_CALLS):
        poses, tangent, errors = _follow(plan, system, quantities, curve[-1], tangent)
        good = np.cumprod((errors < 1e-13) & _within(plan, poses)).astype(bool)
        curve = np.vstack([curve, poses[good]])
        away = _distances(plan, curve, seed) > 0.75 * _STEP
        if (home := np.flatnonzero(~away[2:] & away[1:-1])).size:
            return curve[: home[0] + 4], True
        if not good.all():
            break
    return curve, False


def _within(plan: Plan, x: Array) -> Array:
    q = x[:, : plan.width]
    return (abs(q[:, ~plan.angles]) < _FARTHEST_TRAVEL).all(axis=1) & (q[:, plan.layout.cylinder_lengths] > 0).all(
        axis=1
    )


def _distances(plan: Plan, curve: Array, x: Array) -> Array:
    apart = (curve - x)[:, : plan.width]
    return np.linalg.norm(np.where(plan.angles, 2 * np.sin(apart / 2), apart)[:, plan.looped], axis=1)


def _newton(plan: Plan, system: System, quantities: Map, x: Array) -> tuple[Array, Array, Array]:
    """The shortest step onto the curve, the projection onto its tangent, and the residual before the step."""

    def both(q: Array) -> tuple[Array, Array]:
        points = jnp.array([[point.x, point.y] for point in locate(plan, system, list(q)).values()]) / system.size
        values = quantities.coordinates @ q + quantities.points @ points.ravel()
        return jnp.array(residual(plan, plan.constraints, system.at(), list(q))), values

    def equations(x: Array) -> Array:
        q, v = jnp.split(x, 2)
        (gaps, _), (slips, rates) = jax.jvp(both, (q,), (v,))
        return jnp.concatenate([gaps, slips, rates, (v @ v - 1)[None] / 2])

    errors, matrix = equations(x), jax.jacfwd(equations)(x)
    inverse = jnp.linalg.solve(matrix @ matrix.T + 1e-14 * jnp.eye(len(matrix)), matrix).T
    return -inverse @ errors, jnp.eye(len(x)) - inverse @ matrix, abs(errors).max()


@kernel
def _project(plan: Plan, system: System, quantities: Map, starts: Array) -> tuple[Array, Array, Array]:
    def improve(state: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
        step, along, error = _newton(plan, system, quantities, state[0])
        tangent = along[jnp.argmax(jnp.diag(along))]
        return (state[0] + step / jnp.maximum(1.0, abs(step).max() / 0.7), tangent, error), None

    return jax.vmap(lambda x: lax.scan(improve, (x, x, 0.0), length=30)[0])(starts)


@kernel
def _follow(plan: Plan, system: System, quantities: Map, x: Array, tangent: Array) -> tuple[Array, Array, Array]:
    def correct(state: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
        step, along, error = _newton(plan, system, quantities, state[0])
        return (state[0] + step, along, error), None

    def advance(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        x, tangent = state[0], state[1] / jnp.linalg.norm(state[1])
        x, along, error = lax.scan(correct, (x + _STEP * tangent, jnp.eye(len(x)), 0.0), length=8)[0]
        return (x, along @ tangent), (x, error)

    (_, tangent), (poses, errors) = lax.scan(advance, (x, tangent), length=_STEPS_A_CALL)
    return poses, tangent, errors
