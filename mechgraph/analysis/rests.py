"""Where an output is at rest on a circuit: at a limit, at a dwell, or over a whole span, as a cam's follower is."""

from typing import Literal, NamedTuple

import numpy as np

from mechgraph.model.curves.shapes import Pieces
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.circuit import Circuit, Ending
from mechgraph.solver.curve import STILL, Zero
from mechgraph.solver.gauges import Gauge

_SHORTEST_SPAN = 5e-3


class Rest(NamedTuple):
    first: float
    last: float
    """Places. On a closed circuit, the first may lie in the lap before."""
    kind: Literal["limit", "dwell"]
    order: int


def rests_on(circuit: Circuit, gauge: Gauge, rounding: float) -> list[Rest]:
    """Ripples that are within the `rounding` of a curve's points, in sizes, count as one rest."""
    if not circuit.plan.layout.topology.has_curves:
        zeros = circuit.stationary(gauge)
        return [Rest(place, place, "limit" if count % 2 else "dwell", count + 1) for place, count in zeros]
    length, is_closed = circuit.curve.length, circuit.ending is Ending.CLOSED
    if not (zeros := circuit.curve.zeros(gauge) or []):
        return []

    def heights(some: list[Zero]) -> np.ndarray:
        return gauge.at(circuit.at(np.array([zero.place for zero in some]))[0])

    def is_level(some: list[Zero]) -> bool:
        return bool(np.ptp(heights(some)) <= max(3 * rounding, NEGLIGIBLE))

    groups = [[zeros[0]]]
    for zero in zeros[1:]:
        if is_level([*groups[-1], zero]):
            groups[-1].append(zero)
        else:
            groups.append([zero])
    before = [zero._replace(place=zero.place - length) for zero in groups[-1]]
    if is_closed and len(groups) > 1 and is_level(before + groups[0]):
        groups = [before + groups[0], *groups[1:-1]]

    outer = (groups[-1][-1].place - length, groups[0][0].place + length) if is_closed else (0.0, length)
    levels = heights([Zero(outer[0], 0), *(group[0] for group in groups), Zero(outer[1], 0)])
    # A formula has no piece that could be level, however flat its turning points are.
    has_pieces = any(isinstance(getattr(joint, "shape", None), Pieces) for joint in circuit.plan.layout.topology.joints)
    turns_back = np.diff(levels)[:-1] * np.diff(levels)[1:] <= 0
    return [_rest(*pair, _SHORTEST_SPAN if has_pieces else np.inf) for pair in zip(groups, turns_back)]


def _rest(zeros: list[Zero], turns_back: bool, shortest: float) -> Rest:
    still = [zero for zero in zeros if zero.multiplicity == STILL]
    first, *_, last = 2 * (still if still and still[-1].place - still[0].place > shortest else zeros)
    if last.place - first.place > shortest:
        return Rest(first.place, last.place, "dwell", 0)
    middle, order = (first.place + last.place) / 2, min(zero.multiplicity for zero in zeros) + 1
    return Rest(middle, middle, "limit" if turns_back else "dwell", order if order < STILL else 0)
