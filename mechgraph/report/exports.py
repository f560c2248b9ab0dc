"""A model and its motion in other programs' formats."""

import math
import os
from pathlib import Path
from typing import Any

from mechgraph.analysis.mechanism import require_model
from mechgraph.analysis.motion import Motion, opened
from mechgraph.analysis.solving import pose, sweep
from mechgraph.errors import InputError
from mechgraph.formats.mjcf import as_mjcf
from mechgraph.formats.writing import as_csv
from mechgraph.model.model import Model, notes_of
from mechgraph.report.documents import poses_document
from mechgraph.report.tables import Row, pose_cells
from mechgraph.saving import write_whole

SUFFIXES = (".toml", ".json", ".csv", ".dxf", ".svg", ".stl", ".3mf", ".xml", ".mjcf")


def export(
    model: Model,
    path: str | os.PathLike[str],
    *,
    steps: int = 360,
    width: float | None = None,
    hole: float | None = None,
    thickness: float | None = None,
) -> tuple[str, ...]:
    """Write a file of the kind that its name ends in, and give notes on what it leaves out.

    .toml and .json are model files, and .csv the poses. .dxf and .svg have the paths and the parts to cut, with links
    `width` wide and holes of the diameter `hole`. .stl and .3mf have the same parts to print, `thickness` thick. .xml
    and .mjcf are for MuJoCo.
    """
    return exported(model, Path(path), steps, width, hole, thickness)[0]


def exported(
    model: Model, path: Path, steps: int, width: float | None, hole: float | None, thickness: float | None
) -> tuple[tuple[str, ...], list[str]]:
    """The notes, and the list of any parts."""
    suffix, notes, parts = path.suffix.lower(), list(notes_of(require_model(model))), list[str]()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: its ending names no format. End it in one of {', '.join(SUFFIXES)}.")
    if suffix in (".toml", ".json"):
        model.save(path)
        return tuple(notes), parts
    if suffix == ".csv":
        data = as_csv(_rows(sweep(model, steps), 0)).encode()
    elif suffix in (".dxf", ".svg", ".stl", ".3mf"):
        data, more, parts = _parts(sweep(model, steps), suffix, width, hole, thickness)
        notes += more
    else:
        data, more = as_mjcf(pose(model))
        notes += more
    write_whole(path, data)
    return tuple(notes), parts


def _parts(
    motion: Motion, suffix: str, width: float | None, hole: float | None, thickness: float | None
) -> tuple[bytes, list[str], list[str]]:
    """The file, its notes, and its list of parts."""
    from mechgraph.building.parts import sheet_of
    from mechgraph.formats import cutting, meshes

    if thickness is not None and not 0 < thickness < math.inf:
        raise InputError(f"the thickness is {thickness:g}. Give one over 0.")
    sheet, units = sheet_of(motion, width, hole), motion.model.units
    if suffix in (".stl", ".3mf"):
        data = meshes.as_mesh(sheet, thickness or sheet.width / 4, suffix[1:])
    else:
        data = cutting.as_dxf(sheet) if suffix == ".dxf" else cutting.as_svg(sheet)
    outcome = "the file names no unit" if suffix == ".dxf" else "each is drawn as a millimetre"
    unknown = [f"The unit '{units}' is not known, so {outcome}."] if units and not sheet.unit else []
    return data, sheet.notes + unknown, cutting.parts_list(sheet)


def to_pandas(motion: Motion, order: int = 0) -> Any:
    """A DataFrame with a row for each pose that is `ok`, as the command `sweep` prints it: in degrees."""
    opened(motion)
    try:
        import pandas
    except ImportError:
        raise InputError("this needs pandas. Install it with: pip install pandas") from None
    return pandas.DataFrame(_rows(motion[motion.ok], order), index=motion.ok.nonzero()[0])


def _rows(motion: Motion, order: int) -> list[Row]:
    return [pose_cells(motion.model, each) for each in poses_document(motion, order)]
