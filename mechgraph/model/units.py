"""The names of units, as people spell them. Models, tables, importers and exports all read them here."""

import unicodedata

from mechgraph.arithmetic import DEGREE
from mechgraph.errors import unknown
from mechgraph.model.tables import fail

METRES = {
    "nm": 1e-9,
    "um": 1e-6,
    "mm": 1e-3,
    "cm": 1e-2,
    "dm": 1e-1,
    "m": 1.0,
    "km": 1e3,
    "thou": 2.54e-5,
    "in": 0.0254,
    "ft": 0.3048,
    "yd": 0.9144,
}
"""The size of each unit of length, by its symbol."""

_PREFIXES = {"nano": "nm", "micro": "um", "milli": "mm", "mili": "mm", "centi": "cm", "zenti": "cm", "deci": "dm"}
_PREFIXES |= {"": "m", "kilo": "km"}
_OTHER_NAMES = {
    "um": ("μm", "micron", "microns", "мкм"),
    "mm": ("mms", "мм", "毫米"),
    "cm": ("cms", "см", "厘米"),
    "m": ("м", "米"),
    "in": ("inch", "inches", "ins", '"', "”", "′′", "zoll", "pouce", "pouces", "pulgada", "pulgadas"),
    "ft": ("foot", "feet", "'", "’", "′"),
    "yd": ("yard", "yards", "yds"),
}
_SYMBOLS = (
    {symbol: symbol for symbol in METRES}
    | {name: symbol for symbol, names in _OTHER_NAMES.items() for name in names}
    | {
        prefix + stem + plural: symbol
        for prefix, symbol in _PREFIXES.items()
        for stem in ("metre", "meter", "metro", "metri")
        for plural in ("", "s")
    }
)
_RADIANS = dict.fromkeys(("°", "o", "deg", "degs", "degree", "degrees", "degre", "degres", "grados", "gradi"), DEGREE)
_RADIANS |= dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0)


def _plain(name: str) -> str:
    """Without capitals, accents, spaces, hyphens or the full stop of an abbreviation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter) and letter not in " -.\t")


def length_symbol(name: str | None) -> str | None:
    """The symbol of a unit of length, such as 'mm' for 'Millimeters'. None if there is no name, or it is not known."""
    return _SYMBOLS.get(_plain(name or ""))


def radians_in(name: str) -> float | None:
    """The size of a unit of angle, or None if it is not known."""
    return _RADIANS.get(_plain(name))


def is_unit(name: str) -> bool:
    return bool(length_symbol(name) or radians_in(name))


def same_unit(first: str, second: str) -> bool:
    """Whether two names mean one unit. A name that is not known means only itself."""
    return (length_symbol(first) or radians_in(first) or _plain(first)) == (
        length_symbol(second) or radians_in(second) or _plain(second)
    )


def metres_in(units: str | None, needed_by: str = "forces") -> float:
    """The size of a model's unit. A model that names none is in metres, and an unknown name is an error."""
    if (symbol := length_symbol(units or "m")) is None:
        fail("units", f"{needed_by} need lengths in a known unit: {unknown('unit', units, METRES)}")
    return METRES[symbol]


DXF_UNITS = {"in": 1, "ft": 2, "mm": 4, "cm": 5, "m": 6, "km": 7, "thou": 9, "yd": 10, "nm": 12, "um": 13, "dm": 14}
"""The codes that a DXF drawing gives them."""
