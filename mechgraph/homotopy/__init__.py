"""All roots of a polynomial system. Knows nothing of mechanisms.

A `Family` is a system with parameters. `generic_roots` finds every root of one random member by monodromy, and
`solve` carries them to any other members by a parameter homotopy, which reaches all of their isolated roots.
Unknowns and parameters run along an array's first axis, and paths along its last.
"""

from mechgraph.homotopy.family import Family
from mechgraph.homotopy.monodromy import Generic, generic_roots
from mechgraph.homotopy.roots import Count, Roots, solve

__all__ = ["Count", "Family", "Generic", "Roots", "generic_roots", "solve"]
