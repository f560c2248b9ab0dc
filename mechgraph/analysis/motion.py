"""The one type of result: a mechanism in a sequence of poses."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from mechgraph.analysis.parts import Parts
from mechgraph.arithmetic import Array, as_complex, namespace
from mechgraph.compiled.batches import taken
from mechgraph.compiled.kernels import is_traced
from mechgraph.errors import InputError
from mechgraph.model.model import Model, dimensions_of, topology_of
from mechgraph.numerics.linear import largest
from mechgraph.numerics.rounding import closure_tolerance
from mechgraph.numerics.trig import cos_sin
from mechgraph.numerics.triples import Z, about
from mechgraph.showing import Shown
from mechgraph.solver.jacobians import errors
from mechgraph.solver.poses import Poses
from mechgraph.solver.system import System, input_units, locate, placed_in_space
from mechgraph.structure.layout import weighted
from mechgraph.structure.plan import Plan, SpatialPlan


class State(NamedTuple):
    """What the analyses need to go on from a motion, in the solver's units."""

    system: System
    q: Array
    heading: Array | None
    """Where it is not zero, the direction of motion. Only at a change point does the pose not give it."""
    parameters: dict[str, Array]
    """Those that differ from the model's."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Motion(Shown):
    """n poses of a model. Angles are in radians and are continuous; lengths are in the model's units.

    Treat the arrays as read-only.
    """

    inputs: Annotated[Array, "n"]
    """(n,) for one input, and otherwise (n, inputs)."""
    points: dict[str, Annotated[Array, "n axes"]]
    """(n, 2) for each point, or (n, 3) in space."""
    angles: dict[str, Annotated[Array, "n"]]
    """(n,) for each link. In space, for each link with an angle against the ground, and for each other hinge."""
    travels: dict[str, Annotated[Array, "n"]]
    """(n,) for each slider, slot and cylinder."""
    residual: Annotated[Array, "n"]
    """(n,): the largest error in any equation, as a share of the mechanism's size."""
    ok: Annotated[Array, "n"]
    """(n,): which poses assembled. The others are finite, and mean nothing."""
    _state: State
    model: Model = field(metadata={"static": True})
    _plan: Plan = field(metadata={"static": True})
    """The model's own, or that of a phase."""
    closed: bool = field(default=False, metadata={"static": True})
    """Whether the poses go round a whole circuit, after which every part is where it began."""
    drive: str | None = field(default=None, metadata={"static": True})
    """The input that moved while the others were held, if there was one."""
    notes: tuple[str, ...] = field(default=(), metadata={"static": True})
    """Choices that were made for the user, and limits to the answer."""

    @property
    def rotations(self) -> dict[str, Annotated[Array, "n 3 3"]]:
        """(n, 3, 3) for each link: the matrix from its own frame, or in space its drawn pose, to the world."""
        plan, (system, q, *_) = opened(self)
        if not isinstance(plan, SpatialPlan):
            return {link: about(Z, *cos_sin(angle)).stacked() for link, angle in self.angles.items()}
        placed = placed_in_space(plan, system, q)
        return {link: placed.rotation(link).stacked(q[0]) for link in self.model.links}

    def __len__(self) -> int:
        return self.ok.shape[-1]

    def __getitem__(self, poses: Any) -> Self:
        """Some of the poses, by slice, mask or numbers. One number gives a motion of one pose."""
        index = np.atleast_1d(np.arange(len(self))[poses])
        q, heading = jax.tree.map(lambda array: array[:, index], (self._state.q, self._state.heading))
        tables = taken(replace(self, _state=None), index)  # type: ignore[arg-type]
        return replace(tables, _state=self._state._replace(q=q, heading=heading), closed=False)

    def __repr__(self) -> str:
        return f"<Motion of {self.model.name!r}: {len(self)} poses{', a closed circuit' if self.closed else ''}>"


def state_of(motion: Motion) -> State:
    return motion._state


def plan_of(motion: Motion) -> Plan:
    return motion._plan


def value_of(motion: Motion, name: str) -> Array:
    """Any quantity, by name."""
    quantity = topology_of(motion.model).quantity(name)
    if quantity.variable:
        return quantity.variable.value(motion.angles, motion.travels)
    return quantity.of_points(lambda point: list(namespace(motion.points[point]).moveaxis(motion.points[point], -1, 0)))


def complex_paths(motion: Motion) -> dict[str, Array]:
    """Of each point, in the plane."""
    return {name: as_complex(path) for name, path in motion.points.items()}


def joined(first: Motion, second: Motion) -> Motion:
    """The poses of one motion and then those of another, of the same mechanism."""
    states = first._state, second._state
    q = np.hstack([state.q for state in states])
    heading = np.hstack([0 * state.q if state.heading is None else state.heading for state in states])
    fields = {
        name: jax.tree.map(lambda *arrays: np.concatenate(arrays), getattr(first, name), getattr(second, name))
        for name in ("inputs", "points", "angles", "travels", "residual", "ok")
    }
    return replace(first, **fields, _state=first._state._replace(q=q, heading=heading), closed=False)


def starting_at(cycle: Motion, pose: Motion) -> Motion:
    """A cycle that begins in a pose on it. One that does not close cannot, and gives way to the pose."""
    if not cycle.closed:
        return pose
    gaps = sum(abs(path - pose.points[name]).sum(axis=1) for name, path in cycle.points.items())
    return replace(joined(pose, cycle[np.roll(np.arange(len(cycle)), -int(np.argmin(gaps)))[1:]]), closed=True)


def motion_of(
    mechanism: Parts, plan: Plan, system: System, poses: Poses, inputs: Array | None = None, **extras: Any
) -> Motion:
    """`inputs` is (inputs, poses), in the model's units. By default it is read from the poses."""
    layout, q = plan.layout, poses.q
    stacked = jnp.stack(q) if isinstance(q, list) else q
    zero = namespace(q[0]).zeros(len(poses.ok))
    if inputs is None:
        inputs = mechanism.system.drives @ stacked * input_units(mechanism.plan, system)[:, None]
    return Motion(
        inputs=inputs[0] if len(inputs) == 1 else inputs.T,
        points=dict(zip(plan.points, poses.points)),
        angles={name: weighted(row, q, zero) for name, row in layout.shown_angles.items()},
        travels={name: q[k] * system.size for name, k in layout.shown_travels.items()},
        residual=poses.residual,
        ok=poses.ok,
        _state=State(system, stacked, poses.crossing, extras.pop("parameters", {})),
        model=mechanism.model,
        _plan=plan,
        notes=(*mechanism.notes, *extras.pop("notes", ())),
        **extras,
    )


def checked(plan: Plan, system: System, q: Array, heading: Array | None = None) -> Poses:
    """Poses that were found some other way than by `solve_poses`, with their residuals and points."""
    xp = jnp if is_traced(system, q) else np
    q = xp.array(q)
    if xp is np:
        q.flags.writeable = False  # a motion's angles are views of it, and later analyses start from it
    residual = largest(errors(plan, system, q))
    points = [xp.stack(xp.broadcast_arrays(*p, residual)[:-1], axis=-1) for p in locate(plan, system, q).values()]
    return Poses(q, residual, residual <= closure_tolerance(q), heading, points)


def placeholder(mechanism: Parts, count: int, parameters: Iterable[str], closed: bool = False) -> Motion:
    """A motion that has only the right shapes, on which to trace a user's function."""
    values = {name: np.float64(dimensions_of(mechanism.model).parameters[name]) for name in parameters}
    return motion_at(mechanism, np.zeros((mechanism.plan.width, count)), parameters=values, closed=closed)


def motion_at(mechanism: Parts, q: Array, heading: Array | None = None, **extras: Any) -> Motion:
    plan, system = mechanism.plan, mechanism.system
    return motion_of(mechanism, plan, system, checked(plan, system, q, heading), **extras)


def opened(motion: Motion) -> tuple[Plan, State]:
    """What an analysis starts from."""
    if not isinstance(motion, Motion):
        raise InputError(f"a Motion is needed here, not a {type(motion).__name__}. Get one from sweep or solve.")
    if motion.ok.ndim != 1:
        raise InputError("this is a batch of motions. Call the analysis inside the function that you give to vmap.")
    return motion._plan, motion._state


def as_columns(plan: Plan, values: Any, what: str) -> Annotated[Array, "inputs n"]:
    """(inputs, n), from a number or (n,) for one input, and from (inputs,) or (n, inputs) for several."""
    count = len(plan.inputs)
    xp = jnp if is_traced(values) else np
    try:
        array = xp.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, in an array or a list.") from None
    if array.ndim < 2:
        array = array.reshape(-1, 1) if count == 1 else array.reshape(1, -1)
    if array.ndim > 2 or array.shape[1] != count:
        raise InputError(
            f"{what} has the shape {np.shape(values)}, but the inputs are {[drive.name for drive in plan.inputs]}. "
            f"Give a row of {count} for each pose."
        )
    if xp is np and not np.isfinite(array).all():
        raise InputError(f"{what} holds NaN or infinity. Give finite numbers.")
    return array.T
