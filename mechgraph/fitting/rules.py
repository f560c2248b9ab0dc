"""What a fitted design must keep to."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, TURN, Array, Number
from mechgraph.errors import InputError
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.reading import plane_points, real_number


class Rules(NamedTuple):
    full_rotation: bool
    transmission: float
    link_ratio: float
    longest: float
    bounds: dict[str, tuple[float, float]]
    regions: dict[str, tuple[complex, complex]]
    """For a pivot, the lower left and the upper right corner."""

    def broken_by(self, design: Design, longest: float, size: float) -> list[str]:
        """What is wrong with a checked design, in words."""
        assert design.poses is not None
        faults = ["The input does not turn fully."] * (self.full_rotation and not design.turns_fully)
        if design.transmission_angle < self.transmission:
            faults.append(f"The transmission angle falls to {design.transmission_angle / DEGREE:.4g}°.")
        faults += [f"The link ratio is {design.link_ratio:.4g}."] * (design.link_ratio > self.link_ratio)
        faults += [f"A link is {longest:.4g} long."] * (longest > self.longest)
        for name, corners in self.regions.items():
            if max(outside(complex(*design.poses.points[name][0]), *corners)) > DISTINCT * size:
                faults.append(f"{name} lies outside its region.")
        return faults


def outside(point: Number, low: Number, high: Number) -> list[Array]:
    """How far a point lies beyond each side of a box."""
    below, above = low - point, point - high
    return [below.real, below.imag, above.real, above.imag]


def read_rules(
    full_rotation: bool, transmission: Any, link_ratio: Any, longest: Any, bounds: Any, regions: Any
) -> Rules:
    transmission = real_number(transmission, "transmission")
    if not 0 <= transmission < TURN / 4:
        raise InputError(f"the least transmission angle is {transmission / DEGREE:g}°. Give one from 0° to under 90°.")
    most = [np.inf if v is None else real_number(v, n) for n, v in (("link_ratio", link_ratio), ("longest", longest))]
    if most[0] <= 1 or most[1] <= 0:
        raise InputError("no mechanism has such links. Give a link ratio over 1, and a longest link over 0.")
    boxes = {name: plane_points(corners, f"the region of {name}", 2) for name, corners in _named(regions, "regions")}
    corners = {
        name: (complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())) for name, z in boxes.items()
    }
    ranges = {name: _range(name, ends) for name, ends in _named(bounds, "bounds")}
    return Rules(bool(full_rotation), transmission, most[0], most[1], ranges, corners)


def _named(values: Any, what: str) -> list[tuple[str, Any]]:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"{what} are given by name, in a dictionary.")
    return list((values or {}).items())


def _range(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = (side * np.inf if end is None else float(end) for side, end in zip((-1, 1), ends, strict=True))
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high:
        raise InputError(f"the bounds of {name} are {ends!r}. Give the lower and then the upper.")
    return low, high
