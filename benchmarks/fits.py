"""`mg.fit` with its default search: on the standard paths, beside pylinkage's optimisers, and on random curves."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pylinkage
from pylinkage import optimization
from pylinkage.simulation import Linkage
from timing import Result

import mechgraph as mg

CASES = json.loads((Path(__file__).parent.parent / "tests" / "data" / "path_fitting.json").read_text())
LOOP = mg.Goal.path(CASES["loop_18"]["points"], np.radians(20 * np.arange(18)))
TILTED = mg.Model(
    parameters={
        "x": 0,
        "y": 0,
        "tilt": 0,
        "ground": 20,
        "crank": 5,
        "coupler": 18,
        "rocker": 15,
        "along": 8,
        "across": 8,
    },
    links={
        "ground": {"O1": ["x", "y"], "O2": ["x + ground * cos(tilt)", "y + ground * sin(tilt)"]},
        "crank": {"O1": [0, 0], "A": ["crank", 0]},
        "coupler": {"A": [0, 0], "B": ["coupler", 0], "P": ["along", "across"]},
        "rocker": {"O2": [0, 0], "B": ["rocker", 0]},
    },
    inputs=[{"link": "crank", "start": "tilt"}],
)


def least_error(*arguments: object, **options: object) -> float:
    """Sound designs are listed first, but the records heed no defect."""
    return min(design.error for design in mg.fit(*arguments, **options))


def standard(name: str) -> float:
    points, bound = CASES[name]["points"], CASES[name]["bound"]
    if name in ("line_6", "ellipse_10"):
        return least_error(points, longest=bound)
    if name == "loop_18":
        return least_error(LOOP, longest=bound)
    inputs = np.radians(np.arange(30, 91, 15) if name == "arc_5" else np.arange(30, 181, 30))
    bounds = {} if name == "arc_5" else {"x": (-bound, bound), "y": (-bound, bound), "tilt": (-270, 270)}
    bounds |= dict.fromkeys(("ground", "crank", "coupler", "rocker"), (0, bound))
    bounds |= dict.fromkeys(("along", "across"), (-bound, bound))
    return least_error(mg.Goal.path(points, inputs, absolute=True), TILTED, free=list(bounds), bounds=bounds)


def peer() -> tuple[str, float, float]:
    """The best of pylinkage's global optimisers at their defaults: its name, error and time.

    Each varies the lengths, the tracing point, both pivots and the crank's start, and calls the compiled simulation.
    """
    wanted = np.array(CASES["loop_18"]["points"]) @ [1, 1j]
    first, second = pylinkage.Ground(0.0, 0.0), pylinkage.Ground(1.0, 0.0)
    crank = pylinkage.Crank(first, 0.3, angular_velocity=np.radians(20))
    pin = pylinkage.RRRDyad(crank.output, second, 1.0, 1.0, x=0.7, y=0.9)

    class Placed(Linkage):
        """pylinkage's optimisers vary only what `get_constraints` gives."""

        def get_constraints(self) -> list[float]:
            return [*super().get_constraints(), 0.0, 0.0, 1.0, 0.0, 0.0]

        def set_constraints(self, values: list[float]) -> None:
            super().set_constraints(values[:5])

    def error(linkage: Linkage, values: list[float], start: object) -> float:
        x, y, u, v, turn = values[5:]
        linkage.set_constraints(values)
        pin = x + values[0] * np.cos(turn), y + values[0] * np.sin(turn)
        linkage.set_coords([(x, y), (u, v), pin, ((x + u) / 2 + y - v, (y + v) / 2 + u - x), (0.0, 0.0)])
        total = (abs(linkage.step_fast(18)[:, -1] @ [1, 1j] - wanted) ** 2).sum()
        return float(total) if np.isfinite(total) else 1e3

    linkage = Placed([first, second, crank, pin, pylinkage.FixedDyad(crank.output, pin, 1.0, 0.5)])
    found, bounds = [], ([0.05, 0.1, 0.1, 0, -np.pi, -3, -3, -3, -3, -np.pi], [1, 3, 3, 3, np.pi, 3, 3, 3, 3, np.pi])
    for name in ("differential_evolution", "dual_annealing", "particle_swarm"):
        start = time.perf_counter()
        best = getattr(optimization, f"{name}_optimization")(
            error, linkage, bounds=bounds, order_relation=min, verbose=False
        )
        found.append((abs(best[0].score), time.perf_counter() - start, name.replace("_", " ")))
    return min(found)[2], *min(found)[:2]


def random_curves(entries: list[str], count: int) -> Iterator[tuple[mg.Model, np.ndarray]]:
    """Linkages from the atlas, drawn at random, that turn fully with a transmission angle over 10°."""
    random = np.random.default_rng(0)
    while count:
        document = mg.atlas(int(entries[0][0]))[entries[count % len(entries)]].model(random.integers(1 << 30)).to_dict()
        links, points = document["links"], document["points"]
        pivot, pin = sorted(links[document["inputs"][0]["link"]], key=lambda point: point not in links["ground"])[:2]
        points[pin] = points[pivot] + random.uniform(0.1, 0.5) * np.subtract(points[pin], points[pivot])
        last = [name for name in links if {*links[name]}.isdisjoint(links["ground"])][-1]
        links[last], points["P"] = [*links[last], "P"], random.uniform(-5, 5, 2)
        motion = mg.solve(model := mg.Model.from_dict(document), np.linspace(0, 2 * np.pi, 120, endpoint=False))
        if motion.ok.all() and min(row.min() for row in mg.transmission_angles(motion).values()) > np.radians(10):
            count -= 1
            yield model, motion.points["P"]


def recovered(entries: list[str], count: int) -> int:
    """The fit is given the topology and the curve alone: no timing, and no dimension."""
    found = 0
    for model, curve in random_curves(entries, count):
        other = mg.Model.from_dict(
            model.to_dict() | {"points": {p: [np.cos(k), np.sin(k * k)] for k, p in enumerate(mg.pose(model).points)}}
        )
        path = mg.sweep(mg.fit(curve, other, keep=1)[0].model, 20_000).points["P"] @ [1, 1j]
        misses = abs(path - (curve @ [1, 1j])[:, None]).min(axis=1)
        found += misses.max() < 1e-3 * np.ptp(curve, axis=0).max()
    return found


def results() -> Iterator[Result]:
    for name, case in list(CASES.items())[1:]:
        error, best = standard(name), case["best_seen"]
        yield Result(f"Fit {name}, error", f"{error:.6g}", f"best seen {best:g}", error / best, "error ≤ 1")
    start = time.perf_counter()
    error = least_error(LOOP)
    seconds, (name, theirs, slow) = time.perf_counter() - start, peer()
    ours, other = f"{error:.6f} in {seconds:.3g} s", f"pylinkage's {name} {theirs:.6f} in {slow:.3g} s"
    yield Result("Fit loop_18, warm", ours, other, slow / seconds, "speed-up ≥ 10")
    six_bars = [name for name, entry in mg.atlas(6).items() if entry.title != "Watt II six-bar"]
    for what, entries, target in (("four-bars", ["4.1.1"], 95), ("six-bars", six_bars, 80)):
        found = recovered(entries, 100)
        yield Result(
            f"Curves of 100 random {what}, to 0.1%", f"{found} recovered", "", found / 100, f"at least {target}"
        )
