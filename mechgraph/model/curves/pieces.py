"""From lines, arcs and runs of points to one table of pieces, whose tangent never jumps.

The parameter is nearly the length of arc. Where two runs miss each other by a little, in place or in direction, the
more pliant of the two is bent to meet the other.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import comb
from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import TURN, Array, Number, angle, as_complex, cross, namespace, square, unit
from mechgraph.model.curves.shapes import DEGREE_OF_PIECES, OPEN, ROW, UNUSED
from mechgraph.model.expression import Expression
from mechgraph.numerics.series import factorials

_POWERS = np.arange(DEGREE_OF_PIECES + 1)
_PLIANCY = {"arc": 1e-30, "line": 1e-15, "points": 1.0}
_RUN_OUT = 1.0
"""Of u, before the start of an open curve."""


class Chain(NamedTuple):
    """Pieces, each with its length, and with its terms in the distance along it. Vectors are complex."""

    lengths: Annotated[Array, "pieces"]
    rates: Annotated[Array, "pieces"]
    arms: Annotated[Array, "pieces"]
    coefficients: Annotated[Array, "pieces powers"]

    def end(self, is_last: bool, order: int) -> Number:
        """A Taylor term at the start of the first piece, or at the end of the last."""
        k, delta = (-1, self.lengths[-1]) if is_last else (0, 0.0)
        polynomial = sum(
            comb(n, order) * self.coefficients[k, n] * delta ** (n - order) for n in range(order, len(_POWERS))
        )
        turning = 1j * self.rates[k]
        return (
            polynomial + self.arms[k] * turning**order * namespace(turning).exp(turning * delta) / factorials(3)[order]
        )


class Run(NamedTuple):
    """A 'line' between two points, an 'arc' through three, or a spline through 'points'."""

    kind: str
    points: Sequence[tuple[Expression, Expression]]
    fixed: Chain | None = None
    """A spline through plain numbers, which is fitted once."""
    weights: Annotated[Array, "pieces powers points"] | None = None
    """For one through expressions: what each point adds to it, on pieces of unit length."""

    def chain(self, parameters: Mapping[str, Number]) -> Chain:
        if self.fixed:
            return self.fixed
        points = [x.evaluate(parameters) + 1j * y.evaluate(parameters) for x, y in self.points]
        xp = namespace(*points)
        if self.weights is not None:
            coefficients = self.weights @ xp.asarray(points)
            step = abs(coefficients[:, 1:].sum(axis=1)).mean()
            blank = np.zeros(len(coefficients))
            return Chain(step + blank, blank, blank + 0j, coefficients / step**_POWERS)
        length, rate, arm, *terms = _line(*points) if self.kind == "line" else _arc(*points)
        return Chain(xp.asarray([length]), xp.asarray([rate]), xp.asarray([arm]), xp.asarray([[*terms, *[0j] * 4]]))


def _line(start: Number, end: Number) -> tuple[Number, ...]:
    return abs(end - start), 0.0, 0j, start, unit(end - start)


def _arc(start: Number, through: Number, end: Number) -> tuple[Number, ...]:
    a, b = through - start, end - start
    arm = 0.5j * (square(a) * b - square(b) * a) / cross(a, b)  # from the centre to the start
    sense = namespace(a, b).sign(cross(a, b))
    sweep = (sense * angle((b + arm) / arm)) % TURN
    return sweep * abs(arm), sense / abs(arm), arm, start - arm, 0j


def spline_through(points: Annotated[Array, "points"], rounding: float, is_closed: bool) -> Chain:
    """Of the fifth degree, and as smooth as it can be within the rounding. A closed one ends with its first point."""
    from scipy.interpolate import BSpline, splprep  # slow to import

    distances = np.append(0.0, np.cumsum(abs(np.diff(points))))
    slack = (len(points) - is_closed) * rounding**2 / 3  # errors lie evenly within ± the rounding
    degree, pairs = 5 if len(points) > 5 else 3, [points.real.copy(), points.imag.copy()]
    knots, weights, _ = splprep(pairs, u=distances, k=degree, s=slack, per=is_closed, full_output=True, quiet=1)[0][0]
    spline, ends = BSpline(knots, np.transpose(weights), degree), np.unique(knots[degree:-degree])
    terms = np.transpose([as_complex(spline(ends[:-1], n)) * (n <= degree) for n in _POWERS]) / factorials(len(_POWERS))
    return Chain(np.diff(ends), 0 * ends[1:], 0j * ends[1:], terms)


def spline_weights(count: int, is_closed: bool) -> Annotated[Array, "pieces powers points"]:
    """For points at even steps of the parameter. Unlike their distances, those do not depend on the model's numbers."""
    from scipy.interpolate import make_interp_spline  # slow to import

    values, degree = np.eye(count)[[*range(count - 1), 0 if is_closed else -1]], 5 if count > 5 else 3
    spline = make_interp_spline(np.arange(count), values, degree, bc_type="periodic" if is_closed else None)
    terms = [spline(np.arange(count - 1), n) * (n <= degree) for n in _POWERS]
    return np.stack(terms, axis=1) / factorials(len(_POWERS))[:, None]


def table_of(runs: Sequence[Run], parameters: Mapping[str, Number], rows: int, is_closed: bool) -> Array:
    """The numbers of `Pieces`."""
    chains = _mended([run.chain(parameters) for run in runs], [_PLIANCY[run.kind] for run in runs], is_closed)
    xp = namespace(*(table for chain in chains for table in chain))
    whole = Chain(*(xp.concatenate(tables) for tables in zip(*chains)))
    scale = whole.lengths.sum() / (TURN if is_closed else OPEN)
    starts = (xp.cumsum(whole.lengths) - whole.lengths) / scale
    terms = whole.coefficients * scale**_POWERS
    table = xp.column_stack([starts, whole.rates * scale, whole.arms.real, whole.arms.imag, terms.real, terms.imag])
    if not is_closed:
        table = xp.vstack([_run_out(whole, False, scale), table, _run_out(whole, True, scale)])
    return xp.concatenate([table, np.tile(UNUSED * np.eye(1, ROW), (rows - len(table), 1))]).ravel()


def _run_out(chain: Chain, is_last: bool, scale: Number) -> Array:
    """The parabola that goes on from an end, for the solver to find the stop in."""
    place, rate, bend = (chain.end(is_last, n) * scale**n for n in range(3))
    back = 0.0 if is_last else -_RUN_OUT
    terms = namespace(place, rate).asarray([place + back * (rate + back * bend), rate + 2 * back * bend, bend, 0, 0, 0])
    return namespace(terms).concatenate([np.array([OPEN if is_last else back, 0, 0, 0]), terms.real, terms.imag])


def _mended(chains: list[Chain], pliancies: list[float], is_closed: bool) -> list[Chain]:
    for before, after in seams(len(chains), is_closed):
        share = pliancies[after] / (pliancies[before] + pliancies[after])
        ends = [
            (chains[k].end(is_last, 0), chains[k].end(is_last, 1)) for k, is_last in ((before, True), (after, False))
        ]
        place = share * ends[0][0] + (1 - share) * ends[1][0]
        direction = unit(share * unit(ends[0][1]) + (1 - share) * unit(ends[1][1]))
        for k, is_last, (own, rate) in zip((before, after), (True, False), ends):
            chains[k] = _bent(chains[k], is_last, place - own, direction * abs(rate) - rate)
    return chains


def seams(count: int, is_closed: bool) -> list[tuple[int, int]]:
    """The runs that meet. A single closed spline has no seam."""
    return [*pairwise(range(count)), *([(count - 1, 0)] if is_closed and count > 1 else [])]


def _bent(chain: Chain, is_last: bool, shift: Number, turn: Number) -> Chain:
    """With one end moved and turned. The quintic that does it is flat to the second order at the piece's other end."""
    h = chain.lengths[-1 if is_last else 0]
    if is_last:
        shapes = shift * np.array([0, 0, 0, 10, -15, 6]) + turn * h * np.array([0, 0, 0, -4, 7, -3])
    else:
        shapes = shift * np.array([1, 0, 0, -10, 15, -6]) + turn * h * np.array([0, 1, 0, -6, 8, -3])
    is_end = np.arange(len(chain.lengths)) == (len(chain.lengths) - 1) * is_last
    return chain._replace(coefficients=chain.coefficients + is_end[:, None] * shapes / h**_POWERS)
