"""A tree of frames, and the closures that tie its branches together. It holds no names and no numbers.

Every constant is a vector, known here by its row in a table. Frame 0 is the ground's, and step k makes frame k + 1.
With all coordinates at zero, every frame has the world's axes.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

NONE = -1
"""In place of a row: the zero vector. In place of a coordinate: there is none."""


class Move(IntEnum):
    FIXED = 0
    TURN = 1
    """About an axis, by one angle."""
    SLIDE = 2
    """Along an axis, by one travel."""
    SHIFT = 3
    """Along the world's three axes."""
    BALL = 4
    """To any rotation. Its six coordinates are the changes in the first two columns, so it has no gimbal lock."""

    @property
    def width(self) -> int:
        return (0, 1, 1, 3, 6)[self]


class Place(NamedTuple):
    frame: int
    row: int = NONE
    """Of its offset from the frame's origin."""


class Step(NamedTuple):
    move: Move
    start: Place
    axis: int = NONE
    coordinate: int = NONE
    """The first of its own."""

    @property
    def coordinates(self) -> range:
        return range(self.coordinate, self.coordinate + self.move.width)


class Tie(IntEnum):
    MEET = 0
    """Two places coincide."""
    ROD = 1
    """They are a constant distance apart."""
    SPAN = 2
    """Their distance is a travel."""
    HEIGHT = 3
    """Their distance along an axis of the world is a travel."""
    WELD = 4
    """The second frame has the rotation of the first, after a constant one."""
    TWIST = 5
    """The second frame has not turned about an axis, but only swung."""
    RIGID = 6
    """The columns of the second frame are orthonormal."""

    @property
    def rows(self) -> int:
        return (3, 1, 1, 1, 3, 1, 3)[self]

    @property
    def constants(self) -> int:
        """The rows of the table that it reads."""
        return (0, 1, 0, 1, 3, 1, 0)[self]


class Closure(NamedTuple):
    tie: Tie
    first: Place
    second: Place
    row: int = NONE
    """The first of its constants."""
    coordinate: int = NONE


@dataclass(frozen=True)
class Chain:
    steps: tuple[Step, ...]
    closures: tuple[Closure, ...]

    def placing(self, place: Place) -> frozenset[int]:
        """The coordinates that move a place."""
        origin, rotation = self._needs[place.frame]
        return origin if place.row == NONE else origin | rotation

    def turning(self, frame: int) -> frozenset[int]:
        return self._needs[frame][1]

    def needs(self, closure: Closure) -> frozenset[int]:
        if closure.tie >= Tie.WELD:
            return self.turning(closure.first.frame) | self.turning(closure.second.frame)
        return self.placing(closure.first) | self.placing(closure.second) | {closure.coordinate} - {NONE}

    @cached_property
    def _needs(self) -> list[tuple[frozenset[int], frozenset[int]]]:
        """Of each frame's origin, and of its rotation."""
        needs = [(frozenset[int](), frozenset[int]())]
        for step in self.steps:
            (origin, rotation), own = needs[step.start.frame], frozenset(step.coordinates)
            origin = origin | rotation if step.start.row != NONE or step.move is Move.SLIDE else origin
            if step.move in (Move.SLIDE, Move.SHIFT):
                needs.append((origin | own, rotation))
            else:
                needs.append((origin, own if step.move is Move.BALL else rotation | own))
        return needs

    def part(self, closures: Iterable[int]) -> tuple["Chain", list[int], list[int]]:
        """Some closures with the steps that lead to them, numbered afresh; and the rows and coordinates they stand for.

        Like parts of a mechanism, such as the legs of a robot, then give equal chains.
        """
        frames, steps, rows, coordinates = {0: 0}, list[Step](), list[int](), list[int]()

        def numbered(taken: list[int], first: int, count: int) -> int:
            if first == NONE or not count:
                return NONE
            taken += [k for k in range(first, first + count) if k not in taken]
            return taken.index(first)

        def place(old: Place) -> Place:
            if old.frame not in frames:
                move, start, axis, coordinate = self.steps[old.frame - 1]
                steps.append(
                    Step(move, place(start), numbered(rows, axis, 1), numbered(coordinates, coordinate, move.width))
                )
                frames[old.frame] = len(steps)
            return Place(frames[old.frame], numbered(rows, old.row, 1))

        kept = [
            Closure(tie, place(first), place(second), numbered(rows, row, tie.constants), numbered(coordinates, own, 1))
            for tie, first, second, row, own in (self.closures[k] for k in closures)
        ]
        return Chain(tuple(steps), tuple(kept)), rows, coordinates
