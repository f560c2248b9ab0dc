"""Lets a class of any layer show itself in Jupyter, without importing what draws it until then."""

from importlib import import_module
from typing import Any


class Shown:
    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return import_module("mechgraph.report.notebook").bundle(self)
