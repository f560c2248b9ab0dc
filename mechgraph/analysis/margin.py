"""A smooth measure of how well a design assembles, to lead an optimiser back from one that does not."""

from collections.abc import Mapping
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import state_of
from mechgraph.analysis.parameters import resized
from mechgraph.analysis.ranges import input_ranges
from mechgraph.analysis.solving import reach
from mechgraph.arithmetic import Array, Number
from mechgraph.compiled.kernels import is_traced, padded, padded_size
from mechgraph.model.model import Model
from mechgraph.solver.margins import margins
from mechgraph.solver.stops import SLACK, stops_near
from mechgraph.solver.system import input_units


def margin(model: Model, inputs: Any, parameters: Mapping[str, Number] | None = None) -> Annotated[Array, "n"]:
    """(n,): from 0 to 1 where the input can be driven from its start to that very value, and otherwise below 0.

    For a dyad it is sin² of the transmission angle, which goes on smoothly where the links cannot reach. For a larger
    group that cannot close, it is the least gap. Where the values make no real part, it is by how much they fail, and
    past a stop it is by how much that is passed, in radians or as a share of the mechanism's size.
    """
    motion, mechanism = reach(model, inputs, parameters), mechanism_of(model)
    sized, plan, count = resized(mechanism, state_of(motion).parameters), mechanism.plan, len(motion)
    targets = motion.inputs.reshape(count, -1).T / input_units(plan, sized.system)[:, None]
    xp, arrays = jnp if is_traced(inputs, parameters) else np, (targets, state_of(motion).q, motion.ok)
    if xp is np:
        arrays = jax.tree.map(lambda array: padded(array, padded_size(count)).astype(array.dtype), arrays)
    found = margins(plan, sized.system, sized.anchor[:2], xp.nan_to_num(arrays[0]), *arrays[1:])[:count]
    if plan.stops:
        low, high = input_ranges(plan, sized.system)
        past = xp.minimum(targets - low[:, None], high[:, None] - targets).min(axis=0)
        past = xp.minimum(past, stops_near(plan, sized.system, sized.anchor.q).clearance(state_of(motion).q))
        found = xp.where(past < -SLACK, xp.minimum(found, past), found)
    return xp.where(sized.dimensions.valid, found, -1.0 - sized.dimensions.shortfall / mechanism.system.size)
