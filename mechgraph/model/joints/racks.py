"""A rack and pinion: travel = radius·(θ of the pinion − θ of the guide) + phase."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mechgraph.arithmetic import Array, cross, unit
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import (
    Given,
    Joint,
    Line,
    Relation,
    Terms,
    Toleranced,
    Values,
    Variable,
    angle_text,
    offset_text,
    turning,
)
from mechgraph.model.joints.symbols import Symbol, wheel
from mechgraph.model.joints.wrenches import Wrenches
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table


@dataclass(frozen=True)
class Rack(Joint):
    TABLE, FEATURE, AS_DRAWN = "racks", "a rack", "phase"
    KEYS = ("pinion", "joint", "radius", "phase", "efficiency")
    KEYS_IN_SPACE = ("relative_to",)

    pinion: str
    line: Line
    guide: str

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        lines = {line.name: line for joint in earlier for line in joint.lines}
        pinion, line = row.name("pinion", "link", linkage.link_names), lines[row.name("joint", "slider or slot", lines)]
        guide = row.name("relative_to", "link", linkage.link_names, default=line.guide or "")
        if pinion == guide:
            row.fail(
                f"{pinion} is the guide of {line.name}, so it cannot turn against it. Name another link as the pinion."
            )
        return cls(pinion, line, guide), {"radius": row.number("radius")} | row.numbers("phase")

    def measure(self, given: Given, geometry: Geometry) -> Values:
        radius, phase = geometry.value(given["radius"]), 0.0
        geometry.require(radius != 0, lambda: f"{given['radius'].where}: {self.pinion} has no size. Give it a radius.")
        if "phase" in given:
            phase = geometry.value(given["phase"])
        elif self.line.name in geometry.drawn_travels:
            phase = geometry.drawn_travels[self.line.name] - radius * geometry.turned(self.pinion, self.guide)
        return {"radius": radius, "phase": phase}

    def generic(self, draw: Callable[[], float]) -> Values:
        return {"radius": draw(), "phase": 0.0}

    def relations(self, values: Values) -> list[Relation]:
        terms = [(Variable("travel", self.line.name), 1.0), *turning(self.pinion, self.guide, -values["radius"])]
        return [Relation(f"rack {self.line.name}", "gears", terms, values["phase"], is_angle=False, is_geared=True)]

    def equation(self, values: Values, ground: str) -> str:
        pinion = angle_text(self.pinion, self.guide, ground)
        return f"{self.line.name}.travel = {values['radius']:.6g}·{pinion}{offset_text(values['phase'], False)}"

    def rolling(self, values: Values, angles: Mapping[str, Array], metres: float) -> Terms:
        return [(Variable("travel", self.line.name), 1.0), *turning(self.pinion, self.guide, values["radius"] * metres)]

    def react(self, values: Values, multipliers: Sequence[Array], wrenches: Wrenches) -> None:
        """The pinion turns on the guide and drives the slider, or else it rolls along the guide."""
        line, linkage, at, (push,) = self.line, wrenches.linkage, wrenches.points, multipliers
        fixed, name = linkage.shared_point(self.pinion, self.guide), f"{line.name}-{self.pinion}"
        on_pin = line.end if line.end in linkage.points_of(self.pinion) else None
        if not (axle := fixed or (linkage.shared_point(self.pinion, line.link) if line.link else on_pin)):
            wrenches.take_as_torques()
            return
        sense = -1 if fixed else 1
        along = sense * unit(at[line.along[1]] - at[line.along[0]])
        arm = 1j * values["radius"] * wrenches.metres * along  # from the axle to the pitch point
        tooth = push * along
        if line.link or fixed:
            tooth = tooth - unit(arm) * wrenches.separation(push)
        wrenches.teeth[name] = tooth
        wrenches.add_force(axle, self.guide if fixed else line.link, self.pinion, tooth)
        wrenches.add_force(line.name, line.link, self.guide, -sense * tooth)
        if line.link:
            lever = at[axle] - at[line.end] + (arm if fixed else 0.0)
            wrenches.add_moment(line.name, line.link, self.guide, cross(lever, -sense * tooth))
        elif fixed:
            wrenches.add_force(line.end, linkage.links_at(line.end)[0], None, tooth)

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        return wheel(self.pinion, geometry.linkage.points_of(self.pinion)[0], float(abs(values["radius"])))

    def as_made(self, values: Values, row: dict[str, Any], toleranced: Toleranced) -> dict[str, Any]:
        return row | {"radius": toleranced(f"{self.pinion}.radius", values["radius"], False), "phase": values["phase"]}
