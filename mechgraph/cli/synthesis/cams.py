"""The command that designs a cam."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import mechgraph as mg
from mechgraph.arithmetic import DEGREE
from mechgraph.cli.options import Json, Settings, open_model
from mechgraph.cli.synthesis.shared import Out, point, synth, working
from mechgraph.model.model import is_an_angle, topology_of, with_tables
from mechgraph.saving import write_folder


def _length(text: str) -> Any:
    return typer.Option(metavar="L", help=text)


@synth.command()
def cam(
    law: Annotated[str, typer.Option(metavar="KIND:SPAN[:TO],…", help="Segments, or a table's file.")],
    roller: Annotated[float, _length("The roller's radius. With none, it is a knife edge.")] = 0.0,
    flat: Annotated[bool, typer.Option("--flat", help="A flat face.")] = False,
    offset: Annotated[float, _length("How far the follower slides to the right of the axle.")] = 0.0,
    arm: Annotated[float | None, _length("The follower swings on an arm so long. The law is in degrees.")] = None,
    centres: Annotated[float | None, _length("From the arm's pivot to the axle.")] = None,
    pressure_angle: Annotated[float | None, typer.Option(metavar="DEG", help="The most. By default, 30.")] = None,
    least_radius: Annotated[float | None, _length("Of the profile's curvature.")] = None,
    base_radius: Annotated[float | None, _length("Make it this size, and not the smallest.")] = None,
    model: Annotated[str | None, typer.Option("--model", metavar="MODEL", help="The linkage to drive.")] = None,
    output: Annotated[str | None, typer.Option(metavar="NAME", help="Its link or joint that follows the law.")] = None,
    touch: Annotated[str | None, typer.Option(metavar="P[,Q]", help="Its roller's centre, or its face.")] = None,
    axle: Annotated[str | None, typer.Option(metavar="X,Y", help="The cam's place in it.")] = None,
    units: Annotated[str | None, typer.Option(metavar="UNIT", help="Of length, such as mm.")] = None,
    out: Out = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """The smallest cam that gives a follower, or any linkage, a law of motion."""
    with working("cam", out, as_json, None if model else settings) as job:
        from mechgraph.report.cams import cam_document, cam_files, cam_text

        linkage = open_model(model, settings) if model else None
        given: Any = law
        notes: tuple[str, ...] = ()
        if ":" not in law or Path(law[:200]).is_file():
            is_angle = is_an_angle(linkage, output or topology_of(linkage).likely_output()) if linkage else bool(arm)
            table = job.read(Path(law), ("angle", "output" if is_angle else "lift"))
            table.require_units(units := (linkage.units if linkage else None) or units)
            given, units, notes = list(table.values.values()), units or table.units, table.notes
        found = mg.synth.cam(
            given,
            roller=roller,
            flat=flat,
            offset=offset,
            arm=arm,
            centres=centres,
            pressure_angle=None if pressure_angle is None else pressure_angle * DEGREE,
            least_radius=least_radius,
            base_radius=base_radius,
            model=linkage,
            output=output,
            touch=touch and [name.strip() for name in touch.split(",")],
            axle=point("--axle", axle),
        )
        made = with_tables(found.model, units=units) if units and not found.model.units else found.model
        found = replace(found, model=made, notes=(*notes, *found.notes))
        files = write_folder(job.folder, cam_files(found), renews=False)
        job.reply.document = cam_document(found, str(files[0])) | {"files": list(map(str, files))}
        job.reply.lines = [*cam_text(found), "", f"Written to {files[0].parent}: {', '.join(f.name for f in files)}"]
