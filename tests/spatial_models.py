"""Mechanisms in space, for the tests."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np

import mechgraph as mg

SUSPENSION, PLATFORM = (
    json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())
    for name in ("suspension", "stewart_platform")
)


def changed(name, **tables):
    return mg.Model.from_dict(mg.load(name).to_dict() | tables)


def corner(points, links, **tables):
    """A suspension, driven by the height of its hub and by its rack."""
    x, y, z = points["trackrod_inboard"]
    return mg.Model(
        links=links | {"rack": ["trackrod_inboard"], "tie_rod": ["trackrod_inboard", "trackrod_outboard"]},
        points=points | {"R1": [x, 0, z], "R2": [x, y / 2, z]},
        sliders=[{"link": "rack", "point": "trackrod_inboard", "along": ["R1", "R2"]}, *tables.pop("sliders", [])],
        inputs=[{"coordinate": "axle_outboard.z"}, {"joint": "rack"}],
        **tables,
    )


def double_wishbone():
    lower, upper = (
        [f"{arm}_wishbone_{end}" for end in ("inboard_front", "inboard_rear", "outboard")] for arm in ("lower", "upper")
    )
    upright = [lower[2], upper[2], "trackrod_outboard", "axle_inboard", "axle_outboard"]
    links = {"ground": [*lower[:2], *upper[:2], "R1", "R2"], "lower": lower, "upper": upper, "upright": upright}
    return corner(SUSPENSION["hardpoints"], links)


def macpherson(as_slot):
    """The strut is a point on a line, or else a rod that may turn in its tube."""
    points = SUSPENSION["macpherson"]
    lower = [f"lower_wishbone_{end}" for end in ("inboard_front", "inboard_rear", "outboard")]
    upright = [lower[2], "strut_bottom", "tube", "trackrod_outboard", "axle_inboard", "axle_outboard"]
    points = points | {"tube": np.add(points["strut_top"], points["strut_bottom"]) / 2}
    links = {"ground": [*lower[:2], "strut_top", "R1", "R2"], "lower": lower, "upright": upright}
    strut = {"name": "strut", "point": "strut_top", "along": ["strut_bottom", "tube"]}
    if as_slot:
        return corner(points, links, slots=[strut])
    return corner(points, links | {"piston": ["strut_top"]}, sliders=[strut | {"link": "piston", "turns": True}])


def dietmaiers_platform():
    """In the links' own frames, with no drawing."""
    base, platform = (
        {f"{letter}{k}": at for k, at in enumerate(PLATFORM[key])} for letter, key in (("B", "base"), ("T", "platform"))
    )
    inputs = [{"between": [f"B{k}", f"T{k}"], "start": length} for k, length in enumerate(PLATFORM["legs"])]
    return mg.Model(links={"ground": base, "platform": platform}, inputs=inputs)


def arm(seed, count=6, **tables):
    """An open chain of hinges in general position, with three points on its hand."""
    random, names = np.random.default_rng(seed), ["ground", *(f"link_{k}" for k in range(1, count + 1))]
    joints = [f"J{k}" for k in range(1, count + 1)]
    links = {name: joints[max(k - 1, 0) : k + 1] for k, name in enumerate(names)}
    links[names[-1]] += ["P", "Q", "R"]
    return mg.Model(
        links=links,
        points={point: random.normal(size=3).round(2) for point in (*joints, "P", "Q", "R")},
        axes={joint: random.normal(size=3).round(2) for joint in joints},
        inputs=[{"link": link, "relative_to": base} for base, link in pairwise(names)],
        **tables,
    )


def lifted(model):
    """A planar model with three coordinates, drawn in its start pose, with every pin's axis along z."""
    document, start = model.to_dict(), mg.pose(model)
    pins = [point for point in start.points if sum(point in own for own in model.links.values()) > 1]

    def without(table, *keys):
        return [{key: value for key, value in row.items() if key not in keys} for row in document.get(table, [])]

    return mg.Model(
        ground=document.get("ground"),
        parameters=document.get("parameters"),
        links={link: list(points) for link, points in model.links.items()},
        points={point: [*at[0], 0.0] for point, at in start.points.items()},
        axes=dict.fromkeys(pins, (0, 0, 1)),
        sliders=without("sliders", "angle", "range"),
        slots=without("slots", "range"),
        gears=without("gears", "phase"),
        racks=without("racks", "phase"),
        inputs=without("inputs", "start", "range", "law"),
    )
