"""Vadasz's graphical construction, for any point that drives a dyad whose other end is on the ground.

The output stops where the coupler is normal to the point's path, so where the output's circle crosses a curve offset
from that path by the coupler's length. The input stops where the dyad is in line, so where the path crosses a circle.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mechgraph.analysis.curvature import curvature
from mechgraph.analysis.events import events
from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.motion import Motion
from mechgraph.analysis.solving import pose, sweep
from mechgraph.arithmetic import TURN, Array, as_complex
from mechgraph.errors import InputError, blaming
from mechgraph.model.joints import joint_rows
from mechgraph.model.model import Model, source_of, topology_of
from mechgraph.report.sketch import ghosts
from mechgraph.structure.plan import Method

_STEPS = 1440


class Construction(NamedTuple):
    """Complex points."""

    path: Array
    offsets: Array
    pivot: complex
    radii: tuple[float, float, float]
    """The output's, and then the dyad's folded and stretched."""
    limits: Array
    dead_centres: Array
    at_limits: Motion


def construction(model: Model, point: str) -> Construction:
    with blaming(source_of(model)):
        point = topology_of(model).point_named(point)
        output, pin, pivot = _dyad_after(model, point)
    at = {name: complex(*path[0]) for name, path in pose(model).points.items()}
    coupler, arm = abs(at[pin] - at[point]), abs(at[pin] - at[pivot])
    driver, found = sweep(_driver_of(model, point), _STEPS), events(model, output)
    path, normal = (as_complex(pairs) for pairs in (driver.points[point], curvature(driver, point).normal))

    # On another circuit, the point itself may run along another path.
    apart = abs(as_complex(found.poses.points[point])[:, None] - path).min(axis=1)

    limits, dead_centres = (
        found.poses[np.isin(found.kinds, kinds) & (apart <= abs(np.diff(path)).max())]
        for kinds in (["limit", "dwell"], ["dead-centre"])
    )

    offsets, radii = path + coupler * np.outer((1, -1), normal), (arm, abs(coupler - arm), coupler + arm)
    marks = (as_complex(pairs) for pairs in (limits.points[pin], dead_centres.points[point]))
    return Construction(path, offsets, at[pivot], radii, next(marks), next(marks), limits)


def _dyad_after(model: Model, point: str) -> tuple[str, str, str]:
    """The output link, the dyad's middle pin, and the output's pivot."""
    plan, ground = mechanism_of(model).plan, {*model.links[topology_of(model).ground]}
    for group in plan.groups:
        links = [plan.layout.coordinates[k].name for k in group.unknowns]
        if group.method is Method.TWO_ANGLES and len(links) == 2 and plan.needs[point].isdisjoint(group.unknowns):
            for coupler, output in (links, links[::-1]):
                pins, pivots = ({*model.links[output]} & other for other in ({*model.links[coupler]}, ground))
                if point in model.links[coupler] and point not in ground and pins and pivots:
                    return output, min(pins), min(pivots)
    raise InputError(f"{point} drives no dyad of pins that ends on the ground. Name the pin at the start of one.")


def _driver_of(model: Model, point: str) -> Model:
    """The links that move the point. Alone they may go where the dyad does not let them."""
    plan, document = mechanism_of(model).plan, model.to_dict()
    groups = [g for last in plan.groups if plan.needs[point] & {*last.unknowns} for g in plan.resting_on(last)]
    kept = {topology_of(model).ground, *(plan.layout.coordinates[k].name for group in groups for k in group.unknowns)}
    links = {link: own for link, own in document["links"].items() if link in kept}
    points = {name for own in links.values() for name in own}
    tables: dict[str, Any] = {key: document[key] for key in ("parameters", "ground") if key in document}
    tables["points"] = {name: path[0] for name, path in pose(model).points.items() if name in points}
    topology = topology_of(model)
    for (table, row), joint in zip(joint_rows(document), topology.joints):
        relations = joint.relations(joint.generic(lambda: 1.0))
        tied = {variable.name for relation in relations for variable, _ in relation.terms if variable.kind != "wheel"}
        if tied.union(line.name for line in joint.lines) <= kept:
            tables.setdefault(table, []).append(row)
    inputs = zip(document.get("inputs", []), topology.inputs)
    tables["inputs"] = [row for row, drive in inputs if (drive.link or drive.joint) in kept]
    return Model(links=links, **tables)


def draw_construction(axes: Axes, found: Construction) -> None:
    def line(z: Array, style: str, colour: str, label: str | None = None) -> None:
        axes.plot(z.real, z.imag, style, color=colour, linewidth=1, label=label, zorder=8 if style.isalpha() else 1)

    circle = np.exp(1j * np.linspace(0, TURN, 361))
    ghosts(axes, found.at_limits, "#f5a3a3")
    line(found.path, "-", "#30343a", "path")
    for k, offset in enumerate(found.offsets):
        jumps = np.flatnonzero(abs(np.diff(offset)) > abs(offset - found.path)[1:]) + 1  # at a cusp
        line(np.insert(offset, jumps, np.nan), "-", "#e53e3e", None if k else "offset curves")
    line(found.pivot + found.radii[0] * circle, "--", "#e53e3e", "output's circle")
    for k, radius in enumerate(found.radii[1:]):
        line(found.pivot + radius * circle, ":", "#30343a", None if k else "dyad in line")
    for marks, marker, colour, label in (
        (found.limits, "o", "#e53e3e", "limit"),
        (found.dead_centres, "X", "#1a202c", "dead centre"),
    ):
        if marks.size:
            line(marks, marker, colour, label)
