"""Reading the `[[inputs]]`, and the ranges of inputs, joints and `[[stops]]`."""

from collections.abc import Iterator

from mechgraph.arithmetic import DEGREE
from mechgraph.errors import InputError, listed
from mechgraph.model.expression import Expression
from mechgraph.model.joints import joint_rows
from mechgraph.model.joints.base import Given, Joint
from mechgraph.model.joints.cylinders import Cylinder
from mechgraph.model.joints.stages import Stage
from mechgraph.model.links import Linkage
from mechgraph.model.space.joints import Gauged
from mechgraph.model.tables import Table, fail, read_name, read_number
from mechgraph.model.topology import Input, Quantity, Topology

INPUT_KEYS = ("link", "relative_to", "joint", "between", "coordinate", "name", "start", "range", "max_effort", "law")
_EXAMPLE = "[low, high]"


def read_input(
    row: Table, linkage: Linkage, joints: list[tuple[Joint, Given]], dimension: int
) -> tuple[Input, Expression | None]:
    """With its start. Any joint that it needs is added to the others."""
    key, start = row.one_of("link", "joint", "between", "coordinate"), row.optional_number("start")
    if key != "link" and "relative_to" in row:
        row.fail("'relative_to' belongs to an angle. Use it with 'link', or remove it.")
    if key == "link":
        link = row.name("link", "link", linkage.link_names)
        base = row.name("relative_to", "link", linkage.link_names, default=linkage.ground)
        if link == base:
            cause = "is fixed" if link == linkage.ground else "cannot turn against itself"
            row.fail(f"{link} {cause}. Drive another link, or name another in 'relative_to'.")
        return Input(row.name("name", "input", default=link), link=link, relative_to=base), start
    if key == "joint":
        names = [
            line.name for joint, _ in joints for line in joint.lines if line.guide and not (line.point or line.inside)
        ]
        if row["joint"] in linkage.points and row["joint"] not in names:
            row.fail(f"{row['joint']} is a point, not a slider or slot. Drive a pin with 'link' and 'relative_to'.")
        joint = row.name("joint", "slider or slot", names)
        return Input(row.name("name", "input", default=joint), joint=joint), start
    if key == "coordinate":
        point, _, axis = (coordinate := row.name("coordinate", "coordinate")).rpartition(".")
        if axis not in (axes := ("x", "y", "z")[:dimension]):
            row.fail(f"'{coordinate}' is not a coordinate. Write it as {listed((f'P.{own}' for own in axes), 'or')}.")
        if read_name(point, row.at("coordinate"), "point", linkage.points) in linkage.points_of(linkage.ground):
            row.fail(f"{point} is fixed. Drive a point that moves.")
        stage = Stage(point, linkage.ground) if dimension == 2 else Gauged(point, axis, linkage.ground)
        if stage not in (joint for joint, _ in joints):
            joints.append((stage, {}))
        return Input(row.name("name", "input", default=coordinate), joint=coordinate), start
    cylinder, given = Cylinder.read(row, linkage, ())
    joints.append((cylinder, given))
    return Input(cylinder.line.name, joint=cylinder.line.name), start


def read_stops(top: Table, topology: Topology) -> Iterator[tuple[Quantity, tuple[Expression, Expression]]]:
    """Each quantity that has a range, with that range: the inputs', then the joints', then the others."""
    for row, drive in zip(top.rows("inputs", INPUT_KEYS), topology.inputs):
        if "range" in row:
            yield Quantity(drive.name, drive), row.two_numbers("range", _EXAMPLE)
    for (table, entries), joint in zip(joint_rows(top.entries), topology.joints):
        if "range" in entries:
            name = next(line.name for line in joint.lines if not line.inside)
            row = Table(entries, f"[[{table}]] {name}", entries, top.parameters)
            yield Quantity(name, Input(name, joint=name)), row.two_numbers("range", _EXAMPLE)
    for wheel, curve, last in (end for joint in topology.joints for end in joint.ends):
        ends = (read_number(value, curve, ()) for value in (0.0, last / DEGREE))
        yield Quantity(curve, Input(curve, wheel=wheel)), (next(ends), next(ends))
    for row in top.rows("stops", ("on", "relative_to", "range")):
        name = row.name("on", "link, joint, coordinate or distance")
        if "relative_to" in row:
            link, base = (row.name(key, "link", topology.link_names) for key in ("on", "relative_to"))
            if link == base:
                row.fail(f"{link} cannot turn against itself. Name another link in 'relative_to'.")
            name = link if base == topology.ground else f"{link} against {base}"
            quantity = Quantity(name, variable := Input(name, link, base))
            topology.require_angles(variable.terms, row.where)
        else:
            quantity = read_quantity(row, "on", topology)
        yield quantity, row.two_numbers("range", _EXAMPLE)


def read_quantity(table: Table, key: str, topology: Topology) -> Quantity:
    try:
        return topology.quantity(table[key])
    except InputError as error:
        fail(table.at(key), str(error))
