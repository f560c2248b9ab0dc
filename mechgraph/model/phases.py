"""Reading the `[[phases]]` of a variable topology."""

from collections.abc import Iterator

from mechgraph.errors import InputError, unknown
from mechgraph.model.joints.open_slots import OpenSlot
from mechgraph.model.tables import Table, read_name
from mechgraph.model.topology import Input, Phase, Topology

_KEYS = ("name", "drive", "lock", "engage", "by", "to", "until", "output", "at", "direction")
_EVENTS = ("limit", "dwell", "dead-centre", "change-point", "stop", "mouth")


def read_phases(top: Table, topology: Topology) -> Iterator[Phase]:
    for number, row in enumerate(top.rows("phases", _KEYS), 1):
        name = row.name("name", "phase", default=f"phase {number}")
        row.where = f"[[phases]] {name}"
        drive = _variable(row, row.name("drive", "input"), topology)
        engaged = _engaged(row, topology)
        if "lock" in row or engaged:
            locks = (*(Input(name, joint=across) for name, across in engaged.items()), *_locks(row, topology))
        elif drive[1:] in (other[1:] for other in topology.inputs) or len(topology.inputs) == 1:
            locks = tuple(other for other in topology.inputs if other[1:] != drive[1:] and len(topology.inputs) > 1)
        else:
            row.fail(f"{drive.name} is not an input, so nothing says what is held. Drive an input, or add 'lock'.")

        key = row.one_of("by", "to", "until")
        end = row.name("until", "event", _EVENTS) if key == "until" else key
        if "at" in row and end != "stop":
            row.fail("'at' places a stop. Use it with until = \"stop\", or remove it.")
        if "direction" in row and key != "until":
            row.fail(f"the value of '{key}' already gives the direction. Remove 'direction'.")
        if (direction := row.entries.get("direction", 1)) not in (1, -1):
            row.fail(f"the direction is {direction!r}. Write 1 for a growing input, or -1 for a falling one.")
        output = row.name("output", "link or joint") if "output" in row or end == "stop" else None
        if end == "mouth" and (output := output or next(iter(engaged), None)) not in open_slots(topology):
            row.fail('until = "mouth" needs an open slot. Engage one, or name one as the output.')
        if output:
            try:
                topology.quantity(output)
            except InputError as error:
                row.fail(str(error))
        amount = row.number("at") if end == "stop" else None if key == "until" else row.number(key)
        yield Phase(name, drive, locks, end, amount, output, int(direction), tuple(engaged))


def open_slots(topology: Topology) -> dict[str, str]:
    """Each, with the name of its pin's travel across it."""
    return {joint.along.name: joint.across.name for joint in topology.joints if isinstance(joint, OpenSlot)}


def _engaged(row: Table, topology: Topology) -> dict[str, str]:
    names, slots = row.entries.get("engage", []), open_slots(topology)
    names = names if isinstance(names, list) else [names]
    return {name: slots[read_name(name, row.at("engage"), "open slot", slots)] for name in map(str, names)}


def _variable(row: Table, name: str, topology: Topology) -> Input:
    try:
        return topology.variable(name)._replace(name=name)
    except InputError as error:
        row.fail(str(error))


def _locks(row: Table, topology: Topology) -> Iterator[Input]:
    """A slider, slot or input is held at its value, a pin keeps its links from turning, and a link keeps its angle."""
    if not isinstance(row.entries.get("lock", []), list):
        row.fail(f"'lock' is a list of names. Write it as lock = [\"{row['lock']}\"].")
    joints = [part.name for part in topology.travels + topology.inputs]
    pins = {point: links for point in topology.points if len(links := topology.links_at(point)) > 1}
    for name in (read_name(value, row.where, "joint") for value in row.entries.get("lock", [])):
        if name in pins and name not in joints:
            yield from (Input(name, link, pins[name][0]) for link in pins[name][1:])
        elif name in joints and name not in (drive.name for drive in topology.inputs):
            yield Input(name, joint=name)
        elif topology.has_variable(name):
            yield _variable(row, name, topology)
        else:
            row.fail(unknown("pin, joint, input or link", name, [*pins, *topology.parts]))
