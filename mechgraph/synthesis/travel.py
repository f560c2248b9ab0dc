"""Where a design's positions lie along its circuit, and whether the input can take it through them in order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mechgraph.analysis.mechanism import Mechanism
from mechgraph.arithmetic import TURN, Array
from mechgraph.errors import listed
from mechgraph.solver.circuit import Circuit, Ending
from mechgraph.solver.tracing import trace
from mechgraph.wording import setting

_AT = 1e-5  # a position this near a dead centre is on it, and so on the branches to both sides
_OTHER_TURN = 1e-3  # an input that misses by more has missed by whole turns


def circuit_of(mechanism: Mechanism, turns: float) -> Circuit:
    """The start's circuit. If that never repeats, a little over so many turns of the input each way."""
    circuit = mechanism.circuit(0)
    if circuit.ending is not Ending.UNREPEATED:
        return circuit
    return trace(mechanism.plan, mechanism.system, 0, mechanism.anchor.q, turns + 1)


@dataclass(frozen=True)
class Travel:
    """`places` go on past the circuit's length, or below zero, as the mechanism goes round."""

    circuit: Circuit
    places: Array

    def passed(self, places: Array) -> Array:
        """Those of some places on the circuit that lie between the positions."""
        if self.circuit.ending is Ending.CLOSED:
            length = self.circuit.curve.length
            laps = np.arange(self.places.min() // length - 1, self.places.max() // length + 1)
            places = (places + length * laps[:, None]).ravel()
        return places[(places > self.places.min() + _AT) & (places < self.places.max() - _AT)]

    @cached_property
    def dead_centres(self) -> Array:
        return self.passed(self.circuit.dead_centres)

    @property
    def is_ordered(self) -> bool:
        steps = np.diff(self.places)
        return bool((steps > -_AT).all() or (steps < _AT).all())

    def inputs(self, places: Array) -> Array:
        return self.circuit.system.drives[0] @ self.circuit.at(places)[0]

    def describe(self, place: float, unit: float) -> str:
        return setting(self.circuit.plan.inputs, unit * self.inputs(np.array([place])))


def best_travel(circuit: Circuit, places: Array, turns: Array | None = None) -> Travel:
    """Of the ways round through all the places: one with no dead centre, then in order, then the shortest.

    Where the input's `turns` from the first position are given, and it turns fully, they say which way.
    """
    if circuit.ending is not Ending.CLOSED:
        return Travel(circuit, places)
    length = circuit.curve.length
    if turns is not None and circuit.turns_fully:
        inputs = Travel(circuit, places).inputs(places)
        return Travel(circuit, places + length * np.round((inputs[0] + turns - inputs) / TURN / circuit.input_turns))
    ahead = np.mod(places - places[0] + _AT, length) - _AT
    ways = [Travel(circuit, places[0] + ahead - length * (ahead > cut + _AT)) for cut in np.sort(ahead)]
    return min(ways, key=lambda way: (way.dead_centres.size > 0, not way.is_ordered, np.ptp(way.places)))


def faults(travel: Travel, turns: Array | None, unit: float) -> dict[str, str]:
    """The defects that lie along one circuit, each with its reason."""
    found = {}
    if travel.dead_centres.size:
        where = travel.describe(travel.dead_centres[0], unit)
        found["branch"] = f"A dead centre at {where} lies between the positions, and the input cannot drive through it."
    if (crossings := travel.passed(travel.circuit.curve.change_points())).size:
        where = travel.describe(crossings[0], unit)
        found["change-point"] = f"At {where}, between the positions, the links may take either of two ways."
    if turns is None and not travel.is_ordered:
        order = np.argsort(travel.places * np.sign(travel.places[-1] - travel.places[0] or 1)) + 1
        found["order"] = f"The positions come in the order {listed(map(str, order))}."
    elif turns is not None and "branch" not in found:
        inputs = travel.inputs(travel.places)
        if (late := np.flatnonzero(abs(inputs - inputs[0] - turns) > _OTHER_TURN)).size:
            found["order"] = f"Position {late[0] + 1} is reached only with the input whole turns from the given angle."
    return found
