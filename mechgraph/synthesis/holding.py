"""Keeping parts of a design as they are while the rest changes."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from mechgraph.errors import NoSolutionError
from mechgraph.model.model import topology_of
from mechgraph.model.tables import split_pair
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.solving import task_of
from mechgraph.synthesis.task import Task, altered
from mechgraph.synthesis.variables import dials_of

Hold: TypeAlias = Sequence[str] | Mapping[str, Any]
"""Names of unknowns, or of vectors such as A-B in the first position. A mapping gives points and vectors new values."""


def holding(design: Design, hold: Hold) -> Task:
    """The design's task, with these held."""
    task, poses, topology = task_of(design), design.poses, topology_of(design.model)
    if poses is None:
        raise NoSolutionError(f"the design cannot be changed. {design.reasons['assembly']}")
    positions, unknown = task.positions, list(task.unknown)
    values = hold if isinstance(hold, Mapping) else dict.fromkeys([hold] if isinstance(hold, str) else hold)
    for name, value in values.items():
        stem, axes = (name[:-2], "xy".index(name[-1])) if name[-2:] in (".x", ".y") else (name, slice(None))
        if value is not None:
            positions[0][name] = value
        elif "-" in stem and stem not in topology.points:
            start, end = split_pair(stem, topology.points, "hold")
            positions[0][name] = (poses.points[end] - poses.points[start])[0, axes]
        else:
            unknown = [dial for dial in unknown if dial not in dials_of(task.model, name, "hold")]
    return altered(task, positions=positions, unknown=unknown)
