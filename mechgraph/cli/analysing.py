"""The commands that follow one motion."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import mechgraph as mg
from mechgraph.cli.app import app, replying
from mechgraph.cli.options import (
    At,
    Circuit,
    Drive,
    Hole,
    Json,
    Order,
    Out,
    Output,
    Range,
    Settings,
    Source,
    Steps,
    Width,
    Wrt,
    input_values,
    open_model,
    written,
)
from mechgraph.formats.writing import as_csv


@app.command()
def analyse(
    source: Source,
    out: Out = None,
    output: Output = None,
    steps: Steps = 360,
    order: Order = 2,
    drive: Drive = None,
    circuit: Circuit = None,
    limit: Annotated[float | None, typer.Option(metavar="V", help="A ± on every length, for a band on P.")] = None,
    width: Width = None,
    hole: Hole = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Print a summary, and write an interactive report, tables and figures."""
    with replying(as_json, "analysing") as reply:
        model = open_model(source, settings, span, drive)
        from mechgraph.report.report import report_on, with_layers

        report = report_on(model, output, steps, drive, circuit or 0, limit, with_others=circuit != 0)
        report = with_layers(report, width, hole)
        files = report.save(out or Path("out", Path(source).stem), order)
        if as_json:
            reply.document = report.to_dict() | {"files": list(map(str, files))}
        reply.lines = [str(report), "", written(files)]


@app.command()
def check(
    source: Source, circuit: Circuit = None, span: Range = None, settings: Settings = None, as_json: Json = False
) -> None:
    """Explain the mobility, the loops and the order of solving."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        from mechgraph.report import documents, text

        description = mg.check(model, circuit=circuit or 0)
        reply.document = documents.description_document(description)
        reply.lines = text.description_text(model, description)


@app.command()
def pose(
    source: Source,
    at: At = None,
    every: Annotated[bool, typer.Option("--all", help="Every assembly, not only the one reached.")] = False,
    order: Order = 0,
    wrt: Wrt = None,
    circuit: Circuit = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Show one pose or every assembly, with instant centres."""
    with replying(as_json, "assembling") as reply:
        model = open_model(source, settings, span)
        inputs = input_values(model, at)
        from mechgraph.report import documents, text

        if every:
            found = mg.assemblies(model, inputs, circuit=circuit)
            reply.document = documents.assemblies_document(found, order, wrt, centres=True)
            reply.lines = text.assemblies_text(found, reply.document["poses"], wrt)
        else:
            motion = mg.pose(model, inputs, circuit=circuit or 0)
            reply.document = {
                "poses": documents.poses_document(motion, order, wrt, centres=True),
                "notes": motion.notes,
            }
            reply.lines = text.pose_text(model, reply.document["poses"][0], wrt) + text.noted(motion.notes)


@app.command()
def sweep(
    source: Source,
    steps: Steps = 360,
    order: Order = 0,
    wrt: Wrt = None,
    drive: Drive = None,
    circuit: Circuit = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Print poses round a whole circuit, as CSV."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span, drive)
        from mechgraph.report import documents, tables, text

        motion = mg.sweep(model, steps, drive=drive, circuit=circuit or 0)
        poses = documents.poses_document(motion, order, wrt)
        reply.document = {"poses": poses, "closed": motion.closed, "notes": motion.notes}
        if not as_json:
            reply.lines = [as_csv([tables.pose_cells(model, pose) for pose in poses]).removesuffix("\n")]
            sys.stderr.writelines(f"{line}\n" for line in text.noted(motion.notes))


@app.command()
def events(
    source: Source,
    output: Output = None,
    order: Order = 0,
    drive: Drive = None,
    circuit: Circuit = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the limits, dwells, dead centres, change points and stops of every circuit."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span, drive)
        from mechgraph.analysis.mechanism import search_size
        from mechgraph.report import documents, text

        if circuit is None and (size := search_size(model, drive)).is_large:
            drawn = mg.events(model, output, drive=drive, circuit=0)
            reply.begin_with([model.name, *text.circuit_events(drawn, drawn.cycles[0])], text.searching(size))
        found = mg.events(model, output, drive=drive, circuit=circuit)
        reply.document = documents.events_document(found, order)
        reply.lines = [model.name, *text.events_text(found)]


@app.command()
def phases(
    source: Source,
    steps: Steps = 90,
    order: Order = 0,
    wrt: Wrt = None,
    output: Output = None,
    circuit: Circuit = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Run the phases of a variable topology."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        from mechgraph.report import documents, text

        found = mg.phases(model, steps, output=output, circuit=circuit or 0)
        if as_json:
            reply.document = documents.phases_document(found, order, wrt)
        else:
            reply.lines = text.phases_text(mg.check(model), found)
