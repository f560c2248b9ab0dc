"""An x–y stage under a point. It holds nothing, but makes the point's coordinates travels, which can be driven."""

from dataclasses import dataclass

from mechgraph.model.joints.base import ORIGIN, Joint, Line


@dataclass(frozen=True)
class Stage(Joint):
    point: str
    ground: str

    @property
    def lines(self) -> tuple[Line, ...]:
        point, foot = self.point, f"({self.point}.x, 0)"
        return (
            Line(f"{point}.x", ORIGIN, foot, self.ground, point=point),
            Line(f"{point}.y", foot, point, self.ground, direction=1j, point=point),
        )
