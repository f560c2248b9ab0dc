"""Instant centres and centrodes.

They come from each link's velocity along the motion's tangent, not from Kennedy's construction. So they exist at dead
centres, and in chains where that construction cannot begin.
"""

from itertools import combinations
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.analysis.coefficients import arc_series
from mechgraph.analysis.motion import Motion, opened, state_of
from mechgraph.arithmetic import Array, as_complex, as_pairs, namespace, unit
from mechgraph.compiled.kernels import is_traced
from mechgraph.errors import InputError, blaming, unknown
from mechgraph.model.model import dimensions_at, require_planar, source_of, topology_of
from mechgraph.numerics.series import derivative
from mechgraph.numerics.tolerances import NO_SIZE
from mechgraph.solver.expansion import point_series
from mechgraph.structure.layout import GROUND

_ORDER = 4
_STILL = 1e-9  # a relative velocity below this is none, and the centre is then the limit that higher orders give
_FAR = 1e11  # in sizes of the mechanism: beyond this, rounding decides even the side that a centre is on


class Centre(NamedTuple):
    point: Annotated[Array, "n 2"]
    """(n, 2): `inf` where the centre lies at infinity, or the two links do not move against each other at all."""
    direction: Annotated[Array, "n 2"]
    """(n, 2): the unit vector toward a centre at infinity, and otherwise zero."""


def instant_centres(motion: Motion, *, drive: str | None = None) -> dict[tuple[str, str], Centre]:
    """The centre of every pair of links. Pairs are named in the order of the model's links."""
    fields = _Fields(motion, drive)
    return {pair: fields.centre(*pair) for pair in combinations(motion.model.links, 2)}


def centres_on_ground(motion: Motion) -> dict[str, Array]:
    """(n, 2), for each link that is not pinned to the ground."""
    fields, links, ground = _Fields(motion, None), motion.model.links, topology_of(motion.model).ground
    return {link: fields.centre(ground, link).point for link in links if {*links[link]}.isdisjoint(links[ground])}


def centrodes(motion: Motion, link: str, base: str | None = None, *, drive: str | None = None) -> tuple[Array, Array]:
    """The fixed and the moving centrode of `link` against `base`, which is the ground by default.

    Each is (n, 2): the path of their instant centre in the base's own frame, and in the link's.
    """
    opened(motion)
    model = motion.model
    base = topology_of(model).ground if base is None else base
    with blaming(source_of(model)):
        for name in (link, base):
            if name not in model.links:
                raise InputError(unknown("link", name, model.links))
        if link == base:
            raise InputError(f"{link} does not move against itself. Name two different links.")
    centre = _Fields(motion, drive).centre(base, link).point
    xp = namespace(centre)
    finite = xp.isfinite(centre)
    frames = dimensions_at(model, state_of(motion).parameters).frames

    def in_frame(name: str) -> Array:
        first = model.links[name][0]
        offset = as_complex(xp.where(finite, centre, 0.0) - motion.points[first])
        own = frames[name][first] + offset * xp.exp(-1j * motion.angles[name])
        return xp.where(finite, as_pairs(own), np.inf)

    return in_frame(base), in_frame(link)


class _Fields:
    """Each link's velocity field, v(z) = shift + i·spin·z, as series along the motion. z runs from the first pivot."""

    def __init__(self, motion: Motion, drive: str | None) -> None:
        plan, state = opened(motion)
        require_planar(motion.model, "instant centres are", "Ask for its screw axes")
        series = arc_series(motion, order := 1 if is_traced(state) else _ORDER, drive)
        self._xp = xp = namespace(series)
        self._links, self._size = motion.model.links, state.system.size
        self._paths = point_series(plan, state.system, series)
        self._origin = self._paths[plan.layout.origin]
        self._spins, self._shifts = {}, {}
        for link, (point, *_) in self._links.items():
            k = plan.layout.angle_of[link]
            spin, path = derivative(series[:, k]) * (k != GROUND), (self._paths[point] - self._origin) / self._size
            swept = xp.stack([sum(spin[j] * path[n - j] for j in range(n + 1)) for n in range(order)])
            self._spins[link], self._shifts[link] = spin, derivative(path) - 1j * swept

    def centre(self, first: str, second: str) -> Centre:
        xp = self._xp
        if pins := [point for point in self._links[first] if point in self._links[second]]:
            point = as_pairs(self._paths[pins[0]][0])
            return Centre(point, xp.zeros_like(point))
        spin, shift = self._spins[second] - self._spins[first], self._shifts[second] - self._shifts[first]
        moves = abs(spin) + abs(shift) > _STILL
        lowest = moves.argmax(axis=0), np.arange(moves.shape[1])
        spin, shift = spin[lowest], shift[lowest] * moves.any(axis=0)
        finite = moves.any(axis=0) & (abs(spin) > abs(shift) / _FAR + NO_SIZE)
        point = self._origin[0] + 1j * shift / xp.where(finite, spin, 1.0) * self._size
        direction = xp.where(finite, 0.0, 1j * unit(shift) * (shift != 0))
        return Centre(xp.where(finite[:, None], as_pairs(point), np.inf), as_pairs(direction))
