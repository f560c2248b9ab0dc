"""Word of how a long job is going. It goes to the logger `mechgraph`, at the level INFO, about once a second."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

LOGGER = logging.getLogger("mechgraph")
_PATIENCE = 2.2
_INTERVAL = 0.8
_BAR = 20


@dataclass
class _Job:
    due: float
    """When it is next to be spoken of."""
    titles: tuple[str, ...] = ()
    state: str = ""

    def speak(self) -> None:
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + _INTERVAL
            titles = ", ".join(dict.fromkeys(self.titles)) or "working"
            LOGGER.info("%s", f"{titles}: {self.state}" if self.state else titles)


_job: ContextVar[_Job | None] = ContextVar("job", default=None)


@contextmanager
def stage(title: str) -> Iterator[None]:
    """Name what is being done inside. Nothing is said of a job that ends within a few seconds."""
    job = _job.get() or _Job(time.monotonic() + _PATIENCE)
    token, outer = _job.set(job), (job.titles, job.state)
    job.titles, job.state = (*job.titles, title), ""
    try:
        yield
    finally:
        job.titles, job.state = outer
        _job.reset(token)


@contextmanager
def heartbeat() -> Iterator[None]:
    """Go on naming the stage while a step, such as compiling, cannot report for itself."""
    job, ended = _Job(time.monotonic() + _PATIENCE), threading.Event()

    def beat() -> None:
        while not ended.wait(_INTERVAL / 8):
            job.speak()

    token, thread = _job.set(job), threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        _job.reset(token)


def report(state: str) -> None:
    if job := _job.get():
        job.state = state
        job.speak()


def report_share(done: int, total: int, things: str) -> None:
    filled = _BAR * done // max(total, 1)
    report(f"[{'#' * filled:.<{_BAR}}] {done:,} of {total:,} {things}")
