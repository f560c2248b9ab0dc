"""The actions and the reactions of a mechanism, whether it is planar or spatial."""

from collections.abc import Iterable
from functools import partial
from typing import Any, TypeAlias

import jax

from mechgraph.arithmetic import Array, Number
from mechgraph.dynamics.actions import Actions, terms_at
from mechgraph.dynamics.reactions import Reactions
from mechgraph.dynamics.spatial_actions import SpatialActions
from mechgraph.dynamics.spatial_reactions import SpatialReactions
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.model import Model
from mechgraph.model.units import metres_in
from mechgraph.solver.system import System
from mechgraph.structure.plan import Plan, SpatialPlan

AnyActions: TypeAlias = Actions | SpatialActions
AnyReactions: TypeAlias = Reactions | SpatialReactions


def actions_at(model: Model, plan: Plan, dimensions: Dimensions, system: System, q: Array, *rates: Array) -> AnyActions:
    """At rest, or else with the coordinates' velocities and accelerations."""
    if isinstance(plan, SpatialPlan):
        return SpatialActions(model, plan, dimensions, system, q, *rates)
    terms = partial(terms_at, plan, system, metres_in(model.units))
    if not rates:
        still = jax.tree.map(lambda value: 0 * value, at := terms(q))
        return Actions(model, plan, dimensions.parameters, at, still, still)

    def with_rates(q: Array, rate: Array) -> Any:
        return jax.jvp(terms, (q,), (rate,))

    (at, first), (_, second) = jax.jvp(with_rates, (q, rates[0]), rates)
    return Actions(model, plan, dimensions.parameters, at, first, second)


def reactions_to(
    actions: AnyActions,
    dimensions: Dimensions,
    size: Number,
    slope: Number,
    multipliers: Array,
    loading: Number = 1.0,
    separations: Iterable[Number] | None = None,
) -> AnyReactions:
    if isinstance(actions, SpatialActions):
        return SpatialReactions(actions, dimensions, multipliers, loading)
    return Reactions(actions, dimensions, size, slope, multipliers, loading, separations)
