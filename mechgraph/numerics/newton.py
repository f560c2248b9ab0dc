"""Newton's method, for one system or many side by side, on plain arrays or traced. Only the latter needs JAX."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mechgraph.arithmetic import Array, Number, choose

Unknowns = TypeVar("Unknowns")
"""An array or a list of arrays, with the systems along the last axis."""

SQUARES_TO_ROUNDING = 1e-8
"""The error that a step leaves is its square. So after one this short, only rounding is left."""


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

    Systems that are marked in `is_done` stay as they are. `traced` says that the correction reads a traced value. The
    mask then has the shape of the lengths, and `extras` has the shapes of the corrections' own.
    """

    def improve(state: tuple[int, Root[Unknowns]]) -> tuple[int, Root[Unknowns]]:
        count, before = state
        step, length, is_exact, extras = correction(before.x)
        rests = before.converged | is_exact
        share = None if longest is None else 1 / choose(length > longest, length / longest, 1.0)

        def moved(value: Any, part: Array) -> Array:
            return choose(rests, value, value - (part if share is None else share * part))

        x: Any = list(map(moved, before.x, step)) if isinstance(before.x, list) else moved(before.x, step)
        return count + 1, Root(x, rests | (length <= accuracy), length, before.length, extras)

    unknown = np.full(np.shape(is_done), np.inf)
    state = 0, Root(x, is_done | np.False_, unknown, unknown, extras)
    if traced:
        from mechgraph.compiled.control import batch_max, repeat_while

        return repeat_while(lambda s: (s[0] < iterations) & batch_max(~s[1].converged.all()), improve, state, True)[1]
    while state[0] < iterations and not state[1].converged.all():
        state = improve(state)
    return state[1]
