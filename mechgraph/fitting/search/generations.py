"""One round of the search: some broods are driven and laid over the goal, and the best designs among them polished."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, partial
from typing import NamedTuple

import jax
import numpy as np

from mechgraph.arithmetic import TURN, Array, as_pairs
from mechgraph.compiled.batches import in_batches, taken
from mechgraph.compiled.kernels import padded
from mechgraph.fitting.objective import Data, Start
from mechgraph.fitting.penalties import FAR, Limits
from mechgraph.fitting.polishing import Scored
from mechgraph.fitting.problem import Problem
from mechgraph.fitting.rounds import LEAST_ERROR, Heat
from mechgraph.fitting.search.archive import Found, Standing
from mechgraph.fitting.search.batches import Form, Pace, drive, loops_of, polish_chains, summing
from mechgraph.fitting.search.breeding import Breeder, Brood, Scope
from mechgraph.fitting.search.chains import PIVOT, Chain
from mechgraph.fitting.search.tables import Tables, material_of, point_room, tables_of
from mechgraph.fitting.trials import Driven, GivenTimings, RandomTimings, laid_over
from mechgraph.model.model import dimensions_of
from mechgraph.numerics.tolerances import TINY

STARTS = 64
MATERIALS = (0.4, 8.0)
"""The range of a front, in sizes of the goal."""
_DRIVEN, _POLISHED = 256, 16
"""Designs in one call."""
_HEATS = (Heat(STARTS, 8, 3.0, 2.0), Heat(2 * _POLISHED, 12, 10.0, 2.0), Heat(_POLISHED, 22, 30.0, 2.0))
_LAST_HEATS = (Heat(_POLISHED, 20, 10.0, 0.5), Heat(_POLISHED, 50, 30.0, 0.5))
_MOST_IN_BROOD = 4
_MARGIN = 1.03
"""By which the limits are tightened, since they are watched at only some poses."""
_LET_THROUGH = 0.012
"""The share by which a design that counts may pass a tightened limit."""
_ATLAS_LINKS, _ATLAS_LOOPS = 8, 3
_SIZED_ROUNDS = 4
"""The first rounds take the sizes in turn."""
_PACE_SLACK = 0.001
"""The share of a path's length that the grid's chords may misplace."""
_PACE_WEIGHT, _PACE_WEIGHT_ON_FRONT = 0.3, 1.5
"""Against a miss of the same length. A cheap design misses by much, and looks like the goal only if it keeps pace."""


class Work(Enum):
    FRESH = "random designs, from the atlas or grown from a crank"
    VARY = "good designs with their pins moved"
    GROW = "good designs with another topology"
    REFINE = "good designs as they are, polished further"
    RELAX = "the same, free to jam and to bring pins together"


class Round(NamedTuple):
    number: int
    work: Work
    parents: list[Found]
    standing: Standing


@dataclass(frozen=True)
class Setting:
    """What all rounds share. The problem is that of a four-bar, which stands for every chain."""

    problem: Problem
    scope: Scope
    is_front: bool
    seed: int

    @cached_property
    def form(self) -> Form:
        shape, is_paced = self.problem.shape, self.problem.is_untimed and self.problem.lap > 0
        return Form(shape.steps, shape.is_full, self.scope.traces, self.scope.has_angle, is_paced and shape.is_full)

    def room_for(self, chains: Sequence[Chain]) -> int:
        """The loops of a batch. There are two sizes at most, so that little is compiled."""
        most = max((self.scope.links - 2) // 2, 2)
        return most if any(chain.loops > _ATLAS_LOOPS for chain in chains) else min(most, _ATLAS_LOOPS)

    def data(self, loops: int) -> Data:
        """Without a path, two pivots are held, since nothing else says where the mechanism lies or how large it is."""
        problem, count = self.problem, 2 * point_room(loops)
        low, high = (
            np.append(np.full(count, side * np.inf), ends[len(problem.free) :])
            for side, ends in ((-1, problem.data.low), (1, problem.data.high))
        )
        if not self.scope.traces:
            low[2 * PIVOT : 2 * PIVOT + 4] = high[2 * PIVOT : 2 * PIVOT + 4] = as_pairs(self.held).ravel()
        boxes = np.array([box for _, box in problem.rules.regions.inside], complex).reshape(-1, 2)
        limits = problem.data.limits._replace(boxes=boxes)
        return problem.data._replace(basis=np.zeros((0, count)), low=low, high=high, limits=limits)

    @cached_property
    def held(self) -> Array:
        drawn = dimensions_of(self.problem.model).drawn
        return np.array([drawn["O1"], drawn["O2"]]) / self.problem.data.size

    @cached_property
    def pace(self) -> Pace:
        problem = self.problem
        assert problem.goal
        if not self.form.is_paced:
            return Pace(problem.shares, np.float64(0.0), np.float64(0.0))
        steps = problem.goal._points - np.roll(problem.goal._points, 1)
        bends, perimeter = np.angle(steps * np.roll(steps, 1).conj()), abs(steps).sum()
        # An arc is longer than its chord, but a sharp bend between straight steps is a corner, and hides nothing.
        hidden = abs(steps) @ np.minimum(bends**2, np.roll(bends, -1) ** 2) / (16 * perimeter)
        weight = _PACE_WEIGHT_ON_FRONT if self.is_front else _PACE_WEIGHT
        return Pace(problem.shares * problem.lap, _PACE_SLACK + hidden, weight * perimeter / problem.scale)


class _Trials(NamedTuple):
    """Each field has a row for each design."""

    brood: Array
    material: Array
    """The most that it may have."""
    start: Start


def run_round(setting: Setting, job: Round) -> list[Found]:
    random = np.random.default_rng([setting.seed, job.number])
    bred = [(brood, parent) for brood, parent in _broods(setting, job, random) if brood]
    loops, regions = setting.room_for([brood.chain for brood, _ in bred]), setting.problem.rules.regions
    tabled = [(*pair, own) for pair in bred if (own := tables_of(pair[0].chain, loops, setting.scope.traces, regions))]
    if not tabled:
        return []
    broods, parents, tables = zip(*tabled)
    batch = _Batch(setting, job, broods, tables, loops)
    trials = batch.trials(parents, random)
    return batch.polished(trials) if trials else []


def _broods(setting: Setting, job: Round, random: np.random.Generator) -> list[tuple[Brood | None, Found | None]]:
    if job.work is Work.FRESH:
        # Small chains would win every early heat, so each round has one size. They need the fewest rounds.
        most = min(setting.scope.links, _ATLAS_LINKS)
        links = max(most - 2 * (job.number % 3 if job.number < _SIZED_ROUNDS else int(random.random() < 0.3)), 4)
        scope = setting.scope._replace(links=links + (links < most))
        return [(Breeder(scope, random, 48).fresh(), None) for _ in range(32)]
    if job.work in (Work.REFINE, Work.RELAX):
        return [(Brood(parent.chain, parent.places[None]), parent) for parent in job.parents]
    breed = Breeder.varied if job.work is Work.VARY else Breeder.grown
    count = 16 if job.work is Work.VARY else 32
    return [(breed(Breeder(setting.scope, random, count), own.chain, own.places), own) for own in job.parents]


class _Batch:
    def __init__(
        self, setting: Setting, job: Round, broods: Sequence[Brood], tables: Sequence[Tables], loops: int
    ) -> None:
        self.setting, self.job, self.broods, self.tables = setting, job, broods, tables
        self.stacked = jax.tree.map(lambda *parts: np.stack(parts), *tables)
        self.room, self.data, self.size = point_room(loops), setting.data(loops), setting.problem.data.size
        self.is_polish = job.work in (Work.REFINE, Work.RELAX)

    def trials(self, parents: Sequence[Found | None], random: np.random.Generator) -> _Trials | None:
        """The most promising drawings, each placed and timed."""
        setting, problem = self.setting, self.setting.problem
        brood, places, driven = self._driven()
        if not len(brood):
            return None
        inherited = [(parent.inputs, parent.sense) for k in brood if (parent := parents[k])]
        timings = (
            GivenTimings(problem, driven, *map(np.array, zip(*inherited)))
            if inherited
            else RandomTimings(problem, driven, random)
        )
        scores, starts, (shift, factor) = laid_over(problem, driven, timings, may_move=not self.is_polish)
        places = shift[:, None] + factor[:, None] * places
        x = np.hstack([as_pairs(places / self.size).reshape(len(places), -1), starts.x])
        material = np.empty(len(brood))
        for k in np.unique(brood):
            material[brood == k] = material_of(self.tables[k], places[brood == k])
        if setting.is_front:
            low, high = np.multiply(MATERIALS, self.size)
            scores = np.where(material < 2 * high, scores, np.inf)
            wanted = np.exp(random.uniform(np.log(3 * low), np.log(high), len(brood)))
            around = [parent.material if (parent := parents[k]) else own for k, own in zip(brood, wanted)]
            most = np.minimum(np.sqrt(material * around), 1.1 * material) * np.exp(random.normal(0, 0.12, len(brood)))
            most = most.clip(low, high)
        else:
            most = np.full(len(brood), FAR * self.size)
        trials = _Trials(brood, most, starts._replace(x=x))
        order = np.argsort(Standing.of([], []).merits(scores, self._prices(brood, material)), kind="stable")
        order = order[np.isfinite(scores[order])]
        is_early = np.tril(brood[order, None] == brood[order]).sum(axis=1) <= _MOST_IN_BROOD
        return taken(trials, order[is_early][:STARTS]) if len(order) else None

    def _driven(self) -> tuple[Array, Array, Driven]:
        """Those that go far enough: the number of each one's brood, its points, and its motion."""
        setting, form = self.setting, self.setting.form
        brood = np.repeat(np.arange(len(self.broods)), [len(own.places) for own in self.broods])
        places = np.vstack([padded(own.places, self.room) for own in self.broods])
        if not form.traces:
            first, second = places[:, PIVOT, None], places[:, PIVOT + 1, None]
            places = self.size * (setting.held[0] + np.diff(setting.held) * (places - first) / (second - first))
        drawn = as_pairs(places / self.size)
        grid, values, reach = in_batches(partial(drive, form), _DRIVEN, taken(self.stacked, brood), drawn)
        values = values * np.array([self.size, self.size, 1.0])[:, None]
        values = values[:, [form.traces, form.traces, form.has_angle]]
        goes, none = reach >= (form.steps if form.is_full else 3), np.zeros((len(brood), 0))
        driven = Driven(none, 0.0 * reach, 0.0 * reach, np.nan_to_num(grid), none, np.nan_to_num(values), reach)
        return brood[goes], places[goes], taken(driven, goes)

    def _prices(self, broods: Array, material: Array) -> Array:
        return material if self.setting.is_front else np.array([len(self.broods[k].chain.links) for k in broods])

    def polished(self, trials: _Trials) -> list[Found]:
        """In heats, after each of which fewer go on."""
        heats = _LAST_HEATS if self.is_polish else _HEATS
        found, weights = self._polish(trials, heats[0], np.zeros(len(trials.brood)), 0), np.zeros(0)
        for heat in heats:
            merits = self.job.standing.merits(found.cost, self._prices(trials.brood, trials.material))
            if not len(best := np.argsort(merits, kind="stable")[: min(heat.starts, np.isfinite(merits).sum())]):
                return []
            trials = taken(trials._replace(start=found.start), best)
            weights = heat.weights(found.error[best], LEAST_ERROR)
            before, found = found.error[best], self._polish(trials, heat, weights, heat.iterations)
        keeps_rules = np.flatnonzero(found.cost - found.error <= (_LET_THROUGH * weights) ** 2)
        return [self._found(trials.brood[k], taken(found.start, k), found.error[k], before[k]) for k in keeps_rules]

    def _limits(self, heat: Heat) -> Limits:
        limits, rules = self.data.limits, self.setting.problem.rules
        if self.job.work is Work.RELAX:
            limits = limits._replace(floor=np.float64(rules.transmission or 0.0), pin_ratio=np.float64(FAR))
        limits = heat.limits(limits)
        at_least = {name: getattr(limits, name) * _MARGIN for name in ("floor", "shortest")}
        return limits._replace(
            **at_least, **{name: getattr(limits, name) / _MARGIN for name in ("most_ratio", "pin_ratio", "longest")}
        )

    def _polish(self, trials: _Trials, heat: Heat, weights: Array, iterations: int) -> Scored:
        fixed = self.setting.form, self.data._replace(limits=self._limits(heat)), self.setting.pace
        each = taken(self.stacked, trials.brood), trials.material, trials.start, weights
        return in_batches(lambda rows: polish_chains(*fixed, rows, np.int64(iterations)), _POLISHED, each)

    def _found(self, brood: int, start: Start, error: float, before: float) -> Found:
        """Drawn afresh at the first pose of its grid."""
        chain, tables = self.broods[brood].chain, self.tables[brood]
        drawn, inputs = start.x[: 2 * self.room].reshape(-1, 2), start.inputs + start.x[2 * self.room]
        first = np.array([0.0 if self.setting.form.is_full else inputs.min()])
        carriers = loops_of(tables, drawn).carriers(first, start.grid[:, :1])
        x, y = self.size * (summing(tables.places, drawn) @ carriers).reshape(2, -1)
        places, inputs = (x + 1j * y)[: chain.point_count], inputs - first
        inputs -= TURN * np.floor(inputs.min() / TURN)
        material = float(material_of(tables, places[None])[0])
        return Found(
            chain,
            places,
            inputs,
            float(start.sense),
            float(error),
            material,
            float(error / (before + TINY)),
            self.job.work is Work.RELAX,
        )
