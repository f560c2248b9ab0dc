"""Arithmetic on named parameters: parsed into a tree, and never handed to Python."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mechgraph.arithmetic import DEGREE, Number, namespace
from mechgraph.errors import InputError, unknown

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|\S")
_MOST_TOKENS = 400  # also bounds the depth of recursion

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": operator.pow}

# Each takes the array module first. Angles are in degrees, as everywhere in a file.
_FUNCTIONS: dict[str, tuple[int, Callable[..., Number]]] = {
    "sqrt": (1, lambda xp, x: xp.sqrt(x)),
    "abs": (1, lambda xp, x: xp.abs(x)),
    "exp": (1, lambda xp, x: xp.exp(x)),
    "log": (1, lambda xp, x: xp.log(x)),
    "log10": (1, lambda xp, x: xp.log10(x)),
    "degrees": (1, lambda xp, x: x / DEGREE),
    "sin": (1, lambda xp, x: xp.sin(x * DEGREE)),
    "cos": (1, lambda xp, x: xp.cos(x * DEGREE)),
    "tan": (1, lambda xp, x: xp.tan(x * DEGREE)),
    "asin": (1, lambda xp, x: xp.arcsin(x) / DEGREE),
    "acos": (1, lambda xp, x: xp.arccos(x) / DEGREE),
    "atan": (1, lambda xp, x: xp.arctan(x) / DEGREE),
    "atan2": (2, lambda xp, y, x: xp.arctan2(y, x) / DEGREE),
    "hypot": (2, lambda xp, x, y: xp.hypot(x, y)),
    "min": (2, lambda xp, x, y: xp.minimum(x, y)),
    "max": (2, lambda xp, x, y: xp.maximum(x, y)),
}


class Expression(NamedTuple):
    """A number in a model. `tree` is a float, a name, or a tuple of an operation and its operands."""

    tree: Any
    text: str
    where: str

    @property
    def names(self) -> set[str]:
        return {node for node in _nodes(self.tree) if isinstance(node, str)}

    @property
    def corner(self) -> str | None:
        """The first function in it that has no derivative somewhere."""
        operations = (node[0] for node in _nodes(self.tree) if isinstance(node, tuple))
        return next((name for name in operations if name in ("abs", "min", "max")), None)

    def evaluate(self, parameters: Mapping[str, Number]) -> Number:
        """The value. An impossible operation gives NaN or infinity, as it does in JAX."""
        if isinstance(self.tree, tuple):
            with np.errstate(all="ignore"):
                return _evaluate(self.tree, parameters)
        return _evaluate(self.tree, parameters)


def parse(text: str, where: str) -> Expression:
    return Expression(_Parser(text, where).whole(), text, where)


def half_of_last_digit(value: float) -> float:
    """How far a number may be from what it was rounded from. Zeros at its end are not seen."""
    return 0.5 * 10.0 ** min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)


def _nodes(tree: Any) -> Iterator[Any]:
    yield tree
    for branch in tree[1:] if isinstance(tree, tuple) else ():
        yield from _nodes(branch)


def _evaluate(tree: Any, parameters: Mapping[str, Number]) -> Number:
    if isinstance(tree, float):
        return tree
    if isinstance(tree, str):
        return np.pi if tree == "pi" and tree not in parameters else parameters[tree]
    operands = [_evaluate(branch, parameters) for branch in tree[1:]]
    operands = [np.float64(x) if isinstance(x, float) else x for x in operands]  # NumPy's 1/0 does not raise
    if tree[0] in _OPERATORS:
        return _OPERATORS[tree[0]](*operands)
    return _FUNCTIONS[tree[0]][1](namespace(*operands), *operands)


class _Parser:
    """Recursive descent, with the usual precedence. Both ** and ^ are powers, and bind to the right."""

    def __init__(self, text: str, where: str) -> None:
        self.text, self.where = text, where
        self.tokens = ["**" if token == "^" else token for token in reversed(_TOKEN.findall(text))]

    def whole(self) -> Any:
        if len(self.tokens) > _MOST_TOKENS or self.text.count("(") > _MOST_TOKENS // 4:
            raise InputError(f"{self.where}: the expression is too long. Split it into several parameters.")
        tree = self.sum()
        if self.tokens:
            self.fail(f"'{self.tokens[-1]}' is out of place")
        return tree

    def sum(self) -> Any:
        tree = self.product()
        while symbol := self.take("+", "-"):
            tree = (symbol, tree, self.product())
        return tree

    def product(self) -> Any:
        tree = self.power()
        while symbol := self.take("*", "/"):
            tree = (symbol, tree, self.power())
        return tree

    def power(self) -> Any:
        if symbol := self.take("+", "-"):
            return (symbol, 0.0, self.power())
        base = self.atom()
        return ("**", base, self.power()) if self.take("**") else base

    def atom(self) -> Any:
        if self.take("("):
            return self.closed(self.sum())
        if not self.tokens:
            self.fail("it ends too soon")
        token = self.tokens.pop()
        if _NUMBER.fullmatch(token):
            return float(token)
        if not NAME.fullmatch(token):
            self.fail(f"'{token}' is out of place")
        return self.call(token) if self.take("(") else token

    def call(self, function: str) -> Any:
        if function not in _FUNCTIONS:
            raise InputError(f"{self.where}: {unknown('function', function, _FUNCTIONS)}")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        if len(arguments) != _FUNCTIONS[function][0]:
            self.fail(f"{function} takes {_FUNCTIONS[function][0]} argument(s)")
        if function in ("sin", "cos", "tan") and "pi" in _nodes(arguments[0]):
            raise InputError(f"{self.where}: {function} takes degrees, but '{self.text}' uses pi. Write 180 for pi.")
        return self.closed((function, *arguments))

    def closed(self, tree: Any) -> Any:
        if not self.take(")"):
            self.fail("a ')' is missing")
        return tree

    def take(self, *symbols: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in symbols else None

    def fail(self, cause: str) -> NoReturn:
        raise InputError(
            f"{self.where}: cannot read '{self.text}': {cause}. "
            "Use numbers, parameters, + - * / ** and functions such as sqrt."
        )
