"""The commands for a task on any model, and for going on from a saved design."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mechgraph as mg
from mechgraph.cli.options import Json, KeepOut, Region, Settings, named, numbers, open_model, regions_given
from mechgraph.cli.synthesis.shared import Out, Seed, Starts, synth, working
from mechgraph.model.files import read_document

if TYPE_CHECKING:
    from mechgraph.synth import Task

Saved = Annotated[Path, typer.Argument(metavar="DESIGN", help="A design that synth wrote, or a task file.")]
Hold = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME[=X,Y]", help="Keep an unknown, or a vector such as B-P, or set it. May be repeated."),
]


@synth.command()
def task(
    source: Annotated[Path, typer.Argument(metavar="TASK", help="A task file.")],
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="homotopy, starts, continuation or search.")
    ] = None,
    balance: Annotated[bool, typer.Option("--balance", help="Only say whether the task is determined.")] = False,
    most_roots: Annotated[int, typer.Option(min=1, metavar="N", help="The limit for a homotopy.")] = 300,
    starts: Starts = 400,
    regions: Region = None,
    keep_out: KeepOut = None,
    seed: Seed = 0,
    out: Out = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Solve for the unknown dimensions of any model."""
    with working(source, out, as_json) as job:
        stated = _open_task(source, settings)
        if balance:
            from mechgraph.report.designs import balance_text

            found = mg.synth.balance(stated)
            job.reply.document, job.reply.lines = found._asdict(), balance_text(found)
        else:
            job.deliver(
                mg.synth.solve(
                    stated, method, seed=seed, starts=starts, most_roots=most_roots, **regions_given(regions, keep_out)
                )
            )


@synth.command()
def extend(
    source: Saved,
    points: Annotated[Path, typer.Argument(metavar="POINTS.csv", help="Further points: columns x and y.")],
    hold: Hold = None,
    out: Out = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Bend a design until it passes through further points too."""
    with working(source, out or Path("out", "extended"), as_json) as job:
        table, stated = job.read(points, ("x", "y")), _open_task(source, settings)
        table.require_units(stated.model.units)
        job.deliver(mg.synth.extend(stated, table.points, hold=_held(hold)))


@synth.command()
def cognates(
    source: Annotated[Path, typer.Argument(metavar="MODEL", help="A four-bar: a design, a model or a task.")],
    point: Annotated[str, typer.Option(metavar="P", help="The coupler's tracing point.")] = "P",
    geared: Annotated[bool, typer.Option("--geared", help="Geared five-bars, and not four-bars.")] = False,
    number: Annotated[int | None, typer.Option(metavar="1|2|3", help="Only this one.")] = None,
    out: Out = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """The other linkages that draw a four-bar's coupler curve."""
    with working(source, out or Path("out", "cognates"), as_json) as job:
        found = _open_task(source, settings) if _task_file(source) else open_model(str(source), settings)
        job.deliver(mg.synth.cognates(found, point=point, geared=geared, number=number))


@synth.command()
def follow(
    source: Saved,
    parameter: Annotated[str, typer.Option(metavar="NAME", help="A parameter, or a coordinate such as O1.x.")],
    span: Annotated[str, typer.Option("--range", metavar="LOW,HIGH", help="How far it goes.")],
    at: Annotated[str | None, typer.Option(metavar="V[,V…]", help="Write the designs at these values.")] = None,
    hold: Hold = None,
    out: Out = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Follow a design along a parameter, such as its gear ratio."""
    with working(source, out or Path("out", "family"), as_json) as job:
        low, high = numbers("--range", span, "-2,2", 2)
        values = [] if at is None else numbers("--at", at, "1.5,2")
        family = mg.synth.follow(_open_task(source, settings), parameter, low, high, hold=_held(hold))
        job.deliver(family.at(*values) if values else None, family)


def _task_file(source: Path) -> Path | None:
    """The file itself, or the task that was saved with it."""
    if not source.is_file():
        return None
    if isinstance(document := read_document(source), dict) and "links" not in document:
        return source
    from mechgraph.report.design_files import task_beside

    return task_beside(source)


def _open_task(source: Path, settings: list[str] | None) -> "Task":
    values = named("--set", settings or [], "crank=1.2")
    found = mg.synth.load_task(_task_file(source) or source)
    from mechgraph.synthesis.task import altered

    return altered(found, model=found.model.with_parameters(**values)) if values else found


def _held(texts: list[str] | None) -> dict[str, Any]:
    held: dict[str, Any] = {}
    for name, equals, text in (text.partition("=") for text in texts or []):
        values = numbers("--hold", text, "B-P=1,2") if equals else [None]
        held[name.strip()] = values[0] if len(values) == 1 else values
    return held
