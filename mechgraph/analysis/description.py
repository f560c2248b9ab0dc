"""A mechanism's structure in an engineer's words."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.dyad_chains import dyad_drivers
from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.mobility import check_mobility
from mechgraph.analysis.phases import naming
from mechgraph.arithmetic import Array
from mechgraph.errors import blaming, counted
from mechgraph.model.model import Model, dimensions_of, numbers_of, source_of, topology_of
from mechgraph.model.topology import Phase
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.solver.expansion import Path, expand
from mechgraph.structure.chain import bodies, chain_name, phase_plan
from mechgraph.structure.generic import GenericMechanism
from mechgraph.structure.graph import Loop
from mechgraph.structure.layout import names
from mechgraph.structure.plan import Group, Method, Plan, SpatialPlan
from mechgraph.structure.space.words import spatial_loops

_DYADS = {
    Method.TWO_ANGLES: "dyad RRR",
    Method.FIXED_GUIDE: "dyad RRP",
    Method.TURNING_GUIDE: "dyad RPR",
    Method.TWO_TRAVELS: "dyad with two sliding joints",
    Method.ONE_UNKNOWN: "redundant link",
}


class Step(NamedTuple):
    """One group in the order of solving."""

    kind: str
    links: tuple[str, ...]


class PhaseChain(NamedTuple):
    """What is left to move in one phase."""

    name: str
    drive: str
    held: tuple[str, ...]
    chain: str
    loops: int
    rigid: tuple[tuple[str, ...], ...]
    """Each set of links that move as one, or that stand still with the ground."""
    groups: tuple[Step, ...]


@dataclass(frozen=True)
class Description:
    links: int
    chain: str
    """Its name, or else its place in the atlas."""
    mobility: int
    """By the rank of the Jacobian at the start pose."""
    counted_mobility: int
    """By Grübler's formula. It falls short by one for each redundant constraint."""
    loops: tuple[str, ...]
    """Each pin and slider loop, as a vector equation. In space, as its links and joints."""
    relations: tuple[str, ...]
    """Each slider, gear and rack, as a linear equation."""
    redundant: int
    strained: tuple[str, ...]
    """The links, gears and joints that the redundant constraints run through."""
    groups: tuple[Step, ...]
    decoupled: dict[str, tuple[Step, ...]]
    """If a group is larger than a dyad: up to three other inputs that leave only dyads, with those dyads."""
    grashof: str | None
    """The type of a four-bar."""
    phases: tuple[PhaseChain, ...]
    notes: tuple[str, ...]


def check(model: Model, *, circuit: int = 0) -> Description:
    """Assemble a model, and explain its mobility, loops and groups."""
    mechanism = mechanism_of(model, circuit)
    plan = mechanism.plan
    mobility = check_mobility(plan, mechanism.system, mechanism.anchor.q)
    others = dyad_drivers(plan, 0) if len(plan.inputs) == 1 and not plan.is_closed_form else ()
    return Description(
        links=len(model.links),
        chain=chain_name(plan, _special_rates(mechanism)),
        mobility=mobility.freedoms,
        counted_mobility=plan.counted_mobility,
        loops=tuple(spatial_loops(plan.layout) if isinstance(plan, SpatialPlan) else map(_vector_equation, plan.loops)),
        relations=tuple(_linear_equations(mechanism)),
        redundant=mobility.redundant,
        strained=tuple(mobility.strained),
        groups=_steps(plan),
        decoupled={other.inputs[0].name: _steps(other) for other in islice(others, 3)},
        grashof=_grashof(mechanism),
        phases=tuple(_phase_chain(model, phase) for phase in numbers_of(model).phases),
        notes=tuple(mechanism.notes),
    )


def _special_rates(mechanism: Mechanism) -> Array | None:
    """The first Taylor terms of the motion, if only special geometry allows it."""
    plan, system, count = mechanism.plan, mechanism.system, len(mechanism.plan.inputs)
    if (
        not count
        or isinstance(plan, SpatialPlan)
        or not plan.is_overconstrained
        or GenericMechanism(plan.layout).mobility() >= count
    ):
        return None
    poses = np.repeat(mechanism.anchor.q[:, None], count, axis=1)
    return np.hstack(
        list(expand(plan, system, poses, Path(system.drives[..., None], np.eye(count), plan.stages), 3).series[1:])
    )


def _phase_chain(model: Model, phase: Phase) -> PhaseChain:
    with blaming(source_of(model)), naming(phase):
        plan = phase_plan(topology_of(model), phase)
    found, held = bodies(plan), tuple(dict.fromkeys(lock.name for lock in phase.locks))
    moving = [group for group in plan.groups if not {*names(plan.layout, group.unknowns)} <= {*found[0], *held}]
    rigid = tuple(tuple(body) for body in found if len(body) > 1)
    steps = tuple(_step(plan, group) for group in moving if not {*group.unknowns} <= {*plan.layout.wheel_of.values()})
    return PhaseChain(
        phase.name, phase.drive.name, held, chain_name(plan), sum(len(g.loops) for g in moving), rigid, steps
    )


def _vector_equation(loop: Loop) -> str:
    terms = [f"{leg.part.name}{'.travel' if leg.part.slides else ''}({leg.start}→{leg.end})" for leg in loop]
    return " + ".join(terms) + " = 0"


def _linear_equations(mechanism: Mechanism) -> list[str]:
    topology, dimensions = topology_of(mechanism.model), dimensions_of(mechanism.model)
    equations = (joint.equation(values, topology.ground) for joint, values in zip(topology.joints, dimensions.joints))
    return list(filter(None, equations))


def _steps(plan: Plan) -> tuple[Step, ...]:
    is_part = (
        plan.shifts_parts
        | isinstance(plan, SpatialPlan)
        | np.isin(np.arange(plan.width), list(plan.layout.angle_of.values()))
    )
    return tuple(_step(plan, group) for group in plan.groups if is_part[list(group.unknowns)].any())


def _step(plan: Plan, group: Group) -> Step:
    return Step(_kind(plan, group), tuple(names(plan.layout, group.unknowns)))


def _kind(plan: Plan, group: Group) -> str:
    if group.method in _DYADS:
        return _DYADS[group.method]
    geared, last = plan.is_geared(group.relations), max(group.relations, default=0)
    if group.method is Method.LINEAR:
        return "gears" if geared else plan.layout.relations[last].kind
    kinds = [plan.layout.relations[r].kind for r in group.relations if r in plan.layout.bends]
    if curved := [kind for kind in kinds if kind != "gears"]:
        return curved[0] if len(group.loops) < 2 else f"group of {counted(len(group.loops), 'loop')} with a {curved[0]}"
    if not group.loops:
        return "gears"
    if isinstance(plan, SpatialPlan):
        return f"{counted(group.equation_count, 'equation')} in {counted(len(group.unknowns), 'unknown')}"
    links = sum(plan.angles[k] for k in group.unknowns if k not in plan.layout.wheel_of.values())
    if not geared and len(group.loops) == 2 and _has_floating_plate(plan, group):
        return "triad"
    return f"{'geared ' if geared else ''}group of {counted(links, 'link')} in {counted(len(group.loops), 'loop')}"


def _has_floating_plate(plan: Plan, group: Group) -> bool:
    """Whether one link has three joints, all with other links of the group."""
    parts = [part for part in plan.layout.parts if part.coordinate in group.unknowns]
    return any(
        sum(other != part and not {*part.points}.isdisjoint(other.points) for other in parts) >= 3 for part in parts
    )


def _grashof(mechanism: Mechanism) -> str | None:
    layout = mechanism.plan.layout
    loops, frames = mechanism.plan.loops, dimensions_of(mechanism.model).frames
    if len(loops) != 1 or len(loops[0]) != 4 or any(leg.part.slides for leg in loops[0]):
        return None
    order = [leg.part.name for leg in loops[0]]
    if layout.topology.ground not in order:
        return None
    lengths = [abs(frames[leg.part.name][leg.end] - frames[leg.part.name][leg.start]) for leg in loops[0]]
    excess = 2 * (min(lengths) + max(lengths)) - sum(lengths)  # shortest + longest − the other two
    rounding, ground = ROUNDING * sum(lengths), order.index(layout.topology.ground)
    if excess > rounding:
        return "non-Grashof triple rocker"
    shortest = [(k - ground) % 4 for k, length in enumerate(lengths) if length <= min(lengths) + rounding]
    if 0 in shortest or {1, 3} <= {*shortest}:
        kind = "double crank"
    else:
        kind = "double rocker" if shortest == [2] else "crank-rocker"
    return f"{'change-point' if excess >= -rounding else 'Grashof'} {kind}"
