"""Seeded mechanisms of many kinds, and what must hold for every one of them.

Three in four are drawn anywhere. The others are drawn on a small grid of whole numbers, which makes kites, rhombi,
parallelograms, coincident pivots, links of no length, and starts at dead centres and change points.
"""

from functools import cache

import numpy as np
from mechanisms import assert_rigid, cross, z
from numpy.testing import assert_allclose

import mechgraph as mg

BUNDLED = [
    *("crank_rocker", "slider_crank", "geared_five_bar", "stephenson_triad", "quick_return", "scotch_yoke"),
    *("cylinder_arm", "geared_five_bar_grounded", "geared_five_bar_floating", "watt_six_bar", "stephenson_six_bar"),
    *("five_bar_robot", "eight_link", "jansen"),
]
KINDS = [*BUNDLED, "sliding triad", "geared triad", "6.1.1", "6.1.2", "6.2.1", "6.2.2"]
RATIOS = [-1, -2, 2, -0.5, 0.5, 3, -1.5]
OFFSETS = np.array([0.03, 0.4, 1.3, 2.9, -0.05, -0.7, -2.3])


@cache
def parts_of(kind):
    """A model's tables without their numbers."""
    if kind.endswith(" triad"):
        links = {"ground": "OQS", "crank": "OA", "rod": "AB", "plate": "BCD", "left": "QC", "right": "SD"}
        if kind == "sliding triad":
            links |= {"ground": "OQST", "right": "D"}
            more = {"sliders": [{"link": "right", "point": "D", "along": ["S", "T"]}]}
        else:
            links |= {"right": "SE", "tie": "ED"}
            more = {"gears": [{"links": ["crank", "right"], "carrier": "ground"}]}
        return {"links": {name: list(points) for name, points in links.items()}, "inputs": [{"link": "crank"}], **more}
    model = mg.load(kind) if kind in BUNDLED else mg.atlas(6)[kind].model()
    kept = ("link", "links", "carrier", "point", "along", "joint", "between", "relative_to")
    return {"links": {name: list(points) for name, points in model.links.items()}} | {
        table: [{key: value for key, value in row.items() if key in kept} for row in rows]
        for table, rows in model.to_dict().items()
        if table in ("sliders", "slots", "gears", "inputs")
    }


def drawn(kind, seed):
    """The tables, and the points as complex numbers."""
    random, tables = np.random.default_rng([seed, KINDS.index(kind)]), dict(parts_of(kind))
    names = list(dict.fromkeys(point for points in tables["links"].values() for point in points))
    on_grid, shape = seed % 4 == 3, (len(names), 2)
    at = dict(zip(names, z(random.integers(0, 4, shape) if on_grid else 2 * random.normal(size=shape))))
    for joint in tables.get("sliders", []) + tables.get("slots", []):
        start, end = joint["along"]
        at[end] += at[end] == at[start]
        at[joint["point"]] = at[start] + (at[end] - at[start]) * (
            random.integers(-1, 3) if on_grid else random.normal()
        )
    tables["gears"] = [gear | {"ratio": float(random.choice(RATIOS))} for gear in tables.get("gears", [])]
    return tables, at


def model_of(tables, at):
    return mg.Model(**tables, points={name: [place.real, place.imag] for name, place in at.items()})


def alias(name):
    return f"é {name[::-1]}-1"


def renamed(tables):
    """With other names, and every table in the reverse order but for the inputs."""

    def row_of(row):
        names = {key: value for key, value in row.items() if key != "ratio"}
        return row | {key: alias(v) if isinstance(v, str) else list(map(alias, v)) for key, v in names.items()}

    links = {alias(name): list(map(alias, points)) for name, points in reversed(tables["links"].items())}
    rows = {
        key: list(map(row_of, table[:: 1 if key == "inputs" else -1]))
        for key, table in tables.items()
        if key != "links"
    }
    return {"ground": alias("ground"), "links": links, **rows}


def check(kind, seed):
    """Asserts every property, and says what the mechanism was: regular, singular at its start, or refused."""
    tables, at = drawn(kind, seed)
    random = np.random.default_rng(seed)
    scale, shift = 10 ** random.uniform(-6, 6), 5 * z(random.normal(size=2))
    factor = scale * np.exp(1j * random.uniform(0, 7))
    moved = {alias(name): factor * (place + shift) for name, place in reversed(at.items())}
    model, twin = _assembled(tables, at), _assembled(renamed(tables), moved)
    assert (model is None) == (twin is None), "only one of the two is refused"
    if model is None:
        assert seed % 4 == 3, "a mechanism in general position is refused"
        return "refused"
    for each in (model, twin):
        _assert_sound(mg.sweep(each, 24))
    start = mg.pose(model)
    if not any("Another pose leads off" in note for note in start.notes):
        assert_allclose([z(start.points[name][0]) for name in at], list(at.values()), atol=1e-6)
    _assert_slopes(model, start)
    if start.notes or mg.pose(twin).notes:  # the drawing does not show the branch, and a note says so
        return "singular"
    _assert_alike(model, twin, scale, lambda path: z(path) / factor - shift)
    _assert_power_balances(model, random)
    return "regular"


def _assembled(tables, at):
    try:
        mg.sweep(model := model_of(tables, at), 24)
    except mg.MechgraphError:
        return None
    return model


def _beside(model, offsets):
    first = np.atleast_1d(mg.pose(model).inputs[0])
    return mg.solve(model, first + np.outer(offsets, np.eye(1, len(first))))


def _assert_sound(motion):
    assert motion.ok.all(), "a pose of the sweep is not ok"
    assert_rigid(motion)
    tables, at = motion.model.to_dict(), {name: z(path) for name, path in motion.points.items()}
    size = max(abs(path).max() for path in at.values())
    for joint in tables.get("sliders", []) + tables.get("slots", []):
        start, end = (at[name] for name in joint["along"])
        assert abs(cross((end - start) / abs(end - start), at[joint["point"]] - start)).max() <= 1e-10 * size
    carriers = [joint.carrier for joint in motion.model._topology.joints if joint.TABLE == "gears"]
    for gear, carrier in zip(tables["gears"], carriers):
        driver, follower = (motion.angles[link] - motion.angles[carrier] for link in gear["links"])
        assert np.ptp(follower - gear["ratio"] * driver) < 1e-9


def _assert_slopes(model, start):
    """Against central differences of the fourth order, unless a dead centre is too near for those."""
    tables = mg.coefficients(start, 4).points
    slopes = {name: z(np.clip(table[:, 0], -1e99, 1e99)) for name, table in tables.items()}
    growth = max((abs(table) ** (1 / np.arange(1, 5))).max() for table in slopes.values()) + 1
    if growth < 30:
        near = _beside(model, (step := 2e-3 / growth) * np.arange(-2, 3))
        if "between" in model.to_dict()["inputs"][0] and start.inputs.flat[0] < step:
            assert near.ok.tolist() == [False, False, False, True, True], "a closed cylinder can open, and only open"
            return
        assert near.ok.all(), "a regular start cannot be left"
        for name, table in slopes.items():
            path = z(near.points[name])
            assert abs(path @ [1, -8, 0, 8, -1] / (12 * step) - table[0]) < 1e-6 * growth
            assert abs(path @ [-1, 16, -30, 16, -1] / (12 * step**2) - table[1]) < 1e-4 * growth**2


def _assert_power_balances(model, random):
    """Within a range about the start, the input's power is what the loads and the friction take."""
    tables, start, topology = model.to_dict(), np.ravel(mg.pose(model).inputs)[0], model._topology
    ends, drive = start + np.array([-0.01, 0.02]), tables["inputs"][0]
    if not _beside(model, ends - start).ok.all():
        return
    drive["range"] = np.degrees(ends) if "link" in drive else ends
    pins = [point for point in topology.points if len(topology.links_at(point)) > 1]
    tables["friction"] = [{"joint": pin, "coefficient": 0.1, "radius": 0.02} for pin in pins]
    tables["friction"] += [{"joint": line.name, "coefficient": 0.02} for line in topology.guides]
    torques = {link: random.normal() for link in model.links if link != "ground"}
    tables["loads"] = [{"link": link, "torque": torque} for link, torque in torques.items()]
    motion, speeds = mg.sweep(mg.Model.from_dict(tables), 4), np.eye(len(model.inputs))[0]
    assert_allclose(motion.inputs.reshape(4, -1)[:, 0], np.linspace(*ends, 4), atol=1e-12)

    found, rates = mg.forces(motion, speeds), mg.rates(motion, speeds)
    turning = {link: table[0, found.ok] for link, table in rates.angles.items()}
    terms = [found.power[found.ok], *(torque * turning[link] for link, torque in torques.items())]
    for pin in pins:
        if any(pin in (line.start, line.end) for line in topology.cylinders) or pin in found.indeterminate:
            return
        holder, *others = sorted(topology.links_at(pin), key=lambda link: link != "ground")
        terms += [-0.002 * abs(z(found.reactions[pin][k][found.ok]) * (turning[k] - turning[holder])) for k in others]
    for line in topology.guides:
        along = z(motion.points[line.along[1]] - motion.points[line.along[0]])[found.ok]
        normal = cross(along / abs(along), z(found.reactions[line.name][line.guide][found.ok]))
        terms.append(-0.02 * abs(normal * rates.travels[line.name][0, found.ok]))
    assert (abs(np.sum(terms, axis=0)) <= 1e-8 * abs(np.array(terms)).sum(axis=0)).all(), "the powers do not balance"


def _assert_alike(model, twin, scale, back):
    is_angle = "link" in model.to_dict()["inputs"][0]
    ours, theirs = _beside(model, OFFSETS), _beside(twin, OFFSETS * (1 if is_angle else scale))
    assert ours.ok.tolist() == theirs.ok.tolist(), "they reach different inputs"
    for name, path in ours.points.items():
        assert_allclose(back(theirs.points[alias(name)])[ours.ok], z(path)[ours.ok], rtol=1e-7, atol=1e-7)
    output = list(model.links)[-1]
    ours, theirs = mg.events(model, output, circuit=0), mg.events(twin, alias(output), circuit=0)
    if not (ours.notes or theirs.notes):
        assert sorted(ours.kinds) == sorted(theirs.kinds), "they have different events"
        places = np.array([z(path) for path in ours.poses.points.values()])
        others = np.array([back(theirs.poses.points[alias(name)]) for name in ours.poses.points])
        for place in places.T:
            assert abs(others.T - place).max(axis=1).min() < 1e-5 * (1 + abs(place).max()), "an event has moved"


NEARLY_SPECIAL = ["kite", "parallelogram", "short crank", "short rod"]


def nearly_special(shape, seed):
    """The points of a Watt six-bar whose first loop all but has a change point, or that has a very short link."""
    random = np.random.default_rng([seed, NEARLY_SPECIAL.index(shape)])
    at = dict(zip("OQSABDC", z(2 * random.normal(size=(7, 2)))))
    slip = 10 ** random.uniform(-4, -1.5) * np.exp(1j * random.uniform(0, 7))
    if shape == "kite":
        at["A"] = at["O"] + (at["Q"] - at["O"]) * np.exp(1j * random.uniform(0.5, 5.5))
        at["B"] = at["O"] + ((at["A"] + at["Q"]) / 2 - at["O"]) * random.uniform(1.3, 3) + slip
        at["A"] += slip * random.normal()
    elif shape == "parallelogram":
        at["B"] = at["A"] + at["Q"] - at["O"] + slip
    elif shape == "short crank":
        at["A"] = at["O"] + slip
    if shape == "short rod" or seed % 2:  # the second dyad then closes over only a narrow stretch
        at["C"] = at["D"] + 10 ** random.uniform(-3, -1) * np.exp(1j * random.uniform(0, 7))
    return at


def check_any_driver(shape, seed):
    """Whichever link drives, the circuits are the same curves. Gives their number."""
    links = {"ground": "OQS", "crank": "OA", "coupler": "AB", "rocker": "QBD", "rod": "DC", "out": "SC"}
    tables, at = {"links": {name: list(points) for name, points in links.items()}}, nearly_special(shape, seed)
    strokes = []
    for driver in ("crank", "rocker", "out"):
        found = mg.events(model_of(tables | {"inputs": [{"link": driver}]}, at), "rocker")
        assert found.complete, found.notes
        strokes.append(sorted(cycle.stroke or 0.0 for cycle in found.cycles))
    assert len({len(row) for row in strokes}) == 1, f"the drivers give {list(map(len, strokes))} circuits"
    assert_allclose(strokes[1:], [strokes[0]] * 2, atol=1e-7)
    return len(strokes[0])
