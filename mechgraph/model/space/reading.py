"""Telling a spatial model from a planar one, and finding its pairs and idle spins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mechgraph.model.geometry import Geometry, Sizes
from mechgraph.model.joints.base import Joint, Terms
from mechgraph.model.links import Linkage
from mechgraph.model.space.idle import without_idle_spins
from mechgraph.model.space.pairs import Space, find_pairs
from mechgraph.model.tables import fail
from mechgraph.model.topology import Topology

_ONLY_PLANAR = {"curves": "curves", "cams": "cams", "phases": "phases", "mirrored": "mirrored links"}
_NUDGE = 1e-3


def is_spatial(document: Mapping[str, Any]) -> bool:
    """Whether its points have three coordinates. It is an error if only some do."""
    counts: dict[int, str] = {}
    for where, place in _places(document):
        if isinstance(place, list) and len(place) in (2, 3):
            counts.setdefault(len(place), where)
    if len(counts) > 1:
        fail(
            counts[2],
            f"this point has two coordinates, but {counts[3]} has three. "
            "Give every point three for a mechanism in space, or two for one in the plane.",
        )
    if 3 not in counts and "axes" in document:
        fail("[axes]", "only a hinge in space has an axis. Give the points three coordinates, or remove [axes].")
    for key in (key for key in _ONLY_PLANAR if 3 in counts and document.get(key)):
        fail(key, f"{_ONLY_PLANAR[key]} are for planar models only, and this one has three coordinates. Remove them.")
    return 3 in counts


def _places(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    links, points = (table if isinstance(table := document.get(key), Mapping) else {} for key in ("links", "points"))
    yield from ((f"[points] {name}", place) for name, place in points.items())
    for link, frame in links.items():
        if isinstance(frame, Mapping):
            yield from ((f"[links] {link}, {name}", place) for name, place in frame.items())


@np.errstate(all="ignore")
def in_space(topology: Topology, sizes: Sizes, document: Mapping[str, Any]) -> Topology:
    """With its pairs, and with a joint added for each hinge that would turn idly."""
    linkage, random = Linkage(topology.links, topology.ground), np.random.default_rng(0)
    nominal = Geometry(linkage, sizes, {})
    nominal.validate(slack=1e300)
    nudged = {
        name: value + _NUDGE * (1 + abs(value)) * random.random()
        for name, value in nominal.parameters.items()
        if not sizes.parameters[name].names & sizes.parameters.keys()
    }
    probes = [own.solids for own in (nominal, Geometry(linkage, sizes, nudged)) if own is nominal or own.valid]
    space = Space(find_pairs(linkage, topology.joints, probes))

    sums = [(f"[[inputs]] {drive.name}", drive.terms) for drive in topology.inputs] + [*_sums(topology.joints)]
    driven = {variable.name for _, terms in sums for variable, _ in terms if variable.kind == "angle"}
    space, holds = without_idle_spins(space, linkage, topology.joints, driven | _loaded(document), probes)
    topology = replace(topology, space=space, joints=(*topology.joints, *holds))
    for where, terms in sums:
        topology.require_angles(terms, where)
    return topology


def _sums(joints: Sequence[Joint]) -> Iterator[tuple[str, Terms]]:
    for joint in joints:
        yield from ((relation.name, relation.terms) for relation in joint.relations(joint.generic(lambda: 1.0)))


def _loaded(document: Mapping[str, Any]) -> set[str]:
    """The links whose angle a torque, a spring or a damper acts on."""
    tables = (document.get(key) for key in ("loads", "springs", "dampers"))
    rows = (row for table in tables if isinstance(table, list) for row in table if isinstance(row, Mapping))
    return {str(row.get(key)) for row in rows if "force" not in row for key in ("link", "relative_to")}
