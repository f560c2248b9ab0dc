"""The commands for geared five-bars and for the seven-link."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mechgraph as mg
from mechgraph.arithmetic import DEGREE
from mechgraph.cli.options import Json, KeepOut, Region, named, numbers, regions_given
from mechgraph.cli.synthesis.shared import (
    Curve,
    NoSettings,
    Out,
    Pivots,
    Seed,
    Starts,
    point,
    radians,
    synth,
    two_points,
    working,
)

Rates = Annotated[
    list[str] | None, typer.Option(metavar="R[,R…]", help="Up to four rates. Once, or once for each position.")
]
Phase = Annotated[
    list[str], typer.Option(metavar="NAME=V[,V]", help="A link's turning, or a point's displacement. May be repeated.")
]


@synth.command()
def geared_five_bar(
    source: Annotated[Path, typer.Argument(metavar="POINTS.csv", help="Columns x and y.")],
    ratio: Annotated[float, typer.Option(metavar="R", help="The second crank's speed over the first's; 0 for a rack.")],
    pivots: Pivots = None,
    regions: Region = None,
    keep_out: KeepOut = None,
    seed: Seed = 0,
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """Five-bars with both cranks on the ground, through five, six or seven points."""
    with working(source, out, as_json, settings) as job:
        points, ground = job.read(source, ("x", "y")).points, two_points("--pivots", pivots)
        job.deliver(
            mg.synth.geared_five_bar(points, ratio, pivots=ground, seed=seed, **regions_given(regions, keep_out))
        )


@synth.command()
def geared_triad(
    source: Annotated[Path, typer.Argument(metavar="POINTS.csv", help="Columns x and y.")],
    pivot: Annotated[str, typer.Option(metavar="X,Y", help="The output's fixed pivot.")],
    pin: Annotated[str, typer.Option(metavar="X,Y", help="The output's pin, in the first position.")],
    ratio: Annotated[float, typer.Option(metavar="R", help="The gear ratio, as in a model file; 0 for a rack.")],
    gears: Annotated[str, typer.Option(metavar="output|crank", help="The link that holds the first wheel.")] = "output",
    most_roots: Annotated[int | None, typer.Option(min=1, metavar="N", help="The limit for a homotopy.")] = None,
    starts: Starts = 400,
    seed: Seed = 0,
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """Five-bars with moving gears, through up to seven points."""
    with working(source, out, as_json, settings) as job:
        given = job.read(source, ("x", "y")).points, point("--pivot", pivot), point("--pin", pin)
        job.deliver(mg.synth.geared_triad(*given, ratio, gears=gears, seed=seed, starts=starts, most_roots=most_roots))


@synth.command()
def tangent_line(
    curve: Curve,
    x: Annotated[str, typer.Option("--x", metavar="X[,X…]", help="Where the line touches the curve.")],
    inputs: Annotated[str, typer.Option(metavar="A[,A…]", help="The crank's angle at each.")],
    pattern: Annotated[str, typer.Option(metavar="PP-P-PP", help="Five Ps, with a group for each x.")] = "P-P-P-P-P",
    kind: Annotated[int, typer.Option(metavar="1|2|3", help="The type of geared five-bar.")] = 2,
    ratio: Annotated[float | None, typer.Option(metavar="R", help="As in a model file. By default, searched.")] = None,
    phase: Annotated[float | None, typer.Option(metavar="A", help="For types 2 and 3. By default, searched.")] = None,
    crank: Annotated[float | None, typer.Option(metavar="L", help="For type 1. By default, searched.")] = None,
    line_rates: Rates = None,
    input_rates: Rates = None,
    pivot: Annotated[str | None, typer.Option(metavar="X,Y", help="Of the arm on which the line slides.")] = None,
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """Geared five-bars whose line envelops y = f(x) in step with the crank."""
    with working("tangent", out, as_json, settings) as job:
        designs = mg.synth.tangent_line(
            curve,
            numbers("--x", x, "-1,0,1"),
            radians("--inputs", inputs),
            pattern=pattern,
            kind=kind,
            ratio=ratio,
            phase=None if phase is None else phase * DEGREE,
            crank=crank,
            line_rates=_rates("--line-rates", line_rates),
            input_rates=_rates("--input-rates", input_rates),
            pivot=point("--pivot", pivot),
        )
        job.deliver(designs)


def _rates(option: str, texts: list[str] | None) -> Any:
    rows = [numbers(option, text, "1,0.5") for text in texts or ["1"]]
    return rows if len(rows) > 1 else rows[0]


@synth.command()
def seven_link(
    first: Phase,
    second: Phase,
    start: Annotated[
        list[str] | None, typer.Option(metavar="NAME=X,Y", help="A point, or a vector such as O1-A. May be repeated.")
    ] = None,
    held: Annotated[str, typer.Option(metavar="CRANK", help="The crank that is held first.")] = "second_crank",
    kind: Annotated[str, typer.Option(metavar="TYPE", help="An entry of `atlas 7`, or a model.")] = "seven_link",
    dead_centres: Annotated[str | None, typer.Option(metavar="K[,K…]", help="Of the positions 1, 2 and 3.")] = None,
    seed: Seed = 0,
    out: Out = None,
    settings: NoSettings = None,
    as_json: Json = False,
) -> None:
    """Seven-links that move in two phases, through three positions."""
    with working("seven_link", out, as_json, settings) as job:
        places = {name: point("--start", text) for name, text in named("--start", start or [], "O1-A=2,1").items()}
        phases = _phase("--first", first), _phase("--second", second)
        stops = [] if dead_centres is None else numbers("--dead-centres", dead_centres, "1,3")
        stops = [int(stop) if stop.is_integer() else stop for stop in stops]
        options: dict[str, Any] = {"held": held, "kind": kind, "dead_centres": stops, "seed": seed}
        job.deliver(mg.synth.seven_link(places, *phases, **options))


def _phase(option: str, texts: list[str]) -> dict[str, Any]:
    given = {name: numbers(option, text, "plate=30") for name, text in named(option, texts, "plate=30").items()}
    return {name: values[0] * DEGREE if len(values) == 1 else values for name, values in given.items()}
