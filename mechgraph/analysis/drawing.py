"""What a model's drawing says about which assembly is meant."""

import math
from functools import cached_property

import numpy as np

from mechgraph.arithmetic import TURN, Array, angle, namespace
from mechgraph.model.dimensions import Dimensions
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import EXACT, ROUNDING
from mechgraph.solver.assembly import Candidates, attempt
from mechgraph.solver.jacobians import errors
from mechgraph.solver.system import System, locate
from mechgraph.structure.layout import GROUND
from mechgraph.structure.plan import Group, Plan

_TIE = 1.1
"""Two assemblies whose squared misses are within this ratio fit a drawing equally well."""
_ABSOLUTE = 0.01
"""The weight of where points lie on the page, against where they lie among their neighbours."""
_TURNED = 0.3
"""The weight of a hinge's turning from its drawn pose, against the distances of points."""
_FAR = 0.2
"""As a share of the mechanism's size."""
_AS_DRAWN = 1e-20  # the squared distance of a pose from a drawing that it is


def drawn_pose(plan: Plan, system: System, dimensions: Dimensions) -> tuple[Array, set[int]]:
    """The coordinates as drawn, which may be traced, and which of them the drawing shows. The others are zero."""
    layout, drawn = plan.layout, dimensions.drawn
    if layout.topology.is_spatial:  # all but the travels count from the drawing
        travels = {layout.travel_of[name]: value / system.size for name, value in dimensions.drawn_travels.items()}
        values = [travels.get(k, 0.0) for k in range(plan.width)]
        return namespace(*values).asarray(values, dtype=float), set(range(plan.width))
    shown = {layout.angle_of[link]: value for link, value in dimensions.drawn_angles.items()}
    shown |= {layout.travel_of[name]: value / system.size for name, value in dimensions.drawn_travels.items()}
    shown |= {layout.wheel_of[name]: value for name, value in dimensions.drawn_wheels.items()}
    for line in layout.topology.cylinders:
        if line.name in dimensions.drawn_travels:
            shown[layout.guides[layout.travel_of[line.name]]] = angle(drawn[line.end] - drawn[line.start])
    for relation in dimensions.relations:  # a block with one point is turned as its guide is
        first, *others = (layout.index(variable) for variable, _ in relation.terms)
        if not (relation.is_geared or relation.function) and {*others} <= shown.keys():
            shown.setdefault(first, relation.offset + sum(shown[k] for k in others))
    values = [shown.get(k, 0.0) for k in range(plan.width)]
    return namespace(*values).asarray(values, dtype=float), set(shown)


class Drawing:
    """A first guess at the coordinates, and an order of preference among assemblies."""

    def __init__(self, plan: Plan, system: System, dimensions: Dimensions) -> None:
        drawn, self._is_spatial = dimensions.drawn, dimensions.topology.is_spatial
        self._places = {name: (z.real, z.imag) for name, z in drawn.items()}
        if self._is_spatial:
            drawn = self._places = dimensions.solids.drawn  # type: ignore[assignment]
        self._plan, self._system, self._points = plan, system, drawn
        self._is_partial = len(drawn) < len(plan.needs)
        self.shows_links = any(plan.needs[point] for point in drawn) or (self._is_spatial and not self._is_partial)
        self.guess, shown = drawn_pose(plan, system, dimensions)

        blank = np.zeros((len(plan.groups), 1))
        solved = attempt(plan, system, system.drives @ self.guess[:, None], self.guess[:, None], blank)
        tries = solved, solved._replace(q=self.guess[:, None])  # solving may lose a singular pose
        self.exact = next((pose for pose in tries if self._is_drawn(pose.q)), None)
        """The drawn pose itself, if every point is drawn and the lengths agree with that."""
        is_drawn = [_shows_side(plan, group, shown) for group in plan.groups]
        self.sides = solved.sides * np.array(is_drawn)[:, None]
        """(groups, 1): the side of each dyad that is drawn, and otherwise 0."""

    def _is_drawn(self, q: Array) -> bool:
        plan = self._plan
        if self._is_partial or self.distance(q, set(range(plan.width)))[0] >= _AS_DRAWN:
            return False
        return bool(largest(errors(plan, self._system, q))[0] < EXACT)

    def flips(self, candidates: Candidates, solved: int | None = None) -> Array:
        """How many of the dyads bend the other way than they are drawn."""
        return (candidates.sides * self.sides < 0)[:solved].sum(axis=0)

    def distance(self, q: Array, known: set[int]) -> Array:
        """The sum of the squared distances from the drawing, of the points that the known coordinates place."""
        located, total = locate(self._plan, self._system, q), np.zeros(q.shape[1])
        for name, place in self._places.items():
            if self._plan.needs[name] <= known:
                total += sum((ours - drawn) ** 2 for ours, drawn in zip(located[name], place))
        if self._is_spatial:  # a link may turn about an axis through all of its points
            turns = q[[k for k in known if self._plan.angles[k]]]
            total += _TURNED * self._system.size**2 * (1 - np.cos(turns)).sum(axis=0)
        return total / self._system.size**2

    def rank(self, candidates: Candidates, solved: int) -> Array:
        """Fewest flipped dyads first, then nearest the drawing, then by each link's angle in turn from 0° to 360°.

        Ahead of them all comes the one that is most like the drawing.
        """
        known = {k for group in self._plan.groups[:solved] for k in group.unknowns}
        angles = [np.mod(np.round(candidates.q[k] / TURN, 8), 1) for k in sorted(known) if self._plan.angles[k]]
        distance, flips = np.round(self.distance(candidates.q, known), 9), self.flips(candidates, solved)
        order = np.lexsort([*np.round(angles[::-1], 8), distance, flips])
        unlikeness = np.where(flips == flips.min(), self._unlikeness(candidates.q, known), np.inf)
        best = unlikeness.round(9)[order].argmin()
        return np.append(order[best], np.delete(order, best))

    def remarks(self, found: Candidates, are_all: bool) -> list[str]:
        """What a user should know about the choice of the first of these assemblies."""
        notes, flips = [], self.flips(found)
        unlikeness = self._unlikeness(found.q, set(range(self._plan.width)))
        if flips[0]:
            notes.append("The links do not close as they are drawn, so the nearest other assembly is taken.")
        if (ties := np.count_nonzero((flips == flips[0]) & (unlikeness <= _TIE * unlikeness[0] + ROUNDING))) > 1:
            cause = "The drawing leaves the choice open" if self.shows_links else "No moving point is drawn"
            count = f"{ties}{'' if are_all else ' or more'}"
            notes.append(
                f"{cause}, so one of {count} assemblies was picked. "
                "To choose, give rough places under [points]; `pose --all` lists them all."
            )
        at = {name: np.array([*point]) for name, point in locate(self._plan, self._system, found.q[:, 0]).items()}
        misses = {name: math.dist(at[name], drawn) for name, drawn in self._places.items()}
        if not flips[0] and misses and misses[worst := max(misses, key=misses.__getitem__)] > _FAR * self._system.size:
            place = ", ".join(f"{part + 0.0:.4g}" for part in at[worst])
            notes.append(
                f"The start lies far from the drawing: {worst} is at ({place}), "
                f"{misses[worst]:.3g} from where it is drawn. Check that this is the assembly that you mean."
            )
        return notes

    def _located(self, q: Array) -> dict[str, Array]:
        return {name: at.x + 1j * at.y + 0 * q[0] for name, at in locate(self._plan, self._system, q).items()}

    def _unlikeness(self, q: Array, known: set[int]) -> Array:
        """As `distance`, but each point of a partial drawing is judged against its drawn neighbours.

        Such a drawing need not show the inputs, so a whole limb may be drawn elsewhere than it starts.
        """
        if not self._is_partial or self._is_spatial:
            return self.distance(q, known)
        at, total = self._located(q), np.zeros(q.shape[1])
        for point, neighbours in self._neighbours.items():
            placed = [name for name in neighbours if self._plan.needs[name] <= known]
            if self._plan.needs[point] <= known and placed:
                ours, drawn = np.array([at[name] for name in placed]), np.array([self._points[name] for name in placed])
                # The turn and the shift that best lay the neighbours over their drawn places.
                overlap = (drawn - drawn.mean()) @ (ours - ours.mean(axis=0)).conj()
                turn = np.exp(1j * np.angle(overlap + ROUNDING * self._system.size**2))
                total += abs(drawn.mean() + turn * (at[point] - ours.mean(axis=0)) - self._points[point]) ** 2
        return total / self._system.size**2 + _ABSOLUTE * self.distance(q, known)

    @cached_property
    def _neighbours(self) -> dict[str, list[str]]:
        """For each drawn point that moves: the drawn points that are fewest links away, until there are two."""
        topology, found = self._plan.layout.topology, {}
        bodies = [{*link.points} for link in topology.links] + [{n.start, n.end, *n.along} for n in topology.lines]
        for point in (name for name in self._points if self._plan.needs[name]):
            reached = {point}
            for _ in bodies:
                reached = reached.union(*(body for body in bodies if body & reached))
                found[point] = [name for name in self._points if name in reached and name != point]
                if len({self._points[name] for name in found[point]}) >= 2:
                    break
        return found


def _shows_side(plan: Plan, group: Group, shown: set[int]) -> bool:
    """A dyad's side needs its own links to be drawn, and the guide of any that slides."""
    guides = {plan.layout.guides[k] for k in group.unknowns if not plan.angles[k]} - {GROUND, *group.unknowns}
    return all(freedom[0] in shown for freedom in group.freedoms) and guides <= shown
