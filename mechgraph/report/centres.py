"""Figures of centres: every instant centre of one pose, and the centre and radius of a path's curvature."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from mechgraph.analysis.centres import instant_centres
from mechgraph.analysis.curvature import curvature
from mechgraph.analysis.motion import Motion, state_of, value_of
from mechgraph.arithmetic import Array, unit
from mechgraph.errors import InputError
from mechgraph.model.model import topology_of
from mechgraph.report.documents import shown_unit
from mechgraph.report.scene import INK, PATH
from mechgraph.report.text import heading

_CENTRE, _Y = "#e53e3e", "#2b6cb0"
_NEAR = 2.5
"""In sizes of the mechanism. What lies farther off is left out of the picture."""


def draw_centres(axes: Axes, pose: Motion) -> None:
    """Each is named by its two links' numbers. A far one is an arrow, and Kennedy's lines join each three that show."""
    links, places = list(pose.model.links), np.array([complex(*path[0]) for path in pose.points.values()])
    middle, reach = places.mean(), _NEAR * abs(places - places.mean()).max()
    near: dict[tuple[str, str], complex] = {}
    names: dict[complex, list[str]] = {}
    for pair, ((point,), (direction,)) in instant_centres(pose).items():
        name = ",".join(str(links.index(link) + 1) for link in pair)
        if np.isfinite(point).all() and abs(complex(*point) - middle) <= reach:
            near[pair] = complex(*point)
            names.setdefault(next((z for z in names if abs(z - near[pair]) < reach / 200), near[pair]), []).append(name)
        elif way := complex(*direction) or (complex(*point) - middle if np.isfinite(point).all() else 0):
            tip, tail = (middle + share * reach * unit(way) for share in (0.75, 0.6))
            arrow = {"arrowstyle": "->", "color": _CENTRE}
            axes.annotate(
                name, (tip.real, tip.imag), (tail.real, tail.imag), color=_CENTRE, ha="center", arrowprops=arrow
            )
            axes.update_datalim([(tip.real, tip.imag)])
    for three in combinations(links, 3) if len(links) <= 6 else ():
        line = np.array([near[pair] for pair in combinations(three, 2) if pair in near])
        axes.plot(line.real, line.imag, ":", color=_CENTRE, linewidth=0.6, zorder=1)
    for k, (z, own) in enumerate(names.items()):
        title = None if k else "instant centre"
        axes.plot(z.real, z.imag, "D", color=_CENTRE, markersize=8, markerfacecolor="none", label=title, zorder=9)
        axes.annotate(" ".join(own), (z.real, z.imag), (8, -11), textcoords="offset points", color=_CENTRE, zorder=9)
    key = ", ".join(f"{k} {topology_of(pose.model).shown(link)}" for k, link in enumerate(links, 1))
    axes.text(0.01, 0.01, key, transform=axes.transAxes, color=_CENTRE, fontsize=8, wrap=True)


def draw_curvature(axes: Axes, charts: FigureBase, motion: Motion, point: str) -> None:
    """The path of the centre beside the mechanism, and charts of the radius and the centre against the input."""
    if not motion.model.inputs:
        raise InputError("this is a structure, so its points have no paths. Leave out the curvature.")
    found, model, drive = curvature(motion, point), motion.model, motion.drive or motion.model.inputs[0]
    is_near = abs(found.radius) < _NEAR * float(state_of(motion).system.size)

    def shown(values: Array) -> Array:
        return np.where(is_near, values, np.nan)

    axes.plot(*map(shown, found.centre.T), color=_CENTRE, linewidth=1, label=f"centre of curvature of {point}")
    radii, centres = charts.subplots(2, sharex=True)
    inputs, units = value_of(motion, drive) / shown_unit(model, drive), f" ({model.units})" if model.units else ""
    radii.plot(inputs, shown(found.radius), color=INK)
    radii.axhline(0, color=PATH, linewidth=0.6)
    radii.set(ylabel=f"radius of curvature{units}")
    for row, name, colour in zip(found.centre.T, "xy", (_CENTRE, _Y)):
        centres.plot(inputs, shown(row), color=colour, label=name)
    centres.set(xlabel=heading(model, drive), ylabel=f"centre of curvature{units}")
    centres.legend(frameon=False)
    for chart in (radii, centres):
        chart.grid(color="#edf2f7")
