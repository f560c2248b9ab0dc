"""A first sweep of chains of dyads, each in a process of its own, so that compiling counts."""

import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
from timing import Result, peak_memory

import mechgraph as mg


def chain(links: int) -> mg.Model:
    """A crank, and then rockers in a row, each driven from the one before."""
    rockers = range(1, links // 2)
    parts = {"ground": [f"O{k}" for k in (0, *rockers)], "crank": ["O0", "A0"]}
    points = {"O0": (0, 1.5), "A0": (0.5, 1.5)}
    for k in rockers:
        parts |= {f"rod{k}": [f"A{k - 1}", f"A{k}"], f"rocker{k}": [f"O{k}", f"A{k}"]}
        points |= {f"O{k}": (3 * k, 0.1 * np.sin(k)), f"A{k}": (3 * k + 0.1 * np.cos(k), 2)}
    return mg.Model(links=parts, points=points, inputs=[{"link": "crank"}])


def results() -> Iterator[Result]:
    short, long = (
        np.array(subprocess.check_output([sys.executable, __file__, n]).split(), float) for n in ("20", "200")
    )
    for k, (what, unit) in enumerate((("time", "s"), ("memory", "MB"))):
        ours, peer = f"{long[k]:.4g} {unit}", f"20 links {short[k]:.4g} {unit}"
        yield Result(f"200 links, first sweep, {what}", ours, peer, long[k] / short[k], "cost ≤ 15")


if __name__ == "__main__":
    sweep = mg.sweep  # importing is not counted
    before, start = peak_memory(), time.perf_counter()
    assert sweep(chain(int(sys.argv[1]))).ok.all()
    print(time.perf_counter() - start, peak_memory() - before)
