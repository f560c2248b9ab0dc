"""What a user waits for on a topology that has not been seen. Each job is a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from commands import START_JAX, run
from timing import Result, median_pair, slow_down

import mechgraph as mg


def legs(count: int) -> mg.Model:
    """Jansen's legs side by side, on one crank."""
    leg = mg.load("jansen")
    crank, places = leg.inputs[0], {name: path[0].tolist() for name, path in mg.pose(leg).points.items()}
    links = {name: list(leg.links[name]) for name in ("ground", crank)}
    shared, points = {point for own in links.values() for point in own}, {}
    for k in range(count):
        names = {point: point if point in shared else f"{point}_{k}" for point in places}
        links |= {f"{n}_{k}": [names[p] for p in own] for n, own in leg.links.items() if n not in ("ground", crank)}
        points |= {names[point]: place for point, place in places.items()}
    return mg.Model(links=links, points=points, inputs=[{"link": crank}])


def large_machines() -> dict[str, mg.Model]:
    """One has 512 circuits. The other passes poses that are change points and dead centres at once."""
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from mechanisms import radial_engine, scissor_lift

    lift = scissor_lift(5).to_dict() | {"units": "mm", "loads": [{"point": "L5", "force": [0, -1000]}]}
    return {"a radial engine of nine": radial_engine(9), "a loaded scissor lift of five": mg.Model.from_dict(lift)}


def unseen_sweep() -> tuple[float, float]:
    import peers

    mg.sweep(mg.atlas(8)["8.13.2"].model())
    start = time.perf_counter()
    motion = mg.sweep(mg.load("eight_link"))
    ours, peer = time.perf_counter() - start, peers.eight_link(motion)
    peer()
    start = time.perf_counter()
    peer()
    return ours, time.perf_counter() - start


def first_gradient(name: str) -> tuple[float]:
    import jax

    jax.config.update("jax_enable_x64", True)
    model, solve = mg.load(name), mg.solve
    parameter, value = next(iter(model.parameters.items()))

    def loss(value: jax.Array) -> jax.Array:
        return sum(path.sum() for path in solve(model, np.linspace(0, 1, 360), {parameter: value}).points.values())

    start = time.perf_counter()
    jax.jit(jax.grad(loss))(value).block_until_ready()
    return (time.perf_counter() - start,)


def first_sweep(path: str) -> tuple[float]:
    sweep, start = mg.sweep, time.perf_counter()
    assert sweep(mg.load(path)).ok.all()
    return (time.perf_counter() - start,)


def alone(job: str, *arguments: str) -> list[float]:
    """With no cache."""
    command, environment = [sys.executable, __file__, job, *arguments], os.environ | {"MECHGRAPH_CACHE": ""}
    return list(map(float, subprocess.check_output(command, env=environment).split()))


def beside_jax(work: str, job: Callable[[], Sequence[float]], target: float) -> Result:
    """The median of three, each set against a start of JAX next to it. The job gives its seconds first."""
    return slow_down(work, "JAX", median_pair((job()[0], run(*START_JAX, cache="")[0]) for _ in range(3)), target)


def results() -> Iterator[Result]:
    times = median_pair(alone("unseen_sweep") for _ in range(3))
    yield slow_down("Load and first sweep of an eight-link, after another", "fsolve", times, 2)
    for name, target in (("crank_rocker", 1), ("eight_link", 2.5)):
        yield beside_jax(f"First `jit(grad)` through `solve`, {name}", partial(alone, "first_gradient", name), target)
    with tempfile.TemporaryDirectory() as folder:
        legs(12).save(path := Path(folder, "legs.toml"))
        yield beside_jax("First sweep of twelve Jansen legs", partial(alone, "first_sweep", str(path)), 4)
        analyse, cache = ("-m", "mechgraph", "analyse", "--out", folder), str(Path(folder, "cache"))
        run(*analyse, "jansen", cache=cache)
        yield beside_jax("`analyse eight_link`, after another", partial(run, *analyse, "eight_link", cache=cache), 2.5)
        for work, model in large_machines().items():
            model.save(path := Path(folder, "machine.toml"))
            run(*analyse, str(path), cache=cache)
            yield beside_jax(f"`analyse` of {work}, repeated", partial(run, *analyse, str(path), cache=cache), 4)


if __name__ == "__main__":
    print(*globals()[sys.argv[1]](*sys.argv[2:]))
