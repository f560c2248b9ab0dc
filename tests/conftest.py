import gc
import os

import jax
import pytest

from mechgraph.compiled.kernels import keep_kernels_in

# The tests' own jit then compiles in a fraction of the time. mechgraph's kernels have their own settings.
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0")
gc.set_threshold(200_000, 20, 50)  # tracing makes many objects, and looking through them is a tenth of the time


@pytest.fixture(autouse=True, scope="session")
def shared_kernels(tmp_path_factory, worker_id):
    """Compiling is most of the tests' time, so the workers of one run share their kernels."""
    base = tmp_path_factory.getbasetemp()
    keep_kernels_in(folder := (base if worker_id == "master" else base.parent) / "kernels")
    return folder


@pytest.fixture(autouse=True)
def no_compile_cache(monkeypatch):
    """Tests leave the user's own cache alone."""
    monkeypatch.setenv("MECHGRAPH_CACHE", "")


@pytest.fixture
def float64():
    """What a user turns on before calling jit, vmap or grad."""
    with jax.enable_x64(True):
        yield
