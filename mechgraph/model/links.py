"""Links, and the pins that they make by naming the same point."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Link(NamedTuple):
    name: str
    points: tuple[str, ...]


@dataclass(frozen=True)
class Linkage:
    links: tuple[Link, ...]
    ground: str

    @property
    def link_names(self) -> list[str]:
        return [link.name for link in self.links]

    @cached_property
    def points(self) -> tuple[str, ...]:
        return tuple(self._holders)

    def points_of(self, link: str) -> tuple[str, ...]:
        return next(candidate.points for candidate in self.links if candidate.name == link)

    def links_at(self, *points: str) -> list[str]:
        """The links that hold all of these points."""
        holders = [self._holders.get(point, []) for point in points] or [self.link_names]
        return [link for link in holders[0] if all(link in own for own in holders[1:])]

    def shared_point(self, link: str, other: str) -> str | None:
        return next((point for point in self.points_of(link) if point in self.points_of(other)), None)

    @cached_property
    def _holders(self) -> dict[str, list[str]]:
        holders: dict[str, list[str]] = {}
        for link in self.links:
            for point in dict.fromkeys(link.points):
                holders.setdefault(point, []).append(link.name)
        return holders
