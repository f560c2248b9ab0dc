"""Pictures of designs over their task, and of a family against its parameter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, NullFormatter

from mechgraph.analysis.solving import sweep
from mechgraph.arithmetic import DEGREE, Array
from mechgraph.model.model import topology_of
from mechgraph.report.designs import complexity, design_document, family_columns, miss_text
from mechgraph.report.documents import Document
from mechgraph.report.figure import label, page
from mechgraph.report.pages import guide_places
from mechgraph.report.scene import INK, PATH
from mechgraph.report.sketch import add_axes, ghosts, sketch
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.designs import Designs, is_front
from mechgraph.synthesis.families import Family
from mechgraph.synthesis.measuring import given_places

_DRAWN = 6
_TASK, _GHOST = "#e53e3e", "#cbd5e0"
_LEAST_ERROR = 1e-30  # a logarithmic axis has no place for zero


def gallery(designs: Designs, units: str | None = None) -> bytes:
    """The best few, or some from along a front, each in its first position with the others faint behind it."""
    count, units = min(len(designs), _DRAWN), units or designs[0].model.units
    numbers = np.linspace(0, len(designs) - 1, count).round().astype(int) if is_front(designs) else np.arange(count)
    best = {int(k) + 1: designs[k] for k in numbers}
    errors = [(number, design.deviation) for number, design in best.items() if design.deviation is not None]
    across = 2 if count == 4 else min(count, 3)
    models = complexity(designs) if designs[0].task is None else []
    heights = [4.4] * -(-count // across) + ([3.2] if errors or len(models) > 1 or is_front(designs) else [])
    title = (
        f"{count} of the {len(designs)} on the front"
        if is_front(designs)
        else f"The best {count} of {len(designs)} designs"
    )
    with page(title if len(designs) > 1 else "", sum(heights) + 0.5) as (figure, image):
        grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
        for k, (number, design) in enumerate(best.items()):
            axes = add_axes(figure, design.model, grid[divmod(k, across)])
            paint = _over_goal_in_space if topology_of(design.model).is_spatial else _over_task
            paint(axes, design, guide_places(designs))
            state = ", ".join(design.defects) or f"sound, transmission {design.transmission_angle / DEGREE:.0f}°"
            if design.error is not None:
                miss = miss_text(design_document(design), units)
                state += f"\nmisses by {miss}" if miss else f", error {design.error:.3g}"
            axes.set_title(f"{number}: {state}", color=_TASK if design.defects else INK)
            if count == 1:
                label(axes, design.model)
        if is_front(designs):
            _front_chart(figure.add_subplot(grid[-1, :]), designs, list(best), units)
        elif len(models) > 1:
            _complexity_chart(figure.add_subplot(grid[-1, :]), models)
        elif errors:
            axes = figure.add_subplot(grid[-1, :], xlabel="x", ylabel="error")
            for number, deviation in errors:
                axes.plot(*deviation.T, linewidth=1.2, label=f"design {number}")
            axes.axhline(0, color=INK, linewidth=0.6)
            axes.legend(frameon=False, ncols=_DRAWN)
    return image.getvalue()


def _front_chart(axes: Axes, designs: Designs, named: list[int], units: str | None) -> None:
    materials, errors, links = np.transpose([(own.material, own.error, len(own.model.links)) for own in designs])
    axes.step(materials, errors, where="pre", color=PATH, linewidth=1)
    for count in np.unique(links):
        axes.plot(materials[links == count], errors[links == count], "o", markersize=4.5, label=f"{count:g} links")
    for number in named:
        axes.annotate(str(number), (materials[number - 1], errors[number - 1]), (4, 5), textcoords="offset points")
    axes.set(
        xlabel=f"material ({units})" if units else "material",
        ylabel="error",
        yscale="log" if errors.min() > 0 else "linear",
    )
    axes.legend(frameon=False)
    _plain_errors(axes)


def _complexity_chart(axes: Axes, models: list[Document]) -> None:
    """Names are too long to stand side by side, so each point has the number of its design."""
    links, errors = ([row[key] for row in models] for key in ("links", "error"))
    errors = np.maximum(errors, _LEAST_ERROR).tolist() if min(errors) >= 0 else errors
    axes.plot(links, errors, "o")
    for row, place in zip(models, zip(links, errors)):
        if row["error"] == min(other["error"] for other in models if other["links"] == row["links"]):
            axes.annotate(f"{row['design']}: {row['name']}", place, (7, -3), textcoords="offset points", fontsize=8)
    axes.set(xlabel="links", xticks=sorted({*links}), xlim=(min(links) - 0.3, max(links) + 1))
    axes.set(ylabel="error", yscale="log" if min(errors) >= 0 else "linear")
    _plain_errors(axes)


def _plain_errors(axes: Axes) -> None:
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="#edf2f7")


def _over_task(axes: Axes, design: Design, guides: list[Array]) -> None:
    targets, poses = given_places(design.task) if design.task else {}, design.poses
    for (_, position), xy in targets.items():
        axes.plot(*xy, "+", color=_TASK, markersize=9, markeredgewidth=1.6, zorder=8)
        axes.annotate(str(position + 1), xy, (-9, 4), textcoords="offset points", color=_TASK, zorder=8)
    if poses is None:
        return
    if design.task:
        ghosts(axes, poses[1:], _GHOST)
    sketch(axes, poses[0])
    for point in {point for point, _ in targets} | ({"P"} if guides and not design.task else set()):
        if len(design.model.inputs) == 1:
            whole = sweep(design.model)
            path = whole.points[point]
            axes.plot(*np.vstack([path, path[: whole.closed]]).T, color=PATH, linewidth=0.8, zorder=1)
        if design.motion is not None:
            axes.plot(*design.motion.points[point].T, color=_TASK, linewidth=1.2, zorder=5)
    if guides:  # they may run far off, so only what lies near the mechanism is drawn
        low, high = axes.dataLim.padded(0.5 * max(axes.dataLim.size)).get_points()
        for guide in guides:
            near = guide[((guide > low) & (guide < high)).all(axis=1) | (design.task is None)]
            axes.plot(
                *near.T, ".", color=_TASK if design.task else INK, markersize=1.2 if len(guide) > 60 else 5, zorder=6
            )


def _over_goal_in_space(axes: Axes, design: Design, guides: list[Array]) -> None:
    for guide in guides:
        axes.plot(*guide.T, ".", color=_TASK, markersize=1.5 if len(guide) > 60 else 5, zorder=6)
    if (motion := design.poses if design.motion is None else design.motion) is not None:
        for path in motion.points.values():
            axes.plot(*np.vstack([path, path[: motion.closed]]).T, color=PATH, linewidth=0.8, zorder=1)
        sketch(axes, motion)


def family_chart(family: Family) -> bytes:
    table, gaps = family_columns(family), np.flatnonzero(np.diff(family.pieces)) + 1
    with page(f"The family along {family.parameter}") as (figure, image):
        lengths, angles = figure.subplots(1, 2, sharex=True)
        for axes, measure, title in ((lengths, "length", "length"), (angles, "angle", "first orientation (°)")):
            for name in family.vectors:
                x, y = (np.insert(column, gaps, np.nan) for column in (family.values, table[f"{name} {measure}"]))
                axes.plot(x, y, linewidth=1.4, label=name)
            for fold in family.folds:
                axes.axvline(fold, color=INK, linewidth=0.6, linestyle=":")
            axes.set(xlabel=family.parameter, ylabel=title)
            axes.grid(color="#edf2f7")
        lengths.set_yscale("log")
        lengths.yaxis.set_major_formatter("{x:g}")
        lengths.yaxis.set_minor_formatter(LogFormatter())
        figure.legend(
            lengths.lines[: len(family.vectors)], family.vectors, loc="outside lower center", ncols=8, frameon=False
        )
    return image.getvalue()
