"""Timing two programs against each other on a machine whose speed drifts."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple


class Result(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: float
    target: str


def race(ours: Callable[[], object], peer: Callable[[], object], rounds: int) -> tuple[float, float]:
    """The best time of each, in seconds. They take turns, a few runs at a time, after one run to warm up."""
    best = [float("inf")] * 2
    for _ in range(rounds):
        for k, work in enumerate((ours, peer)):
            work()
            for _ in range(3):
                start = time.perf_counter()
                work()
                best[k] = min(best[k], time.perf_counter() - start)
    return best[0], best[1]


def median_pair(pairs: Iterable[Sequence[float]]) -> tuple[float, float]:
    """Of runs that were each timed next to a peer's, that with the median ratio."""
    ranked = sorted(pairs, key=lambda pair: pair[0] / pair[1])
    ours, peer = ranked[len(ranked) // 2]
    return ours, peer


def speed_up(work: str, name: str, times: tuple[float, float], target: float) -> Result:
    ours, peer = times
    return Result(work, _shown(ours), f"{name} {_shown(peer)}", peer / ours, f"speed-up ≥ {target:g}")


def slow_down(work: str, name: str, times: tuple[float, float], target: float) -> Result:
    ours, peer = times
    return Result(work, _shown(ours), f"{name} {_shown(peer)}", ours / peer, f"time ≤ {target:g}")


def _shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def peak_memory() -> float:
    """In MB, on Linux. `getrusage` would count from the peak of the parent process."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return float(status["VmHWM"].split()[0]) / 1024
