"""What a point can reach from the start pose, as any number of inputs move within their ranges.

The inputs are stepped through a grid. Each face of a cell of that grid sweeps two small triangles in the plane, and
the envelope is the union of them all.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.mechanism import Mechanism
from mechgraph.analysis.motion import Motion
from mechgraph.analysis.ranges import has_other_stops, input_ranges
from mechgraph.analysis.solving import reach
from mechgraph.arithmetic import TURN, Array, as_complex, cross
from mechgraph.limits import at_most
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver.assembly import attempt
from mechgraph.solver.system import locate
from mechgraph.solver.turns import input_period

_POSES, _MOST_POSES = 30_000, 200_000
_FEWEST_STEPS = 3
_TRAVEL = 3.0
"""In sizes, each way, for a travel with no range."""
_CLEAR = 0.01
"""The least margin of a dyad. A transmission angle of 6° has it."""
_HALVINGS = 6
_EDGE_POSES = 90


class Swept(NamedTuple):
    places: Annotated[Array, "steps steps ..."]
    """Of the point, as complex numbers, with an axis for each input. It is NaN where the mechanism does not go."""
    edges: tuple[Motion, ...]
    """Along which one input moves, with each of the others at an end of its range."""
    notes: list[str]

    def covers(self, x: Array, y: Array) -> Annotated[Array, "rows columns"]:
        """Which nodes of an even grid lie within the envelope."""
        scaled, found = (self.places - complex(x[0], y[0])) / (x[1] - x[0]), np.zeros((len(y), len(x)), bool)
        for corners in _triangles(scaled):
            _fill(found, corners[:, np.isfinite(corners).all(axis=0)])
        return found


def swept_by(mechanism: Mechanism, point: str) -> Swept:
    count, (low, high) = len(mechanism.inputs), _ends(mechanism)
    steps = max(round(_POSES ** (1 / count)), _FEWEST_STEPS)
    at_most(steps**count, _MOST_POSES, "poses in a grid over these inputs", "Hold some of them.")
    inputs = np.stack(np.meshgrid(*np.linspace(low, high, steps).T, indexing="ij"), axis=-1).reshape(-1, count)
    order = _snake(steps, count)

    def located(inputs: Array) -> Array:
        poses = reach(mechanism.model, inputs * mechanism.units)
        return np.where(poses.ok, as_complex(poses.points[point]), np.nan)

    if (places := _in_closed_form(mechanism, point, inputs)) is None:
        places = np.empty(len(inputs), complex)
        places[order] = located(inputs[order])

    # A node that is out of reach, beside one that is not, is drawn in to the border between them.
    inside = _reached_neighbour(np.isfinite(places).reshape((steps,) * count)).ravel()
    if (outside := order[inside[order] >= 0]).size:
        near, far, best = inputs[inside[outside]], inputs[outside], places[inside[outside]]
        for _ in range(_HALVINGS):
            is_reached = np.isfinite(found := located(middle := (near + far) / 2))
            near, far = np.where(is_reached[:, None], middle, near), np.where(is_reached[:, None], far, middle)
            best = np.where(is_reached, found, best)
        places[outside] = best

    notes = [f"It was swept with {steps} values of each input, from the start pose."]
    for drive, end in zip(mechanism.plan.inputs, input_ranges(mechanism.plan, mechanism.system)[0]):
        if np.isinf(end) and not drive.is_angle:
            notes.append(f"{drive.name} has no range, so it may go further.")
    return Swept(places.reshape((steps,) * count), tuple(_edges(mechanism, low, high)) if count < 5 else (), notes)


def _in_closed_form(mechanism: Mechanism, point: str, inputs: Annotated[Array, "poses inputs"]) -> Array | None:
    """The point's places, if every dyad stays well on its side at all of these inputs. None need then be followed."""
    plan, system, anchor = mechanism.plan, mechanism.system, mechanism.anchor
    if not plan.is_closed_form or plan.geared or plan.is_overconstrained or has_other_stops(plan):
        return None
    guess, sides = (np.repeat(column[:, None], len(inputs), axis=1) for column in (anchor.q, anchor.sides))
    found, dyads = attempt(plan, system, inputs.T, guess, sides), [bool(group.loops) for group in plan.groups]
    if not ((found.gaps < NEGLIGIBLE).all() and (found.margins[dyads] > _CLEAR).all()):
        return None
    place = locate(plan, system, found.q)[point]
    return place.x + 1j * place.y


def _ends(mechanism: Mechanism) -> tuple[Array, Array]:
    plan, system, (low, high) = mechanism.plan, mechanism.system, input_ranges(mechanism.plan, mechanism.system)
    spans = [
        TURN / 2 * max(input_period(plan, system, k) if plan.geared else 1, 1) if drive.is_angle else _TRAVEL
        for k, drive in enumerate(plan.inputs)
    ]
    return np.where(np.isinf(low), mechanism.inputs - spans, low), np.where(
        np.isinf(low), mechanism.inputs + spans, high
    )


def _snake(steps: int, count: int) -> Array:
    """The nodes in an order in which each is next to the one before."""
    order = np.arange(steps)
    for _ in range(count - 1):
        order = np.concatenate([k * len(order) + order[:: (-1) ** k] for k in range(steps)])
    return order


def _reached_neighbour(is_reached: Array) -> Array:
    """For each node that is not reached, the number of a neighbour that is. Otherwise it is −1."""
    numbers = np.where(is_reached, np.arange(is_reached.size).reshape(is_reached.shape), -1)
    padded, inner = np.pad(numbers, 1, constant_values=-1), (slice(1, -1),) * numbers.ndim
    beside = [np.roll(padded, way, axis)[inner] for axis in range(numbers.ndim) for way in (1, -1)]
    return np.where(is_reached, -1, np.max(beside, axis=0))


def _edges(mechanism: Mechanism, low: Array, high: Array) -> Iterator[Motion]:
    for moving, corner in product(range(len(low)), product(*zip(low, high))):
        if corner[moving] == low[moving]:
            inputs = np.tile(corner, (_EDGE_POSES, 1))
            inputs[:, moving] = np.linspace(low[moving], high[moving], _EDGE_POSES)
            poses = reach(mechanism.model, inputs * mechanism.units)
            runs = np.flatnonzero(np.diff(np.r_[False, poses.ok, False])).reshape(-1, 2)
            yield from (poses[first:last] for first, last in runs)


def _triangles(places: Array) -> Iterator[Annotated[Array, "3 triangles"]]:
    for axes in combinations(range(places.ndim), 2):
        face = np.moveaxis(places, axes, (0, 1))
        for corner in (face[1:, :-1], face[:-1, 1:]):
            yield np.reshape([face[:-1, :-1], corner, face[1:, 1:]], (3, -1))


def _fill(found: Array, corners: Annotated[Array, "3 triangles"]) -> None:
    """Mark the nodes of a grid of unit cells that lie within any of the triangles."""
    parts = np.stack([corners.real, corners.imag])
    first = np.ceil(parts.min(axis=1)).astype(int)
    counts = np.floor(parts.max(axis=1)).astype(int) - first + 1
    for across in range(counts[0].max(initial=0)):
        wide = np.flatnonzero(counts[0] > across)
        for up in range(counts[1, wide].max()):
            wide = wide[counts[1, wide] > up]
            column, row = first[0, wide] + across, first[1, wide] + up
            arms = corners[:, wide] - (column + 1j * row)
            sides = cross(arms, np.roll(arms, 1, axis=0))
            is_inside = ((sides >= 0).all(axis=0) | (sides <= 0).all(axis=0)) & sides.any(axis=0)
            found[row[is_inside], column[is_inside]] = True
