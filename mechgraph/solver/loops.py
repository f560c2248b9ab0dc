"""Loops as a polynomial family, so that a homotopy can find all of their roots.

Let the free angles and travels be complex. A loop Σ v·e^{iθ} = 0 and its mirror Σ v̄·e^{−iθ} = 0 are then two
independent equations, polynomial in the rotors when the gear ratios are rational. The legs v and v̄ are the parameters.
A real pose is a root whose angles and travels are real.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph import homotopy
from mechgraph.arithmetic import Array, namespace
from mechgraph.compiled.store import current_store
from mechgraph.homotopy.family import gaussian
from mechgraph.numerics.trig import exp
from mechgraph.solver.equations import carriers, loop_terms, right_side
from mechgraph.solver.system import System
from mechgraph.solver.turns import Freedom, freedom, group_freedom
from mechgraph.structure.layout import ANGLE, Part
from mechgraph.structure.plan import Group, Plan, is_bent

MOST_ROOTS = 20_000
_REAL_IF_REGULAR, _REAL_IF_SINGULAR = 1e-5, 0.1
"""A root that is this near to being real is tried as a pose."""


def bezout_bound(group: Group) -> int:
    """Without gears, L loops leave 2L equations that are bilinear in L rotors and their L mirrors."""
    return math.comb(2 * len(group.loops), len(group.loops))


class _Motions(NamedTuple):
    """Rows are the family's angles, and then its travels."""

    position: Annotated[Array, "rows free_coordinates"]
    velocity: Array
    """(rows, 1 + free velocities). The first column's weight is 1, since a null vector has no size of its own."""


@dataclass(frozen=True)
class _Loops(homotopy.Family):
    """The parameters are a table, (2, loops, carriers), of what multiplies each carrier in each loop and its mirror."""

    carriers: tuple[tuple[int, int], ...]
    """The row of the angle that turns each, and of the travel that stretches it, with −1 for none."""
    angles: int
    sliding: tuple[bool, ...]
    """Which free coordinates are travels."""
    folding: int
    """The last so many loops must also have a velocity with the input at rest: that makes the roots dead centres."""

    def residual(self, x: Array, p: Array, constants: _Motions) -> Array:
        free = len(self.sliding)
        q, table = _times(constants.position, x[:free]), p.reshape(2, -1, len(self.carriers), p.shape[-1])
        if not self.folding:
            return _summed(table, self._carried(q))
        velocity = constants.velocity[:, :1] + _times(constants.velocity[:, 1:], x[free:])
        carried, rates = jax.jvp(self._carried, (q,), (velocity,))
        return jnp.concatenate([_summed(table, carried), _summed(table[:, -self.folding :], rates)])

    def coordinates(self, x: Array, constants: _Motions) -> Array:
        q = constants.position @ x[: len(self.sliding)]
        turned = 1j * q[: self.angles]
        return np.concatenate([np.exp(turned), np.exp(-turned), q[self.angles :], x[len(self.sliding) :]])

    def scale(self, x: Array, constants: _Motions) -> Array:
        is_angle = np.array([not slides for slides in self.sliding] + [False] * (len(x) - len(self.sliding)))
        return namespace(x).where(is_angle[:, None], 1.0, 1 + abs(x))

    def _carried(self, q: Array) -> Array:
        turning, stretching = np.transpose(self.carriers)
        one = jnp.ones_like(q[:1])
        exponents = 1j * jnp.concatenate([q[: self.angles], 0 * one])[turning]
        both = exp(jnp.stack([exponents, -exponents]))
        return both if (stretching < 0).all() else both * jnp.concatenate([q, one])[stretching]


def _times(matrix: Array, x: Array) -> Array:
    return (matrix[..., None] * x).sum(axis=1)  # at this size, a call to the library's product costs more than the sum


def _summed(table: Array, carried: Array) -> Array:
    return (table * carried[:, None]).sum(axis=2).reshape(-1, table.shape[-1])


class Polynomial:
    """Some groups' loops in their free coordinates.

    With a `drive`, that input is free too and the last group is folded, so that the roots are its dead centres.
    """

    def __init__(self, plan: Plan, system: System, groups: Sequence[Group], drive: int | None = None) -> None:
        self._prepare(plan, system, groups, drive)
        self.is_solvable &= len(self._free.pivots) == 2 * len(self._loops) + self._folds
        self._is_geared = plan.is_geared(self._relations)
        self.size = math.prod(map(bezout_bound, groups))
        """About how many roots there are."""
        if self._is_geared and self._free.cycles:
            self.size *= math.ceil(max(abs(cycle[plan.looped]).max() for cycle in self._free.cycles.values()))
        self.size *= math.ceil(2.5 * len(self._loops)) if self._folds else 1

    def _prepare(self, plan: Plan, system: System, groups: Sequence[Group], drive: int | None) -> None:
        self._plan, self._system, self._last = plan, system, groups[-1]
        self._unknowns = [k for group in groups for k in group.unknowns]
        self._loops = [loop for group in groups for loop in group.loops]
        self._relations = [r for group in groups for r in group.relations]
        released = None if drive is None else plan.input_relation(drive)
        self._free = freedom(plan, system, self._unknowns, [r for r in self._relations if r != released])
        self._folds = drive is not None

        self.is_solvable = self._free.repeats and not is_bent(plan.layout, self._relations, self._unknowns)
        """False for a rack, an irrational or varying ratio, or a surplus constraint."""

    def solve(self, inputs: Array, q: Array) -> list[homotopy.Roots]:
        """For each column, of which the earlier groups are solved: the roots, with real poses in the place of `x`."""
        generic, targets = self._members(base := self._base(inputs, q))
        free, found = self._free, []
        for origin, roots in zip(base.T, homotopy.solve(generic, targets)):
            y = roots.x[: len(free.pivots)]
            doubt = np.where(np.arange(y.shape[1]) < roots.paths.regular, _REAL_IF_REGULAR, _REAL_IF_SINGULAR)
            real = (abs(y.imag) <= doubt * (1 + abs(y.real) * ~self._plan.angles[free.pivots, None])).all(axis=0)
            count = roots.paths if generic.settled else roots.paths.plus(homotopy.Count(1, lost=1))
            found.append(roots._replace(x=origin[:, None] + free.motions.T @ y.real[:, real], paths=count))
        return found

    def _members(self, base: Array) -> tuple[homotopy.Generic, Array]:
        """A random member of the family with its roots, and the parameters of the member for each pose."""
        generic, merging = self._generic()
        return generic, merging @ self._legs(np.where(self._stretches()[:, None], 1.0, base))

    def _base(self, inputs: Array, q: Array) -> Array:
        """The poses that meet the relations with every pivot at zero."""
        system, free = self._system, self._free
        sides = [right_side(self._plan, r, system.at(inputs), q) + 0 * q[0] for r in self._relations]
        offsets = np.reshape(sides, (-1, q.shape[1]))
        base, linear = q.copy(), system.linear[self._relations]
        base[self._unknowns] += np.linalg.lstsq(linear[:, self._unknowns], offsets - linear @ q)[0]
        return base - free.motions.T @ base[free.pivots]

    def _stretches(self) -> Array:
        return self._free.motions.any(axis=0) & ~self._plan.angles

    def _legs(self, q: Array) -> Array:
        """Every leg of every loop, and then their mirrors."""
        plan, carried = self._plan, carriers(self._plan, q, range(self._plan.width))
        terms = [term for loop in self._loops for term in loop_terms(plan, loop, self._system.at(), carried).values()]
        legs = np.array([np.broadcast_to(term.x + 1j * term.y, q.shape[1]) for term in terms])
        return np.vstack([legs, legs.conj()])

    def _generic(self) -> tuple[homotopy.Generic, Array]:
        """A random member with its roots, and the matrix that adds legs up into its parameters."""
        plan, motions, guides = self._plan, self._free.motions, self._plan.layout.guides
        legs = [(number, leg) for number, loop in enumerate(self._loops) for leg in plan.loops[loop]]
        used = {k for _, leg in legs for k in leg.part.needs if motions[:, k].any()}
        rows = sorted(used, key=lambda k: (not plan.angles[k], k))

        def carrier(part: Part) -> tuple[int, int]:
            turning, stretching = (guides[part.coordinate], part.coordinate) if part.slides else (part.coordinate, None)
            return rows.index(turning) if turning in used else -1, rows.index(stretching) if stretching in used else -1

        family = _Loops(
            carriers=tuple(sorted({carrier(leg.part) for _, leg in legs})),
            angles=sum(guides[k] == ANGLE for k in rows),
            sliding=tuple(guides[k] != ANGLE for k in self._free.pivots),
            folding=len(self._last.loops) * self._folds,
        )
        # A leg is the difference between two points of its part, so a link in two loops has one shape in both.
        points = list(dict.fromkeys((leg.part, end) for _, leg in legs for end in leg[1:]))
        merging = np.zeros((len(self._loops) * len(family.carriers), len(legs)))
        differences = np.zeros((len(legs), len(points)))
        for k, (loop, (part, start, end)) in enumerate(legs):
            merging[loop * len(family.carriers) + family.carriers.index(carrier(part)), k] = 1
            differences[k, [points.index((part, start)), points.index((part, end))]] = -(0.5**0.5), 0.5**0.5

        own = group_freedom(plan, self._system, self._last) if self._folds else Freedom([], motions[:0], {}, True)
        is_bound = not (self._is_geared or self._folds)
        tables = (motions[:, rows].T, own.motions[:, rows].T, np.kron(np.eye(2), merging @ differences))
        generic = _generic(
            family, *(tuple(map(tuple, table)) for table in tables), self.size if is_bound else MOST_ROOTS
        )
        return generic._replace(settled=generic.settled or is_bound), np.kron(np.eye(2), merging)


Table = tuple[tuple[float, ...], ...]


@lru_cache(maxsize=256)
def _generic(family: _Loops, position: Table, velocity: Table, span: Table, most: int) -> homotopy.Generic:
    """The roots of a random member serve every mechanism with this topology and these gear ratios."""
    grow = partial(_by_monodromy, family, position, velocity, span, most)
    return current_store().result(grow.args, grow)


def _by_monodromy(family: _Loops, position: Table, velocity: Table, span: Table, most: int) -> homotopy.Generic:
    random, free, turning = np.random.default_rng(0), len(family.sliding), 2 * family.folding
    mixing = np.linalg.qr(gaussian(random, turning, turning))[0]
    constants = _Motions(np.array(position), np.array(velocity, complex) @ mixing)
    root = gaussian(random, free + max(turning - 1, 0))
    root[:free] = 3 * root[:free].real + 0.3j * root[:free].imag / abs(constants.position).max()
    parameters = family.member_through(root, np.array(span), constants, random)
    return homotopy.generic_roots(family, constants, root, parameters, most, np.array(span))
