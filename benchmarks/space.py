"""A double wishbone beside loops over SciPy's solvers, and a Stewart platform's assemblies beside PHCpack."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from commands import beside_jax
from scipy.optimize import fsolve, least_squares
from timing import Result, race, speed_up

import mechgraph as mg

POSES, DESIGNS = 360, 1000
PLATFORM = json.loads((Path(__file__).parent.parent / "tests" / "data" / "stewart_platform.json").read_text())


def by_distances(model: mg.Model, heights: np.ndarray, solver: Callable) -> Callable[[], np.ndarray]:
    """The upright's points at each height of the axle, from the distances between points, each from the pose before."""
    at = {name: path[0] for name, path in mg.pose(model).points.items()}
    moving = ["L", "U", "T", "AXLE"]
    names = [*moving, "LF", "LR", "UF", "UR", "S"]
    pairs = [*combinations(moving, 2), ("L", "LF"), ("L", "LR"), ("U", "UF"), ("U", "UR"), ("T", "S")]
    first, second = np.array([[names.index(name) for name in pair] for pair in pairs]).T
    drawn = np.array([at[name] for name in names])
    squares = ((drawn[first] - drawn[second]) ** 2).sum(axis=1)

    def gaps(x: np.ndarray, height: float) -> np.ndarray:
        points = np.concatenate([x, [height], drawn[4:].ravel()]).reshape(-1, 3)
        return ((points[first] - points[second]) ** 2).sum(axis=1) - squares

    def solve() -> np.ndarray:
        poses = [drawn[:4].ravel()[:-1]]
        for height in heights:
            poses.append(solver(gaps, poses[-1], height))
        return np.array(poses[1:])[:, 6:9]

    return solve


def wishbone() -> Iterator[Result]:
    model = mg.load("double_wishbone")
    motion = mg.sweep(model, POSES)
    solvers = {
        "fsolve": lambda gaps, x, height: fsolve(gaps, x, (height,), xtol=1e-10, full_output=True)[0],
        "least_squares": lambda gaps, x, height: least_squares(gaps, x, args=(height,), method="lm").x,
    }
    peers, times = {name: by_distances(model, motion.inputs[:, 0], solver) for name, solver in solvers.items()}, {}
    for name, peer in peers.items():
        start = time.perf_counter()
        assert abs(peer() - motion.points["T"]).max() < 1e-5
        times[name] = time.perf_counter() - start
    name = min(times, key=times.get)
    yield speed_up("A double wishbone, 360 poses", name, race(lambda: mg.sweep(model, POSES), peers[name], 5), 50)
    yield speed_up("The same, by `solve`", name, race(lambda: mg.solve(model, motion.inputs), peers[name], 5), 50)

    def bump_steer(parameters: dict[str, jax.Array]) -> tuple[jax.Array, jax.Array]:
        poses = mg.solve(model, motion.inputs, parameters)
        axle = poses.points["AXLE"] - poses.points["HUB"]
        return jnp.mean((axle[:, 0] / axle[:, 1]) ** 2), poses.ok.all()

    random = np.random.default_rng(0)
    designs = {key: value + random.uniform(-20, 20, DESIGNS) for key, value in model.parameters.items()}
    with jax.enable_x64(True):
        batch = jax.jit(jax.vmap(jax.value_and_grad(bump_steer, has_aux=True)))
        assert batch(designs)[0][1].all()
        ours, peer = race(lambda: jax.block_until_ready(batch(designs)), peers[name], 2)
    yield speed_up("1,000 such designs, with a gradient", f"{name}, 1,000 times one,", (ours, DESIGNS * peer), 100)


def polynomials() -> str:
    """In the platform's origin p, and the first two columns u and v of its rotation."""
    lines = ["ux^2 + uy^2 + uz^2 - 1;", "vx^2 + vy^2 + vz^2 - 1;", "ux*vx + uy*vy + uz*vz;"]
    for base, top, leg in zip(*(PLATFORM[key] for key in ("base", "platform", "legs"))):
        terms = {"": np.dot(base, base) + np.dot(top, top) - leg**2}
        for (i, j, k), b in zip(("xyz", "yzx", "zxy"), base):
            terms |= {f"*p{i}^2": 1, f"*p{i}": -2 * b}
            for arm, t in {f"*u{i}": top[0], f"*v{i}": top[1], f"*u{j}*v{k}": top[2], f"*u{k}*v{j}": -top[2]}.items():
                terms |= {f"*p{i}{arm}": 2 * t, arm: -2 * b * t}
        lines.append(" ".join(f"{value:+.17e}{term}" for term, value in terms.items() if value) + ";")
    return f"{len(lines)}\n" + "\n".join(lines) + "\n"


def platform() -> Iterator[Result]:
    links = {
        link: {f"{letter}{k}": at for k, at in enumerate(PLATFORM[key])}
        for link, letter, key in (("ground", "B", "base"), ("platform", "T", "platform"))
    }
    inputs = [{"between": [f"B{k}", f"T{k}"], "start": leg} for k, leg in enumerate(PLATFORM["legs"])]
    model = mg.Model(links=links, inputs=inputs)
    with tempfile.TemporaryDirectory() as folder:
        model.save(file := Path(folder, "platform.toml"))
        yield from beside_jax("The same platform by `pose --all`", ("pose", str(file), "--all"), 10, 4)
        if not shutil.which("phc"):
            print("PHCpack's phc is not installed, so its row is left out.", file=sys.stderr)
            return
        (source := Path(folder, "system")).write_text(polynomials())
        start = time.perf_counter()
        subprocess.run(["phc", "-b", "-0", source, Path(folder, "roots")], check=True, stdout=subprocess.DEVNULL)
        peer = time.perf_counter() - start
        roots = np.array([complex(*map(float, pair)) for pair in re.findall(r"pz : +(\S+) +(\S+)", source.read_text())])
    heights = mg.assemblies(model).points["T0"][:, 2]
    assert len(heights) == 40 and abs(heights[:, None] - roots).min(axis=1).max() < 1e-6
    ours = race(lambda: mg.assemblies(model), lambda: None, 3)[0]
    yield speed_up("A Stewart platform, all 40 assemblies", "PHCpack", (ours, peer), 10)


def results() -> Iterator[Result]:
    yield from wishbone()
    yield from platform()
