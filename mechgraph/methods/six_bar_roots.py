"""Every six-bar of a kind whose output follows its input through seven positions.

In each kind a plate turns about a base pin, and two rods tie it to far pins. Each of those three pins is on the ground,
the input or the output, so its places are known in terms of its first. A rod keeps its length if
R·m·f̄ + R̄·m̄·f = f·f̄ − f₀·f̄₀ + m·f̄₀ + m̄·f₀, where R is the plate's rotor, and m and f run from the base to the rod's
two ends. The two rods give R and R̄, and R·R̄ = 1 is then one equation for each position. Each bar stands for an unknown
of its own, which makes it a polynomial.

The input turns about 0 and the output about 1. The base pin and the first far pin are chosen. The unknowns are the two
arms m and the second far pin. `python -m mechgraph.methods.six_bar_roots` finds the kept roots again, in a minute.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mechgraph import homotopy
from mechgraph.arithmetic import TURN, Array, namespace
from mechgraph.homotopy.family import gaussian
from mechgraph.methods.kept_roots import keep
from mechgraph.numerics.tolerances import ROUNDING

POSITIONS = 7
_DEGREE = 4
"""The most that an equation has in the output's rotor, and in its inverse."""


@dataclass(frozen=True)
class SixBars(homotopy.Family):
    """The parameters are the chosen pins, their mirrors, and then how far the input and the output have turned."""

    title: str
    holders: tuple[str, str, str]
    """Of the base pin and of the two far pins."""
    roots: int
    unknowns, parameters = 6, 4 + 2 * (POSITIONS - 1)
    worst_condition = 1e14  # with the turns eliminated, simple roots for close positions can be this ill-conditioned

    def reaches(self, pins: Any, inputs: Array, outputs: Array) -> list[Array]:
        """From the base pin to each far pin, once the input and the output have turned by these rotors."""
        base, *far = (
            pin * inputs if holder == "crank" else 1 + (pin - 1) * outputs if holder == "rocker" else pin + 0 * inputs
            for pin, holder in zip(pins, self.holders)
        )
        return [pin - base for pin in far]

    def plate_rotors(self, x: Array, p: Array) -> tuple[Array, Array, Array]:
        """R and R̄ as numerators, and their denominator."""
        rotors = namespace(p).exp(1j * p[4:]).reshape(2, POSITIONS - 1, -1)
        pins, mirrors = (p[0], p[1], x[2]), (p[2], p[3], x[5])
        reaches, mirrored = self.reaches(pins, *rotors), self.reaches(mirrors, *(1 / rotors))
        rows = []
        for k, (f, g) in enumerate(zip(reaches, mirrored)):
            first, first_mirror = pins[k + 1] - pins[0], mirrors[k + 1] - mirrors[0]
            rows.append((x[k] * g, x[k + 3] * f, f * g - first * first_mirror + x[k] * first_mirror + x[k + 3] * first))
        (u1, v1, w1), (u2, v2, w2) = rows
        return w1 * v2 - w2 * v1, u1 * w2 - u2 * w1, u1 * v2 - u2 * v1

    def residual(self, x: Array, p: Array, constants: Any) -> Array:
        rotor, mirror, divisor = self.plate_rotors(x, p)
        return rotor * mirror - divisor * divisor


KINDS = {
    "watt-2": SixBars("Watt II", ("ground", "crank", "rocker"), 953),
    "stephenson-2": SixBars("Stephenson II", ("crank", "rocker", "rocker"), 486),
    "stephenson-3": SixBars("Stephenson III", ("crank", "ground", "rocker"), 1286),
}


def find_generic(family: SixBars, seed: int = 0) -> homotopy.Generic:
    """By monodromy, from a random six-bar. A polynomial in the output's rotor gives each of its positions."""
    random, count = np.random.default_rng(seed), 2 * _DEGREE + 1
    root, parameters = gaussian(random, family.unknowns), gaussian(random, family.parameters)
    trials, angles = np.tile(parameters[:, None], count), TURN * np.arange(count) / count
    trials[1 - POSITIONS :] = angles
    values = family.residual(np.tile(root[:, None], count), trials, None) * np.exp(1j * _DEGREE * angles)
    for k, terms in enumerate(np.fft.fft(values), 1 - POSITIONS):
        terms = np.trim_zeros(np.where(abs(terms) > ROUNDING * abs(terms).max(), terms, 0))
        parameters[k] = min(-1j * np.log(np.roots(terms[::-1])), key=abs)
    return homotopy.generic_roots(family, None, root, parameters, 10_000)


if __name__ == "__main__":
    for kind in KINDS.values():
        keep(find_generic(kind))
