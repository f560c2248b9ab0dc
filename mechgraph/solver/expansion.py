"""Taylor series of the motion about a pose, to any order.

Differentiating F(q(t)) = 0 n times leaves J·qₙ = (terms in lower orders), with the same Jacobian for every n. The
residual is linear in the carriers, so those terms are the residual of the carriers' own series, and the terms of
any relation that is not linear. In space, the residual's own sums and products are taken on series.

A series is an array (order + 1, coordinates, poses). Its term n is the nth derivative over n!.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from mechgraph.arithmetic import Array, namespace
from mechgraph.numerics.linear import apply, largest, total
from mechgraph.numerics.series import Composition, next_exponential_term, product_term
from mechgraph.numerics.tolerances import EXACT, ROUNDING, TINY
from mechgraph.solver.equations import bend_argument, bend_terms, left_sides
from mechgraph.solver.jacobians import SINGULAR, border_with, bordered, growth_with, invert, settle
from mechgraph.solver.space.frames import Frames
from mechgraph.solver.space.series import Expanded
from mechgraph.solver.space.system import Placed
from mechgraph.solver.system import System, sum_legs
from mechgraph.solver.vector import Vector
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import Group, Plan, SpatialPlan

FULL_ORDER = 24
"""Enough terms for a series to stand in for the curve itself, over a quarter of its radius of convergence."""

_SUSPECT = 30.0  # a growth beyond which a change point may be near
_STANDOFFS = (0.3, 0.12, 0.04, 0.01)
_SLOW = 0.3  # a path that gains less than this for each unit of arc may be near a dead centre
_PROBE = 0.04  # the arc to the poses, one on each side, that show how near it is
_AT_REST = 1e-200  # keeps the tangent finite where the path does not move
_ERROR_PER_GROWTH = 5e-15  # the rounding in a series, for each time that its pose's Jacobian magnifies errors
_SAME_HEADING = 1e-3  # two tangents that differ by more belong to different branches


class Path(NamedTuple):
    """The motion in which `border @ q` changes at the constant `rates`, (inputs, poses)."""

    border: Array
    rates: Array
    groups: Sequence[Group]
    singular: float = SINGULAR
    """The growth at which a pose counts as singular."""

    def take(self, poses: Array) -> "Path":
        border, rates = (array if array.shape[-1] == 1 else array[..., poses] for array in (self.border, self.rates))
        return self._replace(border=border, rates=rates)


def driven_path(plan: Plan, system: System, drive: int, row: Array) -> Path:
    """The path on which `row @ q` grows at a unit rate in the place of one input, and the others are held."""
    return Path(border_with(system, drive, row), np.eye(len(plan.inputs))[:, drive, None], (plan.whole,))


def arc_path(plan: Plan, system: System, drive: int, tangent: Array) -> Path:
    """Driven along its own tangent, a mechanism has no dead centres. A great growth there is only a tight turn."""
    return driven_path(plan, system, drive, plan.looped[:, None] * tangent)._replace(singular=1e3 * SINGULAR)


class Expansion(NamedTuple):
    series: Array
    defined: Annotated[Array, "coordinates poses"]
    """(coordinates, poses): false where the path is at a dead centre for that coordinate, whose terms are then 0."""


def expand(plan: Plan, system: System, q: Array, path: Path, order: int, heading: Array | None = None) -> Expansion:
    """`heading`, where it is not zero, says which branch a pose at a change point is on."""
    series, growth = _expand_directly(plan, system, q, path, order)
    defined = growth < path.singular
    if namespace(series) is np and (suspects := np.flatnonzero(growth.max(axis=0) > _SUSPECT)).size:
        tangent = series[1] if heading is None else np.where(heading.any(axis=0), heading, series[1])
        here = q[:, suspects], tangent[:, suspects], growth[:, suspects].max(axis=0)
        mended, better = _expand_from_afar(plan, system, path.take(suspects), *here, order)
        series[..., suspects[better]] = mended[..., better]
        defined[:, suspects[better]] = True
    return Expansion(series, defined)


def coordinate_series(plan: Plan, system: System, series: Array) -> dict[str, Annotated[Array, "axes terms poses"]]:
    """The series of each point's two or three coordinates, in the model's units."""
    xp = namespace(series, system.legs)
    if not isinstance(plan, SpatialPlan):
        return {name: xp.stack([path.real, path.imag]) for name, path in point_series(plan, system, series).items()}
    table = placed_series(plan, system, series, lambda placed: [x for name in plan.points for x in placed.point(name)])
    return dict(zip(plan.points, (system.size * table).swapaxes(0, 1).reshape(len(plan.points), 3, *table.shape[::2])))


def placed_series(
    plan: SpatialPlan, system: System, series: Array, results: Callable[[Placed], list[Any]]
) -> Annotated[Array, "terms results poses"]:
    """Of any sums and products of the frames."""

    def of_frames(frames: Frames) -> list[Any]:
        return results(Placed(plan.layout, frames, system.legs))

    expanded = Expanded(plan.layout.chain, system.loops, series[0], len(series) - 1, of_frames, series, system.legs)
    for term in series[1:]:
        expanded.add(term)
    return expanded.series()


def point_series(plan: Plan, system: System, series: Array) -> dict[str, Array]:
    """Each point's series, (order + 1, poses), as complex numbers in the model's units. In the plane only."""
    xp, carriers = namespace(series), _Carriers(plan, series[0])
    terms = xp.stack(
        [carriers.rotors[0] * xp.where(plan.angles[:, None], 1.0, series[0]), *map(carriers.add, series[1:])], axis=1
    )
    ground = np.eye(len(series), 1) * np.ones(series.shape[-1])
    points = sum_legs(plan, system, _vectors(terms, ground))
    return {name: point.x + 1j * point.y for name, point in points.items()}


class _Carriers:
    """Grows the series of every carrier, one term at a time."""

    def __init__(self, plan: Plan, q: Array) -> None:
        self._is_angle = plan.angles[:, None]
        self._turning = np.where(plan.angles, np.arange(plan.width), plan.layout.guides)
        self._q, self._exponents = [q], [self._exponent(q)]
        self.rotors = [namespace(q).exp(self._exponents[0])]

    def add(self, term: Array) -> Array:
        """Take the next term of the coordinates, and give that of the carriers."""
        self._q.append(term)
        self._exponents.append(self._exponent(term))
        n = len(self.rotors)
        self.rotors.append(next_exponential_term(self.rotors, self._exponents))
        if self._is_angle.all():
            return self.rotors[n]
        stretched = product_term(self._q, self.rotors, n)
        return namespace(stretched).where(self._is_angle, self.rotors[n], stretched)

    def amend(self, term: Array) -> None:
        """Put the true term in the place of a zero that was added last."""
        self._q[-1], self._exponents[-1] = term, self._exponent(term)
        self.rotors[-1] = self.rotors[-1] + self._exponents[-1] * self.rotors[0]

    def _exponent(self, q: Array) -> Array:
        return 1j * q[self._turning] * (self._turning != GROUND)[:, None]


class _Loops:
    """Grows the series of the gaps in the plane, which are linear in the carriers."""

    def __init__(self, plan: Plan, system: System, q: Array) -> None:
        self._plan, self._equations, self._carriers = plan, system.at(), _Carriers(plan, q)
        self.amend = self._carriers.amend

    def add(self, term: Array) -> list[Array]:
        plan, carried = self._plan, _vectors(self._carriers.add(term), 0 * term[0])
        return left_sides(plan, plan.constraints, self._equations, term, carried)[: plan.whole.gap_count]


def _loop_series(plan: Plan, system: System, q: Array, order: int, rate: Array) -> _Loops | Expanded:
    if not isinstance(plan, SpatialPlan):
        return _Loops(plan, system, q)

    def gaps(frames: Frames) -> list[Any]:
        return [gap for closure in frames.chain.closures for gap in frames.gaps(closure)]

    return Expanded(plan.layout.chain, system.loops, q, order, gaps, rate)


def _vectors(carriers: Array, ground: Array) -> dict[int, Vector]:
    return {k: Vector(row.real, row.imag) for k, row in enumerate(carriers)} | {GROUND: Vector(ground, 0 * ground)}


def _expand_directly(plan: Plan, system: System, q: Array, path: Path, order: int) -> tuple[Array, Array]:
    inverse, growth = invert(plan, path.groups, bordered(plan, system, q, path.border), path.singular)
    xp, gaps = namespace(inverse, path.rates), plan.whole.gap_count
    terms = [q, apply(inverse[:, plan.constraints.equation_count :], path.rates)]
    if order == 1:
        return xp.stack(terms), growth
    loops, zero = _loop_series(plan, system, q, order, terms[1]), xp.zeros_like(terms[1])
    loops.add(terms[1])
    bent = {r: Composition(bend_terms(plan, r, system.bends, q, order + 1)) for r in plan.layout.bends}
    rows = np.array([*range(gaps), *(gaps + relation for relation in bent)], int)
    with np.errstate(over="ignore", invalid="ignore"):  # high orders overflow beside a dead centre
        for _ in range(order - 1):
            known = loops.add(zero)
            known += [zero[0] - bend.next_term(bend_argument(plan, r, terms[-1])) for r, bend in bent.items()]
            terms.append(-apply(inverse[:, rows], xp.stack(known)) if known else zero)
            loops.amend(terms[-1])
    return xp.stack(terms), growth


@np.errstate(all="ignore")  # where it is a dead centre too, high orders overflow
def _expand_from_afar(
    plan: Plan, system: System, path: Path, q: Array, tangent: Array, growth: Array, order: int
) -> tuple[Array, Array]:
    """Beside a change point the recurrence divides rounding errors by zero, though the branch is smooth.

    So expand at a regular pose some way off on each side, and take the polynomial that agrees with both. It is used
    only if it has converged, and passes through the pose in the right direction. Returns the series, and where to
    use it.
    """
    result, found = np.zeros((order + 1, *q.shape)), np.zeros(q.shape[1], bool)
    speeds = apply(path.border, tangent)
    tangent = tangent * (speeds * path.rates).sum(axis=0) / ((speeds * speeds).sum(axis=0) + _AT_REST)
    pace, terms = np.linalg.norm(tangent[plan.looped], axis=0), max(FULL_ORDER // 2, order // 2 + 1)
    longest = _longest_standoff(plan, system, path, q, tangent / pace)
    for standoff in _STANDOFFS:
        if not (poses := np.flatnonzero(~found & (pace > 0) & (standoff < longest))).size:
            continue
        both, t = np.tile(poses, 2), np.concatenate([standoff / pace[poses], -standoff / pace[poses]])
        bases, usable = settle(plan, system, q[:, both] + t * tangent[:, both], path.take(both).border)
        base_growth = _expand_directly(plan, system, bases, path.take(both), 1)[1].max(axis=0)
        usable &= 2 * base_growth < growth[both]
        if not (usable := np.tile(usable.reshape(2, -1).all(axis=0), 2)).any():
            continue
        far = _expand_directly(plan, system, bases[:, usable], path.take(both[usable]), terms)[0]
        poses, t = np.split(both[usable], 2)[0], np.split(t[usable], 2)[0]
        far[0] -= q[:, both[usable]]
        powers = t ** np.arange(2 * terms + 2)[:, None, None]
        ahead, behind = (side * powers[: terms + 1] for side in np.split(far, 2, axis=-1))
        fine, coarse = (np.tensordot(_two_point(n), np.vstack([ahead[:n], behind[:n]]), 1) for n in (terms + 1, terms))
        rounding = EXACT + _ERROR_PER_GROWTH * base_growth[usable].reshape(2, -1).max(axis=0)
        fits = largest(fine[0] - coarse[0]) + largest(fine[1] - coarse[1]) < rounding
        fits &= largest(fine[0][plan.looped]) < ROUNDING * np.minimum(growth[poses], 2e3)
        fits &= largest((fine[1] - t * tangent[:, poses])[plan.looped]) < _SAME_HEADING * standoff
        result[..., poses[fits]], found[poses[fits]] = (fine / powers)[: order + 1, :, fits], True
    result[0] += q
    return result, found


def _longest_standoff(plan: Plan, system: System, path: Path, q: Array, tangent: Array) -> Array:
    """Zero where no change point is near. Elsewhere it is half the arc to a dead centre, past which no series goes.

    Both are found with the arc's length in the place of what moves, since a dead centre is then an ordinary pose.
    """
    share = path.rates / np.linalg.norm(path.rates, axis=0)
    moving = (share[:, None] * path.border).sum(axis=0) + 0 * q
    border = path.border + share[:, None] * (plan.looped[:, None] * tangent - moving)
    longest = np.where(growth_with(plan, system, q, border) > _SUSPECT / 2, np.inf, 0.0)
    if (slow := np.flatnonzero((longest > 0) & (abs(total(moving * tangent)) < _SLOW))).size:
        both, arcs = np.tile(slow, 2), np.repeat([_PROBE, -_PROBE], len(slow))
        beside, closed = settle(plan, system, q[:, both] + arcs * tangent[:, both], border[..., both])
        ahead, behind = np.split(total(moving[:, both] * (beside - q[:, both])), 2)
        to_vertex = _PROBE * abs(ahead - behind) / (2 * abs(ahead + behind) + TINY)  # of the parabola through them
        longest[slow] = np.where(closed.reshape(2, -1).all(axis=0), to_vertex / 2, np.inf)
    return longest


@cache
def _two_point(terms: int) -> Array:
    """The matrix from a polynomial's first Taylor terms at +1 and at −1 to its coefficients, after Hermite."""
    columns = []
    for k in range(terms):
        # (x − 1)ᵏ · ((1 + x)/2)ⁿ · the first terms of the series of ((1 + x)/2)⁻ⁿ about 1, in exact arithmetic
        weights = [math.comb(terms - 1 + j, j) * Fraction(-1, 2) ** j / 2**terms for j in range(terms - k)]
        column = np.array([0], object)
        for weight in reversed([*[0] * k, *weights]):
            column = polynomial.polyadd(
                polynomial.polymul(column, np.array([-1, 1], object)), np.array([weight], object)
            )
        column = np.convolve(column, np.array([math.comb(terms, j) for j in range(terms + 1)], object))
        columns.append(column.astype(float))
    ahead = np.array(columns).T
    return np.hstack([ahead, ahead * (-1.0) ** np.add.outer(np.arange(2 * terms), np.arange(terms))])
