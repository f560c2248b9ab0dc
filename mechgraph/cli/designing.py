"""The commands that try many designs: studies and tolerances."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mechgraph as mg
from mechgraph.cli.app import app, replying
from mechgraph.cli.options import Json, Out, Range, Settings, Source, named, numbers, open_model, written
from mechgraph.cli.synthesis.shared import Seed
from mechgraph.errors import InputError, counted
from mechgraph.model.model import topology_of
from mechgraph.saving import write_folder

Workers = Annotated[
    str | None, typer.Option(metavar="N|ADDRESS", help="Threads, one for each core by default; or a Dask scheduler.")
]


def several(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{text} May be repeated.")


def workers_given(text: str | None) -> int | str | None:
    return int(text) if text is not None and text.isdecimal() else text


@app.command()
def study(
    source: Source,
    vary: Annotated[list[str], several("--vary", "NAME=LOW,HIGH[,N]", "N values, 11 by default.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new CSV file.")],
    samples: Annotated[int | None, typer.Option(min=1, metavar="N", help="Draw so many designs at random.")] = None,
    output: Annotated[str | None, typer.Option(metavar="LINK", help="Whose stroke is measured.")] = None,
    seed: Seed = 0,
    workers: Workers = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Tabulate the stroke and the transmission angle over ranges of parameters."""
    with replying(as_json, "studying") as reply:
        model, values = open_model(source, settings, span), {}
        for name, text in named("--vary", vary, "crank=1,2,11").items():
            given = numbers("--vary", text, "crank=1,2,11")
            low, high, count = numbers("--vary", text + (",11" if len(given) == 2 else ""), "crank=1,2,11", 3)
            if not (count.is_integer() and 1 <= count <= 1e7):
                raise InputError(f"--vary {name}={text}: the count must be a whole number, from 1 to ten million.")
            values[name] = np.linspace(low, high, 2 if samples else int(count))
        assembled = mg.study(model, values, out, output, samples=samples, seed=seed, workers=workers_given(workers))
        count = samples or int(np.prod([len(row) for row in values.values()]))
        reply.document = {"designs": count, "assembled": assembled, "file": str(out)}
        reply.lines = [f"Of {counted(count, 'design')}, {assembled} assemble all the way. Written to {out}."]


@app.command()
def tolerances(
    source: Source,
    limits: Annotated[list[str], several("--limit", "[NAME=]V", "A ± for every length, or for one dimension.")],
    output: Annotated[str | None, typer.Option(metavar="NAME", help="A point, link or joint. By default, P.")] = None,
    samples: Annotated[int, typer.Option(min=1, metavar="N", help="Random parts.")] = 2000,
    seed: Seed = 0,
    workers: Workers = None,
    out: Out = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Show what errors in the parts do to a path or an output."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        given: Any = (
            numbers("--limit", limits[0], "0.01", 1)[0]
            if len(limits) == 1 and "=" not in limits[0]
            else {
                name: numbers("--limit", text, "A-B=0.01", 1)[0]
                for name, text in named("--limit", limits, "A-B=0.01").items()
            }
        )
        from mechgraph.report import tolerances as wording
        from mechgraph.studies.tolerances import widest

        result = output or ("P" if "P" in topology_of(model).points else topology_of(model).likely_output())
        found = mg.tolerances(model, given, result, samples=samples, seed=seed, workers=workers_given(workers))
        reply.document = wording.tolerances_document(model, found, result, widest(model, given, result, found))
        files = write_folder(out or Path("out", Path(source).stem), wording.tolerances_files(model, reply.document))
        reply.document["files"] = list(map(str, files))
        reply.lines = [*wording.tolerances_text(reply.document), "", written(files)]
