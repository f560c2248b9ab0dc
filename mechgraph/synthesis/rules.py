"""What a design must keep to: the user's own rules, and where there are none, what any machine needs."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, TURN
from mechgraph.errors import InputError
from mechgraph.synthesis.reading import real_number
from mechgraph.synthesis.regions import Regions, read_regions

JAMS = 10 * DEGREE
"""Under this transmission angle, the friction in ordinary pins stops a linkage."""
LOPSIDED = 50.0
"""Of the longest distance between two pins of one link to the shortest. Beyond it, two pins are as good as one."""


class Rules(NamedTuple):
    full_rotation: bool = False
    transmission: float | None = None
    """It takes the place of `JAMS`."""
    link_ratio: float | None = None
    """It takes the place of `LOPSIDED`."""
    longest: float = np.inf
    bounds: Mapping[str, tuple[float, float]] = {}
    regions: Regions = Regions()
    build: tuple[float, float] | None = None
    """The width of the links and the diameter of the pins, if they must stack in layers without a clash."""

    def broken_by(self, turns_fully: bool, transmission: float, link_ratio: float, longest: float) -> Iterator[str]:
        """The user's own rules that a design with these figures breaks, in words."""
        if self.full_rotation and not turns_fully:
            yield "The input does not turn fully."
        if self.transmission is not None and transmission < self.transmission:
            yield f"The transmission angle falls to {transmission / DEGREE:.4g}°."
        if self.link_ratio is not None and link_ratio > self.link_ratio:
            yield f"The link ratio is {link_ratio:.4g}."
        if longest > self.longest:
            yield f"A link is {longest:.4g} long."


def rules_for(regions: Any, keep_out: Any) -> Rules:
    """Those of an exact synthesis."""
    return Rules(regions=read_regions(regions, keep_out))


def read_rules(full_rotation: bool, transmission: Any, link_ratio: Any, longest: Any, bounds: Any) -> Rules:
    if transmission is not None and not 0 <= (transmission := real_number(transmission, "transmission")) < TURN / 4:
        raise InputError(f"the least transmission angle is {transmission / DEGREE:g}°. Give one from 0° to under 90°.")
    link_ratio = None if link_ratio is None else real_number(link_ratio, "link_ratio")
    longest = np.inf if longest is None else real_number(longest, "longest")
    if (link_ratio is not None and link_ratio <= 1) or longest <= 0:
        raise InputError("no mechanism has such links. Give a link ratio over 1, and a longest link over 0.")
    if bounds is not None and not isinstance(bounds, Mapping):
        raise InputError("bounds are given by name, in a dictionary.")
    ranges = {name: _range(name, ends) for name, ends in (bounds or {}).items()}
    return Rules(bool(full_rotation), transmission, link_ratio, longest, ranges)


def _range(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = (side * np.inf if end is None else float(end) for side, end in zip((-1, 1), ends, strict=True))
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high:
        raise InputError(f"the bounds of {name} are {ends!r}. Give the lower and then the upper.")
    return low, high
