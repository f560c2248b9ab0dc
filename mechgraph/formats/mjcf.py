"""A mechanism as MuJoCo's MJCF: a tree of hinges and slides, with its loops and gears as equality constraints.

Every body's frame is the world's in the start pose, and every joint is zero there.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import networkx as nx

from mechgraph.analysis.motion import Motion, state_of
from mechgraph.arithmetic import TURN, turns_into, unit
from mechgraph.errors import InputError
from mechgraph.model.joints.base import Terms
from mechgraph.model.model import dimensions_of, topology_of
from mechgraph.model.units import metres_in
from mechgraph.numerics.tolerances import DISTINCT


class _Tie(NamedTuple):
    name: str
    first: str
    second: str
    place: complex
    line: complex | None
    """Along which the second slides on the first. None for a pin."""


def as_mjcf(pose: Motion) -> bytes:
    model, topology = pose.model, topology_of(pose.model)
    if any(line.inside for line in topology.lines):
        raise InputError(
            "a cam, or a slot that is curved or open, cannot be written for MuJoCo. Use a pin or a slider."
        )
    if any(relation.function for relation in dimensions_of(model).relations):
        raise InputError("a gear with a function cannot be written for MuJoCo. Give it a constant ratio.")
    metres = metres_in(model.units, "files for MuJoCo")
    at = {name: metres * complex(*path[0]) for name, path in pose.points.items()}
    size, root = metres * float(state_of(pose).system.size), Element("mujoco", model=model.name)
    SubElement(root, "option", gravity="0 0 0", timestep="0.001", integrator="implicitfast")
    defaults = SubElement(root, "default")
    SubElement(defaults, "geom", contype="0", conaffinity="0", size=f"{size / 50:g}", mass="0.1")
    SubElement(defaults, "site", size=f"{size / 35:g}")
    SubElement(defaults, "equality", solref="0.002 1", solimp="0.9999 0.9999 0.001")

    graph = nx.MultiGraph()
    for tie in _ties(pose, at):
        graph.add_edge(tie.first, tie.second, tie.name, tie=tie, weight=tie.line is None)  # only pins can close a loop
    tree = nx.minimum_spanning_tree(graph)
    bodies, turning, sliding = {topology.ground: SubElement(root, "worldbody")}, {topology.ground: list[str]()}, {}
    for parent, child in nx.bfs_edges(tree, topology.ground):
        ((name, edge),) = tree[parent][child].items()
        tie, bodies[child] = edge["tie"], SubElement(bodies[parent], "body", name=child)
        axis = "0 0 1" if tie.line is None else _xyz(tie.line * (1 if child == tie.second else -1))
        kind, armature = ("hinge", 0.05 * size**2) if tie.line is None else ("slide", 0.05)
        SubElement(
            bodies[child], "joint", name=name, type=kind, pos=_xyz(tie.place), axis=axis, armature=f"{armature:g}"
        )
        turning[child], sliding[name] = turning[parent] + [name] * (tie.line is None), tie.line is not None
        places = [at[point] for point in model.links.get(child, ())] or [tie.place]
        SubElement(bodies[child], "geom", type="sphere", pos=_xyz(places[0]), size=f"{size / 15:g}", rgba="0 0 0 0")
        for start, end in pairwise(places + places[:1] * (len(places) > 2)):
            if abs(end - start) > DISTINCT * size:
                SubElement(bodies[child], "geom", type="capsule", fromto=f"{_xyz(start)} {_xyz(end)}")
    for point in at:
        SubElement(bodies[topology.links_at(point)[0]], "site", name=point, pos=_xyz(at[point]))

    tendons, equalities, actuators = (SubElement(root, tag) for tag in ("tendon", "equality", "actuator"))
    for first, second, name, tie in graph.edges(keys=True, data="tie"):
        if name not in sliding:
            if tie.line is not None:
                raise InputError(f"{name} closes a loop of slides alone, which MJCF has no constraint for. Use a pin.")
            names = {f"body{k}": body for k, body in enumerate((b for b in (first, second) if b != topology.ground), 1)}
            SubElement(equalities, "connect", names, anchor=_xyz(tie.place))

    def tendon(name: str, terms: Terms, is_angle: bool) -> str:
        weights, fixed = defaultdict[str, float](float), SubElement(tendons, "fixed", name=name)
        for (kind, part), weight in terms:
            for joint in turning[part] if kind == "angle" else [f"slide {part}"]:
                weights[joint] += weight * (metres if kind == "angle" and not is_angle else 1.0)
        for joint, weight in weights.items():
            if weight:
                SubElement(fixed, "joint", joint=joint, coef=repr(float(weight)))
        return name

    for number, relation in enumerate(dimensions_of(model).relations, 1):
        if relation.is_geared:
            SubElement(
                equalities, "tendon", tendon1=tendon(f"{number} {relation.name}", relation.terms, relation.is_angle)
            )
    for drive in topology.inputs:
        gain = 200 * size**2 if drive.is_angle else 200
        servo = {"name": drive.name, "kp": f"{gain:g}", "kv": f"{gain / 10:g}"}
        SubElement(actuators, "position", servo, tendon=tendon(f"input {drive.name}", drive.terms, drive.is_angle))
    for number, (stop, ends) in enumerate(zip(topology.stops, dimensions_of(model).ranges), 1):
        name, scale = f"range {number} {stop.name}", 1.0 if stop.is_angle else metres
        if stop.variable:
            tendon(name, stop.variable.terms, stop.is_angle)
            here = float(stop.variable.value(pose.angles, pose.travels)[0])
            here += TURN * float(turns_into(here, *ends)) * stop.is_angle
            tendons[-1].set("range", " ".join(f"{(end - here) * scale:.12g}" for end in ends))
        elif stop.origin:
            cord = SubElement(tendons, "spatial", name=name, range=" ".join(f"{end * scale:.12g}" for end in ends))
            cord.extend([Element("site", site=stop.origin), Element("site", site=stop.point)])
    indent(root)
    return tostring(root, "utf-8") + b"\n"


def _ties(pose: Motion, at: dict[str, complex]) -> Iterator[_Tie]:
    """A slot is a block with a pin in it, and a cylinder a barrel and a piston."""
    topology, pinned = topology_of(pose.model), {point: topology_of(pose.model).links_at(point) for point in at}
    for line in topology.lines:
        name, (start, end) = line.name, line.along or (line.start, line.end)
        first, second = line.guide or f"{name} barrel", line.link or f"{name} {'block' if line.guide else 'piston'}"
        if line.is_cylinder:
            pinned[line.start].append(first)
        elif line.start not in at:  # on a stage, one block rides on the other
            first = pinned.pop(line.start, [first])[0]
        if not line.link:
            pinned.setdefault(line.end, []).append(second)
        direction = line.direction if line.point else unit(at[end] - at[start])
        yield _Tie(f"slide {name}", first, second, at[line.point or line.end], direction)
    for point, (first, *others) in pinned.items():
        yield from (_Tie(f"pin {point} {other}", first, other, at[point], None) for other in others)


def _xyz(z: Any) -> str:
    return f"{z.real:.12g} {z.imag:.12g} 0"
