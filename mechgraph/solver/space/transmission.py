"""How squarely a loop drives a link that turns or slides on what is already placed."""

from dataclasses import replace

import numpy as np

from mechgraph.arithmetic import Array, namespace
from mechgraph.numerics.linear import pseudo_inverse
from mechgraph.solver.space.frames import Frames
from mechgraph.solver.space.series import Expanded
from mechgraph.structure.plan import Group, SpatialPlan
from mechgraph.structure.space.chains import Move, Tie


def transmission_sines(plan: SpatialPlan, table: Array, group: Group, q: Array, jacobian: Array) -> dict[str, Array]:
    """By link. `jacobian` is the group's own.

    Load the link alone. The sine is the work that the closures' forces do on it, over their size times the speed of the
    places at which they act. Where one rod drives it, that is the cosine of the angle from the rod to the ball's path.
    """
    chain, unknowns = plan.layout.chain, set(group.unknowns)
    pivoted = [
        step.coordinate
        for step in chain.steps
        if step.move in (Move.TURN, Move.SLIDE) and step.coordinate in unknowns and plan.looped[step.coordinate]
        if unknowns.isdisjoint(chain.placing(step.start) | chain.turning(step.start.frame))
    ]
    if not pivoted or not group.loops:
        return {}
    closures = [chain.closures[loop] for loop in group.loops]
    whole = replace(
        chain, closures=tuple(own._replace(tie=Tie.MEET) if own.tie < Tie.WELD else own for own in closures)
    )

    def gaps(frames: Frames) -> list[Array]:
        return [gap for closure in whole.closures for gap in frames.gaps(closure)]

    xp, count = namespace(q, jacobian), q.shape[1]
    rates = Expanded(whole, table, xp.tile(q, len(pivoted)), 1, gaps).add(np.eye(len(q))[:, pivoted].repeat(count, 1))
    speeds = (xp.stack(rates) ** 2).sum(axis=0).reshape(len(pivoted), count)
    places = np.array([group.unknowns.index(k) for k in pivoted])
    forces = pseudo_inverse(jacobian)[places, : group.gap_count]
    sizes = speeds * (forces * forces).sum(axis=1)
    sines = (sizes > 0) / xp.sqrt(xp.maximum(sizes, 1.0))  # at an exact dead centre, damping leaves no force at all
    return {plan.layout.coordinates[k].name: sine for k, sine in zip(pivoted, sines)}
