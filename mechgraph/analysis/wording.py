"""Numbers with their units, as messages and summaries give them."""

from collections.abc import Iterable

from mechgraph.errors import listed
from mechgraph.model.arithmetic import DEGREE
from mechgraph.model.elements import Input


def figure(value: float, is_angle: bool = False, digits: int = 6) -> str:
    """An angle in degrees, or a length, from its value in radians or in the model's units."""
    return f"{round(value / DEGREE, 9) + 0.0:.{digits}g}°" if is_angle else f"{value + 0.0:.{digits}g}"


def setting(inputs: Iterable[Input], values: Iterable[float]) -> str:
    """Such as 'crank = 140° and ram = 2.5'."""
    return listed(f"{drive.name} = {figure(value, drive.is_angle)}" for drive, value in zip(inputs, values))
