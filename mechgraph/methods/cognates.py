"""Roberts's cognates: the three four-bars and the three geared five-bars that draw one coupler curve."""

from dataclasses import replace

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.analysis.solving import sweep
from mechgraph.arithmetic import Array, as_complex
from mechgraph.errors import InputError, NoSolutionError, blaming, listed
from mechgraph.methods.burmester import Body
from mechgraph.methods.drafting import Draft, four_bar, positions_of
from mechgraph.methods.shortlist import gathered
from mechgraph.model.model import Model, require_planar, source_of, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.synthesis.candidates import Candidate, Design
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.dyad_form import cranks
from mechgraph.synthesis.solving import design_of
from mechgraph.synthesis.task import Task

_PINS = ("O1", "O2", "A", "B")
_POSITIONS = 7


class Roberts:
    """From each of three pivots, two vectors reach P. Any two pivots have one vector each that turn alike.

    With those two last, they make one coupler. With those two first, they are cranks geared at a ratio of 1.
    """

    def __init__(self, joints: Array, body: Body, units: str | None = None) -> None:
        self.units = units
        first, second, a, b = joints
        start, pins = body.places[0], body.carry(np.array([a, b]))
        share = (start - a) / (b - a)
        crank, rocker = np.unwrap(np.angle((pins - np.array([[first], [second]])) / [[a - first], [b - second]]))
        self.places, self.turns = body.places, (body.turns, crank, rocker)
        self.pivots = np.array([first, second, first + share * (second - first)])
        self.vectors = np.array(
            [
                [start - a, a - first, 0],
                [start - b, 0, b - second],
                [0, (1 - share) * (a - first), share * (b - second)],
            ]
        )
        """For each pivot, its vector that turns as the coupler does, as the crank does, and as the rocker does."""

    def four_bar(self, number: int, name: str = "Four-bar") -> list[Candidate]:
        """Driven from either side."""
        pivots, shared = self.pair(number)
        body, dyads = Body(self.places, self.turns[number - 1]), cranks(pivots, self.places[0] - shared).each()
        ways = []
        for pair in (dyads, dyads[::-1]):
            draft, drives = four_bar(pair[0], pair[1], body)
            draft.tables |= {"name": f"{name} cognate {number}", "units": self.units}
            ways += draft.candidates(drives[:1], positions_of(self.places), _PINS)
        return ways

    def five_bar(self, number: int) -> list[Candidate]:
        (pivots, shared), turns = self.pair(number), self.turns[number - 1]
        draft = Draft(f"Five-bar cognate {number}", ["crank", "coupler", "rod", "output"])
        sides = zip(pivots, shared, ("O1", "O2"), "AB", ("crank", "output"), ("coupler", "rod"))
        for pivot, vector, pivot_name, pin, crank, rod in sides:
            draft.put(pivot_name, pivot, "ground", crank)
            draft.put(pin, pivot + vector, crank, rod)
            draft.turns[crank] = turns
            draft.bar(rod, pivot + vector * np.exp(1j * turns), self.places)
        draft.put("P", self.places[0], "coupler", "rod")
        draft.tables["units"] = self.units
        draft.gear("crank", "output", "ground", 1.0)
        return draft.candidates([{"link": "crank"}], positions_of(self.places), _PINS)

    def pair(self, number: int) -> tuple[Array, Array]:
        """A cognate's two pivots, and their vectors that turn alike."""
        pair = [[0, 1], [0, 2], [1, 2]][number - 1]
        return self.pivots[pair], self.vectors[pair, number - 1]


def cognates(
    source: Design | Task | Model, *, point: str = "P", geared: bool = False, number: int | None = None
) -> Designs:
    """The three four-bars, or with `geared` the three five-bars, that give a four-bar's `point` the same path.

    `number` asks for one of them: 1 is on the four-bar's own pivots, and 2 and 3 share its first and its second.
    They are checked at a design's positions, or for a model at seven poses round its circuit.
    """
    model = source if isinstance(source, Model) else (design := design_of(source)).model
    require_planar(model, "cognates are")
    with blaming(source_of(model)):
        if number not in (None, 1, 2, 3):
            raise InputError(f"there is no cognate {number!r}. Choose 1, 2 or 3.")
        joints = _joints(model, point := topology_of(model).point_named(point))
        poses = sweep(model, _POSITIONS) if isinstance(source, Model) else design.poses
        if poses is None:
            raise NoSolutionError(f"the design has no cognates. {design.reasons['assembly']}")
        triple = _roberts(poses, joints, point)
        ways = [(triple.five_bar if geared else triple.four_bar)(k) for k in ([number] if number else (1, 2, 3))]
        designs = gathered(ways, True, (), "Roberts's theorem")
    note = "They are checked round the whole curve, which a link that only rocks cannot drive."
    return replace(designs, notes=(*designs.notes, note)) if isinstance(source, Model) else designs


def _joints(model: Model, point: str) -> tuple[str, list[str]]:
    """The coupler, and then the two pivots and the two pins, the input's side first."""
    topology = topology_of(model)
    links = topology.links_at(point)
    sides = [link for link in model.links if link not in (topology.ground, *links)]
    sides.sort(key=lambda link: link != topology.inputs[0].link if topology.inputs else 0)
    shared = [
        [p for p in model.links[side] if p in model.links[end]] for end in (topology.ground, links[0]) for side in sides
    ]
    if len(model.links) != 4 or topology.joints:
        raise InputError("Roberts's theorem is about four links joined by four pins. Give such a model.")
    if len(links) != 1 or list(map(len, shared)) != [1] * 4 or len({pins[0] for pins in shared}) != 4:
        raise InputError(f"{point} is on {listed(links)}, so its path is a circle. Name a point of the coupler alone.")
    return links[0], [pins[0] for pins in shared]


def _roberts(poses: Motion, joints: tuple[str, list[str]], point: str) -> Roberts:
    (coupler, pins), places = joints, as_complex(poses.points[point])
    first, second, a, b = (as_complex(poses.points[name][0]) for name in pins)
    if min(abs(places[0] - a), abs(places[0] - b)) < NEGLIGIBLE * abs(b - a):
        raise InputError(f"{point} lies on a pin, so its path is a circle. Name another point of the coupler.")
    return Roberts(
        np.array([first, second, a, b]),
        Body(places, poses.angles[coupler] - poses.angles[coupler][0]),
        poses.model.units,
    )
