"""Running independent jobs on this machine's cores, or on a Dask cluster. Results come in the order of the jobs."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, TypeAlias, TypeVar

from mechgraph.errors import InputError

Workers: TypeAlias = int | str | None
"""A number of threads, by default one for each core; or the address of a Dask scheduler."""

Job = TypeVar("Job")
Result = TypeVar("Result")
_Pool: TypeAlias = tuple[Callable[[Any], Any], int]


def each(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: Workers = None
) -> Generator[tuple[Job, Result], None, None]:
    """Each job with its result. Only a few jobs are under way at a time, so results never pile up."""
    with (_cluster if isinstance(workers, str) else _threads)(function, workers) as (submit, ahead):
        waiting: deque[Any] = deque()
        try:
            for job in jobs:
                waiting.append((job, submit(job)))
                if len(waiting) > ahead:
                    yield _first(waiting)
            while waiting:
                yield _first(waiting)
        finally:
            for _, future in waiting:
                future.cancel()


def _first(waiting: deque[Any]) -> tuple[Any, Any]:
    result = waiting[0][1].result()
    return waiting.popleft()[0], result


@contextmanager
def _threads(function: Callable[[Any], Any], workers: Any) -> Iterator[_Pool]:
    """Compiled code does not hold Python's lock, so threads serve, and they share what has been compiled."""
    if workers is None:
        workers = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if isinstance(workers, bool) or not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers is {workers!r}. Give a number of threads, or the address of a Dask scheduler.")
    with ThreadPoolExecutor(workers) as pool:
        yield (lambda job: pool.submit(function, job)), workers


@contextmanager
def _cluster(function: Callable[[Any], Any], address: Any) -> Iterator[_Pool]:
    """The scheduler gives the jobs of a lost worker to the others."""
    try:
        import cloudpickle
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask. Install it with: pip install distributed") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}. Check the address.") from None
    with client:
        submit = partial(client.submit, _run, cloudpickle.dumps(function), pure=False)
        yield submit, 2 * max(sum(client.nthreads().values()), 2)


def _run(function: bytes, job: Any) -> Any:
    return _loaded(function)(job)


@lru_cache(maxsize=4)
def _loaded(function: bytes) -> Any:
    """One object for all of a worker's jobs, so that it compiles once."""
    return pickle.loads(function)
