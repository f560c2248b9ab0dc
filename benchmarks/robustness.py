"""The properties that the tests check on a few random mechanisms, on ten thousand."""

import multiprocessing
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from timing import Result

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from random_mechanisms import KINDS, check

EACH = 500


def outcomes(kind: str) -> Counter[str]:
    warnings.simplefilter("error")
    found = Counter[str]()
    for seed in range(EACH):
        try:
            found[check(kind, seed)] += 1
        except Exception:  # noqa: BLE001 - a fault of any kind is counted and shown
            found["failed"] += 1
            print(f"check({kind!r}, {seed})\n{traceback.format_exc(-1)}", file=sys.stderr, flush=True)
    return found


def results() -> Iterator[Result]:
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:
        found = sum(pool.imap_unordered(outcomes, KINDS), Counter[str]())
    counts = ", ".join(f"{found[name]:,} {name}" for name in ("regular", "singular", "refused", "failed"))
    yield Result(f"{found.total():,} random mechanisms", counts, "", 1 - found["failed"] / found.total(), "none fails")
