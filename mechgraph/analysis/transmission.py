"""How motion and force pass from the input to an output."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from mechgraph.analysis.coefficients import arc_series
from mechgraph.analysis.motion import Motion, opened
from mechgraph.analysis.names import drive_number, named_gauge
from mechgraph.arithmetic import Array, angle, namespace, root, square
from mechgraph.compiled.kernels import is_traced
from mechgraph.numerics.linear import pseudo_inverse
from mechgraph.numerics.series import derivative
from mechgraph.numerics.tolerances import LEAST_DAMPING, NEGLIGIBLE, ROUNDING, TINY
from mechgraph.solver.gauges import Gauge
from mechgraph.solver.jacobians import bordered
from mechgraph.solver.space.transmission import transmission_sines
from mechgraph.solver.system import System
from mechgraph.structure.layout import Part
from mechgraph.structure.plan import Group, Plan, SpatialPlan


def velocity_ratio(motion: Motion, output: str, *, drive: str | None = None) -> Annotated[Array, "n"]:
    """(n,): the output's speed over the input's, with its sign. It is 0 at a limit, and `inf` at a dead centre."""
    return _quotient(*_speeds(motion, output, drive))


def mechanical_advantage(motion: Motion, output: str, *, drive: str | None = None) -> Annotated[Array, "n"]:
    """(n,): the torque or force at the output over that at the input, without friction. It is `inf` at a limit."""
    return _quotient(*reversed(_speeds(motion, output, drive)))


def _speeds(motion: Motion, output: str, drive: str | None) -> tuple[Array, Array]:
    """Of the output and of the input. Where both stop, their first derivatives that do not."""
    plan, state = opened(motion)
    series = arc_series(motion, 1 if is_traced(state) else 3, drive)
    xp, number = namespace(series), drive_number(motion.model, plan, drive or motion.drive)
    gauges = named_gauge(motion.model, plan, state.system, output), Gauge.of_input(plan, state.system, number)
    speeds = xp.stack([derivative(gauge.series(series)) for gauge in gauges])
    lowest = (abs(speeds).sum(axis=0) > NEGLIGIBLE).argmax(axis=0), np.arange(len(motion))
    first, second = (
        xp.where(abs(speed[lowest]) > ROUNDING, speed[lowest], 0.0) * gauge.unit for speed, gauge in zip(speeds, gauges)
    )
    return first, second


def _quotient(top: Array, bottom: Array) -> Array:
    xp = namespace(top, bottom)
    return xp.where(bottom == 0, np.inf, top / xp.where(bottom == 0, 1.0, bottom))


def transmission_angles(motion: Motion) -> dict[str, Array]:
    """(n,) for each link or joint that a loop drives: π/2 where the force acts along its motion, and 0 at a jam.

    For a dyad this is the acute angle between its two links, or between its rod and the normal to its guide. In
    general, load the link alone, and take the angle between the force at its moving pin and the line to its pivot.
    In space, where a rod drives a link, it is a right angle less the angle between the rod and the path of its ball.
    """
    plan, (system, q, *_) = opened(motion)
    return angles_of_transmission(plan, system, q)


def angles_of_transmission(plan: Plan, system: System, q: Array) -> dict[str, Array]:
    jacobian, angles = bordered(plan, system, q, system.drives[..., None]), dict[str, Array]()
    if isinstance(plan, SpatialPlan):
        for group in plan.groups:
            sines = transmission_sines(plan, system.loops, group, q, jacobian[np.ix_(plan.rows(group), group.unknowns)])
            angles |= {name: angle(root(1 - sine * sine) + 1j * sine) for name, sine in sines.items()}
        return angles
    forces = {group: _forces(plan, group, jacobian) for group in plan.groups if group.loops}
    for group, part, legs in driven_pins(plan):
        k, first = part.coordinate, next(iter(legs))
        own = forces[group][group.unknowns.index(k)]
        force = sum(sign * own[group.loops.index(loop)] for loop, sign in legs.items())
        along = jacobian[2 * first, k] + 1j * jacobian[2 * first + 1, k]  # the way that the pin moves
        work = force * along.conj()
        angles[part.name] = angle(abs(work.imag) + 1j * abs(work.real)) * (square(work) > 0)
    return angles


def driven_pins(plan: Plan) -> Iterator[tuple[Group, Part, dict[int, int]]]:
    """Each part that has a transmission angle, with the loops through its moving pin and their senses."""
    topology = plan.layout.topology
    placed = {*topology.points_of(topology.ground)}
    for group in plan.groups:
        parts = [part for part in plan.layout.parts if part.coordinate in group.unknowns]
        for part in parts:
            if (not part.slides or _pushes(plan, part)) and (legs := _legs_to_pin(plan, group, part, placed)):
                yield group, part, legs
        placed.update(point for part in parts for point in part.points)


def _pushes(plan: Plan, part: Part) -> bool:
    """Whether a travel carries a point, and does not only say where a curve is touched."""
    line = plan.layout.topology.line(part.name)
    return not line.inside and (line.end in plan.points or not line.along)


def _forces(plan: Plan, group: Group, jacobian: Array) -> Annotated[Array, "unknowns loops poses"]:
    """(unknowns, loops, poses): the direction of the force round each loop, for a load on each unknown alone.

    These are the rows of the Jacobian's inverse, scaled so that they stay finite where it is singular.
    """
    block, gaps = jacobian[np.ix_(plan.rows(group), group.unknowns)], 2 * len(group.loops)
    if namespace(block) is np:
        left, values, right = np.linalg.svd(np.moveaxis(block, -1, 0), full_matrices=False)
        values = values + TINY
        inverse = np.einsum("pku,pk,pek->uep", right, values[:, -1:] / values, left)
    else:  # singular values have no derivative where two are equal
        inverse = pseudo_inverse(block, LEAST_DAMPING)
    return inverse[:, 0:gaps:2] + 1j * inverse[:, 1:gaps:2]


def _legs_to_pin(plan: Plan, group: Group, part: Part, placed: set[str]) -> dict[int, int]:
    """The loops through a part's moving pin, and their senses. The first of them also runs through its pivot."""
    legs = {loop: leg for loop in group.loops for leg in plan.loops[loop] if leg.part == part}
    pivoted = [loop for loop, leg in legs.items() if part.slides or {leg.start, leg.end} & placed]
    if not pivoted:
        return {}
    first = legs[pivoted[0]]
    pin = first.start if first.end in placed else first.end
    senses = {loop: (leg.end == pin) - (leg.start == pin) for loop, leg in legs.items()}
    return {loop: senses[loop] for loop in (pivoted[0], *legs) if senses[loop]}
