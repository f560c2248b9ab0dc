"""The misses of one design and their Jacobian, for compiled code.

A design carries its poses on a grid round the turn. Each new evaluation closes the loops from those, so it stays on its
branch without walking along it. The rules are kept by penalties, and a design that jams anywhere is not feasible.
"""

from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.flatten_util import ravel_pytree

from mechgraph.analysis.motion import motion_of
from mechgraph.analysis.parts import Parts
from mechgraph.analysis.transmission import angles_of_transmission
from mechgraph.arithmetic import Array, Number, namespace, wrapped
from mechgraph.compiled.batches import taken
from mechgraph.compiled.callbacks import Callback
from mechgraph.compiled.kernels import Use, kernel
from mechgraph.errors import InputError
from mechgraph.fitting.penalties import Limits, lowest_places, on_barred, on_lengths, on_region, spans_of
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.model import numbers_of
from mechgraph.model.topology import Numbers, Quantity
from mechgraph.numerics.interpolation import read_off, vertex
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.equations import Equations, Rotors, following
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
    confined: tuple[str, ...]
    """The point that each region is for."""
    has_range: bool = False
    """Whether the loss is taken over a working range."""
    loss: Callback | None = None
    parts: Parts | None = None

    @property
    def is_cycle(self) -> bool:
        """Whether the loss is taken round a whole cycle."""
        return self.is_full and not self.has_range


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
    limits: Limits
    loss_scale: Number
    first_stop: Number
    """The input there, if the model runs between two."""
    working: Array
    """The inputs at the ends of the working range."""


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


@partial(kernel, use=Use.LIGHT)
def greatest_rates(shape: Shape, data: Data) -> Annotated[Array, "free"]:
    """For each free number, the fastest that it moves any entry of the system, or an angle at the start."""

    def entries(u: Array) -> Array:
        dimensions, system = sized(shape, data, u)
        start = [dimensions.starts[0]] if shape.plan.inputs[0].is_angle else []
        return ravel_pytree((system, start))[0]

    return abs(jax.jacfwd(entries)(jnp.zeros(data.basis.shape[1]))).max(axis=0)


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
            values.append(quantity.of_points(lambda point: tuple(located[point])) + 0 * q[0])
    return values


def linearised(shape: Shape, data: Data, start: Start) -> tuple[Misses, Misses, Array, Array]:
    """The misses; their derivatives by x, on a last axis; the new grid; and whether the design is feasible."""
    plan, count, samples = shape.plan, data.basis.shape[1], len(start.inputs)

    def misses(x: Array) -> tuple[Misses, tuple[Misses, Array, Array]]:
        dimensions, system = sized(shape, data, x[:count])
        inputs = start.inputs + x[count] + (own_start(shape, data, dimensions) if shape.is_absolute else 0)
        fixed, at = lax.stop_gradient((system, inputs))
        low, span = grid_range(shape, data, start.base, at)
        steps = low + span * np.linspace(0, 1, shape.steps + 1)
        grid = _closed(plan, fixed.at([steps, *data.held]), list(start.grid), start.sides)
        table = jnp.stack(grid.q)

        angles = jnp.reshape(jnp.array(_transmission(plan, fixed, grid.q)), (-1, shape.steps + 1))
        worst = low + span * lowest_places(angles**2, shape.is_full)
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
        watched = _transmission(plan, system, [row[samples:] for row in q])
        least = [-vertex(*-(row[6 * k : 6 * k + 6].reshape(2, 3).T ** 2))[1] for k, row in enumerate(watched)]
        penalties = [(data.limits.inside - squares / (1.0001 * data.limits.floor) ** 2) / 2 for squares in least]
        penalties += _on_geometry(shape, data, dimensions, system, steps, grid)
        if plan.stops:
            penalties.append(_past_stops(shape, data, system, steps, grid, [row[:samples] for row in q]))
        if shape.has_range:
            steps = jnp.linspace(data.working[0], data.working[1], shape.steps + 1)
            grid_in_range = list(read_off(table, (steps - low) / span))
            taken = _closed(plan, fixed.at([steps, *data.held]), grid_in_range, start.sides)
        else:
            taken = grid
        loss = _users_loss(shape, data, dimensions, system, steps, taken) if shape.loss else jnp.zeros(0)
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


def grid_range(shape: Shape, data: Data, base: Number, inputs: Array) -> tuple[Number, Number]:
    """Its first input and its span: a whole cycle, or else as far as the samples and any working range reach."""
    if shape.is_full:
        return base, data.period
    if shape.has_range:
        inputs = namespace(inputs).append(inputs, data.working)
    return inputs.min(), inputs.max() - inputs.min() + NEGLIGIBLE


def is_smooth(plan: Plan, table: Array) -> Array:
    """For each step of a grid."""
    solved = [k for group in plan.groups if group.loops for k in group.unknowns if plan.angles[k]]
    return largest([0 * table[0, 1:], *(jnp.diff(table[k]) for k in solved)]) < LONGEST_STEP


def _closed(plan: Plan, equations: Equations, guess: list[Array], sides: Array) -> Solution:
    return solve_groups(plan, plan.stages, equations, guess, given(sides), iterations=_ITERATIONS)


def _transmission(plan: Plan, system: System, q: list[Array]) -> list[Array]:
    return list(angles_of_transmission(plan, system, jnp.stack(q)).values())


def _on_geometry(
    shape: Shape, data: Data, dimensions: Dimensions, system: System, steps: Array, grid: Solution
) -> list[Array]:
    """The penalties on the lengths and the regions."""
    plan, topology, limits = shape.plan, shape.plan.layout.topology, data.limits
    spans = spans_of(topology, [quantity.point for quantity in shape.quantities])
    lengths = jnp.array(
        [dimensions.distance(link, *pair) for link, own in topology.links for pair in combinations(own, 2)]
    )
    if topology.is_spatial:  # there, two axes may meet
        return [on_lengths(limits, spans._replace(joins_pins=spans.joins_pins & (lengths > 0)), lengths)]
    penalties, fixed = [on_lengths(limits, spans, lengths)], dimensions.frames[topology.ground]
    paths = {point: jnp.reshape(place + 0j, 1) for point, place in fixed.items()}
    if len(limits.barred) or not {*shape.confined} <= paths.keys():
        q = implicit(plan, system.at([steps, *data.held]), grid.q, grid.rotors, None, None)
        located = locate(plan, system, q, following(q, grid.rotors))
        paths = {point: located[point].x + 1j * located[point].y + 0 * q[0] for point in topology.points}
    for point, box in zip(shape.confined, limits.boxes):
        penalties.append(on_region(limits, box, paths[point], data.size, point not in fixed, False))
    if len(limits.barred):
        penalties.append(on_barred(limits, spans, jnp.stack([*paths.values()]), data.size))
    return penalties


def _past_stops(shape: Shape, data: Data, system: System, steps: Array, grid: Solution, samples: list[Array]) -> Array:
    """For each stop, how far the motion goes past it. An input may go right up to its own."""
    plan = shape.plan
    between = implicit(plan, system.at([steps, *data.held]), grid.q, grid.rotors, None, None)
    q = jnp.concatenate([jnp.stack(samples), jnp.stack(between)[:, 1:-1]], axis=1)
    is_own = np.repeat([any(stop.is_input(drive) for drive in plan.inputs) for stop in plan.stops], 2)
    clearances = stops_near(plan, system, lax.stop_gradient(q[:, -shape.steps // 2])).clearances(q).min(axis=1)
    return 10 * ((data.limits.inside - 1) * ~is_own - clearances)


def _users_loss(shape: Shape, data: Data, dimensions: Dimensions, system: System, steps: Array, grid: Solution) -> Any:
    assert shape.loss and shape.parts
    plan, count = shape.plan, shape.steps + (not shape.is_cycle)
    steps, fixed, rotors = taken((steps, grid.q, grid.rotors), slice(count))
    if not (
        shape.quantities or shape.has_range
    ):  # the turn begins at the model's start, which may depend on what is free
        start = own_start(shape, data, dimensions)
        steps = steps + start - lax.stop_gradient(start)
    q = implicit(plan, system.at([steps, *data.held]), fixed, rotors, None, None)
    gaps = largest(grid.gaps)[:count]
    poses = Poses(q, gaps, gaps < CLOSES, None, stacked_points(plan, system, q, rotors))
    names = numbers_of(shape.parts.model).sizes.parameters
    parameters = {name: dimensions.parameters[name] for name in names}
    motion = motion_of(shape.parts, plan, system, poses, parameters=parameters, closed=shape.is_cycle)
    if isinstance(loss := shape.loss(motion), dict):
        raise InputError("the loss gives dict. Return a number or an array.")
    return jnp.asarray(loss, float)
