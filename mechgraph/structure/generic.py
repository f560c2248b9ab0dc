"""What a topology's equations determine when its dimensions are in general position.

The test is numerical: draw the points at random, which closes every loop by construction, and look at the null space
of the velocity equations. Unlike counting, that holds for sliders, gears and over-constrained chains alike.
"""

from typing import Any

import numpy as np
from networkx.utils import UnionFind

from mechgraph.arithmetic import Array
from mechgraph.numerics.ranks import null_space
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.structure.layout import GROUND, Layout, Part


class GenericMechanism:
    """A random drawing of a topology, in which more and more coordinates become known."""

    def __init__(self, layout: Layout) -> None:
        random, self.layout = np.random.default_rng(1), layout
        self.rows = [layout.row(relation.terms) for relation in layout.relations]
        for relation, bend in layout.bends.items():
            self.rows[relation] |= {k: 0.3 + random.random() for k in bend.argument if k not in self.rows[relation]}
        self.known: set[int] = set()
        self._at = {point: complex(*random.normal(size=2)) for point in layout.points}
        self._lines: dict[str, tuple[Any, ...]] = {
            line.name: (*line.along, line.direction) if line.along else (line.start, line.end, 1.0)
            for line in layout.topology.lines
        }
        self._clusters = UnionFind()  # points whose positions are known relative to each other
        self._waiting = list(layout.parts)
        self._rows_left = set(range(len(self.rows)))
        self.learn([])

    def learn(self, coordinates: list[int]) -> tuple[list[Part], list[int]]:
        """Mark coordinates as known. Returns the parts and the relations that this completes."""
        parts, rows = self._within(coordinates)
        self.known.update(coordinates)
        self._waiting = [part for part in self._waiting if not part.needs <= self.known]
        self._rows_left -= set(rows)
        for part in parts:
            self._clusters.union(*part.points)
        return parts, rows

    def smallest_group(self) -> list[int]:
        """Unknowns that can be solved together, no subset of which can. Empty if there are none."""
        unknowns = [k for k in range(len(self.layout.coordinates)) if k not in self.known]
        count = 2
        while not (group := self._solvable(unknowns[:count])) and count < len(unknowns):
            count *= 2
        for coordinate in reversed(group):
            if coordinate in group:
                group = self._solvable([k for k in group if k != coordinate]) or group
        return group

    def mobility(self) -> int:
        """The degrees of freedom when no input is held."""
        return self.free_motions().shape[1] - 2  # the whole can shift in x and y

    def free_motions(self) -> Array:
        """The possible velocities when no input is held, as columns: of the coordinates, and then of points."""
        free, everything = GenericMechanism(self.layout), list(range(len(self.layout.coordinates)))
        free._rows_left = set(range(len(self.rows) - len(self.layout.topology.inputs)))
        return null_space(free._velocity_equations(everything))

    def linear_part(self, rows: list[int], unknowns: list[int]) -> Array:
        return np.array([[self.rows[r].get(k, 0.0) for k in unknowns] for r in rows]).reshape(len(rows), len(unknowns))

    def _within(self, unknowns: list[int]) -> tuple[list[Part], list[int]]:
        usable = self.known.union(unknowns)
        parts = [part for part in self._waiting if part.needs <= usable]
        return parts, [r for r in sorted(self._rows_left) if self.rows[r].keys() <= usable]

    def _solvable(self, unknowns: list[int]) -> list[int]:
        """The largest subset that is determined by equations which hold no other unknown."""
        while unknowns:
            freedom = null_space(self._velocity_equations(unknowns))[: len(unknowns)]
            determined = [k for k, motion in zip(unknowns, freedom) if np.all(np.abs(motion) < NEGLIGIBLE)]
            if determined == unknowns:
                break
            unknowns = determined
        return unknowns

    def _velocity_equations(self, unknowns: list[int]) -> Array:
        """Columns: the unknowns, then the x velocity of each cluster of points, then the y velocities."""
        parts, rows = self._within(unknowns)
        legs = [(part, part.points[0], end) for part in parts for end in part.points[1:]]
        clusters = list(dict.fromkeys(self._clusters[point] for _, *ends in legs for point in ends))
        rates = np.zeros((len(legs), len(unknowns)), complex)
        ends = np.zeros((len(legs), len(clusters)))
        for row, (part, start, end) in enumerate(legs):
            ends[row, clusters.index(self._clusters[start])] += 1
            ends[row, clusters.index(self._clusters[end])] -= 1
            turning = self.layout.guides[part.coordinate] if part.slides else part.coordinate
            if turning != GROUND and turning in unknowns:
                rates[row, unknowns.index(turning)] = 1j * (self._at[end] - self._at[start])
            if part.slides and part.coordinate in unknowns:
                first, second, direction = self._lines[part.name]
                rates[row, unknowns.index(part.coordinate)] = (self._at[second] - self._at[first]) * direction
        loops = np.hstack([rates, ends, 1j * ends])
        linear = np.pad(self.linear_part(rows, unknowns), [(0, 0), (0, 2 * len(clusters))])
        return np.vstack([loops.real, loops.imag, linear])
