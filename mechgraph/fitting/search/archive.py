"""The designs that a search has found, and which of them are worth breeding from.

A design's price is its material, or in a search for the least error its number of links. Its merit is its error over
the least that has been found at no higher price, so 1 is the best.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.fitting.search.chains import Chain, plan_of_links
from mechgraph.numerics.tolerances import NEGLIGIBLE

_KEPT = 600
_EXACT = 1e-18
"""Errors below this are rounding, and count as equal."""
_RETURN = 0.3
"""A dearer design is expected to have less error, by this power of its price. Otherwise useless links thrive."""
_SAME = 1.001
"""A design that has come no further than this takes the place of its earlier self."""
_SETTLED = 0.98
_BIN = 0.04
"""Of the logarithm of the material. Like designs in one bin compete for one place."""


class Found(NamedTuple):
    chain: Chain
    places: Array
    """Of its points, where the input is 0."""
    inputs: Array
    """At the samples."""
    sense: float
    error: float
    """Over the goal's size squared."""
    material: float
    gain: float
    """The factor by which its last heat changed the error."""
    is_relaxed: bool
    """Whether it was free to jam."""

    def to_list(self) -> list[Any]:
        return [self.chain, self.places.real.tolist(), self.places.imag.tolist(), self.inputs.tolist(), *self[3:]]

    @classmethod
    def from_list(cls, items: list[Any]) -> "Found":
        (links, body, ratio, guides), x, y, inputs, *rest = items
        chain = Chain(tuple(map(tuple, links)), body, ratio, tuple(guides))
        return cls(chain, np.array(x) + 1j * np.array(y), np.array(inputs), *rest)

    @property
    def groups(self) -> tuple[int, ...]:
        """The loops of each, in the order of solving."""
        plan = plan_of_links(self.chain.links, self.chain.cranks)
        assert plan
        return tuple(len(group.loops) for group in plan.groups)

    @property
    def kind(self) -> tuple[Any, ...]:
        """The same for chains that differ only in how they are numbered."""
        chain = self.chain
        holders = np.bincount(np.concatenate(chain.links))
        links = sorted((min(k, 2), sorted(holders[list(points)].tolist())) for k, points in enumerate(chain.links))
        return repr(links), self.groups, holders[0], chain.ratio, len(chain.guides)


class Standing(NamedTuple):
    """The front: prices in order, and the error that is expected at each."""

    prices: Array
    errors: Array

    @classmethod
    def of(cls, errors: Any, prices: Any) -> "Standing":
        order = np.lexsort((errors, prices))
        errors, prices = np.maximum(errors, _EXACT)[order], np.asarray(prices, float)[order]
        return cls(prices, np.minimum.accumulate(errors * prices**_RETURN) / prices**_RETURN)

    def merits(self, errors: Array, prices: Array) -> Array:
        """Against this front and each other. Those that would better the front get less than 1."""
        errors = np.maximum(errors, _EXACT)
        both = Standing.of(np.append(self.errors, errors), np.append(self.prices, prices))
        with np.errstate(invalid="ignore"):
            merits = np.nan_to_num(errors / both.at(prices), nan=np.inf, posinf=np.inf)
            return np.where(
                merits > 1 + NEGLIGIBLE, merits, np.nan_to_num(errors / self.at(prices), nan=np.inf, posinf=np.inf)
            )

    def at(self, prices: Array) -> Array:
        below = np.searchsorted(self.prices, prices, side="right")
        return np.append(np.inf, self.errors * self.prices**_RETURN)[below] / prices**_RETURN


class Archive:
    def __init__(self, is_front: bool) -> None:
        self._is_front = is_front
        self._places: dict[Any, Found] = {}
        self.relaxed: list[Found] = []

    @property
    def members(self) -> list[Found]:
        return list(self._places.values())

    def add(self, designs: Iterable[Found]) -> None:
        for found in designs:
            if found.is_relaxed:
                self.relaxed.append(found)
                continue
            key = found.kind, round(np.log(found.material) / (_BIN if self._is_front else 3 * _BIN))
            if key not in self._places or found.error < _SAME * self._places[key].error:
                self._places[key] = found
        if len(self._places) > 2 * _KEPT:
            items = list(self._places.items())
            self._places = dict(items[k] for k in np.argsort(self.merits, kind="stable")[:_KEPT])

    def _figures(self) -> tuple[Array, Array]:
        prices = [own.material if self._is_front else len(own.chain.links) for own in self.members]
        return np.array([own.error for own in self.members]), np.array(prices, float)

    @property
    def standing(self) -> Standing:
        return Standing.of(*self._figures())

    @property
    def merits(self) -> Array:
        return self.standing.merits(*self._figures())

    def parents(self, random: np.random.Generator, count: int, greed: float) -> list[Found]:
        """Among those of a like price and size, the better ones come more often, as `greed` says."""
        members, merits, prices = self.members, self.merits, self._figures()[1]
        bands = np.floor(np.log(prices) / 0.2) * self._is_front + 1j * np.array([own.chain.loops for own in members])
        ranks = ((bands[:, None] == bands) & (merits[:, None] > merits)).sum(axis=1)
        weights = (1.0 + ranks) ** -greed / merits * (1.0 + bands.imag) ** (1 if self._is_front else 3)
        return [members[k] for k in random.choice(len(members), count, p=weights / weights.sum())]

    def promising(self, count: int) -> list[Found]:
        """Those that would come lowest, if they went on as they did in their last heats."""
        hopes = np.array([own.gain**2 if own.gain < _SETTLED else 1e6 for own in self.members])
        loops = np.array([own.chain.loops for own in self.members])
        order = np.argsort(hopes * self.merits * 3.0**-loops, kind="stable")
        return [self.members[k] for k in order[:count]]
