"""A task as numbers to solve for, and the way back from those numbers to a model.

A solution x holds the unknown dimensions, as changes from the model's, and then every slot's coordinates. All are
scaled to the mechanism, and points are measured along its own axes, so nothing depends on how the task is laid out.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Annotated

import numpy as np

from mechgraph.analysis.drawing import drawn_pose
from mechgraph.arithmetic import TURN, Array, as_pairs, unit
from mechgraph.compiled.batches import in_batches
from mechgraph.errors import InputError
from mechgraph.model.model import Model, dimensions_of, numbers_of, topology_of
from mechgraph.numerics.tolerances import EXACT
from mechgraph.solver.system import build_system, locate
from mechgraph.structure.plan import plan_for
from mechgraph.synthesis.candidates import Candidate
from mechgraph.synthesis.equations import Tables, flat_tables, formulate, linearised, linearised_tables, tabulate
from mechgraph.synthesis.reading import APART
from mechgraph.synthesis.task import Task, altered
from mechgraph.synthesis.variables import started, with_dials

_BATCH = 8


class Problem:
    def __init__(self, task: Task) -> None:
        self.task, (self.form, self.given) = task, formulate(task)
        self.plan, self.count = self.form.plan, len(task.unknown)
        self.slots = self.form.slots[task.drawn :]
        """Those that x holds."""
        self.width = self.count + len(self.slots) * self.plan.width
        self.closures = self.plan.constraints.equation_count * len(self.form.slots)
        """The equations that come before the conditions."""
        self.given = self.given._replace(basis=self.given.basis @ self._axes())

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """For each row of x, the gaps and their Jacobian."""
        return in_batches(partial(linearised, self.form, self.given), _BATCH, x)

    def tolerance(self, x: Array) -> Array:
        """The largest gap that rounding explains."""
        return EXACT * (10 + abs(x).max(axis=-1, initial=0.0) + self._distance)

    def tables(self, u: Array) -> Tables:
        with np.errstate(all="ignore"):
            return tabulate(self.form, self.given, u)

    def flat_tables(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            return flat_tables(self.form, self.given, u)

    def dials(self, x: Array) -> dict[str, Array]:
        """The unknowns' values, for one solution or a row of each."""
        values = self.given.dials + x[..., : self.count] @ self.given.basis.T
        return {name: values[..., self.form.dials.index(name)] for name in self.task.unknown}

    def poses(self, x: Array) -> Annotated[Array, "coordinates positions"]:
        """(coordinates, positions)"""
        terms = x[self.count :].reshape(-1, self.plan.width)
        poses = [row for row, (_, order) in zip(terms, self.slots) if not order]
        return np.transpose(([self.tables(x[: self.count]).drawing] if self.task.drawn else []) + poses)

    def pack(self, values: dict[str, float], poses: Array) -> Array:
        """A first guess, from the unknowns' values and the poses. A drawn task needs only how the poses differ."""
        moved = [values.get(name, old) - old for name, old in zip(self.form.dials, self.given.dials)]
        u = np.linalg.lstsq(self.given.basis, np.array(moved))[0] if self.count else np.zeros(0)
        poses = poses + (self.tables(u).drawing - poses[:, 0])[:, None] * self.task.drawn
        return np.concatenate([u, *(poses[:, position] * (not order) for position, order in self.slots)])

    def with_rates(self, x: Array) -> Array:
        """A guess, with the derivatives that its poses imply. Each order is linear once those below it are known."""
        x, orders = x.copy(), np.repeat([order for _, order in self.slots], self.plan.width)
        rows = [order for _, order in self.form.slots] * self.plan.constraints.equation_count
        rows += [condition.order for condition in self.task._conditions]
        for order in range(1, max(orders, default=0) + 1):
            ((gaps,), (jacobian,)), columns = self.evaluate(x[None]), self.count + np.flatnonzero(orders == order)
            chosen = np.equal(rows, order)
            x[columns] -= np.linalg.lstsq(jacobian[chosen][:, columns], gaps[chosen])[0]
        return x

    def rewind(self, x: Array) -> None:
        """Count each given angle in the turn that a guess has it in. Only gears can tell turns apart."""
        misses = self.evaluate(x[None])[0][0, self.closures :]
        free = np.array([c.is_angle and not c.order and not c.value.names for c in self.task._conditions], bool)
        turns = TURN * np.round(misses / TURN) * free * (not self.plan.geared)
        self.given = self.given._replace(values=self.given.values + turns / self.given.units)

    def fingerprint(self, x: Array) -> Array:
        """What tells one design from another: its gears, and where its joints and the task's points are."""
        system, poses, topology = self.tables(x[: self.count]).system, self.poses(x), topology_of(self.task.model)
        used = topology.pins | self.task._points | {point for line in topology.lines for point in line.along}
        located = locate(self.plan, system, poses)
        places = np.array([np.broadcast_arrays(located[p].x, located[p].y, poses[0])[:2] for p in sorted(used)])
        return np.arcsinh(np.append(places - self._middle[:, None], system.linear))

    def candidate(self, x: Array, exactly: Mapping[str, float] = {}) -> Candidate | None:
        """None if the numbers make no real parts, as a negative length does not."""
        values = {name: float(value) for name, value in (self.dials(x) | dict(exactly)).items()}
        try:
            task, poses = altered(self.task, model=with_dials(self.task.model, values)), self.poses(x)
        except InputError:
            return None
        poses = poses * np.where(self.plan.angles, 1.0, self.given.size)[:, None]
        return Candidate(task, in_first_position(task, poses[:, 0]), poses - poses[:, :1], values)

    def _axes(self) -> Array:
        """Each unknown's unit is the change that moves the tables by about 1."""
        names, size, axes = self.task.unknown, self.given.size, self.given.size * np.eye(self.count)
        if parameters := [k for k, name in enumerate(names) if name in numbers_of(self.task.model).sizes.parameters]:
            rates = np.linalg.norm(linearised_tables(self.form, self.given, np.zeros(self.count))[1], axis=0)
            for k in parameters:
                axes[k, k] = 1 / rates[k] if 0 < rates[k] < np.inf else size
        drawn = list(dimensions_of(self.task.model).drawn.values())
        heading = unit(next((b - a for a, b in pairwise(drawn) if abs(b - a) > APART * size), 1.0) + 0j)
        for pair in _whole_points(names):
            axes[np.ix_(pair, pair)] = size * np.array([[heading.real, -heading.imag], [heading.imag, heading.real]])
        return axes

    @cached_property
    def _middle(self) -> Array:
        """A point of the ground, in sizes."""
        topology = topology_of(self.task.model)
        return (
            as_pairs(next(iter(dimensions_of(self.task.model).frames[topology.ground].values())) + 0j) / self.given.size
        )

    @cached_property
    def _distance(self) -> float:
        """From the origin, in sizes."""
        return float(abs(self.tables(np.zeros(self.count)).system.legs).max())


def in_first_position(task: Task, first: Array) -> Model:
    model = task.model
    if task.drawn and any(numbers_of(model).starts):
        plan = plan_for(topology_of(model))
        system = build_system(plan, dimensions_of(model))
        return started(
            model, drawn_pose(plan, system, dimensions_of(model))[0] * np.where(plan.angles, 1.0, system.size)
        )
    return model if task.drawn else started(model, first)


def _whole_points(names: Sequence[str]) -> Iterator[list[int]]:
    for k, name in enumerate(names):
        if name.endswith(".x") and (other := name[:-1] + "y") in names:
            yield [k, names.index(other)]
