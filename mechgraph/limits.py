"""How large a request may be. Each limit lies well above real use, and is checked before any work is done."""

from operator import index
from typing import Any

from mechgraph.errors import InputError

MOST_BYTES = 20_000_000
MOST_MODEL_CHARACTERS = 1_000_000
MOST_TABLE_ROWS = 200_000
MOST_LINKS = 500
MOST_POINTS = 5_000
MOST_CURVE_POINTS = 5_000
MOST_ENTRIES = 10_000
"""Of parameters, or of lengths."""
LONGEST_NAME = 200
MOST_STEPS = 10_000_000
MOST_PRINTED_STEPS = 1_000_000
MOST_ORDER = 100
MOST_NUMBERS = 400_000_000
"""In one result, which is then over 3 GB."""
MOST_TRIES = 100_000
"""Starts, roots or samples of a search."""


def at_most(count: int, limit: int, things: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"there are {count:,} {things}, and the limit is {limit:,}. {remedy}")


def require_small(links: int, points: int) -> None:
    at_most(links, MOST_LINKS, "links", "Take the mechanism in parts.")
    at_most(points, MOST_POINTS, "points", "Take the mechanism in parts.")


def whole_number(value: Any, name: str, most: int = MOST_TRIES) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not 1 <= index(value) <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number, from 1 to the limit of {most:,}.")
    return index(value)
