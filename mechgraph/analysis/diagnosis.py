"""Why a mechanism does not assemble: which links fall short, by how much, and where the input can go instead."""

from collections.abc import Sequence

import numpy as np

from mechgraph.analysis.branches import input_span
from mechgraph.arithmetic import TURN, Array
from mechgraph.errors import listed
from mechgraph.solver.assembly import Search
from mechgraph.solver.circuit import Circuit
from mechgraph.solver.equations import carriers, loop_terms, residual
from mechgraph.solver.system import System, input_units
from mechgraph.structure.layout import names
from mechgraph.structure.plan import Group, Method, Plan
from mechgraph.wording import figure, setting


def shortfall(plan: Plan, system: System, inputs: Array, result: Search) -> str:
    """One sentence on the group that failed to close."""
    assert result.failed is not None
    group, q = plan.groups[result.failed], result.found.q[:, 0]
    at = f" at {setting(plan.inputs, inputs * input_units(plan, system))}" if plan.inputs else ""
    links = listed(names(plan.layout, group.unknowns))
    errors = np.array(residual(plan, group, system.at(inputs), q))
    if not group.loops:
        relations = listed(plan.layout.relations[relation].name for relation in group.relations)
        return f"{relations} ask for different positions of {links}{at}."
    gap = np.linalg.norm(errors[: group.gap_count]) * system.size
    if group.method is Method.TWO_ANGLES and (reach := _reach(plan, system, group, q)):
        return f"{reach}{at}, which leaves a gap of {gap:.6g}."
    if group.method is Method.NEWTON:
        return f"no way was found to close {links}{at}. The nearest attempt leaves a gap of {gap:.3g}."
    return f"{links} cannot close the loop{at}: a gap of {gap:.6g} is left."


def _reach(plan: Plan, system: System, group: Group, q: Array) -> str | None:
    """For two links pinned together, compare what they span with the distance between their other pins."""
    (loop,) = group.loops
    legs = [leg for leg in plan.loops[loop] if leg.part.needs.intersection(group.unknowns)]
    ends = {leg.start for leg in legs} ^ {leg.end for leg in legs}
    if len(legs) != 2 or len(ends) != 2:
        return None
    terms = loop_terms(plan, loop, system.at(), carriers(plan, q, range(plan.width)))
    vectors = {k: complex(term.x, term.y) * system.size for k, term in terms.items()}
    a, b = (abs(vectors.pop(leg.part.coordinate)) for leg in legs)
    apart = abs(sum(vectors.values()))
    span = f"reach {a + b:.6g} together" if apart > max(a, b) else f"fold to no less than {abs(a - b):.6g}"
    return f"links {listed(leg.part.name for leg in legs)} {span}, but {listed(sorted(ends))} are {apart:.6g} apart"


def where_input_can_go(circuits: Sequence[Circuit]) -> str:
    """One sentence with the ranges of the input over some circuits."""
    drive = circuits[0].plan.inputs[circuits[0].drive]
    spans = [input_span(circuit) for circuit in circuits]
    if drive.is_angle and not (circuits[0].plan.geared or circuits[0].plan.stops):
        spans = [tuple(np.subtract(span, TURN * np.ceil(np.mean(span) / TURN - 0.75))) for span in spans]
    merged: list[list[float]] = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    ranges = (f"from {figure(low, drive.is_angle)} to {figure(high, drive.is_angle)}" for low, high in merged)
    return f"The input {drive.name} can move {listed(ranges)}."
