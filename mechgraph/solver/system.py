"""A model's dimensions as the arrays that compiled code takes, so that a new dimension never recompiles."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from mechgraph.arithmetic import Array, Number, Rows, choose, namespace, root, square
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.base import ORIGIN, Relation
from mechgraph.numerics.duals import Dual
from mechgraph.numerics.triples import Triple
from mechgraph.solver.equations import NO_ROTORS, Equations, Rotors, carriers, frames_of
from mechgraph.solver.general import Constraints, constraints_of
from mechgraph.solver.space.system import Constants, Placed, size_in_space
from mechgraph.solver.vector import Vector
from mechgraph.structure.layout import GROUND, Leg
from mechgraph.structure.plan import Plan, SpatialPlan


class System(NamedTuple):
    """Lengths are in units of `size`, so that a watch and a crane are solved to the same relative accuracy."""

    loops: Array
    linear: Array
    offsets: Array
    """The right-hand sides of all relations but the inputs'."""
    legs: Annotated[Array, "2 1+placements"]
    """(2, 1 + placements): the ground's first point, and then the vector of each placement in its part's frame.

    In space it is (rows, 3), as `Placed` reads it.
    """
    size: Number
    """The longest vector in any loop, in the model's units."""
    bends: Annotated[Array, "bends numbers"]
    """(bends, numbers): for each relation that is not linear, its weight, and then the numbers of its function."""
    ranges: Annotated[Array, "stops 2"]

    @property
    def drives(self) -> Annotated[Array, "inputs coordinates"]:
        """(inputs, coordinates): the inputs' values are `drives @ q`."""
        return self.linear[len(self.offsets) :]

    def constraints(self, plan: Plan) -> Constraints:
        return constraints_of(plan, self.loops, self.linear, self.offsets, self.bends)

    def at(self, inputs: Iterable[Array] = ()) -> Equations:
        """The equations with the inputs held at these values. Without them, only the constraints can be evaluated."""
        return Equations(self.loops, self.linear, (*self.offsets, *inputs), self.bends)


def build_system(plan: Plan, dimensions: Dimensions, size: Number = None, locked: Sequence[Number] = ()) -> System:
    """Another plan of the same mechanism takes the first one's `size`. `locked` has each lock's value."""
    layout = plan.layout
    relations = layout.with_inputs(of_joints := dimensions.relations, locked)
    if isinstance(plan, SpatialPlan):
        size = size_in_space(dimensions) if size is None else size
        constants = Constants(plan.layout, dimensions, size)
        loops, legs = _triples(constants.of_chain()), _triples(list(constants.of_results()))
    else:
        loops, legs, size = _in_plane(plan, dimensions, relations, size)

    def in_sizes(relation: Relation, value: Number, is_length: bool) -> Number:
        return (value / size if is_length else value) / relation.scale

    weights = [
        ((r, k), in_sizes(relation, weight, not relation.is_angle and plan.angles[k]))
        for r, relation in enumerate(relations)
        for k, weight in layout.row(relation.terms).items()
    ]
    offsets = [in_sizes(own, own.offset, not own.is_angle) for own in of_joints] + [*locked]
    bends = [(in_sizes(relations[r], 1.0, not relations[r].is_angle), relations[r].numbers) for r in layout.bends]

    return System(
        loops=loops,
        linear=_table((len(relations), plan.width), weights),
        offsets=_table((len(offsets),), [((r,), offset) for r, offset in enumerate(offsets)]),
        legs=legs,
        size=namespace(size).asarray(size, dtype=float),
        bends=_bends(bends),
        ranges=_table(
            (len(layout.topology.stops), 2),
            [
                ((k, n), end if stop.is_angle else end / size)
                for k, (stop, ends) in enumerate(zip(layout.topology.stops, dimensions.ranges))
                for n, end in enumerate(ends)
            ],
        ),
    )


def _in_plane(
    plan: Plan, dimensions: Dimensions, relations: list[Relation], size: Number
) -> tuple[Array, Array, Number]:
    """A system's loops, legs and size."""
    loops = [(number, leg, _vector(dimensions, leg)) for number, loop in enumerate(plan.loops) for leg in loop]
    placements = [(leg, _vector(dimensions, leg)) for leg in plan.placements]
    radii = [w for relation in relations if not relation.is_angle for v, w in relation.terms if v.kind != "travel"]
    spans = [vector for *_, leg, vector in loops or placements if _is_of_a_link(leg)] + radii
    spans += [curve["width"] for curve in dimensions.curves.values()]
    plain_first = sorted(map(square, spans), key=lambda value: namespace(value) is not np)  # less is then traced
    longest = reduce(lambda a, b: choose(b > a, b, a), plain_first, 0.0)
    size = choose(longest > 0, root(longest), 1.0) if size is None else size

    def scaled(shape: tuple[int, ...], vectors: list[tuple[bool, list[Entry]]]) -> Array:
        lengths = [entry for slides, parts in vectors if not slides for entry in parts]
        directions = [entry for slides, parts in vectors if slides for entry in parts]
        return _table(shape, lengths) / size + _table(shape, directions)  # a travel carries the scale itself

    origin = dimensions.frames[plan.layout.topology.ground][plan.layout.origin]
    of_loops = [(leg.part.slides, _parts(v, k, leg.part.coordinate)) for k, leg, v in loops]
    of_legs = [(leg.part.slides, _parts(v, k)) for k, (leg, v) in enumerate(placements, 1)]
    return (
        scaled((2, len(plan.loops), plan.width + 1), of_loops),
        scaled((2, 1 + len(placements)), [(False, _parts(origin, 0)), *of_legs]),
        size,
    )


def _triples(vectors: Sequence[Triple]) -> Array:
    return _table(
        (len(vectors), 3), [((row, k), part) for row, own in enumerate(vectors) for k, part in enumerate(own)]
    )


def input_units(plan: Plan, system: System) -> Array:
    """What one of the solver's units is, for each input, in the model's units."""
    units = [1.0 if drive.is_angle else system.size for drive in plan.inputs]
    return namespace(*units).asarray(units)


def locate(plan: Plan, system: System, q: Rows, rotors: Rotors = NO_ROTORS) -> Mapping[str, Vector | Triple]:
    """Every point, in the model's units. A point on the ground has one value for all poses."""
    if isinstance(plan, SpatialPlan):
        placed = placed_in_space(plan, system, q, rotors)
        return {point: placed.point(point).scaled(system.size) for point in plan.points}
    return sum_legs(plan, system, carriers(plan, q, range(plan.width), rotors))


def placed_in_space(plan: SpatialPlan, system: System, q: Rows, rotors: Rotors = NO_ROTORS) -> Placed:
    return Placed(plan.layout, frames_of(plan, system.loops, q, rotors), system.legs)


def sum_legs(plan: Plan, system: System, carried: Mapping[int, Vector]) -> dict[str, Vector]:
    """Points are linear in the carriers, so the carriers' derivatives give the points' derivatives."""
    origin, *vectors = (Vector(x, y) for x, y in zip(*(system.legs * system.size)))
    points = {plan.layout.origin: origin * carried[GROUND]}
    for leg, vector in zip(plan.placements, vectors):
        points[leg.end] = points[leg.start] + vector * carried[leg.part.coordinate]
    return {point: points[point] for point in plan.layout.topology.points}


def _vector(dimensions: Dimensions, leg: Leg) -> Number:
    """A leg in its part's frame. For a travel, that is the direction of its line."""
    if leg.part.slides:
        return dimensions.directions[leg.part.name] * (1 if leg.start == leg.part.points[0] else -1)
    frame = {ORIGIN: 0j} | dimensions.frames[leg.part.name]
    return frame[leg.end] - frame[leg.start]


def _is_of_a_link(leg: Leg) -> bool:
    return not leg.part.slides and ORIGIN not in (leg.start, leg.end)


def _bends(bends: Sequence[tuple[Number, Any]]) -> Array:
    width, rows = max((len(numbers) for _, numbers in bends), default=-1), []
    for weight, numbers in bends:
        xp = namespace(weight, *(numbers if isinstance(numbers, tuple) else [numbers]))
        rows.append(
            xp.concatenate([xp.asarray([weight], float), xp.asarray(numbers, float), np.zeros(width - len(numbers))])
        )
    return namespace(*rows).asarray(rows).reshape(len(bends), width + 1)


Entry = tuple[tuple[int, ...], Number]


def _parts(vector: Number, *index: int) -> list[Entry]:
    return [((0, *index), vector.real), ((1, *index), vector.imag)]


def _table(shape: tuple[int, ...], entries: Sequence[Entry]) -> Array:
    table, traced = np.zeros(shape), []
    for index, value in entries:
        if namespace(value) is np:
            table[index] = value
        else:
            traced.append((index, value))
    if not traced:
        return table
    indices, values = zip(*traced)
    if isinstance(values[0], Dual):
        return cast(Array, Dual.placed_in(table, indices, values))
    xp = namespace(*values)
    return xp.asarray(table).at[tuple(np.array(indices).T)].set(xp.stack(values), unique_indices=True)
