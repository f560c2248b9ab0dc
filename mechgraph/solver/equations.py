"""The one residual of a mechanism, and its Jacobian.

Each coordinate has a carrier: e^{iθ} for an angle θ, and s·e^{iθ} for a travel s along a guide at the angle θ. The
ground's is 1. A loop closes when Σ vₖ·carrierₖ = 0, for fixed vectors v. Sliders, gears, racks and inputs are linear
in the coordinates themselves, but for a bend where a ratio varies. In space, the loops' rows are those of
`space/frames.py`. Everything else in the solver is a question asked of this function.
"""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add
from types import MappingProxyType
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.arithmetic import Array, Number, Rows
from mechgraph.compiled.kernels import is_traced
from mechgraph.numerics.linear import over_poses
from mechgraph.numerics.sparse import Row, squared_sines
from mechgraph.numerics.trig import cos_sin, known_cos_sin
from mechgraph.solver.general import jacobians, nonlinear_part
from mechgraph.solver.space.frames import Frames
from mechgraph.solver.vector import Vector
from mechgraph.structure.layout import ANGLE, GROUND
from mechgraph.structure.plan import Group, Plan, SpatialPlan


class Equations(NamedTuple):
    loops: Annotated[Array, "2 loops coordinates+1"]
    """(2, loops, coordinates + 1): x and y of each loop's vector for each coordinate, the ground's last.

    In space it is the chain's table of constant vectors, (rows, 3).
    """
    linear: Annotated[Array, "relations coordinates"]
    offsets: tuple[Array, ...]
    """Each relation's right-hand side. An input's has a value for each pose."""
    bends: Array


Rotors = Mapping[int, Vector]
"""e^{iθ} for some angles, where a solver has them already."""
NO_ROTORS: Rotors = MappingProxyType({})


def rotors_of(plan: Plan, q: Rows, coordinates: Iterable[int] | None = None) -> dict[int, Vector]:
    """Of the angles among some coordinates, by default all. Traced ones are stacked, so as to be compiled once."""
    angles = [k for k in (range(plan.width) if coordinates is None else coordinates) if plan.angles[k]]
    values = [q[k] for k in angles]
    if len(values) < 2 or not is_traced(values) or len({np.shape(value) for value in values}) > 1:
        return {k: Vector(*cos_sin(value)) for k, value in zip(angles, values)}
    return dict(zip(angles, map(Vector, *cos_sin(jnp.stack(values)))))


def following(q: Rows, rotors: Rotors) -> dict[int, Vector]:
    """The same rotors, as functions of their angles."""
    return {k: Vector(*known_cos_sin(q[k], rotor.x, rotor.y)) for k, rotor in rotors.items()}


def carriers(plan: Plan, q: Rows, coordinates: Iterable[int], rotors: Rotors = NO_ROTORS) -> dict[int, Vector]:
    """The carriers of some coordinates, and of the ground."""
    carried, guides = {GROUND: Vector(1.0, 0.0), **rotors}, plan.layout.guides

    def carrier(k: int) -> Vector:
        if k not in carried:
            carried[k] = Vector(*cos_sin(q[k])) if guides[k] == ANGLE else carrier(guides[k]).scaled(q[k])
        return carried[k]

    for k in coordinates:
        carrier(k)
    return carried


def loop_terms(plan: Plan, loop: int, equations: Equations, carried: Mapping[int, Vector]) -> dict[int, Vector]:
    """The vector that each coordinate adds to a loop."""
    coordinates = (leg.part.coordinate for leg in plan.loops[loop])
    return {k: Vector(equations.loops[0, loop, k], equations.loops[1, loop, k]) * carried[k] for k in coordinates}


def left_sides(plan: Plan, group: Group, equations: Equations, q: Rows, carried: Mapping[int, Vector]) -> list[Array]:
    """x and y of each of a group's loops, and then each of its relations. Linear in `q` and `carried` together."""
    gaps = [reduce(add, loop_terms(plan, loop, equations, carried).values()) for loop in group.loops]
    return [*(part for gap in gaps for part in gap), *_sums(plan, group, equations, q)]


def _sums(plan: Plan, group: Group, equations: Equations, q: Rows) -> list[Array]:
    return [
        reduce(add, [equations.linear[r, k] * q[k] for k in plan.relations[r]] or [0 * q[0]]) for r in group.relations
    ]


def frames_of(plan: SpatialPlan, table: Array, q: Rows, rotors: Rotors = NO_ROTORS) -> Frames:
    return Frames(plan.layout.chain, table, q, lambda k: rotors[k] if k in rotors else cos_sin(q[k]))


def residual(plan: Plan, group: Group, equations: Equations, q: Rows, rotors: Rotors = NO_ROTORS) -> list[Array]:
    """The error in each of a group's equations."""
    if isinstance(plan, SpatialPlan):
        frames, closures = frames_of(plan, equations.loops, q, rotors), plan.layout.chain.closures
        errors = [
            gap if plan.in_loop(loop) else gap + 0 * q[0] for loop in group.loops for gap in frames.gaps(closures[loop])
        ]
        errors += _sums(plan, group, equations, q)
    else:
        carried = carriers(plan, q, (leg.part.coordinate for loop in group.loops for leg in plan.loops[loop]), rotors)
        errors = left_sides(plan, group, equations, q, carried)
    for row, relation in enumerate(group.relations, group.gap_count):
        errors[row] = errors[row] - right_side(plan, relation, equations, q)
    return errors


def right_side(plan: Plan, relation: int, equations: Equations, q: Rows) -> Array:
    """What a relation's linear part equals."""
    if relation not in plan.layout.bends:
        return equations.offsets[relation]
    return equations.offsets[relation] + bend_at(plan, relation, equations.bends, q)


def bend_at(plan: Plan, relation: int, bends: Array, q: Any) -> Any:
    """The part of a relation that is not linear."""
    return bend_terms(plan, relation, bends, q, 1)[0]


def bend_terms(plan: Plan, relation: int, bends: Array, q: Any, count: int) -> list[Any]:
    """Its first Taylor terms, in its own argument."""
    numbers = bends[list(plan.layout.bends).index(relation)]
    return nonlinear_part(plan.layout.bends[relation].function, numbers, bend_argument(plan, relation, q), count)


def bend_argument(plan: Plan, relation: int, q: Any) -> Any:
    return reduce(add, (q[k] * weight for k, weight in plan.layout.bends[relation].argument.items()))


def linearise(
    plan: Plan, group: Group, equations: Equations, q: Rows, rotors: Rotors = NO_ROTORS
) -> tuple[Array, Array]:
    """A group's residual (equations, *poses), and its Jacobian (equations, unknowns, *poses)."""
    unknowns = [q[k] for k in group.unknowns]
    poses, count = unknowns[0].shape, len(unknowns)
    if not group.equation_count:
        return np.zeros((0, *poses)), np.zeros((0, count, *poses))
    if not is_traced(equations, q):
        return _linearise_plainly(plan, group, equations, np.array(np.broadcast_arrays(*q)), rotors)

    def errors(values: list[Array]) -> list[Array]:
        moved = replaced(q, group.unknowns, values)
        return residual(plan, group, equations, moved, {**rotors, **rotors_of(plan, moved, group.unknowns)})

    directions = list(jnp.broadcast_to(over_poses(jnp.eye(count), len(poses)), (count, count, *poses)))
    values, rows = jax.vmap(lambda along: jax.jvp(errors, (unknowns,), (along,)), out_axes=(None, 0))(directions)
    return jnp.stack(values), jnp.stack(rows)


def _linearise_plainly(plan: Plan, group: Group, equations: Equations, q: Array, rotors: Rotors) -> tuple[Array, Array]:
    """The Jacobian comes from the kernel that all topologies share."""
    first = len(plan.constraints.relations)
    inputs = np.broadcast_to(equations.linear[first:, :, None], (len(plan.inputs), *q.shape))
    whole = np.concatenate([jacobians(plan, equations.loops, equations.linear, equations.bends, q), inputs])
    return np.array(residual(plan, group, equations, q, rotors)), whole[np.ix_(plan.rows(group), group.unknowns)]


def jacobian_rows(plan: Plan, group: Group, equations: Equations, q: Rows, rotors: Rotors) -> list[Row]:
    """A small group's Jacobian, entry by entry and without its zeros. `rotors` holds at least the group's own."""

    def column(k: int) -> list[Array]:
        def errors(value: Array) -> list[Array]:
            moved = replaced(q, [k], [value])
            turned = following(moved, {k: rotors[k]} if plan.angles[k] else {})
            return residual(plan, group, equations, moved, {**rotors, **turned})

        return jax.jvp(errors, (q[k],), (jnp.ones_like(q[k]),))[1]

    used = [plan.in_loop(loop) for loop in plan.loop_of_row if loop in group.loops]
    used += [frozenset(plan.relations[relation]) for relation in group.relations]
    columns = list(map(column, group.unknowns))
    return [{n: columns[n][r] for n, k in enumerate(group.unknowns) if k in row} for r, row in enumerate(used)]


def clearances(plan: Plan, group: Group, equations: Equations, q: Rows, rotors: Rotors) -> list[Array]:
    """Numbers from 0 to 1, one of which is 0 where a group is singular. Their product is a dyad's sin² μ."""
    return squared_sines(jacobian_rows(plan, group, equations, q, rotors), len(group.unknowns))


def replaced(q: Rows, coordinates: Iterable[int], values: Iterable[Number]) -> list[Array]:
    result = list(q)
    for k, value in zip(coordinates, values):
        result[k] = value
    return result
