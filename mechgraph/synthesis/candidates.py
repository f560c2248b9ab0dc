"""One design, before and after it is checked, and how designs are ranked."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, NamedTuple

from mechgraph.analysis.motion import Motion
from mechgraph.arithmetic import Array, Number
from mechgraph.model.model import Model, dimensions_of, topology_of
from mechgraph.numerics.tolerances import TINY
from mechgraph.synthesis.rules import Rules
from mechgraph.synthesis.task import Task

SEVERITY = (
    "crossing",
    "proportion",
    "jam",
    "clash",
    "detour",
    "rule",
    "order",
    "change-point",
    "branch",
    "circuit",
    "error",
    "assembly",
)
"""The defects, mildest first."""
LEAST_ANGLE = 1e-3
"""Added to a transmission angle, so that designs which jam are still ranked by their proportions."""


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A mechanism that meets a task, and what the analysis found when it was driven through the positions."""

    model: Model
    """It starts in the first position."""
    task: Task | None
    """The task that it solves, with its own dimensions as the starting point. A fitted design has none."""
    values: dict[str, float]
    """The numbers that were solved for or chosen, in a file's units."""
    link_ratio: float
    """The longest link over the shortest."""
    reasons: dict[str, str]
    """Each defect, with what is wrong."""
    errors: Annotated[Array, "positions"] | None = None
    """(positions,): the largest miss at each. Lengths are shares of the task's size, and angles are in radians."""
    turns_fully: bool = False
    transmission_angle: float = 0.0
    """The worst on the way from the first position to the last, in radians."""
    poses: Motion | None = None
    """One for each position. None only if the model does not assemble."""
    motion: Motion | None = None
    """From the first position to the last. None where they are not on one circuit."""
    deviation: Annotated[Array, "n 2"] | None = None
    """(n, 2), where the task is a whole curve: x, and the error there."""
    notes: tuple[str, ...] = ()
    error: float | None = None
    """Of a fitted design: the sum of its squared misses, and any loss."""
    _bulk: float = 0.0
    """The longest link over the task's size, if it has one."""
    miss: float | None = None
    """Its largest distance from the goal, in the model's units; or in radians, if the goal is an angle alone."""
    angle_miss: float | None = None
    """The largest miss of an angle that the goal gives, in radians."""

    @property
    def material(self) -> float:
        """The sum of the distances between every two points of each moving link."""
        return material_of(self.model)

    @property
    def defects(self) -> tuple[str, ...]:
        return tuple(self.reasons)

    @property
    def structural_error(self) -> float | None:
        """The largest error between the positions, where the task is a whole curve."""
        return None if self.deviation is None else float(abs(self.deviation[:, 1]).max())

    def __repr__(self) -> str:
        return f"<Design {self.model.name!r}: {', '.join(self.defects) or 'sound'}>"


class Candidate(NamedTuple):
    """A design before it is checked."""

    task: Task
    model: Model
    moves: Array | Mapping[str, Array]
    """From the first position: (coordinates, positions) in the model's units, or just each link's turning."""
    values: Mapping[str, float] = {}
    inspect: Callable[[Design], Design] | None = None
    """Any check that the kind of task adds."""
    rules: Rules = Rules()


Finish = Callable[[Candidate], Sequence[Candidate]]
"""Completes a solution, and gives the ways to drive it."""


def held_to(rules: Rules) -> Finish:
    return lambda candidate: [candidate._replace(rules=rules)]


def material_of(model: Model) -> float:
    links, distance = [link for link in model.links if link != topology_of(model).ground], dimensions_of(model).distance
    return float(sum(distance(link, *pair) for link in links for pair in combinations(model.links[link], 2)))


def merit(transmission: Number, link_ratio: Number, turns_fully: Number, bulk: Number) -> Number:
    return transmission * (1 + turns_fully) / (link_ratio**0.5 * (1 + bulk / 5))


def severity(design: Design) -> int:
    """Of its worst defect. A sound design has 0."""
    return max((SEVERITY.index(defect) + 1 for defect in design.reasons), default=0)


def rank(design: Design) -> tuple[float, ...]:
    """By the worst defect, and then by merit. Rounding keeps equal designs in the order in which they were found."""
    score = merit(design.transmission_angle + LEAST_ANGLE, design.link_ratio, design.turns_fully, design._bulk)
    return severity(design), round(-math.log(score + TINY), 6)
