"""pylinkage: JSON with `joints` and `links`."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

from mechgraph.errors import InputError
from mechgraph.model.foreign.outline import GROUND, Outline, number

_SAME_ANGLE = 1e-6  # in degrees


def read(document: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return _outline(document).document(name=document.get("name"))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"this is not a mechanism of pylinkage ({error!r}). Write it with mechanism_to_json."
        ) from None


def _place(pair: Any, what: str) -> complex:
    if None in pair:
        raise InputError(f"{what} has no position. Step the mechanism once in pylinkage, and then save it.")
    return complex(number(pair[0], f"x of {what}"), number(pair[1], f"y of {what}"))


def _outline(document: Mapping[str, Any]) -> Outline:
    outline, joints = Outline(), {joint["id"]: joint for joint in document["joints"]}
    guides = [link for link in document["links"] if _is_guide(link)]
    links = [link for link in document["links"] if not _is_guide(link)]
    motors = {link.get("motor_joint") for link in links}
    for name, joint in joints.items():
        outline.label(name, joint.get("name"))
        if joint.get("type") != "tracker":
            is_fixed = joint.get("type") == "ground" or name in motors
            outline.put(name, _place(joint["position"], name), [GROUND] if is_fixed else [])
    for link in links:
        name = GROUND if link.get("type") == "ground" else link["id"]
        outline.label(name, link.get("name"))
        for point in link["joints"]:
            if point in outline.points and not (name == GROUND and joints[point].get("type") == "prismatic"):
                outline.put(point, outline.points[point], [name])
        if link.get("type") in ("driver", "arc_driver"):
            _drive(outline, link)

    for name, joint in joints.items():
        if joint.get("type") == "prismatic":
            _slide(outline, joint)
        elif joint.get("type") == "tracker":
            first, second = joint["ref_joint1_id"], joint["ref_joint2_id"]
            turn = cmath.phase(outline.points[second] - outline.points[first]) + number(joint["angle"], name)
            place = outline.points[first] + cmath.rect(number(joint["distance"], name), turn)
            outline.put(name, place, [_line(outline, first, second)[0]])
    for guide in guides:
        first, second, point = guide["joints"]
        outline.rows["slots"].append({"point": point, "along": _line(outline, first, second)[1]})
    return outline


def _is_guide(link: Mapping[str, Any]) -> bool:
    """A sliding dyad is saved as a link of three pins, named after the last, which runs on the line of the others."""
    return len(link["joints"]) == 3 and link.get("id") == f"{link['joints'][2]}_guide"


def _line(outline: Outline, first: str, second: str) -> tuple[str, list[str]]:
    """A link that carries the line from one point to another, and two of its points on that line."""
    if holders := outline.holders(first, second):
        return holders[0], [first, second]
    link, tip = f"{first}_to_{second}", f"{first}_to_{second}_tip"
    if link not in outline.links:
        outline.put(first, outline.points[first], [link])
        outline.put(tip, outline.points[second], [link])
        outline.rows["slots"].append({"name": f"{link}_slot", "point": second, "along": [first, tip]})
        outline.notes.append(f"The line from {first} through {second} has become the link {link}.")
    return link, [first, tip]


def _slide(outline: Outline, joint: Mapping[str, Any]) -> None:
    name = joint["id"]
    direction = cmath.rect(1.0, cmath.phase(_place(joint.get("axis", (1, 0)), f"the axis of {name}")))
    through = outline.points[name]
    if "line_point" in joint:  # take the place on the line that is nearest to the drawing
        aside = ((_place(joint["line_point"], f"the line of {name}") - through) / direction).imag
        through += 1j * aside * direction
    outline.slide(name, GROUND, direction, None, through)


def _drive(outline: Outline, link: Mapping[str, Any]) -> None:
    """A driver's angle runs from its motor to its other joint, and begins at `initial_angle` however it is drawn."""
    name, motor, start = link["id"], link.get("motor_joint"), None
    if motor in outline.links[name]:
        for pin in [point for point in outline.links[name] if point != motor][:1]:
            outline.aim(name, motor, pin)
    initial = link.get("arc_start") if link.get("initial_angle") is None else link["initial_angle"]
    if initial is not None:
        drawn = outline.angle(name)
        turn = math.remainder(math.degrees(number(initial, f"the initial angle of {name}")) - drawn, 360)
        start = drawn + turn if abs(turn) > _SAME_ANGLE else None
    outline.turn(name, GROUND, start)
    if "angular_velocity" in link:
        outline.notes.append("The speeds of its drivers are left out.")
    if link["type"] == "arc_driver":
        ends = (link.get("arc_start", 0.0), link.get("arc_end", math.pi))
        low, high = (math.degrees(number(end, f"the arc of {name}")) for end in ends)
        outline.limit(name, low, high)
