import jax
import pytest


@pytest.fixture(autouse=True)
def no_compile_cache(monkeypatch):
    """Tests leave the user's own cache alone."""
    monkeypatch.setenv("MECHGRAPH_CACHE", "")


@pytest.fixture
def float64():
    """What a user turns on before calling jit, vmap or grad."""
    with jax.enable_x64(True):
        yield
