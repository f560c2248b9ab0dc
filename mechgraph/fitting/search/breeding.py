"""New designs to try: from the atlas, grown by dyads, or changed a little from a good one."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Annotated, NamedTuple, TypeVar

import numpy as np

from mechgraph.arithmetic import Array, as_complex
from mechgraph.fitting.search.chains import CRANK, GEARED, GROUND, TRACER, Chain, plan_of_links
from mechgraph.structure.atlas import Entry, atlas

_RATIOS = (-1, 1, -2, 2)
_ATTEMPTS = 30
Item = TypeVar("Item")


class Scope(NamedTuple):
    """Which chains may be tried."""

    links: int
    pins_only: bool
    traces: bool
    """Whether the goal is about a point. If not, it is about a link on the ground."""
    has_angle: bool


class Brood(NamedTuple):
    """Many drawings of one chain."""

    chain: Chain
    places: Annotated[Array, "drawings points"]


class Breeder:
    """One topology that is being changed, with a number of drawings side by side."""

    def __init__(self, scope: Scope, random: np.random.Generator, count: int) -> None:
        self.scope, self.random, self.count = scope, random, count
        self.links: list[list[int]] = []
        self.places: list[Array] = []
        self.guides: set[int] = set()
        self.tracer, self.body, self.ratio, self.size = TRACER, CRANK, 0, 1.0

    def fresh(self) -> Brood | None:
        """With about as many links as the scope allows. Beside the four-bars, a crank alone is tried."""
        fewest = (
            self.scope.links - 1 - (self.scope.links % 2 and not self.scope.pins_only) if self.scope.links > 5 else 2
        )
        return self._attempted(self._start_afresh, fewest)

    def varied(self, chain: Chain, places: Array) -> Brood | None:
        """The same links, with some pins moved, or with two made one."""
        return self._attempted(lambda: self._change(chain, places, [self._shake, self._shake, self._move, self._merge]))

    def grown(self, chain: Chain, places: Array) -> Brood | None:
        """With another topology, and a path like the one that it had."""
        changes = [self._repin, self._repin, self._move_tracer]
        changes += [self._add_tracing_dyad, self._add_tracing_dyad, self._add_carrying_dyad] * (
            2 * (len(chain.links) + 2 <= self.scope.links)
        )
        changes += [] if self.scope.pins_only else [self._slide, self._gear]
        return self._attempted(lambda: self._change(chain, places, changes))

    def _attempted(self, change: Callable[[], None], fewest: int = 2) -> Brood | None:
        for _ in range(_ATTEMPTS):
            change()
            if (brood := self._brood()) and len(brood.chain.links) >= fewest:
                return brood
        return None

    def _change(self, chain: Chain, places: Array, changes: list[Callable[[], None]]) -> None:
        self.links, self.guides = [list(points) for points in chain.links], {*chain.guides}
        self.places, self.size = [np.full(self.count, z) for z in places], float(places.std())
        self.tracer, self.body, self.ratio = TRACER, chain.body, chain.ratio
        self._one_of(changes)()

    def _start_afresh(self) -> None:
        scope, random = self.scope, self.random
        self.places, self.guides, self.ratio, self.size = [], set(), 0, 1.0
        is_geared = not scope.pins_only and scope.links > 4 and random.random() < 0.3
        most = scope.links - is_geared
        if random.random() < 0.5:
            self._take_entry(self._one_of(_entries(most // 2 * 2)))
        else:
            self.links, self.body = [[], []], CRANK
            self.tracer = self._put(self._scatter(0j, 0.5), CRANK)
            self._put(0j + np.zeros(self.count), GROUND, CRANK)
            for _ in range(most // 2 - 1 - (most < 6 and random.random() < 0.1)):
                self._add_tracing_dyad(is_near=False)
        if is_geared:
            self._gear()
        if not scope.pins_only and random.random() < 0.3:
            self._slide()

    def _take_entry(self, entry: Entry) -> None:
        """Driven by any link on the ground. Its points are anywhere, but the crank is short."""
        crank = self._one_of([b for a, b in entry.joints if a == GROUND])
        order = list(dict.fromkeys([GROUND, crank, *(link for joint in entry.joints for link in joint)]))
        self.links = [[] for _ in order]
        for joint in entry.joints:
            place = self._scatter(0j, 1.0, 1.0)
            if crank in joint:
                place = place * (GROUND not in joint) * np.exp(self.random.uniform(-2.3, 0, self.count))
            self._put(place, *map(order.index, joint))
        self.body = self._one_of(self._driven())
        self.tracer = self._put(self._scatter(self._middle(self.body), 1.0), self.body)
        for _ in range(self.random.integers(3)):
            self._merge(is_nearest=False)

    # The changes.

    def _shake(self) -> None:
        spread = self.size * np.exp(self.random.uniform(np.log(0.02), np.log(0.4), self.count))
        self.places = [self._scatter(place, spread, spread) for place in self.places]

    def _move(self) -> None:
        """One or two points go somewhere else altogether."""
        for point in self.random.integers(len(self.places), size=self.random.integers(1, 3)):
            self.places[point] = self._scatter(self.places[point], 2 * self.size)

    def _merge(self, is_nearest: bool = True) -> None:
        """Two points of one link become one."""
        if not (pairs := [pair for points in self.links if len(points) > 2 for pair in combinations(points, 2)]):
            return
        gaps = np.array([abs(self.places[a] - self.places[b])[0] for a, b in pairs]) ** is_nearest
        kept, dropped = self.random.permutation(pairs[np.argmin(gaps * self.random.random(len(pairs)))]).tolist()
        share = self.random.random(self.count) * is_nearest
        self.places[kept] = self.places[kept] + share * (self.places[dropped] - self.places[kept])
        self.links = [list(dict.fromkeys(kept if p == dropped else p for p in points)) for points in self.links]
        self.tracer = kept if self.tracer == dropped else self.tracer

    def _repin(self, hosts: list[int] | None = None) -> None:
        """A link lets go of one of its pins, and is pinned to another link instead."""
        if links := [link for link in self._driven() if link not in (hosts or ())]:
            points = self.links[link := self._one_of(links)]
            old = points.pop(self.random.integers(len(points)))
            host = self._one_of(hosts or [k for k in range(len(self.links)) if k != link])
            self.links[link] = list({*points, self._anchor(host, self.places[old], 0.3)})

    def _move_tracer(self) -> None:
        self.body = self._one_of(self._moving())
        self.tracer = self._anchor(self.body, self.places[self.tracer], 0.3)

    def _add_tracing_dyad(self, is_near: bool = True) -> None:
        """The goal passes to the new dyad."""
        before, (first, second) = self.places[self.tracer], self._add_dyad(self.random.random() < 0.6)
        self.body = first if self.scope.traces else second
        if self.random.random() < 0.4:
            self.tracer = self.links[first][-1]
        else:
            self.tracer = self._put(self._scatter(before, (0.5 if is_near else 1.0) * self.size), first)

    def _add_carrying_dyad(self) -> None:
        """The new dyad carries a pin that was fixed, or on another link."""
        self._repin(list(self._add_dyad(False)))

    def _add_dyad(self, is_at_tracer: bool) -> tuple[int, int]:
        first = self.body if is_at_tracer else self._one_of(self._moving())
        others = [k for k in range(len(self.links)) if k != first]
        second = GROUND if self.random.random() < (0.3 if self.scope.traces else 0.8) else self._one_of(others)
        start = self.tracer if is_at_tracer else self._anchor(first, self._middle(first), 1.0)
        end = self._anchor(second, self.places[start], 2.0)
        self.links += [[start], [end]]
        links = len(self.links) - 2, len(self.links) - 1
        span, shares = self.places[end] - self.places[start], self.random.uniform(-0.3, 1.3, self.count)
        self._put(self._scatter(self.places[start] + shares * span, abs(span) + 0.3 * self.size), *links)
        return links

    def _slide(self) -> None:
        """A rocker gives way to a slider along its pin's path, or a slider to a rocker."""
        ends = [
            (a, b) for k in self._driven() if len(self.links[k]) == 2 for a, b in (self.links[k], self.links[k][::-1])
        ]
        if ends := [(pivot, pin) for pivot, pin in ends if pivot in self.links[GROUND]]:
            pivot, pin = self._one_of(ends)
            arm = 1j * (self.places[pivot] - self.places[pin]) * self.random.choice([-1, 1], self.count)
            self.places[pivot] = self.places[pin] + 2 * self.size * np.exp(1j * np.angle(arm))
            self.guides ^= {pivot}

    def _gear(self) -> None:
        """A pivot goes round on a second crank."""
        if not self.ratio and (
            pairs := [(k, p) for k in self._driven() for p in self.links[k] if p in self.links[GROUND]]
        ):
            link, pivot = self._one_of(pairs)
            self.links[link].remove(pivot)
            self.links.append([pivot])
            self._put(self._scatter(self.places[pivot], 0.5 * self.size), link, len(self.links) - 1)
            self.links.insert(GEARED, self.links.pop())
            self.body += self.body >= GEARED
        elif not self.ratio:
            return
        self.ratio = self._one_of(list(_RATIOS))

    # What the changes are made of.

    def _one_of(self, items: list[Item]) -> Item:
        return items[self.random.integers(len(items))]

    def _moving(self) -> list[int]:
        return list(range(CRANK, len(self.links)))

    def _driven(self) -> list[int]:
        return list(range(GEARED + bool(self.ratio), len(self.links)))

    def _middle(self, link: int) -> Array:
        return np.mean([self.places[point] for point in self.links[link]], axis=0)

    def _scatter(self, centre: complex | Array, most: float | Array, least: float | Array | None = None) -> Array:
        """About a centre, with a spread that is itself random."""
        spread = most * ((0.1 if least is None else least / most) ** self.random.random(self.count))
        return centre + spread * as_complex(self.random.normal(size=(self.count, 2)))

    def _put(self, place: Array, *links: int) -> int:
        self.places.append(place)
        for link in links:
            self.links[link].append(len(self.places) - 1)
        return len(self.places) - 1

    def _anchor(self, link: int, near: Array, spread: float) -> int:
        """One of a link's points, which costs no material, or a new one."""
        if self.random.random() < (0.2 if link == GROUND else 0.6):
            return self._one_of(self.links[link])
        return self._put(self._scatter(near, spread * self.size), link)

    def _brood(self) -> Brood | None:
        """Without the links that the goal does not rest on, and numbered in order. None if it is no such mechanism."""
        scope, cranks = self.scope, 2 if self.ratio else 1
        if (
            len(self.links) > scope.links + 2
            or min(map(len, self.links)) < 1
            or self.tracer not in self.links[self.body]
        ):
            return None
        if not (plan := plan_of_links(tuple(tuple(sorted(points)) for points in self.links), cranks)):
            return None
        needed = {*plan.needs[str(self.tracer)]} if scope.traces else set()
        needed |= {self.body - 1} if scope.has_angle else set()
        groups = [other for group in plan.groups if needed & {*group.unknowns} for other in plan.resting_on(group)]
        kept = [GROUND, *sorted({k + 1 for group in groups for k in group.unknowns})]
        if kept[: 1 + cranks] != list(range(1 + cranks)) or len(kept) > scope.links:
            return None
        holders, fixed = Counter(point for k in kept for point in self.links[k]), self.links[GROUND]
        used = {point for point, count in holders.items() if count > 1} | ({self.tracer} if scope.traces else set())
        links = [sorted(used & {*self.links[k]}, key=lambda point: point not in fixed) for k in kept]
        tracer = self.tracer if scope.traces else links[kept.index(self.body)][-1]
        body = kept.index(self.body) if scope.has_angle else next(k for k, own in enumerate(links) if tracer in own)
        guides = [
            own[0] for own in links[1 + cranks :] if len(own) == 2 and own[0] in self.guides and holders[own[0]] == 2
        ]
        is_on_ground = links[body][0] in fixed
        if tracer in fixed or links[CRANK][0] not in fixed or (self.ratio and links[GEARED][0] not in fixed):
            return None
        if scope.has_angle and (body <= cranks or links[body][0] in guides or is_on_ground == scope.traces):
            return None
        order = list(dict.fromkeys([tracer, links[CRANK][0], *(point for own in links for point in own)]))
        chain = Chain(
            tuple(
                tuple(sorted(map(order.index, own), key=lambda k: (order[k] not in fixed, k == TRACER, k)))
                for own in links
            ),
            body,
            self.ratio,
            tuple(sorted(order.index(point) for point in guides if point in fixed)),
        )
        return Brood(chain, np.transpose([self.places[point] for point in order]))


@cache
def _entries(size: int) -> list[Entry]:
    return list(atlas(size).values())
