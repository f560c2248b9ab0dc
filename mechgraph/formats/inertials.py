"""The mass of each body of a skeleton, in a form that MuJoCo takes: every body has some, and so does every moment."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import listed
from mechgraph.formats.skeleton import Skeleton, Tie
from mechgraph.model.expression import Expression
from mechgraph.model.foreign.robots.rigid import Z, about
from mechgraph.model.foreign.robots.robot import Lump, combined
from mechgraph.model.model import dimensions_of, loading_of, numbers_of
from mechgraph.model.topology import Input
from mechgraph.numerics.tolerances import ROUNDING

_LEAST = 1e-9
"""The share of the whole mass that stands in for none."""
_LEAST_IN_A_LOOP = 1e-5
"""The same where a loop is closed. MuJoCo's constraints give way in proportion to the lightness of what they hold."""
_GYRATION = 0.5  # the radius of gyration of such a mass, as a share of the size
_ARMATURE = 0.002  # the share of the whole inertia that a driven joint is given, if it has none
_CYLINDER_ARMATURE = 0.05  # a cylinder works on a short lever, through which it feels many times the whole mass


class Inertials:
    def __init__(self, skeleton: Skeleton, size: float) -> None:
        self.skeleton, self.size, self.notes = skeleton, size, list[str]()
        parts = defaultdict[str, list[Lump]](list)
        for link, lump in _lumps(skeleton):
            if link in skeleton.tree and (lump.mass or lump.inertia.any()):
                parts[link].append(lump)
        self.are_real = bool(parts)
        self.of: dict[str, Lump] = {}
        """By body, in the world's coordinates."""
        self.armatures: dict[str, float] = {}
        """By joint."""
        sums = [each.terms for each in dimensions_of(skeleton.pose.model).relations if each.is_geared]
        self.geared = {joint for terms in sums for joint in skeleton.weights(terms)}
        if not parts:
            return
        real = {link: combined(lumps) for link, lumps in parts.items()}
        self.whole = sum(lump.mass + np.trace(lump.inertia) / size**2 for lump in real.values())
        looped, unreal = self._looped(), []
        for body, tie in skeleton.tree.items():
            link = skeleton.twins.get(body, body)
            share = 1 / (1 + list(skeleton.twins.values()).count(link))
            least = self.whole * (_LEAST_IN_A_LOOP if body in looped and link not in real else _LEAST)
            places = [skeleton.at[point] for point in skeleton.pose.model.links.get(link, ())] or [tie.place]
            mass, centre, inertia = real.get(link, Lump(0.0, np.mean(places, axis=0), np.zeros((3, 3))))
            moments, axes = np.linalg.eigh(share * inertia)
            floor = least * (_GYRATION * size) ** 2
            if moments[0] + moments[1] < 0.999 * moments[2]:
                unreal.append(link)
            moments = np.maximum(moments, floor)
            moments[0] = max(moments[0], moments[2] * (1 + ROUNDING) - moments[1])
            self.of[body] = Lump(max(share * mass, least), centre, axes * moments @ axes.T)
        if light := [link for link in skeleton.topology.link_names if link in skeleton.tree and link not in real]:
            self.notes.append(f"MuJoCo needs a mass on every body, so a very small one is given to {listed(light)}.")
        if unreal:
            self.notes.append(
                f"No body has the inertia of {listed(dict.fromkeys(unreal))}, so its least moment is raised."
            )

    def _looped(self) -> set[str]:
        """The bodies that a constraint or a servo acts on, other than through their own joints."""
        topology = self.skeleton.topology
        bodies = {body for tie in self.skeleton.closures for body in (tie.base, tie.link)}
        bodies |= {body for body, tie in self.skeleton.tree.items() if tie.name in self.geared}
        return bodies | {topology.links_at(point)[0] for line in topology.cylinders for point in (line.start, line.end)}

    def felt_by(self, drive: Input) -> float:
        """The inertia that a servo may be tuned to. Any joint of its that has too little is put among the `armatures`.

        MuJoCo damps a servo implicitly, but only after it has found the forces in the loops. So the two agree only
        if a joint in a loop is damped no more than its own link could stand.
        """
        skeleton, topology = self.skeleton, self.skeleton.topology
        if topology.is_spatial and topology.is_cylinder(drive):
            line = topology.line(drive.joint or "")
            links = [topology.links_at(point)[0] for point in (line.start, line.end)]
            ties = [skeleton.tree[link] for link in links if link in skeleton.tree]
            return min(self._moved_by(tie) / (1.0 if tie.kind == "slide" else self.size**2) for tie in ties)
        joints = skeleton.weights(drive.terms)
        share = _CYLINDER_ARMATURE if topology.is_cylinder(drive) else _ARMATURE
        return min(self._moved_by(tie, share) for tie in skeleton.tree.values() if tie.name in joints)

    def _moved_by(self, tie: Tie, share: float = _ARMATURE) -> float:
        beyond = {tie.link}
        for body, other in self.skeleton.tree.items():
            if other.base in beyond:
                beyond.add(body)
        is_looped = any((each.base in beyond) != (each.link in beyond) for each in self.skeleton.closures)
        bodies = {tie.link} if is_looped or tie.name in self.geared else beyond
        mass, centre, inertia = combined([self.of[body] for body in sorted(bodies)])
        arm = np.cross(centre - tie.place, tie.axis)
        moment = (
            tie.axis @ inertia @ tie.axis + mass * arm @ arm
            if tie.kind == "hinge"
            else min(np.linalg.eigvalsh(inertia))
        )
        felt, scale = (mass, self.whole) if tie.kind == "slide" else (moment, self.whole * self.size**2)
        if felt > 2 * _LEAST_IN_A_LOOP * scale or tie.kind in ("free", "weld"):
            return float(felt)
        self.armatures[tie.name] = share * scale
        return self.armatures[tie.name]


def _lumps(skeleton: Skeleton) -> Iterator[tuple[str, Lump]]:
    """In the plane only the moment about z matters, and the other two are given the same."""
    pose, at, is_spatial = skeleton.pose, skeleton.at, skeleton.topology.is_spatial
    model, dimensions = pose.model, dimensions_of(pose.model)
    frames, loading = numbers_of(model).sizes.frames, loading_of(model)

    def vector(numbers: Sequence[Expression]) -> Array:
        return np.array([*(number.evaluate(dimensions.parameters) for number in numbers), 0.0][:3], float)

    for link, mass, centre, inertia in loading.masses:
        first = model.links[link][0]
        rotation = pose.rotations[link][0] if is_spatial else about(Z, pose.angles[link][0])
        if link in frames:
            own = vector(frames[link][first])
        else:
            own = dimensions.solids.shapes[link][first].stacked() if is_spatial else np.zeros(3)
        if isinstance(centre, str):
            place = at[centre]
        else:
            place = at[first] + skeleton.metres * rotation @ (vector(centre) - own)
        if isinstance(inertia, Expression):
            tensor = vector([inertia])[0] * np.eye(3)
        else:
            tensor = rotation @ np.array([vector(row) for row in inertia]) @ rotation.T
        yield link, Lump(vector([mass])[0], place, (tensor + tensor.T) / 2)
    for link, density in loading.bars:
        points = model.links[link]
        for start, end in pairwise(points + points[:1] * (len(points) > 2)):
            span = at[end] - at[start]
            weight = vector([density])[0] * float(np.linalg.norm(span))
            tensor = span @ span * np.eye(3) - np.outer(span, span)
            yield link, Lump(weight, (at[start] + at[end]) / 2, weight * tensor / 12)
