"""The order of solving: a topology's equations, split into the smallest groups that can be solved one after another."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache

import numpy as np

from mechgraph.errors import InputError, counted, listed
from mechgraph.model.topology import Input, Quantity, Topology
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.structure.generic import GenericMechanism, null_space
from mechgraph.structure.graph import GrowingGraph, Loop
from mechgraph.structure.layout import ANGLE, Layout, Leg, names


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
    freedoms: tuple[tuple[int, ...], ...] = ()
    """For a closed form, the unknowns that move as one: links that turn together, or a travel. Angles come first."""

    @property
    def equation_count(self) -> int:
        return 2 * len(self.loops) + len(self.relations)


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
        return self.width - 2 * len(self.loops) - len(self.constraints.relations)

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
    def whole(self) -> Group:
        """Every equation, as one group."""
        unknowns, loops, relations = (tuple(range(n)) for n in (self.width, len(self.loops), len(self.relations)))
        return Group(Method.NEWTON, unknowns, (), loops, relations)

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
        used = {k for loop in self.loops for leg in loop for k in leg.part.needs}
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

    def rows(self, group: Group) -> list[int]:
        """Where a group's equations stand among those of the whole."""
        gaps = [2 * loop + axis for loop in group.loops for axis in (0, 1)]
        return gaps + [2 * len(self.loops) + relation for relation in group.relations]

    @property
    def without_stops(self) -> "Plan":
        return plan_for(replace(self.layout.topology, stops=())) if self.stops else self

    def driven_by(self, *inputs: Input) -> "Plan":
        """The same mechanism, in the same coordinates, with other inputs."""
        return plan_for(replace(self.layout.topology, inputs=inputs))


@lru_cache(maxsize=1024)
def plan_for(topology: Topology) -> Plan:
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
    return Group(method, tuple(unknowns), givens, tuple(loops), tuple(relations), freedoms)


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
