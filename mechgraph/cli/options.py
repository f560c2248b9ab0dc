"""The arguments that commands share, and how their text is read."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from mechgraph.arithmetic import DEGREE
from mechgraph.errors import InputError, blaming, counted, listed
from mechgraph.limits import MOST_ORDER, MOST_PRINTED_STEPS
from mechgraph.model.model import Model, is_an_angle, load, source_of, topology_of, with_range

Source = Annotated[str, typer.Argument(metavar="MODEL", help="A model file, or the name of a bundled model.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter a value. May be repeated.")
]
Order = Annotated[
    int, typer.Option(min=0, max=MOST_ORDER, metavar="K", help="Kinematic coefficients up to this order.")
]
Wrt = Annotated[str | None, typer.Option(metavar="NAME", help="Differentiate by this link, joint, P.y or A-B.")]
Steps = Annotated[int, typer.Option(min=1, max=MOST_PRINTED_STEPS, metavar="N", help="The number of poses.")]
Output = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A link, a joint, P.y or A-B. By default, the model's own."),
]
Drive = Annotated[str | None, typer.Option(metavar="INPUT", help="Of several inputs, the one that moves.")]
Circuit = Annotated[int | None, typer.Option(min=0, metavar="K", help="A circuit, as `circuits` numbers them.")]
Range = Annotated[
    str | None, typer.Option("--range", metavar="LOW,HIGH", help="Keep the input that moves within this.")
]
At = Annotated[str | None, typer.Option(metavar="V[,V…]", help="The inputs' values. By default, the start.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default, out/MODEL.")]
Width = Annotated[float | None, typer.Option(metavar="W", help="Of the links, as they are made.")]
Hole = Annotated[float | None, typer.Option(metavar="D", help="The diameter of their holes and pins.")]
Region = Annotated[
    list[str] | None,
    typer.Option(
        "--region", metavar="NAME=X,Y,X,Y", help="A box for a point, or for pivots, pins or sweep. May be repeated."
    ),
]
KeepOut = Annotated[
    list[str] | None, typer.Option(metavar="X,Y,X,Y", help="A box that no link may enter. May be repeated.")
]


def open_model(source: str, settings: list[str] | None, span: str | None = None, drive: str | None = None) -> Model:
    return ranged(load(source).with_parameters(**named("--set", settings or [], "crank=1.2")), span, drive)


def ranged(model: Model, span: str | None, drive: str | None = None) -> Model:
    """With the range of `--range` for the input that moves."""
    if span is None:
        return model
    low, high = numbers("--range", span, "20,110", 2)
    if low >= high:
        raise InputError(f"--range {span}: this leaves no room to move. Give the lower end first.")
    with blaming(source_of(model)):
        return with_range(model, topology_of(model).input_number(drive), low, high)


def written(files: list[Path]) -> str:
    return f"Written to {files[0].parent}: {', '.join(path.name for path in files)}"


def named(option: str, texts: list[str], example: str) -> dict[str, str]:
    values = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{option} {text}: this needs a name and a value. Write it as {option} {example}.")
        values[name] = value
    return values


def numbers(option: str, text: str, example: str, count: int | None = None) -> list[float]:
    with suppress(ValueError):
        values = [float(part) for part in text.split(",")]
        if all(map(math.isfinite, values)) and count in (None, len(values)):
            return values
    wanted = "is not a list of numbers" if count is None else f"needs {counted(count, 'number')}"
    raise InputError(f"{option} {text}: this {wanted}. Write it as {option} {example}.")


def regions_given(regions: list[str] | None, keep_out: list[str] | None) -> dict[str, Any]:
    """The arguments `regions` and `keep_out`, from `--region` and `--keep-out`."""

    def corners(option: str, text: str, example: str) -> tuple[list[float], list[float]]:
        values = numbers(option, text, example, 4)
        return values[:2], values[2:]

    inside = named("--region", regions or [], "O1=0,0,2,1")
    return {
        "regions": {name: corners("--region", text, "O1=0,0,2,1") for name, text in inside.items()},
        "keep_out": [corners("--keep-out", text, "0,0,2,1") for text in keep_out or []],
    }


def input_values(model: Model, text: str | None) -> list[float] | None:
    """The values of `--at`, with angles turned into radians."""
    if text is None:
        return None
    with blaming(source_of(model)):
        values = numbers("--at", text, "30, or as --at 30,1.5")
        if len(values) != len(model.inputs):
            raise InputError(
                f"--at {text}: the model has {counted(len(model.inputs), 'input')} ({listed(model.inputs)}). "
                "Give one value for each, with commas between."
            )
    return [value * DEGREE if is_an_angle(model, name) else value for name, value in zip(model.inputs, values)]
