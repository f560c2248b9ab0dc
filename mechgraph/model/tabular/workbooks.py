"""The sheets of an .xlsx or .ods workbook, as lines of text."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mechgraph.errors import InputError
from mechgraph.limits import MOST_BYTES, MOST_TABLE_ROWS, at_most

UNSAVED = "=?"
"""Stands for a formula that was saved without its value."""

_MOST_COLUMNS = 100
# openpyxl lets a damaged file raise whatever its parts do.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    ValueError,
    TypeError,
    SyntaxError,
    RuntimeError,
)
_SUMMARY = re.compile(r"=(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNT|SUBTOTAL)\((?:\d+[,;])?([A-Z]+)(\d+):\1(\d+)\)")
_TABLE, _OFFICE, _STYLE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{n}:1.0}}" for n in ("table", "office", "style"))


class Sheet(NamedTuple):
    lines: list[str]
    """With tabs between the cells."""
    totals: frozenset[int] = frozenset()
    """The lines, counted from 1, whose formulas sum up the columns above them."""


class _Cell(NamedTuple):
    value: object
    formula: str = ""


def sheets(data: bytes) -> dict[str, Sheet]:
    """Those that are not hidden, by name. A formula gives its saved value."""
    try:
        _require_harmless(archive := zipfile.ZipFile(io.BytesIO(data)))
        found = _open_document(archive) if "content.xml" in archive.namelist() else _excel(data, archive)
        return {title: _sheet(rows) for title, rows in found}
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("this is not a whole .xlsx or .ods workbook. Save the table as .xlsx or CSV.") from None


def _require_harmless(archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    at_most(size, 2 * MOST_BYTES, "bytes in the workbook once unpacked", "Save the table alone.")
    if any(b"<!ENTITY" in archive.read(member).replace(b"\0", b"") for member in archive.infolist()):
        raise InputError("the workbook declares entities, which can grow without bound. Save the table as CSV.")


def _sheet(rows: list[list[_Cell]]) -> Sheet:
    totals = {line for line, row in enumerate(rows, 1) if _sums_up(row, line)}
    return Sheet(["\t".join(map(_text, row)) for row in rows], frozenset(totals))


def _sums_up(row: list[_Cell], line: int) -> bool:
    """Whether each number in a row comes from a function of several cells above it."""
    numbers = [(k, cell) for k, cell in enumerate(row) if cell.formula or isinstance(cell.value, (int, float))]
    for column, cell in numbers:
        found = _SUMMARY.fullmatch(re.sub(r"^of:|[][$. ]", "", cell.formula))
        if not (found and _column_number(found[1]) == column + 1 and int(found[2]) < int(found[3]) < line):
            return False
    return bool(numbers)


def _column_number(letters: str) -> int:
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(letters[::-1][:3]))


def _text(cell: _Cell) -> str:
    if cell.value is None:
        return UNSAVED if cell.formula else ""
    text = " ".join(str(cell.value).replace('"', "").split())
    if isinstance(cell.value, float) and re.fullmatch(r"-?\d+\.\d{3}", text):
        return f"{text}0"  # so that its point cannot be taken to mark thousands
    return text


def _excel(data: bytes, archive: zipfile.ZipFile) -> Iterator[tuple[str, list[list[_Cell]]]]:
    """openpyxl gives a cell's value or its formula, so a workbook with formulas is read twice."""
    saved = _excel_cells(data, values=True)
    has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in archive.namelist())
    written = _excel_cells(data, values=False) if has_formulas else saved
    # Some libraries save 0 for every formula, and ask the spreadsheet to work them out when it opens the file.
    is_stale = any(b'fullCalcOnLoad="1"' in archive.read(name) for name in archive.namelist() if "workbook" in name)
    for title in saved:
        rows = [list(map(_excel_cell, *pair)) for pair in zip(saved[title], written[title])]
        if is_stale and not any(cell.value for row in rows for cell in row if cell.formula):
            rows = [[cell._replace(value=None) if cell.formula else cell for cell in row] for row in rows]
        yield title, rows


def _excel_cells(data: bytes, values: bool) -> dict[str, list[Any]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
        book, found = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values), {}
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state them wrongly
            found[sheet.title] = [row[:_MOST_COLUMNS] for row in islice(sheet.iter_rows(), MOST_TABLE_ROWS + 1)]
    return found


def _excel_cell(saved: Any, written: Any) -> _Cell:
    if saved.value is None and saved.data_type == "str":  # a formula that gave "", as one that is filled down may
        return _Cell(None)
    return _Cell(saved.value, str(written.value) if written.data_type == "f" else "")


def _open_document(archive: zipfile.ZipFile) -> Iterator[tuple[str, list[list[_Cell]]]]:
    root = ElementTree.fromstring(archive.read("content.xml"))
    hidden = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    spare = MOST_TABLE_ROWS + 1  # for all sheets together, since a few bytes can repeat a row without end
    for table in root.iter(f"{_TABLE}table"):
        if table.get(f"{_TABLE}style-name", "") in hidden:
            continue
        rows, line = list[list[_Cell]](), 0
        for row in table.iter(f"{_TABLE}table-row"):
            cells, repeats = _open_document_row(row), int(row.get(f"{_TABLE}number-rows-repeated", 1))
            if cells:
                at_most(line + repeats, spare, "rows in the workbook", "Save the table alone.")
                rows += [[]] * (line - len(rows)) + [cells] * repeats
            line += max(repeats, 0)
        spare -= len(rows)
        yield table.get(f"{_TABLE}name", ""), rows


def _open_document_row(row: Element) -> list[_Cell]:
    cells: list[_Cell] = []
    for cell in row:
        paragraphs = ["".join(part.itertext()) for part in cell if part.tag.endswith("}p")]
        value: object = " ".join(paragraphs) or None
        if cell.get(f"{_OFFICE}value-type") in ("float", "currency", "percentage"):
            value = float(cell.attrib[f"{_OFFICE}value"])
        formula = "" if paragraphs and value is None else cell.get(f"{_TABLE}formula", "")
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        cells += [_Cell(value, formula)] * min(repeats, _MOST_COLUMNS - len(cells))
    while cells and cells[-1] == _Cell(None):
        cells.pop()
    return cells
