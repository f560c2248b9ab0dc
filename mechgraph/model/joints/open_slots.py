"""A straight slot that its pin enters and leaves, as in a Geneva drive. It holds the pin only in some phases.

The pin has a travel across the slot as well as along it, and a phase that engages the slot locks that.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from mechgraph.arithmetic import Array, unit
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Given, Joint, Line, Values
from mechgraph.model.joints.sliders import Slot, groove, read_line
from mechgraph.model.joints.symbols import Corner, Groove, Symbol
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table
from mechgraph.numerics.tolerances import DISTINCT


@dataclass(frozen=True)
class OpenSlot(Joint):
    """Its mouth is at the second of the points that it runs along."""

    TABLE, MARK, FEATURE = "slots", "open", "a slot"
    KEYS = ("name", "point", "along", "open")

    along: Line
    across: Line

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        if not isinstance(row["open"], bool):
            row.fail("'open' is true or false. Write it so, without quotes.")
        if not row["open"]:
            return Slot.read(row, linkage, earlier)
        if "range" in row:
            row.fail("the pin leaves an open slot, so that has no range. Remove one of the two.")
        line = read_line(row, linkage, None)
        foot = f"({line.name}, 0)"
        across = line._replace(name=f"({line.name}.across)", start=foot, direction=1j, inside=line.name)
        return cls(line._replace(end=foot), across), {}

    @property
    def lines(self) -> tuple[Line, ...]:
        return self.along, self.across

    def measure(self, given: Given, geometry: Geometry) -> Values:
        guide, (first, second) = self.along.guide or "", self.along.along
        start, mouth = geometry.frames[guide][first], geometry.frames[guide][second]
        if (pin := geometry.drawn_in_frame(self.across.end, guide)) is not None:
            place = (pin - start) * unit(mouth - start).conjugate()
            geometry.drawn_travels |= {self.along.name: place.real, self.across.name: place.imag}
        return {"mouth": abs(mouth - start)}

    def grooves(self, values: Values, geometry: Geometry, travels: Mapping[str, Array], width: float) -> list[Groove]:
        along, across = travels[self.along.name], travels[self.across.name]
        deepest = along[(abs(across) <= DISTINCT * width) & (along > 0)].min(initial=values["mouth"])
        found = groove(self.along, geometry, deepest, values["mouth"])
        return [found._replace(pin=self.across.end, is_open=True)]

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        first, mouth = self.along.along
        inner = Corner(first, float(values["mouth"]) / 4)
        corners = (
            corner._replace(pixels=side)
            for corner, side in ((Corner(mouth), 6j), (inner, -6 + 6j), (inner, -6 - 6j), (Corner(mouth), -6j))
        )
        return [Symbol(tuple(corners), self.along.along, self.along.guide, width=1)]
