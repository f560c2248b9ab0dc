"""A pair of gears, or of pulleys: θb − θc = ratio·(θa − θc) + phase, where c is the link that carries both axles."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from mechgraph.arithmetic import DEGREE, Array, Number, angle, choose, namespace, root, square, unit
from mechgraph.errors import listed
from mechgraph.model.geometry import Geometry
from mechgraph.model.joints.base import (
    Given,
    Joint,
    Relation,
    Terms,
    Toleranced,
    Values,
    angle_text,
    offset_text,
    turning,
)
from mechgraph.model.joints.symbols import Symbol, Toothing, wheel
from mechgraph.model.joints.wrenches import Wrenches
from mechgraph.model.links import Linkage
from mechgraph.model.tables import Table, read_name, read_pair
from mechgraph.wording import length

_SIGNS = {"external": -1, "internal": 1, "belt": 1}
_MESHES_WITHIN = 0.01
_FEWEST_TEETH, _MOST_TEETH = 5, 2000


@dataclass(frozen=True)
class Gears(Joint):
    TABLE, FEATURE = "gears", "gears"
    KEYS = ("links", "ratio", "teeth", "radii", "function", "mesh", "phase", "carrier", "efficiency")
    KEYS_IN_SPACE = ("relative_to",)
    AS_DRAWN: ClassVar[str | None] = "phase"

    driver: str
    follower: str
    carrier: str
    base: str
    """What the follower turns on. That is the carrier too, unless two hinges in space have no link in common."""
    mesh: str | None
    """None where the sign of the ratio gives it."""

    @classmethod
    def read(cls, row: Table, linkage: Linkage, earlier: Sequence[Joint]) -> tuple[Joint, Given]:
        links, given = cls.read_links(row, linkage), row.numbers("phase")
        key = row.one_of("ratio", "teeth", "radii", "function")
        if key == "ratio":
            if "mesh" in row:
                row.fail("the sign of 'ratio' already gives the mesh. Remove 'mesh', or give 'teeth' or 'radii'.")
            return cls(*links, None), given | row.numbers("ratio")
        mesh = row.name("mesh", "mesh", _SIGNS, default="external")
        return cls(*links, mesh), given | dict(zip((f"{key} 1", f"{key} 2"), row.two_numbers(key)))

    @staticmethod
    def read_links(row: Table, linkage: Linkage) -> tuple[str, str, str, str]:
        """The driver, the follower, the carrier and the base."""
        links = linkage.link_names
        pair = row.two_names("links", "link", links)
        row.where += f" ({listed(pair)})"
        if "relative_to" in row:
            row.one_of("relative_to", "carrier")
            bases = read_pair(row["relative_to"], row.at("relative_to"), '["a", "b"], one for each gear')
            carrier, base = (read_name(name, row.at("relative_to"), "link", links) for name in bases)
            return *pair, carrier, base
        if "carrier" in row:
            if (carrier := row.name("carrier", "link", links)) in pair:
                row.fail(f"{carrier} cannot carry its own mesh. Name the link that holds both axles.")
            return *pair, carrier, carrier
        carriers = [link for link in links if link not in pair and all(linkage.shared_point(link, w) for w in pair)]
        if len(carriers) != 1:
            found = f"{listed(carriers)} are each" if carriers else "no link is"
            row.fail(f'{found} pinned to both gears. Name the link that holds their axles with carrier = "…".')
        return *pair, carriers[0], carriers[0]

    @property
    def name(self) -> str:
        return f"{self.driver}-{self.follower}"

    def measure(self, given: Given, geometry: Geometry) -> Values:
        if self.mesh:
            sizes = [size for key, size in given.items() if key[-1].isdigit()]
            where, (driver, follower) = sizes[0].where, map(geometry.value, sizes)
            geometry.require(
                (driver > 0) & (follower > 0),
                lambda: f"{where}: a gear of size {min(driver, follower):g} cannot mesh. Make both sizes positive.",
            )
            ratio = _SIGNS[self.mesh] * driver / (follower + (follower == 0))
        else:
            where, ratio = given["ratio"].where, geometry.value(given["ratio"])
            geometry.require(ratio != 0, lambda: f"{where}: a ratio of 0 needs a gear of no size. Give another ratio.")
        if "phase" in given:
            phase = geometry.value(given["phase"]) * DEGREE
        else:
            phase = geometry.turned(self.follower, self.carrier) - ratio * geometry.turned(self.driver, self.carrier)
        return {"ratio": ratio, "phase": phase}

    def generic(self, draw: Callable[[], float]) -> Values:
        return {"ratio": draw(), "phase": 0.0}

    def relations(self, values: Values) -> list[Relation]:
        ratio, name = values["ratio"], f"gears {self.driver} and {self.follower}"
        terms = [*turning(self.follower, self.base), *turning(self.driver, self.carrier, -ratio)]
        scale = choose(abs(ratio) > 1, abs(ratio), 1.0)
        return [Relation(name, "gears", terms, values["phase"], is_geared=True, scale=scale)]

    def equation(self, values: Values, ground: str) -> str:
        follower, driver = angle_text(self.follower, self.base, ground), angle_text(self.driver, self.carrier, ground)
        return f"{follower} = {values['ratio']:.6g}·{driver}{offset_text(values['phase'], True)}"

    def remarks(self, given: Given, geometry: Geometry, units: str | None) -> Iterator[str]:
        if "radii 1" not in given or self.mesh == "belt" or (distance := self._centre_distance(geometry)) is None:
            return
        first, second = (float(given[f"radii {k}"].evaluate(geometry.parameters)) for k in (1, 2))
        needed, mesh = {"external": first + second, "internal": abs(first - second)}, self.mesh or ""
        fitting = [kind for kind, gap in needed.items() if abs(gap - distance) <= _MESHES_WITHIN * (first + second)]
        if mesh in fitting:
            return
        wheels = f"{self.driver} and {self.follower}"
        facts = f"The radii of {wheels}, {first:g} and {second:g}, on axles {length(distance, units)} apart"
        if fitting:
            yield f'{facts}, fit an {fitting[0]} mesh, not an {mesh} one. If that is meant, add mesh = "{fitting[0]}".'
        else:
            yield (
                f"{facts}, do not touch as an {mesh} mesh, which needs {length(needed[mesh], units)}. "
                "Only their ratio is used."
            )

    def ratio_at(self, values: Values, turned: Array) -> Number:
        """Of the speeds, where the driver has turned so far against the carrier."""
        return values["ratio"]

    def rolling(self, values: Values, angles: Mapping[str, Array], metres: float) -> Terms:
        ratio = self.ratio_at(values, angles[self.driver] - angles[self.carrier])
        return [*turning(self.follower, self.base), *turning(self.driver, self.carrier, ratio)]

    def react(self, values: Values, multipliers: Sequence[Array], wrenches: Wrenches) -> None:
        """The multiplier is three pure torques. The tooth force is put in, and taken out again at the axles."""
        first, second = self.axles(wrenches.linkage)
        if self.mesh == "belt" or not first or not second or first == second:
            wrenches.take_as_torques()
            return
        ratio = self.ratio_at(values, wrenches.angles[self.driver] - wrenches.angles[self.carrier])
        span = wrenches.points[second] - wrenches.points[first]
        xp, distance = namespace(span, multipliers[0], ratio), root(square(span))
        # The arm to the pitch point is span/(ratio − 1). With equal speeds it is infinite, and the force is nothing.
        along = multipliers[0] * (ratio - 1) / xp.where(distance > 0, distance, 1.0)
        apart = xp.where(ratio < 0, 1.0, -1.0)  # the teeth push an inner wheel toward the centre of its ring
        wrenches.teeth[self.name] = tooth = unit(span) * (1j * along + apart * wrenches.separation(along))
        wrenches.add_force(second, self.carrier, self.follower, tooth)
        wrenches.add_force(first, self.driver, self.carrier, tooth)

    def symbols(self, values: Values, geometry: Geometry, travels: Mapping[str, Array]) -> Iterator[Symbol]:
        """The wheels touch at their pitch point. Near equal speeds that is far off, so they are drawn as pulleys."""
        if not (distance := self._centre_distance(geometry)):
            return
        ratio = float(values["ratio"])
        reach = 0.5 / (abs(ratio) + 1) if self.mesh == "belt" or abs(ratio - 1) < 0.1 else 1 / abs(ratio - 1)
        for link, axle, share in zip((self.driver, self.follower), self.axles(geometry.linkage), (abs(ratio), 1.0)):
            yield from wheel(link, axle or "", distance * reach * share)

    def teeth(
        self, given: Given, geometry: Geometry, places: Mapping[str, complex], angles: Mapping[str, float]
    ) -> tuple[Toothing, Toothing] | None:
        first, second = self.axles(geometry.linkage)
        if "teeth 1" not in given or self.mesh == "belt" or not (first and second and self._centre_distance(geometry)):
            return None
        counts = [float(given[f"teeth {k}"].evaluate(geometry.parameters)) for k in (1, 2)]
        reach = sum(counts) if self.mesh == "external" else counts[0] - counts[1]
        if not reach or not all(count.is_integer() and _FEWEST_TEETH <= count <= _MOST_TEETH for count in counts):
            return None
        span = (places[second] - places[first]) / reach
        # A tooth of the first points at the pitch point, and so does a gap of the second. A ring's gaps are its teeth.
        turned = 0.0 if self.mesh == "internal" else math.pi * (1 + 1 / counts[1])
        driver, follower = (
            Toothing(
                f"wheel of {link} for {other}",
                link,
                axle,
                complex(geometry.frames[link][axle]),
                int(count),
                2 * abs(span),
                float(angle(span)) + offset - angles[link],
                self.mesh == "internal" and count == max(counts),
            )
            for link, other, axle, count, offset in (
                (self.driver, self.follower, first, counts[0], 0.0),
                (self.follower, self.driver, second, counts[1], turned),
            )
        )
        return driver, follower

    def as_made(self, values: Values, row: dict[str, Any], toleranced: Toleranced) -> dict[str, Any]:
        return row | {"phase": toleranced(f"{self.follower}.phase", values["phase"] / DEGREE, True)}

    def axles(self, linkage: Linkage) -> tuple[str | None, str | None]:
        return linkage.shared_point(self.driver, self.carrier), linkage.shared_point(self.follower, self.carrier)

    def _centre_distance(self, geometry: Geometry) -> float | None:
        (first, second), frame = self.axles(geometry.linkage), geometry.frames[self.carrier]
        return float(abs(frame[first] - frame[second])) if first and second else None
