import gc
import os

import jax
import pytest

# Tests compile much and run little, and without optimisation compiling takes a fraction of the time.
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0")
gc.set_threshold(200_000, 20, 50)  # tracing makes many objects, and looking through them is a tenth of the time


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
