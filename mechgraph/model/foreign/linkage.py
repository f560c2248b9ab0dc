"""Linkage: .linkage2 XML, with connectors, links, and ratios for gears and chains."""

import cmath
import math
import re
from typing import Any
from xml.etree.ElementTree import Element

from mechgraph.errors import InputError
from mechgraph.limits import require_small
from mechgraph.model.foreign import markup
from mechgraph.model.foreign.outline import GROUND, Outline, number
from mechgraph.model.units import length_symbol

_PER_INCH = 96
_MECHANISM_LAYERS = ~0b1111  # a layer is a bit, and the lowest four are for drawings and measurements
_LEAST_BULGE = 0.0009  # by which Linkage keeps a slide's radius over half its chord, in its own units
_ON_ARC = 1e-6  # as a share of the radius; coordinates are saved with six decimals
_NAME = re.compile(r'\bname="([\s\S]{0,1000}?)"(?=\s*+(?:\w++="|/?>))')
_UNESCAPED = re.compile(r'[<"\0-\x1f]|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)')


def read(text: str) -> dict[str, Any]:
    root = markup.parse(_NAME.sub(_escaped, text.strip()))
    if root.tag != "linkage2":
        raise InputError(f"this XML is a '{root.tag[:40]}', and only Linkage's is read. Name a model file.")
    in_inches = any(length_symbol(program.get("units")) == "in" for program in root.findall("program"))
    try:
        outline = _Reader(root, (1.0 if in_inches else 25.4) / _PER_INCH).outline
        return outline.document(units="in" if in_inches else "mm")
    except KeyError as error:
        raise InputError(f"it refers to {error}, which is not in the mechanism. Save it from Linkage again.") from None


def _escaped(name: re.Match[str]) -> str:
    """Linkage writes a name as it was typed, which need not be valid XML."""
    text = _UNESCAPED.sub(lambda found: f"&#{max(ord(found[0]), ord(' '))};", name[1])
    return f'name="{text}"'


def _is(element: Element, flag: str) -> bool:
    return element.get(flag) == "true"


def _point(element: Element) -> str:
    return f"C{element.get('id')}"


def _pins(link: Element) -> list[str]:
    return list(map(_point, link.findall("connector")))


def _setting(element: Element, key: str, owner: str) -> float:
    return number(element.get(key) or 0, f"{key} of {owner}")


def _is_mechanism(element: Element) -> bool:
    layers = int(_setting(element, "layer", f"a {element.tag.lower()}"))
    return layers == 0 or bool(layers & _MECHANISM_LAYERS)


def _named(links: list[Element]) -> dict[str, Element]:
    """A link of one connector only holds that connector's place, unless it is a gear. Old files repeat numbers."""
    found: dict[str, Element] = {}
    for k, link in sorted(enumerate(links), key=lambda entry: _is(entry[1], "actuator")):
        if (_is(link, "gear") and not _is(link, "actuator")) or len(_pins(link)) > 1:
            name = f"L{link.get('id')}"
            found[f"{name}_{k}" if name in found else name] = link
    return found


class _Reader:
    def __init__(self, root: Element, scale: float) -> None:
        self.outline, self._scale, self._merged = Outline(), scale, dict[str, str]()
        every = root.findall("connector"), [part for part in root if part.tag in ("Link", "element")]
        connectors, elements = (list(filter(_is_mechanism, parts)) for parts in every)
        if len(connectors) + len(elements) < sum(map(len, every)):
            self.outline.notes.append("What is on the drawing layer is left out.")
        require_small(len(links := _named(elements)), len(connectors))
        self._links, self._connectors = links, {_point(connector): connector for connector in connectors}
        self._anchors = {point for point, connector in self._connectors.items() if _is(connector, "anchor")}
        self._motors = [point for point, connector in self._connectors.items() if _is(connector, "input")]
        self._pins = {name: _pins(link) for name, link in links.items() if not _is(link, "actuator")}
        """Of each rigid link. An actuator's barrel and rod are added where it needs them."""
        self._fastened = self._fastened_points()
        actuators = {name: _pins(link)[:2] for name, link in links.items() if _is(link, "actuator")}
        barrels = {name: body for name, ends in actuators.items() if (body := self._give_body(name, ends))}
        self._merge()

        for point, connector in self._connectors.items():
            self._place(point, connector)
        for name, (base, tip) in barrels.items():
            self.outline.put(f"{name}_mouth", self.outline.points[tip], [self._body(name)])
            row = {"name": f"{name}_rod", "link": f"{name}_rod", "point": tip, "along": [base, f"{name}_mouth"]}
            self.outline.rows["sliders"].append(row)
        for point, connector in self._connectors.items():
            if _is(connector, "slider"):
                self._slide(point, connector, barrels)
        for ratio in root.iter("ratio"):
            self._mesh(ratio)
        for motor in self._motors:
            self._turn(motor)
        for name, ends in actuators.items():
            self._extend(name, ends, name in barrels)
        if self.outline.rows["inputs"]:
            self.outline.notes.append("The speeds of its motors and actuators are left out.")
        for name, link in links.items():
            self.outline.label(self._body(name) if name in self._pins else "-".join(actuators[name]), link.get("name"))

    def _fastened_points(self) -> dict[str, str]:
        """The link to which each loose connector is fastened. Files have said so in several ways."""
        found = {_point(part): name for name, link in self._links.items() for part in link.findall("fastenconnector")}
        for point, connector in self._connectors.items():
            if (link := f"L{connector.get('fasten') or connector.get('fastenlink')}") in self._links:
                found[point] = link
            elif f"C{connector.get('fastenconnector')}" in self._anchors:
                found[point] = GROUND
        return found

    def _give_body(self, name: str, ends: list[str]) -> tuple[str, str] | None:
        """An actuator is only a distance, unless something turns it, rides on it or has nothing else to hold it.

        It then becomes a barrel and a rod. Gives the barrel's end and the rod's.
        """
        held = self._anchors.union(self._fastened, *self._pins.values())
        riders = [
            *(link for link in self._links.values() if f"L{link.get('fastenlink')}" == name),
            *(point for point, link in self._fastened.items() if link == name),
            *(part for part in self._connectors.values() if {*map(_point, part.findall("slidelimit"))} == {*ends}),
        ]
        sliders = {point for point in ends if _is(self._connectors[point], "slider")}  # they get a block of their own
        if not riders and {*ends} <= held | sliders and {*ends}.isdisjoint(self._motors):
            return None
        base, tip = sorted(ends, key=lambda point: point not in self._motors)
        self._pins |= {name: [base], f"{name}_rod": [tip]}
        return base, tip

    def _body(self, link: str) -> str:
        while link in self._merged:
            link = self._merged[link]
        return link

    def _merge(self) -> None:
        """Parts that are fastened together are one link, and so are all that one motor turns."""

        def join(link: str, onto: str) -> None:
            kept, lost = sorted((self._body(onto), self._body(link)), key=lambda name: name != GROUND)
            if lost != kept:
                self._merged[lost] = kept

        for name, link in self._links.items():
            if name in self._pins and (other := f"L{link.get('fastenlink')}") in self._pins:
                join(name, other)
            anchors = self._anchors.intersection(self._pins.get(name, ()))
            if name in self._pins and (f"C{link.get('fastenconnector')}" in self._anchors or len(anchors) > 1):
                join(name, GROUND)
        for motor in self._motors:
            turned = [name for name, pins in self._pins.items() if motor in pins and self._body(name) != GROUND]
            for name in turned[1:]:
                join(name, turned[0])

    def _place(self, point: str, connector: Element) -> None:
        holders = [GROUND] if point in self._anchors else []
        holders += [name for name, pins in self._pins.items() if point in pins]
        if (link := self._fastened.get(point)) in (GROUND, *self._pins):
            holders.append(str(link))
        place = complex(_setting(connector, "x", point), _setting(connector, "y", point))
        self.outline.put(point, place * self._scale, map(self._body, holders))
        self.outline.label(point, connector.get("name"))

    def _slide(self, point: str, connector: Element, barrels: dict[str, tuple[str, str]]) -> None:
        outline, ends = self.outline, list(map(_point, connector.findall("slidelimit")))
        for name, (base, tip) in barrels.items():
            if {base, tip} == {*ends}:
                ends = [f"{name}_mouth" if end == tip else end for end in ends]
        guides = [link for link in outline.holders(*ends) if point not in outline.links[link]]
        if len(ends) != 2 or not guides:
            raise InputError(f"the slider {point} does not run between two points of one other link. Put them on one.")
        start, end = (outline.points[name] for name in ends)
        row = {"point": point, "along": ends, "range": [0.0, abs(end - start)]}
        if (radius := _setting(connector, "slideradius", point) * self._scale) and end != start:
            self._arc(point, guides[0], start, end, radius)
        elif outline.holders(point):
            outline.rows["slots"].append(row)
        else:
            outline.put(point, outline.points[point], [f"{point}_block"])
            outline.rows["sliders"].append({"link": f"{point}_block"} | row)

    def _arc(self, point: str, guide: str, start: complex, end: complex, signed_radius: float) -> None:
        """The centre lies to the left of the chord if the radius is positive, and otherwise to its right."""
        outline, half_chord = self.outline, (end - start) / 2
        radius = max(abs(signed_radius), abs(half_chord) + _LEAST_BULGE * self._scale)
        rise = math.copysign(math.sqrt(radius**2 - abs(half_chord) ** 2), signed_radius)
        centre = start + half_chord + 1j * rise * half_chord / abs(half_chord)
        outline.put(f"{point}_centre", centre, [guide, f"{point}_arm"])
        outline.put(point, outline.points[point], [f"{point}_arm"])
        middle = math.degrees(cmath.phase(-1j * signed_radius * half_chord)) - (guide != GROUND) * outline.angle(guide)
        half = math.degrees(math.asin(abs(half_chord) / radius))
        outline.rows["stops"].append(
            {"on": f"{point}_arm", "relative_to": guide, "range": [middle - half, middle + half]}
        )
        outline.notes.append(f"The curved slide of {point} has become an arm about its centre.")
        if (miss := abs(abs(outline.points[point] - centre) - radius)) > _ON_ARC * radius:
            outline.lengths[f"{point}_centre-{point}"] = radius
            outline.notes.append(f"{point} is drawn {miss:.3g} off its curved slide, and is put on it.")

    def _mesh(self, ratio: Element) -> None:
        wheels = [f"L{wheel.get('id')}" for wheel in ratio.findall("link")]
        bodies = list(map(self._body, wheels))
        axles = [point for wheel in wheels for point in self._pins[wheel][:1]]
        if len(wheels) != 2 or not (carriers := [link for link in self.outline.holders(*axles) if link not in bodies]):
            raise InputError(
                f"the gears {' and '.join(wheels)} have no link that holds both axles. Join their centres."
            )
        sizes = [number(wheel.get("size"), "a gear's size") for wheel in ratio.findall("link")]
        mesh = "external" if ratio.get("type") == "gears" else "belt"
        self.outline.rows["gears"].append({"links": bodies, "carrier": carriers[0], "radii": sizes, "mesh": mesh})

    def _turn(self, motor: str) -> None:
        connector = self._connectors[motor]
        for link in [link for link in self.outline.holders(motor) if link != GROUND][:1]:
            self.outline.turn(link, GROUND)
            if (limit := _setting(connector, "limitangle", motor)) > 0:
                way = -1 if _setting(connector, "rpm", motor) > 0 else 1  # a positive speed is clockwise
                first = self.outline.angle(link) - way * _setting(connector, "startoffset", motor)
                self.outline.limit(link, first, first + way * limit)

    def _extend(self, name: str, ends: list[str], has_body: bool) -> None:
        """With a body or without, the input is the distance between the actuator's ends."""
        link, title = self._links[name], "-".join(ends)
        self.outline.rows["inputs"].append({"joint": f"{name}_rod", "name": title} if has_body else {"between": ends})
        if throw := abs(_setting(link, "throw", name)) * self._scale:
            way = -1 if _setting(link, "cpm", name) < 0 else 1
            offset = abs(math.remainder(_setting(link, "startoffset", name) * self._scale, 2 * throw))  # out and back
            first = abs(self.outline.points[ends[1]] - self.outline.points[ends[0]]) - way * offset
            self.outline.rows["inputs"][-1]["range"] = sorted((first, first + way * throw))
