"""A user's curve y = f(x): its values, its derivatives, and the motion of its tangent."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any

import jax
import numpy as np
from numpy.polynomial import Chebyshev

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, NoSolutionError
from mechgraph.model.tables import read_number
from mechgraph.numerics.derivatives import taylor
from mechgraph.numerics.series import compose, factorials, jet, rotor, times
from mechgraph.numerics.tolerances import NO_SIZE, ROUNDING


class Graph:
    """From an expression in x, or a Python function."""

    def __init__(self, curve: str | Callable[[Any], Any], where: str = "curve") -> None:
        self._where, self.notes = where, list[str]()
        if callable(curve):
            self._function = curve
            return
        if not isinstance(curve, str):
            raise InputError(f'{where}: {curve!r} is no curve. Give an expression in x, such as "x**2".')
        expression = read_number(re.sub(r"^\s*y\s*=", "", curve), where, ["x"])
        self._function = lambda x: expression.evaluate({"x": x}) + 0.0 * x
        if re.search(r"\b(sin|cos|tan)\s*\((?!\s*degrees)", curve):
            self.notes.append("The curve's sin, cos and tan take degrees. Write sin(degrees(x)) for an x in radians.")

    def __call__(self, x: Array) -> Array:
        values = np.reshape(self._values(np.ravel(x)), np.shape(x))
        if not np.isfinite(values).all():
            raise self._undefined(np.ravel(x)[~np.isfinite(values).ravel()][0], "value")
        return values

    def derivatives(self, x: Array, count: int) -> Annotated[Array, "places count"]:
        """(places, count): f, f′ and so on. A function that JAX cannot trace is interpolated instead."""
        try:
            with jax.enable_x64(True):
                terms = jax.jit(jax.vmap(lambda x: taylor(lambda step: self._function(x + step), count)))(x)
            found = np.asarray(terms) * factorials(count)
        except jax.errors.JAXTypeError:
            found = np.array([self._interpolated(place, np.ptp(x) or abs(place) or 1.0, count) for place in x])
            self.notes.append("The curve's derivatives are interpolated. Write it with jax.numpy for exact ones.")
        if not (finite := np.isfinite(found).all(axis=1)).all():
            raise self._undefined(x[~finite][0], "value or derivative")
        return found

    def _values(self, places: Array) -> Array:
        def value(x: float) -> float:
            try:
                y = complex(self._function(np.float64(x)))
            except (ArithmeticError, ValueError):
                return np.nan
            return np.nan if y.imag else y.real

        with np.errstate(all="ignore"), jax.enable_x64(True):
            return np.array([value(x) for x in places])

    def _interpolated(self, x: float, reach: float, count: int) -> Array:
        """Over the widest interval on which a Chebyshev series converges, since rounding grows as it narrows."""
        for half in reach * 0.5 ** np.arange(20):
            series = Chebyshev.interpolate(self._values, 20, domain=[x - half, x + half])
            if np.abs(series.coef[-3:]).max() <= NO_SIZE * np.abs(series.coef).max():
                return np.array([series.deriv(n)(x) for n in range(count)])
        return np.full(count, np.nan)

    def _undefined(self, x: float, what: str) -> InputError:
        return InputError(f"{self._where}: the curve has no finite {what} at x = {x:g}. Keep to where it is smooth.")


@lru_cache(maxsize=256)
def derivatives_at(curve: str, x: float, count: int, where: str) -> Array:
    """Kept, since each design of a task reads the task again."""
    return Graph(curve, where).derivatives(np.array([x]), count)[0]


@np.errstate(all="ignore")
def tangent_motion(x: float, derivatives: Array, rates: Array, count: int) -> tuple[Array, Array]:
    """The jets of θ and r for the tangent x·cos θ + y·sin θ = r, as its upward normal turns at these rates."""
    height = jet(derivatives, count + 1)
    slope = height[1:] * np.arange(1, count + 1)
    angle = jet([np.arctan2(1.0, -slope[0]), *rates], count)
    normal, contact = rotor(angle), jet([x], count)
    if count > 2 and abs(slope[1]) < ROUNDING * abs(height[1:]).max():
        raise NoSolutionError(f"the curve has an inflection at x = {x:g}, so its tangent cannot turn on. Move that x.")
    for _ in range(count - 2):  # each pass gains a term, and r is stationary in x, so the last is not needed
        contact = contact - (times(compose(slope, contact), normal.imag) + normal.real) / (slope[1] * normal.imag[0])
    offset = times(contact, normal.real) + times(compose(height, contact), normal.imag)
    if not np.isfinite([normal, offset]).all():
        raise InputError(f"the tangent at x = {x:g} moves too fast to be worked out. Give a smaller x or lower rates.")
    return angle, offset
