"""The ways in which a request fails, and the wording that their messages share."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class MechgraphError(Exception):
    """Any failure that mechgraph can explain. The message names the element, the cause and the remedy."""

    source: str | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """So that it can pass between processes, whatever a subclass is made from."""
        return Exception.__new__, (type(self),), {**self.__dict__, "args": self.args}

    def __str__(self) -> str:
        message = super().__str__()
        if len(message) > 2000:  # it quotes something huge
            message = f"{message[:600]} … {message[-300:]}"
        return f"{self.source}: {message}" if self.source else message


class InputError(MechgraphError, ValueError):
    """A model or an argument is wrong."""


class NoSolutionError(MechgraphError):
    """The request is well formed, but the mechanism cannot do it."""


class TooLargeError(InputError):
    """A job that is refused before it is begun, with its size."""

    def __init__(self, job: str, size: int, things: str, limit: int) -> None:
        self.size = f"{job} {size:,} {things}, and the limit is {limit:,}"
        super().__init__(f"{self.size}. Take the mechanism in parts, or ask for the drawn assembly only.")


@contextmanager
def blaming(source: str | None) -> Iterator[None]:
    """Put a file's name on any error raised inside."""
    try:
        yield
    except MechgraphError as error:
        error.source = error.source or source
        raise


def listed(names: Iterable[str], last: str = "and") -> str:
    """Join names as a sentence would: 'a, b and c'."""
    *head, tail = list(names) or ["none"]
    return f"{', '.join(head)} {last} {tail}" if head else tail


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that a misspelt one most likely means."""
    folded = {choice.casefold(): choice for choice in known}
    matches = difflib.get_close_matches(str(name)[:200].casefold(), folded, n=1, cutoff=0.5)
    return folded[matches[0]] if matches else None


def unknown(kind: str, name: object, known: Collection[str]) -> str:
    """Say that a name is not known, and offer the nearest one or else all of them."""
    if match := nearest(name, known):
        remedy = f"Did you mean '{match}'?"
    elif known:
        remedy = f"Choose from {listed(known)}."
    else:
        remedy = "The model declares none: add it first."
    return f"unknown {kind} '{name}'. {remedy}"
