"""Tables of numbers, as people and spreadsheets save them. What could be read in two ways is refused."""

import csv
import math
import os
import re
import unicodedata
from collections.abc import Sequence
from itertools import chain, product, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mechgraph.errors import InputError, blaming, counted, listed
from mechgraph.formats.workbooks import sheets
from mechgraph.limits import MOST_TABLE_ROWS
from mechgraph.model.arithmetic import DEGREE, Array
from mechgraph.model.decoding import decoded, read_bytes

_TOP = 200
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_LENGTHS = ("x", "y")
_ALIASES = {"theta": "angle", "θ": "angle", "angles": "angle", "inputs": "input", "outputs": "output"}
_ANGLE_UNITS = dict.fromkeys(("", "°", "o", "deg", "degree", "degrees"), DEGREE) | dict.fromkeys(
    ("rad", "radian", "radians"), 1.0
)
_HEADING = re.compile(r"#?\s*(.*?)(?:\s*[\[(](.*)[\])]|(?:\s+in\s+|\s*/\s*|[\s_]+)(\S+))?", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_COMMENT = re.compile(r"#(?!\S+[!?]$|N/[AV]$|NV$|##+$)")  # a spreadsheet writes its errors as #DIV/0! or #N/A
_UNITS = {*_ANGLE_UNITS, "m", "cm", "mm", "um", "μm", "in", "inch", "inches", "ft"}


class Columns(NamedTuple):
    values: dict[str, Array]
    """x and y as they are written, and every other column as an angle, in radians."""
    units: str | None
    """Of x and y, if the header gives them."""
    notes: tuple[str, ...]

    def require_units(self, units: str | None) -> None:
        if units and self.units and units != self.units:
            raise InputError(f"the points are in {self.units}, and the model in {units}. Give the points in {units}.")

    @property
    def points(self) -> Array:
        return np.transpose([self.values[name] for name in _LENGTHS])


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Top(NamedTuple):
    mark: str
    header: list[str]
    above: int
    """The number of lines before the first row."""
    required: Sequence[str]


def read_columns(
    path: str | os.PathLike[str], required: Sequence[str], optional: Sequence[str] = (), instead: Sequence[str] = ()
) -> Columns:
    """From a text file or a workbook. A header may name the columns `instead` in the place of the required ones."""
    with blaming(os.fspath(path)):
        if (data := read_bytes(Path(path))).startswith(_OLD_WORKBOOK):
            raise InputError("this is an old .xls workbook, or one with a password. Save the table as .xlsx or CSV.")
        if not data.startswith(b"PK\3\4"):
            text = decoded(data, Path(path), has_names=False)
            return _columns(text.split("\n", MOST_TABLE_ROWS), required, optional, instead)
        found = {name: lines for name, lines in sheets(data).items() if any(map(str.strip, lines))}
        tables = [name for name, lines in found.items() if _find_header(_readings(lines), required, instead)] or [
            *found
        ]
        if len(tables) != 1:
            cause = f"the sheets {listed(tables)} may each hold the table" if tables else "the workbook is empty"
            raise InputError(f"{cause}. Keep one with {listed(required)}, and hide or remove any others.")
        return _columns(found[tables[0]], required, optional, instead)


def _columns(lines: list[str], required: Sequence[str], optional: Sequence[str], instead: Sequence[str]) -> Columns:
    if len(lines) > MOST_TABLE_ROWS:
        raise InputError(f"the table is too long: the limit is {MOST_TABLE_ROWS:,} lines. Thin it out.")
    readings = _readings(lines)
    mark, header, above, required = _find_header(readings, required, instead) or _without_header(readings, required)
    rows = [row for row in _split(lines, mark) if row.line > above and not _COMMENT.match(row.cells[0])]
    headings = [_heading(cell) for cell in header]
    if rows and any(cells := [cell.strip("[]()-") for cell in rows[0].cells]) and {*cells} <= _UNITS:
        headings = [(name, unit or below) for (name, unit), below in zip(headings, chain(cells, repeat("")))]
        rows = rows[1:]
    names = [name for name, _ in headings]
    wanted = [name for name in dict.fromkeys((*required, *(() if required is instead else optional))) if name in names]
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"two columns are called {name}. Remove or rename one.")
    table = _numbers(rows, {name: names.index(name) for name in wanted}, len(header), mark)
    units = {name: unit for name, unit in headings if name in wanted}
    values = {name: column * _factor(name, units[name]) for name, column in zip(wanted, table.T)}
    if len(lengths := {units[name] for name in _LENGTHS if units.get(name)}) > 1:
        raise InputError(f"x and y are in {listed(sorted(lengths))}. Give both in one unit.")
    spare = [f"'{cell}'" for cell, name in zip(header, names) if cell and name not in wanted]
    note = f"Only {listed(wanted)} are read from the table, and not {listed(spare, 'or')}."
    return Columns(values, min(lengths, default=None), (note,) * bool(spare))


def _readings(lines: list[str]) -> dict[str, list[_Row]]:
    """The top of a table, with each mark that may separate its cells."""
    return {mark: _split([line[:10_000] for line in lines[:_TOP]], mark) for mark in "\t;|, "}


def _split(lines: list[str], mark: str) -> list[_Row]:
    """Without empty rows, and without the empty cells that end a row."""
    lines = [unicodedata.normalize("NFKC", line).replace("−", "-").replace("\ufeff", "") for line in lines]
    try:
        cells = map(str.split, lines) if mark == " " else csv.reader(lines, delimiter=mark, skipinitialspace=True)
        rows = [_Row(line, [cell.strip() for cell in row]) for line, row in enumerate(cells, 1)]
    except csv.Error as error:
        raise InputError(f"this cannot be read as a table: {error}. Check its quotes.") from None
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    return [row for row in rows if row.cells]


def _heading(cell: str) -> tuple[str, str]:
    """A column's name and its unit, as in 'X [mm]', 'x in mm' or 'angle_deg'."""
    name, bracketed, ending = _HEADING.fullmatch(cell[:100].casefold()).groups()  # type: ignore[union-attr]
    if ending and ending not in _UNITS:
        return cell, ""
    return _ALIASES.get(name, name), (bracketed or ending or "").strip()


def _find_header(readings: dict[str, list[_Row]], *choices: Sequence[str]) -> _Top | None:
    for required, (mark, rows) in product(filter(None, choices), readings.items()):
        for line, cells in rows:
            cells = cells[cells[0] == "#" and mark == " " :]
            if {*required} <= {_heading(cell)[0] for cell in cells}:
                return _Top(mark, cells, line, required)
    return None


def _without_header(readings: dict[str, list[_Row]], required: Sequence[str]) -> _Top:
    """Lines of one cell above the numbers are a title. Any other may be a header with other names, or a slip."""
    remedy = f"Write {','.join(required)} on the first line, and the numbers under it."
    for mark, rows in readings.items():
        rows = [row for row in rows if not _COMMENT.match(row.cells[0])]
        for k, (line, cells) in enumerate(rows):
            if len(cells) > 1 and all(map(_is_number, cells)):
                if above := [row for row in rows[:k] if len(row.cells) == len(cells) or _is_number(row.cells[0])]:
                    found = listed(f"'{cell}'" for cell in above[-1].cells)
                    raise InputError(f"line {above[-1].line} has {found}, but {listed(required)} are needed. {remedy}")
                if len(cells) != len(required):
                    raise InputError(f"line {line} has {counted(len(cells), 'number')} and no header. {remedy}")
                return _Top(mark, list(required), line - 1, required)
    raise InputError(f"there is no table of {listed(required)} here. {remedy}")


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.removesuffix("°")))


def _numbers(rows: list[_Row], columns: dict[str, int], width: int, mark: str) -> Array:
    if not rows:
        raise InputError("the table has a header and no rows. Add a row for each position.")
    found = []
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"line {line} has {len(cells)} values, and the table {counted(width, 'column')}. "
                "Write decimals with a point, or separate the values with semicolons."
            )
        for name, column in columns.items():
            cell = cells[column].removesuffix("°") if column < len(cells) else ""
            if not _is_number(cell) or not math.isfinite(float(cell.replace(",", "."))):
                fault = f"is '{cell[:40]}', which is not a plain number" if cell else "is empty"
                raise InputError(f"line {line}: {name} {fault}. Correct it, or remove the line.")
            found.append((line, cell))
    commas = [(line, cell) for line, cell in found if "," in cell]
    may_group = mark != ";" and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas)
    if commas and (may_group or any("." in cell for _, cell in found)):
        line, cell = commas[0]
        raise InputError(f"line {line}: the comma in '{cell}' may mark decimals or thousands. Use decimal points only.")
    return np.reshape([float(cell.replace(",", ".")) for _, cell in found], (len(rows), -1))


def _factor(name: str, unit: str) -> float:
    if name in _LENGTHS:
        return 1.0
    if unit not in _ANGLE_UNITS:
        raise InputError(f"the column {name} is in '{unit}', which is no unit of angle. Use deg or rad.")
    return _ANGLE_UNITS[unit]
