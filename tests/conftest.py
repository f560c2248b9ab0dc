import gc
import os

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

RUN_LONG = {"_walk", "_follow", "_jacobians", "_advance", "_by_parameters", "_linearised", "linearised", "polish"}
RUN_LONG |= {"drive", "polish_chains"}
"""The kernels that run for longer than they compile, even in tests. They keep their own settings."""

gc.set_threshold(200_000, 20, 50)  # tracing makes many objects, and looking through them is a tenth of the time


def compiled_quickly(self, function, use=Use.HEAVY, is_kept=True, made=kernel.__init__):
    made(self, function, use if function.__name__ in RUN_LONG else Use.LIGHT, is_kept)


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
