"""A model and its motion in other programs' formats."""

import os
from pathlib import Path
from typing import Any

from mechgraph.analysis.mechanism import require_model
from mechgraph.analysis.motion import Motion, opened
from mechgraph.analysis.solving import pose, sweep
from mechgraph.errors import InputError
from mechgraph.formats import cutting
from mechgraph.formats.mjcf import as_mjcf
from mechgraph.formats.writing import as_csv
from mechgraph.model.model import Model, loading_of, notes_of, topology_of
from mechgraph.report.documents import poses_document
from mechgraph.report.tables import Row, pose_cells
from mechgraph.saving import write_whole

SUFFIXES = (".toml", ".json", ".csv", ".dxf", ".svg", ".xml", ".mjcf")


def export(
    model: Model,
    path: str | os.PathLike[str],
    *,
    steps: int = 360,
    width: float | None = None,
    hole: float | None = None,
) -> tuple[str, ...]:
    """Write a file of the kind that its name ends in, and give notes on what it leaves out.

    .toml and .json are model files, and .csv the poses. .dxf and .svg have the paths, and the links, `width` wide with
    holes of the diameter `hole`. .xml and .mjcf are for MuJoCo.
    """
    suffix, notes = Path(path).suffix.lower(), list(notes_of(require_model(model)))
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: its ending names no format. End it in one of {', '.join(SUFFIXES)}.")
    if suffix in (".toml", ".json"):
        model.save(path)
        return tuple(notes)
    if suffix == ".csv":
        data = as_csv(_rows(sweep(model, steps), 0)).encode()
    elif suffix in (".dxf", ".svg"):
        sheet = cutting.sheet_of(sweep(model, steps), width, hole)
        data = cutting.as_dxf(sheet) if suffix == ".dxf" else cutting.as_svg(sheet)
        notes += sheet.notes
        if model.units and not sheet.unit:
            outcome = "the file names no unit" if suffix == ".dxf" else "each is drawn as a millimetre"
            notes.append(f"The unit '{model.units}' is not known, so {outcome}.")
        topology = topology_of(model)
        notes += ["Straight slots, guides and teeth are not cut."] * any(joint.TABLE for joint in topology.joints)
    else:
        data = as_mjcf(pose(model))
        notes += ["Masses, loads and springs are left out."] * (not loading_of(model).is_empty)
        notes += ["Friction is left out."] * loading_of(model).has_friction
        coordinates = (stop.name for stop in topology_of(model).stops if not (stop.variable or stop.origin))
        notes += [f"The range of {name} is left out." for name in coordinates]
        notes += ["Phases are left out."] * bool(model.phases)
    write_whole(Path(path), data)
    return tuple(notes)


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
