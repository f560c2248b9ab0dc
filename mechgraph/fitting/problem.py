"""One model, a goal and some rules, as the numbers that compiled code takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np

from mechgraph.analysis.branches import input_span
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion, placeholder
from mechgraph.analysis.names import quantities
from mechgraph.analysis.parameters import sets_a_ratio
from mechgraph.analysis.parts import Parts
from mechgraph.arithmetic import TURN, Array, as_pairs
from mechgraph.compiled.callbacks import callback
from mechgraph.errors import InputError, blaming, unknown
from mechgraph.fitting.goals import Goal
from mechgraph.fitting.objective import Data, Shape, greatest_rates
from mechgraph.fitting.penalties import FAR, Limits
from mechgraph.fitting.templates import freed
from mechgraph.model.model import (
    Model,
    dimensions_of,
    is_an_angle,
    loading_of,
    numbers_of,
    require_planar,
    source_of,
    topology_of,
)
from mechgraph.numerics.tolerances import HALF_PRECISION
from mechgraph.solver.circuit import Ending
from mechgraph.solver.turns import input_period
from mechgraph.synthesis.regions import Box
from mechgraph.synthesis.rules import JAMS, LOPSIDED, Rules
from mechgraph.synthesis.variables import coordinates_of, dials_of, open_dials, with_dials

SEARCHED = 24
"""The most samples that the search uses. The last polish uses more."""
_STEPS, _LOSS_STEPS = 36, 72
_MOST_TURNS = 4
_LONGEST, _LINK_RATIO = 20.0, 30.0

Loss = Callable[[Motion], Any]


class Brief(NamedTuple):
    """What the user asks of a fit, whatever the model."""

    goal: Goal | None
    rules: Rules
    free: Sequence[str] | None = None
    loss: Loss | None = None
    working_range: tuple[float, float] | None = None


class Aim(NamedTuple):
    """What one search looks for, beside the user's rules."""

    is_sound: bool = True
    material: float = np.inf
    is_even: bool = False
    """Whether the samples are taken evenly, and do not crowd at the bends."""


class Problem:
    """With no `free` names, the model gives only the topology, and every point of it is free."""

    def __init__(self, model: Model, brief: Brief, aim: Aim, most: int = SEARCHED) -> None:
        self.given, self.brief, self.aim = model, brief, aim
        goal, rules, free, loss, _ = brief
        self.axes = len(topology_of(model).axes)
        with blaming(source_of(model)):
            _require_one_geometry(model, brief)
        free = list(open_dials(model, ())[1]) if free is None and self.axes == 3 else free
        self.goal, self.rules, self.most, self.is_whole = goal, rules, most, free is None
        self.traces = goal is not None and goal._points is not None
        with blaming(source_of(model)):
            if not model.inputs:
                raise InputError("this is a structure, and nothing in it moves. Fit a mechanism.")
            if free is None and loss and numbers_of(model).sizes.frames and not loading_of(model).is_empty:
                raise InputError("its masses and loads rest on its links' own frames, so name what is free.")
            is_absolute = goal is not None and goal._absolute
            self.stops = _inputs_at_stops(model)
            if (
                goal is None
                and brief.working_range
                and not (rules.full_rotation and is_an_angle(model, model.inputs[0]))
            ):
                self.stops = brief.working_range
            """The first input at either, in the model's units, if it runs between two."""
            if free is None:
                self.model = self._placed(freed(model, self.traces, is_absolute))
            else:
                self.model = mechanism_of(model).model
            self.parts = Parts(self.model) if free is None else mechanism_of(model)
            self.free = (
                self._all_points() if free is None else tuple({d: 0 for n in free for d in dials_of(model, n, "free")})
            )
            if not self.free:
                raise InputError("nothing is free, so nothing can be fitted. Name a parameter or a point.")
            if (
                rules.full_rotation
                and not self.stops
                and (geared := [name for name in self.free if sets_a_ratio(self.model, name)])
            ):
                raise InputError(
                    f"{geared[0]} sets a gear ratio, and a free ratio has no one cycle to turn through. "
                    "Hold it, or let the input rock."
                )
            self.shape = self._shape(loss)
            self.samples = np.arange(0) if goal is None else goal._thinned(most, aim.is_even)
            self.data = self._data()

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.given, self.brief, self.aim, self.most)

    def with_samples(self, most: int) -> "Problem":
        return Problem(self.given, self.brief, self.aim, most)

    @property
    def count(self) -> int:
        """Of the samples in use. They are padded to `most`."""
        return len(self.samples)

    @cached_property
    def plain_shape(self) -> Shape:
        """What driving a design depends on."""
        return replace(self.shape, loss=None, parts=None, confined=(), has_range=False)

    @property
    def is_placed_freely(self) -> bool:
        """Whether a design can be moved, turned and scaled as a whole."""
        return self.is_whole and self.traces and not _has_own_length(self.model) and not self.shape.is_absolute

    @property
    def is_untimed(self) -> bool:
        return self.goal is not None and bool(np.isnan(self.goal._inputs).all())

    @cached_property
    def inputs(self) -> Array:
        """The padded samples' inputs. One that follows the given ones is put in the rest of the turn."""
        if self.goal is None:
            return np.array([0.0, self.scan])
        inputs = self._padded(self.goal._inputs) / self._input_unit
        return inputs if self.is_untimed else np.nan_to_num(inputs, nan=(np.nanmax(inputs) + TURN) / 2)

    @cached_property
    def shares(self) -> Array:
        return self._padded(self.goal._shares) if self.goal else np.zeros(0)

    @cached_property
    def lap(self) -> float:
        """The share of a closed path that lies between its first point and its last, and 0 for an open one."""
        if self.goal is None or not self.goal._is_closed:
            return 0.0
        return float(1 - self.goal._steps[0] / self.goal._steps.sum())

    @cached_property
    def scan(self) -> float:
        """How far a trial is driven: a whole cycle of an angle, or a travel like the mechanism's size.

        Between stops, it is from one to the other.
        """
        if self.stops:
            return (self.stops[1] - self.stops[0]) / self._input_unit
        if self._drive.is_angle:
            turns = input_period(self.parts.plan, self.parts.system, 0) if self.parts.plan.geared else 1
            return TURN * (turns if 0 < turns <= _MOST_TURNS else 1)
        is_timed = self.goal is not None and not self.is_untimed
        return max(1.0, 1.3 * np.ptp(self.inputs)) if is_timed else 1.0

    @cached_property
    def floats(self) -> list[bool]:
        """For each quantity, whether the fit chooses its zero."""
        is_free = self.is_whole if self.traces else not (self.goal and self.goal._absolute)
        return [quantity.variable is not None and is_free for quantity in self.shape.quantities]

    @cached_property
    def scale(self) -> float:
        """The goal's size. A cost is an error over its square."""
        return self.goal._size if self.goal else 1.0

    def values(self, u: Array) -> dict[str, float]:
        dials = dict(zip(self.shape.dials, self.data.dials + self.data.basis @ u))
        return {name: float(np.clip(dials[name], *self._bounds.get(name, (None, None)))) for name in self.free}

    def redrawn(self, at: dict[str, Array]) -> Annotated[Array, "designs free"]:
        """(designs, free), for these places of the points."""
        wanted = np.transpose([getattr(at[name[:-2]], "real" if name[-1] == "x" else "imag") for name in self.free])
        return (wanted - self.data.dials[[self.shape.dials.index(name) for name in self.free]]) / self._size

    def moved(self, u: Array, shift: Array, factor: Array) -> Array:
        dials = dict(zip(self.shape.dials, (self.data.dials + u @ self.data.basis.T).T))
        at = {p: shift + factor * (dials[f"{p}.x"] + 1j * dials[f"{p}.y"]) for p in topology_of(self.model).points}
        return self.redrawn(at).clip(self.data.low[: u.shape[1]], self.data.high[: u.shape[1]])

    @property
    def _drive(self) -> Any:
        return self.parts.plan.inputs[0]

    @property
    def _input_unit(self) -> float:
        return 1.0 if self._drive.is_angle else self._size

    @cached_property
    def _size(self) -> float:
        return self.scale if self.is_whole and self.traces else float(self.parts.system.size)

    def _placed(self, model: Model) -> Model:
        """A model that is far from its goal, or of another size, is brought to it."""
        goal, topology, drawn = self.goal, topology_of(model), dimensions_of(model).drawn
        if goal is None or _has_own_length(model):
            return model
        if self.traces:
            origin, places, size = drawn["P"], goal._points, self.scale
        else:
            origin = drawn[topology.points_of(topology.ground)[0]]
            places, output = np.array([origin]), quantities(model, goal._output or topology.likely_output())[0]
            if output.is_angle and topology.inputs[0].is_angle:
                return model
            size = np.nanmax(goal._inputs) - np.nanmin(goal._inputs) if output.is_angle else self.scale
        extent = max(abs(z - origin) for z in drawn.values())
        if abs(places - origin).min() < size and 0.5 < extent / size < _LONGEST:
            return model
        moved = {name: places[0] + (z - origin) * 2 * size / extent for name, z in drawn.items()}
        return with_dials(model, coordinates_of(moved))

    def _all_points(self) -> tuple[str, ...]:
        """Without a path, nothing says where the mechanism lies, or with only angles how large it is."""
        topology = topology_of(self.model)
        pivots = [point for point in topology.points_of(topology.ground) if point in topology.pins]
        fixed = [] if self.traces or self.goal is None else pivots[: 1 if topology.guides else 2]
        return tuple(f"{point}.{axis}" for point in topology.points if point not in fixed for axis in "xy")

    def _shape(self, loss: Loss | None) -> Shape:
        model, goal, topology, names = self.model, self.goal, topology_of(self.model), []
        if self.traces and "P" not in topology.points:
            raise InputError("the model has no tracing point. Call it P.")
        if self.traces:
            names.append("P")
        if goal is not None and goal._outputs is not None:
            carriers = [f"{link}.angle" for link in topology.links_at("P") if link != topology.ground] * self.traces
            names.append(goal._output or (carriers[0] if carriers else topology.likely_output()))
        found = tuple(quantities(model, names))
        if len(found) != len(names) + self.traces * (self.axes - 1):
            raise InputError(f"{names[-1]} is a point. Name a link, a joint, or one coordinate such as {names[-1]}.x.")
        numbers, self._dials, text = open_dials(model, self.free)
        steps = (_LOSS_STEPS if loss else _STEPS) * (max(round(self.scan / TURN), 1) if self._drive.is_angle else 1)
        is_full = self.rules.full_rotation and self._drive.is_angle and not self.stops
        is_cycle = is_full and not self.brief.working_range
        example = placeholder(self.parts, steps + (not is_cycle), model.parameters, is_cycle)
        return Shape(
            self.parts.plan,
            tuple(self._dials),
            numbers,
            text,
            found,
            steps,
            is_full=is_full,
            is_stopped=bool(self.stops),
            is_absolute=goal._absolute if goal else True,
            is_drawn=self.is_whole or getattr(self.parts, "is_as_drawn", False),
            confined=tuple(point for point, _ in self._regions),
            has_range=bool(self.brief.working_range),
            loss=callback(loss, "the loss", example) if loss else None,
            parts=self.parts if loss else None,
        )

    @cached_property
    def _bounds(self) -> dict[str, tuple[float, float]]:
        for name in self.rules.bounds:
            if name in self.given.parameters and name not in self.free:
                raise InputError(f"bounds: {name} is not free. Name it among what is free.")
            if name not in self.free:
                raise InputError(f"bounds: {unknown('free number', name, self.free)}")
            if self.is_whole and name[:-2] not in self.model.links[topology_of(self.model).ground]:
                raise InputError(
                    f"bounds: {name[:-2]} moves, so it has no one place. Bound a pivot, or the longest link."
                )
        boxes: dict[str, tuple[float, float]] = {}
        for point, box in self._regions if self.is_whole else ():
            if point in self.model.links[topology_of(self.model).ground]:
                for name, (low, high) in zip((f"{point}.x", f"{point}.y"), as_pairs(np.array(box)).T):
                    least, most = boxes.get(name, (low, high))
                    boxes[name] = max(least, low), min(most, high)
        if clashing := [name for name, (low, high) in boxes.items() if low > high]:
            raise InputError(f"the regions of {clashing[0][:-2]} do not overlap, so it has no place. Widen one.")
        return boxes | dict(self.rules.bounds)

    @cached_property
    def _regions(self) -> list[tuple[str, Box]]:
        return self.rules.regions.of_points(topology_of(self.model))

    def _limits(self) -> Limits:
        """A free drawing has limits of its own, or its links would grow without end."""
        rules, aim = self.rules, self.aim
        longest = _LONGEST * self.scale if self.is_whole and self.traces else FAR * self._size
        ratio = _LINK_RATIO if self.is_whole and not self.traces else FAR
        limits = Limits(
            floor=(JAMS if aim.is_sound else 0.0) if rules.transmission is None else rules.transmission,
            most_ratio=rules.link_ratio or ratio,
            pin_ratio=LOPSIDED if aim.is_sound and rules.link_ratio is None else FAR,
            shortest=rules.build[0] if rules.build else 0.0,
            longest=rules.longest if rules.longest < np.inf else longest,
            material=min(aim.material, FAR * self._size),
            boxes=np.array([box for _, box in self._regions], complex).reshape(-1, 2),
            barred=np.array(rules.regions.barred, complex).reshape(-1, 2),
        )
        return Limits(*map(np.asarray, limits))

    def _padded(self, values: Array) -> Array:
        return np.pad(values[..., self.samples], [*[(0, 0)] * (values.ndim - 1), (0, self.most - self.count)], "edge")

    def _data(self) -> Data:
        goal, plan, dials = self.goal, self.parts.plan, np.array([*self._dials.values()], float)
        q = getattr(self.parts, "anchor", None)
        q = self.parts.drawing.guess if q is None else q.q
        q = q * np.where(plan.angles, 1.0, self.parts.system.size / self._size)
        if goal is None:
            targets, weights, loose = np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(2, bool)
        else:
            rows = [*goal._coordinates.T] if self.traces else []
            targets = self._padded(np.array(rows + ([goal._outputs] if goal._outputs is not None else [])))
            weights = np.array([1 / self.scale if k < self.axes else 1.0 for k in range(len(targets))])[:, None]
            weights, loose = weights * (np.arange(self.most) < self.count), np.isnan(self._padded(goal._inputs))
        columns = [self.shape.dials.index(name) for name in self.free]
        data = Data(
            dials,
            np.eye(len(dials))[:, columns],
            np.zeros(0),
            np.zeros(0),
            np.float64(self._size),
            q,
            self.parts.system.drives[1:] @ q,
            np.float64(self.scan if self._drive.is_angle else 1e3),
            targets,
            weights,
            loose,
            self._limits(),
            np.float64(self.scale**2),
            np.float64(self.stops[0] / self._input_unit if self.stops else 0.0),
            np.array(self.brief.working_range or (0.0, 0.0)) / self._input_unit,
        )
        units = self._units(data)
        low, high = (np.transpose([self._bounds.get(n, (-np.inf, np.inf)) for n in self.free]) - dials[columns]) / units
        reach = np.where([not self.shape.is_absolute and not self.is_untimed, *self.floats], np.inf, 0.0)
        return data._replace(basis=data.basis * units, low=np.append(low, -reach), high=np.append(high, reach))

    def _units(self, data: Data) -> Array:
        """The change in each free number that changes the mechanism by about its size."""
        units = np.full(len(self.free), self._size)
        if parameters := [k for k, name in enumerate(self.free) if name in numbers_of(self.model).sizes.parameters]:
            rates = greatest_rates(self.plain_shape, data)
            for k in parameters:
                value = abs(self._dials[self.free[k]]) or 1.0
                units[k] = 1 / rates[k] if HALF_PRECISION < rates[k] * value < np.inf else value
        return units


def _require_one_geometry(model: Model, brief: Brief) -> None:
    if brief.rules.regions.are_given or brief.rules.build:
        require_planar(model, "regions and layers are", "Use bounds instead")
    axes = len(topology_of(model).axes)
    if brief.goal and brief.goal._points is not None and (given := brief.goal._coordinates.shape[1]) != axes:
        raise InputError(
            f"the goal's points have {given} coordinates, and those of {model.name} have {axes}. "
            f"Name a {'spatial' if given == 3 else 'planar'} model."
        )


def _inputs_at_stops(model: Model) -> tuple[float, float] | None:
    if not topology_of(model).stops or (circuit := mechanism_of(model).circuit(0)).ending is not Ending.STOPPED:
        return None
    return input_span(circuit)


def _has_own_length(model: Model) -> bool:
    """Whether some length, such as a pinion's radius or a range, would not change with the size of the drawing."""
    are_angles = [relation.is_angle for relation in dimensions_of(model).relations]
    return not (all(are_angles) and all(stop.is_angle for stop in topology_of(model).stops))
