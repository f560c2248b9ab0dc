"""Reading a `[[curves]]` table, and checking that it makes a smooth and simple curve."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, Array, Number, cross, namespace
from mechgraph.limits import MOST_CURVE_POINTS, at_most
from mechgraph.model.curves.pieces import Run, seams, spline_through, spline_weights, table_of
from mechgraph.model.curves.shapes import Formula, Pieces, Shape, sampled, span_of
from mechgraph.model.expression import Expression, half_of_last_digit
from mechgraph.model.tables import Table, fail, read_number, read_pair
from mechgraph.numerics.tolerances import DISTINCT, NEGLIGIBLE, ROUNDING

_FEWEST_POINTS = 4
_MOST_ROUNDING = 1e-3
_WIDEST_SEAM = 5e-3
"""These two are shares of the curve's size."""
_SHARPEST_SEAM = 3 * DEGREE
_SAMPLES = 1500
_CROSSING_SAMPLES = 500
_HUGE = 1e100  # the cube of a size, which a curvature holds, is still a number


class Outline(NamedTuple):
    """A curve as it was given. Its numbers follow from the model's parameters."""

    shape: Shape
    ends: tuple[Expression, ...] = ()
    """Of t, for a formula."""
    runs: tuple[Run, ...] = ()
    rounding: float = 0.0
    """How far its points may be off, for the digits that they have."""

    def numbers(self, parameters: Mapping[str, Number]) -> Array:
        if isinstance(self.shape, Pieces):
            return table_of(self.runs, parameters, self.shape.rows, self.shape.is_closed)
        first, last = (end.evaluate(parameters) for end in self.ends)
        values = [first, (last - first) / span_of(self.shape), *map(parameters.get, self.shape.parameter_names)]
        return namespace(*values).asarray(values, float)


@np.errstate(all="ignore")
def read_outline(row: Table, parameters: Mapping[str, Number]) -> Outline:
    key = row.one_of("x", "points", "pieces")
    if key != "x" and (spare := {"y", "t"}.intersection(row.entries)):
        row.fail(f"'{min(spare)}' belongs with 'x'. Remove it.")
    outline = _formula(row, parameters) if key == "x" else _pieces(row, key, parameters)
    _check(row, outline.shape, outline.numbers(parameters))
    return outline


def _formula(row: Table, parameters: Mapping[str, Number]) -> Outline:
    x, y = (read_number(row[key], row.at(key), {*row.parameters, "t"}) for key in "xy")
    if "t" in row.parameters:
        row.fail("'t' is both a parameter and the curve's own. Rename the parameter.")
    for expression in (x, y):
        if expression.corner:
            fail(expression.where, f"{expression.corner} gives the curve a corner. Use smooth functions of t.")
    outline = Outline(Formula(x, y, False), row.two_numbers("t", "[0, 360]"))
    (places,) = sampled(outline.shape, np.linspace(0, span_of(outline.shape), 50), outline.numbers(parameters))
    return outline._replace(shape=Formula(x, y, bool(abs(places[-1] - places[0]) < NEGLIGIBLE * _size(places))))


def _pieces(row: Table, key: str, parameters: Mapping[str, Number]) -> Outline:
    given = [{"points": row["points"]}] if key == "points" else row["pieces"]
    if not isinstance(given, list) or not given:
        row.fail("'pieces' is a list. Write each as { line = [A, B] }, { arc = [A, B, C] } or { points = […] }.")
    tables = [Table(piece, f"{row.where}, piece {k}", ("line", "arc", "points")) for k, piece in enumerate(given, 1)]
    runs = [_run(table, row, len(tables) > 1) for table in tables]
    at_most(sum(len(run.points) for run in runs), MOST_CURVE_POINTS, f"points in {row.where}", "Thin them out.")
    places = [np.array([x.evaluate(parameters) + 1j * y.evaluate(parameters) for x, y in run.points]) for run in runs]
    if not (np.isfinite(np.concatenate(places)).all() and 1 / _HUGE < (size := _size(np.concatenate(places))) < _HUGE):
        row.fail("its points are not finite, or are all in one place. Correct them.")
    digits = [
        half_of_last_digit(v.tree) for run in runs for point in run.points for v in point if isinstance(v.tree, float)
    ]
    rounding = min(min(digits, default=0.0) % 0.5, _MOST_ROUNDING * size)  # whole numbers are taken as exact

    gap, steps = abs(places[-1][-1] - places[0][0]), abs(np.diff(places[0]))
    is_closed = bool(gap <= max(3 * rounding, NEGLIGIBLE * size) or (len(runs) > 1 and gap < _WIDEST_SEAM * size))
    if len(runs) == 1 and runs[0].kind == "points":
        if not is_closed and len(steps) >= 5 and gap < 1.5 * max(steps[0], steps[-1]):  # the last step is left out
            is_closed, places[0] = True, np.append(places[0], places[0][0])
            runs[0] = runs[0]._replace(points=[*runs[0].points, runs[0].points[0]])
        elif is_closed:
            places[0][-1] = places[0][0]
    for k, run in enumerate(runs):
        if run.kind == "points":
            runs[k] = _fitted(
                tables[k] if key == "pieces" else row, run, places[k], rounding, is_closed and len(runs) == 1
            )

    chains = [run.chain(parameters) for run in runs]
    for table, chain in zip(tables, chains):
        if not 0 < chain.lengths.sum() < 1e6 * size:
            table.fail("its points coincide, or those of an arc lie in line. Move them.")
    for before, after in seams(len(runs), is_closed):
        here = chains[after].end(False, 0)
        if (gap := abs(chains[before].end(True, 0) - here)) > _WIDEST_SEAM * size:
            tables[after].fail(f"it starts {gap:.3g} from where the piece before it ends. Make them meet.")
        if (corner := abs(np.angle(chains[after].end(False, 1) / chains[before].end(True, 1)))) > _SHARPEST_SEAM:
            row.fail(f"it has a corner of {corner / DEGREE:.3g}° at {_place(here)}. Round that off with an arc.")
    count = sum(len(chain.lengths) for chain in chains) + 2 * (not is_closed)
    count = max(count, sum(len(run.points) + 1 for run in runs))  # so that the size does not depend on the smoothing
    shape = Pieces(max(16, 1 << (count - 1).bit_length()), any(run.kind == "arc" for run in runs), is_closed)
    return Outline(shape, runs=tuple(runs), rounding=rounding)


def _run(table: Table, row: Table, is_one_of_several: bool) -> Run:
    kind = table.one_of("line", "arc", "points")
    where, points, count = table.where if is_one_of_several else row.where, table[kind], {"line": 2, "arc": 3}.get(kind)
    if not isinstance(points, list) or len(points) != (count or len(points)):
        fail(where, f"'{kind}' is a list of {count or 'some'} points. Write each as [x, y].")
    at_most(len(points), MOST_CURVE_POINTS, f"points in {row.where}", "Thin them out.")
    if len(points) < (count or _FEWEST_POINTS):
        fail(where, f"it has too few points: {len(points)}, and a curve needs {_FEWEST_POINTS}. Add more.")
    pairs = (read_pair(point, where, "[x, y]") for point in points)
    return Run(kind, [(read_number(x, where, row.parameters), read_number(y, where, row.parameters)) for x, y in pairs])


def _fitted(table: Table, run: Run, places: Array, rounding: float, is_closed: bool) -> Run:
    is_new = np.append(True, abs(np.diff(places)) > NEGLIGIBLE * _size(places))
    if is_new.sum() - is_closed < _FEWEST_POINTS:
        table.fail(f"it has too few points that differ, and a curve needs {_FEWEST_POINTS}. Add more.")
    if any(value.names for point in run.points for value in point):
        return run._replace(weights=spline_weights(len(places), is_closed))
    return run._replace(fixed=spline_through(places[is_new], rounding, is_closed))


def _check(row: Table, shape: Shape, numbers: Array) -> None:
    u = np.linspace(0, span_of(shape) * (1 - ROUNDING), _SAMPLES)
    places, rates = sampled(shape, u, numbers, 2)
    if not (is_finite := np.isfinite(places + rates)).all():
        row.fail(f"it has no finite place or slope {is_finite.argmin() / _SAMPLES:.0%} of the way along. Correct it.")
    rates = np.append(rates, rates[0] if shape.is_closed else rates[-1])
    turns = abs(np.angle(rates[1:] / rates[:-1]))
    is_sharp = ~(turns < math.pi / 2) | (abs(rates[:-1]) < DISTINCT * abs(rates).max())
    is_sharp[-1] |= turns[-1] > DISTINCT
    if is_sharp.any():
        row.fail(
            f"it has a cusp or a corner at {_place(places[is_sharp.argmax()])}, with no one direction. Round it off."
        )

    corners = places[np.linspace(0, _SAMPLES - 1, _CROSSING_SAMPLES).astype(int)]
    sides = cross(np.diff(corners)[:, None], corners - corners[:-1, None])
    straddles = (sides[:, :-1] * sides[:, 1:] <= 0) & (abs(np.diff(sides)) > NEGLIGIBLE**1.5 * _size(places) ** 2)
    crosses = np.triu(straddles & straddles.T, 2)
    crosses[0, -1] &= not shape.is_closed
    if crosses.any():
        row.fail(f"it crosses itself near {_place(corners[crosses.any(axis=1).argmax()])}. Put its points in order.")


def _size(places: Array) -> float:
    return float(max(np.ptp(places.real), np.ptp(places.imag)))


def _place(z: complex) -> str:
    return "({:.4g}, {:.4g})".format(*(np.round([z.real, z.imag], 9) + 0.0))
