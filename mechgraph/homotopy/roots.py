"""The roots of given members of a family, with an account of every path."""

from typing import Annotated, NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.homotopy.monodromy import SAME_ROOT, Generic
from mechgraph.homotopy.paths import End, Ends, track
from mechgraph.numerics.duplicates import first_duplicates, is_first

# Each retry takes another arc, and shorter steps.
_ROUTES = ((np.exp(0.4j), 1.0), (np.exp(-1.1j), 0.2), (np.exp(1.5j), 0.03), (np.exp(-0.3j), 0.003))
_ONE_MULTIPLE_ROOT = 3e-2  # the paths to a root of high multiplicity end only this near each other


class Count(NamedTuple):
    """What became of the paths. The four kinds of end add up to `expected`."""

    expected: int = 0
    """The roots that the system has when its parameters are in general position."""
    regular: int = 0
    singular: int = 0
    """Paths that end on a multiple root, or on a curve of roots."""
    infinite: int = 0
    lost: int = 0
    """Paths that no route could follow. Each may hide a root."""
    condition: float = 0.0
    """The largest condition number among the regular roots."""

    def plus(self, other: "Count") -> "Count":
        sums = Count(*(mine + theirs for mine, theirs in zip(self[:-1], other[:-1])))
        return sums._replace(condition=max(self.condition, other.condition))


class Roots(NamedTuple):
    x: Annotated[Array, "unknowns roots"]
    """(unknowns, roots): the distinct regular roots, and then the rough ends of the singular paths."""
    paths: Count
    on_curves: int = 0
    """The singular ends that no other path shares. A multiple root takes several, so these are on curves of roots."""


def solve(generic: Generic, targets: Array) -> list[Roots]:
    """All isolated roots for each column of parameters. The answer is the same from run to run."""
    family, constants, parameters, starts, _ = generic
    expected = starts.shape[1]
    results = [Roots(starts[:, :0], Count(expected, lost=expected))] * targets.shape[1]
    for twist, care in _ROUTES:
        if not (short := [k for k, roots in enumerate(results) if roots.paths.lost]):
            break
        x, to = np.tile(starts, len(short)), np.repeat(targets[:, short], expected, axis=1)
        ends = track(family, constants, x, parameters[:, None], to, np.array([twist]), care)
        members = np.arange(x.shape[1]).reshape(len(short), expected)
        if (again := np.concatenate([paths[_suspects(generic, ends, paths)] for paths in members])).size:
            closer = track(family, constants, x[:, again], parameters[:, None], to[:, again], np.array([twist]), 0.03)
            for table, part in zip(ends, closer):
                table[..., again] = np.where(closer.kind == End.LOST, table[..., again], part)
        for k, paths in zip(short, members):
            results[k] = _merged(generic, results[k], *(table[..., paths] for table in ends))
    return results


def _suspects(generic: Generic, ends: Ends, paths: Array) -> Array:
    """Paths that were lost, that share a regular end, or that end as few others do. Any of them may have jumped."""
    kind = ends.kind[paths]
    regular = np.flatnonzero(kind == End.REGULAR)
    suspect = kind != End.REGULAR if len(regular) > 0.9 * len(kind) else kind == End.LOST
    twins = first_duplicates(generic.family.fingerprint(ends.x[:, paths[regular]], generic.constants), SAME_ROOT)
    suspect[regular] = np.bincount(twins)[twins] > 1
    return suspect


def _merged(generic: Generic, before: Roots, x: Array, kind: Array, condition: Array) -> Roots:
    """Two paths on one regular root mean that one has jumped, so only distinct roots count."""
    expected, known = before.paths.expected, before.paths.regular
    regular = np.hstack([before.x[:, :known], x[:, kind == End.REGULAR]])
    regular = regular[:, is_first(generic.family.fingerprint(regular, generic.constants), SAME_ROOT)]
    found = regular.shape[1]
    singular = min(int(np.count_nonzero(kind == End.SINGULAR)), max(expected - found, 0))
    infinite = max(int(np.count_nonzero(kind == End.INFINITE)), before.paths.infinite)
    infinite = min(infinite, max(expected - found - singular, 0))
    worst = max(before.paths.condition, float(condition[kind == End.REGULAR].max(initial=0.0)))
    sharing = first_duplicates(generic.family.fingerprint(x, generic.constants), _ONE_MULTIPLE_ROOT)
    alone = np.bincount(sharing)[sharing] == 1
    on_curves = int(np.count_nonzero(alone & (kind == End.SINGULAR) & (condition > 1e10)))
    count = Count(expected, found, singular, infinite, max(expected - found - singular - infinite, 0), worst)
    return Roots(np.hstack([regular, before.x[:, known:], x[:, kind == End.SINGULAR]]), count, on_curves)
