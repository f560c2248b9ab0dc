"""A motion that is prescribed in time, by a law for each input."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

import jax
import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion
from mechgraph.analysis.parameters import resized, scalars
from mechgraph.analysis.peaks import Span, gauss_samples
from mechgraph.analysis.solving import reach
from mechgraph.arithmetic import DEGREE, TURN, Array, Number, namespace
from mechgraph.compiled.kernels import is_traced
from mechgraph.errors import InputError, NoSolutionError, blaming
from mechgraph.model.laws import Spline
from mechgraph.model.model import Model, dimensions_of, loading_of, source_of, topology_of
from mechgraph.solver.circuit import POSES_PER_TURN
from mechgraph.solver.system import input_units
from mechgraph.wording import setting

_PANELS, _MOST_PANELS = 180, 40_000


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class TimedMotion(Motion):
    """Poses with their times, and the inputs' rates. `forces` uses those, unless it is given others."""

    times: Annotated[Array, "n"] = field(default_factory=lambda: np.zeros(0))
    """(n,), in seconds."""
    speeds: Array = field(default_factory=lambda: np.zeros(0))
    accelerations: Array = field(default_factory=lambda: np.zeros(0))
    """These two are shaped as `inputs` is."""


def prescribe(model: Model, times: Any, parameters: Mapping[str, Number] | None = None) -> TimedMotion:
    """The poses at these times, in seconds, as each input follows its `law`. An input with none is held.

    A pose that lies past a stop or a dead centre is not `ok`. This works under jit, vmap and grad, in `parameters`.
    """
    mechanism, changes = mechanism_of(model), scalars(parameters)
    with blaming(source_of(model)), np.errstate(all="ignore"):
        if not loading_of(model).has_laws:
            raise InputError('[[inputs]]: no input has a law. Add one, such as law = "cycloidal:2:90".')
        if is_traced(times) or (times := np.atleast_1d(np.asarray(times, float))).ndim > 1:
            raise InputError("the times are a list of plain numbers. Give them so, in seconds.")
        sized = resized(mechanism, changes)
        starts, rows = sized.inputs * input_units(mechanism.plan, sized.system), []
        for drive, (_, law), start in zip(topology_of(model).inputs, loading_of(model).actuators, starts):
            unit = DEGREE if drive.is_angle else 1.0
            terms = law.terms(times, sized.dimensions.parameters, start / unit).terms if law else [start / unit, 0, 0]
            rows.append([term * unit * factor + 0 * times for term, factor in zip(terms, (1, 1, 2))])
        values, speeds, accelerations = namespace(*(term for row in rows for term in row)).asarray(rows).swapaxes(0, 1)
        if not is_traced(values) and not (is_finite := np.isfinite(values + speeds + accelerations).all(axis=0)).all():
            raise InputError(f"at {times[is_finite.argmin()]:g} s a law has no finite value or rates. Change it.")
    motion = reach(model, values.T, parameters)
    if not is_traced(motion.ok) and not motion.ok.all():
        k = motion.ok.argmin()
        where = setting(topology_of(model).inputs, values[:, k])
        note = f"At {times[k]:g} s the laws ask for {where}, which lies past a stop or a dead centre."
        motion = replace(motion, notes=(*motion.notes, note))
    speeds, accelerations = (table.T.reshape(motion.inputs.shape) for table in (speeds, accelerations))
    return TimedMotion(**vars(motion), times=times, speeds=speeds, accelerations=accelerations)


@dataclass(frozen=True, eq=False)
class TimeSpan(Span):
    """The prescribed motion from one time to another. Its places run from 0 to 2π, and its means are over time."""

    model: Model
    first: float
    last: float

    @property
    def length(self) -> float:
        return TURN

    def at(self, places: Array) -> TimedMotion:
        return prescribe(self.model, (self.first + places / TURN * (self.last - self.first)).clip(max=self.last))

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        coarse = self.evenly(4 * _PANELS)
        turns = max(abs(np.diff(angles)).sum() for angles in coarse.angles.values()) / TURN
        panels = int(np.clip(turns * POSES_PER_TURN, _PANELS, _MOST_PANELS))
        joins = (_joins(self.model) - self.first) / (self.last - self.first) * TURN
        places, weights = gauss_samples(np.union1d(np.linspace(0, TURN, panels + 1), joins.clip(0, TURN)))
        return np.append(places, TURN), np.append(weights, 0.0)


def followed_in_time(model: Model, duration: float | None, steps: int) -> tuple[TimedMotion, TimeSpan]:
    """A table of so many equal steps, and the motion itself. It is an error if the laws cannot be followed."""
    span = _time_span(model, duration)
    for motion in (table := span.evenly(steps + 1), span.at(span.samples[0])):
        if not motion.ok.all():
            with blaming(source_of(model)):
                raise NoSolutionError(
                    f"{motion.notes[-1][0].lower()}{motion.notes[-1][1:]} Change the law, or the range."
                )
    assert isinstance(table, TimedMotion)
    return table, span


def _time_span(model: Model, duration: float | None) -> TimeSpan:
    """From 0, or from where the tables begin. By default it lasts until the laws end."""
    tables = [law.times for _, law in loading_of(model).actuators if isinstance(law, Spline)]
    first = max((times[0] for times in tables), default=0.0)
    if duration is None:
        with blaming(source_of(model)):
            if not _joins(model).size:
                raise InputError("its laws are expressions, which have no end. Say how long they run, with --time.")
        return TimeSpan(model, first, min((times[-1] for times in tables), default=_joins(model).max()))
    if not 0 < duration < np.inf:
        raise InputError(f"the time is {duration:g} s. Give one over 0.")
    return TimeSpan(model, first, first + duration)


def _joins(model: Model) -> Array:
    laws = (law for _, law in loading_of(model).actuators if law)
    return np.array([join for law in laws for join in law.joins(dimensions_of(model).parameters)], float)
