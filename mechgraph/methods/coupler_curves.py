"""Every four-bar whose coupler curve passes through five points with given pivots, or through nine points.

The first point is the origin. A dyad with the pivot O and the pin A reaches the point δ, with the coupler turned by
1 + γ, if γ·A(δ̄ − Ō) + γ̄·Ā(δ − O) + δ(δ̄ + Ā − Ō) + δ̄(A − O) = 0. Two dyads give γ and γ̄, and γγ̄ + γ + γ̄ = 0 is then one
equation for each point. Each bar stands for an unknown of its own, which makes it a polynomial.

`python -m mechgraph.methods.coupler_curves` finds the kept roots again, in under a minute.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mechgraph import homotopy
from mechgraph.arithmetic import Array
from mechgraph.homotopy.family import gaussian
from mechgraph.methods.kept_roots import keep, kept_generic
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.synthesis.reading import Frame


def _coupler_turns(pivots: Array, pins: Array, points: Array) -> tuple[Array, Array, Array]:
    """γ and γ̄ as numerators, and their denominator. Each argument holds its values, and then their mirrors."""
    z, mirror = points.reshape(2, -1, points.shape[-1])
    (u1, v1, w1), (u2, v2, w2) = (
        (
            pins[k] * (mirror - pivots[k + 2]),
            pins[k + 2] * (z - pivots[k]),
            z * (mirror + pins[k + 2] - pivots[k + 2]) + mirror * (pins[k] - pivots[k]),
        )
        for k in (0, 1)
    )
    return v1 * w2 - v2 * w1, u2 * w1 - u1 * w2, u1 * v2 - u2 * v1


@dataclass(frozen=True)
class FivePoints(homotopy.Family):
    """The unknowns are the pins. The parameters are the pivots, and then the points."""

    roots, unknowns, parameters = 36, 4, 12
    worst_condition = 1e14  # with the turns eliminated, simple roots of a smooth path can be this ill-conditioned

    def parts(self, x: Array, p: Array) -> tuple[Array, Array, Array]:
        return p[:4], x, p[4:]

    def residual(self, x: Array, p: Array, constants: Any) -> Array:
        turn, mirror, divisor = _coupler_turns(*self.parts(x, p))
        return turn * mirror + divisor * (turn + mirror)


@dataclass(frozen=True)
class NinePoints(FivePoints):
    """The unknowns are the pivots, and then the pins. Three cognates, either way round, count as one root."""

    roots, unknowns, parameters = 1442, 8, 16

    def parts(self, x: Array, p: Array) -> tuple[Array, Array, Array]:
        return x[:4], x[4:], p

    def fingerprint(self, x: Array, constants: Any) -> Array:
        """Sums over the three pivots that the cognates share."""
        (first, second), (a, b) = (half.reshape(2, 2, -1).swapaxes(0, 1) for half in np.split(x, 2))
        with np.errstate(all="ignore"):
            pivots = np.stack([first, second, first + (second - first) * a / (a - b)], axis=1)
            z, mirror = np.nan_to_num(pivots / (1 + abs(pivots)))
        return np.stack([z, mirror, z * z, mirror * mirror, z * mirror]).sum(axis=1)


def four_bars(points: Array, pivots: Array | None) -> tuple[Array, homotopy.Count]:
    """(4, real roots): the two pivots and the two pins in the first position. With no pivots, one of each triple."""
    family = NinePoints() if pivots is None else FivePoints()
    frame = Frame.of(points)
    given = [frame.into(values) for values in (pivots, points[1:]) if values is not None]
    target = np.concatenate([half for values in given for half in (values, values.conj())])[:, None]
    (found,) = homotopy.solve(kept_generic(family), target)
    x = found.x[:, : found.paths.regular]
    halves = family.parts(x, np.broadcast_to(target, (len(target), x.shape[1])))[:2]
    z, mirror = np.concatenate([half.reshape(2, 2, -1) for half in halves], axis=1)
    is_real = (abs(z - mirror.conj()) < DISTINCT * (1 + abs(z))).all(axis=0)
    return frame.out_of((z + mirror.conj())[:, is_real] / 2), found.paths


def find_generic(family: FivePoints) -> homotopy.Generic:
    """By monodromy, from a random four-bar. Its curve is a cubic in each point's mirror, which gives points on it."""
    random, count = np.random.default_rng(0), family.unknowns
    root, parameters = gaussian(random, count), gaussian(random, family.parameters)
    trials, values = np.tile(parameters[:, None], 4), 1j ** np.arange(4)
    trials[-count:] = values
    cubics = np.linalg.solve(np.vander(values), family.residual(np.tile(root[:, None], 4), trials, None).T)
    parameters[-count:] = [min(np.roots(cubic), key=abs) for cubic in cubics.T]
    return homotopy.generic_roots(family, None, root, parameters, family.roots)


if __name__ == "__main__":
    for kind in (FivePoints(), NinePoints()):
        keep(find_generic(kind))
