"""Word of how a long job is going. It goes to the logger `mechgraph`, at the level INFO, about once a second."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

LOGGER = logging.getLogger("mechgraph")
_PATIENCE = 3.0
_INTERVAL = 1.0
_BAR = 20


@dataclass
class _Clock:
    due: float


_job: ContextVar[tuple[tuple[str, ...], _Clock] | None] = ContextVar("job", default=None)


@contextmanager
def stage(title: str) -> Iterator[None]:
    """Name what is being done inside. Nothing is said of a job that ends within a few seconds."""
    titles, clock = _job.get() or ((), _Clock(time.monotonic() + _PATIENCE))
    token = _job.set(((*titles, title), clock))
    try:
        yield
    finally:
        _job.reset(token)


def report(state: str) -> None:
    if (job := _job.get()) and time.monotonic() >= job[1].due:
        job[1].due = time.monotonic() + _INTERVAL
        LOGGER.info("%s: %s", ", ".join(job[0]), state)


def report_share(done: int, total: int, things: str) -> None:
    filled = _BAR * done // max(total, 1)
    report(f"[{'#' * filled:.<{_BAR}}] {done:,} of {total:,} {things}")
