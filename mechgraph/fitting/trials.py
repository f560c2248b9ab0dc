"""Random designs, each driven once round and laid over the goal. The nearest are where a fit starts."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.analysis.drawing import drawn_pose
from mechgraph.arithmetic import Array, as_complex, wrapped
from mechgraph.compiled.batches import in_batches, taken
from mechgraph.compiled.kernels import kernel
from mechgraph.fitting.objective import Data, Shape, Start, is_smooth, own_start, sized, values_of
from mechgraph.fitting.problem import Problem
from mechgraph.model.model import dimensions_of, topology_of
from mechgraph.numerics.interpolation import read_off
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import ROUNDING, SAME_ASSEMBLY, TINY
from mechgraph.solver.equations import rotors_of
from mechgraph.solver.groups import as_guessed, solve_groups

BATCH = 256
_CLOSES = 1e-6  # the polish closes the loops further
_TIMINGS = 24
_COMPARED = 12
_OVERSIZE = 1e-4  # the weight against a design that fits only when it is scaled far up


class Driven(NamedTuple):
    """Each field has a row for each design."""

    u: Array
    base: Array
    start: Array
    """The model's own."""
    grid: Array
    sides: Array
    values: Annotated[Array, "quantities steps+1"]
    reach: Array
    """How many steps it goes before it jams."""


def starts_for(problem: Problem, random: np.random.Generator, tried: int, count: int, is_first: bool) -> Start | None:
    """The `count` best of `tried` random designs, best first. The first round tries the model itself too."""
    u, flips = _random_designs(problem, random, tried)
    if is_first:
        u[0], flips[0] = np.clip(0.0, problem.data.low, problem.data.high)[: u.shape[1]], 1.0
    if not len((driven := _feasible(problem, u, flips)).u):
        return None
    if problem.is_placed_freely:
        scores, _, moves = laid_over(problem, driven, RandomTimings(problem, driven, random), may_move=True)
        best = np.argsort(scores, kind="stable")[:BATCH]
        moved = _feasible(problem, problem.moved(driven.u[best], *(part[best] for part in moves)), 1 + 0 * flips[best])
        kept = len(driven.u) if problem.rules.regions.are_given or problem.rules.bounds else int(is_first)
        driven = Driven(*(np.concatenate([own[:kept], new]) for own, new in zip(driven, moved)))
    scores, starts, _ = laid_over(problem, driven, RandomTimings(problem, driven, random), may_move=False)
    if is_first and not driven.u[:1].any():
        scores[:1] = np.where(np.isfinite(scores[:1]), -1.0, np.inf)
    best = np.argsort(scores, kind="stable")[: min(count, np.isfinite(scores).sum())]
    return taken(starts, best) if best.size else None


def _random_designs(problem: Problem, random: np.random.Generator, count: int) -> tuple[Array, Array]:
    """The free numbers, and for each group whether its dyad is bent as the model's is."""
    width, groups = problem.data.basis.shape[1], len(problem.shape.plan.stages)
    low, high, u = problem.data.low[:width], problem.data.high[:width], random.normal(size=(count, width))
    flips = np.where(random.random((count, groups)) < (0.0 if problem.is_whole else 0.4), -1.0, 1.0)
    if problem.is_whole:
        u = problem.redrawn(_random_drawings(problem, random, count))
    else:
        u *= np.exp(random.uniform(np.log(0.03), 0, (count, 1)))
    is_inside, bounded = (u >= low) & (u <= high), np.isfinite(high - low)
    anywhere = np.where(bounded, low, 0.0) + np.where(bounded, high - low, 0.0) * random.random(u.shape)
    return np.where(bounded & (~is_inside | (random.random((count, 1)) < 0.5)), anywhere, u).clip(low, high), flips


def _random_drawings(problem: Problem, random: np.random.Generator, count: int) -> dict[str, Array]:
    """Points anywhere. Most then get short cranks or a short ground, so that they are likelier to turn fully."""
    model, size = problem.model, problem.data.size
    topology, drawn = topology_of(model), dimensions_of(model).drawn
    centre, ground = np.mean([*drawn.values()]), model.links[topology.ground]
    at = {name: centre + size * as_complex(random.normal(size=(count, 2))) for name in drawn}
    at |= {name: np.full(count, z) for name, z in drawn.items() if f"{name}.x" not in problem.free}
    kind = random.random(count)
    followers = [own.terms[0][0].name for own in problem.shape.plan.layout.relations if own.is_geared and own.is_angle]
    cranks = [topology.inputs[0].link, *followers]
    for link in (link for link in model.links if link in cranks):
        for pivot in sorted({*model.links[link]} & {*ground}):
            for name in sorted({*model.links[link]} - {pivot}):
                shrink = np.where(kind < 0.8, np.exp(random.uniform(-2.3, 0, count)), 1.0)
                at[name] = at[pivot] + shrink * (at[name] - at[pivot])
    for name in ground[1:] if problem.is_placed_freely else ():
        at[name] = at[ground[0]] + np.where(kind > 0.85, random.uniform(0.05, 0.5, count), 1.0) * (
            at[name] - at[ground[0]]
        )
    for joint in topology.guides:  # a guide runs through the point that slides on it
        start, end = (at[name] for name in joint.along)
        shift = ((at[joint.end] - start) / (end - start)).imag * 1j * (end - start)
        at |= {name: at[name] + shift for name in joint.along}
    return at


def _feasible(problem: Problem, u: Array, flips: Array) -> Driven:
    shape = problem.shape
    scan = np.array([np.nanmin(problem.inputs) if shape.is_absolute else 0.0, problem.scan])
    driven = in_batches(lambda *rows: _drive(problem.plain_shape, problem.data, *rows, scan), BATCH, u, flips)
    return taken(driven, driven.reach >= (shape.steps if shape.is_full else 3))


@kernel
def _drive(shape: Shape, data: Data, u: Array, flips: Array, scan: Array) -> Driven:
    return jax.vmap(partial(_drive_one, shape, data, scan))(u, flips)


def _drive_one(shape: Shape, data: Data, scan: Array, u: Array, flips: Array) -> Driven:
    """Each pose is closed from the one before. The first has several rounds of that, from the drawing."""
    plan, (dimensions, system), lead = shape.plan, sized(shape, data, u), 3
    guess = drawn_pose(plan, system, dimensions)[0] if shape.is_drawn else data.anchor
    start = own_start(shape, data, dimensions)
    base = start + scan[0] if shape.is_absolute else data.first_stop if shape.is_stopped else system.drives[0] @ guess

    def advance(state: tuple[Array, Array], share: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        def side(group: int, lean: Callable[[], Array]) -> Array:
            return jnp.where(state[1][group] == 0, flips[group] * as_guessed(group, lean), state[1][group])

        found = solve_groups(
            plan, plan.stages, system.at([base + share * scan[1], *data.held]), list(state[0]), side, iterations=4
        )
        q = jnp.stack(found.q)
        return (q, jnp.stack(found.sides)), (q, largest(found.gaps))

    shares = np.append(np.zeros(lead), np.linspace(0, 1, shape.steps + 1))
    (_, sides), (poses, gaps) = lax.scan(advance, (guess, 0 * flips), shares)
    grid, closes = poses[lead:].T, gaps[lead:] < _CLOSES
    going = closes[1:] & closes[0] & is_smooth(plan, grid) & dimensions.valid
    if shape.is_full:
        moved = plan.without_turns(grid[:, -1] - grid[:, 0])[plan.looped]
        going &= (abs(moved).max() < SAME_ASSEMBLY) | (data.period != scan[1])
    values = jnp.reshape(jnp.array(values_of(shape, system, list(grid), rotors_of(plan, grid))), (-1, shape.steps + 1))
    return Driven(u, base, start + 0 * base, grid, sides, values, jnp.append(going, False).argmin())


def laid_over(
    problem: Problem, driven: Driven, timing: "RandomTimings | GivenTimings", may_move: bool
) -> tuple[Array, Start, tuple[Array, Array]]:
    """For each design, the best of some timings: its score, its start, and the shift and factor that place it."""
    shape, data, each = problem.shape, problem.data, np.arange(len(driven.u))
    picked = np.unique(np.linspace(0, problem.count - 1, min(_COMPARED, problem.count)).round().astype(int))
    places = timing.places(picked)
    values = [read_off(driven.values[:, k], places / shape.steps) for k in range(len(shape.quantities))]
    targets, scores = data.targets[:, picked], np.zeros(places.shape[:2])
    shift, factor, zeros = 0j * scores, 1 + 0j * scores, np.zeros((len(values), *scores.shape))
    if problem.traces:
        path, wanted = values[0] + 1j * values[1], targets[0] + 1j * targets[1]
        if may_move:
            centred = path - path.mean(axis=-1, keepdims=True)
            factor = centred.conj() @ (wanted - wanted.mean()) / ((abs(centred) ** 2).sum(axis=-1) + TINY)
            shift = wanted.mean() - factor * path.mean(axis=-1)
            scores += _OVERSIZE * (abs(factor) * 4 * data.size / data.limits.longest) ** 2
        if problem.axes == 3:
            scores += ((values[2] - targets[2]) ** 2).sum(axis=-1) * data.weights[0, 0] ** 2
        scores += (abs(shift[..., None] + factor[..., None] * path - wanted) ** 2).sum(axis=-1) * data.weights[
            0, 0
        ] ** 2
    for k in range(problem.axes * problem.traces, len(values)):
        misses, is_angle = values[k] - targets[k], shape.quantities[k].is_angle
        if problem.floats[k]:
            zeros[k] = -np.angle(np.exp(1j * misses).sum(axis=-1)) if is_angle else -misses.mean(axis=-1)
        misses = misses + zeros[k][..., None]
        scores += ((wrapped(misses) if is_angle else misses) ** 2).sum(axis=-1) * data.weights[k, 0] ** 2
    best = np.where(timing.fits, scores, np.inf).argmin(axis=1)
    scores = np.where(timing.fits, scores, np.inf)[each, best]

    places = timing.only(best).places(np.arange(len(data.loose)))[:, 0]
    inputs = driven.base[:, None] + places * problem.scan / shape.steps
    grid = driven.grid
    if not shape.is_full and shape.quantities:
        spread = np.linspace(places.min(axis=1), places.max(axis=1), shape.steps + 1, axis=1)
        grid = np.stack([read_off(row, spread / shape.steps) for row in grid.swapaxes(0, 1)], axis=1)
    inputs = inputs - driven.start[:, None] * shape.is_absolute
    x = np.hstack([driven.u, np.zeros((len(each), 1)), zeros[:, each, best].T])
    return (
        scores,
        Start(x, inputs, timing.sense[:, 0], driven.base, grid, driven.sides),
        (shift[each, best], factor[each, best]),
    )


class RandomTimings:
    """For each design, some guesses at where along its grid the samples lie. A free timing keeps pace with the goal."""

    def __init__(self, problem: Problem, driven: Driven, random: np.random.Generator) -> None:
        self._problem, steps = problem, problem.shape.steps
        count = 1 if problem.shape.is_absolute or not problem.shape.quantities else _TIMINGS
        size, reach = (len(driven.u), count), driven.reach[:, None]
        self.sense, self._extent = np.ones(size), np.ones(size)
        self._first = (np.arange(count) + random.random((size[0], 1))) / count
        if problem.is_untimed:
            lengths = np.cumsum(
                abs(np.diff(driven.values[:, 0] + 1j * driven.values[:, 1], prepend=np.nan))[:, 1:]
                * (np.arange(steps) < reach)
                + ROUNDING,
                axis=1,
            )
            lengths = np.pad(lengths, ((0, 0), (1, 0))) / np.take_along_axis(lengths, reach - 1, axis=1)
            marks = (np.minimum(lengths, 1.5) + 2 * np.arange(size[0])[:, None]).ravel()
            wanted = np.linspace(0, 1, 2 * steps + 1) + 2 * np.arange(size[0])[:, None]
            self._by_length = np.interp(wanted, marks, np.tile(np.arange(steps + 1.0), size[0]))
            self.sense = np.where(np.arange(count) % 2, -1.0, 1.0) * self.sense
            self._extent = np.where(problem.lap > 0, problem.lap, random.uniform(0.1, 0.98, size))
            if not problem.shape.is_full:
                room = np.where(reach < steps, 1 - self._extent, 1.0)
                self._first = self._first * room + self._extent * (self.sense < 0)
            self.fits = np.ones(size, bool)
        else:
            self._span = np.ptp(problem.inputs) * steps / problem.scan if problem.count else 0.0
            room = np.where(problem.shape.is_full, steps, reach - self._span)
            self._first, self.fits = self._first * room * (count > 1), np.broadcast_to(room >= 0, size)

    def only(self, best: Array) -> "RandomTimings":
        self._first, self._extent, self.sense = (
            np.take_along_axis(table, best[:, None], axis=1) for table in (self._first, self._extent, self.sense)
        )
        return self

    def places(self, samples: Array) -> Annotated[Array, "designs timings samples"]:
        """(designs, timings, samples), in steps of the grid."""
        problem, steps = self._problem, self._problem.shape.steps
        if problem.is_untimed:
            shares = self._first[..., None] + (self.sense * self._extent)[..., None] * problem.shares[samples]
            return read_off(self._by_length, shares)
        return self._first[..., None] + (problem.inputs[samples] - problem.inputs.min()) * steps / problem.scan


class GivenTimings:
    """One timing for each design, by its inputs at the samples."""

    def __init__(self, problem: Problem, driven: Driven, inputs: Array, senses: Array) -> None:
        self._places, self.sense = inputs[:, None] * problem.shape.steps / problem.scan, senses[:, None]
        self.fits = (self._places.max(axis=2) <= driven.reach[:, None] + 1) | problem.shape.is_full

    def only(self, best: Array) -> "GivenTimings":
        return self

    def places(self, samples: Array) -> Annotated[Array, "designs 1 samples"]:
        return self._places[..., samples]
