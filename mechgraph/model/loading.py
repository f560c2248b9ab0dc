"""What acts on a mechanism: masses, gravity, loads, springs and dampers. Only lengths are not in SI units."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mechgraph.arithmetic import Number
from mechgraph.errors import listed
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Position
from mechgraph.model.tables import Table, fail, read_name, read_number, read_pair
from mechgraph.model.topology import Input, Topology
from mechgraph.model.units import metres_in

KEYS = ("gravity", "density", "masses", "loads", "springs", "dampers")
_ZERO = Expression(0.0, "0", "")


class Mass(NamedTuple):
    link: str
    mass: Expression
    centre: str | Position
    """A point, or a place in the link's frame."""
    inertia: Expression


class Bars(NamedTuple):
    """A link made of uniform bars, one along each side."""

    link: str
    density: Expression


class Load(NamedTuple):
    """A force at a point of a link; or a torque on a link, or a force along a joint, which `variable` measures."""

    variable: Input | None
    link: str
    point: str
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


class Loading(NamedTuple):
    gravity: Position
    masses: tuple[Mass, ...]
    bars: tuple[Bars, ...]
    loads: tuple[Load, ...]
    springs: tuple[Spring, ...]
    notes: tuple[str, ...]

    @property
    def is_empty(self) -> bool:
        return not (self.masses or self.bars or self.loads or self.springs)

    @property
    def sizes(self) -> list[Expression]:
        """The numbers that cannot be negative."""
        found = [size for mass in self.masses for size in (mass.mass, mass.inertia)]
        return [*found, *(b.density for b in self.bars), *(v for s in self.springs for v in (s.stiffness, s.damping))]

    def validate(self, parameters: Mapping[str, Number]) -> None:
        for size in self.sizes:
            if not 0 <= (value := size.evaluate(parameters)) < 1e150:
                fail(size.where, f"it is {value:g}. Make it zero or more.")


def input_names(topology: Topology) -> list[str]:
    """What a load's expression calls the inputs. Their own names are often those of parameters too."""
    return ["input", *(f"input_{k}" for k in range(2, len(topology.inputs) + 1))][: len(topology.inputs)]


def read_loading(document: Mapping[str, Any], topology: Topology, parameters: Mapping[str, Any]) -> Loading:
    top, notes = Table({key: document[key] for key in KEYS if key in document}, "", KEYS, parameters), list[str]()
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
    loads = [
        _load(row, topology, notes) for row in top.rows("loads", ("point", "link", "joint", "force", "torque", "at"))
    ]
    loading = Loading(
        top.two_numbers("gravity") if "gravity" in top else (_ZERO, _ZERO),
        tuple(part for part in parts if isinstance(part, Mass)),
        tuple(part for part in parts if isinstance(part, Bars)),
        tuple(loads),
        tuple(_springs(top, topology, notes)),
        tuple(dict.fromkeys(notes)),
    )
    if not loading.is_empty:
        metres_in(document.get("units"))
    return loading


def _mass(row: Table, link: str, topology: Topology) -> Mass | Bars:
    points = topology.points_of(link)
    if row.one_of("mass", "density") == "density":
        if "centre" in row or "inertia" in row or len(points) < 2:
            row.fail("a density needs a link with some length, and gives its centre and inertia. Give a mass instead.")
        return Bars(link, row.number("density"))
    centre: str | Position = points[0]
    if isinstance(row.entries.get("centre"), list):
        centre = row.two_numbers("centre")
    elif ("centre" in row or len(points) > 1) and (centre := row.name("centre", "point")) not in points:
        row.fail(f"the centre {centre} is not a point of {link}. Use {listed(points, 'or')}, or [x, y] in its frame.")
    return Mass(link, row.number("mass"), centre, row.optional_number("inertia") or _ZERO)


def _holder(topology: Topology, point: str, notes: list[str]) -> str:
    """The link that takes a force at a point. At a pin, that changes only the pin's own reactions."""
    links = topology.links_at(point)
    blocks = [line.link for line in topology.lines if line.link and line.end == point]
    link = topology.ground if topology.ground in links else (blocks or links)[-1]
    notes += [f"What acts at the pin {point} is taken to act on {link}."] * (len(links) > 1 and link != topology.ground)
    return link


def _variable(row: Table, topology: Topology) -> Input:
    if "joint" in row:
        joint = row.name("joint", "slider, slot or cylinder", [line.name for line in topology.lines])
        return Input(joint, joint=joint)
    links = [link.name for link in topology.links]
    link, base = row.name("link", "link", links), row.name("relative_to", "link", links, default=topology.ground)
    if link == base:
        row.fail(f"{link} cannot turn against {base}. Name a link that moves.")
    return Input(link, link, base)


def _load(row: Table, topology: Topology, notes: list[str]) -> Load:
    key, point, link = row.one_of("force", "torque"), "", ""
    place = "link" if key == "torque" else row.one_of("point", "joint")
    if spare := {"point", "link", "joint"}.intersection(row.entries) - {place, "link" if place == "point" else ""}:
        row.fail(f"this {key} is placed by '{place}'. Remove '{min(spare)}'.")
    if place == "point":
        point = row.name("point", "point", topology.points)
        link = (
            row.name("link", f"link at {point}", topology.links_at(point))
            if "link" in row
            else _holder(topology, point, notes)
        )

    at, rows = row.entries.get("at", []), row[key] if "at" in row else [row[key]]
    if "at" in row:
        if not (topology.inputs and isinstance(at, list) and isinstance(rows, list) and len(at) == len(rows) > 1):
            row.fail(
                f"a table needs an input, two or more of its values in 'at', and a {key} for each. Make them agree."
            )
        at = [float(read_number(value, row.at("at"), ()).evaluate({})) for value in at]
        if sorted(at) != at:
            row.fail("the values in 'at' must rise. Put them in order.")
    names = [*row.parameters, *input_names(topology)]
    values = tuple(
        tuple(
            read_number(v, row.at(key), names)
            for v in (read_pair(value, row.at(key), "[fx, fy]") if point else [value])
        )
        for value in rows
    )
    if (
        clash := {name for pair in values for v in pair for name in v.names}
        & {*row.parameters}
        & {*input_names(topology)}
    ):
        row.fail(f"'{min(clash)}' is both a parameter and an input. Rename the parameter.")
    return Load(None if point else _variable(row, topology), link, point, values, tuple(at))


def _springs(top: Table, topology: Topology, notes: list[str]) -> Iterator[Spring]:
    places = ("between", "link", "relative_to", "joint")
    for table, keys in (("springs", ("stiffness", "rest", "damping")), ("dampers", ("damping",))):
        for row in top.rows(table, (*places, *keys)):
            key, ends = row.one_of("between", "link", "joint"), list[tuple[str, str]]()
            if key != "link" and "relative_to" in row:
                row.fail("'relative_to' belongs to an angle. Use it with 'link', or remove it.")
            if key == "between":
                ends = [(_holder(topology, p, notes), p) for p in row.two_names("between", "point", topology.points)]
            stiffness, rest = (row.number(name) if table == "springs" else _ZERO for name in ("stiffness", "rest"))
            damping = row.number("damping") if table == "dampers" or "damping" in row else _ZERO
            yield Spring(None if ends else _variable(row, topology), tuple(ends), stiffness, rest, damping)
