"""What acts on a mechanism: masses, gravity, loads, springs, friction, and its actuators.

Only lengths are not in SI units.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import Number
from mechgraph.errors import listed
from mechgraph.model.expression import Expression
from mechgraph.model.friction import Efficiency, Friction, read_efficiencies, read_friction
from mechgraph.model.geometry import Position
from mechgraph.model.inputs import INPUT_KEYS
from mechgraph.model.joints.base import turning
from mechgraph.model.laws import Law, Segments, read_law
from mechgraph.model.tables import Table, fail, read_name, read_number, read_vector
from mechgraph.model.topology import Input, Topology
from mechgraph.model.units import metres_in

KEYS = ("gravity", "density", "masses", "loads", "springs", "dampers", "friction")
_PLACES = ("point", "link", "joint", "between")
_ZERO = Expression(0.0, "0", "")
_ROUNDED = 1e-3


class Mass(NamedTuple):
    link: str
    mass: Expression
    centre: str | Position
    """A point, or a place in the link's frame."""
    inertia: Expression | tuple[Position, ...]
    """In space it may be a tensor, by rows."""


class Bars(NamedTuple):
    """A link made of uniform bars, one along each side."""

    link: str
    density: Expression


class Load(NamedTuple):
    """A torque on a link or a force along a joint, which `variable` measures; or a force at one end or between two."""

    variable: Input | None
    ends: tuple[tuple[str, str], ...]
    """Each is a link and its point. A torque in space that is a vector has one, with no point."""
    values: tuple[tuple[Expression, ...], ...]
    """One row, or one for each of `at`."""
    at: tuple[float, ...]


class Spring(NamedTuple):
    """Between two points, each with its link; or else on an angle or a travel. A damper has no stiffness."""

    variable: Input | None
    ends: tuple[tuple[str, str], ...]
    stiffness: Expression
    rest: Expression
    damping: Expression


class Actuator(NamedTuple):
    """What drives an input."""

    limits: tuple[Expression, Expression] | None
    """The greatest effort that it has backward, and forward. Neither is negative."""
    law: Law | None


class Loading(NamedTuple):
    gravity: Position
    masses: tuple[Mass, ...]
    bars: tuple[Bars, ...]
    loads: tuple[Load, ...]
    springs: tuple[Spring, ...]
    friction: tuple[Friction, ...]
    efficiencies: tuple[Efficiency, ...]
    actuators: tuple[Actuator, ...]
    notes: tuple[str, ...]

    @property
    def has_friction(self) -> bool:
        return bool(self.friction or self.efficiencies)

    @property
    def has_laws(self) -> bool:
        return any(actuator.law for actuator in self.actuators)

    @property
    def is_empty(self) -> bool:
        return not (self.masses or self.bars or self.loads or self.springs)

    @property
    def sizes(self) -> list[Expression]:
        """The numbers that cannot be negative."""
        found = [mass.mass for mass in self.masses]
        for inertia in (mass.inertia for mass in self.masses):
            found += [inertia] if isinstance(inertia, Expression) else [row[k] for k, row in enumerate(inertia)]
        found += [size for _, *sizes in self.friction for size in sizes if size]
        found += [limit for actuator in self.actuators for limit in actuator.limits or ()]
        return [*found, *(b.density for b in self.bars), *(v for s in self.springs for v in (s.stiffness, s.damping))]

    def validate(self, parameters: Mapping[str, Number]) -> None:
        for size in self.sizes:
            if not 0 <= (value := size.evaluate(parameters)) < 1e150:
                fail(size.where, f"it is {value:g}. Make it zero or more.")
        for tensor in (mass.inertia for mass in self.masses if not isinstance(mass.inertia, Expression)):
            matrix = np.array([[entry.evaluate(parameters) for entry in row] for row in tensor], float)
            slack = _ROUNDED * abs(matrix).max()
            if not abs(matrix - matrix.T).max() <= slack or np.linalg.eigvalsh(matrix)[0] < -slack:
                fail(
                    tensor[0][0].where, "no body has this tensor. Make it symmetric, with no negative principal moment."
                )
        for _, share in self.efficiencies:
            if not 0 < (value := share.evaluate(parameters)) <= 1:
                fail(share.where, f"it is {value:g}. Give a share over 0 and up to 1, such as 0.95.")
        for law in (actuator.law for actuator in self.actuators if isinstance(actuator.law, Segments)):
            for segment in law.segments:
                if not (value := segment.span.evaluate(parameters)) > 0:
                    fail(segment.span.where, f"a segment lasts {value:g} s. Give it some time.")


def input_names(topology: Topology) -> list[str]:
    """What a load's expression calls the inputs. Their own names are often those of parameters too."""
    return ["input", *(f"input_{k}" for k in range(2, len(topology.inputs) + 1))][: len(topology.inputs)]


def read_loading(document: Mapping[str, Any], topology: Topology, parameters: Mapping[str, Any]) -> Loading:
    top, notes = Table(document, "", document, parameters), list[str]()
    links = [link.name for link in topology.links]
    parts = [
        _mass(Table(row, f"[masses] {name}", ("mass", "centre", "inertia", "density"), parameters), name, topology)
        for name, rows in top.mapping("masses").items()
        for row in (rows if isinstance(rows, list) else [rows])
        if read_name(name, "[masses]", "link", links)
    ]
    if "density" in top:
        unweighed = (link for link in links if link != topology.ground and link not in top.mapping("masses"))
        parts += [Bars(link, top.number("density")) for link in unweighed]
    keys = (*_PLACES, "force", "torque", "at", *(["relative_to"] if topology.is_spatial else []))
    loads = [_load(row, topology, notes) for row in top.rows("loads", keys)]
    loading = Loading(
        _vector(top, "gravity", topology) if "gravity" in top else (_ZERO,) * len(topology.axes),
        tuple(part for part in parts if isinstance(part, Mass)),
        tuple(part for part in parts if isinstance(part, Bars)),
        tuple(loads),
        tuple(_springs(top, topology, notes)),
        tuple(read_friction(top, topology, notes)),
        tuple(read_efficiencies(document, parameters)),
        tuple(map(_actuator, top.rows("inputs", INPUT_KEYS))),
        tuple(dict.fromkeys(notes)),
    )
    if not loading.is_empty:
        metres_in(document.get("units"))
    return loading


def _vector(row: Table, key: str, topology: Topology) -> Position:
    return read_vector(row[key], row.at(key), len(topology.axes), row.parameters)


def _inertia(row: Table, topology: Topology) -> Expression | tuple[Position, ...]:
    """In space: one moment for every axis, one for each of x, y and z, or the whole tensor."""
    if not topology.is_spatial or not isinstance(given := row.entries.get("inertia"), list):
        return row.optional_number("inertia") or _ZERO
    if len(given) == 3 and all(isinstance(part, list) for part in given):
        return tuple(read_vector(part, row.at("inertia"), 3, row.parameters) for part in given)
    moments = _vector(row, "inertia", topology)
    return tuple(tuple(moment if j == k else _ZERO for j in range(3)) for k, moment in enumerate(moments))


def _actuator(row: Table) -> Actuator:
    limits = None
    if isinstance(row.entries.get("max_effort"), list):
        limits = row.two_numbers("max_effort", "[backward, forward]")
    elif "max_effort" in row:
        limits = (row.number("max_effort"),) * 2
    return Actuator(limits, read_law(row) if "law" in row else None)


def _mass(row: Table, link: str, topology: Topology) -> Mass | Bars:
    points = topology.points_of(link)
    if row.one_of("mass", "density") == "density":
        if "centre" in row or "inertia" in row or len(points) < 2:
            row.fail("a density needs a link with some length, and gives its centre and inertia. Give a mass instead.")
        return Bars(link, row.number("density"))
    centre: str | Position = points[0]
    if isinstance(row.entries.get("centre"), list):
        centre = _vector(row, "centre", topology)
    elif ("centre" in row or len(points) > 1) and (centre := row.name("centre", "point")) not in points:
        row.fail(f"the centre {centre} is not a point of {link}. Use {listed(points, 'or')}, or its coordinates.")
    return Mass(link, row.number("mass"), centre, _inertia(row, topology))


def holder(topology: Topology, point: str, notes: list[str]) -> str:
    """The link that takes a force at a point. At a pin, that changes only the pin's own reactions."""
    links = topology.links_at(point)
    blocks = [line.link for line in topology.lines if line.link and line.end == point]
    link = topology.ground if topology.ground in links else (blocks or links)[-1]
    if len(links) > 1 and link != topology.ground:
        notes.append(f"What acts at the pin {point} is taken to act on {link}.")
    return link


def _variable(row: Table, topology: Topology) -> Input:
    if "joint" in row:
        joint = row.name("joint", "slider, slot or cylinder", [line.name for line in topology.travels])
        return Input(joint, joint=joint)
    links = [link.name for link in topology.links]
    link, base = row.name("link", "link", links), row.name("relative_to", "link", links, default=topology.ground)
    if link == base:
        row.fail(f"{link} cannot turn against {base}. Name a link that moves.")
    topology.require_angles(turning(link, base), row.where)
    return Input(link, link, base)


def _between(row: Table, topology: Topology, notes: list[str]) -> tuple[tuple[str, str], ...]:
    points = row.two_names("between", "point", topology.points)
    return tuple((holder(topology, point, notes), point) for point in points)


def _load(row: Table, topology: Topology, notes: list[str]) -> Load:
    key, variables = row.one_of("force", "torque"), input_names(topology)
    place = "link" if key == "torque" else "between" if "between" in row else row.one_of("point", "joint")
    if spare := {*_PLACES}.intersection(row.entries) - {place, "link" if place == "point" else ""}:
        row.fail(f"this {key} is placed by '{place}'. Remove '{min(spare)}'.")
    ends: tuple[tuple[str, str], ...] = ()
    if place == "between":
        ends, variables = _between(row, topology, notes), [*variables, "length"]
    elif place == "point":
        point = row.name("point", "point", topology.points)
        if "link" in row:
            ends = ((row.name("link", f"link at {point}", topology.links_at(point)), point),)
        else:
            ends = ((holder(topology, point, notes), point),)

    at, rows = row.entries.get("at", []), row[key] if "at" in row else [row[key]]
    if "at" in row:
        if not (topology.inputs and isinstance(at, list) and isinstance(rows, list) and len(at) == len(rows) > 1):
            row.fail(
                f"a table needs an input, two or more of its values in 'at', and a {key} for each. Make them agree."
            )
        at = [float(read_number(value, row.at("at"), ()).evaluate({})) for value in at]
        if sorted(at) != at:
            row.fail("the values in 'at' must rise. Put them in order.")
    if topology.is_spatial and key == "torque" and isinstance(rows[0], list):
        ends = ((row.name("link", "link", topology.link_names), ""),)
    if "relative_to" in row and (ends or key == "force"):
        row.fail("'relative_to' is for a torque about a hinge's axis, which is one number. Remove it, or give that.")
    known = [*row.parameters, *variables]
    values = tuple(
        read_vector(value, row.at(key), len(topology.axes), known, key[0])
        if len(ends) == 1
        else (read_number(value, row.at(key), known),)
        for value in rows
    )
    for name in sorted({name for pair in values for v in pair for name in v.names} & {*row.parameters} & {*variables}):
        meaning = "the distance between the points" if name == "length" else "an input"
        row.fail(f"'{name}' is both a parameter and {meaning}. Rename the parameter.")
    return Load(None if ends else _variable(row, topology), ends, values, tuple(at))


def _springs(top: Table, topology: Topology, notes: list[str]) -> Iterator[Spring]:
    places = ("between", "link", "relative_to", "joint")
    for table, keys in (("springs", ("stiffness", "rest", "damping")), ("dampers", ("damping",))):
        for row in top.rows(table, (*places, *keys)):
            key = row.one_of("between", "link", "joint")
            if key != "link" and "relative_to" in row:
                row.fail("'relative_to' belongs to an angle. Use it with 'link', or remove it.")
            ends = _between(row, topology, notes) if key == "between" else ()
            stiffness, rest = (row.number(name) if table == "springs" else _ZERO for name in ("stiffness", "rest"))
            damping = row.number("damping") if table == "dampers" or "damping" in row else _ZERO
            yield Spring(None if ends else _variable(row, topology), ends, stiffness, rest, damping)
