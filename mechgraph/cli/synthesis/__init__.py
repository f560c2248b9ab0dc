"""The commands of `mechgraph synth`."""

from mechgraph.cli.synthesis import cams, classical, papers, tasks

__all__ = ["cams", "classical", "papers", "tasks"]
