"""pylinkage: JSON with `joints` and `links`."""

import cmath
from collections.abc import Mapping
from typing import Any

from mechgraph.errors import InputError
from mechgraph.model.foreign.outline import GROUND, Outline, number


def read(document: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return _outline(document).document(**{"name": document["name"]} if document.get("name") else {})
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"this is not a mechanism of pylinkage ({error!r}). Write it with mechanism_to_json."
        ) from None


def _place(pair: Any, what: str) -> complex:
    return complex(number(pair[0], f"x of {what}"), number(pair[1], f"y of {what}"))


def _outline(document: Mapping[str, Any]) -> Outline:
    outline, joints = Outline(), {joint["id"]: joint for joint in document["joints"]}
    links = {GROUND if link.get("type") == "ground" else link["id"]: link for link in document["links"]}
    motors = {link.get("motor_joint") for link in links.values()}
    for name, joint in joints.items():
        if joint.get("type") != "tracker":
            is_fixed = joint.get("type") == "ground" or name in motors
            outline.put(name, _place(joint["position"], name), [GROUND] * is_fixed)
    for name, link in links.items():
        for point in link["joints"]:
            if point in outline.points and not (name == GROUND and joints[point].get("type") == "prismatic"):
                outline.put(point, outline.points[point], [name])
        if link.get("type") in ("driver", "arc_driver"):
            outline.turn(name, GROUND)
        outline.notes += ["The speeds of its drivers are left out."] * ("angular_velocity" in link)
        outline.notes += [f"The arc that limits {name} is left out."] * (link.get("type") == "arc_driver")
    for name, joint in joints.items():
        if joint.get("type") == "prismatic":
            axis = _place(joint.get("axis", (1, 0)), f"the axis of {name}")
            outline.slide(name, GROUND, cmath.rect(1.0, cmath.phase(axis)), None)
        elif joint.get("type") == "tracker":
            first, second = joint["ref_joint1_id"], joint["ref_joint2_id"]
            turn = cmath.phase(outline.points[second] - outline.points[first]) + number(joint["angle"], name)
            place = outline.points[first] + cmath.rect(number(joint["distance"], name), turn)
            outline.put(name, place, outline.holders(first, second)[:1])
    return outline
