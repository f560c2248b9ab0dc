"""The stretch of a circuit from a given pose to a given end: a value reached, or the first event of some kind."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.mobility import check_mobility
from mechgraph.arithmetic import Array, Number
from mechgraph.errors import InputError, NoSolutionError
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.arcs import allowed_arcs
from mechgraph.solver.assembly import search
from mechgraph.solver.circuit import MOST_TURNS, Circuit, Ending
from mechgraph.solver.curve import SAME_PLACE
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.jacobians import SINGULAR, growth_along, normalised, tangents
from mechgraph.solver.stops import stops_near
from mechgraph.solver.system import System, input_units
from mechgraph.solver.tracing import one_way
from mechgraph.structure.plan import Plan
from mechgraph.wording import setting

_NUDGE = 3e-4
_TOUCHES = 1e-11
ENTERS = 1e-3
"""How far to one side of an open slot a pin may be, in sizes, and still enter it. It keeps that distance."""


class Goal(NamedTuple):
    kind: str
    """'stop', 'mouth', or a kind of event."""
    gauge: Gauge
    """What reaches the stop, or has the limit or the dwell."""
    value: Number
    """Of the stop, and otherwise None."""
    sense: Number
    """+1 if the input is to grow, and −1 if it is to fall."""
    across: Array | None = None
    """For the mouth of a slot: the row of the pin's travel across it, which must be nothing there."""


def set_off(plan: Plan, system: System, q: Array, goal: Goal, arrival: Array) -> tuple[Circuit, list[str]]:
    """Walk from a pose that was reached along `arrival`. Returns the way, and notes on any choice that was made."""
    drive = system.drives[0]
    if growth_along(plan, system, q[:, None], 0)[0] < SINGULAR:
        heading = goal.sense * tangents(plan, system, q[:, None], 0)[:, 0]
        if abs(drive @ heading) > 1 / SINGULAR:
            return _walk(plan, system, q, heading, goal), []
        note = "It starts at a dead centre, and leaves on the side from which it came."
        return _walk(plan, system, q, -heading if heading @ arrival > 0 else heading, goal), [note]

    result = search(plan, system, np.array([[drive @ q + goal.sense * _NUDGE]]), q, None, thorough=False)
    beside = result.found.q[:, largest((result.found.q - q[:, None])[plan.looped]) < 100 * _NUDGE]
    if result.failed is not None or not beside.size:
        raise NoSolutionError(
            f"it jams at once, at the singular pose where {_at(plan, system, q)}. Start it elsewhere."
        )
    chords = normalised(plan, beside - q[:, None])
    best = abs(arrival @ chords).argmax()
    check_mobility(plan, system, beside[:, best])
    on = _walk(plan, system, beside[:, best], goal.sense * tangents(plan, system, beside[:, [best]], 0)[:, 0], goal)
    tables = {"q": np.c_[q, on.q], "tangent": np.c_[chords[:, best], on.tangent], "leapt": np.r_[False, on.leapt]}
    note = "It starts at a change point, and takes the branch nearest to the way that it came."
    return replace(on, **tables), [note]


def find_end(circuit: Circuit, goal: Goal) -> Circuit:
    """Cut the way at its goal. The input cannot pass a dead centre, so one met before that is a jam."""
    plan, system = circuit.plan, circuit.system
    curve, drive = circuit.curve, system.drives[0]
    jams, name = circuit.curve.zeros(circuit.input) or [], goal.gauge.quantity.name
    jam = next((place for place, _ in jams if place > SAME_PLACE), np.inf)
    if goal.sense * drive @ curve.at(np.array([min(jam, curve.length) / 2]))[1] < 0:
        jam = 0.0  # at a dead centre, and facing the wrong way

    end = _first(circuit, goal, jam)
    stop = _first_stop(circuit)
    if end is not None and end <= min(jam, stop) + SAME_PLACE:
        return replace(circuit, ending=Ending.CUT, extent=end)
    wanted = f"{name} has a {goal.kind}" if goal.kind in ("limit", "dwell") else f"it meets a {goal.kind}"
    if goal.across is not None:
        wanted = f"the pin comes to the mouth of {name}"
    elif goal.value is not None:
        wanted = f"{name} reaches {goal.gauge.say(goal.value)}"
    if stop < jam:
        met = stops_near(plan, system, circuit.q[:, 0]).nearest(curve.at(np.array([stop]))[0][:, 0])
        raise NoSolutionError(f"it meets {met} before {wanted}. End it sooner, or widen that range.")
    if jam < np.inf:
        where = _at(plan, system, curve.at(np.array([jam]))[0][:, 0])
        raise NoSolutionError(
            f'it jams at a dead centre, where {where}, before {wanted}. End it sooner, or with until = "dead-centre".'
        )
    raise NoSolutionError(f"it never ends: {circuit.ending.value} before {wanted}. Give it another end.")


def _first_stop(circuit: Circuit) -> float:
    """The place at which the way leaves the ranges, or infinity."""
    if not circuit.plan.stops:
        return np.inf
    arcs = allowed_arcs(replace(circuit, ending=Ending.CUT), False, circuit.q[:, 0])
    last = next((last for first, last in arcs if first < SAME_PLACE), 0.0)
    return last if last < circuit.curve.length else np.inf


def _walk(plan: Plan, system: System, q: Array, heading: Array, goal: Goal) -> Circuit:
    """As many laps as a stop needs, and no knots past the first that shows the end or a jam."""
    circuit = one_way(plan, system, 0, q, heading)
    first, last = goal.gauge.at(circuit.q[:, [0, -1]])
    if goal.kind == "stop" and circuit.ending is Ending.CLOSED and abs(gain := last - first) > NEGLIGIBLE:
        laps = np.ceil((goal.value - first) / gain) + 1
        if laps > MOST_TURNS + 2:
            raise InputError(f"it takes {laps:,.0f} cycles, and the limit is {MOST_TURNS:,}. Make it shorter.")
        circuit = circuit.repeated(int(max(laps, 1)))
    past = goal.sense * circuit.system.drives[0] @ circuit.tangent[:, 1:] < 0
    if goal.value is not None and goal.across is None:
        past |= np.diff(np.sign(goal.gauge.at(circuit.q) - goal.value)) != 0
    return circuit.part(slice(past.argmax() + 3)) if past.any() else circuit


def _first(circuit: Circuit, goal: Goal, jam: float) -> float | None:
    curve = circuit.curve
    stops = curve.zeros(goal.gauge) or []
    if goal.value is None:
        places = {
            "limit": [place for place, count in stops if count % 2],
            "dwell": [place for place, count in stops if not count % 2],
            "dead-centre": [jam] if jam < np.inf else [],
            "change-point": list(curve.change_points()),
        }[goal.kind]
        return next((place for place in places if place > SAME_PLACE), None)
    ends = np.array([0.0, *(place for place, _ in stops), curve.length])
    misses = goal.gauge.at(curve.at(ends)[0]) - goal.value
    for k, miss in enumerate(misses):
        place = float(ends[k]) if abs(miss) <= _TOUCHES else None
        if place is None and k and miss * misses[k - 1] < 0:
            place = float(curve.reach(goal.gauge, np.array([goal.value]), ends[k - 1], ends[k])[0])
        if place is not None and (goal.across is None or _is_at_mouth(circuit, goal.across, place)):
            return place
    return None


def _is_at_mouth(circuit: Circuit, across: Array, place: float) -> bool:
    """That at which the phase began does not count."""
    return place > 10 * ENTERS and bool(abs(across @ circuit.curve.at(np.array([place]))[0][:, 0]) < ENTERS)


def _at(plan: Plan, system: System, q: Array) -> str:
    return setting(plan.inputs, system.drives @ q * input_units(plan, system))
