"""The linkage that a cam drives: one of the usual followers, or the user's own model."""

from typing import Any, NamedTuple

import numpy as np

from mechgraph.analysis.coefficients import coefficients
from mechgraph.analysis.solving import pose, solve
from mechgraph.arithmetic import DEGREE, Array, as_complex, unit
from mechgraph.errors import InputError, NoSolutionError, listed, unknown
from mechgraph.model.model import Model, numbers_of, topology_of, with_tables
from mechgraph.model.topology import Input
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.wording import unused


class Track(NamedTuple):
    """How the part that touches the cam moves. Places are complex, and primes are derivatives by the cam's angle."""

    place: Array
    """(3, n): the roller's centre, or a point of the face, with its two derivatives."""
    way: Array
    """(n,): that point's velocity for a unit speed of the output, which a dwell has too."""
    heading: Array | None
    """(3, n): the direction of a flat face, as an angle, with its two derivatives."""
    swing: Array
    """(n,): how fast the face turns for a unit speed of the output."""


def sliding(size: float, is_flat: bool) -> Model:
    """It rises along y from the origin."""
    points = {"G": [0, 2 * size], "H": [0, 3 * size], "Top": [0, 2 * size], "R": [0, 0], "S": [size, 0]}
    follower = ["Top", "R", "S"][: 2 + is_flat]
    return Model(
        output="follower",
        links={"ground": ["G", "H"], "follower": follower},
        points={name: points[name] for name in ("G", "H", *follower)},
        sliders=[{"name": "follower", "link": "follower", "point": "Top", "along": ["G", "H"]}],
        inputs=[{"joint": "follower"}],
    )


def swinging(arm: float, middle: float) -> Model:
    """It turns about the origin, and is level when it has turned by `middle`."""
    return Model(
        output="follower",
        links={"ground": ["Q"], "follower": ["Q", "R"]},
        points={"Q": [0, 0], "R": [arm * np.cos(middle), -arm * np.sin(middle)]},
        inputs=[{"link": "follower"}],
    )


def driven_by(model: Model, output: str | None) -> Model:
    """The same linkage, drawn in its start pose, with its output as its only input."""
    topology = topology_of(model)
    if len(model.inputs) != 1 or model.phases:
        raise InputError("a cam drives a linkage with one input and no phases. Give one of that kind.")
    output = output or topology.likely_output()
    variable, start, document = topology.quantity(output).variable, pose(model), model.to_dict()
    (old,), stops = document["inputs"], document.get("stops", [])
    if variable and variable[1:] == topology.inputs[0][1:]:
        row = {key: value for key, value in old.items() if key not in ("start", "law", "max_effort")}
    else:
        row, stops = _input_row(output, variable), [*stops, *_stop_of(old)]
    points, drawn = document.get("points", {}), numbers_of(model).sizes.points
    for name, (place,) in start.points.items():
        given = [value.evaluate(model.parameters) for value in drawn.get(name, ())]
        if name not in model.links[topology.ground] and not (given and np.allclose(given, place, 0, NEGLIGIBLE)):
            points[name] = place.tolist()
    return with_tables(model, points=points, inputs=[row], output=output, **{"stops": stops} if stops else {})


def _input_row(output: str, variable: Input | None) -> dict[str, Any]:
    if variable:
        return {"link": variable.link} if variable.link else {"joint": variable.joint}
    return {"between": output.split("-")} if "-" in output else {"coordinate": output}


def _stop_of(row: dict[str, Any]) -> list[dict[str, Any]]:
    """An input's range, as a stop that stays when the input is gone."""
    on = row.get("link") or row.get("joint") or row.get("coordinate") or "-".join(row["between"])
    return [{"on": on} | {key: row[key] for key in ("relative_to", "range") if key in row}] if "range" in row else []


def track_of(linkage: Model, points: list[str], law: Array) -> Track:
    """`points` are a roller's centre, or two points of a face. `law` is the displacement with its derivatives."""
    topology = topology_of(linkage)
    for point in points:
        if point not in topology.points:
            raise InputError(unknown("point", point, topology.points))
    if not (links := [link for link in topology.links_at(*points) if link != topology.ground]):
        raise InputError(f"no moving link holds {listed(points)}. Name what touches the cam.")
    motion = solve(linkage, pose(linkage).inputs[0] + law[0])
    if not motion.ok.all():
        nearest = round(law[0][~motion.ok][abs(law[0][~motion.ok]).argmin()], 6) + 0.0
        amount = f"{nearest / DEGREE:.4g}°" if topology.inputs[0].is_angle else f"{nearest:.4g}"
        raise NoSolutionError(f"{linkage.inputs[0]} meets a stop or a limit {amount} from its start. Change the law.")

    def chained(value: Array, first: Array, second: Array) -> Array:
        return np.array([value, first * law[1], second * law[1] ** 2 + first * law[2]])

    rates = coefficients(motion, 2)
    places = [as_complex(motion.points[point]) for point in points]
    (way, bend), (swing, second) = as_complex(rates.points[points[0]]), rates.angles[links[0]]
    heading = chained(np.angle(unit(places[1] - places[0])), swing, second) if len(points) == 2 else None
    return Track(chained(places[0], way, bend), way, heading, swing)


def with_cam(linkage: Model, axle: complex, size: float, curve: dict[str, Any], touch: dict[str, Any]) -> Model:
    """The linkage, driven by a cam whose angle is 0 as it is drawn."""
    document, topology = linkage.to_dict(), topology_of(linkage)
    taken = {*topology.parts, *topology.points, *(row["name"] for row in document.get("curves", []))}
    centre, key, cam, profile = (unused(name, taken, space="") for name in ("O", "Key", "cam", "profile"))
    ground, place = document["links"][topology.ground], [axle.real, axle.imag]
    document["links"][topology.ground] = ground | {centre: place} if isinstance(ground, dict) else [*ground, centre]
    document["links"][cam] = [centre, key]
    document["points"] |= {centre: place, key: [axle.real + size, axle.imag]}
    document["curves"] = [*document.get("curves", []), {"name": profile, "link": cam} | curve]
    document["cams"] = [*document.get("cams", []), {"curve": profile} | touch]
    if stops := _stop_of(old := document["inputs"][0]):
        document["stops"] = [*document.get("stops", []), *stops]
    if old.get("name") == document["output"]:  # that name goes with the input
        del document["output"]
    return Model.from_dict(document | {"inputs": [{"link": cam}]})
