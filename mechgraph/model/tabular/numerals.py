"""Numbers as people and spreadsheets write them. A table's cells are read together, since they share a decimal mark."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from mechgraph.errors import InputError
from mechgraph.model.units import is_unit

_WITH_UNIT = re.compile(r"(.*[\d.)]) ?([^\d.,()\s-][^\d,()]*)")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    """Digits with one decimal mark. Groups are of three, or of two before the last three as in India."""
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{grouping} '’])(?:(?:\d{{3}}(?P=group))*|(?:\d\d(?P=group))+)\d{{3}}"
    plain = rf"(?:\d++[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"{plain}|{grouped}(?:[{decimal}]\d*)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Numeral(NamedTuple):
    text: str
    values: dict[str, float]
    """What it means with each decimal mark that it allows. '1,200' is 1200 with a point, and 1.2 with a comma."""
    unit: str


def numeral(cell: str) -> Numeral | None:
    """The finite number in a cell, with any unit. Brackets round it, or a minus after it, make it negative."""
    text, unit = cell.removeprefix("'"), ""  # a spreadsheet marks text with a leading apostrophe
    if len(text) < 100 and (found := _WITH_UNIT.fullmatch(text)) and is_unit(found[2]):
        text, unit = found.groups()
    sign = -1.0
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    elif text.startswith(("-", "–", "‐")):
        text = text[1:].lstrip()
    elif text.endswith("-"):
        text = text[:-1]
    else:
        sign, text = 1.0, text.removeprefix("+")
    values = {}
    for mark, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(text):
            digits = text.replace(found["group"], "") if found["group"] else text
            values[mark] = sign * float(digits.replace(mark, "."))
    return Numeral(cell, values, unit) if values and all(map(math.isfinite, values.values())) else None


def decimal_mark(cells: Sequence[tuple[int, Numeral]], separator: str) -> tuple[str, list[str]]:
    """The one mark that suits all the cells, each with its line; and notes on what might have been meant otherwise."""
    proofs = {min(cell.values): (line, cell.text) for line, cell in reversed(cells) if len(cell.values) == 1}
    if len(proofs) > 1:
        (line, text), (other_line, other) = proofs[","], proofs["."]
        raise InputError(
            f"line {line}: the comma in '{text}' may mark decimals or thousands, since line {other_line} has "
            f"'{other}'. Use decimal points only."
        )
    doubtful = [(line, cell) for line, cell in cells if len(set(cell.values.values())) > 1]
    with_comma = [(line, cell) for line, cell in doubtful if "," in cell.text]
    if not proofs and with_comma and (separator != ";" or len(with_comma) < len(doubtful)):
        line, cell = with_comma[0]
        raise InputError(
            f"line {line}: the comma in '{cell.text}' may mark decimals or thousands. Use decimal points only."
        )
    mark = min(proofs, default="," if with_comma else ".")
    # Nobody needs telling that 1.200 is 1.2, unless semicolons suggest a country where it is not.
    is_guess = not proofs and separator == ";"
    surprising = [(line, cell) for line, cell in doubtful if is_guess or mark not in cell.text]
    bracketed = [(line, cell) for line, cell in cells if cell.text.startswith("(")]
    return mark, [
        f"On line {line}, '{cell.text}' is read as {cell.values[mark]:.12g}, and others like it in the same way."
        for line, cell in surprising[:1] + bracketed[:1]
    ]
