"""The smallest cam that gives a follower a law of motion, checked by driving the follower with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np

from mechgraph.analysis.solving import pose, solve
from mechgraph.arithmetic import DEGREE, TURN, Array, unit
from mechgraph.cams.followers import Track, driven_by, sliding, swinging, track_of, with_cam
from mechgraph.cams.laws import CamLaw, cam_law
from mechgraph.cams.profiles import Envelope, curve_of, envelope, least_distance
from mechgraph.errors import InputError, NoSolutionError, listed
from mechgraph.model.model import Model, topology_of, with_tables

_USUAL_PRESSURE_ANGLE = 30 * DEGREE
_STEEPEST = 85 * DEGREE
_SMALLEST = 0.05
"""Of the follower's travel: the least base radius, and the least radius of curvature unless one is asked for."""
_SAMPLES = 7200
_CHECKS = 251
_WORST_MISS = 1e-4
_INSIDE = 1e-10  # just within a stretch of the law, where its own formula holds
_JUMP = 1e-4  # of the greatest acceleration: a lesser step is the error of a fitted law


@dataclass(frozen=True, eq=False)
class Cam:
    """A cam with its follower. Angles are in radians."""

    model: Model
    """Its input is the cam, which turns counter-clockwise from 0."""
    base_radius: float
    """The least distance from the axle to the profile."""
    face_width: float | None
    """How far the contact travels along a flat face."""
    least_radius: float
    """Of the profile's curvature."""
    error: float
    """The most by which the model's follower misses the law, as a share of its stroke."""
    notes: tuple[str, ...]
    angles: Annotated[Array, "n"] = field(repr=False)
    """(n,): of the cam, through one turn."""
    law: Annotated[Array, "4 n"] = field(repr=False)
    """(4, n): the displacement, and its first three derivatives by the cam's angle."""
    pressure_angles: Annotated[Array, "n"] = field(repr=False)
    is_swinging: bool = field(repr=False)
    """Whether the displacement is an angle."""


def cam(
    law: Any,
    *,
    roller: float = 0.0,
    flat: bool = False,
    offset: float = 0.0,
    arm: float | None = None,
    centres: float | None = None,
    pressure_angle: float | None = None,
    least_radius: float | None = None,
    base_radius: float | None = None,
    model: Model | None = None,
    output: str | None = None,
    touch: str | Sequence[str] | None = None,
    axle: Sequence[float] | None = None,
) -> Cam:
    """The smallest cam that keeps to a `pressure_angle` and a `least_radius` of curvature, or one of a `base_radius`.

    `law` is text such as "dwell:90,cycloidal:90:1,harmonic:180:0", in degrees, or a pair of arrays: the cam's angles
    and the follower's values, in radians. The follower has a `roller` of that radius, a `flat` face, or else a knife
    edge. It slides, `offset` to the right of the axle, or swings on an `arm` whose pivot is `centres` from the axle.

    With a `model`, the cam gives its `output` the law, and works on the point that `touch` names, or on the face
    through the two. It then stands behind that point, unless `axle` places it.
    """
    sizes = {"arm": arm, "centres": centres, "least radius": least_radius, "base radius": base_radius}
    _check_sizes(sizes | {"roller": roller or None}, offset, pressure_angle)
    _check_choices(roller, flat, offset, arm, centres, model, [output, touch, axle], base_radius)
    linkage = driven_by(model, output) if model else None
    is_swinging = topology_of(linkage).inputs[0].is_angle if linkage else arm is not None
    law = cam_law(law, is_swinging)
    moves = law.at(angles := _angles(law))
    middle = float(moves[0].min() + moves[0].max()) / 2
    if linkage is None:
        linkage = swinging(arm, middle) if arm else sliding(max(float(np.ptp(moves[0])), roller), flat)
        touch = (["R", "Q" if arm else "S"]) if flat else "R"
    points = [touch] if isinstance(touch, str) else list(touch or ())
    if len(points) != 1 + flat:
        raise InputError("name the roller's centre, or two points of a flat face, as what touches the cam.")

    track = track_of(linkage, points, moves)
    travel = float(abs(track.place[0] - track.place[0, moves[0].argmin()]).max())
    if pressure_angle is None and least_radius is None and base_radius is None and axle is None and not flat:
        pressure_angle = _USUAL_PRESSURE_ANGLE
    is_sized = base_radius is None and axle is None
    limits = _Limits(pressure_angle or _STEEPEST, least_radius or _SMALLEST * travel * is_sized, _SMALLEST * travel)
    if axle is None:
        behind = _places_behind(track_of(linkage, points, np.array([[middle], [0], [0]])), offset, centres)
        centre = _nearest_axle(track, behind, roller, limits, base_radius, travel)
    else:
        centre = _point(axle)
    if fault := limits.fault(found := envelope(track, centre, roller)):
        raise NoSolutionError(f"at this size {fault}. Make the cam larger, or the law gentler.")

    base = float(abs(found.contact).min())
    curve = curve_of(law, lambda at: envelope(track_of(linkage, points, law.at(at)), centre, roller).contact, travel)
    contact = {"along": points} if flat else {"point": points[0]} | ({"radius": roller} if roller else {})
    made = with_cam(linkage, centre, base / 2, curve, contact)
    made = made if model else _about_the_axle(made, centre)
    notes = limits.notes(found, pressure_angle is None, least_radius is None and is_sized) + _jumps(law, moves)
    width = float(np.ptp(found.along_face)) if flat else None
    error = _checked(made, linkage, law)
    return Cam(
        made,
        base,
        width,
        float(found.radius.min()),
        error,
        tuple(notes),
        angles,
        moves,
        found.pressure_angle,
        is_swinging,
    )


@dataclass(frozen=True)
class _Limits:
    pressure_angle: float
    radius: float
    base: float

    def fault(self, found: Envelope) -> str | None:
        if not found.height.min() > 0:
            return "the cam does not go round its axle"
        if not (worst := found.pressure_angle.max()) <= self.pressure_angle:
            return f"the pressure angle reaches {worst / DEGREE:.1f}°"
        if not (least := found.radius.min()) > self.radius:
            return f"the profile's radius falls to {least:.4g}" if least > 0 else "the cam is undercut"
        return None

    def notes(self, found: Envelope, is_angle_free: bool, is_radius_free: bool) -> list[str]:
        notes = []
        if is_radius_free and np.isclose(found.radius.min(), self.radius):
            notes.append(f"A smaller cam would be pointed, so its least radius is kept to {self.radius:.4g}.")
        if is_angle_free and (worst := found.pressure_angle.max()) > _USUAL_PRESSURE_ANGLE:
            notes.append(f"The pressure angle reaches {worst / DEGREE:.1f}°. Above 30°, a follower may jam.")
        return notes


def _check_sizes(lengths: dict[str, float | None], offset: float, pressure_angle: float | None) -> None:
    for name, value in lengths.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"the {name} is {value:g}. Give a length over 0.")
    if not np.isfinite(offset):
        raise InputError(f"the offset is {offset:g}. Give a length.")
    if pressure_angle is not None and not 0 < pressure_angle < TURN / 4:
        raise InputError(f"the pressure angle is {pressure_angle / DEGREE:g}°. Give one between 0° and 90°.")


def _check_choices(
    roller: float, flat: bool, offset: float, arm: Any, centres: Any, model: Any, of_model: list[Any], base: Any
) -> None:
    clashes = {
        "a follower has a roller or a flat face. Give one of them.": roller and flat,
        "a model brings its own follower. Remove the arm.": model and arm,
        "an output, a point to touch and an axle belong to a model. Give one.": not model
        and any(own is not None for own in of_model),
        "the centres are those of an arm, with no offset. Give the arm's length alone.": centres
        and (offset or not arm),
        "the axle's place fixes the cam. Remove the offset and the base radius.": of_model[-1] is not None
        and (offset or base),
    }
    for message, is_wrong in clashes.items():
        if is_wrong:
            raise InputError(message)


def _point(pair: Any) -> complex:
    if np.shape(pair) != (2,) or np.asarray(pair).dtype.kind not in "if" or not np.isfinite(pair).all():
        raise InputError("the axle is two numbers. Give its x and y.")
    return complex(*pair)


def _angles(law: CamLaw) -> Array:
    """Each stretch has its own two ends, so a jump in acceleration is seen from both sides."""
    share = np.linspace(_INSIDE, 1 - _INSIDE, _SAMPLES // len(law.stretches) | 1)
    return np.concatenate([first + (last - first) * share for first, last, _ in law.stretches])


def _places_behind(middle: Track, offset: float, centres: float | None) -> Callable[[float], complex]:
    """The axle's place, by its distance behind the follower at mid-stroke."""
    place, way = complex(middle.place[0, 0]), complex(middle.way[0])
    if not abs(way) > 0:
        raise InputError("what touches the cam does not move with the output. Name another point.")
    if centres:  # the arm lies along x from its pivot at the origin
        return lambda distance: centres * np.exp(-1j * _turn(abs(place), centres, distance))
    if middle.heading is not None:
        normal = 1j * np.exp(1j * middle.heading[0, 0])
        way = normal if (way / normal).real >= 0 else -normal
    return lambda distance: place - unit(way) * (distance - 1j * offset)


@np.errstate(invalid="ignore")
def _turn(first: float, second: float, opposite: float) -> float:
    return np.arccos((first**2 + second**2 - opposite**2) / (2 * first * second))


def _nearest_axle(
    track: Track, behind: Callable[[float], complex], roller: float, limits: _Limits, base: float | None, size: float
) -> complex:
    def is_enough(distance: float) -> bool:
        found = envelope(track, behind(distance), roller)
        is_large = found.height.min() > 0 and abs(found.contact).min() >= (base or limits.base)
        return bool(is_large and (base or not limits.fault(found)))

    if (distance := least_distance(is_enough, max(size, roller, base or 0))) is None:
        raise NoSolutionError("no cam of any size keeps to these limits. Ease them, or change the follower.")
    if base and not np.isclose(abs(envelope(track, behind(distance), roller).contact).min(), base):
        raise NoSolutionError(f"a base radius of {base:g} is too small for this follower. Make it larger.")
    return complex(behind(distance))


def _about_the_axle(model: Model, axle: complex) -> Model:
    points = model.to_dict()["points"]
    return with_tables(model, points={name: [x - axle.real, y - axle.imag] for name, (x, y) in points.items()})


def _jumps(law: CamLaw, moves: Array) -> list[str]:
    ends = np.array([(part.first + _INSIDE, part.last - _INSIDE) for part in law.stretches]).T
    steps = abs(law.at(ends[0])[2] - np.roll(law.at(ends[1])[2], 1))
    places = [f"{angle / DEGREE:.4g}°" for angle in ends[0][steps > _JUMP * abs(moves[2]).max()].round(8)]
    return [f"The acceleration jumps at {listed(places)}, so the jerk has no bound there."] if places else []


def _checked(made: Model, linkage: Model, law: CamLaw) -> float:
    """The largest miss of any of the linkage's points, as a share of their largest travel."""
    angles = np.linspace(0, TURN, _CHECKS)
    driven, wanted = solve(made, angles), solve(linkage, pose(linkage).inputs[0] + law.at(angles)[0])
    travels = np.array(
        [[motion.points[name] - motion.points[name][0] for name in wanted.points] for motion in (driven, wanted)]
    )
    error = float(abs(travels[0] - travels[1]).max() / abs(travels[1]).max())
    if not (driven.ok.all() and error < _WORST_MISS + 6 * law.rounding):
        raise NoSolutionError("the cam does not give the follower this law. Make it larger, or the law smoother.")
    return error
