"""All roots of a task that is polynomial.

The equations are polynomial in the rotors, and linear in the tables. So they are polynomial as a whole if the tables
that the unknowns can give fill a flat space, whatever the formulas between, and the gear ratios are simple fractions.
The conditions' values are then the parameters of a family, and any design that closes is a root of one member.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph import homotopy
from mechgraph.arithmetic import Array
from mechgraph.compiled.store import current_store
from mechgraph.homotopy.family import gaussian
from mechgraph.homotopy.monodromy import SAME_ROOT
from mechgraph.homotopy.paths import End, track
from mechgraph.numerics.duplicates import first_duplicates
from mechgraph.numerics.least_squares import find_roots
from mechgraph.numerics.tolerances import DISTINCT, ROUNDING, SAME_ASSEMBLY
from mechgraph.progress import stage
from mechgraph.solver.gauges import row_of
from mechgraph.solver.turns import freedom
from mechgraph.synthesis.balance import Generic
from mechgraph.synthesis.descent import descend, scattered_guesses
from mechgraph.synthesis.equations import Form, Given, Tables, gaps, linearised_tables
from mechgraph.synthesis.problem import Problem

_LONGEST_CYCLE = 6
_SEEDS = 64
_SURELY_MORE = 4
"""An estimate of so many times the limit is no accident of the sample."""
_PATHS_PER_ROOT = 30
_REAL_IF_SINGULAR = 1e-3  # such a root has only a few digits


class NotPolynomialError(Exception):
    """Says why all roots cannot be had."""


class _Constants(NamedTuple):
    given: Given
    tables: Tables
    slopes: Tables
    """The tables are `tables + slopes @ w`, where w stands in the place of the unknown dimensions."""


@dataclass(frozen=True)
class _Tasks(homotopy.Family):
    """The parameters are the gaps that are left in the conditions."""

    form: Form
    rows: tuple[int, ...]
    worst_condition = 1e10

    def residual(self, x: Array, p: Array, constants: _Constants) -> Array:
        count = constants.given.basis.shape[1]

        def at(table: Array, slope: Array) -> Array:
            return table[..., None] + (slope[..., None] * x[:count]).sum(axis=-2)

        tables = jax.tree.map(at, constants.tables, constants.slopes)
        tables = tables._replace(system=tables.system._replace(size=1.0))
        values = gaps(self.form, constants.given, tables, x[count:])[np.array(self.rows)]
        return values - jnp.pad(p, ((len(values) - len(p), 0), (0, 0)))

    def coordinates(self, x: Array, constants: _Constants) -> Array:
        count, angles, plan = constants.given.basis.shape[1], self._angles(), self.form.plan
        legs = constants.slopes.system.legs.reshape(-1, count) @ x[:count]
        turned = 1j * x[count:][angles & np.tile(plan.looped, len(angles) // plan.width)]
        return np.concatenate([legs, np.exp(turned), np.exp(-turned), x[count:][~angles]])

    def scale(self, x: Array, constants: _Constants) -> Array:
        is_angle = np.concatenate([np.zeros(constants.given.basis.shape[1], bool), self._angles()])
        return 1 + abs(x) * ~is_angle[:, None]

    def _angles(self) -> Array:
        return np.concatenate([self.form.plan.angles & (not order) for _, order in self.form.slots[self.form.drawn :]])


class Roots(NamedTuple):
    x: Array
    """A row for each real root that the unknowns can give."""
    real: int
    paths: homotopy.Count


def all_roots(problem: Problem, generic: Generic, most: int) -> Roots:
    random, count = np.random.default_rng(0), problem.count
    origin, slopes = _flat_space(problem, random)
    _require_simple_gears(problem)
    family = _Tasks(problem.form, tuple(generic.rows))
    constants = _Constants(problem.given, problem.tables(np.zeros(count)), _as_tables(problem, slopes))

    # Loops in the parameters seldom change the branch of a group whose dimensions are all known. So start from many
    # designs, with their positions on all sorts of branches, and with their lengths of either sign.
    seeds = np.vstack(
        [generic.x, descend(problem, scattered_guesses(problem, random, _SEEDS), slice(problem.closures))]
    )
    w = [slopes.T @ (problem.flat_tables(u) - origin) for u in seeds[:, :count]]
    left = problem.evaluate(seeds)[0][:, [row for row in generic.rows if row >= problem.closures]].T + 0j
    parameters, twists = gaussian(random, len(left)), np.exp(1j * random.uniform(-1, 1, len(seeds)))
    ends = track(family, constants, np.hstack([w, seeds[:, count:]]).T + 0j, left, parameters[:, None], twists)
    if not (regular := np.flatnonzero(ends.kind == End.REGULAR)).size:
        raise NotPolynomialError("no path led to a random member of its family")
    roots = ends.x[:, regular[ends.condition[regular].argsort()]]
    if (guess := _estimate(family.fingerprint(roots, constants))) > _SURELY_MORE * most:
        raise NotPolynomialError(f"a sample shows {guess:,} roots or more, and most_roots sets a limit of {most:,}")
    with stage(f"a sample shows {guess:,} roots or more, each of which takes about {_PATHS_PER_ROOT} paths"):
        member = _generic_member(homotopy.Generic(family, constants, parameters, roots, False), most)
    if not member.settled:
        raise NotPolynomialError(f"it has over {most:,} roots, which is the limit that most_roots sets")

    (found,) = homotopy.solve(member, np.zeros((len(left), 1), complex))
    is_regular = np.arange(found.x.shape[1]) < found.paths.regular  # the others are rough, but may still be designs
    doubt = np.where(is_regular, DISTINCT, _REAL_IF_SINGULAR) * family.scale(found.x, constants)
    is_real = (abs(found.x.imag) < doubt).all(axis=0)
    x = found.x.real[:, is_real].T
    rows = [
        np.concatenate([u, row[count:]]) for row in x for u in _unknowns_for(problem, origin + slopes @ row[:count])
    ]
    return Roots(np.reshape(rows, (-1, problem.width)), int(np.count_nonzero(is_real & is_regular)), found.paths)


def _estimate(marks: Array) -> int:
    """Of the number of roots, from how often random ones coincide. Some are likelier than others, so it errs low."""
    copies = np.bincount(first_duplicates(marks, SAME_ROOT))
    pairs = copies.sum() * (copies.sum() - 1)
    return max(int(np.count_nonzero(copies)), int(float(f"{pairs / (copies @ (copies - 1) + 2):.2g}")))


def _generic_member(seed: homotopy.Generic, most: int) -> homotopy.Generic:
    """With all its roots, which are kept on disk."""

    def roots() -> tuple[Array, bool]:
        return homotopy.generic_roots(seed.family, seed.constants, seed.roots, seed.parameters, most + 1)[3:]

    numbers = [np.asarray(table).tobytes() for table in jax.tree.leaves((seed.constants, seed.parameters))]
    found, settled = current_store().result((seed.family, numbers, most), roots)
    return seed._replace(roots=found, settled=settled)


def _flat_space(problem: Problem, random: np.random.Generator) -> tuple[Array, Array]:
    """A point of the space that the tables fill, and its axes."""
    count = problem.count
    origin, samples = problem.flat_tables(np.zeros(count)), 0.03 * random.normal(size=(2 * count + 4, count))
    if any((problem.tables(u).system.linear != problem.tables(0 * u).system.linear).any() for u in samples[:2]):
        raise NotPolynomialError("a gear's ratio or a pinion's radius is unknown")
    changes = np.nan_to_num([problem.flat_tables(u) - origin for u in samples], nan=1.0)
    axes, values, _ = np.linalg.svd(changes.T, full_matrices=False)
    if np.count_nonzero(values > ROUNDING * (10 + abs(origin).max())) != count:
        raise NotPolynomialError("the links' shapes are not linear in the unknowns")
    return origin, axes[:, :count]


def _require_simple_gears(problem: Problem) -> None:
    """A ratio does not matter between links whose angles are given."""
    plan, system = problem.plan, problem.tables(np.zeros(problem.count)).system
    if plan.layout.bends:
        raise NotPolynomialError("a gear's ratio varies")
    for position in problem.task._positions[problem.task.drawn :]:
        given = [row_of(plan, c.variable) for c in position.conditions if c.variable and not c.order]
        rows = np.vstack([system.linear[: len(system.offsets)], *given])
        free = freedom(plan, system._replace(linear=rows), range(plan.width), range(len(rows)))
        if not free.repeats or any(abs(cycle[plan.looped]).max() > _LONGEST_CYCLE for cycle in free.cycles.values()):
            raise NotPolynomialError("it has a rack, or a gear ratio that is no simple fraction")


def _as_tables(problem: Problem, columns: Array) -> Tables:
    tables, tree = jax.tree.flatten(problem.tables(np.zeros(problem.count)))
    pieces = np.split(columns, np.cumsum([table.size for table in tables])[:-1])
    return jax.tree.unflatten(
        tree, [piece.reshape(*table.shape, columns.shape[1]) for piece, table in zip(pieces, tables)]
    )


def _unknowns_for(problem: Problem, wanted: Array) -> Array:
    """A row of the unknowns that give these tables, if any do. None give a negative length, or a plate turned over."""

    def evaluate(rows: Array) -> tuple[Array, Array]:
        tables, slopes = zip(*(linearised_tables(problem.form, problem.given, u) for u in rows))
        return np.array(tables) - wanted, np.array(slopes)

    own = np.zeros((1, problem.count))
    (misses,), (slopes,) = evaluate(own)
    starts = np.vstack([-np.linalg.lstsq(np.nan_to_num(slopes), misses)[0], own])
    return find_roots(evaluate, starts, lambda _: SAME_ASSEMBLY * (1 + abs(wanted).max()), 40)[:1]
