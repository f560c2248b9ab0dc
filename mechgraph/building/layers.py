"""`layers`: the order in which the links of a flat machine must be stacked, so that nothing collides."""

from functools import reduce
from itertools import combinations
from typing import NamedTuple

from mechgraph.analysis.course import Course, course_of
from mechgraph.analysis.mechanism import require_model
from mechgraph.analysis.motion import Motion, joined
from mechgraph.analysis.phases import course_of_phase, phases
from mechgraph.analysis.solving import sweep
from mechgraph.building.bodies import Build, build_of, holes_in, least_spacing
from mechgraph.building.gaps import Gap, gaps_along
from mechgraph.building.stacking import Beside, conflict, stacking
from mechgraph.errors import NoSolutionError, blaming, listed
from mechgraph.model.model import Model, require_planar, source_of, topology_of

_STEPS = 720


class Layers(NamedTuple):
    layers: dict[str, int]
    """For each link. The ground is in layer 0."""
    notes: tuple[str, ...]


class Clash(NamedTuple):
    """A body in the way of a pin."""

    body: str
    pin: str
    gap: Gap

    def __str__(self) -> str:
        return f"{self.body} meets the pin {self.pin} {self.gap.when}"


class Stack(NamedTuple):
    """If there are clashes, the layers are those that avoid all but the last of each set."""

    build: Build
    motion: Motion
    layers: dict[str, int]
    conflicts: list[list[Clash]]
    """Sets of clashes that no order avoids together."""
    clearances: dict[tuple[str, str], float]
    """For a body, and a pin that does not run through it."""
    notes: tuple[str, ...]

    @property
    def trouble(self) -> str | None:
        if not self.conflicts:
            return None
        clashes = "; ".join(map(str, self.conflicts[0]))
        return f"No order of the layers avoids {'all of these' if len(self.conflicts[0]) > 1 else 'this'}: {clashes}."


def layers(model: Model, width: float | None = None, hole: float | None = None) -> Layers:
    """The stacking with the fewest layers in which nothing collides over the whole motion. It is an error if none does.

    A link's body is the convex hull of its points, widened to `width`. A pin has the diameter `hole`, and runs from the
    lowest link that it joins to the highest. The ground is a plate behind everything.
    """
    stack = stack_of(require_model(model), width, hole)
    if stack.trouble:
        with blaming(source_of(model)):
            raise NoSolutionError(
                f"the links cannot be stacked. {stack.trouble} Use narrower links or thinner pins, move a pin, or give "
                "the input a range."
            )
    return Layers(stack.layers, stack.notes)


def stack_of(model: Model, width: float | None, hole: float | None, as_cut: bool = False) -> Stack:
    require_planar(model, "layers and parts to cut are")
    stretches, motion = _whole_motion(model)
    build = build_of(motion, width, hole, as_cut)
    moving = [body for body in build.bodies if body.name != build.ground]
    level = [(first.name, second.name) for first, second in build.meshes]
    neighbours = [(a, b) for a, b in combinations(moving, 2) if (a.name, b.name) not in level]
    passing = [
        (body, pin) for body in moving for pin in build.pins if body.name not in pin.joins and len(pin.joins) > 1
    ]
    pairs = neighbours + [(body, pin.shape) for body, pin in passing]
    gaps = [min(own, key=lambda gap: gap.least) for own in zip(*(gaps_along(stretch, pairs) for stretch in stretches))]

    apart = [Beside(a.name, (b.name,)) for (a, b), gap in zip(neighbours, gaps) if gap.least <= 0]
    at_pins = [Clash(body.name, pin.shape.name, gap) for (body, pin), gap in zip(passing, gaps[len(neighbours) :])]
    rules = {Beside(clash.body, pin.joins): clash for clash, (_, pin) in zip(at_pins, passing) if clash.gap.least <= 0}
    names, conflicts = [body.name for body in build.bodies], []
    while (found := stacking(names, build.ground, [*apart, *rules], level)) is None:
        if not (needed := conflict(names, build.ground, apart, list(rules), level)):
            raise NoSolutionError("no stacking was found in the time allowed. Take the mechanism in parts.")
        conflicts.append([rules[rule] for rule in needed])
        del rules[needed[-1]]
    notes = [*_notes(model, motion, build)]
    if not found.is_fewest:
        notes.append("The search ran out of time, so fewer layers may serve.")
    clearances = {(clash.body, clash.pin): clash.gap.least for clash in at_pins}
    return Stack(build, motion, found.layers, conflicts, clearances, tuple(notes))


def _whole_motion(model: Model) -> tuple[list[Course | Motion], Motion]:
    """Its stretches, and a table of it all."""
    if model.phases:
        each = phases(model).values()
        return [course_of_phase(phase) or phase.motion for phase in each], reduce(joined, (p.motion for p in each))
    motion = sweep(model, _STEPS)
    return [course_of(model) or motion], motion


def _notes(model: Model, motion: Motion, build: Build) -> list[str]:
    notes = [note for note in motion.notes if note.startswith(("Only ", "This is part"))]
    if merged := merged_holes(motion, build):
        notes.append(merged)
    if topology_of(model).has_curves or topology_of(model).cylinders:
        notes.append("Only links and pins are tested for clashes, and not cams or cylinders.")
    return notes


def merged_holes(motion: Motion, build: Build) -> str | None:
    spacings = {link: least_spacing(holes_in(link, motion)) for link in motion.model.links}
    if not (merged := [link for link, spacing in spacings.items() if spacing <= build.hole]):
        return None
    return (
        f"The holes in {listed(merged)} run together: they are {build.hole:g} across, and two are only "
        f"{min(spacings.values()):.4g} apart."
    )
