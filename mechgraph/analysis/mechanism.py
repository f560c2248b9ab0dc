"""A model's start pose and its circuits, each worked out once."""

import copy
from collections import Counter
from contextlib import suppress
from functools import cached_property
from itertools import islice, product

import numpy as np

from mechgraph.analysis.agreement import Agreement
from mechgraph.analysis.branches import start_on
from mechgraph.analysis.mobility import check_mobility
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parts import Parts
from mechgraph.analysis.ranges import arcs_of, driven_into_ranges, has_other_stops, input_ranges
from mechgraph.analysis.seeds import Found, Size
from mechgraph.analysis.slips import slips
from mechgraph.arithmetic import TURN, Array, wrapped
from mechgraph.compiled.kernels import is_worth_compiling
from mechgraph.errors import InputError, NoSolutionError, TooLargeError, blaming, listed
from mechgraph.model.model import Model, derived_from, dimensions_of, mirror_images, numbers_of, source_of, topology_of
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import EXACT, ROUNDING, SINGULAR_DAMPING
from mechgraph.progress import stage
from mechgraph.solver.assembly import BEAM, Search, anchor_at, search
from mechgraph.solver.circuit import Circuit
from mechgraph.solver.expansion import Path, expand
from mechgraph.solver.grids import grid_along
from mechgraph.solver.jacobians import SINGULAR, growth_at, settle
from mechgraph.solver.poses import Anchor, Route, solve_poses, surveyed
from mechgraph.solver.stops import stops_near, within_ranges
from mechgraph.solver.tracing import trace
from mechgraph.structure.plan import plan_for
from mechgraph.wording import setting

MOST_IMAGES = 127
ELSEWHERE = 1e-3
"""A pose that is further than this from a singular start is another pose, and not that one with its rounding."""
_FREE_AT_THE_START = (
    "It is free in its start pose, but its redundant dimensions disagree by their rounding, so it may bind elsewhere. "
    "To have them changed, give a `tolerance`."
)
_NUDGES = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8)


def mechanism_of(model: Model, circuit: int | None = None, drive: str | None = None) -> "Mechanism":
    """With a `circuit`, which is one of those of the input `drive`, the start is moved onto it."""
    key = (circuit, drive) if circuit else None
    if key not in derived_from(require_model(model)):
        with blaming(source_of(model)), stage(model.name):
            derived_from(model)[key] = mechanism_of(model).on_circuit(circuit, drive) if circuit else _assembled(model)
    return derived_from(model)[key]


def search_size(model: Model, drive: str | None) -> Size:
    """Of the search for every circuit."""
    mechanism = mechanism_of(model)
    return mechanism.circuit_search(mechanism.inputs, drive_number(model, mechanism.plan, drive)).size()


def require_model(model: Model) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"a Model is needed here, not a {type(model).__name__}. Make one with mechgraph.load.")
    return model


def _assembled(model: Model) -> "Mechanism":
    """Redundant dimensions are made to agree, unless the model is free in its start pose as it is typed."""
    topology = topology_of(model)
    if topology.has_curves or (dimensions_of(model).valid and not plan_for(topology).is_overconstrained):
        dimensions_of(model).validate()
        return _as_typed(model)
    if (agreement := Agreement(model)).is_exact:
        return _as_typed(model)
    corrected = agreement.corrected()
    if agreement.may_pass and not (corrected and numbers_of(model).sizes.tolerance):
        with suppress(InputError, NoSolutionError):
            return Mechanism(model, _FREE_AT_THE_START) if corrected else Mechanism(model)
    if corrected:
        return Mechanism(corrected)
    dimensions_of(model).validate()
    try:
        return _as_typed(model)
    except (InputError, NoSolutionError) as error:
        if complaint := agreement.complaint():
            raise (InputError if isinstance(error, InputError) else NoSolutionError)(complaint) from None
        raise


def _as_typed(model: Model) -> "Mechanism":
    """Where only lengths give a link's shape and nothing closes, it may be meant the other way round."""
    try:
        return Mechanism(model)
    except NoSolutionError:
        for image in islice(mirror_images(model), MOST_IMAGES):
            with suppress(NoSolutionError):
                return Mechanism(
                    image, f"The links close only with {listed(numbers_of(image).sizes.mirrored or ())} mirrored."
                )
        raise


class Mechanism(Parts):
    """The parts, put together in their start pose."""

    def __init__(self, model: Model, *notes: str) -> None:
        super().__init__(model)
        self.notes += notes
        self._circuits: dict[int, Circuit] = {}
        self._found: dict[int, Found] = {}
        self._tables = Counter[int]()
        self._heading: Array | None = None  # of the branch that led to a start at a change point
        self.start = self._assemble()
        self.anchor = self._anchor_near(self.start)
        """A regular pose on the start's branch: the start itself, unless that is singular."""
        self.is_as_drawn = bool(self.drawing.exact) and (len(self.plan.inputs) < 2 or not any(numbers_of(model).starts))
        """Whether the drawing is itself a pose on the start's branch, and can serve as the anchor."""
        check_mobility(self.plan, self.system, self.anchor.q)
        if not within_ranges(self.plan, self.system, self.start[:, None])[0]:
            self._drive_into_ranges()
        self.inputs = self.system.drives @ self.start
        self.notes += slips(model)

    def circuit(self, drive: int) -> Circuit:
        """The start pose's circuit."""
        if drive not in self._circuits:
            with blaming(source_of(self.model)):
                self._circuits[drive] = trace(self.plan, self.system, drive, self.anchor.q)
        return self._circuits[drive]

    @cached_property
    def input_range(self) -> tuple[float, float]:
        """The first input's own."""
        low, high = input_ranges(self.plan, self.system)
        return float(low[0]), float(high[0])

    @property
    def turns_fully(self) -> bool:
        """Whether the first input does."""
        if self.surveyed_route:
            return not self.plan.stops
        return bool(self.plan.inputs) and self.circuit(0).turns_fully

    @cached_property
    def surveyed_route(self) -> Route | None:
        """Of a chain of dyads, round a whole turn or over the input's range, if a survey finds that clear.

        No circuit need then be traced.
        """
        plan = self.plan
        if plan.geared or len(plan.inputs) != 1 or has_other_stops(plan) or not (plan.stops or plan.inputs[0].is_angle):
            return None
        origin = self.system.drives[0] @ self.anchor.q
        grid = surveyed(plan, self.system, self.anchor, *(self.input_range if plan.stops else (origin, origin + TURN)))
        return grid and Route(plan, self.system, self.anchor, grid)

    @cached_property
    def traced_route(self) -> Route | None:
        """With the other inputs at their starts, as they are in the anchor unless the start is singular."""
        is_held = largest(self.system.drives[1:] @ self.anchor.q - self.inputs[1:]) < EXACT
        grid = grid_along(self.circuit(0)) if is_held and not self.plan.is_linear else None
        return grid and Route(self.plan, self.system, self.anchor, grid)

    def route_through(self, targets: Array) -> Route | None:
        """For poses at given inputs. In space, the circuit is traced for one once a long table recurs."""
        if not topology_of(self.model).is_spatial or not self.plan.inputs:
            return self.surveyed_route
        if abs(targets[1:] - self.inputs[1:, None]).max(initial=0.0) > EXACT:
            return None
        self._tables[targets.shape[1]] += 1
        return self.traced_route if is_worth_compiling(targets.shape[1], self._tables[targets.shape[1]]) else None

    def circuits(self, drive: int) -> Found:
        """Every circuit, the start pose's first."""
        if drive not in self._found:
            own, search = self.circuit(drive), self.circuit_search(self.inputs, drive)
            if self.plan.stops:
                found = search.run([trace(*self.unstopped, drive, self.anchor.q)])
                self._found[drive] = found._replace(circuits=arcs_of(self, found.circuits, own))
            else:
                self._found[drive] = search.run([own])
        return self._found[drive]

    def numbered(self, circuit: int, drive: int) -> Circuit:
        if isinstance(circuit, (int, np.integer)) and circuit == 0:
            return self.circuit(drive)
        circuits = self.circuits(drive).circuits
        if not isinstance(circuit, (int, np.integer)) or not 0 <= circuit < len(circuits):
            with blaming(source_of(self.model)):
                raise InputError(f"there is no circuit {circuit!r}. Choose a number from 0 to {len(circuits) - 1}.")
        return circuits[circuit]

    def on_circuit(self, number: int, drive: str | None) -> "Mechanism":
        """Started on another circuit: at the same input if it goes there, and else midway along its first branch."""
        circuit, other = self.numbered(number, drive_number(self.model, self.plan, drive)), copy.copy(self)
        other.start, beside = start_on(circuit, self.inputs[circuit.drive])
        for name in ("surveyed_route", "traced_route"):
            vars(other).pop(name, None)
        other.notes, other._circuits, other._heading, other.is_as_drawn = slips(self.model), {}, None, False
        other.inputs, other.anchor = self.system.drives @ other.start, other._anchor_near(beside)
        return other

    def _best_assembly(self, inputs: Array) -> Search:
        """A drawing makes a quick search enough. Without one, the first in the order of all assemblies is meant."""
        if (exact := self.drawing.exact) and largest(self.system.drives @ exact.q[:, 0] - inputs) < EXACT:
            return Search(exact, np.zeros(1, int), None, (), ())
        result = self.search(inputs, thorough=False)
        if result.failed is None and (self.plan.is_closed_form or self.drawing.shows_links):
            return result
        with suppress(TooLargeError):
            return min(self.search(inputs), result, key=lambda search: search.failed is not None)
        return result

    def _assemble(self) -> Array:
        dimensions = dimensions_of(self.model)
        starts, drawn = (
            [value if value is None else value / unit for value, unit in zip(values, self.units)]
            for values in (dimensions.starts, map(dimensions.drawn_input, self.plan.inputs))
        )
        defaults = [
            (low + high) / 2 if high < np.inf else topology_of(self.model).is_cylinder(drive)
            for drive, low, high in zip(self.plan.inputs, *input_ranges(self.plan, self.system))
        ]
        inputs = np.array([float(default) if start is None else start for default, start in zip(defaults, starts)])
        as_drawn = np.array([start if value is None else value for start, value in zip(inputs, drawn)])
        if largest(as_drawn - inputs) > ROUNDING and (moved := self._moved_from(as_drawn, inputs)) is not None:
            return moved

        result = self._best_assembly(inputs)
        if result.failed is None:
            return self._chosen(result)
        if self.plan.is_overconstrained:  # the surplus may be an input
            free, closed = settle(
                self.plan, self.system, result.found.q, np.zeros((self.plan.width,) * 2 + (1,)), SINGULAR_DAMPING
            )
            if closed[0]:
                check_mobility(self.plan, self.system, free[:, 0])
        for drive in (number for number, start in enumerate(starts) if start is None):
            if circuits := self.circuit_search(inputs, drive).run().circuits:
                other = self.system.drives @ start_on(circuits[0], inputs[drive])[0]
                note = (
                    f"The links do not close at {self._describe(inputs)}, so the start is at {self._describe(other)}."
                )
                self.notes.append(note)
                return self._chosen(self._best_assembly(other))
        raise self.cannot_close(inputs, result)

    def _drive_into_ranges(self) -> None:
        stop = stops_near(self.plan, self.system, self.start).nearest(self.start)
        movable = [drive for drive, start in enumerate(numbers_of(self.model).starts) if start is None]
        if not movable:
            cause = "the start lies" if self.plan.inputs else "it is assembled"
            raise InputError(f"{cause} past {stop}. Start it within its ranges, or widen that one.")
        self.start, self.is_as_drawn = driven_into_ranges(self, self.anchor, movable), False
        self.anchor, where = self._anchor_near(self.start), self._describe(self.system.drives @ self.start)
        self.notes.append(f"It is drawn past {stop}, so it is driven into its range, and starts at {where}.")

    def _chosen(self, result: Search) -> Array:
        are_all = not result.doubts and len(result.columns) != BEAM
        self.notes += self.drawing.remarks(result.found, are_all)
        return result.found.q[:, 0]

    def _moved_from(self, drawn: Array, inputs: Array) -> Array | None:
        """The drawing picks the assembly where it is drawn, and that is then driven to the start."""
        result = self._best_assembly(drawn)
        if result.failed is None:
            poses = solve_poses(self.plan, self.system, self._anchor_near(result.found.q[:, 0]), inputs[:, None])
            if poses.ok[0]:
                self._chosen(result)
                self._heading = None if poses.crossing is None else poses.crossing[:, 0]
                return poses.q[:, 0]
        self.notes.append(
            f"The drawn pose does not lead to {self._describe(inputs)}. The nearest assembly there is taken."
        )
        return None

    def _anchor_near(self, q: Array) -> Anchor:
        if not self.plan.inputs or growth_at(self.plan, self.system, q[:, None])[0] < SINGULAR:
            return anchor_at(self.plan, self.system, q)
        anchor, inputs = anchor_at(self.plan, self.system, self._regular_neighbour(q)), self.system.drives @ q
        back = solve_poses(self.plan, self.system, anchor._replace(winds=False), inputs[:, None])
        if largest(wrapped(back.q[:, 0] - q)[self.plan.looped]) > ELSEWHERE:
            note = f"The links can move at {self._describe(inputs)} with the input at rest. Another pose leads off."
            if note not in self.notes:
                self.notes.append(note)
        return anchor

    def _regular_neighbour(self, q: Array) -> Array:
        """A pose on a branch through a singular one. If the input cannot leave along any, the nearest other will do."""
        plan, system, inputs = self.plan, self.system, self.system.drives @ q
        loose, distant = None, None
        for nudge, axis, sense in product(_NUDGES, np.eye(len(inputs)), (1, -1)):
            result = search(
                plan, system, (inputs + nudge * sense * axis)[:, None], q, self.drawing.rank, thorough=False
            )
            if result.failed is not None:
                continue
            poses, loose = result.found.q, result.found.q[:, 0]
            poses = poses[:, growth_at(plan, system, poses) < SINGULAR]
            distances = largest((poses - q[:, None])[plan.looped])
            if (near := distances <= min(30 * np.sqrt(nudge), 0.3)).any():
                return self._branch_taken(poses[:, near], axis, inputs)
            if distant is None and poses.size:
                distant = poses[:, distances.argmin()]
        if distant is not None:
            return distant
        if plan.is_overconstrained or loose is not None:
            check_mobility(plan, system, q if loose is None else loose)
        pins = topology_of(self.model).pins
        places = {
            link: [frame[p] for p in frame if p in pins] for link, frame in dimensions_of(self.model).frames.items()
        }
        short = [link for link, own in places.items() if len(set(own)) < len(own)]
        remedy = f"Pins of {listed(short)} coincide: move them apart" if short else "Change a length"
        raise NoSolutionError(
            f"the links close at {self._describe(inputs)}, but are locked there: the input cannot move them. "
            f"{remedy}, or drive another link."
        )

    def _branch_taken(self, poses: Array, axis: Array, inputs: Array) -> Array:
        """Of the branches that meet at a singular pose, take the one that led there, or else the straightest."""
        plan, system = self.plan, self.system
        series = expand(plan, system, poses, Path(system.drives[..., None], axis[:, None], plan.stages), 3).series
        if self._heading is not None and self._heading.any():
            return poses[:, largest(series[1] - self._heading[:, None]).argmin()]
        note = f"The pose at {self._describe(inputs)} is singular, so the drawing cannot show its branch."
        if note not in self.notes:
            self.notes.append(note)
        return poses[:, np.round(np.log1p(abs(series[2:, plan.looped]).sum(axis=(0, 1))), 3).argmin()]

    def _describe(self, inputs: Array) -> str:
        return setting(self.plan.inputs, inputs * self.units)
