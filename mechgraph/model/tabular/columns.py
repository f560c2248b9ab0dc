"""Tables of numbers, as people and spreadsheets save them. What could be read in two ways is refused."""

import csv
import os
import re
import unicodedata
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, blaming, counted, listed
from mechgraph.limits import MOST_TABLE_ROWS
from mechgraph.model.decoding import decoded, read_bytes
from mechgraph.model.pasting import without_fences
from mechgraph.model.tabular import summaries
from mechgraph.model.tabular.numerals import Numeral, decimal_mark, numeral
from mechgraph.model.tabular.workbooks import UNSAVED, Sheet, sheets
from mechgraph.model.units import is_unit, length_symbol, radians_in, same_unit

_TOP = 200
_MOST_NAMED = 5
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_LENGTHS = ("x", "y", "z", "lift")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))
_ALIASES = {"theta": "angle", "θ": "angle", "angles": "angle", "inputs": "input", "outputs": "output"}
_ALIASES |= {"cam angle": "angle", "displacement": "lift"}
_HEADING = re.compile(r"#?\s*(.*?)(?:\s*[\[(](.*)[\])]|(?:\s+in\s+|\s*/\s*|[\s_]+)(\S+))?", re.DOTALL)
_COMMENT = re.compile(r"#(?!\S+[!?]$|N/[AV]$|NV$|##+$)")  # a spreadsheet writes its errors as #DIV/0! or #N/A
_RULE = re.compile(r"[-=_:+|─ ]*")  # a line drawn under a header
_STARTS_WITH_NUMBER = re.compile(r"\s*[-+]?[.\d]+\s*[,;\t]")


class Columns(NamedTuple):
    values: dict[str, Array]
    """x, y, z and lift as they are written, and every other column as an angle, in radians."""
    units: str | None
    """Of x and y, if the header gives them."""
    notes: tuple[str, ...]

    def require_units(self, units: str | None) -> None:
        if units and self.units and not same_unit(units, self.units):
            raise InputError(f"the points are in {self.units}, and the model in {units}. Give the points in {units}.")

    @property
    def points(self) -> Array:
        return np.transpose([self.values[name] for name in "xyz" if name in self.values])


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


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
            text = without_fences(decoded(data, Path(path), has_names=False), _STARTS_WITH_NUMBER)
            return _columns(Sheet(text.split("\n", MOST_TABLE_ROWS)), required, optional, instead)
        found = {name: sheet for name, sheet in sheets(data).items() if any(map(str.strip, sheet.lines))}
        headed = [name for name, sheet in found.items() if _find_header(_readings(sheet.lines), required, instead)]
        tables = headed or [*found]
        if len(tables) != 1:
            cause = f"the sheets {listed(tables)} may each hold the table" if tables else "the workbook is empty"
            raise InputError(f"{cause}. Keep one with {listed(required)}, and hide or remove any others.")
        return _columns(found[tables[0]], required, optional, instead)


def _columns(sheet: Sheet, required: Sequence[str], optional: Sequence[str], instead: Sequence[str]) -> Columns:
    if len(sheet.lines) > MOST_TABLE_ROWS:
        raise InputError(f"the table is too long: the limit is {MOST_TABLE_ROWS:,} lines. Thin it out.")
    readings = _readings(sheet.lines)
    mark, header, above, required = _find_header(readings, required, instead) or _without_header(readings, required)
    rows = [row for row in _split(sheet.lines, mark) if row.line > above and not _is_decoration(row.cells, header)]
    headings = [_heading(cell) for cell in header]
    names = [name for name, _ in headings]
    wanted = [name for name in dict.fromkeys((*required, *(() if required is instead else optional))) if name in names]
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"two columns are called {name}. Remove or rename one.")
    columns = {name: names.index(name) for name in wanted}
    units = {name: headings[column][1] for name, column in columns.items()}
    if rows and (below := _row_of_units(rows[0], columns)):
        units, rows = {name: unit or below[name] for name, unit in units.items()}, rows[1:]

    rows, others = _positions(rows, columns, sheet.totals)
    numerals = _numerals(rows, columns, len(header))
    decimal, notes = decimal_mark([(row.line, cell) for row, cells in zip(rows, numerals) for cell in cells], mark)
    table = np.array([[cell.values[decimal] for cell in cells] for cells in numerals])
    count = summaries.count_positions([row.cells for row in rows], table)
    notes += _notes_on_rows(table[:count], rows[count - 1], sorted(others + rows[count:]))
    if spare := [f"'{cell}'" for cell, name in zip(header, names) if cell and name not in wanted]:
        notes.insert(0, f"Only {listed(wanted)} are read from the table, and not {listed(spare, 'or')}.")

    units = {name: _unit(name, units[name], cells) for name, cells in zip(wanted, zip(*numerals))}
    values = {name: column * _factor(name, units[name]) for name, column in zip(wanted, table[:count].T)}
    lengths = [units[name] for name in _LENGTHS if units.get(name)]
    if not all(same_unit(lengths[0], other) for other in lengths):
        names = [name for name in _LENGTHS if units.get(name)]
        every = "both" if len(names) == 2 else "all"
        raise InputError(f"{listed(names)} are in {listed(sorted(lengths))}. Give {every} in one unit.")
    return Columns(values, min(lengths, default=None), tuple(notes))


def _readings(lines: list[str]) -> dict[str, list[_Row]]:
    """The top of a table, with each mark that may separate its cells."""
    return {mark: _split([line[:10_000] for line in lines[:_TOP]], mark) for mark in "\t;|, "}


def _split(lines: list[str], mark: str) -> list[_Row]:
    """Without empty rows, and without the empty cells that end a row."""
    lines = [unicodedata.normalize("NFKC", line).replace("−", "-").translate(_INVISIBLE) for line in lines]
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
    if ending and (ending == "foot" or not is_unit(ending)):  # x_foot is more likely a walker's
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
        rows = [row for row in rows if not _is_decoration(row.cells, required)]
        for k, (line, cells) in enumerate(rows):
            # '1,5 200,5' is two numbers with a space between, and not three with commas.
            if len(cells) > 1 and all(numeral(cell) and (mark != "," or " " not in cell) for cell in cells):
                if above := [row for row in rows[:k] if len(row.cells) == len(cells) or numeral(row.cells[0])]:
                    found = listed(f"'{cell}'" for cell in above[-1].cells)
                    raise InputError(f"line {above[-1].line} has {found}, but {listed(required)} are needed. {remedy}")
                if len(cells) != len(required):
                    raise InputError(f"line {line} has {counted(len(cells), 'number')} and no header. {remedy}")
                return _Top(mark, list(required), line - 1, required)
    raise InputError(f"there is no table of {listed(required)} here. {remedy}")


def _is_decoration(cells: list[str], header: Sequence[str]) -> bool:
    """A comment, a ruled line, or the header once more, as at the top of a second page."""
    is_rule = all(map(_RULE.fullmatch, cells)) and any(len(cell) > 1 for cell in cells)
    return bool(_COMMENT.match(cells[0])) or is_rule or cells == header


def _row_of_units(row: _Row, columns: dict[str, int]) -> dict[str, str] | None:
    units = {name: row.cell(column).strip("[]()-").casefold() for name, column in columns.items()}
    is_marked = any(map(row.cell, columns.values()))
    return units if is_marked and all(not unit or is_unit(unit) for unit in units.values()) else None


def _positions(rows: list[_Row], columns: dict[str, int], totals: frozenset[int]) -> tuple[list[_Row], list[_Row]]:
    """The rows that hold positions; and the others, which are totals, or remarks under the table."""

    def is_remark(row: _Row) -> bool:
        first, *rest = filter(None, row.cells)
        is_sentence = first[0].isalpha() and (" " in first or first.endswith(":") or not rest)
        has_numbers = any(numeral(row.cell(column)) for column in columns.values())
        is_unsaved = UNSAVED in rest
        if summaries.is_statistic(row.cells):
            return not all(numeral(row.cell(column)) for column in columns.values())
        return is_sentence and not has_numbers and not is_unsaved and len(rest) < len(columns) - 1

    others = [row for row in rows if row.line in totals or summaries.is_total(row.cells)]
    lines = {row.line for row in others}
    rows = [row for row in rows if row.line not in lines]
    while len(rows) > 1 and is_remark(rows[-1]):
        others.append(rows.pop())
    return rows, others


def _notes_on_rows(table: Array, last: _Row, others: list[_Row]) -> list[str]:
    notes = []
    if others:
        shown = [f"{row.line} ('{summaries.label(row.cells)[:40] or 'formulas'}')" for row in others[:_MOST_NAMED]]
        shown += [f"{len(others) - _MOST_NAMED} more"] if len(others) > _MOST_NAMED else []
        if len(others) == 1:
            notes.append(f"Line {shown[0]} is a total or a remark, and is not read as a position.")
        else:
            notes.append(f"Lines {listed(shown)} are totals or remarks, and are not read as positions.")
    if summaries.ends_in_sum(table):
        notes.append(
            f"Line {last.line} is the sum of those above it, but is read as a position. Remove it if it is not one."
        )
    return notes


def _numerals(rows: list[_Row], columns: dict[str, int], width: int) -> list[list[Numeral]]:
    if not rows:
        raise InputError("the table has a header and no rows. Add a row for each position.")
    found = []
    for row in rows:
        if len(row.cells) > width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} values, and the table {counted(width, 'column')}. "
                "Write decimals with a point and no mark between thousands, or separate the values with semicolons."
            )
        found.append([_numeral(row.cell(column), f"line {row.line}: {name}") for name, column in columns.items()])
    return found


def _numeral(cell: str, where: str) -> Numeral:
    if found := numeral(cell):
        return found
    if cell == UNSAVED:
        raise InputError(
            f"{where} is empty, since its formula has no saved value. Open the workbook in a spreadsheet, and save it."
        )
    fault = f"is '{cell[:40]}', which is not a plain number" if cell else "is empty"
    raise InputError(f"{where} {fault}. Correct it, or remove the line.")


def _unit(name: str, heading: str, cells: Sequence[Numeral]) -> str:
    """A column's one unit, from its heading or its cells. Where neither gives one, an angle is in degrees."""
    written = list(dict.fromkeys(cell.unit for cell in cells if cell.unit))
    if name in _LENGTHS and (wrong := [unit for unit in written if not length_symbol(unit)]):
        raise InputError(f"the column {name} is in '{wrong[0]}', which is no unit of length. Check the columns' order.")
    if name not in _LENGTHS and not all(cell.unit for cell in cells):
        heading = heading or "deg"
    first, *others = [*filter(None, [heading]), *written] or [""]
    for other in others:
        if not same_unit(first, other):
            raise InputError(f"the column {name} is in both {first} and {other}. Give it in one unit.")
    return first


def _factor(name: str, unit: str) -> float:
    if name in _LENGTHS:
        return 1.0
    if (radians := radians_in(unit)) is None:
        raise InputError(f"the column {name} is in '{unit}', which is no unit of angle. Use deg or rad.")
    return radians
