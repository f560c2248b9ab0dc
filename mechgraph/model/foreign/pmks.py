"""PMKS: rows of `link,link,KIND,x,y[,angle]`, in a file or in an address's `mech=`."""

import re
from typing import Any, NamedTuple
from urllib.parse import unquote

from mechgraph.errors import InputError
from mechgraph.model.foreign.outline import GROUND, Outline, number

_GROUNDS = ("0", "gnd", "grnd", "grond", "gound", "groud", "ground")
_KINDS = ("R", "P", "RP", "G")


class _Row(NamedTuple):
    point: str
    links: list[str]
    kind: str
    place: complex
    angle: float
    drives: bool


def read(text: str) -> dict[str, Any]:
    if "?" in text and "mech=" in text:
        text = unquote(next(part for part in re.split("[?&#]", text) if "mech=" in part))
    lines = [line for part in re.split(r"[\n|]", text) if (line := part.strip().removeprefix("mech="))]
    settings = dict(line.partition("=")[::2] for line in lines if "=" in line)
    rows, outline = [_row(k, line) for k, line in enumerate(line for line in lines if "=" not in line)], Outline()
    slides = {}
    for point, links, kind, place, angle, _ in rows:
        if kind == "R" or (kind != "G" and len(links) < 2):
            outline.put(point, place, links)
        elif kind != "G":  # the first link holds the line, and the second the point
            outline.put(point, place, links[1:])
            slides[point] = outline.slide_at(point, links[0], angle, links[1] if kind == "P" else None)
    for row in rows:
        if row.kind == "G":
            _mesh(outline, row)

    if spare := [key for key in settings if key not in ("d", "name")]:
        outline.notes.append(f"The settings {', '.join(spare)} are left out.")
    joints = [row for row in rows if len(row.links) > 1 and row.kind in ("R", "P")]
    chosen = [row for row in joints if row.point == f"J{settings.get('d', '').strip()}"]
    for row in [*chosen, *(row for row in joints if row.drives), *joints][:1]:
        if row.kind == "P":
            outline.rows["inputs"].append({"joint": slides[row.point]})
        else:
            outline.turn(row.links[1], row.links[0])
    return outline.document(**{"name": settings["name"]} if "name" in settings else {})


def _row(k: int, line: str) -> _Row:
    words = re.split(r"[,\s]+", line.strip(", "))
    at = max((n for n, word in enumerate(words) if word.upper() in _KINDS), default=0)
    if not at or len(words) < at + 3:
        raise InputError(f"joint {k} is '{line[:60]}'. Write it as link,link,R,x,y, with R, P, RP or G.")
    x, y, *rest = words[at + 1 :]
    angle = number(rest.pop(0), f"the angle of joint {k}") if rest and re.match(r"[-+]?[.\d]", rest[0]) else 0.0
    links = [GROUND if word.lower() in _GROUNDS else word for word in words[:at]]
    place = complex(number(x, f"x of joint {k}"), number(y, f"y of joint {k}"))
    return _Row(f"J{k}", links, words[at].upper(), place, angle, "".join(rest)[3:4] in ("t", "+"))


def _mesh(outline: Outline, row: _Row) -> None:
    """A gear joint is the pitch point. The axles are the wheels' pins on one carrier that best line up with it."""
    first, second, *_ = *row.links, "", ""
    choices = [
        (carrier, outline.points[a] - row.place, outline.points[b] - row.place)
        for a in outline.links.get(first, ())
        for b in outline.links.get(second, ())
        for carrier in outline.holders(a, b)
        if a != b and carrier not in (first, second)
    ]
    if not (choices := [choice for choice in choices if choice[1] and choice[2]]):
        raise InputError(
            f"the gears at {row.point} have no two axles on one link, as a rack has not. Write it as a model."
        )
    carrier, a, b = min(choices, key=lambda choice: abs((choice[1] / choice[2]).imag / abs(choice[1] / choice[2])))
    ratio = abs(a / b) * (1 if (a / b).real > 0 else -1)
    outline.rows["gears"].append({"links": [first, second], "carrier": carrier, "ratio": float(f"{ratio:.12g}")})
