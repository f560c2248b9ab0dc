"""Finding, decoding and writing model files."""

import codecs
import json
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from mechgraph.errors import InputError, nearest

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the models inside the package; a checkout keeps them beside it.
_BUNDLED = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def bundled_models() -> list[str]:
    """The names that `load` knows without a path."""
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def locate(source: str) -> Path:
    """A file of this name, or else the bundled model."""
    if os.path.isfile(source):
        return Path(source)
    name = source.replace("-", "_")
    if name in bundled_models():
        return _BUNDLED / f"{name}.toml"
    if os.path.isdir(source):
        raise InputError("this is a folder. Name a model file in it.")
    if os.path.exists(source):  # a pipe, such as /dev/stdin
        return Path(source)
    match = nearest(Path(name).stem, bundled_models())
    remedy = f"Did you mean the bundled model '{match}'?" if match else "`mechgraph models` lists the bundled ones."
    raise InputError(f"there is no such file or bundled model. {remedy}")


def read_document(path: Path) -> Any:
    return parse_document(read_text(path), path)


def parse_document(text: str, path: Path) -> Any:
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid {'JSON' if is_json else 'TOML'}: {error}. Correct it there.") from None


def read_text(path: Path, fallback: str | None = None) -> str:
    """`fallback` is the code page for a file that is not Unicode, where a wrong guess would do no harm."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}. Check its name and permissions.") from None
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    if 0 in data[:2] and encoding != "utf-16":
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not fallback:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
        text = data.decode(fallback, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_document(document: Mapping[str, Any], path: Path) -> None:
    is_json = path.suffix.lower() == ".json"
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n" if is_json else as_toml(document)
    write_whole(path, text.encode())


def write_whole(path: Path, data: bytes) -> None:
    """Write a file completely, or leave what was there untouched."""
    with _replacing(path) as file:
        file.write(data)


@contextmanager
def streaming(path: Path) -> Iterator[Callable[[bytes], object]]:
    """The same for a new file that is written piece by piece."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Choose another name, or remove it.")
    with _replacing(path) as file:
        yield file.write


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        try:
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None


def write_all(folder: Path, contents: Mapping[str, bytes]) -> list[Path]:
    try:
        for inner in {folder, *((folder / name).parent for name in contents)}:
            inner.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}. Choose another place.") from None
    for name, data in contents.items():
        write_whole(folder / name, data)
    return [folder / name for name in contents]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would silently keep the last of two equal keys."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key '{key}' is given twice")
        table[key] = value
    return table


def as_toml(document: Mapping[str, Any]) -> str:
    """One line for each link and point, in their order. A general TOML writer moves own-frame links to the end."""
    head, sections = [], []
    for key, value in document.items():
        if isinstance(value, Mapping):
            sections.append([f"[{key}]", *_entries(value)])
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            sections += [[f"[[{key}]]", *_entries(row)] for row in value]
        else:
            head += _entries({key: value})
    return "\n\n".join("\n".join(lines) for lines in (head, *sections)) + "\n"


def _entries(table: Mapping[str, Any]) -> list[str]:
    def is_bare(key: str) -> bool:
        return key.isascii() and key.replace("-", "a").replace("_", "a").isalnum()

    return [f"{key if is_bare(key) else _inline(key)} = {_inline(value)}" for key, value in table.items()]


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML reads JSON's strings and numbers
