"""The kinds of joint other than the pin. Each is one module, with all that is particular to it."""

from collections.abc import Mapping
from typing import Any

from mechgraph.model.joints.base import Joint
from mechgraph.model.joints.cams import FlatFace, Roller
from mechgraph.model.joints.curved_slots import CurvedSlot
from mechgraph.model.joints.curves import Curve
from mechgraph.model.joints.gears import Gears
from mechgraph.model.joints.open_slots import OpenSlot
from mechgraph.model.joints.racks import Rack
from mechgraph.model.joints.sliders import Slider, Slot
from mechgraph.model.joints.varying_gears import VaryingGears

KINDS: tuple[type[Joint], ...] = (
    Curve,
    Slider,
    Slot,
    CurvedSlot,
    OpenSlot,
    Roller,
    FlatFace,
    Gears,
    VaryingGears,
    Rack,
)
"""Those that have tables of their own, in the order of reading. A cylinder and a stage come with an input."""

TABLES = tuple(dict.fromkeys(kind.TABLE for kind in KINDS))


def joint_rows(document: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """The name of each joint's table, and its row there, in the order of a topology's joints."""
    return [(table, row) for table in TABLES for row in document.get(table, [])]
