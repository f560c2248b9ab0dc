"""A link's shape, from its drawing and the lengths that win over it."""

from collections.abc import Callable, Mapping
from functools import partial

from mechgraph.arithmetic import Number, choose, root, square, unit
from mechgraph.errors import InputError, listed
from mechgraph.model.links import Link

Shape = dict[str, Number]
Lengths = Mapping[frozenset[str], Number]
Require = Callable[[Number, Callable[[], str], Number], None]
"""Takes a condition that the numbers must meet, what to say if they do not, and the length by which they then fail."""

Hand = Callable[[Link, Number], int]
"""Takes a link that is not drawn, and its triangle's height. Gives +1 for counter-clockwise, or −1 for clockwise."""

_FLAT = 1e-14  # below this share of its sides' squares, a triangle's squared height is rounding error
_AGREE = 1e-9  # how closely a surplus length must match


def shape_in_drawing(link: Link, drawn: Mapping[str, Number], lengths: Lengths, require: Require, hand: Hand) -> Shape:
    """Place the points one by one, where they are drawn or as near as their lengths allow."""
    if all(point in drawn for point in link.points) and not _measured(link, lengths):
        return {point: drawn[point] for point in link.points}
    shape: Shape = {}
    for point in _placing_order(link, drawn, lengths):
        ties = _ties(point, shape, lengths)
        if not ties:
            shape[point] = drawn.get(point, 0j)
        elif len(ties) == 1:
            direction = unit(drawn[point] - drawn.get(ties[0], shape[ties[0]])) if point in drawn else 1 + 0j
            shape[point] = shape[ties[0]] + lengths[frozenset((point, ties[0]))] * direction
        else:
            shape[point] = _apex(link, point, ties, shape, drawn, lengths, require, hand)
    return {point: shape[point] for point in link.points}


def in_own_frame(shape: Shape, drawn: Mapping[str, Number]) -> Shape:
    """Move a shape so that its first point is the origin and its second lies along x."""
    first, second, *_ = (*shape, *shape)
    axis = shape[second] - shape[first]
    if first in drawn and second in drawn:  # a length of zero keeps its drawn direction
        axis = choose(square(axis) > 0, axis, drawn[second] - drawn[first])
    turn = unit(axis).conjugate()
    return {point: (position - shape[first]) * turn for point, position in shape.items()}


def require_lengths(link: Link, shape: Shape, lengths: Lengths, require: Require) -> list[Number]:
    """Gives the amount by which the shape misses each."""

    def explain(pair: frozenset[str], actual: Number) -> str:
        return (
            f"[lengths] {'-'.join(sorted(pair, key=link.points.index))}: the other dimensions of {link.name} make "
            f"this {actual:.9g}, not {lengths[pair]:.9g}, which is {abs(actual - lengths[pair]):.2g} off. "
            "Remove this length, or correct it."
        )

    pairs = _measured(link, lengths)
    extent = sum(abs(position) for position in shape.values()) if pairs else 0.0
    misses = []
    for pair in pairs:
        a, b = sorted(pair)
        misses.append(miss := (actual := root(square(shape[a] - shape[b]))) - lengths[pair])
        require(abs(miss) <= _AGREE * (actual + extent), partial(explain, pair, actual), abs(miss))
    return misses


def _measured(link: Link, lengths: Lengths) -> list[frozenset[str]]:
    return list(filter(set(link.points).issuperset, lengths))


def _ties(point: str, placed: Shape | list[str], lengths: Lengths) -> list[str]:
    return [other for other in placed if frozenset((point, other)) in lengths]


def _placing_order(link: Link, drawn: Mapping[str, Number], lengths: Lengths) -> list[str]:
    """The listed order where that lets every length count, and otherwise the best-tied point first."""

    def can_place(point: str, placed: list[str]) -> bool:
        if point in drawn:
            return True
        free_to_turn = drawn.keys().isdisjoint({*link.points} - {*placed})
        return len(_ties(point, placed, lengths)) >= (min(len(placed), 2) if free_to_turn else 2)

    order = list(link.points)
    if all(can_place(p, order[:k]) and len(_ties(p, order[:k], lengths)) <= 2 for k, p in enumerate(order)):
        return order
    order = []
    while left := [point for point in link.points if point not in order]:
        ready = [point for point in left if can_place(point, order)]
        if not ready:
            others = listed(order[:2])
            raise InputError(
                f"[links] {link.name}: nothing says where {left[0]} lies on this link. "
                f"Draw it under [points], or give its distance from {others} under [lengths]."
            )
        order.append(max(ready, key=lambda point: len(_ties(point, order, lengths))))
    return order


def _apex(
    link: Link,
    point: str,
    ties: list[str],
    shape: Shape,
    drawn: Mapping[str, Number],
    lengths: Lengths,
    require: Require,
    hand: Hand,
) -> Number:
    """The corner of a triangle with known sides, on the side of its base that the model implies."""
    a, b, *surplus = ties
    from_a, from_b = lengths[frozenset((point, a))], lengths[frozenset((point, b))]
    axis, base = unit(shape[b] - shape[a]), root(square(shape[b] - shape[a]))
    along = (from_a**2 - from_b**2 + base**2) / (2 * choose(base > 0, base, 1.0))
    height2, flat = from_a**2 - along**2, _FLAT * (from_a**2 + from_b**2)
    require(
        height2 >= -flat,
        lambda: (
            f"[links] {link.name}: {a}-{b} = {base:.6g}, {a}-{point} = {from_a:.6g} and {b}-{point} = {from_b:.6g} "
            f"make no triangle: the longest is {2 * max(base, from_a, from_b) - base - from_a - from_b:.6g} "
            "more than the other two together. Change one of them."
        ),
        abs(along) - from_a,
    )
    height = root(choose(height2 > flat, height2, 0.0))
    left, right = (shape[a] + axis * (along + 1j * side * height) for side in (1, -1))

    if surplus:
        wanted = lengths[frozenset((point, surplus[0]))] ** 2
        misses = [abs(square(corner - shape[surplus[0]]) - wanted) for corner in (left, right)]
        return choose(misses[0] <= misses[1], left, right)
    if point in drawn:
        start, end = drawn.get(a, shape[a]), drawn.get(b, shape[b])
        return choose(((drawn[point] - start) * (end - start).conjugate()).imag >= 0, left, right)
    # With no drawing, the three points run counter-clockwise in the order of the link's list, unless mirrored.
    i, j, k = (link.points.index(name) for name in (a, b, point))
    return left if (j - i) * (k - j) * (k - i) * hand(link, height) > 0 else right
