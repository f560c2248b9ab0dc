"""Other programs' mechanisms, as the tables of a model. What cannot be carried over goes in its notes."""

import re
from collections.abc import Mapping
from typing import Any

from mechgraph.errors import InputError
from mechgraph.model import files
from mechgraph.model.decoding import decoded, read_bytes
from mechgraph.model.foreign import linkage, pmks, pylinkage, pyslvs

_PMKS_ROW = re.compile(r"^[^=#\n]*[, ](R|P|RP|G)[, ]+[-+.\d]|\bmech=", re.IGNORECASE | re.MULTILINE)


def read_any(source: str) -> Any:
    """The content of a model file, whichever program wrote it. A PMKS address is read as it stands."""
    if "mech=" in source and "?" in source:
        return pmks.read(source)
    path = files.locate(source)
    suffix, data = path.suffix.lower(), read_bytes(path)
    if suffix == ".pyslvs" and data.startswith(b"\x80"):
        raise InputError("this is a pickle, which could run code, so it is not opened. Save it from Pyslvs as YAML.")
    text = decoded(data, path)
    if suffix == ".linkage2" or text.lstrip().startswith("<"):
        return linkage.read(text)
    if suffix == ".pyslvs" or re.match(r"\s*M\s*\[", text):
        return pyslvs.read(text)
    files.require_short(text)
    if suffix not in (".toml", ".json") and "links" not in text and _PMKS_ROW.search(text):
        return pmks.read(text)
    document = files.parse_document(text, path)
    return (
        pylinkage.read(document)
        if isinstance(document, Mapping) and "joints" in document and isinstance(document.get("links"), list)
        else document
    )
