"""The places where dry friction acts. At each, it is a coefficient times a load, against the motion there.

A mesh of efficiency η is such a place too. With k = (1 − η)/(1 + η), one side gives 1 + k times the mesh's torque and
the other takes 1 − k times it, whichever of the two drives.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import methodcaller
from typing import Annotated, Any, NamedTuple

from mechgraph.arithmetic import Array, Number, cross, namespace
from mechgraph.dynamics.actions import Actions
from mechgraph.dynamics.either import AnyActions, AnyReactions
from mechgraph.dynamics.reactions import Reactions
from mechgraph.dynamics.spatial_actions import SpatialActions
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.joints.base import Joint, Line, Touch, turning
from mechgraph.model.joints.gears import Gears
from mechgraph.model.model import loading_of
from mechgraph.model.topology import Input
from mechgraph.model.units import metres_in
from mechgraph.structure.layout import Row


class Contact(NamedTuple):
    joint: str
    row: Row
    """Its sliding, in radians or metres, for a radian or a metre of each coordinate."""
    coefficient: Number
    """A pin's includes its radius."""
    load: Callable[[Any], Array]
    """A force, which may be a vector, or a mesh's torque."""
    links: tuple[str | None, str] | None = None
    """Of a pin: the link that turns on it, unless that is a cylinder, and the link that holds it."""


def contacts_of(actions: AnyActions, dimensions: Dimensions) -> list[Contact]:
    loading, layout, metres = loading_of(actions.model), actions.plan.layout, metres_in(actions.model.units)
    contacts: list[Contact] = []
    for joint, coefficient, radius in loading.friction:
        value = coefficient.evaluate(dimensions.parameters)
        if isinstance(actions, SpatialActions):
            arm = radius.evaluate(dimensions.parameters) * metres if radius else 1.0
            contacts += _in_space(actions, joint, value * arm, is_hinge=bool(radius))
        elif radius:
            contacts += _at_pin(actions, joint, value * radius.evaluate(dimensions.parameters) * metres)
        elif joint in (touches := {touch.name: (k, touch) for k, touch in touches_of(dimensions, actions.at.angles)}):
            contacts.append(
                Contact(joint, layout.row(touches[joint][1].sliding), value, partial(pressure, *touches[joint]))
            )
        else:
            load = partial(_normal_force, layout.topology.line(joint), actions.line(joint))
            contacts.append(Contact(joint, {layout.travel_of[joint]: 1.0}, value, load))
    for number, share in loading.efficiencies:
        efficiency, mesh = share.evaluate(dimensions.parameters), dimensions.topology.joints[number]
        angles = actions.at.angles if isinstance(actions, Actions) else _of_driver(actions, mesh)
        row = layout.row(mesh.rolling(dimensions.joints[number], angles, metres))
        name = mesh.relations(dimensions.joints[number])[0].name
        contacts.append(Contact(name, row, (1 - efficiency) / (1 + efficiency), partial(_mesh_load, number)))
    return contacts


def slidings(contacts: list[Contact], units: Array, poses: Array) -> Annotated[Array, "contacts coordinates ..."]:
    """Their rows as one array, for each of the solver's `units` in metres or radians. `poses` gives the last axes."""
    rows = [[own.row.get(k, 0.0) * unit + 0 * poses for k, unit in enumerate(units)] for own in contacts]
    return namespace(*(weight for row in rows for weight in row)).asarray(rows)


def _at_pin(actions: AnyActions, point: str, coefficient: Number) -> Iterator[Contact]:
    """The pin is fixed to the ground, or else to the first link that names it. The others turn on it."""
    layout, topology = actions.plan.layout, actions.plan.layout.topology
    holder, *others = sorted(topology.links_at(point), key=lambda link: link != topology.ground)
    for link in others:
        row = layout.row(turning(link, holder))
        yield Contact(point, row, coefficient, partial(_pin_force, point, link), (link, holder))
    for line in (line for line in topology.cylinders if point in (line.start, line.end)):
        row = layout.row(turning(topology.ground, holder)) | {layout.guides[layout.travel_of[line.name]]: 1.0}
        yield Contact(point, row, coefficient, partial(_cylinder_force, line.name), (None, holder))


def _in_space(actions: SpatialActions, joint: str, coefficient: Number, is_hinge: bool) -> Iterator[Contact]:
    """The load is the force across the joint's axis."""
    layout = actions.plan.layout
    if not is_hinge:
        load = methodcaller("across", joint, layout.topology.line(joint).guide)
        yield Contact(joint, {layout.travel_of[joint]: 1.0}, coefficient, load)
    for pair in (pair for pair in layout.space.pairs if is_hinge and pair.kind == "hinge" and joint in pair.points):
        load, links = methodcaller("across", pair.name, pair.link), (pair.link, pair.base)
        yield Contact(pair.name, layout.row(turning(*links)), coefficient, load, links)


def _of_driver(actions: SpatialActions, mesh: Joint) -> dict[str, Array]:
    """The angles that a varying ratio depends on."""
    if not isinstance(mesh, Gears):
        return {}
    turned = actions.at.of(Input(mesh.driver, mesh.driver, mesh.carrier))
    return {mesh.driver: turned, mesh.carrier: 0 * turned}


def touches_of(dimensions: Dimensions, angles: Mapping[str, Array]) -> list[tuple[int, Touch]]:
    """The contacts on curves, each with the number of its joint."""
    found = (joint.touch(values, angles) for joint, values in zip(dimensions.topology.joints, dimensions.joints))
    return [(k, touch) for k, touch in enumerate(found) if touch]


def pressure(joint: int, touch: Touch, reactions: AnyReactions) -> Array:
    """The force with which a curve pushes its follower."""
    x, y, *_ = reactions.of_joints[joint]
    return x * touch.normal.real + y * touch.normal.imag


def _pin_force(point: str, link: str, reactions: Reactions) -> Array:
    return reactions.forces[point, link]


def _cylinder_force(name: str, reactions: Reactions) -> Array:
    return reactions.lines[name]


def _normal_force(line: Line, direction: Number, reactions: Reactions) -> Array:
    return cross(direction, reactions.forces[line.name, line.guide or ""])


def _mesh_load(joint: int, reactions: AnyReactions) -> Array:
    return reactions.of_joints[joint][0]
