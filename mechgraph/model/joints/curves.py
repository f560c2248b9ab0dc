"""A curve on a link. It holds nothing itself: cams and slots run on it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.model.curves.reading import read_outline
from mechgraph.model.curves.shapes import Shape, sampled, span_of
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import Given, Joint, Values
from mechgraph.model.joints.symbols import Profile, Symbol, profile
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table
from mechgraph.numerics.tolerances import DISTINCT, EXACT

_DRAWN, _CUT = 144, 1440


@dataclass(frozen=True)
class Curve(Joint):
    TABLE, KEYS = "curves", ("name", "link", "x", "y", "t", "points", "pieces", "file")

    name: str
    link: str
    shape: Shape

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        name, link = row.name("name", "curve"), row.name("link", "link", linkage.link_names)
        row.where = f"[[curves]] {name}"
        if any(isinstance(joint, Curve) and joint.name == name for joint in earlier):
            row.fail("this name is used twice. Give each curve its own.")
        if "file" in row:
            row.name("file", "file")
        outline = read_outline(row, row.values())
        return cls(name, link, outline.shape), {"outline": outline}

    def measure(self, given: Given, geometry: Geometry) -> Values:
        numbers = given["outline"].numbers(geometry.parameters)
        (places,) = sampled(self.shape, span_of(self.shape) * np.linspace(0, 1 - EXACT, 9), numbers)
        width = abs(places - places[0]).max()
        if self.shape.is_closed:
            geometry.require(
                abs(places[-1] - places[0]) <= DISTINCT * width,
                lambda: f"[[curves]] {self.name}: its ends no longer meet. Change its numbers together.",
            )
        values = {"numbers": numbers, "rounding": given["outline"].rounding, "width": width}
        geometry.curves[self.name] = values
        return values

    def profiles(self, values: Values, geometry: Geometry) -> Iterable[Profile]:
        return [self._profile(values, _CUT)]

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterable[Symbol]:
        return [profile(self._profile(values, _DRAWN), geometry.frames[self.link])]

    def _profile(self, values: Values, count: int) -> Profile:
        (places,) = sampled(self.shape, np.linspace(0, span_of(self.shape), count + 1), values["numbers"])
        return Profile(self.name, self.link, places, self.shape.is_closed)
