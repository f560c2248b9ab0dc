import gc
import os
import shutil
from functools import cache

# Tests compile much and run little, and without optimisation compiling takes a fraction of the time.
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0")
# The workers already fill the cores, so further threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("PJRT_NPROC", "1")
os.environ.setdefault("JAX_CPU_ENABLE_ASYNC_DISPATCH", "false")
# Tracing is quicker if it does not note where each operation came from.
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
os.environ.setdefault("JAX_INCLUDE_FULL_TRACEBACKS_IN_LOCATIONS", "false")

import jax
import pytest

from mechgraph.compiled.kernels import Use, kernel
from mechgraph.solver.general import Constraints

RUN_LONG = {"_jacobians", "_advance", "_by_parameters", "_linearised", "drive", "polish_chains"}

gc.set_threshold(200_000, 20, 50)  # tracing makes many objects, and looking through them is a tenth of the time


def runs_long(name, static, arguments):
    """Whether a kernel runs for longer than it compiles, even in tests. Only such a one is worth optimising."""
    if name == "polish":  # the fits to a loss, and those over part of a turn, have few unknowns and end soon
        return static.is_full and not static.loss
    if name in ("_walk", "_follow"):  # one tracker serves every linkage of a size, but each kind of curve has its own
        return not any(isinstance(given, Constraints) and given.bends.functions.each for given in arguments)
    if name == "linearised":  # a task with two inputs is solved from many starts
        return len(static.plan.inputs) > 1
    return name in RUN_LONG


@cache
def unoptimised(original):
    return kernel(original._function, Use.LIGHT, original._is_kept)


def compiled_quickly(self, static, *arguments, executable=kernel._executable):
    is_long = runs_long(self._function.__name__, static, arguments)
    return executable(self if is_long else unoptimised(self), static, *arguments)


kernel._executable = compiled_quickly


def pytest_runtest_setup():
    """What outlives a test is mostly JAX's caches. To look through them again and again would take many seconds."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def shared_kernels(tmp_path_factory, worker_id):
    """The workers of one run share their kernels, and leave the user's own cache alone."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "kernels"
    os.environ["MECHGRAPH_CACHE"] = str(folder)
    return folder


@pytest.fixture
def float64():
    """What a user turns on before calling jit, vmap or grad."""
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page's text or its address. Any error, and any request to elsewhere, fails the test."""
    faults, pages = [], []

    def opened(source, **options):
        if source.startswith("<"):
            (tmp_path / "page.html").write_text(source, "utf-8")
            source = (tmp_path / "page.html").as_uri()
        pages.append(page := browser.new_page(**options))
        own = (source, "blob:", "data:")
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(source)
        return page

    yield opened
    for page in pages:
        page.close()
    assert not faults
