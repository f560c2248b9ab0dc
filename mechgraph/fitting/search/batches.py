"""The compiled code of the search: driving random designs, and polishing the best. Each design has its own tables."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import DEGREE, TURN, Array, Number, namespace, root, wrapped
from mechgraph.compiled.kernels import kernel
from mechgraph.fitting.objective import Data, Misses, Start
from mechgraph.fitting.penalties import Limits, lowest_places, on_barred, on_lengths, on_region
from mechgraph.fitting.polishing import Scored, polished
from mechgraph.fitting.search.chains import TRACER
from mechgraph.fitting.search.tables import Tables
from mechgraph.numerics.derivatives import value_and_jacobian
from mechgraph.numerics.implicit import implicit_root
from mechgraph.numerics.interpolation import read_off
from mechgraph.numerics.linear import apply, largest, over_poses, pseudo_inverse
from mechgraph.numerics.newton import Correction, newton
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.numerics.trig import cos_sin

_LONGEST_STEP = 0.7
"""Of any unknown between two poses of the grid. A longer one may be a change of branch."""
_NEARLY_CLOSES, _CLOSES = 1e-4, 1e-8
_LEAST_TRANSMISSION = 3 * DEGREE
"""Of a design that is worth polishing."""
_CHORDS = 3
"""Steps that share one inverse of the Jacobian, which costs more than they all do."""


@dataclass(frozen=True)
class Form:
    """All that is static in a batch, beside the sizes of its arrays."""

    steps: int
    is_full: bool
    traces: bool
    has_angle: bool
    is_paced: bool


class Pace(NamedTuple):
    """How far round a closed goal each sample lies. A path that keeps this pace has no detour between the samples."""

    shares: Array
    slack: Number
    """The share by which a path may lead or lag, since the goal is known only at its points."""
    weight: Number


class Loops(NamedTuple):
    """A drawing's loops. With designs side by side, each array has them on its last axis."""

    matrix: Annotated[Array, "equations 2*carriers"]
    idle: Array
    slides: Array
    ratio: Number

    def angles(self, inputs: Array, q: Array) -> Annotated[Array, "carriers poses"]:
        xp = namespace(inputs, q, self.slides)
        return xp.concatenate([xp.stack([0 * inputs, inputs, self.ratio * inputs]), xp.where(self._sliding, 0.0, q)])

    def carriers(self, inputs: Array, q: Array) -> Annotated[Array, "2*carriers poses"]:
        """Their x and then their y."""
        cosines, sines = cos_sin(self.angles(inputs, q))
        return namespace(cosines).concatenate([cosines[: -len(q)], cosines[-len(q) :] + self._sliding * q, sines])

    def gaps(self, inputs: Array, q: Array) -> Array:
        return times(self.matrix, self.carriers(inputs, q)) + times(self.idle, q)

    def jacobian(self, inputs: Array, q: Array) -> Annotated[Array, "equations unknowns poses"]:
        """Each carrier depends on one unknown, so one pass gives the rates of them all."""
        rates = jax.jvp(partial(self.carriers, inputs), (q,), (jnp.ones_like(q),))[1]
        matrix, idle = (over_poses(table, 3 - table.ndim) for table in (self.matrix, self.idle))
        x, y = (half[:, -len(q) :] for half in jnp.split(matrix * rates, 2, axis=1))
        return x + y + idle

    def closed(self, inputs: Array, guess: Array) -> tuple[Array, Array]:
        """The unknowns, and the inverse of the Jacobian from just before the last steps."""

        def correction(q: Array) -> Correction:
            inverse = pseudo_inverse(self.jacobian(inputs, q), NEGLIGIBLE)
            moved = lax.fori_loop(0, _CHORDS, lambda _, q: q - apply(inverse, self.gaps(inputs, q)), q)
            return Correction(q - moved, largest(q - moved), extras=inverse)

        blank, going = jnp.zeros((len(guess), *guess.shape)), jnp.zeros(inputs.shape, bool)
        found = newton(
            correction, guess, 2, accuracy=0.0, longest=_LONGEST_STEP, is_done=going, extras=blank, traced=True
        )
        return found.x, found.extras

    @property
    def _sliding(self) -> Array:
        return over_poses(self.slides, 2 - self.slides.ndim)


def times(matrix: Array, vectors: Array) -> Array:
    return matrix @ vectors if matrix.ndim == 2 else apply(matrix, vectors)


def summing(table: Annotated[Array, "sums carriers points"], drawn: Annotated[Array, "points 2"]) -> Array:
    """The matrix from the carriers to the x of some sums, and then their y."""
    x, y = table @ drawn[:, 0], table @ drawn[:, 1]
    return namespace(x).block([[x, -y], [y, x]])


def loops_of(tables: Tables, drawn: Array) -> Loops:
    return Loops(summing(tables.loops, drawn), tables.idle, tables.slides, tables.ratio)


def _transmission(tables: Tables, jacobian: Array, inverse: Array) -> Annotated[Array, "unknowns poses"]:
    """The squared sine of each link's angle, as `analysis.transmission` has it."""
    senses, pivoted = (over_poses(table, 3 - table.ndim) for table in (tables.senses, tables.pivoted))
    force = [(half * senses).sum(axis=1) for half in jnp.split(inverse, 2, axis=1)]
    along = [(half * pivoted).sum(axis=1) for half in jnp.split(jacobian.swapaxes(0, 1), 2, axis=1)]
    work, sizes = (
        force[0] * along[0] + force[1] * along[1],
        (force[0] ** 2 + force[1] ** 2) * (along[0] ** 2 + along[1] ** 2),
    )
    return jnp.where(sizes > 0, work**2 / jnp.where(sizes > 0, sizes, 1.0), 1.0)


def _returns(grid: Annotated[Array, "unknowns steps+1 ..."], slides: Array) -> Array:
    """Whether a whole turn ends where it began. A triad may come back in another assembly."""
    moved = grid[:, -1] - grid[:, 0]
    return largest(jnp.where(slides, moved, wrapped(moved))) < 100 * _NEARLY_CLOSES


@kernel
def drive(form: Form, tables: Tables, drawn: Annotated[Array, "designs points 2"]) -> tuple[Array, Array, Array]:
    """One turn from the drawing. For each design: its grid; P's x and y and the body's turning; and how far it goes."""
    loops = jax.vmap(loops_of, out_axes=-1)(tables, drawn)
    tracing = jax.vmap(summing, out_axes=-1)(tables.places[:, TRACER, None], drawn)
    tables = jax.tree.map(lambda table: jnp.moveaxis(table, 0, -1), tables)

    def advance(state: tuple[Array, Array], angle: Array) -> tuple[tuple[Array, Array], Any]:
        inputs = jnp.full(len(drawn), angle)
        q, inverse = loops.closed(inputs, 2 * state[1] - state[0])
        is_clear = _transmission(tables, loops.jacobian(inputs, q), inverse).min(axis=0) > _LEAST_TRANSMISSION**2
        goes = is_clear & (largest(loops.gaps(inputs, q)) < _NEARLY_CLOSES) & (largest(q - state[1]) < _LONGEST_STEP)
        turning = (tables.body * loops.angles(inputs, q)).sum(axis=0)
        return (state[1], q), (q, jnp.vstack([apply(tracing, loops.carriers(inputs, q)), turning]), goes)

    start = jnp.zeros(tables.slides.shape)
    grid, values, goes = lax.scan(advance, (start, start), np.linspace(0, TURN, form.steps + 1))[1]
    goes &= _returns(grid.swapaxes(0, 1), tables.slides) | (not form.is_full)
    return grid.T, values.T, jnp.cumprod(goes, axis=0).sum(axis=0) - 1


@kernel
def polish_chains(
    form: Form, data: Data, pace: Pace, each: tuple[Tables, Array, Start, Array], iterations: Array
) -> Scored:
    """`each` has the tables, the most material, the start and the weight of the penalties, for every design."""

    def one(tables: Tables, material: Number, start: Start, weight: Number) -> Scored:
        limits = data.limits._replace(material=material)
        return polished(partial(_linearised, form, data, limits, pace, tables), data, iterations, start, weight)

    return jax.vmap(one)(*each)


def _shift(parameters: tuple[Array, Array], q: Array, change: Any, known: tuple[Loops, Array]) -> Array:
    """How the unknowns follow the loops' matrix and the inputs, for the implicit rule."""
    loops, inverse = known
    change = tuple(part if isinstance(part, jax.Array) else 0 * own for part, own in zip(change, parameters))
    return -apply(inverse, jax.jvp(lambda matrix, at: loops._replace(matrix=matrix).gaps(at, q), parameters, change)[1])


def _linearised(
    form: Form, data: Data, limits: Limits, pace: Pace, tables: Tables, start: Start
) -> tuple[Misses, Misses, Array, Array]:
    """As `objective.linearised`. x holds the drawn points, in units of the size."""
    count, samples = data.basis.shape[1], len(start.inputs)
    fixed, at = loops_of(tables, start.x[:count].reshape(-1, 2)), start.inputs + start.x[count]
    low, span = (0.0, TURN) if form.is_full else (at.min(), jnp.ptp(at) + NEGLIGIBLE)
    steps = low + span * np.linspace(0, 1, form.steps + 1)
    grid, on_grid = fixed.closed(steps, start.grid)
    dips = low + span * lowest_places(_transmission(tables, fixed.jacobian(steps, grid), on_grid), form.is_full).ravel()
    at = jnp.concatenate([at, dips])
    poses, inverse = fixed.closed(at, read_off(grid, (at - low) / span))

    def moving(x: Array, inputs: Array, q: Array, inverse: Array) -> tuple[Loops, Array]:
        loops = loops_of(tables, x[:count].reshape(-1, 2))
        return loops, implicit_root(_shift, (loops.matrix, inputs), q, (fixed, inverse))

    def placed(x: Array, points: Array, carriers: Array) -> Array:
        return (data.size * summing(points, x[:count].reshape(-1, 2)) @ carriers).reshape(2, len(points), -1)

    def at_samples(x: Array) -> Array:
        inputs = start.inputs + x[count]
        loops, q = moving(x, inputs, poses[:, :samples], inverse[..., :samples])
        rows = [*placed(x, tables.places[TRACER, None], loops.carriers(inputs, q))[:, 0]] if form.traces else []
        misses = [value - target for value, target in zip(rows, data.targets)]
        if form.has_angle:
            misses.append(wrapped(tables.body @ loops.angles(inputs, q) + x[-1] - data.targets[-1]))
        paces = [off_pace(x, inputs, jnp.stack(rows))] if form.is_paced else []
        return jnp.vstack([jnp.stack(misses) * data.weights, *paces])

    def on_transmission(x: Array) -> Array:
        near = inverse[..., samples:]
        loops, q = moving(x, dips, poses[:, samples:], near)
        jacobian, link = loops.jacobian(dips, q), np.arange(len(dips)) // 2
        # A step of Newton's method for the one row that is needed gives its derivative, and costs less than inverting.
        row = near[link, :, np.arange(len(dips))].T
        row = 2 * row - apply(near.swapaxes(0, 1), apply(jacobian.swapaxes(0, 1), row))
        own = tables._replace(senses=tables.senses[link].T[None], pivoted=tables.pivoted[link].T[None])
        squares = _transmission(own, jacobian[:, link, np.arange(len(dips))][:, None], row[None])[0]
        return (limits.inside - squares / jnp.sin(limits.floor) ** 2) / 2

    def on_geometry(x: Array) -> Array:
        drawn = data.size * x[:count].reshape(-1, 2)
        lengths = root(((drawn[tables.spans.ends[:, 0]] - drawn[tables.spans.ends[:, 1]]) ** 2).sum(axis=1))
        penalties = [on_transmission(x), on_lengths(limits, tables.spans, lengths)]
        if len(limits.boxes) or len(limits.barred):
            loops, q = moving(x, steps, grid, on_grid)
            paths = lax.complex(*placed(x, tables.places, loops.carriers(steps, q)))
            for box, confined in zip(limits.boxes, tables.confined):
                beyond = jax.vmap(partial(on_region, limits, box, size=data.size, is_cycle=False))(
                    paths, moves=tables.moves
                )
                penalties.append(jnp.where(confined[:, None], beyond, -1.0).ravel())
            penalties += [on_barred(limits, tables.spans, paths, data.size)] if len(limits.barred) else []
        return jnp.concatenate(penalties)

    def off_pace(x: Array, inputs: Array, path: Array) -> Array:
        """The length of arc to each sample is that of the grid's chords, and of one more from the pose before it."""
        loops, q = moving(x, steps, grid, on_grid)
        corners = placed(x, tables.places[TRACER, None], loops.carriers(steps, q))[:, 0]
        along = jnp.cumsum(jnp.append(0.0, root((jnp.diff(corners) ** 2).sum(axis=0))))
        laps, before = jnp.divmod(jnp.floor(inputs * form.steps / TURN).astype(int), form.steps)
        shares = laps + (along[before] + root(((path - corners[:, before]) ** 2).sum(axis=0))) / along[-1]
        leads, counts = start.sense * shares - pace.shares, data.weights[0] > 0
        leads -= lax.stop_gradient(jnp.mean(leads, where=counts))
        return pace.weight * counts * (leads - leads.clip(-pace.slack, pace.slack))

    (misses, penalties), (by_samples, by_penalties) = value_and_jacobian(
        lambda x: (at_samples(x), on_geometry(x)), start.x
    )
    gap = jnp.maximum(largest(fixed.gaps(steps, grid)).max(), largest(fixed.gaps(at, poses)).max())
    feasible = (gap < _CLOSES) & (abs(jnp.diff(grid)).max() < _LONGEST_STEP)
    feasible &= _returns(grid, tables.slides) | (not form.is_full)
    none, width = jnp.zeros(()), len(start.x)
    slopes = Misses(by_samples, jnp.zeros((0, width)), jnp.zeros(width), by_penalties)
    return Misses(misses, jnp.zeros(0), none, penalties), slopes, grid, feasible
