"""Several inputs: Jacobians between any of a mechanism's quantities, and every way to reach a target."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from mechgraph.analysis.circuits import Assemblies, with_evidence
from mechgraph.analysis.coefficients import coefficient_series, coefficients
from mechgraph.analysis.mechanism import Mechanism, mechanism_of
from mechgraph.analysis.motion import Motion, opened, state_of
from mechgraph.analysis.names import drive_number, quantities
from mechgraph.analysis.solving import solve
from mechgraph.analysis.targets import with_rotations
from mechgraph.arithmetic import Array, namespace
from mechgraph.errors import InputError, NoSolutionError, blaming, counted, listed
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.base import Given, Joint
from mechgraph.model.joints.cylinders import Cylinder
from mechgraph.model.joints.stages import Stage
from mechgraph.model.model import Model, numbers_of, source_of, topology_of
from mechgraph.model.space.joints import Gauged, Oriented
from mechgraph.model.topology import Input, Quantity, Topology
from mechgraph.numerics.linear import largest
from mechgraph.numerics.series import Series
from mechgraph.numerics.tolerances import ROUNDING, SAME_ASSEMBLY
from mechgraph.numerics.triples import Triple, rotation
from mechgraph.solver.assembly import Search, search
from mechgraph.solver.space.velocities import spin_series
from mechgraph.solver.system import build_system, input_units
from mechgraph.structure.plan import LooseError, SpatialPlan, plan_for
from mechgraph.wording import setting


class AngularRate(NamedTuple):
    """A component of a link's angular velocity."""

    name: str
    link: str
    axis: int


def rows_of(model: Model, names: str | Sequence[str]) -> list[Quantity | AngularRate]:
    topology, rows = topology_of(model), list[Quantity | AngularRate]()
    for name in [names] if isinstance(names, str) else names:
        link = topology.own_name(name.removesuffix(".rotation"))
        has_one_meaning = link not in {*topology.angles, *model.inputs, *topology.points}
        if topology.is_spatial and link in model.links and (name.endswith(".rotation") or has_one_meaning):
            rows += [AngularRate(f"{link}.rotation.{axis}", link, k) for k, axis in enumerate("xyz")]
        else:
            rows += quantities(model, name)
    return rows


def jacobian(
    motion: Motion, outputs: str | Sequence[str], wrt: str | Sequence[str] | None = None
) -> Annotated[Array, "n outputs inputs"]:
    """(n, outputs, inputs): the outputs' derivatives, per radian or per unit of length. It is `inf` where singular.

    Outputs are any quantities, or points, which give a row for each coordinate. In space, `hand.rotation` gives
    three for a link's angular velocity. `wrt` names others of those, one for each input, to stand in their place.
    """
    plan, _ = opened(motion)
    model = motion.model
    drive_number(model, plan, None)
    with blaming(source_of(model)):
        rows, columns = rows_of(model, outputs), None if wrt is None else rows_of(model, wrt)
        if columns is not None and len(columns) != len(plan.inputs):
            raise InputError(f"wrt names {counted(len(columns), 'quantity', 'quantities')}. Name {len(plan.inputs)}.")
    rates = [coefficients(motion, wrt=drive.name) for drive in plan.inputs]
    xp = namespace(state_of(motion).q)

    @cache
    def spins(drive: int) -> tuple[dict[str, Triple], Any]:
        series, defined = coefficient_series(motion, 1, plan.inputs[drive].name, None)
        return spin_series(cast(SpatialPlan, plan), state_of(motion).system, series), defined.all(axis=0)

    def table(chosen: list[Quantity | AngularRate]) -> Array:
        def rate(of: Quantity | AngularRate, drive: int) -> Array:
            if isinstance(of, AngularRate):
                return xp.where(spins(drive)[1], spins(drive)[0][of.link][of.axis].terms[0], xp.inf)
            by = rates[drive]
            if of.variable:
                return of.variable.value(by.angles, by.travels)[0]
            return of.of_points(lambda p: list(map(Series, zip(motion.points[p].T, by.points[p][0].T)))).terms[1]

        return xp.stack([xp.stack([rate(of, k) for k in range(len(rates))], axis=-1) for of in chosen], axis=1)

    with np.errstate(invalid="ignore"):
        result = table(rows)
        if columns is not None:
            other = table(columns)
            finite = xp.isfinite(other).all(axis=(1, 2))[:, None, None]
            other = xp.where(finite, other, 0.0)
            volume = xp.prod(xp.linalg.norm(other, axis=2), axis=1)
            regular = finite & (abs(xp.linalg.det(other)) > ROUNDING * volume)[:, None, None]
            result = xp.where(regular, result @ xp.linalg.inv(xp.where(regular, other, np.eye(len(columns)))), xp.inf)
        return xp.where(xp.isfinite(result), result, xp.inf)


def inverse(model: Model, targets: Mapping[str, Any]) -> Assemblies:
    """Every pose within the ranges in which points and quantities have these values. Their `inputs` are the answer.

    A point takes its coordinates, and a link an angle in radians. There must be as many numbers as inputs. In space, a
    link may take a rotation matrix, which counts as three; and three of its points give its pose, which counts as six.
    Those that are `reachable` from the start pose come first, and the nearest of them first.
    """
    mechanism = mechanism_of(model)
    drive_number(model, mechanism.plan, None)
    with blaming(source_of(model)):
        if not isinstance(targets, Mapping):
            raise InputError('targets are given by name. Write them as {"P": (1.0, 2.0)}.')
        targets, rotations = with_rotations(model, targets)
        chosen, values = quantities(model, list(targets)), []
        for name, value in targets.items():
            count, numbers = len(quantities(model, name)), np.ravel(value)
            if numbers.dtype.kind not in "if" or len(numbers) != count or not np.isfinite(numbers).all():
                raise InputError(f"the target for {name} is {value!r}. Give {counted(count, 'finite number')}.")
            values += list(numbers)
        q, result = reach(mechanism, chosen, np.array(values, float)[:, None], rotations)
        wanted = listed([*([setting(chosen, values)] if chosen else []), *(f"{link} turned so" for link in rotations)])
        if result.failed is not None:
            raise NoSolutionError(
                f"no pose {'was found with' if result.doubts else 'has'} {wanted}: {listed(result.roots[-1].links)} "
                "cannot reach. Choose a target within the workspace."
            )
        found = with_evidence(mechanism, q, result)
        if not len(found):
            raise NoSolutionError(f"no pose within the ranges has {wanted}. {found.notes[-1]} Choose a nearer target.")
    moves = mechanism.plan.without_turns(state_of(found).q - mechanism.start[:, None])
    reachable = np.array([is_reachable(mechanism, pose) for pose in state_of(found).q.T])
    order = np.lexsort([largest(moves).round(9), ~reachable])
    return replace(found, reachable=reachable)[order]


def is_reachable(mechanism: Mechanism, q: Annotated[Array, "coordinates"]) -> bool:
    """Whether the mechanism comes to a pose if its inputs are driven straight there."""
    driven = solve(mechanism.model, (mechanism.system.drives @ q * mechanism.units)[None])
    miss = state_of(driven).q[:, 0] - q
    return bool(driven.ok[0] and largest(mechanism.plan.without_turns(miss)) < SAME_ASSEMBLY)


def reach(
    mechanism: Mechanism, chosen: list[Quantity], values: Array, rotations: Mapping[str, Array] | None = None
) -> tuple[Array, Search]:
    """The poses for each column of values, in the mechanism's coordinates, and the search that found them.

    Each point is put on a stage, and each distance on a cylinder, whose travels are then inputs. That makes this
    an assembly like any other.
    """
    model, layout = mechanism.model, mechanism.plan.layout
    topology, numbers, rotations = topology_of(model), numbers_of(model), rotations or {}
    if (count := len(chosen) + 3 * len(rotations)) != len(model.inputs):
        raise InputError(
            f"the targets give {counted(count, 'number')}, but the mechanism has "
            f"{counted(len(model.inputs), 'input')}. "
            f"Give one for each: a point counts as {'three, and so does a rotation' if topology.is_spatial else 'two'}."
        )
    stages = (_stage_for(topology, of) for of in chosen if of.variable is None)
    added: dict[Joint, Given] = {joint: {} for joint in stages if joint not in topology.joints}
    added |= {Oriented(link): {"rotation": rotation(matrix)} for link, matrix in rotations.items()}
    topology = replace(topology, joints=(*topology.joints, *added))
    dimensions = Dimensions(topology, numbers._replace(joints=(*numbers.joints, *added.values())))
    try:
        plan = plan_for(replace(topology, inputs=tuple(of.variable or Input(of.name, joint=of.name) for of in chosen)))
    except LooseError as error:
        raise InputError(f"these targets leave {listed(error.loose)} free to move. Choose others.") from None

    system = build_system(plan, dimensions, mechanism.system.size)
    wheels = [plan.layout.wheel_of[name] for name in layout.wheel_of]
    travels = [plan.layout.travel_of[name] for name in layout.travel_of]
    own = [*range(len(layout.coordinates) - len(layout.wheel_of) - len(layout.travel_of)), *wheels, *travels]
    own = list(range(mechanism.plan.width)) if topology.is_spatial else own
    guess = np.zeros(plan.width)
    guess[own] = mechanism.start
    result = search(plan, system, values / input_units(plan, system)[:, None], guess)
    return result.found.q[own, : len(result.columns)], result


def _stage_for(topology: Topology, quantity: Quantity) -> Joint:
    if quantity.axes:
        raise InputError(
            f"the angle {quantity.name} cannot be a target. Give points of its link, or the link's rotation."
        )
    if quantity.origin:
        return Cylinder.between(quantity.name, quantity.origin, quantity.point)
    if topology.is_spatial:
        return Gauged(quantity.point, "xyz"[quantity.axis], topology.ground)
    return Stage(quantity.point, topology.ground)
