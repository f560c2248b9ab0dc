"""Arguments in, words out. JAX is imported only once a model has been read."""

from mechgraph.cli.commands import main

__all__ = ["main"]
