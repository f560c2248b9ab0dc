"""The frames of a chain at given coordinates, and the gaps in its closures.

Only sums, products and one quotient are taken, so the numbers may be arrays, traced, complex, dual or series.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mechgraph.arithmetic import Number
from mechgraph.numerics.trig import cos_sin
from mechgraph.numerics.triples import IDENTITY, ZERO, Rotation, Triple, X, Y, about, cayley
from mechgraph.structure.space.chains import NONE, Chain, Closure, Move, Place, Tie

Rotor = Callable[[int], Iterable[Number]]
"""Gives the cosine and the sine of an angle, by its number."""


class Frames:
    """`table[row, k]` is a component of a constant vector. Each frame is worked out when it is first needed."""

    def __init__(self, chain: Chain, table: Any, q: Any, rotor: Rotor | None = None) -> None:
        self.chain, self._table, self._q = chain, table, q
        self._rotor = rotor or (lambda k: cos_sin(q[k]))
        self._rotations, self._places, self._constants = {0: IDENTITY}, {Place(0): ZERO}, {NONE: ZERO}

    def constant(self, row: int) -> Triple:
        if row not in self._constants:
            self._constants[row] = Triple(*(self._table[row, k] for k in range(3)))
        return self._constants[row]

    def rotation(self, frame: int) -> Rotation:
        if frame not in self._rotations:
            step = self.chain.steps[frame - 1]
            if step.move is Move.BALL:
                self._rotations[frame] = ball([self._q[k] for k in step.coordinates])
            else:
                turn = (
                    about(self.constant(step.axis), *self._rotor(step.coordinate))
                    if step.move is Move.TURN
                    else IDENTITY
                )
                self._rotations[frame] = self.rotation(step.start.frame).after(turn)
        return self._rotations[frame]

    def axis(self, frame: int) -> Triple:
        """That of the step which makes a frame, in the world."""
        step = self.chain.steps[frame - 1]
        return self.rotation(step.start.frame).of(self.constant(step.axis))

    def at(self, place: Place) -> Triple:
        if place not in self._places:
            frame, row = place
            offset = ZERO if row == NONE else self.rotation(frame).of(self.constant(row))
            self._places[place] = self._origin(frame) if row == NONE else self.at(Place(frame)) + offset
        return self._places[place]

    def _origin(self, frame: int) -> Triple:
        step = self.chain.steps[frame - 1]
        if step.move is Move.SLIDE:
            return self.at(step.start) + self.axis(frame).scaled(self._q[step.coordinate])
        if step.move is Move.SHIFT:
            return self.at(step.start) + Triple(*(self._q[k] for k in step.coordinates))
        return self.at(step.start)

    def gaps(self, closure: Closure) -> Sequence[Number]:
        tie, first, second, row, coordinate = closure
        constants = [self.constant(row + k) for k in range(tie.constants)]
        if tie >= Tie.WELD:
            return turning_gaps(tie, self.rotation(first.frame), self.rotation(second.frame), constants)
        return placing_gaps(
            tie, self.at(second) - self.at(first), constants, 0.0 if coordinate == NONE else self._q[coordinate]
        )


def ball(changes: Sequence[Number]) -> Rotation:
    first, second = Triple(*changes[:3]) + X, Triple(*changes[3:]) + Y
    return Rotation(first, second, first.cross(second))


def ball_coordinates(rotation: Rotation) -> list[Number]:
    return [*(rotation.x - X), *(rotation.y - Y)]


def placing_gaps(tie: Tie, span: Triple, constants: Sequence[Triple], travel: Number) -> Sequence[Number]:
    """`span` runs from the closure's first place to its second."""
    if tie is Tie.ROD:
        length = constants[0].x
        return [span.dot(span) * (0.5 / length) - 0.5 * length]
    if tie is Tie.SPAN:
        return [(span.dot(span) - travel * travel) * 0.5]
    return [span.dot(constants[0]) - travel] if tie is Tie.HEIGHT else span


def turning_gaps(tie: Tie, first: Rotation, second: Rotation, constants: Sequence[Triple]) -> Sequence[Number]:
    if tie is Tie.WELD:
        return cayley(first.after(Rotation(*constants)), second)
    if tie is Tie.TWIST:
        return [cayley(first, second).dot(constants[0])]
    return [(second.x.dot(second.x) - 1.0) * 0.5, (second.y.dot(second.y) - 1.0) * 0.5, second.x.dot(second.y)]
