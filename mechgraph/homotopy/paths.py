"""Following roots as the parameters move, many paths side by side and each with its own step.

Time runs from 1 at the start to 0 at the target, where floating point has room to show how a path ends.
"""

from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import kernel, padded
from mechgraph.homotopy.family import Family
from mechgraph.numerics.derivatives import linearised_side_by_side
from mechgraph.numerics.interpolation import hermite
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING, SMALL_DIVISOR, TINY
from mechgraph.parallel import each
from mechgraph.progress import report_share

_BATCH = 24
_STEPS_A_CALL = 24
_MOST_STEPS = 1200
_NOISE = 1e-9  # a Newton step this short may be rounding error, and says nothing of convergence
_LAST_TIME = 1e-15
_POLISHES = 2
_MOST_IN_THREADS = 8
"""Unknowns. JAX spreads larger factorisations over its own threads, and two such calls at once wait on each other."""
_CRAWLS = 1e-4  # of the time that is left: a path that takes shorter steps so near its end is singular there
_A_LITTLE = 1e-3  # the share of its time by which a path is taken back along its tangent
_ERROR_PER_CONDITION = 1e-20  # allowed in the last step, for families whose regular roots are badly conditioned
_LATE = 1e-5  # from this time on, a path goes as one power of it


class End(IntEnum):
    REGULAR = 0
    SINGULAR = 1
    INFINITE = 2
    LOST = 3


class Ends(NamedTuple):
    x: Array
    kind: Array
    condition: Array
    """How much the root magnifies a change in the parameters, or the scaled Jacobian an error, whichever is more.

    It is infinite where no root was reached.
    """


class _Path(NamedTuple):
    """The last two points reached, each with its rate, and how to go on from them."""

    x: Array
    rate: Array
    time: Array
    last_x: Array
    last_rate: Array
    last_time: Array
    step: Array
    polishes: Array
    error: Array
    jacobian: Array


class _Route(NamedTuple):
    start: Array
    target: Array
    twist: Array
    """A unit complex number. Each gives another arc from start to target, and 1 the straight line."""
    care: Array


def track(
    family: Family, constants: Any, x: Array, start: Array, target: Array, twist: Array, care: float = 1.0
) -> Ends:
    """Carry each root in `x` from its `start` parameters to its `target`. A smaller `care` takes shorter steps."""
    size, count = x.shape
    route = _Route(*(np.broadcast_to(a, (*np.shape(a)[:-1], count)) for a in (start, target, twist + 0j, [care])))
    zeros, ones = np.zeros(count), np.ones(count)
    paths = _Path(
        x + 0j, x * 0j, ones, x + 0j, x * 0j, ones + 1, zeros, zeros, zeros, np.zeros((size, *x.shape), complex)
    )
    paths, going = _Path(*map(np.array, paths)), np.arange(count)

    def advanced(chosen: Array) -> _Path:
        return _advance(
            family, constants, *jax.tree.map(lambda array: padded(array[..., chosen], _BATCH), (paths, route))
        )

    for _ in range(_MOST_STEPS // _STEPS_A_CALL):
        batches = np.split(going, range(_BATCH, len(going), _BATCH))
        is_shared = len(batches) > 1 and size <= _MOST_IN_THREADS
        for chosen, moved in each(advanced, batches) if is_shared else zip(batches, map(advanced, batches)):
            for table, part in zip(paths, moved):
                table[..., chosen] = part[..., : len(chosen)]
            report_share(count - len(going), count, "paths")
        if not (going := np.flatnonzero(_goes_on(paths))).size:
            break
    return _ends(family, constants, paths, route)


def _goes_on(path: _Path) -> Array:
    under_way = (path.time > _LAST_TIME) & (
        (path.step > (ROUNDING + _CRAWLS * (path.time < NEGLIGIBLE)) * path.time) | (path.last_time > 1)
    )
    return under_way | ((path.time == 0) & (path.polishes < _POLISHES))


@kernel
def _advance(family: Family, constants: Any, paths: _Path, route: _Route) -> _Path:
    def correction(time: Array, x: Array) -> Correction:
        """With the path's rate and the Jacobian."""

        def residual(x: Array, time: Array) -> Array:
            share = route.twist * time / (1 + (route.twist - 1) * time)
            return family.residual(x, route.target + share * (route.start - route.target), constants)

        errors, by_time = jax.jvp(lambda time: residual(x, time), (time,), (jnp.ones_like(time),))
        jacobian = linearised_side_by_side(lambda x: residual(x, time), x)[1]
        # Factoring the right-hand sides along with the matrix spares applying its pivots, which is slow.
        augmented = jnp.concatenate([jacobian, errors[:, None], by_time[:, None]], axis=1)
        factors = lax.linalg.lu(jnp.moveaxis(augmented, -1, 0))[0]
        step, backwards = lax.linalg.triangular_solve(factors[..., :-2], factors[..., -2:], left_side=True).T
        return Correction(step, (abs(step) / family.scale(x, constants)).max(axis=0), extras=(-backwards, jacobian))

    def take_step(state: tuple[Array, _Path]) -> tuple[Array, _Path]:
        count, path = state
        time = jnp.maximum(path.time - path.step, 0.0)

        x, _, second, first, (rate, jacobian) = newton(
            partial(correction, time),
            _predict(path, time),
            iterations=2,
            accuracy=-1.0,
            is_done=np.zeros(len(time), bool),
            extras=(path.rate, path.jacobian),
            traced=True,
        )

        # How fast Newton's method contracts tells how far the next path is, so it is what the step is sized by.
        noise = _NOISE if family.far == np.inf else _NOISE * jnp.clip((abs(x).max(axis=0) / family.far) ** 4, 1.0, 1e5)
        strain = jnp.maximum(first / 0.02, (second - noise) / (first + noise) / 0.03) / route.care
        starting, polishing = (path.time == 1) & (path.step == 0), path.time == 0
        moved = ((strain < 3) | polishing) & jnp.isfinite(abs(x).sum(axis=0) + strain) & _goes_on(path)
        factor = jnp.where(jnp.isfinite(strain), jnp.clip(0.9 * (strain + SMALL_DIVISOR) ** -0.25, 0.25, 2.5), 0.25)
        step = jnp.where(starting, 0.02 * route.care * moved, (path.time - time) * factor)

        # The start has no point before it, so one is made up along its tangent.
        before = jnp.where(starting, x + _A_LITTLE * rate, path.x), jnp.where(starting, rate, path.rate)
        after = _Path(x, rate, time, *before, path.time + _A_LITTLE * starting, step, path.polishes, second, jacobian)
        after = jax.tree.map(lambda new, old: jnp.where(moved, new, old), after, path)
        last_time = jnp.where(starting & ~moved, 1.0, after.last_time)
        return count + 1, after._replace(step=step, last_time=last_time, polishes=path.polishes + polishing)

    return lax.while_loop(lambda s: (s[0] < _STEPS_A_CALL) & _goes_on(s[1]).any(), take_step, (0, paths))[1]


def _predict(path: _Path, time: Array) -> Array:
    """The cubic through the last two points and their rates."""
    back = jnp.maximum(path.last_time - path.time, TINY)
    return hermite((time - path.time) / back, path.x, back * path.rate, path.last_x, back * path.last_rate)[0]


def _ends(family: Family, constants: Any, paths: _Path, route: _Route) -> Ends:
    """Near its end a path goes as a power of the time. If that power is negative, the root is infinite."""
    with np.errstate(all="ignore"):
        earlier = paths.x + _A_LITTLE * paths.time * paths.rate
        now, then = (1 + abs(family.coordinates(x, constants)).max(axis=0) for x in (paths.x, earlier))
        power = np.log(then / now) / _A_LITTLE
        scaled = paths.jacobian / (abs(paths.jacobian).max(axis=1, keepdims=True) + TINY)
        scaled = scaled / np.maximum(abs(scaled).max(axis=0, keepdims=True), DISTINCT)
        condition = np.linalg.cond(np.moveaxis(np.nan_to_num(scaled), -1, 0)).real
        sizes = np.maximum(1.0, abs(route.target).max(axis=0) / abs(route.start).max(axis=0))
        condition = np.maximum(condition, sizes * (abs(paths.rate) / family.scale(paths.x, constants)).max(axis=0))
    arrived = paths.time == 0
    converged = arrived & (paths.error < max(10 * _NOISE, _ERROR_PER_CONDITION * family.worst_condition))
    is_far = now > family.far
    diverges = ((paths.time < _LATE) & (power < -0.04) & (now > 30)) | (
        is_far & (paths.time < 0.02) & (abs(power + 2.5) < 2.2)
    )
    cases = {
        End.REGULAR: converged & ((condition < family.worst_condition) | (is_far & (now < 1e8))),
        End.INFINITE: (arrived & ~(now < 1e8)) | diverges,
        End.SINGULAR: arrived | ((paths.time < NEGLIGIBLE) & (abs(power) <= 0.04)),
    }
    return Ends(paths.x, np.select(list(cases.values()), list(cases), End.LOST), np.where(converged, condition, np.inf))
