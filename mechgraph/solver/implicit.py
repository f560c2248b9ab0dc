"""The one rule that differentiates poses, however they were found: J·dq = −∂F, group by group."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from mechgraph.compiled.linear import apply, pseudo_inverse, total
from mechgraph.compiled.sparse import SMALL, least_squares
from mechgraph.model.arithmetic import Array
from mechgraph.solver.equations import Equations, Rotors, following, jacobian_rows, linearise, replaced, residual
from mechgraph.structure.plan import Group, Plan


class Crossing(NamedTuple):
    """The poses that lie at a change point, and for those the slope of their branch, (coordinates, poses)."""

    where: Array
    slope: Array


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def implicit(
    plan: Plan, equations: Equations, q: list[Array], rotors: Rotors, crossing: Crossing | None, ok: Array | None
) -> list[Array]:
    """A solution `q`, with the derivatives that the implicit function theorem gives it. `rotors` are those of `q`.

    An `ok` of None says that every pose is regular.
    """
    return q


@partial(implicit.defjvp, symbolic_zeros=True)
def _implicit_jvp(plan: Plan, primals: Sequence, tangents: Sequence) -> tuple[list[Array], list[Array]]:
    """The rule calls itself, so it holds to any order. Poses that are not `ok` stand still."""
    equations, _, rotors, crossing, ok = primals
    q, change = implicit(plan, *primals), tangents[0]
    rotors, damping, dq = following(q, rotors), None if ok is None else jnp.where(ok, 1e-15, 1.0), dict[int, Array]()

    if crossing:  # At a change point dq is left open. Start from the branch's own slope, and damp the rest.
        damping, first = jnp.where(ok, jnp.where(crossing.where, 1e-6, 1e-15), 1.0), len(plan.constraints.relations)
        rates = apply(equations.linear[first:], crossing.slope)
        if shares := [rate * du for rate, du in zip(rates, change.offsets[first:]) if not _is_zero(du)]:
            along = sum(shares) / jnp.where(crossing.where, total(rates * rates), 1.0)
            dq = dict(enumerate(crossing.slope * along))

    for group in plan.stages:
        gaps, count = _change_in_gaps(plan, group, equations, q, rotors, change, dq), len(group.unknowns)
        if gaps is None:
            continue
        if count <= SMALL:
            steps = least_squares(jacobian_rows(plan, group, equations, q, rotors), gaps, count, damping)
        else:
            steps = apply(
                pseudo_inverse(linearise(plan, group, equations, q)[1], 1e-15 if ok is None else damping),
                jnp.stack(gaps),
            )
        dq |= {k: dq[k] - step if k in dq else -step for k, step in zip(group.unknowns, steps)}
    dq = {k: jnp.where(True if ok is None else ok, value, jnp.zeros_like(q[k])) for k, value in dq.items()}
    return q, [dq[k] if k in dq else zero_from_primal(q[k], True) for k in range(plan.width)]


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
