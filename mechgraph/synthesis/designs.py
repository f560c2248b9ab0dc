"""What a synthesis gives: designs, each checked, best first."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mechgraph.arithmetic import Array
from mechgraph.homotopy import Count
from mechgraph.progress import report_share, stage
from mechgraph.showing import Shown
from mechgraph.synthesis.candidates import Candidate, Design, rank
from mechgraph.synthesis.review import review


@dataclass(frozen=True, eq=False, repr=False)
class Designs(Shown):
    """Iterate or index for each `Design`, best first. They are checked when the first is asked for."""

    _choices: Sequence[Sequence[Candidate | Design]]
    """For each design, the ways to drive it. The best is kept."""
    method: str
    complete: bool
    """Whether these are all the designs. If not, `notes` says why."""
    notes: tuple[str, ...] = ()
    roots: Count | None = None
    """What became of a homotopy's paths."""
    _most: int | None = None
    _rank: Callable[[Design], Any] = field(default=rank)
    _guides: tuple[Array, ...] = ()
    """Points of the task's own curves, as complex numbers, to draw the designs over."""
    interrupted: bool = False
    _is_front: bool = False

    @cached_property
    def _ranked(self) -> list[Design]:
        designs = []
        with stage("checking"):
            for number, ways in enumerate(self._choices):
                report_share(number, len(self._choices), "designs")
                designs.append(min((way if isinstance(way, Design) else review(way) for way in ways), key=self._rank))
        return sorted(designs, key=self._rank)[: self._most]

    def __len__(self) -> int:
        return len(self._choices[: self._most])

    def __getitem__(self, number: Any) -> Any:
        return self._ranked[number]

    def __iter__(self) -> Iterator[Design]:
        return iter(self._ranked)

    def __repr__(self) -> str:
        return f"<Designs: {len(self)} by {self.method}{', complete' if self.complete else ''}>"


def already_ranked(
    ranked: list[Design],
    method: str,
    notes: tuple[str, ...],
    guides: tuple[Array, ...],
    interrupted: bool,
    is_front: bool,
) -> Designs:
    choices = [[design] for design in ranked]
    return Designs(
        choices, method, False, notes, _rank=ranked.index, _guides=guides, interrupted=interrupted, _is_front=is_front
    )


def guides_of(designs: Designs) -> tuple[Array, ...]:
    return designs._guides


def is_front(designs: Designs) -> bool:
    """Whether they are those that no other beats in both error and material."""
    return designs._is_front


def shortfall(paths: Count) -> list[str]:
    """What a homotopy's roots leave out."""
    ends = {
        "were lost, and each may hide a design": paths.lost,
        "end on a multiple or ill-conditioned root or a curve of roots, and may hide designs": paths.singular,
        "go to infinity, where a link would be a slider or have no length": paths.infinite,
    }
    return [f"Of {paths.expected:,} paths, {count:,} {what}." for what, count in ends.items() if count]
