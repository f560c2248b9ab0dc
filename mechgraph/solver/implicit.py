"""The derivatives of poses, by the implicit function theorem: J·dq = −∂F is solved group by group."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from mechgraph.arithmetic import Array, Number, Rows
from mechgraph.numerics.implicit import implicit_root
from mechgraph.numerics.linear import apply, pseudo_inverse, total
from mechgraph.numerics.sparse import SMALL, least_squares, refined
from mechgraph.numerics.tolerances import LEAST_DAMPING
from mechgraph.solver.equations import Equations, Rotors, following, jacobian_rows, linearise, replaced, residual
from mechgraph.structure.plan import Group, Plan, SpatialPlan

_AT_CROSSING = 1e-6
"""The damping at a change point."""


class Crossing(NamedTuple):
    """The poses that lie at a change point, and for those the slope of their branch, (coordinates, poses)."""

    where: Number
    slope: Array


def implicit(
    plan: Plan, equations: Equations, q: list[Array], rotors: Rotors, crossing: Crossing | None, ok: Array | None
) -> list[Array]:
    """A solution `q`, as a function of the equations' numbers. `rotors` are those of `q`.

    Poses that are not `ok` stand still. An `ok` of None says that every pose is regular.
    """
    return implicit_root(partial(_change_in_pose, plan), equations, q, (rotors, crossing, ok))


def _change_in_pose(
    plan: Plan,
    equations: Equations,
    q: list[Array],
    change: Equations,
    known: tuple[Rotors, Crossing | None, Array | None],
) -> list[Array]:
    rotors, crossing, ok = known
    rotors, damping, dq = (
        following(q, rotors),
        None if ok is None else jnp.where(ok, LEAST_DAMPING, 1.0),
        dict[int, Array](),
    )

    if crossing:  # At a change point dq is left open. Start from the branch's own slope, and damp the rest.
        damping, first = jnp.where(crossing.where, _AT_CROSSING, LEAST_DAMPING), len(plan.constraints.relations)
        damping = damping if ok is None else jnp.where(ok, damping, 1.0)
        rates = apply(equations.linear[first:], crossing.slope)
        if shares := [rate * du for rate, du in zip(rates, change.offsets[first:]) if not _is_zero(du)]:
            along = sum(shares) / jnp.where(crossing.where, total(rates * rates), 1.0)
            dq = dict(enumerate(crossing.slope * along))

    for group in plan.stages:
        gaps, count = _change_in_gaps(plan, group, equations, q, rotors, change, dq), len(group.unknowns)
        if gaps is None:
            continue
        steps: Rows
        if 2 < count <= SMALL and isinstance(plan, SpatialPlan):
            rows = jacobian_rows(plan, group, equations, q, rotors)
            steps = refined(rows, gaps, count, LEAST_DAMPING if damping is None else damping)
        elif count <= SMALL:
            steps = least_squares(jacobian_rows(plan, group, equations, q, rotors), gaps, count, damping)
        else:
            steps = apply(
                pseudo_inverse(linearise(plan, group, equations, q)[1], LEAST_DAMPING if ok is None else damping),
                jnp.stack(gaps),
            )
        dq |= {k: dq[k] - step if k in dq else -step for k, step in zip(group.unknowns, steps)}
    dq = {k: jnp.where(True if ok is None else ok, value, jnp.zeros_like(q[k])) for k, value in dq.items()}
    return [dq[k] if k in dq else zero_from_primal(q[k], True) for k in range(plan.width)]


def _change_in_gaps(
    plan: Plan,
    group: Group,
    equations: Equations,
    q: list[Array],
    rotors: Rotors,
    change: Equations,
    dq: dict[int, Array],
) -> list[Array] | None:
    """Only what does change is differentiated, since XLA would multiply out every zero. None if nothing does."""
    used = group.unknowns + group.givens
    tables, tree = jax.tree.flatten(equations)
    needed = {0} if group.loops else set()
    needed |= {1, len(tables) - 1, *(2 + relation for relation in group.relations)} if group.relations else set()
    changed = {n: d for n, d in enumerate(jax.tree.leaves(change)) if n in needed and not _is_zero(d) and d.size}
    moved = {k: dq[k] for k in used if k in dq}

    def errors(new_tables: dict[int, Array], new_q: dict[int, Array]) -> list[Array]:
        at = replaced(q, new_q, new_q.values())
        turned = following(at, {k: rotors[k] for k in new_q if k in rotors})
        held = jax.tree.unflatten(tree, replaced(tables, new_tables, new_tables.values()))
        return residual(plan, group, held, at, {**rotors, **turned})

    if not changed and not moved:
        return None
    return jax.jvp(errors, ({n: tables[n] for n in changed}, {k: q[k] for k in moved}), (changed, moved))[1]


def _is_zero(tangent: object) -> bool:
    return isinstance(tangent, SymbolicZero)
