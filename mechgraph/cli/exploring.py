"""The commands that ask what else the same parts can do."""

from pathlib import Path
from typing import Annotated

import typer

import mechgraph as mg
from mechgraph.arithmetic import DEGREE
from mechgraph.cli.app import app, replying
from mechgraph.cli.options import (
    At,
    Circuit,
    Drive,
    Json,
    Order,
    Out,
    Range,
    Settings,
    Source,
    input_values,
    named,
    numbers,
    open_model,
    written,
)
from mechgraph.errors import blaming
from mechgraph.model.model import source_of

Names = list[str] | None


@app.command()
def circuits(
    source: Source,
    at: At = None,
    drive: Drive = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List every circuit with its branches, and the assemblies that lie on each."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span, drive)
        inputs = input_values(model, at)
        from mechgraph.analysis.circuits import drawn_circuit
        from mechgraph.analysis.mechanism import search_size
        from mechgraph.report import documents, exploring, text

        if (size := search_size(model, drive)).is_large:
            drawn = exploring.circuit_lines(model, drawn_circuit(model, drive), 0, [])
            reply.begin_with([model.name, *drawn], text.searching(size))
        found = mg.circuits(model, drive=drive)
        reply.document = documents.circuits_document(found, mg.assemblies(model, inputs))
        reply.lines = exploring.circuits_text(model, found, reply.document["poses"])


@app.command()
def rotation(
    source: Source,
    parameter: Annotated[str, typer.Option(metavar="NAME", help="The parameter to vary.")],
    span: Annotated[
        str | None,
        typer.Option(
            "--range", metavar="LOW,HIGH", help="By default 0 to 360 for an angle, and else up to three times the size."
        ),
    ] = None,
    samples: Annotated[int, typer.Option(min=1, metavar="N", help="The steps of the first scan.")] = 48,
    drive: Drive = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the values of a parameter at which the input turns fully."""
    with replying(as_json) as reply:
        model = open_model(source, settings)
        ends = [None, None] if span is None else numbers("--range", span, "0,5", 2)
        from mechgraph.report import exploring

        found = mg.full_rotation(model, parameter, ends[0], ends[1], samples=samples, drive=drive)
        reply.document = {"parameter": parameter, **found._asdict()}
        reply.lines = exploring.rotation_text(model, drive or model.inputs[0], parameter, found)


@app.command()
def jacobian(
    source: Source,
    outputs: Annotated[
        list[str], typer.Option("--output", metavar="NAME", help="A point, link or joint. May be repeated.")
    ],
    wrt: Annotated[
        Names, typer.Option(metavar="NAME", help="These in the place of the inputs. May be repeated.")
    ] = None,
    at: At = None,
    circuit: Circuit = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Show the derivatives of some outputs by each input."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        inputs = input_values(model, at)
        from mechgraph.report import documents, exploring

        reply.document = documents.jacobian_document(mg.pose(model, inputs, circuit=circuit or 0), outputs, wrt or None)
        reply.lines = exploring.jacobian_text(reply.document)


@app.command()
def inverse(
    source: Source,
    targets: Annotated[
        list[str], typer.Option("--target", metavar="NAME=V[,V]", help="As in P=1,2 or platform=30. May be repeated.")
    ],
    order: Order = 0,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find every setting of the inputs that reaches a target."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        from mechgraph.analysis.names import quantities
        from mechgraph.report import documents, exploring

        values = {}
        with blaming(source_of(model)):
            for name, text in named("--target", targets, "P=1,2").items():
                unit = DEGREE if quantities(model, name)[0].is_angle else 1.0
                values[name] = [value * unit for value in numbers("--target", text, "P=1,2")]
        found = mg.inverse(model, values)
        reply.document = documents.assemblies_document(found, order)
        reply.lines = exploring.inverse_text(found)


@app.command()
def workspace(
    source: Source,
    point: Annotated[str, typer.Option(metavar="P", help="The point whose reach is wanted.")],
    resolution: Annotated[int, typer.Option(min=2, max=2000, metavar="N", help="Cells along the longer side.")] = 120,
    out: Out = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Map where a point can go, within the ranges. Two free inputs give the singular curves too."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        from mechgraph.report import documents, exploring

        found, folder = mg.workspace(model, point, resolution), out or Path("out", Path(source).stem)
        files = exploring.save_workspace(model, found, folder)
        reply.document = documents.workspace_document(found) | {"files": list(map(str, files))}
        reply.lines = [*exploring.workspace_text(model, found), written(files)]
