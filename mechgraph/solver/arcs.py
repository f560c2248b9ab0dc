"""The arcs of a circuit that lie within the ranges."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.errors import NoSolutionError
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE
from mechgraph.solver.circuit import Circuit, Ending
from mechgraph.solver.curve import SAME_PLACE
from mechgraph.solver.stops import SLACK, repeats, stops_near, within_ranges


def allowed_arcs(circuit: Circuit, in_any_turn: bool, start: Array) -> list[tuple[float, float]]:
    """The first and last place of each. On a closed circuit, one that runs through place 0 begins before it.

    Ranges of angles are taken in the turn nearest to the pose `start`, or else in any turn.
    """
    plan, system, curve = circuit.plan, circuit.system, circuit.curve
    stops, cuts = stops_near(plan, system, start), [np.array([0.0, curve.length])]
    for gauge, ends in zip(stops.gauges, stops.ranges):
        places = curve.monotone_between(gauge)
        values = gauge.at(curve.at(places)[0])
        if in_any_turn and repeats(gauge) and np.ptp(ends) < TURN:
            turns = np.arange((values.min() - ends[1]) // TURN, (values.max() - ends[0]) // TURN + 1)
            ends = (ends + TURN * turns[:, None]).ravel()
        for (first, last), pair in zip(pairwise(places), pairwise(values)):
            if (met := ends[(min(pair) - SLACK <= ends) & (ends <= max(pair) + SLACK)]).size:
                cuts.append(curve.reach(gauge, met, first, last))
    places = np.unique(np.concatenate(cuts))
    places = places[np.append(np.diff(places) > NEGLIGIBLE, True)]
    middles = curve.at((places[:-1] + places[1:]) / 2)[0]
    is_allowed = within_ranges(plan, system, middles) if in_any_turn else stops.allows(middles)
    edges = places[np.flatnonzero(np.diff(np.r_[False, is_allowed, False]))].reshape(-1, 2)
    arcs = [(float(first), float(last)) for first, last in edges if last - first > SAME_PLACE]
    if circuit.ending is Ending.CLOSED and len(arcs) > 1 and arcs[0][0] <= NEGLIGIBLE and arcs[-1][1] == curve.length:
        return [(arcs[-1][0] - curve.length, arcs[0][1]), *arcs[1:-1]]
    return arcs


def between_stops(circuit: Circuit, start: Array) -> Circuit:
    """The arc that is nearest to a pose on the circuit. A circuit that meets no stop is left whole."""
    if not circuit.plan.stops:
        return circuit
    curve, is_closed = circuit.curve, circuit.ending is Ending.CLOSED
    places, poses, *_ = curve.knots
    here = places[largest(poses - start[:, None]).argmin()] * (not is_closed)
    if not (arcs := allowed_arcs(circuit, False, start)):
        raise NoSolutionError("its ranges leave it no room to move. Widen one.")
    first, last = min(arcs, key=lambda arc: max(arc[0] - here, here - arc[1], 0.0))
    if is_closed and last - first >= curve.length - NEGLIGIBLE:
        return circuit
    arc = circuit.between(first, last)
    ends = arc.q[:, [0, -1]]
    is_first_on, is_last_on = map(bool, stops_near(circuit.plan, circuit.system, start).clearance(ends) < DISTINCT)
    ending = Ending.STOPPED if is_first_on and is_last_on else circuit.ending
    arc, (at_first, at_last) = replace(arc, ending=ending, on_stops=(is_first_on, is_last_on)), circuit.input.at(ends)
    return arc.reversed() if at_first > at_last + NEGLIGIBLE else arc
