"""A task's equations: the mechanism's own residual at each position, its derivatives in time, and the conditions.

The residual and the points are linear in the coordinates and their carriers together. So a Taylor term of those, at
any position, is put through the solver's functions just as a pose is. Each such term takes one slot.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.drawing import drawn_pose
from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.kernels import Use, kernel
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.expression import Expression
from mechgraph.model.model import dimensions_of, topology_of
from mechgraph.model.topology import Numbers, Quantity
from mechgraph.numerics.derivatives import taylor, value_and_jacobian
from mechgraph.numerics.series import evaluate
from mechgraph.solver.equations import bend_at, carriers, left_sides
from mechgraph.solver.gauges import row_of
from mechgraph.solver.system import System, build_system, sum_legs
from mechgraph.solver.vector import Vector
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import Plan, plan_for
from mechgraph.synthesis.task import Task
from mechgraph.synthesis.variables import open_dials


@dataclass(frozen=True)
class Form:
    """All that is static in a task. Tasks that differ only in their plain numbers share compiled code."""

    plan: Plan
    slots: tuple[tuple[int, int], ...]
    """The position and the order of each."""
    drawn: bool
    """Whether the first slot is the drawing, and so no unknown."""
    dials: tuple[str, ...]
    """The numbers that are left open: parameters, and coordinates of the drawing."""
    formulas: tuple[tuple[int, Expression], ...]
    """The conditions whose values use parameters."""
    numbers: Numbers = field(compare=False, repr=False)
    text: str


class Given(NamedTuple):
    """A task's plain numbers. The unknowns u set the dials to `dials + basis @ u`."""

    dials: Array
    basis: Array
    size: Number
    places: Annotated[Array, "conditions terms"]
    """(conditions, terms): each term's place in the table of coordinates and points by slots."""
    weights: Array
    values: Array
    units: Array
    """From a value as the file gives it to the solver's units."""
    absolute: Annotated[Array, "conditions coordinates"]
    """(conditions, coordinates): the angles that are counted from the x axis, and not from the drawing."""


class Tables(NamedTuple):
    """All that the unknown dimensions decide."""

    system: System
    drawing: Array
    targets: Array


def formulate(task: Task) -> tuple[Form, Given]:
    model, plan = task.model, plan_for(topology_of(task.model))
    numbers, dials, text = open_dials(model, task.unknown)
    slots = tuple((j, n) for j, position in enumerate(task._positions) for n in range(position.order + 1))
    formulas = tuple((k, c.value) for k, c in enumerate(task._conditions) if c.value.names)
    form = Form(plan, slots, task.drawn, tuple(dials), formulas, numbers, text)

    size = float(build_system(plan, dimensions_of(model)).size)
    rows, units, absolute = [], [], np.zeros((len(task._conditions), plan.width))
    for k, condition in enumerate(task._conditions):
        clock = task._positions[condition.position].clock
        pace = size if clock and not clock.is_angle else 1.0  # a travel's unit of time is the size
        units.append(condition.unit * pace**condition.order / (1.0 if condition.is_angle else size))
        rows.append(
            [
                (
                    feature * len(slots) + slots.index(term[:2]),
                    share * term.weight * pace ** (condition.order - term.order),
                )
                for term in condition.terms
                for feature, share in _features(plan, term.quantity)
            ]
        )
        if condition.variable and condition.is_angle and not condition.order and len(condition.terms) == 1:
            absolute[k] = row_of(plan, condition.variable)
    width = max(map(len, rows), default=1)
    places, weights = np.reshape([row + [(0, 0.0)] * (width - len(row)) for row in rows], (-1, width, 2)).transpose(
        2, 0, 1
    )
    values = np.array([0.0 if c.value.names else c.value.evaluate({}) for c in task._conditions], float)
    basis = np.eye(len(dials))[:, [form.dials.index(name) for name in task.unknown]]
    given = np.array([*dials.values()], float), basis, np.float64(size), places.astype(int), weights, values
    return form, Given(*given, np.array(units), absolute)


def _features(plan: Plan, quantity: Quantity) -> list[tuple[int, float]]:
    if quantity.variable:
        return list(plan.layout.input_row(quantity.variable).items())
    return [(plan.width + 2 * plan.layout.topology.points.index(quantity.point) + quantity.axis, 1.0)]


def tabulate(form: Form, given: Given, u: Array) -> Tables:
    """With the drawing as the first position, each link takes it as its frame, in which its shape is linear."""
    plan, topology, xp = form.plan, form.plan.layout.topology, namespace(u)
    values = dict(zip(form.dials, given.dials + given.basis @ u))
    dimensions = Dimensions(topology, form.numbers, values)
    system, drawing, targets = build_system(plan, dimensions, given.size), xp.zeros(plan.width), given.values
    for k, formula in form.formulas:
        targets = xp.where(np.arange(len(targets)) == k, formula.evaluate(dimensions.parameters), targets)
    targets = targets * given.units
    if form.drawn:
        frames = {
            link: {point: form.numbers.sizes.points[point] for point in points} for link, points in topology.links
        }
        sizes, starts = form.numbers.sizes._replace(frames=frames), (None,) * len(plan.inputs)
        framed = Dimensions(topology, form.numbers._replace(sizes=sizes, starts=starts), values)
        system = build_system(plan, framed, given.size)
        drawing = drawn_pose(plan, system, framed)[0]
        targets = targets - given.absolute @ (drawn_pose(plan, system, dimensions)[0] - drawing)
    return Tables(system._replace(size=xp.ones(())), drawing, targets)


def gaps(form: Form, given: Given, tables: Tables, terms: Array) -> Array:
    """The loops and relations of every slot, and then the conditions. All but `given` have a last axis of attempts.

    `terms` is (slots × coordinates, attempts), without the drawing's slot.
    """
    plan, (positions, orders) = form.plan, np.transpose(form.slots)
    q = terms.reshape(-1, plan.width, terms.shape[-1])
    q = jnp.concatenate([tables.drawing[None], q]) if form.drawn else q
    series = jnp.zeros((orders.max() + 1, positions.max() + 1, *q.shape[1:]), q.dtype).at[orders, positions].set(q)

    def carried_at(time: Array) -> Array:
        carried = carriers(plan, list(evaluate(series, time).swapaxes(0, 1)), range(plan.width))
        parts = [part for k in range(plan.width) for part in (carried[k].x, carried[k].y)]
        return jnp.stack(jnp.broadcast_arrays(*parts), axis=1)

    def bend_in_time(relation: int, time: Array) -> Array:
        return bend_at(plan, relation, tables.system.bends, list(evaluate(series, time).swapaxes(0, 1)))

    parts = taylor(carried_at, len(series))[orders, positions].swapaxes(0, 1)
    is_pose, q = (orders == 0)[:, None] * 1.0, q.swapaxes(0, 1)
    carried = {k: Vector(parts[2 * k], parts[2 * k + 1]) for k in range(plan.width)} | {GROUND: Vector(is_pose, 0.0)}
    closure = left_sides(plan, plan.constraints, tables.system.at(), list(q), carried)
    for row, offset in enumerate(tables.system.offsets, 2 * len(plan.loops)):
        closure[row] = closure[row] - offset * is_pose
    for relation in plan.layout.bends:
        terms_of = taylor(partial(bend_in_time, relation), len(series))[orders, positions]
        closure[2 * len(plan.loops) + relation] -= terms_of
    points = [part for point in sum_legs(plan, tables.system, carried).values() for part in (point.x, point.y)]
    table = jnp.concatenate(jnp.broadcast_arrays(*q, *points))
    return jnp.concatenate([*closure, (given.weights[..., None] * table[given.places]).sum(axis=1) - tables.targets])


@kernel
def linearised(form: Form, given: Given, x: Array) -> tuple[Array, Array]:
    """The gaps and their Jacobian for each row of `x`, which holds the unknown dimensions and then the terms."""
    count = given.basis.shape[1]

    def gaps_at(x: Array) -> Array:
        tables = jax.tree.map(lambda table: jnp.asarray(table)[..., None], tabulate(form, given, x[:count]))
        return gaps(form, given, tables, x[count:, None])[:, 0]

    return jax.vmap(partial(value_and_jacobian, gaps_at))(x)


def flat_tables(form: Form, given: Given, u: Array) -> Array:
    return namespace(u).concatenate([table.ravel() for table in jax.tree.leaves(tabulate(form, given, u))])


@partial(kernel, use=Use.LIGHT)
def linearised_tables(form: Form, given: Given, u: Array) -> tuple[Array, Array]:
    return value_and_jacobian(partial(flat_tables, form, given), u)
