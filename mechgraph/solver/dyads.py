"""Closed forms for one loop with at most two unknowns.

Each takes the vector that every unknown multiplies and the sum of the loop's known vectors. Where the loop cannot
close, it gives the pose that comes nearest, and a negative margin.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.compiled.control import where
from mechgraph.numerics.tolerances import LAST_DIGIT
from mechgraph.solver.vector import Vector

_TINY = 1e-60  # its fourth power, which a second derivative holds, is still a number


class Closure(NamedTuple):
    values: tuple[Any, ...]
    """A rotor for each angle, which spares the points all trigonometry; or a travel."""
    margin: Number
    """Positive where the loop closes, and zero where its two assemblies meet."""
    side: Number
    """Which assembly this is: +1 or −1."""
    span: Array | None = None
    """The squared distance between its two pivots, where it has two. Its links swing fast as that nears zero."""


Pick = Callable[[Callable[[], Array]], Array]
"""Given a way to get a number whose sign is the side that the guess is on, the side to take."""


def two_angles(a: Vector, b: Vector, known: Vector, guess: tuple[Array, ...], pick: Pick) -> Closure:
    """a·e^{iα} + b·e^{iβ} + known = 0."""
    side = pick(lambda: b.turned(guess[1]).cross(a.turned(guess[0])))
    aa, bb, cc = a.dot(a), b.dot(b), known.dot(known)
    # The cosine rule is taken for the shorter link, which rounding would otherwise swamp.
    shorter = cc - abs(aa - bb)
    discriminant = 4 * namespace(aa, bb).minimum(aa, bb) * cc - shorter**2
    closes = discriminant > 0
    root = _root(where(closes, discriminant, cc))  # one square root serves both cases, and it is most of the work

    def rotor(link: Vector, square: Array, is_shorter: Array, sense: Number) -> Vector:
        """`along` and `across` are 2·|link|·|known| times the cosine and sine of the angle between those two."""
        along, reach = where(is_shorter, shorter, 2 * cc - shorter), 2 * _root(square) * root
        along, across = where(closes, along, where(along < 0, -reach, reach)), where(closes, sense * root, 0.0)
        return link.turn_to(-known * Vector(along, across), 2 * square * cc)

    rotors = rotor(a, aa, aa <= bb, side), rotor(b, bb, aa > bb, -side)
    return Closure(rotors, discriminant / (4 * aa * bb + _TINY), side, cc)


def fixed_guide(a: Vector, line: Vector, known: Vector, guess: tuple[Array, ...], pick: Pick) -> Closure:
    """a·e^{iα} + s·line + known = 0."""
    side = pick(lambda: -a.turned(guess[0]).dot(line))
    travel, discriminant = _travel_to_circle(known, line, a.dot(a), side)
    return Closure((a.turn_to(-(known + line.scaled(travel))), travel), discriminant / (a.dot(a) + _TINY), side)


def turning_guide(a: Vector, line: Vector, known: Vector, guess: tuple[Array, ...], pick: Pick) -> Closure:
    """(a + s·line)·e^{iα} + known = 0."""
    side = pick(lambda: a.dot(line) + guess[1])
    travel, discriminant = _travel_to_circle(a, line, known.dot(known), side)
    return Closure(((a + line.scaled(travel)).turn_to(-known), travel), discriminant, side, known.dot(known))


def two_travels(first: Vector, second: Vector, known: Vector, guess: tuple[Array, ...], pick: Pick) -> Closure:
    """s·first + t·second + known = 0."""
    sine = first.cross(second)
    divisor = where(abs(sine) < LAST_DIGIT, 1.0, sine)
    return Closure((second.cross(known) / divisor, known.cross(first) / divisor), sine**2, 1.0)


def one_unknown(vector: Vector, known: Vector, is_angle: bool) -> Closure:
    """vector·e^{iα} + known = 0, or s·vector + known = 0."""
    return Closure((vector.turn_to(-known) if is_angle else -known.dot(vector),), 1.0, 1.0)


def _travel_to_circle(start: Vector, line: Vector, radius2: Array, side: Number) -> tuple[Array, Array]:
    """The s at which |start + s·line|² = radius2, for a unit vector `line`, and the discriminant."""
    discriminant = radius2 - start.cross(line) ** 2
    return side * _root(discriminant) - start.dot(line), discriminant


def _root(discriminant: Array) -> Array:
    return namespace(discriminant).sqrt(where(discriminant > 0, discriminant, _TINY))
