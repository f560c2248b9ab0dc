"""What a fit should come near: some quantities, at a number of samples that may each have a given input."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from mechgraph.arithmetic import TURN, Array, as_pairs
from mechgraph.errors import InputError
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.synthesis.reading import places_of, real_number, real_numbers

MOST_SAMPLES = 100_000
_DWELL_SAMPLES = 15


@dataclass(frozen=True, eq=False, repr=False)
class Goal:
    """Make one with `path`, `motion`, `function` or `dwell`. Angles are in radians.

    `inputs` are counted from a start that the fit chooses, and outputs from a zero that it chooses. With `absolute`,
    inputs are counted from the model's own start, and outputs are the model's own.
    """

    _points: Any
    """(samples,), complex: where P should be. In space, (samples, 3). None if the goal is about an output alone."""
    _output: str | None
    """The link or joint. None stands for P's own link, or for the model's likely output."""
    _outputs: Any
    _inputs: Annotated[Array, "samples"]
    """(samples,): NaN where the fit chooses the input."""
    _absolute: bool = False

    @classmethod
    def path(cls, points: Any, inputs: Any = None, *, absolute: bool = False) -> "Goal":
        """The point P passes these points, each (x, y) or (x, y, z), in order.

        Without `inputs`, the fit chooses the timing.
        """
        places = _enough(places_of(points, "points"))
        if not abs(places - places[0]).max():
            raise InputError("all the points are the same, so they make no path. Give others.")
        timing = np.full(len(places), np.nan) if inputs is None else _timing(inputs, len(places))
        return cls(places, None, None, timing, absolute and inputs is not None)

    @classmethod
    def motion(cls, points: Any, angles: Any, inputs: Any = None, *, absolute: bool = False) -> "Goal":
        """The same, with P's link at these angles. A miss of one radian counts as one of the path's size."""
        path = cls.path(points, inputs, absolute=absolute)
        if path._points.ndim > 1:
            raise InputError("in space a link has no one angle to follow. Fit its path, with a loss on its rotation.")
        return replace(path, _outputs=real_numbers(angles, "angles", len(path)))

    @classmethod
    def function(cls, inputs: Any, outputs: Any, output: str | None = None, *, absolute: bool = False) -> "Goal":
        """A link's angle or a joint's travel follows the input."""
        outputs = _enough(real_numbers(outputs, "outputs"))
        if not np.ptp(outputs):
            raise InputError("the output does not move. For a dwell, give the stroke that follows it, with Goal.dwell.")
        return cls(None, output, outputs, _timing(inputs, len(outputs)), absolute)

    @classmethod
    def dwell(cls, span: float, stroke: float, output: str | None = None) -> "Goal":
        """The output rests while the input turns through `span`. Later in the turn it has moved by `stroke`."""
        span, stroke = real_number(span, "span"), real_number(stroke, "stroke")
        if not 0 < span < TURN or not stroke:
            raise InputError("a dwell lasts for part of one turn, and a stroke follows it. Give both.")
        inputs = np.append(np.linspace(0, span, _DWELL_SAMPLES), np.nan)
        return cls(None, output, np.append(np.zeros(_DWELL_SAMPLES), stroke), inputs)

    def __len__(self) -> int:
        return len(self._inputs)

    def __repr__(self) -> str:
        return f"<Goal: {len(self)} samples>"

    @cached_property
    def _size(self) -> float:
        """The greatest extent, near enough, and whichever way the goal is turned."""
        values = self._outputs if self._points is None else self._points
        return float(distances(values - values[distances(values - values.mean(axis=0)).argmax()]).max())

    @cached_property
    def _coordinates(self) -> Annotated[Array, "samples axes"]:
        return self._points if self._points.ndim > 1 else as_pairs(self._points)

    @cached_property
    def _steps(self) -> Array:
        """The distance to each point from the one before, and to the first from the last."""
        return distances(self._points - np.roll(self._points, 1, axis=0))

    @property
    def _is_dwell(self) -> bool:
        return self._points is None and bool(np.isnan(self._inputs[-1]))

    @cached_property
    def _is_closed(self) -> bool:
        """Whether the step from the last point to the first is like the others."""
        if self._points is None or len(self) < 6:
            return False
        return bool(self._steps[0] <= 1.5 * self._steps[1:].max())

    @cached_property
    def _shares(self) -> Array:
        """How far along the goal each sample lies, from 0 to 1."""
        steps = np.ones(len(self) - 1) if self._points is None else self._steps[1:]
        return np.append(0.0, np.cumsum(steps)) / steps.sum()

    def _thinned(self, count: int, is_even: bool) -> Array:
        """The numbers of at most `count` samples, spread evenly or else by distance, number and turning alike."""
        if len(self) <= count:
            return np.arange(len(self))
        if is_even:
            return np.linspace(0, len(self) - 1, count + self._is_closed).round().astype(int)[:count]
        marks = self._shares + np.linspace(0, 0.3, len(self))
        if self._points is not None and self._points.ndim == 1:
            lag = max(len(self) // (4 * count), 1)  # so that noise does not count as turning
            chords = self._points[lag:] - self._points[:-lag]
            bends = np.pad(abs(np.angle(chords[lag:] * chords[:-lag].conj())), lag)
            marks = marks + 0.5 * np.cumsum(bends) / (bends.sum() + NEGLIGIBLE)
        return np.unique(np.searchsorted(marks, np.linspace(marks[0], marks[-1], count)).clip(0, len(self) - 1))


def distances(offsets: Array) -> Array:
    """Of complex numbers, or of rows of three coordinates."""
    return np.linalg.norm(offsets, axis=1) if offsets.ndim > 1 else abs(offsets)


def _enough(values: Array) -> Array:
    if not 2 <= len(values) <= MOST_SAMPLES:
        raise InputError(f"the goal has {len(values):,} samples. Give from 2 to {MOST_SAMPLES:,}.")
    return values


def _timing(inputs: Any, count: int) -> Array:
    if not np.ptp(inputs := real_numbers(inputs, "inputs", count)):
        raise InputError("all the inputs are the same, so nothing moves. Give others.")
    return inputs
