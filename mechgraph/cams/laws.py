"""What a follower must do in one turn of its cam: standard segments, or a table."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, TURN, Array
from mechgraph.errors import InputError
from mechgraph.limits import MOST_CURVE_POINTS, at_most
from mechgraph.model.expression import half_of_last_digit
from mechgraph.model.laws import Segments, read_law
from mechgraph.model.tables import Table
from mechgraph.numerics.series import factorials
from mechgraph.numerics.tolerances import NEGLIGIBLE

_ORDERS = 4
_FEWEST_ROWS = 8
_MOST_SEGMENTS = 100
_MOST_SMOOTHED = 1e-3  # of the stroke: round numbers in a table are more likely exact than so rough


class Stretch(NamedTuple):
    first: float
    last: float
    is_dwell: bool


class CamLaw(NamedTuple):
    stretches: list[Stretch]
    """The parts of the turn within which it is smooth."""
    at: Callable[[Array], Annotated[Array, "orders angles"]]
    """The displacement from its value at 0, and its first three derivatives by the cam's angle. Angles are radians."""
    rounding: float = 0.0
    """How far a table's values may be off, as a share of the stroke."""


def cam_law(law: Any, is_angle: bool) -> CamLaw:
    """`is_angle` says whether the follower's displacement is one."""
    return _from_segments(law, DEGREE if is_angle else 1.0) if isinstance(law, str) else _from_table(law, is_angle)


def _from_segments(text: str, unit: float) -> CamLaw:
    if ":" not in text or not isinstance(law := read_law(Table({"law": text}, "the cam", ("law",))), Segments):
        raise InputError(f"cannot read the law '{text}'. Write it as dwell:90,cycloidal:90:1,harmonic:180:0.")
    at_most(len(law.segments), _MOST_SEGMENTS, "segments in the law", "Give it as a table.")
    joins = np.array(law.joins({}))
    if not (np.diff(joins) > 0).all():
        raise InputError("a segment of the law spans no angle. Give each a span over 0.")
    if abs(joins[-1] - 360) > 360 * NEGLIGIBLE:
        raise InputError(f"the law's segments span {joins[-1]:g}°. Make them add up to 360°.")
    levels = law.terms(joins, {}, 0.0).terms[0]
    if not (np.isfinite(levels).all() and np.ptp(levels)):
        raise InputError("the follower never moves. Give the law a rise and a return.")
    if abs(levels[-1]) > NEGLIGIBLE * np.ptp(levels):
        raise InputError(f"the law ends at {levels[-1]:g}, and starts from 0. Add a return to 0.")

    def at(angles: Array) -> Array:
        terms = np.array(law.terms(angles / DEGREE, {}, 0.0, _ORDERS).terms)
        return terms * (unit * factorials(_ORDERS) / DEGREE ** np.arange(_ORDERS))[:, None]

    return CamLaw([Stretch(*ends, not rise) for ends, rise in zip(pairwise(joins * DEGREE), np.diff(levels))], at)


def _from_table(table: Any, is_angle: bool) -> CamLaw:
    """A periodic spline of the fifth degree, as smooth as the values' rounding allows."""
    from scipy.interpolate import splev, splrep  # slow to import

    try:
        angles, values = np.array(table, float)
    except (TypeError, ValueError):
        raise InputError("the law is text, or a pair of lists: the cam's angles and the follower's values.") from None
    at_most(angles.size, MOST_CURVE_POINTS, "rows in the law", "Thin them out.")
    if angles.size < _FEWEST_ROWS or not (np.isfinite(values).all() and np.ptp(values)):
        raise InputError(f"a law's table needs {_FEWEST_ROWS} or more finite values, not all equal. Add some.")
    gap, unit = angles[0] + TURN - angles[-1], DEGREE if is_angle else 1.0
    if not ((np.diff(angles) > 0).all() and -NEGLIGIBLE < gap < 2 * np.diff(angles).max()):
        raise InputError("the law's angles must rise, and cover one turn. Give the dwells' rows too.")
    rounding = unit * (min(half_of_last_digit(float(f"{value / unit:.14g}")) for value in values) % 0.5)
    if gap > NEGLIGIBLE:
        angles, values = np.append(angles, angles[0] + TURN), np.append(values, values[0])
    elif abs(values[-1] - values[0]) > 2 * rounding + NEGLIGIBLE * np.ptp(values):
        raise InputError("the law does not end where it starts. Make its first and last values agree.")
    rounding = min(rounding, _MOST_SMOOTHED * np.ptp(values))
    slack = (len(angles) - 1) * rounding**2 / 3
    spline = splrep(angles, values, k=5, s=slack, per=True, full_output=True)[0]

    def at(wanted: Array) -> Array:
        within = (np.append(wanted, 0.0) - angles[0]) % TURN + angles[0]
        found = np.array([splev(within, spline, order) for order in range(_ORDERS)])
        found[0] -= found[0, -1]
        return found[:, :-1]

    return CamLaw([Stretch(0.0, TURN, False)], at, rounding / np.ptp(values))
