"""The text of a file, however it was saved. Every model, task and table comes in through here."""

import codecs
import locale
import re
import sys
import unicodedata
from contextlib import suppress
from pathlib import Path

from mechgraph.errors import InputError
from mechgraph.limits import MOST_BYTES
from mechgraph.progress import LOGGER

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SCRIPTS = {"cp1251": "[А-ЯЁІЇЄ]?[а-яёіїє]*|.", "cp932": "[\u3000-\u30ff\u4e00-\u9fff]+|.", "gbk": ".+"}
"""Code pages, each with what a word looks like in it."""


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read the file: {cause}. Check its name and permissions.") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"the file is too large: the limit is {MOST_BYTES // 10**6} MB. Check that it is the right one."
        )
    return data


def decoded(data: bytes, path: Path, has_names: bool = True) -> str:
    """With plain line ends and composed accents. A code page must be guessed, which is said if it may change a name."""
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"byte {error.start:,} is not {error.encoding} as the rest is. Save it as UTF-8."
            ) from None
        text = data.decode(page := _code_page(data), "replace")
        if has_names and "\0" not in text:
            LOGGER.warning("%s is not Unicode, and is read as %s. If a name looks wrong, save it as UTF-8.", path, page)
    text = text.rstrip("\0\x1a")  # some programs pad a file, or mark its end with Ctrl-Z
    if "\0" in text:
        raise InputError("this is not a text file. Check that it is the right one.")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n")).lstrip("\ufeff")


def _code_page(data: bytes) -> str:
    """That of this Windows. Elsewhere the Western one, unless whole words are in another script."""
    if sys.platform == "win32" and (own := locale.getencoding()) != "cp65001":
        return own
    for page, word in _SCRIPTS.items() if re.search(rb"[\x80-\xff]{4}", data) else ():
        with suppress(UnicodeDecodeError):
            if all(re.fullmatch(word, run) for run in re.findall("[^\0-\x7f]+", data.decode(page))):
                return page
    return "cp1252"
