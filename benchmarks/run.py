"""Print the benchmarks as a table. Name some, as in `run.py sweeps`, to run only those."""

import sys
from importlib import import_module

# Commands go first: a child's peak memory counts from that of its parent.
SUITES = (
    "commands",
    "first_calls",
    "chains",
    "sweeps",
    "batches",
    "assemblies",
    "space",
    "synthesis",
    "fits",
    "forces",
    "studies",
    "tuning",
    "scaling",
    "inversions",
    "robustness",
)

if __name__ == "__main__":
    print("| Work | mechgraph | Peer | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    for suite in sys.argv[1:] or SUITES:
        for work, ours, peer, ratio, target in import_module(suite).results():
            print(f"| {work} | {ours} | {peer} | {ratio:.3g} | {target} |", flush=True)
