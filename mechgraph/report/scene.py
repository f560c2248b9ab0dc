"""What a picture of a mechanism shows. The figure, the moving SVG and the page each paint this one scene."""

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.motion import Motion, complex_paths
from mechgraph.arithmetic import Array, unit
from mechgraph.model.joints.symbols import Corner, Symbol, outline, telescope
from mechgraph.model.model import Model, dimensions_of, loading_of, topology_of
from mechgraph.model.topology import Topology

INK, PATH = "#30343a", "#a0aec0"
_LINK_COLOURS = ("#2b6cb0", "#2f855a", "#b7791f", "#805ad5", "#c05621", "#2c7a7b", "#97266d", "#4a5568")
_FOOT = [0, -10 - 17j, 10 - 17j, 0]
_HATCHES = [-14 - 17j, *(x - 17j + tip for x in (-9, -2, 5, 12) for tip in (0, -5 - 6j, 0)), 14 - 17j]
_SIDES = np.exp(0.25j * np.pi * np.array([1, 3, -1, -3, 2, 0, 4, -2]))


class Mark(NamedTuple):
    """A point, with its name."""

    point: str
    label: str
    is_pin: bool
    is_hidden: bool
    """A point of the ground that only says where a guide runs."""
    side: complex
    """The direction in which the name stands."""


class Scene(NamedTuple):
    symbols: list[Symbol]
    """From the back to the front."""
    marks: list[Mark]
    colours: dict[str, str]
    """Of each link that moves."""


def scene_of(motion: Motion, pose: int | None = None) -> Scene:
    """Guides are as long as the motion needs. Names stand clear in one pose, or as well as they can in all."""
    model, topology, dimensions = motion.model, topology_of(motion.model), dimensions_of(motion.model)
    paths = complex_paths(motion)
    moving = [link for link in topology.links if link.name != topology.ground]
    springs = [(spring.ends[0][1], spring.ends[1][1]) for spring in loading_of(model).springs if spring.ends]

    symbols = [
        symbol
        for joint, values in zip(topology.joints, dimensions.joints)
        for symbol in joint.symbols(values, dimensions, motion.travels)
    ]
    symbols += [_coils(*ends) for ends in springs]
    struts = [(load.ends[0][1], load.ends[1][1]) for load in loading_of(model).loads if len(load.ends) == 2]
    for base, tip in struts:
        symbols += telescope(base, tip, float(abs(paths[tip] - paths[base]).min()), width=6)
    symbols += [_plate(link, {p: paths[p][0] for p in points}, topology.shown(link)) for link, points in moving]

    pins, marks = topology.pins, []
    guide_ends = {point for line in topology.guides if line.guide == topology.ground for point in line.along}
    shown = slice(None, None, len(motion) // 24 + 1) if pose is None else [pose]
    for point, path in paths.items():
        others = [other for link in moving if point in link.points for other in link.points if other != point]
        taken = [unit(paths[other][shown] - path[shown]) for other in others]
        if point in pins.union(*struts) and point in model.links[topology.ground]:
            symbols += _foot(point)
            taken.append(-1j + 0 * path[shown])
        room = np.min(
            [np.ones((len(_SIDES), len(path[shown]))), *(abs(_SIDES[:, None] - way) for way in taken)], axis=0
        )
        is_hidden = point in guide_ends - pins.union(*springs, *struts)
        marks.append(Mark(point, topology.shown(point), point in pins, is_hidden, _SIDES[room.mean(axis=1).argmax()]))
    return Scene(symbols, marks, link_colours(topology))


def link_colours(topology: Topology) -> dict[str, str]:
    """Of each link that moves."""
    return dict(zip((link for link in topology.link_names if link != topology.ground), cycle(_LINK_COLOURS)))


def drawn_scene(
    links: Mapping[str, Sequence[str]],
    ground: str,
    marked: Collection[str],
    at: Mapping[str, complex],
    model: Model | None,
) -> Scene:
    """Of links that are only drawn, and not assembled. Their joints are shown too, if they make a `model`."""
    symbols, ends = list[Symbol](), set[str]()
    if model:
        topology, dimensions = topology_of(model), dimensions_of(model)
        travels = {line.name: np.array([dimensions.drawn_travels.get(line.name, 0.0)]) for line in topology.lines}
        pairs = zip(topology.joints, dimensions.joints)
        symbols += [symbol for joint, values in pairs for symbol in joint.symbols(values, dimensions, travels)]
        symbols += [_coils(own.ends[0][1], own.ends[1][1]) for own in loading_of(model).springs if own.ends]
        ends = {point for line in topology.guides for point in line.along} - topology.pins
    symbols += [_plate(link, {p: at[p] for p in points}, link) for link, points in links.items() if link != ground]
    fixed = links.get(ground, ())
    symbols += [own for point in fixed if point in marked and point not in ends for own in _foot(point)]
    pins = {point for point in marked if point in fixed or sum(point in own for own in links.values()) > 1}
    return Scene(symbols, [Mark(point, point, point in pins - ends, False, _SIDES[0]) for point in marked], {})


def _plate(link: str, places: Mapping[str, complex], title: str) -> Symbol:
    middle = np.mean([*places.values()])
    corners = tuple(map(Corner, sorted(places, key=lambda point: np.angle(places[point] - middle))))
    return Symbol(corners, link=link, width=4, fill=0.17, title=title)


def _foot(point: str) -> list[Symbol]:
    return [Symbol(outline(point, _FOOT), width=1), Symbol(outline(point, _HATCHES), width=1)]


def placed(
    symbol: Symbol, points: Mapping[str, Array], angles: Mapping[str, Array], pixel: float
) -> Annotated[Array, "poses corners"]:
    """(poses, corners), as complex numbers. `pixel` is the size of one in the model's units."""
    if len(symbol.axis) == 2:
        span = points[symbol.axis[1]] - points[symbol.axis[0]]
    else:
        span = np.exp(1j * angles[symbol.axis[0]]) if symbol.axis else np.ones(1)
    return np.transpose(
        [
            points[point] + share * span + unit(span) * (offset + pixel * pixels)
            for point, offset, pixels, share in symbol.corners
        ]
    )


def _coils(start: str, end: str) -> Symbol:
    sides = [0, 1, -1, 1, -1, 1, -1, 1, -1, 0]
    zigzag = (Corner(start, pixels=6j * side, share=0.23 + 0.06 * k) for k, side in enumerate(sides))
    return Symbol((Corner(start), *zigzag, Corner(end)), (start, end))
