"""What acts on links in space, by Newton's and Euler's equations, and its work on the tree of frames."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

from mechgraph.arithmetic import Array, Number, namespace
from mechgraph.dynamics.actions import Loads
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.expression import Expression
from mechgraph.model.geometry import Position
from mechgraph.model.model import Model, dimensions_of, loading_of, topology_of
from mechgraph.model.space.pairs import IN_LINE
from mechgraph.model.space.solids import Solids
from mechgraph.model.topology import Input
from mechgraph.numerics.triples import IDENTITY, ZERO, Rotation, Triple, lie_in_line
from mechgraph.solver.equations import frames_of
from mechgraph.solver.expansion import placed_series
from mechgraph.solver.space.system import Placed
from mechgraph.solver.system import System
from mechgraph.structure.layout import weighted
from mechgraph.structure.plan import SpatialPlan
from mechgraph.structure.space.chains import Move, Place


class Wrench(NamedTuple):
    force: Triple
    moment: Triple
    """About the origin of the ground's frame."""

    def plus(self, other: "Wrench") -> "Wrench":
        return Wrench(self.force + other.force, self.moment + other.moment)

    def about(self, point: Triple) -> Triple:
        return self.moment - point.cross(self.force)


class _Terms(NamedTuple):
    """Positions, or their velocities, or their accelerations, in SI units."""

    plan: SpatialPlan
    length: Number
    q: Array
    points: dict[str, Triple]
    rotations: dict[str, Rotation]

    def of(self, variable: Input) -> Array:
        value = weighted(self.plan.layout.input_row(variable), self.q, 0 * self.q[0])
        return value if variable.is_angle else value * self.length


class _Body(NamedTuple):
    link: str
    mass: Number
    arm: Triple
    """From the link's first point to the centre."""
    inertia: Rotation
    """The tensor about the centre, by its columns in the world."""


def _centre(solids: Solids, link: str, centre: str | Position, values: Mapping[str, Number]) -> Triple:
    """A centre of mass, where the link is drawn."""
    if isinstance(centre, str):
        return solids.shapes[link][centre]
    return solids.rotations[link].of(Triple(*(part.evaluate(values) for part in centre))) + solids.shifts[link]


def rod_notes(model: Model) -> Iterator[str]:
    """For each rod that its mass or a load would spin."""
    loading, dimensions = loading_of(model), dimensions_of(model)
    loaded = {end for load in loading.loads for end in load.ends} | {end for own in loading.springs for end in own.ends}
    space = topology_of(model).space
    for link, ends, off_line in space.rods if space else ():
        places = [dimensions.solids.shapes[link][point] for _, point in ends]
        masses = (mass for mass in loading.masses if mass.link == link)
        centres = [_centre(dimensions.solids, link, mass.centre, dimensions.parameters) for mass in masses]
        if not lie_in_line([*places, *centres], [], IN_LINE):
            yield f"{link} can spin between its two balls, so its centre of mass is taken on the line between them."
        if any((link, point) in loaded for point in off_line):
            yield f"A load would spin {link} between its two balls. Its moment about their line is left out."


class SpatialActions(Loads):
    """At coordinates `q` with their first and second derivatives in time, if they have any."""

    plan: SpatialPlan

    def __init__(
        self, model: Model, plan: SpatialPlan, dimensions: Dimensions, system: System, q: Array, *rates: Array
    ) -> None:
        super().__init__(model, plan, dimensions.parameters, 0 * q[0], ZERO)
        self._solids, self.length = dimensions.solids, self._metres * system.size
        self.frames, self.rods = frames_of(plan, system.loops, q), {rod.link: rod for rod in plan.layout.space.rods}
        self.at, *moving = self._terms(system, q, *rates)
        self._rate = moving[0] if moving else _Terms(plan, 0.0, 0 * q, dict.fromkeys(plan.points, ZERO), {})
        self.torques: dict[str, Triple] = defaultdict(lambda: ZERO)
        self.shaking_force = self.shaking_moment = Triple(*[self._zero] * 3)

        gravity = self._vector([part.evaluate(self._parameters) for part in loading_of(model).gravity])
        for link, mass, arm, inertia in self._bodies():
            point, thrust, couple = model.links[link][0], ZERO, ZERO
            if moving:
                spin, spin_up = (self._spin(link, terms) for terms in moving)
                velocity = moving[0].points[point] + spin.cross(arm)
                thrust = (moving[1].points[point] + spin_up.cross(arm) + spin.cross(spin.cross(arm))) * -mass
                couple = -(inertia.of(spin_up) + spin.cross(inertia.of(spin)))
                self.kinetic = self.kinetic + (mass * velocity.dot(velocity) + spin.dot(inertia.of(spin))) / 2
            centre, force = self.at.points[point] + arm, thrust + gravity * mass
            self.applied[link, point] += force
            self.torques[link] += arm.cross(force) + couple
            self.potential = self.potential - mass * gravity.dot(centre)
            self.shaking_force += thrust
            self.shaking_moment += centre.cross(thrust) + couple
        self._add_loads()

    def position(self, place: Place) -> Triple:
        """In metres from the origin of the ground's frame."""
        return self.frames.at(place) * self.length

    def on_frames(self) -> list[Wrench]:
        """What acts on each frame of the tree itself."""
        layout, wrenches = self.plan.layout, [Wrench(ZERO, ZERO)] * (len(self.plan.layout.chain.steps) + 1)
        origin = self.at.points[layout.origin]
        for (link, point), force in self.at_joints().items():
            frame = layout.frame_of[link][0] if link in layout.frame_of else layout.place_of[point].frame
            wrenches[frame] = wrenches[frame].plus(Wrench(force, (self.at.points[point] - origin).cross(force)))
        for link in (link for link in self.torques if link in layout.frame_of):
            frame = layout.frame_of[link][0]
            wrenches[frame] = wrenches[frame].plus(Wrench(ZERO, self.torques[link]))
        return wrenches

    def at_joints(self) -> dict[tuple[str, str], Triple]:
        """The forces, by link and point. All that acts on a rod is shared between its ends."""
        forces = {key: force for key, force in self.applied.items() if key[0] not in self.rods}
        for link, (start, end), _ in self.rods.values():
            own = [
                (self.at.points[point] - self.at.points[start[1]], force)
                for (on, point), force in self.applied.items()
                if on == link
            ]
            if own or link in self.torques:
                span = self.at.points[end[1]] - self.at.points[start[1]]
                moment = sum((arm.cross(force) for arm, force in own), self.torques.get(link, ZERO))
                forces[end] = moment.cross(span) * (1 / span.dot(span))
                forces[start] = sum((force for _, force in own), ZERO) - forces[end]
        return forces

    def beyond(self, wrenches: list[Wrench]) -> list[Wrench]:
        """For each frame, the sum over it and all that it carries."""
        sums = list(wrenches)
        for frame, step in reversed(list(enumerate(self.plan.layout.chain.steps, 1))):
            sums[step.start.frame] = sums[step.start.frame].plus(sums[frame])
        return sums

    def generalised(self) -> Annotated[Array, "coordinates poses"]:
        """The work for a radian or a metre of each coordinate, as if the loops were cut.

        A ball's rotation is not relative to its parent's, so its frame passes on a force and no moment.
        """
        totals, sums = list(self._direct), self.on_frames()
        for frame, step in reversed(list(enumerate(self.plan.layout.chain.steps, 1))):
            origin, (force, _) = self.position(Place(frame)), sums[frame]
            moment, work = sums[frame].about(origin), list[Number]()
            if step.move is Move.BALL:
                x, y, z = self.frames.rotation(frame)
                work = [part / self.length for part in (*(y * moment.dot(z) - z * moment.dot(y)), *(z * moment.dot(x)))]
                sums[frame] = Wrench(force, origin.cross(force))
            elif step.move is Move.SHIFT:
                work = list(force)
            elif step.move is not Move.FIXED:
                work = [self.frames.axis(frame).dot(moment if step.move is Move.TURN else force)]
            for k, part in zip(step.coordinates, work):
                totals[k] = totals[k] + part
            sums[step.start.frame] = sums[step.start.frame].plus(sums[frame])
        return namespace(*totals).stack(totals)

    def largest_force(self) -> float:
        return float(max((abs(force.stacked()).max() for force in self.applied.values()), default=0.0))

    def _terms(self, system: System, q: Array, *rates: Array) -> list[_Terms]:
        plan, links = self.plan, [link for link in self.model.links if link not in self.rods]

        def parts(placed: Placed) -> list[Any]:
            vectors = [*map(placed.point, plan.points), *(column for link in links for column in placed.rotation(link))]
            return [part for vector in vectors for part in vector]

        if rates:
            series = placed_series(plan, system, namespace(q, *rates).stack([q, rates[0], rates[1] / 2]), parts)
            tables = [series[0], series[1], 2 * series[2]]
        else:
            tables = [parts(Placed(plan.layout, self.frames, system.legs))]
        found = []
        for coordinates, table in zip((q, *rates), tables):
            vectors = (Triple(*table[k : k + 3]) for k in range(0, len(table), 3))
            points = {point: next(vectors) * self.length for point in plan.points}
            rotations = {link: Rotation(next(vectors), next(vectors), next(vectors)) for link in links}
            found.append(_Terms(plan, self.length, coordinates, points, rotations))
        return found

    def _spin(self, link: str, rate: _Terms) -> Triple:
        """The angular velocity from the velocities, or the angular acceleration from the accelerations."""
        if link in self.rods:
            span, change = (self._span(terms, self.rods[link].ends) for terms in (self.at, rate))
            return span.cross(change) * (1 / span.dot(span))
        return sum(map(Triple.cross, self.at.rotations[link], rate.rotations[link]), ZERO) * 0.5

    def _bodies(self) -> Iterator[_Body]:
        model, at, values = self.model, self.at.points, self._parameters
        for link, mass, centre, inertia in loading_of(model).masses:
            own = self._solids.rotations[link]
            offset = _centre(self._solids, link, centre, values) - self._solids.shapes[link][model.links[link][0]]
            if isinstance(inertia, Expression):
                tensor = Rotation(*(column * inertia.evaluate(values) for column in IDENTITY))
            else:
                tensor = Rotation(*(Triple(*(entry.evaluate(values) for entry in row)) for row in inertia))
            if link in self.rods:
                yield self._on_rod(link, mass.evaluate(values), offset, own.after(tensor).after(own.inverse))
            else:
                turned = self.at.rotations[link]
                arm = turned.of(own.inverse.of(offset)) * self._metres
                yield _Body(link, mass.evaluate(values), arm, turned.after(tensor).after(turned.inverse))

        for link, density in loading_of(model).bars:
            points = model.links[link]
            for start, end in pairwise(points + points[:1] * (len(points) > 2)):
                span = at[end] - at[start]
                weight = density.evaluate(values) * span.length
                tensor = Rotation(
                    *((axis * span.dot(span) - span * axis.dot(span)) * (weight / 12) for axis in IDENTITY)
                )
                yield _Body(link, weight, (at[start] + at[end]) * 0.5 - at[points[0]], tensor)

    def _on_rod(self, link: str, mass: Number, offset: Triple, tensor: Rotation) -> _Body:
        """How far a rod has spun is not known. Its centre is put on its line, and its inertia evened out."""
        (_, start), (_, end) = self.rods[link].ends
        first, drawn = self.model.links[link][0], self._solids.span(link, start, end)
        share = (offset + self._solids.span(link, start, first)).dot(drawn) / drawn.dot(drawn)
        centre = self.at.points[start] + self._span(self.at, self.rods[link].ends) * share
        across = (tensor.x.x + tensor.y.y + tensor.z.z - drawn.unit.dot(tensor.of(drawn.unit))) / 2
        return _Body(link, mass, centre - self.at.points[first], Rotation(*(axis * across for axis in IDENTITY)))

    def _vector(self, parts: list[Number]) -> Triple:
        return Triple(*parts)

    def _direction(self, vector: Triple) -> tuple[Triple, Number]:
        return vector.unit, vector.length

    def _dot(self, first: Triple, second: Triple) -> Number:
        return first.dot(second)

    def _apply(self, end: tuple[str, str], value: Triple) -> None:
        if end[1]:
            self.applied[end] += value
        else:
            self.torques[end[0]] += value
