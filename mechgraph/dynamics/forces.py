"""What it takes to move a mechanism."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import jax
import numpy as np

from mechgraph.analysis.motion import Motion, opened
from mechgraph.analysis.timing import TimedMotion
from mechgraph.arithmetic import DEGREE, Array, as_pairs
from mechgraph.compiled.kernels import is_traced
from mechgraph.dynamics.actions import Actions
from mechgraph.dynamics.balance import PRESSURE_ANGLE, Balance
from mechgraph.dynamics.contacts import pressure, touches_of
from mechgraph.dynamics.either import AnyReactions
from mechgraph.dynamics.friction import Friction
from mechgraph.dynamics.spatial_actions import rod_notes
from mechgraph.errors import InputError, blaming, counted, listed
from mechgraph.model.model import loading_of, source_of, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.numerics.triples import Triple
from mechgraph.wording import setting


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Forces:
    """In SI units, for n poses. What a dead centre leaves unbounded or undetermined is `inf`.

    In space, each force and each moment is (n, 3), and hinges and welds have moments too.
    """

    efforts: Annotated[Array, "n inputs"]
    """(n, inputs): the torque or force that each input must apply."""
    holding: dict[str, Annotated[Array, "n"]]
    """(n,): the same for each joint that a phase locks."""
    reactions: dict[str, dict[str, Array]]
    """(n, 2): by joint and link, the force on that link."""
    moments: dict[str, dict[str, Array]]
    """(n,): the same for a slider's moment about its point, and that of friction in a pin."""
    teeth: dict[str, Annotated[Array, "n 2"]]
    """(n, 2): by names such as sun-planet, the tooth force on the second."""
    shaking_force: Array
    shaking_moment: Array
    """What the links' inertia does to the frame, about the origin."""
    power: Array
    kinetic_energy: Array
    potential_energy: Array
    inertia: Array | None
    """The equivalent inertia or mass at the input, if there is just one."""
    ok: Annotated[Array, "n"]
    """(n,): which poses assembled, and are clear of dead centres and change points."""
    indeterminate: tuple[str, ...] = field(metadata={"static": True})
    """The joints whose forces redundant constraints leave open. They are left out above."""
    notes: tuple[str, ...] = field(metadata={"static": True})
    efficiency: Annotated[Array, "n"] = field(default_factory=lambda: np.zeros(0))
    """(n,): the share of the power supplied, by the inputs or by the loads, that friction does not take.

    At rest, it is that of a slow motion in which the first input drives the loads.
    """
    self_locking: Annotated[Array, "n"] = field(default_factory=lambda: np.zeros(0))
    """(n,): where friction holds the loads with no effort at the inputs, or jams the motion."""
    effort_band: Annotated[Array, "n inputs 2"] = field(default_factory=lambda: np.zeros(0))
    """(n, inputs, 2): the least and the greatest effort that holds each pose at rest, the other inputs being held."""
    contacts: dict[str, Annotated[Array, "n"]] = field(default_factory=dict)
    """(n,): by cam or curved slot, the force across the curve. A cam's is negative where the follower would leave."""

    def __repr__(self) -> str:
        return f"<Forces at {counted(self.ok.shape[-1], 'pose')}>"


def forces(
    motion: Motion, speed: Any = None, acceleration: Any = None, *, pressure_angle: float = PRESSURE_ANGLE
) -> Forces:
    """The efforts and reactions at each pose. They are static unless the inputs have a `speed` or an `acceleration`.

    Those are in radians or the model's units, per second and per second²: one for each input, or a row for each pose.
    A `TimedMotion` brings its own. Friction acts against the motion, so it is in the efforts only where there is one.
    """
    if isinstance(motion, TimedMotion) and speed is None and acceleration is None:
        speed, acceleration = motion.speeds, motion.accelerations
    plan, loading = opened(motion)[0], loading_of(motion.model)
    with blaming(source_of(motion.model)), np.errstate(all="ignore"):
        if not is_traced(pressure_angle) and not 0 <= pressure_angle < 60 * DEGREE:
            raise InputError(f"the pressure angle is {pressure_angle / DEGREE:g}°. Give one from 0° to under 60°.")
        balance, has_friction = Balance(motion, speed, acceleration, pressure_angle), loading.has_friction
        found, losses = (_with_friction if has_friction and plan.inputs else _without_friction)(balance)
        xp, actions, notes = balance.xp, balance.actions, [*loading.notes]
        is_regular, open_joints = balance.is_regular & ~losses.jams, balance.indeterminate()
        efforts = xp.where(is_regular, xp.reshape(xp.asarray(found.efforts), (-1, len(motion))), np.inf)
        if xp is np and not (balance.is_regular | ~motion.ok).all():
            mended = efforts.copy()
            notes += balance.mend(mended, np.flatnonzero(~balance.is_regular & motion.ok))
            efforts = efforts if has_friction else mended
        is_given = xp.isfinite(efforts).all(axis=0)
        power = (xp.where(is_given, efforts, 0.0) * balance.speeds).sum(axis=0)
        touches = touches_of(balance.dimensions, actions.at.angles) if isinstance(actions, Actions) else []
        contacts = {touch.name: pressure(k, touch, found) for k, touch in touches if touch.name not in open_joints}
        band = xp.where(balance.is_regular, losses.band, np.inf) if has_friction else xp.stack([efforts] * 2, axis=1)

    def bounded(value: Any, is_known: Array = is_regular) -> Array:
        if isinstance(value, Triple):
            return xp.where(is_known[:, None], value.stacked(actions.potential), np.inf)
        is_vector = xp.iscomplexobj(value)
        return xp.where(is_known[:, None] if is_vector else is_known, as_pairs(value) if is_vector else value, np.inf)

    def nested(table: Mapping[tuple[str, str], Any]) -> dict[str, dict[str, Array]]:
        joints = dict.fromkeys(joint for joint, _ in table if joint not in open_joints)
        return {joint: {link: bounded(v) for (name, link), v in table.items() if name == joint} for joint in joints}

    if loading.is_empty:
        notes.append("The model has no masses, loads or springs, so nothing acts on it.")
    if open_joints:
        notes.append(
            f"Constraints are redundant, so rigid links leave the forces at {listed(open_joints)} indeterminate."
            + (" Friction there is that of one set of forces that balances." if has_friction else "")
        )
    if has_friction and plan.inputs and not balance.moves:
        notes.append("At rest, friction may act either way, so the efforts and reactions leave it out.")
    if xp is np and (jams := losses.jams & motion.ok & balance.is_regular).any():
        where = setting(topology_of(motion.model).inputs, np.ravel(motion.inputs[jams.argmax()]))
        notes.append(f"At {where} friction jams it: no effort moves it that way.")
    for name in (touch.name for _, touch in touches if xp is np and touch.only_pushes and touch.name in contacts):
        if (pulls := np.where(is_regular & motion.ok, contacts[name], 0.0)).min(initial=0.0) < -NEGLIGIBLE * abs(
            pulls
        ).max():
            where = setting(topology_of(motion.model).inputs, np.ravel(motion.inputs[pulls.argmin()]))
            notes.append(
                f"At {where} the follower leaves {name}, which would have to pull it with {-pulls.min():.4g} N."
            )
    return Forces(
        efforts.T,
        {name: bounded(value) for name, value in found.holding.items() if name not in open_joints},
        nested(found.forces),
        nested(found.moments),
        {name: bounded(tooth) for name, tooth in found.teeth.items() if name not in open_joints},
        bounded(actions.shaking_force, balance.is_finite),
        bounded(actions.shaking_moment, balance.is_finite),
        bounded(power, is_given),
        bounded(actions.kinetic, balance.is_finite),
        actions.potential,
        balance.inertia(),
        motion.ok & is_regular & balance.is_real,
        open_joints,
        (*notes, *found.notes, *rod_notes(motion.model)),
        losses.efficiency,
        losses.self_locking,
        xp.moveaxis(band, -1, 0),
        {name: bounded(force) for name, force in contacts.items()},
    )


class _Losses(NamedTuple):
    efficiency: Array
    self_locking: Array
    jams: Array
    band: Annotated[Array, "inputs 2 poses"]


def _without_friction(balance: Balance) -> tuple[AnyReactions, _Losses]:
    count = balance.work.shape[1]
    never = np.zeros(count, bool)
    return balance.frictionless, _Losses(np.ones(count), never, never, np.zeros((0, 2, count)))


def _with_friction(balance: Balance) -> tuple[AnyReactions, _Losses]:
    xp, friction = balance.xp, Friction(balance)
    acting = friction.response(balance.actions)
    band = friction.band(friction.response(balance.at_rest()) if balance.moves else acting)

    # From rest, the motion is the one that begins. With none, the efficiency is that of driving the loads.
    speeds = xp.where(balance.speeds.any(axis=0), balance.speeds, balance.accelerations)
    moves, is_first = speeds.any(axis=0), np.arange(len(speeds))[:, None] == 0
    speeds = xp.where(moves, speeds, is_first * xp.where(band[0, 0] + band[0, 1] < 0, -1.0, 1.0))
    forces, efforts, jams = friction.moving(acting, speeds)

    of_inputs, lost = efforts * speeds, -(forces[: len(friction.contacts)] * friction.sliding(speeds)).sum(axis=0)
    supplied = xp.maximum(of_inputs, 0.0).sum(axis=0) + xp.maximum(lost - of_inputs.sum(axis=0), 0.0)
    efficiency = xp.maximum(1 - lost / xp.where(supplied > 0, supplied, 1.0), 0.0)
    holds = ((band[:, 0] < 0) & (band[:, 1] > 0)).all(axis=0)
    is_stuck = jams | ~balance.is_regular
    losses = _Losses(xp.where(is_stuck, 0.0, efficiency), holds | is_stuck, jams & moves, band)
    return friction.reactions(forces * moves) if balance.moves else balance.frictionless, losses
