"""Sine, cosine and arctangent as polynomials.

XLA calls the C library for these, one element at a time, and they then cost more than all the rest of a pose.
Polynomials compile to vector instructions. They agree with the C library to a few units in the last place.
"""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mechgraph.arithmetic import Array, namespace
from mechgraph.numerics.series import evaluate
from mechgraph.numerics.tolerances import TINY

# π/2 in three parts. The first two are short enough that their products with a count of quadrants are exact.
_QUADRANT = (1.5707963109016418, 1.5893254712295857e-08, 6.123233995736766e-17)
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(9)]
_COSINE = [(-1) ** k / math.factorial(2 * k) for k in range(9)]
# atan(t)/t as a series in t², for |t| ≤ tan(π/8): Taylor's, economised through Chebyshev's polynomials.
_TAN_EIGHTH = math.sqrt(2) - 1
_ARCTANGENT = (
    np.polynomial.Polynomial([(-1) ** k / (2 * k + 1) for k in range(24)])
    .convert(domain=[0, _TAN_EIGHTH**2], kind=np.polynomial.Chebyshev)
    .cutdeg(11)
    .convert(kind=np.polynomial.Polynomial)
    .coef.astype(float)
    .tolist()
)


def cos_sin(angle: Array) -> tuple[Array, Array]:
    if namespace(angle) is np:
        return np.cos(angle), np.sin(angle)
    if not jnp.iscomplexobj(angle):
        return _cos_sin(angle)
    rotor, mirror = exp(jnp.stack([1j * angle, -1j * angle]))
    return 0.5 * (rotor + mirror), 0.5j * (mirror - rotor)


@jax.custom_jvp
def exp(z: Array) -> Array:
    """Of a complex number."""
    cosine, sine = _cos_sin(z.imag)
    size = jnp.exp(z.real)
    return lax.complex(size * cosine, size * sine)


exp.defjvps(lambda change, value, _: change * value)


@jax.custom_jvp
@jax.jit
def _cos_sin(angle: Array) -> tuple[Array, Array]:
    quadrants = jnp.floor(angle * (2 / math.pi) + 0.5)
    for part in _QUADRANT:
        angle = angle - quadrants * part
    cosine, sine = evaluate(_COSINE, angle * angle), angle * evaluate(_SINE, angle * angle)
    quadrant = quadrants - 4 * jnp.floor(quadrants * 0.25)
    odd = (quadrant == 1) | (quadrant == 3)
    cosine, sine = jnp.where(odd, -sine, cosine), jnp.where(odd, cosine, sine)
    sign = jnp.where(quadrant >= 2, -1.0, 1.0)
    return cosine / sign, sine / sign  # XLA keeps a quotient, where it would recompute a product for every use


@_cos_sin.defjvp
def _cos_sin_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    cosine, sine = _cos_sin(*primals)
    return (cosine, sine), (-sine * tangents[0], cosine * tangents[0])


@jax.custom_jvp
def known_cos_sin(angle: Array, cosine: Array, sine: Array) -> tuple[Array, Array]:
    """Values that are already known, with the derivatives that their angle gives them."""
    return cosine, sine


@known_cos_sin.defjvp
def _known_jvp(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    cosine, sine = known_cos_sin(*primals)
    return (cosine, sine), (-sine * tangents[0], cosine * tangents[0])


def arctan2(y: Array, x: Array) -> Array:
    return np.arctan2(y + 0.0, x) if namespace(y, x) is np else _arctan2(y, x)


@jax.custom_jvp
@jax.jit
def _arctan2(y: Array, x: Array) -> Array:
    small, large = jnp.minimum(abs(x), abs(y)), jnp.maximum(abs(x), abs(y))
    steep = small > _TAN_EIGHTH * large
    t = jnp.where(steep, small - large, small) / (jnp.where(steep, small + large, large) + TINY)
    angle = t * evaluate(_ARCTANGENT, t * t) + jnp.where(steep, math.pi / 4, 0.0)
    angle = jnp.where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = jnp.where(x < 0, math.pi - angle, angle)
    return jnp.where(y < 0, -angle, angle)


@_arctan2.defjvp
def _arctan2_jvp(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
    (y, x), (dy, dx) = primals, tangents
    return _arctan2(y, x), (x * dy - y * dx) / jnp.where(x * x + y * y > 0, x * x + y * y, 1.0)
