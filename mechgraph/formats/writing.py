"""Tables as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def as_csv(rows: Sequence[Mapping[str, Any]], header: Iterable[str] = ()) -> str:
    """`header` serves when there are no rows to take it from."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = list(dict.fromkeys(name for row in rows for name in row) or header)
    writer.writerow(map(_as_text, names))
    writer.writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in map(row.get, names)] for row in rows
    )
    return text.getvalue()


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r")) else name
