"""A mechanism in one pose, drawn in the field's usual symbols."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon

from mechgraph.analysis.motion import Motion
from mechgraph.model.arithmetic import Array, as_pairs, unit
from mechgraph.report.symbols import coils, guide_ends, pitch_circles, spring_ends

INK, PATH, WHEEL = "#30343a", "#a0aec0", "#718096"
LINK_COLOURS = ("#2b6cb0", "#2f855a", "#b7791f", "#805ad5", "#c05621", "#2c7a7b", "#97266d", "#4a5568")


def sketch(axes: Axes, pose: Motion) -> None:
    model = pose.model
    topology = model._topology
    at = {name: complex(*point[0]) for name, point in pose.points.items()}
    mark = 0.018 * (max(abs(a - b) for a in at.values() for b in at.values()) or 1.0)

    for wheel, axle, radius in pitch_circles(pose):
        _circle(axes, at[axle], radius)
        spoke = radius * np.exp(1j * pose.angles[wheel][0])
        _line(axes, at[axle] + spoke * np.array([0.8, 1]), color=WHEEL, linewidth=1)
    for joint in topology.joints:
        start, end = (at[point] for point in joint.along)
        line, middle = unit(end - start), at[joint.point]
        reach = [((z - start) / line).real for z in (start, end, middle - 3 * mark * line, middle + 3 * mark * line)]
        _line(axes, start + line * np.array([min(reach), max(reach)]), color=INK, linewidth=1)
        if joint.link:
            block = middle + mark * line * np.array([2.2 + 1.3j, -2.2 + 1.3j, -2.2 - 1.3j, 2.2 - 1.3j])
            axes.add_patch(Polygon(as_pairs(block), facecolor="#e2e8f0", edgecolor=INK, zorder=4))
    for cylinder in topology.cylinders:
        base, tip = (at[point] for point in cylinder.ends)
        _line(axes, np.array([base, tip]), color=INK, linewidth=2)
        _line(axes, np.array([base, (base + tip) / 2]), color=INK, linewidth=7, solid_capstyle="butt")

    for first, second in spring_ends(model):
        _line(axes, coils(at[first], at[second], 0.7 * mark), color=INK, linewidth=1)
    moving = [link for link in topology.links if link.name != topology.ground]
    for link, colour in zip(moving, cycle(LINK_COLOURS)):
        corners = np.array([at[point] for point in link.points])
        corners = corners[np.argsort(np.angle(corners - corners.mean()))]
        axes.add_patch(Polygon(as_pairs(corners), color=colour, alpha=0.18, zorder=2))
        _line(
            axes, np.append(corners, corners[0]), color=colour, linewidth=2.6, zorder=3, label=topology.shown(link.name)
        )

    pins = topology.pins
    for name, z in ((name, z) for name, z in at.items() if name not in guide_ends(model)):
        is_pin = name in pins
        taken = [unit(at[p] - z) for link in moving if name in link.points for p in link.points if p != name]
        if is_pin and topology.ground in topology.links_at(name):
            taken.append(-1j)
            foot = as_pairs(z + mark * np.array([0, -1.4 - 2.4j, 1.4 - 2.4j]))
            axes.add_patch(Polygon(foot, facecolor="white", edgecolor=INK, hatch="/////", zorder=2))
        face = "white" if is_pin else INK
        axes.plot(z.real, z.imag, "o", color=INK, markerfacecolor=face, markersize=6.5 if is_pin else 4, zorder=6)
        _name(axes, topology.shown(name), z, taken)
    axes.set_aspect("equal", adjustable="datalim")


def _name(axes: Axes, name: str, z: complex, taken: list[complex]) -> None:
    """On the side of its point that is clearest of the directions that are taken."""
    ways = np.exp(0.25j * np.pi * np.array([1, 3, -1, -3, 2, 0, 4, -2]))
    way = ways[abs(ways[:, None] - np.array(taken)).min(axis=1, initial=1.0).argmax()]
    side = "left" if way.real > 0.1 else "right" if way.real < -0.1 else "center"
    style: Any = {"color": INK, "zorder": 7, "parse_math": False, "ha": side, "va": "center"}
    axes.annotate(name, (z.real, z.imag), (7 * way.real, 11 * way.imag), textcoords="offset points", **style)


def _circle(axes: Axes, centre: complex, radius: float) -> None:
    axes.add_patch(Circle((centre.real, centre.imag), radius, fill=False, color=WHEEL, linestyle="-.", linewidth=1))


def _line(axes: Axes, points: Array, **style: Any) -> None:
    axes.plot(points.real, points.imag, **style)
