"""The links as flat bodies, and the pins that run through the stack to join them."""

import math
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.motion import Motion, plan_of, state_of
from mechgraph.arithmetic import Array, as_complex
from mechgraph.errors import InputError
from mechgraph.model.joints.symbols import Groove, Toothing
from mechgraph.model.model import dimensions_of, numbers_of, topology_of
from mechgraph.numerics.tolerances import DISTINCT

_GROOVE_CORNERS = 48


class Body(NamedTuple):
    """The convex hull of some points, widened by the radius."""

    name: str
    link: str
    points: Array
    """Complex, in the link's frame."""
    radius: float


class Pin(NamedTuple):
    shape: Body
    """One point, with the name of the pin."""
    joins: tuple[str, ...]
    """The names of the bodies that it runs through."""


class Build(NamedTuple):
    """The ground is among the bodies."""

    bodies: list[Body]
    pins: list[Pin]
    grooves: list[Groove]
    meshes: list[tuple[Toothing, Toothing]]
    ground: str
    width: float
    hole: float


def build_of(motion: Motion, width: float | None, hole: float | None, as_cut: bool = False) -> Build:
    """`as_cut` adds what cut parts need beyond the links: room round the slots, pins for sliders, and gear wheels."""
    model, topology, dimensions = motion.model, topology_of(motion.model), dimensions_of(motion.model)
    size, frames = float(state_of(motion).system.size), dimensions.frames
    width = size / 8 if width is None else width
    if not (0 < width < math.inf and (hole is None or 0 < hole < width)):
        raise InputError(
            f"a hole of {width / 3 if hole is None else hole:g} does not fit a link {width:g} wide. "
            "Give a hole over 0, and a wider link."
        )
    joints = list(zip(topology.joints, numbers_of(model).joints, dimensions.joints))
    travels = {name: size * state_of(motion).q[k] for name, k in plan_of(motion).layout.travel_of.items()}
    grooves = [own for joint, _, values in joints for own in joint.grooves(values, dimensions, travels, width)]
    grooves = [groove for groove in grooves if as_cut or groove.slider is None]
    first = {name: complex(*path[0]) for name, path in motion.points.items()}
    angles = {link: float(row[0]) for link, row in motion.angles.items()}
    meshes = [pair for joint, given, _ in joints if as_cut and (pair := joint.teeth(given, dimensions, first, angles))]

    points = {link: [complex(frames[link][point]) for point in own] for link, own in topology.links}
    holders = {point: topology.links_at(point) for point in topology.points if point in topology.pins}
    places = {point: complex(frames[links[0]][point]) for point, links in holders.items()}
    for groove in grooves:
        holders[groove.pin].append(groove.link)
        if as_cut:
            points[groove.link] += [*groove.places[:: len(groove.places) // _GROOVE_CORNERS + 1], groove.places[-1]]
        if groove.slider and groove.second_pin is not None:
            name = f"{groove.pin} (second, for {groove.slider})"
            holders[name], places[name] = [groove.slider, groove.link], groove.second_pin
            points[groove.slider].append(groove.second_pin)
    bodies = [Body(link, link, np.array(own), width / 2) for link, own in points.items()]
    for pair in meshes:
        for wheel, other in (pair, pair[::-1]):
            bodies.append(Body(wheel.name, wheel.link, np.array([wheel.centre]), wheel.reach))
            for axle in (wheel.axle, other.axle) if wheel.is_ring else (wheel.axle,):
                holders[axle].append(wheel.name)

    if hole is None:  # this leaves a hole's width between the closest two
        spacings = (least_spacing(holes_in(link, motion)) for link in model.links)
        hole = min(width / 3, min(spacings) / 2)
    pins = [
        Pin(Body(name, links[0], np.array([places[name]]), hole / 2), tuple(dict.fromkeys(links)))
        for name, links in holders.items()
    ]
    return Build(bodies, pins, grooves, meshes, topology.ground, width, hole)


def holes_in(link: str, motion: Motion) -> Array:
    """In its frame. Pins at one place are on one axle."""
    frame, pins = dimensions_of(motion.model).frames[link], topology_of(motion.model).pins
    places = np.array([frame[point] for point in motion.model.links[link] if point in pins], complex)
    is_repeat = np.tril(abs(places[:, None] - places) < DISTINCT * state_of(motion).system.size, -1).any(axis=1)
    return places[~is_repeat]


def least_spacing(holes: Array) -> float:
    return float(abs(holes[:, None] - holes)[np.triu_indices(len(holes), 1)].min(initial=math.inf))


def frame_of(link: str, motion: Motion) -> tuple[Array, Array]:
    """In each pose, the origin of a link's frame and the rotor of its angle."""
    point, rotors = motion.model.links[link][0], np.exp(1j * motion.angles[link])
    return as_complex(motion.points[point]) - rotors * dimensions_of(motion.model).frames[link][point], rotors
