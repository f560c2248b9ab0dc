"""Any model with each of its dimensions as a parameter, as a maker would see them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.solving import pose
from mechgraph.arithmetic import DEGREE, unit
from mechgraph.errors import InputError
from mechgraph.model import loading
from mechgraph.model.joints import joint_rows
from mechgraph.model.model import Model, dimensions_of, topology_of
from mechgraph.numerics.triples import Triple


class Dimension(NamedTuple):
    parameter: str
    """Its deviation from the nominal, in the new model."""
    nominal: float
    is_angle: bool


def dimensioned(model: Model) -> tuple[Model, dict[str, Dimension]]:
    """A link has a length, such as A-B, and any further point has two coordinates in its frame, such as coupler.P.x.

    A pivot has coordinates such as O.x. Gears have a phase, and a pinion a radius. In space the frames are
    those of the drawing, and a link with more than two points has coordinates for all but its first.
    """
    mechanism, topology, document = mechanism_of(model), topology_of(model), model.to_dict()
    known, found = dimensions_of(mechanism.model), dict[str, Dimension]()

    def deviation(name: str, nominal: float, is_angle: bool = False) -> str:
        found[name] = Dimension(f"deviation_{len(found)}", float(nominal), is_angle)
        return found[name].parameter

    def plus(name: str, nominal: float, is_angle: bool = False) -> str:
        return f"{float(nominal)!r} + {deviation(name, nominal, is_angle)}"

    links: dict[str, dict[str, Any]] = {}
    if topology.is_spatial:
        links = _in_space(mechanism.model, deviation, plus)
    for link, frame in known.frames.items():
        (first, origin), is_ground, links[link] = next(iter(frame.items())), link == topology.ground, {}
        for number, (point, z) in enumerate(frame.items()):
            x, y = float(z.real), float(z.imag)
            if is_ground or number > 1:
                name = point if is_ground else f"{link}.{point}"
                links[link][point] = [plus(f"{name}.x", x), plus(f"{name}.y", y)]
            elif number:
                along, change = complex(unit(z - origin)), deviation(f"{first}-{point}", abs(z - origin))
                links[link][point] = [f"{x!r} + {along.real!r} * {change}", f"{y!r} + {along.imag!r} * {change}"]
            else:
                links[link][point] = [x, y]

    kept = ("units", "ground", "inputs", "output", "stops", "labels", *loading.KEYS)
    tables = {key: document[key] for key in kept if key in document}
    for (table, row), joint, values in zip(joint_rows(document), topology.joints, known.joints):
        tables.setdefault(table, []).append(joint.as_made(values, row, plus))
    for row, drive, start in zip(tables.get("inputs", []), topology.inputs, mechanism.inputs * mechanism.units):
        row["start"] = start / DEGREE if drive.is_angle else start
    points = {name: path[0] for name, path in pose(model).points.items() if name not in links[topology.ground]}
    if topology.is_spatial:  # its angles count from the drawing
        points = {name: [*map(float, at)] for name, at in known.solids.drawn.items() if name in points}
        tables["axes"] = {name: [*map(float, axis)] for name, axis in known.solids.axes.items()}
    parameters = model.parameters | {dimension.parameter: 0.0 for dimension in found.values()}
    tables = {key: value for key, value in tables.items() if value}
    return Model(name=model.name, parameters=parameters, links=links, points=points, **tables), found


def _in_space(model: Model, deviation: Callable[..., str], plus: Callable[..., str]) -> dict[str, dict[str, Any]]:
    """Each link in the frame of the drawing. The points of a hinge or a weld are one dimension in both of its links."""
    topology, solids, links = topology_of(model), dimensions_of(model).solids, {}
    if not solids.is_drawn:
        raise InputError("in space, only a drawing gives the dimensions. Name some of the model's parameters instead.")

    def toleranced(name: str, place: Triple) -> list[str]:
        return [plus(f"{name}.{axis}", part) for axis, part in zip("xyz", place)]

    shared = [{*model.links[pair.base]} & {*model.links[pair.link]} for pair in topology.pairs if not pair.line]
    tied = {point for points in shared if len(points) > 1 for point in points}
    common = {point: toleranced(point, at) for point, at in solids.drawn.items() if point in tied}
    for link, shape in solids.shapes.items():
        (first, origin), *others = shape.items()
        frame = {first: common.get(first) or (toleranced(first, origin) if link == topology.ground else [*origin])}
        for point, place in others:
            if point in common or link == topology.ground or len(others) > 1:
                frame[point] = common.get(point) or toleranced(
                    point if link == topology.ground else f"{link}.{point}", place
                )
            else:
                change = deviation(f"{first}-{point}", (place - origin).length)
                frame[point] = [
                    f"{float(at)!r} + {float(way)!r} * {change}" for at, way in zip(place, (place - origin).unit)
                ]
        links[link] = frame
    return links
