"""A designed cam as a folder of files: its model, its table and charts, and its outline to cut."""

from typing import Any

import numpy as np

from mechgraph.analysis.solving import pose
from mechgraph.arithmetic import DEGREE, Array
from mechgraph.cams.design import Cam
from mechgraph.formats.writing import as_csv
from mechgraph.model.files import as_toml
from mechgraph.model.model import dimensions_of, topology_of
from mechgraph.model.reader import FORMAT
from mechgraph.model.units import length_symbol
from mechgraph.report import text
from mechgraph.wording import length

_NAMES = ("displacement", "velocity", "acceleration", "jerk")


def cam_files(cam: Cam) -> dict[str, bytes]:
    columns = _columns(cam)
    degrees = np.arange(361)
    rows = np.transpose([degrees, *(np.interp(degrees * DEGREE, cam.angles, column) for column in columns.values())])
    return {
        "design_1.toml": as_toml({"format": FORMAT} | cam.model.to_dict()).encode(),
        "cam.csv": as_csv([dict(zip(["angle", *columns], row)) for row in (rows.round(7) + 0.0).tolist()]).encode(),
        "cam.png": _charts(cam),
    } | _outlines(cam)


def cam_document(cam: Cam, file: str) -> dict[str, Any]:
    design = {"file": file, "base_radius": cam.base_radius, "face_width": cam.face_width}
    design |= {"pressure_angle": float(cam.pressure_angles.max() / DEGREE), "least_radius": cam.least_radius}
    return {"designs": [design | {"error": cam.error}], "notes": list(cam.notes)}


def cam_text(cam: Cam) -> list[str]:
    units = cam.model.units
    face = [f"The face must be {length(cam.face_width, units, 5)} wide."] if cam.face_width else []
    return [
        f"The base radius is {length(cam.base_radius, units, 6)}.",
        *face,
        f"The pressure angle reaches {cam.pressure_angles.max() / DEGREE:.1f}°, "
        f"and the least radius of curvature is {length(cam.least_radius, units, 4)}.",
        f"Driven by this cam, the follower keeps to the law within {cam.error:.0e} of its travel.",
        *text.noted(cam.notes),
    ]


def _columns(cam: Cam) -> dict[str, Array]:
    """The derivatives are per radian of the cam."""
    columns = dict(zip(_NAMES, cam.law / (DEGREE if cam.is_swinging else 1.0)))
    return columns | {"pressure angle": cam.pressure_angles / DEGREE}


def _outlines(cam: Cam) -> dict[str, bytes]:
    """The cam alone, about its axle, with a small hole to mark that."""
    from mechgraph.building.parts import Contour, Part, Sheet
    from mechgraph.formats.cutting import as_dxf, as_svg

    link = topology_of(cam.model).inputs[0].link or ""
    profiles = (own for own in dimensions_of(cam.model).profiles if own.link == link)
    contours = tuple(Contour("curve", own.name, own.places, own.is_closed) for own in profiles)
    part = Part(link, "link", None, np.zeros(0, complex), 0.0, np.zeros(1, complex), contours)
    sheet = Sheet([part], {}, True, 0.4 * cam.base_radius, cam.base_radius / 5, length_symbol(cam.model.units), [], [])
    return {"cam.dxf": as_dxf(sheet), "cam.svg": as_svg(sheet)}


def _charts(cam: Cam) -> bytes:
    from mechgraph.report.figure import page  # matplotlib is slow to import
    from mechgraph.report.sketch import sketch

    unit = "°" if cam.is_swinging else cam.model.units or "length"
    units = [unit, f"{unit}/rad", f"{unit}/rad²", f"{unit}/rad³", "°"]
    with page(f"A cam with a base radius of {length(cam.base_radius, cam.model.units, 5)}", 8) as (figure, image):
        grid = figure.add_gridspec(len(units), 2)
        sketch(figure.add_subplot(grid[:, 0]), pose(cam.model))
        for k, (name, column) in enumerate(_columns(cam).items()):
            axes = figure.add_subplot(
                grid[k, 1], ylabel=f"{name}\n({units[k]})", xlim=(0, 360), xticks=range(0, 361, 45)
            )
            axes.plot(cam.angles / DEGREE, column, linewidth=1.4)
            axes.grid(color="#edf2f7")
        axes.set_xlabel("cam angle (°)")
    return image.getvalue()
