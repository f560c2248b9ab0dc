"""What a fit's searches share: the time that they have, what they give, and how designs are put in order."""

import math
import time
from typing import NamedTuple

from mechgraph.fitting.rounds import EXACT_COST
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.synthesis.candidates import Design, rank


class Clock:
    def __init__(self, seconds: float | None) -> None:
        self.seconds, self.is_set = math.inf if seconds is None else seconds, seconds is not None
        self._end = time.monotonic() + self.seconds

    def stop(self) -> None:
        self._end = -math.inf

    @property
    def left(self) -> float:
        return self._end - time.monotonic()


class Outcome(NamedTuple):
    designs: list[Design]
    notes: list[str]
    interrupted: bool


def by_error(scale: float, design: Design) -> tuple[float, ...]:
    """Sound designs come first. Errors that differ only by rounding leave the choice to the links and the merit."""
    assert design.error is not None
    worst, merit = rank(design)
    error = 0.0 if abs(design.error) < EXACT_COST * scale**2 else float(f"{design.error:.6g}")
    return worst, error, len(design.model.links), merit


def front_of(designs: list[Design]) -> list[Design]:
    """Those that no other beats in both error and material, from the least error to the least material."""
    front: list[Design] = []
    for design in sorted(designs, key=lambda design: (design.error, design.material)):
        if not front or design.material < front[-1].material:
            front.append(design)
    return front


def are_alike(first: Design, second: Design) -> bool:
    """Whether two searches have come to one design. Its cognates have the same error, but other links."""
    figures = [(own.error or 0.0, own.material, own.link_ratio) for own in (first, second)]
    is_near = (math.isclose(a, b, rel_tol=0.01, abs_tol=(NEGLIGIBLE * first.material) ** 2) for a, b in zip(*figures))
    return first.model.name == second.model.name and first.defects == second.defects and all(is_near)
