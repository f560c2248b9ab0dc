"""Whole commands, beside a Python process that only starts JAX."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from timing import Result, median_pair, slow_down

START_JAX = ("-c", "import jax.numpy as jnp; (jnp.zeros(1) + 1).block_until_ready()")


def run(*arguments: str, cache: str) -> tuple[float, float]:
    """The seconds that Python takes with these arguments, and its peak memory in MB."""
    start = time.perf_counter()
    environment = os.environ | {"MECHGRAPH_CACHE": cache}
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def beside_jax(
    work: str, arguments: tuple[str, ...], first_target: float | None, repeat_target: float
) -> Iterator[Result]:
    rounds = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as cache:
            ours = ("-m", "mechgraph", *arguments)
            rounds.append([run(*command, cache=cache)[0] for command in (ours, START_JAX, ours)])
    for when, place, target in (("first", 0, first_target), ("repeated", 2, repeat_target)):
        if target:
            yield slow_down(f"{work}, {when}", "JAX", median_pair((own[place], own[1]) for own in rounds), target)


def results() -> Iterator[Result]:
    for model in ("crank_rocker", "eight_link"):
        yield from beside_jax(f"`sweep {model}`", ("sweep", model), 8, 2.5)
    with tempfile.TemporaryDirectory() as folder:
        yield from beside_jax("`analyse eight_link`", ("analyse", "eight_link", "--out", folder), None, 4)
    for model in ("geared_five_bar", "eight_link"):
        with tempfile.TemporaryDirectory() as folder:
            ours, jax = (
                run(*command, cache=folder)[1]
                for command in (("-m", "mechgraph", "analyse", model, "--out", folder), START_JAX)
            )
        yield Result(f"`analyse {model}`, first", f"{ours:.0f} MB", f"JAX {jax:.0f} MB", ours / jax, "under 600 MB")
