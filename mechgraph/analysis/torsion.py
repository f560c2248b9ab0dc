"""The Frenet frame, curvature and torsion of a path in space."""

from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.numerics.triples import Triple

_STOPPED = 1e-4
"""A point whose speed is this share of its acceleration is taken as stopped, since rounding would hide its torsion."""


class SpatialCurvature(NamedTuple):
    """What `curvature` gives in space. Where the path is straight, its normal, binormal and torsion are zero."""

    tangent: Annotated[Array, "n 3"]
    normal: Annotated[Array, "n 3"]
    """Toward the centre."""
    radius: Annotated[Array, "n"]
    centre: Annotated[Array, "n 3"]
    binormal: Annotated[Array, "n 3"]
    torsion: Annotated[Array, "n"]
    """Per unit of length. That of a right-handed helix is positive."""


def frenet(path: Annotated[Array, "3 terms poses"], size: Number) -> SpatialCurvature:
    """Let aₘtᵐ be the path's first term. Its radius is |aₘ|² / 2|a₂ₘ across|, unless an earlier term leaves the line.

    That is a cusp. The torsion is 3·(a₃ₘ along the binormal) / (|aₘ|·|a₂ₘ across|). m is 2 where the point turns back.
    """
    xp, count = namespace(path), path.shape[1]
    terms = [Triple(*(path[:, n] / size)) for n in range(count)]
    speed = terms[1].length
    stopped = (speed < _STOPPED * terms[2].length + 1e3 * ROUNDING) & (count > 6)
    doubt = xp.where(stopped, 1e3 * ROUNDING + 30 * speed, ROUNDING * (speed + terms[2].length))

    def term(n: int) -> Triple:
        return Triple(*(xp.where(stopped, a, b) for a, b in zip(terms[min(2 * n, count - 1)], terms[n])))

    lead = term(1)
    moves, tangent = lead.length > 1e3 * ROUNDING, lead.unit
    bend = term(2).across(tangent)
    is_cusp = stopped & (terms[3].across(tangent).length > doubt)
    bends = moves & ~is_cusp & (bend.length > doubt)
    normal, height = bend.unit.scaled(1.0 * bends), xp.where(bends, bend.length, 1.0)
    radius = xp.where(bends, lead.dot(lead) / (2 * height) * size, xp.where(moves & ~is_cusp, np.inf, 0.0))
    binormal, is_finite = tangent.cross(normal), xp.isfinite(radius)
    torsion = 3 * term(3).dot(binormal) / (xp.where(moves, lead.length, 1.0) * height * size)
    centre = (Triple(*path[:, 0]) + normal.scaled(xp.where(is_finite, radius, 0.0))).stacked()
    return SpatialCurvature(
        tangent.scaled(1.0 * moves).stacked(),
        normal.stacked(),
        radius,
        xp.where(is_finite[:, None], centre, np.inf),
        binormal.stacked(),
        torsion,
    )
