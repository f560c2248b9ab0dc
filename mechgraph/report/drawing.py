"""Figures of any model: on matplotlib's axes, in a file, or moving."""

import io
import os
from functools import reduce
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mechgraph.analysis.course import course_of
from mechgraph.analysis.mechanism import mechanism_of, require_model
from mechgraph.analysis.motion import Motion, joined, opened
from mechgraph.analysis.phases import phases
from mechgraph.analysis.solving import sweep
from mechgraph.errors import InputError, NoSolutionError
from mechgraph.model.model import Model, require_planar, topology_of
from mechgraph.report import construction as vadasz
from mechgraph.report.animation import SECONDS, looped_frames, moving_svg
from mechgraph.report.centres import draw_centres, draw_curvature
from mechgraph.report.figure import label, plain_text
from mechgraph.report.scene import PATH
from mechgraph.report.sketch import add_axes, sketch
from mechgraph.saving import write_whole

_STILLS, _MOVIES = (".png", ".svg", ".pdf"), (".gif", ".svg")


def draw(source: Model | Motion, axes: Axes | None = None, *, pose: int = 0, construction: str | None = None) -> Axes:
    """One pose of a motion, or of a model's, with the paths of its points. It makes a figure if given no axes.

    `construction` names a point that drives a dyad, and adds Vadasz's construction for its limits and dead centres.
    A mechanism in space needs 3D axes.
    """
    motion = shown_motion(source)
    _require_planar_for(motion.model, construction)
    axes = add_axes(Figure(layout="constrained"), motion.model) if axes is None else axes
    if topology_of(motion.model).is_spatial and axes.name != "3d":
        raise InputError('a mechanism in space needs 3D axes. Make them with projection="3d", or give none.')
    for path in motion.points.values():
        axes.plot(*np.vstack([path, path[: motion.closed]]).T, color=PATH, linewidth=1, zorder=1)
    sketch(axes, motion, pose)
    if construction is not None:
        vadasz.draw_construction(axes, vadasz.construction(motion.model, construction))
    return axes


def save_figure(
    source: Model | Motion,
    path: str | os.PathLike[str],
    *,
    animate: bool = False,
    construction: str | None = None,
    centres: bool = False,
    curvature: str | None = None,
) -> None:
    """As PNG, SVG or PDF; or moving, as GIF, or with `animate` as SVG.

    A still may show every instant centre, with `centres`, and charts of the `curvature` of a point's path.
    """
    motion, suffix = shown_motion(source), Path(path).suffix.lower()
    _require_planar_for(motion.model, construction, centres, curvature)
    if suffix not in (endings := _MOVIES if animate else (*_STILLS, ".gif")):
        raise InputError(f"{path}: its ending names no such picture. End it in one of {', '.join(endings)}.")
    if animate and suffix == ".svg" and construction:
        raise InputError("a moving SVG has no construction. Ask for a still or a GIF.")
    if (animate or suffix == ".gif") and (centres or curvature):
        raise InputError("a moving picture has no centres or charts. Ask for a still.")
    if suffix == ".gif":
        data = _gif(motion, construction)
    else:
        data = moving_svg(motion).encode() if animate else _still(motion, suffix[1:], construction, centres, curvature)
    write_whole(Path(path), data)


def _require_planar_for(
    model: Model, construction: str | None, centres: bool = False, curvature: str | None = None
) -> None:
    if construction is not None:
        require_planar(model, "Vadasz's construction is", "Leave it out")
    if centres:
        require_planar(model, "instant centres are", "Its report shows the screw axes")
    if curvature:
        require_planar(model, "a figure of curvature is", "Its report has charts of curvature and torsion")


def shown_motion(source: Model | Motion) -> Motion:
    """The poses that are `ok`. Those of a model are its phases, or else its sweep."""
    if not isinstance(source, Motion) and require_model(source).phases:
        return reduce(joined, (phase.motion for phase in phases(source).values()))
    motion = source if isinstance(source, Motion) else shown_sweep(source)
    opened(motion)
    if not motion.ok.any():
        raise NoSolutionError("none of the poses assembled, so there is nothing to draw. Choose other inputs.")
    return motion if motion.ok.all() else motion[motion.ok]


def shown_sweep(model: Model, circuit: int = 0) -> Motion:
    """With as many poses as its fastest link needs."""
    course = course_of(model, None, circuit) if mechanism_of(model).plan.geared else None
    return sweep(model, max(360, course.poses_needed if course else 0), circuit=circuit)


def _still(
    motion: Motion, kind: str, construction: str | None = None, centres: bool = False, curvature: str | None = None
) -> bytes:
    with plain_text():
        figure, image = Figure(figsize=(12 if curvature else 7.5, 6), layout="constrained"), io.BytesIO()
        grid = figure.add_gridspec(1, 2, width_ratios=(3, 2))
        axes = draw(
            motion, add_axes(figure, motion.model, grid[0] if curvature else grid[:]), construction=construction
        )
        if centres:
            draw_centres(axes, motion[0])
        if curvature:
            draw_curvature(axes, figure.add_subfigure(grid[1]), motion, curvature)
        label(axes, motion.model)
        axes.set_title(motion.model.name)
        figure.savefig(image, format=kind, dpi=150)
    return image.getvalue()


def _gif(motion: Motion, construction: str | None) -> bytes:
    from PIL import Image  # matplotlib brings it

    frames, images, data = looped_frames(motion), [], io.BytesIO()
    with plain_text():
        figure = Figure(figsize=(6, 4.8), dpi=100)
        whole = figure.add_gridspec(left=0, right=1, bottom=0, top=1)[0]
        axes = draw(motion, add_axes(figure, motion.model, whole), construction=construction)
        axes.apply_aspect()
        window = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        found = construction and vadasz.construction(motion.model, construction)
        for frame in frames:
            axes.clear()
            draw(motion, axes, pose=frame)
            if found:
                vadasz.draw_construction(axes, found)
            if not topology_of(motion.model).is_spatial:  # there the box stands still, and gives the depth
                axes.set(**window, aspect="auto")
                axes.set_axis_off()
            figure.savefig(image := io.BytesIO(), format="png")
            images.append(Image.open(image).convert("RGB"))
    images[0].save(data, "GIF", save_all=True, append_images=images[1:], duration=1000 * SECONDS // len(frames), loop=0)
    return data.getvalue()
