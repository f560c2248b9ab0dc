"""How near two bodies come over a whole motion, between its samples too.

Seen from one body, the other sweeps no more than the hull of its poses at the ends and the middle of a step, widened
by how far its paths bow out. A step in which that might touch is halved, until it is clear or a pose touches.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mechgraph.analysis.course import Course
from mechgraph.analysis.motion import Motion, plan_of, state_of
from mechgraph.arithmetic import Array, as_pairs
from mechgraph.building.bodies import Body, frame_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.wording import setting

_FEWEST_STEPS = 180
_HALVINGS = 24
_MOST_STEPS = 50_000
"""Bodies that graze each other for so many steps are taken to touch."""


class Gap(NamedTuple):
    least: float
    """Among the poses that were tried. It is 0 or less if the bodies touch."""
    pose: Motion

    @property
    def when(self) -> str:
        inputs = plan_of(self.pose).inputs
        drives = self.pose.model.inputs
        named = [drive for drive in inputs if drive.name in drives]
        values = [drive.value(self.pose.angles, self.pose.travels)[0] for drive in named]
        return f"at {setting(named, values)}" if named else "as it stands"


def gaps_along(stretch: Course | Motion, pairs: Sequence[tuple[Body, Body]]) -> list[Gap]:
    """A stretch is a course, or the one pose of a structure."""
    if isinstance(stretch, Motion):
        return [Gap(float(_apart(a, b, _seen_from(a, b, stretch)).min()), stretch[0]) for a, b in pairs]
    places = np.linspace(0, stretch.length, max(stretch.poses_needed, _FEWEST_STEPS * min(stretch.laps, 4)) + 1)
    if not stretch.circuit.plan.is_linear:  # the tracker's own steps crowd wherever the motion changes quickly
        places = np.union1d(places, stretch.circuit.curve.joins.clip(0, stretch.length))
    steps = np.array([places[:-1], places[1:]])
    poses = stretch.at(_with_middles(steps))
    return [_gap(stretch.at, first, second, steps, poses) for first, second in pairs]


def _with_middles(steps: Array) -> Array:
    return np.concatenate([steps[0], steps.mean(axis=0), steps[1]])


def _gap(at: Callable[[Array], Motion], first: Body, second: Body, steps: Array, poses: Motion) -> Gap:
    slack, nearest = NEGLIGIBLE * float(state_of(poses).system.size), Gap(np.inf, poses)
    for _ in range(_HALVINGS):
        seen = _seen_from(first, second, poses)
        if (gaps := _apart(first, second, seen) - slack).min() < nearest.least:
            nearest = Gap(float(gaps.min()), poses[int(gaps.argmin())])
        if nearest.least <= 0:
            return nearest
        start, middle, end = np.split(seen, 3)
        bow = abs(middle - (start + end) / 2).max(axis=1)
        steps = steps[:, _apart(first, second, np.hstack([start, middle, end])) - bow <= slack]
        if not steps.size:
            return nearest
        if steps.shape[1] > _MOST_STEPS:
            break
        steps = np.hstack([[steps[0], steps.mean(axis=0)], [steps.mean(axis=0), steps[1]]])
        poses = at(_with_middles(steps))
    return nearest._replace(least=0.0)


def _seen_from(first: Body, second: Body, poses: Motion) -> Array:
    """(poses, points): those of the second body, in the frame of the first."""
    (origin, rotor), (other_origin, other_rotor) = frame_of(first.link, poses), frame_of(second.link, poses)
    return ((other_origin - origin) / rotor)[:, None] + (other_rotor / rotor)[:, None] * second.points


def _apart(first: Body, second: Body, seen: Array) -> Array:
    return shapely.distance(_hulls(first.points), _hulls(seen)) - first.radius - second.radius


def _hulls(points: Array) -> Array:
    """Of each row. A line through the points is quicker to make than the points themselves."""
    return shapely.convex_hull(shapely.linestrings(as_pairs(np.concatenate([points, points[..., :1]], axis=-1))))
