"""The first few derivatives in time of many regular poses, in compiled code. `expansion` has any order, at any pose."""

import math
from functools import partial, reduce

import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import Use, in_pieces, kernel, padded, padded_size
from mechgraph.numerics.derivatives import time_derivatives
from mechgraph.numerics.series import evaluate
from mechgraph.solver.equations import clearances, following, rotors_of
from mechgraph.solver.implicit import implicit
from mechgraph.solver.system import System, locate
from mechgraph.structure.plan import Plan

_PIECE = 384  # every padded size is a multiple of this
_CLEAR = 1e-3  # nearer to a change point, the recurrence would lose digits


def rates_of_poses(plan: Plan, system: System, q: Array, rates: Array) -> Array | None:
    """(coordinates + 2 × moving points, order, poses), for inputs with these rates: (order, inputs, one or all poses).

    None if any pose is near a singular one.
    """
    count, is_shared = q.shape[1], rates.shape[2] == 1

    def of_rows(rows: Array) -> Array:
        rows = padded(rows, padded_size(rows.shape[1]))
        own = rates if is_shared else rows[len(q) :].reshape(*rates.shape[:2], -1)
        return _derivatives(plan, system, rows[: len(q)], own)

    table = in_pieces(of_rows, q if is_shared else np.concatenate([q, *rates]), count)
    return table[1:].reshape(-1, len(rates), table.shape[1])[..., :count] if table[0].min() > _CLEAR else None


@partial(kernel, use=Use.HOT)
def _derivatives(plan: Plan, system: System, poses: Array, rates: Array) -> Array:
    """A piece at a time, since fresh memory for all the steps between would cost more than the arithmetic."""

    def fill(piece: Array, table: Array) -> Array:
        q, own = (lax.dynamic_slice_in_dim(a, piece * _PIECE, min(_PIECE, a.shape[-1]), -1) for a in (poses, rates))
        return lax.dynamic_update_slice_in_dim(table, _of_piece(plan, system, q, own), piece * _PIECE, 1)

    rows = 1 + len(rates) * (plan.width + 2 * sum(map(bool, plan.needs.values())))
    return lax.fori_loop(0, poses.shape[1] // _PIECE, fill, jnp.empty((rows, poses.shape[1])))


def _of_piece(plan: Plan, system: System, poses: Array, rates: Array) -> Array:
    q, ones = list(poses), jnp.ones(poses.shape[1])
    rotors = rotors_of(plan, q)

    def motion(time: Array) -> list[Array]:
        moved = evaluate([0 * rates[0], *(rate / math.factorial(n) for n, rate in enumerate(rates, 1))], time)
        rows = implicit(plan, system.at(moved), q, rotors, None, None)  # only the inputs' changes count
        located = locate(plan, system, rows, following(rows, rotors))
        points = [point for name, point in located.items() if plan.needs[name]]
        return [*rows, *(part for point in points for part in (point.x, point.y))]

    sines = [sine for group in plan.stages for sine in clearances(plan, group, system.at(0 * rates[0]), q, rotors)]
    rows = [row * ones for orders in zip(*time_derivatives(motion, len(rates))[1:]) for row in orders]
    return jnp.concatenate([reduce(jnp.minimum, sines, ones), *rows]).reshape(-1, len(ones))
