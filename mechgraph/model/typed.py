"""A model's dimensions as they were typed, each with what its rounding may hide."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any, NamedTuple

from mechgraph.arithmetic import DEGREE
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.expression import Expression, half_of_last_digit
from mechgraph.model.joints import joint_rows
from mechgraph.model.tables import read_number, split_pair
from mechgraph.model.topology import Numbers

_MOST_ROUNDING = 0.005
"""As a share of the size. A 4 is not taken for a 4.4."""
_ROUGH_LENGTH, _ROUGH_ANGLE = 0.1, 10.0
"""How far off a rough drawing may be: as a share of the size, and in degrees."""

Path = tuple[str | int, ...]


class Source(Enum):
    ROUGH = "read from a rough drawing"
    NUMBER = "typed as a number"
    EXPRESSION = "worked out from typed parameters"


class Typed(NamedTuple):
    """In a file's units."""

    name: str
    path: Path
    """The keys that lead to it in the document."""
    value: float
    is_angle: bool
    source: Source
    rounding: float
    """Half of its last digit."""
    finest: float
    """The least of that in its table. A 50 beside an 86.603 is 50.000."""
    axis_length: float | None = None
    """Of the direction that it is a part of, if it is."""


def typed_dimensions(document: Mapping[str, Any], numbers: Numbers, dimensions: Dimensions) -> list[Typed]:
    """A model's `tolerance` takes the place of each length's rounding."""
    size, tolerance = _size(dimensions), numbers.sizes.tolerance and dimensions.value(numbers.sizes.tolerance)
    found = []
    for table in (_lengths(document, dimensions), _coordinates(document), _in_frames(document)):
        entries = [_typed(document, numbers, dimensions, name, path) for name, path in table]
        finest = min((own.rounding for own in entries if own.source is Source.NUMBER), default=0.0)
        for own in entries:
            is_whole = own.source is Source.NUMBER and own.value.is_integer()
            ends = [min(end, _MOST_ROUNDING * size) for end in (finest if is_whole else own.rounding, finest)]
            found.append(own._replace(rounding=tolerance or ends[0], finest=tolerance or ends[1]))
    for k, own in enumerate(found):
        if _only_gives_angles(own, numbers, dimensions):
            found[k] = own._replace(source=Source.ROUGH, rounding=_ROUGH_LENGTH * size)
    found += [
        *_of_joints(document, numbers, dimensions, size),
        *_of_axes(document, numbers, dimensions, (tolerance or 0.0) / size),
    ]
    return [own._replace(rounding=0.0, finest=0.0) for own in found] if tolerance == 0 else found


def with_entries(document: Mapping[str, Any], entries: Iterable[tuple[Path, Any]]) -> dict[str, Any]:
    """A copy, with these entries put in."""
    result = copy.deepcopy(dict(document))
    for path, value in entries:
        entry_at(result, path[:-1])[path[-1]] = value
    return result


def entry_at(document: Any, path: Path) -> Any:
    for key in path:
        document = document[key]
    return document


def _size(geometry: Dimensions) -> float:
    """The longest distance from a link's first point."""
    if geometry.topology.is_spatial:
        shapes = [list(shape.values()) for shape in geometry.solids.shapes.values()]
        return float(max((point - shape[0]).length for shape in shapes for point in shape)) or 1.0
    spans = (abs(z - next(iter(frame.values()))) for frame in geometry.frames.values() for z in frame.values())
    return float(max(spans)) or 1.0


def _lengths(document: Mapping[str, Any], dimensions: Dimensions) -> Iterator[tuple[str, Path]]:
    for key in document.get("lengths", {}):
        yield "-".join(split_pair(key, dimensions.topology.points, "")), ("lengths", key)


def _coordinates(document: Mapping[str, Any]) -> Iterator[tuple[str, Path]]:
    for point, place in document.get("points", {}).items():
        yield from ((f"{point}.{axis}", ("points", point, k)) for k, axis in enumerate("xyz"[: len(place)]))


def _of_axes(document: Mapping[str, Any], numbers: Numbers, dimensions: Dimensions, tilt: float) -> Iterator[Typed]:
    """An axis of whole numbers is exact. A `tilt`, in radians, takes the place of each one's rounding."""
    for point in document.get("axes", {}):
        parts = [
            _typed(document, numbers, dimensions, f"the {axis} of the axis {point}", ("axes", point, k))
            for k, axis in enumerate("xyz")
        ]
        length = math.hypot(*(own.value for own in parts))
        finest = min((own.rounding for own in parts if not own.value.is_integer()), default=0.0)
        for own in parts:
            rounding = min(finest if own.value.is_integer() else own.rounding, _MOST_ROUNDING * length)
            allowed = tilt * length
            yield own._replace(
                rounding=allowed or rounding, finest=allowed or min(finest, rounding), axis_length=length
            )


def _in_frames(document: Mapping[str, Any]) -> Iterator[tuple[str, Path]]:
    for link, frame in document["links"].items():
        for point in frame if isinstance(frame, Mapping) else ():
            yield from (
                (f"{link}.{point}.{axis}", ("links", link, point, k))
                for k, axis in enumerate("xyz"[: len(frame[point])])
            )


def _typed(document: Mapping[str, Any], numbers: Numbers, dimensions: Dimensions, name: str, path: Path) -> Typed:
    expression = read_number(entry_at(document, path), "", numbers.sizes.parameters)
    value = float(expression.evaluate(dimensions.parameters))
    source = Source.NUMBER if isinstance(expression.tree, float) else Source.EXPRESSION
    rounding = _rounding(expression, numbers.sizes.parameters, dimensions.parameters)
    return Typed(name, path, value, False, source, rounding, rounding)


def _rounding(expression: Expression, parameters: Mapping[str, Expression], values: Mapping[str, float]) -> float:
    """Half of a number's last digit, or how far those of an expression's parameters move it. Whole ones are exact."""
    if isinstance(expression.tree, float):
        return half_of_last_digit(expression.tree)
    moved = (
        {**values, name: values[name] + _rounding(parameters[name], parameters, values)}
        for name in expression.names & parameters.keys()
        if not float(values[name]).is_integer()
    )
    changes = (abs(float(expression.evaluate(other)) - float(expression.evaluate(values))) for other in moved)
    return sum(filter(math.isfinite, changes), 0.0)


def _only_gives_angles(typed: Typed, numbers: Numbers, dimensions: Dimensions) -> bool:
    """Whether this is a coordinate of a drawn point that each of its links places by a length."""
    if typed.path[0] != "points" or typed.source is not Source.NUMBER:
        return False
    topology, point = dimensions.topology, str(typed.path[1])
    return all(
        link != topology.ground
        and (
            link in numbers.sizes.frames or any(frozenset((point, other)) in numbers.sizes.lengths for other in others)
        )
        for link, others in topology.links
        if point in others and len(others) > 1
    )


def _of_joints(document: Mapping[str, Any], numbers: Numbers, dimensions: Dimensions, size: float) -> Iterator[Typed]:
    """The phases of gears and racks, and the angles of sliders."""
    tables = [table for table, _ in joint_rows(document)]
    for k, (table, joint, values) in enumerate(zip(tables, dimensions.topology.joints, dimensions.joints)):
        if key := joint.AS_DRAWN:
            relation, path = joint.relations(values)[0], (table, tables[:k].count(table), key)
            name, is_angle = f"the {key} of the {relation.name}", relation.is_angle
            if key in numbers.joints[k]:
                own = _typed(document, numbers, dimensions, name, path)
                rounding = 0.0 if own.value.is_integer() else own.rounding
                yield own._replace(is_angle=is_angle, rounding=rounding, finest=rounding)
            else:
                value, rough = (values[key] / DEGREE, _ROUGH_ANGLE) if is_angle else (values[key], _ROUGH_LENGTH * size)
                yield Typed(name, path, float(value), is_angle, Source.ROUGH, rough, rough)
