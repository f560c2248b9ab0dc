"""The commands that try many designs: fits, studies and tolerances."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mechgraph as mg
from mechgraph.arithmetic import DEGREE
from mechgraph.cli.app import app, replying
from mechgraph.cli.options import Json, Out, Range, Settings, Source, named, numbers, open_model, ranged, written
from mechgraph.cli.synthesis.shared import Seed, working
from mechgraph.errors import InputError, counted
from mechgraph.model.model import is_an_angle, topology_of
from mechgraph.saving import write_folder

Workers = Annotated[
    str | None, typer.Option(metavar="N|ADDRESS", help="Threads, one for each core by default; or a Dask scheduler.")
]
_INTERRUPTED = 130


def _several(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{text} May be repeated.")


@app.command()
def fit(
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="[POINTS.csv]", help="Columns x and y, with angle or input if wanted; or input and output."
        ),
    ] = None,
    models: Annotated[list[str] | None, _several("--model", "MODEL", "A model, or a kind such as six-bar.")] = None,
    search: Annotated[bool, typer.Option("--search", help="Try every kind with up to six links.")] = False,
    free: Annotated[list[str] | None, _several("--free", "NAME", "A parameter or a point. By default, all.")] = None,
    bounds: Annotated[list[str] | None, _several("--bound", "NAME=LOW,HIGH", "For a free number.")] = None,
    regions: Annotated[list[str] | None, _several("--region", "PIVOT=X,Y,X,Y", "Two corners of a box.")] = None,
    transmission: Annotated[float | None, typer.Option(metavar="A", help="The least transmission angle.")] = None,
    link_ratio: Annotated[float | None, typer.Option(metavar="R", help="The most, longest over shortest.")] = None,
    longest: Annotated[float | None, typer.Option(metavar="L", help="The longest that a link may be.")] = None,
    rocking: Annotated[bool, typer.Option("--rocking", help="The input need not turn fully.")] = False,
    absolute: Annotated[bool, typer.Option("--absolute", help="Count inputs from the model's own start.")] = False,
    output: Annotated[str | None, typer.Option(metavar="LINK", help="Of a function or a dwell.")] = None,
    dwell: Annotated[str | None, typer.Option(metavar="SPAN,STROKE", help="A dwell, in the place of a table.")] = None,
    starts: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="For each model. By default, up to 1,024.")
    ] = None,
    keep: Annotated[int, typer.Option(min=1, metavar="N", help="The most designs for each model.")] = 5,
    seed: Seed = 0,
    workers: Workers = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default, in out/.")] = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the designs that come nearest to a path, a motion, a function or a dwell."""
    with working(source or "dwell", out, as_json) as job:
        if (source is None) == (dwell is None):
            raise InputError("one goal is needed. Name a table of points, or give --dwell.")
        table = source and job.read(source, ("x", "y"), ("angle", "input"), instead=("input", "output"))
        from mechgraph.fitting.templates import KINDS, models_named

        kinds = [kind for kind in KINDS[:-1] if kind != "slider-crank" or (table and "x" in table.values)] * search
        values = named("--set", settings or [], "crank=1.2")
        chosen = [
            ranged(m.with_parameters(**values), span)
            for name in [*kinds, *(models or [])] or KINDS[:1]
            for m in models_named(name)
        ]
        if table and free:
            table.require_units(chosen[0].units)
        corners = {
            name: numbers("--region", text, "O1=0,0,2,1", 4)
            for name, text in named("--region", regions or [], "O1=0,0,2,1").items()
        }
        designs = mg.fit(
            _goal(table, dwell, chosen[0], output, absolute),
            chosen,
            free=free or None,
            bounds={
                n: numbers("--bound", text, "crank=1,2", 2)
                for n, text in named("--bound", bounds or [], "crank=1,2").items()
            },
            regions={name: (box[:2], box[2:]) for name, box in corners.items()},
            full_rotation=not rocking,
            transmission=transmission and transmission * DEGREE,
            link_ratio=link_ratio,
            longest=longest,
            starts=starts,
            keep=keep,
            seed=seed,
            workers=_workers(workers),
            checkpoint=job.folder,
        )
        job.deliver(designs)
    if designs.interrupted:
        raise typer.Exit(_INTERRUPTED)


def _goal(table: Any, dwell: str | None, model: mg.Model, output: str | None, absolute: bool) -> "mg.Goal":
    """Tables and options are in degrees, unless the model's input or output is a travel."""

    def unit(name: str | None) -> float:
        name = name or topology_of(model).likely_output()
        return DEGREE if topology_of(model).has_variable(name) and is_an_angle(model, name) else 1.0

    if dwell is not None:
        span, stroke = numbers("--dwell", dwell, "90,30", 2)
        return mg.Goal.dwell(span * DEGREE, stroke * unit(output), output)
    inputs = table.values.get("input")
    inputs = None if inputs is None or not model.inputs else inputs * (unit(model.inputs[0]) / DEGREE)
    if "output" in table.values:
        return mg.Goal.function(inputs, table.values["output"] * (unit(output) / DEGREE), output, absolute=absolute)
    if "angle" in table.values:
        return mg.Goal.motion(table.points, table.values["angle"], inputs, absolute=absolute)
    return mg.Goal.path(table.points, inputs, absolute=absolute)


def _workers(text: str | None) -> int | str | None:
    return int(text) if text is not None and text.isdecimal() else text


@app.command()
def study(
    source: Source,
    vary: Annotated[list[str], _several("--vary", "NAME=LOW,HIGH[,N]", "N values, 11 by default.")],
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
            low, high, count = numbers("--vary", text + ",11" * (len(given) == 2), "crank=1,2,11", 3)
            if not (count.is_integer() and 1 <= count <= 1e7):
                raise InputError(f"--vary {name}={text}: the count must be a whole number, from 1 to ten million.")
            values[name] = np.linspace(low, high, 2 if samples else int(count))
        assembled = mg.study(model, values, out, output, samples=samples, seed=seed, workers=_workers(workers))
        count = samples or int(np.prod([len(row) for row in values.values()]))
        reply.document = {"designs": count, "assembled": assembled, "file": str(out)}
        reply.lines = [f"Of {counted(count, 'design')}, {assembled} assemble all the way. Written to {out}."]


@app.command()
def tolerances(
    source: Source,
    limits: Annotated[list[str], _several("--limit", "[NAME=]V", "A ± for every length, or for one dimension.")],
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
        found = mg.tolerances(model, given, result, samples=samples, seed=seed, workers=_workers(workers))
        reply.document = wording.tolerances_document(model, found, result, widest(model, given, result, found))
        files = write_folder(out or Path("out", Path(source).stem), wording.tolerances_files(model, reply.document))
        reply.document["files"] = list(map(str, files))
        reply.lines = [*wording.tolerances_text(reply.document), "", written(files)]
