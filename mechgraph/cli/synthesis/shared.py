"""What every synthesis does: it reads a task, writes the designs, and shows their table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mechgraph.arithmetic import DEGREE
from mechgraph.cli.app import Reply, app, replying
from mechgraph.cli.options import numbers
from mechgraph.errors import InputError, blaming
from mechgraph.limits import MOST_TRIES
from mechgraph.model.curves.drawings import outline_points
from mechgraph.model.tabular.columns import Columns, read_columns
from mechgraph.saving import write_folder

if TYPE_CHECKING:
    from mechgraph.synth import Designs, Family

synth = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(synth, name="synth", help="Find the mechanisms that meet some precision positions exactly.")

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default, in out/.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="For the random starts of a search.")]
Starts = Annotated[int, typer.Option(min=1, max=MOST_TRIES, metavar="N", help="How many starts, where they are used.")]
Pivots = Annotated[str | None, typer.Option(metavar="X,Y,X,Y", help="Both fixed pivots, the crank's first.")]
Curve = Annotated[str, typer.Option(metavar="F(X)", help='An expression in x, such as "log10(x)".')]
NoSettings = Annotated[list[str] | None, typer.Option("--set", hidden=True)]


class Job:
    def __init__(self, reply: Reply, folder: Path) -> None:
        self.reply, self.folder = reply, folder
        self._table = Columns({}, None, ())

    def read(
        self, path: Path, required: Sequence[str], optional: Sequence[str] = (), instead: Sequence[str] = ()
    ) -> Columns:
        self._table = read_columns(path, required, optional, instead)
        return self._table

    def read_drawing(self, path: Path, units: str | None) -> Columns:
        self._table = outline_points(path, units)
        return self._table

    def deliver(self, designs: "Designs | None", family: "Family | None" = None) -> None:
        from mechgraph.report import design_files
        from mechgraph.report import designs as wording

        contents = {} if designs is None else design_files.design_files(designs, self._table.units)
        contents |= {} if family is None else design_files.family_files(family)
        files, reply = write_folder(self.folder, contents, renews=False), self.reply
        reply.document = {"designs": []}
        if designs is not None:
            notes = [*self._table.notes, *designs.notes] if family is None else []
            reply.document = wording.designs_document(designs, files) | {"notes": notes}
            reply.lines = wording.designs_text(reply.document, self._table.units or designs[0].model.units)
        if family is not None:
            reply.document |= wording.family_document(family)
            reply.lines = [*wording.family_text(family), *([""] if reply.lines else []), *reply.lines]
        reply.document["files"] = list(map(str, files))
        names = [name for name in contents if "/" not in name]
        if designs is not None and len(designs) > 2:
            names[: len(designs)] = [f"{names[0]} to {names[len(designs) - 1]}"]
        reply.lines += ["", f"Written to {files[0].parent}: {', '.join(names)}"]


@contextmanager
def working(source: Path | str, out: Path | None, as_json: bool, settings: list[str] | None = None) -> Iterator[Job]:
    """`source` is the file that states the task, or else a name for the folder. `settings` are refused."""
    with replying(as_json) as reply:
        if settings:
            raise InputError(f"--set {settings[0]}: this command reads no model, so it has no parameter. Remove it.")
        with blaming(str(source) if isinstance(source, Path) else None):
            yield Job(reply, out or Path("out", Path(source).stem))


def point(option: str, text: str | None) -> Any:
    return None if text is None else numbers(option, text, "0,1", 2)


def two_points(option: str, text: str | None) -> Any:
    return None if text is None else [(values := numbers(option, text, "0,0,4,0", 4))[:2], values[2:]]


def radians(option: str, text: str, count: int | None = None) -> list[float]:
    return [value * DEGREE for value in numbers(option, text, "30,90", count)]
