"""A group's closures as a family of analytic systems, so that the homotopy can find all of their roots.

Let the free coordinates be complex. The parameters are the chain's constants and the coordinates that are given. Axes
and rotations enter by angles, so that every member of the family is a mechanism of the same kind, with as few roots.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph import homotopy
from mechgraph.arithmetic import TURN, Array, namespace
from mechgraph.compiled.kernels import Use, kernel
from mechgraph.compiled.store import current_store
from mechgraph.homotopy.family import gaussian
from mechgraph.homotopy.paths import End, track
from mechgraph.numerics.tolerances import HALF_PRECISION
from mechgraph.numerics.trig import cos_sin
from mechgraph.numerics.triples import Rotation, Triple, about, rotation
from mechgraph.solver.equations import residual
from mechgraph.solver.loops import Polynomial, Table
from mechgraph.solver.space.frames import Frames, ball, ball_coordinates
from mechgraph.solver.space.general import general
from mechgraph.solver.system import System
from mechgraph.solver.turns import group_freedom
from mechgraph.structure.plan import Group, SpatialPlan
from mechgraph.structure.space.chains import Chain, Move, Tie

_MOST_FREE, _MOST_SQUARED, _MOST_FOLDED = 14, 6, 4
"""Unknowns: of any group, of one with surplus equations, and of its dead centres' equations."""
_MOST_ROOTS = 1500
_SPREAD = 0.6
"""Of the parameters of a random member. A complex angle's sine grows fast."""
_TRIES, _MEMBERS, _FEW_ROOTS = 24, 5, 100
_MOST_WRITTEN_OUT = 3
"""Hinges. More compile far sooner as a loop over the steps, though that runs slower."""
_ENDLESS = 1e8  # a root beyond this is at infinity
_NEARLY_REAL = 1e-5  # a root with a lesser imaginary part is tried as a pose


class _Constants(NamedTuple):
    position: Annotated[Array, "coordinates free"]
    velocity: Annotated[Array, "coordinates 1+free_velocities"]
    mixing: Annotated[Array, "unknowns rows"]
    """Where there are surplus equations, as many random sums of them as there are unknowns."""


@dataclass(frozen=True)
class _Closures(homotopy.Family):
    """The parameters are three for each row of the table, one for each coordinate, and one for each equation.

    That last is taken from the equation. It is zero in a real mechanism.
    """

    far = 300.0

    chain: Chain
    table_rows: int
    moves: tuple[bool, ...]
    """Which coordinates are not given."""
    turning: tuple[bool, ...]
    """Which free coordinates are angles."""
    folding: int
    """The last so many rows must also allow a velocity with the input at rest."""
    is_squared: bool

    @cached_property
    def axes(self) -> list[int]:
        closures = (closure for closure in self.chain.closures if closure.tie in (Tie.HEIGHT, Tie.TWIST))
        return sorted({step.axis for step in self.chain.steps if step.axis >= 0} | {own.row for own in closures})

    @cached_property
    def rotations(self) -> list[int]:
        return [closure.row for closure in self.chain.closures if closure.tie is Tie.WELD]

    @cached_property
    def given_balls(self) -> list[int]:
        return [
            step.coordinate for step in self.chain.steps if step.move is Move.BALL and not self.moves[step.coordinate]
        ]

    def residual(self, x: Array, p: Array, constants: _Constants) -> Array:
        free, first = len(self.turning), 3 * self.table_rows
        table, base = self._table(p[:first].reshape(-1, 3, p.shape[-1])), p[first : first + len(self.moves)]
        for k in self.given_balls:
            base = jnp.asarray(base).at[k : k + 6].set(jnp.array(ball_coordinates(_rotation(*base[k : k + 3]))))
        gaps = partial(self._gaps, table, base)
        motion = _times(constants.position, x[:free])
        if self.folding:
            velocity = constants.velocity[:, :1] + _times(constants.velocity[:, 1:], x[free:])
            rows, rates = jax.jvp(gaps, (motion,), (velocity,))
            rows = jnp.concatenate([rows, rates[-self.folding :]])
        else:
            rows = _times(constants.mixing, gaps(motion)) if self.is_squared else gaps(motion)
        return rows - p[first + len(self.moves) :]

    def _gaps(self, table: Array, base: Array, motion: Array) -> Array:
        chain, q = self.chain, base + motion
        turns = sum(step.move is Move.TURN for step in chain.steps)
        if turns > _MOST_WRITTEN_OUT:
            return general(chain, table, max(len(chain.steps), len(chain.closures)), 0).gaps_of(chain, q)
        cosines, sines = cos_sin(q) if turns else (q, q)
        rows = [(q if moves else base)[k] for k, moves in enumerate(self.moves)]
        frames = Frames(chain, table, rows, lambda k: (cosines[k], sines[k]))
        return jnp.stack([row for closure in chain.closures for row in frames.gaps(closure)])

    def _table(self, numbers: Annotated[Array, "rows 3 paths"]) -> Array:
        table = jnp.asarray(numbers)
        if rows := self.axes:
            directions = _direction(numbers[rows, 0], numbers[rows, 1])
            table = table.at[np.array(rows)].set(jnp.stack(directions, axis=1))
        for row in self.rotations:
            table = table.at[row : row + 3].set(jnp.array(_rotation(*numbers[row])))
        return table

    def parameters(self, table: Array, base: Annotated[Array, "coordinates poses"], count: int) -> Array:
        """Of real mechanisms, for `count` equations."""
        table, base = table.copy(), base.copy()
        for row in self.rotations:
            table[row] = _angles_of_rotation(table[row : row + 3].T[None])[:, 0]
        for row in self.axes:
            table[row, :2] = _angles_of_direction(*table[row])
        for k in self.given_balls:
            base[k : k + 3] = _angles_of_rotation(ball(list(base[k : k + 6])).stacked())
        return np.vstack(
            [np.repeat(table.reshape(-1, 1), base.shape[1], axis=1), base, np.zeros((count, base.shape[1]), complex)]
        )

    def coordinates(self, x: Array, constants: _Constants) -> Array:
        angles = np.flatnonzero(self.turning)
        turned = 1j * constants.position[:, angles] @ x[angles]
        return np.concatenate([np.exp(turned), np.exp(-turned), np.delete(x, angles, axis=0)])

    def scale(self, x: Array, constants: _Constants) -> Array:
        is_angle = np.array([*self.turning, *[False] * (len(x) - len(self.turning))])
        return namespace(x).where(is_angle[:, None], 1.0, 1 + abs(x))


def _times(matrix: Array, x: Array) -> Array:
    return (matrix[..., None] * x).sum(axis=1)


def _direction(longitude: Array, latitude: Array) -> Triple:
    (x, y), (level, z) = cos_sin(longitude), cos_sin(latitude)
    return Triple(x * level, y * level, z)


def _rotation(longitude: Array, latitude: Array, angle: Array) -> Rotation:
    return about(_direction(longitude, latitude), *cos_sin(angle))


def _angles_of_direction(x: Array, y: Array, z: Array) -> tuple[Array, Array]:
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def _angles_of_rotation(matrices: Array) -> Array:
    from scipy.spatial.transform import Rotation as Converter  # slow to import

    vectors = Converter.from_matrix(matrices).as_rotvec().T
    return np.array([*_angles_of_direction(*vectors), np.linalg.norm(vectors, axis=0)])


class SpatialPolynomial(Polynomial):
    _plan: SpatialPlan

    def __init__(self, plan: SpatialPlan, system: System, groups: Sequence[Group], drive: int | None = None) -> None:
        self._prepare(plan, system, groups, drive)
        free, self._rows = len(self._free.pivots), sum(group.gap_count for group in groups)
        self._is_squared = self._rows > free - self._folds
        most = _MOST_FOLDED if self._folds else _MOST_SQUARED if self._is_squared else _MOST_FREE
        self.is_solvable &= self._rows >= free - self._folds and free <= most and not (self._is_squared and self._folds)
        self.is_solvable &= bool(self._rows)
        self.size = 2 ** min(free, 9)

    def solve(self, inputs: Array, q: Array) -> list[homotopy.Roots]:
        closures = [self._plan.layout.chain.closures[loop] for loop in self._loops]
        ties = [closure.tie for closure in closures]
        if not self._folds and ties in ([Tie.ROD], [Tie.SPAN], [Tie.HEIGHT]) and len(self._unknowns) == 1:
            return self._by_formula(self._base(inputs, q))
        if ties == [Tie.RIGID, Tie.WELD] and len(self._unknowns) == 6 and not closures[1].first.frame:
            base = self._base(inputs, q)  # the rotation is the closure's constant
            base[self._unknowns] = np.c_[ball_coordinates(rotation(self._system.loops[closures[1].row :][:3].T))]
            return [homotopy.Roots(pose[:, None], homotopy.Count(1, 1, condition=1.0)) for pose in base.T]
        return super().solve(inputs, q)

    def _by_formula(self, base: Array) -> list[homotopy.Roots]:
        """One such closure is a quadratic in a travel, or in the rotor of an angle. Three values give it."""
        (k,), is_angle = self._unknowns, self._plan.angles[self._unknowns[0]]
        samples, unit = np.array([-1.0, 0.0, 1.0]) * (TURN / 3 if is_angle else 1.0), np.eye(len(base))[:, k, None]
        gaps = [residual(self._plan, self._last, self._system.at(), base + unit * value)[0] for value in samples]
        nodes = np.exp(1j * samples) if is_angle else samples
        last, middle, lead = np.linalg.solve(np.vander(nodes, increasing=True), nodes[:, None] ** int(is_angle) * gaps)
        with np.errstate(all="ignore"):
            root = np.sqrt(middle * middle - 4 * lead * last + 0j)
            half = -(middle + np.where((middle.conj() * root).real < 0, -root, root)) / 2
            roots = np.array([half / lead, last / half])
            is_finite = (abs(roots) < _ENDLESS) & ((abs(roots) > 1 / _ENDLESS) | ~is_angle)
            values = -1j * np.log(roots) if is_angle else roots
        is_double = abs(root) < HALF_PRECISION * np.abs([last, middle, lead]).max(axis=0)
        found = []
        for origin, own, finite, double in zip(base.T, values.T, is_finite.T, is_double):
            count, real = int(finite.sum()), own[finite & (abs(own.imag) < _NEARLY_REAL)].real
            paths = homotopy.Count(2, count * int(not double), count * int(double), 2 - count, condition=1.0)
            found.append(homotopy.Roots(origin[:, None] + unit * real, paths))
        return found

    def _members(self, base: Array) -> tuple[homotopy.Generic, Array]:
        plan, motions = self._plan, self._free.motions
        chain, rows, coordinates = plan.layout.chain.part(self._loops)
        pivots = sorted(range(len(motions)), key=lambda row: np.flatnonzero(motions[row, coordinates])[:1].tolist())
        self._free = self._free._replace(pivots=[self._free.pivots[row] for row in pivots], motions=motions[pivots])
        position = self._free.motions[:, coordinates].T
        family = _Closures(
            chain,
            len(rows),
            tuple(bool(row.any()) for row in position),
            tuple(bool(plan.angles[k]) for k in self._free.pivots),
            self._last.gap_count * self._folds,
            self._is_squared,
        )
        velocity = group_freedom(plan, self._system, self._last).motions[:, coordinates].T[:, : family.folding]
        generic = _generic(family, *(tuple(map(tuple, table)) for table in (position, velocity)))
        return generic, family.parameters(self._system.loops[rows], base[coordinates], len(generic.roots))


@partial(kernel, use=Use.LIGHT)
def _gaps(family: _Closures, x: Array, p: Array, constants: _Constants) -> Array:
    return family.residual(x, p, constants)


@lru_cache(maxsize=256)
def _generic(family: _Closures, position: Table, velocity: Table) -> homotopy.Generic:
    grow = partial(_by_monodromy, family, position, velocity)
    return current_store().result(grow.args, grow)


def _by_monodromy(family: _Closures, position: Table, velocity: Table) -> homotopy.Generic:
    """Any point is a root of the member whose last parameters are its gaps. A path then takes those to zero."""
    random, free = np.random.default_rng(0), len(family.turning)
    count, rows = free + max(family.folding - 1, 0), sum(closure.tie.rows for closure in family.chain.closures)
    turned = np.linalg.qr(gaussian(random, family.folding, family.folding))[0]
    constants = _Constants(np.array(position), np.array(velocity, complex) @ turned, gaussian(random, free, rows))

    size = 3 * family.table_rows + len(family.moves) + count
    span = _SPREAD * np.eye(size, size if family.is_squared else size - count)
    parameters, x = span @ gaussian(random, span.shape[1]), _SPREAD * gaussian(random, count, _TRIES)
    starts = np.repeat(parameters[:, None], _TRIES, axis=1)
    starts[-count:] += _gaps(family, x, starts, constants)
    ends = track(family, constants, x, starts, parameters[:, None], np.exp([0.4j]))
    if not (is_root := ends.kind == End.REGULAR).any():
        return homotopy.Generic(family, constants, parameters, x[:, :0], False)
    generic = homotopy.generic_roots(family, constants, ends.x[:, is_root], parameters, _MOST_ROOTS, span)
    return _with_small_roots(generic, span @ gaussian(random, span.shape[1], _MEMBERS))


def _with_small_roots(generic: homotopy.Generic, others: Array) -> homotopy.Generic:
    """The member whose largest root is least. A path from a large one is hard to follow to any target."""

    def largest_root(member: homotopy.Generic) -> float:
        return abs(member.family.coordinates(member.roots, member.constants)).max()

    count = generic.roots.shape[1]
    if count > _FEW_ROOTS or largest_root(generic) < _Closures.far / 3:
        return generic
    found = zip(others.T, homotopy.solve(generic, others))
    members = [generic._replace(parameters=own, roots=roots.x) for own, roots in found if roots.paths.regular == count]
    return min([generic, *members], key=largest_root)
