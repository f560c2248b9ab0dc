"""Pyslvs: an expression M[J[R, P[x, y], L[links]], …], alone or in a project's YAML."""

import re
from typing import Any

from mechgraph.errors import InputError
from mechgraph.model.files import require_short
from mechgraph.model.foreign.outline import GROUND, Outline, heading, number
from mechgraph.numerics.tolerances import NEGLIGIBLE

_JOINT = re.compile(r"J\[(RP|R|P)(?:,A\[([^][]*)\])?(?:,color\[[^][]*\])?,P\[([^][,]*),([^][]*)\],L\[([^][]*)\]\],?")
_KEPT_APART = ("path", "slider_path", "storage", "collection", "triangle", "algorithm")


def is_expression(text: str) -> bool:
    return text.lstrip()[:1] in ("M", "#") and bool(re.match(r"\s*M\s*\[", _without_comments(text)[0]))


def read(text: str) -> dict[str, Any]:
    project, outline = {"mechanism": text} if is_expression(text) else _project(text), Outline()
    mechanism = project["mechanism"]
    joints = _joints_in(mechanism, outline) if isinstance(mechanism, str) else list(map(_old_joint, mechanism))
    blocks = []
    for k, (kind, angle, x, y, links) in enumerate(joints):
        point = f"P{k}"
        place = complex(number(x, f"x of {point}"), number(y, f"y of {point}"))
        if kind == "R" or len(links) < 2:
            outline.put(point, place, links)
        else:  # the first link holds the line, and the others the point
            outline.put(point, place, links[1:])
            direction = heading(number(angle or 0, f"the angle of {point}"))
            outline.slide(point, links[0], direction, links[1] if kind == "P" else None)
            blocks += [point] if kind == "P" else []
    for point in blocks:  # no link on a P joint can turn against its line
        if len(held := outline.holders(point)) > 1:
            outline.weld(held)

    for pair in project.get("input") or []:
        _drive(outline, *_pair(pair))
    if not outline.rows["inputs"]:
        for crank, pivot in outline.cranks()[:1]:
            for pin in [point for point in outline.links[crank] if point != pivot][:1]:
                outline.aim(crank, pivot, pin)
    if spare := [key for key in _KEPT_APART if project.get(key)]:
        outline.notes.append(f"Only the mechanism is carried over, and not the project's {', '.join(spare)}.")
    return outline.document()


def _without_comments(text: str) -> tuple[str, str]:
    """The text, and its block comment. That runs from the first `#[` to the end of the line of the last `#]`."""
    last = text.rfind("#]")
    first = next((found.start() for found in re.finditer("#.*", text[: max(last, 0)]) if found[0][:2] == "#["), None)
    block = ""
    if first is not None:
        text, block = text[:first] + "\n" + text[last:].partition("\n")[2], text[first:last]
    return re.sub("#.*", "", text), block


def _joints_in(mechanism: str, outline: Outline) -> list[tuple[str, Any, Any, Any, list[str]]]:
    """Each joint's kind, angle, x, y and links."""
    require_short(mechanism)
    text, block = _without_comments(mechanism)
    if "#]" in block:
        outline.notes.append("As in Pyslvs, everything from the first #[ to the last #] is one comment.")
    expression = "".join(text.split())
    if (rest := _JOINT.sub("", expression)) != "M[]":
        raise InputError(f"the mechanism cannot be read near '{rest[2:42]}'. Each joint is J[R, P[x, y], L[links]].")
    joints = _JOINT.findall(expression)
    return [(kind, angle, x, y, list(filter(None, names.split(",")))) for kind, angle, x, y, names in joints]


def _old_joint(joint: Any) -> tuple[str, Any, Any, Any, list[str]]:
    """Early projects have a table for each joint, whose kind is a letter or its number."""
    kinds = {"R": "R", "P": "P", "RP": "RP", "0": "R", "1": "P", "2": "RP"}
    try:
        links = joint["links"].split(",") if isinstance(joint["links"], str) else joint["links"]
        names = [link.strip() for link in links if link.strip()]
        return kinds[joint["type"]], joint.get("angle"), joint["x"], joint["y"], names
    except (KeyError, TypeError, AttributeError):
        raise InputError("a joint lacks its links, type, x or y. Save the file from Pyslvs again.") from None


def _pair(entry: Any) -> tuple[str, str]:
    pair = [entry.get("base"), entry.get("drive")] if isinstance(entry, dict) else entry
    if not isinstance(pair, list) or len(pair) < 2 or not all(isinstance(k, str) for k in pair):
        raise InputError("an input is not a pair of joints' numbers. Save the file from Pyslvs again.")
    return f"P{pair[0]}", f"P{pair[1]}"


def _drive(outline: Outline, base: str, driver: str) -> None:
    """An input is the angle from the x axis to the line from base to driver, or a slide's travel from its drawing."""
    slide = outline.slides.get(driver)
    if slide and base == driver:
        outline.push(driver, from_drawing=True)
        return
    tip = driver
    if slide and slide.guide != GROUND and base in outline.links[slide.guide]:
        tip = f"{driver}_slot"
        outline.put(tip, slide.through, [slide.guide])
        arm = slide.through - outline.points[base]
        if abs((arm / slide.direction).imag) > NEGLIGIBLE * abs(arm):
            outline.notes.append(f"The input from {base} runs to {tip}, the place on the slot where {driver} is drawn.")
    driven = [row.get("link") for row in outline.rows["inputs"]]
    moved = [link for link in outline.holders(base, tip) if link != GROUND and base != tip]
    if not moved:
        outline.notes.append(f"The input from {base} to {driver} is on no one link, and is left out.")
    elif moved[0] in driven:
        outline.notes.append(f"The input from {base} to {driver} is a second one on {moved[0]}, and is left out.")
    else:
        outline.aim(moved[0], base, tip)
        outline.turn(moved[0], GROUND)


def _project(text: str) -> dict[str, Any]:
    import yaml

    try:
        project = yaml.load(text, yaml.BaseLoader)  # it makes only text, lists and tables, whatever the tags say
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"this is not valid YAML: {error}. Correct it there.") from None
    if not isinstance(project, dict) or not isinstance(project.get("mechanism"), (str, list)):
        raise InputError("there is no expression under 'mechanism'. Save the file from a recent Pyslvs.")
    return project
