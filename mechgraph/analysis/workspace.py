"""Where a point of a mechanism with two inputs can go, and where it is singular."""

from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.inverse import quantities, reach
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, motion_at
from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, blaming, counted, unknown
from mechgraph.limits import whole_number
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.progress import report, stage
from mechgraph.solver.folds import STARTS, Map, fold_curves


class Workspace(NamedTuple):
    point: str
    x: Annotated[Array, "columns"]
    """(columns,): the centres of a grid of square cells."""
    y: Annotated[Array, "rows"]
    """(rows,)"""
    solutions: Annotated[Array, "rows columns"]
    """(rows, columns): the number of poses that put the point in the centre of each cell."""
    area: float
    """Of the cells that it reaches."""
    serial: tuple[Motion, ...]
    """Curves along which an input can move while the point stands still. The workspace ends on them."""
    parallel: tuple[Motion, ...]
    """Curves along which the mechanism can move while the inputs stand still, so that they lose control of it."""
    notes: tuple[str, ...]


def workspace(model: Model, point: str, resolution: int = 120) -> Workspace:
    """The workspace over all assemblies, with `resolution` cells along its longer side, and its singular curves."""
    resolution, mechanism = whole_number(resolution, "resolution", 2000), mechanism_of(model)
    plan, system, points = mechanism.plan, mechanism.system, topology_of(model).points
    with blaming(source_of(model)), stage(f"mapping the workspace of {point}"):
        if len(model.inputs) != 2:
            raise InputError(
                f"a workspace needs 2 inputs, and the model has {counted(len(model.inputs), 'input')}. Use inverse."
            )
        if (point := topology_of(model).own_name(point)) not in points:
            raise InputError(unknown("point", point, points))
        chosen = quantities(model, point)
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
        cell = 1.04 * np.ptp(extent, axis=0).max() / resolution
        counts = np.ceil(1.04 * np.ptp(extent, axis=0) / cell - 1e-9)
        middle = (extent.min(axis=0) + extent.max(axis=0)) / 2
        x, y = (centre + cell * (np.arange(count) - (count - 1) / 2) for centre, count in zip(middle, counts))

        solutions = []
        for rows in np.array_split(y, max(1, len(x) * len(y) // 2000)):
            report(f"y = {rows[0]:.3g}")
            _, result = reach(mechanism, chosen, np.reshape(np.meshgrid(x, rows), (2, -1)))
            solutions.append(np.bincount(result.columns, minlength=len(x) * len(rows)).reshape(len(rows), -1))
            notes += [f"There may be more solutions, because {doubt}." for doubt in result.doubts]
    grid = np.vstack(solutions)
    if grid[[0, -1]].any() or grid[:, [0, -1]].any():
        notes.append("The workspace goes on beyond the grid.")
    area = float(np.count_nonzero(grid) * cell**2)
    return Workspace(point, x, y, grid, area, serial, parallel, tuple(dict.fromkeys(notes)))
