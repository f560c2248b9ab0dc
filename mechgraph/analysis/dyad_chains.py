"""Seeds on every circuit of a chain of dyads and gears.

Every pose of such a chain is given in closed form by its input, a side for each dyad and a winding for each gear. For
each such choice, a circuit shows as a stretch of the input over which the least margin is positive. So each peak of
that margin on a grid is a seed. A stretch may be too narrow for the grid, so the roots of each dyad's margin are
isolated too, one dyad after another, and every stretch between them that holds no seed is given one.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product

import numpy as np

from mechgraph.arithmetic import TURN, Array
from mechgraph.errors import InputError, TooLargeError
from mechgraph.model.topology import Input
from mechgraph.numerics.bisection import zoomed
from mechgraph.numerics.isolation import Intervals, positive_parts
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import DISTINCT, HALF_PRECISION, NEGLIGIBLE
from mechgraph.progress import report_share
from mechgraph.solver.assembly import Candidates, attempt
from mechgraph.solver.gearing import responses
from mechgraph.solver.jacobians import settle
from mechgraph.solver.system import System
from mechgraph.solver.turns import SAMPLED_TURNS, input_period, windings
from mechgraph.structure.plan import Method, Plan

_MOST_SAMPLES = 1_500_000
_SAMPLES_PER_TURN = 360
_SAMPLES_PER_PIECE = 45
_INSIDE = 0.47
"""The very middle of a stretch may be a special pose."""


def dyad_drivers(plan: Plan, drive: int) -> Iterator[Plan]:
    """The plans that are all closed forms, with one input swapped for a link's angle or a joint's travel."""
    topology = plan.layout.topology
    if topology.is_spatial:
        return
    links = [link.name for link in topology.links if link.name != topology.ground]
    pinned = [
        (b, a)
        for k, a in enumerate(links)
        for b in links[k + 1 :]
        if {*topology.points_of(a)} & {*topology.points_of(b)}
    ]
    links.sort(key=lambda link: set(topology.points_of(link)).isdisjoint(topology.points_of(topology.ground)))
    drivers = [Input(link, link, topology.ground) for link in links]
    drivers += [Input(f"{link} against {base}", link, base) for link, base in pinned]
    drivers += [Input(joint, joint=joint) for joint in plan.layout.shown_travels]
    for driver in drivers:
        try:
            other = plan.driven_by(*plan.inputs[:drive], driver, *plan.inputs[drive + 1 :])
        except InputError:  # this coordinate does not determine the others
            continue
        if other.is_closed_form:
            yield other


def always_moves(chain: Plan, system: System, coordinates: Iterable[int]) -> bool:
    """Whether the chain's input must move for these coordinates to.

    It need not if a dyad can swing freely, as a kite's does when its two pivots meet. A circuit along which that
    happens shows no margin. Only dyads whose fixed lengths rule it out are trusted.
    """
    holders = [group for group in chain.groups if not {*group.unknowns}.isdisjoint(coordinates)]
    for group in {group for holder in holders for group in chain.resting_on(holder) if group.loops}:
        (loop,) = group.loops
        parts = [leg.part for leg in chain.loops[loop] if not leg.part.needs.isdisjoint(group.unknowns)]
        lengths = [np.hypot(*system.loops[:, loop, part.coordinate]) for part in parts if not part.slides]
        if len(parts) != 2 or min(lengths, default=0.0) < DISTINCT:
            return False
        if group.method is not Method.FIXED_GUIDE and (
            group.method is not Method.TWO_ANGLES or np.ptp(lengths) < DISTINCT
        ):
            return False
    return True


def input_grid(plan: Plan, system: System, drive: int, samples: int) -> tuple[Array, bool]:
    """Values of an input that cover its whole range, about `samples` to a turn, and whether they do."""
    response = responses(plan, system)[:, drive]
    if plan.inputs[drive].is_angle:
        period = input_period(plan, system, drive)
        first, last = (0, period) if period else (-SAMPLED_TURNS, SAMPLED_TURNS)
        fastest = min(math.ceil(largest(response[plan.looped & plan.angles]) - NEGLIGIBLE), 100)
        return np.linspace(TURN * first, TURN * last, samples * (last - first) * fastest, endpoint=False), period > 0
    # Fine within the reach of the links, and ever coarser beyond it, where only other sliders can follow.
    if plan.layout.topology.is_spatial:
        reach = 2 + 2 * np.linalg.norm(system.loops, axis=1).max()
    else:
        reach = 1 + np.hypot(*system.loops).sum(axis=1).max(initial=0.0)
    stretch = np.linspace(-1, 1, 4 * samples)
    return reach * stretch / (1.001 - abs(stretch)), not response[plan.looped & plan.angles].round(9).any()


def _options(plan: Plan, turns: list[Array]) -> list[tuple[int, ...]]:
    """The sides of each group, and then the numbers of each group's windings."""
    sides: list[tuple[int, ...]] = [(1, -1) if group.method.has_two_sides else (0,) for group in plan.groups]
    return sides + [tuple(range(shifts.shape[1])) for shifts in turns]


def ways(plan: Plan, system: System) -> int:
    """In how many ways the dyads and gears can be put together."""
    return math.prod(map(len, _options(plan, windings(plan, system)[0])))


def margin_peaks(plan: Plan, system: System, inputs: Array, drive: int, guess: Array) -> tuple[Array, bool]:
    """The seeds, those furthest from folding first, and whether every turn of every gear was covered."""
    values, whole_range = input_grid(plan, system, drive, _SAMPLES_PER_TURN)
    turns, every_turn = windings(plan, system)
    options = _options(plan, turns)
    if (count := math.prod(map(len, options))) * len(values) > _MOST_SAMPLES:
        raise TooLargeError("its dyads and gears can be put together in", count, "ways", _MOST_SAMPLES // len(values))
    sides, chosen_turns = np.split(np.array(list(product(*options))).T, 2)
    guesses = guess[:, None] + sum(shifts[:, chosen] for shifts, chosen in zip(turns, chosen_turns))

    def solve(choice: Array, value: Array, numbers: list[int] | None = None) -> tuple[Candidates, Array]:
        at = np.where(np.arange(len(inputs))[:, None] == drive, value, inputs[:, None])
        found = attempt(plan, system, at, guesses[:, choice], sides[:, choice], numbers)
        # A surplus constraint has no margin. It holds or it does not.
        return found, found.margins.min(axis=0).clip(min=-1e100) - np.where(
            found.gaps > HALF_PRECISION, found.gaps, 0.0
        ).sum(axis=0)

    peaks = []
    for number in range(count):
        report_share(number, count, "ways to assemble it")
        margin = np.round(solve(np.full(len(values), number), values)[1], 12)
        padded = np.pad(margin, 1, constant_values=-np.inf)
        peaks += [(number, k) for k in np.flatnonzero((margin > padded[:-2]) & (margin >= padded[2:]))]
    choice, index = np.array(peaks).T

    def margins_about_peaks(trials: Array) -> Array:
        return solve(np.repeat(choice, trials.shape[1]), trials.ravel())[1].reshape(trials.shape)

    best = zoomed(margins_about_peaks, values[index], np.gradient(values)[index], samples=9, rounds=12)
    margin = solve(choice, best)[1]
    widest_first = np.argsort(-margin.round(9), kind="stable")[: np.count_nonzero(margin > 0)]
    choice, best = choice[widest_first], best[widest_first]

    def own_margin(number: int, choice: Array, value: Array) -> Array:
        numbers = [plan.groups.index(group) for group in plan.resting_on(plan.groups[number])]
        return solve(choice, value, numbers)[0].margins[number]

    stretches = _stretches(plan, drive, options, values, own_margin)
    unseeded = [
        (number, low + _INSIDE * (high - low))
        for number, low, high in zip(*stretches)
        if not ((choice == number) & (low < best) & (best < high)).any()
    ]
    choice, best = np.append(choice, [k for k, _ in unseeded]).astype(int), np.append(best, [x for _, x in unseeded])
    found, margin = solve(choice, best)
    q, closed = settle(plan, system, found.q[:, margin > 0], system.drives[..., None])
    return q[:, closed], whole_range and every_turn


def _stretches(
    plan: Plan, drive: int, options: list[tuple[int, ...]], values: Array, margin: Callable[[int, Array, Array], Array]
) -> Intervals:
    """For each choice among the options, by its number: the stretches of the input over which every dyad closes."""
    counts, groups = list(map(len, options)), len(plan.groups)
    strides = [math.prod(counts[k + 1 :]) for k in range(len(counts))]
    is_angle, step = plan.inputs[drive].is_angle, values[1] - values[0]
    cuts = np.array([values[0], values[-1] + step]) if is_angle else np.append(values[::_SAMPLES_PER_TURN], values[-1])
    found = Intervals(np.zeros(len(cuts) - 1, int), cuts[:-1], cuts[1:])
    for number, group in enumerate(plan.groups):
        if group.loops and found.low.size:
            longest = _SAMPLES_PER_PIECE * step if is_angle else np.inf
            found = positive_parts(partial(margin, number), found, longest)
        for option in (number, groups + number):  # its side, and its winding
            picks = np.tile(np.arange(counts[option]) * strides[option], len(found.low))
            choice, low, high = (np.repeat(column, counts[option]) for column in found)
            found = Intervals(choice + picks, low, high)
    return found
