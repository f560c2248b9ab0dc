"""A mechanism in one pose, drawn in the field's usual symbols."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon

from mechgraph.analysis.motion import Motion
from mechgraph.model.arithmetic import Array, as_pairs, unit
from mechgraph.model.elements import Gear

INK = "#30343a"
_LINK_COLOURS = ("#2b6cb0", "#2f855a", "#b7791f", "#805ad5", "#c05621", "#2c7a7b", "#97266d", "#4a5568")


def sketch(axes: Axes, pose: Motion) -> None:
    model = pose.model
    topology = model._topology
    at = {name: complex(*point[0]) for name, point in pose.points.items()}
    mark = 0.018 * (max(abs(a - b) for a in at.values() for b in at.values()) or 1.0)

    for gear, (ratio, _) in zip(topology.gears, model._dimensions.gears):
        _pitch_circles(axes, pose, at, gear, ratio)
    for rack, (radius, _) in zip(topology.racks, model._dimensions.racks):
        _circle(axes, at[model.links[rack.pinion][0]], abs(radius))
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

    moving = [link for link in topology.links if link.name != topology.ground]
    for link, colour in zip(moving, cycle(_LINK_COLOURS)):
        corners = np.array([at[point] for point in link.points])
        corners = corners[np.argsort(np.angle(corners - corners.mean()))]
        axes.add_patch(Polygon(as_pairs(corners), color=colour, alpha=0.18, zorder=2))
        _line(axes, np.append(corners, corners[0]), color=colour, linewidth=2.6, zorder=3, label=link.name)

    pins = topology.pins
    for name, z in at.items():
        links, is_pin = topology.links_at(name), name in pins
        if is_pin and topology.ground in links:
            foot = as_pairs(z + mark * np.array([0, -1.4 - 2.4j, 1.4 - 2.4j]))
            axes.add_patch(Polygon(foot, facecolor="white", edgecolor=INK, hatch="/////", zorder=2))
        face = "white" if is_pin else INK
        axes.plot(z.real, z.imag, "o", color=INK, markerfacecolor=face, markersize=6.5 if is_pin else 4, zorder=6)
        axes.annotate(name, (z.real, z.imag), (6, 6), textcoords="offset points", color=INK, zorder=7)
    axes.set_aspect("equal", adjustable="datalim")


def _pitch_circles(axes: Axes, pose: Motion, at: dict[str, complex], gear: Gear, ratio: float) -> None:
    """Two wheels that touch at the pitch point. Equal speeds, or one axle for both, cannot be drawn so."""
    links = pose.model.links
    axles = [at[p] for link in (gear.driver, gear.follower) for p in links[link] if p in links[gear.carrier]]
    if len(axles) == 2 and abs(ratio - 1) > 0.1:
        pitch = axles[0] + (axles[1] - axles[0]) * ratio / (ratio - 1)
        for axle in axles:
            _circle(axes, axle, abs(pitch - axle))


def _circle(axes: Axes, centre: complex, radius: float) -> None:
    axes.add_patch(Circle((centre.real, centre.imag), radius, fill=False, color="#718096", linestyle="-.", linewidth=1))


def _line(axes: Axes, points: Array, **style: object) -> None:
    axes.plot(points.real, points.imag, **style)  # type: ignore[arg-type]
