"""The door between NumPy callers and compiled code. It changes no global JAX setting."""

from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

import jax
import numpy as np

from mechgraph.compiled.store import Store
from mechgraph.errors import InputError
from mechgraph.model.arithmetic import Array

_store: Store | None = None


def keep_kernels_in(folder: Path) -> None:
    """From now on, keep compiled kernels on disk, for later processes to use."""
    global _store
    _store = Store.open(folder)


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def without_derivatives(tree: Any) -> Any:
    """Under grad alone this leaves plain arrays, which kernels that are already compiled can take."""
    if not is_traced(tree):
        return tree
    tree = jax.lax.stop_gradient(tree)
    return tree if is_traced(tree) else jax.tree.map(np.asarray, tree)


def require_float64() -> None:
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            "under jit, vmap or grad, mechgraph needs 64-bit floats. Put this line at the top of your program: "
            'jax.config.update("jax_enable_x64", True)'
        )


@cache
def _compiler_options(is_hot: bool) -> dict[str, Any]:
    """Settings that suit small kernels, if this XLA knows them. They change speed, and no result."""
    options = {
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",  # waking a second thread costs more than it saves
        "xla_cpu_use_fusion_emitters": is_hot,  # long arrays run a third faster, but compiling takes twice as long
        "xla_cpu_prefer_vector_width": 512,
    }
    try:
        jax.jit(lambda: 0, compiler_options=options)()
    except jax.errors.JaxRuntimeError:
        return {}
    return options


def kernel(function: Callable[..., Any], is_hot: bool = False) -> Callable[..., Any]:
    """Compile `function(static, *arrays)` once for each `static`. Plain arrays give NumPy ones, in float64."""
    traced = jax.jit(function, static_argnums=0)
    plain = cache(lambda: jax.jit(function, static_argnums=0, compiler_options=_compiler_options(is_hot)))

    @wraps(function)
    def call(static: Any, *arguments: Any) -> Any:
        if is_traced(arguments):
            require_float64()
            return traced(static, *arguments)
        # A caller's own jit may be tracing around us; these constants must still come out as numbers.
        with jax.enable_x64(True), jax.core.eval_context():
            result = _store.run(plain(), static, *arguments) if _store else plain()(static, *arguments)
            return jax.tree.map(np.asarray, result)

    return call


def kernel_by_pose(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for `function(plan, shared, *arrays)` over independent poses, compiled once for any number of them."""
    compiled = kernel(function)

    @wraps(function)
    def call(plan: Any, shared: Any, *arrays: Array) -> Any:
        if is_traced(shared, arrays):
            return compiled(plan, shared, *arrays)
        count, size = arrays[0].shape[-1], 128 if plan.width <= 32 else 8  # a Jacobian holds width² numbers a pose
        chunks = [
            compiled(plan, shared, *(padded(array[..., first : first + size], size) for array in arrays))
            for first in range(0, max(count, 1), size)
        ]
        return jax.tree.map(lambda *pieces: np.concatenate(pieces, axis=-1)[..., :count], *chunks)

    return call


def padded(array: Array, size: int) -> Array:
    """Repeat the last pose up to `size`."""
    count = array.shape[-1]
    result = np.empty((*array.shape[:-1], size), np.result_type(array, float))
    result[..., :count] = array
    result[..., count:] = array[..., -1:] if count else 0.0
    return result
