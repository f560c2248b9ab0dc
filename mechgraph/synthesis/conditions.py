"""What a task's positions ask for. Every condition is linear in the Taylor terms of angles, travels and points."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mechgraph.analysis.names import quantities
from mechgraph.arithmetic import DEGREE
from mechgraph.errors import InputError, listed
from mechgraph.model.expression import Expression
from mechgraph.model.model import Model, dimensions_of, numbers_of, topology_of
from mechgraph.model.tables import Table, fail, read_number, read_pair, split_pair
from mechgraph.model.topology import Input, Quantity
from mechgraph.numerics.series import rotor
from mechgraph.synthesis.curves import derivatives_at, tangent_motion

MOST_ORDER = 6


class Term(NamedTuple):
    position: int
    order: int
    quantity: Quantity
    weight: float


class Condition(NamedTuple):
    """Σ weight·term = unit·value, in radians or the model's units."""

    name: str
    position: int
    order: int
    terms: tuple[Term, ...]
    value: Expression
    unit: float

    @property
    def is_angle(self) -> bool:
        return self.terms[0].quantity.is_angle

    @property
    def variable(self) -> Input | None:
        """The angle or travel that it sets, if it is about one."""
        return self.terms[0].quantity.variable

    @property
    def base(self) -> int | None:
        """The earlier position that it is counted from, if any."""
        return None if self.terms[-1].position == self.position else self.terms[-1].position

    def sets(self, variable: Input, order: int) -> bool:
        return self.order == order and self.variable is not None and self.variable[1:] == variable[1:]


class Position(NamedTuple):
    conditions: tuple[Condition, ...]
    order: int
    clock: Input | None
    """What sets the pace of its derivatives."""


def read_position(model: Model, number: int, entries: Any) -> Position:
    where = f"[[positions]] {number + 1}"
    if not isinstance(entries, Mapping):
        fail(where, f"expected a table but found {entries!r}. Name what is given there, as in P = [1, 2].")
    conditions: list[Condition] = []
    for key, value in sorted(entries.items(), key=lambda entry: not isinstance(entry[1], Mapping)):
        read = _tangent if isinstance(value, Mapping) else _values
        conditions += read(model, number, key, value, f"{where}, {key}")
    if not (order := max((condition.order for condition in conditions), default=0)):
        return Position(tuple(conditions), 0, None)
    has_line = any(isinstance(value, Mapping) and value.get("order") for value in entries.values())
    return _timed(model, number, conditions, order, has_line)


def _values(model: Model, number: int, key: str, value: Any, where: str) -> Iterator[Condition]:
    name = key.rstrip("'′")
    order, topology = len(key) - len(name), topology_of(model)
    if order > MOST_ORDER:
        fail(where, f"derivatives go up to the order {MOST_ORDER}. Use fewer, at more positions.")
    base = None
    for suffix, start in ((".change", 0), (".step", number - 1)):
        if name.endswith(suffix):
            name, base = name.removesuffix(suffix), start
            if order or not number:
                fail(where, f"this is counted from an earlier position, and has no derivative. Remove '{suffix}' here.")

    stem, axis = (name[:-2], name[-2:]) if name[-2:] in (".x", ".y") else (name, "")
    try:
        if "-" in stem and stem not in topology.points and not topology.has_variable(stem):
            tail, head = split_pair(stem, topology.points, "")
            sums = [[(a, -1.0), (b, 1.0)] for a, b in zip(*(quantities(model, p + axis) for p in (tail, head)))]
        else:
            sums = [[(quantity, 1.0)] for quantity in quantities(model, name)]
    except InputError as error:
        fail(where, str(error))
    for parts, item in zip(sums, read_pair(value, where, "[x, y]") if len(sums) == 2 else [value]):
        terms = [Term(number, order, quantity, weight) for quantity, weight in parts]
        terms += [Term(base, 0, quantity, -weight) for quantity, weight in parts if base is not None]
        unit = DEGREE if parts[0][0].is_angle and not order else 1 / math.factorial(order)
        yield Condition(
            key, number, order, tuple(terms), read_number(item, where, numbers_of(model).sizes.parameters), unit
        )


def _tangent(model: Model, number: int, key: str, value: Any, where: str) -> Iterator[Condition]:
    """The line through two points of a link touches a curve, and rolls on it up to some order."""
    row, topology = Table(value, where, ("curve", "x", "order", "rates")), topology_of(model)
    start, end = split_pair(key, topology.points, where)
    if not (links := [link for link in topology.links_at(start, end) if link != topology.ground]):
        row.fail(f"{listed((start, end))} are not on one moving link, so they give no line. Choose others.")
    if type(order := value.get("order", 0)) is not int or not 0 <= order <= MOST_ORDER:
        row.fail(f"the order is {order!r}. Give a whole number from 0 to {MOST_ORDER}.")
    x, rates, count = float(row.number("x").evaluate({})), _list(row, "rates", [1.0]), max(order + 1, 2)
    if not rates[0]:
        row.fail("a line that does not turn has no envelope. Give it a first rate.")
    if isinstance(row["curve"], list):
        if len(derivatives := _list(row, "curve", [])) < count:
            row.fail(f"the curve needs its height and {count - 1} of its derivatives. Add them.")
    elif isinstance(row["curve"], str):
        derivatives = derivatives_at(row["curve"], x, count, where)
    else:
        row.fail(f'{row["curve"]!r} is no curve. Give an expression in x, such as "x**2".')
    angle, offset = tangent_motion(x, np.array(derivatives), np.array(rates), order + 1)
    normal = rotor(angle)

    def along(point: str, order: int, vector: complex) -> list[Term]:
        return [Term(number, order, *pair) for pair in zip(quantities(model, point), (vector.real, vector.imag))]

    def condition(order: int, terms: list[Term], value: float) -> Condition:
        return Condition(key, number, order, tuple(terms), _constant(value), 1.0)

    turning = Quantity(key, topology.variable(f"{links[0]}.angle"))
    yield from (condition(n, [Term(number, n, turning, 1.0)], angle[n]) for n in range(1, order + 1))
    yield condition(0, along(end, 0, normal[0]), offset[0])
    for n in range(order + 1):
        yield condition(n, [term for k in range(n + 1) for term in along(start, n - k, normal[k])], offset[n])


def _list(row: Table, key: str, default: list[float]) -> Any:
    if not isinstance(values := row.entries.get(key, default), list) or not values:
        row.fail(f"'{key}' is a list of numbers. Write it as {key} = [1, 0].")
    return [float(read_number(value, row.at(key), ()).evaluate({})) for value in values]


def _timed(model: Model, number: int, conditions: list[Condition], order: int, has_line: bool) -> Position:
    """Derivatives are by the first input, unless a tangent line or a given rate of an input says otherwise."""
    inputs, where = topology_of(model).inputs, f"[[positions]] {number + 1}"
    if not inputs:
        fail(where, "a structure does not move, so it has no derivatives. Remove them.")

    def given(variable: Input, order: int) -> Condition | None:
        return next((condition for condition in conditions if condition.sets(variable, order)), None)

    def assume(variable: Input, order: int, value: float) -> None:
        if not given(variable, order):
            term = Term(number, order, Quantity(variable.name, variable), 1.0)
            conditions.append(Condition(variable.name + "'" * order, number, order, (term,), _constant(value), 1.0))

    if not has_line and not any(given(drive, 1) for drive in inputs):
        assume(inputs[0], 1, 1.0)
    rates = [c for c in conditions if c.order == 1 and c.variable and c.value.evaluate(dimensions_of(model).parameters)]
    if not has_line:
        rates.sort(key=lambda condition: not any(condition.sets(drive, 1) for drive in inputs))
    if not rates or not (clock := rates[0].variable):
        fail(where, "the input is at rest, and nothing sets the pace. Give another link's rate, as in \"rocker'\" = 1.")
    is_driven = any(rates[0].sets(drive, 1) for drive in inputs)
    if len(inputs) > 1 and any(given(drive, n) for drive in inputs for n in range(2, order + 1)):
        fail(where, "several inputs must each move at a steady rate. Remove their higher derivatives.")
    for n in range(1, order + 1):
        for variable in (clock, *inputs[not is_driven :]):
            assume(variable, n, 0.0)
    return Position(tuple(conditions), order, clock)


def _constant(value: float) -> Expression:
    return Expression(float(value), repr(float(value)), "")
