"""Linkage: .linkage2 XML, with connectors, links, and ratios for gears and chains."""

import math
import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mechgraph.errors import InputError
from mechgraph.limits import require_small
from mechgraph.model.foreign.outline import GROUND, Outline, number

_PER_INCH = 96
_ATTRIBUTE = re.compile(r'(="[^"]*+")(?=\w)')  # Linkage reads them with no space between


def read(text: str) -> dict[str, Any]:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError("the XML declares entities, which can grow without bound, so it is not opened. Remove them.")
    try:
        root = ElementTree.fromstring(_ATTRIBUTE.sub(r"\1 ", text.strip()))
    except ElementTree.ParseError as error:
        raise InputError(f"this is not valid XML: {error}. Correct it there.") from None
    if root.tag != "linkage2":
        raise InputError(f"this XML is a '{root.tag[:40]}', and only Linkage's is read. Name a model file.")
    in_inches = any(program.get("units") == "Inches" for program in root.findall("program"))
    try:
        outline = _Reader(root, (1.0 if in_inches else 25.4) / _PER_INCH).outline
        return outline.document(units="in" if in_inches else "mm")
    except KeyError as error:
        raise InputError(f"it refers to {error}, which is not in the mechanism. Save it from Linkage again.") from None


def _is(element: Element, flag: str) -> bool:
    return element.get(flag) == "true"


def _point(element: Element) -> str:
    return f"C{element.get('id')}"


def _rigid(links: list[Element]) -> dict[str, Element]:
    """A link of one connector only holds that connector's place, unless it is a gear. Old files repeat numbers."""
    found: dict[str, Element] = {}
    for k, link in enumerate(links):
        if not _is(link, "actuator") and (_is(link, "gear") or len(link.findall("connector")) > 1):
            name = f"L{link.get('id')}"
            found[f"{name}_{k}" if name in found else name] = link
    return found


class _Reader:
    def __init__(self, root: Element, scale: float) -> None:
        self.outline, self._scale, self._merged = Outline(), scale, dict[str, str]()
        every = root.findall("connector"), root.findall("Link")
        connectors, links = ([part for part in parts if part.get("layer") != "1"] for parts in every)
        if len(connectors) + len(links) < sum(map(len, every)):
            self.outline.notes.append("What is on the drawing layer is left out.")
        rigid = _rigid(links)
        require_small(len(rigid), len(connectors))
        pins = {name: list(map(_point, link.findall("connector"))) for name, link in rigid.items()}
        motors = [_point(connector) for connector in connectors if _is(connector, "input")]
        self._merge(rigid, pins, motors, {_point(connector) for connector in connectors if _is(connector, "anchor")})

        for connector in connectors:
            place = complex(*(number(connector.get(axis, 0), f"{axis} of {_point(connector)}") for axis in "xy"))
            holders = [GROUND] * _is(connector, "anchor") + [name for name in pins if _point(connector) in pins[name]]
            holders += [f"L{link}" for link in [connector.get("fastenlink")] if f"L{link}" in pins]
            self.outline.put(_point(connector), place * scale, map(self._body, holders))
        for connector in connectors:
            if _is(connector, "slider"):
                self._slide(connector)
        for ratio in root.iter("ratio"):
            self._mesh(ratio, pins)
        for motor in motors:
            for link in [link for link in self.outline.holders(motor) if link != GROUND][:1]:
                self.outline.turn(link, GROUND)
        actuators = [link for link in links if _is(link, "actuator")]
        self.outline.rows["inputs"] += [{"between": list(map(_point, link.findall("connector")))} for link in actuators]
        if self.outline.rows["inputs"]:
            self.outline.notes.append("The speeds of its motors and the throws of its actuators are left out.")

    def _body(self, link: str) -> str:
        return self._body(self._merged[link]) if link in self._merged else link

    def _merge(
        self, rigid: dict[str, Element], pins: dict[str, list[str]], motors: list[str], anchors: set[str]
    ) -> None:
        """Parts that are fastened together are one link, and so are all that one motor turns."""

        def join(link: str, onto: str) -> None:
            kept, lost = sorted((self._body(onto), self._body(link)), key=lambda name: name != GROUND)
            self._merged |= {lost: kept} if lost != kept else {}

        for name, link in rigid.items():
            if (other := f"L{link.get('fastenlink')}") in rigid:
                join(name, other)
            if f"C{link.get('fastenconnector')}" in anchors or len(anchors.intersection(pins[name])) > 1:
                join(name, GROUND)
        for motor in motors:
            turned = [name for name in pins if motor in pins[name] and self._body(name) != GROUND]
            for name in turned[1:]:
                join(name, turned[0])

    def _slide(self, connector: Element) -> None:
        outline, point, ends = self.outline, _point(connector), list(map(_point, connector.findall("slidelimit")))
        guides = [link for link in outline.holders(*ends) if point not in outline.links[link]]
        if len(ends) != 2 or not guides:
            raise InputError(f"the slider {point} does not run between two points of one other link. Put them on one.")
        start, end = (outline.points[name] for name in ends)
        radius = abs(number(connector.get("slideradius", 0), f"the radius of {point}")) * self._scale
        if radius and end != start:
            rise = 1j * (end - start) * math.sqrt(max(radius**2 / abs(end - start) ** 2 - 0.25, 0.0))
            centres = (start + end) / 2 + rise, (start + end) / 2 - rise
            centre = min(centres, key=lambda centre: abs(abs(outline.points[point] - centre) - radius))
            outline.put(f"{point}_centre", centre, [guides[0], f"{point}_arm"])
            outline.put(point, outline.points[point], [f"{point}_arm"])
            outline.notes.append(f"The curved slide of {point} has become an arm about its centre.")
        elif outline.holders(point):
            outline.rows["slots"].append({"point": point, "along": ends})
        else:
            outline.put(point, outline.points[point], [f"{point}_block"])
            outline.rows["sliders"].append({"link": f"{point}_block", "point": point, "along": ends})
        outline.notes.append("Its slides have no ends here.")

    def _mesh(self, ratio: Element, pins: dict[str, list[str]]) -> None:
        wheels = [f"L{wheel.get('id')}" for wheel in ratio.findall("link")]
        bodies = list(map(self._body, wheels))
        axles = [point for wheel in wheels for point in pins[wheel][:1]]
        if len(wheels) != 2 or not (carriers := [link for link in self.outline.holders(*axles) if link not in bodies]):
            raise InputError(
                f"the gears {' and '.join(wheels)} have no link that holds both axles. Join their centres."
            )
        sizes = [number(wheel.get("size"), "a gear's size") for wheel in ratio.findall("link")]
        mesh = "external" if ratio.get("type") == "gears" else "belt"
        self.outline.rows["gears"].append({"links": bodies, "carrier": carriers[0], "radii": sizes, "mesh": mesh})
