"""The topologies that a fit can search, as drawn models in which every point is free."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.analysis.solving import pose
from mechgraph.errors import InputError
from mechgraph.model import loading
from mechgraph.model.joints import TABLES, joint_rows
from mechgraph.model.model import Model, dimensions_of, load, numbers_of, topology_of
from mechgraph.structure.atlas import Entry, atlas
from mechgraph.structure.plan import Method, plan_for

KINDS = ("four-bar", "slider-crank", "geared-five-bar", "six-bar", "eight-link")
_RATIOS = (-1, 1, -2, 2)
_POINTS = {"O1": (0, 0), "A": (0.3, 0.9), "B": (3, 2.8), "O2": (4, 0)}


def models_named(source: Any) -> list[Model]:
    """A model; a file or a bundled model; a kind of mechanism; or an entry of the atlas."""
    if isinstance(source, Model):
        return [source]
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"{source!r} is no model. Give a Model, a file, or one of {', '.join(KINDS)}.")
    if source in KINDS:
        return list(_of_kind(str(source)))
    size = str(source).partition(".")[0]
    if size in ("4", "6", "8", "10") and not os.path.exists(source) and source in atlas(int(size)):
        return [_best_driven(atlas(int(size))[str(source)])]
    return [load(source)]


def _of_kind(kind: str) -> Iterator[Model]:
    arm, drive = {"crank": ["O1", "A"], "coupler": ["A", "B"]}, [{"link": "crank"}]
    if kind == "four-bar":
        links = {"ground": ["O1", "O2"], **arm, "rocker": ["O2", "B"]}
        yield Model(name="Four-bar", links=links, points=_POINTS, inputs=drive)
    elif kind == "slider-crank":
        points = {"O1": (0, 0), "A": (0.3, 0.9), "B": (3, 0.4), "S": (1, 0.4), "T": (5, 0.4)}
        links, guide = {"ground": ["O1", "S", "T"], **arm, "slider": ["B"]}, {"point": "B", "along": ["S", "T"]}
        yield Model(name="Slider-crank", links=links, points=points, sliders=[guide | {"link": "slider"}], inputs=drive)
    elif kind == "geared-five-bar":
        links = {"ground": ["O1", "O2"], **arm, "second_crank": ["O2", "C"], "rod": ["C", "B"]}
        for ratio in _RATIOS:
            yield Model(
                name=f"Geared five-bar at {ratio}",
                parameters={"ratio": ratio},
                links=links,
                points=_POINTS | {"C": (4.5, 0.6)},
                gears=[{"links": ["crank", "second_crank"], "carrier": "ground", "ratio": "ratio"}],
                inputs=drive,
            )
    else:
        yield from map(_best_driven, atlas(6 if kind == "six-bar" else 8).values())


def _best_driven(entry: Entry) -> Model:
    """Driven from the link on the ground that leaves the smallest groups, and then the link with the fewest pins."""
    document, links = entry.model().to_dict(), entry.model().links
    cranks = [link for link, points in links.items() if link != "ground" and {*points} & {*links["ground"]}]

    def cost(model: Model) -> tuple[int, int]:
        groups = plan_for(topology_of(model)).groups
        return max(len(g.unknowns) * (g.method is Method.NEWTON) for g in groups), len(links[model.inputs[0]])

    document["name"] = entry.title[0].upper() + entry.title[1:]
    return min((Model.from_dict(document | {"inputs": [{"link": link}]}) for link in cranks), key=cost)


def freed(model: Model, traces: bool, is_absolute: bool) -> Model:
    """The same parts, given by one drawing alone. If it `traces`, it has a point P, on a link that moves richly.

    A free drawing has no start of its own, so where inputs count from the start, that is the given one or else zero.
    """
    document = model.to_dict()
    if topology_of(model).has_curves:
        raise InputError("its curves are fixed in its links' frames, so not every point can be free. Name what is.")
    drawn = dimensions_of(model).drawn
    is_plain = len(drawn) == len(topology_of(model).points) and not (
        numbers_of(model).sizes.lengths or numbers_of(model).sizes.frames
    )
    at = (
        {name: (z.real, z.imag) for name, z in drawn.items()}
        if is_plain
        else {n: p[0] for n, p in pose(model).points.items()}
    )
    links = {link: list(points) for link, points in model.links.items()}
    if traces and "P" not in at:
        link = _richest_link(model)
        corners = np.array([at[point] for point in links[link]])
        at["P"] = corners.mean(axis=0) + 0.4 * (corners[-1] - corners[0])[::-1] * (-1, 1)
        links[link].append("P")
    kept = ("units", "ground", "parameters", "inputs", "output", "stops", *TABLES)
    tables = {key: document[key] for key in kept if key in document}
    for (_, row), joint in zip(joint_rows(document), topology_of(model).joints):
        row.pop(joint.AS_DRAWN or "", None)
    for row in tables.get("inputs", []):
        row.pop("start", None)
    if is_absolute and topology_of(model).inputs[0].is_angle:
        start = numbers_of(model).starts[0]
        low, high = np.degrees(mechanism_of(model).input_range if topology_of(model).stops else (0.0, 0.0))
        tables["inputs"][0]["start"] = float(start.evaluate(model.parameters) if start else np.clip(0.0, low, high))
    if not numbers_of(model).sizes.frames:  # or the links' angles and frames, which these use, would change
        tables |= {key: document[key] for key in loading.KEYS if key in document}
    if not (plan_for(topology_of(model)).geared or topology_of(model).stops or tables.keys() & loading.KEYS):
        tables.pop("parameters", None)
    return Model(name=model.name, links=links, points=at, **tables)


def _richest_link(model: Model) -> str:
    """One that is not on the ground, and rests on the most others."""
    plan, ground = plan_for(topology_of(model)), {*model.links[topology_of(model).ground]}

    def richness(link: str) -> tuple[bool, int, int]:
        group = next(group for group in plan.groups if plan.layout.angle_of[link] in group.unknowns)
        floats = ground.isdisjoint(model.links[link]) and len(model.links[link]) > 1
        return floats, sum(len(other.unknowns) for other in plan.resting_on(group)), -len(model.links[link])

    return max((link for link in model.links if link != topology_of(model).ground), key=richness)
