"""A scene in space in one pose, painted on matplotlib's 3D axes."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from mechgraph.arithmetic import TURN, Array, as_pairs
from mechgraph.numerics.tolerances import TINY
from mechgraph.numerics.triples import Triple, perpendicular
from mechgraph.report.scene import INK
from mechgraph.report.space.scene import GROUND, STEEL, Ball, SpatialScene, Tube, screen_axes

_OPACITY_OF_A_FACE = 0.16
_LIGHT = np.array([-0.35, 0.55, 0.76])
"""To the right, upward, and toward the viewer."""
_THINNEST = 0.3
"""Of the box's longest side: no other is shorter, so that its numbers have room."""

Quads = Annotated[Array, "quads 4 3"]


def sketch_scene(axes: Any, scene: SpatialScene, pose: int = 0) -> None:
    """The box takes in the whole motion, and whatever the axes already show."""
    places, light = scene.places[:, pose], _LIGHT @ screen_axes(*scene.view)
    _frame(axes, scene)
    polygons, colours = list[Array](), list[Array]()
    for link, quads in _solids(scene, places):
        normals = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])
        lit = abs(normals @ light) / (np.linalg.norm(normals, axis=1) + TINY)
        shades = (0.55 + 0.55 * lit[:, None]) * to_rgba(scene.colour_of(link))[:3] + 0.15 * lit[:, None] ** 12
        polygons += list(quads)
        colours += list(np.c_[shades.clip(0, 1), np.ones(len(quads))])
    for corners, link in scene.faces:
        skin = Poly3DCollection(
            [places[[*corners]]], facecolor=scene.colour_of(link), alpha=_OPACITY_OF_A_FACE, zorder=2
        )
        axes.add_collection(skin, autolim=False)
    solid = Poly3DCollection(polygons, facecolors=colours, edgecolors=colours, linewidths=0.25, zorder=4)
    axes.add_collection(solid, autolim=False)
    for ends in scene.axes:
        axes.plot(*places[[*ends]].T, "-.", color=INK, linewidth=0.6, zorder=3)
    for link, colour in scene.colours.items():
        axes.plot([], [], [], color=colour, linewidth=3, label=link)
    _name_points(axes, scene, places[: len(scene.marks)])


def _name_points(axes: Any, scene: SpatialScene, points: Array) -> None:
    ways = as_pairs(np.array([mark.side for mark in scene.marks])) @ screen_axes(*scene.view)[:2]
    style = {"color": INK, "ha": "center", "va": "center", "zorder": 9, "parse_math": False}
    paper = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5}
    for mark, place in zip(scene.marks, points + 0.05 * np.linalg.norm(np.ptp(scene.box, axis=0)) * ways):
        if not mark.is_hidden:
            axes.text(*place, mark.label, bbox=paper, **style)


def sketch_cells(axes: Any, grids: Sequence[Array], is_filled: Annotated[Array, "x y z"], colour: str) -> None:
    """The outer faces of some cubic cells, whose centres the grids give."""
    half, square = (grids[0][1] - grids[0][0]) / 2, np.array([[0, -1, -1], [0, 1, -1], [0, 1, 1], [0, -1, 1]])
    quads, colours = list[Array](), list[Array]()
    for axis, shade in enumerate((0.75, 1.0, 1.5)):
        for side in (-1, 1):
            is_open = ~np.roll(np.pad(is_filled, 1), -side, axis)[1:-1, 1:-1, 1:-1]
            centres = np.transpose([grid[k] for grid, k in zip(grids, np.nonzero(is_filled & is_open))])
            quads += list(centres[:, None] + half * np.roll(square + np.array([side, 0, 0]), axis, axis=1))
            colours += [np.append(np.clip(shade * np.array(to_rgba(colour)[:3]), 0, 1), 0.3)] * len(centres)
    axes.add_collection(Poly3DCollection(quads, facecolors=colours, linewidths=0, zorder=2), autolim=False)
    axes.plot(*np.transpose([np.min(quads, axis=(0, 1)), np.max(quads, axis=(0, 1))]), " ")  # to widen the box


def _frame(axes: Any, scene: SpatialScene) -> None:
    """With one scale on all three."""
    drawn = [np.transpose(line.get_data_3d()) for line in axes.lines]
    everywhere = np.vstack([scene.box, *drawn])
    low, high = np.nanmin(everywhere, axis=0), np.nanmax(everywhere, axis=0)
    sides = np.maximum(high - low, _THINNEST * (high - low).max())
    axes.set(**{f"{axis}lim": (m - s / 2, m + s / 2) for axis, m, s in zip("xyz", (low + high) / 2, sides)})
    axes.set_box_aspect(sides, zoom=0.95)
    axes.view_init(scene.view[1], scene.view[0])
    axes.computed_zorder = False
    for axis, side in zip((axes.xaxis, axes.yaxis, axes.zaxis), sides):
        axis.set_major_locator(MaxNLocator(max(round(6 * side / sides.max()), 3), steps=[1, 2, 5, 10]))
        axis.set_pane_color("#f6f8fa")
        axis.line.set_color(GROUND)
    axes.tick_params(labelsize=8, colors=STEEL)


def _solids(scene: SpatialScene, places: Array) -> Iterator[tuple[str | None, Quads]]:
    yield from ((tube.link, _tube(tube, places)) for tube in scene.tubes)
    yield from ((ball.link, _ball(ball, places)) for ball in scene.balls)


def _tube(tube: Tube, places: Array) -> Quads:
    """In short pieces, because matplotlib sorts whole polygons by their depth."""
    span = Triple(*(places[tube.end] - places[tube.start]))
    heights = np.linspace(0, span.length, int(np.clip(span.length / (2.5 * tube.radius), 2, 24)) + 1)
    radii = np.r_[0, np.full(len(heights), tube.radius), 0]
    return _revolved(places[tube.start], span.unit, np.r_[0, heights, span.length], radii, tube.sides)


def _ball(ball: Ball, places: Array) -> Quads:
    angles = np.linspace(0, np.pi, 9)
    heights, radii = -ball.radius * np.cos(angles), ball.radius * np.sin(angles)
    return _revolved(places[ball.place], Triple(0.0, 0.0, 1.0), heights, radii, 14)


def _revolved(origin: Array, axis: Triple, heights: Array, radii: Array, sides: int) -> Quads:
    across, angles = perpendicular(axis), (np.arange(sides + 1) + 0.5) * TURN / sides
    ring = np.outer(np.cos(angles), across) + np.outer(np.sin(angles), axis.cross(across))
    grid = origin + np.outer(heights, axis)[:, None] + radii[:, None, None] * ring
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)
