"""Lets a class of any layer show itself in Jupyter, through a hook that a higher layer sets."""

from collections.abc import Callable
from typing import Any, ClassVar


class Shown:
    _bundle: ClassVar[Callable[[Any], dict[str, str]]]

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return Shown._bundle(self)


def show_with(bundle: Callable[[Any], dict[str, str]]) -> None:
    """`bundle` gives a value's picture, by media type."""
    Shown._bundle = bundle
