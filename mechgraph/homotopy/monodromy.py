"""Every root of a random member of a family, grown from one root by going round loops in the parameters.

Three arcs join the member to each of several others. Every known root is carried along every arc, both ways, until
none leads anywhere new. The roots are then closed under all of those loops. Further members are added until several in
a row add nothing, which leaves only a remote chance that a root is missing.
"""

from typing import Any, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.homotopy.family import Family, gaussian
from mechgraph.homotopy.paths import track
from mechgraph.numerics.duplicates import first_duplicates, is_first
from mechgraph.progress import stage

SAME_ROOT = 1e-7
_WORST = 1e10  # a random member has no multiple roots, so even an ill-conditioned one counts
_TWISTS = np.exp(2j * np.pi / 3 * np.array([0, 1, -1]))


class Generic(NamedTuple):
    """A random member of a family, with all of its roots."""

    family: Family
    constants: Any
    parameters: Array
    roots: Array
    settled: bool
    """False if the search ended at its limit on the number of roots."""


class _Member:
    def __init__(self, parameters: Array, roots: Array) -> None:
        self.parameters, self.roots = parameters, roots
        self.carried: dict[tuple[int, int], set[int]] = {}
        """For each arc, by its far member and its twist: the roots here whose other end is known."""


def generic_roots(
    family: Family, constants: Any, root: Array, parameters: Array, most: int, span: Array | None = None
) -> Generic:
    """From a `root`, or a few as columns, of the member with these `parameters`. It ends early at `most` roots.

    Other members are drawn from the columns of `span`, which is all of the parameters by default.
    The family must be irreducible, as it is when its parameters enter linearly and independently in each equation.
    """
    random, span = np.random.default_rng(1), np.eye(len(parameters)) if span is None else span
    roots = root.reshape(len(root), -1)
    base = _Member(parameters, roots[:, is_first(family.fingerprint(roots, constants), SAME_ROOT)])
    if (
        track(family, constants, roots[:, :1], parameters[:, None], parameters[:, None], _TWISTS[:1]).condition[0]
        >= _WORST
    ):
        return Generic(family, constants, parameters, base.roots[:, :0], True)  # a random member has no roots
    members, quiet = [base], 0
    while (count := base.roots.shape[1]) < most and quiet < (needed := 2 if count >= 100 else 4 if count >= 10 else 8):
        added = min(needed - quiet, max(1, 24 // count)) if len(members) > 1 else 1
        members += [_Member(span @ gaussian(random, span.shape[1]), base.roots[:, :0]) for _ in range(added)]
        while base.roots.shape[1] < most:
            with stage(f"{base.roots.shape[1]:,} roots of a random member so far"):
                if not sum(_carry(family, constants, members, outward) for outward in (True, False)):
                    break
        quiet = quiet + added if base.roots.shape[1] == count else 0
    return Generic(family, constants, parameters, base.roots, base.roots.shape[1] < most)


def _carry(family: Family, constants: Any, members: list[_Member], outward: bool) -> int:
    """Take each root along each arc that it has not been along, out from the first member or back to it."""
    jobs = []
    for other in range(1, len(members)):
        here, there = (0, other) if outward else (other, 0)
        for arc in range(len(_TWISTS)):
            done = members[here].carried.setdefault((there, arc), set())
            fresh = [k for k in range(members[here].roots.shape[1]) if k not in done]
            jobs += [(here, there, arc, k) for k in fresh]
            done.update(fresh)
    if not jobs:
        return 0
    starts, targets, arcs, _ = np.array(jobs).T
    x = np.transpose([members[here].roots[:, k] for here, _, _, k in jobs])
    parameters = np.transpose([member.parameters for member in members])
    twists = _TWISTS[arcs] if outward else _TWISTS[arcs].conj()  # the same arc, backwards
    ends = track(family, constants, x, parameters[:, starts], parameters[:, targets], twists)

    for there in np.unique(targets):
        member, paths = members[there], np.flatnonzero((targets == there) & (ends.condition < _WORST))
        known, roots = member.roots.shape[1], np.hstack([member.roots, ends.x[:, paths]])
        kept, numbers = np.unique(
            first_duplicates(family.fingerprint(roots, constants), SAME_ROOT), return_inverse=True
        )
        member.roots = roots[:, kept]
        for path, number in zip(paths, numbers[known:]):
            member.carried.setdefault((starts[path], arcs[path]), set()).add(number)
    return len(jobs)
