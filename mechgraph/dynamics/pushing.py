"""The force that a machine can bring to bear at a point, given the greatest effort of each input."""

from typing import Annotated, Any

import numpy as np

from mechgraph.analysis.motion import Motion, opened
from mechgraph.arithmetic import Array, namespace
from mechgraph.compiled.kernels import is_traced
from mechgraph.dynamics.balance import Balance
from mechgraph.dynamics.either import AnyActions
from mechgraph.dynamics.friction import Friction, Response, solve_friction
from mechgraph.errors import InputError, blaming, listed
from mechgraph.model.loading import holder
from mechgraph.model.model import loading_of, source_of, topology_of
from mechgraph.numerics.linear import apply, largest
from mechgraph.numerics.tolerances import ROUNDING
from mechgraph.numerics.triples import triple


def available_force(motion: Motion, point: str, direction: Any) -> Annotated[Array, "n inputs"]:
    """(n, inputs): in newtons, the force with which a point can push when each input reaches its `max_effort`.

    The machine has the least of a row. `direction` is an angle in radians, or in space a vector; or one for each
    pose. Gravity, loads and springs count, and so does friction, as the point advances slowly. An input that the force
    does not load gives `inf`. One that cannot hold the machine even without the force gives a negative number.
    """
    plan, model = opened(motion)[0], motion.model
    topology, loading = topology_of(model), loading_of(model)
    with blaming(source_of(model)), np.errstate(all="ignore"):
        if not plan.needs[point := topology.point_named(point)]:
            raise InputError(f"{point} is fixed, so no input pushes it. Name a point that moves.")
        if not plan.inputs or plan.inputs != topology.inputs:
            raise InputError("the force available is that of the model's own inputs. Give poses of those.")
        if missing := [name for name, actuator in zip(model.inputs, loading.actuators) if not actuator.limits]:
            raise InputError(f"[[inputs]]: no greatest effort is given for {listed(missing)}. Add max_effort.")
        if topology.is_spatial:
            if np.shape(direction) not in ((3,), (len(motion), 3)) or not (
                is_traced(direction) or np.any(direction, axis=-1).all()
            ):
                raise InputError("in space the direction is a vector, or one for each pose. Give it as (x, y, z).")
        elif np.shape(direction) not in ((), (len(motion),)):
            raise InputError("the direction is an angle, or one for each pose. Give it in radians.")
        balance = Balance(motion)
        xp = namespace(balance.work, direction) if is_traced(direction) else balance.xp
        pushing = balance.at_rest()
        way = (
            triple(xp.asarray(direction, float)).unit
            if topology.is_spatial
            else xp.exp(1j * xp.asarray(direction, float))
        )
        pushing.applied[holder(topology, point, []), point] -= way

        own, pushed = (_efforts(balance, actions) for actions in (balance.actions, pushing))
        per_newton = pushed - own
        ends = [[end.evaluate(balance.dimensions.parameters) for end in own.limits or ()] for own in loading.actuators]
        backward, forward = xp.array(ends).T[..., None]
        limits = xp.where(per_newton > 0, forward, -backward)
        is_loaded = abs(per_newton) > ROUNDING * (abs(own) + largest(per_newton) + 1.0)
        if loading.has_friction:
            found = _against_friction(balance, pushing, limits, per_newton * is_loaded)
        else:
            found = (limits - own) / xp.where(is_loaded, per_newton, 1.0)
        is_overcome = (own > forward) | (own < -backward)
        found = xp.where(is_loaded, found, xp.where(is_overcome, -np.inf, np.inf))
        found = xp.where(is_overcome, -abs(found), found)
        return xp.where(balance.is_regular & motion.ok, found, 0.0).T


def _efforts(balance: Balance, actions: AnyActions) -> Annotated[Array, "inputs poses"]:
    efforts = balance.reactions(balance.multipliers(actions), actions=actions).efforts
    return namespace(*efforts).stack(efforts)


def _against_friction(balance: Balance, pushing: AnyActions, limits: Array, per_newton: Array) -> Array:
    """With one effort at its limit, the force is linear in the friction. That leaves equations of the usual form."""
    friction, xp = Friction(balance), namespace(per_newton)
    own, influence = friction.response(balance.actions), friction.influence
    unit = Response(*(pushed - before for pushed, before in zip(friction.response(pushing), own)))
    senses, rows = friction.senses(per_newton), []
    for k, limit in enumerate(limits):
        rate = xp.where(per_newton[k] == 0, 1.0, per_newton[k])
        force, change = (limit - own.efforts[k]) / rate, -influence.efforts[k] / rate
        loads, slopes = own.loads + unit.loads * force, influence.loads + unit.loads[:, None] * change
        forces, jams = solve_friction(friction.coefficients, loads, slopes, senses)
        rows.append(xp.where(jams, 0.0, force + apply(change[None], forces)[0]))
    return xp.stack(rows)
