"""MJCF with its shorthand written out: includes, defaults, orientations, replicas and attached models.

Afterwards there is one of each section, each element holds all its own attributes, angles are in radians, and an
element's place in its parent is the 4 × 4 matrix in its attribute `FRAME`.
"""

import copy
import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError
from mechgraph.limits import at_most
from mechgraph.model.decoding import decoded, read_bytes
from mechgraph.model.foreign import markup
from mechgraph.model.foreign.markup import PLACE, direction, fail, keyword, numbers
from mechgraph.model.foreign.robots import rigid

FRAME = "frame in parent"
READ_SECTIONS = ("compiler", "option", "default", "asset", "worldbody", "tendon", "equality", "actuator", "keyframe")
_REFERRING = ("tendon", "equality", "actuator")
_ORIENTATIONS = ("quat", "axisangle", "euler", "xyaxes", "zaxis")
_OVERLAID = ("size", "gear", "gainprm", "stiffness", "damping")  # a short list keeps the rest of its default
_REFERENCE = re.compile(r"(body|joint|site|tendon|geom)(?:[12]|inparent)?|(?:crank|slider|ref|side)(site)")
_MOST_FILES = 200

Classes = dict[str, dict[str, dict[str, str]]]
"""By class and by tag, the default attributes."""


def expanded(root: Element, path: Path) -> Element:
    return _Expansion(root, path, _Budget(), ()).model


def frame_in_parent(element: Element) -> Array:
    return np.array(element.get(FRAME, "").split(), float).reshape(4, 4)


class _Budget:
    """Replicas of replicas, and models that attach models, could grow without bound."""

    def __init__(self) -> None:
        self.files = self.elements = self.characters = 0

    def spend(self, element: Element) -> None:
        for each in element.iter():
            self.elements += 1
            self.characters += sum(map(len, each.attrib.values()))
        remedy = "Take the mechanism in parts."
        at_most(self.elements, markup.MOST_ELEMENTS, "elements, once all are written out", remedy)
        at_most(self.characters, 200 * markup.MOST_ELEMENTS, "characters, once all are written out", remedy)

    def open(self, element: Element, *folders: Path) -> tuple[Element, Path]:
        name = markup.required(element, "file")
        self.files += 1
        at_most(self.files, _MOST_FILES, "files to include", "Take the mechanism in parts.")
        try:
            paths = (folder / name.replace("\\", "/") for folder in folders)
            path = next((path for path in paths if path.is_file()), None)
            text = decoded(read_bytes(path), path) if path else ""
        except (InputError, OSError) as error:
            fail(element, f"'{name}' cannot be opened: {error}")
        if path is None:
            fail(element, f"there is no file '{name}' beside the model. Put it there, or correct its name.")
        root = markup.parse(text, name)
        self.spend(root)
        return root, path.resolve()


class _Expansion:
    def __init__(self, root: Element, path: Path, budget: _Budget, attaching: tuple[Path, ...]) -> None:
        self.folder, self.budget, self.attaching = path.parent, budget, (*attaching, path.resolve())
        self._include(root, path.parent, {path.resolve()})
        self.model = Element("mujoco", root.attrib)
        self.sections = {tag: Element(tag, {PLACE: root.get(PLACE, "")}) for tag in READ_SECTIONS}
        for element in root:
            if (section := self.sections.get(element.tag)) is None:
                self.model.append(element)
            else:
                section.attrib.update(element.attrib)
                section.extend([element] if element.tag == "default" else element)
        self.model.extend(self.sections.values())

        self.compiler = compiler = self.sections["compiler"]
        if keyword(compiler, "coordinate", "local", "global") == "global":
            fail(compiler, "global coordinates are no longer part of MJCF. Save the model from MuJoCo 2.3.3 or older.")
        self.radians = math.pi / 180 if keyword(compiler, "angle", "degree", "radian") == "degree" else 1.0
        self.sequence = compiler.get("eulerseq", "xyz")
        if not re.fullmatch("[xyzXYZ]{3}", self.sequence):
            fail(compiler, f"its eulerseq is '{self.sequence[:40]}'. Give three of the letters x, y, z, X, Y and Z.")
        self.classes: Classes = {"main": {}}
        for default in self.sections["default"]:
            self._define(default, "main", "main")
        for tag in _REFERRING:
            for element in self.sections[tag]:
                self._complete(element, tag, "main")
        self._expand(self.sections["worldbody"], "main")

    def _include(self, parent: Element, folder: Path, seen: set[Path]) -> None:
        children: list[Element] = []
        for element in parent:
            if element.tag != "include":
                self._include(element, folder, seen)
                children.append(element)
                continue
            root, path = self.budget.open(element, self.folder, folder)
            if path in seen:
                fail(element, f"'{element.get('file')}' is included twice, or includes itself. Include it once.")
            seen.add(path)
            self._include(root, path.parent, seen)
            children += root
        parent[:] = children

    def _define(self, default: Element, name: str, outer: str) -> None:
        """All kinds of actuator share one default."""
        own = self.classes[name] = dict(self.classes[outer])
        for element in default:
            if element.tag != "default":
                is_actuator = element.tag not in ("joint", "geom", "site", "tendon", "equality", "mesh", "material")
                tag = "actuator" if is_actuator and element.tag not in ("camera", "light", "pair") else element.tag
                own[tag] = _overlaid(own.get(tag, {}), element.attrib | _kind_of_actuator(element, tag))
        for inner in default.findall("default"):
            self._define(inner, markup.required(inner, "class"), name)

    def _complete(self, element: Element, tag: str, inherited: str) -> None:
        name = markup.reference(element, "class", "class", self.classes) if element.get("class") else inherited
        element.attrib = _overlaid(self.classes[name].get(tag, {}), element.attrib | _kind_of_actuator(element, tag))
        self.budget.spend(element)

    def _expand(self, parent: Element, inherited: str) -> None:
        if parent.get("childclass"):
            inherited = markup.reference(parent, "childclass", "class", self.classes)
        for element in parent:
            if element.tag in ("joint", "geom", "site"):
                self._complete(element, element.tag, inherited)
            if element.tag == "joint" and element.get("type", "hinge") in ("hinge", "ball"):
                for key, default in (("range", "0 0"), ("ref", "0"), ("springref", "0")):
                    element.set(key, markup.as_text(self.radians * numbers(element, key, default)))
            element.set(FRAME, markup.as_text(self._frame(element)))
            if element.tag == "body":  # an attached model keeps its own way of weighing
                for key in ("inertiafromgeom", "inertiagrouprange", "boundmass", "boundinertia", "balanceinertia"):
                    if key in self.compiler.attrib:
                        element.set(key, self.compiler.attrib[key])
            if element.tag in ("body", "frame", "replicate"):
                self._expand(element, inherited)
            if element.tag == "replicate":
                _as_frame(element, list(self._replicas(element)))
            elif element.tag == "attach":
                _as_frame(element, self._attached(element))

    def _frame(self, element: Element) -> Array:
        if element.tag in ("geom", "site") and element.get("fromto"):
            start, end = numbers(element, "fromto", 6).reshape(2, 3)
            return rigid.frame((start + end) / 2, rigid.z_onto(direction(element, "fromto", start - end)))
        given = [key for key in _ORIENTATIONS if element.get(key)]
        if len(given) > 1:
            fail(element, f"it has both {given[0]} and {given[1]}. Keep one orientation.")
        rotation = self._rotation(element, given[0]) if given else None
        return rigid.frame(numbers(element, "pos", "0 0 0"), rotation)

    def _rotation(self, element: Element, key: str) -> Array:
        if key == "quat":
            return rigid.from_quaternion(direction(element, key, numbers(element, key, 4)))
        if key == "axisangle":
            values = numbers(element, key, 4)
            return rigid.about(direction(element, key, values[:3]), self.radians * values[3])
        if key == "euler":
            return rigid.from_euler(self.radians * numbers(element, key, 3), self.sequence)
        if key == "zaxis":
            return rigid.z_onto(direction(element, key, numbers(element, key, 3)))
        first, second = numbers(element, key, 6).reshape(2, 3)
        x = direction(element, key, first)
        y = direction(element, key, second - (second @ x) * x)
        return np.column_stack([x, y, np.cross(x, y)])

    def _replicas(self, element: Element) -> Iterator[Element]:
        """The k-th is turned by k times the Euler angles, and the offset to the next is in its own axes."""
        if not (count := markup.scalar(element, "count")).is_integer() or count < 1:
            fail(element, f"its count is {count:g}. Give a whole number over 0.")
        offset, angles = numbers(element, "offset", "0 0 0"), self.radians * numbers(element, "euler", "0 0 0")
        names, place = _names_in(element), np.zeros(3)
        referring = list(_referring(self.model, names))
        for section, original in referring:
            self.sections[section].remove(original)
        for number in range(int(count)):
            suffix = element.get("sep", "") + str(number).zfill(len(str(int(count))))
            own = rigid.frame(place, rigid.from_euler(number * angles, self.sequence))
            replica, place = self._copy(element, names, "", suffix), rigid.carried(own, offset)
            replica.tag, replica.attrib = "frame", {FRAME: markup.as_text(own)}
            yield replica
            for section, original in referring:
                self.sections[section].append(self._copy(original, names, "", suffix))

    def _attached(self, element: Element) -> list[Element]:
        if not element.get("model"):
            fail(element, "it attaches a part of its own model, which is not read. Save the model from MuJoCo first.")
        assets = {each.get("name") or self._model_name(each): each for each in self.sections["asset"].findall("model")}
        root, path = self.budget.open(assets[markup.reference(element, "model", "model", assets)], self.folder)
        if path in self.attaching:
            fail(element, f"the model '{element.get('model')}' attaches itself. Remove one attachment.")
        other = _Expansion(root, path, self.budget, self.attaching)
        parts = list(other.sections["worldbody"])
        for tag in ("body", "frame"):
            if element.get(tag, "world") != "world":
                known = {each.get("name", ""): each for each in other.sections["worldbody"].iter(tag)}
                parts = [known[markup.reference(element, tag, tag, known)]]
        names, prefix = _names_in(*parts), element.get("prefix", "")
        for section, original in list(_referring(other.model, names)):
            if all(name in names or name == ("body", "world") for name in _references(original)):
                self.sections[section].append(self._copy(original, names, prefix, ""))
        return [self._copy(part, names, prefix, "") for part in parts]

    def _model_name(self, asset: Element) -> str:
        return self.budget.open(asset, self.folder)[0].get("model", "")

    def _copy(self, element: Element, names: set[tuple[str, str]], prefix: str, suffix: str) -> Element:
        self.budget.spend(element)
        twin = copy.deepcopy(element)
        for each in twin.iter():
            for key, value in each.items():
                if value and (key == "name" or (_kind_referred_to(key), value) in names):
                    each.set(key, prefix + value + suffix)
        return twin


def _as_frame(element: Element, content: list[Element]) -> None:
    element.tag, element.attrib, element[:] = "frame", {FRAME: markup.as_text(np.eye(4))}, content


def _kind_of_actuator(element: Element, tag: str) -> dict[str, str]:
    """A `general` one inherits from a shorthand in its default, so the shorthand is kept as an attribute."""
    if tag != "actuator" or element.tag == "general":
        return {}
    return {"shorthand": element.tag} | ({"gainprm": "1", "biastype": "none"} if element.tag == "motor" else {})


def _overlaid(defaults: dict[str, str], own: dict[str, str]) -> dict[str, str]:
    replaced = _ORIENTATIONS if any(key in own for key in _ORIENTATIONS) else ()
    merged = {key: value for key, value in defaults.items() if key not in replaced} | own
    for key in _OVERLAID:
        if key in own and key in defaults:
            words = own[key].split()
            merged[key] = " ".join(words + defaults[key].split()[len(words) :])
    return merged


def _names_in(*parts: Element) -> set[tuple[str, str]]:
    return {(each.tag.removeprefix("free"), each.get("name", "")) for part in parts for each in part.iter()}


def _kind_referred_to(key: str) -> str | None:
    found = _REFERENCE.fullmatch(key)
    return (found[1] or found[2]) if found else None


def _references(element: Element) -> list[tuple[str, str]]:
    pairs = ((_kind_referred_to(key), value) for each in element.iter() for key, value in each.items())
    return [(kind, value) for kind, value in pairs if kind and value]


def _referring(model: Element, names: set[tuple[str, str]]) -> Iterator[tuple[str, Element]]:
    """The tendons, equalities and actuators that refer to any of the names, to which those tendons' own are added."""
    for section in _REFERRING:
        for element in markup.child(model, section):
            if not names.isdisjoint(_references(element)):
                if section == "tendon":
                    names.add(("tendon", element.get("name", "")))
                yield section, element
