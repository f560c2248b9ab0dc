"""The finished rounds of a fit, kept on disk so that an interrupted one can go on."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import numpy as np

from mechgraph.errors import InputError, counted
from mechgraph.fitting.problem import Problem

Job = tuple[int, int]


class Checkpoint:
    """One line for each round. The file's name comes from the model, the goal, the rules and what the loss computes.

    `key` is all else that the rounds depend on.
    """

    def __init__(self, folder: Path | None, problems: list[Problem], key: object) -> None:
        digest = hashlib.sha256(repr(key).encode())
        for problem in problems:
            goal = vars(problem.goal) if problem.goal else {}
            words = (
                problem.plain_shape,
                problem.rules,
                problem.aim,
                problem.shape.loss,
                problem.model.to_dict(),
                goal.get("_output"),
            )
            digest.update(repr(words).encode())
            for table in (
                *jax.tree.leaves(problem.data),
                problem.inputs,
                *(v for v in goal.values() if isinstance(v, np.ndarray)),
            ):
                digest.update(np.asarray(table).tobytes())
        self.path = folder and folder / f"fit-{digest.hexdigest()[:32]}.partial"
        self.notes = [
            f"{path.name} is set aside: it is a checkpoint of an earlier release, which does not record its whole task."
            for path in (sorted(folder.glob(f"fit-{'?' * 16}.partial")) if folder else ())
        ]
        self.rounds: dict[Job, list[Any]] = {}
        with suppress(OSError):
            for line in self.path.read_bytes().splitlines() if self.path else ():
                with suppress(ValueError, TypeError):  # a line that was cut short
                    job, found = json.loads(line)
                    self.rounds[job[0], job[1]] = found
        if self.rounds:
            self.notes.append(f"It went on from {counted(len(self.rounds), 'finished round')}.")

    @property
    def advice(self) -> str:
        """What to add to the note on an interruption."""
        return " Run it again to go on." if self.path else ""

    def add(self, job: Job, found: list[Any]) -> None:
        self.rounds[job] = found
        if self.path:
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with self.path.open("a") as file:
                    file.write("\n" + json.dumps([job, found]))
            except OSError as error:
                raise InputError(f"cannot write {self.path}: {error.strerror}. Choose another place.") from None

    def remove(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
