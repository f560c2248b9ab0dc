"""Bars that are pinned into a rigid body. Other programs fix a point to a link in this way."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

_FLAT = 1e-5  # a triangle that is lower than this share of its longest side cannot be told from a dead centre


def flat_trusses(links: Mapping[str, Sequence[str]], places: Mapping[str, complex]) -> list[list[str]]:
    """The sets of links that triangles make rigid, where one of the triangles is flat.

    A flat triangle of bars is always at a dead centre, so it has to be solved as one link. Others can stay as bars.
    """
    points = {link: set(own) for link, own in links.items()}
    members, flat = {link: [link] for link in links}, set[str]()
    while triangle := _triangle(points):
        (kept, *lost), corners = triangle
        if _is_flat(*(places[corner] for corner in corners)) or not flat.isdisjoint(lost):
            flat.add(kept)
        for body in lost:
            points[kept] |= points.pop(body)
            members[kept] += members.pop(body)
    return [[link for link in links if link in members[body]] for body in members if body in flat]


def _triangle(points: Mapping[str, set[str]]) -> tuple[tuple[str, str, str], tuple[str, str, str]] | None:
    """Three bodies that are pinned to each other at three points, and those points."""
    holders = defaultdict(list)
    for body, own in points.items():
        for point in own:
            holders[point].append(body)
    pins = {body: sorted(point for point in own if len(holders[point]) > 1) for body, own in points.items()}
    for first in pins:
        neighbours = {body: pin for pin in pins[first] for body in holders[pin] if body != first}
        for second, a in neighbours.items():
            for b in (pin for pin in pins[second] if pin not in points[first]):
                for third in holders[b]:
                    if (c := neighbours.get(third, a)) != a:
                        return (first, second, third), (a, b, c)
    return None


def _is_flat(a: complex, b: complex, c: complex) -> bool:
    twice_area = abs(((b - a).conjugate() * (c - a)).imag)
    longest = max(abs(b - a), abs(c - a), abs(c - b))
    return twice_area <= _FLAT * longest * longest
