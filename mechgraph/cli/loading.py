"""The commands about forces."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mechgraph as mg
from mechgraph.arithmetic import DEGREE, TURN
from mechgraph.cli.app import app, replying
from mechgraph.cli.options import (
    At,
    Circuit,
    Drive,
    Json,
    Range,
    Settings,
    Source,
    Steps,
    input_values,
    numbers,
    open_model,
)
from mechgraph.errors import InputError, listed
from mechgraph.formats.writing import as_csv
from mechgraph.model.model import loading_of, topology_of
from mechgraph.model.topology import Input
from mechgraph.saving import write_folder

Rpm = Annotated[float | None, typer.Option(metavar="R", help="The speed of the input that moves, in turns a minute.")]
Speed = Annotated[str | None, typer.Option(metavar="V[,V…]", help="Or each input's, in degrees or units a second.")]


@app.command()
def forces(
    source: Source,
    at: At = None,
    rpm: Rpm = None,
    speed: Speed = None,
    acceleration: Annotated[str | None, typer.Option(metavar="V[,V…]", help="Each input's, a second².")] = None,
    pressure_angle: Annotated[float, typer.Option(metavar="A", help="Of all the gears.")] = 20.0,
    fluctuation: Annotated[
        float | None, typer.Option(metavar="C", help="Size a flywheel for this share of the speed.")
    ] = None,
    time: Annotated[
        float | None, typer.Option(metavar="T", help="Follow the inputs' laws for so many seconds.")
    ] = None,
    push: Annotated[
        str | None, typer.Option(metavar="POINT,ANGLE", help="The force available that way. In space, POINT,X,Y,Z.")
    ] = None,
    steps: Steps = 360,
    drive: Drive = None,
    circuit: Circuit = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write forces.csv there.")] = None,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Give the efforts and reactions, at one pose or over the cycle. They are static without a speed or a law."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span, drive)
        inputs = input_values(model, at)
        from mechgraph.analysis.course import course_of
        from mechgraph.analysis.motion import plan_of
        from mechgraph.analysis.peaks import Span
        from mechgraph.analysis.phases import course_of_phase
        from mechgraph.analysis.timing import followed_in_time
        from mechgraph.report import forces as wording

        others = {"--at": at, "--rpm": rpm, "--speed": speed, "--acceleration": acceleration, "--drive": drive}
        clashes = [name for name, value in (others | {"--circuit": circuit or None}).items() if value is not None]
        if time is not None and clashes:
            raise InputError(f"with --time the laws give the motion. Leave out {listed(clashes)}.")
        motions: dict[str | None, tuple[mg.Motion, Span | None]]
        if time is not None or (loading_of(model).has_laws and not clashes):
            motions = {None: followed_in_time(model, time, steps)}
        elif inputs is not None:
            motions = {None: (mg.pose(model, inputs, circuit=circuit or 0), None)}
        elif model.phases and drive is None:
            found = mg.phases(model, steps, circuit=circuit or 0)
            motions = {name: (phase.motion, course_of_phase(phase)) for name, phase in found.items()}
        else:
            motion = mg.sweep(model, steps, drive=drive, circuit=circuit or 0)
            motions = {None: (motion, course_of(model, drive, circuit or 0))}
        parts = {}
        for name, (motion, course) in motions.items():
            moving = plan_of(motion).inputs
            speeds = _speeds(moving, rpm, speed, drive and topology_of(model).own_name(drive))
            changes = _per_input(moving, "--acceleration", acceleration)
            forces_on = partial(mg.forces, speed=speeds, acceleration=changes, pressure_angle=pressure_angle * DEGREE)
            parts[name] = wording.Loaded(motion, course, forces_on, _push(push, topology_of(model).is_spatial))
        reply.document = wording.forces_document(parts)
        if fluctuation is not None:
            reply.document["flywheel"] = float(mg.flywheel(motion, speeds[0] if speeds else 0.0, fluctuation))
        reply.lines = [model.name, *wording.forces_text(model, reply.document, is_one_pose=inputs is not None)]
        if out:
            (file,) = write_folder(out, {"forces.csv": as_csv(wording.force_rows(model, reply.document)).encode()})
            reply.document["files"], reply.lines = [str(file)], [*reply.lines, f"Written to {file}"]


def _push(text: str | None, is_spatial: bool) -> tuple[str, Any] | None:
    if text is None:
        return None
    if is_spatial:
        point, *parts = text.rsplit(",", 3)
        return point.strip(), np.array(numbers("--push", ",".join(parts), "P,0,0,1", 3))
    point, comma, angle = text.rpartition(",")
    if not comma:
        raise InputError(f"--push {text}: this needs a point and an angle. Write it as --push P,90.")
    return point.strip(), numbers("--push", angle, "P,90", 1)[0] * DEGREE


def _per_input(inputs: tuple[Input, ...], option: str, text: str | None) -> Any:
    if text is None:
        return None
    values = numbers(option, text, ",".join(["90"] * len(inputs)), len(inputs))
    return [value * DEGREE if drive.is_angle else value for drive, value in zip(inputs, values)]


def _speeds(inputs: tuple[Input, ...], rpm: float | None, speed: str | None, drive: str | None = None) -> Any:
    if rpm is None:
        return _per_input(inputs, "--speed", speed)
    moving = next((other for other in inputs if drive in (None, other.name)), None)
    if speed is not None or moving is None or not moving.is_angle:
        raise InputError("--rpm is for an input that turns, and stands in the place of --speed. Give --speed alone.")
    return [rpm * TURN / 60 * (other is moving) for other in inputs]


@app.command()
def equilibria(
    source: Source, circuit: Circuit = None, span: Range = None, settings: Settings = None, as_json: Json = False
) -> None:
    """Find where it rests under gravity, springs and loads, and whether that is stable."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        from mechgraph.report import free_motion

        reply.document = free_motion.equilibria_document(mg.equilibria(model, circuit=circuit or 0))
        reply.lines = free_motion.equilibria_text(model, reply.document)


@app.command()
def simulate(
    source: Source,
    time: Annotated[float, typer.Option(metavar="T", help="How long, in seconds.")],
    effort: Annotated[str | None, typer.Option(metavar="V[,V…]", help="Each input's torque or force.")] = None,
    rpm: Rpm = None,
    speed: Speed = None,
    steps: Steps = 360,
    span: Range = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Print the motion under steady efforts, from the start pose, as CSV."""
    with replying(as_json) as reply:
        model = open_model(source, settings, span)
        from mechgraph.report import free_motion, text

        efforts = None if effort is None else numbers("--effort", effort, "1.5", len(model.inputs))
        found = mg.simulate(
            model, np.linspace(0, time, steps + 1), efforts, _speeds(topology_of(model).inputs, rpm, speed)
        )
        if not found.motion.ok[found.times <= found.stop_time].all():
            raise mg.NoSolutionError(f"{found.motion.notes[-1]} Give mass to what moves, or more --steps.")
        reply.document = free_motion.simulation_document(found)
        reply.lines = [as_csv(free_motion.simulation_rows(model, reply.document)).removesuffix("\n")]
        if not as_json:
            remarks = [
                f"The drift in energy is {reply.document['energy_drift']:.2g} J.",
                *text.noted(found.motion.notes),
            ]
            sys.stderr.writelines(f"{line}\n" for line in remarks)
