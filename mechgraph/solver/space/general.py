"""A chain as data, so that one compiled kernel serves every spatial mechanism of a size.

Each step takes every kind of move, with zeros for those that it lacks. Each closure is worked out as every kind of
tie, and the rows that it has are then picked.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.numerics.linear import over_poses, total
from mechgraph.numerics.trig import cos_sin
from mechgraph.numerics.triples import ZERO, Rotation, Triple, about
from mechgraph.solver.space.frames import ball, placing_gaps, turning_gaps
from mechgraph.structure.space.chains import NONE, Chain, Move, Tie

_FIRST_ROW = np.cumsum([0, *(tie.rows for tie in Tie)])


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Static:
    chain: Chain


class Specialised(NamedTuple):
    """For traced code, which is compiled for its topology in any case."""

    static: _Static
    table: Array

    def gaps(self, q: Array, count: int) -> Array:
        """The closures' rows, and then zeros up to `count`."""
        chain = self.static.chain
        rows = (
            general(chain, self.table, max(len(chain.steps), len(chain.closures)), 0).gaps_of(chain, q)
            if chain.closures
            else q[:0]
        )
        return jnp.pad(rows, (0, count - len(rows)))


def specialised(chain: Chain, table: Array) -> Specialised:
    return Specialised(_Static(chain), table)


class _Numbers(NamedTuple):
    """A coordinate's number is −1 where there is none, and stands for a zero."""

    step_count: Number
    parents: Annotated[Array, "steps"]
    coordinates: Annotated[Array, "11 steps"]
    """The angle, the travel, the three of a shift and the six of a ball."""
    frames: Annotated[Array, "2 closures"]
    travels: Annotated[Array, "closures"]
    rows: Annotated[Array, "equations"]


class General(NamedTuple):
    numbers: _Numbers
    of_steps: Annotated[Array, "2 3 steps"]
    """Each one's start and axis."""
    of_closures: Annotated[Array, "5 3 closures"]
    """Each one's two offsets and three constants."""

    def gaps(self, q: Array, count: int) -> Array:
        q = jnp.append(q, 0.0)
        frames = self._frames(q)
        rows = [row for tie in Tie for row in self._tied(tie, frames, q, slice(None))]
        return jnp.concatenate([*rows, jnp.zeros(1)])[self.numbers.rows]

    def gaps_of(self, chain: Chain, q: Array) -> Array:
        """The same where the chain is known, so that each closure is only its own kind. Any further axes are last."""
        q, found = jnp.concatenate([q, 0 * q[:1]]), dict[int, Array]()
        frames = self._frames(q)
        for tie in dict.fromkeys(closure.tie for closure in chain.closures):
            chosen = np.flatnonzero([closure.tie is tie for closure in chain.closures])
            found |= dict(zip(chosen, jnp.stack(self._tied(tie, frames, q, chosen), axis=1)))
        return jnp.concatenate([found[k] for k in range(len(found))])

    def _frames(self, q: Array) -> Annotated[Array, "4 3 frames"]:
        """Each is three columns and an origin."""
        numbers, further = self.numbers, q.ndim - 1
        (angle, travel, *others), (start, axis) = q[numbers.coordinates], (Triple(*rows) for rows in self.of_steps)
        is_ball = over_poses(numbers.coordinates[-1] >= 0, further)
        rotations = jnp.where(is_ball, jnp.array(ball(others[3:])), jnp.array(about(axis, *cos_sin(angle))))
        own = jnp.concatenate([rotations, jnp.array(start + axis.scaled(travel) + Triple(*others[:3]))[None]])
        own, parents, is_ball = jnp.moveaxis(own, 2, 0), jnp.asarray(numbers.parents), jnp.asarray(is_ball)
        is_origin = over_poses(np.arange(4) == 3, 1 + further)

        def with_step(k: Array, frames: Array) -> Array:
            parent, step = frames[parents[k]], own[k]
            carried = total(step.swapaxes(0, 1)[:, :, None] * parent[:3, None])
            frame = jnp.where(is_origin, carried + parent, jnp.where(is_ball[k], step, carried))
            return lax.dynamic_update_index_in_dim(frames, frame, k + 1, 0)

        frames = jnp.broadcast_to(over_poses(np.eye(4, 3, dtype=own.dtype), further), (len(own) + 1, *own.shape[1:]))
        return jnp.moveaxis(lax.fori_loop(0, numbers.step_count, with_step, frames), 0, 2)

    def _tied(self, tie: Tie, frames: Array, q: Array, chosen: Array | slice) -> Sequence[Array]:
        """The rows of some closures, as one kind of tie."""
        vectors, turned, places = [Triple(*rows[:, chosen]) for rows in self.of_closures], [], []
        for numbers, offset in zip(self.numbers.frames, vectors):
            *columns, origin = (Triple(*rows) for rows in frames[:, :, numbers[chosen]])
            turned.append(Rotation(*columns))
            places.append(ZERO if tie >= Tie.WELD else origin + turned[-1].of(offset))
        if tie >= Tie.WELD:
            return turning_gaps(tie, turned[0], turned[1], vectors[2:])
        return placing_gaps(tie, places[1] - places[0], vectors[2:], q[self.numbers.travels[chosen]])


def general(chain: Chain, table: Array, size: int, equations: int) -> General:
    """With room for `size` steps and as many closures."""
    numbers, of_steps, of_closures = _numbered(chain, size, equations)
    table = namespace(table).concatenate([table, np.zeros((1, *table.shape[1:]))])
    return General(numbers, table[of_steps].swapaxes(1, 2), table[of_closures].swapaxes(1, 2))


@lru_cache(maxsize=256)
def _numbered(chain: Chain, size: int, equations: int) -> tuple[_Numbers, Array, Array]:
    """With the rows of the table that the steps and the closures read."""
    parents, coordinates, of_steps = np.zeros(size, int), np.full((11, size), NONE), np.full((2, size), NONE)
    for k, step in enumerate(chain.steps):
        first = {Move.SLIDE: 1, Move.SHIFT: 2, Move.BALL: 5}.get(step.move, 0)
        coordinates[first : first + step.move.width, k] = step.coordinates
        parents[k], of_steps[:, k] = step.start.frame, (step.start.row, step.axis)

    frames, travels, of_closures = np.zeros((2, size), int), np.full(size, NONE), np.full((5, size), NONE)
    rows: list[int] = []
    for k, (tie, start, end, row, coordinate) in enumerate(chain.closures):
        frames[:, k], travels[k] = (start.frame, end.frame), coordinate
        of_closures[: 2 + tie.constants, k] = [start.row, end.row, *range(row, row + tie.constants)]
        rows += [(_FIRST_ROW[tie] + n) * size + k for n in range(tie.rows)]
    picked = np.array(rows + [NONE] * (equations - len(rows)), int)
    return _Numbers(len(chain.steps), parents, coordinates, frames, travels, picked), of_steps, of_closures
