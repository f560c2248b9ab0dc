"""The ranges in MJCF: of a joint or a tendon, and of an actuator's force."""

from xml.etree.ElementTree import Element

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.model.foreign.markup import all_numbers, fail, keyword
from mechgraph.model.foreign.robots.robot import Ends


def range_of(element: Element, prefix: str) -> Ends | None:
    """A range that is given counts unless it is switched off."""
    limited = keyword(element, f"{prefix}limited", "auto", "true", "false")
    ends = all_numbers(element, f"{prefix}range", "0 0")
    if len(ends) != 2:
        fail(element, f"its {prefix}range needs two numbers. Give the lower and the upper end.")
    if limited == "true" and not prefix and ends[0] >= ends[1] and element.get("type") not in ("free", "ball"):
        fail(element, "it is limited, but its range is empty. Give the lower end, and then the upper.")
    return (float(ends[0]), float(ends[1])) if limited != "false" and ends[0] < ends[1] else None


def force_of(actuator: Element) -> Array | None:
    """The least and the most that it gives, if they are known."""
    force, control = range_of(actuator, "force"), range_of(actuator, "ctrl")
    is_motor = actuator.get("shorthand", "motor") == "motor" and actuator.get("biastype", "none") == "none"
    is_plain = actuator.get("gaintype", "fixed") == "fixed" and actuator.get("dyntype", "none") == "none"
    if control and is_motor and is_plain and np.isfinite(control).all():
        given = np.sort(all_numbers(actuator, "gainprm", "1")[0] * np.array(control))
        return np.clip(given, *force) if force else given
    return np.array(force) if force and np.isfinite(force).all() else None
