"""Finding all of a mechanism's circuits.

Between one dead centre's input value and the next, no assembly appears or vanishes. So the assemblies at one value in
each such interval reach every circuit, however small. The dead centres are the real roots of a polynomial system, all
of whose roots a homotopy finds. A chain of dyads has a quicker way, by the roots of its margins.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from mechgraph.analysis.dyad_chains import always_moves, dyad_drivers, input_grid, margin_peaks, ways
from mechgraph.arithmetic import TURN, Array, wrapped
from mechgraph.errors import TooLargeError
from mechgraph.homotopy import Count
from mechgraph.model.dimensions import Dimensions
from mechgraph.numerics.linear import largest
from mechgraph.progress import report, stage
from mechgraph.solver.assembly import Candidates, search
from mechgraph.solver.circuit import ENDLESS_TRAVEL, Circuit, Ending
from mechgraph.solver.jacobians import SINGULAR, growth_along, growth_at
from mechgraph.solver.loops import Polynomial
from mechgraph.solver.starts import polynomial_of
from mechgraph.solver.system import System, build_system
from mechgraph.solver.tracing import trace
from mechgraph.solver.turns import NEVER_REPEAT, input_period
from mechgraph.structure.plan import Method, Plan

MOST_DEAD_CENTRES = 5000
_MOST_ASSEMBLIES = 2000
_GRID = 24
_FEW_WAYS, _FEW_ASSEMBLIES, _FEW_DEAD_CENTRES = 32, 48, 400
"""Up to these, a search takes a few seconds."""
_NO_SPAN = 1e-11  # a range of the input that is narrower than this is one value
_OTHER_VALUE = 1e-5  # dead centres whose inputs differ by more are not the same one


class Size(NamedTuple):
    words: str
    is_large: bool


class Found(NamedTuple):
    circuits: list[Circuit]
    method: str
    """How they were found, in words."""
    paths: Count | None
    """Of the dead-centre equations, where those were solved."""
    doubts: tuple[str, ...]
    """Why a circuit may be missing."""


class CircuitSearch:
    """For one input, with the others held at `inputs`."""

    def __init__(
        self, plan: Plan, system: System, dimensions: Dimensions, inputs: Array, drive: int, guess: Array
    ) -> None:
        self._plan, self._system, self._dimensions = plan, system, dimensions
        self._inputs, self._drive, self._guess = inputs, drive, guess
        self._is_angle = plan.inputs[drive].is_angle

    def run(self, known: Sequence[Circuit] = ()) -> Found:
        """The known circuits, and then the others. If the job is too large, the known ones or else a quick sample."""
        try:
            with stage("finding every circuit"):
                return self._search(known)
        except TooLargeError as error:
            circuits = list(known) or self._through(self._assemblies(self._grid(), thorough=False)[0], ())
            return Found(circuits, "No search for other circuits was made.", None, (error.size,))

    def size(self) -> Size:
        """How large the search is, without making it."""
        if chain := self._chains[0]:
            count = ways(chain, self._system_of(chain))
            return Size(f"its dyads can be put together in {count:,} ways", count > _FEW_WAYS)
        if self._plan.layout.topology.is_spatial:
            return Size("the equations of every assembly in space must first be compiled", True)
        assemblies = polynomial_of(self._plan, self._system, self._plan.groups).size
        roots = sum(polynomial.size for polynomial in self._dead_centre_equations())
        return Size(
            f"it may have {assemblies:,} assemblies at each value of the input, and about {roots:,} dead centres",
            assemblies > _FEW_ASSEMBLIES or roots > _FEW_DEAD_CENTRES,
        )

    @cached_property
    def _chains(self) -> tuple[Plan | None, Plan | None]:
        """The mechanism as a chain of dyads: one that is sure to show every circuit, or else one that may show some."""
        plan, driven = self._plan, self._plan.layout.input_row(self._plan.inputs[self._drive])
        if plan.is_closed_form:
            return plan, None
        unsure = None
        for chain in dyad_drivers(plan, self._drive):
            if always_moves(chain, self._system_of(chain), driven):
                return chain, None
            unsure = unsure or chain
        return None, unsure

    def _search(self, known: Sequence[Circuit]) -> Found:
        sure, unsure = self._chains
        if sure:
            return self._by_peaks(sure, known)
        try:
            found = self._by_dead_centres(known)
        except TooLargeError as error:
            if not unsure:
                raise
            found = Found(list(known), "", None, (error.size,))
        if found.doubts and unsure:  # it cannot promise them all, but it may add some
            return self._by_peaks(unsure, found.circuits)._replace(doubts=found.doubts)
        return found

    def _system_of(self, chain: Plan) -> System:
        return build_system(chain, self._dimensions, self._system.size)

    def _by_peaks(self, chain: Plan, known: Sequence[Circuit]) -> Found:
        seeds, every_turn = margin_peaks(chain, self._system_of(chain), self._inputs, self._drive, self._guess)
        driver = chain.inputs[self._drive].name
        method = f"Driven from {driver} it has a closed form, and each side of each dyad was followed."
        return Found(self._through(seeds, known), method, None, () if every_turn else (NEVER_REPEAT,))

    def _dead_centre_equations(self) -> list[Polynomial]:
        plan, driven = self._plan, self._plan.input_relation(self._drive)
        chains = [plan.resting_on(group) for group in plan.groups if group.method is not Method.LINEAR]
        return [
            polynomial_of(plan, self._system, chain, self._drive)
            for chain in chains
            if any(driven in group.relations for group in chain)
        ]

    def _by_dead_centres(self, known: Sequence[Circuit]) -> Found:
        plan, system, row = self._plan, self._system, self._system.drives[self._drive]
        polynomials = self._dead_centre_equations()
        if (size := polynomial_of(plan, system, plan.groups).size) > _MOST_ASSEMBLIES:
            raise TooLargeError("it may have", size, "assemblies at each value of the input", _MOST_ASSEMBLIES)
        if not all(polynomial.is_solvable for polynomial in polynomials):
            seeds, _ = self._assemblies(values := self._grid())
            ends = (np.degrees(values) if self._is_angle else values * system.size)[[0, -1]]
            method = f"Assemblies at {len(values)} inputs from {ends[0]:.4g} to {ends[1]:.4g} were followed."
            doubt = "a rack, a surplus constraint, or a ratio that is no fixed small fraction hides its dead centres"
            if plan.layout.topology.is_spatial:
                doubt = (
                    f"its dead centres could not be solved for, so assemblies were sought at only {len(values)} inputs"
                )
            if plan.layout.topology.has_curves:
                doubt = f"assemblies on a curve cannot be counted, and were sought at only {len(values)} inputs"
            return Found(self._through(seeds, known), method, None, (doubt,))
        if (size := sum(polynomial.size for polynomial in polynomials)) > MOST_DEAD_CENTRES:
            raise TooLargeError("its dead-centre equations have about", size, "roots", MOST_DEAD_CENTRES)

        with stage("solving for the dead centres"):
            solved = [polynomial.solve(self._inputs[:, None], self._guess[:, None])[0] for polynomial in polynomials]
        critical = np.concatenate([[], *(row @ roots.x for roots in solved)])
        paths = reduce(Count.plus, (roots.paths for roots in solved), Count())
        doubts = [f"{paths.lost} of {paths.expected} paths to the dead centres were lost"] if paths.lost else []

        # A travel that runs off to infinity ends an assembly too. And each dead centre met must be among the roots.
        circuits, ends = list(known), np.zeros(0)
        for _ in range(8):
            seeds, more = self._assemblies(self._between(np.concatenate([critical, ends])))
            circuits, doubts = self._through(seeds, circuits), [*doubts, *more]
            missed = self._others([row @ circuit.curve.at(circuit.dead_centres)[0] for circuit in circuits], critical)
            if missed.size:
                doubts.append("a dead centre was met that the roots did not hold")
            unbounded = [row @ circuit.q[:, [0, -1]] for circuit in circuits if circuit.ending is not Ending.CLOSED]
            if not (new := self._others([missed, *unbounded], ends)).size:
                break
            ends = np.concatenate([ends, new])
        method = "All dead centres were solved for, and every assembly between them was followed."
        return Found(circuits, method, paths, tuple(dict.fromkeys(doubts)))

    def _others(self, arrays: list[Array], known: Array) -> Array:
        values = np.concatenate([[], *arrays])
        apart = values[:, None] - known
        return values[(abs(wrapped(apart) if self._is_angle else apart) > _OTHER_VALUE).all(axis=1)]

    def _between(self, values: Array) -> Array:
        """A value in each interval, over as many turns as the gears need. The very middle may be a special pose."""
        if self._is_angle:
            values = np.sort(np.mod(np.append(values, 0.3), TURN))
            values = np.append(values, values[0] + TURN)
        else:
            values = np.sort(np.append(values, 0.3))
            values = np.concatenate([values[:1] - 1, values, values[-1:] + 1])
        inside = (values[:-1] + 0.47 * np.diff(values))[np.diff(values) > _NO_SPAN]
        turns = max(input_period(self._plan, self._system, self._drive), 1) if self._is_angle else 1
        return (inside + TURN * np.arange(turns)[:, None]).ravel()

    def _grid(self) -> Array:
        values, _ = input_grid(self._plan, self._system, self._drive, _GRID)
        return values[:: max(1, len(values) // (4 * _GRID))]

    def _assemblies(self, values: Array, thorough: bool = True) -> tuple[Array, tuple[str, ...]]:
        """The poses at these values of the input, the best conditioned first, and any doubts about them."""
        plan, system = self._plan, self._system
        inputs = np.where(np.arange(len(self._inputs))[:, None] == self._drive, values, self._inputs[:, None])
        result = search(plan, system, inputs, self._guess, None if thorough else _as_found, thorough)
        q = result.found.q[:, : len(result.columns)]
        return q[:, np.argsort(growth_at(plan, system, q).round(6), kind="stable")], result.doubts

    def _through(self, seeds: Array, known: Sequence[Circuit]) -> list[Circuit]:
        """The known circuits, and then one more for each seed that lies on none so far, if its input moves."""
        plan, system, circuits = self._plan, self._system, list(known)
        usable = (seeds[plan.layout.cylinder_lengths] > 0).all(axis=0) & (
            largest(seeds[~plan.angles]) < ENDLESS_TRAVEL / 2
        )
        seeds = seeds[:, usable & (growth_along(plan, system, seeds, self._drive) < SINGULAR)]
        for circuit in circuits:
            seeds = seeds[:, circuit.curve.find(seeds) < 0]
        # A motion that never repeats is kept for one turn only, so its other turns would each count as a circuit.
        while seeds.size and not any(circuit.ending is Ending.UNREPEATED for circuit in circuits[len(known) + 1 :]):
            report(f"{len(circuits)} so far")
            circuits.append(trace(plan, system, self._drive, seeds[:, 0]))
            seeds = seeds[:, 1:][:, circuits[-1].curve.find(seeds[:, 1:]) < 0]
        return [circuit for circuit in circuits if np.ptp(system.drives[self._drive] @ circuit.q) > _NO_SPAN]


def _as_found(candidates: Candidates, solved: int) -> Array:
    return np.arange(candidates.q.shape[1])
