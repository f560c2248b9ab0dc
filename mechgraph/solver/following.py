"""Close guesses for the poses at given inputs, on the branch through a known pose.

The walker's steps depend on the mechanism alone, and the guesses are read off between its knots. So the branch never
depends on how the inputs are spaced, and the poses can then be solved side by side.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mechgraph.compiled.cubics import hermite
from mechgraph.compiled.linear import apply
from mechgraph.model.arithmetic import TURN, Array
from mechgraph.solver.gearing import period, responses
from mechgraph.solver.system import System
from mechgraph.solver.tracker import KNOTS, Knots, Walker, walk, walker_at
from mechgraph.structure.plan import Plan

_MOST_ROUNDS = 100_000  # some 300,000 turns
_BEYOND = 1e-12  # an input this far past a dead centre is taken to be at it


class Guesses(NamedTuple):
    q: Array
    """Where an input is not reached, the pose at which the mechanism stopped."""
    heading: Array
    """The direction of motion, in the sense of the input's growth."""
    reached: Array
    bridged: Array
    """Whether the pose lies within a leap over a change point."""


def follow(plan: Plan, system: System, anchor: Array, inputs: Array, winds: Array) -> Guesses:
    """Guesses for `inputs`, (inputs, poses), from the regular pose `anchor`."""
    everywhere = jnp.ones(inputs.shape[1], bool)
    if not plan.inputs or not plan.loops:  # there is only one pose for each input
        q, heading = (column[:, None] * everywhere for column in (anchor, system.drives[:1].sum(axis=0)))
        return Guesses(q, heading, everywhere, ~everywhere)
    if len(plan.inputs) == 1:
        return _along_line(plan, system, anchor, system.drives[0], system.drives[:0], inputs[0], winds)
    return _along_path(plan, system, anchor, inputs)


def _along_path(plan: Plan, system: System, anchor: Array, inputs: Array) -> Guesses:
    """With several inputs the route matters: go straight from each pose to the next, or from the last one reached."""

    def move(base: Array, target: Array) -> tuple[Array, Guesses]:
        change = target - apply(system.drives, base)
        change = jnp.where((change == 0).all(), 1.0, change)
        direction = change / jnp.sqrt((change * change).sum())
        drive = direction @ system.drives
        held = system.drives - direction[:, None] * drive
        guess = jax.tree.map(
            lambda x: x[..., 0], _along_line(plan, system, base, drive, held, (direction @ target)[None])
        )
        regular = guess.reached & ~guess.bridged & (abs(guess.heading * plan.looped).max() < 1e4)
        return jnp.where(regular, guess.q, base), guess

    return jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), lax.scan(move, anchor, inputs.T)[1])


class _Progress(NamedTuple):
    rounds: Array
    walker: Walker
    sense: Array
    """+1 while the input grows, and −1 while it falls."""
    pending: Array
    turns: Array
    """The whole turns taken off each input to bring it within reach."""
    guesses: Guesses


def _along_line(
    plan: Plan, system: System, anchor: Array, drive: Array, held: Array, targets: Array, winds: Array = False
) -> Guesses:
    """Walk up from the anchor as far as any target, and then down, a table of knots at a time."""
    origin = (drive * anchor).sum()
    turns_round = len(plan.inputs) == 1 and plan.inputs[0].is_angle
    winding = responses(plan, system)[:, 0] if turns_round else jnp.zeros_like(anchor)

    def advance(state: _Progress) -> _Progress:
        walker, sense, pending, turns = state.walker, state.sense, state.pending, state.turns
        wanted = targets - TURN * turns
        goes_on = (pending & (sense * (wanted - origin) >= 0)).any() & ~walker.stuck
        sense = jnp.where(goes_on, sense, jnp.where((pending & (wanted >= origin)).any(), 1.0, -1.0))
        walker = jax.tree.map(lambda a, b: jnp.where(goes_on, a, b), walker, walker_at(plan, anchor, sense * drive))

        ahead = pending & (sense * (wanted - origin) >= 0)
        goal = jnp.where(ahead, sense * wanted, -jnp.inf).max()
        walker, knots = walk(plan, system.at(), held, walker, sense * drive, goal)
        overshoot = sense * (wanted - (drive * walker.q).sum())
        reached = overshoot <= jnp.where(walker.stuck, _BEYOND, 0.0)
        q, slope, bridged = _read_off(knots, sense * drive, sense * wanted)
        found = Guesses(q + TURN * turns * winding[:, None], sense * slope, reached, bridged & reached)
        guesses = jax.tree.map(lambda new, old: jnp.where(ahead, new, old), found, state.guesses)

        # A crank that cannot turn fully still stands at 300° when it stands at −60°.
        blocked = ahead & ~reached & walker.stuck
        retry = blocked & (turns == 0) & (cycle > 0)
        turns = jnp.where(
            retry, sense * cycle * jnp.ceil((overshoot - _BEYOND) / (TURN * jnp.maximum(cycle, 1))), turns
        )
        pending &= ~(ahead & reached) & (~blocked | retry)
        return _Progress(state.rounds + 1, walker, sense, pending, turns, guesses)

    cycle = period(plan, winding) * winds if turns_round else 0
    nowhere = jnp.zeros(targets.shape, bool)
    at_anchor = Guesses(anchor[:, None] * ~nowhere, drive[:, None] * ~nowhere, nowhere, nowhere)
    first = _Progress(0, walker_at(plan, anchor, drive), 1.0, jnp.isfinite(targets - origin), 0.0 * nowhere, at_anchor)
    return lax.while_loop(lambda state: state.pending.any() & (state.rounds < _MOST_ROUNDS), advance, first).guesses


def _read_off(knots: Knots, drive: Array, targets: Array) -> tuple[Array, Array, Array]:
    """Interpolate in the input, which rises along the knots. Returns the pose, its slope, and if it is in a leap."""
    values = jnp.where(jnp.arange(KNOTS) < knots.count, apply(knots.q, drive), jnp.inf)
    slopes = knots.tangent / apply(knots.tangent, drive)[:, None]
    table = jnp.column_stack([values, knots.leapt, knots.q, slopes])
    after = jnp.minimum(jnp.searchsorted(values[1:], targets, method="compare_all") + 1, knots.count - 1)
    # One gather of whole rows is far cheaper than one for each column.
    intervals = jnp.stack([jnp.concatenate([table[:1], table[:-1]]), table], axis=1)
    first, last = lax.optimization_barrier(jnp.moveaxis(intervals.at[after].get(mode="promise_in_bounds"), 0, -1))
    width = jnp.maximum(last[0] - first[0], 1e-300)
    fraction = jnp.clip((targets - first[0]) / width, 0.0, 1.0)
    (q0, slope0), (q1, slope1) = jnp.split(first[2:], 2), jnp.split(last[2:], 2)
    pose, rate = hermite(fraction, q0, width * slope0, q1, width * slope1)
    return pose, jnp.where(width > 1e-300, rate / width, slope1), last[1] > 0
