"""Ten times the steps or points, beside the smaller job; and what it costs to be refused."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from timing import Result

import mechgraph as mg
from mechgraph.model.tabular.columns import read_columns


def cost(work: Callable[[int], object], size: int) -> tuple[float, int]:
    """The best of four times, and the peak of what Python and NumPy allocate. The third sweep may compile."""
    times = []
    for _ in range(4):
        start = time.process_time()
        work(size)
        times.append(time.process_time() - start)
    tracemalloc.start()
    work(size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def jobs(folder: Path) -> Iterator[tuple[str, Callable[[int], object], int]]:
    model = mg.load("eight_link")

    def curve(count: int) -> np.ndarray:
        return mg.sweep(mg.load("crank_rocker"), count).points["P"]

    def table(count: int) -> object:
        if not (path := folder / f"{count}.csv").exists():
            np.savetxt(path, curve(count), delimiter=",")
        return read_columns(path, "xy")

    def plate(count: int) -> object:
        points = {f"P{k}": [k, k % 7] for k in range(count)}
        return mg.Model(links={"ground": ["P0"], "plate": list(points)}, points=points, inputs=[{"link": "plate"}])

    yield "steps of a sweep", lambda steps: mg.sweep(model, steps), 100_000
    yield "steps of second coefficients", lambda steps: mg.coefficients(mg.sweep(model, steps), 2), 20_000
    yield "steps of `analyse`", lambda steps: mg.analyse(mg.load("crank_rocker"), steps=steps).save(folder), 2_000
    yield "rows of a table", table, 10_000
    yield "points of a link", plate, 500
    yield "points of a fit", lambda count: mg.fit(curve(count), starts=128, keep=1, workers=1), 2_000


def refusal(*arguments: object) -> float:
    start = time.perf_counter()
    assert (
        subprocess.run([sys.executable, "-m", "mechgraph", *map(str, arguments)], capture_output=True).returncode == 2
    )
    return time.perf_counter() - start


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        for things, work, size in jobs(folder := Path(name)):
            slower, larger = np.divide(cost(work, 10 * size), cost(work, size))
            found = f"{slower:.1f} × time, {larger:.1f} × memory"
            yield Result(f"{10 * size:,} {things}", found, f"{size:,}", max(slower, larger), "≤ 12")
        (folder / "links.toml").write_text(
            "[links]\n" + "".join(f'l{k} = ["A{k}", "A{k + 1}"]\n' for k in range(30_000))
        )
        (folder / "huge.csv").write_text("1,2\n" * 25_000_000)
        seconds = max(
            refusal("check", folder / "links.toml"),
            refusal("fit", folder / "huge.csv"),
            refusal("sweep", "crank_rocker", "--steps", 10**9),
            refusal("check", "crank_rocker", "--set", "crank=9**9**9**9"),
        )
        yield Result("The slowest of four refusals, as a whole process", f"{seconds:.2f} s", "", seconds, "under 1 s")
