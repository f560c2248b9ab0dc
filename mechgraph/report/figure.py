"""One picture of a mechanism: its paths and events, beside what its output does."""

import io
import warnings

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mechgraph.analysis.events import Events
from mechgraph.analysis.motion import Motion
from mechgraph.model.arithmetic import DEGREE, Array
from mechgraph.report.documents import shown_unit
from mechgraph.report.sketch import INK, sketch

_MARKS = {
    "limit": ("o", "#e53e3e"),
    "dwell": ("s", "#dd6b20"),
    "dead-centre": ("X", "#1a202c"),
    "change-point": ("D", "#6b46c1"),
}
_CURVE = "#2b6cb0"


def overview(motion: Motion, events: Events | None, ratio: Array | None, transmission: Array | None) -> bytes:
    """A PNG. `ratio` and `transmission` are the output's velocity ratio and transmission angle at each pose."""
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure(figsize=(12, 6.4), layout="constrained")
        figure.suptitle(motion.model.name, fontsize=13)
        grid = figure.add_gridspec(2 + (transmission is not None), 2, width_ratios=(3, 2))
        _mechanism(figure.add_subplot(grid[:, 0] if events is not None else grid[:, :]), motion, events)
        if events is not None:
            charts = [figure.add_subplot(grid[row, 1]) for row in range(grid.nrows)]
            _charts(charts, motion, events, ratio, transmission)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def _mechanism(axes: Axes, motion: Motion, events: Events | None) -> None:
    model = motion.model
    ground = model.links[model._topology.ground]
    moving = [name for name in motion.points if name not in ground]
    for name in moving:
        path = motion.points[name]
        axes.plot(*np.vstack([path, path[: motion.closed]]).T, color="#a0aec0", linewidth=1, zorder=1)
    sketch(axes, motion[0])
    if events is not None:
        # Events are marked on the output's own points, and on the points that are there only to trace a path.
        traced = [p for p in moving if p in model.links.get(events.output, ()) or len(model._topology.links_at(p)) == 1]
        spots = (
            np.stack([events.poses.points[name] for name in traced or moving], axis=1)
            if moving
            else np.zeros((len(events), 0, 2))
        )
        _mark(axes, events, spots[..., 0], spots[..., 1], labelled=True)
    handles = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    axes.legend(
        handles[-24:],
        [str(line.get_label()) for line in handles[-24:]],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.07),
        ncols=6,
        frameon=False,
    )
    unit = f" ({model.units})" if model.units else ""
    axes.set(xlabel=f"x{unit}", ylabel=f"y{unit}")


def _charts(charts: list[Axes], motion: Motion, events: Events, ratio: Array, transmission: Array | None) -> None:
    model = motion.model
    names = events.drive, events.output
    x, y = (motion._value(name) / shown_unit(model, name) for name in names)
    labels = [f"{name} ({'°' if model._is_angle(name) else model.units or 'length'})" for name in names]

    charts[0].plot(x, y, color=_CURVE)
    _mark(charts[0], events, *(events.poses._value(name) / shown_unit(model, name) for name in names))
    charts[0].set_ylabel(labels[1])

    finite = np.isfinite(ratio)
    bound = 3 * np.percentile(abs(ratio[finite]), 80) if finite.any() else 0.0  # it is unbounded at a dead centre
    clipped = not events.cycles[0].turns_fully and bound > 0
    charts[1].plot(x, np.where(finite & ~(clipped & (abs(ratio) > bound)), ratio.round(10), np.nan), color=_CURVE)
    charts[1].axhline(0, color=INK, linewidth=0.6)
    charts[1].set_ylabel("velocity ratio")
    if transmission is not None:
        charts[2].plot(x, transmission / DEGREE, color=_CURVE)
        charts[2].set(ylabel="transmission angle (°)", ylim=(0, 92))
    for chart in charts:
        chart.grid(color="#edf2f7")
        chart.sharex(charts[0])
    charts[-1].set_xlabel(labels[0])


def _mark(axes: Axes, events: Events, x: Array, y: Array, labelled: bool = False) -> None:
    """Mark the events of the start pose's circuit."""
    for kind, (marker, colour) in _MARKS.items():
        if chosen := [k for k in range(len(events)) if events.kinds[k] == kind and events.circuit[k] == 0]:
            label = kind if labelled else None
            axes.plot(x[chosen].ravel(), y[chosen].ravel(), marker, color=colour, markersize=5, zorder=8, label=label)
