"""The lines that a page can lay over a mechanism in space."""

from typing import Annotated

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.analysis.screws import screw_axes
from mechgraph.arithmetic import Array
from mechgraph.model.model import topology_of


def screw_lines(motion: Motion) -> dict[str, Annotated[Array, "poses 3 3"]]:
    """Each link's middle, and two ends on its screw axis against the ground, to either side of the nearest point.

    Where a link only slides, its axis is drawn through its middle.
    A link that is paired with the ground has its joint's own axis, and is left out. So are rods, beside any other.
    """
    topology, lines = topology_of(motion.model), {}
    assert topology.space
    ground, reach = topology.ground, 0.6 * np.linalg.norm(np.ptp([*motion.points.values()], axis=(0, 1)))
    held = {link for pair in topology.pairs if ground in pair[:2] for link in pair[:2]}
    free = [link for link in topology.link_names if link not in {ground, *held, *topology.space.particles}]
    bodies = [link for link in free if link not in {rod.link for rod in topology.space.rods}]
    axes = screw_axes(motion) if free else {}
    for link in bodies or free:
        point, direction, pitch = axes[ground, link] if (ground, link) in axes else axes[link, ground]
        middle = np.mean([motion.points[name] for name in topology.points_of(link)], axis=0)
        point = np.where(np.isfinite(pitch)[:, None], point, middle)
        nearest = point + direction * ((middle - point) * direction).sum(axis=1, keepdims=True)
        lines[link] = np.stack([middle, nearest - reach * direction, nearest + reach * direction], axis=1)
    return lines
