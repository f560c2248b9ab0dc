"""From a model file's tables to its topology and numbers, with every name checked."""

import graphlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from mechgraph.errors import listed, nearest
from mechgraph.limits import require_small
from mechgraph.model import loading
from mechgraph.model.expression import NAME, Expression
from mechgraph.model.geometry import Position, Sizes
from mechgraph.model.inputs import INPUT_KEYS, read_input, read_quantity, read_stops
from mechgraph.model.joints import KINDS, TABLES
from mechgraph.model.joints.base import ORIGIN, Given, Joint
from mechgraph.model.joints.particles import Particle
from mechgraph.model.links import Link, Linkage
from mechgraph.model.phases import read_phases
from mechgraph.model.space import joints as spatial
from mechgraph.model.space.reading import in_space, is_spatial
from mechgraph.model.tables import Table, fail, read_name, read_number, read_text, read_vector, split_pair
from mechgraph.model.topology import Numbers, Topology

FORMAT = 1
Frames = dict[str, dict[str, Position]]
_NOT_LINKS = ("name", "point", "along", "between", "joint", "coordinate", "curve", "points", "pieces")
_KEYS = (
    *("format", "name", "notes", "units", "ground", "mirrored", "parameters", "links", "points", "axes", "lengths"),
    *(*TABLES, "inputs", "output", "stops", "tolerance", "phases", "labels"),
    *loading.KEYS,
)


def read(document: Any) -> tuple[Topology, Numbers]:
    check_format(document)
    top = Table(document, "", _KEYS)
    for key in ("name", "units"):
        read_text(document.get(key, ""), key)
    if not isinstance(notes := document.get("notes", []), list):
        fail("notes", 'this is a list of sentences. Write it as notes = ["…"].')
    for note in notes:
        read_text(note, "notes")
    parameters = _parameters(top.mapping("parameters"))
    top.parameters = parameters

    dimension = 3 if is_spatial(document) else 2
    links, frames = _links(top, dimension)
    linkage = Linkage(links, _ground(top, links))
    joints = _joints(top, linkage, dimension)
    inputs = [read_input(row, linkage, joints, dimension) for row in top.rows("inputs", INPUT_KEYS)]
    joints += [(Particle(link, linkage.ground), {}) for link in _particles(document, linkage) if dimension == 2]
    topology = Topology(links, linkage.ground, tuple(joint for joint, _ in joints), tuple(drive for drive, _ in inputs))
    _check_distinct("[[inputs]]", [drive.name for drive in topology.inputs])
    _check_distinct("sliders, slots and cylinders", [line.name for line in topology.lines])
    _check_joined(topology)
    sizes = _sizes(top, topology, parameters, frames, dimension)
    if dimension == 3:
        topology = in_space(topology, sizes, document)
    topology = replace(topology, labels=_labels(top, topology))
    stops = list(read_stops(top, topology))
    topology = replace(topology, stops=tuple(quantity for quantity, _ in stops))
    if "output" in top:
        topology = replace(topology, output=top.name("output", "link, joint, coordinate or distance"))
        read_quantity(top, "output", topology)
    phases = tuple(read_phases(top, topology))
    _check_distinct("[[phases]]", [phase.name for phase in phases])

    given, starts = tuple(given for _, given in joints), tuple(start for _, start in inputs)
    given += ({},) * (len(topology.joints) - len(given))
    return topology, Numbers(sizes, given, starts, phases, tuple(ends for _, ends in stops))


def _sizes(top: Table, topology: Topology, parameters: dict[str, Expression], frames: Frames, dimension: int) -> Sizes:
    known = dict.fromkeys(topology.points)
    points, axes = (
        {
            read_name(name, f"[{key}]", "point", known): read_vector(value, f"[{key}] {name}", dimension, parameters)
            for name, value in top.mapping(key).items()
        }
        for key in ("points", "axes")
    )
    for point in (point for point in axes if len(topology.links_at(point)) < 2):
        fail(
            f"[axes] {point}",
            f"only {topology.links_at(point)[0]} names {point}, so it is no hinge. Name it in two links.",
        )
    lengths, mirrored, tolerance = _lengths(top, topology), _mirrored(top, topology), top.optional_number("tolerance")
    return Sizes(parameters, frames, points, lengths, mirrored, tolerance, axes if dimension == 3 else None)


def _labels(top: Table, topology: Topology) -> tuple[tuple[str, str], ...]:
    known = dict.fromkeys((*topology.points, *topology.parts))
    return tuple(
        (
            read_name(name, "[labels]", "point, link, joint or input", known),
            read_name(label, f"[labels] {name}", "label"),
        )
        for name, label in top.mapping("labels").items()
    )


def _mirrored(top: Table, topology: Topology) -> tuple[str, ...] | None:
    if "mirrored" not in top:
        return None
    if not isinstance(top["mirrored"], list):
        fail("mirrored", 'this is a list of links. Write it as mirrored = ["plate"].')
    return tuple(read_name(name, "mirrored", "link", dict(topology.links)) for name in top["mirrored"])


def check_format(document: Any) -> None:
    """Runs first, since a newer format may have keys that this release would call unknown."""
    version = document.get("format", FORMAT) if isinstance(document, Mapping) else FORMAT
    if type(version) is int and version > FORMAT:
        fail("format", f"the file has format {version}, but this release reads up to {FORMAT}. Upgrade mechgraph.")
    if type(version) is not int or version < 1:
        fail("format", f"{version!r} is not a format. Write format = {FORMAT}.")


def _parameters(entries: Mapping[str, Any]) -> dict[str, Expression]:
    for name in entries:
        if not NAME.fullmatch(name):
            fail(
                "[parameters]", f"'{name}' cannot stand in an expression. Start with a letter, and use no symbol but _."
            )
    parameters = {name: read_number(value, f"[parameters] {name}", entries) for name, value in entries.items()}
    uses = {name: sorted(expression.names & entries.keys()) for name, expression in parameters.items()}
    try:
        return {name: parameters[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        fail("[parameters]", f"the definition {' → '.join(error.args[1])} is circular. Give one of them a number.")


def _links(top: Table, dimension: int) -> tuple[tuple[Link, ...], Frames]:
    links, frames, seen = [], {}, set[str]()
    for name, points in top.mapping("links").items():
        where = f"[links] {read_name(name, '[links]', 'link')}"
        if not isinstance(points, (list, Mapping)) or not points:
            fail(where, 'a link needs its points. Write ["A", "B"], or { A = [0, 0], B = [1, 0] } for its own frame.')
        names = tuple(read_name(point, where, "point") for point in points)
        seen.update(names)
        require_small(len(top.mapping("links")), len(seen))
        _check_distinct(where, names)
        links.append(Link(name, names))
        if isinstance(points, Mapping):
            frames[name] = {
                point: read_vector(place, f"{where}, {point}", dimension, top.parameters)
                for point, place in points.items()
            }
    if len(links) < 2:
        fail("[links]", "a mechanism needs the ground and at least one other link. List each with its points.")
    return tuple(links), frames


def _ground(top: Table, links: tuple[Link, ...]) -> str:
    names = [link.name for link in links]
    if "ground" not in top and "ground" not in names:
        fail(
            "[links]", f"no link is fixed. Call one 'ground', or write ground = \"{names[0]}\" at the top of the file."
        )
    return top.name("ground", "link", names, default="ground")


def _lengths(top: Table, topology: Topology) -> dict[frozenset[str], Expression]:
    lengths, points = {}, dict.fromkeys(topology.points)
    for key, value in top.mapping("lengths").items():
        where = f"[lengths] {key}"
        pair = frozenset(ends := split_pair(key, points, where))
        if len(pair) < 2 or not topology.links_at(*pair):
            fail(where, f"{listed(ends)} are not two points of one link. Put both on a link, or remove the length.")
        if pair in lengths:
            fail(where, "this length is given twice. Remove one.")
        lengths[pair] = read_number(value, where, top.parameters)
    return lengths


def _joints(top: Table, linkage: Linkage, dimension: int) -> list[tuple[Joint, Given]]:
    joints: list[tuple[Joint, Given]] = []
    for table in TABLES:
        kinds = [kind for kind in (KINDS if dimension == 2 else spatial.KINDS) if table == kind.TABLE]
        keys = [key for kind in kinds for key in (*kind.KEYS, *kind.KEYS_IN_SPACE * (dimension == 3))]
        for row in top.rows(table, dict.fromkeys(keys)):
            kind = next((kind for kind in kinds if kind.MARK in row.entries), kinds[0])
            joints.append(kind.read(row, linkage, [joint for joint, _ in joints]))
    return joints


def _particles(document: Mapping[str, Any], linkage: Linkage) -> list[str]:
    """The links of one point that no joint, input, phase, stop, spring or torque names."""

    def names(value: Any) -> set[str]:
        if isinstance(value, Mapping):
            value = [item for key, item in value.items() if key not in _NOT_LINKS]
        return set().union(*map(names, value)) if isinstance(value, list) else {str(value).removesuffix(".angle")}

    loads = document.get("loads") if isinstance(document.get("loads"), list) else None
    torques = [row for row in loads or () if isinstance(row, Mapping) and "torque" in row]
    used = names(
        [
            torques,
            *(document.get(key) for key in (*TABLES, "inputs", "phases", "stops", "springs", "dampers", "output")),
        ]
    )
    return [link for link, points in linkage.links if len(points) == 1 and link not in {linkage.ground, *used}]


def _check_distinct(where: str, names: Collection[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            fail(where, f"the name '{name}' is used twice. Remove one, or give each its own name.")
        seen.add(name)


def _check_joined(topology: Topology) -> None:
    """Every link must reach the ground through pins, sliders, slots and cylinders."""
    ties = [set(link.points) for link in topology.links] + [{line.start, line.end} for line in topology.lines]
    reached, count = {*topology.points_of(topology.ground), ORIGIN}, 0
    while count < len(reached):
        count = len(reached)
        for tie in ties:
            if tie & reached:
                reached |= tie
    for link in topology.links:
        if link.points[0] not in reached:
            matches = ((point, nearest(point, sorted(reached))) for point in link.points)
            guess = next((f" Did you mean '{match}' for '{point}'?" for point, match in matches if match), "")
            fail(
                f"[links] {link.name}",
                f"the link is joined to nothing that reaches {topology.ground}. "
                f"Name one of its points ({listed(link.points)}) in another link, or add a slider or slot.{guess}",
            )
