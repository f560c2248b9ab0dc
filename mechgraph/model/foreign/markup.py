"""XML that nobody has vouched for, and its attributes, with errors that name the element and its line."""

import re
from collections.abc import Collection, Iterable
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, counted, listed, nearest
from mechgraph.limits import at_most
from mechgraph.numerics.tolerances import NO_SIZE

MOST_ELEMENTS = 200_000
PLACE = "line in file"
"""The attribute that keeps where an element was written. No file can hold one with this name."""

_LARGEST = 1e30  # an inertia is a density times five lengths, which must not overflow
_REMARK = re.compile(r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
_ROOT = re.compile(r"\s*+(?:<!DOCTYPE\s++|<)([\w:.-]++)")
_ATTRIBUTE = re.compile(r'(="[^"]*+")(?=\w)')


def _tidied(text: str) -> str:
    """Programs take any comment anywhere, and attributes with no space between. The lines keep their numbers."""
    return _ATTRIBUTE.sub(r"\1 ", _REMARK.sub(lambda remark: "\n" * remark[0].count("\n"), text))


def root_tag(text: str) -> str | None:
    found = _ROOT.match(_tidied(text)) if text.lstrip().startswith("<") else None
    return found[1] if found else None


def parse(text: str, file: str | None = None) -> Element:
    """A prefix such as `drake:` stays part of its tag, since files often leave it undeclared."""
    builder, parser, count = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        at_most(count := count + 1, MOST_ELEMENTS, "elements", "Take the mechanism in parts.")
        line = f"line {parser.CurrentLineNumber}"
        builder.start(tag, attributes | {PLACE: f"{line} of {file}" if file else line})

    def declare(name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            raise InputError(
                f"{file or 'the XML'} declares entities, which can grow without bound, so it is not opened. "
                "Remove its DOCTYPE."
            )

    parser.StartElementHandler, parser.EndElementHandler = start, builder.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, declare
    try:
        parser.Parse(_tidied(text), True)
    except expat.ExpatError as error:
        raise InputError(f"{file or 'this'} is not valid XML: {error}. Correct it there.") from None
    return builder.close()


def by_name(elements: Iterable[Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        if found.setdefault(required(element, "name"), element) is not element:
            fail(element, "the name is used twice. Give each its own.")
    return found


def title(element: Element) -> str:
    """Its name, or else where it is."""
    return element.get("name") or f"the {element.tag} on {element.get(PLACE)}"


def fail(element: Element, message: str) -> NoReturn:
    name = f" '{element.get('name', '')[:60]}'" if element.get("name") else ""
    raise InputError(f"{element.get(PLACE)}, {element.tag[:40]}{name}: {message}")


def required(element: Element, key: str) -> str:
    if not (value := element.get(key)):
        fail(element, f"it has no '{key}'. Add one.")
    return value


def child(element: Element, tag: str) -> Element:
    if (found := element.find(tag)) is None:
        fail(element, f"it has no <{tag}>. Add one.")
    return found


def reference(element: Element, key: str, kind: str, known: Collection[str]) -> str:
    """The name of another element."""
    if (name := required(element, key)) not in known:
        match = nearest(name, known)
        remedy = f"Did you mean '{match}'?" if match else "Add it, or correct the name."
        fail(element, f"the file has no {kind} '{name[:60]}'. {remedy}")
    return name


def keyword(element: Element, key: str, *choices: str) -> str:
    """The first choice is the default."""
    if (word := element.get(key, choices[0]).strip()) not in choices:
        fail(element, f"its {key} is '{word[:40]}', which is not known. Use {listed(choices, 'or')}.")
    return word


def all_numbers(element: Element, key: str, default: str = "") -> Array:
    text = element.get(key, "").strip() or default
    try:
        values = np.array([float(word) for word in text.split()])
    except ValueError:
        remedy = "Use full stops for decimals, and spaces between numbers." if "," in text else "Correct it there."
        fail(element, f"its {key} is '{text[:60]}', which is not made of numbers. {remedy}")
    if np.isnan(values).any():
        fail(element, f"its {key} is '{text[:60]}', which is not made of numbers. Correct it there.")
    return values


def numbers(element: Element, key: str, default: str | int, may_be_short: bool = False) -> Array:
    """As many as the default has. A count in its place says that they must be given."""
    if isinstance(default, int):
        required(element, key)
        values, usual = all_numbers(element, key), np.zeros(default)
    else:
        values, usual = all_numbers(element, key, default), np.array(default.split(), float)
    if len(values) > len(usual) or (len(values) < len(usual) and not may_be_short):
        fail(element, f"its {key} has {counted(len(values), 'number')}. Give {len(usual)}.")
    if (abs(values) > _LARGEST).any():
        fail(element, f"its {key} is too large. Give a finite value in SI units.")
    return np.concatenate([values, usual[len(values) :]])


def scalar(element: Element, key: str, default: float | None = None) -> float:
    return float(numbers(element, key, 1 if default is None else str(default))[0])


def amount(element: Element, key: str, default: float | None = None) -> float:
    """A number that cannot be negative."""
    if (value := scalar(element, key, default)) < 0:
        fail(element, f"its {key} is {value:g}. Make it zero or more.")
    return value


def direction(element: Element, key: str, values: Array) -> Array:
    """Some of an attribute's numbers, scaled to a length of 1."""
    if (length := np.linalg.norm(values)) < NO_SIZE:
        fail(element, f"its {key} has no length, and so no direction. Give one that is not zero.")
    return values / length


def as_text(values: Array) -> str:
    return " ".join(repr(float(value)) for value in np.ravel(values))
