"""A scene in one pose, painted with matplotlib."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patches import Circle, Polygon

from mechgraph.analysis.motion import Motion, complex_paths
from mechgraph.arithmetic import as_pairs
from mechgraph.model.model import Model, topology_of
from mechgraph.report.scene import INK, Mark, placed, scene_of
from mechgraph.report.space.scene import spatial_scene
from mechgraph.report.space.sketch import sketch_scene

_POINTS_PER_PIXEL = 0.65


def add_axes(figure: FigureBase, model: Model, *place: Any) -> Axes:
    """With as many dimensions as the model has."""
    with matplotlib.rc_context({"grid.color": "#dde3ea"} if topology_of(model).is_spatial else {}):
        return figure.add_subplot(*place, projection="3d" if topology_of(model).is_spatial else None)


def sketch(axes: Axes, motion: Motion, pose: int = 0) -> None:
    if topology_of(motion.model).is_spatial:
        return sketch_scene(axes, spatial_scene(motion), pose)
    scene, shown = scene_of(motion, pose), motion[pose]
    points = complex_paths(shown)
    everywhere = np.concatenate([*points.values()])
    pixel = 0.0021 * (abs(everywhere - everywhere[:, None]).max() or 1.0)
    for symbol in scene.symbols:
        (corners,), colour = placed(symbol, points, shown.angles, pixel), scene.colours.get(symbol.link or "", INK)
        style: Any = {"color": colour, "linewidth": _POINTS_PER_PIXEL * symbol.width, "zorder": 3}
        if symbol.radius:
            axes.add_patch(Circle(tuple(as_pairs(corners[0])), symbol.radius, fill=False, linestyle="-.", **style))
            continue
        if symbol.fill:
            axes.add_patch(Polygon(as_pairs(corners), color=colour, alpha=symbol.fill, zorder=2))
            corners = np.append(corners, corners[0])
        axes.plot(corners.real, corners.imag, label=symbol.title, solid_capstyle="round", **style)
    for mark in scene.marks:
        if not mark.is_hidden:
            _mark(axes, mark, points[mark.point][0])
    axes.set_aspect("equal", adjustable="datalim")


def ghosts(axes: Axes, poses: Motion, colour: str) -> None:
    """The moving links in each pose, as thin lines behind all else."""
    for link, points in poses.model.links.items():
        if link != topology_of(poses.model).ground:
            outline = np.array([poses.points[point] for point in (*points, points[0])])
            axes.plot(outline[..., 0], outline[..., 1], color=colour, linewidth=0.9, zorder=0)


def _mark(axes: Axes, mark: Mark, place: complex) -> None:
    face, size = ("white", 6.5) if mark.is_pin else (INK, 4)
    axes.plot(place.real, place.imag, "o", color=INK, markerfacecolor=face, markersize=size, zorder=6)
    side = "left" if mark.side.real > 0.1 else "right" if mark.side.real < -0.1 else "center"
    style: Any = {"color": INK, "zorder": 7, "parse_math": False, "ha": side, "va": "center"}
    offset = 7 * mark.side.real, 11 * mark.side.imag
    axes.annotate(mark.label, (place.real, place.imag), offset, textcoords="offset points", **style)
