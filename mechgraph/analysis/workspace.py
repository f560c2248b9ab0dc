"""Where a point of a mechanism can go, and where it is singular."""

from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.envelope import swept_by
from mechgraph.analysis.inverse import quantities, reach
from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, motion_at
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.solving import sweep
from mechgraph.analysis.volume import Volume, volume_of
from mechgraph.arithmetic import Array, as_pairs
from mechgraph.errors import InputError, blaming
from mechgraph.limits import whole_number
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.progress import report, stage
from mechgraph.solver.folds import STARTS, Map, fold_curves


class Workspace(NamedTuple):
    point: str
    x: Annotated[Array, "columns"]
    """(columns,): the centres of a grid of square cells."""
    y: Annotated[Array, "rows"]
    """(rows,)"""
    solutions: Annotated[Array, "rows columns"]
    """(rows, columns): the number of poses that put the point in the centre of each cell. An envelope has 0 or 1."""
    area: float
    """Of the cells that it reaches."""
    serial: tuple[Motion, ...]
    """Curves along which an input can move while the point stands still. The workspace ends on them.

    An envelope has in their place the curves along which one input moves while the others are at their ends.
    """
    parallel: tuple[Motion, ...]
    """Curves along which the mechanism can move while the inputs stand still, so that they lose control of it."""
    notes: tuple[str, ...]

    @property
    def outline(self) -> list[Annotated[Array, "n 2"]]:
        """(n, 2) for each closed line round the cells that it reaches, and round any holes."""
        from contourpy import contour_generator  # matplotlib brings it

        x, y = (np.r_[2 * axis[0] - axis[1], axis, 2 * axis[-1] - axis[-2]] for axis in (self.x, self.y))
        return [np.asarray(line) for line in contour_generator(x, y, np.pad(self.solutions > 0, 1) * 1.0).lines(0.5)]


def workspace(model: Model, point: str, resolution: int = 120) -> Workspace | Volume:
    """The places that a point can reach, with `resolution` cells along their longer side.

    For two inputs and no ranges, it is taken over all assemblies, and has the singular curves. Otherwise it is the
    envelope of the places that are reached from the start pose, within the ranges. In space it is that too, and has
    `z` and a `volume`, with a fifth as many cells along a side.
    """
    resolution, mechanism = whole_number(resolution, "resolution", 2000), mechanism_of(model)
    drive_number(model, mechanism.plan, None)
    with blaming(source_of(model)), stage(f"mapping the workspace of {point}"):
        point = topology_of(model).point_named(point)
        if topology_of(model).is_spatial:
            return volume_of(mechanism, point, resolution)
        return (_envelope if is_envelope(model) else _over_assemblies)(mechanism, point, resolution)


def _envelope(mechanism: Mechanism, point: str, resolution: int) -> Workspace:
    if not mechanism.plan.needs[point]:
        raise InputError(f"{point} is fixed. Name a point that moves.")
    if len(mechanism.inputs) == 1:
        path = sweep(mechanism.model, 20 * resolution)
        x, y = _cells(path.points[point], resolution)
        edges = [np.append(axis, 2 * axis[-1] - axis[-2]) - (axis[1] - axis[0]) / 2 for axis in (y, x)]
        solutions = np.histogramdd(path.points[point][:, ::-1], edges)[0] > 0
        return Workspace(point, x, y, 1 * solutions, 0.0, (path,), (), ("With one input, the point keeps to a curve.",))
    swept = swept_by(mechanism, point)
    x, y = _cells(as_pairs(swept.places[np.isfinite(swept.places)]), resolution)
    solutions = swept.covers(x, y)
    area = float(solutions.sum() * (x[1] - x[0]) ** 2)
    return Workspace(point, x, y, 1 * solutions, area, swept.edges, (), (*mechanism.notes, *swept.notes))


def _cells(places: Annotated[Array, "n 2"], resolution: int) -> tuple[Array, Array]:
    """The centres of square cells that hold these places."""
    cell = 1.04 * np.ptp(places, axis=0).max() / resolution or 1.0
    counts = np.maximum(np.ceil(1.04 * np.ptp(places, axis=0) / cell - NEGLIGIBLE), 2)
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    x, y = (centre + cell * (np.arange(count) - (count - 1) / 2) for centre, count in zip(middle, counts))
    return x, y


def _over_assemblies(mechanism: Mechanism, point: str, resolution: int) -> Workspace:
    plan, system, points = mechanism.plan, mechanism.system, mechanism.plan.points
    chosen = quantities(mechanism.model, point)
    start = motion_at(mechanism, mechanism.start[:, None]).points[point]
    reach(mechanism, chosen, start.T)  # it is an error if the point has not two freedoms

    to_point = Map(0 * system.drives, np.eye(2 * len(points))[2 * points.index(point) :][:2])
    serial, parallel = (
        tuple(motion_at(mechanism, q) for q in fold_curves(plan, system, quantity, mechanism.start))
        for quantity in (to_point, Map(system.drives, 0 * to_point.points))
    )
    notes = [f"The singular curves were found from {STARTS} seeded starts, so a very small one may be missing."]
    extent = np.vstack([start, *(curve.points[point] for curve in serial)])
    if not (serial and plan.angles.all()):
        extent = np.vstack([extent, start - 3 * system.size, start + 3 * system.size])
    x, y = _cells(extent, resolution)

    solutions = []
    for rows in np.array_split(y, max(1, len(x) * len(y) // 2000)):
        report(f"y = {rows[0]:.3g}")
        _, result = reach(mechanism, chosen, np.reshape(np.meshgrid(x, rows), (2, -1)))
        solutions.append(np.bincount(result.columns, minlength=len(x) * len(rows)).reshape(len(rows), -1))
        notes += [f"There may be more solutions, because {doubt}." for doubt in result.doubts]
    grid = np.vstack(solutions)
    if grid[[0, -1]].any() or grid[:, [0, -1]].any():
        notes.append("The workspace goes on beyond the grid.")
    area = float(np.count_nonzero(grid) * (x[1] - x[0]) ** 2)
    return Workspace(point, x, y, grid, area, serial, parallel, tuple(dict.fromkeys(notes)))


def is_envelope(model: Model) -> bool:
    return len(model.inputs) != 2 or bool(topology_of(model).stops)
