"""Users' functions, as compiled code takes them.

JAX tells functions apart by identity, so it would go on using a function as it was when first compiled, whatever has
since happened to the variables that it reads. Here a function is traced at every call, and known by the program that
it gives. An unchanged function still compiles only once.
"""

import hashlib
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import is_traced
from mechgraph.errors import InputError


@dataclass(frozen=True)
class Callback:
    """Two are equal if they compute the same thing. The fingerprint is the same from one process to the next."""

    function: Callable[..., Any] = field(compare=False, repr=False)
    fingerprint: str

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def callback(function: Callable[..., Any], what: str, *examples: Any) -> Callback:
    """The function as it is now, for arguments like the examples. `what` names it in an error."""
    program, constants = closure_converted(function, what, *examples)
    if is_traced(constants):
        return Callback(function, uuid.uuid4().hex)
    digest = hashlib.sha256(program.fingerprint.encode())
    for constant in constants:
        is_key = jax.dtypes.issubdtype(getattr(constant, "dtype", float), jax.dtypes.prng_key)
        digest.update(np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes())
    return Callback(function, digest.hexdigest())


def closure_converted(function: Callable[..., Any], what: str, *examples: Any) -> tuple[Callback, list[Array]]:
    """The function as `program(constants, *arguments)`, with the arrays that it reads now, which may be traced."""

    def fresh(*arguments: Any) -> Any:
        result = function(*arguments)
        if result is None or any(isinstance(leaf, str) for leaf in jax.tree.leaves(result)):
            raise InputError(f"{what} gives {type(result).__name__}. Return a number or an array.")
        return result

    with jax.enable_x64(True):
        try:
            traced, shapes = jax.make_jaxpr(fresh, return_shape=True)(*examples)
        except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError) as error:
            raise InputError(
                f"{what} turns an array into plain numbers. Write it with jax.numpy throughout."
            ) from error
        jaxpr, results = traced.jaxpr, jax.tree.structure(shapes)

        def program(constants: list[Array], *arguments: Any) -> Any:
            return jax.tree.unflatten(results, jax.core.eval_jaxpr(jaxpr, constants, *jax.tree.leaves(arguments)))

        blanks = [
            [jax.ShapeDtypeStruct(v.aval.shape, v.aval.dtype) for v in part] for part in (jaxpr.constvars, jaxpr.invars)
        ]
        text = jax.jit(program, keep_unused=True).lower(*blanks).as_text()
    # A call back into Python hides its work from the text, so such a program is never taken for another.
    unique = uuid.uuid4().hex if "callback" in text else ""
    return Callback(program, hashlib.sha256(f"{text}{results}{unique}".encode()).hexdigest()), list(traced.consts)
