"""Which of a search's designs to give, once each has been made a model and checked by the analysis code."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import value_of
from mechgraph.analysis.solving import reach
from mechgraph.arithmetic import Array, wrapped
from mechgraph.errors import MechgraphError
from mechgraph.fitting.checking import aimed, checked
from mechgraph.fitting.outcomes import Clock, are_alike, front_of
from mechgraph.fitting.rounds import timing
from mechgraph.fitting.search.archive import Archive, Found
from mechgraph.fitting.search.chains import model_of
from mechgraph.fitting.search.generations import Setting
from mechgraph.model.model import Model, dimensions_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.progress import report
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.variables import coordinates_of

_FRONT = 48
"""The most designs of a front that are checked. With more, it would look no different."""
_NO_LIKENESS = 0.25
"""An RMS miss, as a share of the goal's size, at which a design is of no use however cheap it is."""
_SPARE = 6
"""For each design that is wanted, so many may fail their checks."""
_FOR_ACCURACY = 1e-2  # the gain from dividing the miss by e, as a share of the greatest miss


class Checker:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._seconds, self._warmed = list[float](), set[tuple[int, bool]]()
        self._known: dict[object, Design | None] = {}

    def warm_up(self, archive: Archive) -> None:
        """Check one design of each size and way of solving, so that the last checks have nothing to compile."""
        for found in archive.members:
            if (key := (len(found.chain.links), max(found.groups) > 1)) not in self._warmed:
                self._warmed.add(key)
                self._design(found)

    def time_needed(self, clock: Clock) -> float:
        """For the checks at the end, and for the rounds that are under way."""
        checks = _FRONT if self._setting.is_front else _FRONT / 2
        return min(0.3 * clock.seconds, 2 + checks * float(np.median(self._seconds or [0.1])))

    def best(self, archive: Archive, keep: int, clock: Clock) -> list[Design]:
        """So many sound designs for each number of links, of unlike kinds if possible, and the one of least error."""
        members, seen = sorted(archive.members, key=lambda found: found.error), Counter[object]()
        turns = []
        for found in members:
            seen[found.kind] += 1
            seen[len(found.chain.links), seen[found.kind] > 1] += 1
            turns.append((seen[found.kind] > 1, seen[len(found.chain.links), seen[found.kind] > 1]))
        designs, sound, tried = list[Design](), Counter[int](), Counter[int]()
        for found in (members[k] for k in sorted(range(len(members)), key=turns.__getitem__)):
            links = len(found.chain.links)
            if designs and clock.left <= 0:
                break
            is_wanted = links > 2 or (found is members[0])  # a crank alone is of use only for a circle
            if is_wanted and sound[links] < keep and tried[links] < _SPARE * keep:
                tried[links] += 1
                if (design := self._design(found)) and not any(are_alike(design, other) for other in designs):
                    designs.append(design)
                    sound[links] += not design.defects
        designs = [design for design in designs if not design.defects] or designs[:keep]
        return [*designs, *self._least(archive, designs, clock)]

    def _least(self, archive: Archive, designs: list[Design], clock: Clock) -> Iterator[Design]:
        """The design that was free to jam, if it does better than them all."""
        for found in sorted(archive.relaxed, key=lambda found: found.error)[:3] if clock.left > 0 else ():
            if (design := self._design(found)) and {*design.defects} <= {"jam", "proportion"}:
                if all((design.error or 0.0) < 0.99 * (other.error or 0.0) for other in designs):
                    yield design
                return

    def front(self, archive: Archive, clock: Clock) -> list[Design]:
        """Each time, the design that adds most to the area that the sound ones dominate is checked next."""
        left, designs, tried = archive.members, list[Design](), 0
        if not (left := [own for own in left if own.error < _NO_LIKENESS**2 * self._setting.problem.count] or left):
            return []
        misses, materials = np.sqrt([own.error for own in left]), np.array([own.material for own in left])
        marks = np.linspace(materials.min(), 1.3 * materials[misses.argmin()], 2000)
        reached, is_left = np.full(len(marks), 1.2 * misses[materials.argmin()]), np.ones(len(left), bool)
        covers = materials[:, None] <= marks
        while len(designs) < _FRONT and tried < _SPARE * _FRONT and (clock.left > 0 or not designs):
            # The second term keeps the designs of least error in, where the area has nothing left to gain.
            gains = np.maximum(reached - misses[:, None], 0) + _FOR_ACCURACY * reached[0] * np.log(
                np.maximum((reached + NEGLIGIBLE) / (misses[:, None] + NEGLIGIBLE), 1)
            )
            if (gains := (gains * covers).sum(axis=1) * is_left).max() <= 0:
                break
            k, tried = int(gains.argmax()), tried + 1
            is_left[k] = False
            if (design := self._design(left[k])) and not design.defects:
                designs.append(design)
                reached = np.where(covers[k], np.minimum(reached, misses[k]), reached)
        return front_of(designs)

    def _design(self, found: Found) -> Design | None:
        if (key := (found.chain, found.error)) in self._known:
            return self._known[key]
        began, design = time.monotonic(), None
        report(f"{len(self._seconds)} designs checked")
        with suppress(MechgraphError):
            design = self._checked(found)
        self._seconds.append(time.monotonic() - began)
        self._known[key] = design
        return design

    def _checked(self, found: Found) -> Design | None:
        """The model is drawn afresh at the first sample."""
        problem, traces = self._setting.problem, self._setting.scope.traces
        assert problem.goal
        drawn = model_of(found.chain, found.places, traces)
        moves = timing(problem, found.inputs, np.arange(len(problem.goal)))
        poses = reach(drawn, mechanism_of(drawn).inputs[0] + moves)
        if not poses.ok.all():
            return None
        model = Model.from_dict(drawn.to_dict() | {"points": {name: path[0] for name, path in poses.points.items()}})
        zeros = np.zeros(len(problem.shape.quantities))
        if self._setting.scope.has_angle:
            zeros[-1] = _best_zero(problem.goal._outputs - value_of(poses, problem.shape.quantities[-1].name))
        if traces and self._setting.scope.has_angle:
            model, zeros = aimed(model, "coupler", zeros[-1]), 0 * zeros
        return checked(problem, model, coordinates_of(dimensions_of(model).drawn), moves - moves[0], zeros)


def _best_zero(offsets: Array) -> float:
    rough = np.angle(np.exp(1j * offsets).sum())
    return float(rough + wrapped(offsets - rough).mean())
