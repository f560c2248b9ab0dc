"""The roots of one random member of a family, kept beside this file since they take too long to find for each task."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mechgraph import homotopy


def file_of(family: Any) -> Path:
    """A family says how many `roots`, `unknowns` and `parameters` it has."""
    return Path(__file__).with_name(f"roots_{family.roots}.npy")


@cache
def kept_generic(family: Any) -> homotopy.Generic:
    parameters, roots = np.split(np.load(file_of(family)), [family.parameters])
    return homotopy.Generic(family, None, parameters, roots.reshape(family.unknowns, -1), True)


def keep(generic: homotopy.Generic) -> None:
    family: Any = generic.family
    assert generic.roots.shape[1] == family.roots
    np.save(file_of(family), np.concatenate([generic.parameters, generic.roots.ravel()]))
