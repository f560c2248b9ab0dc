"""A spatial topology's coordinates: those of the joints in a spanning tree, and of the joints that close its loops.

Hinges and sliders go into the tree first, since each adds few unknowns. A rod adds none. A hinge or a slider that
closes a loop carries a frame of its own, which is then welded to the link.
"""

from collections import deque
from typing import Any, NamedTuple

from networkx.utils import UnionFind

from mechgraph.errors import InputError
from mechgraph.model.joints.base import Line, Terms
from mechgraph.model.space.joints import Oriented
from mechgraph.model.space.pairs import Pair
from mechgraph.model.topology import Topology
from mechgraph.structure.layout import ANGLE, GROUND, Coordinate, Layout, Row
from mechgraph.structure.space.chains import NONE, Chain, Closure, Move, Place, Step, Tie


class Entry(NamedTuple):
    """What one row of the table of constants is. `solver/space/system.py` works each kind out."""

    kind: str
    arguments: tuple[Any, ...] = ()


class Mount(NamedTuple):
    """A joint whose force is all that acts beyond a frame of the tree."""

    joint: str
    by: str | None
    on: str | None
    frame: int
    pair: Pair | None = None


class Loop(NamedTuple):
    """A closure in the model's terms."""

    links: tuple[str | None, str | None]
    """Those of its two places. A point that only rods hold has none."""
    points: tuple[str, ...]
    """Where it acts on them, if it is a joint of its own."""
    name: str


class SpatialLayout(Layout):
    def __init__(self, topology: Topology) -> None:
        assert topology.space
        self.topology, self.space = topology, topology.space
        self.origin, self.points = topology.points_of(topology.ground)[0], topology.points
        self.entries: dict[Entry, int] = {}
        self.frame_of: dict[str, tuple[int, str]] = {}
        """For each link but the rods and particles: its frame, and its point at that frame's origin."""
        self.place_of: dict[str, Place] = {}
        self.holder: dict[str, str | None] = {}
        """The link whose frame places each point."""
        self.mounts: list[Mount] = []
        self.loops: list[Loop] = []
        """For each closure."""
        self.turn_of: dict[Pair, int] = {}
        self.angle_of, self.travel_of = {topology.ground: GROUND}, {}
        self._coordinates, self._steps, self._closures = list[Coordinate](), list[Step](), list[Closure]()
        self._met = UnionFind()  # of each point on each link, where a pair or a closure holds them together

        self._grow_tree()
        self._close_loops()
        wheels = [wheel for joint in topology.joints for wheel in joint.wheels]
        self.wheel_of = {name: self._coordinate(shown, ANGLE) for name, shown in wheels}
        for line in topology.lines:  # these come last, so that a further one renumbers nothing
            if not line.along:
                self._gauge(line)
        if not self._coordinates:
            raise InputError("[links]: every link is rigid with the ground, so there is nothing to solve. Add a joint.")

        self.chain, self.coordinates = Chain(tuple(self._steps), tuple(self._closures)), tuple(self._coordinates)
        self.guides = tuple(coordinate.guide for coordinate in self.coordinates)
        self.shown_travels = {line.name: self.travel_of[line.name] for line in topology.travels}
        self.cylinder_lengths = [self.travel_of[line.name] for line in topology.cylinders]
        self._relate()

    def row(self, terms: Terms) -> Row:
        """Angles come in twos, as `turning` gives them."""
        angles = [term for term in terms if term[0].kind == "angle"]
        row = super().row([term for term in terms if term[0].kind != "angle"])
        for (link, weight), (base, _) in zip(angles[::2], angles[1::2]):
            for pair, sign in self.space.turning(link.name, base.name, on_tree=True) or ():
                row[self.turn_of[pair]] = row.get(self.turn_of[pair], 0.0) + sign * weight
        return row

    def _grow_tree(self) -> None:
        topology, waiting = self.topology, list(self.space.pairs)
        for pair in (pair for pair in waiting if not pair.line):
            for point in {*topology.points_of(pair.base)} & {*topology.points_of(pair.link)}:
                self._met.union((point, pair.base), (point, pair.link))
        frameless = {*self.space.particles, *(rod.link for rod in self.space.rods)}
        links = [link for link in topology.link_names if link not in frameless]

        root: str | None = topology.ground
        self._place(topology.ground, 0, self.origin)
        while root:
            queue = deque([root])
            while queue:
                parent = queue.popleft()
                for pair in [pair for pair in waiting if parent in pair[:2]]:
                    if (child := pair.link if parent == pair.base else pair.base) not in self.frame_of:
                        waiting.remove(pair)
                        self._place(child, self._mounted(pair, parent, child), _point_on(pair, child))
                        self.angle_of |= {child: self.turn_of[pair]} if pair.turns else {}
                        queue.append(child)
            root = self._hang([link for link in links if link not in self.frame_of])

        for pair in waiting:
            own, (frame, _) = Place(self._mounted(pair, pair.base, pair.link)), self.frame_of[pair.link]
            loop = Loop((pair.base, pair.link), (), f"the {pair.kind} {pair.name}")
            self._close(Closure(Tie.MEET, own, self._on(pair.link, _point_on(pair, pair.link))), loop)
            self._close(Closure(Tie.WELD, own, Place(frame), self._rotation("misfit", pair)), loop)

    def _hang(self, links: list[str]) -> str | None:
        """Put one of the links on a ball at a point that is placed, or else let it float."""
        if not links:
            return None
        held = [(link, point) for link in links for point in self.topology.points_of(link) if point in self.place_of]
        link, point = held[0] if held else (links[0], self.topology.points_of(links[0])[0])
        frame = self._step(Move.BALL, self.place_of[point] if held else self._floating(link, point), link)
        if held:
            self._met.union((point, link), (point, self.holder[point]))
            self.mounts.append(Mount(point, self.holder[point], link, frame))
        self._close(Closure(Tie.RIGID, Place(0), Place(frame)), Loop((None, link), (), ""))
        self._place(link, frame, point)
        return link

    def _place(self, link: str, frame: int, origin: str) -> None:
        self.frame_of[link] = frame, origin
        for point in self.topology.points_of(link):
            if point not in self.place_of:
                self.place_of[point], self.holder[point] = self._on(link, point), link
            elif self._met[point, link] != self._met[point, self.holder[point]]:
                self._met.union((point, link), (point, self.holder[point]))
                loop = Loop((self.holder[point], link), (point, point), f"the ball {point}")
                self._close(Closure(Tie.MEET, self.place_of[point], self._on(link, point)), loop)

    def _mounted(self, pair: Pair, parent: str, child: str) -> int:
        """The frame that a pair carries from its parent, which may be either of its links."""
        start = self._on(parent, _point_on(pair, parent))
        axis = self._entry("axis", pair, parent) if pair.turns or pair.line else NONE
        if pair.line:
            self.travel_of[pair.line.name] = len(self._coordinates)
            start = Place(self._step(Move.SLIDE, start, pair.line.name, axis))
        if pair.turns:
            self.turn_of[pair] = len(self._coordinates)
            start = Place(self._step(Move.TURN, start, child, axis))
        frame = start.frame if axis != NONE else self._step(Move.FIXED, start, child)
        self.mounts.append(Mount(pair.name, parent, child, frame, pair))
        return frame

    def _close_loops(self) -> None:
        topology, space = self.topology, self.space
        ends = [end for rod in space.rods for end in rod.ends]
        for link, point in (*((link, topology.points_of(link)[0]) for link in space.particles), *ends):
            if point not in self.place_of:
                self.place_of[point], self.holder[point] = self._floating(link, point), None
        for rod in space.rods:
            start, end = (point for _, point in rod.ends)
            closure = Closure(Tie.ROD, self.place_of[start], self.place_of[end], self._entry("length", rod))
            self._close(closure, Loop((self.holder[start], self.holder[end]), (start, end), rod.link))
        for spin in space.spins:
            closure = Closure(Tie.TWIST, Place(0), Place(self.frame_of[spin.link][0]), self._entry("spin", spin))
            self._close(closure, Loop((None, spin.link), (), ""))
        for number, joint in enumerate(topology.joints):
            if isinstance(joint, Oriented):
                frame, row = self.frame_of[joint.link][0], self._rotation("target", number)
                self._close(Closure(Tie.WELD, Place(0), Place(frame), row), Loop((None, joint.link), (), ""))
            elif joint.lines and joint.lines[0].along and not joint.lines[0].link:
                self._guide(joint.lines)

    def _guide(self, lines: tuple[Line, ...]) -> None:
        """A frame slides along a line or over a plane, and meets the point."""
        name, guide, point = lines[0].inside or lines[0].name, lines[0].guide or "", lines[0].end
        place = self._on(guide, lines[0].start)
        for line in lines:
            self.travel_of[line.name] = len(self._coordinates)
            place = Place(self._step(Move.SLIDE, place, name, self._entry("line", line)))
        self.mounts.append(Mount(name, guide, None, place.frame))
        self._close(
            Closure(Tie.MEET, place, self.place_of[point]),
            Loop((None, self.holder[point]), (point, point), f"the slot {name}"),
        )

    def _gauge(self, line: Line) -> None:
        """A cylinder's length, or a coordinate of a point."""
        for point in {line.start, line.end}.intersection(self.points).difference(self.place_of):
            raise InputError(f"{point} only rides on a rod, so it cannot be held. Name one of the rod's ends.")
        self.travel_of[line.name] = travel = self._coordinate(line.name, GROUND)
        if line.is_cylinder:
            closure = Closure(Tie.SPAN, self.place_of[line.start], self.place_of[line.end], NONE, travel)
            self._close(
                closure, Loop((self.holder[line.start], self.holder[line.end]), (line.start, line.end), line.name)
            )
        else:
            origin, axis = Place(0, self._entry("origin")), self._entry("world", line.name[-1])
            closure = Closure(Tie.HEIGHT, origin, self.place_of[line.end], axis, travel)
            self._close(closure, Loop((None, self.holder[line.end]), (line.end, line.end), ""))

    def _floating(self, link: str, point: str) -> Place:
        return Place(self._step(Move.SHIFT, Place(0, self._entry("place", link, point)), link))

    def _on(self, link: str, point: str) -> Place:
        frame, origin = self.frame_of[link]
        return Place(frame, NONE if point == origin else self._entry("offset", link, origin, point))

    def _step(self, move: Move, start: Place, name: str, axis: int = NONE) -> int:
        self._steps.append(Step(move, start, axis, len(self._coordinates) if move.width else NONE))
        self._coordinates += [Coordinate(name, ANGLE if move is Move.TURN else GROUND)] * move.width
        return len(self._steps)

    def _coordinate(self, name: str, guide: int) -> int:
        self._coordinates.append(Coordinate(name, guide))
        return len(self._coordinates) - 1

    def _close(self, closure: Closure, loop: Loop) -> None:
        self._closures.append(closure)
        self.loops.append(loop)

    def _entry(self, kind: str, *arguments: Any) -> int:
        return self.entries.setdefault(Entry(kind, arguments), len(self.entries))

    def _rotation(self, kind: str, argument: Any) -> int:
        """The first of three rows, which are its columns."""
        first, *_ = [self._entry(kind, argument, column) for column in range(3)]
        return first


def _point_on(pair: Pair, link: str) -> str:
    return pair.line.start if pair.line and link == pair.base else pair.points[0]
