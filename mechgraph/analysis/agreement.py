"""Making redundant dimensions agree, by the least change that their rounding allows.

They agree if each link's shape meets its lengths, and the loops close all along a motion. At each of some poses, the
gaps that no turning of the links can take up are conditions on the dimensions alone. Most of those repeat each other,
so Newton's method keeps only the ones that stand clear of the gaps that are left.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Annotated, Any, NamedTuple

import numpy as np

from mechgraph.analysis.near_motion import gaps_at, near_motion, nearest_pose, softest
from mechgraph.analysis.parts import Parts
from mechgraph.analysis.slips import Side, nearly_equal_sides, side_length
from mechgraph.arithmetic import DEGREE, Array
from mechgraph.errors import listed
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.model import Model, dimensions_of, notes_of, typed_of, with_tables
from mechgraph.model.reader import read
from mechgraph.model.topology import Numbers, Topology
from mechgraph.model.typed import Source, Typed, entry_at, with_entries
from mechgraph.numerics.duals import Dual
from mechgraph.numerics.linear import largest
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import DISTINCT, EXACT, HALF_PRECISION, NEGLIGIBLE, ROUNDING, SINGULAR_DAMPING, TINY
from mechgraph.solver.equations import Equations, residual
from mechgraph.solver.jacobians import bordered, errors, settle
from mechgraph.solver.system import System, build_system
from mechgraph.wording import length

_ITERATIONS = 25
_AGREED = 3e-15
_CLEAR = 30.0
"""A condition counts if its singular value is so many times the gap."""
_PLAUSIBLE = 0.05
"""As a share of the size. A mechanism that needs a larger change was probably not meant to move."""
_MOST_NAMED = 6
_WORTH_NAMING = 1e-3  # of the largest change, which may be in the rough drawing


class _Conditions(NamedTuple):
    """They are `gaps + slopes @ change`, for a further change in radians or sizes."""

    gaps: Array
    slopes: Annotated[Array, "conditions dimensions"]


class Agreement:
    def __init__(self, model: Model) -> None:
        self._model, self._parts = model, Parts(model)
        self._plan, self._system = plan, system = self._parts.plan, self._parts.system
        self._poses: Array | None = None
        self.may_pass = bool(dimensions_of(model).valid)
        """Whether it assembles as it is typed, in one pose at least."""
        self.is_exact = self.may_pass
        if plan.is_overconstrained:
            start = nearest_pose(self._parts)
            self._poses = near_motion(plan, system, start)
            self.may_pass &= gaps_at(plan, system, start[:, None])[0] < NEGLIGIBLE
            self.is_exact &= self._poses is None or gaps_at(plan, system, self._poses).max() < EXACT

    def corrected(self) -> Model | None:
        """With a note of the change. None if the dimensions are too far apart."""
        for allowances, keeps_equal in product(self._allowances(), (True, False) if self._pairs else (False,)):
            changes = self._least_change(allowances, keeps_equal)
            if changes is not None and (abs(changes) <= allowances * (1 + DISTINCT)).all():
                return self._with(changes)
        return None

    def complaint(self) -> str | None:
        """Which dimensions disagree, where a small change would still make the mechanism move."""
        is_rough = np.array([own.source is Source.ROUGH for own in self._typed])
        changes = self._least_change(np.where(is_rough, 100.0, 1.0)) if self._typed else None
        if changes is None or largest(changes * ~is_rough) > _PLAUSIBLE:
            return None
        remedy = self._culprits(changes) or self._shares(changes, is_rough)
        outcomes = {0: "it cannot be assembled", 1: "it has 0 degrees of freedom, but 1 input"}
        return (
            "its redundant dimensions disagree by more than they may be changed, so "
            f"{outcomes.get(len(self._plan.inputs), 'its inputs cannot all move it')}. {remedy} "
            "Correct the numbers, or allow a change with `tolerance`."
        )

    def _culprits(self, changes: Array) -> str | None:
        """A sentence on the dimensions that would each all but mend it alone."""
        slopes = _independent(self._conditions(changes, self._poses, False)[0]).slopes
        wanted, alone = slopes @ changes, changes @ slopes.T @ slopes / ((slopes**2).sum(axis=0) + TINY)
        left = np.linalg.norm(wanted[:, None] - slopes * alone, axis=0) / (np.linalg.norm(wanted) + TINY)
        if not (culprits := np.flatnonzero((left < 0.15) & (abs(alone) < 20 * largest(changes)))).size:
            return None
        return f"One change would mend that: {listed(self._named(culprits, alone), 'or')}."

    def _shares(self, changes: Array, is_rough: Array) -> str:
        sizes = abs(changes) * (~is_rough if largest(changes * ~is_rough) > _WORTH_NAMING * largest(changes) else 1.0)
        worst = np.argsort(-sizes.round(12), kind="stable")[: np.count_nonzero(sizes > 0.2 * sizes.max())]
        return f"The least change that mends that is {listed(self._named(worst, changes))}."

    def _named(self, numbers: Array, changes: Array) -> list[str]:
        signs = np.where(changes < 0, "−", "+")
        named = [f"{self._typed[k].name} by {signs[k]}{self._amount(k, changes[k])}" for k in numbers[:_MOST_NAMED]]
        return named + ([f"{len(numbers) - _MOST_NAMED} more"] if len(numbers) > _MOST_NAMED else [])

    @cached_property
    def _typed(self) -> list[Typed]:
        return typed_of(self._model)

    @cached_property
    def _pairs(self) -> list[tuple[Side, Side]]:
        """The sides of near parallelograms and kites. Their gaps are of second order, and would not make them equal."""
        return [pair for _, pairs in nearly_equal_sides(self._model) for pair in pairs if self._poses is not None]

    @cached_property
    def _units(self) -> Array:
        """A radian or a size, in the file's units."""
        return np.array(
            [1 / DEGREE if own.is_angle else own.axis_length or float(self._system.size) for own in self._typed]
        )

    def _allowances(self) -> Iterator[Array]:
        """Ever wider ones: for what is rough, then for numbers at the finest digit and at their own, then for all."""
        rounding, finest = (np.array([getattr(own, key) for own in self._typed]) for key in ("rounding", "finest"))
        is_rough, is_number = (np.array([own.source is kind for own in self._typed]) for kind in [*Source][:2])
        before = 0 * rounding
        for given in (0.0, finest * is_number, rounding * is_number, rounding):
            if not np.array_equal(allowances := np.where(is_rough, rounding, given), before):
                yield (before := allowances) / self._units

    @cached_property
    def _loosened(self) -> tuple[list[str], Topology, Numbers]:
        """The model with a further parameter added to each dimension."""
        document, names = self._model.to_dict(), [f"change_{k}_" for k in range(len(self._typed))]
        document["parameters"] = document.get("parameters", {}) | dict.fromkeys(names, 0.0)
        sums = [(own.path, f"{own.value!r} + {name}") for own, name in zip(self._typed, names)]
        topology, numbers = read(with_entries(document, sums))
        return names, replace(topology, stops=()), numbers._replace(ranges=())

    def _conditions(self, changes: Array, poses: Array | None, keeps_equal: bool) -> tuple[_Conditions, Array | None]:
        """With the poses, brought as near to closing as they come."""
        (names, topology, numbers), plan, size = self._loosened, self._plan.without_stops, self._system.size
        dimensions = Dimensions(
            topology, numbers, dict(zip(names, map(Dual, changes * self._units, np.diag(self._units))))
        )
        unequal = [side_length(dimensions, one) - side_length(dimensions, other) for one, other in self._pairs]
        found = [Dual.of(miss) / size for miss in (*dimensions.misses, *(unequal if keeps_equal else []))]
        misses = np.array([miss.value for miss in found])
        of_misses = np.reshape([miss.slopes + 0 * changes for miss in found], (-1, len(changes)))
        if poses is None:
            return _Conditions(misses, of_misses), None
        duals = list(map(Dual.of, build_system(plan, dimensions, size)))
        system = System(*(table.value for table in duals))
        of_system = System(*(table.slopes + 0 * np.multiply.outer(table.value, changes) for table in duals))
        q = settle(plan, system, poses, self._border, SINGULAR_DAMPING)[0]
        jacobians = np.moveaxis(bordered(plan, system, q, self._border), -1, 0)
        stresses = np.linalg.svd(jacobians)[0][:, : plan.constraints.equation_count, plan.width :]
        # The gaps are linear in a system's tables, so those tables' slopes give theirs.
        bends = system.bends * (np.arange(system.bends.shape[1]) > 0)
        tables = Equations(of_system.loops, of_system.linear, tuple(of_system.offsets), bends)
        if topology.is_spatial:  # but for the loops' rows in space
            table: Any = Dual(system.loops, of_system.loops)
            found = residual(plan, plan.constraints, tables._replace(loops=table), q[..., None])
            count = plan.whole.gap_count
            slopes = [Dual.of(gap).slopes + 0 * changes for gap in found[:count]] + found[count:]
        else:
            slopes = residual(plan, plan.constraints, tables, q[..., None])
        rows = np.array(np.broadcast_arrays(*slopes, q[0, :, None])[:-1])
        gaps = np.einsum("pes,ep->ps", stresses, errors(plan, system, q)).ravel()
        of_gaps = np.einsum("pes,epd->psd", stresses, rows).reshape(len(gaps), -1)
        return _Conditions(np.append(gaps, misses), np.vstack([of_gaps, of_misses])), q

    @cached_property
    def _border(self) -> Annotated[Array, "inputs coordinates poses"]:
        assert self._poses is not None
        return np.stack([softest(self._plan, self._system, q)[1][: len(self._plan.inputs)] for q in self._poses.T], -1)

    def _least_change(self, allowances: Array, keeps_equal: bool = False) -> Array | None:
        """That of each dimension, in radians or sizes. None if no small one makes them agree."""
        poses, gap = self._poses, np.inf

        def correction(changes: Array) -> Correction:
            nonlocal poses, gap
            conditions, poses = self._conditions(changes, poses, keeps_equal)
            gap = float(largest(conditions.gaps))
            gaps, rows = _independent(conditions._replace(slopes=conditions.slopes * (allowances > 0)))
            if gap > HALF_PRECISION:
                step = changes - _shared_out(rows, rows @ changes - gaps, allowances)
            else:  # it is not worth moving along the dimensions that agree
                step = _shared_out(rows, gaps, allowances)
            is_hopeless = np.linalg.norm(gaps) < 0.3 * np.linalg.norm(conditions.gaps) or largest(changes) > 0.3
            return Correction(step, np.ones(()), np.bool_(gap < _AGREED or is_hopeless))

        changes = newton(correction, 0 * allowances, _ITERATIONS, accuracy=0.0).x
        return changes if gap < EXACT else None

    def _with(self, changes: Array) -> Model:
        document, entries = self._model.to_dict(), []
        for own, change in zip(self._typed, (changes * self._units).tolist()):
            if own.source is Source.EXPRESSION:
                if change != 0:
                    entries.append((own.path, f"{entry_at(document, own.path)} + {change!r}"))
            else:
                entries.append((own.path, own.value + change))
        notes = []
        for is_rough in (True, False):
            sizes = abs(changes) * [(own.source is Source.ROUGH) == is_rough for own in self._typed]
            if sizes[k := int(sizes.argmax())] > ROUNDING:
                own, amount = self._typed[k], self._amount(k, changes[k])
                value = f"{round(own.value + changes[k] * self._units[k], 9) + 0.0:.9g}{'°' if own.is_angle else ''}"
                cause = (
                    "The drawing is rough, and gives way" if is_rough else "The numbers are rounded, and are changed"
                )
                notes.append(
                    f"{cause} so that redundant dimensions agree. "
                    f"The largest change is {amount}: {own.name} is taken as {value}."
                )
        corrected = with_entries(document, entries) | {"notes": [*notes_of(self._model), *notes], "tolerance": 0}
        return with_tables(self._model, **corrected)

    def _amount(self, number: int, change: float) -> str:
        size, is_angle = abs(change) * self._units[number], self._typed[number].is_angle
        units = None if self._typed[number].axis_length else self._model.units
        return f"{size:.2g}°" if is_angle else length(size, units, 2)


def _independent(conditions: _Conditions) -> _Conditions:
    left, values, right = np.linalg.svd(conditions.slopes, full_matrices=False)
    kept = values > np.clip(_CLEAR * largest(conditions.gaps), NEGLIGIBLE, 0.03 * values.max(initial=0.0) + NEGLIGIBLE)
    return _Conditions(conditions.gaps @ left[:, kept], values[kept, None] * right[kept])


def _shared_out(rows: Array, wanted: Array, allowances: Array) -> Array:
    """The x with `rows @ x = wanted` that is least against the allowances.

    That is in the sum of squares, unless one allowance is then overdrawn. Lawson's reweighting then lowers the largest.
    """
    scales = allowances
    for _ in range(60):
        x = scales * np.linalg.lstsq(rows * scales, wanted, rcond=EXACT)[0]
        if not 0.999 < largest(shares := x / (allowances + TINY)) < 4:
            break
        scales = scales / np.maximum(abs(shares), 1.0)
    return x
