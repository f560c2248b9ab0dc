"""All 71 eight-link inversions at random dimensions, checked against an independent multi-start search."""

import sys
from collections.abc import Iterator
from pathlib import Path

import jax
from timing import Result

import mechgraph as mg

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from second_opinion import assert_circuits_hold_every_assembly


def results() -> Iterator[Result]:
    entries, circuits = mg.atlas(8), 0
    for seed, entry in enumerate(entries.values()):
        circuits += len(assert_circuits_hold_every_assembly(entry.model(seed)))
        jax.clear_caches()  # the code for so many topologies would not fit in memory
    work = f"{len(entries)} eight-link inversions, checked at 3 inputs each"
    yield Result(
        work,
        f"{circuits} closed circuits",
        "multi-start",
        1,
        "the same assemblies",
    )
