"""The thresholds that more than one module relies on. Lengths are shares of the mechanism's size."""

TINY = 1e-300
"""Added to a divisor that may be zero. It changes no other quotient."""

SMALL_DIVISOR = 1e-30
"""The same, where the quotient is then squared or differentiated, and must still be a number."""

LAST_DIGIT = 1e-15
"""A few times the rounding of one operation, as a share of its result."""

NO_SIZE = 1e-14
"""A length or a rate that is only what rounding left of a difference between equal numbers of order one."""

EXACT = 1e-13
"""A residual that only rounding leaves, after the few hundred operations of a pose."""

ROUNDING = 1e-12
"""Two numbers of order one that agree to this are one number, worked out in two ways."""

REPEATS = 1e-11
"""The same, where either has been through a solver or many turns, and has gathered more rounding."""

SOLVED = 1e-10
"""A residual, or a share of a singular value, that a solver for designs leaves of zero."""

NEGLIGIBLE = 1e-9
"""A rate, a singular value or the fraction of a turn that is taken as zero. Rounding would need to be magnified ten
million times to reach it, and no dimension that a person types comes near it."""

HALF_PRECISION = 1e-7
"""What is known of a double root, such as a pose at a dead centre: the square root of the rounding, with a margin."""

DISTINCT = 1e-6
"""A difference that is surely real, even beside a singular pose. Poses that are nearer than this are the same."""

SAME_ASSEMBLY = 1e-5
"""Two poses or designs that different solvers reached are one if they are this near."""

LEAST_DAMPING = 1e-15
"""Keeps the inverse of a singular matrix finite, and changes that of a regular one by less than rounding."""

SINGULAR_DAMPING = 1e-7
"""For equations that may well be singular, or leave freedoms. A step then leaves alone what they do not fix."""
