"""Every four-bar through five points, beside PHCpack's blackbox solver, and through nine."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Result, peak_memory, race, speed_up

import mechgraph as mg

POINTS = np.array([(0, 0), (-0.4535, -0.173), (-0.8385, -0.5228), (-1.084, -0.9358), (-1.1794, -1.2957)])
PIVOTS = np.array([(-1.1353, -2.3972), (2.3673, -2.399)])
NINE = np.array([0, 0.7, 1.3, 2.1, 2.9, 3.6, 4.3, 5.1, 5.7])


def polynomials() -> str:
    """The pins are a and b, and the coupler turns by z. Capitals stand for the mirrors, and z·Z = 1."""

    def number(value: complex) -> str:
        return f"({value.real:.17e}{value.imag:+.17e}*i)"

    lines = []
    for k, point in enumerate(POINTS[1:] @ [1, 1j]):
        lines.append(f"z{k}*Z{k} - 1;")
        for pin, pivot in zip("ab", PIVOTS @ [1, 1j]):
            span, mirror = point - pivot, pin.upper()
            terms = (f"{number(span.conjugate())}*z{k}*{pin}", f"{number(span)}*Z{k}*{mirror}")
            terms += (f"{number(pivot.conjugate())}*{pin}", f"{number(pivot)}*{mirror}")
            lines.append(" + ".join([*terms, number(abs(span) ** 2 - abs(pivot) ** 2)]) + ";")
    return f"{len(lines)}\n" + "\n".join(lines) + "\n"


def five_points() -> "mg.synth.Designs":
    return mg.synth.path(POINTS, pivots=PIVOTS)


def results() -> Iterator[Result]:
    if not shutil.which("phc"):
        print("PHCpack's phc is not installed, so the rows of synthesis are left out.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "system"), Path(folder, "roots")

        def peer() -> None:
            source.write_text(polynomials())
            output.unlink(missing_ok=True)
            subprocess.run(["phc", "-b", "-0", source, output], check=True, stdout=subprocess.DEVNULL)

        peer()
        a, mirror = (
            np.array(
                [complex(*map(float, pair)) for pair in re.findall(rf" {name} : +(\S+) +(\S+)", source.read_text())]
            )
            for name in "aA"
        )
        ours = np.array([design.poses.points["A"][0] @ [1, 1j] for design in five_points()])
        theirs = a[abs(a - mirror.conj()) < 1e-6]
        assert (len(a), len(theirs)) == (five_points().roots.regular, len(ours))
        assert abs(ours[:, None] - theirs).min(axis=0).max() < 1e-7
        times, checked = race(five_points, peer, 2), race(lambda: list(five_points()), peer, 1)
    yield speed_up("Five points, all 36 roots", "PHCpack", times, 10)
    yield speed_up("The same, with all 20 designs checked", "PHCpack", checked, 1)._replace(target="")

    tasks = np.random.default_rng(0).normal(size=(100, 7, 2))
    whole = 0
    for task in tasks:
        try:
            whole += mg.synth.path(task[:5], pivots=task[5:]).roots.regular == 36
        except mg.NoSolutionError as error:
            whole += "of the 36 roots" in str(error)
    yield Result("Five points, 100 random tasks", f"{whole} with all 36", "", whole / 100, "all")

    seconds, peak = map(float, subprocess.check_output([sys.executable, __file__]).split())
    peer_time = f"PHCpack's five points {times[1]:.3g} s"
    yield Result(
        "Nine points, all 1,442, compiling included", f"{seconds:.3g} s", peer_time, seconds / times[1], "time ≤ 25"
    )
    yield Result("The same, with every design checked", f"{peak:.0f} MB", "", peak / 2000, "under 2,000 MB")


if __name__ == "__main__":
    points = mg.solve(mg.load("crank_rocker"), NINE).points["P"]
    start = time.perf_counter()
    designs = mg.synth.path(points)
    seconds = time.perf_counter() - start
    assert designs.roots.regular == 1442 and not designs[0].defects
    print(seconds, peak_memory())
