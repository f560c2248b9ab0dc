"""PMKS: rows of `link,link,KIND,x,y[,angle]`, in a file or in an address's `mech=`; or the same joints as JSON."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple
from urllib.parse import unquote

from mechgraph.errors import InputError
from mechgraph.model.foreign.outline import GROUND, Outline, Slide, heading, number

_GROUNDS = ("0", "gnd", "grnd", "grond", "gound", "groud")
_KINDS = ("R", "P", "RP", "G")
_SQUARE = 0.02  # the cosine within which a typed pitch radius counts as square to a rack


class _Row(NamedTuple):
    point: str
    links: list[str]
    kind: str
    place: complex
    angle: float
    """In degrees."""
    drives: bool = False


def read(text: str) -> dict[str, Any]:
    notes = []
    if "?" in text and "mech=" in text:
        parts = re.split("[?&#]", text.strip())
        text = unquote(next(part for part in parts if "mech=" in part))
        if spare := [part.partition("=")[0][:20] for part in parts[1:] if "=" in part and "mech=" not in part]:
            notes.append(f"The address's {', '.join(spare)} are left out.")
    lines = [line for part in re.split(r"[\n|]", text) if (line := re.sub(r"(?i)^mech\s*=", "", part.strip()))]
    pairs = [line.partition("=") for line in lines if "=" in line]
    settings = {key.strip().lower(): value.strip() for key, _, value in pairs}
    rows = [_row(k, line) for k, line in enumerate(line for line in lines if "=" not in line and line.strip(", "))]
    if spare := [key for key in settings if key not in ("d", "name")]:
        notes.append(f"The settings {', '.join(spare)} are left out.")
    driver = next((k for k, row in enumerate(rows) if row.drives), None)
    if "d" in settings:
        driver = int(number(settings["d"], "the setting d"))
    return _document(rows, driver, settings.get("name"), notes)


def read_json(document: Mapping[str, Any]) -> dict[str, Any]:
    """A .pmks file, whose angles are in radians."""
    try:
        rows = [_json_row(k, joint) for k, joint in enumerate(document["Joints"])]
    except (KeyError, TypeError, AttributeError):
        raise InputError("a joint lacks its Links, TypeOfJoint, X or Y. Save the file from PMKS again.") from None
    driver = int(number(document.get("DrivingIndex", 0), "DrivingIndex"))
    return _document(rows, driver, document.get("Name"), ["The speed and the step size are left out."])


def _link(name: str) -> str:
    return GROUND if name.lower() in _GROUNDS or name.lower().startswith("ground") else name


def _row(k: int, line: str) -> _Row:
    words = re.split(r"[,\s]+", line.strip(", "))
    at = max((n for n, word in enumerate(words) if word.upper() in _KINDS), default=0)
    if not at or len(words) < at + 3:
        raise InputError(f"joint {k} is '{line[:60]}'. Write it as link,link,R,x,y, with R, P, RP or G.")
    x, y, *rest = words[at + 1 :]
    angle = number(rest.pop(0), f"the angle of joint {k}") if rest and re.match(r"[-+]?[.\d]", rest[0]) else 0.0
    place = complex(number(x, f"x of joint {k}"), number(y, f"y of joint {k}"))
    drives = "".join(rest)[3:4] in ("t", "+")
    return _Row(f"J{k}", list(map(_link, words[:at])), words[at].upper(), place, angle, drives)


def _json_row(k: int, joint: Mapping[str, Any]) -> _Row:
    kind = {kind: kind for kind in _KINDS}[joint["TypeOfJoint"].upper()]
    place = complex(number(joint["X"], f"x of joint {k}"), number(joint["Y"], f"y of joint {k}"))
    angle = 0.0 if kind == "R" else number(joint.get("Angle", 0), f"the angle of joint {k}")
    return _Row(f"J{k}", [_link(name) for name in joint["Links"] if name], kind, place, math.degrees(angle))


def _document(rows: list[_Row], driver: int | None, name: str | None, notes: list[str]) -> dict[str, Any]:
    outline = Outline()
    outline.notes += notes
    for point, links, kind, place, angle, _ in rows:
        if kind == "R" or len(links) < 2:
            outline.put(point, place, links)
        elif kind != "G":  # the first link holds the line, and the second the point
            outline.put(point, place, links[1:])
            outline.slide(point, links[0], heading(angle), links[1] if kind == "P" else None)
    for row in rows:
        if row.kind == "G" and len(row.links) > 1 and not (_gears(outline, row) or _rack(outline, row)):
            raise InputError(
                f"the gears at {row.point} have no two axles on one link, and neither is a rack that runs square to "
                "the other's radius. Pin both to one link."
            )
    _drive(outline, rows, driver)
    return outline.document(name=name)


def _drive(outline: Outline, rows: list[_Row], driver: int | None) -> None:
    """PMKS counts a pin of three links as two joints, one for each neighbouring pair, when it finds the driver."""
    joints = [(row, pair) for row in rows for pair in list(pairwise(row.links)) or [("", "")]]
    able = [(k, row, pair) for k, (row, pair) in enumerate(joints) if all(pair) and row.kind in ("R", "P")]
    flagged = [joint for joint in able if joint[1].drives]
    for _, row, (base, link) in [*(joint for joint in able if joint[0] == driver), *flagged, *able][:1]:
        if row.kind == "P":
            outline.push(row.point)
        else:
            outline.turn(link, base)
        if driver is not None and row.point != f"J{driver}":
            outline.notes.append(f"The file's driver, joint {driver}, is taken as {row.point}, of {base} and {link}.")


def _pins(outline: Outline, wheel: str) -> list[tuple[str, complex]]:
    """Each link that turns about a pin of a wheel, with the pin's place. Pins at one place on one link are one axle."""
    found: list[tuple[str, complex]] = []
    for point in outline.links.get(wheel, ()):
        place, axle = outline.points[point], [point]
        for pin in axle:  # it grows as it is read
            for link in outline.holders(pin):
                axle += [other for other in outline.links[link] if outline.points[other] == place and other not in axle]
                if link != wheel and (link, place) not in found:
                    found.append((link, place))
    return found


def _gears(outline: Outline, row: _Row) -> bool:
    """A gear joint is the pitch point. The axles are the wheels' pins on one carrier that best line up with it."""
    first, second, *_ = row.links
    second_pins = _pins(outline, second)
    choices = [
        (carrier, (a - row.place) / (b - row.place))
        for carrier, a in _pins(outline, first)
        for other, b in second_pins
        if carrier == other and len({a, b, row.place}) == 3
    ]
    if choices:
        carrier, quotient = min(choices, key=lambda choice: abs(choice[1].imag / abs(choice[1])))
        ratio = math.copysign(abs(quotient), quotient.real)
        outline.rows["gears"].append({"links": [first, second], "carrier": carrier, "ratio": float(f"{ratio:.12g}")})
    return bool(choices)


def _rack(outline: Outline, row: _Row) -> bool:
    """One wheel's axle slides against the other link. Failing that, the second rolls on the first, at the angle."""
    first, second, *_ = row.links
    for rack, pinion in ((first, second), (second, first)):
        for slide in outline.slides.values():
            if slide.guide == rack and not slide.link and slide.point in outline.links.get(pinion, ()):
                return _roll(outline, pinion, slide, outline.points[slide.point] - row.place)
            for carrier, centre in _pins(outline, pinion):
                if (slide.guide, slide.link) == (rack, carrier):
                    return _roll(outline, pinion, slide, centre - row.place)
                if (slide.guide, slide.link) == (carrier, rack):
                    return _roll(outline, pinion, slide, row.place - centre)
    for axle in [point for point in outline.links.get(second, ()) if point not in outline.slides][:1]:
        slide = outline.slide(axle, first, heading(row.angle), None)
        return _roll(outline, second, slide, outline.points[axle] - row.place)
    return False


def _roll(outline: Outline, pinion: str, slide: Slide, arm: complex) -> bool:
    """The sliding point moves at i·arm for each radian that the pinion turns against the guide."""
    rate = 1j * arm / slide.direction
    if is_square := abs(rate.imag) < _SQUARE * abs(rate):
        outline.rows["racks"].append({"pinion": pinion, "joint": slide.name, "radius": float(f"{rate.real:.12g}")})
    return is_square
