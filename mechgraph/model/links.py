"""Links, and the pins that they make by naming the same point."""

from dataclasses import dataclass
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

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(point for link in self.links for point in link.points))

    def points_of(self, link: str) -> tuple[str, ...]:
        return next(candidate.points for candidate in self.links if candidate.name == link)

    def links_at(self, *points: str) -> list[str]:
        """The links that hold all of these points."""
        return [link.name for link in self.links if set(points) <= set(link.points)]

    def shared_point(self, link: str, other: str) -> str | None:
        return next((point for point in self.points_of(link) if point in self.points_of(other)), None)
