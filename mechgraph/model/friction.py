"""Reading `[[friction]]`, and the `efficiency` of gears and racks."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mechgraph.model.expression import Expression
from mechgraph.model.joints import joint_rows
from mechgraph.model.tables import Table, read_number
from mechgraph.model.topology import Topology


class Friction(NamedTuple):
    joint: str
    """A pin's point if there is a radius, and otherwise a slider or a slot."""
    coefficient: Expression
    radius: Expression | None


class Efficiency(NamedTuple):
    joint: int
    """Its number among the topology's joints."""
    share: Expression


def read_friction(top: Table, topology: Topology, notes: list[str]) -> Iterator[Friction]:
    guides, seen = (
        [line.inside or line.name for line in topology.lines if line.along or line.inside],
        set[tuple[str, bool]](),
    )
    ends = [end for line in topology.cylinders for end in (line.start, line.end)]
    pins = [point for point in topology.points if len(topology.links_at(point)) + ends.count(point) > 1]
    for row in top.rows("friction", ("joint", "coefficient", "radius")):
        joint = topology.own_name(row.name("joint", "joint"))
        if joint not in (*guides, *pins):
            if any(joint == line.name for line in topology.cylinders):
                row.fail(f"{joint} is a cylinder, which bears no force across it. Name the pins at its ends.")
            if joint in topology.points:
                row.fail(f"{joint} joins no two links. Name a pin, a slider or a slot.")
            row.name("joint", "pin, slider or slot", [*pins, *guides])
        is_pin = joint in pins and ("radius" in row or joint not in guides)
        hinges = [point for pair in topology.pairs if pair.kind == "hinge" for point in pair.points]
        if topology.is_spatial and joint not in (hinges if is_pin else [line.name for line in topology.guides]):
            row.fail(
                f"{joint} is a ball or a plane, which slides in more than one way. Name a hinge, a slider or a slot."
            )
        if "radius" in row and not is_pin:
            notes.append(f"{joint} is a guide, so the radius of its friction is not used.")
        if (joint, is_pin) in seen:
            row.fail(f"the friction at {joint} is given twice. Remove one.")
        seen.add((joint, is_pin))
        yield Friction(joint, row.number("coefficient"), row.number("radius") if is_pin else None)


def read_efficiencies(document: Mapping[str, Any], parameters: Mapping[str, Any]) -> Iterator[Efficiency]:
    for number, (table, row) in enumerate(joint_rows(document)):
        if "efficiency" in row:
            yield Efficiency(number, read_number(row["efficiency"], f"[[{table}]] efficiency", parameters))
