"""The commands for four-bars: motion, path and function generation."""

from pathlib import Path
from typing import Annotated

import typer

import mechgraph as mg
from mechgraph.cli.options import Json, KeepOut, Region, numbers, regions_given
from mechgraph.cli.synthesis.shared import (
    Curve,
    NoSettings,
    Out,
    Pivots,
    Seed,
    point,
    radians,
    synth,
    two_points,
    working,
)

Poses = Annotated[Path, typer.Argument(metavar="POSES.csv", help="Columns x, y and angle.")]
Ground = Annotated[str, typer.Option(metavar="X,Y,X,Y", help="Both fixed pivots, the crank's first.")]


@synth.command()
def motion(
    source: Poses,
    pivots: Pivots = None,
    pins: Annotated[str | None, typer.Option(metavar="X,Y,X,Y", help="Both moving pins, in the first pose.")] = None,
    slider: Annotated[bool, typer.Option("--slider", help="A slider in the place of the rocker.")] = False,
    regions: Region = None,
    keep_out: KeepOut = None,
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """Four-bars that guide a body through two to five poses."""
    with working(source, out, as_json, settings) as job:
        table = job.read(source, ("x", "y", "angle"))
        choices = {"pivots": two_points("--pivots", pivots), "pins": two_points("--pins", pins)}
        job.deliver(
            mg.synth.motion(
                table.points, table.values["angle"], **choices, slider=slider, **regions_given(regions, keep_out)
            )
        )


@synth.command()
def dyads(
    source: Poses,
    pivot: Annotated[str | None, typer.Option(metavar="X,Y", help="Choose the fixed pivot.")] = None,
    pin: Annotated[str | None, typer.Option(metavar="X,Y", help="Choose the moving pin, in the first pose.")] = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """List the dyads for some poses: Burmester's curves or points."""
    with working(source, None, as_json, settings) as job:
        table = job.read(source, ("x", "y", "angle"))
        from mechgraph.report.designs import dyads_document, dyads_text

        found = mg.synth.dyads(
            table.points, table.values["angle"], pivot=point("--pivot", pivot), pin=point("--pin", pin)
        )
        found = found._replace(notes=(*table.notes, *found.notes))
        job.reply.document, job.reply.lines = dyads_document(found), dyads_text(found)


@synth.command()
def path(
    source: Annotated[Path, typer.Argument(metavar="POINTS.csv", help="Columns x and y; and input, for timing.")],
    pivots: Pivots = None,
    regions: Region = None,
    keep_out: KeepOut = None,
    seed: Seed = 0,
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """Four-bars whose coupler point passes through up to nine points."""
    with working(source, out, as_json, settings) as job:
        table, ground = job.read(source, ("x", "y"), ("input",)), two_points("--pivots", pivots)
        job.deliver(
            mg.synth.path(
                table.points,
                pivots=ground,
                inputs=table.values.get("input"),
                seed=seed,
                **regions_given(regions, keep_out),
            )
        )


@synth.command()
def function(
    source: Annotated[Path, typer.Argument(metavar="ANGLES.csv", help="Columns input and output.")],
    pivots: Ground = "0,0,1,0",
    pin: Annotated[str | None, typer.Option(metavar="X,Y", help="The rocker's pin, in the first position.")] = None,
    linkage: Annotated[
        str, typer.Option(metavar="KIND", help="four-bar, watt-2, stephenson-2 or stephenson-3.")
    ] = "four-bar",
    chosen: Annotated[str | None, typer.Option(metavar="X,Y,X,Y", help="A six-bar's two chosen points.")] = None,
    regions: Region = None,
    keep_out: KeepOut = None,
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """Four-bars that match up to five pairs of angles, or six-bars that match up to seven."""
    with working(source, out, as_json, settings) as job:
        angles = job.read(source, ("input", "output")).values
        choices = {"pivots": two_points("--pivots", pivots), "pin": point("--pin", pin)}
        choices |= {"linkage": linkage, "chosen": two_points("--chosen", chosen), **regions_given(regions, keep_out)}
        job.deliver(mg.synth.function(angles["input"], angles["output"], **choices))


@synth.command()
def freudenstein(
    curve: Curve,
    x: Annotated[str, typer.Option("--x", metavar="FROM,TO", help="The range of x.")],
    inputs: Annotated[str, typer.Option(metavar="FROM,TO", help="The crank's angles at its ends.")],
    outputs: Annotated[str, typer.Option(metavar="FROM,TO", help="The rocker's angles at its ends.")],
    count: Annotated[int, typer.Option(metavar="N", help="Precision points, up to five.")] = 3,
    pivots: Ground = "0,0,1,0",
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """A four-bar that computes y = f(x), with its structural error."""
    with working("freudenstein", out, as_json, settings) as job:
        ranges = numbers("--x", x, "1,2", 2), radians("--inputs", inputs, 2), radians("--outputs", outputs, 2)
        job.deliver(mg.synth.freudenstein(curve, *ranges, count=count, pivots=two_points("--pivots", pivots)))
