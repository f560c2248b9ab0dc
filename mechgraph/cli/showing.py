"""The commands that draw a model, tune it, and convert it."""

import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import mechgraph as mg
from mechgraph.cli.app import app, replying
from mechgraph.cli.options import (
    At,
    Circuit,
    Hole,
    Json,
    Range,
    Settings,
    Source,
    Steps,
    Width,
    input_values,
    open_model,
)
from mechgraph.errors import InputError
from mechgraph.saving import require_new

Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]


@app.command()
def draw(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A PNG, SVG, PDF or GIF. By default, MODEL.png.")
    ] = None,
    at: At = None,
    animate: Annotated[bool, typer.Option("--animate", help="Make the SVG move.")] = False,
    construction: Annotated[str | None, typer.Option(metavar="POINT", help="Vadasz's, for a dyad's driver.")] = None,
    centres: Annotated[bool, typer.Option("--centres", help="Mark every instant centre.")] = False,
    curvature: Annotated[str | None, typer.Option(metavar="POINT", help="Chart its path's radius and centre.")] = None,
    circuit: Circuit = None,
    force: Force = False,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Draw the mechanism with the paths of its points."""
    with replying(as_json) as reply:
        model, path = (
            open_model(source, settings, span),
            out or Path(f"{Path(source).stem}.{'svg' if animate else 'png'}"),
        )
        if not force:
            require_new(path, "add --force")
        inputs = input_values(model, at)
        from mechgraph.analysis.motion import starting_at
        from mechgraph.report.drawing import shown_motion, shown_sweep

        motion = shown_motion(model) if inputs is None and not circuit else shown_sweep(model, circuit or 0)
        if inputs is not None:
            motion = starting_at(motion, mg.pose(model, inputs, circuit=circuit or 0))
        mg.save_figure(motion, path, animate=animate, construction=construction, centres=centres, curvature=curvature)
        reply.document = {"file": str(path), "notes": motion.notes}
        reply.lines = [*(f"Note: {note}" for note in motion.notes), f"Written to {path}"]


@app.command()
def convert(
    source: Annotated[
        str,
        typer.Argument(metavar="MODEL", help="A model, MJCF, URDF, or a file of Pyslvs, PMKS, pylinkage or Linkage."),
    ],
    target: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A TOML, JSON, CSV, DXF, SVG, STL, 3MF or MJCF file.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The same. By default, MODEL.toml.")] = None,
    width: Width = None,
    hole: Hole = None,
    thickness: Annotated[float | None, typer.Option(metavar="T", help="Of the parts to print.")] = None,
    steps: Steps = 360,
    force: Force = False,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Write a model as a model file, a table, parts to cut or print, or a file for MuJoCo."""
    with replying(as_json) as reply:
        model, path = open_model(source, settings, span), target or out or Path(f"{Path(source).stem}.toml")
        if not force:
            require_new(path, "add --force")
        from mechgraph.report.exports import exported

        notes, parts = exported(model, path, steps, width, hole, thickness)
        reply.document = {"file": str(path), "notes": notes} | ({"parts": parts} if parts else {})
        reply.lines = [*parts, *(f"Note: {note}" for note in notes), f"Written to {path}"]


@app.command()
def layers(
    source: Source,
    width: Width = None,
    hole: Hole = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Stack the links in the fewest layers in which nothing collides, or say what clashes."""
    with replying(as_json, "stacking") as reply:
        found = mg.layers(open_model(source, settings, span), width, hole)
        reply.document = found._asdict()
        from mechgraph.report.layers import layers_text

        reply.lines = [*layers_text(found.layers), *(f"Note: {note}" for note in found.notes)]


@app.command()
def view(
    source: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="A file or a bundled model. By default, a blank page.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="By default, 8642 or any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Draw, edit and design a mechanism in the browser, or tune one in space. Ctrl-C ends it."""
    with replying(as_json) as reply:
        if settings and source is None:
            raise InputError(f"--set {settings[0]}: a blank page has no parameter. Name a model.")
        from mechgraph.view.server import LOOPBACK, server_for
        from mechgraph.view.storing import opened
        from mechgraph.view.tuning import Tuning

        start, tuning = None if source is None else opened(source), None
        with suppress(*(() if settings else (InputError,))):  # an unfinished drawing is no model yet
            tuning = None if source is None else Tuning(source, open_model(source, settings))
        if start and tuning and settings:
            start["model"]["parameters"] = tuning.model.to_dict()["parameters"]
        server = server_for(tuning, port, start)
        address = f"http://{LOOPBACK}:{server.port}/"
        reply.document, reply.lines = {"address": address}, [f"Serving {address} until Ctrl-C"]
    if browser:
        webbrowser.open(address)
    with suppress(KeyboardInterrupt):
        server.serve_forever()
