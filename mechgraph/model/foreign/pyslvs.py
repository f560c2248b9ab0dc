"""Pyslvs: an expression M[J[R, P[x, y], L[links]], …], alone or in a project's YAML."""

import re
from typing import Any

from mechgraph.errors import InputError
from mechgraph.model.files import require_short
from mechgraph.model.foreign.outline import GROUND, Outline, number

_JOINT = re.compile(r"J\[(RP|R|P)(?:,A\[([^][]*)\])?(?:,color\[[^][]*\])?,P\[([^][,]*),([^][]*)\],L\[([^][]*)\]\],?")
_KEPT_APART = ("path", "storage", "collection", "triangle", "algorithm")


def read(text: str) -> dict[str, Any]:
    project, outline = {"mechanism": text} if re.match(r"\s*M\s*\[", text) else _project(text), Outline()
    require_short(project["mechanism"])
    expression = re.sub(r"#[^\n]*|\s", "", project["mechanism"])
    if (rest := _JOINT.sub("", expression)) != "M[]":
        raise InputError(f"the mechanism cannot be read near '{rest[2:42]}'. Each joint is J[R, P[x, y], L[links]].")
    slides = {}
    for k, (kind, angle, x, y, names) in enumerate(_JOINT.findall(expression)):
        point, links = f"P{k}", list(filter(None, names.split(",")))
        place = complex(number(x, f"x of {point}"), number(y, f"y of {point}"))
        outline.put(point, place, links[kind != "R" and len(links) > 1 :])
        if kind != "R" and len(links) > 1:
            block = links[1] if kind == "P" else None
            slides[point] = outline.slide_at(point, links[0], number(angle or 0, f"the angle of {point}"), block)
    for pair in project.get("input") or []:
        if not isinstance(pair, list) or len(pair) < 2 or not all(isinstance(k, str) for k in pair):
            raise InputError("an input is not a pair of joints' numbers. Save the file from Pyslvs again.")
        base, driver = (f"P{k}" for k in pair[:2])
        moved = [link for link in outline.holders(base, driver) if link != GROUND]
        if base == driver and base in slides:
            outline.rows["inputs"].append({"joint": slides[base]})
        elif moved and (others := [link for link in outline.holders(base) if link != moved[0]]):
            outline.turn(moved[0], GROUND if GROUND in others else others[0])
        else:
            outline.notes.append(f"The input from {base} to {driver} is on no one link, and is left out.")
    if spare := [key for key in _KEPT_APART if project.get(key)]:
        outline.notes.append(f"Only the mechanism is carried over, and not the project's {', '.join(spare)}.")
    return outline.document()


def _project(text: str) -> dict[str, Any]:
    import yaml

    try:
        project = yaml.load(text, yaml.BaseLoader)  # it makes only text, lists and tables, whatever the tags say
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"this is not valid YAML: {error}. Correct it there.") from None
    if not isinstance(project, dict) or not isinstance(project.get("mechanism"), str):
        raise InputError("there is no expression under 'mechanism'. Save the file from a recent Pyslvs.")
    return project
