"""The curves along which a map from a mechanism of two freedoms to two of its quantities is singular.

There the mechanism has a velocity v that changes neither quantity. So the curves solve F(q) = 0, J(q)·v = 0 and
G(q)·v = 0 with |v| = 1, where G is the quantities' Jacobian. That is one equation fewer than unknowns.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import kernel
from mechgraph.numerics.continuation import Knots, Tracker, tracker_at, walk
from mechgraph.numerics.derivatives import value_and_jacobian
from mechgraph.numerics.linear import largest
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import EXACT, SINGULAR_DAMPING
from mechgraph.solver.equations import residual
from mechgraph.solver.system import System, locate
from mechgraph.structure.plan import Plan

STARTS = 512
_STEP = 0.02
_MOST_KNOTS = 10_000
_FARTHEST_TRAVEL = 6.0


class Map(NamedTuple):
    """The two quantities, as weights on the coordinates and on the points' x and y."""

    coordinates: Array
    points: Array


class _FoldCurve(NamedTuple):
    """Its unknowns are q and then v."""

    plan: Plan
    system: System
    quantities: Map

    @property
    def equation_count(self) -> int:
        return 2 * self.plan.constraints.equation_count + 3

    @property
    def has_corners(self) -> bool:
        return False

    @property
    def may_disagree(self) -> bool:
        return self.plan.is_overconstrained

    def gaps(self, x: Array) -> Array:
        plan, system, quantities = self

        def both(q: Array) -> tuple[Array, Array]:
            points = jnp.array([[*point] for point in locate(plan, system, list(q)).values()]) / system.size
            values = quantities.coordinates @ q + quantities.points @ points.ravel()
            return jnp.array(residual(plan, plan.constraints, system.at(), list(q))), values

        q, v = jnp.split(x, 2)
        (gaps, _), (slips, rates) = jax.jvp(both, (q,), (v,))
        return jnp.concatenate([gaps, slips, rates, (v @ v - 1)[None] / 2])

    def linearised(self, x: Array) -> tuple[Array, Array]:
        return value_and_jacobian(self.gaps, x)

    def weights(self, x: Array) -> Array:
        return np.ones(len(x))

    def longest_step(self, x: Array, tangent: Array) -> float:
        return _STEP


def fold_curves(plan: Plan, system: System, quantities: Map, near: Array) -> list[Array]:
    """Each curve, (coordinates, poses), that one of many seeded starts about the pose `near` falls onto."""
    random, fold = np.random.default_rng(0), _FoldCurve(plan, system, quantities)
    starts = near + random.uniform(-1, 1, (STARTS, plan.width)) * np.where(plan.angles, np.pi, 1.5)
    seeds, errors, jacobians = _project(*fold, np.hstack([starts, random.normal(size=starts.shape)]))
    usable = (errors < EXACT) & _within(plan, seeds)
    seeds, tangents, curves = seeds[usable], np.linalg.svd(jacobians[usable])[2][:, -1], list[Array]()
    while len(seeds):
        ahead, closed = _one_way(fold, seeds[0], tangents[0])
        behind = ahead[:0] if closed else _one_way(fold, seeds[0], -tangents[0])[0][:0:-1]
        curve = np.vstack([behind, ahead])
        apart = np.array([_distances(plan, curve, seed).min() > 2 * _STEP for seed in seeds])
        seeds, tangents = seeds[apart], tangents[apart]
        if len(curve) > 1:
            curves.append(curve[:, : plan.width].T)
    return curves


def _one_way(fold: _FoldCurve, seed: Array, tangent: Array) -> tuple[Array, bool]:
    """The points from a seed onward, and whether they come back to it."""
    curve, tracker = seed[None], tracker_at(fold, seed, tangent)
    while len(curve) < _MOST_KNOTS and not tracker.stuck:
        tracker, knots = _walk(*fold, tracker)
        points = knots.x[1 : knots.filled]
        is_within = np.logical_and.accumulate(_within(fold.plan, points))
        curve = np.vstack([curve, points[is_within]])
        away = _distances(fold.plan, curve, seed) > 0.75 * _STEP
        if (home := np.flatnonzero(~away[2:] & away[1:-1])).size:
            return curve[: home[0] + 4], True
        if not is_within.all():
            break
    return curve, False


def _within(plan: Plan, x: Array) -> Array:
    q = x[:, : plan.width]
    is_near = np.all(abs(q[:, ~plan.angles]) < _FARTHEST_TRAVEL, axis=1)
    return np.logical_and(is_near, np.all(q[:, plan.layout.cylinder_lengths] > 0, axis=1))


def _distances(plan: Plan, curve: Array, x: Array) -> Array:
    apart = (curve - x)[:, : plan.width]
    return np.linalg.norm(np.where(plan.angles, 2 * np.sin(apart / 2), apart)[:, plan.looped], axis=1)


@kernel
def _project(plan: Plan, system: System, quantities: Map, starts: Array) -> tuple[Array, Array, Array]:
    """From each start to a curve, by the shortest steps. Gives the ends, their residuals and their Jacobians."""
    fold = _FoldCurve(plan, system, quantities)

    def correction(x: Array) -> Correction:
        errors, jacobian = fold.linearised(x)
        step = jacobian.T @ jnp.linalg.solve(jacobian @ jacobian.T + SINGULAR_DAMPING**2 * jnp.eye(len(errors)), errors)
        return Correction(step, largest(step), extras=(largest(errors), jacobian))

    blank = np.zeros(()), np.zeros((fold.equation_count, starts.shape[1]))
    root = jax.vmap(lambda x: newton(correction, x, 30, accuracy=0.0, longest=0.7, extras=blank, traced=True))(starts)
    return root.x, *root.extras


@kernel
def _walk(plan: Plan, system: System, quantities: Map, tracker: Tracker) -> tuple[Tracker, Knots]:
    return walk(_FoldCurve(plan, system, quantities), np.zeros((0, len(tracker.x))), tracker, 0 * tracker.x, np.inf)
