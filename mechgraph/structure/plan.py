"""The order of solving: a topology's equations, split into the smallest groups that can be solved one after another."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache

import numpy as np

from mechgraph.arithmetic import Array, namespace, wrapped
from mechgraph.errors import InputError, counted, listed
from mechgraph.model.topology import Input, Quantity, Topology
from mechgraph.numerics.ranks import null_space
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.structure.generic import GenericMechanism
from mechgraph.structure.graph import GrowingGraph, Loop
from mechgraph.structure.layout import ANGLE, Layout, Leg, names
from mechgraph.structure.space.blocks import Equations, blocks_of, unmatched
from mechgraph.structure.space.layout import SpatialLayout


class Method(Enum):
    """How a group is solved. Each of the closed forms takes one loop."""

    LINEAR = "linear"
    ONE_UNKNOWN = "one unknown"  # over-constrained: the loop's other equation is a check
    TWO_ANGLES = "two angles"  # RRR
    FIXED_GUIDE = "an angle and a travel on a known guide"  # RRP
    TURNING_GUIDE = "an angle and a travel on a guide that turns with it"  # RPR
    TWO_TRAVELS = "two travels"  # PRP and RPP
    NEWTON = "Newton's method"

    @property
    def has_two_sides(self) -> bool:
        return self in (Method.TWO_ANGLES, Method.FIXED_GUIDE, Method.TURNING_GUIDE)


@dataclass(frozen=True)
class Group:
    """Equations, by number, with the coordinates that they determine and the earlier ones that they use."""

    method: Method
    unknowns: tuple[int, ...]
    givens: tuple[int, ...]
    loops: tuple[int, ...]
    relations: tuple[int, ...]
    gap_count: int
    """The rows of its loops."""
    freedoms: tuple[tuple[int, ...], ...] = ()
    """For a closed form, the unknowns that move as one: links that turn together, or a travel. Angles come first."""

    @property
    def equation_count(self) -> int:
        return self.gap_count + len(self.relations)


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """All that is static in a mechanism's compiled code. `plan_for` gives one object for each topology."""

    layout: Layout
    groups: tuple[Group, ...]
    loops: tuple[Loop, ...]
    placements: tuple[Leg, ...]
    relations: tuple[tuple[int, ...], ...]
    """The coordinates in each linear relation. The inputs' relations come last."""

    def __repr__(self) -> str:
        return f"plan_for({self.layout.topology!r})"

    @property
    def inputs(self) -> tuple[Input, ...]:
        return self.layout.topology.inputs

    @property
    def stops(self) -> tuple[Quantity, ...]:
        return self.layout.topology.stops

    @property
    def width(self) -> int:
        """The number of coordinates."""
        return len(self.layout.coordinates)

    def input_relation(self, drive: int) -> int:
        return len(self.constraints.relations) + drive

    @property
    def counted_mobility(self) -> int:
        """Grübler's count: the coordinates less the constraints."""
        return self.width - self.constraints.equation_count

    @cached_property
    def is_overconstrained(self) -> bool:
        return self.counted_mobility < len(self.inputs)

    @property
    def is_linear(self) -> bool:
        """Whether it has only open chains and constant ratios. There is then one pose for each input."""
        return not self.loops and not self.layout.bends

    @cached_property
    def is_closed_form(self) -> bool:
        return all(group.method is not Method.NEWTON for group in self.groups)

    @cached_property
    def points(self) -> tuple[str, ...]:
        return self.layout.topology.points

    @cached_property
    def loop_of_row(self) -> tuple[int, ...]:
        """For each equation that is no relation."""
        return tuple(loop for loop in range(len(self.loops)) for _ in "xy")

    def in_loop(self, loop: int) -> frozenset[int]:
        """The coordinates that a loop runs through."""
        return frozenset(k for leg in self.loops[loop] for k in leg.part.needs)

    def carried_round(self, loop: int) -> frozenset[int]:
        """Those of them that belong to the parts in it, and not only to their guides."""
        return frozenset(leg.part.coordinate for leg in self.loops[loop] if leg.part.needs)

    @cached_property
    def whole(self) -> Group:
        """Every equation, as one group."""
        unknowns, loops, relations = (tuple(range(n)) for n in (self.width, len(self.loops), len(self.relations)))
        return Group(Method.NEWTON, unknowns, (), loops, relations, len(self.loop_of_row))

    @cached_property
    def constraints(self) -> Group:
        """Every equation but the inputs'."""
        return replace(self.whole, relations=self.whole.relations[: len(self.relations) - len(self.inputs)])

    @cached_property
    def geared(self) -> frozenset[int]:
        """The coordinates that a gear or a rack ties to others."""
        return frozenset(k for r, relation in enumerate(self.relations) if self.is_geared([r]) for k in relation)

    def is_geared(self, relations: Iterable[int]) -> bool:
        """Whether any of these relations is a gear or a rack."""
        return any(self.layout.relations[r].is_geared for r in relations)

    def resting_on(self, group: Group) -> list[Group]:
        """A group, after all those that it needs solved first."""
        needed, groups = set(group.unknowns), list[Group]()
        for other in reversed(self.groups):
            if needed.intersection(other.unknowns):
                needed.update(other.givens)
                groups.insert(0, other)
        return groups

    @property
    def stages(self) -> tuple[Group, ...]:
        """The groups to use near a known pose. A surplus constraint can hold what a group alone leaves free."""
        return (self.whole,) if self.is_overconstrained and not self.is_linear else self.groups

    @cached_property
    def angles(self) -> np.ndarray:
        """Which coordinates are angles."""
        return np.array(self.layout.guides) == ANGLE

    @cached_property
    def turning(self) -> np.ndarray:
        """The matrix from the coordinates to the angle of each: its own, or that of a travel's guide."""
        guides = np.where(self.angles, np.arange(self.width), self.layout.guides)
        return 1.0 * (guides[:, None] == np.arange(self.width))

    @cached_property
    def looped(self) -> np.ndarray:
        """Which coordinates stand in a loop or an input. The rest, such as idle gears, only follow."""
        used = {k for loop in range(len(self.loops)) for k in self.in_loop(loop)}
        used.update(k for drive in self.inputs for k in self.layout.input_row(drive))
        for relation in self.layout.bends:  # the tracker must follow these, as it does a loop
            used.update((k for k in self.relations[relation] if self.angles[k]), self.layout.wheel_of.values())
        return np.isin(np.arange(self.width), list(used))

    @cached_property
    def shifts_parts(self) -> np.ndarray:
        """Which coordinates are travels that move a point. That along a curve only counts."""
        return ~self.angles & (self.looped | np.isin(np.arange(self.width), list(set().union(*self.needs.values()))))

    @cached_property
    def needs(self) -> dict[str, frozenset[int]]:
        """The coordinates that place each point."""
        needs = {self.layout.origin: frozenset[int]()}
        for leg in self.placements:
            needs[leg.end] = needs[leg.start] | leg.part.needs
        return {point: needs[point] for point in self.points}

    def without_turns(self, change: Array) -> Array:
        """A change in the coordinates, which run along its first axis, with each angle's whole turns taken off."""
        return namespace(change).where(self.angles, wrapped(change.T), change.T).T

    def rows(self, group: Group) -> list[int]:
        """Where a group's equations stand among those of the whole."""
        gaps = [row for row, loop in enumerate(self.loop_of_row) if loop in group.loops]
        return gaps + [self.whole.gap_count + relation for relation in group.relations]

    @property
    def without_stops(self) -> "Plan":
        return plan_for(replace(self.layout.topology, stops=())) if self.stops else self

    def driven_by(self, *inputs: Input) -> "Plan":
        """The same mechanism, in the same coordinates, with other inputs."""
        return plan_for(replace(self.layout.topology, inputs=inputs))


class SpatialPlan(Plan):
    """Its loops are the closures of a chain. No group has a closed form."""

    layout: SpatialLayout

    @cached_property
    def loop_of_row(self) -> tuple[int, ...]:
        return tuple(loop for loop, closure in enumerate(self.layout.chain.closures) for _ in range(closure.tie.rows))

    def in_loop(self, loop: int) -> frozenset[int]:
        return self.layout.chain.needs(self.layout.chain.closures[loop])

    carried_round = in_loop

    @cached_property
    def needs(self) -> dict[str, frozenset[int]]:
        layout = self.layout
        needs = {point: layout.chain.placing(place) for point, place in layout.place_of.items()}
        for link, ((_, start), (_, end)), _ in layout.space.rods:
            needs = dict.fromkeys(layout.topology.points_of(link), needs[start] | needs[end]) | needs
        return {point: needs[point] for point in self.points}


def _spatial_plan(layout: SpatialLayout) -> SpatialPlan:
    chain, width, count = layout.chain, len(layout.coordinates), len(layout.chain.closures)
    relations = [
        (*layout.row(own.terms), *layout.row(own.argument).keys() - layout.row(own.terms).keys())
        for own in layout.relations
    ]
    equations = [Equations(closure.tie.rows, chain.needs(closure)) for closure in chain.closures]
    equations += [Equations(1, frozenset(relation)) for relation in relations]
    spare, loose = unmatched(equations, width)
    if spare:
        raise LooseError(layout, unmatched(equations[: len(equations) - len(layout.topology.inputs)], width)[0], loose)

    groups = []
    for unknowns, numbers in blocks_of(equations, width, count):
        loops, own = tuple(n for n in numbers if n < count), tuple(n - count for n in numbers if n >= count)
        method = Method.NEWTON if loops or is_bent(layout, own, unknowns) else Method.LINEAR
        givens = tuple(sorted({k for n in numbers for k in equations[n].needs}.difference(unknowns)))
        groups.append(Group(method, unknowns, givens, loops, own, sum(equations[n].rows for n in loops)))
    return SpatialPlan(layout, tuple(groups), ((),) * count, (), tuple(relations))


@lru_cache(maxsize=1024)
def plan_for(topology: Topology) -> Plan:
    if topology.is_spatial:
        return _spatial_plan(SpatialLayout(topology))
    layout = Layout(topology)
    mechanism, graph = GenericMechanism(layout), GrowingGraph(layout)
    groups: list[Group] = []
    loops: list[Loop] = []
    while unknowns := mechanism.smallest_group():
        parts, relations = mechanism.learn(unknowns)
        first = len(loops)
        loops += graph.add(parts)
        groups.append(_group(mechanism, unknowns, dict(enumerate(loops[first:], first)), relations))
    if loose := [k for k in range(len(layout.coordinates)) if k not in mechanism.known]:
        raise LooseError(layout, mechanism.mobility(), loose)
    return Plan(layout, tuple(groups), tuple(loops), tuple(graph.placements), tuple(map(tuple, mechanism.rows)))


class LooseError(InputError):
    """The inputs leave some coordinates free."""

    def __init__(self, layout: Layout, mobility: int, loose: list[int]) -> None:
        given, self.loose = len(layout.topology.inputs), names(layout, loose)
        remedy = f"Add {counted(mobility - given, 'input')}" if mobility > given else "Move an input to one of them"
        super().__init__(
            f"[[inputs]]: the mechanism has {counted(mobility, 'degree')} of freedom and {counted(given, 'input')}, "
            f"which leaves {listed(self.loose)} free to move. {remedy}, or add the joint or gear that is missing."
        )


def _group(mechanism: GenericMechanism, unknowns: list[int], loops: dict[int, Loop], relations: list[int]) -> Group:
    motions = null_space(mechanism.linear_part(relations, unknowns))
    freedoms = _freedoms(motions, unknowns, mechanism.layout.guides) if len(loops) == 1 else ()
    if is_bent(mechanism.layout, relations, unknowns):
        method, freedoms = Method.NEWTON, ()
    elif motions.size == 0:
        method, loops = Method.LINEAR, {}
    else:
        method = _closed_form(freedoms, mechanism.layout.guides) if freedoms else Method.NEWTON
    used = {k for loop in loops.values() for leg in loop for k in leg.part.needs}
    used.update(k for r in relations for k in mechanism.rows[r])
    givens = tuple(sorted(used.difference(unknowns)))
    return Group(method, tuple(unknowns), givens, tuple(loops), tuple(relations), 2 * len(loops), freedoms)


def is_bent(layout: Layout, relations: Iterable[int], unknowns: Iterable[int]) -> bool:
    """Whether any of these relations is not linear in these unknowns."""
    return not {*unknowns}.isdisjoint(k for r in relations if r in layout.bends for k in layout.bends[r].argument)


def _freedoms(motions: np.ndarray, unknowns: list[int], guides: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """The motions that the linear relations allow, if each is one travel or a set of links that turn as one."""
    projector = motions @ motions.T
    moving = np.abs(projector) > NEGLIGIBLE
    members = sorted({tuple(np.flatnonzero(row)) for row in moving if row.any()})
    as_one = all(np.allclose(projector[np.ix_(rows, rows)], 1 / len(rows)) for rows in members)
    freedoms = tuple(tuple(unknowns[row] for row in rows) for rows in members)
    simple = all(len(freedom) == 1 or all(guides[k] == ANGLE for k in freedom) for freedom in freedoms)
    return freedoms if as_one and simple else ()


def _closed_form(freedoms: tuple[tuple[int, ...], ...], guides: tuple[int, ...]) -> Method:
    if len(freedoms) == 1:
        return Method.ONE_UNKNOWN
    first, second = (guides[freedom[0]] for freedom in freedoms)
    if second == ANGLE:
        return Method.TWO_ANGLES
    if first != ANGLE:
        return Method.TWO_TRAVELS
    return Method.TURNING_GUIDE if second in freedoms[0] else Method.FIXED_GUIDE
