"""Names, and numbers with their units, as messages and summaries give them."""

from collections.abc import Collection, Iterable
from typing import Protocol

from mechgraph.arithmetic import DEGREE
from mechgraph.errors import listed


def figure(value: float, is_angle: bool = False, digits: int = 6) -> str:
    """An angle in degrees, or a length, from its value in radians or in the model's units."""
    return f"{round(value / DEGREE, 9) + 0.0:.{digits}g}°" if is_angle else f"{value + 0.0:.{digits}g}"


class Measured(Protocol):
    """An input, or any other quantity."""

    @property
    def name(self) -> str: ...

    @property
    def is_angle(self) -> bool: ...


def length(value: float, units: str | None, digits: int = 6) -> str:
    return f"{value:.{digits}g} {units or ''}".strip()


def setting(inputs: Iterable[Measured], values: Iterable[float]) -> str:
    """Such as 'crank = 140° and ram = 2.5'."""
    return listed(f"{drive.name} = {figure(value, drive.is_angle)}" for drive, value in zip(inputs, values))


def unused(wanted: str, *taken: Collection[str], space: str = " ") -> str:
    """That name, with a number after it if it is taken."""
    name, count = wanted, 1
    while any(name in names for names in taken):
        count += 1
        name = f"{wanted}{space}{count}"
    return name
