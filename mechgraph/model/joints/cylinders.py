"""The line between two points of different links, whose length is an input: a ram, a shock or a cord."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from mechgraph.arithmetic import Array
from mechgraph.errors import listed
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Given, Joint, Line, Values
from mechgraph.model.joints.sliders import OnLine
from mechgraph.model.joints.symbols import Symbol, telescope
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table


@dataclass(frozen=True)
class Cylinder(OnLine):
    @classmethod
    def between(cls, name: str, start: str, end: str) -> "Cylinder":
        return cls(Line(name, start, end, None))

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple["Cylinder", Given]:
        ends = row.two_names("between", "point", linkage.points)
        if holders := linkage.links_at(*ends):
            row.fail(
                f"{listed(ends)} are both on {holders[0]}, so their distance is fixed. Choose points on two links."
            )
        return cls.between(row.name("name", "input", default="-".join(ends)), *ends), {}

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        return telescope(self.line.start, self.line.end, float(travels[self.line.name].min()), width=11)
