"""The standard dyad form: the points of a moving body that stay on a circle or a line.

A body's point z is at d + R·z. It stays on a circle about a if |d + R·z − a|² does not change. That is linear in
(s, u, v, w, c) = s·(1, z, a, ā·z, constant), and so is each derivative in time. So each position is one row, and what
is left is s·w = v̄·u. Where s = 0 the pivot or the pin lies at infinity, and the dyad is a slider or a swivel.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Rows
from mechgraph.numerics.duplicates import is_first
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.ranks import null_space
from mechgraph.numerics.series import jet, rotor, times
from mechgraph.numerics.tolerances import EXACT, HALF_PRECISION, NEGLIGIBLE, NO_SIZE, SOLVED, TINY
from mechgraph.synthesis.reading import Frame

FAR = 1e6
"""A pivot or a pin so many sizes away is at infinity."""
_RANK_TOLERANCE = 1e-11
_SLIDERS, _SWIVELS = np.eye(8)[:, 3:], np.eye(8)[:, [1, 2, 5, 6, 7]]
_CHOICES = np.random.default_rng(0).normal(size=(24, 8))

_QUADRICS = np.zeros((2, 8, 8))
_QUADRICS[0, [0, 3, 4], [5, 1, 2]] = _QUADRICS[1, [0, 3, 4], [6, 2, 1]] = 1, -1, -1
_QUADRICS[1, 4, 1] = 1
_QUADRICS += _QUADRICS.swapaxes(1, 2)
_CUBICS = np.reshape(
    [[tuple(sorted(k)) == m for m in combinations_with_replacement(range(3), 3)] for k in product(range(3), repeat=3)],
    (3, 3, 3, 10),
).astype(float)


class Dyad(NamedTuple):
    """In the first position, as complex numbers. Each field may also be an array, for many dyads.

    A crank turns about its pivot. A slider's pin runs on a fixed line, and a swivel is a line of the body that runs
    through a fixed pivot. Both have their pin on their pivot, and `direction` along the line.
    """

    kind: Any
    pivot: Any
    pin: Any
    direction: Any

    def take(self, index: Any) -> "Dyad":
        return Dyad(*(field[index] for field in self))

    def each(self) -> list["Dyad"]:
        return [Dyad(*fields) for fields in zip(*self)]


def joined(parts: Sequence[Dyad]) -> Dyad:
    return Dyad(*map(np.concatenate, zip(*parts)))


def cranks(pivots: Array, pins: Array) -> Dyad:
    return Dyad(np.full(len(pins), "crank"), pivots, pins, np.exp(1j * np.angle(pins - pivots)))


class DyadForm:
    """For each position, the jets of a point's place and of the body's angle. A plain position is a jet of one term."""

    def __init__(self, places: Rows, angles: Rows, size: float = 0.0) -> None:
        reach = max(abs(place[1:]).max(initial=size) for place in places)
        self.frame = frame = Frame.of(np.array([place[0] for place in places]), reach)
        rows = []
        for place, angle in zip(places, angles):
            one = jet([1.0], len(place))
            d, turn = (place - frame.origin * one) / frame.unit, rotor(angle - angles[0][0] * one)
            pairs = (2 * times(d.conj(), turn).conj(), -2 * d, -2 * turn.conj())
            rows.append(np.transpose([times(d.conj(), d).real, *(p for z in pairs for p in (z.real, z.imag)), one]))
        self.rows = np.vstack(rows)
        self.rows /= np.linalg.norm(self.rows, axis=1, keepdims=True) + TINY
        self._space = null_space(self.rows, _RANK_TOLERANCE)
        self.rank = 8 - self._space.shape[1]
        """How many of the positions count."""

    def all_dyads(self) -> tuple[Dyad, bool]:
        """At a rank of five, where two conics meet. Also whether they are isolated: if not, these are only some."""
        conics = self._space.T @ _QUADRICS @ self._space
        x = _common_points(conics) @ self._space.T
        lines = [self._within(kind) for kind in (_SLIDERS, _SWIVELS)]
        if families := [family[:4] for family in lines if len(family) > 1]:
            x = np.vstack([self._beside_line(conics), *families])
        slopes = np.linalg.svd(np.einsum("qij,nj->nqi", conics, x @ self._space), compute_uv=False)
        return self._decoded(x), not families and bool((slopes[:, 1] > NEGLIGIBLE * slopes[:, 0]).all())

    def sliders(self) -> Dyad:
        return self._decoded(self._within(_SLIDERS))

    def with_pivot(self, pivot: complex) -> Dyad:
        a = self.frame.into(pivot)
        return self._decoded(self._within(_lifted([(1, 0, a, 0), (0, 1, 0, np.conj(a)), (0, 1j, 0, 1j * np.conj(a))])))

    def with_pin(self, pin: complex) -> Dyad:
        z = self.frame.into(pin)
        return self._decoded(self._within(_lifted([(1, z, 0, 0), (0, 0, 1, z), (0, 0, 1j, -1j * z)])))

    def _beside_line(self, conics: Array) -> Array:
        """Where endless sliders make s a factor of both conics, their other factors meet in one crank."""
        s = self._space[0] / (np.linalg.norm(self._space[0]) + TINY)
        x = np.cross(*(conics @ s - np.outer(conics @ s @ s, s) / 2))
        x = x / (np.linalg.norm(x) + TINY)
        return (self._space @ x)[None][: int(x.any() and abs(conics @ x @ x).max() < SOLVED)]

    def _within(self, span: Array) -> Array:
        """The solutions among the columns of `span`: none, one, or a fixed choice of many."""
        basis = span @ null_space(self.rows @ span, _RANK_TOLERANCE * abs(span).max())
        if basis.shape[1] < 2:
            return basis.T / np.linalg.norm(basis, axis=0)[:, None]
        x = _CHOICES @ basis @ np.linalg.pinv(basis)
        return x / np.linalg.norm(x, axis=1, keepdims=True)

    def _decoded(self, x: Array) -> Dyad:
        s, (u, v, w) = x[:, 0], (x[:, 1:7:2] + 1j * x[:, 2:7:2]).T
        is_crank, slides = FAR * abs(s) > np.maximum(abs(u), abs(v)), abs(v) > abs(u)
        with np.errstate(all="ignore"):
            joint = np.where(slides, w / v.conj(), (w / u).conj())
            pivots, pins = np.where(is_crank, v / s, joint), np.where(is_crank, u / s, joint)
        lines = 1j * (u - v) * np.sign(((u - v) * (0.6 - 0.8j)).real)
        headings = np.exp(1j * np.angle(self.frame.unit * np.where(is_crank, pins - pivots, lines)))
        kinds = np.where(is_crank, "crank", np.where(slides, "slider", "swivel"))
        is_real = (abs(pins) < FAR) & (abs(pivots) < FAR) & ~(is_crank & (abs(pins - pivots) < NEGLIGIBLE))
        kept = np.flatnonzero(is_real)[np.argsort(abs(pins[is_real]).round(9), kind="stable")]
        return Dyad(kinds[kept], self.frame.out_of(pivots[kept]), self.frame.out_of(pins[kept]), headings[kept])


def _lifted(columns: Sequence[tuple[complex, ...]]) -> Array:
    """From (s, u, v, w) to the eight real numbers, with a last column for the constant."""
    pairs = np.array(columns, complex).view(float)
    return np.vstack([np.pad(np.delete(pairs, 1, axis=1), ((0, 0), (0, 1))), np.eye(8)[-1]]).T


def _common_points(conics: Array) -> Array:
    """The real points of two conics, as unit rows.

    The cubes of the four roots span the cubics that the conics leave free. Multiplying by a coordinate acts on that
    space, with the roots as its eigenvectors.
    """
    conics = conics / (np.linalg.norm(conics, axis=(1, 2), keepdims=True) + TINY)
    cubes = _CUBICS @ np.linalg.svd(np.einsum("qij,ijkm->qkm", conics, _CUBICS).reshape(6, 10))[2][6:].T
    above, below = np.einsum("fi,ijkr->fjkr", _CHOICES[:2, :3], cubes).reshape(2, 9, 4)
    roots = np.moveaxis(cubes @ np.linalg.eig(np.linalg.lstsq(below, above)[0])[1], -1, 0).reshape(4, 3, 9)
    x = roots[np.arange(4), :, abs(roots).sum(axis=1).argmax(axis=1)]
    x = (x / x[np.arange(4), abs(x).argmax(axis=1), None]).real

    def correction(columns: Array) -> Correction:
        """Square to each point, since only its direction counts."""
        x = columns.T
        slopes = np.einsum("qij,nj->nqi", conics, x)
        step = np.linalg.pinv(np.concatenate([slopes, x[:, None]], axis=1), rtol=EXACT)[..., :2] @ slopes @ x[..., None]
        return Correction(step[..., 0].T / 2, abs(step).max(axis=(1, 2)))

    x = newton(correction, x.T / np.linalg.norm(x, axis=1), 8, accuracy=0.0).x.T
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    x = x[abs(np.einsum("qij,ni,nj->nq", conics, x, x)).max(axis=1) < NO_SIZE]
    return x[is_first(np.einsum("ni,nj->ijn", x, x).reshape(9, -1), HALF_PRECISION)]
