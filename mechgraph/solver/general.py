"""The residual with its topology as data, so that one compiled kernel serves every mechanism of a size.

The residual of `equations` is linear in the carriers and the coordinates. So it is one matrix times the vector
(x of the carriers, y of the carriers, q, 1), and that matrix holds the whole topology. Only the functions of relations
that are not linear are compiled in. In space, the rows of the loops are those of `space/general.py`.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.kernels import kernel, padded
from mechgraph.model.joints.base import Nonlinearity
from mechgraph.numerics.continuation import arc_length
from mechgraph.numerics.derivatives import value_and_jacobian
from mechgraph.numerics.linear import apply, total
from mechgraph.numerics.trig import cos_sin
from mechgraph.solver.space.general import General, Specialised, general, specialised
from mechgraph.structure.plan import Plan, SpatialPlan

_SMALLEST, _SMALLEST_IN_SPACE = 8, 16
_BLOCK = 4
_LONGEST_STEP = 0.4
_LONGEST_STEP_ON_CURVES = 0.15
"""A cam gives no warning of a bump that lies ahead."""


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Functions:
    each: tuple[Nonlinearity, ...]


class _Bends(NamedTuple):
    functions: _Functions
    numbers: Array
    arguments: Annotated[Array, "bends coordinates"]
    rows: Array
    """The number of each one's equation."""


def nonlinear_part(function: Nonlinearity, numbers: Array, argument: Number, count: int = 1) -> list[Number]:
    """The first Taylor terms of a relation's, from its row of `System.bends`."""
    return [term * numbers[0] for term in function.terms(argument, numbers[1:], count)]


class Constraints(NamedTuple):
    """Every equation but the inputs', as a curve that the tracker can follow."""

    matrix: Annotated[Array, "equations 3*coordinates+1"]
    turning: Annotated[Array, "coordinates coordinates"]
    """(coordinates, coordinates): `turning @ q` is the angle of each carrier."""
    angles: Array
    looped: Array
    may_disagree: Number
    bends: _Bends
    closures: General | Specialised | None = None

    @property
    def width(self) -> int:
        return len(self.angles)

    @property
    def equation_count(self) -> int:
        return len(self.matrix)

    @property
    def has_corners(self) -> bool:
        return any(function.joins for function in self.bends.functions.each)

    def weights(self, q: Array) -> Array:
        """Idle gears do not count towards length, or a fast one would set the pace."""
        return self.looped

    def longest_step(self, q: Array, tangent: Array) -> Array:
        """A travel that runs far away is followed in proportion, so that it takes few steps."""
        longest = _LONGEST_STEP_ON_CURVES if self.has_corners else _LONGEST_STEP
        return longest / arc_length(self, q, tangent / jnp.where(self.angles, 1.0, jnp.maximum(1.0, abs(q))))

    def gaps(self, q: Array) -> Array:
        """The error in each equation, at one pose."""
        if self.closures:
            gaps = apply(self.matrix[:, 2 * len(q) :], jnp.append(q, 1.0)) + self.closures.gaps(q, len(self.matrix))
        else:
            cosines, sines = cos_sin(apply(self.turning, q))
            of_x, of_y, of_q = jnp.split(self.matrix[:, :-1].T, 3)
            carried = of_x * cosines[:, None] + of_y * sines[:, None]
            gaps = total(carried * jnp.where(self.angles, 1.0, q)[:, None] + of_q * q[:, None]) + self.matrix[:, -1]
        for function, numbers, argument, row in zip(self.bends.functions.each, *self.bends[1:]):
            gaps = jnp.asarray(gaps).at[row].add(-nonlinear_part(function, numbers, argument @ q)[0])
        return gaps

    def linearised(self, q: Array) -> tuple[Array, Array]:
        """The errors and their Jacobian, at one pose."""
        return value_and_jacobian(self.gaps, q)

    def widened(self) -> "Constraints":
        """Padded to one of a few sizes, with further coordinates that further equations hold at zero."""
        rows, width = len(self.matrix), self.width
        size, closures = _standard_size(width), self.closures
        if closures:  # these kernels are slow to compile, so there are fewer of them
            size = max(size, _SMALLEST_IN_SPACE)
            surplus = size // 2 * -(-max(rows - width, 1) // (size // 2))
        else:
            surplus = 4 * -(-max(rows - width, 0) // 4)
        matrix = np.zeros((size + surplus, 3 * size + 1))
        for block in range(3):
            matrix[:rows, block * size : block * size + width] = self.matrix[:, block * width : (block + 1) * width]
        matrix[:rows, -1] = self.matrix[:, -1]
        matrix[rows : rows + size - width, 2 * size + width : -1] = np.eye(size - width)
        turning = widen(widen(self.turning, size).T, size).T
        bends = self.bends._replace(arguments=widen(self.bends.arguments, size))
        if isinstance(closures, Specialised):
            chain = closures.static.chain
            closures = general(
                chain, closures.table, _standard_size(max(len(chain.steps), len(chain.closures), size)), len(matrix)
            )
        angles, looped = widen(self.angles, size), widen(self.looped, size)
        return Constraints(matrix, turning, angles, looped, self.may_disagree, bends, closures)


def constraints_of(plan: Plan, loops: Array, linear: Array, offsets: Array, bends: Array) -> Constraints:
    """From the arrays of a `System`. The rows are those of `plan.constraints`, in the same order."""
    count, width = len(plan.constraints.relations), plan.width
    xp = namespace(loops, linear, offsets)
    if isinstance(plan, SpatialPlan):
        gaps, closures = np.zeros((plan.whole.gap_count, 3 * width + 1)), specialised(plan.layout.chain, loops)
    else:
        (x, y), blank, closures = loops[..., :-1], np.zeros((len(plan.loops), width)), None
        gaps = xp.stack(
            [xp.hstack([x, -y, blank, loops[0, :, -1:]]), xp.hstack([y, x, blank, loops[1, :, -1:]])], axis=1
        ).reshape(-1, 3 * width + 1)
    relations = xp.hstack([np.zeros((count, 2 * width)), linear[:count], -offsets[:count, None]])
    may_disagree = np.bool_(plan.is_overconstrained or not plan.inputs)
    arguments = [[bend.argument.get(k, 0.0) for k in range(width)] for bend in plan.layout.bends.values()]
    rows = np.array([plan.whole.gap_count + relation for relation in plan.layout.bends], int)
    functions = _Functions(tuple(bend.function for bend in plan.layout.bends.values()))
    curved = _Bends(functions, bends, np.reshape(arguments, (-1, width)), rows)
    return Constraints(
        xp.vstack([gaps, relations]), plan.turning, plan.angles, plan.looped, may_disagree, curved, closures
    )


def widen(array: Array, size: int) -> Array:
    """With zeros after the last coordinate, on the last axis."""
    result = np.zeros((*array.shape[:-1], size), array.dtype)
    result[..., : array.shape[-1]] = array
    return result


def jacobians(
    plan: Plan, loops: Array, linear: Array, bends: Array, q: Array
) -> Annotated[Array, "equations coordinates poses"]:
    """Of the constraints, from the plain arrays of a `System`."""
    tables = ((np.shape(table), np.asarray(table, float).tobytes()) for table in (loops, linear, bends))
    wide, (width, count) = _widened(plan, *tables), q.shape
    poses, size = widen(q.T, wide.width).T, _poses_at_once(wide.width)
    parts = [
        _jacobians(None, wide, padded(poses[:, first : first + size], size), min(count - first, size))
        for first in range(0, count or 1, size)
    ]
    found = np.concatenate([part[:, : plan.constraints.equation_count, :width] for part in parts])
    return np.ascontiguousarray(np.moveaxis(found[:count], 0, -1))


@lru_cache(maxsize=8)
def _widened(plan: Plan, *tables: tuple[tuple[int, ...], bytes]) -> Constraints:
    """Newton's method asks for the same at every step. A Jacobian does not depend on the offsets."""
    loops, linear, bends = (np.frombuffer(values).reshape(shape) for shape, values in tables)
    return constraints_of(plan, loops, linear, np.zeros(len(plan.constraints.relations)), bends).widened()


@kernel
def _jacobians(_: None, constraints: Constraints, q: Array, count: Number) -> Annotated[Array, "poses equations width"]:
    """Of the first `count` poses, a few at a time, so that one pose costs little."""

    def with_block(block: Array, table: Array) -> Array:
        poses = lax.dynamic_slice_in_dim(q, block * _BLOCK, _BLOCK, axis=1)
        found = jax.vmap(lambda pose: constraints.linearised(pose)[1], -1)(poses)
        return lax.dynamic_update_slice_in_dim(table, found, block * _BLOCK, axis=0)

    blank = jnp.zeros((q.shape[1], constraints.equation_count, len(q)))
    return lax.fori_loop(0, -(-count // _BLOCK), with_block, blank)


def _standard_size(width: int) -> int:
    """8, 12, 16, 24, 32, 48 and so on."""
    size = max(_SMALLEST, 1 << (width - 1).bit_length())
    return size * 3 // 4 if _SMALLEST < width <= size * 3 // 4 else size


def _poses_at_once(width: int) -> int:
    """A Jacobian holds width² numbers for each pose."""
    return 256 if width <= 12 else 64 if width <= 32 else 8
