"""Designs as a folder of files, and the way back from one of them to its task."""

import os
from pathlib import Path

from mechgraph.cams.design import Cam
from mechgraph.errors import InputError
from mechgraph.formats.writing import as_csv
from mechgraph.model.files import as_toml
from mechgraph.model.reader import FORMAT
from mechgraph.progress import stage
from mechgraph.report.cams import cam_files
from mechgraph.report.designs import design_rows, designs_document, family_columns
from mechgraph.report.pages import gallery_page
from mechgraph.saving import write_folder
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.families import Family

_TASKS = "tasks"


def save(result: Designs | Family | Cam, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a model file for each design, best first, and then a table, a picture and each design's task.

    A family gives a table and a chart, and a cam also its model and its outline. Nothing is overwritten: if a name is
    taken, all go in a new folder inside.
    """
    if isinstance(result, Cam):
        return write_folder(Path(folder), cam_files(result), renews=False)
    if not isinstance(result, (Designs, Family)):
        raise InputError(f"Designs or a Family is needed here, not a {type(result).__name__}. Use model.save for one.")
    contents = design_files(result) if isinstance(result, Designs) else family_files(result)
    return write_folder(Path(folder), contents, renews=False)


def design_files(designs: Designs, units: str | None = None) -> dict[str, bytes]:
    from mechgraph.report.gallery import gallery  # matplotlib is slow to import

    models, tasks = {}, {}
    for number, design in enumerate(designs, 1):
        name, model = f"design_{number}.toml", design.model.to_dict()
        models[name] = as_toml({"format": FORMAT, "units": units} | model if units else model).encode()
        if task := design.task and design.task.to_dict():
            tasks[f"{_TASKS}/{name}"] = as_toml(
                task | {"model": f"../{name}"} if task["model"] == model else task
            ).encode()
    table = as_csv(design_rows(designs_document(designs, list(models))))
    with stage("drawing"):
        pictures = {"designs.png": gallery(designs, units), "designs.html": gallery_page(designs, units).encode()}
    return models | {"designs.csv": table.encode()} | pictures | tasks


def family_files(family: Family) -> dict[str, bytes]:
    from mechgraph.report.gallery import family_chart

    table = family_columns(family)
    rows = [dict(zip(table, row)) for row in zip(*(column.tolist() for column in table.values()))]
    return {"family.csv": as_csv(rows).encode(), "family.png": family_chart(family)}


def task_beside(design: Path) -> Path | None:
    """The task that was saved with a design's file."""
    return task if (task := design.parent / _TASKS / design.name).is_file() else None
