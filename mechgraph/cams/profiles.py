"""A cam's profile, which is the envelope of its follower as the cam sees it, and the search for the smallest."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, Array, as_pairs, cross, dot, unit
from mechgraph.cams.followers import Track
from mechgraph.cams.laws import CamLaw
from mechgraph.numerics.bisection import bisected
from mechgraph.numerics.tolerances import EXACT

_STEP = 0.5 * DEGREE
_FEWEST_STEPS = 24
_HALVINGS = 50
_FARTHEST = 1e3  # in sizes


class Envelope(NamedTuple):
    """At each angle of the cam, which turns counter-clockwise."""

    contact: Array
    """From the axle, in the ground's axes."""
    height: Array
    """Of the tangent there above the axle."""
    radius: Array
    """Of curvature. It is negative only where the cam would be undercut, and a hollow counts as positive."""
    pressure_angle: Array
    along_face: Array


@np.errstate(all="ignore")
def envelope(track: Track, axle: complex, roller: float) -> Envelope:
    place, rate, bend = track.place[0] - axle, *track.place[1:]
    if track.heading is None:
        tangent = rate - 1j * place
        normal, curvature = 1j * unit(tangent), cross(bend - 2j * rate - place, tangent) / abs(tangent) ** 3
        contact, radius = place - roller * normal, 1 / abs(curvature) - roller * np.sign(curvature)
        way = track.way
    else:  # the face's distance from the axle is the cam's support function
        heading, turning, hastening = track.heading
        normal = 1j * np.exp(1j * heading)
        normal *= np.sign(dot(place, normal).mean())
        height, first = dot(place, normal), dot(rate - 1j * turning * place, normal)
        second = dot(bend - 2j * turning * rate - (turning**2 + 1j * hastening) * place, normal)
        contact = (height + 1j * first / (turning - 1)) * normal
        radius = np.where(turning < 1, height + (second - first * hastening / (turning - 1)) / (turning - 1) ** 2, -1.0)
        way = track.way + 1j * track.swing * (contact - place)
    sense = np.sign(dot(way, normal).mean())
    return Envelope(
        contact, dot(contact, normal), radius, abs(np.angle(sense * way / normal)), cross(normal, contact - place)
    )


def least_distance(is_enough: Callable[[float], bool], size: float) -> float | None:
    """The least that is enough, from a thousandth of a size to a thousand times it."""
    tried = size * np.geomspace(1 / _FARTHEST, _FARTHEST, 350)
    if (k := next((k for k, distance in enumerate(tried) if is_enough(distance)), None)) is None:
        return None
    return float(bisected(is_enough, tried[k], tried[k - 1] * (k > 0), _HALVINGS))


def curve_of(law: CamLaw, contacts: Callable[[Array], Array], travel: float) -> dict[str, Any]:
    """A model's curve: an arc for each dwell, and a run of points for each other stretch.

    The points have no more digits than the law, so that ripples within its rounding are known for what they are.
    """
    counts = [
        2 if is_dwell else max(round((last - first) / _STEP), _FEWEST_STEPS) for first, last, is_dwell in law.stretches
    ]
    angles = np.concatenate(
        [np.linspace(part.first, part.last, count + 1) for part, count in zip(law.stretches, counts)]
    )
    places = as_pairs(contacts(angles) * np.exp(-1j * angles))
    last_digit = max(2 * law.rounding * travel, EXACT * abs(places).max())
    places = places.round(round(-np.log10(last_digit))) + 0.0
    runs = np.split(places, np.cumsum(np.add(counts, 1))[:-1])
    pieces = [{"arc" if part.is_dwell else "points": run.tolist()} for part, run in zip(law.stretches, runs)]
    return {"pieces": pieces} if len(pieces) > 1 else pieces[0]
