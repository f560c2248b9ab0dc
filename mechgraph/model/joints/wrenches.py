"""The forces and moments at the joints, as they are added up."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from mechgraph.arithmetic import Array, Number
from mechgraph.model.links import Linkage

ByJoint = dict[tuple[str, str], Array]
"""By joint and link."""


class Wrenches:
    """In SI units, with vectors as complex numbers."""

    def __init__(
        self, linkage: Linkage, points: Mapping[str, Array], angles: Mapping[str, Array], metres: float, slope: Number
    ) -> None:
        self.linkage, self.points, self.angles, self.metres = linkage, points, angles, metres
        self._slope, self._zero = slope, 0 * next(iter(points.values()))
        self.forces: ByJoint = defaultdict(lambda: self._zero)
        self.moments: ByJoint = defaultdict(lambda: self._zero.real)
        self.teeth: dict[str, Array] = {}
        self.lines: dict[str, Array] = {}
        """The force that each line passes from its start to its end."""
        self.notes: list[str] = []

    def add_force(self, joint: str, on: str | None, by: str | None, force: Array) -> None:
        add_pair(self.forces, joint, on, by, force)

    def add_moment(self, joint: str, on: str | None, by: str | None, moment: Array) -> None:
        add_pair(self.moments, joint, on, by, moment)

    def separation(self, tangential: Array) -> Array:
        """The force with which teeth push each other apart."""
        return self._slope * abs(tangential)

    def take_as_torques(self) -> None:
        """For a mesh whose forces have no known place."""
        self.notes = ["A belt, or a wheel with no axle of its own, is taken as pure torques. Its bearings carry more."]


def add_pair(table: dict[tuple[str, str], Any], joint: str, on: str | None, by: str | None, value: Any) -> None:
    """A force or a moment on one link, and the opposite on the other."""
    for link, sign in ((on, 1), (by, -1)):
        if link:
            table[joint, link] = table[joint, link] + value * sign
