"""Dry friction in time: a contact that slides gives all that it can, and one at rest gives what keeps it so."""

from collections.abc import Callable
from typing import Annotated

import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array
from mechgraph.numerics.tolerances import EXACT, NEGLIGIBLE, TINY

_MOST_SWEEPS = 200


def stick_or_slip(
    limits: Callable[[Array], Array], senses: Array, gaining: Array, compliance: Annotated[Array, "contacts contacts"]
) -> Annotated[Array, "contacts"]:
    """The friction f, by projected Gauss–Seidel sweeps. It is NaN where none agrees with the loads that it causes.

    `limits(f)` is the most that each contact can give. `senses` has the sign of that of a sliding contact, and 0 for
    one at rest. The contacts' accelerations are `gaining + compliance @ f`.
    """
    own = jnp.diag(compliance)
    own = own + EXACT * own.max() + TINY

    def sweep(state: tuple[int, Array, Array]) -> tuple[int, Array, Array]:
        count, before, _ = state
        most = limits(before)

        def update(k: Array, friction: Array) -> Array:
            holding = jnp.clip(friction[k] - (gaining[k] + compliance[k] @ friction) / own[k], -most[k], most[k])
            return jnp.asarray(friction).at[k].set(jnp.where(senses[k] == 0, holding, senses[k] * most[k]))

        after = lax.fori_loop(0, len(senses), update, before)
        # Contacts that stick may share a load in many ways, so it is the accelerations that must settle.
        scale = abs(compliance) @ abs(after) + TINY
        return count + 1, after, (abs(compliance @ (after - before)) / scale).max()

    def goes_on(state: tuple[int, Array, Array]) -> Array:
        return (state[0] < _MOST_SWEEPS) & (state[2] > 0.1 * EXACT)

    _, friction, change = lax.while_loop(goes_on, sweep, (0, 0 * gaining, np.inf))
    return jnp.where(change < NEGLIGIBLE, friction, np.nan)
