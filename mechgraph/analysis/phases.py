"""Variable topology: a programme of phases, each a mechanism of one freedom that starts where the last one ended.

A phase's locks are relations like any other, so it has its own groups, and every analysis serves it unchanged.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.course import Course
from mechgraph.analysis.events import Events, events_on
from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, checked, motion_of
from mechgraph.analysis.names import named_gauge
from mechgraph.analysis.parameters import Resized, resized, scalars
from mechgraph.analysis.phase_ends import ENTERS, Goal, find_end, set_off
from mechgraph.analysis.ranges import passes_stops
from mechgraph.analysis.solving import checked_steps
from mechgraph.arithmetic import DEGREE, Number, namespace
from mechgraph.compiled.control import where
from mechgraph.compiled.kernels import is_traced, require_float64, without_derivatives
from mechgraph.errors import InputError, MechgraphError, NoSolutionError, blaming, listed
from mechgraph.model.joints.open_slots import OpenSlot
from mechgraph.model.model import Model, numbers_of, source_of, topology_of
from mechgraph.model.topology import Input
from mechgraph.model.topology import Phase as DeclaredPhase
from mechgraph.solver.assembly import anchor_at
from mechgraph.solver.gauges import row_of
from mechgraph.solver.jacobians import SINGULAR, growth_along
from mechgraph.solver.poses import solve_poses
from mechgraph.solver.system import System, build_system
from mechgraph.structure.chain import phase_plan, still_links
from mechgraph.structure.plan import Plan, plan_for


class Phase(NamedTuple):
    motion: Motion
    """From the phase's first pose to its last, evenly spaced in its drive. Coefficients are with respect to that."""
    events: Events | None
    """Those met on the way. None under jit, vmap or grad."""


def course_of_phase(phase: Phase) -> Course | None:
    return None if phase.events is None else phase.events._course


def phases(
    model: Model,
    steps: int = 90,
    parameters: Mapping[str, Number] | None = None,
    *,
    output: str | None = None,
    circuit: int = 0,
) -> dict[str, Phase]:
    """Run the model's phases in order, with `steps` poses in each. A phase that jams or is loose is an error.

    Phases that end `by` or `to` a value work under jit, vmap and grad in `parameters`. There, a jam leaves that pose
    and all later ones not `ok`.
    """
    steps, mechanism = max(checked_steps(model, steps), 2), mechanism_of(model, circuit)
    if traced := is_traced(parameters):
        require_float64()
    with blaming(source_of(model)):
        if not model.phases:
            raise InputError("the model has no [[phases]]. Add them, or sweep it instead.")
        changes = scalars(parameters)
        programme = _Programme(mechanism, resized(mechanism, changes), changes, steps)
        if not traced and not programme.ok:
            raise NoSolutionError("the links do not close at the start with these parameters. Choose others.")
        results = {}
        for phase, amount in zip(numbers_of(model).phases, programme.dimensions.phase_amounts):
            with naming(phase):
                results[phase.name] = programme.trace(phase, amount) if traced else programme.run(phase, amount, output)
    return results


@contextmanager
def naming(phase: DeclaredPhase) -> Iterator[None]:
    try:
        yield
    except MechgraphError as error:
        error.args = (f"phase '{phase.name}': {error.args[0]}",)
        raise


class _Programme:
    """The pose that the phases have reached so far, and the way by which it was reached."""

    def __init__(self, mechanism: Mechanism, sized: Resized, changes: dict[str, Number], steps: int) -> None:
        self._mechanism, self._changes, self._steps, self._size = mechanism, changes, steps, sized.system.size
        self.dimensions, self._q, self.ok = sized.dimensions, mechanism.start, True
        self._arrival = mechanism.start - mechanism.anchor.q
        if changes:
            start = solve_poses(mechanism.plan, sized.system, sized.anchor, sized.inputs[:, None])
            self._q, self.ok = namespace(start.q[0]).asarray(start.q)[:, 0], start.ok[0] & sized.usable

    def run(self, phase: DeclaredPhase, amount: Number, output: str | None) -> Phase:
        model, plan = self._mechanism.model, phase_plan(topology_of(self._mechanism.model), phase)
        still, system = still_links(plan), self._system(plan)
        for lock in phase.locks[: len(phase.engaged)]:
            if (miss := abs(row_of(plan, lock) @ self._q)) > ENTERS:
                raise NoSolutionError(
                    f"the pin is {miss * self._size:.3g} to one side of {lock.name}, so it cannot enter. "
                    "End the phase before it at the mouth, or correct the dimensions."
                )
        if len(still) == len(model.links):
            held = listed(dict.fromkeys(lock.name for lock in phase.locks))
            raise NoSolutionError(f"it jams, because nothing can move while {held} are held. Lock fewer joints.")
        if growth_along(plan, system, self._q[:, None], 0)[0] >= SINGULAR:
            # Links left at a dead centre by an earlier phase are singular, but they are not the ones that move now.
            frozen = [
                Input(link, link, topology_of(model).ground) for link in still if link != topology_of(model).ground
            ]
            plan = plan_for(replace(plan.layout.topology, locks=(*phase.locks, *frozen)))
            system = self._system(plan)

        watched = phase.output or output or plan.layout.topology.likely_output(still)
        shown = plan.layout.topology.likely_output() if phase.end == "mouth" else watched
        goal = self._goal(phase, amount, plan, system, watched)
        walked, notes = set_off(plan, system, self._q, goal, self._arrival)
        stretch = find_end(walked, goal)
        curve, drive = stretch.curve, system.drives[0]
        first, last = drive @ curve.at(np.array([0.0, curve.length]))[0]
        inner = curve.reach(stretch.input, np.linspace(first, last, self._steps)[1:-1], 0.0, curve.length)
        q, tangent = curve.at(np.concatenate([[0.0], inner, [curve.length]]))
        self._q, self._arrival = q[:, -1], tangent[:, -1]

        extras: dict[str, Any] = {"drive": phase.drive.name, "notes": notes, "parameters": self._changes}
        motion = motion_of(self._mechanism, plan, system, checked(plan, system, q, tangent), **extras)
        found = events_on(self._mechanism, {0: stretch}, output or shown, True, notes, parameters=self._changes)
        return Phase(motion, replace(found, _course=Course(model, stretch, self._changes)))

    def trace(self, phase: DeclaredPhase, amount: Number) -> Phase:
        if phase.end not in ("by", "to"):
            raise InputError("under jit, vmap or grad a phase needs a given length. End it with 'by' or 'to'.")
        plan = phase_plan(topology_of(self._mechanism.model), phase)
        system = self._system(plan)
        inputs = jnp.linspace(
            system.drives[0] @ self._q, self._goal(phase, amount, plan, system, "").value, self._steps
        )[None]
        anchor = anchor_at(plan, *without_derivatives((system, self._q)))._replace(winds=False)
        poses = solve_poses(plan, system, anchor, inputs)
        ok = poses.ok & passes_stops(plan, system, anchor, inputs[:, 0], inputs, jnp.asarray(poses.q))
        poses = poses._replace(ok=self.ok & (jnp.cumsum(~ok) == 0))
        self._q, self.ok = jnp.asarray(poses.q)[:, -1], poses.ok[-1]
        return Phase(
            motion_of(self._mechanism, plan, system, poses, drive=phase.drive.name, parameters=self._changes), None
        )

    def _system(self, plan: Plan) -> System:
        locked = [row_of(plan, lock) @ self._q for lock in plan.layout.topology.locks]
        return build_system(plan, self.dimensions, self._size, locked)

    def _goal(self, phase: DeclaredPhase, amount: Number, plan: Plan, system: System, watched: str) -> Goal:
        gauge = named_gauge(
            self._mechanism.model, plan, system, phase.drive.name if phase.end in ("by", "to") else watched
        )
        if phase.end == "mouth":
            joints = zip(plan.layout.topology.joints, self.dimensions.joints)
            slot, values = next(
                pair for pair in joints if isinstance(pair[0], OpenSlot) and pair[0].along.name == watched
            )
            across = row_of(plan, Input(watched, joint=slot.lines[1].name))
            return Goal("mouth", gauge, values["mouth"] / self._size, phase.direction, across)
        if amount is None:
            return Goal(phase.end, gauge, None, phase.direction)
        now, value = gauge.at(self._q), amount * DEGREE if gauge.quantity.is_angle else amount / self._size
        value = value + now if phase.end == "by" else value
        return Goal("stop", gauge, value, phase.direction if phase.end == "stop" else where(value < now, -1, 1))
