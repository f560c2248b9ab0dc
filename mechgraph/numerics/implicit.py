"""The implicit function theorem: the derivatives of a root, however it was found.

If F(p, x) = 0, then J·dx = −∂F/∂p·dp, where J = ∂F/∂x. Nothing is ever differentiated through an iteration.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from mechgraph.arithmetic import Array
from mechgraph.numerics.derivatives import linearised_side_by_side
from mechgraph.numerics.linear import apply, pseudo_inverse
from mechgraph.numerics.tolerances import ROUNDING

LinearSolver = Callable[[Any, Any, Any, Any], Any]
"""Gives dx from p, x, dp and whatever else is known at the root. Parts of dp may be symbolic zeros."""


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def implicit_root(solver: LinearSolver, parameters: Any, x: Any, known: Any) -> Any:
    """The root x, as a function of the parameters."""
    return x


@partial(implicit_root.defjvp, symbolic_zeros=True)
def _implicit_root_jvp(solver: LinearSolver, primals: Sequence[Any], tangents: Sequence[Any]) -> tuple[Any, Any]:
    """The rule calls itself, so it holds to any order."""
    (parameters, _, known), x = primals, implicit_root(solver, *primals)
    return x, solver(parameters, x, tangents[0], known)


class Dense(NamedTuple):
    """The linear solver for `gaps(parameters, x, known)`, where x is (unknowns, systems).

    What is known is a mask of the systems that have a root, and then anything else. The others stand still.
    """

    gaps: Callable[[Any, Array, Any], Array]

    def linearised(self, parameters: Any, x: Array, known: Any) -> tuple[Array, Array]:
        """F, (equations, systems), and J, (equations, unknowns, systems)."""
        return linearised_side_by_side(lambda x: self.gaps(parameters, x, known), x)

    def __call__(self, parameters: Any, x: Array, change: Any, known: tuple[Array, Any]) -> Array:
        is_root, others = known
        leaves, tree = jax.tree.flatten(parameters)
        moved = {k: part for k, part in enumerate(jax.tree.leaves(change)) if not isinstance(part, SymbolicZero)}

        def gaps(new: dict[int, Array]) -> Array:
            return self.gaps(jax.tree.unflatten(tree, (dict(enumerate(leaves)) | new).values()), x, others)

        shift = jax.jvp(gaps, ({k: leaves[k] for k in moved},), (moved,))[1]
        inverse = pseudo_inverse(self.linearised(parameters, x, others)[1], jnp.where(is_root, ROUNDING, 1.0))
        return -apply(inverse, shift) * is_root
