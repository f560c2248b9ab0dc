"""The angular velocities of links along a motion, as series."""

from typing import Annotated, Any

from mechgraph.arithmetic import Array
from mechgraph.numerics.series import Series
from mechgraph.numerics.triples import ZERO, Triple
from mechgraph.solver.expansion import placed_series
from mechgraph.solver.space.system import Placed
from mechgraph.solver.system import System
from mechgraph.structure.plan import SpatialPlan


def spin_series(
    plan: SpatialPlan, system: System, series: Annotated[Array, "terms coordinates poses"]
) -> dict[str, Triple]:
    """For each link, with a `Series` for each component. Its last term is not known.

    With the columns c of its rotation, ω = ½·Σ c × ċ. A rod has no spin, so with its span d, ω = d × ḋ / d².
    """
    layout, links = plan.layout, plan.layout.topology.link_names
    rods = {rod.link for rod in layout.space.rods}

    def vectors(placed: Placed) -> list[Any]:
        own = ([placed.span(link)] if link in rods else placed.rotation(link) for link in links)
        return [part for some in own for vector in some for part in vector]

    rows, spins = map(Series, placed_series(plan, system, series, vectors).swapaxes(0, 1)), {}
    for link in links:
        columns = [Triple(next(rows), next(rows), next(rows)) for _ in range(1 if link in rods else 3)]
        total = sum((column.cross(Triple(*(part.rate for part in column))) for column in columns), ZERO)
        spins[link] = total.scaled(1 / columns[0].dot(columns[0]).terms[0] if link in rods else 0.5)
    return spins
