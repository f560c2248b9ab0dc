"""The command that fits a goal."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

import mechgraph as mg
from mechgraph.arithmetic import DEGREE
from mechgraph.cli.app import app
from mechgraph.cli.designing import Workers, several, workers_given
from mechgraph.cli.options import (
    Hole,
    Json,
    KeepOut,
    Range,
    Region,
    Settings,
    Width,
    named,
    numbers,
    ranged,
    regions_given,
)
from mechgraph.cli.synthesis.shared import Out, Seed, working
from mechgraph.errors import InputError
from mechgraph.model.curves.drawings import is_drawing
from mechgraph.model.model import is_an_angle, topology_of

_INTERRUPTED = 130
_LINKS = 6
_FOR_FILES = 4.0
"""The seconds that are kept for drawing the designs and writing them, on a slow machine."""


@app.command()
def fit(
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="[POINTS]",
            help="A table of x, y and any angle or input, with z for a spatial --model, or of input and output; "
            "or an SVG or DXF drawing.",
        ),
    ] = None,
    models: Annotated[list[str] | None, several("--model", "MODEL", "A model, or a kind such as six-bar.")] = None,
    search: Annotated[bool, typer.Option("--search", help="Search the topologies.")] = False,
    links: Annotated[int | None, typer.Option(min=4, metavar="N", help="The most in a search, 6 by default.")] = None,
    pins_only: Annotated[bool, typer.Option("--pins-only", help="Search with no sliders or gears.")] = False,
    front: Annotated[bool, typer.Option("--front", help="Give the front of error against material.")] = False,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="The time for the whole command.")] = None,
    free: Annotated[list[str] | None, several("--free", "NAME", "A parameter or a point. By default, all.")] = None,
    bounds: Annotated[list[str] | None, several("--bound", "NAME=LOW,HIGH", "For a free number.")] = None,
    regions: Region = None,
    keep_out: KeepOut = None,
    transmission: Annotated[float | None, typer.Option(metavar="A", help="The least transmission angle.")] = None,
    link_ratio: Annotated[float | None, typer.Option(metavar="R", help="The most, longest over shortest.")] = None,
    longest: Annotated[float | None, typer.Option(metavar="L", help="The longest that a link may be.")] = None,
    buildable: Annotated[bool, typer.Option("--buildable", help="The links must stack without a clash.")] = False,
    width: Width = None,
    hole: Hole = None,
    rocking: Annotated[bool, typer.Option("--rocking", help="The input need not turn fully.")] = False,
    absolute: Annotated[bool, typer.Option("--absolute", help="Count inputs from the model's own start.")] = False,
    output: Annotated[str | None, typer.Option(metavar="LINK", help="Of a function or a dwell.")] = None,
    dwell: Annotated[str | None, typer.Option(metavar="SPAN,STROKE", help="A dwell, in the place of a table.")] = None,
    starts: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="For each model, or for a whole search.")
    ] = None,
    keep: Annotated[int, typer.Option(min=1, metavar="N", help="The most designs for each model or size.")] = 5,
    seed: Seed = 0,
    workers: Workers = None,
    out: Out = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the designs that come nearest to a path, a motion, a function or a dwell."""
    began = time.monotonic()
    with working(source or "dwell", out, as_json) as job:
        if (source is None) == (dwell is None):
            raise InputError("one goal is needed. Name a table of points, or give --dwell.")
        if (width or hole) and not buildable:
            raise InputError("--width and --hole say how the links are built. Add --buildable.")
        is_drawn = source is not None and is_drawing(source)
        is_spatial = any(map(_is_spatial, models or ()))
        required, optional = (("x", "y", "z"), ("input",)) if is_spatial else (("x", "y"), ("angle", "input"))
        table = None if is_drawn or not source else job.read(source, required, optional, ("input", "output"))
        from mechgraph.fitting.templates import KINDS, models_named  # a table is refused without the wait for JAX

        names, links = list(models or []), links or (_LINKS if search or pins_only else None)
        if links == _LINKS and not pins_only and (absolute or span or settings or free or bounds):
            # These belong to a model, so the search goes through the kinds one by one.
            traces = is_drawn or (table and "x" in table.values)
            names, links = [*(kind for kind in KINDS[:-1] if kind != "slider-crank" or traces), *names], None
        elif links and (span or settings) and not names:
            raise InputError("--range and --set belong to a model, and a search has none. Name one with --model.")
        values = named("--set", settings or [], "crank=1.2")
        chosen = [ranged(m.with_parameters(**values), span) for name in names or KINDS[:1] for m in models_named(name)]
        table = job.read_drawing(source, chosen[0].units) if source and is_drawn else table
        if table and free:
            table.require_units(chosen[0].units)
        limits = named("--bound", bounds or [], "crank=1,2")
        fit = mg.fit  # importing it takes time too
        designs = fit(
            _goal(table, dwell, chosen[0], output, absolute),
            chosen if names or not links else [],
            free=free or None,
            bounds={name: numbers("--bound", text, "crank=1,2", 2) for name, text in limits.items()},
            **regions_given(regions, keep_out),
            full_rotation=not rocking,
            transmission=transmission and transmission * DEGREE,
            link_ratio=link_ratio,
            longest=longest,
            buildable=(width, hole) if buildable else None,
            links=links,
            pins_only=pins_only,
            front=front,
            seconds=_time_left(seconds, began),
            starts=starts,
            keep=keep,
            seed=seed,
            workers=workers_given(workers),
            checkpoint=job.folder,
        )
        job.deliver(designs)
    if designs.interrupted:
        raise typer.Exit(_INTERRUPTED)


def _is_spatial(name: str) -> bool:
    from mechgraph.fitting.templates import KINDS, models_named

    return name not in KINDS and any(topology_of(model).is_spatial for model in models_named(name))


def _time_left(seconds: float | None, began: float) -> float | None:
    if seconds is None or not seconds > 0:
        return seconds
    return max(seconds - (time.monotonic() - began) - _FOR_FILES, seconds / 4)


def _goal(table: Any, dwell: str | None, model: mg.Model, output: str | None, absolute: bool) -> "mg.Goal":
    """Tables and options are in degrees, unless the model's input or output is a travel."""

    def unit(name: str | None) -> float:
        name = name or topology_of(model).likely_output()
        return DEGREE if name not in topology_of(model).points and is_an_angle(model, name) else 1.0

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
