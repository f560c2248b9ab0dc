"""Finding, parsing and writing model files."""

import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mechgraph.errors import InputError, nearest
from mechgraph.limits import MOST_MODEL_CHARACTERS, at_most
from mechgraph.model.decoding import decoded, read_bytes
from mechgraph.model.pasting import without_fences
from mechgraph.saving import write_whole

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the models inside the package; a checkout keeps them beside it.
_BUNDLED = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"

_TEXT = re.compile(
    r'"{3}(?>(?:\\[\s\S]|"(?!"")|[^"\\])*)"{0,5}|"(?>(?:\\.|[^"\\\n])*)"?'
    r"|'{3}(?>(?:'(?!'')|[^'])*)'{0,5}|'[^'\n]*+'?|#.*"
)
"""A string or a comment."""
_LETTER = r"[\w\u00a1-\U0010ffff-]"
_TEXT_OR_KEY = re.compile(rf"{_TEXT.pattern}|(?P<key>(?<!{_LETTER}){_LETTER}++(?=[ \t]*+=))")
_SPACE = r"[\u00a0\u2000-\u200b\u200e\u200f\u202f\u205f\u2060\u3000\ufeff]"
_ODD_SPACE = rf"(?<!\w){_SPACE}|{_SPACE}(?!\w)"  # between two letters, it is part of a name
_CURLY_TEXT = r"[“”„][^“”„\"\n]*+[“”\"]|[‘’][^‘’\"\n]*+’"
_TOML_LINE = re.compile(r"\s*+(?:\[[^()]*\]\s*+(?:#|$)|[\w.\"-]++\s*+=)")
_DEEP_KEY = re.compile(r"(?:\.[^.,=\n]*+){50}")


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
    return parse_document(decoded(read_bytes(path), path), path)


def parse_document(text: str, path: Path) -> Any:
    require_short(text)
    if text.startswith("{\\rtf"):
        raise InputError("this is rich text (RTF). Save it as plain text.")
    text = _outside_text(_ODD_SPACE, " ", unfenced(text))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")

    def parsed(text: str) -> Any:
        if is_json:
            return json.loads(text, object_pairs_hook=_without_repeats)
        return tomllib.loads(_with_quoted_keys(text))

    try:
        try:
            return parsed(text)
        except ValueError:
            if (typed := _as_typed(text)) == text:
                raise
            return parsed(text := typed)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else f"{error}{_culprit(text, error)}"
        raise InputError(f"this is not valid {'JSON' if is_json else 'TOML'}: {cause}. Correct it there.") from None


def unfenced(text: str) -> str:
    """Without Markdown's fences and the prose round them. A line outside them that looks like TOML still counts."""
    return without_fences(text, _TOML_LINE)


def _outside_text(pattern: str, replacement: str, text: str) -> str:
    """Replace a pattern everywhere but in strings and comments."""
    if text.isascii():
        return text
    return re.sub(rf"{_TEXT.pattern}|(?P<odd>{pattern})", lambda found: replacement if found["odd"] else found[0], text)


def _as_typed(text: str) -> str:
    """With the quotes and minus signs that a word processor has made typographic put back."""

    def straightened(found: re.Match[str]) -> str:
        if found["curly"]:
            return f'"{found[0][1:-1]}"'
        return found[0]

    text = re.sub(rf"{_TEXT.pattern}|(?P<curly>{_CURLY_TEXT})", straightened, text)
    return _outside_text(r"[−–](?=\d)", "-", text)


def _culprit(text: str, error: ValueError) -> str:
    """Name the character at which a parser stopped, if it is one that can pass for another or for nothing."""
    if place := re.search(r"line (\d+),? column (\d+)", str(error)):
        line, column = map(int, place.groups())
        for character in "".join(text.split("\n")[line - 1 : line])[column - 1 : column]:
            if not (character.isalnum() or " " <= character <= "~"):
                return f", at the character U+{ord(character):04X} {unicodedata.name(character, '').lower()}".rstrip()
    return ""


def require_short(text: str) -> None:
    at_most(len(text), MOST_MODEL_CHARACTERS, "characters", "Check that it is the right file.")


def _with_quoted_keys(text: str) -> str:
    """TOML wants quotes round a key with accents, which nobody expects."""
    if _DEEP_KEY.search(_TEXT.sub("", text)):  # tomllib would take time and memory by the square of its parts
        raise RecursionError
    return _TEXT_OR_KEY.sub(lambda found: found[0] if (found["key"] or "").isascii() else f'"{found[0]}"', text)


def write_document(document: Mapping[str, Any], path: Path) -> None:
    is_json = path.suffix.lower() == ".json"
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n" if is_json else as_toml(document)
    write_whole(path, text.encode())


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
