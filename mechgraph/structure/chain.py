"""The kinematic chain that moves: links that are rigid with each other count as one."""

from dataclasses import replace

import networkx as nx
import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, listed
from mechgraph.model.topology import Phase, Topology
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.structure.atlas import recognise
from mechgraph.structure.generic import GenericMechanism
from mechgraph.structure.plan import LooseError, Plan, SpatialPlan, plan_for
from mechgraph.structure.space.words import spatial_chain_name

NUMBER_WORDS = dict(enumerate(("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"), 2))


def phase_plan(topology: Topology, phase: Phase) -> Plan:
    try:
        return plan_for(replace(topology, inputs=(phase.drive,), locks=phase.locks))
    except LooseError as error:
        raise InputError(f"it leaves {listed(error.loose)} loose. Lock another joint.") from None


def bodies(plan: Plan, rates: Array | None = None) -> list[list[str]]:
    """The sets of links that do not move against each other, the ground's first. Each is in the model's order.

    `rates`, (coordinates, any number), says how the coordinates can change where special geometry lets them.
    """
    layout, topology = plan.layout, plan.layout.topology
    rates = GenericMechanism(layout).free_motions()[: plan.width] if rates is None else rates
    rates = np.vstack([rates, np.zeros(rates.shape[1])])  # the last row is the ground's
    graph = nx.Graph()
    graph.add_nodes_from([topology.ground, *dict(topology.links)])
    joined = [(a, b) for point in topology.points for a in topology.links_at(point) for b in topology.links_at(point)]
    for line in (line for line in topology.guides if line.end in topology.points):
        if abs(rates[layout.travel_of[line.name]]).max() < NEGLIGIBLE:
            joined += [(line.guide or "", link) for link in topology.links_at(line.end)]
    spins = {link: rates[k] for link, k in layout.angle_of.items()}
    graph.add_edges_from((a, b) for a, b in joined if abs(spins[a] - spins[b]).max() < NEGLIGIBLE)
    return [[name for name, _ in topology.links if name in body] for body in nx.connected_components(graph)]


def still_links(plan: Plan) -> list[str]:
    """The ground, and all that is rigid with it."""
    return bodies(plan)[0]


def chain_name(plan: Plan, rates: Array | None = None, with_cylinders: bool = True) -> str:
    """Such as 'Watt II six-bar'. A slider is a joint like a pin; gears and slots make a chain that the atlas lacks."""
    if isinstance(plan, SpatialPlan):
        return spatial_chain_name(plan.layout)
    topology, found = plan.layout.topology, bodies(plan, rates)
    if len(found) == 1:
        return "rigid structure"
    body_of = {link: number for number, body in enumerate(found) for link in body}
    joints = [{body_of[link] for link in topology.links_at(point)} for point in topology.points]
    joints += [{body_of[line.link], body_of[line.guide]} for line in topology.lines if line.link and line.guide]
    graph = nx.MultiGraph(tuple(joint) for joint in joints if len(joint) == 2)
    held = {lock.joint for lock in topology.locks}
    for name, *ends in (line[:3] for line in topology.cylinders):  # a barrel and a rod, or one bar while it is held
        first, second = (body_of[topology.links_at(end)[0]] for end in ends)
        if first != second and with_cylinders:
            nx.add_path(graph, [first, (name, "barrel"), *([(name, "rod")] if name not in held else []), second])

    count = len({*graph, *range(len(found))})
    features = list(dict.fromkeys(sorted((j.FEATURE for j in topology.joints if j.FEATURE), key=len)))
    if any(len(joint) > 2 for joint in joints):
        features.append("a pin through three or more links")
    name = f"{NUMBER_WORDS.get(count, count)}-link chain"
    if rates is not None:
        name = f"over-constrained {name}"
    if features:
        return f"{name} with {listed(features)}"
    if rates is None and graph and (entry := recognise(graph, 0)):
        return entry.title
    return f"{NUMBER_WORDS.get(count, count)}-bar" if graph and all(degree == 2 for _, degree in graph.degree) else name
