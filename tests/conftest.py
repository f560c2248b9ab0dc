import gc
import os
import shutil

# Tests compile much and run little, and without optimisation compiling takes a fraction of the time.
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0")
# The workers already fill the cores, so further threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("JAX_CPU_ENABLE_ASYNC_DISPATCH", "false")
# Tracing is quicker if it does not note where each operation came from.
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
os.environ.setdefault("JAX_INCLUDE_FULL_TRACEBACKS_IN_LOCATIONS", "false")

import jax
import pytest

from mechgraph.compiled.kernels import Use, kernel

RUN_LONG = {"_walk", "_follow", "_jacobians", "_advance", "_by_parameters", "_linearised", "polish"}
RUN_LONG |= {"drive", "polish_chains"}
"""The kernels that run for longer than they compile, even in tests. They keep their own settings."""

gc.set_threshold(200_000, 20, 50)  # tracing makes many objects, and looking through them is a tenth of the time


def compiled_quickly(self, function, use=Use.HEAVY, is_kept=True, made=kernel.__init__):
    is_for_a_loss = function.__name__ == "polish" and not is_kept
    made(self, function, use if function.__name__ in RUN_LONG and not is_for_a_loss else Use.LIGHT, is_kept)


kernel.__init__ = compiled_quickly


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
