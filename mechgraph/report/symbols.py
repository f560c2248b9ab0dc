"""What every kind of picture shows beside the links, and what it leaves out."""

from collections.abc import Iterator

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.model.arithmetic import Array, unit
from mechgraph.model.model import Model


def pitch_circles(motion: Motion) -> Iterator[tuple[str, str, float]]:
    """Each wheel's link, axle and radius. Two touch at their pitch point, unless a belt joins them.

    Near equal speeds that point is far off, so those are drawn as a belt's are. One axle for both shows nothing.
    """
    model, topology = motion.model, motion.model._topology
    for gear, (ratio, _), is_belt in zip(topology.gears, model._dimensions.gears, model._loading.belts):
        wheels = [(link, p) for link in gear[:2] for p in model.links[link] if p in model.links[gear.carrier]]
        if len(wheels) == 2 and (span := np.linalg.norm(np.subtract(*(motion.points[p][0] for _, p in wheels)))):
            reach = 0.5 / (abs(ratio) + 1) if is_belt or abs(ratio - 1) < 0.1 else 1 / abs(ratio - 1)
            yield from ((*wheel, float(span * reach * share)) for wheel, share in zip(wheels, (abs(ratio), 1.0)))
    for rack, (radius, _) in zip(topology.racks, model._dimensions.racks):
        yield rack.pinion, model.links[rack.pinion][0], float(abs(radius))


def spring_ends(model: Model) -> list[list[str]]:
    return [[point for _, point in spring.ends] for spring in model._loading.springs if spring.ends]


def coils(start: Array, end: Array, width: float) -> Array:
    """The corners of a spring's zigzag between complex points, on a last axis."""
    start, span = np.asarray(start)[..., None], np.asarray(end - start)[..., None]
    shares, sides = np.r_[0, np.linspace(0.23, 0.77, 10), 1], np.r_[0, 0, np.resize([1, -1], 8), 0, 0]
    return start + span * shares + 1j * width * unit(span) * sides


def guide_ends(model: Model) -> list[str]:
    """The points of the ground that only say where a guide runs."""
    topology = model._topology
    used = topology.pins.union(*spring_ends(model))
    return [p for joint in topology.joints if joint.guide == topology.ground for p in joint.along if p not in used]
