"""The door between NumPy callers and compiled code. It changes no global JAX setting."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property, partial, wraps
from typing import Any

import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from mechgraph.arithmetic import Array
from mechgraph.compiled.store import current_store
from mechgraph.errors import InputError

_PIECE = 12_288  # poses at a time: the steps between then stay in the cache, and longer sweeps compile nothing more
_EARNING_CALLS = 300
"""NumPy takes some milliseconds longer for a call, and compiling a second or two. So many calls pay for it."""
_AS_ONE_FUNCTION = ("xla_cpu_small_call", "true"), ("inlineable", "false")
_TRIED_WITH = "0.10."
"""XLA does not document those attributes, so they are set only for the releases of jaxlib that they were tried with."""
_REPEATS, _FEWEST_COMPILED, _MOST_INTERPRETED = 2, 100, 1_000_000


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def without_derivatives(tree: Any) -> Any:
    """Under grad alone this leaves plain arrays, which kernels that are already compiled can take."""
    if not is_traced(tree):
        return tree
    tree = jax.lax.stop_gradient(tree)
    return tree if is_traced(tree) else jax.tree.map(np.asarray, tree)


def require_float64() -> None:
    if not jax.config.jax_enable_x64:
        raise InputError(
            "under jit, vmap or grad, mechgraph needs 64-bit floats. Put this line at the top of your program: "
            'jax.config.update("jax_enable_x64", True)'
        )


class Use(Enum):
    """How much a kernel runs, which says how much compiling it is worth."""

    LIGHT = "unoptimised: it compiles in a third of the time, and runs at a third of the speed"
    HEAVY = "optimised"
    HOT = "optimised further: long arrays run a third faster, but compiling takes twice as long"


@cache
def _compiler_options(use: Use) -> dict[str, Any]:
    """Settings that suit small kernels, if this XLA knows them. They change no result beyond rounding."""
    options = {
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",  # waking a second thread costs more than it saves
        "xla_cpu_use_fusion_emitters": use is Use.HOT,
        "xla_cpu_enable_concurrency_optimized_scheduler": False,
        "xla_backend_optimization_level": 0 if use is Use.LIGHT else 2,
        "xla_cpu_prefer_vector_width": 512,
    }

    def if_known() -> dict[str, Any]:
        try:
            jax.jit(lambda: 0, compiler_options=options)()
        except jax.errors.JaxRuntimeError:
            return {}
        return options

    return current_store().result(("compiler options", use.name), if_known)


class kernel:
    """Compile `function(static, *arrays)` once for each `static`. Plain arrays give NumPy ones, in float64."""

    def __init__(self, function: Callable[..., Any], use: Use = Use.HEAVY, is_kept: bool = True) -> None:
        """A kernel is not kept on disk unless the `repr` of its static argument says all about it."""
        self._function, self._use, self._is_kept = function, use, is_kept
        self._traced, self._calls = jax.jit(function, static_argnums=0), Counter[Any]()

    @cached_property
    def _plain(self) -> Any:
        return jax.jit(self._function, static_argnums=0, compiler_options=_compiler_options(self._use))

    def __call__(self, static: Any, *arguments: Any) -> Any:
        if is_traced(arguments):
            require_float64()
            return self._traced(static, *arguments)
        return jax.tree.map(np.asarray, self._run(static, *arguments))

    def has_earned(self, static: Any) -> bool:
        """Count a call, and say whether there have been enough to be worth compiling for."""
        self._calls[static] += 1
        return self._calls[static] > _EARNING_CALLS

    def interpret(self, static: Any, *arguments: Any) -> Any:
        """Run a function that is written for both NumPy and JAX, on plain arrays and without compiling it."""
        with np.errstate(all="ignore"):
            return jax.tree.map(np.asarray, self._function(static, *jax.tree.map(np.asarray, arguments)))

    def once_earned(self, static: Any, *arguments: Any) -> Any:
        """Interpret such a function until it has earned its compiling."""
        is_compiled = is_traced(arguments) or self.has_earned(static)
        return self(static, *arguments) if is_compiled else self.interpret(static, *arguments)

    def bound(self, static: Any, constants: Any) -> Callable[[Array], Array]:
        """For a kept kernel `(static, constants, array)` that gives one array. The constants go in as one, for speed.

        The result must depend on both arguments, and the kernel may hold no `lax.cond`: XLA aborts on an argument
        that is not used. A read-only array is taken not to change, and is not copied in again for the next call.
        """
        leaves, tree = jax.tree.flatten(constants)
        layout = static, tree, tuple(map(np.shape, leaves))
        packed = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype=float)
        executables: dict[tuple[int, ...], Callable[[Array], Array]] = {}
        latest: tuple[Array | None, Any] = None, None

        def call(array: Array) -> Array:
            nonlocal latest
            known, run = latest
            if array is known:
                return np.asarray(run())
            with jax.enable_x64(True), jax.core.eval_context():
                if array.shape not in executables:
                    executables[array.shape] = partial(self._as_one(layout, packed, array), jax.device_put(packed))
                if not array.flags.writeable:
                    latest = array, partial(executables[array.shape], jax.device_put(array))
                return np.asarray(executables[array.shape](array))

        return call

    def _as_one(self, layout: Any, packed: Array, array: Array) -> Callable[..., Any]:
        """Compiled as one function if XLA can. It otherwise makes one of each step, and each costs a microsecond."""
        if jaxlib.__version__.startswith(_TRIED_WITH):
            with suppress(jax.errors.JaxRuntimeError):
                return self._unpacking._executable((*layout, _AS_ONE_FUNCTION), packed, array)
        return self._unpacking._executable((*layout, ()), packed, array)

    @cached_property
    def _unpacking(self) -> "kernel":
        @wraps(self._function)
        def unpacking(layout: tuple[Any, Any, Any, Any], packed: Array, array: Array) -> Array:
            static, tree, shapes, attributes = layout

            @jax.jit
            def whole(packed: Array, array: Array) -> Array:
                pieces = jnp.split(packed, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
                return self._function(static, jax.tree.unflatten(tree, map(jnp.reshape, pieces, shapes)), array)

            return set_xla_metadata(whole(packed, array), **dict(attributes))

        return kernel(unpacking, self._use)

    def _run(self, static: Any, *arguments: Any) -> Any:
        # A caller's own jit may be tracing around us; these constants must still come out as numbers.
        with jax.enable_x64(True), jax.core.eval_context():
            return self._executable(static, *arguments)(*arguments)

    def _executable(self, static: Any, *arguments: Any) -> Callable[..., Any]:
        if self._is_kept:
            return current_store().executable(self._plain, static, *arguments)
        return partial(self._plain, static)


def is_worth_compiling(poses: int, calls: int, cost: int = 1) -> bool:
    """For a table of so many poses, asked for so many times. `cost` is that of a pose in NumPy, against a dyad's."""
    return cost * poses > _MOST_INTERPRETED or (poses >= _FEWEST_COMPILED and calls > _REPEATS)


def in_pieces(call: Callable[[Array], Array], array: Array, count: int) -> Array:
    """A table for at least the first `count` poses of an array, from calls on a bounded number of them."""
    if array.shape[-1] <= _PIECE:
        return call(array)
    for first in range(0, count, _PIECE):
        piece = call(padded(array[..., first : first + _PIECE], _PIECE))
        if not first:
            table = np.empty((len(piece), count))
        table[:, first : first + _PIECE] = piece[:, : count - first]
    return table


def padded_size(count: int) -> int:
    """One of a few sizes, so that few need compiling: 384, 768, 1,536, and then two to each doubling."""
    size = 384 << max((count - 1) // 384, 0).bit_length()
    return size * 5 // 8 if size > 1536 and count <= size * 5 // 8 else size


def padded(array: Array, size: int) -> Array:
    """Repeat the last pose up to `size`."""
    if (count := array.shape[-1]) == size and array.dtype.kind != "i":
        return array
    result = np.empty((*array.shape[:-1], size), np.result_type(array, float))
    result[..., :count] = array
    result[..., count:] = array[..., -1:] if count else 0.0
    return result
