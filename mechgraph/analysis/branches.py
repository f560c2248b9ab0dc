"""A circuit's branches: the stretches between its dead centres, over each of which the input fixes the pose."""

import math

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.solver.circuit import Circuit, Ending
from mechgraph.solver.curve import SAME_PLACE
from mechgraph.solver.jacobians import growth_at
from mechgraph.solver.system import input_units
from mechgraph.solver.turns import input_cycles


def branch_ends(circuit: Circuit) -> Array:
    """The places where branches meet, in order. The first branch of a closed circuit begins before place 0."""
    inner, length = circuit.dead_centres, circuit.curve.length
    if circuit.ending is Ending.CLOSED and inner.size:
        return np.concatenate([inner[-1:] - length, inner])
    if circuit.ending is Ending.STOPPED:
        inner = inner[(inner > SAME_PLACE) & (inner < length - SAME_PLACE)]
    return np.concatenate([[0.0], inner, [length]])


def inputs_at(circuit: Circuit, places: Array) -> Array:
    """In the model's units."""
    q, _ = circuit.at(places)
    return circuit.system.drives[circuit.drive] @ q * input_units(circuit.plan, circuit.system)[circuit.drive]


def input_span(circuit: Circuit) -> tuple[float, float]:
    """The least and greatest value of the input along a circuit, in the model's units."""
    values = inputs_at(circuit, np.append(circuit.dead_centres, [0.0, circuit.curve.length]))
    return float(values.min()), float(values.max())


def start_on(circuit: Circuit, value: float) -> tuple[Array, Array]:
    """The first pose at this value of the input, whole turns aside, or else the middle of the first branch.

    Also a regular pose on the circuit beside it, which tells its branch if it is a change point.
    """
    curve, (place, turns) = circuit.curve, _place_at(circuit, value)
    offsets = min(curve.length / 50, 0.02) * np.array([0, 1, -1, 3, -3])
    poses = curve.at(np.clip(place + offsets, 0, curve.length))[0]
    poses = _turned_back(circuit, poses, turns)
    growth = growth_at(circuit.plan, circuit.system, poses)
    return poses[:, 0], poses[:, 0 if growth[0] < 1e3 else growth.argmin()]


def _place_at(circuit: Circuit, value: float) -> tuple[float, int]:
    """The place, and by how many turns the input is ahead of the value there."""
    curve, row = circuit.curve, circuit.system.drives[circuit.drive]
    places = np.concatenate([[0.0], circuit.dead_centres, [curve.length]])
    values, is_angle = row @ curve.at(places)[0], circuit.plan.inputs[circuit.drive].is_angle
    for first, last, (low, high) in zip(places, places[1:], np.sort([values[:-1], values[1:]], axis=0).T):
        turns = math.ceil((low - ROUNDING - value) / TURN) * is_angle
        if low - ROUNDING <= value + TURN * turns <= high:
            return curve.reach(circuit.input, np.array([value + TURN * turns]), first, last)[0], turns
    return branch_ends(circuit)[:2].mean() % curve.length, 0


def _turned_back(circuit: Circuit, q: Array, turns: int) -> Array:
    """The same poses with the input so many turns less, if the gears allow that."""
    row = circuit.system.drives[circuit.drive]
    for cycle in input_cycles(circuit.plan, circuit.system, circuit.drive):
        if (step := round(row @ cycle)) and turns % step == 0:
            return q - TURN * cycle[:, None] * (turns // step)
    return q
