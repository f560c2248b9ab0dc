"""Dry friction, solved together with the reactions that cause it.

Let x hold the size of the friction at each contact, and then the force that pushes the teeth of each mesh apart. The
loads y at those places are linear in x, and each entry of x is a coefficient times the size of its load:

    x = c·|y₀ + B·x|

Newton's method from x = 0 finds the root that the forces without friction lead to. Where there is none, no effort
can move the mechanism that way: it jams.
"""

from itertools import repeat
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, dot, namespace, root, square, unit
from mechgraph.compiled.kernels import is_traced, without_derivatives
from mechgraph.dynamics.balance import Balance
from mechgraph.dynamics.contacts import contacts_of, slidings
from mechgraph.dynamics.either import AnyActions, AnyReactions
from mechgraph.numerics.implicit import Dense, implicit_root
from mechgraph.numerics.linear import apply, largest, pseudo_inverse, total
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import NEGLIGIBLE, ROUNDING, TINY

_ITERATIONS = 16


class Response(NamedTuple):
    """To some actions; or, with one more axis before the poses, to a unit of each entry of x."""

    loads: Annotated[Array, "entries ... poses"]
    efforts: Annotated[Array, "inputs ... poses"]


class Rubbing(NamedTuple):
    forces: Annotated[Array, "entries poses"]
    """x, with the sign of the way that each acts."""
    efforts: Annotated[Array, "inputs poses"]
    jams: Annotated[Array, "poses"]


class Friction:
    """At the poses of a balance, whose model has some."""

    def __init__(self, balance: Balance) -> None:
        self._balance, self._xp = balance, balance.xp
        self.contacts = contacts_of(balance.actions, balance.dimensions)
        zero = 0 * balance.work[0]
        self._rows = slidings(self.contacts, balance.units, zero).reshape(-1, *balance.work.shape)
        self._meshes = len(balance.frictionless.tangential)
        count, entries = len(self.contacts), len(self.contacts) + self._meshes
        coefficients = [*(contact.coefficient for contact in self.contacts), *[balance.slope] * self._meshes]
        self.coefficients = self._xp.asarray(coefficients).reshape(-1, 1)

        work = self._xp.concatenate([self._rows, np.zeros((self._meshes, *balance.work.shape))]).swapaxes(0, 1)
        multipliers = -total(balance.inverse[:, :, None] * work[:, None])
        self.influence = self._measured(balance.reactions(multipliers, 0.0, np.eye(entries)[count:, :, None]))

    def response(self, actions: AnyActions) -> Response:
        """With x = 0."""
        balance = self._balance
        return self._measured(balance.reactions(balance.multipliers(actions), 1.0, repeat(0.0), actions))

    def sliding(self, speeds: Annotated[Array, "inputs poses"]) -> Annotated[Array, "contacts poses"]:
        """In SI units, as the `speeds` are."""
        return total((self._rows * self._balance.velocities(speeds)).swapaxes(0, 1))

    def senses(self, speeds: Annotated[Array, "inputs poses"]) -> Annotated[Array, "entries poses"]:
        """The sign of each entry's force. A contact that does not slide does no work, and is given none."""
        xp, rates = self._xp, without_derivatives(self._balance.velocities(speeds))
        rows = without_derivatives(self._rows)
        sliding, least = (rows * rates).sum(axis=1), NEGLIGIBLE * abs(rows).max(axis=1) * largest(rates)
        senses = xp.where(abs(sliding) > least, -xp.sign(sliding), 0.0)
        return xp.concatenate([senses, np.ones((self._meshes, senses.shape[1]))])

    def moving(self, response: Response, speeds: Annotated[Array, "inputs poses"]) -> Rubbing:
        forces, jams = solve_friction(self.coefficients, response.loads, self.influence.loads, self.senses(speeds))
        return Rubbing(forces, response.efforts + apply(self.influence.efforts, forces), jams)

    def band(self, at_rest: Response) -> Annotated[Array, "inputs 2 poses"]:
        """The efforts at which each input begins to move back and to move on, while the others are held."""
        xp, count = self._xp, len(at_rest.efforts)
        ends = []
        for k, sense in ((k, sense) for k in range(count) for sense in (-1, 1)):
            found = self.moving(at_rest, sense * np.eye(count)[:, k, None])
            ends.append(xp.where(found.jams, sense * np.inf, found.efforts[k]))
        return xp.stack(ends).reshape(count, 2, -1)

    def reactions(self, forces: Annotated[Array, "entries poses"]) -> AnyReactions:
        """To the balance's own actions and this friction, with the moments at the pins."""
        balance, forces = self._balance, forces[: len(self.contacts)]
        work = balance.work + total(self._rows * forces[:, None])
        found = balance.reactions(-total(balance.inverse * work[:, None]))
        for contact, moment in zip(self.contacts, forces):
            if contact.links:
                found.add_moment(contact.joint, *contact.links, moment)
        return found

    def _measured(self, reactions: AnyReactions) -> Response:
        xp, loads = self._xp, [*(contact.load(reactions) for contact in self.contacts), *reactions.tangential]
        return Response(xp.stack(xp.broadcast_arrays(*loads)) + 0j, xp.stack(reactions.efforts))


def solve_friction(coefficients: Array, loads: Array, influence: Array, senses: Array) -> tuple[Array, Array]:
    """x with its `senses`, for c, y₀ and B; and which poses jam."""
    given = coefficients, loads, influence * senses
    fixed = without_derivatives(given)
    xp, scale = namespace(*fixed), largest(fixed[0] * abs(fixed[1])) + TINY

    def correction(x: Array) -> Correction:
        directions = unit(fixed[1] + apply(fixed[2], x))
        slopes = np.eye(len(x))[..., None] - fixed[0][:, None] * dot(directions[:, None], fixed[2])
        step = apply(pseudo_inverse(slopes), _gaps(fixed, x))
        return Correction(step, largest(step) / scale)

    blank = xp.zeros(loads.shape)
    x = newton(correction, blank, _ITERATIONS, is_done=blank[0] > 0, traced=is_traced(fixed)).x
    is_root = largest(_gaps(fixed, x)) <= 100 * ROUNDING * (scale + largest(x))
    x = xp.where(is_root, x, 0.0)
    return senses * (implicit_root(Dense(_gaps), given, x, (is_root, None)) if is_traced(given) else x), ~is_root


def _gaps(given: tuple[Array, Array, Array], x: Array, _: Number = None) -> Array:
    coefficients, loads, influence = given
    return x - coefficients * root(square(loads + apply(influence, x)))
