"""Taylor series of the closures' gaps and of points, from those of the coordinates."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from mechgraph.arithmetic import Array, namespace
from mechgraph.compiled.kernels import is_traced
from mechgraph.numerics.growing import Growing, Tape
from mechgraph.solver.space.frames import Frames
from mechgraph.structure.space.chains import Chain


class Expanded:
    """The series of some functions of the frames, up to an order. It is given the coordinates' terms one by one."""

    def __init__(
        self, chain: Chain, table: Array, q: Array, order: int, results: Callable[[Frames], Sequence[Any]], *used: Any
    ) -> None:
        self._q, self._zero = [q], 0 * q[0]
        self._tape = tape = Tape(order + 1, self._zero, is_traced(table, q, used))
        coordinates = [tape.series(self._term_of(k)) for k in range(len(q))]
        self._results = results(Frames(chain, table, coordinates, cache(lambda k: coordinates[k].cos_sin())))
        tape.play(0)

    def add(self, term: Array) -> list[Array]:
        """Take the coordinates' next term, and give that of the results."""
        self._q.append(term)
        self._tape.play(n := len(self._q) - 1)
        return [result.terms[n] if isinstance(result, Growing) else self._zero for result in self._results]

    def amend(self, term: Array) -> None:
        """Put the true term in the place of the one that was added last."""
        self._q.pop()
        self.add(term)

    def series(self) -> Array:
        """(terms, results, poses)"""
        count = len(self._q)
        rows = [
            result.terms[:count] if isinstance(result, Growing) else [result + self._zero, *[self._zero] * (count - 1)]
            for result in self._results
        ]
        return namespace(*(row[n] for row in rows for n in (0, -1))).asarray(rows).swapaxes(0, 1)

    def _term_of(self, coordinate: int) -> Callable[[int], Array]:
        return lambda n: self._q[n][coordinate]
