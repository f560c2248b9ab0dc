"""The links' shapes at given parameter values, and what the drawing says of their angles.

The parameters may be traced by JAX, so no branch here depends on a value, and a value that makes no sense is recorded
rather than raised.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from operator import and_
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import Number, angle, choose, namespace, root, square
from mechgraph.errors import InputError, unknown
from mechgraph.model.expression import Expression
from mechgraph.model.links import Link, Linkage
from mechgraph.model.shapes import Lengths, Shape, in_own_frame, require_lengths, shape_in_drawing
from mechgraph.model.space.solids import Solid, Solids
from mechgraph.numerics.triples import Triple

Position = tuple[Expression, ...]
"""Two coordinates, or three."""

_HUGE = 1e150  # anything less can be squared


class Sizes(NamedTuple):
    """The expressions that shape the links."""

    parameters: Mapping[str, Expression]
    """Each after those that it uses."""
    frames: Mapping[str, Mapping[str, Position]]
    points: Mapping[str, Position]
    lengths: Mapping[frozenset[str], Expression]
    mirrored: tuple[str, ...] | None
    tolerance: Expression | None
    """How far a length may be changed, to agree with the others."""
    axes: Mapping[str, Position] | None = None
    """Of the hinges in space. None in the plane."""


class Geometry:
    """Positions are complex numbers, and angles are in radians. `changes` replaces some of the parameters.

    In space, `solids` has the shapes, and the plane's tables are empty.
    """

    solids: Solids

    def __init__(self, linkage: Linkage, sizes: Sizes, changes: Mapping[str, Number]) -> None:
        self.linkage, self._mirrored = linkage, sizes.mirrored
        self.reversible: list[str] = []
        """The links that only their lengths shape, and that the model does not say which way round they are."""
        self._conditions: list[tuple[Number, Callable[[], str], Number]] = []
        self.misses: list[Number] = []
        """By how much each link's shape misses each of its lengths."""
        self.shortfall: Number = 0.0
        """The length by which the values fail to make real parts, where that can be measured."""
        self.parameters: dict[str, Number] = {}
        for name, value in changes.items():
            if name not in sizes.parameters:
                raise InputError(unknown("parameter", name, sizes.parameters))
            self.require(abs(value) < _HUGE, lambda: "a parameter is not finite. Give a finite one.")
            self.parameters[name] = choose(abs(value) < _HUGE, value, 1.0)  # a NaN would reach the gradient
        for name, expression in sizes.parameters.items():
            if name not in self.parameters:
                self.parameters[name] = self.value(expression)
        self.drawn: Shape = {}
        lengths = {pair: self.length(expression) for pair, expression in sizes.lengths.items()}
        if sizes.tolerance:
            self.length(sizes.tolerance)

        self.frames: dict[str, Shape] = {}
        self.drawn_angles: dict[str, Number] = {linkage.ground: 0.0}
        self.drawn_travels: dict[str, Number] = {}
        self.drawn_wheels: dict[str, Number] = {}
        self.curves: dict[str, Mapping[str, Any]] = {}
        """The values of each, once it has been measured."""
        (self._shape_in_plane if sizes.axes is None else self._shape_in_space)(sizes, lengths)

    def _shape_in_space(self, sizes: Sizes, lengths: Lengths) -> None:
        def triples(positions: Mapping[str, Position]) -> Solid:
            return {point: Triple(*map(self.value, position)) for point, position in positions.items()}

        frames, axes = {link: triples(frame) for link, frame in sizes.frames.items()}, triples(sizes.axes or {})
        for point, axis in axes.items():
            message = f"[axes] {point}: the axis has no length. Give its direction, such as [0, 0, 1]."
            self.require(axis.dot(axis) > 0, partial(str, message))
        self.solids = Solids(self.linkage, frames, triples(sizes.points), lengths, axes, self._require_to_agree)
        self.misses = self.solids.misses

    def _shape_in_plane(self, sizes: Sizes, lengths: Lengths) -> None:
        linkage, own = self.linkage, {link: self._positions(frame) for link, frame in sizes.frames.items()}
        self.drawn = own.get(linkage.ground, {}) | self._positions(sizes.points)
        for link in linkage.links:
            shape = own.get(link.name) or shape_in_drawing(
                link, self.drawn, lengths, self._require_to_agree, self._hand
            )
            self.misses += require_lengths(link, shape, lengths, self._require_to_agree)
            keeps_frame = link.name in own or link.name == linkage.ground
            self.frames[link.name] = shape if keeps_frame else in_own_frame(shape, self.drawn)
            if link.name != linkage.ground:
                self._orient(link, link.name in own)

    @property
    def valid(self) -> Number:
        """Whether these values make real parts: a bool, or a traced one."""
        return reduce(and_, (condition for condition, *_ in self._conditions), True)

    @np.errstate(all="ignore")
    def validate(self, slack: float = 0.0) -> None:
        """Lengths that disagree by no more than `slack` are let pass."""
        for condition, explain, miss in self._conditions:
            if not condition and not (slack and miss <= slack):
                raise InputError(explain())

    def require(self, condition: Number, explain: Callable[[], str], shortfall: Number = None) -> None:
        self._conditions.append((condition, explain, np.inf))
        if shortfall is not None:
            self.shortfall = self.shortfall + choose(condition, 0.0, shortfall)

    def _require_to_agree(self, condition: Number, explain: Callable[[], str], miss: Number) -> None:
        self._conditions.append((condition, explain, miss))
        self.shortfall = self.shortfall + choose(condition, 0.0, miss)

    def _hand(self, link: Link, height: Number) -> int:
        if self._mirrored is None and namespace(height) is np and height > 0 and link.name not in self.reversible:
            self.reversible.append(link.name)
        return -1 if link.name in (self._mirrored or ()) else 1

    def value(self, expression: Expression) -> Number:
        value = expression.evaluate(self.parameters)
        if not isinstance(expression.tree, float) or not np.isfinite(value):
            self.require(
                abs(value) < _HUGE,
                lambda: f"{expression.where}: '{expression.text}' has no finite value. Check the numbers in it.",
            )
        return value

    def length(self, expression: Expression) -> Number:
        length = self.value(expression)
        self.require(
            length >= 0, lambda: f"{expression.where}: the length is {length:g}. Make it zero or more.", -length
        )
        return length

    def _positions(self, positions: Mapping[str, Position]) -> Shape:
        return {point: self.value(x) + 1j * self.value(y) for point, (x, y) in positions.items()}

    def _orient(self, link: Link, has_own_frame: bool) -> None:
        shown, frame = [point for point in link.points if point in self.drawn], self.frames[link.name]
        if len(shown) < 2:
            return
        if not has_own_frame and shown[:2] == list(link.points[:2]):
            turn = self.drawn[shown[1]] - self.drawn[shown[0]]
        else:  # the rotation that best lays the frame over the drawing
            first = shown[0]
            turn = sum((self.drawn[p] - self.drawn[first]) * (frame[p] - frame[first]).conjugate() for p in shown[1:])
        self.drawn_angles[link.name] = angle(turn)

    def distance(self, link: str, start: str, end: str) -> Number:
        """Between two points of a link."""
        if not self.frames:
            return self.solids.span(link, start, end).length
        return root(square(self.frames[link][end] - self.frames[link][start]))

    def drawn_at(self, point: str) -> Sequence[Number]:
        """Its two or three coordinates."""
        return (self.drawn[point].real, self.drawn[point].imag) if self.frames else self.solids.drawn[point]

    def turned(self, link: str, base: str) -> Number:
        """The drawn angle between two links. A link that the drawing does not orient counts as drawn at zero."""
        return self.drawn_angles.get(link, 0.0) - self.drawn_angles.get(base, 0.0)

    def drawn_in_frame(self, point: str, link: str) -> Number | None:
        """Where a point is drawn, in the frame of any link. None if the drawing does not show both."""
        shown = next((own for own in self.frames[link] if own in self.drawn), None)
        if point not in self.drawn or shown is None:
            return None
        turned = self.drawn_angles.get(link, 0.0)
        return self.frames[link][shown] + (self.drawn[point] - self.drawn[shown]) * namespace(turned).exp(-1j * turned)
