"""Any model with each of its dimensions as a parameter, as a maker would see them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.solving import pose
from mechgraph.arithmetic import DEGREE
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

    links = _frames(mechanism.model, deviation, plus)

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


def _frames(model: Model, deviation: Callable[..., str], plus: Callable[..., str]) -> dict[str, dict[str, Any]]:
    """Each link's points. In space, those of a hinge or a weld are one dimension in both of its links."""
    topology, known, links = topology_of(model), dimensions_of(model), dict[str, dict[str, Any]]()

    def toleranced(name: str, place: Triple) -> list[str]:
        return [plus(f"{name}.{axis}", part) for axis, part in zip(topology.axes, place)]

    common = {}
    shapes = {link: {p: Triple(z.real, z.imag, 0.0) for p, z in frame.items()} for link, frame in known.frames.items()}
    if topology.is_spatial:
        if not known.solids.is_drawn:
            raise InputError(
                "in space, only a drawing gives the dimensions. Name some of the model's parameters instead."
            )
        shared = [{*model.links[pair.base]} & {*model.links[pair.link]} for pair in topology.pairs if not pair.line]
        tied = {point for points in shared if len(points) > 1 for point in points}
        common = {point: toleranced(point, at) for point, at in known.solids.drawn.items() if point in tied}
        shapes = known.solids.shapes
    for link, shape in shapes.items():
        (first, origin), frame = next(iter(shape.items())), links.setdefault(link, {})
        for number, (point, place) in enumerate(shape.items()):
            own = [*map(float, place)][: len(topology.axes)]
            if point in common:
                frame[point] = common[point]
            elif link == topology.ground:
                frame[point] = toleranced(point, place)
            elif not number:
                frame[point] = own
            elif number > 1 or (topology.is_spatial and len(shape) > 2):
                frame[point] = toleranced(f"{link}.{point}", place)
            else:
                change, ways = deviation(f"{first}-{point}", (place - origin).length), (place - origin).unit
                frame[point] = [f"{at!r} + {float(way)!r} * {change}" for at, way in zip(own, ways)]
    return links
