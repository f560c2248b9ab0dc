"""A study of a million designs, in a process of its own, for its memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Result, peak_memory

import mechgraph as mg


def results() -> Iterator[Result]:
    seconds, peak = map(float, subprocess.check_output([sys.executable, __file__]).split())
    yield Result("A study of a million four-bars", f"{peak:.0f} MB, {seconds:.3g} s", "", peak / 2000, "under 2,000 MB")


if __name__ == "__main__":
    ranges, start = {"crank": (0.8, 1.2), "coupler": (3.2, 3.8), "rocker": (2.7, 3.3)}, time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        assert mg.study(mg.load("crank_rocker"), ranges, Path(folder, "study.csv"), samples=10**6) == 10**6
    print(time.perf_counter() - start, peak_memory())
