"""Starns's continuation: a design is bent until it meets further positions too."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mechgraph.arithmetic import as_pairs
from mechgraph.errors import InputError, blaming
from mechgraph.model.model import topology_of
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.holding import Hold, holding
from mechgraph.synthesis.reading import plane_points
from mechgraph.synthesis.solving import design_of, solve, task_of
from mechgraph.synthesis.task import Task, altered, file_of


def extend(design: Design | Task, points: Any, *, hold: Hold = ()) -> Designs:
    """The design that this one leads to, as the nearest places on its path are moved to these further points of P.

    Every pin of a drawn design may move, but for what `hold` names. A point may also be a task's whole position.
    """
    with blaming(file_of(task_of(design))):
        design = design_of(design)
        task, topology = task_of(design), topology_of(design.model)
        if not (hasattr(points, "__len__") and len(points)):
            raise InputError("there are no points to add. Give a list of at least one.")
        if not isinstance(points[0], Mapping):
            points = [{"P": point} for point in as_pairs(plane_points(points, "points"))]
        pins = [point for point in topology.points if task.drawn and len(topology.links_at(point)) > 1]
        task = holding(replace(design, task=altered(task, unknown=[*task.unknown, *pins])), hold)
        return solve(altered(task, positions=[*task.positions, *points]), "continuation")
