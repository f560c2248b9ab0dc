"""Which of a robot's bodies move as one link, and the joints that a model is better without."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np
from networkx.utils import UnionFind
from numpy.polynomial import Polynomial

from mechgraph.arithmetic import Array
from mechgraph.model.foreign.robots.robot import WORLD, Closure, Joint, Robot, some
from mechgraph.numerics.tolerances import DISTINCT


def links_of(robot: Robot, rigid: tuple[str, ...] = ("fixed",)) -> dict[str, str]:
    """For each body, the first of those that are joined to it by these kinds of joint."""
    sets = UnionFind()
    for name, (parent, joint, _) in robot.bodies.items():
        if joint.kind in rigid:
            sets.union(name, parent)
    for closure in robot.closures:
        if closure.kind in rigid:
            sets.union(closure.first.body, closure.second.body)
    first: dict[str, str] = {}
    return {name: first.setdefault(sets[name], name) for name in (WORLD, *robot.bodies)}


def hold_loose_bodies(robot: Robot) -> None:
    """Fix each free body that nothing ties to the world. If nothing would then move, the first stays free."""
    free = [name for name, body in robot.bodies.items() if body.joint.kind == "free"]
    graph = nx.Graph((name, body.parent) for name, body in robot.bodies.items() if name not in free)
    graph.add_nodes_from([WORLD, *free])
    graph.add_edges_from((closure.first.body, closure.second.body) for closure in robot.closures)
    for cord in robot.cords.values():
        if cord.name in robot.actuated:
            graph.add_edge(*(robot.sites[end].body for end in cord.ends))
    loose = []
    for name in free:
        if not nx.has_path(graph, name, robot.bodies[name].parent):
            graph.add_edge(name, robot.bodies[name].parent)
            loose.append(name)
    if loose := loose if len(loose) < len(robot.joints) else loose[1:]:
        for name in loose:
            robot.bodies[name].joint.kind = "fixed"
        verb = "float freely in the file, and are" if loose[1:] else "floats freely in the file, and is"
        robot.notes.append(f"{some(loose)} {verb} held still here.")


def join_gimbals(robot: Robot) -> None:
    """Three passive hinges at one end of a rod, with a ball at the other, are a ball: the rod's spin is idle."""
    links, needed = links_of(robot), {*robot.actuated, *(name for each in robot.couplings for name in each[:2])}
    moving = {name: body for name, body in robot.bodies.items() if body.joint.kind != "fixed"}
    hung = Counter(links[body.parent] for body in moving.values())
    closed = defaultdict[str, list[str]](list)
    for closure in robot.closures:
        for end in (closure.first, closure.second):
            closed[links[end.body]].append(closure.kind)
    for rod in moving:
        chain = [rod]
        while len(chain) < 3 and (above := links[moving[chain[-1]].parent]) in moving:
            chain.append(above)
        if [(hung[link], closed[link]) for link in chain] != [(0, ["ball"]), (1, []), (1, [])]:
            continue
        joints = [moving[link].joint for link in chain]
        if any(joint.kind != "hinge" or joint.name in needed or joint.spring.stiffness for joint in joints):
            continue
        is_concurrent = np.ptp([joint.place for joint in joints], axis=0).max() < DISTINCT * robot.size
        if is_concurrent and abs(np.linalg.det([joint.axis for joint in joints])) > DISTINCT:
            _make_ball(robot, joints)


def _make_ball(robot: Robot, joints: list[Joint]) -> None:
    robot.left_out["hinges that make a ball joint together, with any limits and dampers"] += [
        joint.name for joint in reversed(joints)
    ]
    for joint in joints:
        joint.kind = "ball" if joint is joints[0] else "fixed"
        robot.keyframe.pop(joint.name, None)


def lock_joints(robot: Robot) -> Robot:
    """In a closed robot, a joint is fixed if it follows nothing, or if welds hold it. So is any that follows it."""
    locked: list[str] = []
    while True:
        links, joints = links_of(robot), robot.joints
        moving = ((name, body) for name, body in robot.bodies.items() if body.joint.kind != "fixed")
        found = [body.joint.name for name, body in moving if links[name] == links[body.parent]]
        for follower, leader, polynomial in robot.couplings:
            if leader not in joints or not any(polynomial[1:]):
                found.append(follower)
            elif follower not in joints:
                found.append(leader or "")
        if not (found := [name for name in found if name in joints]):
            break
        for name in found:
            joints[name].kind = "fixed"
        locked += found
    if locked:
        robot.notes.append(f"Constraints lock {some(locked)}.")
    couplings = [each for each in robot.couplings if each.follower in joints and each.leader in joints]
    return replace(robot, couplings=couplings, closures=list(_needed_closures(robot, links)))


def _needed_closures(robot: Robot, links: dict[str, str]) -> Iterator[Closure]:
    """Not those within one link, nor a ball where two links are already joined."""
    shared, size = defaultdict[frozenset[str], list[Array]](list), robot.size
    for name, (parent, joint, _) in robot.bodies.items():
        if joint.kind in ("hinge", "ball"):
            shared[frozenset((links[name], links[parent]))].append(joint.place)
    for closure in robot.closures:
        pair, place = frozenset((links[closure.first.body], links[closure.second.body])), closure.first.place
        is_repeat = closure.kind == "ball" and any(abs(other - place).max() < DISTINCT * size for other in shared[pair])
        if closure.kind == "fixed" or (len(pair) == 2 and not is_repeat):
            shared[pair].append(place)
            yield closure


def drop_curved_racks(robot: Robot) -> None:
    """A model has a function only between two hinges."""
    joints = robot.joints
    for coupling in [each for each in robot.couplings if each.leader and any(each.polynomial[2:])]:
        if "slide" in (joints[coupling.follower].kind, joints[coupling.leader or ""].kind):
            robot.couplings.remove(coupling)
            robot.left_out["ties of slides that are not linear"].append(coupling.follower)


def drop_jamming_limits(robot: Robot) -> None:
    """A joint that mimics another backward often has the same limits as that one, which would leave it no room."""
    joints, ties = robot.joints, nx.DiGraph()
    for follower, leader, (offset, ratio, *higher) in robot.couplings:
        if leader and ratio and not any(higher):
            ties.add_edge(leader, follower, back=Polynomial([-offset / ratio, 1 / ratio]))
            ties.add_edge(follower, leader, back=Polynomial([offset, ratio]))
    followers = {coupling.follower for coupling in robot.couplings}
    back: dict[str, Polynomial] = {}  # from each joint's value to that of the first that it is tied to
    for first in sorted(ties, key=lambda name: (name not in robot.actuated, name in followers)):
        if first in back:
            continue
        (low, high), back[first] = joints[first].limits or (-math.inf, math.inf), Polynomial([0, 1])
        for leader, follower in nx.bfs_edges(ties, first):
            back[follower] = back[leader](ties[leader][follower]["back"])
            if limits := joints[follower].limits:
                least, most = np.sort(back[follower](np.array(limits)))
                if min(high, most) - max(low, least) > DISTINCT:
                    low, high = max(low, least), min(high, most)
                else:
                    joints[follower].limits = None
                    robot.left_out["limits that would jam the joints that they follow"].append(follower)


def idle_spins(robot: Robot) -> Iterator[tuple[str, Array]]:
    """Each rod or strut between balls, with the line that it can spin about."""
    groups, links = links_of(robot, ("fixed", "slide")), links_of(robot)
    ends, held = defaultdict[str, list[Array]](list), {WORLD}
    balls = defaultdict[frozenset[str], list[Array]](list)
    ties = [
        (body.joint.kind, (name, body.joint.place), (body.parent, body.joint.place))
        for name, body in robot.bodies.items()
    ]
    ties += [
        (kind, (first.body, first.place), (second.body, second.place)) for _, kind, first, second in robot.closures
    ]
    for kind, (one, here), (other, there) in ties:
        if kind == "hinge":
            held |= {groups[one], groups[other]}
        elif kind == "ball" and groups[one] != groups[other]:
            ends[groups[one]].append(here)
            ends[groups[other]].append(there)
            balls[frozenset((links[one], links[other]))].append(here)
    held |= {groups[link] for pair, places in balls.items() if places[1:] for link in pair}  # two balls are a hinge
    for cord in robot.cords.values():
        for site in (robot.sites[end] for end in cord.ends if cord.name in robot.actuated):
            ends[groups[site.body]].append(site.place)
    for group, places in ends.items():
        _, spreads, axes = np.linalg.svd(np.array(places) - places[0], full_matrices=False)
        if group not in held and spreads[0] > DISTINCT * robot.size and spreads[1] < DISTINCT * spreads[0]:
            yield group, axes[0]
