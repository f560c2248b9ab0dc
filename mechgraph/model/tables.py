"""Typed reading of a parsed file's tables. Every complaint says where it arose."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NoReturn

from mechgraph.errors import InputError, listed, unknown
from mechgraph.limits import LONGEST_NAME, MOST_ENTRIES, MOST_LINKS, at_most
from mechgraph.model.expression import Expression, parse

_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LIMITS = ("min", "max", "limits", "limit", "minimum", "maximum", "low", "high", "lower", "upper")


def fail(where: str, message: str) -> NoReturn:
    raise InputError(f"{where}: {message}" if where else message)


def read_number(value: Any, where: str, parameters: Collection[str]) -> Expression:
    if isinstance(value, str):
        expression = parse(value, where)
        for name in sorted(name for name in expression.names if name not in parameters and name != "pi"):
            fail(where, unknown("parameter", name, parameters))
        return expression
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        fail(where, f"{value!r} is not a number. Give a number, or an expression in quotes.")
    if abs(value) > 1e300 or math.isnan(value):
        fail(where, "the number is not finite. Give a finite one.")
    return Expression(float(value), repr(value), where)


def read_text(value: Any, where: str) -> str:
    if not isinstance(value, str):
        fail(where, f"{value!r} is not text. Write it in quotes.")
    if _CONTROL.search(value):
        fail(where, f"{value!r} holds a control character, which no picture or table can. Remove it.")
    return value


def read_name(value: Any, where: str, kind: str, known: Collection[str] | None = None) -> str:
    if not isinstance(value, str) or not value.strip():
        fail(where, f"{value!r} is not the name of a {kind}. Write the name in quotes.")
    if len(read_text(value, where)) > LONGEST_NAME:
        fail(where, f"a name has {len(value):,} characters, and the limit is {LONGEST_NAME}. Shorten it.")
    if known is not None and value not in known:
        fail(where, unknown(kind, value, known))
    return value


def read_pair(value: Any, where: str, example: str) -> tuple[Any, Any]:
    if not isinstance(value, list) or len(value) != 2:
        fail(where, f"expected two values but found {value!r}. Write it as {example}.")
    return value[0], value[1]


def read_vector(
    value: Any, where: str, count: int, parameters: Collection[str], stem: str = ""
) -> tuple[Expression, ...]:
    """Two coordinates, or three."""
    if not isinstance(value, list) or len(value) != count:
        example = ", ".join(stem + axis for axis in "xyz"[:count])
        fail(where, f"expected {'two' if count == 2 else 'three'} values but found {value!r}. Write it as [{example}].")
    return tuple(read_number(part, where, parameters) for part in value)


def split_pair(key: str, points: Collection[str], where: str) -> tuple[str, str]:
    """The two points in a key such as A-B. A point's own name may hold a hyphen, so each one is tried."""
    splits = [
        (key[:k].strip(), key[k + 1 :].strip()) for k, letter in enumerate(key[: 2 * LONGEST_NAME]) if letter == "-"
    ]
    if not splits:
        fail(where, "this is named by its two points. Write it as A-B.")
    first, second = max(splits, key=lambda pair: sum(name in points for name in pair))
    return read_name(first, where, "point", points), read_name(second, where, "point", points)


class Table:
    """One table, which refuses keys that it does not know."""

    def __init__(self, entries: Any, where: str, keys: Collection[str], parameters: Collection[str] = ()) -> None:
        if not isinstance(entries, Mapping):
            fail(where, f"expected a table but found {entries!r}. Its keys are {listed(keys)}.")
        for key in entries:
            if key in _LIMITS and key not in keys and "range" in keys:
                fail(where, f"unknown key '{key}'. Give both ends as range = [low, high].")
            if key not in keys:
                fail(where, unknown("key", key, keys))
        self.entries, self.where, self.parameters = entries, where, parameters

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __getitem__(self, key: str) -> Any:
        if key not in self.entries:
            self.fail(f"the key '{key}' is missing. Add it.")
        return self.entries[key]

    def fail(self, message: str) -> NoReturn:
        fail(self.where, message)

    def values(self) -> dict[str, Any]:
        """The parameters, worked out. They must be in an order in which each comes after those that it uses."""
        values: dict[str, Any] = {}
        for name, expression in self.parameters.items() if isinstance(self.parameters, Mapping) else ():
            values[name] = expression.evaluate(values)
        return values

    def at(self, key: str) -> str:
        return f"{self.where}, {key}" if self.where else key

    def one_of(self, *keys: str) -> str:
        given = [key for key in keys if key in self]
        if len(given) != 1:
            self.fail(f"found {listed(given)} of the keys {listed(keys)}. Give exactly one.")
        return given[0]

    def name(self, key: str, kind: str, known: Collection[str] | None = None, default: str | None = None) -> str:
        if default is not None and key not in self:
            return default
        return read_name(self[key], self.at(key), kind, known)

    def two_names(self, key: str, kind: str, known: Collection[str]) -> tuple[str, str]:
        first, second = (read_name(name, self.at(key), kind, known) for name in self._pair(key, '["a", "b"]'))
        if first == second:
            fail(self.at(key), f"'{first}' is named twice. Name two different {kind}s.")
        return first, second

    def number(self, key: str) -> Expression:
        return read_number(self[key], self.at(key), self.parameters)

    def optional_number(self, key: str) -> Expression | None:
        return self.number(key) if key in self else None

    def numbers(self, *keys: str) -> dict[str, Expression]:
        """Those of the keys that are given."""
        return {key: self.number(key) for key in keys if key in self}

    def two_numbers(self, key: str, example: str = "[20, 40]") -> tuple[Expression, Expression]:
        first, second = (read_number(value, self.at(key), self.parameters) for value in self._pair(key, example))
        return first, second

    def mapping(self, key: str) -> Mapping[str, Any]:
        entries = self.entries.get(key, {})
        if not isinstance(entries, Mapping):
            fail(key, f"expected one table of named entries. Write it as [{key}], in single brackets.")
        at_most(len(entries), MOST_ENTRIES, f"entries under [{key}]", "Take the mechanism in parts.")
        return entries

    def rows(self, key: str, keys: Collection[str]) -> Iterator["Table"]:
        rows = self.entries.get(key, [])
        if not isinstance(rows, list):
            fail(key, f"expected a list of tables. Write each as [[{key}]], in double brackets.")
        at_most(len(rows), MOST_LINKS, f"entries under [[{key}]]", "Take the mechanism in parts.")
        for number, row in enumerate(rows, 1):
            yield Table(row, f"[[{key}]] {number}", keys, self.parameters)

    def _pair(self, key: str, example: str) -> tuple[Any, Any]:
        return read_pair(self[key], self.at(key), example)
