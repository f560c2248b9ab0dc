"""How near to zero rounding lets the residual of a pose come."""

from mechgraph.arithmetic import Array, Rows, namespace
from mechgraph.numerics.linear import largest
from mechgraph.numerics.tolerances import ROUNDING

_HALF_A_UNIT = 1e-16  # in the last place of a number of order one


def rounding_error(x: Rows) -> Array:
    """The residual below which a further step of Newton's method gains nothing."""
    return _HALF_A_UNIT * (4 + largest(x))


def closure_tolerance(x: Rows) -> Array:
    """The largest residual of a point that counts as a solution. After many turns, rounding in the angles sets it."""
    return ROUNDING * namespace(x[0]).maximum(1.0, largest(x) / 500)
