"""Involute teeth, as a standard rack with a pressure angle of 20° would cut them."""

import numpy as np

from mechgraph.arithmetic import DEGREE, TURN, Array
from mechgraph.model.joints.symbols import Toothing

_PRESSURE_ANGLE = 20 * DEGREE
_ADDENDUM, _DEDENDUM = 1.0, 1.25
_BACKLASH = 0.04
"""By which each tooth is thinned. This and the two above are in modules."""
_RING_ADDENDUM = 0.7
"""A ring's teeth are shorter, or their tips would strike the pinion below its involute."""
_FLANK_POINTS = 12
_LEAST_TIP = 1e-3  # half of a pointed tooth's land, so that its flanks do not cross


def outline(wheel: Toothing) -> Array:
    """Complex, in the frame of its link. For a ring this is the inner edge, whose gaps are shaped as teeth."""
    pitch = wheel.teeth / 2
    inner, outer = (_RING_ADDENDUM, _DEDENDUM) if wheel.is_ring else (_DEDENDUM, _ADDENDUM)
    radii = np.linspace(max(pitch - inner, 0.1), pitch + outer, _FLANK_POINTS)
    angles = _flank(wheel.teeth, radii) + _BACKLASH / wheel.teeth * (1 if wheel.is_ring else -1)
    if not wheel.is_ring:
        angles = np.minimum(angles, _undercut(wheel.teeth, radii))
    flank = radii * np.exp(1j * angles.clip(_LEAST_TIP / pitch, 0.49 * TURN / wheel.teeth))
    tooth = np.concatenate([flank.conj(), flank[::-1]])
    middles = np.exp(1j * (wheel.angle + TURN * np.arange(wheel.teeth) / wheel.teeth))
    return wheel.centre + wheel.module * np.outer(middles, tooth).ravel()


def _flank(count: int, radii: Array) -> Array:
    """Half the angle that a tooth spans at these radii, in modules. Inside the base circle the flank is radial."""
    pressure = np.arccos(np.minimum(count / 2 * np.cos(_PRESSURE_ANGLE) / radii, 1.0))
    return TURN / 4 / count + (np.tan(_PRESSURE_ANGLE) - _PRESSURE_ANGLE) - (np.tan(pressure) - pressure)


def _undercut(count: int, radii: Array) -> Array:
    """The same, as far as the corner of the rack's tooth leaves it. That shows only on wheels of under 17 teeth."""
    pitch, corner = count / 2, TURN / 8 - _ADDENDUM * np.tan(_PRESSURE_ANGLE)
    depth = max(pitch - _ADDENDUM, 0.1)
    aside = np.outer([1, -1], np.sqrt(np.maximum(radii**2 - depth**2, 0.0)))
    return TURN / 2 / count - (np.arctan(aside / depth) - (aside - corner) / pitch).max(axis=0)
