"""Newton's method, for one system or many side by side, on plain arrays or traced."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.control import batch_max, repeat_while, where
from mechgraph.compiled.kernels import is_traced
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import ROUNDING

Unknowns = TypeVar("Unknowns")
"""An array or a list of arrays, with the systems along the last axis."""

SQUARES_TO_ROUNDING = 1e-8
"""The error that a step leaves is its square. So after one this short, only rounding is left."""


def rounding_error(x: Array | Sequence[Array]) -> Array:
    """The residual below which a further step of Newton's method gains nothing."""
    return 1e-16 * (4 + largest(x))


def closure_tolerance(x: Array | Sequence[Array]) -> Array:
    """The largest residual of a point that counts as a solution. After many turns, rounding in the angles sets it."""
    return ROUNDING * namespace(x[0]).maximum(1.0, largest(x) / 500)


class Correction(NamedTuple):
    """What a linear solver makes of the equations at one point."""

    step: Any
    """J⁺·F, shaped as the unknowns are."""
    length: Array
    """Its size for each system, in whatever norm suits them."""
    is_exact: Number = False
    """Where the residual is only rounding, so that the step is not worth taking."""
    extras: Any = None
    """Whatever else the caller wants from the last point, such as its Jacobian."""


class Root(NamedTuple, Generic[Unknowns]):
    x: Unknowns
    converged: Number
    length: Array
    """Of the last step."""
    length_before: Array
    extras: Any


def newton(
    correction: Callable[[Unknowns], Correction],
    x: Unknowns,
    iterations: int,
    *,
    accuracy: Number = SQUARES_TO_ROUNDING,
    longest: float | None = None,
    is_done: Number = False,
    extras: Any = None,
    traced: bool = False,
) -> Root[Unknowns]:
    """Correct each system until it is exact or a step is within `accuracy`. No step is longer than `longest`.

    Systems that are marked in `is_done` stay as they are. Under tracing, that mask has the shape of the lengths, and
    `extras` has the shapes of the corrections' own. `traced` says that the correction reads a traced value.
    """

    def improve(state: tuple[int, Root[Unknowns]]) -> tuple[int, Root[Unknowns]]:
        count, before = state
        step, length, is_exact, extras = correction(before.x)
        rests = before.converged | is_exact
        if longest is not None:
            share = 1 / where(length > longest, length / longest, 1.0)
            step = jax.tree.map(lambda part: share * part, step)
        x = jax.tree.map(lambda value, part: where(rests, value, value - part), before.x, step)
        return count + 1, Root(x, rests | (length <= accuracy), length, before.length, extras)

    def goes_on(state: tuple[int, Root[Unknowns]]) -> Array:
        return (state[0] < iterations) & batch_max(~state[1].converged.all())

    unknown = np.full(np.shape(is_done), np.inf)
    first = Root(x, is_done | np.False_, unknown, unknown, extras)
    return repeat_while(goes_on, improve, (0, first), traced or is_traced(x, is_done))[1]
