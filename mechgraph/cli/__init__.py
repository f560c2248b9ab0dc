"""Arguments in, words out. Each command reads its model first, and only then imports what needs JAX."""

from mechgraph.cli import analysing, designing, exploring, fitting, loading, showing, starting, synthesis
from mechgraph.cli.app import app, main

__all__ = [
    "analysing",
    "app",
    "designing",
    "exploring",
    "fitting",
    "loading",
    "main",
    "showing",
    "starting",
    "synthesis",
]
