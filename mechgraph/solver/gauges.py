"""Any quantity of a mechanism, as a function of its coordinates."""

from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.model.topology import Input, Quantity
from mechgraph.numerics.series import Series
from mechgraph.solver.expansion import coordinate_series
from mechgraph.solver.system import System, locate
from mechgraph.structure.plan import Plan
from mechgraph.wording import figure


class Gauge(NamedTuple):
    """Its values are in the solver's units: radians, or sizes."""

    plan: Plan
    system: System
    quantity: Quantity

    @classmethod
    def of_input(cls, plan: Plan, system: System, drive: int) -> "Gauge":
        return cls(plan, system, Quantity(plan.inputs[drive].name, plan.inputs[drive]))

    @property
    def unit(self) -> Number:
        """One of the solver's units, in the model's."""
        return 1.0 if self.quantity.is_angle else self.system.size

    @property
    def row(self) -> Annotated[Array, "coordinates"] | None:
        """Its weights on the coordinates, if it is linear in them."""
        return None if self.quantity.variable is None else row_of(self.plan, self.quantity.variable)

    def at(self, q: Array) -> Array:
        if (row := self.row) is not None:
            return row @ q
        located = locate(self.plan, self.system, q)
        return self.quantity.of_points(lambda point: tuple(located[point])) / self.unit + 0 * q[0]

    def series(self, terms: Annotated[Array, "terms coordinates poses"], is_smoothed: bool = False) -> Array:
        """Its Taylor terms. A distance that `is_smoothed` gives those of its square, which turns back where it does."""
        if (row := self.row) is not None:
            return row @ terms
        paths = coordinate_series(self.plan, self.system, terms)

        def place(point: str) -> list[Series]:
            return [Series(axis / self.unit) for axis in paths[point]]

        is_squared = is_smoothed and self.quantity.origin is not None and not self.quantity.axes
        return namespace(terms).stack((self.quantity.squared if is_squared else self.quantity.of_points)(place).terms)

    def say(self, value: float) -> str:
        return figure(value * self.unit, self.quantity.is_angle)


def row_of(plan: Plan, variable: Input) -> Annotated[Array, "coordinates"]:
    weights = plan.layout.input_row(variable)
    return np.array([weights.get(k, 0.0) for k in range(plan.width)])
