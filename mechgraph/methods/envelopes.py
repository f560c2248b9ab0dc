"""How well a design's line envelops its curve between the positions, and whether the line's sliders collide."""

from dataclasses import replace

import numpy as np

from mechgraph.arithmetic import Array, as_complex
from mechgraph.numerics.tolerances import TINY
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.curves import Graph
from mechgraph.synthesis.review import link_lengths

_SAMPLES = 801


class Envelope:
    """The curve from the least of `x` to the greatest. `inputs` are the crank's angles at `x`."""

    def __init__(self, graph: Graph, x: Array, inputs: Array, size: float) -> None:
        grid = np.linspace(x.min(), x.max(), _SAMPLES)
        self.curve, order = grid + 1j * graph(grid), np.argsort(inputs)
        self._timing = (inputs - inputs[0])[order], x[order]
        self._size = size

    def inspect(self, design: Design) -> Design:
        design = replace(design, _bulk=link_lengths(design.model, {*"EF"})[1] / self._size)
        motion, reasons = design.poses if design.motion is None else design.motion, dict(design.reasons)
        assert motion is not None and design.poses is not None
        if np.ptp(np.sign(np.append(motion.travels["block"], design.poses.travels["block"]))):
            reasons["crossing"] = "The slider at P runs through the one at E, between the first position and the last."
        if design.motion is None or len(design.poses) == 1:
            return replace(design, reasons=reasons)
        start, end = (as_complex(motion.points[point]) for point in "EF")
        due = np.interp(motion.inputs - design.poses.inputs[0], *self._timing)
        return replace(design, reasons=reasons, deviation=np.c_[due, self._gaps(start, end, due)])

    def _gaps(self, start: Array, end: Array, due: Array) -> Array:
        """From each line to the curve's parallel tangent: the one nearest to where it is due, or the most nearly so."""
        heights = ((self.curve - start[:, None]) * np.exp(-1j * np.angle(end - start))[:, None]).imag
        slopes, bends = np.gradient(heights, axis=1, edge_order=2), np.diff(heights, 2)
        bends = np.pad(bends, ((0, 0), (1, 1)), mode="edge")
        is_level = abs(slopes) <= abs(bends)
        nearest = np.where(is_level, abs(self.curve.real - due[:, None]), np.inf).argmin(axis=1)
        at = np.arange(len(due)), np.where(is_level.any(axis=1), nearest, abs(slopes).argmin(axis=1))
        return -(heights[at] - is_level[at] * slopes[at] ** 2 / (2 * bends[at] + TINY))
