"""Other programs' mechanisms, as the tables of a model. What cannot be carried over goes in its notes."""

import re
from collections.abc import Mapping
from typing import Any

from mechgraph.errors import InputError
from mechgraph.model import files
from mechgraph.model.decoding import decoded, read_bytes
from mechgraph.model.foreign import linkage, pmks, pylinkage, pyslvs, robots, unread

_PMKS_ROW = re.compile(r"^[^=#\n]*[,\t ](R|P|RP|G)[,\t ]+[-+.\d]|\bmech *=", re.IGNORECASE | re.MULTILINE)
_MODEL = re.compile(r"""^[ \t]*+\[?[ \t]*+["']?links["']?[ \t]*+[]=.]|\A\s*+\{""", re.MULTILINE)
_PYSLVS_PROJECT = re.compile(r"(?:^|[{,] ?)mechanism:\s", re.MULTILINE)


def read_any(source: str) -> Any:
    """The content of a model file, whichever program wrote it. A PMKS address is read as it stands."""
    if "mech=" in source and "?" in source:
        return pmks.read(source)
    if source.startswith(("http://", "https://")):
        unread.refuse_text(source)
        raise InputError("this address has no mech= in it, and nothing is downloaded. Name a file.")
    path = files.locate(source)
    suffix, data = path.suffix.lower(), read_bytes(path)
    unread.refuse_bytes(data, suffix)
    text = files.unfenced(decoded(data, path))
    if not text.strip():
        raise InputError("the file is empty. Check that it was saved.")
    if robots.is_robot(text, suffix):
        return robots.read(text, path)
    if suffix == ".linkage2" or text.lstrip().startswith("<"):
        return linkage.read(text)
    is_yaml = suffix in (".yaml", ".yml")
    if suffix == ".pyslvs" or pyslvs.is_expression(text) or (is_yaml and _PYSLVS_PROJECT.search(text)):
        return pyslvs.read(text)
    files.require_short(text)
    if suffix not in (".toml", ".json") and not _MODEL.search(text):
        unread.refuse_text(text)
        if _PMKS_ROW.search(text):
            return pmks.read(text)
    document = files.parse_document(text, path)
    if not isinstance(document, Mapping):
        return document
    unread.refuse_document(document)
    if isinstance(document.get("Joints"), list):
        return pmks.read_json(document)
    return pylinkage.read(document) if "joints" in document and isinstance(document.get("links"), list) else document
