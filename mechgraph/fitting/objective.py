"""The misses of one design and their Jacobian, for compiled code.

A design carries its poses on a grid round the turn. Each new evaluation closes the loops from those, so it stays on its
branch without walking along it. The rules are kept by penalties, and a design that jams anywhere is not feasible.
"""

from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations
from operator import mul
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.analysis.motion import motion_of
from mechgraph.analysis.parts import Parts
from mechgraph.analysis.transmission import angles_of_transmission
from mechgraph.arithmetic import Array, Number, root, square, wrapped
from mechgraph.compiled.callbacks import Callback
from mechgraph.errors import InputError
from mechgraph.fitting.rules import outside
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.model import numbers_of
from mechgraph.model.topology import Numbers, Quantity
from mechgraph.numerics.interpolation import read_off, vertex
from mechgraph.numerics.linear import largest
from mechgraph.solver.equations import Equations, Rotors, clearances, following
from mechgraph.solver.groups import Solution, given, solve_groups
from mechgraph.solver.implicit import implicit
from mechgraph.solver.poses import Poses, stacked_points
from mechgraph.solver.stops import stops_near
from mechgraph.solver.system import System, build_system, locate
from mechgraph.structure.plan import Plan

CLOSES = 1e-12
LONGEST_STEP = 1.0
"""Between two poses of the grid. A longer one may be a change of branch."""
_ITERATIONS = 5
_STENCIL = np.array([-0.01, 0.0, 0.01])


@dataclass(frozen=True)
class Shape:
    """All that is static in a fit. Those that differ only in their numbers share compiled code."""

    plan: Plan
    dials: tuple[str, ...]
    numbers: Numbers = field(compare=False, repr=False)
    text: str
    quantities: tuple[Quantity, ...]
    steps: int
    """Of the grid."""
    is_full: bool
    is_stopped: bool
    """Whether the model runs between two stops."""
    is_absolute: bool
    is_drawn: bool
    """Whether the drawing is near enough to a pose to start from."""
    watches_transmission: bool
    watches_lengths: bool
    pivots: tuple[str, ...]
    """Those that have a region."""
    loss: Callback | None = None
    parts: Parts | None = None


class Data(NamedTuple):
    """A fit's numbers. Inputs and coordinates are in the solver's units."""

    dials: Array
    basis: Annotated[Array, "dials free"]
    """(dials, free): the free numbers u set the dials to `dials + basis @ u`."""
    low: Array
    high: Array
    """Bounds on all of x. Where they are equal, it is held."""
    size: Number
    anchor: Array
    held: Array
    """The values of all inputs but the first."""
    period: Number
    targets: Annotated[Array, "quantities samples"]
    weights: Array
    loose: Annotated[Array, "samples"]
    """(samples,): whether the fit chooses the input."""
    floor: Number
    """The least transmission angle."""
    most_ratio: Number
    longest: Number
    corners: Annotated[Array, "pivots 2"]
    """(pivots, 2), complex"""
    loss_scale: Number
    first_stop: Number
    """The input there, if the model runs between two."""
    inside: Number = np.float64(1.003)
    """Penalties begin this far inside a limit, so that what they let through still keeps it."""


class Start(NamedTuple):
    x: Array
    """The free numbers u; a shift of all the inputs; and each quantity's zero."""
    inputs: Annotated[Array, "samples"]
    """(samples,), before the shift."""
    sense: Array
    """+1 if the inputs that the fit chooses grow, and −1 if they fall."""
    base: Array
    """The input at the grid's first pose, where the grid is a whole turn."""
    grid: Annotated[Array, "coordinates steps+1"]
    sides: Array


class Misses(NamedTuple):
    samples: Annotated[Array, "quantities samples"]
    others: Array
    """Those of the user's loss, if it gives an array."""
    loss: Array
    """The user's loss, if it gives a number."""
    penalties: Array
    """By what share each limit is passed. Only those above zero count."""


def sized(shape: Shape, data: Data, u: Array) -> tuple[Dimensions, System]:
    dimensions = Dimensions(
        shape.plan.layout.topology, shape.numbers, dict(zip(shape.dials, data.dials + data.basis @ u))
    )
    return dimensions, build_system(shape.plan, dimensions, data.size)


def own_start(shape: Shape, data: Data, dimensions: Dimensions) -> Number:
    """What the inputs count from. A loss alone is taken from one stop to the other."""
    if shape.is_stopped and not shape.quantities:
        return data.first_stop
    start = dimensions.starts[0]
    return 0.0 if start is None else start / (1.0 if shape.plan.inputs[0].is_angle else data.size)


def values_of(shape: Shape, system: System, q: list[Array], rotors: Rotors) -> list[Number]:
    """The goal's quantities, in radians and the model's units."""
    plan, values = shape.plan, []
    located = locate(plan, system, q, rotors)
    for quantity in shape.quantities:
        if variable := quantity.variable:
            value = sum(weight * q[k] for k, weight in plan.layout.input_row(variable).items())
            values.append(value * (1.0 if variable.is_angle else system.size))
        else:
            values.append(quantity.of_points(lambda point: (located[point].x, located[point].y)) + 0 * q[0])
    return values


def linearised(shape: Shape, data: Data, start: Start) -> tuple[Misses, Misses, Array, Array]:
    """The misses; their derivatives by x, on a last axis; the new grid; and whether the design is feasible."""
    plan, count, samples = shape.plan, data.basis.shape[1], len(start.inputs)

    def timed(x: Array) -> tuple[Dimensions, System, Array]:
        dimensions, system = sized(shape, data, x[:count])
        return (
            dimensions,
            system,
            start.inputs + x[count] + (own_start(shape, data, dimensions) if shape.is_absolute else 0),
        )

    def misses(x: Array) -> tuple[Misses, tuple[Misses, Array, Array]]:
        dimensions, system, inputs = timed(x)
        fixed, at = lax.stop_gradient((system, inputs))
        low, span = (start.base, data.period) if shape.is_full else (at.min(), jnp.ptp(at) + 1e-9)
        steps = low + span * np.linspace(0, 1, shape.steps + 1)
        grid = _closed(plan, fixed.at([steps, *data.held]), list(start.grid), start.sides)
        table = jnp.stack(grid.q)

        worst = low + span * _lowest_places(shape, _watched(shape, fixed, grid.q, grid.rotors))
        inputs = jnp.concatenate([inputs, (worst[..., None] + _STENCIL).ravel()])
        at = lax.stop_gradient(inputs)
        poses = _closed(plan, fixed.at([at, *data.held]), list(read_off(table, (at - low) / span)), start.sides)
        q = implicit(plan, system.at([inputs, *data.held]), poses.q, poses.rotors, None, None)
        rotors = following(q, poses.rotors)

        rows = [
            (wrapped if quantity.is_angle else jnp.asarray)(value[:samples] + zero - target)
            for quantity, value, zero, target in zip(
                shape.quantities, values_of(shape, system, q, rotors), x[count + 1 :], data.targets
            )
        ]
        watched = _watched(shape, system, *jax.tree.map(lambda row: row[samples:], (q, rotors)))
        least = [-vertex(*-(row[6 * k : 6 * k + 6].reshape(2, 3).T ** 2))[1] for k, row in enumerate(watched)]
        penalties = [(data.inside - squares / (1.0001 * data.floor) ** 2) / 2 for squares in least]
        penalties += [jnp.reshape(value, -1) for value in _excesses(shape, data, dimensions)]
        if plan.stops:
            penalties.append(_past_stops(shape, data, system, steps, grid, [row[:samples] for row in q]))
        loss = _users_loss(shape, data, dimensions, system, steps, grid) if shape.loss else jnp.zeros(0)
        found = Misses(
            jnp.reshape(jnp.array(rows), data.weights.shape) * data.weights,
            loss.ravel() / data.loss_scale**0.5 if loss.ndim else jnp.zeros(0),
            jnp.zeros(()) if loss.ndim else loss / data.loss_scale,
            jnp.concatenate([jnp.zeros(0), *penalties]),
        )
        gap = jnp.maximum(largest(grid.gaps).max(), largest(poses.gaps).max())
        is_clear = (jnp.array(least) > 0).all() & is_smooth(plan, table).all()
        return found, (found, table, dimensions.valid & (gap < CLOSES) & is_clear)

    slopes, (found, table, feasible) = jax.jacfwd(misses, has_aux=True)(start.x)
    return found, slopes, table, feasible


def is_smooth(plan: Plan, table: Array) -> Array:
    """For each step of a grid."""
    solved = [k for group in plan.groups if group.loops for k in group.unknowns if plan.angles[k]]
    return largest([0 * table[0, 1:], *(jnp.diff(table[k]) for k in solved)]) < LONGEST_STEP


def _closed(plan: Plan, equations: Equations, guess: list[Array], sides: Array) -> Solution:
    return solve_groups(plan, plan.stages, equations, guess, given(sides), iterations=_ITERATIONS)


def _watched(shape: Shape, system: System, q: list[Array], rotors: Rotors) -> list[Array]:
    """Angles that must stay above the floor. Unless the user set that, any measure that is zero at a jam will do."""
    plan = shape.plan
    if shape.watches_transmission:
        return list(angles_of_transmission(plan, system, jnp.stack(q)).values())
    equations = system.at(q[:1] * len(plan.inputs))
    return [
        jnp.sqrt(reduce(mul, clearances(plan, group, equations, q, rotors))) for group in plan.stages if group.loops
    ]


def _lowest_places(shape: Shape, rows: list[Array]) -> Annotated[Array, "rows 2"]:
    """(rows, 2): the two lowest dips of each, as shares of the grid. Parabolas through the squares place them."""
    if not rows:
        return jnp.zeros((0, 2))
    here = jnp.stack(rows) ** 2
    if shape.is_full:
        here = here[:, :-1]
        before, after = jnp.roll(here, 1, axis=1), jnp.roll(here, -1, axis=1)
    else:
        before, after = (
            jnp.concatenate([here[:, 1:2], here[:, :-1]], 1),
            jnp.concatenate([here[:, 1:], here[:, -2:-1]], 1),
        )
    dips, index = jnp.where((here <= before) & (here <= after), here, 9.0), np.arange(here.shape[1])
    places = index + vertex(-before, -here, -after, reach=0.5)[0] * (dips < 9)
    first = dips.argmin(axis=1, keepdims=True)
    second = jnp.where(index == first, 10.0, dips).argmin(axis=1, keepdims=True)
    return jnp.take_along_axis(places, jnp.concatenate([first, second], axis=1), axis=1) / shape.steps


def _excesses(shape: Shape, data: Data, dimensions: Dimensions) -> list[Array]:
    """By what share each length and each pivot passes its limit."""
    topology, excesses = shape.plan.layout.topology, []
    if shape.watches_lengths:
        used = topology.pins | {quantity.point for quantity in shape.quantities}
        pairs = [(f, a, b) for f in dimensions.frames.values() for a, b in combinations(f, 2) if {a, b} <= used]
        lengths = jnp.array([root(square(frame[a] - frame[b])) for frame, a, b in pairs])
        is_bar = np.array([{a, b} <= topology.pins for _, a, b in pairs])
        excesses += [data.inside * lengths / data.longest - 1]
        excesses += [1 - data.most_ratio / data.inside * lengths[is_bar] / lengths.max()]
    for pivot, (low, high) in zip(shape.pivots, data.corners):
        inset = (data.inside - 1) * (high - low)
        point = dimensions.frames[topology.ground][pivot]
        excesses += [10 * excess / data.size for excess in outside(point, low + inset, high - inset)]
    return excesses


def _past_stops(shape: Shape, data: Data, system: System, steps: Array, grid: Solution, samples: list[Array]) -> Array:
    """For each stop, how far the motion goes past it. An input may go right up to its own."""
    plan = shape.plan
    between = implicit(plan, system.at([steps, *data.held]), grid.q, grid.rotors, None, None)
    q = jnp.concatenate([jnp.stack(samples), jnp.stack(between)[:, 1:-1]], axis=1)
    is_own = np.repeat([any(stop.is_input(drive) for drive in plan.inputs) for stop in plan.stops], 2)
    clearances = stops_near(plan, system, lax.stop_gradient(q[:, -shape.steps // 2])).clearances(q).min(axis=1)
    return 10 * ((data.inside - 1) * ~is_own - clearances)


def _users_loss(shape: Shape, data: Data, dimensions: Dimensions, system: System, steps: Array, grid: Solution) -> Any:
    assert shape.loss and shape.parts
    plan, count = shape.plan, shape.steps + (not shape.is_full)
    steps, fixed, rotors = jax.tree.map(lambda row: row[:count], (steps, grid.q, grid.rotors))
    if not shape.quantities:  # the turn begins at the model's start, which may depend on what is free
        start = own_start(shape, data, dimensions)
        steps = steps + start - lax.stop_gradient(start)
    q = implicit(plan, system.at([steps, *data.held]), fixed, rotors, None, None)
    gaps = largest(grid.gaps)[:count]
    poses = Poses(q, gaps, gaps < CLOSES, None, stacked_points(plan, system, q, rotors))
    names = numbers_of(shape.parts.model).sizes.parameters
    parameters = {name: dimensions.parameters[name] for name in names}
    motion = motion_of(shape.parts, plan, system, poses, parameters=parameters, closed=shape.is_full)
    if isinstance(loss := shape.loss(motion), dict):
        raise InputError("the loss gives dict. Return a number or an array.")
    return jnp.asarray(loss, float)
