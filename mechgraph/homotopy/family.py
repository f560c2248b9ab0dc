"""A system of equations with parameters."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.compiled.kernels import kernel
from mechgraph.numerics.derivatives import linearised_side_by_side


@dataclass(frozen=True)
class Family:
    """As many analytic equations as unknowns. Subclasses are frozen dataclasses, and equal ones share compiled code.

    `constants` are arrays that belong to the family, but that a new value of should not recompile it.
    """

    worst_condition: ClassVar[float] = 1e6
    """A root whose condition number is larger counts as singular."""
    far: ClassVar[float] = np.inf
    """Where real roots are of order one: the size from which rounding may stall a path, or spoil a condition."""

    def residual(self, x: Array, p: Array, constants: Any) -> Array:
        raise NotImplementedError

    def coordinates(self, x: Array, constants: Any) -> Array:
        """The unknowns in which the system is polynomial. They say which roots are equal, and which are infinite."""
        return x

    def scale(self, x: Array, constants: Any) -> Array:
        """What an error in each unknown is measured against."""
        return 1 + abs(x)

    def fingerprint(self, x: Array, constants: Any) -> Array:
        """Bounded coordinates, so that large roots are compared in proportion."""
        coordinates = self.coordinates(x, constants)
        return coordinates / (1 + abs(coordinates))

    def member_through(self, x: Array, span: Array, constants: Any, random: np.random.Generator) -> Array:
        """Random parameters among the columns of `span`, of which `x` is a root. They must enter linearly."""
        p = span @ gaussian(random, span.shape[1])
        errors, jacobian = _by_parameters(self, x, p, constants)
        return p - span @ np.linalg.lstsq(jacobian @ span, errors)[0]


def gaussian(random: np.random.Generator, *shape: int) -> Array:
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


@kernel
def _by_parameters(family: Family, x: Array, p: Array, constants: Any) -> tuple[Array, Array]:
    errors, jacobian = linearised_side_by_side(lambda p: family.residual(x[:, None], p, constants), p[:, None])
    return errors[:, 0], jacobian[..., 0]
