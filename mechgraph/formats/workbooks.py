"""The sheets of an .xlsx workbook, as lines of text."""

import io
import warnings
import zipfile
import zlib
from itertools import islice

from mechgraph.errors import InputError
from mechgraph.limits import MOST_BYTES, MOST_TABLE_ROWS, at_most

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


def sheets(data: bytes) -> dict[str, list[str]]:
    """Those that are not hidden, by name. Cells have tabs between them, and a formula gives its saved value."""
    import openpyxl

    try:
        _require_harmless(zipfile.ZipFile(io.BytesIO(data)))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book, found = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), {}
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = islice(sheet.iter_rows(values_only=True), MOST_TABLE_ROWS + 1)
                found[sheet.title] = ["\t".join(map(_cell, row[:_MOST_COLUMNS])) for row in rows]
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("this is not a whole .xlsx workbook. Save the table as .xlsx or CSV.") from None
    return found


def _require_harmless(archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    at_most(size, 2 * MOST_BYTES, "bytes in the workbook once unpacked", "Save the table alone.")
    if any(b"<!ENTITY" in archive.read(member).replace(b"\0", b"") for member in archive.infolist()):
        raise InputError("the workbook declares entities, which can grow without bound. Save the table as CSV.")


def _cell(value: object) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").split())
