"""The joints that have tables of their own in space. Gears, racks and cylinders are those of the plane."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mechgraph.arithmetic import TURN
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import ORIGIN, Given, Joint, Line, Relation, Values, Variable, offset_text, turning
from mechgraph.model.joints.gears import Gears
from mechgraph.model.joints.racks import Rack
from mechgraph.model.joints.sliders import OnLine, read_line
from mechgraph.model.joints.varying_gears import VaryingGears
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table, read_name
from mechgraph.numerics.tolerances import NEGLIGIBLE


@dataclass(frozen=True)
class Slide(OnLine):
    """A slider. If it turns, it is a cylindrical joint, and with a lead it is a screw."""

    TABLE = "sliders"
    KEYS = ("name", "link", "point", "along", "range", "turns", "lead")

    turns: bool
    is_screw: bool

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        line, turns = read_line(row, linkage, row.name("link", "link", linkage.link_names)), row.entries.get("turns")
        if turns is not None and not isinstance(turns, bool):
            row.fail(f"turns is {turns!r}. Write turns = true, or leave it out.")
        if turns is False and "lead" in row:
            row.fail("a slider that does not turn has no lead. Remove one of the two.")
        return cls(line, bool(turns) or "lead" in row, "lead" in row), row.numbers("lead")

    def measure(self, given: Given, geometry: Geometry) -> Values:
        if not self.is_screw:
            return {}
        lead = geometry.value(given["lead"])
        geometry.require(lead != 0, lambda: f"{given['lead'].where}: a screw with no lead is a hinge. Give it one.")
        return {"lead": lead, "phase": geometry.drawn_travels.get(self.line.name, 0.0)}

    def generic(self, draw: Callable[[], float]) -> Values:
        return {"lead": draw(), "phase": 0.0}

    def relations(self, values: Values) -> list[Relation]:
        if not self.is_screw:
            return []
        name, link, guide = self.line.name, self.line.link or "", self.line.guide or ""
        terms = [(Variable("travel", name), 1.0), *turning(link, guide, -values["lead"] / TURN)]
        return [Relation(f"screw {name}", "screw", terms, values["phase"], is_angle=False, is_geared=True)]

    def equation(self, values: Values, ground: str) -> str | None:
        if not self.is_screw:
            return None
        turns = f"the turns of {self.line.link}"
        return f"{self.line.name}.travel = {values['lead']:.6g}·{turns}{offset_text(values['phase'], False)}"


@dataclass(frozen=True)
class OnGuide(Joint):
    """A point that stays on a line through two points of another link, or on a plane through three."""

    TABLE = "slots"
    KEYS = ("name", "point", "along", "range")

    name: str
    each: tuple[Line, ...]
    """One line, or two that span the plane."""

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        if not isinstance(row["along"], list) or len(row["along"]) != 3:
            line = read_line(row, linkage, None)
            return cls(line.name, (line,)), {}
        first, *others = along = [read_name(name, row.at("along"), "point", linkage.points) for name in row["along"]]
        point = row.name("point", "point", linkage.points)
        guides = [link for link in linkage.links_at(*along) if point not in linkage.points_of(link)]
        if not guides or len(set(along)) < 3:
            row.fail(f"a plane needs three points of one link that does not hold {point}. Name three such.")
        if "range" in row:
            row.fail("a point on a plane has no one travel. Put the range on a coordinate, under [[stops]].")
        name = row.name("name", "joint", default=point)
        lines = (
            Line(f"({name}.{k})", first, point, guides[0], (first, end), inside=name) for k, end in zip("uv", others)
        )
        return cls(name, tuple(lines)), {}

    @property
    def lines(self) -> tuple[Line, ...]:
        return self.each

    def measure(self, given: Given, geometry: Geometry) -> Values:
        if len(self.each) == 2:
            first, second = (geometry.solids.span(line.guide or "", *line.along).unit for line in self.each)
            message = f"joint {self.name}: its three points lie in a line, so they give no plane. Move one."
            geometry.require(first.cross(second).length > NEGLIGIBLE, lambda: message)
        return {}


@dataclass(frozen=True)
class TiedTravels(Joint):
    """The travel of one slider is `ratio` times that of another, plus `phase`."""

    TABLE, MARK, FEATURE = "gears", "joints", "gears"
    KEYS = ("joints", "ratio", "phase")

    driver: str
    follower: str

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        row = Table(row.entries, row.where, cls.KEYS, row.parameters)
        names = [line.name for joint in earlier for line in joint.lines if not line.inside]
        return cls(*row.two_names("joints", "slider or slot", names)), {"ratio": row.number("ratio")} | row.numbers(
            "phase"
        )

    def measure(self, given: Given, geometry: Geometry) -> Values:
        ratio = geometry.value(given["ratio"])
        driver, follower = (geometry.drawn_travels.get(name, 0.0) for name in (self.driver, self.follower))
        return {
            "ratio": ratio,
            "phase": geometry.value(given["phase"]) if "phase" in given else follower - ratio * driver,
        }

    def generic(self, draw: Callable[[], float]) -> Values:
        return {"ratio": draw(), "phase": 0.0}

    def relations(self, values: Values) -> list[Relation]:
        terms = [(Variable("travel", self.follower), 1.0), (Variable("travel", self.driver), -values["ratio"])]
        name = f"gears {self.driver} and {self.follower}"
        return [Relation(name, "gears", terms, values["phase"], is_angle=False, is_geared=True)]

    def equation(self, values: Values, ground: str) -> str:
        phase = offset_text(values["phase"], False)
        return f"{self.follower}.travel = {values['ratio']:.6g}·{self.driver}.travel{phase}"


@dataclass(frozen=True)
class Gauged(Joint):
    """It holds nothing, but makes one coordinate of a point a travel, which can be driven."""

    point: str
    axis: str
    ground: str

    @property
    def lines(self) -> tuple[Line, ...]:
        return (Line(f"{self.point}.{self.axis}", ORIGIN, self.point, self.ground, point=self.point),)


@dataclass(frozen=True)
class Oriented(Joint):
    """Holds a link at a given rotation, as the target of `inverse` may."""

    link: str

    def measure(self, given: Given, geometry: Geometry) -> Values:
        return {"link": self.link, "rotation": given["rotation"]}


KINDS: tuple[type[Joint], ...] = (Slide, OnGuide, Gears, VaryingGears, TiedTravels, Rack)
