"""From the names that a user gives to the solver's numbers."""

from collections.abc import Sequence

from mechgraph.errors import blaming
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.model.topology import Quantity
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan


def quantities(model: Model, names: str | Sequence[str]) -> list[Quantity]:
    """A point's name stands for its x and its y."""
    names = [names] if isinstance(names, str) else names
    return [quantity for name in names for quantity in topology_of(model).quantities(name)]


def drive_number(model: Model, plan: Plan, name: str | None) -> int:
    """The input that moves while the others are held: the first, unless another is named."""
    with blaming(source_of(model)):
        return plan.layout.topology.input_number(name)


def named_gauge(model: Model, plan: Plan, system: System, name: str) -> Gauge:
    with blaming(source_of(model)):
        return Gauge(plan, system, topology_of(model).quantity(name))
