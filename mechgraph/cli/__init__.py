"""Arguments in, words out. Each command reads its model first, and only then imports what needs JAX."""

from mechgraph.cli import analysing, exploring, starting, synthesis
from mechgraph.cli.app import app, main

__all__ = ["analysing", "app", "exploring", "main", "starting", "synthesis"]
