"""Where a point of a spatial mechanism can go, and the singular poses that it meets on the way.

The inputs are driven from the start along many straight rays. From the nearest pose on those, Newton's method then
tries to bring the point to the centre of each cell, within the ranges and without passing a dead centre.
"""

from itertools import product
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.mechanism import Mechanism
from mechgraph.analysis.motion import Motion, motion_at
from mechgraph.analysis.ranges import input_ranges
from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, counted
from mechgraph.numerics.bisection import bisected
from mechgraph.numerics.linear import apply, largest
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import DISTINCT, SINGULAR_DAMPING
from mechgraph.solver.expansion import coordinate_series
from mechgraph.solver.jacobians import bordered, settle
from mechgraph.solver.poses import solve_poses
from mechgraph.solver.stops import stops_near

_RAYS, _SAMPLES = 384, 15
_COARSER = 5
"""A grid in space has so many times fewer cells along a side than one in the plane."""
_MOST_CELLS = 100
_ITERATIONS, _LONGEST_STEP = 12, 0.25
_DAMPING = 1e-10  # the inputs that are left free may not move the point every way


class Volume(NamedTuple):
    """What `workspace` gives in space."""

    point: str
    x: Annotated[Array, "columns"]
    """The centres of a grid of cubic cells."""
    y: Annotated[Array, "rows"]
    z: Annotated[Array, "layers"]
    solutions: Annotated[Array, "layers rows columns"]
    """1 where the point reaches the centre of a cell. With under three inputs, where it passes through the cell."""
    volume: float
    serial: tuple[Motion, ...]
    """Poses in which the point loses a direction of motion. They are sought where there are three inputs."""
    parallel: tuple[Motion, ...]
    """Poses in which the mechanism can move while the inputs stand still."""
    notes: tuple[str, ...]


def volume_of(mechanism: Mechanism, point: str, resolution: int) -> Volume:
    if not mechanism.plan.needs[point]:
        raise InputError(f"{point} is fixed. Name a point that moves.")
    reach, count = _Reach(mechanism, point), len(mechanism.inputs)
    rays, is_reached, is_blocked = reach.rays()
    q = rays[:, is_reached]
    places = reach.linearised(q)[0]
    cell = 1.1 * np.ptp(places, axis=1).max() / np.clip(resolution // _COARSER, 2, _MOST_CELLS) or 1.0
    counts = np.ceil(np.ptp(places, axis=1) / cell).astype(int) + 3
    middle = (places.min(axis=1) + places.max(axis=1)) / 2
    x, y, z = axes = [centre + cell * (np.arange(n) - (n - 1) / 2) for centre, n in zip(middle, counts)]
    if count < 3:
        edges = [np.append(axis, axis[-1] + cell) - cell / 2 for axis in axes[::-1]]
        solutions = np.histogramdd(places[::-1].T, edges)[0] > 0
    else:
        centres = np.reshape(np.meshgrid(z, y, x, indexing="ij"), (3, -1))[::-1]
        solutions = reach.reaches(q, places, centres, 3 * cell).reshape(counts[::-1])

    notes = [f"It was driven from the start along {counted(len(is_reached), 'ray')}, so a small part may be missing."]
    notes += (
        [f"With {counted(count, 'input')}, the point keeps to a {('curve', 'surface')[count - 1]}."]
        if count < 3
        else []
    )
    if count >= 3 and solutions.sum() > solutions[1:-1, 1:-1, 1:-1].sum():
        notes.append("The workspace may go on beyond the grid.")
    serial, parallel = (
        (motion_at(mechanism, poses),) if poses.size else ()
        for poses in (reach.serial(rays, is_reached), rays[:, is_blocked, -1])
    )
    volume = float(solutions.sum() * cell**3) * (count >= 3)
    return Volume(point, x, y, z, 1 * solutions, volume, serial, parallel, (*mechanism.notes, *notes))


class _Reach:
    def __init__(self, mechanism: Mechanism, point: str) -> None:
        self._mechanism, self._point, self._plan, self._system = mechanism, point, mechanism.plan, mechanism.system
        self._stops, self._border = (
            stops_near(self._plan, self._system, mechanism.start),
            self._system.drives[..., None],
        )
        low, high = input_ranges(self._plan, self._system)
        for drive in (drive for drive, end in zip(self._plan.inputs, high) if end == np.inf and not drive.is_angle):
            raise InputError(f"[[inputs]] {drive.name}: a travel with no range has no end. Give it a range.")
        self._limits = low[:, None], high[:, None]
        self._low, self._high = (
            np.where(np.isinf(end), mechanism.inputs + np.sign(end) * np.pi, end) for end in (low, high)
        )

    def rays(self) -> tuple[Annotated[Array, "coordinates rays samples"], Array, Array]:
        """With which samples are reached, and which rays end at a dead centre, where their last sample stands."""
        start, count = self._mechanism.inputs, len(self._low)
        shares = np.random.default_rng(0).uniform(-1, 1, (_RAYS, count))
        corners = np.array(list(product((-1, 1), repeat=count))) if count <= 6 else shares[:0]
        shares = (shares * (1.2 if count <= 3 else 2.0) / abs(shares).max(axis=1, keepdims=True)).clip(-1, 1)
        shares = np.unique(np.vstack([corners, shares]), axis=0)
        ends = (self._low + self._high) / 2 + shares * (self._high - self._low) / 2
        samples = _SAMPLES * (1 if count > 2 else 4 if count > 1 else 40)
        inputs = start[:, None, None] + (ends - start).T[..., None] * np.linspace(0, 1, samples + 1)
        anchor = self._mechanism.anchor._replace(winds=False, stands=True)
        poses = solve_poses(self._plan, self._system, anchor, inputs.reshape(count, -1))
        q, ok = poses.q.reshape(-1, *inputs.shape[1:]), poses.ok.reshape(inputs.shape[1:])
        is_allowed = np.logical_and.accumulate(self._stops.allows(poses.q).reshape(ok.shape), axis=1)
        return q, np.logical_and.accumulate(ok, axis=1) & is_allowed, ok[:, 0] & ~ok[:, -1] & is_allowed[:, -1]

    def linearised(self, q: Array) -> tuple[Array, Annotated[Array, "poses 3 inputs"], Array, Array]:
        """The point, its derivatives by the inputs and those of the coordinates; and the Jacobian."""
        jacobian = np.moveaxis(bordered(self._plan, self._system, q, self._border), -1, 0)
        across, count = jacobian.swapaxes(1, 2), len(self._low)
        slopes = np.linalg.solve(
            across @ jacobian + SINGULAR_DAMPING**2 * np.eye(len(q)), across[..., -count:]
        ).transpose(1, 2, 0)
        series = np.stack([np.tile(q, count), slopes.reshape(len(q), -1)])
        path = coordinate_series(self._plan, self._system, series)[self._point].reshape(3, 2, count, -1)
        return path[:, 0, 0], np.moveaxis(path[:, 1], -1, 0), slopes, jacobian

    def serial(self, rays: Array, is_reached: Array) -> Array:
        """Where the determinant of the point's Jacobian changes sign along a ray."""
        if len(self._low) != 3:
            return rays[:, 0, :0]
        signs = np.zeros(is_reached.shape)
        signs[is_reached] = np.sign(np.linalg.det(self.linearised(rays[:, is_reached])[1]))
        if not (crosses := signs[:, :-1] * signs[:, 1:] < 0).any():
            return rays[:, 0, :0]
        before, after = rays[..., :-1][:, crosses], rays[..., 1:][:, crosses]

        def between(shares: Array) -> tuple[Array, Array]:
            return settle(self._plan, self._system, before + shares * (after - before), self._border)

        def keeps_sign(shares: Array) -> Array:
            return np.linalg.det(self.linearised(between(shares)[0])[1]) * signs[:, :-1][crosses] > 0

        q, closed = between(bisected(keeps_sign, np.zeros(crosses.sum()), np.ones(crosses.sum()), 30))
        return q[:, closed]

    def reaches(self, q: Array, places: Array, centres: Array, farthest: float) -> Array:
        """Which centres the point can be brought to, from poses in which it is at these places."""
        from scipy.spatial import KDTree  # slow to import

        distances, nearest = KDTree(places.T).query(centres.T)
        is_near, size = distances < farthest, self._system.size
        wanted, is_found, is_lost = centres[:, is_near], *np.zeros((2, is_near.sum()), bool)

        def correction(poses: Array) -> Correction:
            step, going = np.zeros(poses.shape), np.flatnonzero(~is_found & ~is_lost)
            here = poses[:, going]
            place, jacobian, slopes, whole = self.linearised(here)
            miss = (wanted[:, going] - place) / size
            is_found[going] = largest(miss) < DISTINCT
            moves = apply(slopes, self._within_ranges(self._system.drives @ here, jacobian / size, miss))
            guess = here + moves * np.minimum(1.0, _LONGEST_STEP / (largest(moves) + DISTINCT))
            there, closed = settle(self._plan, self._system, guess, self._border)
            after = np.moveaxis(bordered(self._plan, self._system, there, self._border), -1, 0)
            is_same_side = np.linalg.slogdet(whole.swapaxes(1, 2) @ after)[0] > 0
            is_sound = closed & is_same_side & self._stops.allows(there) & (largest(moves) > 0.02 * largest(miss))
            is_lost[going], step[:, going] = ~is_sound, here - there
            return Correction(step, largest(step), is_found | is_lost)

        newton(correction, q[:, nearest[is_near]], _ITERATIONS, accuracy=0.0)
        is_near[is_near] = is_found
        return is_near

    def _within_ranges(self, inputs: Array, jacobian: Array, miss: Array) -> Array:
        """The least change in the inputs that removes the miss. One that would pass its end is held there."""
        low, high = (end - inputs for end in self._limits)
        change, is_free = np.zeros(inputs.shape), np.ones(inputs.shape, bool)
        for _ in range(3):
            free, left = jacobian * is_free.T[:, None], miss.T[..., None] - jacobian @ change.T[..., None]
            weights = np.linalg.solve(free @ free.swapaxes(1, 2) + _DAMPING * np.eye(3), left)
            change = change + (free.swapaxes(1, 2) @ weights)[..., 0].T
            is_free &= (low <= change) & (change <= high)
            change = change.clip(low, high)
        return change
