"""Close guesses for the poses at given inputs, on the branch through a known pose.

The tracker's steps depend on the mechanism alone, and the guesses are read off between its knots. So the branch never
depends on how the inputs are spaced, and the poses can then be solved side by side.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import TURN, Array, Number
from mechgraph.compiled.control import repeat_gathering, select
from mechgraph.compiled.kernels import is_traced, kernel, padded, padded_size
from mechgraph.numerics.continuation import KNOTS, Knots, Tracker, tracker_at, walk
from mechgraph.numerics.interpolation import hermite
from mechgraph.numerics.linear import apply
from mechgraph.numerics.tolerances import EXACT, ROUNDING, TINY
from mechgraph.solver.gearing import period, responses
from mechgraph.solver.general import Constraints, widen
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan

_MOST_ROUNDS = 100_000  # some 300,000 turns
_WINDOW = 96
_INPUTS_IN_SPACE = 6  # fewer are padded to this, so that one kernel serves them
_BEYOND = 1e-12  # an input this far past a dead centre is taken to be at it


class Guesses(NamedTuple):
    q: Array
    """Where an input is not reached, the pose at which the mechanism stopped."""
    heading: Array
    """The direction of motion, in the sense of the input's growth."""
    reached: Array
    bridged: Array
    """Whether the pose lies within a leap over a change point."""


class _Winding(NamedTuple):
    """What whole turns of one input do."""

    response: Array
    """Of each coordinate to the input, through the gears."""
    cycle: Number
    """The turns after which every loop is as it was. With 0, no target is tried whole turns nearer."""


def follow(plan: Plan, system: System, anchor: Array, inputs: Array, winds: Number) -> Guesses:
    """Guesses for `inputs`, (inputs, poses), from the regular pose `anchor`."""
    count = inputs.shape[1]
    if not plan.inputs or plan.is_linear or not count:
        everywhere = np.ones(count, bool)
        q, heading = (column[:, None] * everywhere for column in (anchor, system.drives[:1].sum(axis=0)))
        return Guesses(q, heading, everywhere, ~everywhere)
    constraints, response, cycle = system.constraints(plan), np.zeros(plan.width), 0
    if len(plan.inputs) == 1 and plan.inputs[0].is_angle:
        response = responses(plan, system)[:, 0]
        cycle = period(plan, response) * winds
    if is_traced(system, anchor, inputs, winds):
        return _follow(None, constraints, system.drives, anchor, inputs, _Winding(response, cycle))
    wide = constraints.widened()
    drives, anchor, response = (widen(array, wide.width) for array in (system.drives, anchor, response))
    if constraints.closures and len(inputs) > 1:
        drives, inputs = (widen(table.T, max(len(table), _INPUTS_IN_SPACE)).T for table in (drives, inputs))
    found = _follow(None, wide, drives, anchor, padded(inputs, padded_size(count)), _Winding(response, np.int64(cycle)))
    return Guesses(*(table[: plan.width, :count] for table in found[:2]), *(row[:count] for row in found[2:]))


@kernel
def _follow(
    _: None, constraints: Constraints, drives: Array, anchor: Array, inputs: Array, winding: _Winding
) -> Guesses:
    if len(drives) == 1:
        return _along_line(constraints, anchor, drives[0], drives[:0], inputs[0], winding)
    return _along_path(constraints, drives, anchor, inputs)


def _along_path(constraints: Constraints, drives: Array, anchor: Array, inputs: Array) -> Guesses:
    """With several inputs the route matters: go straight from each pose to the next, or from the last one reached.

    Poses that follow each other along one line are taken in one walk, as many as a window holds.
    """
    count = inputs.shape[1]
    windows = -(-count // _WINDOW)
    size = -(-count // max(windows, 1))
    index = np.arange(size)

    def run(targets: Array, state: tuple[Array, Array, Guesses]) -> tuple[Array, Array, Guesses]:
        base, first, guesses = state
        moves = jnp.where(index >= first, targets - apply(drives, base)[:, None], 0.0)
        lengths = jnp.sqrt((moves * moves).sum(axis=0))
        is_next = index == (lengths > EXACT).argmax()
        change = jnp.where(lengths.max() > EXACT, (moves * is_next).sum(axis=1), 1.0 * drives.any(axis=1))
        direction = change / jnp.sqrt((change * change).sum())
        strays = abs(moves - direction[:, None] * lengths).max(axis=0) > ROUNDING * (1 + lengths)
        ends = (index > first) & (strays | (jnp.diff(lengths, prepend=0.0) < 0))
        last = jnp.where(ends, index, size).min()
        is_taken = (first <= index) & (index < last)

        drive = direction @ drives
        along = jnp.where(is_taken, apply(targets.T, direction), np.nan)
        found = _along_line(constraints, base, drive, drives - direction[:, None] * drive, along, _Winding(0 * base, 0))
        is_regular = found.reached & ~found.bridged & (abs(found.heading.T * constraints.looped).max(axis=1) < 1e4)
        is_base = index == jnp.where(is_taken & is_regular, index, -1).max()
        base = jnp.where(is_base.any(), jnp.where(is_base, found.q, 0.0).sum(axis=1), base)
        return base, last, select(is_taken, found, guesses)

    def through(base: Array, targets: Array) -> tuple[Array, Guesses]:
        blank = Guesses(*[jnp.zeros((len(base), size))] * 2, *[jnp.zeros(size, bool)] * 2)
        base, _, guesses = lax.while_loop(lambda state: state[1] < size, partial(run, targets), (base, 0, blank))
        return base, guesses

    padded_inputs = jnp.pad(inputs, ((0, 0), (0, windows * size - count)), mode="edge")
    found = lax.scan(through, anchor, padded_inputs.reshape(len(inputs), windows, size).swapaxes(0, 1))[1]
    return jax.tree.map(lambda x: jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], windows * size)[..., :count], found)


class _Line(NamedTuple):
    """`drive @ q` is to reach each of the targets, while `held @ q` stays as it is at the anchor."""

    constraints: Constraints
    anchor: Array
    drive: Array
    held: Array
    targets: Array
    winding: _Winding


class _Progress(NamedTuple):
    rounds: Number
    tracker: Tracker
    sense: Number
    """+1 while the input grows, and −1 while it falls."""
    pending: Array
    turns: Array
    """The whole turns taken off each input to bring it within reach."""
    guesses: Guesses


def _along_line(
    constraints: Constraints, anchor: Array, drive: Array, held: Array, targets: Array, winding: _Winding
) -> Guesses:
    """Walk up from the anchor as far as any target, and then down, a table of knots at a time."""
    line, nowhere = _Line(constraints, anchor, drive, held, targets, winding), jnp.zeros(targets.shape, bool)
    at_anchor = Guesses(anchor[:, None] * ~nowhere, drive[:, None] * ~nowhere, nowhere, nowhere)
    pending = jnp.isfinite(targets - (drive * anchor).sum())
    first = _Progress(0, tracker_at(constraints, anchor, drive), 1.0, pending, 0.0 * nowhere, at_anchor)

    def goes_on(state: _Progress) -> Array:
        return state.pending.any() & (state.rounds < _MOST_ROUNDS)

    if len(held):  # only a lone input is tried whole turns nearer, so a second round is seldom for a few designs alone
        return lax.while_loop(goes_on, partial(_round, line), first).guesses
    return repeat_gathering(goes_on, _round, line, first).guesses


def _round(line: _Line, state: _Progress) -> _Progress:
    """Walk one table of knots further, and read off the targets that it passes."""
    constraints, anchor, drive, held, targets, winding = line
    origin, cycle = (drive * anchor).sum(), winding.cycle
    tracker, sense, pending, turns = state.tracker, state.sense, state.pending, state.turns
    wanted = targets - TURN * turns
    goes_on = (pending & (sense * (wanted - origin) >= 0)).any() & ~tracker.stuck
    sense = jnp.where(goes_on, sense, jnp.where((pending & (wanted >= origin)).any(), 1.0, -1.0))
    tracker = select(goes_on, tracker, tracker_at(constraints, anchor, sense * drive))

    ahead = pending & (sense * (wanted - origin) >= 0)
    goal = jnp.where(ahead, sense * wanted, -jnp.inf).max()
    tracker, knots = walk(constraints, held, tracker, sense * drive, goal)
    overshoot = sense * (wanted - (drive * tracker.x).sum())
    reached = overshoot <= jnp.where(tracker.stuck, _BEYOND, 0.0)
    q, slope, bridged = _read_off(knots, sense * drive, sense * wanted)
    found = Guesses(q + TURN * turns * winding.response[:, None], sense * slope, reached, bridged & reached)
    guesses = select(ahead, found, state.guesses)

    # A crank that cannot turn fully still stands at 300° when it stands at −60°.
    blocked = ahead & ~reached & tracker.stuck
    retry = blocked & (turns == 0) & (cycle > 0)
    turns = jnp.where(retry, sense * cycle * jnp.ceil((overshoot - _BEYOND) / (TURN * jnp.maximum(cycle, 1))), turns)
    pending &= ~(ahead & reached) & (~blocked | retry)
    return _Progress(state.rounds + 1, tracker, sense, pending, turns, guesses)


def _read_off(knots: Knots, drive: Array, targets: Array) -> tuple[Array, Array, Array]:
    """The pose at each target, its slope by the input, and whether it is in a leap. The input rises along the knots.

    Near a dead centre the pose is no smooth function of the input. So both are taken as functions of a share t of the
    arc between two knots: the pose as a cubic, and the input as the parabola whose slopes are in the ratio of theirs.
    """
    values = jnp.where(jnp.arange(KNOTS) < knots.filled, apply(knots.x, drive), jnp.inf)
    table = jnp.column_stack([values, apply(knots.tangent, drive), knots.leapt, knots.x, knots.tangent])
    after = jnp.minimum(jnp.searchsorted(values[1:], targets, method="compare_all") + 1, knots.filled - 1)
    # One gather of whole rows is far cheaper than one for each column.
    intervals = jnp.stack([jnp.concatenate([table[:1], table[:-1]]), table], axis=1)
    first, last = jnp.moveaxis(intervals.at[after].get(mode="promise_in_bounds"), 0, -1)
    (low, pace0, _), (high, pace1, is_leap) = first[:3], last[:3]
    (q0, tangent0), (q1, tangent1) = jnp.split(first[3:], 2), jnp.split(last[3:], 2)

    width = jnp.maximum(high - low, TINY)
    fraction = jnp.clip((targets - low) / width, 0.0, 1.0)
    pace = jnp.sqrt(pace0**2 * (1 - fraction) + pace1**2 * fraction) + TINY
    share, arc = fraction * (pace0 + pace1) / (pace0 + pace), 2 * width / (pace0 + pace1 + TINY)
    pose, rate = hermite(share, q0, arc * tangent0, q1, arc * tangent1)
    return pose, jnp.where(width > TINY, rate / arc, tangent1) / pace, is_leap > 0
