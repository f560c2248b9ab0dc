"""Poses at evenly spaced inputs along a branch with no singular pose. Guesses are read off them without a search."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
import numpy as np

from mechgraph.arithmetic import TURN, Array, Number, namespace
from mechgraph.numerics.interpolation import hermite
from mechgraph.solver.circuit import Circuit, Ending
from mechgraph.solver.jacobians import settle, tangents

SAMPLES = 129
"""A mechanism that is drawn square to the axes then has samples on its poses of symmetry."""
_STRAY = 1e-2  # a pose that settles further from its guess may be on another branch


class Grid(NamedTuple):
    """It repeats beyond its ends, each time further on by the change from the first pose to the last."""

    low: Number
    span: Number
    q: Annotated[Array, "coordinates samples"]
    slopes: Array | None
    """By the input. Closed forms need none, since a guess only counts their turns."""

    def guesses(self, inputs: Array, laps_sooner: Number = 0.0) -> list[Array]:
        shares = (inputs - self.low) / self.span
        xp = namespace(shares, self.q)
        laps, cells = xp.floor(shares), self.q.shape[1] - 1
        places = (shares - laps) * cells
        laps = laps - laps_sooner
        before = xp.clip(places.astype(np.int32), 0, cells - 1)

        def at(row: Array, ahead: int) -> Array:
            if xp is np:
                return row[ahead:][before]
            return jnp.asarray(row)[ahead:].at[before].get(mode="promise_in_bounds", wrap_negative_indices=False)

        if self.slopes is None:
            return [at(row, 0) + laps * (row[-1] - row[0]) for row in self.q]
        return [
            hermite(places - before, at(row, 0), at(rise, 0), at(row, 1), at(rise, 1))[0] + laps * (row[-1] - row[0])
            for row, rise in zip(self.q, self.slopes * (self.span / cells))
        ]


def grid_along(circuit: Circuit) -> Grid | None:
    """One lap of a circuit whose first input turns fully, or an arc between stops, if no singular pose lies on it."""
    plan, system = circuit.plan, circuit.system
    if not circuit.ending.is_whole or circuit.leapt.any() or circuit.dead_centres.size:
        return None
    knots = system.drives[0] @ circuit.q
    if not (span := TURN * circuit.input_turns if circuit.ending is Ending.CLOSED else knots[-1] - knots[0]):
        return None
    slopes, inputs = circuit.tangent / (system.drives[0] @ circuit.tangent), knots[0] + np.linspace(0, span, SAMPLES)
    k = np.searchsorted(knots[1:-1], inputs)
    width = knots[k + 1] - knots[k]
    ends = (table[:, k + ahead] * scale for ahead in (0, 1) for table, scale in ((circuit.q, 1.0), (slopes, width)))
    guess = hermite((inputs - knots[k]) / width, *ends)[0]
    q, closed = settle(plan, system, guess, system.drives[..., None])
    if not closed.all() or abs(q - guess)[plan.looped].max() > _STRAY:
        return None
    tangent = tangents(plan, system, q, 0)
    return Grid(knots[0], span, q, tangent / (system.drives[0] @ tangent))
