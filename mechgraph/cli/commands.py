"""The commands. Each reads its model first, and only then imports what needs JAX."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import mechgraph as mg
from mechgraph.cli.options import Drive, Json, Order, Output, Settings, Source, Steps, Wrt, input_values, open_model

app = typer.Typer(
    name="mechgraph",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    app(prog_name="mechgraph")


@contextmanager
def _explaining(as_json: bool) -> Iterator[None]:
    """Turn a failure into one message and an exit status."""
    try:
        yield
    except mg.MechgraphError as error:
        print(f"error: {error}", file=sys.stderr)
        if as_json:
            _print_json({"error": str(error)})
        raise typer.Exit(2 if isinstance(error, mg.InputError) else 1) from None


def _print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def _print(lines: Iterable[str]) -> None:
    print("\n".join(lines))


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
    """Analyse any planar mechanism of links, joints and gears. Angles are in degrees.

    Try: mechgraph analyse geared_five_bar
    """


@app.command()
def analyse(
    source: Source,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default, out/MODEL.")] = None,
    output: Output = None,
    steps: Steps = 360,
    order: Annotated[int, typer.Option(min=2, metavar="K", help="Kinematic coefficients up to this order.")] = 2,
    drive: Drive = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Print a summary, and write tables and a figure."""
    with _explaining(as_json):
        model = open_model(source, settings)
        report = mg.analyse(model, output, steps=steps, drive=drive)
        folder = out or Path("out", Path(source).stem)
        files = report.save(folder, order)
        if as_json:
            return _print_json(report.to_dict() | {"files": list(map(str, files))})
        _print([str(report), "", f"Written to {folder}: {', '.join(path.name for path in files)}"])


@app.command()
def check(source: Source, settings: Settings = None, as_json: Json = False) -> None:
    """Explain the mobility, the loops and the order of solving."""
    with _explaining(as_json):
        model = open_model(source, settings)
        from mechgraph.report import documents, text

        description = mg.check(model)
        if as_json:
            return _print_json(documents.description_document(description))
        _print(text.description_text(model, description))


@app.command()
def pose(
    source: Source,
    at: Annotated[str | None, typer.Option(metavar="V[,V…]", help="The inputs' values. By default, the start.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Every assembly, not only the one reached.")] = False,
    order: Order = 0,
    wrt: Wrt = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Show one pose, with its instant centres."""
    with _explaining(as_json):
        model = open_model(source, settings)
        inputs = input_values(model, at)
        from mechgraph.report import documents, text

        motion = mg.assemblies(model, inputs) if every else mg.pose(model, inputs)
        poses = documents.poses_document(motion, order, wrt, centres=True)
        if as_json:
            return _print_json({"poses": poses, "notes": motion.notes})
        for number, one in enumerate(poses, 1):
            _print([f"Assembly {number} of {len(poses)}"] * every + text.pose_text(model, one, wrt) + [""] * every)
        sys.stdout.writelines(f"{line}\n" for line in text.noted(motion.notes))


@app.command()
def sweep(
    source: Source,
    steps: Steps = 360,
    order: Order = 0,
    wrt: Wrt = None,
    drive: Drive = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Print poses round the whole circuit, as CSV."""
    with _explaining(as_json):
        model = open_model(source, settings)
        from mechgraph.report import documents, tables, text

        motion = mg.sweep(model, steps, drive=drive)
        poses = documents.poses_document(motion, order, wrt)
        if as_json:
            return _print_json({"poses": poses, "closed": motion.closed, "notes": motion.notes})
        parts = (tables.position_cells, tables.coefficient_cells, tables.curvature_cells)
        rows = [tables.input_cells(model, p) | {k: v for part in parts for k, v in part(p).items()} for p in poses]
        sys.stdout.write(tables.as_csv(rows))
        sys.stderr.writelines(f"{line}\n" for line in text.noted(motion.notes))


@app.command()
def events(
    source: Source,
    output: Output = None,
    order: Order = 0,
    drive: Drive = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the limits, dwells, dead centres and change points."""
    with _explaining(as_json):
        model = open_model(source, settings)
        from mechgraph.report import documents, text

        found = mg.events(model, output, drive=drive)
        if as_json:
            return _print_json(documents.events_document(found, order))
        _print([model.name, *text.events_text(found)])


@app.command()
def models(as_json: Json = False) -> None:
    """List the bundled models, which any command takes by name."""
    titles = {name: mg.load(name).name for name in mg.bundled_models()}
    if as_json:
        return _print_json({"models": [{"name": name, "title": title} for name, title in titles.items()]})
    _print(f"{name:{max(map(len, titles))}}  {title}" for name, title in titles.items())
