"""A scene that moves by SVG's own animation, with no script."""

from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from mechgraph.analysis.motion import Motion, complex_paths
from mechgraph.arithmetic import Array, Number, as_pairs
from mechgraph.model.model import topology_of
from mechgraph.report.scene import INK, PATH, placed, scene_of
from mechgraph.report.space.projection import projected
from mechgraph.report.space.scene import spatial_scene

SECONDS = 4
_FRAMES, _PIXELS, _MARGIN = 60, 500, 35


def looped_frames(motion: Motion) -> Array:
    """A motion that does not close is run out and back."""
    frames = np.unique(np.linspace(0, len(motion) - 1, _FRAMES).astype(int))
    return frames if motion.closed else np.concatenate([frames, frames[-2:0:-1]])


def moving_svg(motion: Motion) -> str:
    if topology_of(motion.model).is_spatial:
        scene, paths = projected(spatial_scene(motion), _PIXELS)
    else:
        scene, paths = scene_of(motion), complex_paths(motion)
    frames = np.append(looped_frames(motion), 0)
    rims = [paths[own.corners[0].point] + own.reach * side for own in scene.symbols for side in (1 + 1j, -1 - 1j)]
    everywhere = as_pairs(np.concatenate([*paths.values(), *rims]).conj())
    low, extent = complex(*everywhere.min(axis=0)), np.ptp(everywhere, axis=0)
    scale = _PIXELS / (extent.max() or 1.0)

    def in_pixels(places: Array) -> Array:
        return (places.conj() - low) * scale + _MARGIN * (1 + 1j)

    root = _canvas(motion.model.name, scale * extent + 2 * _MARGIN)
    for path in (paths[mark.point] for mark in scene.marks):
        SubElement(root, "polygon" if motion.closed else "polyline", points=_text(in_pixels(path)), stroke=PATH)
    for symbol in scene.symbols:
        corners = in_pixels(placed(symbol, paths, motion.angles, 1 / scale)[frames])
        colour = scene.colours.get(symbol.link or "", INK)
        style = {
            "stroke": colour,
            "stroke-width": f"{symbol.width:g}",
            "fill": colour,
            "fill-opacity": f"{symbol.fill:g}",
        }
        if symbol.radius:
            SubElement(_carried(root, corners[:, 0]), "circle", style, r=f"{symbol.radius * scale:.1f}")
            continue
        shape = SubElement(root, "polygon" if symbol.fill else "polyline", style, points=_text(corners[0]))
        if np.ptp(corners, axis=0).any():
            _animate(shape, "animate", corners, attributeName="points")
    for mark in (mark for mark in scene.marks if not mark.is_hidden):
        group, (x, y) = _carried(root, in_pixels(paths[mark.point][frames])), as_pairs(mark.side)
        SubElement(group, "circle", r="5" if mark.is_pin else "3", stroke=INK, fill="white" if mark.is_pin else INK)
        anchor = "start" if x > 0.1 else "end" if x < -0.1 else "middle"
        font = {"font-family": "sans-serif", "font-size": "13", "text-anchor": anchor}
        SubElement(group, "text", font, x=f"{12 * x:.0f}", y=f"{4 - 16 * y:.0f}", fill=INK).text = mark.label
    return tostring(root, "unicode")


def _canvas(title: str, size: Number) -> Element:
    width, height = (f"{side:.0f}" for side in size)
    style = {"viewBox": f"0 0 {width} {height}", "width": width, "stroke-linejoin": "round", "fill": "none"}
    root = Element("svg", style, xmlns="http://www.w3.org/2000/svg")
    SubElement(root, "title").text = title
    SubElement(root, "rect", width="100%", height="100%", fill="white")
    return root


def _carried(root: Element, path: Array) -> Element:
    group = SubElement(root, "g", transform=f"translate({_text(path[0])})")
    _animate(group, "animateTransform", path, attributeName="transform", type="translate")
    return group


def _animate(element: Element, tag: str, frames: Array, **change: str) -> None:
    SubElement(element, tag, change, values=";".join(map(_text, frames)), dur=f"{SECONDS}s", repeatCount="indefinite")


def _text(points: Array) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in as_pairs(np.ravel(points)))
