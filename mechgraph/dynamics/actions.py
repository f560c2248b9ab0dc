"""What acts on the links at some poses: loads, springs, gravity, and inertia as a force against the acceleration."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import DEGREE, Array, Number, cross, dot, namespace, root, square, unit
from mechgraph.model.expression import Expression
from mechgraph.model.loading import Load, Spring, input_names, metres_in
from mechgraph.model.model import Model, loading_of, numbers_of, topology_of
from mechgraph.model.topology import Input
from mechgraph.solver.system import System, locate
from mechgraph.structure.layout import GROUND, Leg
from mechgraph.structure.plan import Plan


class Terms(NamedTuple):
    """Positions, or their velocities, or their accelerations."""

    points: dict[str, Array]
    angles: dict[str, Array]
    travels: dict[str, Array]

    def of(self, variable: Input) -> Array:
        return variable.value(self.angles, self.travels)


class Body(NamedTuple):
    link: str
    mass: Array
    arm: Array
    """From the link's first point to the centre."""
    inertia: Array


class Loads:
    """The loads, springs and dampers, in the plane or in space. Subclasses add the masses, and say what a vector is."""

    at: Any
    _rate: Any
    """The positions and the velocities: of `points`, and `of` any angle or travel."""

    def __init__(self, model: Model, plan: Plan, parameters: Mapping[str, Number], zero: Array, no_force: Any) -> None:
        self.model, self.plan, self._parameters, self._metres = model, plan, parameters, metres_in(model.units)
        self.applied: dict[tuple[str, str], Any] = defaultdict(lambda: no_force * 1.0)
        """By link and point. Each starts as a copy, since += changes an array."""
        self._zero, self._direct = zero, [zero] * plan.width
        self.kinetic = self.potential = zero

    def _add_loads(self) -> None:
        for load in loading_of(self.model).loads:
            self._load(load)
        for spring in loading_of(self.model).springs:
            self._spring(spring)

    def _on(self, variable: Input, value: Number) -> None:
        for k, weight in self.plan.layout.input_row(variable).items():
            self._direct[k] = self._direct[k] + weight * value

    def _in_file_units(self, variable: Input) -> Array:
        return self.at.of(variable) / (DEGREE if variable.is_angle else self._metres)

    def _load(self, load: Load) -> None:
        topology, xp = topology_of(self.model), namespace(self.potential, *self._parameters.values())
        inputs = dict(zip(input_names(topology), map(self._in_file_units, topology.inputs)))
        known = inputs | {**self._parameters}
        if len(load.ends) == 2:
            known["length"] = self._direction(self._span(self.at, load.ends))[1] / self._metres
        parts = ([part.evaluate(known) for part in row] for row in load.values)
        rows = [self._vector(row) if len(row) > 1 else row[0] for row in parts]
        value = rows[0]
        if load.at:
            place, knots = inputs["input"], list(load.at)
            if topology.inputs[0].is_angle:  # the table repeats, and closes on its first row
                period = 360 * max(np.ceil((knots[-1] - knots[0]) / 360), 1)
                place, knots, rows = (
                    knots[0] + (place - knots[0]) % period,
                    [*knots, knots[0] + period],
                    [*rows, rows[0]],
                )
            for (before, after), (low, high) in zip(pairwise(rows), pairwise(knots)):
                share = xp.clip((place - low) / (high - low), 0.0, 1.0) if high > low else place >= high
                value = value + (after - before) * share
        if load.variable:
            self._on(load.variable, value)
        elif len(load.ends) == 2:
            self._push_apart(load.ends, value)
        else:
            self._apply(load.ends[0], value)

    def _push_apart(self, ends: tuple[tuple[str, str], ...], force: Number) -> None:
        push = self._direction(self._span(self.at, ends))[0] * force
        self.applied[ends[0]] -= push
        self.applied[ends[1]] += push

    def _spring(self, spring: Spring) -> None:
        stiffness, rest, damping = (number.evaluate(self._parameters) for number in spring[2:])
        if variable := spring.variable:
            stretch = self.at.of(variable) - rest * (DEGREE if variable.is_angle else self._metres)
            self._on(variable, -stiffness * stretch - damping * self._rate.of(variable))
        else:
            direction, length = self._direction(self._span(self.at, spring.ends))
            stretch, spread = length - rest * self._metres, self._dot(direction, self._span(self._rate, spring.ends))
            self._push_apart(spring.ends, -stiffness * stretch - damping * spread)
        self.potential = self.potential + stiffness * stretch**2 / 2

    @staticmethod
    def _span(terms: Any, ends: tuple[tuple[str, str], ...]) -> Any:
        return terms.points[ends[1][1]] - terms.points[ends[0][1]]

    def _apply(self, end: tuple[str, str], force: Any) -> None:
        self.applied[end] += force

    def _vector(self, parts: list[Number]) -> Any:
        raise NotImplementedError

    def _direction(self, vector: Any) -> tuple[Any, Number]:
        """With its length."""
        raise NotImplementedError

    def _dot(self, first: Any, second: Any) -> Number:
        raise NotImplementedError


class Actions(Loads):
    """Each is a force on a link at one of its points, with a torque or a force on a coordinate where it needs one."""

    def __init__(
        self, model: Model, plan: Plan, parameters: Mapping[str, Number], at: Terms, rate: Terms, change: Terms
    ) -> None:
        zero = 0 * at.points[plan.layout.origin].real
        super().__init__(model, plan, parameters, zero, zero + 0j)
        self.at, self._rate, self.shaking_force, self.shaking_moment = at, rate, zero + 0j, zero

        loading = loading_of(model)
        gravity = loading.gravity[0].evaluate(parameters) + 1j * loading.gravity[1].evaluate(parameters)
        self.bodies = list(self._bodies())
        for link, mass, arm, inertia in self.bodies:
            point, spin, spin_up = model.links[link][0], rate.angles[link], change.angles[link]
            centre, thrust = at.points[point] + arm, -mass * (change.points[point] + (1j * spin_up - spin**2) * arm)
            self.applied[link, point] += thrust + mass * gravity
            self._on(
                Input(link, link, topology_of(model).ground), cross(arm, thrust + mass * gravity) - inertia * spin_up
            )
            self.potential = self.potential - mass * dot(gravity, centre)
            self.shaking_force = self.shaking_force + thrust
            self.shaking_moment = self.shaking_moment + cross(centre, thrust) - inertia * spin_up
        self.kinetic = self.kinetic + self.kinetic_at(rate)
        self._add_loads()

    def kinetic_at(self, rate: Terms) -> Number:
        return sum(
            (
                mass * square(rate.points[self.model.links[link][0]] + 1j * rate.angles[link] * arm)
                + inertia * rate.angles[link] ** 2
            )
            / 2
            for link, mass, arm, inertia in self.bodies
        )

    def carried(self) -> list[tuple[Leg, Array]]:
        """Each leg of the tree from the ground, with all the force that acts beyond it."""
        beyond: dict[str, Array] = defaultdict(lambda: 0 * self.shaking_force)
        for (_, point), force in self.applied.items():
            beyond[point] = beyond[point] + force
        for leg in reversed(self.plan.placements):
            beyond[leg.start] = beyond[leg.start] + beyond[leg.end]
        return [(leg, beyond[leg.end]) for leg in self.plan.placements]

    def generalised(self) -> Annotated[Array, "coordinates poses"]:
        """(coordinates, poses): the work for a radian or a metre of each coordinate, as if the loops were cut."""
        totals, guides = list(self._direct), self.plan.layout.guides
        for (part, start, end), force in self.carried():
            k = part.coordinate
            if part.slides:
                along = self.line(part.name) * (1 if start == part.points[0] else -1)
                totals[k] = totals[k] + dot(along, force)
                if guides[k] != GROUND:
                    totals[guides[k]] = totals[guides[k]] + cross(along, force) * self.at.travels[part.name]
            elif k != GROUND:
                totals[k] = totals[k] + cross(self.at.points[end] - self.at.points[start], force)
        return namespace(*totals).stack(totals)

    def line(self, name: str) -> Number:
        """The direction in which a travel grows."""
        line = topology_of(self.model).line(name)
        if line.guide and not line.along:
            return line.direction * namespace(self.at.angles[line.guide]).exp(1j * self.at.angles[line.guide])
        start, end = line.along or (line.start, line.end)
        return unit(self.at.points[end] - self.at.points[start]) * line.direction

    def _bodies(self) -> Iterator[Body]:
        model, at, values = self.model, self.at.points, self._parameters
        for link, mass, centre, inertia in loading_of(model).masses:
            first = model.links[link][0]
            if isinstance(centre, str):
                arm = at[centre] - at[first]
            else:
                x, y = (number.evaluate(values) for number in centre)
                if link in numbers_of(model).sizes.frames:
                    x, y = (
                        mine - number.evaluate(values)
                        for mine, number in zip((x, y), numbers_of(model).sizes.frames[link][first])
                    )
                arm = (x + 1j * y) * self._metres * namespace(self.at.angles[link]).exp(1j * self.at.angles[link])
            assert isinstance(inertia, Expression)
            yield Body(link, mass.evaluate(values), arm, inertia.evaluate(values))
        for link, density in loading_of(model).bars:
            points = model.links[link]
            for start, end in pairwise(points + points[:1] * (len(points) > 2)):
                span = square(at[end] - at[start])
                weight = density.evaluate(values) * root(span)
                yield Body(link, weight, (at[start] + at[end]) / 2 - at[points[0]], weight * span / 12)

    def largest_force(self) -> float:
        return float(max((abs(force).max() for force in self.applied.values()), default=0.0))

    def _vector(self, parts: list[Number]) -> Number:
        return parts[0] + 1j * parts[1]

    def _direction(self, vector: Number) -> tuple[Number, Number]:
        return unit(vector), root(square(vector))

    def _dot(self, first: Number, second: Number) -> Number:
        return dot(first, second)


def terms_at(plan: Plan, system: System, metres: float, q: Array) -> Terms:
    """The positions at these coordinates, with the joints' own wheels among the angles."""
    return Terms(
        {name: metres * (at.x + 1j * at.y) + 0 * q[0] for name, at in locate(plan, system, q).items()},
        {name: q[k] * (k != GROUND) for name, k in (plan.layout.angle_of | plan.layout.wheel_of).items()},
        {name: metres * system.size * q[k] for name, k in plan.layout.travel_of.items()},
    )
