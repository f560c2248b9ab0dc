"""The program: its entry point, and how it speaks of failure and of progress."""

import atexit
import gc
import json
import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Annotated, Any

import typer

import mechgraph as mg
from mechgraph.cli.console import spell_plainly
from mechgraph.progress import LOGGER, heartbeat, stage

app = typer.Typer(
    name="mechgraph",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_LOG_INTERVAL = 1.5
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_has_spoken = False


def main() -> None:
    spell_plainly()
    # Most of what a command makes is the libraries' own code, which the collector would search again and again.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        app(prog_name="mechgraph")
    except SystemExit as end:
        if end.code == 2 and "--json" in sys.argv and not _has_spoken:  # typer has said why, on standard error
            _say(json.dumps({"error": "the arguments are wrong. Standard error says how."}))
        raise


def _say(text: str) -> None:
    """A reader that has stopped reading, as `head` does, is no failure."""
    global _has_spoken
    _has_spoken = True
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it ends
        if not isinstance(error, BrokenPipeError):
            print(f"error: cannot write the output: {error.strerror}. Send it elsewhere.", file=sys.stderr)
            sys.exit(2)


class _Progress(logging.Handler):
    """On a terminal, one line that is written over. In a log, a line every other second."""

    def __init__(self) -> None:
        super().__init__()
        self._is_terminal, self._last = sys.stderr.isatty(), 0.0

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        with suppress(OSError):  # a job is worth more than word of it
            if record.levelno > logging.INFO:
                print(f"warning: {message}", file=sys.stderr)
            elif self._is_terminal or record.created - self._last >= _LOG_INTERVAL:
                self._last = record.created
                if self._is_terminal:
                    print(f"\r\x1b[K{message[1 - shutil.get_terminal_size().columns :]}", end="\r", file=sys.stderr)
                else:
                    print(message, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._is_terminal and self._last:
            print("\x1b[K", end="", file=sys.stderr, flush=True)


class Reply:
    """What a command has to say. It is printed once the work is done."""

    def __init__(self, as_json: bool, progress: _Progress) -> None:
        self.document: dict[str, Any] = {}
        self.lines: list[str] = []
        self._as_json, self._progress, self._said = as_json, progress, list[str]()

    def begin_with(self, lines: list[str], remark: str) -> None:
        """Print some of the answer now, and a remark on what is to come. Beside JSON, both go to standard error."""
        self._progress.clear()
        if self._as_json:
            print(*lines, sep="\n", file=sys.stderr)
        else:
            _say("\n".join(lines))
            self._said = lines
        print(remark, file=sys.stderr, flush=True)

    def finish(self) -> None:
        if self._as_json:
            _say(json.dumps(self.document, allow_nan=False))
        elif self.lines[: len(self._said)] == self._said:
            _say("\n".join(self.lines[len(self._said) :]))
        else:
            _say("\n".join(["", *self.lines]))


@contextmanager
def replying(as_json: bool, doing: str | None = None) -> Iterator[Reply]:
    """Show progress under the title `doing`, and then print the reply, or else one message with an exit status."""
    progress = _Progress()
    reply = Reply(as_json, progress)
    LOGGER.setLevel(logging.INFO)
    LOGGER.addHandler(progress)
    try:
        try:
            with heartbeat(), stage(doing) if doing else nullcontext():
                yield reply
        except MemoryError:
            raise mg.InputError("there is not enough memory for this. Ask for fewer steps.") from None
        finally:
            LOGGER.removeHandler(progress)
            progress.clear()
    except mg.MechgraphError as error:
        print(f"error: {error}", file=sys.stderr)
        if as_json:
            _say(json.dumps({"error": str(error)}))
        raise typer.Exit(2 if isinstance(error, mg.InputError) else 1) from None
    reply.finish()


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mechgraph {mg.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Analyse any mechanism of links, joints and gears, in the plane or in space. Angles are in degrees.

    Try: mechgraph analyse geared_five_bar
    """
