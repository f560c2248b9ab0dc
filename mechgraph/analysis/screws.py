"""The instantaneous screw axes of links in space. Like instant centres, they exist at dead centres."""

from itertools import combinations
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.coefficients import arc_series
from mechgraph.analysis.motion import Motion, opened
from mechgraph.arithmetic import Array, namespace
from mechgraph.compiled.kernels import is_traced
from mechgraph.errors import InputError, blaming
from mechgraph.model.model import source_of
from mechgraph.numerics.series import Series
from mechgraph.numerics.tolerances import NO_SIZE
from mechgraph.numerics.triples import Triple, triple
from mechgraph.solver.expansion import coordinate_series
from mechgraph.solver.space.velocities import spin_series
from mechgraph.structure.plan import SpatialPlan

_ORDER = 4
_STILL = 1e-9  # a relative velocity below this is none, and the axis is then the limit that higher orders give
_LONGEST_PITCH = 1e9  # in sizes: a motion with a longer one is a translation


class ScrewAxis(NamedTuple):
    """Of the second of two links against the first, as the input grows."""

    point: Annotated[Array, "n 3"]
    """(n, 3): its point that is nearest to the second link's first point. It is `inf` if that link does not turn."""
    direction: Annotated[Array, "n 3"]
    """(n, 3): the unit vector about which it turns, or else along which it slides. Zero if it does neither."""
    pitch: Annotated[Array, "n"]
    """(n,): how far it slides along the axis for each radian. It is `inf` if it does not turn."""


def screw_axes(motion: Motion, *, drive: str | None = None) -> dict[tuple[str, str], ScrewAxis]:
    """The axis of every pair of links in space, named in the order of the model's links. No rod spins."""
    plan, state = opened(motion)
    if not isinstance(plan, SpatialPlan):
        with blaming(source_of(motion.model)):
            raise InputError("screw axes are for spatial models, and this one is planar. Ask for its instant centres.")
    series = arc_series(motion, 1 if is_traced(state) else _ORDER, drive)
    xp, size, links = namespace(series), state.system.size, motion.model.links
    paths, spins = coordinate_series(plan, state.system, series), spin_series(plan, state.system, series)
    firsts = {link: Triple(*(Series(axis / size) for axis in paths[points[0]])) for link, points in links.items()}

    def axis(first: str, second: str) -> ScrewAxis:
        arm = firsts[second] - firsts[first]
        twist = spins[second] - spins[first], Triple(*(part.rate for part in arm)) - spins[first].cross(arm)
        spin, shift = (xp.asarray([part.terms[:-1] for part in vector]) for vector in twist)
        moves = abs(spin).sum(axis=0) + abs(shift).sum(axis=0) > _STILL
        lowest = slice(None), moves.argmax(axis=0), np.arange(len(motion))
        spin, shift = (Triple(*(table[lowest] * moves.any(axis=0))) for table in (spin, shift))
        turns = spin.length > shift.length / _LONGEST_PITCH + NO_SIZE
        per_square = size / xp.where(turns, spin.dot(spin), 1.0)
        point = triple(motion.points[links[second][0]]) + spin.cross(shift).scaled(per_square)
        direction = xp.where(turns[:, None], spin.unit.stacked(), shift.unit.stacked()) * moves.any(axis=0)[:, None]
        pitch = xp.where(turns, spin.dot(shift) * per_square, np.inf)
        return ScrewAxis(xp.where(turns[:, None], point.stacked(), np.inf), direction, pitch)

    return {pair: axis(*pair) for pair in combinations(links, 2)}
