"""Opening and saving for the editor. A saved file keeps the comments and the layout of the one that was opened."""

import hashlib
import json
import re
import tempfile
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Comment, Null, Table

from mechgraph.errors import InputError, blaming
from mechgraph.model import files
from mechgraph.model.curves.drawings import with_files_read
from mechgraph.model.decoding import decoded, read_bytes
from mechgraph.model.foreign import read_any
from mechgraph.model.model import Model, plain
from mechgraph.model.reader import check_format
from mechgraph.report.documents import Document
from mechgraph.saving import write_whole
from mechgraph.view.examining import examined

EXPORTS = {
    "report": "html",
    "parts as SVG": "svg",
    "parts as DXF": "dxf",
    "animation as SVG": "svg",
    "animation as GIF": "gif",
}
_COMMENT = re.compile(r"""(?m)^(?>(?:[^#"'\n]|"[^"\n]*"|'[^'\n]*')*)(#.*)""")


def opened(source: str) -> Document:
    """A file or a bundled model, which need not be finished. Only a model file has a `path` to be saved to."""
    with blaming(source):
        document, is_file = read_any(source), Path(source).is_file()
        path = files.locate(source) if is_file or "mech=" not in source else Path("mechanism")
        check_format(document)
        document = with_files_read(plain(document), path.parent)
        if not _can_be_drawn(document):
            Model.from_dict(document)
            raise InputError("this is no model. Open a file that has [links] and [points].")
        is_own = path.suffix.lower() in (".toml", ".json") and path.is_file() and _is_model_file(path)
        text = decoded(read_bytes(path), path) if is_own and path.suffix.lower() == ".toml" else ""
    own = str(path.resolve()) if is_own and is_file else None
    return {"model": document, "file": {"path": own, "name": path.stem, "text": text, "stamp": own and stamp(own)}}


def uploaded(name: str, data: bytes) -> Document:
    """A browser does not say where the file came from, so it has no path."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, re.sub(r"[^\w. -]", "_", name)[-100:].lstrip(".") or "model")
        path.write_bytes(data)
        try:
            found = opened(str(path))
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
    return found | {"file": found["file"] | {"path": None, "stamp": None}}


def _can_be_drawn(document: Mapping[str, Any]) -> bool:
    with suppress(TypeError, ValueError, AttributeError, KeyError):
        state = examined(document)
        if state.draft.is_spatial:
            return state.model is not None
        return bool(state.places) and (state.model is not None or not state.fault)
    return False


def _is_model_file(path: Path) -> bool:
    with suppress(InputError):
        return isinstance(files.read_document(path).get("links", {}), dict)
    return False


def stamp(path: str) -> str | None:
    """None if there is no such file, as for a bundled model, or while another program is replacing it."""
    with suppress(OSError), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def saved(document: Mapping[str, Any], target: str, known: Mapping[str, Any]) -> Document:
    """A file that exists is replaced only if `known` has its path and its stamp. If not, the answer is a question."""
    path = Path(target).expanduser()
    if not path.name or path.suffix.lower() not in ("", ".toml", ".json"):
        raise InputError(f"{target!r} is no name for a model. End it in .toml or .json.")
    path = (path if path.suffix else path.with_suffix(".toml")).resolve()
    if (found := stamp(str(path))) and (known.get("path"), known.get("stamp")) != (str(path), found):
        reason = "has changed on disk" if known.get("path") == str(path) else "exists already"
        return {"question": f"{path} {reason}. Replace it?", "path": str(path), "stamp": found}
    document = examined(document).finished()
    is_json = path.suffix.lower() == ".json"
    text = (
        json.dumps(document, indent=2, ensure_ascii=False) + "\n"
        if is_json
        else as_text(document, known.get("text", ""))
    )
    write_whole(path, text.encode())
    kept = known.get("text", "") if is_json else text
    return {"model": document, "file": {"path": str(path), "name": path.stem, "text": kept, "stamp": stamp(str(path))}}


def as_text(document: Mapping[str, Any], original: str) -> str:
    """As TOML. If the original cannot be brought to say the same, its comments are gathered at the top."""
    if original:
        with suppress(TOMLKitError, ValueError, TypeError):
            _update(page := tomlkit.parse(original), document)
            if (read := tomllib.loads(text := page.as_string())) == document and _orders(read) == _orders(document):
                return text
    return "".join(f"{comment}\n" for comment in _COMMENT.findall(original)) + files.as_toml(document)


def _orders(document: Mapping[str, Any]) -> list[Any]:
    """The order of the links, and of the points in each, has a meaning."""
    return [(link, list(points)) for link, points in document.get("links", {}).items()]


def _update(table: Any, wanted: Mapping[str, Any], is_top: bool = True) -> None:
    old, new = list(table), list(wanted)
    same = len(old) if is_top else next((k for k, pair in enumerate(zip(old, new)) if pair[0] != pair[1]), len(old))
    # A key that stands where a lost one stood has been renamed, and takes over its comment.
    heirs = {b: a for a, b in zip(old, new) if a not in wanted and b not in old and len(old) == len(new) and not is_top}
    items = {key: table.item(key) for key in old}
    above = _lifted_comments(table, old[same:])
    for key in (key for k, key in enumerate(old) if key not in wanted or k >= same):
        del table[key]
    for key, value in wanted.items():
        if key not in table:
            for comment in above.pop(heirs.get(key, key), []):
                table.add(comment)
            table[key] = items[heirs.get(key, key)] if heirs.get(key, key) in items else _item(value, is_top)
        _update_entry(table, key, value, is_top)
    for comment in chain(*above.values()):  # their keys are gone, but they may say more than that
        table.add(comment)


def _lifted_comments(table: Any, keys: list[str]) -> dict[str, list[Any]]:
    """Takes out the lines of comment that stand above each of these keys, so that they can move with it."""
    found: dict[str, list[Any]] = {}
    body, below = table.value.body if isinstance(table, Table) else [], None
    for place, (key, item) in reversed(list(enumerate(body))):
        if key is not None:
            below = key.key
        elif isinstance(item, Comment) and below in keys:
            found.setdefault(str(below), []).insert(0, item)
            body[place] = (None, Null())
    return found


def _update_entry(table: Any, key: Any, value: Any, is_top: bool) -> None:
    own = table[key]
    if own == value and (
        not isinstance(value, Mapping) or _orders({"links": {0: own}}) == _orders({"links": {0: value}})
    ):
        return
    if isinstance(own, Mapping) and isinstance(value, Mapping):
        _update(own, value, is_top=False)
    elif isinstance(own, AoT) and isinstance(value, list):
        for k in reversed(range(len(own))):
            if len(own) > len(value) and own[k] not in value:
                del own[k]
        for row, new in zip(own, value):
            _update(row, new, is_top=False)
        for new in value[len(own) :]:
            own.append(_item(new, is_top=True))
    else:
        table[key] = _item(value, is_top=False)


def _item(value: Any, is_top: bool) -> Any:
    """In the layout of `as_toml`: a table at the top has a heading, and one inside it stays on its line."""
    text = files.as_toml({"key": value} if is_top else {"table": {"key": value}})
    page: Any = tomlkit.parse(text)
    return page.item("key") if is_top else page["table"].item("key")


def exported(document: Mapping[str, Any], kind: str) -> tuple[bytes, str]:
    """The file, and its ending."""
    from mechgraph.report.drawing import save_figure  # matplotlib is slow to import
    from mechgraph.report.exports import export
    from mechgraph.report.report import analyse

    model, ending = examined(document).moving_model(), EXPORTS[kind]
    if kind == "report":
        return analyse(model).to_html().encode(), ending
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"file.{ending}")
        if kind.startswith("parts"):
            export(model, path)
        else:
            save_figure(model, path, animate=True)
        return path.read_bytes(), ending
