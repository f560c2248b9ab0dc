"""Plain spellings of the signs that a console cannot show, when its encoding is not Unicode."""

import codecs
import sys
import unicodedata

_HANDLER = "mechgraph.plain"
_SIGNS = {
    "→": "->",
    "←": "<-",
    "−": "-",
    "–": "-",
    "—": "-",
    "·": "*",
    "×": "x",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "≠": "!=",
    "∞": "inf",
    "∂": "d",
    "√": "sqrt",
    "°": " deg",
    "′": "'",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "µ": "u",
    "λ": "lambda",
}


def spell_plainly() -> None:
    """From now on, standard output and standard error never fail for want of a character."""
    codecs.register_error(_HANDLER, _replace)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors=_HANDLER)  # type: ignore[union-attr]


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def _spelt(character: str) -> str:
    """A character with no plain spelling keeps its code, so that two names never come to look alike."""
    if character in _SIGNS:
        return _SIGNS[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4 and words[2] == "LETTER":
        return words[3].lower() if words[1] == "SMALL" else words[3].title()
    simple = unicodedata.normalize("NFKC", character).replace("−", "-")
    if simple.isascii():
        position = unicodedata.decomposition(character).partition(" ")[0]
        return {"<super>": "^", "<sub>": "_"}.get(position, "") + simple
    return character.encode("ascii", "backslashreplace").decode()
