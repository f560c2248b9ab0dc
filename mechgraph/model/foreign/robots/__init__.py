"""Robots from MuJoCo's MJCF and from URDF. Each is read as a tree with constraints, which is closed and then drawn."""

from pathlib import Path
from typing import Any

import numpy as np

from mechgraph.errors import InputError
from mechgraph.model.foreign import markup
from mechgraph.model.foreign.robots.expanding import expanded
from mechgraph.model.foreign.robots.from_mjcf import read_mjcf
from mechgraph.model.foreign.robots.from_urdf import read_urdf
from mechgraph.model.foreign.robots.tabling import as_tables

_NOT_READ = {
    "mujocoinclude": "this is only a part of a MuJoCo model. Name the file that includes it.",
    "sdf": "this is SDFormat, which is not read. Write the robot as URDF or MJCF.",
}


def is_robot(text: str, suffix: str) -> bool:
    """Any XML that is not Linkage's is taken for one."""
    is_named = suffix in (".urdf", ".mjcf", ".xacro")
    return is_named or (suffix != ".linkage2" and markup.root_tag(text) not in (None, "linkage2"))


def read(text: str, path: Path) -> dict[str, Any]:
    root = markup.parse(text)
    if root.tag not in ("mujoco", "robot"):
        other = f"this XML is a '{root.tag[:40]}', and only MJCF, URDF and Linkage's are read. Name a model file."
        raise InputError(_NOT_READ.get(root.tag, other))
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return as_tables(read_urdf(root) if root.tag == "robot" else read_mjcf(expanded(root, path)))
    except RecursionError:
        raise InputError("its elements or files are nested too deeply. Take the mechanism in parts.") from None
    except FloatingPointError:
        raise InputError("its numbers are too large or too small to work with. Check their units.") from None
