"""From a model file's tables to its topology and numbers, with every name checked."""

import graphlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from mechgraph.errors import listed, nearest
from mechgraph.limits import require_small
from mechgraph.model import loading
from mechgraph.model.elements import (
    Cylinder,
    Gear,
    GearNumbers,
    Input,
    Joint,
    Link,
    Numbers,
    Position,
    Rack,
    RackNumbers,
    Topology,
)
from mechgraph.model.expression import NAME, Expression
from mechgraph.model.phases import read_phases
from mechgraph.model.tables import Table, fail, read_name, read_number, read_pair, read_text, split_pair
from mechgraph.model.varying_gears import VaryingGear, read_function

FORMAT = 1
_KEYS = (
    *("format", "name", "notes", "units", "ground", "mirrored", "parameters", "links", "points", "lengths"),
    *("sliders", "slots", "gears", "racks", "inputs", "phases", "labels"),
    *loading.KEYS,
)
_MESH_SIGNS = {"external": -1, "internal": 1, "belt": 1}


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

    links, frames = _links(top)
    topology = Topology(links, _ground(top, links), (), (), (), (), ())
    joints = list(_joints(top, topology))
    topology = topology._replace(joints=tuple(joint for joint, _ in joints))
    gears = [_gear(row, topology) for row in top.rows("gears", _GEAR_KEYS)]
    racks = [_rack(row, topology) for row in top.rows("racks", ("pinion", "joint", "radius", "phase"))]
    inputs = [_input(row, topology) for row in top.rows("inputs", _INPUT_KEYS)]
    topology = topology._replace(
        gears=tuple(gear for gear, _ in gears),
        varying=tuple(VaryingGear(k, given.function) for k, (_, given) in enumerate(gears) if given.function),
        racks=tuple(rack for rack, _ in racks),
        inputs=tuple(drive for drive, _, _ in inputs),
        cylinders=tuple(cylinder for _, cylinder, _ in inputs if cylinder),
    )
    _check_distinct("[[inputs]]", [drive.name for drive in topology.inputs])
    _check_distinct("sliders, slots and cylinders", [part.name for part in topology.joints + topology.cylinders])
    _check_joined(topology)
    topology = topology._replace(labels=_labels(top, topology))
    phases = tuple(read_phases(top, topology))
    _check_distinct("[[phases]]", [phase.name for phase in phases])

    known = dict.fromkeys(topology.points)
    points = {
        read_name(name, "[points]", "point", known): _position(value, f"[points] {name}", parameters)
        for name, value in top.mapping("points").items()
    }
    return topology, Numbers(
        parameters=parameters,
        frames=frames,
        points=points,
        lengths=_lengths(top, topology),
        slider_angles=tuple(angle for _, angle in joints),
        gears=tuple(numbers for _, numbers in gears),
        racks=tuple(numbers for _, numbers in racks),
        starts=tuple(start for _, _, start in inputs),
        phases=phases,
        mirrored=_mirrored(top, topology),
    )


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


def _position(value: Any, where: str, parameters: Collection[str]) -> Position:
    x, y = read_pair(value, where, "[x, y]")
    return read_number(x, where, parameters), read_number(y, where, parameters)


def _links(top: Table) -> tuple[tuple[Link, ...], dict[str, dict[str, Position]]]:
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
            frames[name] = {point: _position(xy, f"{where}, {point}", top.parameters) for point, xy in points.items()}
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


def _joints(top: Table, topology: Topology) -> Iterator[tuple[Joint, Expression | None]]:
    links = [link.name for link in topology.links]
    sliders = top.rows("sliders", ("name", "link", "point", "along", "angle"))
    slots = top.rows("slots", ("name", "point", "along"))
    for row, is_slider in [*((row, True) for row in sliders), *((row, False) for row in slots)]:
        link = row.name("link", "link", links) if is_slider else None
        point = row.name("point", "point", topology.points)
        if link and point not in topology.points_of(link):
            row.fail(f"{point} is not a point of {link}. Use {listed(topology.points_of(link), 'or')}.")
        along = row.two_names("along", "point", topology.points)
        guides = [name for name in topology.links_at(*along) if point not in topology.points_of(name)]
        if not guides:
            row.fail(f"the guide must be a link that holds {listed(along)} but not {point}. Put both on one such link.")
        name = row.name("name", "joint", default=link or point)
        yield Joint(name, point, along, guides[0], link), row.optional_number("angle")


_GEAR_KEYS = ("links", "ratio", "teeth", "radii", "function", "mesh", "phase", "carrier")


def _gear(row: Table, topology: Topology) -> tuple[Gear, GearNumbers]:
    links = [link.name for link in topology.links]
    pair = row.two_names("links", "link", links)
    row.where += f" ({listed(pair)})"
    if "carrier" in row:
        carrier = row.name("carrier", "link", links)
        if carrier in pair:
            row.fail(f"{carrier} cannot carry its own mesh. Name the link that holds both axles.")
    else:
        pinned = [{other for p in topology.points_of(link) for other in topology.links_at(p)} for link in pair]
        carriers = [link for link in links if link not in pair and link in pinned[0] and link in pinned[1]]
        if len(carriers) != 1:
            found = f"{listed(carriers)} are each" if carriers else "no link is"
            row.fail(f'{found} pinned to both gears. Name the link that holds their axles with carrier = "…".')
        carrier = carriers[0]

    gear, phase = Gear(*pair, carrier), row.optional_number("phase")
    key = row.one_of("ratio", "teeth", "radii", "function")
    if key == "function":
        if "mesh" in row:
            row.fail("the sign of 'function' already gives the mesh. Remove 'mesh'.")
        return gear, GearNumbers(None, None, 1, phase or Expression(0.0, "0", row.where), read_function(row))
    if key == "ratio":
        if "mesh" in row:
            row.fail("the sign of 'ratio' already gives the mesh. Remove 'mesh', or give 'teeth' or 'radii'.")
        return gear, GearNumbers(row.number("ratio"), None, 1, phase)
    sign = _MESH_SIGNS[row.name("mesh", "mesh", _MESH_SIGNS, default="external")]
    return gear, GearNumbers(None, row.two_numbers(key), sign, phase)


def _rack(row: Table, topology: Topology) -> tuple[Rack, RackNumbers]:
    pinion = row.name("pinion", "link", [link.name for link in topology.links])
    joint = row.name("joint", "slider or slot", [joint.name for joint in topology.joints])
    if pinion == topology.joint(joint).guide:
        row.fail(f"{pinion} is the guide of {joint}, so it cannot turn against it. Name another link as the pinion.")
    return Rack(pinion, joint), RackNumbers(row.number("radius"), row.optional_number("phase"))


_INPUT_KEYS = ("link", "relative_to", "joint", "between", "name", "start")


def _input(row: Table, topology: Topology) -> tuple[Input, Cylinder | None, Expression | None]:
    key, start = row.one_of("link", "joint", "between"), row.optional_number("start")
    if key != "link" and "relative_to" in row:
        row.fail("'relative_to' belongs to an angle. Use it with 'link', or remove it.")
    if key == "link":
        links = [link.name for link in topology.links]
        link = row.name("link", "link", links)
        base = row.name("relative_to", "link", links, default=topology.ground)
        if link == base:
            cause = "is fixed" if link == topology.ground else "cannot turn against itself"
            row.fail(f"{link} {cause}. Drive another link, or name another in 'relative_to'.")
        return Input(row.name("name", "input", default=link), link=link, relative_to=base), None, start
    if key == "joint":
        joints = [joint.name for joint in topology.joints]
        if row["joint"] in topology.points and row["joint"] not in joints:
            row.fail(f"{row['joint']} is a point, not a slider or slot. Drive a pin with 'link' and 'relative_to'.")
        joint = row.name("joint", "slider or slot", joints)
        return Input(row.name("name", "input", default=joint), joint=joint), None, start
    ends = row.two_names("between", "point", topology.points)
    if holders := topology.links_at(*ends):
        row.fail(f"{listed(ends)} are both on {holders[0]}, so their distance is fixed. Choose points on two links.")
    name = row.name("name", "input", default="-".join(ends))
    return Input(name, joint=name), Cylinder(name, ends), start


def _check_distinct(where: str, names: Collection[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            fail(where, f"the name '{name}' is used twice. Remove one, or give each its own name.")
        seen.add(name)


def _check_joined(topology: Topology) -> None:
    """Every link must reach the ground through pins, sliders, slots and cylinders."""
    ties = [set(link.points) for link in topology.links] + [{joint.point, *joint.along} for joint in topology.joints]
    ties += [set(cylinder.ends) for cylinder in topology.cylinders]
    reached, count = set(topology.points_of(topology.ground)), 0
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
