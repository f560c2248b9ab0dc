"""Pictures of a mechanism: its paths and events beside what its output does, and its workspace."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mechgraph.analysis.events import Events
from mechgraph.analysis.motion import Motion, joined, plan_of, value_of
from mechgraph.analysis.solving import pose
from mechgraph.analysis.transmission import transmission_angles, velocity_ratio
from mechgraph.analysis.volume import Volume
from mechgraph.analysis.workspace import Workspace
from mechgraph.arithmetic import DEGREE, Array
from mechgraph.dynamics.forces import forces
from mechgraph.model.model import Model, is_an_angle, loading_of, topology_of
from mechgraph.report.documents import shown_inputs, shown_unit
from mechgraph.report.scene import INK, PATH
from mechgraph.report.sketch import add_axes, sketch
from mechgraph.report.space.sketch import sketch_cells
from mechgraph.report.text import heading

_MARKS = {
    "limit": ("o", "#e53e3e"),
    "dwell": ("s", "#dd6b20"),
    "dead-centre": ("X", "#1a202c"),
    "change-point": ("D", "#6b46c1"),
    "stop": ("P", "#2f855a"),
    "undercut": ("v", "#97266d"),
}
_CURVE = "#2b6cb0"


def overview(
    title: str, motions: Sequence[Motion], events: Events | None = None, circuit: int = 0, pose: Motion | None = None
) -> bytes:
    """A PNG of one pose, with the paths of all the motions. `events` adds charts of the first motion."""
    with page(title) as (figure, image):
        transmission = None if events is None else transmission_angles(motions[0]).get(events.output)
        is_loaded = events is not None and not loading_of(motions[0].model).is_empty
        grid = figure.add_gridspec(2 + (transmission is not None) + is_loaded, 2, width_ratios=(3, 2))
        axes = add_axes(figure, motions[0].model, grid[:, 0] if events is not None else grid[:, :])
        for motion, style in zip(motions, cycle(("-", "--", ":"))):
            for path in motion.points.values():
                axes.plot(*np.vstack([path, path[: motion.closed]]).T, style, color=PATH, linewidth=1, zorder=1)
        sketch(axes, motions[0] if pose is None else joined(pose, motions[0]))
        if events is not None:
            _mark_paths(axes, events, circuit)
            charts = [figure.add_subplot(grid[row, 1]) for row in range(grid.nrows)]
            _charts(charts, motions[0], events, circuit, transmission)
            if is_loaded:
                _effort_chart(charts[-1], motions[0], events)
        label(axes, motions[0].model)
    return image.getvalue()


def envelope_map(model: Model, found: Workspace) -> bytes:
    with page(f"{model.name}: reach of {found.point}") as (figure, image):
        axes = figure.subplots()
        axes.contourf(found.x, found.y, found.solutions, [0.5, 1.5], colors=["#dbeafe"], zorder=0)
        for edge in found.serial:
            axes.plot(*edge.points[found.point].T, color=PATH, linewidth=0.9, zorder=1)
        sketch(axes, pose(model))
        label(axes, model)
    return image.getvalue()


def workspace_map(model: Model, found: Workspace) -> bytes:
    with page(f"{model.name}: workspace of {found.point}") as (figure, image):
        axes, joints = figure.subplots(1, 2, width_ratios=(3, 2))
        most = max(int(found.solutions.max()), 1)
        shades = matplotlib.colormaps["Blues"].resampled(2 * most + 2)
        mesh = axes.pcolormesh(
            found.x, found.y, np.ma.masked_equal(found.solutions, 0), cmap=shades, vmin=-0.5, vmax=2 * most + 1.5
        )
        figure.colorbar(
            mesh,
            ax=axes,
            ticks=range(1, most + 1),
            boundaries=np.arange(most + 1) + 0.5,
            shrink=0.6,
            label="poses for each place",
        )
        for kind, colour in (("serial", INK), ("parallel", _MARKS["limit"][1])):
            for number, curve in enumerate(getattr(found, kind)):
                name = None if number else f"{kind} singularity"
                axes.plot(*curve.points[found.point].T, color=colour, linewidth=1.2, label=name)
                inputs = shown_inputs(curve)
                joints.plot(
                    *np.where([drive.is_angle for drive in topology_of(model).inputs], inputs % 360, inputs).T,
                    ".",
                    color=colour,
                    markersize=1.5,
                )
        sketch(axes, pose(model))
        label(axes, model)
        joints.set(xlabel=heading(model, model.inputs[0]), ylabel=heading(model, model.inputs[1]), box_aspect=1)
    return image.getvalue()


def volume_map(model: Model, found: Volume) -> bytes:
    """The cells round the mechanism, and three sections through their middle. Singular poses are dots."""
    cell, grids = found.x[1] - found.x[0], (found.x, found.y, found.z)
    reached, unit = found.solutions.T > 0, f" ({model.units})" if model.units else ""
    numbers = np.argwhere(reached)
    with page(f"{model.name}: workspace of {found.point}", 7.2) as (figure, image):
        grid = figure.add_gridspec(3, 2, width_ratios=(5, 2))
        axes: Any = add_axes(figure, model, grid[:, 0])
        if numbers.size:
            sketch_cells(axes, grids, reached, _CURVE)
        for kind, colour in (("serial", INK), ("parallel", _MARKS["limit"][1])):
            for poses in getattr(found, kind):
                style = {"color": colour, "markersize": 3, "zorder": 6, "label": f"{kind} singularity"}
                axes.plot(*poses.points[found.point].T, ".", **style)
        sketch(axes, pose(model))
        label(axes, model)
        middle = numbers[abs(numbers - numbers.mean(axis=0)).sum(axis=1).argmin()] if numbers.size else (0, 0, 0)
        for row, (across, up, normal) in enumerate(((0, 1, 2), (0, 2, 1), (1, 2, 0))):
            section = figure.add_subplot(grid[row, 1], xlabel="xyz"[across] + unit, ylabel="xyz"[up] + unit)
            cells = np.ma.masked_equal(reached.take(middle[normal], normal).T, False)
            section.pcolormesh(grids[across], grids[up], cells, cmap="Blues", vmin=0, vmax=2)
            place = round(grids[normal][middle[normal]] / cell, 2) * cell + 0.0
            section.set(aspect="equal", adjustable="datalim", title=f"at {'xyz'[normal]} = {place:.4g}")
    return image.getvalue()


@contextmanager
def plain_text() -> Iterator[None]:
    """Names are shown as they are written."""
    settings: Any = {"text.parse_math": False, "font.size": 9, "svg.fonttype": "none"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        yield


@contextmanager
def page(title: str, height: float = 6.4) -> Iterator[tuple[Figure, io.BytesIO]]:
    """A figure to draw on, and the PNG that it becomes."""
    with plain_text():
        figure, image = Figure(figsize=(12, height), dpi=130, layout="constrained"), io.BytesIO()
        figure.suptitle(title, fontsize=13)
        yield figure, image
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)  # with one, saving draws everything twice
        figure.savefig(image, format="png", dpi=figure.dpi)


def label(axes: Axes, model: Model) -> None:
    handles = [line for line in axes.lines if not str(line.get_label()).startswith("_child")][:24]
    labels = [str(line.get_label()) for line in handles]
    axes.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=5, frameon=False)
    unit = f" ({model.units})" if model.units else ""
    axes.set(**{f"{axis}label": f"{axis}{unit}" for axis in topology_of(model).axes})


def _mark_paths(axes: Axes, events: Events, circuit: int) -> None:
    """Events are marked on the output's own points, and on those that are there only to trace a path."""
    model, points = events.poses.model, events.poses.points
    moving = [name for name in points if name not in model.links[topology_of(model).ground]]
    traced = [p for p in moving if p in model.links.get(events.output, ()) or len(topology_of(model).links_at(p)) == 1]
    spots = np.stack([points[name] for name in traced or moving or points], axis=1)
    _mark(axes, events, circuit, *np.moveaxis(spots, -1, 0), labelled=True)


def _charts(charts: list[Axes], motion: Motion, events: Events, circuit: int, transmission: Array | None) -> None:
    model, ratio = motion.model, velocity_ratio(motion, events.output)
    names = events.drive, events.output
    x, y = (value_of(motion, name) / shown_unit(model, name) for name in names)
    labels = [heading(model, name) for name in names]

    charts[0].plot(x, y, color=_CURVE)
    at_x, at_y = (value_of(events.poses, name) / shown_unit(model, name) for name in names)
    _mark(charts[0], events, circuit, at_x, at_y)
    charts[0].set_ylabel(labels[1])

    finite = np.isfinite(ratio)
    bound = 3 * np.percentile(abs(ratio[finite]), 80) if finite.any() else 0.0  # it is unbounded at a dead centre
    clipped = ("dead-centre", circuit) in zip(events.kinds, events.circuit) and bound > 0
    charts[1].plot(x, np.where(finite & ~(clipped & (abs(ratio) > bound)), ratio.round(10), np.nan), color=_CURVE)
    if not ((ratio > 0).all() or (ratio < 0).all()):
        charts[1].axhline(0, color=INK, linewidth=0.6)
    charts[1].set_ylabel("velocity ratio")
    if transmission is not None:
        charts[2].plot(x, transmission / DEGREE, color=_CURVE)
        charts[2].set(ylabel="transmission angle (°)", ylim=(0, 92))
    for chart in charts:
        chart.grid(color="#edf2f7")
        chart.sharex(charts[0])
    charts[-1].set_xlabel(labels[0])


def _effort_chart(chart: Axes, motion: Motion, events: Events) -> None:
    """With the band that friction holds."""
    model, inputs = motion.model, [drive.name for drive in plan_of(motion).inputs]
    found, k = forces(motion), inputs.index(events.drive)
    x = value_of(motion, events.drive) / shown_unit(model, events.drive)
    table = np.vstack([found.efforts[:, k], found.effort_band[:, k].T])
    if (finite := np.isfinite(table)).any():
        table = np.where(finite & (abs(table) <= 5 * np.percentile(abs(table[finite]), 90)), table.round(10), np.nan)
        chart.fill_between(x, table[1], table[2], color=_CURVE, alpha=0.2, linewidth=0)
        chart.plot(x, table[0], color=_CURVE)
    chart.axhline(0, color=INK, linewidth=0.6)
    chart.set_ylabel(f"static effort ({'N·m' if is_an_angle(model, events.drive) else 'N'})")


def _mark(axes: Axes, events: Events, circuit: int, *coordinates: Array, labelled: bool = False) -> None:
    for kind, (marker, colour) in _MARKS.items():
        if chosen := [k for k in range(len(events)) if events.kinds[k] == kind and events.circuit[k] == circuit]:
            name = kind if labelled else None
            spots = (row[chosen].ravel() for row in coordinates)
            axes.plot(*spots, marker, color=colour, markersize=5, zorder=8, label=name)
