"""The compiled path from inputs to poses."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from mechgraph.arithmetic import TURN, Array, Number, Rows, namespace
from mechgraph.compiled.control import computed_once, only_where, where
from mechgraph.compiled.kernels import (
    Use,
    in_pieces,
    is_traced,
    is_worth_compiling,
    kernel,
    padded,
    padded_size,
    without_derivatives,
)
from mechgraph.numerics.derivatives import known_already
from mechgraph.numerics.linear import largest
from mechgraph.numerics.rounding import closure_tolerance
from mechgraph.solver.equations import Rotors, following, rotors_of
from mechgraph.solver.following import Guesses, follow
from mechgraph.solver.grids import Grid
from mechgraph.solver.groups import Solution, as_guessed, given, solve_groups
from mechgraph.solver.implicit import Crossing, implicit
from mechgraph.solver.marching import March, can_march, march
from mechgraph.solver.survey import Survey, can_survey, repeats_each_turn, survey
from mechgraph.solver.system import System, locate
from mechgraph.structure.plan import Plan

_WIDE = 48  # to optimise the code of more links would take minutes
_STRAY = 0.1  # the tracker's guesses are far closer, so a pose that ends further from one has left the branch
_GRID_STRAY = 1e-4  # a grid does not close up where branches come near each other, so it is trusted less
_ON_CURVES = 0.03  # a contact changes its pace at once where pieces meet, which no grid shows
_COST_OF_NEWTON = 3  # a larger group repays compiling in a third as many poses as dyads do


class Anchor(NamedTuple):
    """A regular pose, which picks the branch. `sides` has the side of each group that is a dyad."""

    q: Array
    sides: Array
    winds: Number = True
    """Whether an angle that cannot be reached is tried whole turns nearer."""
    stands: Number = False
    """Whether a pose that cannot be reached must stand at the dead centre before it."""


class Poses(NamedTuple):
    q: Any
    """(coordinates, poses), or a list of its rows."""
    residual: Array
    ok: Array
    crossing: Annotated[Array, "coordinates poses"] | None
    """(coordinates, poses): at a change point, the slope of the branch that the pose is on, and elsewhere zero."""
    points: Any = None
    """(poses, 2 or 3) for each point, in the model's units."""
    rotors: Rotors | None = None
    crosses: Array | None = None
    """Which poses lie at a change point. It spares a gradient in the dimensions from reading `crossing`."""


def solve_poses(plan: Plan, system: System, anchor: Anchor, inputs: Array, usable: Number = True) -> Poses:
    """The poses at `inputs`, (inputs, poses), on the anchor's branch. None is `ok` unless the system is `usable`."""
    if not is_traced(system, anchor, inputs, usable):
        return _plain_poses(plan, system, anchor, inputs, usable)
    fixed = without_derivatives((system, anchor, inputs, usable))
    found = _traced_poses(plan, *fixed) if is_traced(fixed) else _plain_poses(plan, *fixed)._replace(points=None)
    q, points = _with_derivatives(plan, system, inputs, found)
    return found._replace(q=q, points=points)


def surveyed(plan: Plan, system: System, anchor: Anchor, low: float, high: float) -> Grid | None:
    """The grid over a range of the input, if a survey finds it clear."""
    if not can_survey(plan):
        return None
    found = _survey.once_earned(plan, system, anchor.q, anchor.sides, np.array([low, high]))
    return found.grid if found.is_clear else None


_survey = kernel(survey, Use.LIGHT)


class Route:
    """A mechanism with a grid along its branch. A table that is asked for again and again is compiled for.

    Only the first input moves. Any others are held where the anchor has them.
    """

    def __init__(self, plan: Plan, system: System, anchor: Anchor, grid: Grid) -> None:
        self._plan, self._constants = plan, (system, anchor.sides, grid, system.drives[1:] @ anchor.q)
        self._kernel, self._calls = _narrow_table if plan.width <= _WIDE else _wide_table, Counter[int]()

    def poses(self, inputs: Array, may_recur: bool = True) -> Poses | None:
        """None unless all are `ok`. A check of a design asks for one table a few times, and then never again."""
        return self._poses(_padded(inputs), inputs.shape[1], may_recur)

    def evenly(self, start: float, span: float, steps: int) -> tuple[Poses | None, Array]:
        """The same for evenly spaced inputs, which are given too."""
        inputs = _spaced(start, span, steps)
        return self._poses(inputs, steps), inputs[:, :steps]

    @cached_property
    def _compiled(self) -> Callable[[Array], Array]:
        return self._kernel.bound(self._plan, self._constants)

    def _poses(self, inputs: Array, count: int, may_recur: bool = True) -> Poses | None:
        self._calls[count] += may_recur
        cost = 1 if self._plan.is_closed_form else _COST_OF_NEWTON
        if is_worth_compiling(count, self._calls[count], cost) or self._kernel.has_earned(self._plan):
            table = in_pieces(self._compiled, inputs, count)
        else:
            table = in_pieces(partial(self._kernel.interpret, self._plan, self._constants), inputs[:, :count], count)
        poses = _untabled(self._plan, table, count)
        return poses if np.count_nonzero(poses.ok) == count else None


@lru_cache(maxsize=2)
def _spaced(start: float, span: float, steps: int) -> Array:
    inputs = _padded(start + np.arange(steps)[None] * (span / steps))
    inputs.flags.writeable = False
    return inputs


def _plain_poses(plan: Plan, system: System, anchor: Anchor, inputs: Array, usable: Number) -> Poses:
    if not usable:
        inputs = np.broadcast_to(system.drives @ anchor.q[:, None], inputs.shape)
    grid = surveyed(plan, system, anchor, inputs.min(), inputs.max()) if inputs.size else None
    poses = grid and Route(plan, system, anchor, grid).poses(inputs)
    if not poses:
        is_earned = _walked_table.has_earned(plan)
        table = (
            _walked_table(plan, system, anchor, _padded(inputs))
            if is_earned
            else _walked_table.interpret(plan, system, anchor, inputs)
        )
        poses = _untabled(plan, table, inputs.shape[1])
    return poses if usable else poses._replace(ok=poses.ok & False)


def _padded(inputs: Array) -> Array:
    return padded(inputs, padded_size(inputs.shape[1]))


def _gridded(plan: Plan, system: System, sides: Array, grid: Grid, inputs: Rows, turns: Number = 0.0) -> Poses:
    """The guesses are read off so many `turns` of the input sooner. The grid must then span one turn."""
    guess, is_rough = grid.guesses(inputs[0], turns), grid.slopes is None
    solution = solve_groups(plan, plan.stages, system.at(inputs), guess, given(sides) if is_rough else as_guessed)
    return _judged(
        plan, solution, None if is_rough else guess, _ON_CURVES if plan.layout.topology.has_curves else _GRID_STRAY
    )


def _walked(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Poses:
    guess = _guesses(plan, system, anchor, inputs)
    solution = solve_groups(plan, plan.stages, system.at(inputs), list(guess.q), keep=guess.bridged | ~guess.reached)
    poses = _judged(plan, solution, guess.q, _STRAY)
    crossing = where(guess.bridged, guess.heading, 0.0)
    return poses._replace(ok=computed_once(poses.ok & guess.reached), crossing=crossing, crosses=guess.bridged)


def _guesses(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Guesses:
    """In space the tracker is slow for a batch, so it is kept for the designs that need it."""

    def followed(system: System, anchor: Anchor, inputs: Array, _: March | None) -> Guesses:
        return follow(plan, system, anchor.q, inputs, anchor.winds)

    def read_off(system: System, anchor: Anchor, inputs: Array, found: March) -> Guesses:
        q, everywhere = jnp.stack(found.grid.guesses(found.places)), jnp.ones(inputs.shape[1], bool)
        return Guesses(q, 0 * q, everywhere, ~everywhere)

    if not (can_march(plan) and inputs.size and is_traced(system, anchor, inputs)):
        return followed(system, anchor, inputs, None)
    found = march(plan, system, anchor.q, inputs)
    return only_where(~found.is_clear, followed, read_off, system, anchor, inputs, found)


def _judged(plan: Plan, solution: Solution, guess: Rows | None, stray: float) -> Poses:
    error = largest(solution.gaps)
    # Where a grid only counts turns, rotors close the loops, and the size of their angles does not matter.
    rounded = [k for group in plan.groups if guess is not None or group.relations for k in group.unknowns]
    ok = error <= closure_tolerance([solution.q[k] for k in rounded])
    for k in range(plan.width):
        if guess is not None and not plan.is_linear and plan.looped[k]:
            ok &= abs(solution.q[k] - guess[k]) < stray * (1 if plan.angles[k] else 1 + abs(guess[k]))
    return Poses(solution.q, error, ok, None, rotors=solution.rotors)


def _table(plan: Plan, system: System, poses: Poses) -> Array:
    """One array for everything, since each array that leaves a kernel costs as much as a hundred poses."""
    points = [part for at in locate(plan, system, poses.q, poses.rotors or {}).values() for part in at]
    xp = namespace(poses.residual)
    rows = xp.broadcast_arrays(poses.residual, 1.0 * poses.ok, *poses.q, *points)
    # End to end: XLA would fuse a stack with the arithmetic before it, and then vectorise none of it.
    return xp.concatenate([*rows, *(rows[:0] if poses.crossing is None else poses.crossing)]).reshape(
        len(rows) + plan.width * (poses.crossing is not None), len(rows[0])
    )


def _untabled(plan: Plan, table: Array, count: int) -> Poses:
    first, axes = 2 + plan.width, len(plan.layout.topology.axes)
    last = first + axes * len(plan.points)
    table = table[:, :count]
    points = table[first:last].reshape(len(plan.points), axes, count).swapaxes(1, 2)
    return Poses(table[2:first], table[0], table[1] > 0, table[last:] if len(table) > last else None, points)


def _gridded_table(plan: Plan, route: tuple[System, Array, Grid, Array], inputs: Array) -> Array:
    system, sides, grid, held = route
    return _table(plan, system, _gridded(plan, system, sides, grid, [inputs[0], *held]))


_narrow_table, _wide_table = kernel(_gridded_table, Use.HOT), kernel(_gridded_table, Use.LIGHT)


@kernel
def _walked_table(plan: Plan, system: System, anchor: Anchor, inputs: Array) -> Array:
    return _table(plan, system, _walked(plan, system, anchor, inputs))


@kernel
def _traced_poses(plan: Plan, system: System, anchor: Anchor, inputs: Array, usable: Number) -> Poses:
    if not can_survey(plan):
        poses = _walked(plan, system, anchor, jnp.where(usable, inputs, system.drives @ anchor.q[:, None]))
        return poses._replace(ok=poses.ok & usable)
    found = survey(plan, system, anchor.q, anchor.sides, inputs[0])
    is_settled = found.is_clear | (found.is_walled & ~jnp.asarray(anchor.stands))

    def walked(system: System, anchor: Anchor, inputs: Array, _: Survey) -> Poses:
        return _placed(plan, system, _walked(plan, system, anchor, inputs))

    def as_surveyed(system: System, anchor: Anchor, inputs: Array, found: Survey) -> Poses:
        return _placed(plan, system, _as_surveyed(plan, system, anchor, inputs, found))

    poses = only_where(usable & ~is_settled, walked, as_surveyed, system, anchor, inputs, found)
    return poses._replace(ok=poses.ok & usable)


def _placed(plan: Plan, system: System, poses: Poses) -> Poses:
    """With their points. A caller who wants only those then keeps no other array for the whole of a batch."""
    return poses._replace(points=stacked_points(plan, system, poses.q, poses.rotors or {}))


def _as_surveyed(plan: Plan, system: System, anchor: Anchor, inputs: Array, found: Survey) -> Poses:
    values, count = inputs[0], inputs.shape[1]
    turns: Number = 0.0
    if repeats_each_turn(plan):  # a crank that cannot turn fully still stands at 300° when it stands at −60°
        is_beyond = anchor.winds & ((values < found.low) | (values > found.high))
        turns = jnp.where(is_beyond, jnp.floor((values - found.low) / TURN), 0.0)
    poses, beside = _gridded(plan, system, anchor.sides, found.grid, inputs, turns), values - TURN * turns
    return poses._replace(
        ok=poses.ok & (found.low <= beside) & (beside <= found.high),
        crossing=jnp.zeros((plan.width, count)),
        crosses=jnp.zeros(count, bool),
    )


@kernel
def _with_derivatives(plan: Plan, system: System, inputs: Array, poses: Poses) -> tuple[list[Array], list[Array]]:
    """The coordinates and the points, as functions of the system and the inputs."""
    q = list(poses.q)
    rotors = poses.rotors or rotors_of(plan, q)
    slope, crosses = poses.crossing, poses.crosses
    crossing = None if slope is None else Crossing(slope.any(axis=0) if crosses is None else crosses, slope)
    q = implicit(plan, system.at(inputs), q, rotors, crossing, poses.ok)
    points = stacked_points(plan, system, q, rotors)
    return q, points if poses.points is None else known_already(poses.points, points)


def stacked_points(plan: Plan, system: System, q: list[Array], rotors: Rotors) -> list[Array]:
    located = locate(plan, system, q, following(q, rotors)).values()
    return [jnp.stack(jnp.broadcast_arrays(*at, q[0])[:-1], axis=-1) for at in located]
