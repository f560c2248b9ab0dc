"""The commands of `mechgraph synth`."""

from mechgraph.cli.synthesis import classical, papers, tasks

__all__ = ["classical", "papers", "tasks"]
