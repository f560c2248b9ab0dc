"""What a model's drawing says about which assembly is meant."""

import numpy as np

from mechgraph.compiled.linear import largest
from mechgraph.model.arithmetic import TURN, Array, angle, namespace
from mechgraph.model.dimensions import Dimensions
from mechgraph.solver.assembly import Candidates, attempt
from mechgraph.solver.jacobians import errors
from mechgraph.solver.system import System, locate
from mechgraph.structure.plan import Plan


def drawn_pose(plan: Plan, system: System, dimensions: Dimensions) -> tuple[Array, set[int]]:
    """The coordinates as drawn, which may be traced, and which of them the drawing shows. The others are zero."""
    layout, drawn = plan.layout, dimensions.drawn
    shown = {layout.angle_of[link]: value for link, value in dimensions.drawn_angles.items()}
    shown |= {layout.travel_of[name]: value / system.size for name, value in dimensions.drawn_travels.items()}
    for name, (first, second) in layout.topology.cylinders:
        if name in dimensions.drawn_travels:
            shown[layout.guides[layout.travel_of[name]]] = angle(drawn[second] - drawn[first])
    for slider in layout.sliders:  # a block with one point is turned as its guide is
        if slider.link and slider.guide in dimensions.drawn_angles:
            turned = dimensions.drawn_angles[slider.guide] + dimensions.slider_angles[slider.name]
            shown.setdefault(layout.angle_of[slider.link], turned)
    values = [shown.get(k, 0.0) for k in range(plan.width)]
    return namespace(*values).asarray(values, dtype=float), set(shown)


class Drawing:
    """A first guess at the coordinates, and an order of preference among assemblies."""

    def __init__(self, plan: Plan, system: System, dimensions: Dimensions) -> None:
        drawn = dimensions.drawn
        self._plan, self._system, self._points = plan, system, drawn
        self.shows_links = any(plan.needs[point] for point in drawn)
        self.guess, shown = drawn_pose(plan, system, dimensions)

        blank = np.zeros((len(plan.groups), 1))
        solved = attempt(plan, system, system.drives @ self.guess[:, None], self.guess[:, None], blank)
        tries = solved, solved._replace(q=self.guess[:, None])  # solving may lose a singular pose
        self.exact = next((pose for pose in tries if self._is_drawn(pose.q)), None)
        """The drawn pose itself, if every point is drawn and the lengths agree with that."""
        is_drawn = [all(freedom[0] in shown for freedom in group.freedoms) for group in plan.groups]
        self.sides = solved.sides * np.array(is_drawn)[:, None]
        """(groups, 1): the side of each dyad that is drawn, and otherwise 0."""

    def _is_drawn(self, q: Array) -> bool:
        plan = self._plan
        if len(self._points) < len(plan.needs) or self.distance(q, set(range(plan.width)))[0] >= 1e-20:
            return False
        return bool(largest(errors(plan, self._system, q))[0] < 1e-13)

    def flips(self, candidates: Candidates, solved: int | None = None) -> Array:
        """How many of the dyads bend the other way than they are drawn."""
        return (candidates.sides * self.sides < 0)[:solved].sum(axis=0)

    def distance(self, q: Array, known: set[int]) -> Array:
        """The sum of the squared distances from the drawing, of the points that the known coordinates place."""
        located, total = locate(self._plan, self._system, q), np.zeros(q.shape[1])
        for name, drawn in self._points.items():
            if self._plan.needs[name] <= known:
                total += (located[name].x - drawn.real) ** 2 + (located[name].y - drawn.imag) ** 2
        return total / self._system.size**2

    def rank(self, candidates: Candidates, solved: int) -> Array:
        """Fewest flipped dyads first, then nearest the drawing, then by each link's angle in turn from 0° to 360°."""
        known = {k for group in self._plan.groups[:solved] for k in group.unknowns}
        angles = [np.mod(np.round(candidates.q[k] / TURN, 8), 1) for k in sorted(known) if self._plan.angles[k]]
        distance = np.round(self.distance(candidates.q, known), 9)
        return np.lexsort([*np.round(angles[::-1], 8), distance, self.flips(candidates, solved)])
