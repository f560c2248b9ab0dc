"""What a draft is so far: a mechanism that moves, or else what it lacks."""

import json
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from typing import Any

from mechgraph.analysis.description import check
from mechgraph.analysis.events import Events, events
from mechgraph.analysis.motion import Motion, joined, plan_of, state_of
from mechgraph.analysis.phases import phases
from mechgraph.analysis.solving import pose, sweep
from mechgraph.errors import InputError, MechgraphError, NoSolutionError, counted, listed
from mechgraph.model.model import Model, topology_of, with_tables
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.gearing import turns_in_cycle
from mechgraph.structure.generic import GenericMechanism
from mechgraph.structure.layout import Layout
from mechgraph.structure.plan import LooseError, plan_for
from mechgraph.view.drafts import Draft

_STEPS, _MOST_STEPS = 180, 720


@dataclass
class State:
    draft: Draft
    mobility: int = 0
    model: Model | None = None
    """Of the links that are joined to the ground. If the draft has no input but needs one, this has it."""
    start: Motion | None = None
    motion: Motion | None = None
    lacks: list[str] = field(default_factory=list)
    loose: list[str] = field(default_factory=list)
    locked: list[str] = field(default_factory=list)
    fault: str | None = None
    """Why its numbers make no mechanism."""

    @cached_property
    def places(self) -> dict[str, complex]:
        """Of a planar draft: in the start pose, or else as they are drawn."""
        solved = {} if self.start is None else {name: complex(*path[0]) for name, path in self.start.points.items()}
        return self.draft.drawn() | solved

    @cached_property
    def events(self) -> Events | None:
        if not (self.model and self.motion) or self.model.phases:
            return None
        drive = None if self.motion.drive == self.model.inputs[0] else self.motion.drive
        return events(self.model, drive=drive, circuit=0)

    @cached_property
    def shown(self) -> Motion | None:
        """The poses of the motion, then those of its events, and last the start pose."""
        if not (self.motion and self.start):
            return self.start
        return joined(joined(self.motion, self.events.poses) if self.events else self.motion, self.start)

    def finished(self) -> dict[str, Any]:
        """The document, with the input that was chosen for it."""
        chosen = self.model.to_dict().get("inputs") if self.model and self.motion else None
        return self.draft.tidied() | ({"inputs": chosen} if chosen and not self.draft.document.get("inputs") else {})

    def moving_model(self) -> Model:
        if not (self.model and self.motion):
            raise InputError(f"nothing moves yet. {' '.join(self.lacks)}")
        return self.model


def examined(document: Any, drive: str | None = None) -> State:
    """In space, `drive` may name the input that moves while the others are held."""
    return _examined(json.dumps(document), drive)


@lru_cache(maxsize=32)
def _examined(text: str, drive: str | None) -> State:
    state = State(draft := Draft(json.loads(text)))
    if draft.is_spatial:
        return _in_space(state, drive)
    adrift, part = draft.adrift(), draft.joined_part()
    if len(part.get("links", {})) > 1:
        try:
            _solve(state, Model.from_dict(part))
        except MechgraphError as error:
            state.fault = _sentence(error)
            state.lacks.append(state.fault)
    if adrift:
        pins = sum(len(draft.holders(point)) - 1 for point in {p for link in adrift for p in draft.links[link]})
        state.mobility, state.loose = state.mobility + 3 * len(adrift) - 2 * pins, [*state.loose, *adrift]
        state.lacks.append(f"Nothing joins {listed(adrift)} to the ground. Add a pivot or a bar.")
    elif not state.model and not state.fault:
        state.lacks.append("Draw a bar from a pivot." if draft.links else "Place a pivot, and draw a bar from it.")
    return state


def _in_space(state: State, drive: str | None) -> State:
    try:
        state.model = model = Model.from_dict(state.draft.tidied())
        if model.inputs:
            _move(state, model, drive if drive in model.inputs[1:] else None)
        else:
            state.start = pose(model)
            state.lacks.append("It is a structure, and nothing in it moves.")
    except MechgraphError as error:
        state.fault = _sentence(error)
        state.lacks.append(state.fault)
    return state


def _solve(state: State, model: Model) -> None:
    state.model, failure = model, None
    if model.inputs:
        try:
            return _move(state, model)
        except (InputError, NoSolutionError) as error:
            failure = error
    layout = Layout(topology_of(model))
    motions = GenericMechanism(layout).free_motions()
    state.mobility, given = motions.shape[1] - 2, len(model.inputs)
    state.locked = [link for link, k in layout.angle_of.items() if k >= 0 and _is_still(layout, motions, link)]
    if state.mobility == 1 and not given and (drive := _likeliest_input(state)):
        state.lacks.append(f"It has no input, so {next(iter(drive.values()))} drives it for now.")
        return _move(state, with_tables(model, inputs=[drive]))
    try:
        plan_for(topology_of(model))
    except LooseError as error:
        state.loose = [link for link in error.loose if link in model.links]
        remedy = "Add a bar that joins them, or gears, or an input"
        held = f"With {counted(given, 'input')} held," if given else "Nothing drives it, and"
        state.lacks.append(f"{held} {listed(error.loose)} can still move. {remedy}.")
        return None
    if state.mobility >= given and failure:
        raise failure
    structure = with_tables(model, inputs=[], phases=[])
    if not state.mobility and (strained := check(structure).strained):
        state.lacks.append(f"There are more joints than are needed among {listed(strained)}.")
    remedy = "Remove an input" if state.mobility else "Remove a link or a pivot"
    state.lacks.append(
        f"It has {counted(state.mobility, 'freedom')} for {counted(given, 'input')}. {remedy}."
        if state.mobility
        else f"It is locked. {remedy}."
    )
    return None


def _move(state: State, model: Model, drive: str | None = None) -> None:
    start = pose(model)
    if model.phases:
        motion = reduce(joined, (phase.motion for phase in phases(model, _STEPS // 3).values()))
    else:
        turns = turns_in_cycle(plan_of(start), state_of(start).system) if plan_of(start).geared else 1
        motion = sweep(model, int(min(_STEPS * max(turns, 1), _MOST_STEPS)), drive=drive)
    state.model, state.start, state.motion, state.mobility = model, start, motion, len(model.inputs)


def _is_still(layout: Layout, motions: Any, link: str) -> bool:
    """Whether a link can neither turn nor slide, in a mechanism of no particular dimensions."""
    if any(line.link == link for line in layout.topology.lines):
        return False
    return bool(abs(motions[layout.angle_of[link]]).max(initial=0.0) < NEGLIGIBLE)


def _likeliest_input(state: State) -> dict[str, str] | None:
    """The shortest link on a pivot, which is the likeliest to turn fully; or else a slider."""
    assert state.model
    links, places = state.model.links, state.draft.drawn()
    pivots = {*links[state.draft.ground]}
    cranks = [link for link in links if link not in (state.draft.ground, *state.locked) and pivots & {*links[link]}]
    if cranks:
        return {"link": min(cranks, key=lambda link: max(abs(places[p] - places[links[link][0]]) for p in links[link]))}
    return next(({"joint": line.name} for line in topology_of(state.model).guides), None)


def _sentence(error: MechgraphError) -> str:
    return str(error)[:1].upper() + str(error)[1:] if str(error)[1:2].islower() else str(error)
