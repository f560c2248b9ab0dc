"""The thresholds that more than one module relies on. Lengths are shares of the mechanism's size."""

TINY = 1e-300
"""Added to a divisor that may be zero. It changes no other quotient."""

EXACT = 1e-13
"""A residual that only rounding leaves, after the few hundred operations of a pose."""

ROUNDING = 1e-12
"""Two numbers of order one that agree to this are one number, worked out in two ways."""

NEGLIGIBLE = 1e-9
"""A rate, a singular value or the fraction of a turn that is taken as zero. Rounding would need to be magnified ten
million times to reach it, and no dimension that a person types comes near it."""

HALF_PRECISION = 1e-7
"""What is known of a double root, such as a pose at a dead centre: the square root of the rounding, with a margin."""

DISTINCT = 1e-6
"""A difference that is surely real, even beside a singular pose. Poses that are nearer than this are the same."""

LEAST_DAMPING = 1e-15
"""Keeps the inverse of a singular matrix finite, and changes that of a regular one by less than rounding."""

SINGULAR_DAMPING = 1e-7
"""For equations that may well be singular, or leave freedoms. A step then leaves alone what they do not fix."""
