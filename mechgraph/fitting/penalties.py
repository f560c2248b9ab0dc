"""A fit's rules as penalties: the share by which each limit is passed. Only those above zero count."""

from collections.abc import Collection
from itertools import combinations
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.arithmetic import Array, Number, cross, root, square
from mechgraph.model.topology import Topology
from mechgraph.numerics.interpolation import summit, vertex
from mechgraph.numerics.tolerances import SMALL_DIVISOR
from mechgraph.synthesis.regions import Box

FAR = 1e12
"""Stands for a limit that is not set, as a multiple of the size."""
_STEEPNESS = 10
"""Of the penalty on a region, for a miss of the whole size."""
_BETWEEN_POSES = 0.004
"""What a moving point may add to its reach between two poses of the grid, as a share of the size."""


class Limits(NamedTuple):
    """Lengths are in the model's units."""

    floor: Number
    """The least transmission angle."""
    most_ratio: Number
    """Of the longest link, with the tracing point, to the shortest."""
    pin_ratio: Number
    """The same among the pins alone."""
    shortest: Number
    longest: Number
    material: Number
    boxes: Annotated[Array, "regions 2"]
    barred: Annotated[Array, "boxes 2"]
    inside: Number = np.float64(1.003)
    """Penalties begin this far inside a limit, so that what they let through still keeps it."""


class Spans(NamedTuple):
    """Every two points of one link."""

    ends: Annotated[Array, "spans 2"]
    """Their numbers among the topology's points."""
    joins_pins: Array
    is_link: Array
    """Whether each of the two is a pin or a point that the goal is about."""
    moves: Array


def spans_of(topology: Topology, traced: Collection[str]) -> Spans:
    pins, number = topology.pins, topology.points.index
    pairs = [(link, {a, b}) for link, points in topology.links for a, b in combinations(points, 2)]
    return Spans(
        np.array([sorted(map(number, pair)) for _, pair in pairs], int).reshape(-1, 2),
        np.array([pair <= pins for _, pair in pairs], bool),
        np.array([pair <= {*pins, *traced} for _, pair in pairs], bool),
        np.array([link != topology.ground for link, _ in pairs], bool),
    )


def on_lengths(limits: Limits, spans: Spans, lengths: Array) -> Array:
    longest, between_pins = (
        jnp.max(lengths, where=mask, initial=SMALL_DIVISOR) for mask in (spans.is_link, spans.joins_pins)
    )
    least = jnp.maximum(jnp.maximum(longest / limits.most_ratio, between_pins / limits.pin_ratio), limits.shortest)
    too_short = jnp.where(spans.joins_pins, 1 - lengths / (limits.inside * least), -1.0)
    too_long = jnp.where(spans.is_link, limits.inside * lengths / limits.longest - 1, -1.0)
    too_much = (lengths * spans.moves).sum() / limits.material - 1
    # No span is both too short and too long, so one penalty serves it.
    return jnp.append(jnp.maximum(too_short, too_long), too_much)


def on_region(limits: Limits, box: Array, path: Array, size: Number, moves: Number, is_cycle: bool) -> Array:
    """For each side of a box, how far a point's path goes beyond it."""
    inset = (limits.inside - 1) * (box[1] - box[0])
    beyond = jnp.array(Box(box[0] + inset, box[1] - inset).beyond(path))
    return _STEEPNESS * (jax.vmap(summit, (0, None))(beyond, is_cycle) / size + _BETWEEN_POSES * moves)


def on_barred(limits: Limits, spans: Spans, paths: Annotated[Array, "points poses"], size: Number) -> Array:
    """How deep each span goes into each box: the least overlap along x, along y, and square to the span."""
    start, end = paths[spans.ends[:, 0]], paths[spans.ends[:, 1]]
    low, high = limits.barred[:, 0, None, None], limits.barred[:, 1, None, None]
    half, reach, apart = (high - low) / 2, (end - start) / 2, (start + end - low - high) / 2
    across = (half.real * abs(reach.imag) + half.imag * abs(reach.real) - abs(cross(reach, apart))) / (
        root(square(reach)) + SMALL_DIVISOR
    )
    along = jnp.minimum(half.real + abs(reach.real) - abs(apart.real), half.imag + abs(reach.imag) - abs(apart.imag))
    depths = jnp.minimum(along, across)
    # A peak may lie between two poses, by up to half of the change from one to the next.
    depths = jnp.maximum(depths[..., 1:], depths[..., :-1]) + abs(jnp.diff(depths)) / 4
    return jnp.where(spans.moves, _STEEPNESS * (depths.max(axis=-1) / size + _BETWEEN_POSES), -1.0).ravel()


def lowest_places(squares: Annotated[Array, "rows steps+1"], is_cycle: bool) -> Annotated[Array, "rows 2"]:
    """The two lowest dips of each row of squared angles, as shares of the grid. Parabolas place them."""
    here = squares[:, :-1] if is_cycle else squares
    wider = jnp.pad(here, ((0, 0), (1, 1)), "wrap" if is_cycle else "reflect")
    before, after = wider[:, :-2], wider[:, 2:]
    dips, index = jnp.where((here <= before) & (here <= after), here, 9.0), np.arange(here.shape[1])
    places = index + vertex(-before, -here, -after, reach=0.5)[0] * (dips < 9)
    first = dips.argmin(axis=1, keepdims=True)
    second = jnp.where(index == first, 10.0, dips).argmin(axis=1, keepdims=True)
    return jnp.take_along_axis(places, jnp.concatenate([first, second], axis=1), axis=1) / (squares.shape[1] - 1)
