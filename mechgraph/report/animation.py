"""A mechanism that moves by SVG's own animation, with no script."""

from itertools import cycle
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.model.arithmetic import Array, as_pairs, unit
from mechgraph.report.sketch import INK, LINK_COLOURS, PATH, WHEEL
from mechgraph.report.symbols import coils, guide_ends, pitch_circles, spring_ends

SECONDS = 4
_FRAMES, _PIXELS, _MARGIN = 60, 500, 35
_FOOT = "M0 0L-10 17H10ZM-10 17l-4 5m11 -5l-4 5m11 -5l-4 5m10 -5l-4 5"
_BLOCK = np.array([18 + 11j, -18 + 11j, -18 - 11j, 18 - 11j])


def looped_frames(motion: Motion) -> Array:
    """A motion that does not close is run out and back."""
    frames = np.unique(np.linspace(0, len(motion) - 1, _FRAMES).astype(int))
    return frames if motion.closed else np.concatenate([frames, frames[-2:0:-1]])


def moving_svg(motion: Motion) -> str:
    model, topology, frames = motion.model, motion.model._topology, np.append(looped_frames(motion), 0)
    paths, scale, root = _canvas(motion)
    at = {name: path[frames] for name, path in paths.items()}
    for path in paths.values():
        SubElement(root, "polygon" if motion.closed else "polyline", points=_text(path), stroke=PATH)
    for wheel, axle, radius in pitch_circles(motion):
        SubElement(_carried(root, at[axle]), "circle", r=f"{radius * scale:.1f}", stroke=WHEEL)
        spoke = radius * scale * np.exp(-1j * motion.angles[wheel][frames])
        _shape(root, np.c_[at[axle], at[axle] + spoke], stroke=WHEEL)
    for joint in topology.joints:
        start, middle, line = at[joint.along[0]], at[joint.point], unit(at[joint.along[1]] - at[joint.along[0]])
        travels = ((middle - start) / line).real
        _shape(root, start[:, None] + np.outer(line, [travels.min() - 26, travels.max() + 26]), stroke=INK)
        if joint.link:
            _shape(root, middle[:, None] + np.outer(line, _BLOCK), stroke=INK, fill="#e2e8f0")
    for cylinder in topology.cylinders:
        _shape(root, np.transpose([at[end] for end in cylinder.ends]), stroke=INK, stroke_width="6")
    for first, second in spring_ends(model):
        zigzag = coils(at[first], at[second], 6)
        _shape(root, np.hstack([zigzag, zigzag[:, ::-1]]), stroke=INK)
    for link, colour in zip((link for link in topology.links if link.name != topology.ground), cycle(LINK_COLOURS)):
        corners = np.transpose([at[point] for point in link.points])
        corners = corners[:, np.argsort(np.angle(corners[0] - corners[0].mean()))]
        _shape(root, corners, stroke=colour, stroke_width="4", fill=colour, fill_opacity="0.18")
    for name in (name for name in at if name not in guide_ends(model)):
        group, is_pin = _carried(root, at[name]), name in topology.pins
        if is_pin and name in model.links[topology.ground]:
            SubElement(group, "path", d=_FOOT, stroke=INK)
        SubElement(group, "circle", r="5" if is_pin else "3", stroke=INK, fill="white" if is_pin else INK)
        SubElement(group, "text", {"font-family": "sans-serif", "font-size": "13"}, x="8", y="-8", fill=INK).text = name
    return tostring(root, "unicode")


def _canvas(motion: Motion) -> tuple[dict[str, Array], float, Element]:
    """The points' paths as complex pixels, the pixels in a unit of length, and the empty picture."""
    paths = {name: path @ np.array([1, -1j]) for name, path in motion.points.items()}
    rims = [paths[axle] + radius * side for _, axle, radius in pitch_circles(motion) for side in (1 + 1j, -1 - 1j)]
    everywhere = as_pairs(np.concatenate([*paths.values(), *rims]))
    low, extent = complex(*everywhere.min(axis=0)), np.ptp(everywhere, axis=0)
    scale = _PIXELS / (extent.max() or 1.0)
    width, height = (f"{side:.0f}" for side in scale * extent + 2 * _MARGIN)
    style = {"viewBox": f"0 0 {width} {height}", "width": width, "stroke-linejoin": "round", "fill": "none"}
    root = Element("svg", style, xmlns="http://www.w3.org/2000/svg")
    SubElement(root, "title").text = motion.model.name
    SubElement(root, "rect", width="100%", height="100%", fill="white")
    return {name: (path - low) * scale + _MARGIN * (1 + 1j) for name, path in paths.items()}, scale, root


def _shape(root: Element, corners: Array, **style: str) -> None:
    """`corners` has a row for each frame."""
    attributes = {key.replace("_", "-"): value for key, value in style.items()}
    _animate(
        SubElement(root, "polygon", attributes, points=_text(corners[0])), "animate", corners, attributeName="points"
    )


def _carried(root: Element, path: Array) -> Element:
    group = SubElement(root, "g", transform=f"translate({_text(path[0])})")
    _animate(group, "animateTransform", path, attributeName="transform", type="translate")
    return group


def _animate(element: Element, tag: str, frames: Array, **change: str) -> None:
    SubElement(element, tag, change, values=";".join(map(_text, frames)), dur=f"{SECONDS}s", repeatCount="indefinite")


def _text(points: Array) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in as_pairs(np.ravel(points)))
