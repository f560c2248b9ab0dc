"""Small mechanisms and closed forms that several test files use."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np

import mechgraph as mg


def reference(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def four_bar(ground, crank, coupler, rocker, start=0, hint=(2, 9), tip=(1, 1), drive="crank"):
    """`hint` is roughly where the pin between the coupler and the rocker is."""
    return mg.Model(
        parameters={"ground": ground, "crank": crank, "coupler": coupler, "rocker": rocker},
        links={
            "ground": {"O": [0, 0], "Q": ["ground", 0]},
            "crank": {"O": [0, 0], "A": ["crank", 0]},
            "coupler": {"A": [0, 0], "B": ["coupler", 0], "P": tip},
            "rocker": {"Q": [0, 0], "B": ["rocker", 0]},
        },
        points={"B": hint},
        inputs=[{"link": drive, "start": start}],
    )


def elbow(a, q, first, second, side=1):
    """Where two bars from the complex points a and q meet, to the left of the line from a to q."""
    base = abs(q - a)
    along = (first**2 - second**2 + base**2) / (2 * base)
    return a + (q - a) / base * (along + 1j * side * (first**2 - along**2) ** 0.5)


def five_bar(r, ratio, alpha):
    return mg.load("geared_five_bar").with_parameters(**{f"r{k}": v for k, v in enumerate(r, 1)}, N=ratio, alpha=alpha)


def with_tables(model, **tables):
    return mg.Model.from_dict(model.to_dict() | tables)


def changed(name, **tables):
    return with_tables(mg.load(name), **tables)


def lever(**tables):
    """An arm of 2 m, drawn level, with 3 kg at its tip."""
    return mg.Model.from_dict(
        {
            "links": {"ground": ["O", "F"], "arm": ["O", "P"]},
            "points": {"O": [0, 0], "F": [0, -1.5], "P": [2, 0]},
            "inputs": [{"link": "arm"}],
            "gravity": [0, -10],
            "masses": {"arm": {"mass": 3, "centre": "P"}},
        }
        | tables
    )


def two_link_arm(upper=None, lower=None, **tables):
    """Links of 2 and 1, with these further keys for the shoulder and the elbow."""
    return mg.Model(
        links={"ground": ["O"], "upper": ["O", "A"], "lower": ["A", "P"]},
        points={"O": [0, 0], "A": [2, 0], "P": [2, 1]},
        inputs=[{"link": "upper"} | (upper or {}), {"link": "lower", "relative_to": "upper"} | (lower or {})],
        **tables,
    )


def three_cranks(**tables):
    """A coupler on three parallel cranks. Counting says that it cannot move."""
    ends = {"A": [0, 0], "B": [3, 0], "C": [1, -1.5]}
    return mg.Model.from_dict(
        {
            "links": {
                "ground": ["A", "B", "C"],
                **{f"crank{k}": [name, f"{name}2"] for k, name in enumerate(ends, 1)},
                "coupler": ["A2", "B2", "C2"],
            },
            "points": ends | {f"{name}2": [x + 0.6, y + 0.8] for name, (x, y) in ends.items()},
            "inputs": [{"link": "crank1"}],
        }
        | tables
    )


def two_cranks():
    """A five-bar with two inputs."""
    return mg.Model(
        links={"ground": ["O", "Q"], "left": ["O", "A"], "right": ["Q", "B"], "a": ["A", "P"], "b": ["B", "P"]},
        points={"O": [0, 0], "Q": [2, 0], "A": [0, 1], "B": [2, 1], "P": [1, 3]},
        lengths={"A-P": 2.5, "B-P": 2.5},
        inputs=[{"link": "left"}, {"link": "right"}],
    )


def butterfly(drive, seed):
    """A double butterfly on a ternary link. link2 is ternary too, and link3 binary."""
    return mg.Model.from_dict(mg.atlas(8)["8.13.2"].model(seed).to_dict() | {"inputs": [{"link": drive}]})


def z(pairs):
    return np.asarray(pairs) @ [1, 1j]


def cross(a, b):
    return (np.conj(a) * b).imag


def apart(a, b, period=360):
    """The distance between two angles in degrees, whole turns aside."""
    return abs((np.subtract(a, b) + period / 2) % period - period / 2)


def assert_rigid(motion):
    """Every link keeps its shape and turns by its angle."""
    size = max(abs(z(path)).max() for path in motion.points.values())
    for link, points in motion.model.links.items():
        for a, b in combinations(points, 2):
            own = (z(motion.points[b]) - z(motion.points[a])) * np.exp(-1j * motion.angles[link])
            assert abs(own - own[0]).max() < 1e-11 * size, (link, a, b)


def first_points(design):
    return {name: z(path[0]) for name, path in design.poses.points.items()}


def assert_meets(design, points):
    """The model starts on the first point, and its rigid links reach them all."""
    size = np.ptp(points, axis=0).max()
    assert abs(mg.pose(design.model).points["P"][0] - points[0]).max() < 1e-9 * size
    assert abs(design.poses.points["P"] - points).max() < 1e-8 * size
    assert_rigid(design.poses)


def radial_engine(cylinders):
    """Every rod is on the one crank pin, so every stroke is twice the crank."""
    bores = np.exp(2j * np.pi * np.arange(cylinders) / cylinders)
    points = {"O": 0j, "A": 1 + 0j} | {f"U{k}": 9 * bore for k, bore in enumerate(bores)}
    points |= {f"B{k}": bore * (bore.real + (16 - bore.imag**2) ** 0.5) for k, bore in enumerate(bores)}
    links = {"ground": ["O", *(f"U{k}" for k in range(cylinders))], "crank": ["O", "A"]}
    for k in range(cylinders):
        links |= {f"rod{k}": ["A", f"B{k}"], f"piston{k}": [f"B{k}"]}
    return mg.Model(
        links=links,
        points={name: [at.real, at.imag] for name, at in points.items()},
        sliders=[{"link": f"piston{k}", "point": f"B{k}", "along": ["O", f"U{k}"]} for k in range(cylinders)],
        inputs=[{"link": "crank"}],
    )


def scissor_lift(stages):
    """Arms of 1,000, at 30°, with a ram between two of them."""
    width, links, points = 1000 * np.cos(np.pi / 6), {"ground": ["L0", "T"]}, {"T": [1500, 0]}
    for k in range(stages + 1):
        points |= {f"L{k}": [0, 500 * k], f"R{k}": [width, 500 * k]}
    for k in range(stages):
        points[f"C{k}"] = [width / 2, 500 * k + 250]
        links |= {f"a{k}": [f"L{k}", f"C{k}", f"R{k + 1}"], f"b{k}": [f"R{k}", f"C{k}", f"L{k + 1}"]}
    links["a0"].append("U")
    links["a2"].append("V")
    points |= {"U": [width / 4, 125], "V": [3 * width / 4, 1375]}
    inputs = [{"name": "ram", "between": ["U", "V"]}]
    return mg.Model(links=links, points=points, slots=[{"point": "R0", "along": ["L0", "T"]}], inputs=inputs)
